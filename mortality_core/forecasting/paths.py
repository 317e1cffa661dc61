"""Seeded paths of one model's predictor around its central projection.

    gap = age_loadings @ e[age] + sum over indices of effect * (loading @ e[index])
        + fitted_index_loadings @ e[population] + one bootstrap refit's gap

These are the sources of `error_sources`, so paths and bands agree. Each e is standard normal, from a random stream of
its own: a path is the same whichever cells are asked for, and in whichever order. Gaps run over (cell, path).

See docs/methods.md#simulated-paths.
"""

import hashlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mortality_core._util.arrays import Ints
from mortality_core._util.errors import MortalityError
from mortality_core.data.mortality_data import Population
from mortality_core.forecasting.error_sources import MAX_STORED, Driver, ErrorSources

# Single precision halves the time and the memory, and its error is far below that of the sampling.
Draws = NDArray[np.float32]
# The first key of each kind of random stream.
_PERIODS, _COHORTS, _AGES, _FITTED_INDICES = range(4)


def stream_of(population: Population) -> int:
    """The key of a population's own random streams: from its name and sex, the same in every process and data set."""
    digest = hashlib.sha256(f"{population.name}\n{population.sex}".encode(errors="replace")).digest()
    # NumPy splits a key into words of 32 bits. With the top bit set there are always two, so keys cannot run together.
    return int.from_bytes(digest[:8], "big") | 1 << 63


class Paths:
    """Only the latest population's draws are kept; they are made again, equal, if it is asked for later."""

    def __init__(self, seed: Sequence[int], count: int, errors: ErrorSources) -> None:
        self.seed = seed
        self.count = count
        self.errors = errors
        periods = [driver for drivers in errors.drivers for driver in drivers if driver.cohort_of is None]
        draws = sources = 0
        if periods:
            draws = periods[0].loading.shape[1]
            sources = len(periods[0].mix)
        if draws * count * sources > MAX_STORED:
            raise MortalityError(f"{count:,} paths over {draws - 1} steps would not fit in memory; ask for fewer.")
        self._period_draws = self._normal((_PERIODS,), draws, count, sources)
        self._row = -1
        self._index_gaps: dict[int, Draws] = {}
        self._age_draws: dict[int, Draws] = {}

    def gaps(self, row: int, years: Ints, ages: Ints) -> Draws:
        """The predictor less its central value, for one population's cells."""
        if row != self._row:
            self._turn_to(row)
        errors = self.errors
        gap = self._from_ages(row, years, ages)
        for driver in errors.drivers[row]:
            positions = years if driver.cohort_of is None else driver.cohort_of[years, ages]
            from_index = self._index_gap(driver)[positions]
            from_index *= driver.effect[ages, None].astype(np.float32)
            gap += from_index
        if draws := errors.fitted_index_loadings.shape[-1]:
            loadings = errors.fitted_index_loadings[row, years, ages].astype(np.float32)
            gap += loadings @ self._normal((_FITTED_INDICES, row), draws, self.count)
        if errors.refits is not None:
            refit_of_path = np.arange(self.count) % len(errors.refits)
            gap += errors.refits[:, row, years, ages][refit_of_path].T
        return gap

    def _turn_to(self, row: int) -> None:
        """Forget the draws that this population does not share."""
        needed = {driver.number for driver in self.errors.drivers[row]}
        self._index_gaps = {number: gap for number, gap in self._index_gaps.items() if number in needed}
        self._age_draws = {}
        self._row = row

    def _normal(self, keys: tuple[int, ...], *shape: int) -> Draws:
        return np.random.default_rng([*self.seed, *keys]).standard_normal(shape, dtype=np.float32)

    def _from_ages(self, row: int, years: Ints, ages: Ints) -> Draws:
        loadings = self.errors.age_loadings[row, years, ages].astype(np.float32)
        gap = np.empty((len(years), self.count), dtype=np.float32)
        for age in np.unique(ages).tolist():
            if age not in self._age_draws:
                self._age_draws[age] = self._normal((_AGES, row, age), loadings.shape[1], self.count)
            gap[ages == age] = np.dot(loadings[ages == age], self._age_draws[age])
        return gap

    def _index_gap(self, driver: Driver) -> Draws:
        """The index less its central value, over (year or cohort, path)."""
        if driver.number not in self._index_gaps:
            if driver.cohort_of is None:
                draws = self._period_draws @ driver.mix.astype(np.float32)
            else:
                draws = self._normal((_COHORTS, driver.number), driver.loading.shape[1], self.count)
            self._index_gaps[driver.number] = driver.loading.astype(np.float32) @ draws
        return self._index_gaps[driver.number]
