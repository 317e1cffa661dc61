"""Migrations, expiry, backup and restore, on SQLite and PostgreSQL."""

import io
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

import mortality_core as mc
from mortality_core.inputs.kinds import DATA, RECORDS
from mortality_core.reporting.exports.files import FILES
from mortality_core.reporting.view import View
from mortality_core.reporting.wording import in_words
from mortality_service import schema
from mortality_service import workspace as workspace_module
from mortality_service.backup import StoreNotEmpty, back_up, restore
from mortality_service.expiry import expire
from mortality_service.lab import Lab
from mortality_service.refusals import NotFound
from mortality_service.rows_of_people import policies_csv
from mortality_service.settings import Settings
from mortality_service.store import PIN
from mortality_service.uploads import Uploads
from mortality_service.workspace import Workspace
from tests.support.findings import changes, codes
from tests.support.records import csv
from tests.support.servers import ROOT, clean_environment, postgres
from tests.support.tables import tidy_csv

FORMATS = Path(__file__).parents[1] / "formats"
ANNUITIES = [17.986184445439598, 18.69513992856115]
RATIOS = [0.31189737945017226, 1.0030617157859347]


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def new_settings(request, tmp_path_factory):
    if request.param == "sqlite":
        yield lambda: Settings(data_dir=tmp_path_factory.mktemp("store"), database_url="")
        return
    with postgres() as new_database:
        yield lambda: Settings(database_url=new_database())


def saved_study(lab, seed, **sharing):
    data = Uploads(lab.store, "owner").begin(DATA, [("own.csv", tidy_csv(seed=seed))])
    return Workspace(lab, "owner", mc.Study(data=data.id)).save("", **sharing)


def rates(lab, study_id):
    return lab.reopened(lab.store.study(study_id, "owner"), "owner").results().table("forecast/rates")["qx"].tolist()


def policy_values(lab, saved):
    return pd.read_csv(io.StringIO(policies_csv(lab.reopened(saved, "owner"))))


def test_workers_that_start_together_migrate_once_to_todays_schema(new_settings):
    settings = new_settings()
    code = (
        "import alembic.command; from mortality_service.database import open_store; "
        "from mortality_service.settings import Settings; print(flush=True); input(); open_store(Settings().database)"
    )
    workers = [
        subprocess.Popen(
            [sys.executable, "-c", code],
            env=clean_environment(data_dir=settings.data_dir, database_url=settings.database_url),
            cwd=ROOT,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
        )
        for _ in range(4)
    ]
    for worker in workers:
        worker.stdout.readline()
    for worker in workers:
        worker.stdin.write(b"\n")
    assert [worker.wait(60) for worker in workers] == [0] * 4
    with Lab(settings).store.database.engine.connect() as connection:
        context = MigrationContext.configure(connection)
        assert context.get_current_revision() == schema.REVISION and compare_metadata(context, schema.metadata) == []


def test_leftovers_expire_and_shared_studies_do_not(new_settings, monkeypatch):
    lab = Lab(settings := new_settings())
    kept, dropped = saved_study(lab, 1, shared=True), saved_study(lab, 2)
    before = rates(lab, kept)
    expire(lab.store, 30)
    assert len(lab.store.studies_of("owner")) == 2
    later = time.time() + 31 * 86_400
    monkeypatch.setattr(time, "time", lambda: later)
    expire(lab.store, 30)
    monkeypatch.setattr(workspace_module, "compute", None)
    assert rates(Lab(settings), kept) == before
    with pytest.raises(NotFound):
        lab.store.study(dropped, "owner")
    assert [len(lab.store.database.rows(table.select())) for table in (schema.files, schema.results)] == [1, 2]


