"""The converging trend: its path, what it may know of the world, and its bands."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

import mortality_core as mc
from mortality_core.data.world import COUNTRIES, LATER_COUNTRIES, bundled_world
from mortality_core.ensembles.auto import Recommendation
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.trend.local import Prior, local_trend
from mortality_core.trend.method import EXCESS, FULL
from mortality_core.trend.model import Trend
from mortality_core.trend.series import Series
from mortality_core.trend.vintages import continued, country_trends, world_from
from tests.support.findings import numbers_in, the
from tests.support.shared import shared

AGES = np.arange(50, 90)


def gompertz(falls=(0.02,), years=range(1980, 2020), ages=AGES, lives=1e6, level=1.0, seed=0, sexes=None):
    """Return a population for each yearly fall of log m, at about a western country's level in 2000."""
    years, ages = np.array(years), np.array(ages)
    m = level * np.exp(-4.3 + 0.1 * (ages - 65) - np.array(falls)[:, None, None] * (years[:, None] - 2000))
    exposure = np.full(m.shape, float(lives))
    deaths = np.random.default_rng(seed).poisson(m * exposure)
    people = [(f"P{n}", sexes[n] if sexes else "") for n in range(len(falls))]
    return mc.from_arrays(years=years, ages=ages, populations=people, deaths=deaths, exposure=exposure)


def rates(forecast):
    return forecast.to_frame()["mx"].to_numpy().reshape(len(forecast.data.populations), len(forecast.years), -1)


def long_term_of(forecast):
    """Return the long-term trend of a forecast by auto or by the converging trend."""
    ((_, trend),) = forecast._run.distribution.members
    return trend.estimate.long_term


def falls(forecast):
    m = rates(forecast)
    return 1 - m[:, 1:] / m[:, :-1]


@pytest.fixture(scope="module")
def usa():
    return mc.load("usa").select(years=(1960, 2019))


@pytest.mark.parametrize("winter_sd", [0, 0.04])
def test_the_fit_is_the_mode_that_a_general_optimiser_finds(winter_sd):
    data = gompertz(years=range(2010, 2020), ages=range(70, 74), lives=20_000)
    found = local_trend(Series.of(data, 0), np.full(4, -0.01), Prior(2.0, 0.004, 0.015, winter_sd))
    time = (data.years - 2019)[:, None]
    born = data.years[:, None] - data.ages - found.cohorts[0]
    slopes = 0.004**2 * (1 + np.exp(-((data.ages[:, None] - data.ages) ** 2) / 800) + 1e-4 * np.eye(4))
    apart = np.abs(found.cohorts[:, None] - found.cohorts)
    cohorts = 0.015**2 * 0.9**apart + 0.012**2 * (apart == 0)

    def parts(z):
        return z[:4] / 100 - 3.8, -0.01 + np.linalg.cholesky(slopes) @ z[4:8], np.linalg.cholesky(cohorts) @ z[8:-10]

    def loss(z):
        a, b, g = parts(z)
        eta = a + b * time + g[born] + winter_sd * z[-10:, None] * 2.0 ** (-time / 4) * (data.ages - 55) / 35
        cells = (data.exposure[0] * np.exp(eta) - data.deaths[0] * (eta + 3.8)) * 2.0 ** (time / 2) / found.dispersion
        return cells.sum() + (np.diff(a, 2) ** 2).sum() / 2 / 0.005**2 + z[4:] @ z[4:] / 2

    best = parts(minimize(loss, np.zeros(18 + len(found.cohorts)), jac="3-point").x)
    for ours, theirs in zip((found.a, found.b, found.g), best, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=2e-5)


@pytest.mark.parametrize("years", [1, 10, 30])
def test_recent_improvements_run_into_the_rate_that_is_set(years):
    data = gompertz([0.03], ages=range(50, 90, 5), lives=1e9)
    found = falls(mc.forecast("converging", data, 40, long_term_rate=0.01, convergence_years=years))[0, :, 3]
    weight = np.clip(1 - np.arange(2, 41) / years, 0, 1) ** 2
    np.testing.assert_allclose(found, -np.expm1(-0.03 * weight + np.log(0.99) * (1 - weight)), atol=2e-4)


