"""Rival columns, sexes under unknown labels, logarithms, triangles and other disguises of one known table."""

import json

import numpy as np
import pytest

import mortality_core as mc
from mortality_core.data.readers.answers import ReadOptions
from mortality_core.data.readers.recipes.fitting import as_stored
from tests.support.reading import accepting
from tests.support.small_files import xtbml

X = np.arange(101)
M = 0.0003 + 2e-5 * np.exp(0.098 * (X + 0.5)) + 0.004 * (X == 0)
Q, WOMENS_Q = 1 - np.exp(-M), 1 - np.exp(-0.6 * M)
E = np.round(1e6 * np.exp(-0.7 * np.cumsum(M))) + 0.3
D = np.round(E * M)
HALF = np.round(D / 2)


def rows(*columns):
    return "\n".join(";".join(map(str, row)) for row in zip(*np.broadcast_arrays(*columns), strict=True))


def file(*lines, name="table 2019.csv"):
    return name, "\n".join(lines).encode()


def q65(data):
    return data.q[:, -1, list(data.ages).index(65)].tolist()


def warnings_of(data):
    return [note.code for note in data.notes if note.severity != "note"]


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("Deaths (amounts);Exposure (amounts);Exposure (lives);Actual deaths", (4.1 * D, 5 * E, E, D)),
        ("Exposure;Claims;Sum at risk;Claim amount", (E, D, 5e4 * E, 4e4 * D)),
        ("Odotetut;Havaitut;Exposure", (1.2 * E * M, D, E)),
        ("Population start;Population mean;Deaths", (np.round(1.05 * E), E, D)),
    ],
)
def test_rival_counts_are_a_question_that_proposes_the_observed_lives(header, columns):
    data, asked = accepting(file(f"Age;{header}", rows(X, *columns)))
    assert (asked, warnings_of(data)) == (["columns"], [])
    assert data.m.ravel() == pytest.approx(D / E)


def causes(**shares):
    return ["Age;Cause;Deaths;Population", *(rows(X, name, np.round(share * D), E) for name, share in shares.items())]


@pytest.mark.parametrize(
    ("code", "lines"),
    [
        ("rival-left-out", ["Age;qx;Loaded", rows(X, Q, 0.8 * Q)]),
        ("rival-left-out", ["Age;Exposure;Deaths;Model", rows(X, E, D, 1.2 * E * M)]),
        ("counts-are-amounts", ["Age;Deaths amounts;Exposure", rows(X, 2 * D, E)]),
        ("sex-unsure", ["Age;qx Kiume;qx Kike", rows(X, Q, WOMENS_Q)]),
        ("values-unsure", ["Age;qx", rows(X[:98], Q[:98]), rows(X[98:], "yok")]),
        ("causes-unsure", causes(Cancer=0.3, Lung_cancer=0.1, Other=0.7)),
        ("causes-unsure", causes(Cancer=0.3, Heart=0.4)),
        ("causes-unsure", causes(Cancer=0.4)),
        ("headcount-unsure", ["Period;Age;Deaths;Population", rows("2017-2019", X, 3 * D, E)]),
        ("headcount-unsure", ["Age;Deaths;Population 31 December", rows(X, D, E)]),
        ("ages-at-year-end", ["Wiek na koniec roku;qx", rows(X, Q)]),
        ("q-or-m-unsure", ["Age;Taux de mortalité", rows(X, M)]),
    ],
)
def test_a_reading_in_doubt_has_a_warning(code, lines):
    assert warnings_of(mc.read(file(*lines))) == [code]


@pytest.mark.parametrize(
    "lines",
    [
        ["Age;qx;qx per 1000", rows(X, Q, np.round(1000 * Q, 1))],
        ["Age;qx;qx lower;qx upper", rows(X, Q, 0.9 * Q, 1.1 * Q)],
        ["Age;Exposure;Expected deaths;Actual", rows(X, E, 1.2 * E * M, D)],
        ["Age;qx", rows(X[:98], Q[:98]), rows(X[98:], "s/d")],
        ["Age;qx", rows(["0週", "1", "2", "2月", "3", "6"], 0.0003), rows(X, Q)],
        ["Age;log mx", rows(X, np.log(M))],
        ["Age;log10 mx", rows(X, np.log10(M))],
        ["Age;logit qx", rows(X, np.log(Q / (1 - Q)))],
        ["Age;Deaths;Exposure", rows([f"{x}-{x + 4}岁" for x in X[:-1:5]], 5 * D[:-1:5], 5 * E[:-1:5]), rows(X, D, E)],
        ["qx", "Age;2017¹;2018 a);2019[2]", rows(X, 1.04 * Q, 1.02 * Q, Q)],
        [
            "Year;Age;Syntymavuosi;Deaths;Exposure",
            rows(2019, X, 2019 - X, HALF, 0.51 * E),
            rows(2019, X, 2018 - X, D - HALF, 0.49 * E),
        ],
        causes(Cancer=0.3, Other=0.7),
    ],
)
def test_a_table_that_says_what_it_is_needs_no_question_or_warning(lines):
    data = mc.read(file(*lines))
    assert (q65(data), warnings_of(data)) == (pytest.approx([Q[65]], rel=1e-3), [])


