"""Other web servers than the usual one."""

import shutil
import signal
import sqlite3
import sys
from contextlib import closing

import requests

from tests.support.servers import Client, Server, skip_on_windows

# Windows as far as the server can tell, with a registry in which some program has changed the media types.
AS_ON_WINDOWS = (
    "import mimetypes; [mimetypes.add_type('text/plain', suffix) for suffix in ('.js', '.css', '.csv')]; "
    "from mortality_service import cli, serving; serving.ON_WINDOWS = True; cli.main()"
)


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
        assert "one web process: --workers 3 gives it 192 threads" in server.log.read_text()
        server.stop(signal.SIGINT)
    with closing(sqlite3.connect(shutil.copy(tmp_path / "store/mortality.db", tmp_path))) as alone:
        assert alone.execute("SELECT id FROM studies").fetchall() == [(study["id"],)]


def test_a_web_process_that_is_forked_after_loading_has_work_processes_of_its_own(tmp_path):
    skip_on_windows("gunicorn")
    server = Server(tmp_path, workers=1, warm_up=True, processes=1)
    server.command.append("--preload")
    with server:
        assert requests.get(f"{server.url}/download/summary/summary-fan.csv", timeout=90).ok
        person = Client(server.url)
        contest = {"models": ["cfm"], "scheme": "repeated", "repeats": 1500}
        assert person.under_way(person.submit(data="spain-simulated", validation=contest))
        server.stop(signal.SIGTERM)
    assert not any(word in server.log.read_text() for word in ("Traceback", "SIGKILL", "Fatal"))
    with closing(sqlite3.connect(tmp_path / "store/mortality.db")) as store:
        jobs = store.execute("SELECT state, attempts FROM jobs WHERE part = 'validation'").fetchall()
    assert jobs == [("queued", 0)], "a clean stop costs a job no attempt"
