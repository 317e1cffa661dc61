"""Each region's departure from its pool's mortality, by sex and age, and how fast that is changing.

    deaths[t,s,x] ~ Poisson(expected[t,s,x] exp(curves[s,x] @ level[t] + winter[t]))
    level[t]      = level[t-1] + slope[t-1] + a small step          slope[t] = 0.95 slope[t-1] + a small step

`expected` is on the pool's rates of that year, with the region's own excess. The curves are smooth in age, and mostly
the same for both sexes. How far regions differ along each curve is estimated from them all, so a region with few deaths
stays near its pool and a large one goes its own way. A Kalman filter runs through the years, for all regions at once.
Deaths are divided by their dispersion, and run over (region, sex, year, age).

See docs/methods.md#regions.
"""

from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Bools, Floats, Ints, normal_kernel

# Ages this far apart depart only loosely alike. A tenth of the variance is over a third of that distance.
_AGE_LENGTH = 15.0
_FINE_SHARE = 0.1
# Regions differ more among the young than among the old.
_SCALE_AGES = (30, 60, 90)
_SCALES = (2.0, 1.0, 0.6)
# A curve with less than this share of the first one's variance is dropped.
_SLIGHT_CURVE = 0.01
_SEXES_CORRELATION = 0.85
# How far regions usually differ along each curve, and as how many regions that counts beside the data's.
_USUAL_SD = 0.1
_PRIOR_REGIONS = 4
# The standard deviations of a year's step of the level, of the slope, and of a region's own winter.
LEVEL_STEP = 0.003
_SLOPE_SD = 0.002
WINTER_SD = 0.012
_SLOPE_PERSISTENCE = 0.95
SLOPE_STEP = _SLOPE_SD * (1 - _SLOPE_PERSISTENCE**2) ** 0.5
# Only the broadest curves have a slope.
_SLOPED_CURVES = 4
_YEARS_FILTERED = 40
_ROUNDS = 12
# Newton's steps are cut to this size in log m.
_LONGEST_STEP = 1.0


class Departure(NamedTuple):
    """The gap between one sex of a region and its pool: in log m in the last year, and in its yearly change.

    `level` and `slope` run over age, and their loadings over (age, draw). `pace` multiplies the steps to come, as it
    did those that came.
    """

    level: Floats
    slope: Floats
    level_loadings: Floats
    slope_loadings: Floats
    pace: float


def departures(
    deaths: Floats, expected: Floats, years: Ints, ages: Floats, has_a_say: Bools, pace: float
) -> list[list[Departure]]:
    """Return, for each region, each sex's departure in the last of these years.

    A region's sexes load on the same draws. `has_a_say` marks the regions that show how far regions differ.
    """
    regions, sexes = deaths.shape[:2]
    latest = years > years[-1] - _YEARS_FILTERED
    # From here on, a year's cells stand in one row: (region, year, sex and age).
    deaths, expected = (
        cells[:, :, latest].transpose(0, 2, 1, 3).reshape(regions, latest.sum(), -1) for cells in (deaths, expected)
    )
    curves = _curves(ages, sexes)
    steady, variances = _steady_levels(deaths.sum(1), expected.sum(1), curves, has_a_say)
    state, covariance = _filtered(deaths, expected, years[latest], curves, steady, variances, pace)

    count = curves.shape[1]
    sloped = curves[:, :_SLOPED_CURVES]
    loadings = np.linalg.cholesky(covariance[:, :-1, :-1])
    # Each of these is a list with an array for each sex, whose first axis is the region.
    levels = np.split(state[:, :count] @ curves.T, sexes, axis=1)
    slopes = np.split(state[:, count:-1] @ sloped.T, sexes, axis=1)
    level_loadings = np.split(curves @ loadings[:, :count], sexes, axis=1)
    slope_loadings = np.split(sloped @ loadings[:, count:], sexes, axis=1)

    def departure(row: int, sex: int) -> Departure:
        return Departure(levels[sex][row], slopes[sex][row], level_loadings[sex][row], slope_loadings[sex][row], pace)

    return [[departure(row, sex) for sex in range(sexes)] for row in range(regions)]


def scale_by_age(ages: Floats) -> Floats:
    """Return the standard deviation of log m at each age when the level moves by 1 along every curve."""
    return np.hypot(1, np.interp(ages, _SCALE_AGES, _SCALES))


