"""Columns of dates as days since 1970. Day and month that could be swapped are a question.

A column is read once for each distinct cell. A date that is empty, or a placeholder such as 9999-12-31, is NaN.
One that cannot be read, or is a spreadsheet's error, is UNREAD.
"""

import re
from dataclasses import dataclass, field
from datetime import date
from itertools import islice

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats, Ints
from mortality_core._util.errors import counted
from mortality_core.data.readers.cells.numbers import text_of
from mortality_core.rows.answers import RowAnswers
from mortality_core.rows.calendar import YEAR, day_of
from mortality_core.rows.columns import UNREAD, Column
from mortality_core.rows.date_spellings import (
    ASSUMPTIONS,
    FIRST_YEAR,
    LAST_YEAR,
    ORDERS,
    TIME,
    checked_days,
    in_any_order,
    is_date,
    read_date,
    says_no_date,
)
from mortality_core.rows.placeholders import without_a_far_end, without_ends_before_entry, without_lone_placeholders
from mortality_core.rows.roles import Roles

# The share of a column's rows that it takes to rule out an order. One mistyped date proves nothing about a long column.
_PROOF = 0.02
_FEWEST_TO_SUSPECT = 8
# More distinct cells than this must differ by their time of day, which is then cut off in bulk.
_MOST_DAYS = 80_000
_NO_PARTS = (0, 0, 0)
_CELLS_JUDGED = 200
_ENDS = ("exit-date", "death-date", "status-date")


@dataclass(eq=False)
class DateColumn:
    """A column's dates under each order of day, month and year.

    `codes` has each row's position among the distinct cells. The other arrays run over those cells: `counts` has their
    numbers of rows, `parts` their (year, month, day), and `is_stored` whether a spreadsheet stored them as dates.
    """

    key: str
    codes: Ints
    counts: Ints
    parts: dict[str, Ints] = field(default_factory=dict)
    days: dict[str, Floats] = field(default_factory=dict)
    assumptions: set[str] = field(default_factory=set)
    is_stored: Bools | None = None
    # The number of rows whose date can only be a placeholder.
    placeholders: int = 0

    @classmethod
    def of(cls, column: Column) -> "DateColumn":
        codes, cells = column.coded()
        if isinstance(cells.dtype, pd.ArrowDtype) and cells.dtype.kind == "M":
            cells = cells.dt.strftime("%Y-%m-%d").astype("str")
        elif pd.api.types.is_datetime64_any_dtype(cells):
            cells = pd.Series(np.datetime_as_string(cells.dt.tz_localize(None).to_numpy(), "D"), dtype="str")
        is_stored = None
        if cells.dtype == object:
            is_stored = np.array([not isinstance(cell, str) for cell in cells], dtype=bool)
        elif len(cells) > _MOST_DAYS and not pd.api.types.is_numeric_dtype(cells):
            positions, distinct = pd.factorize(cells.str.replace(TIME, "", regex=True), use_na_sentinel=False)
            codes, cells = positions[codes], pd.Series(distinct)
        texts = [re.sub(TIME, "", text_of(cell)) for cell in cells.tolist()]
        dates = cls(column.key, codes, np.bincount(codes, minlength=len(texts)), is_stored=is_stored)
        dates._read(texts)
        return dates

    def _read(self, texts: list[str]) -> None:
        numbers = [float(text.replace(",", ".")) for text in texts if re.fullmatch(r"[1-9]\d*([.,]\d+)?", text)]
        # 9999 is a placeholder among years, and a day in 1927 among Excel's numbers. The other numbers decide.
        telling = [number for number in numbers if number not in (2999, 9999)]
        as_years = not telling or sum(FIRST_YEAR <= number <= LAST_YEAR for number in telling) > len(telling) / 2
        cells = [read_date(text, as_years=as_years) for text in texts]
        self.assumptions = {cell.assumption for cell in cells if cell and cell.assumption}
        if "fraction" in self.assumptions:
            # Among years with a fraction, a whole one is 1 January.
            self.assumptions.discard("year")
        else:
            for position, cell in enumerate(cells):
                if cell and cell.assumption == "year":
                    cells[position] = in_any_order(cell.readings["ymd"][0], 7, 1)
        is_empty = np.array([cell is None for cell in cells], dtype=bool)
        self.placeholders = sum(int(self.counts[at]) for at in np.flatnonzero(is_empty) if re.search(r"\d", texts[at]))
        for order in ORDERS:
            parts = [cell.readings.get(order, _NO_PARTS) if cell else _NO_PARTS for cell in cells]
            self.parts[order] = np.array(parts, dtype=np.int64).reshape(-1, 3)
            self.days[order] = np.where(is_empty, np.nan, checked_days(*self.parts[order].T))

    def possible_orders(self) -> list[str]:
        """Return the orders that fail on hardly more rows than the best one."""
        failures = {order: self.counts[days == UNREAD].sum() for order, days in self.days.items()}
        slack = _PROOF * self.counts[self._differs_between(list(ORDERS))].sum()
        return [order for order, count in failures.items() if count <= min(failures.values()) + slack]

    def _differs_between(self, orders: list[str]) -> Bools:
        days = np.nan_to_num([self.days[order] for order in orders], nan=UNREAD, neginf=UNREAD)
        return np.any(days != days[0], axis=0)

    def is_ambiguous(self, orders: list[str]) -> bool:
        """Return whether any cell reads differently under these orders."""
        return bool(self._differs_between(orders).any())

    def has_one_day_of_the_month(self, order: str) -> bool:
        """Return whether the dates fall on one day of several months, which is likelier than the other way round."""
        _, month, day = self.parts[order][np.isfinite(self.days[order])].T
        return len(set(day)) == 1 < len(set(month))

    def is_mixed(self, order: str) -> bool:
        """Return whether many cells fail under this order, but not under another."""
        is_readable = np.any([np.isfinite(days) for days in self.days.values()], axis=0)
        misfits = self.counts[is_readable & (self.days[order] == UNREAD)].sum()
        return bool(misfits > max(_PROOF * self.counts[self._differs_between(list(ORDERS))].sum(), 1))

    def looks_swapped(self, order: str) -> bool:
        """Return whether a spreadsheet seems to have swapped day and month.

        One of another country turns 03/04 into a date, the wrong way round, and leaves 25/04 as text.
        """
        if self.is_stored is None:
            return False
        _, month, day = self.parts[order].T
        is_known = np.isfinite(self.days[order])
        stored, typed = is_known & self.is_stored, is_known & ~self.is_stored
        is_telling = (stored & (day != month) & (day > 1)).sum() >= _FEWEST_TO_SUSPECT
        return bool(is_telling and typed.any() and (day[stored] <= 12).all() and (day[typed] > 12).all())

    def swap_stored(self, order: str) -> None:
        """Swap day and month in the cells that are stored as dates."""
        year, month, day = self.parts[order].T
        swapped = checked_days(year, day, month)
        self.days[order] = np.where(self.is_stored & np.isfinite(self.days[order]), swapped, self.days[order])


