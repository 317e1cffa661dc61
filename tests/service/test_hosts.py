"""Windows' web server."""

import shutil
import signal
import sqlite3
import sys
from contextlib import closing

import requests

from tests.support.servers import Client, Server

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
