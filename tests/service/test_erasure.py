"""People's rows go when we say so: on SQLite, and on PostgreSQL with sign-on behind nginx."""

import os
import signal
import sqlite3
import subprocess
import time
from contextlib import ExitStack, closing

import pytest

import mortality_core as mc
from mortality_service import schema
from mortality_service.backup import back_up
from mortality_service.database import Database
from mortality_service.settings import Settings
from mortality_service.store import Store
from tests.support.servers import (
    BIN,
    Client,
    Server,
    clean_environment,
    nginx,
    postgres,
    skip_on_windows,
    wait_for,
)
from tests.support.tables import tidy_csv
from tests.support.traces import Traces

NAME = "Quistgaard"
# Confirmed records keep no names, but they keep a column with few values. So do books, and that of their survivors.
CLUB = "Xylophonists"


def with_names(frame):
    names = [f"Zebulon {NAME} {number * 7919 % 10007}" for number in range(len(frame))]
    clubs = [CLUB if number % 2 else "Others" for number in range(len(frame))]
    return frame.assign(name=names, club=clubs).to_csv(index=False).encode()


RECORDS = ("lives.csv", with_names(mc.simulate_records(150).to_frame()))
BOOK = ("book.csv", with_names(mc.simulate_book(150).to_frame()))
# Nothing tells that these are pensioners.
UNKNOWN = ("list.csv", "\n".join(["who;where", *(f"{NAME} {number * 7919};Lugo" for number in range(150))]).encode())
PATHS = {"data": "datasets", "standard": "standards", "curve": "curves", "records": "records", "book": "books"}


