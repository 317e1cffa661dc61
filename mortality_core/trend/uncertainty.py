"""The uncertainty of a converging trend: the errors of each source, their variance, and paths drawn from them.

    a piece's     its fit, its unseen cohorts, its long-term slope, and the future's own changes
    a region's    its departure from the pool, and that departure's changes to come
    any source's  how much of the excess stays, and a jump-off from observed rates

A source draws its share of a population's paths, so the variance is the mean of the sources'. All regions of one pool
have the pool's errors in common, and all populations share most of the future's.

See docs/methods.md#the-converging-trends-bands.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mortality_core._util.arrays import Floats, Ints
from mortality_core._util.errors import MortalityError
from mortality_core._util.threads import one_thread
from mortality_core.data.mortality_data import Population
from mortality_core.fitting.grid import Grid
from mortality_core.forecasting.distribution import Sampler
from mortality_core.forecasting.error_sources import MAX_STORED
from mortality_core.forecasting.streams import stream_of
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.trend import departures
from mortality_core.trend.errors import AGE_CURVES, Common, Error, Gaps, Key, Line, Separate, Walk
from mortality_core.trend.fit import TrendFit
from mortality_core.trend.local import cohort_covariance
from mortality_core.trend.projection import recent_years
from mortality_core.trend.series import middle_ages
from mortality_core.trend.sources import Piece, Source
from mortality_core.trend.steadiness import SCALE_AGES, time_loadings

# The share of the future's variance that all populations have in common.
_SHARED = 0.7
# The standard deviation of the lasting level, as a share of the last year's excess.
_EXCESS_DOUBT = 0.25
# The first key of each kind of random stream.
_ALL_FUTURES, _FUTURE, _FIT, _LONG_TERM, _COHORTS, _JUMP_OFF, _EXCESS, _DEPARTURE, _REGIONS_FUTURE = range(9)


class Uncertainty:
    """The errors of a trend's forecast in some years. `jump_off_sd` runs over (population, age)."""

    def __init__(self, fit: TrendFit, years: Ints, options: ForecastOptions, jump_off_sd: Floats) -> None:
        self._fit = fit
        self._options = options
        self._jump_off_sd = jump_off_sd
        self._grid = Grid(years, fit.data.ages)
        self._ages = middle_ages(fit.data)
        self._age_of = np.broadcast_to(np.arange(len(self._ages)), self._grid.cohort_of.shape)
        with one_thread():
            self._of_pieces = {piece: self._of_piece(piece) for piece in fit.pieces}

    def errors(self, row: int, source: Source) -> list[Error]:
        """Return the independent errors of one source of a population."""
        of_population: list[Error] = []
        if source.region:
            of_population += self._of_region(row, source.piece, source.region.departure)
        if self._options.parameter_error and source.last_excess.any():
            sd = _EXCESS_DOUBT * np.abs(source.last_excess)
            of_population.append(Common((_EXCESS,), np.broadcast_to(sd, self._age_of.shape)))
        if self._jump_off_sd[row].any():
            key = (_JUMP_OFF, self._stream(self._fit.data.populations[row]))
            of_population.append(Separate(key, self._jump_off_sd[row], self._age_of))
        return self._of_pieces[source.piece] + of_population

    def _stream(self, who: Population) -> int:
        """Return the key of a population's random streams."""
        return self._fit.data.populations.index(who) if self._fit.method.seeds_by_row else stream_of(who)

    def _by_year(self, piece: Piece, level_step: float, slope_step: float) -> Floats:
        """Return the loadings of a walk, over (year, future year), without the errors that are switched off."""
        if not self._options.drift_error:
            slope_step = 0.0
        loadings = time_loadings(self._grid.years - piece.trend.last_year, level_step, slope_step)
        return loadings if self._options.index_error else np.zeros_like(loadings)

    def _of_piece(self, piece: Piece) -> list[Error]:
        """Return the errors of a piece, which all the populations that take it have in common."""
        trend = piece.trend
        grid = self._grid
        calibration = self._fit.method.calibration
        stream = self._stream(piece.calm.who)
        level_step = calibration.level.sd_after(piece.past)
        slope_step = calibration.slope.sd_after(piece.past)
        by_year = self._by_year(piece, float(level_step), float(slope_step))
        scale = np.interp(self._ages, SCALE_AGES, calibration.scales)
        future = Walk({(_ALL_FUTURES,): _SHARED, (_FUTURE, stream): 1 - _SHARED}, by_year, self._ages, scale)
        if not self._options.parameter_error:
            return [future]

        years_ahead = grid.years - trend.last_year
        slope_years = recent_years(years_ahead, self._options)
        a, b, g = np.split(trend.loadings(), [len(trend.a), 2 * len(trend.a)])
        weights = trend.cohort_weights(grid.cohorts)
        errors = [future, Line((_FIT, stream), a, b, slope_years, weights @ g, grid.cohort_of)]
        if len(trend.cohorts):
            explained = (weights * cohort_covariance(grid.cohorts, trend.cohorts, trend.prior)).sum(1)
            in_all = cohort_covariance(grid.cohorts[:1], grid.cohorts[:1], trend.prior).item()
            errors.append(Separate((_COHORTS, stream), np.sqrt(np.maximum(in_all - explained, 0)), grid.cohort_of))
        if self._options.long_term_rate is None and piece.long_term.error.any():
            errors.append(Common((_LONG_TERM,), np.outer(years_ahead - slope_years, piece.long_term.error)))
        return errors

    def _of_region(self, row: int, pool: Piece, departure: departures.Departure) -> list[Error]:
        """Return the errors of a region's departure from its pool. Its sexes share their draws."""
        stream = stream_of(Population(self._fit.data.populations[row].name))
        by_year = self._by_year(pool, departures.LEVEL_STEP, departures.SLOPE_STEP) * departure.pace
        future = Walk({(_REGIONS_FUTURE, stream): 1.0}, by_year, self._ages, departures.scale_by_age(self._ages))
        if not self._options.parameter_error:
            return [future]
        slope_years = recent_years(self._grid.years - pool.trend.last_year, self._options)
        level = departure.level_loadings
        slope = departure.slope_loadings
        # A departure has no cohort effects, so every cell is given one cohort whose loadings are 0.
        cohorts = np.zeros((1, level.shape[1]))
        cohort_of = np.zeros_like(self._age_of)
        return [future, Line((_DEPARTURE, stream), level, slope, slope_years, cohorts, cohort_of)]

    @cached_property
    def variance(self) -> Floats:
        """The variance of the underlying log m, over (population, year, age)."""
        with one_thread():
            return np.array(
                [
                    sum(source.share * error.variance for source in sources for error in self.errors(row, source))
                    for row, sources in enumerate(self._fit.sources)
                ]
            )

    def sd_of_total(self, row: int, shares: Floats) -> Floats:
        """Return, for each year, the standard deviation of a population's mean log m, weighted by `shares`."""
        sources = self._fit.sources[row]
        variances = [
            source.share * error.variance_of_total(shares) for source in sources for error in self.errors(row, source)
        ]
        return np.sqrt(np.sum(variances, axis=0))

    def sampler(self, paths: int, seed: Sequence[int]) -> Sampler:
        largest = max(len(piece.trend.root) for piece in self._fit.pieces)
        steps = int(self._grid.years[-1] - self._fit.last_years.min())
        if (largest + (steps + len(self._grid.years)) * AGE_CURVES) * paths > MAX_STORED:
            raise MortalityError(f"{paths:,} paths over {steps} years would not fit in memory; ask for fewer.")
        return _Paths(self, self._fit.sources, paths, seed).sample


