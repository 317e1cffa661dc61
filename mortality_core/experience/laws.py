"""Gompertz's and Makeham's laws by maximum likelihood, with late entry.

    μ(x) = A + exp((x - m) / s) / s         log L = Σ log μ(age at death) - Σ ∫ μ from entry to exit

m is the modal age at death and s the spread. As B c^x, c = exp(1 / s) and B = exp(-m / s) / s. The integral is taken
over each record's own ages; for cells it is the exposure times μ at the middle of the age.

See docs/methods.md#whittaker-henderson-and-laws.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from mortality_core._util.arrays import Floats
from mortality_core._util.errors import ModelError, unknown
from mortality_core.experience.calendar import YEAR
from mortality_core.experience.expected import people
from mortality_core.experience.exposure import window_of
from mortality_core.experience.lives import Lives
from mortality_core.settings.portfolio import Counting

LAWS = ("gompertz", "makeham")
# The search runs on the level at this age, the slope in tenths, and A in thousandths.
_CENTRE, _SLOPE_UNIT, _A_UNIT = 75.0, 0.1, 1e-3
_SLOPES = (0.005, 0.5)
_FEWEST_DEATHS = 5
# slope -> the integral of exp(slope (x - centre)) over all the exposure, and its derivative.
Integral = Callable[[float], tuple[float, float]]


class LawFit(NamedTuple):
    a: float
    level: float
    slope: float
    log_likelihood: float
    converged: bool

    def hazard(self, ages: Floats) -> Floats:
        return self.a + np.exp(self.level + self.slope * (ages - _CENTRE))

    @property
    def parameters(self) -> dict[str, float]:
        b = float(np.exp(self.level - self.slope * _CENTRE))
        modal = float(np.log(self.slope / b) / self.slope)
        return {"A": self.a, "B": b, "c": float(np.exp(self.slope)), "m": modal, "s": 1 / self.slope}


def _fit(law: str, ages: Floats, deaths: Floats, time: float, integral: Integral) -> LawFit:
    total, x = deaths.sum(), ages - _CENTRE
    if total < _FEWEST_DEATHS or len(np.unique(ages[deaths > 0])) < 3:
        raise ModelError(f"A law needs {_FEWEST_DEATHS} deaths, at three or more ages; there are {total:.0f}.")

    def loss(point: Floats) -> tuple[float, Floats]:
        level, slope, a = point[0], point[1] * _SLOPE_UNIT, point[2] * _A_UNIT
        rising = np.exp(level + slope * x)
        weight = deaths / (a + rising)
        area, moment = np.exp(level) * np.array(integral(slope))
        gradient = [area - weight @ rising, moment - weight @ (rising * x), time - weight.sum()]
        value = area + a * time - deaths @ np.log(a + rising)
        return value / total, np.array(gradient) * [1, _SLOPE_UNIT, _A_UNIT] / total

    start = np.array([np.log(total / integral(_SLOPE_UNIT)[0]), 1.0, 0.0])
    bounds = [(-30, 5), np.divide(_SLOPES, _SLOPE_UNIT), (0, 900 if law == "makeham" else 0)]
    found = scipy.optimize.minimize(loss, start, jac=True, bounds=bounds, options={"ftol": 1e-15, "gtol": 1e-10})
    level, slope, a = found.x * [1, _SLOPE_UNIT, _A_UNIT]
    is_inside = _SLOPES[0] * 1.001 < slope < _SLOPES[1] * 0.999
    converged = bool(is_inside and np.abs(found.jac[:2]).max() < 1e-5)
    return LawFit(float(a), float(level), float(slope), float(-found.fun * total), converged)


def law_of_cells(law: str, ages: Floats, deaths: Floats, exposure: Floats) -> LawFit:
    x = ages + 0.5 - _CENTRE

    def integral(slope: float) -> tuple[float, float]:
        weights = exposure * np.exp(slope * x)
        return weights.sum(), float(weights @ x)

    return _fit(law, ages + 0.5, deaths, exposure.sum(), integral)


def law_of_spells(law: str, entry: Floats, exit_: Floats, died: np.ndarray) -> LawFit:
    start, stop = entry - _CENTRE, exit_ - _CENTRE

    def integral(slope: float) -> tuple[float, float]:
        low, high = np.exp(slope * start), np.exp(slope * stop)
        area = (high - low).sum() / slope
        return area, (high @ stop - low @ start - area) / slope

    return _fit(law, exit_[died], np.ones(died.sum()), (exit_ - entry).sum(), integral)


def law_table(lives: Lives, law: str, counting: Counting) -> pd.DataFrame:
    """A row for each sex."""
    if law not in LAWS:
        raise ModelError(unknown("law", law, LAWS))
    (start, stop, open_exit), warnings = window_of(lives, counting)
    rows = []
    for sex, own in lives.spells.groupby("sex", observed=True):
        birth = own["birth"].to_numpy() if lives.has_dates else 0.0
        exits = own["exit"].fillna(open_exit).to_numpy()
        died = own["died"].to_numpy() & (exits >= start) & (exits < stop)
        first, last = np.maximum(own["entry"].to_numpy(), start), np.minimum(exits, stop)
        seen = (first < last) | died
        entry, exit_ = ((first - birth) / YEAR)[seen], ((last - birth) / YEAR)[seen]
        fit = law_of_spells(law, entry, exit_, died[seen])
        counts = {"sex": sex, "law": law, "deaths": int(died.sum()), "exposure": (exit_ - entry).sum()}
        rows.append(counts | fit.parameters | {"log_likelihood": fit.log_likelihood, "converged": fit.converged})
        if not fit.converged:
            warnings.append(f"The law did not converge for the {people(str(sex))}: their deaths do not rise with age.")
    table = pd.DataFrame(rows)
    table.attrs = {"warnings": [*lives.warnings, *warnings], "notes": list(lives.notes)}
    return table