class Site:
    def __init__(self, server, url, traces):
        self.server, self.url, self.traces = server, url, traces

    def person(self, name="ana"):
        return Client(self.url, Cookie=f"user={name}")

    def is_clean(self):
        return self.traces.rows() == [] and self.traces.on_disk() == [] and NAME not in self.server.log.read_text()


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def site(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("erasure")
    with ExitStack() as stack:
        if request.param == "sqlite":
            server = stack.enter_context(Server(folder, workers=1))
            yield Site(server, server.url, Traces(folder / "store/mortality.db", folder, NAME, CLUB))
            return
        new_database = stack.enter_context(postgres())
        url = new_database()
        server = Server(folder, workers=1, database_url=url, prefix="/mortality", user_header="X-User")
        stack.enter_context(server)
        # Its own log, pg_wal, keeps what was written until PostgreSQL reuses it. The manual says so.
        traces = Traces(Settings(database_url=url).database, new_database.folder / "base", NAME, CLUB)
        traces.folder /= str(traces.execute("SELECT oid FROM pg_database WHERE datname = current_database()")[0].oid)
        # PostgreSQL's own compression would hide what it stores from the search.
        traces.execute("ALTER TABLE files ALTER content SET STORAGE EXTERNAL")
        yield Site(server, stack.enter_context(nginx(server, sign_on="X-User")), traces)


def stored(site):
    """Return the kinds of the rows that hold a marker, and see that a search of the disk finds them too."""
    kinds = site.traces.rows()
    assert site.traces.on_disk()
    return kinds


def confirmed(person, kind, file):
    where = person.drop(kind, file)
    while "upload" in where:
        _, where = person.press("answer", where["upload"])
    return where[kind]


def test_a_file_that_is_sent_as_any_kind_is_gone_once_it_is_discarded(site):
    person = site.person()
    for kind in PATHS:
        for file in (RECORDS, UNKNOWN):
            attempt = person.drop(kind, file)["upload"]
            assert "raw records" in stored(site)
            site.person("eva").press("discard", attempt)
            assert "raw records" in site.traces.rows(), "only its owner can discard it"
            person.press("discard", attempt)
            assert site.is_clean(), (kind, file[0])


def test_a_refused_file_is_not_kept_by_the_api_or_as_a_map(site):
    person = site.person()
    for path in (*PATHS.values(), "maps"):
        reply = person.session.post(f"{site.url}/api/v1/{path}", files={"files": UNKNOWN})
        assert reply.status_code in (400, 422)
    assert "error" in person.drop("map", RECORDS) and site.is_clean()


def test_files_that_were_added_to_a_refused_one_are_discarded_with_it(site):
    person = site.person()
    first = person.drop("data", UNKNOWN)["upload"]
    second = person.drop("data", ("more.csv", b"a;b\nc;d"), add_to=first)["upload"]
    assert stored(site).count("raw records") == 1
    person.press("discard", second)
    assert site.is_clean()


def test_records_take_their_survivors_book_with_them(site):
    person = site.person()
    records = confirmed(person, "records", RECORDS)
    for _ in range(2):  # As when the first answer is lost.
        person.press("survivors-as-book", records, f"/book?data=usa&records={records}")
    assert stored(site) == ["book", "records"]
    said, _ = person.press("delete-upload", records)
    assert "lives.csv and Survivors of lives.csv are deleted" in said
    assert person("GET", "books") == [] and site.is_clean()


def test_records_and_books_are_erased_by_the_api_and_by_the_page(site):
    person = site.person()
    for kind, file in (("records", RECORDS), ("book", BOOK)):
        file_id = confirmed(person, kind, file)
        assert stored(site) == [kind], "the file itself is gone"
        person("DELETE", f"{PATHS[kind]}/{file_id}", 204)
        assert site.is_clean()
    book = person.send("books", BOOK)["id"]
    assert stored(site) == ["book"]
    person.press("delete-upload", book)
    assert site.is_clean()


def test_unread_files_expire_after_a_day_and_the_rest_after_thirty(site):
    person = site.person()
    data = person.upload(tidy_csv())["id"]
    person.send("datasets", ("odd\0name.csv", tidy_csv()))
    confirmed(person, "records", RECORDS)
    person.drop("curve", UNKNOWN)
    # As release 1.1 left a file that it had refused.
    person.drop("data", ("old.csv", UNKNOWN[1]))
    site.traces.execute(schema.files.update().filter_by(name="old.csv", kind="raw records").values(kind="upload"))
    assert {"raw records", "records", "upload"} <= set(stored(site))

    site.traces.pass_days(1.05)
    site.server.restart()
    wait_for(lambda: site.traces.rows() == ["records"], 20)
    assert person.press("read-again", data)[1]["data"], "the file of a data set is still there"
    site.traces.pass_days(30)
    site.server.restart()
    wait_for(site.is_clean, 20)


@pytest.mark.parametrize("site", ["sqlite"], indirect=True)
def test_records_that_are_erased_during_a_backup_are_wiped_when_it_ends(site):
    person = site.person()
    records = confirmed(person, "records", RECORDS)
    assert stored(site) == ["records"]
    with closing(sqlite3.connect(site.traces.place, isolation_level=None)) as backup:
        backup.execute("BEGIN")
        backup.execute("SELECT count(*) FROM files").fetchall()
        said, _ = person.press("delete-upload", records)
        assert "The disk is wiped when that ends" in said and site.traces.on_disk()
    wait_for(lambda: site.traces.on_disk() == [], 20)


def test_a_backup_that_is_terminated_leaves_nothing(tmp_path):
    skip_on_windows("signals")
    (target := tmp_path / "backups").mkdir()
    with closing(Database(tmp_path / "mortality.db")) as database:
        rows = [{"key": str(number), "used": time.time(), "content": NAME.encode()} for number in range(60_000)]
        with database.writing() as connection:
            connection.execute(schema.results.insert(), rows)
    command = [BIN / "mortality", "backup", target / "lab.db"]
    with subprocess.Popen(command, env=clean_environment(data_dir=tmp_path)) as backup:
        wait_for(lambda: list(target.glob("*/backup.db-wal")))
        backup.send_signal(signal.SIGTERM)
    assert backup.returncode != 0 and list(target.iterdir()) == []


def test_a_backup_has_no_unread_file_and_clears_away_one_that_was_killed(tmp_path):
    store = Store(Database(tmp_path / "store/mortality.db"))
    store.add_file("ana", "raw records", "list.csv", UNKNOWN[1])
    killed, running = (tmp_path / f"unfinished-mortality-backup-{name}" for name in ("killed", "running"))
    killed.mkdir(), running.mkdir()
    os.utime(killed, (0, 0))
    back_up(store.database, tmp_path / "lab.db")
    assert NAME.encode() not in (tmp_path / "lab.db").read_bytes()
    assert running.exists() and not killed.exists()
