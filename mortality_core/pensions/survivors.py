"""The survivors of an experience study as a book, on the study's last day.

See docs/pensions.md#the-survivors-of-a-study.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from mortality_core._util.errors import MortalityError
from mortality_core._util.findings import Finding, FindingKind, Severity
from mortality_core.experience.lives import Lives
from mortality_core.experience.window import study_end
from mortality_core.pensions.book import OWN_COLUMNS, TRANCHE_COLUMN, Policies, made_of
from mortality_core.pensions.one_policy import how_often
from mortality_core.rows.calendar import YEAR, date_text

# What a record's amount can be, with its caption.
AMOUNTS = {"year": "A year's pension", "month": "A month's pension (a twelfth of a year's)", "payment": "One payment"}
# The records may close this many days before the study's last with no warning.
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
    "More lives left in one last year than survive a study, or the records close before the study's last day.",
)
SURVIVORS_COUNTED = FindingKind(
    "survivors-counted", Severity.NOTE, "Book", "How a portfolio's records add up to its survivors and the others."
)


def valuation_day(lives: Lives, end: str | None = None) -> float:
    """Return the study's last day: `end` if it is given, and otherwise the day on which the records close."""
    if not lives.has_dates or "amount" not in lives.spells:
        raise MortalityError("To be valued, records need dates of birth and amounts. Upload a book instead.")
    return study_end(lives, end)


def _observed_to(lives: Lives, day: float) -> float:
    """Return the exit from which a life counts as a survivor: this day, or the records' close if that is earlier."""
    exits = lives.spells.loc[~lives.spells["died"], "exit"]
    are_closed = (exits == lives.own_end).sum() > exits.isna().sum()
    return min(day, lives.own_end) if are_closed else day


def survivors_name(records: str) -> str:
    """Return the name of the book that is made of these records."""
    return f"Survivors of {records}"


def survivors_of(lives: Lives, end: str | None = None, amounts: str | None = None, frequency: int = 12) -> Policies:
    """Return a book of the lives still observed on the study's last day, each with a level pension.

    `amounts` is one of AMOUNTS; by default it is what the records say, or else a year's. `frequency` is the payments
    a year.
    """
    day = valuation_day(lives, end)
    spells = lives.spells
    observed_to = _observed_to(lives, day)
    fates = {
        "began later": spells["entry"] > day,
        "died": spells["died"] & (spells["exit"] <= day),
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
        f". Another {lives.totals['Rows left out']:,} rows could not be used."
        if lives.totals["Rows left out"]
        else ".",
    )
    kept = spells[fate == "are kept"]
    if kept.empty:
        raise MortalityError(f"No life with a sex and an amount is observed on the study's last day. {reconciliation}")

    further = [*lives.groups, *lives.numbers]
    groups = [name for name in further if name not in OWN_COLUMNS and not TRANCHE_COLUMN.fullmatch(name)]
    columns: dict[str, object] = {name: kept[name].array for name in ("sex", "birth", "amount", *groups)}
    times_a_year = lives.amounts_a_year or 1
    if amounts:
        times_a_year = {"year": 1, "month": 12, "payment": frequency}[amounts]
    yearly = "a year's pension" if times_a_year == 1 else f"a year's pension when multiplied by {times_a_year}"
    columns |= {"amount": times_a_year * kept["amount"].to_numpy(), "frequency": frequency}
    book = made_of(survivors_name(lives.name), columns, (reconciliation,), simulated=lives.simulated)

    warnings = [
        SURVIVORS_TERMS_ASSUMED.found(
            f"These are the {len(kept):,} lives still observed on {date_text(day)}, of {len(spells):,} records. "
            f"Each amount is taken as {yearly}: level, paid in advance, "
            f"{how_often(frequency, is_by_calendar=True)}, and with nothing for a spouse. They are numbered in the "
            "records' order. Upload a book to give other terms, or to keep your own ids."
        )
    ]
    unpaid = counts["have no amount"] + counts["have no sex"]
    if unpaid:
        warnings.append(
            SURVIVORS_LEFT_OUT.found(f"The total leaves out {unpaid:,} survivors with no amount or no sex.")
        )
    warnings += _check_last_day(day, observed_to, spells.loc[fate == "left", "exit"], len(kept) + unpaid)
    return replace(book, warnings=tuple(warnings))


def _check_last_day(day: float, observed_to: float, exits: pd.Series, survivors: int) -> list[Finding]:
    """Warn if the study's last day does not seem to be the extract's. `exits` are those of the lives that left."""
    doubts = []
    if observed_to < day - _MONTH:
        doubts.append(
            f"The records close on {date_text(observed_to)}, before the study's last day. All who were there then are "
            "taken to have survived since."
        )
    lately_left = int((exits > exits.max() - YEAR).sum())
    if lately_left > survivors:
        doubts.append(
            f"{lately_left:,} lives left within a year of the last to leave, and only {survivors:,} remain. If their "
            "exits only mark the end of the records, the total lacks them."
        )
    return [
        SURVIVORS_IN_DOUBT.found(f"{doubt} Give the study an earlier last day, and make the book again.")
        for doubt in doubts
    ]