@pytest.mark.parametrize(("taper", "expected"), [(None, [0.015, 0.012, 0.003]), ((70, 100), [0.015, 0.005, 0])])
def test_the_long_term_rate_tapers_at_the_oldest_ages(usa, taper, expected):
    forecast = mc.forecast("converging", usa.select(sex="male"), 250, long_term_rate=0.015, taper=taper)
    np.testing.assert_allclose(falls(forecast)[0, -1, [60, 90, 105]], expected, atol=1e-6)


@pytest.mark.parametrize("settings", [{"long_term_rate": 1.5}, {"taper": (110, 85)}, {"convergence_years": 0}])
def test_impossible_settings_are_refused_by_name(settings):
    with pytest.raises(mc.MortalityError, match=next(iter(settings))):
        mc.forecast("converging", gompertz(), **settings)


def test_a_cohort_keeps_its_effect():
    data = gompertz(lives=1e8)
    marked = np.where(data.years[:, None] - data.ages == 1960, 1.1, 1.0)
    data = mc.from_arrays(years=data.years, ages=data.ages, deaths=data.deaths * marked, exposure=data.exposure)
    m = rates(mc.forecast("converging", data, 16))[0, -1]
    at = 2035 - 1960 - 50
    assert m[at] / np.sqrt(m[at - 1] * m[at + 1]) == pytest.approx(1.1, abs=0.01)


@pytest.mark.parametrize("last_year", [1975, 1999, 2010, 2021])
def test_a_forecast_knows_only_the_vintage_of_its_last_year(last_year):
    data, world = mc.load("usa").select(years=(1960, last_year), ages=(50, 89)), bundled_world()

    def forecast_with(changed):
        other = replace(world, slopes=world.slopes + 0.01 * changed[:, None, None])
        return (
            Recommendation(Trend(method=FULL._replace(world=other)))
            .predict(data, last_year + np.arange(1, 21), FitOptions(), ForecastOptions())
            .m
        )

    usual = rates(mc.forecast("auto", data, 20))
    np.testing.assert_array_equal(forecast_with(world.vintages != last_year), usual)
    assert (forecast_with(world.vintages == last_year)[:, -1] > 1.1 * usual[:, -1]).all()


def test_years_that_are_left_out_do_not_set_the_vintage(usa):
    forecast = mc.forecast("auto", usa, exclude_years=range(2006, 2020))
    long_term = long_term_of(forecast)
    np.testing.assert_array_equal(long_term.slope, bundled_world().slope(2005, "", usa.ages))
    assert "2005" in numbers_in(long_term.source) and long_term.source in forecast.explanation


@pytest.mark.parametrize("vintage", [1970, 2019])
def test_the_bundled_table_is_what_the_years_up_to_each_vintage_give(world, vintage):
    countries, vintages = world.select(populations=COUNTRIES, years=(1950, vintage)), np.array([vintage])
    made, shipped = world_from(countries, vintages, country_trends(countries, vintages)), bundled_world()
    np.testing.assert_allclose(shipped.slopes[shipped.vintages == vintage], made.slopes, atol=5.1e-6)
    np.testing.assert_allclose(shipped.levels[shipped.vintages == vintage], made.levels, atol=5.1e-3)


@pytest.mark.parametrize("vintage", [2021, 2023])
def test_a_later_vintage_is_what_its_own_years_give_without_the_excess(vintage):
    countries = mc.read(shared("data/world-recent.csv.gz")).select(populations=LATER_COUNTRIES, years=(1970, vintage))
    vintages, shipped = np.arange(2019, vintage + 1), bundled_world()
    made = continued(shipped.known_in(2019), countries, vintages, country_trends(countries, vintages, EXCESS))
    np.testing.assert_allclose(shipped.known_in(vintage).slopes, made.slopes, atol=1.1e-5)
    # With the excess left in, the trend at 80 would slow by over twice as much.
    plain = continued(shipped.known_in(2019), countries, vintages, country_trends(countries, vintages))
    slowing = [table.slope(vintage, "", [80]) - table.slope(2019, "", [80]) for table in (made, plain)]
    assert 0 < 2 * slowing[0] < slowing[1]


