"""Records through the API, and their privacy from a second user's seat."""

import io
import sqlite3
from contextlib import closing

import pandas as pd
import pytest
import requests

import mortality_core as mc
from mortality_core.reporting.exports.files import FILES
from tests.support.records import NAME, messy_workbook, table_csv
from tests.support.servers import Client, Server
from tests.support.traces import unpacked

ANSWERS = {"statuses": {"FA": "death", "VG": "other"}, "keep": "Centro"}
SETTINGS = {"data": "usa", "selection": {"ages": [60, 89], "years": [1990, 2019]}, "model": "lc-poisson"}
PORTFOLIO = {"end": "2019-12-31", "by": "Centro"}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("records"), processes=1) as server:
        yield server


@pytest.fixture(scope="module")
def workbook():
    return messy_workbook(1500)


def stored_bytes(server):
    return b"".join(path.read_bytes() for path in (server.log.parent / "store").glob("mortality.db*"))


def stored_files(server):
    with closing(sqlite3.connect(server.log.parent / "store/mortality.db")) as connection:
        return dict(connection.execute("SELECT id, content FROM files"))


def test_a_second_user_gets_aggregates_and_never_a_record(server, workbook):
    (file, sound), owner, stranger = workbook, Client(server.url), Client(server.url)
    assert owner.send("records", file, 422)["option"] == "statuses"
    records = owner.send("records", file, **ANSWERS)
    assert (records["faults"], records["groups"]) == (5, ["Centro"])
    faults = pd.read_csv(io.BytesIO(owner("GET", f"records/{records['id']}/faults")))
    assert faults["row"].tolist() == [1504, 1505, 1506, 1507, 1508]
    study = owner.finished(owner.submit(records=records["id"], portfolio=PORTFOLIO, **SETTINGS))
    path = f"studies/{study['id']}"
    ratios = pd.DataFrame(owner("GET", f"{path}/tables/portfolio/ratios"))
    forecast = mc.forecast("lc-poisson", mc.load("usa").select(**SETTINGS["selection"]))
    expected = mc.actual_to_expected(mc.read_records(file, **ANSWERS), forecast, end="2019-12-31", by=["sex", "Centro"])
    assert ratios["ratio"].tolist() == pytest.approx(expected["ratio"].tolist())

    assert stranger("GET", "records") == [] and stranger("GET", path, 404)
    owner("PATCH", path, 409, json={"shared": True})
    assert owner("GET", path)["link"] is None
    owner("PATCH", path, json={"shared": True, "small_cells": True})

    stranger("GET", f"records/{records['id']}/faults", 404)
    stranger("DELETE", f"records/{records['id']}", 404)
    stranger.submit(404, records=records["id"], **SETTINGS)
    for address in ("download/faults.csv?", "download/data.zip?", f"download/faults.csv?shared={study['id']}&"):
        assert stranger.session.get(f"{server.url}/{address}records={records['id']}").status_code == 404
    # Narrower windows would single out the deaths of one day.
    narrowed = f"{server.url}/download/portfolio/actual-expected.csv?shared={study['id']}&from=2015-06-01"
    assert stranger.session.get(narrowed).status_code == 400
    assert owner.session.get(narrowed).ok and requests.get(narrowed.replace("from=2015-06-01", "method=ratio")).ok

    seen = [stranger("GET", f"{path}/files/{name}") for name in FILES]
    seen += [
        stranger("GET", f"{path}/tables/portfolio/{table}?format=csv")
        for table in study["parts"]["portfolio"]["tables"]
    ]
    seen += [stranger("GET", path), server.log.read_bytes()]
    everything = b"".join(unpacked(item if isinstance(item, bytes) else str(item).encode()) for item in seen)
    births = sound["birth_date"][:200]
    secrets = [NAME, "P000010", *births.dt.strftime("%Y-%m-%d"), *births.dt.strftime("%d/%m/%Y")]
    assert [text for text in secrets if text.encode() in everything] == []
    assert b"exposure_amount" in everything and b",birth," not in everything

    kept = stored_files(server)[records["id"]]
    assert b",birth," in unpacked(kept) and NAME.encode() not in b"".join(map(unpacked, stored_files(server).values()))
    pieces = [kept[start : start + 60] for start in range(2000, len(kept) // 2, 700)]
    assert any(piece in stored_bytes(server) for piece in pieces)
    owner("DELETE", f"records/{records['id']}", 204)
    assert [piece for piece in pieces if piece in stored_bytes(server)] == []
    owner.submit(404, records=records["id"], **SETTINGS)
    assert pd.DataFrame(stranger("GET", f"{path}/tables/portfolio/ratios")).equals(ratios)


def test_records_that_come_as_a_data_set_are_not_kept(server, workbook):
    before = stored_files(server).keys()
    content = workbook[1].to_csv(index=False).encode()
    assert "read_records" in Client(server.url).upload(content, 400)["error"]
    assert stored_files(server).keys() == before


def test_a_job_and_an_archive_need_no_records(server, workbook, tmp_path):
    person = Client(server.url)
    records, table = person.send("records", workbook[0], **ANSWERS), person.send("standards", table_csv())
    long = person.submit(records=records["id"], portfolio=PORTFOLIO, forecast={"bootstrap": 600}, **SETTINGS)
    assert long["parts"]["portfolio"]["state"] in ("queued", "running")
    study = person.submit(records=records["id"], standard=table["id"], portfolio=PORTFOLIO, **SETTINGS)
    person("DELETE", f"records/{records['id']}", 204)
    person("DELETE", f"standards/{table['id']}", 204)
    assert person.finished(long)["state"] == "done"

    path = f"studies/{person.finished(study)['id']}"
    (tmp_path / "data.zip").write_bytes(person("GET", f"{path}/files/data.zip"))
    document = mc.Study.of(person("GET", f"{path}/files/study.json"))
    assert (document.format, document.records, document.standard) == (2, ("data.zip",), ("data.zip",))
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path)
        again = document.run().table("portfolio/rates")
        exec(person("GET", f"{path}/files/study.py").decode(), {})
    assert again["qx"].tolist() == pytest.approx([row["qx"] for row in person("GET", f"{path}/tables/portfolio/rates")])


def test_a_server_reads_no_file_by_its_name(server, tmp_path):
    (path := tmp_path / "standard.csv").write_bytes(table_csv()[1])
    for name in ("records", "standard"):
        Client(server.url).submit(404, **{name: str(path)}, **SETTINGS)
