"""The oldest ages: where the given rates give way to the closure, and what it puts there."""

import numpy as np
import pytest

import mortality_core as mc
from mortality_core.checks.tables import RESTS_ON_THE_CLOSURE
from tests.support.shared import hmd, shared
from tests.support.tables import expectancy, from_rates, kannisto, one_year


def test_closure_continues_a_kannisto_curve_and_is_declared():
    table = mc.life_table(one_year(range(55, 90), m=kannisto(range(55, 90))))
    np.testing.assert_allclose(table["mx"], kannisto(range(55, 121)), rtol=1e-6)
    assert "89" in table.attrs["notes"][0]
    with pytest.raises(mc.MortalityError, match="age 55"):
        mc.values(one_year(range(55, 90), m=kannisto(range(55, 90))), age=0)
    with pytest.raises(mc.MortalityError, match="age 49"):
        mc.values(from_rates(ages=range(20, 50)), age=30)


def test_all_the_given_ages_are_used():
    m = kannisto(range(50, 111))
    changed = np.where(np.arange(50, 111) == 105, 0.1, m)
    assert (
        expectancy(one_year(range(50, 111), m=changed), age=100)
        > expectancy(one_year(range(50, 111), m=m), age=100) + 0.01
    )


def test_nearly_equal_schedules_have_nearly_equal_expectancies():
    random, m = np.random.default_rng(0), kannisto(range(55, 90))
    expectancies = [expectancy(one_year(range(55, 90), m=m * random.normal(1, 0.001, 35))) for _ in range(30)]
    assert np.ptp(expectancies) < 0.03


def test_an_open_group_keeps_its_expectancy():
    m = np.append(kannisto(range(60, 85)), 0.2)
    assert expectancy(one_year(range(60, 86), m=m, open_ended=True), age=85) == pytest.approx(5, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["lc-poisson", "lc-svd", "cfm", "m-simple", "apc", "no-change", "auto"])
def test_the_oldest_ages_rise_smoothly_whatever_the_model(world, model):
    data = world.select(populations=["SWE", "NLD", "NOR"], sex="male", years=(1970, 2019))
    forecast = mc.forecast(model, data, 31)
    table = mc.life_table(forecast, year=2050, age=80)
    q = table["qx"].to_numpy().reshape(3, -1)[:, :-1]
    steps = q[:, 6:] / q[:, 5:-1]
    assert (steps > 1).all() and (steps < 1.4).all() and (q[:, 27:30] > 0.4).all() and (q < 0.7).all()
    projected = forecast.to_frame().query("year == 2050 and 80 <= age < 85")["qx"].to_numpy().reshape(3, -1)
    np.testing.assert_allclose(q[:, :5], projected)


@pytest.mark.slow
def test_observed_rates_from_a_handful_of_deaths_give_way_too(world):
    table = mc.life_table(world.select(populations="SWE", sex="male"), year=2019, age=103)
    assert table["qx"][:-1].between(0.35, 0.7).all()


@pytest.mark.parametrize(("top", "warns"), [(90, False), (85, False), (80, True), (75, True), (70, True)])
def test_a_low_top_age_changes_little_and_is_named(spain, top, warns):
    data = spain.select(sex="female", years=(1991, 2019), ages=(0, top))
    values = mc.values(mc.forecast("cfm", data), cohort=True)
    assert values["life_expectancy"][0] == pytest.approx(26.1, abs=0.5)
    assert bool(RESTS_ON_THE_CLOSURE.among(values.attrs["warnings"])) == warns


@pytest.mark.slow
@pytest.mark.parametrize("top", [69, 74, 79, 84])
def test_the_closure_of_a_table_cut_short_is_near_the_real_ages(world, top):
    data = world.select(years=(2010, 2010))
    whole, cut = (mc.values(part)["life_expectancy"] for part in (data, data.select(ages=(0, top))))
    assert np.abs(cut / whole - 1).mean() < 0.03


def margin(model, data):
    values = mc.values(mc.forecast(model, data), cohort=True, risk=True).iloc[0]
    return values["annuity_due_99_5"] / values["annuity_due"] - 1


@pytest.mark.slow
def test_one_thin_ages_error_is_not_taken_for_the_whole_closures():
    states = mc.read(shared("data/australia-states.rda"))
    data = states.select(populations="Tasmania", sex="female", ages=(50, 99), years=(1970, 2019))
    assert margin("lc2-poisson", data) < 1.3 * margin("lc-poisson", data)


@pytest.mark.slow
@pytest.mark.parametrize("country", ["ITA", "SWE"])
def test_the_closure_carries_about_the_risk_of_the_ages_that_it_stands_for(world, country):
    data = world.select(populations=country, sex="female", ages=(50, 110), years=(1970, 2019))
    assert margin("lc-poisson", data.select(ages=(50, 89))) == pytest.approx(margin("lc-poisson", data), rel=0.1)


def test_great_ages_without_deaths_give_way_to_the_closure():
    table = mc.life_table(mc.forecast("lc-poisson", hmd("ISL").select(sex="male", years=(1970, 2020))), age=106)
    assert table["qx"][:-1].between(0.3, 0.7).all()
