"""One table of a book while it is read: the faults of its rows, and its columns as numbers and as labels."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mortality_core._util.arrays import Bools, Floats, Ints
from mortality_core._util.errors import listing
from mortality_core._util.findings import Finding
from mortality_core.pensions.contracts import OLDEST
from mortality_core.pensions.reading import vocabulary
from mortality_core.pensions.reading.answers import BOOK_ROLES, PERIODS, SHARES, BookAnswers
from mortality_core.pensions.reading.draft import Draft, key_to_change
from mortality_core.pensions.reading.phrases import rate_in, word_in, years_in
from mortality_core.rows.columns import UNREAD, Column, Listing, text_or_empty
from mortality_core.rows.doubts import Doubt
from mortality_core.rows.labels import EMPTY, labels_of
from mortality_core.rows.numbers import numbers_in
from mortality_core.rows.roles import answer_keys
from mortality_core.rows.words import says_months, says_per_cent, words_of
from mortality_core.settings.pensions import MOST_GUARANTEE

_MONEY = ("amount", "amount-part", "amount-check", "spouse-amount")
# The roles of numbers, each with its lowest and its highest value.
LIMITS = {
    **dict.fromkeys(_MONEY, (0, 1e15)),
    "indexation": (-0.1, 0.2),
    "reversion": (0, 1),
    **dict.fromkeys(("guarantee", "guarantee-left"), (0, MOST_GUARANTEE)),
    **dict.fromkeys(("age", "spouse-age", "start-age", "end-age", "deferred", "term", "term-left"), (0, OLDEST)),
}
# Where these are 0, they are not given.
_NEVER_ZERO = ("term", "term-left", "spouse-age", "start-age", "end-age")
# A guarantee, or another period, of this many is more likely months than years.
_LONG_GUARANTEE = 36
_LONG_PERIOD = 100


@dataclass
class Account:
    """What a reading has to say so far. `settled` is in the form of answers, and `counts` has each status's rows."""

    notes: list[str] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    settled: dict[str, Any] = field(default_factory=dict)
    counts: Counter[str] = field(default_factory=Counter)
    days_of_death: list[float] = field(default_factory=list)

    def settle(self, option: str, meanings: dict[str, str]) -> None:
        """Record what some labels or roles were taken to mean, under the answer that would change it."""
        self.settled[option] = self.settled.get(option, {}) | meanings