def holds_dates(column: Column) -> bool:
    """Return whether over a third of the first cells in a column's sample are written as dates.

    Placeholders do not count, unless there is nothing else.
    """
    marks = {text for text in set(column.texts[:_CELLS_JUDGED]) if says_no_date(text)}
    others = (text for text in column.texts if text not in marks and not says_no_date(text))
    texts = list(islice(others, _CELLS_JUDGED))
    if not texts:
        return any(len(re.findall(r"\d", text)) >= 6 and not re.fullmatch(r"0[.,]0+", text) for text in marks)
    return sum(map(is_date, texts)) > len(texts) / 3


def sample_days(column: Column) -> Floats:
    """Return the day of each cell in a column's sample, in the likeliest order of day and month."""
    dates = DateColumn.of(Column.of(column.name, column.number, column.sample))
    return without_lone_placeholders(_with_centuries(dates, dates.possible_orders()[0], None, []))


def median_day(column: Column) -> float:
    """Return the median of the dates in a column's sample, or infinity if it has none."""
    days = sample_days(column)
    known = days[np.isfinite(days)]
    return float(np.median(known)) if len(known) else np.inf


def settle_dates(
    roles: Roles, answers: RowAnswers, place: str, notes: list[str], entry: float | None = None
) -> dict[str, Floats]:
    """Return every row's day for each role that ends in '-date'. Of several columns with one role, it is the earliest.

    `entry` is the day of entry of all the rows, in a table that has no such column. It settles the century of a birth.
    """
    sources = {DateColumn.of(column): column for column, role in roles.items() if role.endswith("-date")}
    dated = {column: roles[source] for column, source in sources.items()}
    days_by_role: dict[str, Floats] = {}
    # The entries come first: they tell the century of a birth, and a placeholder from a real date.
    for column in sorted(dated, key=lambda column: (_is_birth(dated[column]), dated[column] in _ENDS)):
        role = dated[column]
        order = _settle_order(column, list(dated), answers, place)
        if column.is_ambiguous(list(ORDERS)):
            notes.append(f"'{column.key}' is read as {ORDERS[order]}.")
            sources[column].understood["dates"] = order
        if column.looks_swapped(order):
            _settle_swap(column, order, answers, place, notes)
        notes += [f"'{column.key}': {ASSUMPTIONS[assumption]}." for assumption in sorted(column.assumptions)]
        entries = _days_of_entry(days_by_role) if entry is None else np.full(len(column.codes), entry)
        written = _with_centuries(column, order, entries if _is_birth(role) else None, notes)
        days = without_lone_placeholders(written, entries, are_births=_is_birth(role))
        if role in _ENDS and entry is None and entries is not None:
            days = without_ends_before_entry(days, entries)
        # A book's lives all enter today, and its contracts may well end on a far day.
        if role == "death-date" or (role in _ENDS and entry is None):
            days = without_a_far_end(days, entries)
        placeholders = column.placeholders + int(np.isnan(days).sum() - np.isnan(written).sum())
        if placeholders:
            notes.append(f"'{column.key}' has a placeholder for no date in {counted(placeholders, 'row')}.")
        days_by_role[role] = np.fmin(days_by_role[role], days) if role in days_by_role else days
    return days_by_role


