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
    """The forecast of a converging trend. Each part of it is computed when it is first asked for."""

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
        """Return the forecast fitted again to longer data.

        The long-term trend keeps its kind of source, and nothing is known of the added years but their deaths.
        """
        fit = self.estimate
        options = fit.options.but(reference=fit.long_term.setting)
        method = fit.method.as_of(self.last_fitted_year)
        return TrendForecast(fit_trend(data, options, method), self.options, years)

    def stands_alone(self, rows: list[int]) -> bool:
        """Tell whether these populations lean on no pool, on no other sex, and on no long-term trend of the data."""
        fit = self.estimate
        if fit.long_term.share_from_data:
            return False
        if any(source.region for row in rows for source in fit.sources[row]):
            return False
        names = {self.data.populations[row].name for row in rows}
        are_whole_places = sum(population.name in names for population in self.data.populations) == len(rows)
        if fit.method.excess and not are_whole_places:
            return False
        # Without the others they could come to form a pool of their own.
        return len(names) == 1 or not any(source.region for sources in fit.sources for source in sources)

    def _gain(self, source: Source) -> Floats:
        """Return what the recent and the long-term slope add to a source's level, over (year, age)."""
        years_ahead = self.years - source.piece.trend.last_year
        recent = recent_years(years_ahead, self.options)
        long_term = long_term_slope(source.piece.long_term, self._ages, self.options)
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
        if not self.estimate.method.excess:
            return None
        return np.hstack([self.estimate.excess, self._excess_to_come])

    @cached_property
    def long_term(self) -> LongTerm:
        trend = self.estimate.long_term
        slope = long_term_slope(trend, self._ages, self.options)
        if self.options.long_term_rate is not None:
            return LongTerm(slope, "your own setting", is_from_these_data=False)
        return LongTerm(slope, trend.source, is_from_these_data=trend.share_from_data > 0.5)

    @cached_property
    def _jump_offs(self) -> list[tuple[float, Ints, Floats]]:
        """Each share of the forecast, with its base years and its shift. A year counts there by its weight too."""
        jump_offs = []
        for share, left_out in shares_of_years(self.estimate.year_weights):
            years = base_years(self.estimate, self.options, left_out)
            jump_offs.append((share, years, jump_off_shift(self.estimate, years)))
        return jump_offs

    @cached_property
    def _shift(self) -> Floats:
        return np.sum([share * zeroed(shift) for share, _, shift in self._jump_offs], axis=0)

    @property
    def starts_observed(self) -> bool:
        return any(len(years) for _, years, _ in self._jump_offs)

    @cached_property
    def fitted(self) -> Floats:
        """The fitted m in all the data's years.

        The fit says little of earlier years, so they get their own deaths, smoothed against its curve by age.
        """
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
        def winter_variance(source: Source) -> Floats:
            of_piece = fit.method.calibration.passing * source.piece.past.scatter**2
            return of_piece + WINTER_SD**2 if source.region else of_piece

        passing = fit.mixed(winter_variance)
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
        """One series for each population, which sums its rates up.

        It is the log of the deaths that a year's rates give on the latest exposure, less that of the last fitted year.
        """
        exposure = latest_exposure(self.estimate.known)[:, 0]
        indices = []
        for row, label in enumerate(self.data.labels):
            past = positive_log(zeroed(self.fitted[row]) @ exposure[row])
            deaths = zeroed(self.m[row]) * exposure[row]
            base = past[np.isfinite(past)][-1]
            sd = self.uncertainty.sd_of_total(row, deaths / deaths.sum(1, keepdims=True))
            future = Projection(
                process=_OF_ALL_AGES,
                mean=np.log(deaths.sum(1)) - base,
                shocks=np.zeros((len(sd), 0)),
                trend=sd,
                innovations=np.zeros(0),
            )
            indices.append(Index(_ALL_AGES, label, np.array([row]), self.data.years, past - base, self.years, future))
        return indices

    @property
    def processes(self) -> list[tuple[str, str]]:
        return [("", self.explanation)]

    @cached_property
    def explanation(self) -> str:
        return explanation_of(self.estimate, self.long_term, self.options)