class Table:
    """A table whose columns have their roles. The first fault that is found in a row is its fault."""

    def __init__(self, source: Listing, draft: Draft, answers: BookAnswers, account: Account) -> None:
        self.source = source
        self.place = source.place
        self.draft = draft
        self.answers = answers
        self.account = account
        self.keys = answer_keys(source)
        self.size = len(source.columns[0].load())
        self.faults = np.full(self.size, "", dtype=object)
        self.is_sound = np.ones(self.size, dtype=bool)
        # 'death' or 'gone' for the rows that say so, whatever their first fault is.
        self.endings = np.full(self.size, "", dtype=object)

    def columns(self, *roles: str) -> list[Column]:
        return [look.column for look in self.draft.having(*roles)]

    def column(self, role: str) -> Column | None:
        """Return the column of a role that only one can have, or None."""
        return next(iter(self.columns(role)), None)

    def key_to_change(self, column: Column) -> str:
        """Return the key under which an answer gives a column another role."""
        return key_to_change(column, self.keys, self.answers)

    def note(self, text: str) -> None:
        self.account.notes.append(text)

    def fault(self, is_faulty: Any, fault: str) -> None:
        """Give these rows a fault, unless they have one."""
        is_new = np.asarray(is_faulty, dtype=bool) & self.is_sound
        self.faults[is_new] = fault
        self.is_sound &= ~is_new

    def end(self, has_ended: Any, ending: str, fault: str) -> None:
        """Leave out rows that tell of a 'death', or that are 'gone'. A death goes before an exit."""
        self.endings[np.asarray(has_ended, dtype=bool) & (self.endings != "death")] = ending
        self.fault(has_ended, fault)

    def fault_errors(self, column: Column) -> None:
        """Give a fault to the rows in which a column holds a spreadsheet's error."""
        has_error = np.zeros(self.size, dtype=bool)
        has_error[column.error_rows()] = True
        if has_error.any():
            error = text_or_empty(column.load().iloc[has_error.argmax()])
            self.fault(has_error, f"'{column.key}' holds an error such as {error}")

    @property
    def remarks(self) -> list[str]:
        """The titles, the footnotes and the workbook's notes. They may name people, so none is quoted."""
        return [*self.source.titles, *self.source.cover]

    def rows_named(self, is_such: Any) -> str:
        """Name some rows by their numbers in the file, as in 'rows 3, 7'."""
        numbers = (np.flatnonzero(is_such) + self.source.first_row).tolist()
        return f"{'rows' if len(numbers) > 1 else 'row'} {listing(numbers, 6)}"

    def labels(self, column: Column) -> tuple[Ints, list[str], dict[str, int]]:
        """Return each row's position among a column's labels, the labels, and the sound rows of those that have any."""
        codes, labels = labels_of(column, np.ones(self.size, dtype=bool))
        self.fault_errors(column)
        counts = np.bincount(codes[self.is_sound], minlength=len(labels)).tolist()
        return codes, labels, {label: count for label, count in zip(labels, counts, strict=True) if count}

    def words(self, column: Column, role: str, usual: str, choices: str) -> np.ndarray:
        """Return what each cell of a column of words means. One that is empty or has a fault gets the usual value."""
        codes, labels, _ = self.labels(column)
        meanings = [usual if label == EMPTY else word_in(label, role) for label in labels]
        self.fault(np.array([meaning is None for meaning in meanings])[codes], f"'{column.key}' is not {choices}")
        return np.array([meaning or usual for meaning in meanings])[codes]

    def numbers(self, column: Column, role: str) -> Floats:
        """Return a column's numbers in years or in fractions, with NaN where there is none."""
        return self.checked(self.written_numbers(column, role), role)

    def written_numbers(self, column: Column, role: str) -> Floats:
        """Return a column's numbers in years or in fractions, with UNREAD where a cell is neither number nor phrase."""
        values = numbers_in(column, self.answers, self.place, is_amount=role in _MONEY).copy()
        self.fault_errors(column)
        if role in SHARES:
            values = self._as_fractions(column, role, values)
        elif role in PERIODS:
            values = values / self._units_in_a_year(column, role, values)
        is_unread = values == UNREAD
        if is_unread.any() and role not in _MONEY:
            codes, labels = labels_of(column, is_unread)
            phrases = np.array([rate_in(label) if role in SHARES else years_in(label) for label in labels], dtype=float)
            values[is_unread] = np.where(np.isnan(phrases), UNREAD, phrases)[codes]
        if role in ("term", "term-left") and (values == 0).any():
            self.note(f"'{column.key}': a term of 0 is for life.")
        if role in ("age", "spouse-age") and not (values[np.isfinite(values)] % 1 > 0).any():
            values = np.where(values > 0, values + self._to_exact_age(column), values)
        return np.where(values == 0, np.nan, values) if role in _NEVER_ZERO else values

    def _to_exact_age(self, column: Column) -> float:
        """Return what to add to a column's whole ages, such as half a year to those last birthday."""
        for pattern, years in vocabulary.TO_EXACT_AGE.items():
            if pattern.search(words_of(column.heading)):
                self.note(f"'{column.key}': the exact age is taken as half a year {'more' if years > 0 else 'less'}.")
                return years
        self.note(f"'{column.key}': a whole age is taken as exact on the valuation date.")
        return 0.0

    def checked(self, values: Floats, role: str) -> Floats:
        """Give a fault to the rows whose number is unread or out of bounds, and return the numbers without UNREAD."""
        self.fault(values == UNREAD, f"the {title_of(role)} is not a number")
        values = without_unread(values)
        lowest, highest = LIMITS[role]
        self.fault(values < lowest, f"the {title_of(role)} is below {lowest:g}")
        self.fault(values > highest, f"the {title_of(role)} is above {highest:g}")
        return values

    def _as_fractions(self, column: Column, role: str, values: Floats) -> Floats:
        """Return a column's shares as fractions. Cells that have a per cent sign are fractions already."""
        _, highest = LIMITS[role]
        is_bare: Bools = np.ones(self.size, dtype=bool)
        # A large file is parsed again for its cells, which plain fractions do not need.
        if role in self.answers.units or (values > highest).any() or any("%" in text for text in column.texts):
            codes, cells = column.coded()
            is_bare = np.array(["%" not in text_or_empty(cell) for cell in cells.tolist()])[codes]
        sizes = np.abs(values[is_bare & np.isfinite(values) & (values != 0)])
        if not len(sizes):
            return values
        are_large = np.mean(sizes > highest) > 0.5
        unit = self.answers.units.get(role)
        if unit is None:
            unit = "percent" if are_large else "fraction"
            # A spreadsheet stores a cell that it shows as 3% as 0.03, and a share of 50 can only be in per cent.
            is_stored = self.source.sheet and not self.source.sheet.separator and not are_large
            is_plain = (is_stored and sizes.max() > highest / 20) or (role == "reversion" and np.median(sizes) >= 10)
            if are_large != says_per_cent(column.heading) and not is_plain:
                question = f"{self.place}: is '{column.key}' in per cent, or in fractions?"
                raise self.answers.ask(question, "units", self.answers.units | {role: unit})
        elif len(self.columns(role)) > 1 and are_large != (unit == "percent"):
            # One answer serves all the columns of a role, and this one is plainly written in the other way.
            unit = "percent" if are_large else "fraction"
        self.account.settle("units", {role: self.answers.units.get(role, unit)})
        self.note(f"'{column.key}' is in {'per cent' if unit == 'percent' else 'fractions, not per cent'}.")
        return np.where(is_bare, values / 100, values) if unit == "percent" else values

    def _units_in_a_year(self, column: Column, role: str, values: Floats) -> int:
        """Return 12 for a column in months, and 1 for one in years. Long periods with no unit are a question."""
        unit = self.answers.units.get(role) or ("months" if says_months(column.heading) else None)
        periods = values[values > 0]
        long = _LONG_GUARANTEE if role.startswith("guarantee") else _LONG_PERIOD
        are_dozens = role.startswith("guarantee") and not (periods % 12).any() and (periods > 12).any()
        is_said = bool(vocabulary.IN_YEARS.search(words_of(column.heading)))
        if unit is None and len(periods) and (np.median(periods) >= long or (are_dozens and not is_said)):
            question = f"{self.place}: is '{column.key}' in years, or in months?"
            raise self.answers.ask(question, "units", self.answers.units | {role: "months"})
        self.account.settle("units", {role: unit or "years"})
        return 12 if unit == "months" else 1


def title_of(role: str) -> str:
    """Return a role as a fault names it."""
    return BOOK_ROLES[role].lower().removesuffix(", years")


def without_unread(values: Floats) -> Floats:
    return np.where(values == UNREAD, np.nan, values)
