"""The columns of records that get no role. Dropping one whose values could matter is the user's choice."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Bools
from mortality_core._util.errors import counted, listing
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.data.names import plain
from mortality_core.experience.reading.answers import RecordAnswers
from mortality_core.experience.reading.guesses import NEARLY_ALL, is_flag, share_with_a_date
from mortality_core.rows.columns import Column, Listing, text_or_empty
from mortality_core.rows.contents import Holds, what_it_holds
from mortality_core.rows.doubts import Doubt
from mortality_core.rows.numbers import numbers_among
from mortality_core.rows.roles import Roles, answer_keys, answered
from mortality_core.rows.statuses import certain_meaning
from mortality_core.rows.vocabulary import (
    asks_if_dead,
    counts_lives,
    has_left,
    names_a_code,
    names_an_age,
    role_named,
    status_of,
)

# A word for death is sought among a column's labels if it has no more than these.
_MOST_STATUSES = 100

DROPPED_DATES = FindingKind(
    "dropped-dates",
    Severity.GRAVE,
    "Records",
    f"A column with no role has dates in under {NEARLY_ALL:.0%} of the rows, so they may end the observation.",
)
DROPPED_COUNTS = FindingKind(
    "dropped-counts",
    Severity.GRAVE,
    "Records",
    "A column with no role seems to say how many lives a row stands for, but each row counts as one life.",
)
DROPPED_STATUS = FindingKind(
    "dropped-status",
    Severity.GRAVE,
    "Records",
    "A column with no role tells of deaths or exits that the columns in use do not have.",
)
DROPPED_VALUES = FindingKind(
    "dropped-values",
    Severity.CAUTION,
    "Records",
    "A column with no role holds dates, amounts, ages or counts, and the user has not said to drop it.",
)
AGE_ASSUMED = FindingKind(
    "age-assumed",
    Severity.CAUTION,
    "Records",
    "Beside a date of entry, a column called only 'age' is the age on that day.",
)
_IF_IT_MATTERS = {
    Holds.DATES: "If they start or end the observation, the exposure is wrong.",
    Holds.CALENDAR_YEARS: "If they start or end the observation, the exposure is wrong.",
    Holds.MONEY: "If they are the lives' amounts, or a part of them, the results by amounts lack them.",
    Holds.AGES: "If they end the observation, or count lives, the results are wrong.",
    Holds.SMALL_NUMBERS: "If they count lives or years of observation, the results are wrong.",
}


class Fates(NamedTuple):
    """Which of a table's rows are records; and of those, which end in death, and which have no exit."""

    is_record: Bools
    died: Bools
    is_open: Bools


def doubts_about_columns(
    roles: Mapping[Listing, Roles], fates: Mapping[Listing, Fates], answers: RecordAnswers
) -> list[Doubt]:
    """Return a doubt for each way in which the columns' roles could be wrong. Each proposal settles them all."""
    reasons: dict[FindingKind, list[str]] = {}
    proposal = dict(answers.columns)
    for table, table_roles in roles.items():
        keys = answer_keys(table)
        for column in _unaccounted_for(table, table_roles, answers):
            is_group = column in table_roles
            found = _tells_of_ends(column, fates[table]) or _counts_lives(column)
            found = found or (None if is_group and _is_coded(column) else _could_matter(column))
            if found:
                kind, reason = found
                reasons.setdefault(kind, []).append(reason)
                proposal[keys[column]] = "group" if is_group else "ignore"
    for texts in reasons.values():
        texts.append("Give each such column a role, or confirm that it has none.")
    for table, table_roles in roles.items():
        for column in _bare_ages(table, table_roles, answers):
            proposal[answer_keys(table)[column]] = "entry-age"
            reasons.setdefault(AGE_ASSUMED, []).append(
                f"'{column.key}' is taken as the age at entry. If it is the age on a later day, such as that of the "
                "extract, every age is too high: give dates of birth instead."
            )
    return [
        Doubt(kind, answers.ask(" ".join(dict.fromkeys(texts)), "columns", proposal)) for kind, texts in reasons.items()
    ]


