"""The files of ../shared/samples/open, through the command, as a script that accepts every proposal."""

import io
import json
import re
import sys

import numpy as np
import pandas as pd
import pytest

from mortality_service.cli import main
from tests.support.shared import shared

pytestmark = pytest.mark.slow
PROPOSAL = re.compile(r"the proposal is: (--[\w-]+) '(.*)'$", re.MULTILINE)
ON_A_LAW = "--basis makeham:0.00022,2.7e-6,1.124 --date 2025-12-31"


@pytest.fixture
def trusting(monkeypatch, capsys):
    """Return a function that runs a command until it asks nothing more. A word with @ before it is a sample."""

    def run(line):
        words = [str(shared(f"samples/open/{word[1:]}")) if word[0] == "@" else word for word in line.split()]
        for _ in range(8):
            monkeypatch.setattr(sys, "argv", ["mortality", *words])
            with pytest.raises(SystemExit) as stopped:
                main()
            printed = capsys.readouterr()
            if stopped.value.code == 0:
                return printed.out
            proposals = PROPOSAL.findall(printed.err)
            assert proposals, printed.err
            words += proposals[-1]
        pytest.fail(f"The questions go round in a circle: {printed.err}")

    return run


def table_of(text):
    return pd.read_csv(io.StringIO(text), keep_default_na=False, na_values={"qx": "", "deaths": "", "exposure": ""})


def at(files):
    return " ".join(f"@{name}" for name in files.split())


SECOND_GROUP = {"male": 0.014899, "female": 0.008966}


@pytest.mark.parametrize(
    ("files", "series", "year", "age", "q"),
    [
        ("real/ine-27153.xlsx", 3, 2024, 65, {"male": 0.011483866}),
        ("real/ine-36774.xlsx", 2, 2024, 95, {"male": 0.246486}),
        ("real/insee-t68.xlsx", 3, 2010, 65, {"male": 0.01431}),
        ("real/TGF05-TGH05.xls", 2, 2025, 65, {"male": 0.004382}),
        ("real/statbel.xlsx", 3, 2021, 65, {"male": 0.013495}),
        ("real/cbs.csv", None, 2023, 65, {"total": 0.00883}),
        ("risk-of-death.csv", 1, 2024, 65, {"male": 0.013705}),
        ("tall-header.xlsx", 2, 2011, 65, {"male": 0.013705}),
        ("tall-header.xlsx", 2, 2010, 65, {"male": 0.01398}),
        ("table-lx.xlsx", 1, 2025, 65, {"": 0.010672}),
        ("nested-rows.xlsx", None, None, 65, {"male": 0.013705}),
        ("series.json", 1, 2023, 65, {"male": 0.013705}),
        ("period-tot.csv", 1, 2023, 65, {"": 0.013705}),
        ("two-views.xlsx", None, 2000, 65, {"male": 0.01247}),
        ("sex-in-header-suffix.csv", 2, 2019, 65, SECOND_GROUP),
        ("sexes-v-m.csv", 2, 2019, 65, SECOND_GROUP),
        ("sexes-m-k.csv", 2, 2019, 65, SECOND_GROUP),
        ("women-only-m.csv", 1, 2019, 65, {"female": 0.008966}),
        ("pasted-three-sheets.xlsx", None, 2019, 65, {"male": 0.014899}),
    ],
)
def test_rates(trusting, files, series, year, age, q):
    cells = table_of(trusting(f"inspect {at(files)} --csv"))
    assert cells["population"].nunique() == 1
    assert series in (None, cells["sex"].nunique())
    cells = cells[(cells["year"] == (year or cells["year"].max())) & (cells["age"] == age)].set_index("sex")
    assert cells.loc[list(q), "qx"].to_dict() == pytest.approx(q, rel=8e-4)


@pytest.mark.parametrize(
    ("line", "e65", "within"),
    [
        # The file has no rate for 100 and over, where our closure stands in for INE's.
        ("@real/ine-36774.xlsx --sex male --year 2024", 19.34, 0.02),
        ("@real/insee-t69.xlsx --sex male --year 2019", 19.57, 0.02),
        ("@risk-of-death.csv --year 2024", 18.335, 0.01),
        ("@age-reached.csv", 18.335, 0.01),
        ("@counts-stop-early.csv --strict", 18.335, 0.01),
        ("@abridged-from-20.csv", 18.335, 0.1),
        ("@mixed-open-groups.csv --population Isla", 16.936, 0.01),
        ("@open-age-moves.tsv --population EL --sex male --year 2012", 18.101, 0.01),
    ],
)
def test_life_expectancy(trusting, line, e65, within):
    (values,) = json.loads(trusting(f"table {line} --age 65 --json"))
    assert values["life_expectancy"] == pytest.approx(e65, abs=within)


@pytest.mark.parametrize(
    ("line", "annuity"),
    [
        ("@real/TGF05-TGH05.xls --sex male --age 65 --year 2025 --cohort", 19.9729),
        ("@real/TGF05-TGH05.xls --sex male --age 65 --year 2025 --cohort --model standard", 19.9729),
        ("@table-lx.xlsx --age 65 --year 2025 --cohort", 17.4419),
        ("@table-lx.xlsx --age 65 --year 2025 --cohort --model standard", 17.4419),
        ("@select.csv --age 71 --duration 2", 12.5001),
    ],
)
def test_annuities(trusting, line, annuity):
    (values,) = json.loads(trusting(f"table {line} --interest 0.02 --json"))
    assert values["annuity_due"] == pytest.approx(annuity, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "year", "deaths", "exposure"),
    [("real/statbel.xlsx --sex male", 2021, 900, 66239), ("counts-beside-table.csv", None, 589, 42730)],
)
def test_counts_beside_a_life_table_are_kept(trusting, name, year, deaths, exposure):
    cells = table_of(trusting(f"inspect @{name} --csv"))
    cell = cells[(cells["year"] == (year or cells["year"].max())) & (cells["age"] == 65)]
    assert cell[["deaths", "exposure"]].to_numpy().tolist() == [pytest.approx([deaths, exposure], abs=0.5)]


