"""Hosts unlike the developers': narrow encodings, nowhere to write, Windows' web server, and proxies."""

import io
import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pandas as pd
import pytest
import requests
import typer

from mortality_service.cli import main, program
from mortality_service.lab import Lab
from mortality_service.settings import Settings
from mortality_service.web.server import create_server
from tests.support.servers import BIN, ROOT, Client, Server, clean_environment
from tests.support.tables import tidy_csv

NAMES = ["Łódź", "東京", "Αττική😀"]
# Windows as far as the server can tell, with a registry in which some program has changed the media types.
AS_ON_WINDOWS = (
    "import mimetypes; [mimetypes.add_type('text/plain', suffix) for suffix in ('.js', '.css', '.csv')]; "
    "from mortality_service import cli, serving; serving.ON_WINDOWS = True; cli.main()"
)


@pytest.fixture(params=["cp1252", "cp437", "shift_jis"])
def mortality(request, monkeypatch, tmp_path):
    """Runs the command with both streams redirected in a narrow encoding, and gives their bytes."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "人口.csv").write_bytes(tidy_csv(NAMES))

    def call(line, code=0):
        streams = [io.TextIOWrapper(io.BytesIO(), request.param, write_through=True) for _ in range(2)]
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as ended:
            patch.setattr(sys, "argv", ["mortality", *line.split()])
            patch.setattr(sys, "stdout", streams[0])
            patch.setattr(sys, "stderr", streams[1])
            main()
        output, errors = (stream.buffer.getvalue() for stream in streams)
        assert (ended.value.code or 0) == code, errors
        return output + errors if code else output

    call.encoding = request.param
    return call


def test_text_stays_in_the_consoles_encoding_and_loses_no_letter(mortality):
    def escaped(text):
        return text.encode(mortality.encoding, "backslashreplace")

    assert b"xbar" in mortality("models") and b"\\u" not in mortality("models")
    for name in typer.main.get_command(program).commands:
        assert b"Usage" in mortality(f"{name} --help")
    for line in ("inspect", "table", "validate --model cfm --by population", "forecast --model cfm --horizon 1"):
        output = mortality(f"{line} 人口.csv --ages 65-70")
        assert all(escaped(name) in output for name in NAMES), line
    assert b"xbar" in mortality("fit 人口.csv --model cbd")
    assert escaped("Київ") in mortality("inspect 人口.csv --population Київ", 2)
    assert escaped("--東京") in mortality("models --東京", 2)


def test_json_and_csv_are_lossless(mortality):
    assert "−" in str(json.loads(mortality("models --json").decode(mortality.encoding)))
    rows = json.loads(mortality("table 人口.csv --json").decode(mortality.encoding))
    assert {row["population"] for row in rows} == set(NAMES)
    for line in ("inspect", "table", "fit --model cfm", "forecast --model cfm"):
        assert set(pd.read_csv(io.BytesIO(mortality(f"{line} 人口.csv --csv")))["population"]) == set(NAMES)


def test_the_real_command_prints_a_path_that_its_encoding_lacks(tmp_path):
    environment = clean_environment(data_dir=tmp_path) | {"PYTHONIOENCODING": "cp1252"}
    backup = tmp_path / os.fsdecode("é東-".encode() + b"\xff.db")
    done = subprocess.run([BIN / "mortality", "backup", backup], env=environment, capture_output=True)
    assert done.returncode == 0 and b"\xe9\\u6771-\xff.db" in done.stdout, done.stderr


@pytest.mark.parametrize("writable", [None, "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"])
def test_kernels_run_on_a_read_only_install(writable, tmp_path):
    """A file where each cache folder would be stops root too, as permissions would not."""
    shutil.copytree(ROOT / "mortality_core", tmp_path / "mortality_core", ignore=shutil.ignore_patterns("__pycache__"))
    (blocked := tmp_path / "mortality_core/timeseries/__pycache__").touch()
    folders = {
        name: str(tmp_path / "cache" if name == writable else blocked)
        for name in ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR")
    }
    code = "import numpy; from mortality_core.timeseries.kernels import scratch_for; scratch_for(numpy.eye(2))"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=clean_environment() | folders, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("NUMBA_CACHE_DIR") == (writable is None)
    assert any(tmp_path.rglob("*.nbi")) == (writable is not None)


def test_waitress_serves_as_gunicorn_does(tmp_path):
    with Server(tmp_path, command=[sys.executable, "-c", AS_ON_WINDOWS, "serve", "--workers", 3]) as server:
        page = requests.get(server.url, headers={"X-Forwarded-Proto": "https"})
        assert page.headers["Server"] == "waitress" and "Secure" in page.headers["Set-Cookie"]
        assert "Secure" not in requests.get(server.url).headers["Set-Cookie"]
        proxied = Client(server.url, **{"Origin": "http://lab.test", "X-Forwarded-Host": "lab.test"})
        study = proxied.submit(data="spain-simulated")
        for path, kind in (
            ("assets/address.js", "text/javascript"),
            ("assets/theme.css", "text/css"),
            ("download/template.csv", "text/csv"),
        ):
            assert requests.get(f"{server.url}/{path}").headers["Content-Type"].startswith(kind)
        assert "one web process: --workers 3 gives it 24 threads" in server.log.read_text()
        server.process.send_signal(signal.SIGINT)
        server.process.wait(60)
    with closing(sqlite3.connect(shutil.copy(tmp_path / "store/mortality.db", tmp_path))) as alone:
        assert alone.execute("SELECT id FROM studies").fetchall() == [(study["id"],)]


def client_of(folder, **settings):
    return create_server(Lab(Settings(data_dir=folder, database_url="", **settings))).test_client()


@pytest.mark.parametrize(
    ("headers", "secure"),
    [
        ({"X-Forwarded-Proto": "https, http"}, True),
        ({"X-Forwarded-Proto": "HTTPS"}, True),
        ({"X-Forwarded-Ssl": "on"}, True),
        ({"X-Forwarded-Protocol": "ssl"}, True),
        ({"X-Forwarded-Proto": "http, https"}, False),
    ],
)
def test_the_cookie_is_secure_however_the_proxy_says_https(headers, secure, tmp_path):
    assert ("Secure" in client_of(tmp_path).get("/api/v1/models", headers=headers).headers["Set-Cookie"]) == secure


@pytest.mark.parametrize(("origin", "status"), [("http://lab.test", 404), ("http://other.test", 403), ("null", 403)])
def test_the_host_behind_two_proxies_is_the_first(origin, status, tmp_path):
    headers = {"Origin": origin, "X-Forwarded-Host": "lab.test, inner.test"}
    assert client_of(tmp_path).delete("/api/v1/studies/absent", headers=headers).status_code == status


@pytest.mark.parametrize(("peer", "status"), [("::ffff:127.0.0.1", 200), ("::ffff:127.0.0.2", 401)])
def test_a_sign_on_proxy_is_known_by_its_own_address_on_a_dual_stack(peer, status, tmp_path):
    response = client_of(tmp_path, user_header="X-User").get(
        "/api/v1/studies",
        headers={"X-User": "first", "X-Forwarded-For": "127.0.0.1"},
        environ_base={"REMOTE_ADDR": peer},
    )
    assert response.status_code == status
