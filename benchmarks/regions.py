"""Regions together: Australia's states, and small areas with a known truth."""

from collections.abc import Iterator
from functools import cache, partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.special import xlogy

import mortality_core as mc
from benchmarks.common import DATA, duration, header, row, sized, timed
from benchmarks.recent_years import countries
from mortality_core._util.arrays import Floats, Ints

ORIGINS = (1994, 1999, 2004, 2009)
HORIZON = 10
SEXES = ("male", "female")
# The years of a small area that the forecast sees.
_KNOWN = 30
# In a nation with fewer deaths a year, the observed rates are too noisy to stand for a truth.
_LARGE_NATION = 100_000
# The classes of small areas, by their deaths a year.
_SIZES = ((15, 50), (50, 300), (300, 1500))


@cache
def australia() -> mc.MortalityData:
    data = mc.read(DATA / "australia-states.rda")
    states = [name for name, *_ in data.populations if "Overseas" not in name]
    return data.select(populations=states, ages=(50, 89), years=(1971, 2019))


def _rates(forecast: mc.Forecast, column: str = "mx") -> Floats:
    return forecast.to_frame()[column].to_numpy().reshape(len(forecast.data.populations), len(forecast.years), -1)


def australias_figures(model: str, **settings: Any) -> tuple[float, float]:
    """Return the Poisson deviance per cell, and the root mean square log error of each state's standing."""
    deviances = []
    standings = []
    for sex, origin in product(SEXES, sized(ORIGINS, ORIGINS[:1])):
        data = australia().select(sex=sex)
        deaths, exposure = data.select(years=(origin + 1, origin + HORIZON)).counts
        expected = exposure * _rates(mc.forecast(model, data.select(years=(0, origin)), HORIZON, **settings))
        deviances.append(2 * np.mean(xlogy(deaths, deaths / expected) - deaths + expected))
        expected *= (deaths.sum((0, 2)) / expected.sum((0, 2)))[:, None]
        standings.append(np.log(deaths.sum((1, 2)) / expected.sum((1, 2))))
    return float(np.mean(deviances)), float(np.sqrt(np.mean(np.square(standings))))


class SmallAreas(NamedTuple):
    """Simulated areas. `m` is the truth after the data's years, and `yearly_deaths` is each population's area's."""

    data: mc.MortalityData
    m: Floats
    yearly_deaths: Floats


def small_areas(
    count: int, seed: int, ages: range = range(40, 95), last_year: int = 2023, sizes: tuple[int, int] = (15, 1500)
) -> SmallAreas:
    """Simulate areas of a made-up nation, with a Makeham curve, a random walk with drift, winters and a pandemic."""
    random = np.random.default_rng(seed)
    years = np.arange(last_year - _KNOWN + 1, last_year + 1 + HORIZON)
    x = np.array(ages)
    national = np.log([2e-4 + 0.011 * np.exp(0.1 * (x - 65)), 1e-4 + 0.0058 * np.exp(0.112 * (x - 65))])[:, None]
    walk = np.cumsum(random.normal(-0.017, 0.012, len(years)))
    national = national + np.outer(walk - walk[_KNOWN - 1], np.interp(x, (60, 100), (1.1, 0.4)))
    national += np.outer(random.normal(0, 0.02, len(years)), np.interp(x, (50, 90), (0.3, 1.2)))
    lives = np.exp(-np.exp(national[:, _KNOWN - 1]).cumsum(1))[:, None]
    return _areas_of(national, lives, years, x, np.geomspace(*sizes, count), random)


def small_areas_of_real_nations(count: int) -> Iterator[SmallAreas]:
    """Yield areas around each large country's rates of 1980-2019, whose future is as hard to foresee as it was."""
    large = [data for data in countries().values() if data.counts[0][:, -1].sum() > _LARGE_NATION]
    for seed, data in enumerate(sized(large, large[:1])):
        nation = data.select(years=(1980, 2019), ages=(50, 94))
        rows = [[population.sex for population in nation.populations].index(sex) for sex in SEXES]
        deaths, exposure = (cells[rows] for cells in nation.counts)
        sizes = np.geomspace(15, 1500, count)
        random = np.random.default_rng(seed)
        yield _areas_of(np.log(deaths / exposure), exposure, nation.years, nation.ages, sizes, random)


