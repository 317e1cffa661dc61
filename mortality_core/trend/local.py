"""One population's level and slope of mortality in its last year T, from the years just before it.

    deaths[t,x] ~ Poisson(exposure[t,x] exp(a[x] + b[x] (t - T) + g[t-x] + frailty[x] winter[t]))

Each year is weighted by 1/2 ^ ((T - t) / half-life). Normal priors keep the fit steady where deaths are few: a is
smooth in age, b is a given slope plus a smooth curve, and g is small and alike for neighbouring cohorts. A hard winter
or a mild one moves the old, and passes. The posterior's mode is the estimate, and its curvature gives the error.
Cells run over (year, age); the parameters stand in one vector: a, b, g and then the winters.

See docs/methods.md#the-converging-trend.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, cho_factor, cho_solve, solve_triangular

from mortality_core._util.arrays import Floats, Ints, normal_kernel, ratio
from mortality_core.data.mortality_data import MortalityData
from mortality_core.fitting.grid import Grid
from mortality_core.trend.series import SCATTER_YEARS, Series, middle_ages

# How far the slope of log m over age may change in a year of age. It bends sharply in childhood and at the accident
# hump, and hardly at all in adults.
_BEND_AGES = (1, 3, 15, 22, 35)
_BEND_SD = (2.0, 0.3, 0.2, 0.1, 0.005)
# From this age on, an open group is hardly older than its first age.
_THIN_FROM_AGE = 105
# Ages this far apart have slopes that go only loosely together.
_SLOPE_LENGTH = 20.0
# How much of the effect that neighbouring cohorts share lasts from one year of birth to the next, and the part that is
# a cohort's own.
_COHORT_PERSISTENCE = 0.9
_COHORT_OWN_SD = 0.012
# A winter's effect rises from nothing to its whole over these ages.
_FRAIL_AGES = (55, 90)
# Only where there are no deaths at all does this hold the level near its start.
_LEVEL_SD = 5.0
_MOST_STEPS = 60
_SETTLED = 1e-7
# The years that count reach back this many half-lives.
_HALF_LIVES = 7
_FEWEST_YEARS = 4
# The fit's own rates stand for this many half-lives back.
HALF_LIVES_FITTED = 3
# Where deaths are few: the half-life at one death a year within so many years of age, which falls with their square
# root; its limit; and how many such half-lives count.
_HALF_LIFE_OF_ONE_DEATH = 25.0
_NEARBY_AGES = 5
_LONGEST_HALF_LIFE = 8.0
_THIN_HALF_LIVES = 3


class Prior(NamedTuple):
    """The prior of a local trend: the years' half-life, and standard deviations in log m.

    With a standard deviation of 0 there are no cohort effects, or no winters.
    """

    half_life: float
    slope_sd: float
    cohort_sd: float = 0.0
    winter_sd: float = 0.0


class LocalTrend(NamedTuple):
    """One population's fitted level a, slope b and cohort effects g.

    `years` are those that count, and `cohorts` label g, which may be empty.

    `root` is the upper Cholesky factor of the posterior precision of a, b and g. `dispersion` runs over age, and
    `winters` over (year, age).
    """

    a: Floats
    b: Floats
    g: Floats
    winters: Floats
    years: Ints
    cohorts: Ints
    prior: Prior
    root: Floats
    dispersion: Floats
    converged: bool

    @property
    def last_year(self) -> int:
        return int(self.years[-1])

    def loadings(self) -> Floats:
        """Return the loadings of a, b and g on independent standard normal draws: the inverse of `root`."""
        return solve_triangular(self.root, np.eye(len(self.root)), check_finite=False)

    def cohort_weights(self, cohorts: Ints) -> Floats:
        """Return the weights that give these cohorts' effects from the fitted ones, over (cohort, fitted cohort).

        A cohort that is yet to come takes after its neighbours.
        """
        if not len(self.cohorts):
            return np.zeros((len(cohorts), 0))
        among = cohort_covariance(self.cohorts, self.cohorts, self.prior)
        return np.linalg.solve(among, cohort_covariance(self.cohorts, cohorts, self.prior)).T.astype(float)

    def cohort_effect(self, grid: Grid) -> Floats:
        """Return the cohort effect in each of the grid's cells, over (year, age)."""
        return (self.cohort_weights(grid.cohorts) @ self.g)[grid.cohort_of]


