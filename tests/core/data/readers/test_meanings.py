"""What a table's numbers mean is read from the file's own evidence, or asked about."""

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from tests.support.random_meanings import (
    AGES,
    random_schedule,
    random_surface,
    rows_of,
    text_file,
    true_q,
    witness_columns,
    workbook,
)
from tests.support.reading import accepting

X = AGES[:101]
Q = true_q(X)
M = Q / (1 - Q / 2)
(LX,) = witness_columns("lx", Q)


def table(*titles, age="Age", **columns):
    return text_file(rows_of(titles or ["Males 2019"], [(age, X), *columns.items()]))


def q_at(data, ages, year=2019):
    (row,) = range(len(data.populations))
    return data.q[row, list(data.years).index(year), np.searchsorted(data.ages, ages)]


def assert_true(data, rtol=1e-3):
    np.testing.assert_allclose(q_at(data, [50, 65, 90]), true_q(np.array([50, 65, 90])), rtol=rtol)


def codes(data):
    return {note.code for note in data.notes}


@pytest.mark.parametrize("seed", range(40))
def test_a_random_schedule_is_read_rightly_or_asked_about(seed):
    written = random_schedule(seed)
    data, asked = accepting(written.file)
    if written.is_decidable or not ("measure" in asked or "q-or-m-unsure" in codes(data)):
        expected = true_q(np.array([65, 90]))
        np.testing.assert_allclose(q_at(data, [65, 90]), expected, rtol=2e-3, err_msg=written.about)


@pytest.mark.parametrize("seed", range(20))
def test_random_years_are_read_rightly(seed):
    written = random_surface(seed)
    data, _ = accepting(written.file)
    assert q_at(data, 65, 2019) == pytest.approx(true_q(65), rel=1e-4), written.about


@pytest.mark.parametrize(
    "file",
    [
        table(qx=Q),
        table(qx=Q, lx=LX, mx=M, ex=witness_columns("ex", Q)[0]),
        table(qx=Q, ex=witness_columns("ex", Q)[0] - 0.5),
        table("Death rates, males, 2019", value=M),
        table("Risk of death, males, 2019", "Units: Deaths per 1000 inhabitants", value=1000 * Q),
        table("National life table, males, 2019", age="Age last birthday", qx=Q),
        table(age="Age last birthday", deaths=1e6 * M, exposure=np.full(101, 1e6)),
    ],
)
def test_a_file_that_says_what_it_is_gets_no_question_and_no_warning(file):
    data = mc.read(file)
    assert_true(data)
    assert {note.severity for note in data.notes} <= {"note"}


@pytest.mark.parametrize(
    ("file", "option"),
    [
        (table(qx=M, lx=LX), "measure"),
        (table(mx=Q, ex=witness_columns("ex", Q)[0]), "measure"),
        (table(qx=M, mx=Q), "columns"),
        (table("Riesgo de fallecer 2019", "Unidades: deaths per 1000 inhabitants", value=1000 * Q), "measure"),
        (table(qx=Q, deaths=1e6 * Q, lives=np.full(101, 1e6)), "columns"),
        (table(qx=Q, deaths=7e5 * M, exposure=np.full(101, 1e6)), "columns"),
        (table(qx=true_q(X, start=-0.5), ex=witness_columns("ex", Q)[0]), "age_basis"),
        (table("Males 2019", age="Age nearest birthday", mx=-np.log1p(-true_q(X, start=-0.5))), "age_basis"),
    ],
)
def test_a_contradiction_is_asked_about_with_the_proposal_that_ends_it(file, option):
    data, asked = accepting(file)
    assert asked == [option]
    assert_true(data, rtol=4e-3)
    assert mc.values(data)["life_expectancy"].item() == pytest.approx(
        witness_columns("ex", true_q(AGES))[0][65], abs=0.03
    )


def test_survivors_that_no_reading_explains_are_a_question():
    assert accepting(table(qx=0.85 * Q, lx=LX))[1] == ["unusual"]


def test_each_sheet_gets_its_own_measure():
    sheets = {
        name: rows_of(["Males 2019"], [("Age", X), ("Zork", values)]) for name, values in (("Wug", Q), ("Dax", M))
    }
    with pytest.raises(mc.NeedsAnswer) as asked:
        mc.read(workbook(sheets))
    assert asked.value.proposal == {"Wug": "q", "Dax": "m"}


