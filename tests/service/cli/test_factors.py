"""From records to a saved basis and a valued book, at the command line."""

import io
import json
from pathlib import Path

import pandas as pd
import pytest

from benchmarks import schemes
from tests.support.schemes import DATE, book, model, records_frame, values

STUDY = "members.csv --basis reference.csv"
VALUE = f"value book.csv --date {DATE} --interest 0.03"
LIVES = [{"health": "impaired"}, {"trade": "clerical", "annual_amount": 31_000, "spouse_age": 60, "reversion": 0.5}]


@pytest.fixture(autouse=True)
def files(mortality):
    records_frame().rename(columns={"amount": "Annual pension"}).to_csv("members.csv", index=False)
    Path("reference.csv").write_bytes(schemes.reference_file())
    book(*LIVES).to_frame().to_csv("book.csv", index=False)


def test_from_records_to_a_saved_basis_and_a_valued_book(mortality):
    line = f"factors {STUDY} --by health trade amount region --include trade --save ours.zip --note Signed --json"
    found = json.loads(mortality(line).out)
    assert [(row["name"], row["kept"]) for row in found["factors"]] == [
        ("health", True),
        ("trade", True),
        ("amount", True),
        ("region", False),
    ]
    pd.testing.assert_frame_equal(pd.DataFrame(found["relativities"]), model().relativities())
    assert found["warnings"] == []
    label = json.loads(mortality("basis ours.zip --json").out)
    assert (label["name"], label["note"], label["checksum"]) == ("ours", "Signed", found["checksum"])
    valued = json.loads(mortality(f"{VALUE} --basis ours.zip --risk --json").out)
    assert [policy["value"] for policy in valued["policies"]] == pytest.approx(values(book(*LIVES), model()), rel=1e-12)
    assert "mis-estimation" in [row["source"] for row in valued["risk"]] and len(valued["factors"]) == 3
    assert "health.impaired" in set(pd.read_csv(io.StringIO(mortality("basis ours.zip --csv").out), dtype=str)["code"])
    assert "with no model" in mortality(f"{VALUE} --basis ours.zip --model auto", 2).err


def test_a_book_is_valued_straight_on_records(mortality):
    def total(flags):
        return json.loads(mortality(f"{VALUE} {flags} --json").out)["total"]

    mortality(f"own-table {STUDY} --to 2018-12-31 --save own.zip")
    assert total("--basis reference.csv --records members.csv --to 2018-12-31") == pytest.approx(
        total("--basis own.zip"), rel=1e-12
    )
    mortality(f"factors {STUDY} --by health --save health.zip")
    assert total("--basis reference.csv --records members.csv --factor health") == pytest.approx(
        total("--basis health.zip"), rel=1e-12
    )
    assert total("--basis health.zip --spouse-basis gompertz:1e-4,1.1") < total("--basis health.zip")


def test_the_evidence_is_printed_and_the_selection_is_followed(mortality):
    printed = mortality(f"factors {STUDY} --sex female --years 2012-2015 --ages 60-89").out
    frame = records_frame().query("sex == 'F' and died == 1")
    birthdays = frame["birth_date"]
    is_studied = frame["exit_date"].between(
        birthdays + pd.DateOffset(years=60), birthdays + pd.DateOffset(years=90), "left"
    )
    assert f"On {(is_studied & frame['exit_date'].dt.year.between(2012, 2015)).sum():,} deaths" in printed
    assert "channel" in printed and "held out" in printed and "nan" not in printed.lower().split()


def test_people_get_a_row_for_both_sexes_and_programs_do_not(mortality):
    last_row = mortality(f"experience {STUDY} --by sex").out.splitlines()[-1].split()
    assert last_row[:2] == ["both", str(records_frame()["died"].sum())]
    assert len(json.loads(mortality(f"experience {STUDY} --by sex --json").out)) == 2


def test_a_date_of_retirement_beside_the_entry_is_proposed_as_the_issue(mortality):
    frame = records_frame(3000)
    frame.insert(0, "retirement_date", frame["entry_date"] - pd.Timedelta(days=400))
    frame.to_csv("retired.csv", index=False)
    question = mortality("factors retired.csv --basis reference.csv --by duration", 2).err
    assert "retirement_date=issue-date" in question and "entry_date=entry-date" in question


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"factors {STUDY} --by helth", "'health'"),
        (f"factors {STUDY} --save members.csv", "would overwrite"),
        (f"factors {STUDY} --by health --save no/such/folder.zip", "Cannot write"),
        ("basis usa", "--save"),
        ("basis usa --save usa.zip --basis-date soon", "date"),
        (f"{VALUE} --basis reference.csv --factor health", "go with --records"),
    ],
)
def test_a_wrong_command_names_its_cause(mortality, line, cause):
    assert cause in mortality(line, 2).err