def _areas_of(
    national: Floats, lives: Floats, years: Ints, x: Ints, yearly_deaths: Floats, random: np.random.Generator
) -> SmallAreas:
    """Simulate thirty years of both sexes in each area, and ten more of the truth.

    The nation's log m and lives run over (sex, year, age).
    An area has a level, a tilt with age, a gap between the sexes, a drift, a walk and a pandemic of its own. That form
    is not the model's.
    """
    count = len(yearly_deaths)
    last_year = years[_KNOWN - 1]
    pandemic = np.interp(years, range(2019, 2026), (0, 0.12, 0.09, 0.07, 0.03, 0.01, 0))[:, None]

    def by_area(sd: float) -> Floats:
        return random.normal(0, sd, (count, 1, 1, 1))

    walk = random.normal(0, 0.004, (count, 1, len(years), 1)).cumsum(2)
    level = by_area(0.1) * np.interp(x, (50, 95), (1.4, 0.4))
    tilt = by_area(0.03) * (x - 70) / 20
    between_sexes = by_area(0.03) * np.array([1, -1])[:, None, None]
    drift = by_area(0.0015) * (years - last_year)[:, None]
    departure = level + tilt + walk + between_sexes + drift
    m = np.exp(national + departure + pandemic * (1 + by_area(0.35)))
    for_one_death = lives / (lives * np.exp(national))[:, _KNOWN - 1].sum()
    exposure = yearly_deaths[:, None, None, None] * for_one_death * np.ones(m.shape)
    m, exposure = (cells.reshape(2 * count, len(years), -1) for cells in (m, exposure))
    data = mc.from_arrays(
        years=years[:_KNOWN],
        ages=x,
        populations=[(f"Area {number + 1}", sex) for number in range(count) for sex in SEXES],
        deaths=random.poisson(m * exposure)[:, :_KNOWN],
        exposure=exposure[:, :_KNOWN],
    )
    return SmallAreas(data, m[:, _KNOWN:], yearly_deaths.repeat(2))


def small_area_scores(model: str, areas: SmallAreas, **settings: Any) -> Iterator[tuple[float, float, float]]:
    """Yield, for each size of area, the root mean square error of log m, the 95% band's coverage, and crossings."""
    forecast = mc.forecast(model, areas.data, HORIZON, **settings)
    m, lower, upper = (_rates(forecast, column) for column in ("mx", "qx_lower_95", "qx_upper_95"))
    q = areas.m / (1 + areas.m / 2)
    is_covered = (lower <= q) & (q <= upper)
    # Women's forecast is above men's, where the truth is clearly below.
    crossed = ((m[1::2] > m[::2]) & (areas.m[1::2] < 0.95 * areas.m[::2])).repeat(2, axis=0)
    for smallest, largest in _SIZES:
        of_size = (areas.yearly_deaths >= smallest) & (areas.yearly_deaths <= largest)
        error = np.sqrt(np.mean(np.log(m / areas.m)[of_size] ** 2))
        yield float(error), float(is_covered[of_size].mean()), float(crossed[of_size].mean())


def standing_coverage(areas: SmallAreas, paths: int = 400) -> float:
    """Return how often an area's true standing is within its 95% band.

    The standing is log m at 75 in the last year, less the mean of all areas'. That leaves out the nation's own future,
    which is calmer here than in the record that the bands are calibrated on.
    """
    distribution = mc.forecast("auto", areas.data, HORIZON)._run.distribution
    cell = np.array([HORIZON - 1]), np.searchsorted(areas.data.ages, [75])
    sample = distribution.sampler(paths)
    drawn = np.hstack([sample(row, *cell) for row in range(len(areas.m))])
    missed = np.log(areas.m / distribution.m)[:, cell[0], cell[1]].T
    return float(np.mean(np.abs(_standing(missed)) < 1.96 * _standing(drawn).std(0)))


def _standing(gaps: Floats) -> Floats:
    """Return gaps over (path, population) as gaps over (path, area, sex), less the mean of all areas."""
    by_area = gaps.reshape(len(gaps), -1, len(SEXES))
    return by_area - by_area.mean(1, keepdims=True)


def main() -> None:
    models: dict[str, dict[str, Any]] = {
        "`auto`": {"model": "auto"},
        "`auto`, each alone": {"model": "auto", "pooling": "alone"},
        "`auto-2`": {"model": "auto-2"},
        "`additive`": {"model": "additive"},
    }
    header("Australia's states", "deviance", "standing")
    for title, settings in models.items():
        deviance, standing = australias_figures(**settings)
        row([title, f"{deviance:.2f}", f"{standing:.2%}"])
    print()
    count = sized(40, 6)
    worlds = [small_areas(count, seed) for seed in range(sized(20, 1))]
    real = list(small_areas_of_real_nations(count))
    sizes = [f"{smallest} to {largest:,} deaths a year" for smallest, largest in _SIZES]
    header("small areas: error of log m; 95% coverage; crossed", *sizes)
    for nations, chosen in ((f"{len(real)} real nations", real), (f"{len(worlds)} made-up nations", worlds)):
        for title, settings in list(models.items())[:3]:
            scores = np.mean([list(small_area_scores(areas=areas, **settings)) for areas in chosen], axis=0)
            cells = (f"{error:.1%}; {coverage:.1%}; {crossed:.2%}" for error, coverage, crossed in scores)
            row([f"{nations}, {title}", *cells])
    held = np.mean([standing_coverage(areas) for areas in worlds])
    print(f"\nThe 95% band of an area's standing among the others held in {held:.1%}.")
    print()
    header("with bands and warnings, 20 years", "time")
    many = small_areas(sized(1000, 6), 0, range(100)).data
    for title, data in (("Spain, 36 populations", mc.load("spain")), ("1,000 areas, both sexes, ages 0-99", many)):
        seconds, _ = timed(partial(_with_bands, data))
        row([f"`auto` on {title}", duration(seconds)])


def _with_bands(data: mc.MortalityData) -> object:
    return mc.forecast("auto", data, 20).to_frame()
