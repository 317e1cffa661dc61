"""One population's level and slope of mortality in its last year T, from the years just before it.

    deaths[t,x] ~ Poisson(exposure[t,x] exp(a[x] + b[x] (t - T) + g[t-x])),    weighted by 1/2 ^ ((T - t) / half-life)

Normal priors keep it steady where deaths are few: a is smooth in age, b is a given slope plus a smooth curve, and g is
small and alike for neighbouring cohorts. The posterior's mode is the estimate, and its curvature gives the error.
Cells run over (year, age); the parameters stand in one vector, a then b then g.

See docs/methods.md#the-converging-trend.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, cho_factor, cho_solve, solve_triangular

from mortality_core._util.arrays import Floats, Ints, normal_kernel, ratio
from mortality_core.data.mortality_data import MortalityData
from mortality_core.fitting.dispersion import steadied_dispersion
from mortality_core.fitting.grid import Grid
from mortality_core.fitting.suitability import follows_cohorts

# How far the slope of log m over age may change in a year of age. It bends sharply in childhood and at the accident
# hump, and hardly at all in adults.
_BEND_AGES, _BEND_SD = (1, 3, 15, 22, 35), (2.0, 0.3, 0.2, 0.1, 0.005)
# From this age on, an open group is hardly older than its first age.
_THIN_FROM_AGE = 105
# Ages this far apart have slopes that go only loosely together.
_SLOPE_LENGTH = 20.0
# A cohort's effect: a part that neighbours share, how much of it lasts from one year of birth to the next, and a part
# of its own.
_COHORT_SD, _COHORT_PERSISTENCE, _COHORT_OWN_SD = 0.015, 0.9, 0.012
# Only where there are no deaths at all does this hold the level near its start.
_LEVEL_SD = 5.0
_MOST_STEPS, _SETTLED = 60, 1e-7
# The years that count reach back this many half-lives. The scatter comes from the last so many years, and an age's own
# is drawn towards its population's as if by so many more.
_HALF_LIVES, _FEWEST_YEARS = 7, 4
_SCATTER_YEARS, _PRIOR_YEARS = 20, 30
# Where deaths are few: the half-life at one death a year within so many years of age, which falls with their square
# root; its limit; and how many such half-lives count.
_HALF_LIFE_OF_ONE_DEATH, _NEARBY_AGES, _LONGEST_HALF_LIFE, _THIN_HALF_LIVES = 25.0, 5, 8.0, 3
# A table that was made by a formula has no scatter at all.
_LEAST_DISPERSION = 1e-3


class Prior(NamedTuple):
    """`slope` runs over age. Cohort effects are fitted if they are asked for, and the data can follow cohorts."""

    slope: Floats
    slope_sd: float
    half_life: float | Floats
    cohorts: bool = False


class LocalTrend(NamedTuple):
    """`years` are those that count, and `cohorts` label g, which may be empty.

    `root` is the upper Cholesky factor of the posterior precision. `dispersion` runs over age.
    """

    a: Floats
    b: Floats
    g: Floats
    years: Ints
    cohorts: Ints
    root: Floats
    dispersion: Floats
    converged: bool
    steps: int

    @property
    def last_year(self) -> int:
        return int(self.years[-1])

    def loadings(self) -> Floats:
        """Of a, b and g on independent standard normal draws: the inverse of `root`."""
        return solve_triangular(self.root, np.eye(len(self.root)), check_finite=False)

    def cohort_weights(self, cohorts: Ints) -> Floats:
        """Over (these cohorts, fitted cohorts): a cohort that is yet to come takes after its neighbours."""
        if not len(self.cohorts):
            return np.zeros((len(cohorts), 0))
        across = cohort_covariance(self.cohorts, cohorts)
        return np.linalg.solve(cohort_covariance(self.cohorts, self.cohorts), across).T.astype(float)

    def cohort_effect(self, grid: Grid) -> Floats:
        """Over the grid's (year, age)."""
        return (self.cohort_weights(grid.cohorts) @ self.g)[grid.cohort_of]


