"""A figure or two for each population that shows at a glance whether a file was read right."""

from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats, Ints

AGE = 65
_LAST_AGE = 120
_GOMPERTZ_SLOPE = 0.1


class Evidence(NamedTuple):
    """q in the latest year at 65, or at the nearest age that the data have, and the cells that it came from."""

    population: str
    sex: str
    year: int
    age: str
    q: float
    e65: float | None
    cells: str

    def __str__(self) -> str:
        who = ", ".join(filter(None, (self.population, self.sex, str(self.year))))
        expectancy = "" if self.e65 is None else f", e65 about {self.e65:.1f}"
        return f"{who}: q({self.age}) = {self.q:.4g}{expectancy}; from {self.cells}."


def rough_e65(q: Floats, ages: Ints, widths: Ints) -> float | None:
    """Gaps are bridged, and above the last age the hazard rises by a tenth a year. None without an age near 65."""
    known = np.isfinite(q) & (q > 0) & (q < 1)
    if known.sum() < 2 or ages[known][0] > AGE or (ages + widths)[known][-1] <= AGE:
        return None
    middles, log_hazard = (ages + widths / 2)[known], np.log(-np.log1p(-q[known]) / widths[known])
    x = np.arange(AGE, _LAST_AGE) + 0.5
    hazard = np.exp(np.interp(x, middles, log_hazard) + _GOMPERTZ_SLOPE * np.maximum(x - middles[-1], 0))
    return float(0.5 + np.exp(-np.cumsum(hazard)).sum())