def test_the_datas_own_trend_takes_over_gradually():
    levels = np.linspace(2.5, 5.5, 31)
    rates_of_fall = [
        falls(mc.forecast("auto", gompertz([0.004], level=level, lives=1e8), 40))[0, -1, 20] for level in levels
    ]
    assert (
        rates_of_fall[0] - rates_of_fall[-1] > 0.01
        and np.abs(np.diff(rates_of_fall)).max() < (rates_of_fall[0] - rates_of_fall[-1]) / 5
    )


@pytest.mark.parametrize(
    ("data", "fall", "quoted"),
    [
        (gompertz([0.004], years=range(1920, 1960)), 0.004, r"1959.*1965"),
        (gompertz([0.004], level=6), 0.004, r"\b[5-9](\.\d)? times"),
        (gompertz([0.004], level=0.1), 0.004, r"\b0\.\d+ times"),
        (gompertz([-0.03], level=0.7), -0.03, r"\+[45]%"),
        (replace(gompertz([0.004]), simulated=True), 0.004, "simulated"),
    ],
)
def test_data_unlike_the_world_follow_their_own_trend_and_say_so(data, fall, quoted):
    forecast = mc.forecast("auto", data, 60)
    assert np.log1p(-falls(forecast)[0, -1, 20]) == pytest.approx(-fall, abs=5e-4)
    long_term = long_term_of(forecast)
    assert long_term.share_from_data == 1
    assert long_term.note in forecast.notes and re.search(quoted, long_term.note)


def test_the_world_can_be_asked_for_unless_it_is_too_early():
    long_term = long_term_of(mc.forecast("auto", gompertz(level=6), reference="world"))
    assert (long_term.setting, long_term.share_from_data) == ("world", 0)
    with pytest.raises(mc.ModelError, match="1965"):
        mc.forecast("auto", gompertz(years=range(1920, 1960)), reference="world")


@pytest.mark.parametrize(("reference", "fall"), [("P0", 0.005), ("P1; P2", 0.025), ("pooled", 0.02)])
def test_named_populations_set_everybodys_long_term_rate(reference, fall):
    forecast = mc.forecast("converging", gompertz([0.005, 0.02, 0.03]), 80, reference=reference)
    np.testing.assert_allclose(-np.log1p(-falls(forecast)[:, -1, 20]), fall, atol=5e-4)


def test_an_unknown_population_for_the_long_term_rate_is_named():
    with pytest.raises(mc.MortalityError, match="Atlantis"):
        mc.forecast("auto", gompertz([0.01, 0.02]), reference="P0; Atlantis")


def test_regions_and_sexes_stay_coherent_for_fifty_years(spain):
    log_m = np.log(rates(mc.forecast("auto", spain, 50, excess_half_life=0.5)))
    gaps = log_m - log_m[0]
    np.testing.assert_allclose(gaps[:, -1], gaps[:, 19], atol=1e-9)
    assert np.abs(gaps[:, -1] - gaps[:, 0]).max() < 0.2
    men, women = np.split(log_m[..., (spain.ages >= 20) & (spain.ages < 90)], 2)
    assert (men > women).all()


def test_amounts_count_for_as_much_as_their_scatter_shows():
    data = gompertz(lives=3000)
    scaled = [
        mc.from_arrays(years=data.years, ages=data.ages, deaths=data.deaths * unit, exposure=data.exposure * unit)
        for unit in (1e3, 1e5)
    ]
    first, second = (mc.forecast("auto", each, 20).to_frame(observed=True).iloc[:, 4:] for each in scaled)
    np.testing.assert_allclose(first, second, rtol=0.01)
    np.testing.assert_allclose(first["mx"], mc.forecast("auto", data, 20).to_frame()["mx"], rtol=0.02)


ODD = {
    "three years": lambda usa: usa.select(years=(2017, 2019)),
    "one age": lambda usa: usa.select(ages=(70, 70)),
    "two ages": lambda usa: usa.select(ages=(0, 1)),
    "the oldest ages": lambda usa: usa.select(ages=(95, 110)),
    "a gap in the years": lambda usa: usa.without_years(range(2005, 2018)),
    "every fifth year": lambda usa: gompertz(years=range(1960, 2020, 5), ages=range(50, 90, 5)),
    "a handful of deaths": lambda usa: gompertz(years=range(2012, 2020), lives=3),
    "years after the last vintage": lambda usa: gompertz(years=range(2030, 2050)),
}


