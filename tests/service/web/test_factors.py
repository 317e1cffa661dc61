"""Rating factors and saved bases on a server: as a job, in the exports, and for a colleague who has only a link."""

import io
import zipfile

import openpyxl
import pandas as pd
import pytest

import mortality_core as mc
from benchmarks import schemes
from tests.support.schemes import DATE, book, model, records_frame, values
from tests.support.servers import Client, Server

LIVES = [{"health": "impaired"}, {"trade": "clerical", "annual_amount": 31_000}]
RATING = {"by": ["health", "trade", "amount", "region"], "include": ["trade"]}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("factors"), workers=1, quick_seconds=0.5) as server:
        yield server


@pytest.fixture(scope="module")
def owner(server):
    return Client(server.url)


def valued_on(person, **inputs):
    policies = person.send("books", ("book.csv", book(*LIVES).to_frame().to_csv(index=False).encode()))["id"]
    terms = {"data": "usa", "model": "lc-svd", "valuation": {"interest": 0.03, "paths": 200}}
    study = person.submit(**terms, book=policies, pricing={"date": DATE, "paths": 200}, **inputs)
    return person.finished(study)


def total_of(person, study):
    return person("GET", f"studies/{study['id']}/tables/book/total")[0]["value"]


@pytest.fixture(scope="module")
def study(owner):
    records = owner.send("records", ("members.csv", records_frame().to_csv(index=False).encode()), keep="*")["id"]
    standard = owner.send("standards", ("reference.csv", schemes.reference_file()))["id"]
    return valued_on(owner, records=records, standard=standard, rating=RATING)


def test_the_server_gives_the_librarys_numbers(owner, study):
    relativities = pd.DataFrame(owner("GET", f"studies/{study['id']}/tables/factors/relativities"))
    pd.testing.assert_frame_equal(relativities, model().relativities(), check_dtype=False)
    assert total_of(owner, study) == pytest.approx(values(book(*LIVES), model()).sum())


def test_the_workbook_and_the_report_have_the_evidence_and_the_archive_no_row(owner, study):
    files = f"studies/{study['id']}/files"
    sheets = openpyxl.load_workbook(io.BytesIO(owner("GET", f"{files}/workbook.xlsx")), read_only=True).sheetnames
    assert {"Rating factors", "Relativities", "A to E by factor", "Book by factor", "A to E of both sexes"} <= set(
        sheets
    )
    report = owner("GET", f"{files}/report.html").decode()
    assert all(words in report for words in ("Which factors matter", "Mis-estimation alone", "Both sexes"))
    with zipfile.ZipFile(io.BytesIO(owner("GET", f"{files}/results.zip"))) as archive:
        tables = [
            name
            for name in archive.namelist()
            if name.startswith(("factors/", "inputs/cells")) and name.endswith("parquet")
        ]
        assert len(tables) == 6
        assert all(len(pd.read_parquet(io.BytesIO(archive.read(name)))) < 1200 for name in tables)


def test_a_colleague_sees_the_evidence_and_values_on_the_saved_file(server, owner, study):
    path = f"studies/{study['id']}"
    owner("PATCH", path, json={"shared": True, "small_cells": True})
    colleague = Client(server.url)
    assert colleague("GET", f"{path}/tables/factors/tests") == owner("GET", f"{path}/tables/factors/tests")
    assert "owner" in colleague("POST", f"{path}/basis", 400, json={})["error"]

    content = owner("POST", f"{path}/basis", json={"name": "Ours", "version": "3"})
    assert mc.read_basis(("basis.zip", content)).name == "Ours, version 3"
    again = valued_on(colleague, standard=colleague.send("standards", ("basis.zip", content))["id"])
    assert total_of(colleague, again) == total_of(owner, study)
    assert "changed" in colleague.send("standards", ("basis.zip", content[:-900]), 400)["error"]
    assert owner("POST", f"{path}/basis", json={"basis": "own", "flat": True}).startswith(b"basis,version,code")
