"""A recipe that was made on one file, and is used on the next."""

import io

import numpy as np
import openpyxl
import pytest

import mortality_core as mc
from mortality_core.data.readers.answers import ReadOptions
from mortality_core.data.readers.read import Reading
from mortality_core.data.readers.recipes.fitting import with_origin
from mortality_core.data.readers.recipes.marking import guessed_marks, layout_of
from mortality_core.data.readers.recipes.moving import RECIPE_MISFIT
from mortality_core.data.readers.recipes.outlines import is_same_layout
from tests.support.known_table import gompertz_q
from tests.support.reading import accepting

AGES = range(50, 90)
OLD, NEW = range(2010, 2020), range(2010, 2023)


def csv(rows, name="table.csv"):
    return name, "\n".join(";".join(map(str, row)) for row in rows).encode()


def workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return "tables.xlsx", content.getvalue()


def q(age, year, sex="male"):
    return round(gompertz_q(age, year, sex), 7)


def matrix(years, sex="male", ages=AGES):
    return [["zz", *years], *([age, *(q(age, year, sex) for year in years)] for age in ages)]


def long(years, sex="male"):
    return [["a", "b", "c"], *([year, age, q(age, year, sex)] for year in years for age in AGES)]


def by_age(year, sex="male"):
    return [["a", "b"], *([age, q(age, year, sex)] for age in AGES)]


def marks(*texts, **about):
    """Return marks from texts such as 'A2:A41 age'. The last gets `about`."""
    *labels, values = (dict(zip(("cells", "role"), text.split(), strict=True)) for text in texts)
    return [*labels, values | about]


def sheets_of(file):
    reading = Reading(ReadOptions())
    reading.open([file])
    return reading.sheets


def made_on(file, its_marks):
    return with_origin(its_marks, sheets_of(file))


def assert_right(data, years, sexes=("male",), ages=AGES):
    assert (data.years.tolist(), data.ages.tolist()) == (sorted(years), list(ages))
    assert len(data.populations) == len(sexes)
    for row, population in enumerate(data.populations):
        sex = population.sex or sexes[0]
        assert sex in sexes
        np.testing.assert_allclose(data.q[row], [[q(age, year, sex) for age in ages] for year in sorted(years)])


MATRIX = marks("A2:A41 age", "B1:K1 year", "B2:K41 q")


def with_a_total_and_a_footnote(years, ages=AGES):
    rows = [[*row, "Mean" if row[0] == "zz" else row[1]] for row in matrix(years, ages=ages)]
    return [*rows, ["Summe", *[0.5] * len(years), 0.5], [], ["1) Provisional", 12]]


def with_another_table_below(years, ages=AGES):
    return [*matrix(years, ages=ages), [], ["Premiums"], ["zz", "net", "gross"], *([age, 0.3, 0.4] for age in ages)]


def with_rows_above(years, ages=AGES):
    titles = [["A new title"], [], ["and a remark"]] if 2022 in years else []
    return [*titles, *matrix(years, ages=ages)]


def latest_year_first(years, ages=AGES):
    return matrix(years[::-1], ages=ages)


@pytest.mark.parametrize("ages", [AGES, range(50, 96), range(50, 85)], ids=["same", "longer", "shorter"])
@pytest.mark.parametrize(
    "rows_of", [matrix, with_a_total_and_a_footnote, with_another_table_below, with_rows_above, latest_year_first]
)
def test_marks_run_to_the_end_of_their_table_and_no_further(rows_of, ages):
    old, new = csv(rows_of(OLD)), csv(rows_of(NEW, ages=ages))
    assert_right(mc.read(new, recipe=made_on(old, MATRIX)), NEW, ages=ages)
    assert is_same_layout(layout_of(sheets_of(old)), layout_of(sheets_of(new)))


def test_a_range_that_was_stopped_on_purpose_stays_so():
    recipe = made_on(csv(matrix(OLD)), marks("A12:A31 age", "B1:F1 year", "B12:F31 q"))
    for rows in (matrix(OLD), with_rows_above(NEW)):
        assert_right(mc.read(csv(rows), recipe=recipe), range(2010, 2015), ages=range(60, 80))


