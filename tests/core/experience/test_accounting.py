"""Every row and column of records is accounted for, and contradictions are said."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.experience.lives import Lives
from mortality_core.experience.reading.answers import RecordAnswers
from mortality_core.experience.reading.read import RecordReading
from mortality_core.experience.window import study_end
from mortality_core.rows import large_files
from mortality_core.rows.calendar import date_text
from tests.support.random_records import random_records
from tests.support.records import accepting, csv, table_csv
from tests.support.shared import shared

pytestmark = pytest.mark.filterwarnings("ignore::mortality_core.MortalityWarning")
HEAD = "sex,birth_date,entry_date,exit_date,died"


def codes(findings):
    return [finding.code for finding in findings if finding.severity != "note"]


def as_csv(frame):
    return "lives.csv", frame.to_csv(index=False).encode()


@pytest.fixture(scope="module")
def closed():
    """Records in which the survivors exit on the last day of 2019."""
    return mc.simulate_records(1000, seed=4).to_frame().drop(columns="staff")


@pytest.fixture(scope="module")
def open_ended(closed):
    return closed.assign(exit_date=closed["exit_date"].where(closed["died"]))


@pytest.mark.parametrize("seed", range(40))
def test_random_records_are_read_rightly(seed):
    source, truth, choices = random_records(seed)
    records, _ = accepting(mc.read_records, source)
    pd.testing.assert_frame_equal(records.to_frame().astype("str"), truth.astype("str"), obj=str(choices))
    assert not codes(records.notes)


@pytest.mark.parametrize(
    ("name", "deaths", "left_out"), [("error-cells-records.xlsx", 22, 11), ("mostly-9999.csv", 33, 0)]
)
def test_the_samples(name, deaths, left_out):
    totals = mc.read_records(shared(f"samples/open/{name}")).totals
    assert (totals["Deaths"], totals["Rows left out"]) == (deaths, left_out)


@pytest.fixture(params=["frame", "small", "large"])
def read(request, monkeypatch):
    """A reader of a frame, which goes by way of a small or a large file, or none."""
    if request.param == "large":
        monkeypatch.setattr(large_files, "_LARGE_BYTES", 1)
        monkeypatch.setattr(large_files, "_HEAD_BYTES", 5000)
    return lambda frame, **answers: mc.read_records(frame if request.param == "frame" else as_csv(frame), **answers)


def test_an_error_cell_is_a_fault_of_its_row(read, closed):
    frame = closed.astype("str").assign(id=[f"P{n}" for n in range(1000)], site="north", remark="#REF!")
    errors = {"sex": "#REF!", "birth_date": "#VALUE!", "entry_date": "#DIV/0!", "exit_date": "#N/A", "died": "#NAME?"}
    for row, (name, error) in enumerate((errors | {"amount": "#N/A", "site": "#REF!"}).items(), 900):
        frame.loc[row, name] = error
    frame.loc[[910, 911], "id"] = "#REF!"
    records = read(frame, keep="site", sexes={"*": "male"})
    faults = records.faults[records.faults["fault"].str.contains("error|amount")]
    assert (faults["row"] - faults["row"].min()).tolist() == [0, 1, 2, 3, 4, 5, 6, 10, 11]
    assert (faults["treatment"] == "left out").tolist() == [True] * 5 + [False] * 4
    assert records.totals["Lives"] == 995 and "records-with-errors" in codes(records.notes)


def test_the_dead_at_the_end_of_a_file_are_seen(read, open_ended):
    frame = open_ended.sort_values("died").assign(exit_date="9999-12-31", Dt2=open_ended["exit_date"])
    records, asked = accepting(read, frame)
    assert asked == ["columns"] and records.totals["Deaths"] == open_ended["died"].sum()


def test_the_dead_at_the_end_of_a_parquet_file_are_seen(open_ended, tmp_path, monkeypatch):
    monkeypatch.setattr(large_files, "_LARGE_BYTES", 1)
    monkeypatch.setattr(large_files, "SAMPLE_ROWS", 200)
    open_ended.sort_values("died").rename(columns={"exit_date": "Dt2"}).to_parquet(tmp_path / "a.parquet", index=False)
    assert accepting(mc.read_records, tmp_path / "a.parquet")[0].totals["Deaths"] == open_ended["died"].sum()


@pytest.mark.parametrize("never", ["9999-12-31", "2099-12-31", "2070-01-01", "1900-01-01", "0001-01-01"])
def test_placeholders_in_typed_columns(open_ended, tmp_path, monkeypatch, never):
    exits = open_ended["exit_date"].to_numpy("datetime64[us]")
    frame = open_ended.assign(exit_date=np.where(np.isnat(exits), np.datetime64(never, "us"), exits))
    frame.to_parquet(tmp_path / "lives.parquet")
    found = [
        mc.read_records(frame),
        mc.read_records(frame.convert_dtypes(dtype_backend="pyarrow")),
        mc.read_records(tmp_path / "lives.parquet"),
    ]
    monkeypatch.setattr(large_files, "_LARGE_BYTES", 1)
    for records in (*found, mc.read_records(tmp_path / "lives.parquet")):
        pd.testing.assert_frame_equal(records.to_frame().astype("str"), open_ended.astype("str"))


@pytest.mark.parametrize(
    ("name", "values", "code"),
    [
        ("Nb", lambda frame: 1 + frame.index % 4, "dropped-values"),
        ("Zusatz", lambda frame: frame["amount"] / 3, "dropped-values"),
        ("Stichtag", lambda frame: "2019-12-31", "dropped-values"),
        ("Jg", lambda frame: 1990 + frame.index % 20, "dropped-values"),
        ("A2", lambda frame: np.where(frame.index % 9, np.nan, 81.5), "dropped-values"),
        ("Vital", lambda frame: np.where(frame.index % 2, "deceased", "alive"), "dropped-status"),
        ("Vital", lambda frame: np.where(frame["died"], "deceased", "alive"), None),
        ("Product code", lambda frame: 1 + frame.index % 4, None),
        ("Marital status", lambda frame: np.where(frame.index % 2, "M", "D"), None),
        ("Lfd", lambda frame: 5000 + frame.index, None),
        ("Smoker", lambda frame: frame.index % 2, None),
        ("Reviewed", lambda frame: "9999-12-31", None),
    ],
)
def test_dropping_what_could_matter_is_the_users_choice(closed, name, values, code):
    frame = closed.assign(**{name: values(closed)})
    reading = RecordReading(RecordAnswers())
    assert codes(reading.read([frame]).warnings) == [code] * bool(code)
    for _, question in reading.doubts:
        assert question.proposal == {name: "ignore"}
        assert not codes(mc.read_records(frame, **{question.option: question.proposal}).notes)


def test_one_proposal_settles_every_doubt(closed):
    reading = RecordReading(RecordAnswers())
    reading.read([closed.assign(lives=3, extra=closed["amount"])])
    assert [doubt.question.proposal for doubt in reading.doubts] == [{"lives": "ignore", "extra": "ignore"}] * 2


def test_an_end_that_lives_outstay_is_a_question(open_ended):
    frame = open_ended.assign(guarantee_end=open_ended["entry_date"] + pd.Timedelta(days=1826))
    records, asked = accepting(mc.read_records, frame)
    assert asked == ["columns"]
    pd.testing.assert_frame_equal(records.to_frame().astype("str"), open_ended.astype("str"))


def test_amounts_add_up_and_keep_their_period():
    file = csv(f"{HEAD},monthly pension,Z", *(f"M,1950-01-01,2010-01-01,2015-01-01,1,{a}" for a in ("100,5", "200,")))
    assert mc.read_records(file)._lives.amounts_a_year == 12
    both = {"monthly pension": "amount", "Z": "amount"}
    records = mc.read_records(file, columns=both)
    assert records.to_frame()["amount"].tolist() == [105, 200] and records._lives.amounts_a_year is None
    assert mc.read_records(file, columns=both, amount_per="quarter")._lives.amounts_a_year == 4


def test_the_totals_reconcile_and_are_stored():
    rows = [
        "1,M,1950-01-01,2010-01-01,2015-01-01,1,100",
        "1,M,1950-01-01,2012-01-01,2015-01-01,1,50",
        "2,F,1950-01-01,2010-01-01,2015-01-01,0,20",
        "3,F,1950-01-01,2010-01-01,,1,7",
        "Total,,,,,3,177",
    ]
    records = mc.read_records(csv(f"id,{HEAD},amount", *rows))
    totals = {"Rows": 5, "Records": 3, "Rows left out": 2, "Lives": 2, "Deaths": 1, "Deaths left out": 2}
    assert records.totals == totals | {"Amount": 170, "Amount left out": 7}
    assert Lives.from_bytes(records._lives.to_bytes()).totals == records.totals
    assert "records-total-differs" not in codes(records.notes)
    assert "records-total-differs" in codes(mc.read_records(csv(f"id,{HEAD},amount", *rows[1:])).notes)
    assert replace(records._lives, counts={}).totals["Rows left out"] == 2


def test_a_row_of_averages_is_no_life():
    records = mc.read_records(csv("id,entry_age,exit_age,died", "1,60,70,1", "2,70,80,1", "Average,65,75,1"))
    assert (records.totals["Deaths"], codes(records.notes)) == (2, [])


@pytest.mark.parametrize("row", ["2016-01-01,,alive", ",,lapsed"])
def test_a_status_that_the_dates_contradict(row):
    lines = [f"1950-01-01,2010-01-01,{ends}" for ends in ("2015-01-01,,dead", ",,alive", row)]
    records = mc.read_records(csv("dob,entry date,death date,exit date,status", *lines))
    assert codes(records.notes) == ["status-contradicted"] and records.faults["row"].tolist() == [4]


@pytest.mark.parametrize(
    ("header", "male", "female"),
    [
        *(("sex", *pair) for pair in ("MK", "VM", "MV", "EK", "FN", "UD", "HD", "МЖ", "10", "01")),
        ("sex", "Varón", "M"),
        ("sex", "Zork", "Abel"),
        ("Płeć", "M", "K"),
        ("is_male", "1", "0"),
        ("female", "N", "Y"),
    ],
)
def test_letters_for_the_sexes_are_asked_about(closed, header, male, female):
    labels = closed["sex"].map({"male": male, "female": female}).astype("str")
    records, asked = accepting(mc.read_records, closed.drop(columns="sex").assign(**{header: labels}))
    assert asked == ["sexes"] and records.to_frame()["sex"].tolist() == closed["sex"].tolist()


def test_h_and_m_are_in_doubt_outside_a_spanish_file(closed):
    frame = closed.assign(sex=closed["sex"].map({"male": "H", "female": "M"}))
    records = mc.read_records(frame)
    assert codes(records.notes) == ["sexes-assumed"] and records.to_frame()["sex"].tolist() == closed["sex"].tolist()
    assert not codes(mc.read_records(frame, sexes={"H": "male", "M": "female"}).notes)
    assert not codes(mc.read_records(frame.rename(columns={"sex": "sexo"})).notes)


def test_death_is_the_way_of_leaving_at_the_highest_ages(open_ended):
    frame = open_ended.assign(status=np.where(open_ended["died"], "K7", "K2")).drop(columns="died")
    lapses = frame.index[frame["status"] == "K2"][:50]
    frame.loc[lapses, "exit_date"] = frame["entry_date"][lapses] + pd.to_timedelta(np.arange(50) + 9, "D")
    frame.loc[lapses, "status"] = "K9"
    assert accepting(mc.read_records, frame)[0].to_frame()["died"].tolist() == open_ended["died"].tolist()


def test_the_date_of_a_status_in_force_is_no_exit(open_ended):
    dated = open_ended["exit_date"].fillna(open_ended["entry_date"])
    frame = open_ended.drop(columns=["exit_date", "died"]).assign(
        status=np.where(open_ended["died"], "D", "A"), status_date=dated
    )
    records, _ = accepting(mc.read_records, frame)
    pd.testing.assert_frame_equal(records.to_frame().astype("str"), open_ended.astype("str"))


def test_an_age_on_no_stated_day_is_in_doubt():
    file = csv("age,entry_date,exit_date,died", "65,2010-01-01,2015-01-01,1")
    assert codes(mc.read_records(file).notes) == ["age-assumed"]
    assert not codes(mc.read_records(file, columns={"age": "entry-age"}).notes)


@pytest.mark.parametrize(
    ("dead", "alive", "questions"),
    [("1.0", "0.0", []), ("1,0", "0,0", []), ("2", "1", ["statuses"]), ("1", "2", ["statuses"])],
)
def test_numbers_under_a_header_for_death(closed, dead, alive, questions):
    records, asked = accepting(mc.read_records, as_csv(closed.assign(died=np.where(closed["died"], dead, alive))))
    assert asked == questions and records.to_frame()["died"].tolist() == closed["died"].tolist()


def test_what_was_understood_gives_the_same_reading():
    file = csv("sex;dob;entry;exit;status;annual pension", "M;25/03/1950;13/01/2010;14/01/2015;Dead;1.200,5")
    reading = RecordReading(RecordAnswers())
    lives = reading.read([file])
    settled = {"statuses": {"Dead": "death"}, "sexes": {"M": "male"}, "dates": "dmy", "decimal": ","}
    assert reading.understood == settled | {"repeats": "once", "amount_per": "year"}
    pd.testing.assert_frame_equal(mc.read_records(file, **reading.understood)._lives.spells, lives.spells)


def test_a_mistyped_exit_does_not_move_the_end(open_ended):
    last_date = open_ended[["entry_date", "exit_date"]].max().max()
    frame = open_ended.copy()
    frame.loc[frame["exit_date"].idxmin(), "exit_date"] = pd.Timestamp("2024-06-17")
    records = mc.read_records(frame)
    found = mc.exposure_table(records)
    assert codes(found.attrs["warnings"]) == ["stray-last-dates", "no-study-end"]
    told = mc.exposure_table(records, end=str(last_date.date()))
    pd.testing.assert_frame_equal(found, told)
    assert not told.attrs["warnings"]
    assert codes(mc.exposure_table(mc.read_records(open_ended)).attrs["warnings"]) == ["no-study-end"]


@pytest.mark.parametrize(("day", "warnings"), [("2020-01-01", []), ("2024-12-31", ["stray-last-dates"])])
def test_the_survivors_common_exit_is_the_end(closed, day, warnings):
    frame = closed.copy()
    frame.loc[frame["birth_date"].idxmax(), "exit_date"] = pd.Timestamp(day)
    records = mc.read_records(frame)
    assert date_text(study_end(records._lives)) == "2019-12-31"
    assert codes(mc.exposure_table(records).attrs["warnings"]) == warnings


def test_later_entries_do_not_move_the_end_but_a_transfer_is_none(closed, open_ended):
    later = closed[:80].assign(entry_date=pd.Timestamp("2020-05-17"), exit_date=pd.NaT, died=False)
    assert date_text(study_end(mc.read_records(pd.concat([closed, later]))._lives)) == "2019-12-31"
    transferred = pd.concat([closed[~closed["died"]].assign(exit_date=pd.Timestamp("2018-12-31"))] * 3)
    lives = mc.read_records(pd.concat([open_ended, transferred]))._lives
    assert study_end(lives) == lives.last_day


def test_a_table_for_one_sex_never_drops_the_other_in_silence(closed):
    table = pd.read_csv(io.BytesIO(table_csv()[1]))
    men = mc.read_basis(table[table["sex"] == "M"])
    frame = closed.assign(sex=["female"] + ["male"] * 999)
    assert codes(mc.actual_to_expected(mc.read_records(frame), men).attrs["warnings"]) == ["exposure-without-rates"]
    with pytest.raises(mc.MortalityError, match="females"):
        mc.actual_to_expected(mc.read_records(frame.assign(sex="female")), men)


@pytest.mark.parametrize(("entry", "warnings"), [("entry_date", ["select-table-without-issue"]), ("issue_date", [])])
def test_a_select_table_needs_the_issue(closed, entry, warnings):
    rates = {age: 0.01 * 1.1 ** (age - 65) / 2 for age in range(50, 116)}
    lines = [
        f"{age},{0.5 * q:.6f},{0.8 * rates[age + 1]:.6f},{rates[age + 2]:.6f}" for age, q in list(rates.items())[:-2]
    ]
    select = mc.read_basis(csv("issue age,1,2,ultimate", *lines, name="select qx.csv"), measure="q")
    records = mc.read_records(closed.rename(columns={"entry_date": entry}))
    found = mc.actual_to_expected(records, select, split="policy-year").attrs["warnings"]
    assert select._rates.select_years == 2 and codes(found) == warnings


def test_groups_keep_their_labels_in_data_and_own_tables(closed):
    labels = ["L'Aquila", "<=10k", "Plan A, old", "B", "B'"]
    records = mc.read_records(as_csv(closed.assign(section=labels * 200)), keep="section")
    assert {population.name for population in mc.exposure(records, by="section").populations} == set(labels)
    own = mc.own_table(records, mc.read_basis(table_csv()), method="glm", by="section")
    assert {population.name for population in own._rates.populations} == set(labels)
