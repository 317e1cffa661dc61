"""The ways in which cells are grouped for scoring.

    a group's statistic = Σ of that statistic over the group's cells

No grouping needs year and age together, so a fold keeps only two margins of its (population, year, age) cells.
`Grouper.sums` reduces those to one value for each statistic and group.

See docs/methods.md#measures.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mortality_core._util.arrays import Floats, Ints
from mortality_core._util.errors import MortalityError, unknown
from mortality_core.data.mortality_data import MortalityData
from mortality_core.validation.measures import Sums

GROUPINGS = ("total", "fold", "population", "age", "age_band", "year", "year_band", "horizon")
AGE_BANDS = (50,)


@dataclass(frozen=True)
class Margins:
    """One fold's statistics, summed over ages and summed over years.

    `by_year` runs over (statistic, population, year), and `by_age` over (statistic, population, age).
    """

    names: tuple[str, ...]
    by_year: Floats
    by_age: Floats

    @classmethod
    def of(cls, cells: Sums) -> "Margins":
        _, years, ages = cells["cells"].shape
        by_year = np.array([values @ np.ones(ages) for values in cells.values()])
        by_age = np.array([np.ones(years) @ values for values in cells.values()])
        return cls(tuple(cells), by_year, by_age)


@dataclass(frozen=True)
class Grouper:
    """One way to group the cells of some data.

    `age_bands` and `year_bands` are the last values of each band but the final one.
    """

    data: MortalityData
    by: str
    age_bands: Sequence[int] = AGE_BANDS
    year_bands: Sequence[int] | None = None

    def __post_init__(self) -> None:
        if self.by not in GROUPINGS:
            raise MortalityError(unknown("grouping", self.by, GROUPINGS))

    def sums(self, margins: Margins, fold: int, years: Ints, horizons: Ints) -> tuple[list[Any], Sums]:
        """Return the fold's groups and their sums. A group is (position, label), which sorts in display order."""
        if self.by in ("total", "fold"):
            groups: list[Any] = [(0, "total") if self.by == "total" else (fold, fold + 1)]
            table = margins.by_year.sum((1, 2))[:, None]
        elif self.by == "population":
            groups = list(enumerate(self.data.labels))
            table = margins.by_year.sum(2)
        else:
            keys = self._keys(years, horizons)
            groups = sorted(set(keys))
            members = np.array([[key == group for group in groups] for key in keys], dtype=float)
            margin = margins.by_age if self.by.startswith("age") else margins.by_year
            table = margin.sum(1) @ members
        return groups, dict(zip(margins.names, table, strict=True))

    def _keys(self, years: Ints, horizons: Ints) -> list[tuple[int, Any]]:
        """Return the group of each age, or of each test year."""
        if self.by == "age_band":
            return [_band(age, self.age_bands) for age in self.data.ages.tolist()]
        if self.by == "year_band" and self.year_bands is None:
            return [_five_years(year) for year in years.tolist()]
        if self.by == "year_band":
            return [_band(year, self.year_bands or ()) for year in years.tolist()]
        axis = {"age": self.data.ages, "year": years, "horizon": horizons}[self.by]
        return [(value, value) for value in axis.tolist()]


def _five_years(year: int) -> tuple[int, str]:
    """Return the position and the label of the five years that hold this one, such as '2010-2014'."""
    position = year // 5
    return position, f"{5 * position}-{5 * position + 4}"


def _band(value: int, limits: Sequence[int]) -> tuple[int, str]:
    """Return the position and the label of the band that holds a value."""
    ends = sorted(limits)
    position = int(np.searchsorted(ends, value))
    if not ends:
        return 0, "all"
    if position == len(ends):
        return position, f"over {ends[-1]}"
    if position == 0:
        return position, f"up to {ends[0]}"
    return position, f"{ends[position - 1] + 1}-{ends[position]}"
