"""Seeded paths of one model's predictor around its central projection.

    gap = age_loadings @ e[age] + sum over indices of effect * (loading @ e[index])
        + fitted_index_loadings @ e[population] + one bootstrap refit's gap

These are the sources of `error_sources`, so paths and bands agree. Each e is standard normal, from a random stream of
its own: a path is the same whichever cells are asked for, and in whichever order. A population's streams are keyed by
its name and sex, so other populations have no bearing on them. Gaps run over (cell, path).

See docs/methods.md#simulated-paths.
"""

from collections.abc import Sequence

import numpy as np

from mortality_core._util.arrays import Ints
from mortality_core._util.errors import MortalityError
from mortality_core.fitting.estimate import Estimate
from mortality_core.forecasting.calendar_draws import Draws, calendar_draws
from mortality_core.forecasting.error_sources import MAX_STORED, Driver, ErrorSources
from mortality_core.forecasting.streams import stream_of

# The first key of each kind of random stream.
_PERIODS, _COHORTS, _AGES, _FITTED_INDICES = range(4)


class Paths:
    """A number of paths of one model's predictor.

    Only the latest population's draws are kept; they are made again, equal, if it is asked for later.
    """

    def __init__(self, seed: Sequence[int], count: int, errors: ErrorSources, estimate: Estimate) -> None:
        self.seed = seed
        self.count = count
        self.errors = errors
        self.estimate = estimate
        # Each period index's place in `_period_draws`, if those are mixed already.
        self._places: dict[int, int] = {}
        self._period_draws = self._draw_periods()
        self._row = self._stream = -1
        self._index_gaps: dict[int, Draws] = {}
        self._age_draws: dict[int, Draws] = {}

    def gaps(self, row: int, years: Ints, ages: Ints) -> Draws:
        """Return the predictor less its central value, for one population's cells."""
        if row != self._row:
            self._turn_to(row)
        errors = self.errors
        gap = self._from_ages(row, years, ages)
        for driver in errors.drivers[row]:
            positions = years if driver.cohort_of is None else driver.cohort_of[years, ages]
            from_index = self._index_gap(driver)[positions]
            from_index *= driver.effect[ages, None].astype(np.float32)
            gap += from_index
        draws = errors.fitted_index_loadings.shape[-1]
        if draws:
            loadings = errors.fitted_index_loadings[row, years, ages].astype(np.float32)
            gap += loadings @ self._normal((_FITTED_INDICES, self._stream), draws, self.count)
        if errors.refits is not None:
            refit_of_path = np.arange(self.count) % len(errors.refits)
            gap += errors.refits[:, row, years, ages][refit_of_path].T
        return gap

    def _draw_periods(self) -> Draws:
        """Draw the common sources of the period indices, or the indices' own draws if those are fewer."""
        all_drivers = [driver for drivers in self.errors.drivers for driver in drivers]
        periods = {driver.number: driver for driver in all_drivers if driver.cohort_of is None}
        calendar = self.errors.calendar
        mixes = None
        draws = max((driver.loading.shape[1] for driver in periods.values()), default=0)
        sources = max((len(driver.mix) for driver in periods.values()), default=0)
        if calendar is not None and len(periods) < sources:
            self._places = {number: place for place, number in enumerate(periods)}
            mixes = np.array([driver.mix for driver in periods.values()], dtype=np.float32)
            sources = len(mixes)
        if draws * self.count * sources > MAX_STORED:
            raise MortalityError(f"{self.count:,} paths over {draws - 1} steps would not fit in memory; ask for fewer.")
        if calendar is None:
            return self._normal((_PERIODS,), draws, self.count, sources)
        return calendar_draws([*self.seed, _PERIODS], calendar, self.count, mixes)

    def _turn_to(self, row: int) -> None:
        """Forget the draws that this population does not share."""
        needed = {driver.number for driver in self.errors.drivers[row]}
        self._index_gaps = {number: gap for number, gap in self._index_gaps.items() if number in needed}
        self._age_draws = {}
        self._row = row
        self._stream = row if self.estimate.problem.first_release else stream_of(self.estimate.data.populations[row])

    def _normal(self, keys: tuple[int, ...], *shape: int) -> Draws:
        return np.random.default_rng([*self.seed, *keys]).standard_normal(shape, dtype=np.float32)

    def _from_ages(self, row: int, years: Ints, ages: Ints) -> Draws:
        loadings = self.errors.age_loadings[row, years, ages].astype(np.float32)
        gap = np.empty((len(years), self.count), dtype=np.float32)
        for age in np.unique(ages).tolist():
            if age not in self._age_draws:
                self._age_draws[age] = self._normal((_AGES, self._stream, age), loadings.shape[1], self.count)
            gap[ages == age] = np.dot(loadings[ages == age], self._age_draws[age])
        return gap

    def _index_gap(self, driver: Driver) -> Draws:
        """Return the index less its central value, over (year or cohort, path)."""
        if driver.number not in self._index_gaps:
            self._index_gaps[driver.number] = driver.loading.astype(np.float32) @ self._draws_of(driver)
        return self._index_gaps[driver.number]

    def _draws_of(self, driver: Driver) -> Draws:
        """Return an index's standard normal draws, over (draw, path)."""
        if driver.cohort_of is not None:
            keys: tuple[int, ...] = (driver.number,)
            if driver.factor.scope == "population" and not self.estimate.problem.first_release:
                keys = (self._stream, self.estimate.model.parameters.index(driver.factor))
            return self._normal((_COHORTS, *keys), driver.loading.shape[1], self.count)
        if self._places:
            return self._period_draws[:, self._places[driver.number]]
        mix = driver.mix.astype(np.float32)
        return self._period_draws @ mix if self.errors.calendar is None else mix @ self._period_draws
