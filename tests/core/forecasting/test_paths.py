"""Simulated paths."""

import tracemalloc

import numpy as np
import pytest
from scipy.stats import kstest

import mortality_core as mc
from mortality_core.data.mortality_data import Population
from mortality_core.forecasting.calendar_draws import Calendar, calendar_draws
from mortality_core.forecasting.streams import stream_of
from tests.support.arrays import rates
from tests.support.tables import with_counts


def paths_of(label, forecast, count=50):
    """Return the simulated paths over (year, path, age)."""
    return np.array([q for population, _, q in forecast.simulate(count) if population.name == label])


@pytest.mark.parametrize("model", ["acfm", "m7", "m-common", "li-lee-svd", "auto"])
def test_simulated_paths_follow_the_bands_and_the_seed(small, model):
    forecast = mc.forecast(model, small, 6, seed=3)
    paths = np.array([q for *_, q in forecast.simulate(4000)]).reshape(4, 6, 4000, -1)
    inside = (paths > rates(forecast, "qx_lower_95")[:, :, None]) & (paths < rates(forecast, "qx_upper_95")[:, :, None])
    assert inside.mean() == pytest.approx(0.95, abs=0.012)
    np.testing.assert_array_equal(next(mc.forecast(model, small, 6, seed=3).simulate(4000))[2], paths[0, 0])
    assert not np.array_equal(next(mc.forecast(model, small, 6, seed=4).simulate(4000))[2], paths[0, 0])


def test_paths_are_correlated_as_the_indices_were(small):
    forecast = mc.forecast("p-simple", small, 1, parameter_error=False)
    past = np.diff(forecast.indices().query("not projected")["value"].to_numpy().reshape(4, -1))
    np.testing.assert_allclose(
        np.corrcoef([np.log(q[:, 5]) for *_, q in forecast.simulate(20_000)]), np.corrcoef(past), atol=0.02
    )


@pytest.mark.parametrize(
    ("model", "settings"),
    [
        *((model, {}) for model in ("lc-poisson", "lc2-lognormal", "cbd", "apc", "m7", "m-simple", "no-change")),
        ("lc-poisson+cbd", {}),
        ("lc-poisson", {"bootstrap": 5}),
        ("lc-svd", {"bootstrap": 5, "jump_off": "observed"}),
        ("lc-logit", {"kt": "arima", "order": (1, 1, 0), "graduate": True}),
        ("apc", {"year_weights": {2019: 0.3}}),
        # All populations count in the error of its shared ages.
        ("acfm", {"reference": "Population 1", "parameter_error": False}),
    ],
    ids=str,
)
def test_a_populations_paths_do_not_depend_on_the_others(small, model, settings):
    among_all, *others = (
        paths_of("Population 3", mc.forecast(model, small.take(rows), 4, **settings))
        for rows in ([0, 1, 2, 3], [2, 0], [3, 0, 2], [0, 2] if model == "acfm" else [2])
    )
    for paths in others:
        np.testing.assert_allclose(paths, among_all, rtol=1e-5)


def test_nor_on_their_years_or_their_number():
    """With more indices than years, the draws are held in another form."""
    data = mc.simulate_data(14, range(2008, 2020), range(60, 70), seed=1).data
    deaths = data.deaths.copy()
    deaths[0, -2:] = deaths[1, :3] = np.nan
    settings = {"horizon": 3, "parameter_error": False}
    among_all = paths_of("Population 2", mc.forecast("lc-poisson", with_counts(data, deaths), **settings), 51)
    alone = paths_of("Population 2", mc.forecast("lc-poisson", data.take([1], years=slice(3, None)), **settings), 51)
    np.testing.assert_allclose(among_all, alone, rtol=1e-5)


def test_womens_simulated_values_are_the_same_beside_men():
    both = mc.load("usa").select(ages=(60, 100), years=(1990, 2019))
    beside, alone = (
        mc.values(mc.forecast("lc-poisson", data), risk=True, cohort=True, paths=500).query("sex == 'female'")
        for data in (both, both.select(sex="female"))
    )
    np.testing.assert_allclose(beside.select_dtypes(float), alone.select_dtypes(float), rtol=1e-5)


@pytest.mark.parametrize("model", ["lc-poisson", "cfm", "apc", "m6", "m-simple", "li-lee-svd"])
@pytest.mark.parametrize("step", [1, 5])
def test_a_longer_forecast_continues_a_shorter_ones_paths(small, model, step):
    if step == 5:
        small = with_counts(small, years=range(1920, 2020, 5), ages=range(0, 100, 5))
    short, long = (paths_of("Population 2", mc.forecast(model, small, horizon)) for horizon in (3, 7))
    np.testing.assert_allclose(long[:3], short, rtol=1e-5)


def test_draws_by_calendar_year_are_independent_and_normal():
    draws = calendar_draws([0], Calendar(np.arange(2000, 2004), np.array([0, 2020, 2021])), 100_001, None)
    np.testing.assert_allclose(np.cov(draws.reshape(12, -1)), np.eye(12), atol=0.015)
    assert kstest(draws.ravel(), "norm").pvalue > 0.01


def test_a_stream_goes_by_name_and_sex_in_every_release():
    assert stream_of(Population("Spain", "male", "ES")) == 0xA30DE189C35C5410
    assert len({stream_of(Population(name, sex)) for name in ("Spain", "Ávila") for sex in ("male", "female", "")}) == 6


@pytest.mark.slow
def test_ten_thousand_paths_of_a_large_study_stay_under_a_gigabyte():
    forecast = mc.forecast("p-simple", mc.simulate_data(18, range(1990, 2020), range(101), lives=1e6).data, 50)
    tracemalloc.start()
    # Nothing is kept from one population to the next, so the peak is reached by the second.
    for (_, _, q), _ in zip(forecast.simulate(10_000), range(60), strict=False):
        assert q.shape == (10_000, 101)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**29
