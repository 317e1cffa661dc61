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

from mortality_core._util.arrays import Bools, Floats
from mortality_core._util.errors import ModelError, unknown
from mortality_core._util.findings import FindingKind, Severity, as_notes
from mortality_core.experience.expected import people
from mortality_core.experience.lives import Lives
from mortality_core.experience.window import window_of
from mortality_core.rows.calendar import YEAR
from mortality_core.settings.portfolio import Counting

LAWS = ("gompertz", "makeham")
# The search runs on the level at this age, the slope in tenths, and A in thousandths.
_CENTRE = 75.0
_SLOPE_UNIT = 0.1
_A_UNIT = 1e-3
_SLOPES = (0.005, 0.5)
_FEWEST_DEATHS = 5
# slope -> the integral of exp(slope (x - centre)) over all the exposure, and its derivative.
Integral = Callable[[float], tuple[float, float]]

LAW_NOT_CONVERGED = FindingKind(
    "law-not-converged",
    Severity.GRAVE,
    "Portfolio",
    "Gompertz's or Makeham's law does not converge for a sex, since its deaths do not rise with age.",
)


class LawFit(NamedTuple):
    """A fitted law, μ(x) = a + exp(level + slope (x - 75))."""

    a: float
    level: float
    slope: float
    log_likelihood: float
    converged: bool

    def hazard(self, ages: Floats) -> Floats:
        return self.a + np.exp(self.level + self.slope * (ages - _CENTRE))

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters under their usual letters."""
        b = float(np.exp(self.level - self.slope * _CENTRE))
        modal_age = float(np.log(self.slope / b) / self.slope)
        return {"A": self.a, "B": b, "c": float(np.exp(self.slope)), "m": modal_age, "s": 1 / self.slope}


def _fit(law: str, ages: Floats, deaths: Floats, time: float, integral: Integral) -> LawFit:
    """Maximise the likelihood of these deaths at these ages. `time` is the whole exposure, in years."""
    total = deaths.sum()
    if total < _FEWEST_DEATHS or len(np.unique(ages[deaths > 0])) < 3:
        raise ModelError(f"A law needs {_FEWEST_DEATHS} deaths, at three or more ages; there are {total:.0f}.")
    x = ages - _CENTRE
    units = [1, _SLOPE_UNIT, _A_UNIT]

    def loss(point: Floats) -> tuple[float, Floats]:
        level, slope, a = point * units
        rising = np.exp(level + slope * x)
        weight = deaths / (a + rising)
        area, moment = np.exp(level) * np.array(integral(slope))
        gradient = [area - weight @ rising, moment - weight @ (rising * x), time - weight.sum()]
        value = area + a * time - deaths @ np.log(a + rising)
        return value / total, np.array(gradient) * units / total

    start = np.array([np.log(total / integral(_SLOPE_UNIT)[0]), 1.0, 0.0])
    bounds = [(-30, 5), np.divide(_SLOPES, _SLOPE_UNIT), (0, 900 if law == "makeham" else 0)]
    optimum = scipy.optimize.minimize(loss, start, jac=True, bounds=bounds, options={"ftol": 1e-15, "gtol": 1e-10})
    level, slope, a = optimum.x * units
    is_inside = _SLOPES[0] * 1.001 < slope < _SLOPES[1] * 0.999
    converged = bool(is_inside and np.abs(optimum.jac[:2]).max() < 1e-5)
    return LawFit(float(a), float(level), float(slope), float(-optimum.fun * total), converged)


def law_of_cells(law: str, ages: Floats, deaths: Floats, exposure: Floats) -> LawFit:
    """Fit a law to the deaths and the central exposure at each whole age."""
    x = ages + 0.5 - _CENTRE

    def integral(slope: float) -> tuple[float, float]:
        weights = exposure * np.exp(slope * x)
        return weights.sum(), float(weights @ x)

    return _fit(law, ages + 0.5, deaths, exposure.sum(), integral)


def law_of_spells(law: str, entry_ages: Floats, exit_ages: Floats, died: Bools) -> LawFit:
    """Fit a law to lives that are each observed between two exact ages."""
    start = entry_ages - _CENTRE
    stop = exit_ages - _CENTRE

    def integral(slope: float) -> tuple[float, float]:
        low = np.exp(slope * start)
        high = np.exp(slope * stop)
        area = (high - low).sum() / slope
        return area, (high @ stop - low @ start - area) / slope

    return _fit(law, exit_ages[died], np.ones(died.sum()), (exit_ages - entry_ages).sum(), integral)


def law_table(lives: Lives, law: str, counting: Counting) -> pd.DataFrame:
    """Fit a law to the records of each sex, and return a row for each. `attrs` has the warnings and notes."""
    if law not in LAWS:
        raise ModelError(unknown("law", law, LAWS))
    window, warnings = window_of(lives, counting)
    rows = []
    for sex, spells in lives.spells.groupby("sex", observed=True):
        births = spells["birth"].to_numpy() if lives.has_dates else 0.0
        exits = spells["exit"].fillna(window.open_exit).to_numpy()
        died = spells["died"].to_numpy() & (exits >= window.start) & (exits < window.stop)
        first_days = np.maximum(spells["entry"].to_numpy(), window.start)
        last_days = np.minimum(exits, window.stop)
        is_observed = (first_days < last_days) | died
        entry_ages = ((first_days - births) / YEAR)[is_observed]
        exit_ages = ((last_days - births) / YEAR)[is_observed]
        fit = law_of_spells(law, entry_ages, exit_ages, died[is_observed])
        rows.append(
            {
                "sex": sex,
                "law": law,
                "deaths": int(died.sum()),
                "exposure": (exit_ages - entry_ages).sum(),
                **fit.parameters,
                "log_likelihood": fit.log_likelihood,
                "converged": fit.converged,
            }
        )
        if not fit.converged:
            warnings.append(
                LAW_NOT_CONVERGED.found(
                    f"The law did not converge for the {people(str(sex))}: their deaths do not rise with age."
                )
            )
    table = pd.DataFrame(rows)
    table.attrs = {"warnings": [*lives.warnings, *warnings], "notes": as_notes(lives.notes)}
    return table
