"""The areas of one sex over the years that are pooled, and the whole that they are compared with.

Arrays run over (population, year, age), or over (year, age) for the whole.

See docs/methods.md#small-areas.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortality_core._util.arrays import Bools, Floats, ratio
from mortality_core.data.build import from_arrays
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.sums import sums_in

POOLED = "All areas together"
# An area has no value if its counts are missing at ages that have this share of the deaths.
MOST_MISSING = 0.1


@dataclass(frozen=True, eq=False)
class Period:
    """Data of one sex, in the years that are pooled."""

    data: MortalityData

    @classmethod
    def ending(cls, data: MortalityData, sex: str, year: int, years: int) -> "Period":
        """Return the data of this sex, in so many calendar years up to `year`."""
        rows = [row for row, population in enumerate(data.populations) if population.sex == sex]
        return cls(data.take(rows, (data.years > year - years) & (data.years <= year)))

    @property
    def span(self) -> str:
        """The years, as '2019' or '2017-2019'."""
        first, last = self.data.years[[0, -1]]
        return f"{first}" if first == last else f"{first}-{last}"

    @cached_property
    def has_year(self) -> Bools:
        """Whether there are data, over (population, year)."""
        return np.asarray(self.data.usable.any(2))

    def missing_share(self, first: int) -> Floats:
        """Return the share of the whole's deaths from age group `first` on that fall in each area's missing cells.

        Only the years that the area has count. An age at which it is known to have nobody is not missing.
        """
        data = self.data
        if data.exposure is None:
            return np.zeros(len(data.populations))
        is_missing = ~data.usable & (data.exposure != 0)
        weights = (self.whole_counts[0] * self.has_year[..., None])[..., first:]
        return ratio((weights * is_missing[..., first:]).sum((1, 2)), weights.sum((1, 2)), 0.0)

    def is_known(self, first: int) -> Bools:
        """Mark the populations that have enough of their data for a value from age group `first` on."""
        return np.asarray(self.has_year.any(1) & (self.missing_share(first) <= MOST_MISSING))

    @cached_property
    def is_total(self) -> Bools:
        return np.array([population.name == self.data.total for population in self.data.populations])

    @cached_property
    def is_part(self) -> Bools:
        """Which populations make up the whole: all but the total, and any other sum of them."""
        is_part = ~self.is_total
        is_part[list(sums_in(self.data))] = False
        return is_part if is_part.any() else np.ones_like(is_part)

    @cached_property
    def _total_serves(self) -> bool:
        """Whether the data have a total that is known wherever an area is."""
        usable = self.data.usable
        return bool(self.is_total.any() and (usable[self.is_total][0] >= usable.any(0)).all())

    @property
    def whole_name(self) -> str:
        return str(self.data.total) if self._total_serves else POOLED

    @cached_property
    def whole_counts(self) -> tuple[Floats, Floats]:
        """The deaths and the exposure of the whole."""
        rows = self.is_total if self._total_serves else self.is_part
        deaths, exposure = self.data.counts
        return deaths[rows].sum(0), exposure[rows].sum(0)

    @cached_property
    def whole(self) -> MortalityData:
        """The whole as one population, with its years pooled into the last."""
        data = self.data
        deaths, exposure = (counts.sum(0) for counts in self.whole_counts)
        return from_arrays(
            years=data.years[-1:],
            ages=data.ages,
            widths=data.widths,
            open_ended=data.open_ended,
            populations=[(self.whole_name, data.populations[0].sex)],
            deaths=deaths,
            exposure=exposure,
        )
