"""Dates in every spelling, as days since 1970. Day and month that could be swapped are a question.

A column is read once for each distinct cell. A date that is empty, or a placeholder such as 9999-12-31, is NaN.
One that cannot be read is minus infinity.
"""

import re
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats, Ints
from mortality_core.data.names import plain
from mortality_core.data.readers.numbers import text_of
from mortality_core.experience.calendar import YEAR, day_of
from mortality_core.experience.reading.answers import RecordAnswers, asked
from mortality_core.experience.reading.columns import Column
from mortality_core.experience.reading.vocabulary import month_named

UNREAD = -np.inf
ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
_EXCEL_1970, _LAST_SERIAL = 25569, 80_000
_FIRST_YEAR, _LAST_YEAR = 1800, 2199
# One mistyped date proves nothing about a long column.
_PROOF = 0.02
_FEWEST_TO_SUSPECT = 8
_TIME = r"[T ]+\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([AaPp]\.?[Mm]\.?)? ?(Z|UTC|[-+]\d\d:?\d\d)?$|:\d\d:\d\d:\d\d$"
_NO_DATE = re.compile(r"(?i)[-.–—/ 0]*|n/?a|nat|nan|null|none|<na>|#n/a|open|active|alive|in ?force|present")


class Written(NamedTuple):
    """A cell's (year, month, day) under each order that it could have. A year below 100 lacks its century."""

    readings: dict[str, tuple[int, int, int]]
    remark: str = ""


def _one(year: int, month: int, day: int, remark: str = "") -> Written:
    return Written(dict.fromkeys(ORDERS, (year, month, day)), remark)


def _by_order(first: str, second: str, third: str) -> Written:
    a, b, c = int(first), int(second), int(third)
    if len(first) == 4:
        return _one(a, b, c)
    if len(third) not in (2, 4):
        return Written({})
    readings = {"dmy": (c, b, a), "mdy": (c, a, b)}
    return Written(readings | {"ymd": (a, b, c)} if len(first) == len(third) == 2 else readings)


def _from_serial(number: float) -> Written:
    # Excel counts a 29 February 1900 that never was.
    day = date.fromordinal(date(1970, 1, 1).toordinal() + int(number) - _EXCEL_1970 + (number < 61))
    return _one(day.year, day.month, day.day, "serial")


def written(text: str, *, as_years: bool = False) -> Written | None:
    """None for an empty cell. `as_years` says that the column's bare numbers are years, and not Excel's serials."""
    if _NO_DATE.fullmatch(text):
        return None
    if re.fullmatch(r"\d{4}([.,]\d+)?", text) and as_years:
        year, fraction = divmod(float(text.replace(",", ".")), 1)
        if not _FIRST_YEAR <= year <= _LAST_YEAR:
            return _one(int(year), 7, 1)
        day = date.fromordinal(date(int(year), 1, 1).toordinal() + int(fraction * 365.25))
        return _one(day.year, day.month, day.day, "fraction" if fraction else "year")
    if re.fullmatch(r"\d{1,5}([.,]\d+)?", text) and (number := float(text.replace(",", "."))) < _LAST_SERIAL:
        return _from_serial(number)
    if text == "2958465":
        return _one(9999, 12, 31)
    if re.fullmatch(r"\d{7,8}", text):
        digits = text.zfill(8)
        if int(digits[4:6]) <= 12 and int(digits[:4]) >= _FIRST_YEAR:
            return _one(int(digits[:4]), int(digits[4:6]), int(digits[6:]))
        return _by_order(digits[:2], digits[2:4], digits[4:])
    if re.fullmatch(r"\d{6}", text):
        return _by_order(text[:2], text[2:4], text[4:])
    numbers = re.findall(r"[0-9]+", text)
    months = [month for word in re.findall(r"[a-z]{3,}", plain(text)) if (month := month_named(word))]
    if any(len(number) > 4 for number in numbers):
        return Written({})
    if months and len(numbers) == 2:
        day_text, year_text = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return _one(int(year_text), months[-1], int(day_text))
    if months and len(numbers) == 1 and len(numbers[0]) == 4:
        return _one(int(numbers[0]), months[-1], 15, "month")
    if len(numbers) == 2 and sorted(map(len, numbers))[-1] == 4 and not months:
        month_text, year_text = sorted(numbers, key=len)
        return _one(int(year_text), int(month_text), 15, "month")
    return _by_order(*numbers) if len(numbers) == 3 else Written({})


