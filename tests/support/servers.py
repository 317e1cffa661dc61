"""Real servers on loopback, each in a process group of its own. The benchmarks use these too."""

import json
import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import parse_qsl

import psutil
import pytest
import requests
from uv import find_uv_bin

ROOT = Path(__file__).parents[2]
# bin/ or Scripts/. Under `uv run`, Python itself is in another folder, which lacks some of the programs.
BIN = Path(find_uv_bin()).parent
ON_WINDOWS = sys.platform == "win32"


def skip_on_windows(needed):
    if ON_WINDOWS:
        pytest.skip(f"needs {needed}, which Windows lacks")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return outcome


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def program(name, *folders):
    if name in ("bash", "initdb", "make", "nginx"):
        skip_on_windows(f"the Unix {name}")
    path = shutil.which(name, path=os.pathsep.join([os.environ["PATH"], *map(str, folders)]))
    if path:
        return path
    pytest.skip(f"needs {name}")


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, encoding="utf-8", errors="replace", **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def clean_environment(**settings):
    kept = {key: value for key, value in os.environ.items() if not key.startswith("MORTALITY_") and key != "PYTHONPATH"}
    kept["MORTALITY_SPAIN_URL"] = "http://127.0.0.1:9/SpainRegions.rda"
    kept["MORTALITY_MIRROR"] = "http://127.0.0.1:9"
    return kept | {f"MORTALITY_{name.upper()}": str(value) for name, value in settings.items()}


@contextmanager
def running(command, log, **options):
    with open(log, "ab") as output:
        process = subprocess.Popen(
            list(map(str, command)), stdout=output, stderr=output, start_new_session=True, **options
        )
    try:
        yield process
    finally:
        if ON_WINDOWS:
            kill_with_descendants(process)
        else:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def kill_with_descendants(process):
    if process.poll() is not None:
        return
    parent = psutil.Process(process.pid)
    family = [parent, *parent.children(recursive=True)]
    for member in family:
        with suppress(psutil.NoSuchProcess):
            member.kill()


class Server:
    """A running server: gunicorn app:server, or on Windows `mortality serve`, unless another command is given.

    Leaving the block kills it without warning.
    """

    def __init__(self, folder, workers=2, command=None, cwd=ROOT, patience=90, port=None, **settings):
        self.patience = patience
        self.port = port or free_port()
        self.log = Path(folder) / "server.log"
        self.cwd = cwd
        self.url = f"http://127.0.0.1:{self.port}{settings.get('prefix', '')}"
        # Few tests visit the opening pages, and computing them takes each worker several seconds.
        settings.setdefault("warm_up", False)
        # So that it does not depend on the machine's load whether work becomes a job.
        settings.setdefault("request_seconds", 60)
        self.environment = clean_environment(data_dir=Path(folder) / "store", port=self.port, **settings)
        if command:
            self.command = command
        elif ON_WINDOWS:
            self.command = [BIN / "mortality", "serve", "--workers", workers]
        else:
            self.command = [BIN / "gunicorn", "app:server", "--bind", f"127.0.0.1:{self.port}", "--workers", workers]

    def with_startup_code(self, code):
        """Run this code in each of the server's Pythons as it starts."""
        (self.log.parent / "sitecustomize.py").write_text(code, encoding="utf-8")
        self.environment["PYTHONPATH"] = os.pathsep.join(map(str, [self.log.parent, ROOT]))
        return self

    def __enter__(self):
        self._running = running(self.command, self.log, env=self.environment, cwd=self.cwd)
        self.process = self._running.__enter__()
        try:
            wait_for(self._is_up, self.patience)
        except BaseException:
            self.__exit__()
            raise
        return self

    def _is_up(self):
        assert self.process.poll() is None, self.log.read_text(encoding="utf-8", errors="replace")
        return listens(self.port) and requests.get(f"{self.url}/healthz", timeout=90).ok

    def __exit__(self, *problem):
        self._running.__exit__(None, None, None)
        wait_for(lambda: not listens(self.port))

    def restart(self):
        self.__exit__()
        self.__enter__()

    def stop(self, stop_signal):
        skip_on_windows("signals")
        self.process.send_signal(stop_signal)
        self.process.wait(60)

    def job_processes(self):
        """Return the job's own process first, then its pool's. They are those of the lowest priority."""
        skip_on_windows("niceness")
        found = []
        for child in psutil.Process(self.process.pid).children(recursive=True):
            with suppress(psutil.Error):
                is_at_work = child.status() != psutil.STATUS_ZOMBIE and "resource_tracker" not in str(child.cmdline())
                if child.nice() == 19 and is_at_work:
                    found.append(child)
        return found


def _prop(component, name, value):
    return {"id": component, "property": name, "value": value}


