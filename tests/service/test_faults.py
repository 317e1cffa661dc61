"""A fault of the machine is named, and heals."""

import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests
import yaml

import mortality_core as mc
from mortality_service.database import Database
from tests.support.servers import BIN, ROOT, Client, Server, clean_environment, run
from tests.support.tables import tidy_csv

# While the file `full` lies beside this code, SQLite's file cannot grow and the disk reports no room.
FULL_DISK = """
import shutil, sqlalchemy
from pathlib import Path

is_full = Path(__file__).with_name("full").exists
disk_usage = shutil.disk_usage
shutil.disk_usage = lambda path: disk_usage(path)._replace(free=0) if is_full() else disk_usage(path)

@sqlalchemy.event.listens_for(sqlalchemy.Engine, "begin")
def limit(connection):
    connection.connection.execute(f"PRAGMA max_page_count = {1 if is_full() else 10**9}")
"""
A_COMPILED_LOOP = "from mortality_core._util.compiling import compiled\n@compiled\ndef twice(x):\n    return 2 * x\n"
# For each kind of damage: a new function object must compile and mend the cache, and the next must find it there.
DAMAGE = """
import importlib, pathlib, loop
loop.twice(1)
for suffix in ("nbi", "nbc"):
    for damage in (lambda old: old[: len(old) // 2], lambda old: b"", lambda old: b"\\0" * len(old)):
        (path,) = pathlib.Path("kernels").rglob(f"*.{suffix}")
        path.write_bytes(damage(path.read_bytes()))
        for hits in (0, 1):
            twice = importlib.reload(loop).twice
            assert twice(21) == 42 and len(twice.stats.cache_hits) == hits
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("faults"), workers=1).with_startup_code(FULL_DISK) as server:
        yield server


def test_a_full_disk_is_named_and_results_are_still_shown(server):
    person, full = Client(server.url), server.log.with_name("full")
    full.touch()
    try:
        health = requests.get(f"{server.url}/healthz")
        assert health.status_code == 507 and "disk is full" in health.json()["error"]
        assert "disk is full" in person.upload(tidy_csv(), 507)["error"]
        assert "disk is full" in person.press("save", address="/fit?data=usa&model=lc-svd")[0]
        assert person.session.get(f"{server.url}/download/forecast/rate-fan.csv?data=usa&model=lc-svd").ok
    finally:
        full.unlink()
    assert requests.get(f"{server.url}/healthz").ok and person.upload(tidy_csv())["id"]


@pytest.mark.parametrize("count", [1001, 3000])
def test_too_many_files_are_not_called_too_large(server, count):
    files = [("files", (f"{number}.csv", b"a")) for number in range(count)]
    for path in ("api/v1/datasets", "upload/data"):
        reply = requests.post(f"{server.url}/{path}", files=files)
        assert reply.status_code == 413 and "too many files: the limit is 1,000" in reply.json()["error"]


def test_a_store_that_is_lost_under_a_running_server_is_not_replaced(tmp_path):
    with Server(tmp_path, workers=1) as server:
        for path in (tmp_path / "store").iterdir():
            path.unlink()
        assert "is missing" in Client(server.url).upload(tidy_csv(), 503)["error"]
        health = requests.get(f"{server.url}/healthz")
        assert health.status_code == 503 and "empty or missing" in health.json()["error"]


@pytest.mark.parametrize(("state", "content"), [("empty", b""), ("missing", None)])
def test_an_empty_or_lost_store_is_not_taken_for_a_new_one(tmp_path, state, content):
    path, log = tmp_path / "mortality.db", tmp_path / "mortality.db-wal"
    log.write_bytes(b"the latest writes")
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(mc.MortalityError, match=f"is {state}.*restore a backup"):
        Database(path)
    assert log.read_bytes() == b"the latest writes"


def test_the_server_and_the_backup_say_so_too(tmp_path):
    environment = clean_environment(data_dir=tmp_path)
    backup = subprocess.run([BIN / "mortality", "backup", tmp_path / "backup.db"], env=environment, capture_output=True)
    assert backup.returncode == 0 and b"the backup is empty" in backup.stderr
    (tmp_path / "store").mkdir()
    (tmp_path / "store/mortality.db").touch()
    with (
        pytest.raises((AssertionError, requests.ConnectionError)),
        Server(tmp_path, command=[BIN / "mortality", "serve"]),
    ):
        pass
    log = (tmp_path / "server.log").read_text()
    assert "mortality.db is empty" in log and "Traceback" not in log


def test_a_store_that_is_being_made_is_not_taken_for_an_emptied_one(tmp_path):
    for attempt in range(5):
        with ThreadPoolExecutor(4) as workers:
            for database in list(workers.map(Database, [tmp_path / str(attempt) / "mortality.db"] * 4)):
                database.close()
        shutil.rmtree(tmp_path / str(attempt))


def test_damaged_compiled_code_is_compiled_again_and_kept(tmp_path):
    (tmp_path / "loop.py").write_text(A_COMPILED_LOOP)
    environment = clean_environment() | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels"), "PYTHONPATH": str(ROOT)}
    run(sys.executable, "-c", DAMAGE, cwd=tmp_path, env=environment)


def test_compose_builds_each_image_once_and_never_pulls_ours():
    services = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]
    built = [service["image"] for service in services.values() if "build" in service]
    assert built and len(built) == len(set(built))
    for service in services.values():
        if service["image"] in built and "build" not in service:
            assert service["pull_policy"] == "never"
