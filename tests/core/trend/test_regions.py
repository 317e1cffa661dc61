"""Regions that borrow from each other, and places that must not."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

import mortality_core as mc
from benchmarks import regions
from mortality_core.trend import departures
from mortality_core.trend.relatedness import are_countries
from tests.support.arrays import rates
from tests.support.findings import codes
from tests.support.shared import shared
from tests.support.tables import with_counts


@pytest.fixture(scope="module")
def areas():
    return regions.small_areas(20, seed=1)


def log_m(data, **settings):
    return np.log(rates(mc.forecast("auto", data, **settings)))


def renamed(data, names):
    old = list(dict.fromkeys(population.name for population in data.populations))
    return replace(
        data, populations=tuple(p._replace(name=names[old.index(p.name)], code="") for p in data.populations)
    )


def with_sum(data, name, rows):
    """Return the data with one more place, first, whose men and women are those of these rows added up."""
    deaths, exposure = (
        np.concatenate([cells[rows].reshape(-1, 2, *data.shape[1:]).sum(0), cells]) for cells in data.counts
    )
    return with_counts(data, deaths, exposure, populations=[(name, "male"), (name, "female"), *data.populations])


def test_one_years_departure_is_the_mode_that_a_general_optimiser_finds():
    ages, random = np.arange(50.0, 90, 5), np.random.default_rng(0)
    expected = np.full((3, len(ages)), 200.0)
    deaths = random.poisson(expected * np.exp(random.normal(0, 0.2, (3, 1))))
    curves = departures._curves(ages, 1)
    levels, variances = departures._steady_levels(deaths, expected, curves, np.ones(3, dtype=bool))

    def loss(level):
        eta = curves @ level
        return np.sum(expected[0] * np.exp(eta) - deaths[0] * eta) + np.sum(level**2 / variances) / 2

    np.testing.assert_allclose(levels[0], minimize(loss, np.zeros(len(variances)), jac="3-point").x, atol=1e-4)


def test_small_areas_do_better_together_and_their_sexes_do_not_cross(areas):
    together, alone = (list(regions.small_area_scores("auto", areas, pooling=pooling)) for pooling in (None, "alone"))
    assert together[0][0] < 0.7 * alone[0][0] and all(a[0] < b[0] for a, b in zip(together, alone, strict=True))
    assert all(coverage > 0.9 and crossed == 0 for _, coverage, crossed in together)


@pytest.mark.slow
def test_the_bands_hold_in_small_areas_of_real_nations():
    shared("data/world-recent.csv.gz")
    nations = regions.small_areas_of_real_nations(40)
    coverages = np.mean([list(regions.small_area_scores("auto", areas)) for areas in nations], axis=0)[:, 1]
    assert ((coverages > 0.92) & (coverages < 0.99)).all()


def test_the_band_of_an_areas_standing_holds():
    assert (
        0.92 < np.mean([regions.standing_coverage(regions.small_areas(30, seed)) for seed in range(100, 104)]) < 0.985
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_sexes_do_not_cross_in_one_small_area_alone(seed):
    data = regions.small_areas(1, seed, range(20, 85), sizes=(40, 40)).data
    men, women = log_m(data)
    assert (men > women).all()


def test_a_region_departs_by_age_as_far_as_its_deaths_bear():
    """Each first area has half as many deaths again, under 60 alone."""

    def departure(deaths_a_year):
        data = regions.small_areas(12, 3, sizes=(deaths_a_year, deaths_a_year)).data
        more = np.where((np.arange(24) < 2)[:, None, None] & (data.ages < 60), 1.5, 1.0)
        return (log_m(with_counts(data, data.deaths * more)) - log_m(data))[0, 0, [10, 45]]

    (young_in_few, _), (young, old) = departure(15), departure(8000)
    assert young == pytest.approx(np.log(1.5), abs=0.07) and abs(old) < 0.03 and young_in_few < 0.8 * young


@pytest.mark.parametrize("is_named", [True, False])
def test_a_total_beside_its_parts_changes_none_of_them(areas, is_named):
    whole = replace(with_sum(areas.data, "Whole", slice(None)), total="Whole" if is_named else None)
    np.testing.assert_allclose(log_m(whole)[2:], log_m(areas.data), atol=1e-9)


def test_a_sum_of_some_regions_changes_none_of_them(areas):
    np.testing.assert_allclose(log_m(with_sum(areas.data, "North", slice(20, 40)))[2:], log_m(areas.data), atol=1e-9)


def test_a_total_has_the_forecast_that_it_has_alone(spain):
    np.testing.assert_allclose(log_m(spain)[[0, 18]], log_m(spain.select(populations="Spain")), atol=1e-12)


def test_a_total_that_lacks_some_ages_is_not_the_pool(areas):
    whole = with_sum(areas.data, "Whole", slice(None))
    exposure = np.where((np.arange(42) < 2)[:, None, None] & (whole.ages >= 80), np.nan, whole.exposure)
    found = log_m(with_counts(whole, exposure=exposure, total="Whole"))
    np.testing.assert_allclose(found[2:], log_m(areas.data), atol=1e-9)


def test_the_order_of_the_populations_does_not_matter(areas):
    np.testing.assert_allclose(log_m(areas.data.take(slice(None, None, -1)))[::-1], log_m(areas.data), atol=1e-7)


@pytest.mark.parametrize("with_total", [True, False])
def test_life_tables_without_counts_borrow_too(spain, with_total):
    women = spain.select(sex="female").take(slice(None) if with_total else slice(1, None))
    train, test = women.select(years=(1991, 2009)), women.select(years=(2010, 2019))
    errors = [
        np.abs(log_m(train, pooling=pooling) - np.log(np.where(test.m > 0, test.m, np.nan)))
        for pooling in (None, "alone")
    ]
    assert np.nanmean(errors[0]) < np.nanmean(errors[1])


def test_regions_that_start_late_or_end_early_do_not_move_the_others(areas):
    data = areas.data
    exposure = data.exposure.copy()
    exposure[-2:, :20] = exposure[-4:-2, -6:] = np.nan
    ragged = log_m(with_counts(data, exposure=exposure))
    assert np.isfinite(ragged).all() and np.abs(ragged - log_m(data))[:-4].mean() < 0.02


def test_paths_agree_with_the_bands_where_a_region_has_two_sources():
    data = regions.small_areas(4, 0, sizes=(20_000, 90_000)).data
    distribution = mc.forecast("auto", data, 20, pooling="together")._run.distribution
    assert len(distribution.members[0][1].estimate.sources[4]) == 2
    years, ages = np.arange(0, 20, 2), np.arange(0, 50, 5)
    paths = distribution.sampler(20_000)(4, years, ages)
    np.testing.assert_allclose(paths.std(0), distribution.spread[4, years, ages], rtol=0.025)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["Spain", "Portugal"], True),
        (["FRATNP", "DEUTW", "GBR_SCO", "NZL_NM"], True),
        (["España", "Francia", "Atlantis"], True),
        (["DE", "FR", "NL", "EL", "IT", "ES"], True),
        (["Georgia", "Florida", "Alabama"], False),
        (["Luxembourg", "Namur"], False),
        (["CA", "DE", "GA", "NY", "TX", "WA"], False),
        (["004", "008", "012"], False),
    ],
    ids=str,
)
def test_countries_are_known_by_their_names(names, expected):
    assert are_countries(mc.simulate_data(names, range(2000, 2005), range(60, 65)).data) == expected


@pytest.mark.parametrize("codes", ["USA ISL LTU", "ISL LUX BGR", "NLD POL", "FIN PRT SWE"])
def test_unrelated_countries_stay_apart_under_any_names(codes):
    data = mc.read(shared("data/world-recent.csv.gz")).select(populations=codes.split(), ages=(50, 89))
    alone = np.concatenate([log_m(data.select(populations=code, years=(1970, 2021))) for code in codes.split()])
    data = data.select(years=(1970, 2021))
    np.testing.assert_allclose(log_m(data), alone, atol=1e-12)
    np.testing.assert_allclose(log_m(renamed(data, "ABC")), alone, atol=0.01)


def test_a_regions_last_year_moves_its_forecast_smoothly_and_the_right_way(areas):
    data = areas.data
    is_changed = ((np.arange(40) >= 38)[:, None] & (data.years == 2023))[..., None]
    levels = [
        log_m(with_counts(data, data.deaths * factor**is_changed))[-1, 2].mean() for factor in np.arange(0.7, 1.4, 0.05)
    ]
    assert np.diff(levels).min() > 0 and np.diff(levels).max() < 0.03


def test_a_noisy_last_year_is_not_taken_for_a_gain_in_life_expectancy():
    data = regions.small_areas(1, 4, last_year=2015, sizes=(40, 40)).data
    unlucky = with_counts(data, data.deaths * np.where(data.years == 2015, 2.0, 1)[:, None])
    forecast = mc.forecast("auto", unlucky)
    assert (
        mc.values(forecast, age=65, cohort=True)["life_expectancy"][0]
        > mc.values(unlucky, age=65)["life_expectancy"][0] + 4.2
    )
    assert not {"too-fast", "too-much-gain"} & set(codes(forecast.warnings))


@pytest.mark.slow
def test_australias_states():
    shared("data/australia-states.rda")
    deviance, standing = regions.australias_figures("auto")
    assert deviance <= 1.58 and standing <= 0.027
