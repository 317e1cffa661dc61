"""A trend that converges: each age's recent slope runs into a long-term one, and each cohort keeps its effect.

    log m[x, T+h] = a[x] + g[T+h-x] + sum over j = 1..h of (w[j] b[x] + (1 - w[j]) long_term[x])
    w[j]          = (1 - j/N)², and 0 from N = `convergence_years` on

T is the population's last year with data. `trend_error` has the uncertainty. Arrays run over (population, year, age).

See docs/methods.md#the-converging-trend.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortality_core._util.arrays import Floats, Ints, normal_kernel, positive_log, ratio, zeroed
from mortality_core._util.threads import one_thread
from mortality_core.data.mortality_data import MortalityData
from mortality_core.fitting.local_trend import middle_ages
from mortality_core.fitting.recent_trend import HALF_LIFE, TrendEstimate, fit_recent_trend
from mortality_core.fitting.references import WORLD
from mortality_core.forecasting.central import LevelProjection
from mortality_core.forecasting.distribution import RateDistribution, Sampler
from mortality_core.forecasting.indices import Index
from mortality_core.forecasting.model_distribution import ModelDistribution
from mortality_core.forecasting.noise import Noise, latest_exposure
from mortality_core.forecasting.trend_error import Past, TrendError, past_of
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.timeseries.projection import Projection

PROCESS = "the log of all ages' mortality, on the converging trend"
# One rate for all ages starts to fall earlier than a reference's, which is lower at the old ages already.
_TAPER_OF_A_SET_RATE, _TAPER_OF_A_REFERENCE = (85, 110), (95, 110)
# The fit's own rates stand for this many half-lives back. Earlier years are smoothed over about this many ages.
_HALF_LIVES_FITTED, _SMOOTHED_AGES = 3, 2.0
_QUOTED_AGE = 70


def recent_weight(years_ahead: Ints, options: ForecastOptions) -> Floats:
    return np.clip(1 - years_ahead / options.convergence_years, 0, 1) ** 2


def recent_years(years_ahead: Ints, options: ForecastOptions) -> Floats:
    """How many years of the recent slope the level has had by then."""
    return recent_weight(np.arange(1, years_ahead.max() + 1), options).cumsum()[years_ahead - 1]


def taper_of(options: ForecastOptions) -> tuple[int, int]:
    return options.taper or (_TAPER_OF_A_REFERENCE if options.long_term_rate is None else _TAPER_OF_A_SET_RATE)


def set_rate_slope(rate: float, ages: Floats | Ints, options: ForecastOptions) -> Floats:
    """The slope of log m over age, for one yearly fall at all but the oldest ages."""
    return np.log1p(-rate * _tapered(ages, options.taper or _TAPER_OF_A_SET_RATE))


def _tapered(ages: Floats | Ints, taper: tuple[int, int]) -> Floats:
    full, none = taper
    return np.clip((none - ages) / (none - full), 0, 1)


@dataclass(frozen=True, eq=False)
class ConvergingProjection(LevelProjection):
    estimate: TrendEstimate

    @cached_property
    def long_term(self) -> Floats:
        """The slope of log m over age."""
        ages, rate = middle_ages(self.estimate.data), self.options.long_term_rate
        if rate is not None:
            return set_rate_slope(rate, ages, self.options)
        taper = taper_of(self.options)
        return np.interp(np.minimum(ages, taper[0]), ages, self.estimate.reference.long_term) * _tapered(ages, taper)

    @cached_property
    def years_ahead(self) -> Ints:
        """Over (population, year)."""
        return np.array([self.years - trend.last_year for trend in self.estimate.trends])

    @cached_property
    def recent_years(self) -> Floats:
        return recent_years(self.years_ahead, self.options)

    def _predictor(self) -> Floats:
        a, b = (self.estimate.parameters[name][:, None] for name in "ab")
        cohorts = [trend.cohort_effect(self.grid) for trend in self.estimate.trends]
        ahead, recent = self.years_ahead[..., None], self.recent_years[..., None]
        return a + cohorts + b * recent + self.long_term * (ahead - recent)

    @cached_property
    def indices(self) -> list[Index]:
        """None is projected. The distribution has one that sums the rates up."""
        return []


class ConvergingDistribution(ModelDistribution):
    estimate: TrendEstimate
    central: ConvergingProjection

    def __init__(self, estimate: TrendEstimate, options: ForecastOptions, years: Ints) -> None:
        super().__init__(estimate, options.but(bootstrap=0, look_back=None, trend_exclude=()), years)
        self.data = estimate.history
        self._known = self.data.without_years(estimate.options.exclude_years)

    def _central_projection(self) -> ConvergingProjection:
        return ConvergingProjection(self.estimate, self.options, self.years)

    @property
    def is_from_these_data(self) -> bool:
        """Whether the long-term rate is, rather than the world's or the user's."""
        return self.options.long_term_rate is None and self.estimate.reference.setting != WORLD

    def without_years(self, years: list[int]) -> ConvergingDistribution:
        return type(self)(self.estimate.without_years(years), self.options, self.years)

    def updated(self, data: MortalityData, years: Ints) -> ConvergingDistribution:
        """The reference stays of its kind, and the world's next vintage is not known yet."""
        estimate = self.estimate
        world = estimate.world.known_in(self.last_fitted_year)
        options = estimate.options.but(reference=estimate.reference.setting)
        return type(self)(fit_recent_trend(estimate.model, data, options, world), self.options, years)

    @cached_property
    def fitted(self) -> Floats:
        """The fit says little of earlier years, so they get their own deaths, smoothed against its curve by age."""
        estimate, ages = self.estimate, middle_ages(self.data)
        deaths, exposure = self._known.counts
        curve = np.exp(estimate.parameters["a"])[:, None]
        near = normal_kernel(ages, _SMOOTHED_AGES)
        expected = exposure * zeroed(curve)
        level = ratio(deaths.sum(2, keepdims=True) + 0.5, expected.sum(2, keepdims=True))
        # One more death at the year's level keeps a thin age from 0.
        m = curve * (deaths @ near + 1) / (expected @ near + 1 / level)
        last_years = np.array([[trend.last_year] for trend in estimate.trends])
        is_recent = estimate.data.years >= last_years - _HALF_LIVES_FITTED * HALF_LIFE
        window = m[:, -len(estimate.data.years) :]
        window[is_recent] = estimate.m[is_recent]
        return m

    @property
    def start(self) -> Floats:
        return self.fitted * np.exp(zeroed(self.central.shift))

    @cached_property
    def noise(self) -> Noise:
        sampling = ratio([[trend.dispersion] for trend in self.estimate.trends], latest_exposure(self._known))
        # A hard winter or a mild one moves a year's rates and then passes: that is half the variance of their change.
        passing = np.array([past.scatter**2 / 2 for past in self._pasts])
        return Noise(sampling, np.broadcast_to(passing[:, None, None], sampling.shape))

    @cached_property
    def _pasts(self) -> list[Past]:
        estimate = self.estimate
        return [past_of(self._known, row, t, estimate.reference.recent[row]) for row, t in enumerate(estimate.trends)]

    @cached_property
    def errors(self) -> list[TrendError]:
        """Each population's."""
        central, estimate = self.central, self.estimate
        long_term_error = estimate.reference.error * (self.options.long_term_rate is None)
        jump_off_sd = self._jump_off_sd()
        if jump_off_sd is None:
            jump_off_sd = np.zeros(self.eta.shape)
        return [
            TrendError(
                trend,
                central.grid,
                middle_ages(self.data),
                central.recent_years[row],
                long_term_error,
                jump_off_sd[row, 0],
                self._pasts[row],
                self.options,
            )
            for row, trend in enumerate(estimate.trends)
        ]

    @cached_property
    def spread(self) -> Floats:
        with one_thread():
            return np.where(np.isfinite(self.eta), np.sqrt([error.variance for error in self.errors]), np.nan)

    def quantile(self, z: float) -> Floats:
        return RateDistribution.quantile(self, z)

    def sampler(self, paths: int, stream: int = 0) -> Sampler:
        # Only the latest population's draws are kept.
        drawn: dict[int, Sampler] = {}
        shared: dict[int, np.ndarray] = {}

        def sample(row: int, years: Ints, ages: Ints) -> np.ndarray:
            if row not in drawn:
                drawn.clear()
                drawn[row] = self.errors[row].sampler(paths, [self.options.seed, 4, stream], row, shared)
            return drawn[row](row, years, ages)

        return sample

    @cached_property
    def indices(self) -> list[Index]:
        """k = log of the deaths that a year's rates give on the latest exposure, less that of the last fitted year."""
        factor = next(f for f in self.estimate.model.parameters if f.axis == "year")
        exposure, indices = latest_exposure(self._known)[:, 0], []
        for row, label in enumerate(self.data.labels):
            past = positive_log(zeroed(self.fitted[row]) @ exposure[row])
            deaths = zeroed(self.m[row]) * exposure[row]
            base = past[np.isfinite(past)][-1]
            sd = self.errors[row].sd_of_total(deaths / deaths.sum(1, keepdims=True))
            projection = Projection(PROCESS, np.log(deaths.sum(1)) - base, np.zeros((len(sd), 0)), sd, np.zeros(0))
            indices.append(Index(factor, label, np.array([row]), self.data.years, past - base, self.years, projection))
        return indices

    @property
    def explanation(self) -> str:
        data, options, trends = self.data, self.options, self.estimate.trends
        x = int(np.abs(middle_ages(data) - _QUOTED_AGE).argmin())
        falls = -np.expm1([trend.b[x] for trend in trends])
        recent = " to ".join(dict.fromkeys(f"{fall:z.1%}" for fall in (falls.min(), falls.max())))
        source = self.estimate.reference.source if options.long_term_rate is None else "your own setting"
        last, span = self.last_fitted_year, options.convergence_years
        ahead = np.array([years for years in (1, 5, 10) if years < span], dtype=np.int64)
        weights = [f"{w:.0%} in {last + j}" for j, w in zip(ahead, recent_weight(ahead, options), strict=True)]
        return (
            f"Each population starts from its own level and improvement up to {last}, with the years' weights halving "
            f"every {HALF_LIFE:g} years back, or more slowly where deaths are few: at age "
            f"{data.age_labels[x]}, mortality was falling by {recent} a year. "
            f"That runs into a long-term rate, {-np.expm1(self.central.long_term[x]):z.1%} at that age, which is "
            f"{source}. The recent improvement's weight is {', '.join([*weights, f'0% from {last + span}'])}."
        )
