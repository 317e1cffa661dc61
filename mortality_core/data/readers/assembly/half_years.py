"""Rates and counts whose ages start half a year off the birthday, moved to exact ages.

An exact age overlaps two of the table's. Each of those is cut at the birthday, and the pieces are added up anew. With H
the hazard over a group of n years, or its deaths or exposure, and b the slope of log H between the neighbouring ages,
a half year at either end of the group holds

    first = H (exp(b/2) - 1) / (exp(b n) - 1)        last = first × exp(b (n - 1/2))

    reached:    H(x) - first(x) + first(next)        last birthday:    H(x) - last(x) + last(previous)

That is exact under Gompertz's law, and no death is lost.
"""

import numpy as np
from scipy.special import exprel

from mortality_core._util.arrays import Floats, Ints, known_mean, positive_log

# The age bases that start half a year after the birthday, and half a year before it.
SHIFTED = ("last", "reached")
# Beyond a table's first and last ages, the hazard is not taken to change faster than this.
_STEEPEST_AT_THE_ENDS = 0.2


def at_exact_ages(amounts: Floats, basis: str, ages: Ints, widths: Ints) -> Floats:
    """Return hazards, deaths or exposures over (schedule, age) for exact ages. A missing one stays missing."""
    is_adjacent = np.diff(ages) == widths[:-1]
    # The age 0 that is reached in the year of birth lasts half a year.
    is_newborn = (ages == 0) & (basis == "reached")
    yearly = positive_log(amounts / np.where(is_newborn, widths - 0.5, widths))
    steps = np.where(is_adjacent, np.diff(yearly, axis=1) / np.diff(ages + widths / 2), np.nan)
    nothing = np.full((len(amounts), 1), np.nan)
    slope = np.nan_to_num(known_mean(np.array([np.hstack([nothing, steps]), np.hstack([steps, nothing])]), 0))

    first = amounts * exprel(slope / 2) / (2 * widths * exprel(slope * widths))
    last = first * np.exp(slope * (widths - 0.5))
    half_years_growth = np.exp(np.clip(slope, -_STEEPEST_AT_THE_ENDS, _STEEPEST_AT_THE_ENDS) / 2)
    if basis == "reached":
        gained = np.hstack([np.where(is_adjacent, first[:, 1:], np.nan), nothing])
        beyond = np.where(is_newborn, amounts / (2 * widths - 1), last * half_years_growth)
        return amounts - np.where(is_newborn, 0, first) + np.where(np.isnan(gained), beyond, gained)
    gained = np.hstack([nothing, np.where(is_adjacent, last[:, :-1], np.nan)])
    return amounts - last + np.where(np.isnan(gained), first / half_years_growth, gained)