class Client:
    """One person using the API."""

    def __init__(self, url, **headers):
        self.url = url
        self.session = requests.Session()
        self.session.headers.update({"X-Mortality-Key": secrets.token_hex(16)} | headers)

    def __call__(self, method, path, status=200, **options):
        response = self.session.request(method, f"{self.url}/api/v1/{path}", timeout=120, **options)
        assert response.status_code == status, response.text
        return response.json() if "json" in response.headers.get("Content-Type", "") else response.content

    def press(self, action, target="", address="/studies", **answers):
        """Press a button of the dashboard. Return the reply as text, and the query string that it leads to."""
        path, mark, search = address.partition("?")
        request = {
            "output": "..message.children...refresh.data..",
            "outputs": [{"id": "message", "property": "children"}, {"id": "refresh", "property": "data"}],
            "inputs": [_prop("action", "data", {"action": action, "target": target, "home": f"{self.url}/", "at": 1})],
            "state": [
                _prop("address", "pathname", path),
                _prop("address", "search", mark + search),
                [_prop({"answer": key}, "value", value) for key, value in answers.items()],
            ],
            "changedPropIds": ["action.data"],
        }
        reply = self.session.post(f"{self.url}/_dash-update-component", json=request, timeout=120).json()
        search = reply.get("sideUpdate", {}).get("address", {}).get("search", "")
        return json.dumps(reply, ensure_ascii=False), dict(parse_qsl(search.removeprefix("?")))

    def drop(self, kind, file, **fields):
        """Send a file as the dashboard does, and return the reply."""
        return self.session.post(f"{self.url}/upload/{kind}", files={"files": file}, data=fields, timeout=120).json()

    def upload(self, content, status=201, **answers):
        return self.send("datasets", ("private.csv", content), status, **answers)

    def send(self, path, file, status=201, **answers):
        return self("POST", path, status, files={"files": file}, data={"answers": json.dumps(answers)})

    def submit(self, status=201, **study):
        return self("POST", "studies", status, json=study)

    def until(self, study, test):
        def passing():
            found = self("GET", f"studies/{study['id']}")
            return found if test(found) else None

        return wait_for(passing, 180)

    def finished(self, study):
        return self.until(study, lambda found: found["state"] not in ("queued", "running"))

    def under_way(self, study):
        def has_begun(found):
            part = found["parts"]["validation"]
            assert part["state"] in ("queued", "running"), part
            return part["done"]

        return self.until(study, has_begun)


@contextmanager
def open_folder():
    """Yield a folder that a server running as another user can write to."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        os.chmod(folder, 0o777)
        yield Path(folder)


def unprivileged():
    return {"user": "nobody", "extra_groups": []} if os.geteuid() == 0 else {}


@contextmanager
def postgres():
    """Yield a function that makes an empty database and gives its URL. Its `folder` has the files."""
    import psycopg

    initdb = Path(program("initdb", *sorted(Path("/usr/lib/postgresql").glob("*/bin"))))
    with open_folder() as folder:
        port = free_port()
        user = unprivileged() | {"cwd": folder}
        subprocess.run(
            [initdb, "-D", folder / "db", "-U", "lab", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync"],
            check=True,
            capture_output=True,
            **user,
        )
        with running(
            [initdb.with_name("postgres"), "-D", folder / "db", "-p", port, "-h", "127.0.0.1", "-k", folder],
            folder / "log",
            **user,
        ) as process:
            wait_for(lambda: "ready to accept" in (folder / "log").read_text(encoding="utf-8"))

            def new_database():
                name = f"lab_{secrets.token_hex(4)}"
                with psycopg.connect(f"postgresql://lab@127.0.0.1:{port}/postgres", autocommit=True) as connection:
                    connection.execute(f"CREATE DATABASE {name}")
                return f"postgresql://lab@127.0.0.1:{port}/{name}"

            new_database.folder = folder / "db"
            try:
                yield new_database
            finally:
                process.send_signal(signal.SIGQUIT)
                process.wait(30)


@contextmanager
def dask_cluster(folder):
    """Run a scheduler and two workers, and yield the address and the workers' processes."""
    skip_on_windows("a Python that starts without a launcher process")
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    options = {"log": folder / "dask.log", "env": clean_environment(), "cwd": ROOT}
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = [BIN / "dask", "worker", address, "--nthreads", 1, "--no-nanny", "--local-directory", folder, *quiet]
    with (
        running([BIN / "dask", "scheduler", "--port", port, *quiet], **options),
        running(worker, **options) as one,
        running(worker, **options) as two,
    ):
        wait_for(lambda: (folder / "dask.log").read_text(encoding="utf-8").count("Registered to") == 2)
        yield address, [one, two]


@contextmanager
def nginx(server, sign_on=""):
    """Run nginx with the location block of docs/deployment.md, and yield its address.

    With `sign_on`, it names the user in that header, as the one whom the request's cookie `user` names.
    """
    executable = program("nginx", "/usr/sbin")
    location = (ROOT / "docs/deployment.md").read_text(encoding="utf-8").partition("```nginx")[2].partition("```")[0]
    if sign_on:
        location = location.replace("{", f"{{ proxy_set_header {sign_on} $cookie_user;", 1)
    with open_folder() as folder:
        port = free_port()
        paths = "".join(f"{kind}_temp_path {folder};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        site = f"server {{ listen 127.0.0.1:{port}; {location.replace('8050', str(server.port))} }}"
        (folder / "nginx.conf").write_text(
            f"daemon off; pid {folder}/pid; error_log stderr; events {{}} http {{ access_log off; {paths} {site} }}",
            encoding="utf-8",
        )
        with running([executable, "-c", folder / "nginx.conf"], folder / "log", **unprivileged()):
            wait_for(lambda: listens(port), 20)
            yield f"http://127.0.0.1:{port}/mortality"