def test_observed_counts_are_kept_and_a_tables_own_are_not():
    deaths, exposure = witness_columns("counts", Q)
    kept = mc.read(table(qx=Q, lx=LX, **{"Seen (dx)": deaths, "Mean (px)": exposure}))
    np.testing.assert_array_equal([kept.deaths[0, 0], kept.exposure[0, 0], kept.q[0, 0]], [deaths, exposure, Q])
    own = {"Deaths": (LX * Q).round(), "Person years": (LX * (1 - Q / 2)).round()}
    assert mc.read(table(qx=Q, lx=LX, **own)).deaths is None
    assert mc.read(table(qx=Q, zork=own["Deaths"], blip=own["Person years"])).deaths is None


def test_counts_by_the_age_reached_lose_no_death():
    lives = np.full(101, 1e6)
    deaths = np.round(-np.log1p(-true_q(X, start=-0.5)) * lives) * (X < 99)
    data = mc.read(table(age="Age reached in the year", deaths=deaths, exposure=lives))
    assert data.deaths.sum() == pytest.approx(deaths.sum())
    assert data.m[0, 0, 65] == pytest.approx(-np.log1p(-Q[65]), rel=1e-3)


def test_the_answer_on_ages_goes_before_the_words():
    file = table(age="Age (ALB)", qx=Q)
    assert "ages-moved" in codes(mc.read(file))
    assert_true(mc.read(file, age_basis={"file.csv": "exact"}))


def test_ages_on_31_december_are_kept_with_a_warning():
    file = table(age="Leeftijd (op 31 december)", qx=true_q(X, start=-0.5))
    assert "ages-at-year-end" in codes(mc.read(file))
    assert_true(mc.read(file, age_basis="reached"))


def views(loading):
    period = [(year, true_q(X, year)) for year in range(2000, 2020)]
    cohort = [(year, loading * true_q(X, year + X)) for year in range(1950, 1960)]
    return workbook(
        {
            "period": rows_of(["qx, males"], [("Age", X), *period]),
            "cohort": rows_of(["qx, males, by year of birth"], [("Age", X), *cohort]),
        }
    )


def test_period_and_cohort_sheets_are_one_table_if_they_agree():
    data = mc.read(views(1))
    assert [q_at(data, 65, year) for year in (2000, 2024)] == pytest.approx([true_q(65, 2000), true_q(65, 2024)])
    data, asked = accepting(views(1.1))
    assert asked == ["unusual"] and len(data.populations) == 2


def test_the_two_forms_of_one_table_in_one_file_give_the_same_rates():
    forms = {"ANB": Q, "ALB": true_q(X, start=0.5)}
    by_column = table(**{f"qx {form}": q for form, q in forms.items()})
    by_row = pd.concat(
        pd.DataFrame({"name": f"Scheme {form}", "year": 2019, "age": X, "qx": q}) for form, q in forms.items()
    )
    for source in (by_column, by_row):
        assert mc.read(source).q[:, 0, 65] == pytest.approx([Q[65], Q[65]], rel=1e-3)


def test_counts_on_another_sheet_show_up_a_wrong_header():
    deaths, exposure = witness_columns("counts", Q)
    sheets = {
        "Rates": rows_of(["2019"], [("Age", X), ("qx", M)]),
        "Counts": rows_of(["2019"], [("Age", X), ("deaths", deaths), ("exposure", exposure)]),
    }
    data, asked = accepting(workbook(sheets))
    assert asked == ["measure"]
    assert_true(data, rtol=2e-3)


@pytest.mark.parametrize("header", ["Deaths per 1000 survivors", "Chance of death", "M"])
def test_loose_words_over_a_lone_schedule_are_a_question(header):
    assert accepting(table("2019", **{header: 1000 * Q}))[1][0] == "measure"


@pytest.mark.parametrize("mark", [",", "."])
def test_rates_per_100_000_may_have_a_thousands_mark(mark):
    written = [f"{rate:,.0f}".replace(",", mark) for rate in 1e5 * Q]
    assert mc.read(table(**{"qx per 100 000": written})).q[0, 0] == pytest.approx(Q.round(5))


def test_rates_per_100_000_may_have_three_decimals():
    assert_true(mc.read(table(**{"qx per 100 000": [f"{rate:.3f}" for rate in 1e5 * Q]})))
