"""A value is continuous in the date of birth, unless its table or its Study goes by the year."""

import json

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from tests.core.pensions.direct import book_of
from tests.support.records import table_csv

DAY = "2025-06-30"
BIRTHS = pd.date_range("1959-12-29", "1960-01-03").strftime("%F")


def daily_changes(basis, life="birth", **options):
    others = {"birth": "1955-05-05", "reversion": 1.0} if life == "spouse_birth" else {}
    book = book_of(*({"frequency": 12, **others, life: birth} for birth in BIRTHS))
    return np.diff(np.log(mc.value_book(book, basis, DAY, 0.02, **options).policies()["value"]))


def improving(name="standard.csv"):
    return mc.read_basis((name, table_csv(improvement=0.02)[1]), base_year=2020, formula="compound")


@pytest.mark.parametrize("life", ["birth", "spouse_birth"])
def test_new_years_day_is_a_day_like_any_other(forecast, life):
    own_table = mc.own_table(mc.simulate_records(), forecast)
    for basis in (forecast, improving(), own_table, mc.rating_factors(mc.simulate_records(), forecast, by="amount")):
        exact, by_year = (daily_changes(basis, life, calendar=calendar) for calendar in (None, "birth-year"))
        assert np.ptp(exact) < 0.02 * exact.mean() and by_year[2] > 10 * by_year[1]


def test_each_year_of_age_is_split_between_its_two_calendar_years():
    basis, ages = improving(), np.arange(65, 111)
    q = 0.75 * basis.q("male", ages, 1960 + ages) + 0.25 * basis.q("male", ages, 1961 + ages)
    alive = np.cumprod([1, *(1 - q)])
    expected = np.interp(0.75 + np.arange(46), np.arange(47), alive).sum() / np.interp(0.75, [0, 1], alive[:2])
    assert mc.value_pension(basis, member="male", age=65.75, year=2026, interest=0).total == pytest.approx(expected)


def test_a_table_by_year_of_birth_is_taken_as_it_is_and_says_so(tmp_path):
    basis = improving()
    cells = [
        ("M", birth, age, basis.q("male", age, birth + age)) for birth in range(1950, 1966) for age in range(50, 111)
    ]
    laid_out = mc.read_basis(pd.DataFrame(cells, columns=["sex", "year of birth", "age", "qx"]))
    mc.save_basis(laid_out, tmp_path / "saved.zip")
    for table in (laid_out, mc.read_basis(tmp_path / "saved.zip"), improving("PER2020.csv")):
        np.testing.assert_allclose(daily_changes(table), daily_changes(basis, calendar="birth-year"), rtol=1e-6)
        np.testing.assert_allclose(daily_changes(table, calendar="exact"), daily_changes(basis), rtol=1e-6)
        assert "rates-by-birth-year" in [
            note.code for note in mc.value_book(book_of({"birth": BIRTHS[0]}), table, DAY, 0).notes
        ]


def test_a_study_that_release_1_1_wrote_keeps_the_year_of_birth():
    today = mc.Study(data="usa", book="sample", pricing={"date": DAY})
    assert mc.Study.from_json(today.to_json()).pricing.calendar is None
    assert today.but(pricing={"date": DAY}).pricing.calendar is None
    old = json.loads(today.to_json())
    del old["risk_margin"], old["pricing"]["calendar"]
    assert mc.Study.of(old).pricing.calendar == "birth-year"
    assert mc.Study.from_json(mc.Study.of(old).but(horizon=5).to_json()).pricing.calendar == "birth-year"