def _is_birth(role: str) -> bool:
    return role.endswith("birth-date")


def _days_of_entry(days_by_role: dict[str, Floats]) -> Floats | None:
    return days_by_role.get("entry-date", days_by_role.get("issue-date"))


def _settle_order(column: DateColumn, all_columns: list[DateColumn], answers: RowAnswers, place: str) -> str:
    """Return the order of day, month and year in a column, or ask for it."""
    orders = column.possible_orders()
    is_mixed = column.is_mixed(orders[0])
    if answers.dates and (answers.dates in orders or is_mixed):
        return answers.dates
    if is_mixed:
        question = (
            f"{place}: '{column.key}' has dates in more than one order, so some could be misread. Correct the file, or "
            "say which order holds; the rows that do not fit it are then listed and left out."
        )
        raise answers.ask(question, "dates", orders[0])
    if not column.is_ambiguous(orders):
        return orders[0]
    # One file writes its dates in one way, so another column may settle it.
    orders_of_each = [other.possible_orders() for other in all_columns]
    agreed = [order for order in orders if all(order in possible for possible in orders_of_each)]
    if agreed and not column.is_ambiguous(agreed):
        return agreed[0]
    choices = agreed or orders
    ways = " or as ".join(ORDERS[order] for order in choices)
    question = f"{place}: the dates in '{column.key}' could be read as {ways}. Which is it?"
    likelier = [order for order in choices if column.has_one_day_of_the_month(order)]
    raise answers.ask(question, "dates", (likelier or choices)[0])


def _settle_swap(column: DateColumn, order: str, answers: RowAnswers, place: str, notes: list[str]) -> None:
    """Ask whether a spreadsheet swapped day and month, and swap them back if the answer is that it did."""
    if answers.stored_dates is None:
        question = (
            f"{place}: in '{column.key}', dates up to the 12th of a month are stored as dates and later ones as "
            "text, as when a spreadsheet has swapped day and month. Are the stored ones right, or swapped?"
        )
        raise answers.ask(question, "stored_dates", "swapped")
    if answers.stored_dates == "swapped":
        column.swap_stored(order)
        notes.append(f"'{column.key}': day and month are swapped back in the cells that are stored as dates.")


def _with_centuries(column: DateColumn, order: str, entries: Floats | None, notes: list[str]) -> Floats:
    """Return each row's day, with a century for each year of two digits. Only births come with `entries`."""
    days = column.days[order]
    year, month, day = column.parts[order].T
    is_short = (year < 100) & np.isfinite(days)
    if not is_short.any():
        return days[column.codes]
    century_before = np.where(is_short, days - day_of(year + 2000, month, day) + day_of(year + 1900, month, day), days)
    this_year = date.today().year
    end_of_this_year = day_of(this_year, 12, 31)
    if entries is None:
        notes.append(f"'{column.key}': a year of two digits is the latest such year up to {this_year + 1}.")
        return np.where(days > end_of_this_year + YEAR, century_before, days)[column.codes]
    late, early = days[column.codes], century_before[column.codes]
    entries = np.where(np.isfinite(entries), entries, end_of_this_year)
    # Someone born in '20 who enters in 2021 is 1 or 101. The ages of those who leave no doubt decide.
    is_surely_early = late > entries
    usual_age = np.median((entries - early)[is_surely_early]) if is_surely_early.any() else 0.0
    is_likelier_early = np.abs(entries - early - usual_age) < np.abs(entries - late - usual_age)
    notes.append(f"'{column.key}': a year of two digits gets the century that gives the likelier age at entry.")
    return np.where(is_surely_early | is_likelier_early, early, late)
