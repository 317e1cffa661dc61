"""What Windows does differently, simulated. test_hosts.py has its encodings and its media types."""

import errno
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pandas as pd
import psutil
import pytest

import mortality_core as mc
from mortality_service.backup import StoreNotEmpty, back_up, restore
from mortality_service.database import Database
from tests.support.dashboard import Dashboard, chromium
from tests.support.servers import ROOT, Client, Server, clean_environment, kill_with_descendants, wait_for

BACKUP = ROOT / "tests/formats/1/backup.db"
SERVE_WITH_WAITRESS = "from mortality_service import cli, serving; serving.ON_WINDOWS = True; cli.main()"
# Python runs sitecustomize.py at its start, so this reaches the server, its jobs and their pools.
WITHOUT_FORK = """
import multiprocessing, os
spawn = multiprocessing.get_context("spawn")
multiprocessing.get_context = lambda method=None: spawn
for name in ("fork", "nice", "killpg"):
    vars(os).pop(name, None)
"""


def contest(repeats):
    validation = {"models": ["acfm", "cfm"], "scheme": "repeated", "repeats": repeats}
    return {"data": "spain-simulated", "selection": {"sex": "male"}, "validation": validation}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("windows")
    command = [sys.executable, "-c", SERVE_WITH_WAITRESS, "serve"]
    with Server(folder, command=command, quick_seconds=0.5, processes=2).with_startup_code(WITHOUT_FORK) as server:
        yield server


def test_waitress_serves_the_dashboard(server):
    with chromium() as browser:
        lab = Dashboard(browser, server.url).open("map?data=spain-simulated&model=additive")
        assert sum(bool(trace.get("hoveron")) for trace in lab.traces("map")) == 17
        assert lab.problems == []


def test_a_job_on_a_spawned_pool_gives_the_same_numbers(server):
    person = Client(server.url)
    study = person.submit(**contest(16))
    assert study["parts"]["validation"]["state"] in ("queued", "running")
    assert person.finished(study)["state"] == "done"
    found = pd.DataFrame(person("GET", f"studies/{study['id']}/tables/validation/scores"))
    expected = mc.Study.of(contest(16)).run().table("validation/scores")
    pd.testing.assert_series_equal(found["mape"], expected["mape"], rtol=1e-12)
    log = server.log.read_text(encoding="utf-8")
    assert "Traceback" not in log
    assert log.count("POST /api/v1/studies 201") == 1, "each line is logged once"


def test_a_cancel_ends_a_spawned_pool(server):
    person = Client(server.url)
    study = person.submit(**contest(1500))
    person.under_way(study)
    workers = [process for process in server.job_processes() if "--multiprocessing-fork" in process.cmdline()]
    assert len(workers) == 2
    person("POST", f"studies/{study['id']}/cancel")
    wait_for(lambda: not any(map(is_alive, workers)), 20)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.fixture
def open_files_are_locked(monkeypatch):
    def unless_open(operation):
        def guarded(path, *arguments, **options):
            for file in psutil.Process().open_files():
                if Path(file.path).is_relative_to(Path(path).resolve()):
                    raise RuntimeError(f"{file.path} is in use")
            return operation(path, *arguments, **options)

        return guarded

    monkeypatch.setattr(shutil, "rmtree", unless_open(shutil.rmtree))
    monkeypatch.setattr(os, "replace", unless_open(os.replace))


def test_backup_and_restore_close_a_file_before_they_move_or_delete_it(open_files_are_locked, tmp_path):
    store = Database(tmp_path / "store.db")
    assert restore(store, BACKUP) == back_up(store, tmp_path / "backup.db") == 1
    with pytest.raises(StoreNotEmpty):
        restore(store, BACKUP)


def test_a_refused_backup_is_closed_so_that_the_reason_is_shown(open_files_are_locked, tmp_path):
    later = shutil.copyfile(BACKUP, tmp_path / "later.db")
    with closing(sqlite3.connect(later)) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(mc.MortalityError, match="later version"):
        restore(Database(tmp_path / "store.db"), later)


@pytest.mark.parametrize(("filename", "code"), [(None, 0), ("why?.db", 2)], ids=["closed pipe", "forbidden name"])
def test_a_closed_pipe_is_no_error_but_a_forbidden_name_is(filename, code):
    script = f"""
import sys
from mortality_service import cli
def fail(**options):
    raise OSError({errno.EINVAL}, "Invalid argument", {filename!r})
cli.program = fail
sys.platform = "win32"
cli.main()
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, env=clean_environment(), capture_output=True)
    assert done.returncode == code, done.stderr


def test_a_test_server_is_ended_with_its_children_without_process_groups():
    sleep = [sys.executable, "-c", "import time; time.sleep(60)"]
    parent = subprocess.Popen([sys.executable, "-c", f"import subprocess; subprocess.run({sleep!r})"])
    children = wait_for(psutil.Process(parent.pid).children)
    kill_with_descendants(parent)
    assert parent.wait(20) != 0
    wait_for(lambda: not any(map(is_alive, children)), 20)
