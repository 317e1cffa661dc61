"""From a row's dates, ages and status to its spell: birth, entry, exit, and whether that exit is a death."""

from typing import Any

import numpy as np

from mortality_core._util.arrays import Floats, Ints
from mortality_core.rows.calendar import YEAR, years_before
from mortality_core.rows.columns import UNREAD
from mortality_core.rows.statuses import Status
from mortality_core.rows.vocabulary import has_left, is_in_force

# An empty exit is in doubt if a smaller share than this of its status have none.
_RARE = 0.2


def spells_of(times: dict[str, Floats], notes: list[str]) -> dict[str, Any]:
    """Return the columns birth, entry, exit and issue in days; and died, if there are dates of death.

    `times` has, by role, dates in days and ages in years. With ages alone there is no birth, and days count from it.
    """
    age = times.get("entry-age")
    with np.errstate(invalid="ignore"):
        birth, entry = _birth_and_entry(times)
        exit_ = _exit(times, birth, entry)
    if age is not None and "birth-date" not in times and (age == np.round(age))[np.isfinite(age)].all():
        notes.append("The ages at entry are whole numbers, and are taken as exact: a life enters on its birthday.")
    spells: dict[str, Any] = {}
    if "death-date" in times:
        death = times["death-date"]
        # Someone who died after leaving was no longer observed.
        died_later = death > exit_
        spells["died"] = np.isfinite(death) & ~died_later
        spells["died_later"] = died_later
        exit_ = np.where(spells["died"] | (death == UNREAD), death, exit_)
    if birth is not None:
        spells["birth"] = birth
    if "issue-date" in times and "entry-date" in times:
        spells["issue"] = np.where(np.isfinite(times["issue-date"]), times["issue-date"], entry)
    return spells | {"entry": entry, "exit": exit_}


def _birth_and_entry(times: dict[str, Floats]) -> tuple[Floats | None, Floats]:
    """Return the days of birth and of entry. Either follows from the other and the age at entry."""
    birth = times.get("birth-date")
    entry = times.get("entry-date", times.get("issue-date"))
    if entry is None:
        days_old = times["entry-age"] * YEAR
        entry = days_old if birth is None else birth + np.round(days_old)
    elif birth is None and "entry-age" in times:
        birth = years_before(times.get("issue-date", entry), times["entry-age"])
    return birth, entry


def _exit(times: dict[str, Floats], birth: Floats | None, entry: Floats) -> Floats:
    """Return the day of exit, from its date, the age at exit or the time observed. With dates, days are whole."""
    if "exit-date" in times:
        return times["exit-date"]
    if "exit-age" in times:
        days_old = times["exit-age"] * YEAR
        if birth is None:
            return days_old
        if "entry-age" in times:
            return entry + np.round(days_old - times["entry-age"] * YEAR)
        return birth + np.round(days_old)
    if "time" in times:
        days_observed = times["time"] * YEAR
        return entry + (days_observed if birth is None else np.round(days_observed))
    return np.full(len(entry), np.nan)


def spells_with_status(
    times: dict[str, Floats], codes: Ints, statuses: dict[str, Status], notes: list[str]
) -> dict[str, Any]:
    """Return the columns of `spells_of`, with deaths by status. `codes` has each row's position among the statuses."""
    died = np.array([status.meaning == "death" for status in statuses.values()])[codes]
    in_force = np.array([status.meaning == "in-force" or is_in_force(label) for label, status in statuses.items()])
    left = np.array([has_left(label) for label in statuses])
    if "status-date" in times:
        ends = np.where(in_force[codes], np.nan, times["status-date"])
        times = times | {"exit-date": np.fmin(times.get("exit-date", ends), ends)}
    spells = spells_of(times, notes)
    if "died" in spells:
        # A column that knows of no death, such as an empty one, contradicts nothing unless its words do.
        says_alive = ~died & (died.any() | (in_force | left)[codes])
        spells["alive_but_died"] = spells["died"] & says_alive
        spells["disagrees"] = died & ~spells["died"] & ~spells["died_later"]
        died = (died & ~spells["died_later"]) | spells["died"]
    is_open = np.isnan(spells["exit"])
    is_rarely_open = np.bincount(codes, is_open) < _RARE * np.bincount(codes)
    should_end = is_rarely_open | left
    return spells | {"died": died, "lacks_exit": is_open & should_end[codes]}