def test_a_saved_comparison_is_private_until_shared_and_outlives_its_pin(new_settings, monkeypatch):
    lab = Lab(settings := new_settings())
    store, pin = lab.store, saved_study(lab, 1, page=PIN)
    comparison = saved_study(lab, 2, page="compare", view=View().model_dump(mode="json"))
    store.pin_to(store.study(comparison, "owner"), store.study(pin, "owner"))
    copy, before = store.study(comparison, "owner").pinned, rates(lab, pin)

    def open_to(person):
        found = []
        for study in (pin, comparison, copy):
            with suppress(NotFound):
                found.append(store.study(study, person).id)
        return found

    assert [row.id for row in store.studies_of("owner")] == [comparison] and open_to("boss") == []
    store.change_study(comparison, "owner", shared=True)
    assert open_to("boss") == [comparison, copy]
    store.change_study(comparison, "owner", shared=False)
    later = time.time() + 400 * 86_400
    monkeypatch.setattr(time, "time", lambda: later)
    expire(store, 30)
    monkeypatch.setattr(workspace_module, "compute", None)
    assert (open_to("boss"), open_to("owner"), rates(Lab(settings), copy)) == ([], [comparison, copy], before)
    store.delete_study(comparison, "owner")
    assert open_to("owner") == []


def test_backup_and_restore(new_settings, tmp_path, monkeypatch):
    old, new = Lab(new_settings()), Lab(new_settings())
    study = saved_study(old, 3, shared=True)
    assert (
        back_up(old.store.database, tmp_path / "backup.db") == restore(new.store.database, tmp_path / "backup.db") == 1
    )
    monkeypatch.setattr(workspace_module, "compute", None)
    assert rates(new, study) == rates(old, study)
    with pytest.raises(StoreNotEmpty):
        restore(new.store.database, tmp_path / "backup.db")


def test_a_store_of_format_1_opens_whole_without_recomputing(new_settings, monkeypatch):
    """tests/formats/1 was written by the first release. It is never rewritten: a new format adds a folder."""
    lab = Lab(new_settings())
    restore(lab.store.database, FORMATS / "1/backup.db")
    monkeypatch.setattr(workspace_module, "compute", None)
    saved = lab.store.study("first-format", "a stranger")
    assert (saved.name, saved.page, saved.version, View.of(saved.view).measure) == (
        "First format",
        "validation",
        "1.0.0",
        "mape",
    )
    for results in (lab.reopened(saved, "a stranger").results(), mc.Results.load(FORMATS / "1/results.zip")._run):
        assert not results.errors and results.data.labels == ("North", "South")
        assert results.table("tables/values")["annuity_due"].tolist() == ANNUITIES
        assert all(make(results, View.of(saved.view)) for make in FILES.values())


def test_a_store_of_format_2_opens_whole_without_recomputing(new_settings, monkeypatch):
    """It has a portfolio's cells and a standard table beside the data, and its owner's records."""
    lab = Lab(new_settings())
    restore(lab.store.database, FORMATS / "2/backup.db")
    monkeypatch.setattr(workspace_module, "compute", None)
    saved, archived = lab.store.study("second-format", "a stranger"), mc.Results.load(FORMATS / "2/results.zip")
    workspace = lab.reopened(saved, "a stranger")
    for results in (workspace.exported(), archived._run):
        assert results.study.format == 2 and not results.errors
        assert results.table("portfolio/ratios")["ratio"].tolist() == pytest.approx(RATIOS)
        assert results.inputs.standard.q(0, [65], [2022]) == pytest.approx(0.98**10 * 0.011928287)
        assert all(make(results, View()) for make in FILES.values())
    recounted = lab.cells(saved.study.records[0], saved.study.portfolio.but(start="2011-01-01"), "owner")
    assert recounted.frame["deaths"].sum() == workspace.inputs().cells.frame.query("year >= 2011")["deaths"].sum()


