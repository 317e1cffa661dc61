"""Records and books, read for a review that shows the role of every column.

Their files are erased once they are confirmed, so all the questions are put at once, each with its proposal taken.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from mortality_core._util.errors import DataError
from mortality_core.data.readers.read import Source
from mortality_core.experience.lives import Lives
from mortality_core.experience.reading.answers import RecordAnswers
from mortality_core.experience.reading.read import RecordReading
from mortality_core.inputs.attempt import Attempt, attempted
from mortality_core.pensions.book import Policies
from mortality_core.pensions.reading.answers import BookAnswers
from mortality_core.pensions.reading.book import BookReading
from mortality_core.pensions.reading.roles import role_of
from mortality_core.rows.answers import RowAnswers
from mortality_core.rows.columns import Listing
from mortality_core.rows.files import listings_of
from mortality_core.rows.roles import answer_keys, answered
from mortality_core.rows.vocabulary import role_named

_MOST_PROPOSALS = 12
# The roles that say when the observation of a life ends.
_ENDS = {"exit", "exit-age", "death", "status", "status-date", "time"}


class Tables:
    """The tables in some files. They are found once, however many questions follow."""

    def __init__(self, find: Callable[[RowAnswers, list[str]], list[Listing]]) -> None:
        self._find = find
        self.listings: list[Listing] = []
        self.notes: list[str] = []

    def opened(self, answers: RowAnswers) -> list[Listing]:
        if not self.listings:
            self.listings = self._find(answers, self.notes)
        return self.listings

    def shown(self, in_use: Mapping[Listing, Any]) -> list[Listing]:
        """Return the tables whose columns a review lists: those in use, or failing that, the widest."""
        if in_use or not self.listings:
            return list(in_use)
        return [max(self.listings, key=lambda table: len(table.columns))]


def _without_empty_roles(answers: Mapping[str, Any]) -> dict[str, Any]:
    """Return answers that a reader takes. A review's answers also list the columns that have no role."""
    return {**answers, "columns": {key: role for key, role in answers.get("columns", {}).items() if role}}


def attempt_records(tables: Tables, given: Mapping[str, Any]) -> tuple[Attempt[Lives], RecordReading]:
    """Return an attempt that has understood every column and status, and the last reading that it made."""
    reading = RecordReading(RecordAnswers.of(_without_empty_roles(given)))

    def read(answers: RecordAnswers) -> Lives:
        nonlocal reading
        reading = RecordReading(answers)
        listings = tables.opened(answers)
        reading.notes += tables.notes
        return reading.lives(listings)

    attempt = attempted(read, reading.answers, _MOST_PROPOSALS)
    # A column that is dropped unasked gets no role, so that its warning stays.
    roles = {
        key: reading.roles.get(table, {}).get(column, reading.answers.columns.get(key, ""))
        for table in tables.shown(reading.roles)
        for column, key in answer_keys(table).items()
        if column.name or column.texts
    }
    statuses = {label: meaning for label, (meaning, _) in reading.statuses.items()}
    attempt.understood = {"columns": roles, "statuses": statuses, "repeats": reading.answers.repeats}
    attempt.counts = {label: count for label, (_, count) in reading.statuses.items()}
    return attempt, reading


def attempt_book(tables: Tables, given: Mapping[str, Any]) -> Attempt[Policies]:
    """Return an attempt that has understood every column."""
    reading = BookReading(BookAnswers.of(_without_empty_roles(given)))

    def read(answers: BookAnswers) -> Policies:
        nonlocal reading
        reading = BookReading(answers)
        listings = tables.opened(answers)
        reading.notes += tables.notes
        return reading.policies(listings)

    attempt = attempted(read, reading.answers, _MOST_PROPOSALS)
    roles: dict[str, str] = {}
    for table in tables.shown(reading.roles):
        by_column = reading.roles.get(table)
        if not by_column:
            by_column = {column: role_of(column) or "" for column in table.columns} | answered(table, reading.answers)
        for column, key in answer_keys(table).items():
            role = by_column.get(column, "")
            # A role that the reader only assumed stays no answer, so that its warning stays too.
            is_assumed = role == "group" and key not in reading.answers.columns
            if column.texts:
                roles[key] = "" if is_assumed else role
    attempt.understood = {"columns": roles}
    return attempt


def is_a_book(sources: Sequence[Source]) -> bool:
    """Return whether files hold a book rather than records: they have amounts, and no end of an observation."""
    try:
        tables = listings_of(sources, RecordAnswers(), [])
    except DataError:
        return False
    columns = [column for table in tables for column in table.columns]
    roles = {role_of(column) for column in columns}
    has_an_end = any(
        role_named(column.name) in _ENDS and role_of(column) not in ("term", "end-age") for column in columns
    )
    return "amount" in roles and bool({"birth-date", "age"} & roles) and not has_an_end
