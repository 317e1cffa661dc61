"""From a row's dates, ages and status to its spell: birth, entry, exit, and whether that exit is a death."""

from typing import Any

import numpy as np

from mortality_core._util.arrays import Floats, Ints
from mortality_core.experience.calendar import YEAR, years_before
from mortality_core.experience.reading.dates import UNREAD
from mortality_core.experience.reading.vocabulary import has_left, is_in_force

# An empty exit is in doubt if a smaller share than this of its status have none.
_RARE = 0.2


def spells_of(times: dict[str, Floats], notes: list[str]) -> dict[str, Any]:
    """birth, entry, exit and issue in days; and died, if there are dates of death. With ages alone, no birth."""
    entry = times.get("entry-date", times.get("issue-date"))
    age = times.get("entry-age")
    birth = times.get("birth-date")
    spells: dict[str, Any] = {}
    with np.errstate(invalid="ignore"):
        if entry is None:
            assert age is not None
            entry = age * YEAR if birth is None else birth + np.round(age * YEAR)
        elif birth is None and age is not None:
            birth = years_before(times.get("issue-date", entry), age)
        if age is not None and "birth-date" not in times and (age == np.round(age))[np.isfinite(age)].all():
            notes.append("The ages at entry are whole numbers, and are taken as exact: a life enters on its birthday.")
        if "exit-date" in times or not times.keys() & {"exit-age", "time"}:
            exit_ = times.get("exit-date", np.full(len(entry), np.nan))
        elif "exit-age" in times:
            lived = times["exit-age"] * YEAR
            if birth is None:
                exit_ = lived
            else:
                exit_ = birth + np.round(lived) if age is None else entry + np.round(lived - age * YEAR)
        else:
            exit_ = entry + (times["time"] * YEAR if birth is None else np.round(times["time"] * YEAR))
    if (death := times.get("death-date")) is not None:
        # Someone who died after leaving was no longer observed.
        spells["died"] = np.isfinite(death) & ~(death > exit_)
        spells["died_later"] = death > exit_
        exit_ = np.where(spells["died"] | (death == UNREAD), death, exit_)
    if birth is not None:
        spells["birth"] = birth
    if "issue-date" in times and "entry-date" in times:
        spells["issue"] = np.where(np.isfinite(times["issue-date"]), times["issue-date"], entry)
    return spells | {"entry": entry, "exit": exit_}


def spells_with_status(
    times: dict[str, Floats], codes: Ints, statuses: dict[str, str], notes: list[str]
) -> dict[str, Any]:
    """`codes` are each row's position among the statuses, which are given with their meanings."""
    died = np.array([meaning == "death" for meaning in statuses.values()])[codes]
    if "status-date" in times:
        ends = np.where(np.array(list(map(is_in_force, statuses)))[codes], np.nan, times["status-date"])
        times = times | {"exit-date": np.fmin(times.get("exit-date", ends), ends)}
    spells = spells_of(times, notes)
    if "died" in spells:
        spells["disagrees"] = (spells["died"] != died) & ~spells["died_later"]
        died = (died & ~spells["died_later"]) | spells["died"]
    is_open = np.isnan(spells["exit"])
    should_end = (np.bincount(codes, is_open) < _RARE * np.bincount(codes)) | np.array(list(map(has_left, statuses)))
    return spells | {"died": died, "lacks_exit": is_open & should_end[codes]}