def is_date(text: str) -> bool:
    """Written as one: a bare number could be anything."""
    found = written(re.sub(_TIME, "", text)) if not re.fullmatch(r"[\d]{1,6}|\d*[.,]\d+", text) else None
    return found is not None and any(np.isfinite(_days(*reading)) for reading in found.readings.values())


def _days(year: Any, month: Any, day: Any) -> Floats:
    """A year without its century is taken as 20yy for now."""
    year = np.where(year < 100, year + 2000, year)
    days = day_of(year, month, day)
    exists = (month >= 1) & (month <= 12) & (day >= 1) & (days < day_of(year, month + 1, 1))
    is_placeholder = (year > _LAST_YEAR) & np.isin(year, (2999, 3000, 4712, 8888, 9998, 9999))
    return np.select([is_placeholder, exists & (year >= _FIRST_YEAR) & (year <= _LAST_YEAR)], [np.nan, days], UNREAD)


@dataclass(eq=False)
class DateColumn:
    """`parts` runs over (distinct cell, 3) for each order, and `days` over the distinct cells."""

    key: str
    codes: Ints
    counts: Ints
    parts: dict[str, Ints] = field(default_factory=dict)
    days: dict[str, Floats] = field(default_factory=dict)
    remarks: set[str] = field(default_factory=set)
    is_stored: Bools | None = None

    @classmethod
    def of(cls, column: Column) -> "DateColumn":
        codes, cells = column.coded()
        if pd.api.types.is_datetime64_any_dtype(cells):
            cells = cells.dt.strftime("%Y-%m-%d")
        is_stored = (
            np.array([not isinstance(cell, str) for cell in cells], dtype=bool) if cells.dtype == object else None
        )
        if len(cells) > _LAST_SERIAL and cells.dtype != object and not pd.api.types.is_numeric_dtype(cells):
            again, distinct = pd.factorize(cells.str.replace(_TIME, "", regex=True), use_na_sentinel=False)
            codes, cells = again[codes], pd.Series(distinct)
        texts = [re.sub(_TIME, "", text_of(cell)) for cell in cells.tolist()]
        dates = cls(column.key, codes, np.bincount(codes, minlength=len(texts)), is_stored=is_stored)
        dates._read(texts)
        return dates

    def _read(self, texts: list[str]) -> None:
        bare = [float(text.replace(",", ".")) for text in texts if re.fullmatch(r"[1-9]\d*([.,]\d+)?", text)]
        as_years = sum(_FIRST_YEAR <= number <= _LAST_YEAR for number in bare) > len(bare) / 2
        cells = [written(text, as_years=as_years) for text in texts]
        self.remarks = {cell.remark for cell in cells if cell} - {""}
        if "year" in self.remarks and "fraction" not in self.remarks:
            cells = [_one(c.readings["ymd"][0], 7, 1) if c and c.remark == "year" else c for c in cells]
        is_empty = np.array([cell is None for cell in cells], dtype=bool)
        for order in ORDERS:
            parts = [cell.readings.get(order, (0, 0, 0)) if cell else (0, 0, 0) for cell in cells]
            self.parts[order] = np.array(parts, dtype=np.int64).reshape(-1, 3)
            self.days[order] = np.where(is_empty, np.nan, _days(*self.parts[order].T))

    def possible_orders(self) -> list[str]:
        """Those that fail on hardly more rows than the best one."""
        failures = {order: self.counts[days == UNREAD].sum() for order, days in self.days.items()}
        slack = _PROOF * self.counts[self._depends_on(list(ORDERS))].sum()
        return [order for order, count in failures.items() if count <= min(failures.values()) + slack]

    def _depends_on(self, orders: list[str]) -> Bools:
        days = np.nan_to_num([self.days[order] for order in orders], nan=UNREAD, neginf=UNREAD)
        return np.any(days != days[0], axis=0)

    def is_ambiguous(self, orders: list[str]) -> bool:
        return bool(self._depends_on(orders).any())

    def is_mixed(self, order: str) -> bool:
        """Whether many cells fail under this order, but not under another."""
        other = np.any([np.isfinite(days) for days in self.days.values()], axis=0)
        return bool(self.counts[other & (self.days[order] == UNREAD)].sum() > max(_PROOF * self.counts.sum(), 1))

    def looks_swapped(self, order: str) -> bool:
        """A spreadsheet of another country turns 03/04 into a date, the wrong way round, and leaves 25/04 as text."""
        if self.is_stored is None:
            return False
        known, (_, month, day) = np.isfinite(self.days[order]), self.parts[order].T
        stored, typed = known & self.is_stored, known & ~self.is_stored
        is_telling = (stored & (day != month) & (day > 1)).sum() >= _FEWEST_TO_SUSPECT
        return bool(is_telling and typed.any() and (day[stored] <= 12).all() and (day[typed] > 12).all())

    def swap_stored(self, order: str) -> None:
        swapped = _days(*self.parts[order][:, [0, 2, 1]].T)
        self.days[order] = np.where(self.is_stored & np.isfinite(self.days[order]), swapped, self.days[order])