@pytest.mark.parametrize("name", ODD)
def test_odd_data_get_finite_and_ordered_bands(usa, name):
    forecast = mc.forecast("auto", ODD[name](usa), 10)
    table = forecast.to_frame().query("age < 110")
    assert forecast.converged
    assert (
        (table["qx_lower_95"] > 0) & (table["qx_lower_95"] < table["qx"]) & (table["qx"] <= table["qx_upper_95"])
    ).all()
    assert np.isfinite(next(forecast.simulate(5))[2][:, forecast.data.ages < 110]).all()
    assert forecast.plot("improvements").data and forecast.plot("index").data


def test_a_population_that_ends_early_converges_from_its_own_last_year():
    data = gompertz([0.03, 0.03], lives=1e8)
    exposure = np.where((np.arange(2) == 1)[:, None, None] & (data.years > 2010)[:, None], np.nan, data.exposure)
    both = mc.from_arrays(
        years=data.years, ages=data.ages, populations=["A", "B"], deaths=data.deaths, exposure=exposure
    )
    alone = mc.forecast("converging", both.select(populations="B"), 19, long_term_rate=0.01, reference="B")
    together = mc.forecast("converging", both, 10, long_term_rate=0.01, reference="B")
    np.testing.assert_allclose(rates(together)[1], rates(alone)[0, 9:], rtol=0.005)


def test_past_years_have_tables_close_to_the_observed_ones(usa):
    forecast = mc.forecast("auto", usa)
    for year in (1965, 2005, 2019):
        fitted, observed = (mc.values(source, year=year)["life_expectancy"] for source in (forecast, usa))
        np.testing.assert_allclose(fitted, observed, atol=0.1)


@pytest.mark.parametrize("settings", [{}, {"jump_off": "mean:3", "reference": "pooled", "index_error": False}])
def test_paths_agree_with_the_bands_and_a_longer_forecast_continues_them(settings):
    data = gompertz([0.02, 0.01], lives=2000)
    distribution = mc.forecast("converging", data, 30, **settings)._run.distribution
    years, ages = np.arange(0, 30, 3), np.arange(0, 40, 4)
    paths = distribution.sampler(20_000)(1, years, ages)
    np.testing.assert_allclose(paths.std(0), distribution.spread[1, years, ages], rtol=0.025)
    np.testing.assert_allclose(distribution.reaching(2090).sampler(20_000)(1, years, ages), paths, atol=1e-5)


def test_the_trends_uncertainty_grows_with_the_horizon(usa):
    variance = mc.forecast("auto", usa.select(ages=(70, 79)), 40)._run.distribution.spread[0, :, 5] ** 2
    assert (np.diff(variance[[0, 10, 20, 30]], 2) > 0).all()


def test_auto_explains_itself_in_three_sentences_with_its_weights(usa):
    explanation = mc.forecast("auto", usa).explanation
    assert explanation.count(". ") == 2
    assert "90% in 2020, 56% in 2024, 25% in 2029, 0% from 2039" in explanation


def test_other_models_say_that_they_have_no_long_term_rate(usa):
    notes = mc.forecast("lc-poisson", usa, long_term_rate=0.015).notes
    assert the("idle-setting", notes).concerns.settings == ("long_term_rate",)


def test_improvements_run_from_the_observed_ones_into_the_projected_ones():
    table = mc.forecast("converging", gompertz([0.03], lives=1e10), 40, long_term_rate=0.01).improvements()
    assert table["projected"].eq(table["year"] > 2019).all()
    np.testing.assert_allclose(table.query("year <= 2019")["improvement"], -np.expm1(-0.03), atol=3e-4)
    np.testing.assert_allclose(table.query("year == 2020")["improvement"], 0.028, atol=2e-3)
    # The cohorts that the data hold keep their effects, so these are the later ones.
    np.testing.assert_allclose(table.query("year - age > 1990")["improvement"], 0.01, atol=3e-4)
