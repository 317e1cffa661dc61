"""Nested rows, periods, sexes, names and error cells: each is read rightly, asked about or warned of."""

import pytest

import mortality_core as mc
from mortality_core.data.readers.answers import ReadOptions
from mortality_core.data.readers.cells.labels import Period, parse_period, read_periods
from mortality_core.data.readers.naming.sexes import sexes_as_read
from mortality_core.data.readers.read import Reading
from tests.support.known_table import gompertz_q, text
from tests.support.random_files import _workbook
from tests.support.reading import accepting

AGES = range(50, 90)


def q(sex, year=2019, level=1.0):
    return [round(level * float(gompertz_q(age, year, sex)), 8) for age in AGES]


def csv(rows, name="table.csv"):
    return name, "\n".join(";".join(map(str, row)) for row in rows).encode()


def by_sex(header, labels, name="table.csv"):
    rows = [[label, 2019, age, rate] for label, sex in labels.items() for age, rate in zip(AGES, q(sex), strict=True)]
    return csv([[header, "year", "age", "qx"], *rows], name)


def columns(header, *rates):
    return [header, *zip(AGES, *rates, strict=True)]


def rates_by_population(data):
    return {population[:2]: rates[-1].tolist() for population, rates in zip(data.populations, data.q, strict=True)}


def codes(data):
    return {note.code for note in data.notes}


def test_two_levels_of_names_stand_over_the_ages():
    levels = {("North", "Urban"): 1.0, ("North", "Rural"): 1.1, ("South", "Urban"): 1.2, ("South", "Rural"): 1.3}
    rows = [["Males, 2019"], ["Age", "qx"]]
    for (region, kind), level in levels.items():
        rows += [[region]] * (kind == "Urban") + [[kind], *zip(AGES, q("male", level=level), strict=True)]
    found = rates_by_population(mc.read(csv(rows)))
    assert found == {(" ".join(names), "male"): q("male", level=level) for names, level in levels.items()}


def test_a_heading_with_values_is_the_total_where_the_ages_run_across():
    rows = [["qx in 2019"], ["", *AGES]]
    for region, level in (("North", 1.0), ("South", 1.2)):
        rows += [[region, *q("male", level=0.8 * level)], ["Males", *q("male", level=level)]]
        rows += [["Females", *q("female", level=level)]]
    found = rates_by_population(mc.read(csv(rows)))
    assert found["South", "female"] == q("female", level=1.2) and found["North", "total"] == q("male", level=0.8)
    assert len(found) == 6


def test_totals_at_each_level_are_no_ages():
    rows = [["", "Deaths", "Exposure"]]
    for sex, level in (("Total", 3), ("Males", 2), ("Females", 1)):
        rows.append([sex])
        for age in ("All ages", *AGES):
            deaths = 9999 if age == "All ages" else round(level * 1e5 * gompertz_q(age, 2019, "female"))
            rows += [[age], *([year, deaths, 2e5 if sex == "Total" else 1e5] for year in (2018, 2019))]
    data = mc.read(csv(rows))
    assert data.shape == (3, 2, 40) and [population.sex for population in data.populations] == [
        "male",
        "female",
        "total",
    ]
    assert data.deaths[:, 1, 0].tolist() == [round(level * 1e5 * gompertz_q(50, 2019, "female")) for level in (2, 1, 3)]


@pytest.mark.parametrize(
    ("label", "first", "length"),
    [
        ("2021 tot 2026", 2021, 5),
        ("2020 tot 2022", 2020, 2),
        ("2020 t/m 2022", 2020, 3),
        ("2020 bis unter 2022", 2020, 2),
        ("2020 bis 2022", 2020, 3),
        ("de 2020 à 2022", 2020, 3),
        ("[2020, 2022)", 2020, 2),
    ],
)
def test_the_end_of_a_period(label, first, length):
    assert parse_period(label) == Period(first, length)


@pytest.mark.parametrize(
    ("labels", "middles"),
    [
        (["2000-2010", "2010-2020"], [2004, 2014]),
        (["2016 tot 2020", "2021 tot 2025"], [2018, 2023]),
        (["2010-2012", "2012-2014"], [2011, 2013]),
    ],
)
def test_neighbours_show_whether_a_period_holds_its_end(labels, middles):
    assert [period.middle for period in read_periods(labels).values()] == middles