def middle_ages(data: MortalityData) -> Floats:
    """That of a single age is the age itself."""
    return data.ages + (data.widths - 1) / 2


def cohort_covariance(first: Ints, second: Ints) -> Floats:
    apart = np.abs(first[:, None] - second)
    return _COHORT_SD**2 * _COHORT_PERSISTENCE**apart + _COHORT_OWN_SD**2 * (apart == 0)


def local_trend(data: MortalityData, row: int, prior: Prior) -> LocalTrend:
    """Of one population. T is its last year with data."""
    seen = np.flatnonzero(data.usable[row].any(1))
    deaths, exposure = (cells[row, seen] for cells in data.counts)
    years = data.years[seen]
    by_cohort = follows_cohorts(data) and len(data.ages) > 2
    dispersion = _dispersion(deaths[-_SCATTER_YEARS:], exposure[-_SCATTER_YEARS:], by_cohort)
    dispersion = np.maximum(dispersion, _LEAST_DISPERSION if data.deaths is None else 1.0)
    half_lives = np.maximum(prior.half_life, _thin_half_lives(deaths[-_SCATTER_YEARS:] / dispersion, data))
    reach = max(_HALF_LIVES * prior.half_life, _THIN_HALF_LIVES * half_lives.max())
    count = max(int((years > years[-1] - reach).sum()), _FEWEST_YEARS)
    grid = Grid(years[-count:], data.ages)
    cohorts = grid.cohorts if prior.cohorts and by_cohort else grid.cohorts[:0]
    return _posterior_mode(
        deaths[-count:], exposure[-count:], dispersion, grid, cohorts, data, prior._replace(half_life=half_lives)
    )


def _thin_half_lives(deaths: Floats, data: MortalityData) -> Floats:
    """Over age: where a year's deaths at the ages around are few, chance outweighs change, and more years count."""
    x = middle_ages(data)
    nearby = deaths.mean(0) @ (np.abs(x[:, None] - x) < _NEARBY_AGES) / data.step
    return np.minimum(ratio(_HALF_LIFE_OF_ONE_DEATH, np.sqrt(nearby), np.inf), _LONGEST_HALF_LIFE)


def _dispersion(deaths: Floats, exposure: Floats, by_cohort: bool) -> Floats:
    """Over age: the variance of deaths over their mean, from how the cells scatter about their neighbours in time.

    A life table's deaths come from its radix, and amounts from the currency. Divided by this, they count for as much
    as their scatter shows. Neighbours are taken along the cohort if they can be, so that its effect is no scatter.
    """
    expected = exposure * ratio(deaths.sum(0), exposure.sum(0), 0.0)
    if deaths.shape[1] > 2:
        expected *= ratio(deaths.sum(1), expected.sum(1), 0.0)[:, None]
    gap = ratio(deaths, expected) - 1
    variance = ratio(1.0, expected)

    def neighbours(cells: Floats) -> tuple[Floats, Floats, Floats]:
        shift = int(by_cohort)
        padded = np.pad(cells, ((0, 0), (shift, shift)), constant_values=np.nan)
        return padded[:-2, : cells.shape[1]], cells[1:-1], padded[2:, 2 * shift :]

    (before, here, after), (v_before, v_here, v_after) = neighbours(gap), neighbours(variance)
    squares = (before - 2 * here + after) ** 2 / (v_before + 4 * v_here + v_after)
    return steadied_dispersion(squares, expected[1:-1], _PRIOR_YEARS)[0]