def side_by_side(years):
    return [[*men, *women[1:]] for men, women in zip(matrix(years), matrix(years, "female"), strict=True)]


def one_above_the_other(years):
    return [["V1"], *long(years), [], ["V2"], *long(years, "female")]


def in_halves(years):
    return [*long(years), *long(years, "female")[1:]]


def sexes_under_each_year(years):
    rows = [[age, *(q(age, year, sex) for year in years for sex in ("male", "female"))] for age in AGES]
    return [["", *(cell for year in years for cell in (year, ""))], ["zz", *["k", "w"] * len(years)], *rows]


SIDE_BY_SIDE = [*marks("A2:A age", "B1:U1 year", "B2:K q", sex="male"), *marks("L2:U q", sex="female")]


@pytest.mark.parametrize(
    ("rows_of", "its_marks"),
    [
        (side_by_side, SIDE_BY_SIDE),
        (
            one_above_the_other,
            marks("A3:A402 year", "B3:B402 age", "C3:C402 q", sex="male")
            + marks("A406:A year", "B406:B age", "C406:C q", sex="female"),
        ),
        (in_halves, marks("A2:A year", "B2:B age", "C2:C401 q", sex="male") + marks("C402:C q", sex="female")),
        (
            sexes_under_each_year,
            marks("A3:A age", "B1:U1 year")
            + [
                {"cells": f"{letter}3:{letter}", "role": "q", "sex": ("male", "female")[number % 2]}
                for number, letter in enumerate("BCDEFGHIJKLMNOPQRSTU")
            ],
        ),
    ],
)
def test_each_block_follows_its_own_table(rows_of, its_marks):
    data = mc.read(csv(rows_of(NEW)), recipe=made_on(csv(rows_of(OLD)), its_marks))
    assert_right(data, NEW, ("male", "female"))
    assert not RECIPE_MISFIT.among(data.notes)


def test_a_column_that_moved_is_followed_and_a_new_one_is_named():
    recipe = made_on(csv(long(OLD)), marks("A2:A year", "B2:B age", "C2:C q"))
    rows = [[year, age, "d" if value == "c" else 2 * value, value] for year, age, value in long(NEW)]
    data = mc.read(csv(rows), recipe=recipe)
    assert_right(data, NEW)
    assert RECIPE_MISFIT.among(data.notes)


def test_a_further_region_is_read_but_not_a_total():
    def regions(*names):
        rows = [[2019, age, *(q(age, 2019) * (1 + n / 10) for n in range(len(names)))] for age in AGES]
        return csv([["a", "b", *names], *rows])

    recipe = made_on(regions("Norte", "Sur"), marks("A2:A year", "B2:B age", "C2:D q"))
    data = mc.read(regions("Norte", "Sur", "Este", "Total"), recipe=recipe)
    assert {population.name for population in data.populations} == {"Norte", "Sur", "Este"}


@pytest.mark.parametrize("rows_of", [matrix, sexes_under_each_year])
def test_the_readers_own_guess_serves_the_next_file_unasked(rows_of):
    def headed(years):
        words = {"zz": "Age", "k": "Males", "w": "Females"}
        return csv([["qx"], *([words.get(cell, cell) for cell in row] for row in rows_of(years)), ["Source: us"]])

    reading = Reading(ReadOptions())
    reading.read((headed(OLD),))
    recipe = made_on(headed(OLD), [mark for _, mark in guessed_marks(reading.layouts)])
    np.testing.assert_array_equal(mc.read(headed(NEW), recipe=recipe).q, mc.read(headed(NEW)).q)


def a_block_a_year(years):
    return [row for year in years for row in ([f"Year {year}"], *by_age(year), [])]


@pytest.mark.parametrize(
    ("rows", "its_marks"),
    [
        (matrix(NEW), MATRIX),
        (long(NEW), marks("A2:A401 year", "B2:B401 age", "C2:C401 q")),
        (a_block_a_year(NEW), marks("A3:A429 age", "B3:B429 q")),
    ],
)
def test_a_recipe_with_no_origin_asks_whether_to_read_on(rows, its_marks):
    data, asked = accepting(csv(rows), recipe={"marks": its_marks})
    assert asked == ["ranges"]
    assert_right(data, NEW)
    assert_right(mc.read(csv(rows), recipe={"marks": its_marks}, ranges="as-marked"), OLD)


