"""Records and books, read for a review that shows the role of every column.

Their files are erased once they are confirmed, so all the questions are put at once, each with its proposal taken.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from mortality_core._util.errors import DataError
from mortality_core.data.names import plain
from mortality_core.data.readers.read import Source
from mortality_core.experience.lives import Lives
from mortality_core.experience.reading.answers import ANY_GROUP, RecordAnswers
from mortality_core.experience.reading.read import RecordReading
from mortality_core.inputs.attempt import MOST_PROPOSALS, Attempt, attempted
from mortality_core.inputs.review import Understanding
from mortality_core.pensions.book import Policies
from mortality_core.pensions.reading.answers import BookAnswers
from mortality_core.pensions.reading.book import BookReading
from mortality_core.pensions.reading.roles import role_of
from mortality_core.rows.answers import NO_LABEL, RowAnswers
from mortality_core.rows.columns import Column, Listing
from mortality_core.rows.files import listings_of
from mortality_core.rows.roles import Roles, answer_keys, answered
from mortality_core.rows.understood import rows_by_label
from mortality_core.rows.vocabulary import role_named, status_of

# The roles that say when the observation of a life starts, and when it ends.
_STARTS = {"entry", "entry-age", "issue"}
_ENDS = {"exit", "exit-age", "death", "status-date", "time"}
# The roles that say when a pension ends.
_ENDS_OF_A_PENSION = ("term", "term-left", "end-age", "end-date", "guarantee-end-date")
_LONGEST_CAPTION = 60


class Tables:
    """The tables in some files. They are found anew only if the sheets or the encoding change."""

    def __init__(self, find: Callable[[RowAnswers, list[str]], list[Listing]]) -> None:
        self._find = find
        self._found_with: tuple[Any, ...] | None = None
        self.listings: list[Listing] = []
        self.notes: list[str] = []
        # The roles of the columns, as the last attempt read them.
        self.roles: dict[Listing, Roles] = {}

    def opened(self, answers: RowAnswers) -> list[Listing]:
        if self._found_with != (answers.sheets, answers.encoding):
            self.notes = []
            self.listings = self._find(answers, self.notes)
            self._found_with = (answers.sheets, answers.encoding)
        return self.listings

    def shown(self) -> list[Listing]:
        """Return the tables whose columns a review lists: those in use, or failing that, the widest."""
        if self.roles or not self.listings:
            return list(self.roles)
        return [max(self.listings, key=lambda table: len(table.columns))]


def attempt_records(tables: Tables, given: Mapping[str, Any]) -> Attempt[Lives]:
    """Return an attempt that has understood every column and label of some records."""
    attempt = _attempt(tables, RecordReading(RecordAnswers.of(_with_roles(given))), RecordReading.lives)
    attempt.understanding.choices["keep"] = [ANY_GROUP, *_named_columns(tables)]
    attempt.understanding.captions["keep"] = {ANY_GROUP: "All that have few values"}
    return attempt


def attempt_book(tables: Tables, given: Mapping[str, Any]) -> Attempt[Policies]:
    """Return an attempt that has understood every column and label of a book."""
    attempt = _attempt(tables, BookReading(BookAnswers.of(_with_roles(given))), BookReading.policies, role_of)
    attempt.understanding.choices["keep"] = _named_columns(tables)
    return attempt


def _named_columns(tables: Tables) -> list[str]:
    return list(dict.fromkeys(column.key for table in tables.shown() for column in table.columns if column.name))


def _with_roles(answers: Mapping[str, Any]) -> dict[str, Any]:
    """Return answers that a reader takes. Release 1.1 stored an empty role for each column that had none."""
    return {**answers, "columns": {key: role for key, role in answers.get("columns", {}).items() if role}}


def _attempt(
    tables: Tables,
    reading: Any,
    rows_of: Callable[[Any, list[Listing]], Any],
    likely_role: Callable[[Column], str | None] = lambda column: None,
) -> Attempt[Any]:
    """Read with one reading like this after another. A table that is refused shows each column's `likely_role`."""

    def read(answers: RowAnswers) -> Any:
        nonlocal reading
        reading = type(reading)(answers)
        listings = tables.opened(answers)
        reading.notes += tables.notes
        return rows_of(reading, listings)

    attempt = attempted(read, reading.answers, MOST_PROPOSALS, lambda: reading.doubts)
    tables.roles = reading.roles
    understanding = attempt.understanding
    understanding.answers |= reading.understood
    understanding.add_encoding(tables.notes)
    understanding.choices["sheets"] = [
        table.sheet.name for table in tables.listings if table.sheet and table.sheet.name
    ]
    for option in ("statuses", "sexes"):
        is_counted_by_the_book = option == "statuses" and isinstance(reading, BookReading)
        counts = reading.counts if is_counted_by_the_book else rows_by_label(reading.roles, option)
        understanding.captions[option] = {label: f"{label} ({rows:,})" for label, rows in counts.items()}
    if not understanding.answers.get("sexes"):
        understanding.answers["sexes"] = {NO_LABEL: ""}
    for table in tables.shown():
        roles = reading.roles.get(table)
        if not roles:
            roles = {column: likely_role(column) or "" for column in table.columns} | answered(table, reading.answers)
        _add_columns(understanding, table, roles, reading.answers)
    return attempt


def _add_columns(understanding: Understanding, table: Listing, roles: Roles, answers: RowAnswers) -> None:
    """Add each column's role and header, under the key by which an answer reaches it already, if one does."""
    given = {plain(key): key for key in answers.columns}
    for column, own_key in answer_keys(table).items():
        if column.name or column.texts:
            key = given.get(str(column.number)) or given.get(plain(own_key)) or own_key
            understanding.answers.setdefault("columns", {}).setdefault(key, roles.get(column, ""))
            header = column.name[:_LONGEST_CAPTION]
            is_told_by_its_number = own_key == str(column.number)
            caption = f"{column.number}: {header}".removesuffix(": ") if is_told_by_its_number else header
            understanding.captions.setdefault("columns", {})[key] = caption


def kind_of_rows(sources: Sequence[Source]) -> str | None:
    """Return 'book' or 'records' if the files plainly hold the one and not the other.

    A book has amounts, and nothing that ends an observation. Records have its start and its end.
    """
    try:
        tables = listings_of(sources, RecordAnswers(), [])
    except DataError:
        return None
    columns = [column for table in tables for column in table.columns]
    in_a_book = {column: role_of(column) for column in columns}
    named = {column: role_named(column.name) for column in columns}
    ends = [column for column in columns if named[column] in _ENDS and in_a_book[column] not in _ENDS_OF_A_PENSION]
    has_deaths = any(named[column] in ("status", "death") and _may_tell_deaths(column) for column in columns)
    has_a_start = bool(_STARTS & set(named.values()))
    if "amount" not in in_a_book.values():
        return "records" if has_a_start and (ends or has_deaths) else None
    has_an_entry = any(named[column] in _STARTS and not in_a_book[column] for column in columns)
    if has_an_entry and has_deaths and {"exit", "exit-age", "time"} & set(named.values()):
        return "records"
    has_an_age = bool({"birth-date", "age"} & set(in_a_book.values()))
    return "book" if has_an_age and not ends and not (has_deaths and has_a_start) else None


def _may_tell_deaths(column: Column) -> bool:
    """Tell whether a column of statuses has a word for death, or codes. 'In payment' and 'Deferred' are neither."""
    return any(len(text) <= 5 or status_of(text) == "death" for text in set(column.texts))
