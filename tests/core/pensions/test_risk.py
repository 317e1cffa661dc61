"""Paths, chance, the one-year view, other bases and the waterfall."""

import numpy as np
import pytest

import mortality_core as mc
from benchmarks.pensions import grouping_error
from tests.support.books import PLAIN, SULT, book_file, random_book
from tests.support.records import table_csv

DAY = "2024-12-31"


def standard(improvement):
    return mc.read_basis(table_csv(improvement=improvement), base_year=2025, formula="compound")


@pytest.mark.parametrize("day", [DAY, "2025-05-20"])
def test_grouped_paths_are_those_of_each_policy(forecast, day):
    for book in (mc.read_book(random_book(400, seed=1)), mc.simulate_book(3000)):
        assert grouping_error(mc.value_book(book, forecast, day, 0.02), paths=200, checked=8) < 5e-5


def test_one_life_has_the_paths_of_the_unit_annuity(forecast):
    unit = mc.values(forecast, age=65, cohort=True, risk=True, paths=1000).iloc[0]
    pension = mc.value_pension(forecast, member="male", age=65)
    trend, shock = pension.simulate(1000)["trend"].quantile(0.995), pension.risk(200)["quantile_99_5"].iloc[-1]
    assert (trend, shock) == pytest.approx((unit["annuity_due_99_5"], unit["annuity_due_shocked"]), rel=1e-5)


def test_one_life_has_the_one_year_view_of_the_unit_annuity():
    forecast = mc.forecast("lc-svd", mc.load("usa").select(sex="male", ages=(60, 89), years=(1995, 2019)))
    table = mc.value_pension(forecast, age=65).risk(200, one_year=200).set_index("source")
    unit = mc.stress(forecast, age=65, one_year=200)["annuity_due"].iloc[-1]
    assert table.loc["one year", "quantile_99_5"] == pytest.approx(unit, rel=1e-5)
    assert 0 < table.loc["one year", "margin"] < table.loc["trend", "margin"]
    older = mc.value_pension(mc.Basis(forecast).adjusted(1, 2), age=63).risk(200, one_year=200)
    assert older["quantile_99_5"][3] == pytest.approx(unit, rel=1e-5)


def test_chance_has_the_textbook_variance():
    """Var = (A at twice the force of interest - A²) / d²."""
    first, second = (mc.values(SULT, age=65, interest=i)["insurance"].item() for i in (0.05, 1.05**2 - 1))
    deviation = np.sqrt(second - first**2) / (0.05 / 1.05)
    assert np.sqrt(mc.value_pension(SULT, age=65, interest=0.05)._value.variances[0]) == pytest.approx(deviation)
    many = mc.read_book(book_file(*["M,65,1,1"] * 10_000, header="sex,age,amount,frequency"))
    value = mc.value_book(many, SULT, DAY, 0.05)
    paths = value.simulate(4000)["chance"]
    assert paths.std() == pytest.approx(100 * deviation, rel=0.04)
    assert paths.mean() == pytest.approx(value.total, abs=4 * 100 * deviation / 4000**0.5)


@pytest.mark.parametrize("seed", range(12))
def test_drawn_deaths_have_the_mean_and_variance_of_the_formula(seed):
    value = mc.value_book(mc.read_book(random_book(2, seed)), SULT, DAY, 0.02)
    paths, deviation = value.simulate(20_000)["chance"], np.sqrt(value._value.variances.sum())
    assert paths.mean() == pytest.approx(value.total, abs=4 * deviation / 20_000**0.5)
    assert paths.std() == pytest.approx(deviation, rel=0.08)


def test_size_takes_chance_away_and_leaves_the_trend(forecast):
    small, large = (mc.value_book(mc.simulate_book(n), forecast, DAY, 0.02).risk(1000) for n in (100, 10_000))
    trend, chance = (large["margin_share"] / small["margin_share"])[:2]
    assert trend == pytest.approx(1, abs=0.15) and chance == pytest.approx(0.1, abs=0.03)


def test_a_table_has_chance_alone():
    value = mc.value_pension(SULT, age=65)
    assert value.risk()["source"].tolist() == ["chance", "20% shock"]
    with pytest.raises(mc.MortalityError, match="Makeham"):
        value.risk(one_year=200)


def test_each_step_of_the_waterfall_holds_its_own_change_alone():
    book = mc.read_book(book_file(PLAIN[0], PLAIN[2]))
    start = mc.value_book(book, standard(0.01), DAY, 0.02)
    cases = {
        "base table": (standard(0.01).adjusted(0.9), 0.02),
        "improvements": (standard(0.02), 0.02),
        "interest": (standard(0.01), 0.01),
    }
    for step, (basis, interest) in cases.items():
        end = mc.value_book(book, basis, DAY, interest)
        changes = end.change_from(start).set_index("step")["change"]
        assert changes[step] == pytest.approx(end.total - start.total) and changes[step] > 1000
        assert changes.drop(step).abs().max() < 1e-6
    steps = mc.value_book(book, standard(0.02).adjusted(0.9), DAY, 0.01).change_from(start)
    on_the_way = [mc.value_book(book, standard(rate).adjusted(0.9), DAY, 0.02).total for rate in (0.01, 0.02)]
    assert steps["value"][1:3].tolist() == pytest.approx(on_the_way)


def test_a_basis_that_lacks_a_life_says_so_everywhere(forecast):
    book = mc.read_book(book_file(*PLAIN, "A4,M,1950-01-01,9000,,0,12,1999-01-01,0.5"))
    whole = mc.value_book(book, SULT, DAY, 0.02)
    with pytest.warns(mc.MortalityWarning, match="1 of 4.*spouse.*40.*row 5"):
        part, beside = mc.value_book(book, forecast, DAY, 0.02), whole.beside({"forecast": forecast})
    assert part.left_out()["id"].tolist() == ["A4"] and "leaving out 1" in repr(part)
    assert part.warnings[0].code == "policies-left-out" and part.warnings[0] in beside.attrs["warnings"]
    assert beside["policies"].tolist() == [4, 3] and np.isnan(beside["change"][1])
    dropped = part.change_from(whole).set_index("step")["change"]["policies dropped"]
    assert dropped == pytest.approx(-whole.policies()["value"][3])


def test_observed_rates_hold_with_a_warning():
    data = mc.load("usa").select(years=(2010, 2019))
    with pytest.warns(mc.MortalityWarning, match="2019"):
        pension = mc.value_pension(data, member="male", age=65, year=2026)
    assert [(warning.code, warning.concerns.years) for warning in pension.warnings] == [("basis-ends-early", (2019,))]
    assert pension.total == pytest.approx(mc.values(data, age=65)["annuity_due"][0])


def test_an_own_table_with_groups_values_each_group_on_its_own_rates(forecast):
    own_table = mc.own_table(mc.simulate_records(), forecast, by="staff", method="glm")
    book = mc.simulate_book(300)
    whole = mc.value_book(book, own_table, DAY, 0.02)
    for staff, value in whole.by("staff")[["staff", "value"]].itertuples(index=False):
        alone = mc.read_book(book.to_frame().query(f"staff == '{staff}'"))
        assert mc.value_book(alone, own_table, DAY, 0.02, population=staff).total == pytest.approx(value)
    assert whole.risk(200)["margin"].min() > 0
    with pytest.raises(mc.MortalityError, match="staff"):
        mc.value_book(mc.read_book(book_file(*PLAIN)), own_table, DAY, 0.02)
