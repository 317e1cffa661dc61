"""The day on which records end by their own evidence. A few stray dates after all the others do not move it."""

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats

# So many dates can be strays, and one more for each thousand rows.
_FEW = 3
# Strays follow a gap of this many days at least, which is also so many times the usual gap between the last exits.
_LEAST_GAP = 92
_TIMES_THE_USUAL_GAP = 10
_FEWEST_EXITS, _EXITS_COMPARED = 10, 20
# Up to this share of the rows can have a date after the day on which the survivors leave observation together.
_AFTER_THE_CLOSE = 0.02
_SURVIVORS_FOR_EACH_STRAY = 5


def own_end(spells: pd.DataFrame) -> float:
    """Return the day on which the survivors exit together, or else the last date that is not a stray."""
    exits = spells["exit"].to_numpy()
    last_days = np.sort(np.fmax(spells["entry"].to_numpy(), exits))
    closing_day = last_days[max(len(last_days) - _FEW - int(_AFTER_THE_CLOSE * len(last_days)), 0)]
    survivors = int(((exits == closing_day) & ~spells["died"].to_numpy()).sum())
    later = int((last_days > closing_day).sum())
    if survivors >= _SURVIVORS_FOR_EACH_STRAY * later and survivors > np.isnan(exits).sum():
        return float(closing_day)
    return _last_before_a_gap(last_days, np.sort(exits[~np.isnan(exits)]))


def _last_before_a_gap(last_days: Floats, exits: Floats) -> float:
    """Return the day before a gap that chance would not leave among the last few days, or else the last of them."""
    few = _FEW + len(last_days) // 1000
    latest = last_days[-few - 1 :]
    for position in np.flatnonzero(np.diff(latest) >= _LEAST_GAP):
        day, next_day = latest[position : position + 2]
        before = exits[exits <= day][-_EXITS_COMPARED:]
        if len(before) >= _FEWEST_EXITS and next_day - day > _TIMES_THE_USUAL_GAP * (day - before[0]) / len(before):
            return float(day)
    return float(latest[-1])
