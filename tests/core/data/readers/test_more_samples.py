"""Files that users bring, and small ones with one fault each. The figures are their READMEs'."""

import numpy as np
import pytest

import mortality_core as mc
from tests.support.reading import accepting
from tests.support.shared import shared

pytestmark = pytest.mark.slow


def files(names):
    return [shared(f"samples/{name}") for name in names.split()]


def assert_cell(data, name, sex, year, expected, age=65):
    rows = data.to_frame().query("age == @age")
    for column, value in {"sex": sex, "year": year}.items():
        rows = rows if value is None else rows[rows[column] == value]
    rows = rows[rows["population"].str.contains(name)]
    assert len(rows) == 1, rows
    assert rows.iloc[0][list(expected)].to_dict() == pytest.approx(expected, rel=3e-4)


# The file, the questions, the number of series; then a name's pattern, a sex and a year, with what stands at age 65.
MORE = [
    ("t17.csv", [], 1, "", "female", None, {"qx": 0.01145}),
    ("t1152.csv", [], 1, "", "female", None, {"qx": 0.00966}),
    ("t1152.xml", [], 1, "", "female", None, {"qx": 0.00966}),
    ("t1501.xml", [], 1, "", "male", 2000, {"qx": 0.019778}),
    ("USA_Annuities_Annuity2000.csv", ["measure"], 4, "Basic", "male", None, {"qx": 0.010993}),
    ("USA_RP2014_MP2014_PensionPlan.xlsx", ["measure"], 16, "Total.*Healthy", "male", None, {"qx": 0.011013}),
    ("Germany_Endowments_DAV-T.xlsx", ["measure"], 18, "2. Ordnung Aggregat", "male", 2008, {"qx": 0.014054}),
    ("wonder-1999-2018.txt", [], 1, "", None, 1999, {"deaths": 452600, "exposure": 18418909}),
    ("ssa-death-probability.csv", ["year"], 2, "", "male", None, {"qx": 0.015967}),
    ("12621-0001_de.csv", [], 2, "", "male", 2001, {"qx": 0.01880219}),
    ("1310071001-eng.csv", [], 1, "", "total", 2019, {"mx": 0.0108}),
    ("BE0101D9.csv more/BE0101A6.csv", ["measure"], 2, "", "male", 2016, {"deaths": 568, "exposure": 55133}),
    ("3302055001DO001_20212023.xlsx", [], 18, "New South Wales", "male", 2022, {"qx": 0.00997}),
    ("cohorts_male.xlsx", [], 1, "", "male", 1965, {"qx": 0.0354}),
    ("101_DT_1B41_20140912100836.xlsx", [], 3, "", "male", 2012, {"qx": 0.076315}),
    ("national_lifetable.csv", ["year"], 3, "", "male", None, {"qx": 0.01275}),
    ("european_mortality_data.rda", [], 30, "BE", "male", 2000, {"deaths": 932, "exposure": 48297.74}),
    ("survexp.fr.rda", [], 2, "", "male", 2000, {"qx": 0.01823}),
    ("portfolio_mort.rda", ["year"], 1, "", None, None, {"deaths": 182, "exposure": 22492.39}),
    ("CanadaMortality.RData", ["q_covers", "year"], 2, "", "male", None, {"qx": 1 - (1 - 0.0137) ** 5}),
    ("Chihuahua.RData", [], 2, "", "male", 2000, {"mx": 0.020392}),
]


@pytest.mark.parametrize(
    ("names", "questions", "series", "name", "sex", "year", "expected"), MORE, ids=[r[0] for r in MORE]
)
def test_files_that_users_bring(names, questions, series, name, sex, year, expected):
    data, asked = accepting(*files(f"more/{names}"))
    assert (asked, len(data.populations)) == (questions, series)
    assert_cell(data, name, sex, year, expected)