def _posterior_mode(
    deaths: Floats, exposure: Floats, dispersion: Floats, grid: Grid, cohorts: Ints, data: MortalityData, prior: Prior
) -> LocalTrend:
    """By Newton's method."""
    time = (grid.years - grid.years[-1])[:, None].astype(float)
    weight = 0.5 ** (-time / prior.half_life) / dispersion
    deaths, exposure = deaths * weight, exposure * weight
    count = len(grid.ages)
    start = _starting_level(deaths, exposure * np.exp(prior.slope * time), middle_ages(data))
    mean = np.concatenate([start, prior.slope, np.zeros(len(cohorts))])
    precision = _precision(data, cohorts, prior)
    # The roughness is that of a itself, not of its distance from the start.
    pull = precision @ mean
    pull[:count] = start / _LEVEL_SD**2

    def predictor(theta: Floats) -> Floats:
        eta = theta[:count] + theta[count : 2 * count] * time
        return eta + theta[2 * count :][grid.cohort_of] if len(cohorts) else eta

    def loss(theta: Floats) -> float:
        eta = np.minimum(predictor(theta), 30)
        return float((exposure * np.exp(eta) - deaths * eta).sum() + theta @ (precision @ theta / 2 - pull))

    theta, converged, steps = mean, False, 0
    while not converged and steps < _MOST_STEPS:
        expected = exposure * np.exp(predictor(theta))
        score = _by_parameter(deaths - expected, time, grid, len(cohorts)) - precision @ theta + pull
        root, _ = cho_factor(_information(expected, time, grid, len(cohorts)) + precision, check_finite=False)
        step = cho_solve((root, False), score, check_finite=False)
        converged = bool(score @ step < _SETTLED * (1 + deaths.sum() * 1e-6))
        before = loss(theta)
        while np.abs(step).max() > 1e-3 and loss(theta + step) > before:
            step /= 2
        theta = theta + step
        steps += 1
    a, b, g = np.split(theta, [count, 2 * count])
    return LocalTrend(a, b, g, grid.years, cohorts, np.triu(root), dispersion, converged, steps)


def _starting_level(deaths: Floats, exposure: Floats, middles: Floats) -> Floats:
    """Each age's rate with a tenth of a death added; a line between the neighbours where there is no exposure."""
    seen = exposure.sum(0) > 0
    rates = (deaths.sum(0)[seen] + 0.1) / exposure.sum(0)[seen]
    return np.interp(middles, middles[seen], np.log(np.minimum(rates, 3.0)))


def _precision(data: MortalityData, cohorts: Ints, prior: Prior) -> Floats:
    x = middle_ages(data)
    count = len(x)
    level = np.eye(count) / _LEVEL_SD**2
    if count > 2:
        slopes = np.diff(np.eye(count), axis=0) / np.diff(x)[:, None]
        sd = np.interp(x[:-2], _BEND_AGES, _BEND_SD) * np.sqrt((x[2:] - x[:-2]) / 2)
        bends = np.diff(slopes, axis=0) / sd[:, None]
        if data.open_ended and data.ages[-1] < _THIN_FROM_AGE:
            # An open group has no middle age, so its level is left free.
            bends = bends[:-1]
        level += bends.T @ bends
    alike = normal_kernel(x, _SLOPE_LENGTH)
    slope = np.linalg.inv(prior.slope_sd**2 * (1 + alike + 1e-4 * np.eye(count)))
    if not len(cohorts):
        return block_diag(level, slope)
    return block_diag(level, slope, np.linalg.inv(cohort_covariance(cohorts, cohorts)))


def _by_parameter(cells: Floats, time: Floats, grid: Grid, cohorts: int) -> Floats:
    """The sum over the cells of their value times the predictor's derivative."""
    by_cohort = np.bincount(grid.cohort_of.ravel(), cells.ravel(), cohorts) if cohorts else np.zeros(0)
    return np.concatenate([cells.sum(0), (cells * time).sum(0), by_cohort])


def _information(expected: Floats, time: Floats, grid: Grid, cohorts: int) -> Floats:
    """Fisher's; only the upper triangle is filled."""
    count = expected.shape[1]
    a = np.arange(count)
    b = count + a
    information = np.diag(_by_parameter(expected, time**2, grid, cohorts))
    information[a, b] = (expected * time).sum(0)
    if cohorts:
        g = 2 * count + grid.cohort_of
        information[a, g] = expected
        information[b, g] = expected * time
    return information
