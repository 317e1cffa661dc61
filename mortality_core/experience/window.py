"""The days over which an experience study observes its lives, and the doubts that they raise."""

from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortality_core._util.errors import MortalityError, counted
from mortality_core._util.findings import Finding, FindingKind, Remedy, Severity
from mortality_core.experience.lives import Lives
from mortality_core.rows.calendar import YEAR, date_text, day_named
from mortality_core.settings.portfolio import Counting

# Chance gives no death where this many are due once in 20,000 times.
_DEATHS_TO_MISS = 10

NO_STUDY_END = FindingKind(
    "no-study-end", Severity.CAUTION, "Records", "Some lives have no exit, and the study has no last day."
)
LATE_STUDY_END = FindingKind(
    "late-study-end",
    Severity.CAUTION,
    "Records",
    "Some lives have no exit, and the study ends over a year after the records' last date.",
)
STRAY_LAST_DATES = FindingKind(
    "stray-last-dates",
    Severity.CAUTION,
    "Records",
    "A few dates lie long after all the others, as if mistyped, and the study has no last day.",
)
FUTURE_EXPOSURE = FindingKind("future-exposure", Severity.CAUTION, "Records", "Some of the exposure lies after today.")
DEATHLESS_START = FindingKind(
    "deathless-start",
    Severity.GRAVE,
    "Records",
    f"The study's first years have no death, though the later rates would give {_DEATHS_TO_MISS} or more.",
)


class Window(NamedTuple):
    """The study's first day, the day after its last, and the exit of a life that has none."""

    start: float
    stop: float
    open_exit: float


def window_of(lives: Lives, counting: Counting) -> tuple[Window, list[Finding]]:
    """Return the study's window, and the warnings about its end."""
    if not lives.has_dates:
        if counting.start or counting.end:
            raise MortalityError("The records have ages and no dates, so the study cannot have a first or last day.")
        return Window(-np.inf, np.inf, lives.last_day), []
    start = -np.inf if counting.start is None else day_named(counting.start)
    last_day = study_end(lives, counting.end)
    # Where every life has an exit, each is counted up to its own. Otherwise all must stop on one day.
    has_one_end = counting.end is not None or (last_day < lives.last_day and lives.spells["exit"].isna().any())
    stop = last_day + 1 if has_one_end else np.inf
    warnings = _check_end(lives, counting, last_day)
    if counting.end is None:
        warnings = _check_strays(lives, are_cut=has_one_end) + warnings
    return Window(start, stop, last_day + 1), warnings


def study_end(lives: Lives, end: str | None = None) -> float:
    """Return the study's last day: the one that the user gave, or else that on which the records end."""
    return day_named(end) if end else lives.own_end


def _check_strays(lives: Lives, *, are_cut: bool) -> list[Finding]:
    """Warn of a few dates after the records' own end, if they are cut off or lie over a year later."""
    if not are_cut and lives.last_day <= lives.own_end + YEAR:
        return []
    is_stray = np.fmax(lives.spells["entry"], lives.spells["exit"]) > lives.own_end
    deaths = counted(int(lives.spells["died"][is_stray].sum()), "death")
    if are_cut:
        treatment = f"The study ends in that month, and leaves out what follows, with {deaths}."
    else:
        treatment = "They are counted as they stand, so the study runs on for those lives alone."
    return [
        STRAY_LAST_DATES.found(
            f"The records end in {date_text(lives.own_end)[:7]}, but for {counted(int(is_stray.sum()), 'row')} with a "
            f"date up to {(lives.last_day - lives.own_end) / YEAR:.1f} years later, which may be mistyped. {treatment} "
            "Correct the dates, or give the study's last day.",
            settings=["end"],
        )
    ]


def _check_end(lives: Lives, counting: Counting, last_day: float) -> list[Finding]:
    """Warn if lives are observed over days for which the records may not hold the deaths."""
    without_exit = int(lives.spells["exit"].isna().sum())
    last_month = date_text(lives.own_end)[:7]
    warnings = []
    if without_exit and counting.end is None:
        warnings.append(
            NO_STUDY_END.found(
                f"Lives with no exit ({without_exit:,}) are observed up to the records' last date, in {last_month}. "
                "If the extract is later, or its last deaths are not reported yet, mortality is misstated. "
                "Give the study's last day.",
                settings=["end"],
            )
        )
    elif without_exit and last_day > lives.own_end + YEAR:
        warnings.append(
            LATE_STUDY_END.found(
                f"The study ends on {counting.end}, but the records' last date is in {last_month}. Lives with no "
                f"exit ({without_exit:,}) are taken to survive all that time. Give an earlier last day.",
                settings=["end"],
            )
        )
    last_exit = lives.last_day if counting.end is None else min(last_day, lives.last_day)
    last_observed = last_day if without_exit else last_exit
    if last_observed > day_named(date.today().isoformat()):
        warnings.append(
            FUTURE_EXPOSURE.found(
                "Some of the exposure lies in the future, where no death can have been seen, so mortality is "
                "understated. Give the study's last day.",
                settings=["end"],
            )
        )
    return warnings


def check_start(cells: pd.DataFrame) -> list[Finding]:
    """Warn if the first years have exposure but no deaths.

    An extract often holds only those who were alive on some day, each with a true entry from long before.
    """
    if "year" not in cells or not cells["deaths"].any():
        return []
    first_observed = int(cells["year"].min())
    first_with_deaths = int(cells.loc[cells["deaths"] > 0, "year"].min())
    age_band = cells["age"] // 5
    before = cells[cells["year"] < first_with_deaths].groupby(age_band)
    after = cells[cells["year"] >= first_with_deaths].groupby(age_band)
    later_rates = after["deaths"].sum() / after["exposure"].sum().clip(lower=1)
    deaths_due = (before["exposure"].sum() * later_rates).sum()
    if deaths_due < _DEATHS_TO_MISS:
        return []
    start = f"{first_with_deaths}-01-01"
    return [
        DEATHLESS_START.found(
            f"No death is recorded before {first_with_deaths}, though lives are observed from {first_observed}, and "
            f"the later rates would give about {deaths_due:,.0f}. The extract seems to lack those who had died by "
            f"then, so mortality is understated. Start the study on {start}, or on the day from which deaths are "
            "complete.",
            years=range(first_observed, first_with_deaths),
            settings=["start"],
            remedies=[Remedy(f"Start the study on {start}", {"portfolio.start": start})],
        )
    ]
