"""The day on which records end by their own evidence. A few stray dates after all the others do not move it."""

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats

# So many dates can be strays, and one more for each thousand rows.
_FEW = 3
# Strays follow a gap of this many days at least, which is also so many times the usual gap between the last exits.
_LEAST_GAP = 92
_TIMES_THE_USUAL_GAP = 10
_FEWEST_EXITS, _EXITS_COMPARED = 10, 20
# Survivors exit together if they are at least this many, and this many for each later exit.
_TOGETHER = 5
_SHARE_OF_SURVIVORS = 0.05


def own_end(spells: pd.DataFrame) -> float:
    """Return the day on which the survivors exit together, or else the last date that is not a stray."""
    entries, exits, died = (spells[name].to_numpy() for name in ("entry", "exit", "died"))
    closing_day = _closing_day(entries, exits, died)
    if closing_day is not None:
        return closing_day
    return _last_before_a_gap(np.sort(np.fmax(entries, exits)), np.sort(exits[~np.isnan(exits)]))


def _closing_day(entries: Floats, exits: Floats, died: Bools) -> float | None:
    """Return the last day on which many survivors exit, unless the records show that the observation went on."""
    is_open = np.isnan(exits)
    days, counts = np.unique(exits[~died & ~is_open], return_counts=True)
    are_many = counts >= max(_TOGETHER, _SHARE_OF_SURVIVORS * counts.sum())
    if not are_many.any():
        return None
    day, survivors = days[are_many][-1], counts[are_many][-1]
    later_exits = (exits > day).sum()
    # After a bulk transfer some lives stay on, and go on dying.
    goes_on = (is_open & (entries <= day)).any() and later_exits > _few_of(len(exits))
    if goes_on or survivors < _TOGETHER * later_exits or survivors <= is_open.sum():
        return None
    return float(day)


def _few_of(rows: int) -> int:
    return _FEW + rows // 1000


def _last_before_a_gap(last_days: Floats, exits: Floats) -> float:
    """Return the day before a gap that chance would not leave among the last few days, or else the last of them."""
    latest = last_days[-_few_of(len(last_days)) - 1 :]
    for position in np.flatnonzero(np.diff(latest) >= _LEAST_GAP):
        day, next_day = latest[position : position + 2]
        before = exits[exits <= day][-_EXITS_COMPARED:]
        if len(before) >= _FEWEST_EXITS and next_day - day > _TIMES_THE_USUAL_GAP * (day - before[0]) / len(before):
            return float(day)
    return float(latest[-1])