def cohort_covariance(first: Ints, second: Ints, prior: Prior) -> Floats:
    """Return the prior covariance between the effects of two lists of cohorts."""
    apart = np.abs(first[:, None] - second)
    return prior.cohort_sd**2 * _COHORT_PERSISTENCE**apart + _COHORT_OWN_SD**2 * (apart == 0)


def local_trend(series: Series, usual_slope: Floats, prior: Prior) -> LocalTrend:
    """Fit the level and the slope in a series' last year with data. `usual_slope` is the prior's mean of b."""
    axes = series.axes
    seen = series.seen
    half_lives = np.maximum(prior.half_life, _thin_half_lives(series))
    reach = max(_HALF_LIVES * prior.half_life, _THIN_HALF_LIVES * half_lives.max())
    years = axes.years[seen]
    years_in_reach = int((years > years[-1] - reach).sum())
    counted = seen[-max(years_in_reach, _FEWEST_YEARS) :]
    grid = Grid(axes.years[counted], axes.ages)
    cohorts = grid.cohorts if prior.cohort_sd and series.by_cohort else grid.cohorts[:0]
    frailty = np.interp(middle_ages(axes), _FRAIL_AGES, (0, 1)) if prior.winter_sd else None
    design = _Design(grid, cohorts, frailty)
    trust = np.broadcast_to(series.trust, series.deaths.shape)[counted]
    weight = trust * 0.5 ** (-design.time / half_lives) / series.dispersion
    deaths = series.deaths[counted] * weight
    exposure = series.exposure[counted] * weight

    start = _starting_level(deaths, exposure * np.exp(usual_slope * design.time), middle_ages(axes))
    mean = np.concatenate([start, usual_slope, np.zeros(len(design.cohorts) + design.winters)])
    precision = _precision(axes, design, prior)
    # The roughness is that of a itself, not of its distance from the start.
    pull = precision @ mean
    pull[: len(start)] = start / _LEVEL_SD**2
    theta, root, converged = _posterior_mode(deaths, exposure, design, mean, precision, pull)
    a, b, g, by_year = design.parts(theta)
    winters = np.zeros(deaths.shape) if design.frailty is None else np.outer(by_year, design.frailty)
    # Further back, a year's own term takes up the bend of the trend, and is no winter.
    winters *= design.time >= -HALF_LIVES_FITTED * prior.half_life
    root = _without_last(root, design.winters)
    return LocalTrend(a, b, g, winters, grid.years, design.cohorts, prior, root, series.dispersion, converged)


def _thin_half_lives(series: Series) -> Floats:
    """Return the half-life that each age needs for its number of deaths.

    Where a year's deaths at the ages around are few, chance outweighs change, and more years count.
    """
    x = middle_ages(series.axes)
    deaths = series.deaths[series.seen[-SCATTER_YEARS:]] / series.dispersion
    nearby = deaths.mean(0) @ (np.abs(x[:, None] - x) < _NEARBY_AGES) / series.axes.step
    return np.minimum(ratio(_HALF_LIFE_OF_ONE_DEATH, np.sqrt(nearby), np.inf), _LONGEST_HALF_LIFE)


@dataclass(frozen=True, eq=False)
class _Design:
    """The way in which the parameters act on the cells. `frailty` runs over age, and is None without winters."""

    grid: Grid
    cohorts: Ints
    frailty: Floats | None

    @cached_property
    def time(self) -> Floats:
        """Each year less the last, as a column."""
        return (self.grid.years - self.grid.years[-1])[:, None].astype(float)

    @property
    def winters(self) -> int:
        """The number of parameters for winters."""
        return 0 if self.frailty is None else len(self.time)

    def parts(self, theta: np.ndarray) -> list[np.ndarray]:
        """Split a vector over all the parameters into a, b, g and the winters."""
        ages = len(self.grid.ages)
        return np.split(theta, [ages, 2 * ages, 2 * ages + len(self.cohorts)])

    def predictor(self, theta: Floats) -> Floats:
        a, b, g, winters = self.parts(theta)
        eta = a + b * self.time
        if len(g):
            eta += g[self.grid.cohort_of]
        if self.frailty is not None:
            eta += np.outer(winters, self.frailty)
        return eta

    def totals(self, cells: Floats, power: int = 1) -> Floats:
        """Return, for each parameter, the cells' sum of their value times this power of the predictor's derivative."""
        sums = [cells.sum(0), (cells * self.time**power).sum(0)]
        if len(self.cohorts):
            sums.append(np.bincount(self.grid.cohort_of.ravel(), cells.ravel(), len(self.cohorts)))
        if self.frailty is not None:
            sums.append(cells @ self.frailty**power)
        return np.concatenate(sums)

    def information(self, expected: Floats) -> Floats:
        """Return Fisher's information. Only its upper triangle is filled."""
        information = np.diag(self.totals(expected, power=2))
        a, b, g, winters = self.parts(np.arange(len(information)))
        information[a, b] = (expected * self.time).sum(0)
        if len(g):
            information[a, g[self.grid.cohort_of]] = expected
            information[b, g[self.grid.cohort_of]] = expected * self.time
        if self.frailty is not None:
            frail = expected * self.frailty
            information[a, winters[:, None]] = frail
            information[b, winters[:, None]] = frail * self.time
            if len(g):
                information[g[self.grid.cohort_of], winters[:, None]] = frail
        return information


