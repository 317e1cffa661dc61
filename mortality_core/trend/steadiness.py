"""The steadiness of a population's past, and how far its future may therefore stray from its trend.

    error[x, T+h] = scale[x] × (the level's walk + the slope's, summed)

The slope's departure is an AR(1) that starts from 0, so the trend is less certain each year. Both take larger steps
where the past was unsteady. The constants come from the record of 26 countries, and
`python -m benchmarks calibration` fits them again.

See docs/methods.md#the-converging-trends-bands.
"""

from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats, Ints
from mortality_core.fitting.suitability import MIN_YEARS
from mortality_core.trend.local import LocalTrend
from mortality_core.trend.series import Series

SCALE_AGES = (0, 30, 50, 70, 85, 100)
# How much of the slope's departure lasts from one year to the next.
_PERSISTENCE = 0.95
_PAST_YEARS = 30
# The sampling error of the smallest country in the record.
_MOST_CHANCE = 0.04
# A short or thin series is taken to have had this many more years, with the usual scatter and gap.
_PRIOR_YEARS = 4
_USUAL_SCATTER = 0.03
_USUAL_GAP = 0.008


class Past(NamedTuple):
    """A measure of how steady a population has been, beyond chance, in L[t] = log(deaths / deaths on the usual slope).

    `scatter` is the standard deviation of L's yearly change, `gap` the size of its slope, and `chance` its sampling
    error. The last stands for size: small countries' trends have strayed further, beyond what chance explains.
    """

    scatter: Floats
    gap: Floats
    chance: Floats


class Step(NamedTuple):
    """A year's step: its standard deviation in a steady population, and the past values that double its variance."""

    sd: float
    scatter: float = np.inf
    gap: float = np.inf
    chance: float = np.inf

    def sd_after(self, past: Past) -> Floats:
        """Return the step's standard deviation in a population with this past."""
        of_past = (past.scatter / self.scatter) ** 2 + (past.gap / self.gap) ** 2
        return self.sd * np.sqrt(1 + of_past + np.minimum(past.chance, _MOST_CHANCE) / self.chance)


class Calibration(NamedTuple):
    """The steps of log m and of its slope, at the ages where `scales` is 1. Those are given at SCALE_AGES.

    An observed rate has a year's winter too, whose variance is `passing` times the square of the past's scatter.
    """

    level: Step
    slope: Step
    scales: tuple[float, ...]
    passing: float


def past_of(series: Series, trend: LocalTrend, usual_slope: Floats) -> Past:
    """Measure how steady a series has been against the usual slope, which is its prior's mean."""
    axes = series.axes
    seen = (series.deaths.sum(1) > 0) & (axes.years > trend.last_year - max(_PAST_YEARS, 4 * axes.step))
    if seen.sum() < MIN_YEARS:
        return Past(*np.array([_USUAL_SCATTER, _USUAL_GAP, _MOST_CHANCE]))
    deaths = series.deaths[seen]
    years = axes.years[seen]
    expected = series.exposure[seen] * np.exp(trend.a + usual_slope * (years[:, None] - trend.last_year))
    level = np.log(deaths.sum(1) / expected.sum(1))
    chance = np.mean(deaths @ trend.dispersion / deaths.sum(1) ** 2)
    time = years - years.mean()
    slope = time @ level / (time @ time)
    changes = np.diff(level - slope * time)
    scatter_squared = (changes @ changes / (len(changes) - 1) - 2 * chance) / axes.step
    gap_squared = slope**2 - chance / (time @ time)
    observed = np.maximum([scatter_squared, gap_squared], 0)
    usual = np.square([_USUAL_SCATTER, _USUAL_GAP])
    # Where chance is large, the years say little.
    telling_years = len(changes) / (1 + 2 * chance / _USUAL_SCATTER**2) ** 2
    scatter, gap = np.sqrt((telling_years * observed + _PRIOR_YEARS * usual) / (telling_years + _PRIOR_YEARS))
    return Past(scatter, gap, np.sqrt(chance))


def time_loadings(years_ahead: Ints, level_step: float, slope_step: float) -> Floats:
    """Return the loadings of the level's error on one standard normal draw a year, over (year, future year)."""
    steps = np.arange(1, years_ahead.max() + 1)
    lags = np.maximum(steps[:, None] - steps + 1, 0)
    summed = slope_step * (1 - _PERSISTENCE**lags) / (1 - _PERSISTENCE)
    covariance = level_step**2 * np.minimum.outer(steps, steps) + summed @ summed.T
    # The triangular root makes a longer forecast continue a shorter one's paths.
    return np.linalg.cholesky(covariance)[years_ahead - 1].astype(float)