_REMARKS = {
    "serial": "numbers are read as Excel's dates, which count days from 1900",
    "year": "a year alone is taken as 1 July",
    "fraction": "numbers are read as years with a fraction",
    "month": "a month without a day is taken as the 15th",
}


def settle_dates(
    columns: dict[Column, str], answers: RecordAnswers, place: str, notes: list[str], entry: float | None = None
) -> dict[str, Floats]:
    """Each role's days, for every row: the earliest, if several columns have the role.

    `entry` stands for the day of entry of rows that have none. It settles the century of a birth.
    """
    dates = {DateColumn.of(column): role for column, role in columns.items()}
    days: dict[str, Floats] = {}
    # Births come last: their century follows from the other dates.
    for own, role in sorted(dates.items(), key=lambda pair: pair[1].endswith("birth-date")):
        order = _order(own, list(dates), answers, place)
        if own.is_ambiguous(list(ORDERS)):
            notes.append(f"'{own.key}' is read as {ORDERS[order]}.")
        if own.looks_swapped(order):
            if answers.stored_dates is None:
                raise asked(
                    f"{place}: in '{own.key}', dates up to the 12th of a month are stored as dates and later ones as "
                    "text, as when a spreadsheet has swapped day and month. Are the stored ones right, or swapped?",
                    "stored_dates",
                    "swapped",
                )
            if answers.stored_dates == "swapped":
                own.swap_stored(order)
                notes.append(f"'{own.key}': day and month are swapped back in the cells that are stored as dates.")
        remarks = own.remarks - {"year"} if "fraction" in own.remarks else own.remarks
        notes += [f"'{own.key}': {_REMARKS[remark]}." for remark in sorted(remarks)]
        others = days if entry is None else {"entry-date": np.full(len(own.codes), entry)}
        found = _with_centuries(role, own, order, others, notes)
        days[role] = np.fmin(days[role], found) if role in days else found
    return days


def _order(own: DateColumn, columns: list[DateColumn], answers: RecordAnswers, place: str) -> str:
    orders = own.possible_orders()
    if answers.dates in orders or (answers.dates and own.is_mixed(orders[0])):
        return answers.dates or ""
    if own.is_mixed(orders[0]):
        raise asked(
            f"{place}: '{own.key}' has dates in more than one order, so some could be misread. Correct the file, or "
            "say which order holds; the rows that do not fit it are then listed and left out.",
            "dates",
            orders[0],
        )
    if not own.is_ambiguous(orders):
        return orders[0]
    # One file writes its dates in one way, so another column may settle it.
    telling = [column.possible_orders() for column in columns]
    agreed = [order for order in orders if all(order in others for others in telling)]
    if agreed and not own.is_ambiguous(agreed):
        return agreed[0]
    choices = agreed or orders
    ways = " or as ".join(ORDERS[order] for order in choices)
    raise asked(f"{place}: the dates in '{own.key}' could be read as {ways}. Which is it?", "dates", choices[0])


def _with_centuries(role: str, own: DateColumn, order: str, others: dict[str, Floats], notes: list[str]) -> Floats:
    days, (year, month, day) = own.days[order], own.parts[order].T
    is_short = (year < 100) & np.isfinite(days)
    if not is_short.any():
        return days[own.codes]
    earlier = np.where(is_short, days - day_of(year + 2000, month, day) + day_of(year + 1900, month, day), days)
    today = day_of(date.today().year, 12, 31)
    entry = others.get("entry-date", others.get("issue-date"))
    if not role.endswith("birth-date") or entry is None:
        notes.append(f"'{own.key}': a year of two digits is the latest such year up to {date.today().year + 1}.")
        return np.where(days > today + YEAR, earlier, days)[own.codes]
    late, early = days[own.codes], earlier[own.codes]
    entry = np.where(np.isfinite(entry), entry, today)
    # Someone born in '20 who enters in 2021 is 1 or 101. The ages of those who leave no doubt decide.
    is_certain = late > entry
    usual = np.median((entry - early)[is_certain]) if is_certain.any() else 0.0
    notes.append(f"'{own.key}': a year of two digits gets the century that gives the likelier age at entry.")
    return np.where(is_certain | (np.abs(entry - early - usual) < np.abs(entry - late - usual)), early, late)
