"""The commands on records."""

import io
import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import mortality_core as mc
from tests.support.records import NAME, messy_workbook, table_csv

FIELDS = ["deaths", "exposure", "expected", "ratio", "ratio_lower_95", "ratio_upper_95", "credibility"]


@pytest.fixture
def plain(mortality):
    frame = mc.simulate_records(3000).to_frame()
    frame.to_csv("lives.csv", index=False)
    Path("standard.csv").write_bytes(table_csv()[1])
    return frame


def test_exposure_is_read_by_fit(mortality, plain):
    printed = mortality("exposure lives.csv --from 2012-01-01 --to 2017-12-31 --csv").out
    table = pd.read_csv(io.StringIO(printed))
    assert list(table) == ["sex", "year", "age", "deaths", "exposure"]
    assert table["deaths"].sum() == (plain["died"] & plain["exit_date"].dt.year.between(2012, 2017)).sum()
    Path("counts.csv").write_text(printed)
    assert json.loads(mortality("fit counts.csv --model cbd --sex male --ages 62-90 --json").out)["converged"]
    Path("ages.csv").write_text("sex,entry_age,exit_age,status\nF,60.5,61.5,dead\n")
    assert mortality("exposure ages.csv --csv").out.splitlines()[1:] == ["female,,60,0,0.5", "female,,61,1,0.5"]


@pytest.mark.parametrize(
    ("flags", "basis"),
    [
        ("standard.csv", lambda: mc.read_basis("standard.csv")),
        ("standard.csv --multiplier 0.9 --age-shift -1", lambda: mc.read_basis("standard.csv").adjusted(0.9, -1)),
        ("gompertz:2e-5,1.1", lambda: mc.Basis.makeham(0, 2e-5, 1.1)),
        ("usa", lambda: mc.load("usa")),
        (
            "usa --model lc-svd --years 1980-2012",
            lambda: mc.forecast("lc-svd", mc.load("usa").select(years=(1980, 2012))),
        ),
    ],
)
def test_experience_on_each_kind_of_basis(mortality, plain, flags, basis):
    rows = pd.DataFrame(json.loads(mortality(f"experience lives.csv --basis {flags} --by sex staff --json").out))
    expected = mc.actual_to_expected(mc.read_records(plain, keep="staff"), basis(), by=["sex", "staff"])
    pd.testing.assert_frame_equal(rows[["sex", "staff", *FIELDS]], expected[["sex", "staff", *FIELDS]])


def test_proposals_can_be_accepted_by_a_script(mortality):
    for name, content in (messy_workbook(500)[0], table_csv(improvement=0.02)):
        Path(name).write_bytes(content)
    line = (
        "own-table socios.xlsx --basis standard.csv --to 2019-12-31 --table-years 2030-2031 --faults faults.csv --csv"
    )
    for _ in range(3):
        line += " " + " ".join(shlex.split(re.search("the proposal is: (.*)", mortality(line, 2).err)[1]))
    printed = mortality(line)
    table = pd.read_csv(io.StringIO(printed.out))
    assert set(table["year"]) == {2030, 2031} and table["qx"].between(table["qx_lower_95"], table["qx_upper_95"]).all()
    assert len(pd.read_csv("faults.csv")) == 5 and NAME not in printed.out + printed.err
    assert "overwrite" in mortality("exposure socios.xlsx --faults socios.xlsx", 2).err


def test_the_totals_are_printed_and_an_awkward_label_pastes_back(mortality):
    rows = [f'F,60,{61 + n},"{label}",1000' for n, label in enumerate(["B", "B", "B'", "dead,late", "B"])]
    Path("lives.csv").write_text("\n".join(["sex,entry_age,exit_age,status,amount", *rows, "F,60,59,B,7"]))
    proposal = re.search("the proposal is: (.*)", mortality("exposure lives.csv", 2).err)[1]
    totals = mortality(" ".join(["exposure lives.csv", *shlex.split(proposal)])).err.splitlines()[0]
    assert re.findall(r"\d[\d,]*", totals) == ["6", "5", "1", "5", "1", "5,000", "7"]


def test_a_table_on_a_standard_basis(mortality):
    (row,) = json.loads(mortality("table makeham:0.00022,2.7e-6,1.124 --model standard --interest 0.05 --json").out)
    assert row["annuity_due"] == pytest.approx(13.549790, abs=1e-6)


def test_a_study_with_records_writes_aggregates(mortality, plain):
    study = {"data": "usa", "model": "lc-svd", "records": "lives.csv", "standard": "standard.csv"}
    Path("study.json").write_text(json.dumps(study | {"selection": {"ages": [60, 90]}}))
    mortality("run study.json --out first")
    Path("lives.csv").unlink()
    mortality("run first/study.json --out second")
    assert Path("first/portfolio-rates.csv").read_text() == Path("second/portfolio-rates.csv").read_text()
    assert "Females: " in Path("first/report.html").read_text(encoding="utf-8")
