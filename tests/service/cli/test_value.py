"""The command that values a book."""

import io
import json
from pathlib import Path

import pandas as pd
import pytest

import mortality_core as mc
from tests.support.books import PLAIN, SULT, book_file
from tests.support.records import table_csv
from tests.support.shared import shared

LAW = "--basis makeham:0.00022,2.7e-6,1.124 --date 2024-12-31"


@pytest.fixture
def book(mortality):
    Path("book.csv").write_bytes(book_file(*PLAIN)[1])
    return mc.read_book("book.csv")


def test_the_example_book_on_a_plain_table_and_the_curve(mortality):
    rates = SULT.to_frame()[["age", "qx"]]
    pd.concat([rates.assign(sex=sex) for sex in ("male", "female")])[["sex", "age", "qx"]].to_csv(
        "sult.csv", index=False
    )
    folder = shared("data/practice")
    line = f"value {folder}/example-book.csv --basis sult.csv --date 2024-12-31 --curve {folder}/eiopa-eur-2024-12.csv"
    found = json.loads(mortality(f"{line} --json").out)
    assert (found["total"], found["warnings"]) == (pytest.approx(1311376.75, abs=0.01), [])
    assert (found["policies"][4]["id"], found["policies"][4]["value"]) == ("5", pytest.approx(508596.35, abs=0.01))
    assert found["cash_flows"][0]["year"] == 2025 and found["cash_flows"][0]["amount"] > 40_000


def test_a_forecast_with_groups_risk_and_stresses(mortality, book):
    line = "value book.csv --basis usa --model lc-poisson --ages 50-99 --years 1990-2019 --date 2024-12-31"
    found = json.loads(mortality(f"{line} --interest 0.03 --by sex status --risk --stress --paths 200 --json").out)
    forecast = mc.forecast("lc-poisson", mc.load("usa").select(ages=(50, 99), years=(1990, 2019)))
    value = mc.value_book(book, forecast, "2024-12-31", 0.03)
    assert found["total"] == pytest.approx(value.total) and len(found["groups"]) == 3
    assert [row["margin"] for row in found["risk"]] == pytest.approx(value.risk(200)["margin"].tolist())
    assert [row["value"] for row in found["stresses"]] == pytest.approx(value.stress()["value"].tolist())


def test_a_bad_row_is_named_in_every_form(mortality):
    Path("bad.csv").write_bytes(book_file(*PLAIN, "=B,M,1950-01-01,,,0,12,,")[1])
    printed = mortality(f"value bad.csv {LAW} --interest 0.03 --strict", code=3)
    assert "policy =B, bad.csv, row 5: no amount" in printed.err
    document = json.loads(mortality(f"value bad.csv {LAW} --interest 0.03 --json").out)
    left_out = document["findings"][0]
    assert left_out["code"] == "policies-left-out" and left_out["text"] in printed.err
    assert "policy =B" in document["warnings"][1]
    rows = pd.read_csv(io.StringIO(mortality(f"value bad.csv {LAW} --interest 0.03 --csv").out))
    assert rows["id"].tolist() == ["A1", "A2", "A3", "'=B"] and rows["fault"][3] == "no amount"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (LAW, "one of --interest"),
        (f"{LAW} --interest 0.03 --curve curve.csv", "one of --interest"),
        (f"{LAW} --interest 3", "write 3% as 0.03"),
        (f"{LAW} --curve curve.csv", "the proposal is: --curve-unit 'percent'"),
        (f"{LAW} --interest 0.03 --by id", "single people"),
        (f"{LAW} --interest 0.03 --by sex --risk --csv", "one table"),
        ("--basis table.csv --date 31/12/2024 --interest 0.03", "year-month-day"),
        ("--basis table.csv --date 1900-01-01 --interest 0.03", "No policy can be valued: born after"),
    ],
)
def test_bad_input(mortality, book, flags, cause):
    Path("curve.csv").write_text("maturity,spot\n1,2.2\n50,2.5\n")
    Path("table.csv").write_bytes(table_csv()[1])
    assert cause in mortality(f"value book.csv {flags}", code=2).err


def test_one_policy_and_the_books_totals(mortality, book):
    policy = mc.value_book(book, SULT, "2024-12-31", 0.03).policy("A2")
    line = f"value book.csv {LAW} --interest 0.03 --policy A2"
    printed = mortality(line)
    assert policy.terms in printed.out and "35,000" in printed.err
    found = json.loads(mortality(f"{line} --json").out)
    assert (found["policy"]["row"], found["policy"]["value"]) == (3, pytest.approx(policy.value))
    assert [found["book"][name] for name in ("rows", "lives", "yearly_amount")] == [3, 3, 35_000]
    flows = pd.read_csv(io.StringIO(mortality(f"{line} --csv").out))
    assert flows["present_value"].sum() == pytest.approx(policy.value)