Q = {"qx": 0.01471}
SMALL = [
    ("percent-format.xlsx", [], 1, None, 2019, Q),
    ("hidden-sheet.xlsx", [], 1, None, None, Q),
    ("one-year-q-by-group.csv", ["q_covers"], 1, None, 2019, {"qx": 1 - (1 - 0.01768) ** 5}),
    ("m-and-q-columns.csv", [], 1, None, 2019, {"qx": 0.08529, "mx": 0.01783}),
    ("header-fragments.xlsx", [], 2, "female", 2019, {"qx": 0.00885}),
    ("period-in-sheet-names.xlsx", [], 1, None, 2012, {"qx": 0.01529}),
    ("keys.px", [], 1, None, 2019, {"deaths": 15, "exposure": 1000}),
    ("altrep-dimnames.rds", ["measure"], 1, None, 2019, Q),
    ("row-name-ages-matrix.rda", [], 1, None, 2019, Q),
    ("row-name-ages-frame.rda", [], 1, None, 2019, Q),
    ("integer64.rds", [], 1, None, 2019, {"deaths": 148, "exposure": 10000}),
    ("labelled-sex.rds", [], 2, "female", 2019, {"qx": 0.00885}),
    ("date-years.rds", [], 1, None, 2019, Q),
    ("cut-ages.rds", [], 1, None, 2019, {"deaths": 892, "exposure": 50000}),
    ("cut-ages-right.rds", [], 1, None, 2019, {"deaths": 892, "exposure": 50000}),
    ("workspace-with-function.RData", [], 1, None, 2019, Q),
]


@pytest.mark.parametrize(("name", "questions", "series", "sex", "year", "expected"), SMALL, ids=[r[0] for r in SMALL])
def test_one_fault_each(name, questions, series, sex, year, expected):
    data, asked = accepting(*files(f"small/{name}"))
    assert (asked, len(data.populations)) == (questions, series)
    assert_cell(data, "", sex, year, expected)


def notes_name(data, value):
    return any(value in note for note in data.notes)


@pytest.mark.parametrize("name", ["ages-as-dates.xlsx", "ages-as-dates.csv"])
def test_ages_that_a_spreadsheet_took_for_dates(name):
    data = mc.read(*files(f"small/{name}"))
    assert data.age_labels[:4] == ("0", "1-4", "5-9", "10-14") and notes_name(data, "5-9")
    assert_cell(data, "", None, 2019, {"deaths": 18}, age=1)


def test_a_period_in_the_title_stands_at_its_middle():
    assert list(mc.read(*files("small/period-in-title.csv")).years) == [2012]


def test_a_hidden_sheet_is_named():
    assert notes_name(mc.read(*files("small/hidden-sheet.xlsx")), "old draft")


def test_a_dash_in_pc_axis_is_zero_and_dots_are_missing():
    deaths = mc.read(*files("small/dash-is-zero.px")).to_frame().query("year == 2019").set_index("age")["deaths"]
    assert deaths[65] == 0 and np.isnan(deaths.get(66, np.nan))


@pytest.mark.parametrize(
    ("name", "names"),
    [
        ("codepage.px", {"Łódź"}),
        ("names-cp1251.csv", {"Москва", "Тверь"}),
        ("names-gbk.csv", {"北京", "上海"}),
        ("names-cp932.csv", {"東京都", "大阪府"}),
        ("names-cp949.csv", {"서울", "부산"}),
    ],
)
def test_names_in_other_encodings(name, names):
    data, asked = accepting(*files(f"small/{name}"))
    assert names <= {population.name for population in data.populations}
    assert asked == ([] if name.endswith("px") else ["encoding"])


@pytest.mark.parametrize("kind", ["nfd", "fullwidth", "period"])
def test_twin_names_are_one_population(kind):
    data = mc.read(*files(f"small/twin-names-{kind}.csv"))
    assert data.shape[:2] == (1, 2) and notes_name(data, f"'{data.populations[0].name}'")


@pytest.mark.parametrize("name", ["t1152.csv", "t1152.xml"])
def test_a_select_table_says_which_part_is_used(name):
    (path,) = files(f"more/{name}")
    assert notes_name(accepting(path)[0], "ultimate")
    assert_cell(accepting(path, duration=1)[0], "", "female", None, {"qx": 0.00206})
    assert mc.read_cells(path).query("age == 65 and duration == 1")["value"].tolist() == [0.00206]


def test_the_sum_of_the_countries_is_the_whole_group():
    assert mc.read(*files("more/european_mortality_data.rda")).total == "ALL"


def test_age_labels_win_over_their_codes_on_either_side(tmp_path):
    (path,) = files("more/wonder-1999-2018.txt")
    rows = [line.split("\t") for line in path.read_text().splitlines() if "\t" in line]
    mirrored = tmp_path / path.name
    mirrored.write_text("\n".join("\t".join(reversed(row)) for row in rows))
    assert mc.read(mirrored).fingerprint == mc.read(path).fingerprint
