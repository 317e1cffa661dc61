"""Where the SQLite store lies on disk, and what its file holds once the server has stopped."""

import shutil
import signal
import socket
import sqlite3
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from urllib.parse import unquote

import pytest

import mortality_core as mc
from mortality_service.backup import back_up, restore
from mortality_service.database import Database, open_store
from mortality_service.settings import Settings
from mortality_service.store import Store
from tests.support.servers import BIN, ROOT, Client, Server, clean_environment, run, skip_on_windows

FIRST_RELEASE = ROOT / "tests/formats/1/backup.db"
FOLDERS = ["a%20b", "a%2Fb", "100%", "%(x)s", "why?", "a?timeout=x", "a#b", "a b", "año 日本", "a@b:1", "it's", "a&b=c"]
NOT_UTF_8 = "latin-\udcf1"


def skip_if_forbidden(name):
    if name == NOT_UTF_8 and sys.platform != "linux":
        pytest.skip("needs file names that are not UTF-8")
    if "?" in name or ":" in name:
        skip_on_windows("? and : in file names")


def store_in(folder):
    return open_store(Settings(data_dir=folder, database_url="").database)


def study_ids(path):
    with closing(sqlite3.connect(path)) as connection:
        return [row[0] for row in connection.execute("SELECT id FROM studies")]


def in_the_file_alone(path, scratch):
    return study_ids(shutil.copyfile(path, scratch / "alone.db"))


def put_first_release(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    return shutil.copyfile(FIRST_RELEASE, path)


@pytest.mark.parametrize("name", [*FOLDERS, NOT_UTF_8], ids=ascii)
def test_stores_and_backups_lie_where_they_are_asked_to(name, tmp_path, monkeypatch):
    skip_if_forbidden(name)
    (folder := tmp_path / name).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    first, second = store_in(folder), store_in(folder / "second")
    assert restore(first, FIRST_RELEASE) == back_up(first, folder / name) == restore(second, folder / name) == 1
    assert list(tmp_path.iterdir()) == [folder]
    for path in (folder / "mortality.db", folder / name, folder / "second/mortality.db"):
        assert study_ids(path) == ["first-format"]


@pytest.mark.parametrize(
    ("name", "misplaced"),
    [
        ("a%20b", "a b/mortality.db"),
        ("a%2Fb", "a/b/mortality.db"),
        ("why?not/lab", "why"),
        ("a%20b?c", "a b"),
        ("a%20b?c", "a%20b"),
    ],
)
def test_a_store_that_the_first_release_misplaced_is_recovered(name, misplaced, tmp_path, caplog):
    skip_if_forbidden(name)
    old = put_first_release(tmp_path / misplaced)
    # That release left its latest writes in the log.
    upload = Store(Database(old)).add_file("owner", "upload", "late", b"in the log")
    with ThreadPoolExecutor(4) as workers:
        stores = list(workers.map(lambda _: Store(store_in(tmp_path / name)), range(4)))
    assert [store.content(upload) for store in stores] == [b"in the log"] * 4
    assert study_ids(tmp_path / name / "mortality.db") == study_ids(old) == ["first-format"]
    assert caplog.text.count("It is now copied") == 1 and str(old) in caplog.text


def test_a_misplaced_store_never_replaces_one_in_the_folder_but_is_named(tmp_path, caplog):
    store_in(tmp_path / "a%20b")
    old = put_first_release(tmp_path / "a b/mortality.db")
    store_in(tmp_path / "a%20b")
    assert study_ids(tmp_path / "a%20b/mortality.db") == []
    assert str(old) in caplog.text


def test_another_file_at_the_misplaced_path_is_left_alone(tmp_path, caplog):
    skip_if_forbidden("why?")
    (tmp_path / "why").write_text("notes")
    store_in(tmp_path / "why?")
    assert study_ids(tmp_path / "why?/mortality.db") == [] and caplog.text == ""
    assert (tmp_path / "why").read_text() == "notes"


def test_the_commands_recover_a_misplaced_store_and_leave_a_whole_file(tmp_path):
    put_first_release(tmp_path / "a b/mortality.db")
    backup = tmp_path / "b%41?.db"
    skip_if_forbidden(backup.name)
    run(BIN / "mortality", "backup", backup, env=clean_environment(data_dir=tmp_path / "a%20b"))
    run(BIN / "mortality", "restore", backup, env=clean_environment(data_dir=tmp_path / "new%41"))
    assert in_the_file_alone(tmp_path / "new%41/mortality.db", tmp_path) == ["first-format"]
    assert not (tmp_path / unquote("new%41")).exists()


def test_restoring_a_copied_store_needs_its_log_and_reads_it(tmp_path):
    restore(live := store_in(tmp_path / "live"), FIRST_RELEASE)
    copy = shutil.copyfile(tmp_path / "live/mortality.db", tmp_path / "copy.db")
    with pytest.raises(mc.MortalityError, match="copy.db-wal"):
        restore(store_in(tmp_path / "new"), copy)
    shutil.copyfile(f"{live.engine.url.database}-wal", f"{copy}-wal")
    assert restore(store_in(tmp_path / "new"), copy) == 1


def test_bad_places_are_named(tmp_path):
    store = store_in(tmp_path)
    with pytest.raises(mc.MortalityError, match="absent"):
        back_up(store, tmp_path / "absent/backup.db")
    (tmp_path / "cut.db").write_bytes(FIRST_RELEASE.read_bytes()[:5000])
    with pytest.raises(mc.MortalityError, match="cut.db"):
        restore(store, tmp_path / "cut.db")
    with pytest.raises(mc.MortalityError, match="MORTALITY_DATABASE_URL") as refusal:
        Database("postgresql://lab:secret/name")
    assert "secret" not in str(refusal.value)


@pytest.mark.parametrize(
    ("stop", "command", "busy"),
    [
        (signal.SIGINT, [BIN / "mortality", "serve", "--workers", 2], False),
        (signal.SIGTERM, None, True),
    ],
    ids=["Ctrl-C", "terminated while a request hangs"],
)
def test_after_a_clean_stop_the_one_file_holds_everything(stop, command, busy, tmp_path):
    with Server(tmp_path, workers=1, command=command) as server, socket.socket() as hanging:
        if busy:
            hanging.connect(("127.0.0.1", server.port))
            hanging.sendall(b"POST /api/v1/studies HTTP/1.1\r\nHost: lab\r\nContent-Length: 9\r\n\r\n{")
        study = Client(server.url).submit(data="spain-simulated")
        server.stop(stop)
    assert in_the_file_alone(tmp_path / "store/mortality.db", tmp_path) == [study["id"]]