def test_a_store_with_a_book_opens_whole_without_recomputing(new_settings, monkeypatch):
    """It has the sums of a book and of one pension, their curve, and the owner's policies."""
    lab = Lab(new_settings())
    restore(lab.store.database, FORMATS / "2/book.db")
    monkeypatch.setattr(workspace_module, "compute", None)
    saved = lab.store.study("with-a-book", "a stranger")
    for results in (lab.reopened(saved, "a stranger").exported(), mc.Results.load(FORMATS / "2/book.zip")._run):
        assert results.study.format == 2 and not results.errors and results.inputs.curve.spots.tolist() == [0.05, 0.05]
        assert results.table("pension/total")["value"].item() == pytest.approx(13.085951, abs=5e-7)
        assert all(make(results, View()) for make in FILES.values())
    policies = policy_values(lab, saved)
    assert policies["value"].sum() == pytest.approx(results.table("book/total")["value"].item())


def test_a_store_of_format_3_opens_whole_with_its_findings(new_settings, monkeypatch):
    """Its population is called m7. It has a shock in its last year, a portfolio, and a book with a faulty row."""
    lab = Lab(new_settings())
    restore(lab.store.database, FORMATS / "3/backup.db")
    monkeypatch.setattr(workspace_module, "compute", None)
    saved = lab.store.study("third-format", "a stranger")
    for results in (lab.reopened(saved, "a stranger").exported(), mc.Results.load(FORMATS / "3/results.zip")._run):
        assert not results.errors and results.table("book/total")["value"].item() == 30550.472308226024
        assert codes(results.warnings) == ["shock", "no-gain", "few-portfolio-deaths", "policies-left-out"]
        shock, no_gain, _, left_out = results.warnings
        assert changes(shock)["fit.exclude_years"] == [2019] and left_out.severity == "grave"
        assert "lc-poisson" in no_gain and "lc-poisson" not in in_words(no_gain) and "m7" in in_words(no_gain)
        assert all(make(results, View.of(saved.view)) for make in FILES.values())
    assert policy_values(lab, saved)["value"].sum() == pytest.approx(30550.472308226024)


def test_a_study_of_format_1_becomes_format_2_with_its_first_further_input():
    first = mc.Results.load(FORMATS / "1/results.zip").study
    second = first.but(records="sample")
    assert (first.format, second.format) == (1, 2) and mc.Study.from_json(second.to_json()) == second
    assert second.but(records=()) == first
    assert mc.Study.of({"format": 1, "model": "auto", "records": "sample"}).but(horizon=5).auto_rule == 1


def test_records_that_are_never_confirmed_are_erased_after_a_day(new_settings, monkeypatch):
    store = Lab(new_settings()).store
    attempt = Uploads(store, "owner").begin(RECORDS, [csv("sex,entry_age,exit_age,died", "F,60,70,1")])
    expire(store, 30)
    assert Uploads(store, "owner").files_behind(attempt)
    later = time.time() + 86_500
    monkeypatch.setattr(time, "time", lambda: later)
    expire(store, 30)
    assert store.files_of("owner", "attempt") == store.files_of("owner", "raw records") == []


def test_a_study_of_format_1_gives_its_stored_numbers_when_run_again():
    """But for the closure: the stored table, from data that end at 71, has a q of 0.06 at age 100."""
    stored = mc.Results.load(FORMATS / "1/results.zip")
    again = stored.study.run(mc.read(FORMATS / "1/results.zip"))
    for name, rows in (("forecast/rates", "age > 0"), ("tables/life_table", "age <= 71")):
        before, now = (results.table(name).query(rows)["qx"].tolist() for results in (stored, again))
        assert now == pytest.approx(before, rel=1e-9)
    assert again.table("tables/life_table").query("age == 100")["qx"].between(0.3, 0.4).all()
    assert "rests-on-the-closure" in [warning.code for warning in again.warnings]


def test_a_measure_that_format_1_did_not_store_is_named():
    stored = mc.Results.load(FORMATS / "1/results.zip")
    with pytest.raises(mc.MortalityError, match="'deviance'"):
        stored.figures("validation", measure="deviance")