class _Paths:
    """Seeded paths of a trend's errors. Only the latest population's draws are kept, and those that all share."""

    def __init__(self, uncertainty: Uncertainty, sources: list[list[Source]], count: int, seed: Sequence[int]) -> None:
        self._uncertainty = uncertainty
        self._sources = sources
        self._count = count
        self._seed = seed
        self._of_all: dict[int, np.ndarray] = {}
        self._row = -1
        self._errors: list[list[Error]] = []
        self._drawn: dict[Error, Gaps] = {}

    def _normal(self, key: Key, count: int) -> np.ndarray:
        is_shared = key == (_ALL_FUTURES,)
        if is_shared and count in self._of_all:
            return self._of_all[count]
        draws = np.random.default_rng([*self._seed, *key]).standard_normal((count, self._count), dtype=np.float32)
        if is_shared:
            self._of_all[count] = draws
        return draws

    def _turn_to(self, row: int) -> None:
        """Draw this population's errors, and forget those that it does not share with the last."""
        self._errors = [self._uncertainty.errors(row, source) for source in self._sources[row]]
        needed = [error for errors in self._errors for error in errors]
        self._drawn = {error: self._drawn.get(error) or error.drawn(self._normal) for error in needed}
        self._row = row

    def sample(self, row: int, years: Ints, ages: Ints) -> np.ndarray:
        if row != self._row:
            self._turn_to(row)
        # Rounding the running total makes the sources' counts add up to the number of paths.
        ends = np.round(np.cumsum([0, *(source.share for source in self._sources[row])]) * self._count).astype(int)
        gaps = np.zeros((len(years), self._count), dtype=np.float32)
        for errors, first, end in zip(self._errors, ends, ends[1:], strict=False):
            for error in errors:
                gaps[:, first:end] += self._drawn[error](years, ages)[:, first:end]
        return gaps.T
