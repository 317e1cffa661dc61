"""A figure or two for each population that shows at a glance whether a file was read right."""

from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats, Ints

AGE = 65
_LAST_AGE = 120
_GOMPERTZ_SLOPE = 0.1


class Evidence(NamedTuple):
    """A population's q in the latest year at 65, or at the nearest age that it has, and the cells that it came from."""

    population: str
    sex: str
    year: int
    age: str
    q: float
    e65: float | None
    cells: str

    def __str__(self) -> str:
        who = ", ".join(label for label in (self.population, self.sex, str(self.year)) if label)
        expectancy = "" if self.e65 is None else f", e65 about {self.e65:.1f}"
        return f"{who}: q({self.age}) = {self.q:.4g}{expectancy}; from {self.cells}."


def rough_e65(q: Floats, ages: Ints, widths: Ints) -> float | None:
    """Return a rough life expectancy at 65, or None if no age near 65 has a rate.

    Gaps are bridged, and above the last age the hazard rises by a tenth a year.
    """
    known = np.isfinite(q) & (q > 0) & (q < 1)
    if known.sum() < 2 or ages[known][0] > AGE or (ages + widths)[known][-1] <= AGE:
        return None
    middles = (ages + widths / 2)[known]
    log_hazard = np.log(-np.log1p(-q[known]) / widths[known])
    x = np.arange(AGE, _LAST_AGE) + 0.5
    hazard = np.exp(np.interp(x, middles, log_hazard) + _GOMPERTZ_SLOPE * np.maximum(x - middles[-1], 0))
    return float(0.5 + np.exp(-np.cumsum(hazard)).sum())