def test_a_recipe_with_no_origin_reads_its_own_file_unasked_and_refuses_to_mix_blocks():
    assert_right(mc.read(csv(with_a_total_and_a_footnote(OLD)), recipe={"marks": MATRIX}), OLD)
    with pytest.raises(mc.DataError) as refusal:
        mc.read(csv(side_by_side(NEW)), recipe={"marks": SIDE_BY_SIDE})
    assert not isinstance(refusal.value, mc.NeedsAnswer)


def test_numbers_above_the_marks_are_mentioned():
    data = mc.read(csv(long(OLD)), recipe={"marks": marks("A4:A year", "B4:B age", "C4:C q")})
    assert any("C4:C" in note for note in data.notes)


def test_nested_labels_are_read_from_one_marked_column():
    rows = [["", "qx"]]
    for sex in ("male", "female"):
        rows.append([f"{sex}s"])
        for age in AGES:
            rows += [[f"{age} years"], *([year, q(age, year, sex)] for year in OLD)]
    assert_right(mc.read(csv(rows), recipe={"marks": marks("A2:A age", "B2:B q")}), OLD, ("male", "female"))


def yearly(years):
    return workbook({"Cover": [["Our tables"]]} | {f"T{year}": by_age(year) for year in years})


@pytest.mark.parametrize("types_years", [False, True])
def test_later_sheets_are_read_and_skipped_ones_are_named(types_years):
    its_marks = [
        mark | {"sheet": f"T{year}"}
        for year in (2017, 2018)
        for mark in marks("A2:A age", "B2:B q", year=year if types_years else None)
    ]
    later = yearly([2017, 2018, 2019, 2020])
    data = mc.read(later, recipe=made_on(yearly([2017, 2018]), its_marks))
    assert_right(data, range(2017, 2021))
    assert any("Cover" in note for note in data.notes) and not RECIPE_MISFIT.among(data.notes)
    assert_right(mc.read(yearly([2018, 2019]), recipe=made_on(yearly([2017, 2018]), its_marks)), [2018, 2019])

    data, asked = accepting(later, recipe={"marks": its_marks})
    assert asked == ["ranges"]
    assert_right(data, range(2017, 2021))


def test_a_series_of_sheets_that_was_marked_in_part_stays_so():
    its_marks = [mark | {"sheet": "T2018"} for mark in marks("A2:A age", "B2:B q")]
    data = mc.read(yearly([2017, 2018, 2019]), recipe=made_on(yearly([2017, 2018]), its_marks))
    assert_right(data, [2018])
    assert "T2019" in RECIPE_MISFIT.among(data.notes)[0]


def test_what_was_typed_is_asked_again_for_another_file_only():
    old = csv([["Spain, men, 2019"], *by_age(2019)], "es.csv")
    recipe = made_on(old, marks("A3:A age", "B3:B q", population="Spain", sex="male", year=2019))
    assert mc.read(old, recipe=recipe).labels == mc.read(old, recipe={"marks": recipe["marks"]}).labels

    new = csv([["Portugal, women, 2021"], *by_age(2021, "female")], "pt.csv")
    data, asked = accepting(new, recipe=recipe)
    assert asked == ["relabel", "sex", "year"] and data.populations[0][:2] == ("Portugal", "female")
    assert_right(data, [2021], ("female",))
    told = mc.read(new, recipe=recipe, relabel={"Spain": "Azores"}, sex="total", year=2020)
    assert (*told.populations[0][:2], told.years[0]) == ("Azores", "total", 2020)


def test_the_next_edition_keeps_its_name_and_moves_on_a_year():
    recipe = made_on(csv(by_age(2019), "x2.csv"), marks("A2:A age", "B2:B q", population="L'Aquila", year=2019))
    data, asked = accepting(csv(by_age(2020), "x3.csv"), recipe=recipe)
    assert asked == ["relabel", "year"] and data.populations[0].name == "L'Aquila"
    assert_right(data, [2020])