def _bare_ages(table: Listing, roles: Roles, answers: RecordAnswers) -> list[Column]:
    """Return the age that is taken as that at entry, though neither its header nor the user says on which day it is."""
    if "entry-date" not in roles.values():
        return []
    given = answered(table, answers)
    ages = [column for column, role in roles.items() if role == "entry-age" and column not in given]
    return [column for column in ages if role_named(column.name) == "age"]


def _unaccounted_for(table: Listing, roles: Roles, answers: RecordAnswers) -> list[Column]:
    """Return the columns that play no part in the count, and of which neither the user nor their header says so."""
    given = answered(table, answers)
    kept = {plain(name) for name in answers.keep} - {""}
    # The cells past the header's end belong to rows that are left out.
    has_overlong_rows = table.overlong_rows() is not None
    return [
        column
        for column in table.columns
        if roles.get(column, "group") == "group"
        and column not in given
        and plain(column.name) not in kept
        and role_named(column.name) != "ignore"
        and (column.name or not has_overlong_rows)
    ]


def _tells_of_ends(column: Column, fates: Fates) -> tuple[FindingKind, str] | None:
    """Object if a column has a death where the records have none, or a lapse where they have no exit."""
    labels = set(column.texts)
    is_flag_of_death = asks_if_dead(column.name) and is_flag(column)
    has_words = len(labels) <= _MOST_STATUSES and any(status_of(text) == "death" or has_left(text) for text in labels)
    if not (is_flag_of_death or has_words):
        return None
    codes, cells = column.coded()
    texts = [text_or_empty(cell) for cell in cells.tolist()]
    says_dead = np.array([certain_meaning(text, column) == "death" for text in texts])[codes[fates.is_record]]
    says_gone = np.array([has_left(text) for text in texts])[codes[fates.is_record]]
    missed = {"death": (says_dead & ~fates.died).sum(), "exit": (says_gone & fates.is_open).sum()}
    if not any(missed.values()):
        return None
    ends = listing(counted(int(count), noun) for noun, count in missed.items() if count)
    return DROPPED_STATUS, f"'{column.key}' is not used, and tells of {ends} that the other columns do not have."


def _counts_lives(column: Column) -> tuple[FindingKind, str] | None:
    if not (counts_lives(column.name) and (numbers_among(column) > 1).any()) or what_it_holds(column) == Holds.IDS:
        return None
    return DROPPED_COUNTS, (
        f"'{column.key}' is not used, and each row counts as one life. If it says how many lives a row stands for, the "
        "results are wrong: give a row for each life, or deaths and exposure by age."
    )


def _is_coded(column: Column) -> bool:
    """Return whether a column that is kept as a group is accounted for by that. One of amounts is not."""
    return what_it_holds(column) != Holds.MONEY


def _could_matter(column: Column) -> tuple[FindingKind, str] | None:
    """Object to dates and numbers. A header can excuse numbers, by calling them codes, ids or every life's age."""
    holds = what_it_holds(column)
    if holds == Holds.DATES and not share_with_a_date(column):
        return None
    if holds == Holds.DATES and share_with_a_date(column) < NEARLY_ALL:
        return DROPPED_DATES, (
            f"'{column.key}' has dates for some rows only, and is not used. If such a date ends the observation, "
            "those lives are counted for too long."
        )
    is_full = len(column.texts) >= NEARLY_ALL * len(column.sample)
    is_an_age = holds in (Holds.AGES, Holds.SMALL_NUMBERS) and is_full and names_an_age(column.name)
    is_named = names_a_code(column.name) or role_named(column.name) in ("id", "time")
    if holds not in _IF_IT_MATTERS or (holds != Holds.DATES and (is_an_age or is_named)):
        return None
    return DROPPED_VALUES, f"'{column.key}' holds {holds}, and is not used. {_IF_IT_MATTERS[holds]}"