def test_months_add_up(trusting):
    cells = table_of(trusting("inspect @by-month.csv --csv"))
    assert cells["population"].nunique() == 1
    assert cells.loc[cells["age"] == 65, "qx"].to_numpy() == pytest.approx(0.198, abs=0.005)


def test_a_file_for_each_sex(trusting):
    cells = table_of(trusting("inspect @ratesM.txt @ratesF.txt --csv"))
    by_sex = cells[cells["age"] == 65].groupby(["population", "sex"])["qx"].mean().unstack()
    assert by_sex.shape == (2, 2)
    assert (by_sex["male"] > by_sex["female"]).all()


def test_improvements_make_mortality_fall(trusting):
    def q65(year):
        line = (
            f"table @negative-improvements.csv --model standard --sex male --age 65 --year {year} --life-table --json"
        )
        return json.loads(trusting(line))[0]["qx"]

    assert q65(2031) / q65(2030) == pytest.approx(0.985, abs=2e-4)


def test_a_book_on_a_select_table(trusting):
    line = "value @select-book.csv --basis @select.csv --date 2025-12-31 --interest 0.02 --json"
    assert json.loads(trusting(line))["total"] == pytest.approx(12.5001, abs=1e-4)


def values_of(trusting, book):
    valued = json.loads(trusting(f"value {book} {ON_A_LAW} --interest 0.02 --json"))
    return {str(policy["id"]): policy["value"] for policy in valued["policies"]}


@pytest.mark.parametrize(
    ("name", "plain_rows"),
    [
        ("book-per-payment.csv", ["A1,M,1950-06-15,12000,12,,0", "A2,F,1951-06-15,12000,4,,0"]),
        ("book-retired-early.csv", ["A1,M,1967-06-15,12000,12,,0", "A2,M,1967-06-15,12000,12,65,0"]),
        ("book-deferred.csv", ["A1,M,1980-06-15,12000,12,65,0", "A2,M,1980-06-15,12000,12,,0"]),
        ("book-old-guarantee.csv", ["A1,M,1940-06-15,12000,12,,0"]),
        ("book-increases.csv", ["A1,M,1950-06-15,12000,12,,0.03", "A2,M,1950-06-15,12000,12,,0"]),
        ("book-tranches.csv", ["A1,M,1950-06-15,12000,12,,0", "A3,F,1950-03-20,12000,12,,0"]),
    ],
)
def test_a_book_is_worth_its_plain_form(trusting, tmp_path, name, plain_rows):
    plain = tmp_path / "plain.csv"
    plain.write_text("\n".join(["id,sex,birth_date,annual_amount,frequency,start_age,indexation", *plain_rows]))
    expected = values_of(trusting, plain)
    values = values_of(trusting, f"@{name}")
    assert {policy: values[policy] for policy in expected} == pytest.approx(expected)


def test_frequencies_in_words(trusting, tmp_path):
    plain = tmp_path / "plain.csv"
    rows = [f"{number},M,65,12000,{payments}" for number, payments in enumerate([12, 24, 2, 4, 14, 26], 1)]
    plain.write_text("\n".join(["id,sex,age,annual_amount,frequency", *rows]))
    values = values_of(trusting, "@frequency-words.csv")
    assert values == pytest.approx(values_of(trusting, plain))
    assert len(set(values.values())) == 6


def test_labels_stay_as_written(trusting):
    groups = json.loads(trusting(f"value @book-labels.csv {ON_A_LAW} --interest 0.02 --by section --json"))["groups"]
    assert {group["section"] for group in groups} == {"L'Aquila", "<=10k", "Plan A, old", "B", "B'"}


def test_error_cells_in_a_book(trusting):
    left_out = json.loads(trusting(f"value @error-cells-book.xlsx {ON_A_LAW} --interest 0.02 --json"))["left_out"]
    assert [row["row"] for row in left_out] == [4, 7]


@pytest.mark.parametrize(("name", "deaths"), [("error-cells-records.xlsx", 22), ("mostly-9999.csv", 33)])
def test_deaths_in_records(trusting, name, deaths):
    assert table_of(trusting(f"exposure @{name} --csv"))["deaths"].sum() == deaths


@pytest.mark.parametrize(
    ("name", "spot"),
    [("real/eiopa-2021-12.xlsx", 0.00205), ("curve-workbook.xlsx", 0.021), ("curve-across.csv", 0.038)],
)
def test_curves(trusting, tmp_path, name, spot):
    one_payment = tmp_path / "book.csv"
    one_payment.write_text("id,sex,age,annual_amount,frequency,deferred,term\n1,M,40,1,1,10,1\n")

    def value(interest):
        return json.loads(trusting(f"value {one_payment} {ON_A_LAW} {interest} --json"))["total"]

    assert np.power(value("--interest 0") / value(f"--curve @{name}"), 0.1) - 1 == pytest.approx(spot, abs=1e-7)