def _posterior_mode(
    deaths: Floats, exposure: Floats, design: _Design, start: Floats, precision: Floats, pull: Floats
) -> tuple[Floats, Floats, bool]:
    """Find the posterior's mode by Newton's method.

    Return the parameters, the upper Cholesky factor of their precision, and whether they settled.
    """

    def loss(theta: Floats) -> float:
        eta = np.minimum(design.predictor(theta), 30)
        return float((exposure * np.exp(eta) - deaths * eta).sum() + theta @ (precision @ theta / 2 - pull))

    theta = start
    for _ in range(_MOST_STEPS):
        expected = exposure * np.exp(design.predictor(theta))
        score = design.totals(deaths - expected) - precision @ theta + pull
        root, _ = cho_factor(design.information(expected) + precision, check_finite=False)
        step = cho_solve((root, False), score, check_finite=False)
        converged = bool(score @ step < _SETTLED * (1 + deaths.sum() * 1e-6))
        before = loss(theta)
        while np.abs(step).max() > 1e-3 and loss(theta + step) > before:
            step /= 2
        theta = theta + step
        if converged:
            break
    return theta, np.triu(root), converged


def _without_last(root: Floats, count: int) -> Floats:
    """Return the factor of the precision that is left when the last `count` parameters are integrated out."""
    if not count:
        return root
    precision = root.T @ root
    across = precision[:-count, -count:]
    left = precision[:-count, :-count] - across @ np.linalg.solve(precision[-count:, -count:], across.T)
    return np.linalg.cholesky(left).T.astype(float)


def _starting_level(deaths: Floats, exposure: Floats, middles: Floats) -> Floats:
    """Return each age's log rate with a tenth of a death added.

    An age with no exposure lies on a line between its neighbours.
    """
    seen = exposure.sum(0) > 0
    rates = (deaths.sum(0)[seen] + 0.1) / exposure.sum(0)[seen]
    return np.interp(middles, middles[seen], np.log(np.minimum(rates, 3.0)))


def _precision(axes: MortalityData, design: _Design, prior: Prior) -> Floats:
    """Return the prior's precision of all the parameters."""
    x = middle_ages(axes)
    count = len(x)
    level = np.eye(count) / _LEVEL_SD**2
    if count > 2:
        slopes = np.diff(np.eye(count), axis=0) / np.diff(x)[:, None]
        sd = np.interp(x[:-2], _BEND_AGES, _BEND_SD) * np.sqrt((x[2:] - x[:-2]) / 2)
        bends = np.diff(slopes, axis=0) / sd[:, None]
        if axes.open_ended and axes.ages[-1] < _THIN_FROM_AGE:
            # An open group has no middle age, so its level is left free.
            bends = bends[:-1]
        level += bends.T @ bends
    alike = normal_kernel(x, _SLOPE_LENGTH)
    blocks = [level, np.linalg.inv(prior.slope_sd**2 * (1 + alike + 1e-4 * np.eye(count)))]
    if len(design.cohorts):
        blocks.append(np.linalg.inv(cohort_covariance(design.cohorts, design.cohorts, prior)))
    if design.winters:
        # A year's winter is discounted with its deaths.
        blocks.append(np.diag(0.5 ** (-design.time[:, 0] / prior.half_life) / prior.winter_sd**2))
    return block_diag(*blocks)
