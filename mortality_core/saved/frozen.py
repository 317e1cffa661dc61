"""Observed or projected rates, frozen into arrays, so that they no longer depend on the model that made them.

q and its spread are kept exactly. The simulated paths are kept as their principal components:

    gap(path, year, age) = share(age) × spread(year, age's group) × Σ scores(path, k) loadings(k, year, age's group)

See docs/methods.md#saved-bases.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats, Ints, ratio
from mortality_core._util.errors import MortalityError
from mortality_core._util.messages import Message
from mortality_core.actuarial.bases.basis import Gaps, Projected, RateBasis
from mortality_core.actuarial.bases.scheduled import Scheduled
from mortality_core.data.mortality_data import Population

# The rates run this far beyond the data: a child who is born 40 years after them can reach 120.
YEARS_AHEAD = 160
# A valuation with this many paths, which is the usual number, gets the very paths of the original.
PATHS = 2000
_MOST_COMPONENTS = 100
_SEED = 17


class FrozenRow(NamedTuple):
    """One population. `ages` has its first and its last; `q` and `spread` run over (year, age).

    The other three are empty for observed rates. `groups` has each age's place in the `loadings`, which run over
    (component, year, group). `scores` run over (path, component).
    """

    ages: Ints
    q: Floats
    spread: Floats
    groups: Ints
    scores: np.ndarray
    loadings: np.ndarray


def years_of(basis: Scheduled) -> Ints:
    """Return the years that are frozen. A table for every five years stands for those around it."""
    data = basis.data
    return np.arange(
        data.years[0] - data.step // 2, data.years[-1] + (YEARS_AHEAD if basis.is_uncertain else data.step // 2) + 1
    )


def _components(gaps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return scores and loadings whose product is nearly these gaps, which run over (path, cell)."""
    count = min(_MOST_COMPONENTS, *gaps.shape)
    directions = np.random.default_rng(_SEED).standard_normal((len(gaps), count), dtype=np.float32)
    for _ in range(3):
        directions, _ = np.linalg.qr(gaps @ (gaps.T @ directions))
    scores = directions * np.float32(np.sqrt(len(gaps)))
    return scores.astype(np.float16), (scores.T @ gaps / len(gaps)).astype(np.float16)


def frozen_row(basis: Scheduled, row: int, gaps: Gaps | None) -> FrozenRow:
    """Return one population's arrays. `gaps` are the basis's, if it has paths."""
    first, last = basis.age_span(row)
    ages, years = np.arange(first, last + 1), years_of(basis)
    q = basis.q(row, ages, years[:, None])
    if gaps is None:
        return FrozenRow(np.array([first, last]), q, *(np.zeros(0, dtype=np.int64),) * 4)  # type: ignore[arg-type]
    spread = basis.spread(row, np.tile(ages, len(years)), np.repeat(years, len(ages))).reshape(q.shape)
    _, followed, _ = basis.cells(row, ages, np.full(len(ages), years[-1]))
    # The youngest age of each group stands for it, as its path is not faded.
    _, leading, groups = np.unique(followed, return_index=True, return_inverse=True)
    of_groups = gaps(row, np.tile(ages[leading], len(years)), np.repeat(years, len(leading)))
    standardised = np.nan_to_num(ratio(of_groups, spread[:, leading].ravel(), 0.0)).astype(np.float32)
    scores, loadings = _components(standardised)
    return FrozenRow(np.array([first, last]), q, spread, groups, scores, loadings.reshape(-1, len(years), len(leading)))


class FrozenRates(RateBasis):
    """The basis of such arrays, by row. Under a portfolio's table it has only the rows which that table follows."""

    def __init__(
        self,
        name: str,
        populations: tuple[Population, ...],
        first_year: int,
        rows: Mapping[int, FrozenRow],
        projected: Projected | None,
        years_left_out: list[int],
    ) -> None:
        self.name = name
        self.populations = populations
        self.first_year = first_year
        self.rows = rows
        self._projected = projected
        self._years_left_out = years_left_out

    @property
    def projected(self) -> Projected | None:
        return self._projected

    @property
    def years_left_out(self) -> list[int]:
        return self._years_left_out

    @property
    def is_uncertain(self) -> bool:
        return self._projected is not None

    def age_span(self, row: int) -> tuple[int, int]:
        first, last = self.rows[row].ages
        return int(first), int(last)

    def _places(self, row: int, ages: Ints, years: Ints) -> tuple[Ints, Ints]:
        """Return the places in the arrays that are nearest to these years and ages."""
        height, width = self.rows[row].q.shape
        return np.clip(years - self.first_year, 0, height - 1), np.clip(ages - self.rows[row].ages[0], 0, width - 1)

    def _q(self, row: int, ages: Ints, years: Ints, durations: Ints) -> Floats:
        at_years, at_ages = self._places(row, ages, years)
        return np.where(at_years == years - self.first_year, self.rows[row].q[at_years, at_ages], np.nan)

    def spread(self, row: int, ages: Ints, years: Ints) -> Floats:
        return self.rows[row].spread[self._places(row, ages, years)] if self.is_uncertain else np.zeros(len(ages))

    def gaps(self, paths: int) -> Gaps:
        if not self.is_uncertain:
            return super().gaps(paths)
        # Each further path is a random mixture of the stored ones, which keeps their covariance.
        mixtures = np.random.default_rng(_SEED).standard_normal((max(paths - PATHS, 0), PATHS), dtype=np.float32)

        def gaps(row: int, ages: Ints, years: Ints) -> np.ndarray:
            frozen = self.rows[row]
            at_years, at_ages = self._places(row, ages, years)
            kept = frozen.scores.astype(np.float32)
            scores = np.vstack([kept[:paths], mixtures @ kept / np.float32(np.sqrt(PATHS))])
            loadings = frozen.loadings[:, at_years, frozen.groups[at_ages]] * frozen.spread[at_years, at_ages]
            return scores @ np.nan_to_num(loadings).astype(np.float32)

        return gaps

    def known_in(self, year: int) -> RateBasis:
        if self._projected and year < self._projected.last_fitted_year:
            raise MortalityError(Message(self.name, " is saved, and was fitted to some of the test years"))
        return self
