"""The survivors of an experience study as a book, on the study's last day.

See docs/pensions.md#the-survivors-of-a-study.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from mortality_core._util.errors import MortalityError
from mortality_core._util.findings import Finding, FindingKind, Severity
from mortality_core.experience.lives import Lives
from mortality_core.pensions.book import OWN_COLUMNS, TRANCHE_COLUMN, Policies, made_of
from mortality_core.pensions.one_policy import how_often
from mortality_core.rows.calendar import YEAR, date_text, day_named

# What a record's amount can be, with its caption.
AMOUNTS = {"year": "A year's pension", "month": "A month's pension", "payment": "One payment"}
# An exit that closes the extract is that of at least this share of those who did not die, and of those with no exit.
_SHARE_OF_THE_LIVING = 0.05
_SHARE_OF_THE_OPEN = 0.25
# A date is a stray if the gap before it is over a month, and this many times the mean of some gaps before that.
_STRAY_GAP = 10
_GAPS_COMPARED = 20
_MONTH = 31

SURVIVORS_TERMS_ASSUMED = FindingKind(
    "survivors-terms-assumed",
    Severity.CAUTION,
    "Book",
    "The book is made of a portfolio's survivors, so the terms of their pensions are assumed.",
)
SURVIVORS_LEFT_OUT = FindingKind(
    "survivors-left-out", Severity.GRAVE, "Book", "A book of survivors leaves out those with no amount or no sex."
)
SURVIVORS_IN_DOUBT = FindingKind(
    "survivors-in-doubt",
    Severity.GRAVE,
    "Book",
    "More lives left in a study's last year than survive it, or the records close before the study's last day.",
)
SURVIVORS_COUNTED = FindingKind(
    "survivors-counted", Severity.NOTE, "Book", "How a portfolio's records add up to its survivors and the others."
)


def valuation_day(lives: Lives, end: str | None = None) -> float:
    """Return the study's last day: `end` if it is given, and otherwise the day on which the records close."""
    if not lives.has_dates or "amount" not in lives.spells:
        raise MortalityError("To be valued, records need dates of birth and amounts. Upload a book instead.")
    if end:
        return day_named(end)
    closing_exit = _closing_exit(lives.spells)
    return _last_date(lives.spells) if closing_exit is None else closing_exit


def _closing_exit(spells: pd.DataFrame) -> float | None:
    """Return the extract's date, if the records write it as the exit of those who are still there."""
    exits = spells.loc[~spells["died"], "exit"]
    least = max(2, _SHARE_OF_THE_LIVING * len(exits), _SHARE_OF_THE_OPEN * exits.isna().sum())
    counts = exits.value_counts()
    counts = counts[counts >= least].sort_index()
    if counts.empty:
        return None
    day = float(counts.index[-1])
    # Records that go on after that day show a transfer, and not the end.
    return day if counts.iloc[-1] > (spells["exit"] > day).sum() else None


def _last_date(spells: pd.DataFrame) -> float:
    """Return the latest entry or exit, but for a few strays far beyond all the others."""
    dates = np.sort(spells[["entry", "exit"]].to_numpy().ravel())
    dates = dates[np.isfinite(dates)]
    most_strays = max(1, len(dates) // 200)
    for last in range(max(len(dates) - 1 - most_strays, 1), len(dates) - 1):
        earlier = np.unique(dates[max(last - 100 * _GAPS_COMPARED, 0) : last + 1])[-_GAPS_COMPARED:]
        usual_gap = np.diff(earlier).mean() if len(earlier) > 1 else 0
        if dates[last + 1] - dates[last] > max(_MONTH, _STRAY_GAP * usual_gap):
            return float(dates[last])
    return float(dates[-1])


def survivors_of(lives: Lives, end: str | None = None, amounts: str = "year", frequency: int = 12) -> Policies:
    """Return a book of the lives still observed on the study's last day, each with a level pension.

    `amounts` is one of AMOUNTS, and `frequency` the payments a year.
    """
    day = valuation_day(lives, end)
    spells = lives.spells
    closing_exit = _closing_exit(spells)
    observed_to = day if closing_exit is None else min(day, closing_exit)
    is_dead = spells["died"] & (spells["exit"] <= day)
    fates = {
        "began later": spells["entry"] > day,
        "died": is_dead,
        "left": spells["exit"] < observed_to,
        "have no amount": ~(spells["amount"] > 0),
        "have no sex": ~spells["sex"].isin(["male", "female"]),
    }
    # Each record has the first fate that fits it.
    fate = np.select(list(fates.values()), list(fates), "are kept")
    counts = {name: int((fate == name).sum()) for name in ("are kept", *fates)}
    reconciliation = SURVIVORS_COUNTED.found(
        f"Of {len(spells):,} records, on {date_text(day)}: ",
        ", ".join(f"{count:,} {name}" for name, count in counts.items() if count),
        ".",
    )
    kept = spells[fate == "are kept"]
    if kept.empty:
        raise MortalityError(f"No life with a sex and an amount is observed on the study's last day. {reconciliation}")

    groups = [name for name in lives.groups if name not in OWN_COLUMNS and not TRANCHE_COLUMN.fullmatch(name)]
    columns: dict[str, object] = {name: kept[name].array for name in ("sex", "birth", "amount", *groups)}
    times_a_year = {"year": 1, "month": 12, "payment": frequency}[amounts]
    columns |= {"amount": times_a_year * kept["amount"].to_numpy(), "frequency": frequency}
    book = made_of(f"Survivors of {lives.name}", columns, (reconciliation,), simulated=lives.simulated)

    warnings = [
        SURVIVORS_TERMS_ASSUMED.found(
            f"These are the {len(kept):,} lives still observed on {date_text(day)}, of {len(spells):,} records. "
            f"Each amount is taken as {AMOUNTS[amounts].lower()}: level, paid in advance, "
            f"{how_often(frequency, is_by_calendar=True)}, and with nothing for a spouse. They are numbered in the "
            "records' order. Upload a book to give other terms, or to keep your own ids."
        )
    ]
    unpaid = counts["have no amount"] + counts["have no sex"]
    if unpaid:
        warnings.append(
            SURVIVORS_LEFT_OUT.found(f"The total leaves out {unpaid:,} survivors with no amount or no sex.")
        )
    lately_left = int(((fate == "left") & (spells["exit"] > observed_to - YEAR)).sum())
    warnings += _check_last_day(day, observed_to, lately_left, len(kept) + unpaid)
    return replace(book, warnings=tuple(warnings))


def _check_last_day(day: float, observed_to: float, lately_left: int, survivors: int) -> list[Finding]:
    """Warn if the study's last day does not seem to be the extract's."""
    doubts = []
    if observed_to < day - _MONTH:
        doubts.append(
            f"The records close on {date_text(observed_to)}, before the study's last day. All who were there then are "
            "taken to have survived since."
        )
    if lately_left > survivors:
        doubts.append(
            f"{lately_left:,} lives left in the study's last year, and only {survivors:,} survive it. If their exits "
            "only mark the end of the records, the total lacks them."
        )
    return [
        SURVIVORS_IN_DOUBT.found(f"{doubt} Give the study an earlier last day, and make the book again.")
        for doubt in doubts
    ]
