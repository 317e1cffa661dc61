"""The converging trend as a forecast. Arrays run over (population, year, age).

See docs/methods.md#the-converging-trend.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from mortality_core._util.arrays import Floats, Ints, normal_kernel, positive_log, ratio, zeroed
from mortality_core.data.mortality_data import MortalityData
from mortality_core.forecasting.distribution import LongTerm, ModelForecast, Sampler
from mortality_core.forecasting.indices import Index
from mortality_core.forecasting.jump_off import base_years, jump_off_shift, jump_off_variance
from mortality_core.forecasting.noise import Noise, latest_exposure
from mortality_core.forecasting.year_weights import shares_of_years
from mortality_core.models.predictor import Factor
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.timeseries.projection import Projection
from mortality_core.trend.departures import WINTER_SD
from mortality_core.trend.explanation import explanation_of
from mortality_core.trend.fit import TrendFit, fit_trend
from mortality_core.trend.local import HALF_LIVES_FITTED
from mortality_core.trend.projection import excess_left, long_term_slope, recent_years
from mortality_core.trend.series import middle_ages
from mortality_core.trend.sources import Source
from mortality_core.trend.uncertainty import Uncertainty

# The model has no period index. For the figures that have one, this sums its rates up.
_ALL_AGES = Factor("k", "year", "population", "t")
_OF_ALL_AGES = "the log of all ages' mortality, on the converging trend"
# Years that the fit no longer stands for are smoothed over about this many ages.
_SMOOTHED_AGES = 2.0


class TrendForecast(ModelForecast):
    estimate: TrendFit

    def __init__(self, estimate: TrendFit, options: ForecastOptions, years: Ints) -> None:
        self.estimate = estimate
        self.options = options.but(bootstrap=0, look_back=None, trend_exclude=())
        self.years = years
        self.name = estimate.model.name
        self.data = estimate.history
        self._ages = middle_ages(self.data)

    def extended(self, years: Ints) -> TrendForecast:
        return TrendForecast(self.estimate, self.options, years)

    def without_years(self, years: list[int]) -> TrendForecast:
        fit = self.estimate
        options = fit.options.but(exclude_years=(*fit.options.exclude_years, *years))
        return TrendForecast(fit_trend(fit.history, options, fit.method), self.options, self.years)

    def updated(self, data: MortalityData, years: Ints) -> TrendForecast:
        """The reference stays of its kind, and nothing is known of the years that are added but their deaths."""
        fit = self.estimate
        method = fit.method.as_of(self.last_fitted_year)
        return TrendForecast(
            fit_trend(data, fit.options.but(reference=fit.reference.setting), method), self.options, years
        )

    def stands_alone(self, rows: list[int]) -> bool:
        """They can lean on a pool, on their other sex, and on a reference among the data."""
        fit = self.estimate
        names = {self.data.populations[row].name for row in rows}
        whole_places = sum(population.name in names for population in self.data.populations) == len(rows)
        are_pooled = any(source.region for row in rows for source in fit.sources[row])
        # Without the others they could come to form a pool of their own.
        stay_apart = len(names) == 1 or not any(source.region for own in fit.sources for source in own)
        return (whole_places or not fit.method.excess) and stay_apart and not (are_pooled or fit.reference.own_share)

    def _gain(self, source: Source) -> Floats:
        """What the slopes add to the level."""
        years_ahead = self.years - source.piece.trend.last_year
        recent = recent_years(years_ahead, self.options)
        long_term = long_term_slope(source.piece.reference, self._ages, self.options)
        return np.outer(recent, source.slope) + np.outer(years_ahead - recent, long_term)

    @cached_property
    def _excess_to_come(self) -> Floats:
        def of_source(source: Source) -> Floats:
            return np.outer(excess_left(self.years - source.piece.trend.last_year, self.options), source.last_excess)

        return self.estimate.mixed(of_source)

    @cached_property
    def m(self) -> Floats:
        eta = self.estimate.lines(self.years, self._gain) + self._excess_to_come + self._shift
        return self.estimate.likelihood.m(eta, self.data.widths)

    @property
    def excess(self) -> Floats | None:
        return np.hstack([self.estimate.excess, self._excess_to_come]) if self.estimate.method.excess else None

    @cached_property
    def long_term(self) -> LongTerm:
        reference = self.estimate.reference
        slope = long_term_slope(reference, self._ages, self.options)
        if self.options.long_term_rate is not None:
            return LongTerm(slope, "your own setting", is_from_these_data=False)
        return LongTerm(slope, reference.source, is_from_these_data=reference.own_share > 0.5)

    @cached_property
    def _jump_offs(self) -> list[tuple[float, Ints, Floats]]:
        """Each share of the forecast, with its base years and its shift. A year counts there by its weight too."""
        found = []
        for share, left_out in shares_of_years(self.estimate.year_weights):
            years = base_years(self.estimate, self.options, left_out)
            found.append((share, years, jump_off_shift(self.estimate, years)))
        return found

    @cached_property
    def _shift(self) -> Floats:
        return np.sum([share * zeroed(shift) for share, _, shift in self._jump_offs], axis=0)

    @property
    def starts_observed(self) -> bool:
        return any(len(years) for _, years, _ in self._jump_offs)

    @cached_property
    def fitted(self) -> Floats:
        """The fit says little of earlier years, so they get their own deaths, smoothed against its curve by age."""
        fit = self.estimate
        deaths, exposure = fit.known.counts
        curve = fit.at_known_ages(np.exp(fit.mixed(lambda source: source.level))[:, None])
        near = normal_kernel(self._ages, _SMOOTHED_AGES)
        expected = exposure * zeroed(curve)
        level = ratio(deaths.sum(2, keepdims=True) + 0.5, expected.sum(2, keepdims=True))
        # One more death at the year's level keeps a thin age from 0.
        m = curve * (deaths @ near + 1) / (expected @ near + 1 / level)
        is_recent = fit.data.years >= fit.last_years[:, None] - HALF_LIVES_FITTED * fit.method.prior.half_life
        window = m[:, -len(fit.data.years) :]
        window[is_recent] = fit.m[is_recent]
        return m

    @property
    def start(self) -> Floats:
        return self.fitted * np.exp(self._shift)

    @cached_property
    def noise(self) -> Noise:
        fit = self.estimate
        sampling = fit.mixed(lambda source: source.series.sampling)[:, None]
        # A hard winter or a mild one moves a year's rates and then passes. A region has its own beside its pool's.
        share = fit.method.calibration.passing
        passing = fit.mixed(lambda source: share * source.piece.past.scatter**2 + WINTER_SD**2 * bool(source.region))
        return Noise(sampling, np.broadcast_to(passing[:, None, None], sampling.shape))

    @cached_property
    def uncertainty(self) -> Uncertainty:
        variance = np.zeros(self.m[:, :1].shape)
        for share, years, shift in self._jump_offs:
            if len(years) and self.options.parameter_error:
                variance += share * np.isfinite(shift) * jump_off_variance(self.noise, self.m, len(years))
        return Uncertainty(self.estimate, self.years, self.options, np.sqrt(variance[:, 0]))

    @cached_property
    def spread(self) -> Floats:
        return self.estimate.at_known_ages(np.sqrt(self.uncertainty.variance))

    def sampler(self, paths: int, stream: int = 0) -> Sampler:
        return self.uncertainty.sampler(paths, [self.options.seed, 4, stream])

    @cached_property
    def indices(self) -> list[Index]:
        """The log of the deaths that a year's rates give on the latest exposure, less that of the last fitted year."""
        exposure, indices = latest_exposure(self.estimate.known)[:, 0], []
        for row, label in enumerate(self.data.labels):
            past = positive_log(zeroed(self.fitted[row]) @ exposure[row])
            deaths = zeroed(self.m[row]) * exposure[row]
            base = past[np.isfinite(past)][-1]
            sd = self.uncertainty.sd_of_total(row, deaths / deaths.sum(1, keepdims=True))
            future = Projection(_OF_ALL_AGES, np.log(deaths.sum(1)) - base, np.zeros((len(sd), 0)), sd, np.zeros(0))
            indices.append(Index(_ALL_AGES, label, np.array([row]), self.data.years, past - base, self.years, future))
        return indices

    @property
    def processes(self) -> list[tuple[str, str]]:
        return [("", self.explanation)]

    @cached_property
    def explanation(self) -> str:
        return explanation_of(self.estimate, self.long_term, self.options)
