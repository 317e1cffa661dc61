"""A book on a select table."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.actuarial.bases.standard import StandardTable
from tests.core.pensions.direct import book_of, makeham_q, survival
from tests.support.books import SULT
from tests.support.findings import codes
from tests.support.shared import shared

DAY = "2025-12-31"
SHARES = (0.4, 0.6, 0.8)


def table(first_ultimate_age=40):
    cells = [("ultimate", age, 0, makeham_q(age)) for age in range(first_ultimate_age, 131)]
    for year, share in enumerate(SHARES):
        cells += [("select", age, year + 1, share * makeham_q(age + year)) for age in range(40, 91)]
    frame = pd.DataFrame(cells, columns=["kind", "age", "step", "value"]).assign(sex="")
    return mc.Basis._of(StandardTable("Select", frame))


SELECT = table()


def selected_at(entry_age):
    return lambda age: makeham_q(age) * (SHARES[age - entry_age] if 0 <= age - entry_age < 3 else 1)


def annuity(age, q, start=0):
    alive = survival(age, q)
    return sum(alive(t) * 1.02**-t for t in range(start, 100))


def value(basis=SELECT, **policy):
    return mc.value_book(book_of(policy), basis, DAY, 0.02)


@pytest.mark.parametrize("years", range(5))
@pytest.mark.parametrize("column", ["purchase_date", "start_date"])
def test_on_an_anniversary_the_rates_are_the_tables_own(years, column):
    result = value(age=70 + years, **{column: f"{2025 - years}-12-31"})
    assert result.total == pytest.approx(annuity(70 + years, selected_at(70))) and not result.warnings


def test_the_purchase_goes_before_the_start_and_a_selection_may_lie_ahead():
    bought = value(age=70, purchase_date="2024-12-31", start_date="2029-12-31")
    assert bought.total == pytest.approx(annuity(70, selected_at(69), start=4))
    assert value(age=70, start_date="2029-12-31").total == pytest.approx(annuity(70, selected_at(74), start=4))


def test_a_life_selected_between_birthdays_lies_between_those_selected_on_them():
    expected = 0.75 * annuity(71.25, selected_at(70)) + 0.25 * annuity(71.25, selected_at(71))
    assert value(age=71.25, purchase_date="2024-12-31").total == pytest.approx(expected)


@pytest.mark.parametrize("age", [70, 70.5, 70.999])
def test_a_day_more_since_selection_lowers_the_value_a_little(age):
    days = [str(date(2025, 12, 31) - timedelta(days)) for days in range(1500)]
    book = book_of(*({"age": age, "purchase_date": day} for day in days))
    values = mc.value_book(book, SELECT, DAY, 0.02).policies()["value"].to_numpy()
    steps = np.diff(values) / values[1:]
    assert steps.max() < 1e-12 and steps.min() > -5e-5
    assert values[-1] == pytest.approx(annuity(age, makeham_q))


def test_a_spouse_and_a_life_with_no_date_take_the_ultimate_rates():
    member, spouse = survival(70, selected_at(70)), survival(66)
    expected = sum((member(t) + 0.6 * (1 - member(t)) * spouse(t)) * 1.02**-t for t in range(100))
    assert value(age=70, purchase_date=DAY, spouse_age=66, reversion=0.6).total == pytest.approx(expected)
    undated = value(age=70)
    assert undated.total == pytest.approx(annuity(70, makeham_q)) and codes(undated.warnings) == ["no-selection-date"]


def test_a_stated_policy_year_serves_the_lives_with_no_date():
    basis = table()
    basis._rates.policy_year = 2
    result = value(basis, age=71)
    assert result.total == pytest.approx(annuity(71, selected_at(70))) and not result.warnings


def test_a_life_younger_than_the_ultimate_rates_has_its_select_ones():
    result = value(table(first_ultimate_age=43), age=40, purchase_date=DAY)
    assert result.total == pytest.approx(annuity(40, selected_at(40))) and not result.warnings


def test_adjustments_stresses_chance_and_the_waterfall_keep_the_selection():
    policy = {"age": 71.25, "purchase_date": "2024-12-31"}
    result, lighter = value(**policy), value(SELECT.adjusted(0.8), **policy)
    assert result.stress(level_shock=-0.2)["value"][1] == pytest.approx(lighter.total)
    assert value(SELECT.adjusted(age_shift=2), **policy).total == pytest.approx(value(**policy | {"age": 73.25}).total)
    assert result.simulate(20_000)["chance"].mean() == pytest.approx(result.total, rel=0.007)
    for old, new in ((value(SULT, **policy), result), (result, value(SULT, **policy))):
        steps = new.change_from(old).set_index("step")["change"]
        assert steps["base table"] == pytest.approx(new.total - old.total)


def test_the_trends_paths_centre_on_a_mixture(monkeypatch):
    book = book_of({"age": 71.25, "purchase_date": "2024-12-31"}, {"age": 60, "purchase_date": DAY})
    result = mc.value_book(book, SELECT, DAY, 0.02)
    monkeypatch.setattr(StandardTable, "is_uncertain", True)
    monkeypatch.setattr(StandardTable, "gaps", lambda _, paths: lambda row, ages, years: np.zeros((paths, len(ages))))
    assert result.simulate(200)["trend"].tolist() == pytest.approx([result.total] * 200, rel=1e-6)


def test_the_sample_a_year_after_its_issue():
    folder = shared("samples/open")
    book, basis = mc.read_book(folder / "select-book.csv"), mc.read_basis(folder / "select.csv")
    assert mc.value_book(book, basis, DAY, 0.02).total == pytest.approx(12.5001, abs=1e-4)