def test_the_value_may_stand_before_labels_in_words():
    rows = [[rate, "2021 tot 2026", f"{age} jaar"] for age, rate in zip(AGES, q("male"), strict=True)]
    data = mc.read(csv([["qx", "Perioden", "Leeftijd"], *rows]))
    assert data.years.tolist() == [2023] and data.q[0, 0].tolist() == q("male")


def test_one_title_over_all_sheets_does_not_move_their_years():
    sheets = {
        str(year): [["Tables 2017-2019"], *columns(["age", "qx"], q("male", year))] for year in (2017, 2018, 2019)
    }
    assert mc.read(("book.xlsx", _workbook(sheets))).years.tolist() == [2017, 2018, 2019]


@pytest.mark.parametrize(("header", "men", "women"), [("Sexo", "V", "M"), ("Geslacht", "M", "V"), ("Zorg", "M", "K")])
def test_letters_and_rates_that_agree_need_no_question(header, men, women):
    data = mc.read(by_sex(header, {men: "male", women: "female"}))
    assert rates_by_population(data) == {("Population", sex): q(sex) for sex in ("male", "female")}


@pytest.mark.parametrize(
    ("labels", "proposal"),
    [
        ({"K": "male", "M": "female"}, {"K": "male", "M": "female"}),
        ({"2": "male", "1": "female"}, {"2": "male", "1": "female"}),
        ({"M": "female"}, {"M": "female"}),
        ({"M": "male"}, {"M": "male"}),
        ({"K": "female"}, {"K": "female"}),
        ({"3": "male"}, {"3": "male"}),
        ({"Hombres": "male", "Wahine": "female"}, {"Wahine": "female"}),
    ],
)
def test_doubtful_labels_are_asked_about(labels, proposal):
    with pytest.raises(mc.NeedsAnswer) as asked:
        mc.read(by_sex("Sexo", labels))
    assert (asked.value.option, asked.value.proposal) == ("sexes", proposal)


def test_a_lone_m_in_english_is_male():
    data = mc.read(by_sex("sex", {"M": "male"}))
    assert data.populations[0].sex == "male" and not data.notes


def test_a_mistyped_sex_fills_its_gap():
    name, content = by_sex("sex", {"male": "male", "female": "female"})
    data, asked = accepting((name, content.replace(b"female;2019;70", b"femael;2019;70")))
    assert asked == ["sexes"] and rates_by_population(data)["Population", "female"] == q("female")


def test_the_few_of_another_sex_are_no_total():
    lives = {"male": 1e5, "female": 1e5, "X": 300}
    rows = [[sex, 2019, age, round(n * gompertz_q(age, 2019, sex)), n] for sex, n in lives.items() for age in AGES]
    data = mc.read(csv([["sex", "year", "age", "deaths", "exposure"], *rows]))
    assert [population.sex for population in data.populations] == ["male", "female", ""]


@pytest.mark.parametrize("header", [["age", "FR", "HR"], ["age", "Plan E", "Plan F"], ["age", "Mali", "Fali"]])
def test_letters_that_are_no_sexes(header):
    data = mc.read(csv([["qx in 2019"], *columns(header, q("female"), q("male"))]))
    assert {population[:2] for population in data.populations} == {(name, "") for name in header[1:]}


@pytest.mark.parametrize(
    ("name", "sex"), [("ratesF.csv", "female"), ("TH 00-02.csv", "male"), ("table F.csv", ""), ("f.csv", "")]
)
def test_a_lone_letter_in_a_files_name(name, sex):
    assert mc.read(csv(columns(["age", "qx"], q("male")), name), year=2019).populations[0].sex == sex


def test_a_sheet_called_b_does_not_overrule_its_title():
    book = _workbook({"B": [["Males"], *columns(["age", "qx"], q("male"))]})
    assert mc.read(("book.xlsx", book), year=2019).populations[0].sex == "male"


def test_a_lettered_table_is_still_found_by_its_own_name():
    sheets = {
        f"PE{letter}{kind}": columns(["age", "qx"], q(sex, level=level))
        for letter, sex in (("M", "male"), ("F", "female"))
        for kind, level in (("90C", 1.0), ("90P", 0.9))
    }
    data = mc.read(("book.xlsx", _workbook(sheets)), year=2019)
    assert rates_by_population(data.select(populations="PEF90P")) == {("PE90P", "female"): q("female", level=0.9)}


