"""How far log m may stray from a converging trend, h years ahead.

    error = the fit's + an unseen cohort's + scale[x] * unsteadiness * (the level's walk + the slope's, summed)

The slope's departure is an AR(1) that starts from 0, so the trend is less certain each year. The constants come from
the record of 26 countries: `python -m benchmarks calibration` fits them again. Ages move together the more the closer
they are, and populations share most of their luck. Cells run over (year, age).

See docs/methods.md#the-converging-trends-bands.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats, Ints
from mortality_core._util.errors import MortalityError
from mortality_core.data.mortality_data import MortalityData
from mortality_core.fitting.grid import Grid
from mortality_core.fitting.local_trend import LocalTrend, cohort_covariance
from mortality_core.fitting.suitability import MIN_YEARS
from mortality_core.forecasting.distribution import Sampler
from mortality_core.forecasting.error_sources import MAX_STORED
from mortality_core.settings.forecast import ForecastOptions


class Calibration(NamedTuple):
    """Standard deviations in log m, for a steady population at the ages where `scales` is 1."""

    level: float  # of a year's step of the level
    slope: float  # of a year's step of the slope
    scatter: float  # the past `scatter` that doubles the variance
    gap: float  # the past `gap` that does
    chance: float  # and the `chance` that does
    scales: tuple[float, ...]  # at SCALE_AGES


CALIBRATION = Calibration(0.023, 0.0028, 0.085, 0.012, 0.015, (1.4, 1.78, 1.0, 1.0, 0.62, 0.58))
SCALE_AGES = (0, 30, 50, 70, 85, 100)
# How much of the slope's departure lasts from one year to the next.
_PERSISTENCE = 0.95
# Ages this far apart have a correlation of 0.6; the variance that all populations share; and the curves by age.
_AGE_LENGTH, _SHARED, _AGE_CURVES = 35.0, 0.7, 5
_PAST_YEARS = 30
# That of the smallest country in the record.
_MOST_CHANCE = 0.04
# A short or thin series is taken to have had this many more years, with the usual scatter and gap.
_PRIOR_YEARS, _USUAL_SCATTER, _USUAL_GAP = 4, 0.03, 0.008


class Past(NamedTuple):
    """How steady a population has been, beyond chance, in L[t] = log(deaths / deaths on its reference's trend).

    `scatter` is the standard deviation of L's yearly change, `gap` the size of its slope, and `chance` its sampling
    error. The last stands for size: small countries' trends have strayed further, beyond what chance explains.
    """

    scatter: Floats
    gap: Floats
    chance: Floats

    def unsteadiness(self, calibration: Calibration) -> Floats:
        of_past = (self.scatter / calibration.scatter) ** 2 + (self.gap / calibration.gap) ** 2
        return np.sqrt(1 + of_past + np.minimum(self.chance, _MOST_CHANCE) / calibration.chance)


def past_of(data: MortalityData, row: int, trend: LocalTrend, reference_slope: Floats) -> Past:
    deaths, exposure = (cells[row] for cells in data.counts)
    seen = (deaths.sum(1) > 0) & (data.years > trend.last_year - max(_PAST_YEARS, 4 * data.step))
    if seen.sum() < MIN_YEARS:
        return Past(*np.array([_USUAL_SCATTER, _USUAL_GAP, _MOST_CHANCE]))
    deaths, years = deaths[seen], data.years[seen]
    expected = exposure[seen] * np.exp(trend.a + reference_slope * (years[:, None] - trend.last_year))
    level = np.log(deaths.sum(1) / expected.sum(1))
    chance = np.mean(deaths @ trend.dispersion / deaths.sum(1) ** 2)
    time = years - years.mean()
    slope = time @ level / (time @ time)
    changes = np.diff(level - slope * time)
    squares = (changes @ changes / (len(changes) - 1) - 2 * chance) / data.step, slope**2 - chance / (time @ time)
    # Where chance is large, the years say little.
    own = len(changes) / (1 + 2 * chance / _USUAL_SCATTER**2) ** 2
    usual = np.square([_USUAL_SCATTER, _USUAL_GAP])
    scatter, gap = np.sqrt((own * np.maximum(squares, 0) + _PRIOR_YEARS * usual) / (own + _PRIOR_YEARS))
    return Past(scatter, gap, np.sqrt(chance))


def time_loadings(years_ahead: Ints, calibration: Calibration, *, with_slope: bool = True) -> Floats:
    """Over (year, future year): from one standard normal draw a year to the error of the level."""
    steps = np.arange(1, years_ahead.max() + 1)
    covariance = calibration.level**2 * np.minimum.outer(steps, steps)
    if with_slope:
        lags = np.maximum(steps[:, None] - steps + 1, 0)
        summed = calibration.slope * (1 - _PERSISTENCE**lags) / (1 - _PERSISTENCE)
        covariance += summed @ summed.T
    # The triangular root makes a longer forecast continue a shorter one's paths.
    return np.linalg.cholesky(covariance)[years_ahead - 1].astype(float)


@dataclass(frozen=True, eq=False)
class TrendError:
    """One population's. `recent_years` runs over the grid's years; `ages` and the two errors over its ages."""

    trend: LocalTrend
    grid: Grid
    ages: Floats
    recent_years: Floats
    long_term_error: Floats
    jump_off_sd: Floats
    past: Past
    options: ForecastOptions

    @cached_property
    def _years_ahead(self) -> Ints:
        return self.grid.years - self.trend.last_year

    @cached_property
    def _by_year(self) -> Floats:
        loadings = time_loadings(self._years_ahead, CALIBRATION, with_slope=self.options.drift_error)
        return loadings * self.past.unsteadiness(CALIBRATION) * self.options.index_error

    @cached_property
    def _by_age(self) -> Floats:
        """Over (age, curve). These curves give a correlation of about exp(-distance² / 2 length²)."""
        centres = np.linspace(-10, 130, _AGE_CURVES)
        curves = np.exp(-(((self.ages[:, None] - centres) / _AGE_LENGTH) ** 2))
        scale = np.interp(self.ages, SCALE_AGES, CALIBRATION.scales)
        return curves * (scale / np.linalg.norm(curves, axis=1))[:, None]

    @cached_property
    def _of_fit(self) -> tuple[Floats, Floats, Floats]:
        """The loadings of a, b and the grid's cohorts on the same draws: the fit's, then one for each cohort, one for
        each age's jump-off, and one for the long-term slope."""
        trend, cohorts, count = self.trend, self.grid.cohorts, len(self.ages)
        fitted = trend.loadings()
        weights = trend.cohort_weights(cohorts)
        unseen = np.zeros(len(cohorts))
        if len(trend.cohorts):
            explained = (weights * cohort_covariance(cohorts, trend.cohorts)).sum(1)
            unseen = np.sqrt(np.maximum(cohort_covariance(cohorts[:1], cohorts[:1]).item() - explained, 0))
        on = float(self.options.parameter_error)
        return on * fitted[: 2 * count], on * weights @ fitted[2 * count :], on * unseen

    @cached_property
    def _of_long_term(self) -> Floats:
        return np.outer(self._years_ahead - self.recent_years, self.long_term_error) * self.options.parameter_error

    @cached_property
    def fit_variance(self) -> Floats:
        """All but the future's own changes."""
        of_ages, of_cohorts, unseen = self._of_fit
        a, b = np.split(of_ages, 2)
        recent, cohort, age = self.recent_years[:, None], self.grid.cohort_of, np.arange(len(a))
        variance = (a**2).sum(1) + 2 * recent * (a * b).sum(1) + recent**2 * (b**2).sum(1)
        variance += 2 * (of_cohorts @ a.T)[cohort, age] + 2 * recent * (of_cohorts @ b.T)[cohort, age]
        variance += ((of_cohorts**2).sum(1) + unseen**2)[cohort]
        return variance + self.jump_off_sd**2 + self._of_long_term**2

    @property
    def variance(self) -> Floats:
        return self.fit_variance + np.outer((self._by_year**2).sum(1), (self._by_age**2).sum(1))

    def sd_of_total(self, shares: Floats) -> Floats:
        """Over the years: of the mean log m with these weights over (year, age). The small cohort effects cancel."""
        a, b = np.split(self._of_fit[0], 2)
        of_fit = shares @ a + self.recent_years[:, None] * (shares @ b)
        of_future = (self._by_year**2).sum(1) * ((shares @ self._by_age) ** 2).sum(1)
        return np.sqrt((of_fit**2).sum(1) + (shares * self._of_long_term).sum(1) ** 2 + of_future)

    def sampler(self, paths: int, seed: Sequence[int], row: int, shared: dict[int, np.ndarray]) -> Sampler:
        """Each source has a random stream of its own, so a path is the same whichever cells are asked for.

        `shared` keeps the draws that all populations have in common, by their number of steps.
        """
        steps = self._by_year.shape[1]
        if (len(self.trend.root) + (steps + len(self.grid.years)) * _AGE_CURVES) * paths > MAX_STORED:
            raise MortalityError(f"{paths:,} paths over {steps} years would not fit in memory; ask for fewer.")

        def normal(key: tuple[int, ...], count: int) -> np.ndarray:
            return np.random.default_rng([*seed, *key]).standard_normal((count, paths), dtype=np.float32)

        def single(values: Floats) -> np.ndarray:
            return values.astype(np.float32)

        if steps not in shared:
            shared[steps] = _SHARED**0.5 * normal((0,), steps * _AGE_CURVES)
        shocks = shared[steps] + (1 - _SHARED) ** 0.5 * normal((1, row), steps * _AGE_CURVES)
        curves = (single(self._by_year) @ shocks.reshape(steps, -1)).reshape(-1, _AGE_CURVES, paths)
        of_ages, of_cohorts, unseen = self._of_fit
        a, b = np.split(of_ages, 2)
        of_fit, of_long_term = normal((2, row), len(self.trend.root)), normal((3,), 1)

        def sample(_: int, years: Ints, ages: Ints) -> np.ndarray:
            cohorts = self.grid.cohort_of[years, ages]
            gap = single(a[ages] + self.recent_years[years, None] * b[ages] + of_cohorts[cohorts]) @ of_fit
            gap += single(self._of_long_term[years, ages, None]) * of_long_term
            for year in np.unique(years):
                gap[years == year] += single(self._by_age[ages[years == year]]) @ curves[year]
            own = ((4, cohorts, unseen), (5, ages, self.jump_off_sd))
            for key, positions, sd in own:
                for position in np.unique(positions[sd[positions] > 1e-6]).tolist():
                    gap[positions == position] += float(sd[position]) * normal((key, row, position), 1)
            return gap.T

        return sample