@pytest.mark.parametrize(
    ("questions", "lines"),
    [
        ([], ["G (1=female, 2=male);Age;qx", rows(1, X, WOMENS_Q), rows(2, X, Q)]),
        (["columns"], ["G;Age;qx", rows(1, X, Q), rows(2, X, WOMENS_Q)]),
        (["columns", "sexes"], ["Jinsia;Age;qx", rows("Kike", X, WOMENS_Q), rows("Kiume", X, Q)]),
        (["sexes"], ["Age;qx", "Men", rows(X, Q), "Women", rows(X, WOMENS_Q), "Wote", rows(X, 0.8 * Q)]),
        ([], ["Age;qx", "Мужчины и женщины", rows(X, 0.8 * Q), "Мужчины", rows(X, Q), "Женщины", rows(X, WOMENS_Q)]),
        ([], ["qx", "Age;2018;2019", "Men;ratio", rows(X, Q, Q), "Women;ratio", rows(X, WOMENS_Q, WOMENS_Q)]),
    ],
)
def test_sexes_under_codes_and_headings_are_found(questions, lines):
    data, asked = accepting(file(*lines))
    assert asked == questions
    assert [population.sex for population in data.populations[:2]] == ["male", "female"]
    assert q65(data)[:2] == pytest.approx([Q[65], WOMENS_Q[65]])


def test_smokers_are_not_taken_for_men():
    data = mc.read(file("Status;Age;qx", rows("NS", X, WOMENS_Q), rows("SM", X, Q)))
    assert (data.labels, warnings_of(data)) == (("NS", "SM"), [])


def test_lists_start_at_the_age_beside_them():
    document = {"year": 2019, "startAge": 50, "qx": Q[50:].tolist()}
    assert q65(mc.read(("basis.json", json.dumps(document).encode()))) == pytest.approx([Q[65]])
    with pytest.raises(mc.DataError):
        mc.read(("basis.json", json.dumps(document | {"max_age": 110}).encode()))


def test_row_numbers_for_ages_are_a_question():
    assert accepting(file(";qx", rows(X + 1, Q)))[1] == ["unusual"]


def test_a_smooth_matrix_that_is_ahead_of_its_years_is_by_birth():
    births = range(1950, 1991)
    cohorts = [Q * 0.985 ** np.maximum(born + X - 2020, 0) for born in births]
    data, asked = accepting(file("qx", ";".join(["Age", *map(str, births)]), rows(X, *cohorts), name="table.csv"))
    assert asked == ["years_are"]
    assert data.q[0, list(data.years).index(2020), 65] == pytest.approx(Q[65])


@pytest.mark.parametrize("header", ["Uppnådd ålder under året", "Alter (Kalenderjahr minus Geburtsjahr)"])
def test_the_age_reached_in_the_year_is_heard_in_other_languages(header):
    assert q65(mc.read(file(f"{header};qx", rows(X, Q)))) == pytest.approx([np.sqrt(Q[65] * Q[66])], rel=1e-3)


@pytest.mark.parametrize("about", [{}, {"name": "A table, ALB", "description": ""}])
def test_an_soa_table_by_age_last_birthday_is_moved_with_no_question(about):
    assert "ages-moved" in {note.code for note in mc.read(("t1.xml", xtbml(**about)), year=2019).notes}


def test_a_stored_recipe_that_stops_short_reads_what_it_marks_with_a_warning():
    recipe = {"marks": [{"cells": "A2:A82", "role": "age"}, {"cells": "B2:B82", "role": "q"}]}
    answers = as_stored(ReadOptions.of({"recipe": recipe}))
    data = mc.read(file("Age;qx", rows(X, Q)), recipe=answers.recipe, ranges=answers.ranges)
    assert (data.ages[-1], warnings_of(data)) == (80, ["recipe-stops-short"])


def test_counts_that_would_lie_in_the_future_are_by_calendar_year():
    header = ";".join(["Age", *map(str, range(1990, 1996))])
    deaths = file("Pensioners' deaths", header, rows(X, *[D] * 6), name="deaths.csv")
    exposure = file("Pensioners' exposure", header, rows(X, *[E] * 6), name="exposure.csv")
    assert mc.read(deaths, exposure).years.tolist() == list(range(1990, 1996))


def test_a_databases_coordinates_and_decimals_are_no_values():
    coordinates = [f"1.{age + 1}.1.2" for age in X]
    data = mc.read(file("Age;Element;COORDINATE;VALUE;DECIMALS", rows(X, "qx", coordinates, Q, 5)))
    assert q65(data) == pytest.approx([Q[65]])


@pytest.mark.parametrize("last", ["2021*", "2021p", "2021 г.1)"])
def test_a_provisional_year_in_a_header_of_unknown_words(last):
    data = mc.read(file("Probability of death", f"Életkor;2019;2020;{last}", rows(X, Q, Q, 0.9 * Q)))
    assert list(data.years) == [2019, 2020, 2021] and q65(data) == pytest.approx([0.9 * Q[65]])


def test_years_of_birth_under_a_header_in_two_languages():
    cells = (rows(X[60:], year, Q[60:]) for year in range(1950, 1995))
    assert min(mc.read(file("Alter / Age;Jahrgang / Génération;qx", *cells, name="table.csv")).years) >= 2010


def test_a_forms_number_in_a_footer_is_no_year():
    pages = ["MALE", "Age;qx", rows(X, Q), "FORM VT-2041", "FEMALE", "Age;qx", rows(X, WOMENS_Q)]
    data, asked = accepting(file(*pages, name="table.csv"))
    assert asked == ["year"] and sorted(q65(data)) == pytest.approx([WOMENS_Q[65], Q[65]])