def test_a_letter_in_a_column_of_names():
    data = mc.read(by_sex("table", {"PMA92": "male", "PFA92": "female"}))
    assert rates_by_population(data) == {("PA92", sex): q(sex) for sex in ("male", "female")}


def test_answers_change_any_sex():
    both = csv(columns(["age", "qx Gizonak", "qx Emakumeak"], q("male"), q("female")))
    data = mc.read(both, year=2019, sexes={"Gizonak": "male", "qx Emakumeak": "female"})
    assert rates_by_population(data) == {("Population", sex): q(sex) for sex in ("male", "female")}

    files = [csv(columns(["age", "qx"], q(sex)), name) for sex, name in (("male", "men.csv"), ("female", "b.csv"))]
    for answer in ("female", {"b.csv": "female"}):
        assert [population.sex for population in mc.read(*files, year=2019, sex=answer).populations] == [
            "male",
            "female",
        ]
    assert mc.read(files[0], year=2019, sex="total").populations[0].sex == "total"


def test_a_reading_keeps_its_labels_for_the_sexes():
    reading = Reading(ReadOptions())
    reading.read((by_sex("Sexo", {"V": "male", "M": "female"}),))
    assert sexes_as_read(reading.layouts[0][1]) == {"V": "male", "M": "female"}


def test_rates_with_no_sex_beside_those_with_one():
    between = q("male", level=0.8)
    data = mc.read(csv(columns(["age", "qx males", "qx females", "qx"], q("male"), q("female"), between)), year=2019)
    assert rates_by_population(data)["Population", "total"] == between

    sheets = {
        "2018": columns(["age", "qx males", "qx females"], q("male", 2018), q("female", 2018)),
        "2019": columns(["age", "qx"], q("female")),
    }
    data, asked = accepting(("book.xlsx", _workbook(sheets)))
    assert asked == ["sex"] and rates_by_population(data)["book", "female"] == q("female")


def test_a_title_cut_into_as_many_cells_as_the_table_has_is_no_header():
    title = ["Norland", "Death rates (period 1x1)", "Last modified: 1 May 2020"]
    data = mc.read(csv([title, *columns(["age", 2018, 2019], q("male", 2018), q("male"))]))
    assert data.m[0].tolist() == [q("male", 2018), q("male")] and data.populations[0].name == "Norland"


def test_numbered_names_beside_coded_sexes_are_no_second_table():
    rows = [
        [f"Area {area}", code, 2019, age, rate]
        for area in range(60)
        for code, sex in ((1, "male"), (2, "female"))
        for age, rate in zip(AGES[:10], q(sex, level=1 + area / 100), strict=False)
    ]
    assert mc.read(csv([["zorg", "sex", "year", "age", "qx"], *rows])).shape == (120, 1, 10)


def test_names_in_headings_stay_as_written():
    names = ["Madrid, Comunidad de", "Korea (Rep.)", "Isle of Man", "Castilla - La Mancha"]
    rows = [["age", "qx"]]
    for number, name in enumerate(names):
        rows += [[name], *zip(AGES, q("male", level=1 + number / 10), strict=True)]
    assert {population.name for population in mc.read(csv(rows), year=2019).populations} == set(names)


@pytest.mark.parametrize(
    ("error", "code"),
    [("#REF!", "error-cells-in-table"), ("#¡VALOR!", "error-cells-in-table"), ("#N/A", "cells-not-available")],
)
def test_an_error_among_the_values_is_named_with_its_place(error, code):
    rates = q("male")
    rates[3] = error
    data = mc.read(csv(columns(["age", "qx"], rates)), year=2019)
    (note,) = data.notes
    assert note.code == code and "B5" in note and set(AGES) - set(data.ages) == {53}


def test_an_error_in_a_column_that_is_not_used_is_harmless():
    assert not mc.read(csv(columns(["age", "qx", "notes"], q("male"), ["#REF!"] * 40)), year=2019).notes


def test_an_error_for_a_year_is_warned_of():
    data = mc.read(csv([["qx"], *columns(["age", 2017, "#REF!", 2019, 2020], *[q("male")] * 4)]))
    assert "error-cells-in-table" in codes(data)


@pytest.mark.parametrize("content", ["age,qx\n60,0.01\n#REF!,0.011\n62,0.012", "age,qx\n60,#REF!\n61,#REF!\n62,#REF!"])
def test_an_error_for_a_label_or_for_all_values_is_refused(content):
    with pytest.raises(mc.DataError, match="#REF!"):
        text(content, year=2019)