def _curves(ages: Floats, sexes: int) -> Floats:
    """Return the curves along which a region can depart, over (sex and age, curve).

    The first is the same at all ages, and the next are ever finer. Those that part the sexes come last.
    """
    alike = (1 - _FINE_SHARE) * normal_kernel(ages, _AGE_LENGTH) + _FINE_SHARE * normal_kernel(ages, _AGE_LENGTH / 3)
    variances, shapes = np.linalg.eigh(alike)
    broadest = np.flatnonzero(variances > _SLIGHT_CURVE * variances[-1])[::-1]
    by_age = shapes[:, broadest] * np.sqrt(variances[broadest]) * np.interp(ages, _SCALE_AGES, _SCALES)[:, None]
    curves = np.column_stack([np.ones(len(ages)), by_age])
    if sexes == 1:
        return curves
    together, apart = np.sqrt([(1 + _SEXES_CORRELATION) / 2, (1 - _SEXES_CORRELATION) / 2])
    return np.kron([[together, apart], [together, -apart]], curves)


def _information(expected: Floats, curves: Floats) -> Floats:
    """Return Fisher's information on the curves, over (region, curve, curve)."""
    products = (curves[:, :, None] * curves[:, None]).reshape(len(curves), -1)
    return (expected @ products).reshape(len(expected), curves.shape[1], -1)


def _cut(steps: Floats, curves: Floats) -> Floats:
    """Shorten each region's step so that it moves no log m by more than `_LONGEST_STEP`."""
    return steps / np.maximum(np.abs(steps @ curves.T).max(1, keepdims=True) / _LONGEST_STEP, 1)


def _steady_levels(deaths: Floats, expected: Floats, curves: Floats, has_a_say: Bools) -> tuple[Floats, Floats]:
    """Return each region's level if it never changed, and the variance along each curve among those with a say.

    The two are improved in turn. A variance is the sum of the squared levels, over the number of regions that the data,
    and not the prior, determine.
    """
    variances = np.full(curves.shape[1], _USUAL_SD**2)
    levels = np.zeros((len(deaths), len(variances)))
    for _ in range(_ROUNDS):
        fitted = expected * np.exp(levels @ curves.T)
        covariance = np.linalg.inv(_information(fitted, curves) + np.diag(1 / variances))
        score = (deaths - fitted) @ curves - levels / variances
        levels += _cut((covariance @ score[..., None])[..., 0], curves)
        determined = has_a_say @ (1 - np.diagonal(covariance, axis1=1, axis2=2) / variances)
        variances = (has_a_say @ levels**2 + _PRIOR_REGIONS * _USUAL_SD**2) / (determined + _PRIOR_REGIONS)
    return levels, variances


def _filtered(
    deaths: Floats, expected: Floats, years: Ints, curves: Floats, steady: Floats, variances: Floats, pace: float
) -> tuple[Floats, Floats]:
    """Return each region's state in the last year, and its covariance.

    A state is the levels, the slopes and the winter.
    """
    count = curves.shape[1]
    slopes = min(count, _SLOPED_CURVES)
    effects = np.column_stack([curves, np.zeros((len(curves), slopes)), np.ones(len(curves))])
    transition = np.diag(np.repeat([1, _SLOPE_PERSISTENCE, 0], [count, slopes, 1]))
    transition[:slopes, count:-1] = np.eye(slopes)
    step_covariance = np.diag(np.repeat([pace * LEVEL_STEP, pace * SLOPE_STEP, WINTER_SD], [count, slopes, 1]) ** 2)
    first_covariance = np.diag(np.concatenate([variances, np.full(slopes, (pace * _SLOPE_SD) ** 2), [WINTER_SD**2]]))

    state = np.zeros((len(deaths), len(first_covariance)))
    covariance = np.tile(first_covariance, (len(deaths), 1, 1))
    # Poisson's likelihood is taken as normal about a point. In a region's first year that is its steady level.
    point = np.pad(steady, ((0, 0), (0, slopes + 1)))
    has_begun = np.zeros(len(deaths), dtype=bool)
    for at, elapsed in enumerate(np.diff(years, prepend=years[0])):
        for _ in range(elapsed):
            state = state @ transition.T
            covariance = transition @ covariance @ transition.T + step_covariance
        point[has_begun] = state[has_begun]
        fitted = expected[:, at] * np.exp(point @ effects.T)
        information = _information(fitted, effects)
        covariance = np.linalg.solve(np.eye(len(first_covariance)) + covariance @ information, covariance)
        score = ((deaths[:, at] - fitted) @ effects)[..., None] + information @ (point - state)[..., None]
        state = point + _cut(state - point + (covariance @ score)[..., 0], effects)
        has_begun |= fitted.any(1)
    return state, (covariance + covariance.mT) / 2
