"""One population's deaths and exposure, and how much they scatter. Cells run over (year, age).

See docs/methods.md#the-converging-trend.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mortality_core._util.arrays import Floats, Ints, ratio
from mortality_core.data.mortality_data import MortalityData, Population
from mortality_core.fitting.dispersion import steadied_dispersion
from mortality_core.fitting.suitability import follows_cohorts

# The scatter comes from the last so many years, and an age's own is drawn towards its population's as if by so many
# more.
SCATTER_YEARS = 20
_PRIOR_YEARS = 30
# A table that was made by a formula has no scatter at all.
_LEAST_DISPERSION = 1e-3


def middle_ages(data: MortalityData) -> Floats:
    """Return the middle of each age group. That of a single age is the age itself."""
    return data.ages + (data.widths - 1) / 2


@dataclass(frozen=True, eq=False)
class Series:
    """One population's deaths and exposure. A cell that cannot be used has neither.

    `axes` are data with the same years and ages. `trust` is the share of its weight that each cell keeps in a fit.
    """

    who: Population
    axes: MortalityData
    deaths: Floats
    exposure: Floats
    trust: Floats | float = 1.0

    @classmethod
    def of(cls, data: MortalityData, row: int) -> Series:
        deaths, exposure = data.counts
        return cls(data.populations[row], data, deaths[row], exposure[row])

    @cached_property
    def seen(self) -> Ints:
        """The positions of the years with data."""
        return np.flatnonzero(self.exposure.any(1))

    @property
    def by_cohort(self) -> bool:
        return follows_cohorts(self.axes) and len(self.axes.ages) > 2

    @cached_property
    def dispersion(self) -> Floats:
        """Each age's variance of deaths over their mean, from how the cells scatter about their neighbours in time.

        A life table's deaths come from its radix, and amounts from the currency. Divided by this, they count for as
        much as their scatter shows. Neighbours are taken along the cohort if they can be, so that its effect is no
        scatter.
        """
        latest = self.seen[-SCATTER_YEARS:]
        deaths = self.deaths[latest]
        exposure = self.exposure[latest]
        expected = exposure * ratio(deaths.sum(0), exposure.sum(0), 0.0)
        if deaths.shape[1] > 2:
            expected *= ratio(deaths.sum(1), expected.sum(1), 0.0)[:, None]
        before, here, after = self._neighbours(ratio(deaths, expected) - 1)
        variance_before, variance_here, variance_after = self._neighbours(ratio(1.0, expected))
        squares = (before - 2 * here + after) ** 2 / (variance_before + 4 * variance_here + variance_after)
        dispersion = steadied_dispersion(squares, expected[1:-1], _PRIOR_YEARS)[0]
        return np.maximum(dispersion, _LEAST_DISPERSION if self.axes.deaths is None else 1.0)

    def _neighbours(self, cells: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the cells of the year before, of the year itself and of the year after, for all inner years."""
        shift = 1 if self.by_cohort else 0
        padded = np.pad(cells, ((0, 0), (shift, shift)), constant_values=np.nan)
        return padded[:-2, : cells.shape[1]], cells[1:-1], padded[2:, 2 * shift :]

    @property
    def sampling(self) -> Floats:
        """Each age's variance of an observed log m, times m, on its latest exposure."""
        latest = len(self.exposure) - 1 - (self.exposure[::-1] > 0).argmax(0)
        return ratio(self.dispersion, self.exposure[latest, np.arange(len(latest))])

    def weighted(self, by_year: Floats) -> Series:
        return replace(self, deaths=self.deaths * by_year[:, None], exposure=self.exposure * by_year[:, None])

    def without(self, excess: Floats, trust: Floats) -> Series:
        """Return the series with this excess of log m taken out.

        The exposure stays, so a year weighs the same whatever its excess.
        """
        return replace(self, deaths=self.deaths * np.exp(-excess), trust=trust)
