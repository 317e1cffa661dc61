"""What mortality was doing in sixteen western countries at each past date: fitted constants that ship with the product.

A vintage holds what was known at the end of its year. `data/build_world.py` makes the table, and `data/README.md`
credits its source.

See docs/methods.md#the-converging-trend.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from mortality_core._util.arrays import Floats, Ints
from mortality_core.data.bundled import BUNDLED

# By their codes in the Human Mortality Database.
COUNTRIES = tuple("AUT BEL CHE DEUTW DNK ESP FIN FRATNP GBRTENW IRL ITA NLD NOR PRT SWE USA".split())  # noqa: SIM905
# After 2019 the United Kingdom stands in for England and Wales.
LATER_COUNTRIES = tuple("GBR_NP" if code == "GBRTENW" else code for code in COUNTRIES)
SEXES = ("male", "female")
COLUMNS = ("vintage", "age", "level_male", "level_female", "slope_male", "slope_female")
FILE = "world-trends.csv"


@dataclass(frozen=True, eq=False)
class World:
    """The countries' median log m, and its median yearly change. Both run over (vintage, age, sex)."""

    vintages: Ints
    ages: Ints
    levels: Floats
    slopes: Floats

    def vintage_for(self, last_year: int) -> int | None:
        """Return the latest vintage that was known in that year, if any was."""
        known = self.vintages[self.vintages <= last_year]
        return int(known[-1]) if len(known) else None

    def known_in(self, year: int) -> "World":
        """Return the table without the later vintages. The first stays, so that the table is never empty."""
        count = max(int((self.vintages <= year).sum()), 1)
        return World(self.vintages[:count], self.ages, self.levels[:count], self.slopes[:count])

    def level(self, vintage: int, sex: str, ages: Floats) -> Floats:
        return self._read(self.levels, vintage, sex, ages)

    def slope(self, vintage: int, sex: str, ages: Floats) -> Floats:
        return self._read(self.slopes, vintage, sex, ages)

    def _read(self, table: Floats, vintage: int, sex: str, ages: Floats) -> Floats:
        """Return a vintage's values at these ages. Any sex but male and female gets the mean of the two."""
        by_sex = table[np.searchsorted(self.vintages, vintage)]
        return np.interp(ages, self.ages, by_sex[:, SEXES.index(sex)] if sex in SEXES else by_sex.mean(1))

    def rows(self) -> Floats:
        """Return the table as rows under `COLUMNS`."""
        keys = np.stack(np.meshgrid(self.vintages, self.ages, indexing="ij"), -1)
        return np.concatenate([keys, self.levels, self.slopes], -1).reshape(-1, len(COLUMNS)).astype(float)


@cache
def bundled_world() -> World:
    rows = np.loadtxt(BUNDLED / FILE, delimiter=",", skiprows=1)
    vintages, ages = (np.unique(rows[:, column]).astype(np.int64) for column in (0, 1))
    table = rows.reshape(len(vintages), len(ages), -1)
    return World(vintages, ages, table[..., 2:4], table[..., 4:])
