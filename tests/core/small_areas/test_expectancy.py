"""Observed life expectancy by area: against Public Health England's figures, our own life tables, and chance."""

from dataclasses import replace

import numpy as np
import pytest

import mortality_core as mc
from mortality_core.small_areas.expectancy import from_counts, from_rates
from mortality_core.small_areas.period import Period
from tests.support.districts import AGES, RATES, Districts
from tests.support.shared import shared

pytestmark = pytest.mark.filterwarnings("ignore::mortality_core.MortalityWarning")

# The worked example of Public Health England's package PHEindicatormethods, and the results that its tests expect.
PHE_LIVES = [7060, 35059, 46974, 48489, 43219, 38561, 46009, 57208, 61435, 55601]
PHE_LIVES += [50209, 56416, 46411, 39820, 37978, 37039, 33288, 23306, 11936, 11936]
PHE_DEATHS = [17, 9, 4, 8, 20, 15, 24, 33, 50, 71, 100, 163, 263, 304, 536, 872, 1390, 1605, 1936, 1937]
PHE_RESULTS = {
    0: (80.16960813, 79.88268548, 80.45653078),
    1: (79.36245674, 79.0898816, 79.63503188),
    40: (41.24505636, 41.00842831, 41.48168441),
    65: (18.76856852, 18.57570352, 18.96143352),
    85: (6.163942934, 5.978358351, 6.349527517),
    90: (6.16210635, 5.887683386, 6.436529314),
}


def areas(deaths, exposure):
    names = [f"Area {letter}" for letter in "ABCDEF"[: len(deaths)]]
    deaths, exposure = (np.array(counts, dtype=float)[:, None] for counts in (deaths, exposure))
    return mc.from_arrays(years=[2020], ages=AGES, populations=names, deaths=deaths, exposure=exposure, open_ended=True)


def expectancies(data, age=65):
    return from_counts(Period(data).whole, data, int(np.searchsorted(data.ages, age)))


@pytest.mark.parametrize("age", PHE_RESULTS)
def test_public_health_englands_example(age):
    data = areas([PHE_DEATHS, np.multiply(PHE_DEATHS, 3)], [PHE_LIVES, np.multiply(PHE_LIVES, 2)])
    row = mc.map_areas(data, age=age).to_frame().iloc[0]
    assert list(row[["value", "lower_95", "upper_95"]]) == pytest.approx(PHE_RESULTS[age], abs=1e-6)


def test_an_area_without_a_life_table_has_no_value_and_spoils_no_other():
    def but(values, position, value):
        return [*values[:position], value, *values[position + 1 :]]

    nobody_young, nobody_old = but(PHE_LIVES, 3, 0), but(PHE_LIVES, 15, 0)
    deaths = [PHE_DEATHS, but(PHE_DEATHS, 19, 0), but(PHE_DEATHS, 15, 0), but(PHE_DEATHS, 19, 1), but(PHE_DEATHS, 3, 0)]
    mapped = mc.map_areas(areas(deaths, [PHE_LIVES, PHE_LIVES, nobody_old, PHE_LIVES, nobody_young]))
    table = mapped.to_frame()
    assert table["value"].notna().tolist() == table["upper_95"].notna().tolist() == [True, False, False, False, True]
    assert table["value"].dropna().tolist() == pytest.approx([PHE_RESULTS[65][0]] * 2)
    (missing,) = [warning for warning in mapped.warnings if warning.code == "area-without-a-value"]
    assert missing.concerns.populations == ("Area B", "Area C", "Area D")


@pytest.mark.parametrize("lives", [5000, 50_000])
def test_the_interval_holds_the_truth_95_times_in_100(lives):
    data = Districts(4000).data(np.random.default_rng(1), 1.0, lives)
    one = data.take([0])
    (truth,) = expectancies(replace(one, deaths=one.exposure * RATES, m=RATES[None, None])).value
    value, lower, upper = expectancies(data)
    assert np.mean(((lower < truth) & (truth < upper))[np.isfinite(value)]) == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize("last_age", [110, 99, 89])
def test_single_ages_have_an_honest_interval_however_they_end(last_age):
    ages = np.arange(60, last_age + 1)
    rates = 1 / (1 + np.exp(-0.11 * (ages - 101)))
    exposure = np.tile(600 * np.exp(-np.cumsum(rates)), (3000, 1, 1))
    deaths = np.random.default_rng(2).poisson(exposure * rates)
    settings = {"years": [2020], "ages": ages, "open_ended": last_age == 110}
    data = mc.from_arrays(populations=list(map(str, range(3000))), deaths=deaths, exposure=exposure, **settings)
    truth = mc.values(mc.from_arrays(m=[rates], **settings), age=65)["life_expectancy"].item()
    value, lower, upper = expectancies(data)
    assert value.mean() == pytest.approx(truth, abs=0.05)
    assert np.mean((lower < truth) & (truth < upper)) == pytest.approx(0.95, abs=0.015)


def test_countries_get_the_expectancy_of_their_own_life_tables():
    data = mc.read(shared("data/world.csv.gz")).select(
        sex="female", populations=["ESP", "ITA", "USA", "POL", "NOR"], years=(2015, 2015)
    )
    tables = mc.values(data, age=65)["life_expectancy"].tolist()
    assert expectancies(data).value == pytest.approx(tables, abs=0.01)


def test_rates_give_the_life_tables_values_and_no_interval():
    simulated = mc.load("spain-simulated").select(sex="male", years=(2018, 2020))
    q = simulated.q.copy()
    q[3, :, 16] = np.nan
    data = mc.from_arrays(years=simulated.years, ages=simulated.ages, populations=simulated.populations, q=q)
    sound = data.take([row for row in range(18) if row != 3])
    by_year = [mc.values(sound, age=65, year=year)["life_expectancy"] for year in (2018, 2019, 2020)]
    value, lower, _ = from_rates(Period(data), 14)
    assert np.delete(value, 3) == pytest.approx(np.mean(by_year, 0), abs=1e-8)
    assert np.isnan(value[3]) and np.isnan(lower).all()
