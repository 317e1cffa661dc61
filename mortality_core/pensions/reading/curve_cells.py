"""A sheet's cells as the things that a curve is made of: numbers, tenors such as 10Y, and dates."""

import re
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats, Ints
from mortality_core.data.readers.cells import numbers
from mortality_core.data.readers.cells.error_cells import is_error_cell
from mortality_core.data.readers.cells.numbers import glance, text_of
from mortality_core.data.readers.cells.sheet import Sheet, column_letters
from mortality_core.rows.calendar import YEAR, date_text
from mortality_core.rows.date_spellings import TIME, WrittenDate, checked_days, read_date

# What a cell holds. MISSING is a sign such as 'n/a', and ERROR is a spreadsheet's error value.
EMPTY, MISSING, ERROR, NUMBER, TENOR, DATE, TEXT = range(7)

DAYS_FROM_1900_TO_1970 = 25569

_COUNT = r"\d+(?:[.,]\d+)?"
_YEARS = r"y|yrs?|years?|a|a[nñ]os?|ans?|anni|anno|années?|j|jahre?|jaar|år|lata?|年"
_MONTHS = r"m|mos?|mths?|months?|mes|meses|mois|mes[ei]|monate?|maand(?:en)?|mån|ヶ月"
_TENOR = re.compile(
    rf"(?i)(?<!\d)(?<!\d[.,ym])(?:(?P<years>{_COUNT})[ -]?(?:{_YEARS})(?:[ -]?(?P<more>\d+)[ -]?(?:{_MONTHS}))?"
    rf"|(?P<months>{_COUNT})[ -]?(?:{_MONTHS})|(?P<weeks>\d+)[ -]?(?:w|wks?|weeks?)|(?P<days>\d+)[ -]?(?:d|days?))"
    r"(?![^\W_])"
)
_UNIT_FIRST = re.compile(rf"(?i)(?:(?P<in_years>{_YEARS}|t)|{_MONTHS})[ _=]?(?P<count>\d{{1,3}}(?:[.,]\d+)?)")
_IN_A_YEAR = {"years": 1, "more": 12, "months": 12, "weeks": YEAR / 7, "days": YEAR}
_DATE = re.compile(
    r"(?<![\d.])(?:\d{4}[-/._]\d\d?[-/._]\d\d?|\d\d?[-/._]\d\d?[-/._](?:\d{4}|\d\d)|(?:19|20)\d\d[01]\d[0-3]\d"
    r"|\d\d?(?:st|nd|rd|th|\.)?[ -]?(?:de )?[^\W\d_]{3,10}\.?[ -]?(?:de )?(?:\d{4}|\d\d)"
    r"|[^\W\d_]{3,10}\.? \d\d?(?:st|nd|rd|th)?,? \d{4})(?!\d)"
)
_MONTH = re.compile(r"[^\W\d_]{3,10}\.?[ -]\d{4}|\d{4}[-/M]\d\d|\d\d/\d{4}")
_MONTH_IN_SHORT = re.compile(r"(?<=^[^\W\d_]{3})-(?=\d\d$)")


class Day(NamedTuple):
    """A date in days since 1970, with its label: as 2024-12-31 if the file leaves no doubt, or else as written."""

    number: float
    label: str

    @property
    def is_sure(self) -> bool:
        return self.label == date_text(self.number)


@dataclass(frozen=True, eq=False)
class Grid:
    """A sheet, turned if need be so that its maturities run down.

    `codes` gives each cell's position in the other arrays, which describe each distinct cell once. `values` has a
    number as it is, a tenor in years and a date in days. `stems` has the rest of a tenor's text: 'SR' for SR_10Y.
    """

    sheet: Sheet
    codes: Ints
    cells: numbers.Cells
    kinds: Ints
    values: Floats
    stems: numbers.Cells
    days: dict[int, Day]
    is_turned: bool = False

    def turned(self) -> "Grid":
        return replace(self, codes=self.codes.T, is_turned=not self.is_turned)

    def kinds_at(self, rows: Any, columns: Any) -> Ints:
        return self.kinds[self.codes[rows, columns]]

    def values_at(self, rows: Any, columns: Any) -> Floats:
        return self.values[self.codes[rows, columns]]

    def numbers_at(self, rows: Any, columns: Any) -> Floats:
        """Return these cells' numbers, with NaN for any other cell."""
        return np.where(self.kinds_at(rows, columns) == NUMBER, self.values_at(rows, columns), np.nan)

    def text(self, row: int, column: int) -> str:
        return text_of(self.cells[self.codes[row, column]])

    def place(self, row: int, column: int) -> str:
        """Return a cell's place in the file."""
        if self.is_turned:
            row, column = column, row
        if not self.sheet.has_addresses:
            return f"{self.sheet.place}, column {column + 1}, row {row}"
        if self.codes.shape[1] == 2 and not self.is_turned:
            return self.sheet.at(row)
        return f"{self.sheet.place}, column {column_letters(int(column))}, row {row + 1}"


def grid_of(sheet: Sheet, decimal: str | None) -> Grid:
    """Return a sheet with each of its distinct cells read."""
    codes, cells = sheet.coded
    texts = pd.Series(cells, dtype=object).astype("str").fillna("")
    # No rate or maturity is in the thousands, so either mark is a decimal one.
    values = glance(cells, decimal or ".")
    has_comma = texts.str.contains(",", regex=False).to_numpy(dtype=bool)
    if has_comma.any() and not decimal:
        values[has_comma] = glance(cells[has_comma], ",")
    elif decimal:
        is_stored = np.array([not isinstance(cell, str) for cell in cells])
        values[texts.str.contains("." if decimal == "," else ",", regex=False).to_numpy(bool) & ~is_stored] = np.nan

    kinds = np.where(np.isfinite(values), NUMBER, TEXT).astype(np.int8)
    stems = np.full(len(cells), "", dtype=object)
    written_dates = {}
    # '6 m' is a tenor, though the reader of numbers takes its letter for a publisher's flag.
    is_wordy = np.isnan(values) | texts.str.contains(r"[a-df-z]$").to_numpy(dtype=bool)
    is_like_20241231 = (values > 19_000_000) & (values < 22_000_000)
    positions = np.flatnonzero(is_wordy | is_like_20241231)
    is_missing = numbers.kinds_of(cells[positions]) == numbers.MISSING if len(positions) else []
    for position, is_a_sign in zip(positions.tolist(), is_missing, strict=True):
        text = text_of(cells[position])
        date = _whole_date(text)
        tenor = None if date else tenor_in(text)
        if not text:
            kinds[position] = EMPTY
        elif is_error_cell(text):
            kinds[position] = ERROR
        elif is_a_sign or text == "ND":
            kinds[position] = MISSING
        elif date:
            written_dates[position] = (text, date)
        elif tenor:
            kinds[position] = TENOR
            values[position], stems[position] = tenor

    days = dict(zip(written_dates, _in_one_order(list(written_dates.values())), strict=True))
    sure_days = {position: day for position, day in days.items() if np.isfinite(day.number)}
    for position, day in sure_days.items():
        kinds[position], values[position] = DATE, day.number
    return Grid(sheet, codes, cells, kinds, values, stems, sure_days)


def tenor_in(text: str) -> tuple[float, str] | None:
    """Return the one tenor that a text names, in years, and the rest of the text."""
    if text.lower() in ("on", "o/n", "overnight"):
        return 1 / YEAR, ""
    unit_first = _UNIT_FIRST.fullmatch(text)
    if unit_first:
        return float(unit_first["count"].replace(",", ".")) / (1 if unit_first["in_years"] else 12), ""
    tenors = set()
    for match in _TENOR.finditer(text):
        counts = {unit: count.replace(",", ".") for unit, count in match.groupdict().items() if count}
        tenors.add(sum(float(count) / _IN_A_YEAR[unit] for unit, count in counts.items()))
    if len(tenors) != 1:
        return None
    return tenors.pop(), " ".join(_TENOR.sub("", text).split()).strip(" _-.:")


def _whole_date(text: str) -> WrittenDate | None:
    text = _MONTH_IN_SHORT.sub("-20", re.sub(TIME, "", text))
    written = read_date(text) if _DATE.fullmatch(text) or _MONTH.fullmatch(text) else None
    return written if written and written.readings else None


def _in_one_order(dates: list[tuple[str, WrittenDate]]) -> list[Day]:
    """Return the dates in the order of day and month that suits most of them, and then brings them closest together."""
    if not dates:
        return []
    readings = []
    for order in ("dmy", "mdy"):
        parts = np.array([written.readings.get(order, (0, 0, 0)) for _, written in dates])
        readings.append(checked_days(*parts.T))
    best, other = sorted(readings, key=_misfit)
    is_proven = np.isfinite(best).sum() > np.isfinite(other).sum()
    days = []
    for (text, written), day, other_day in zip(dates, best, other, strict=True):
        is_sure = np.isfinite(day) and not written.assumption and (is_proven or day == other_day)
        days.append(Day(float(day), date_text(day) if is_sure else text))
    return days


def _misfit(days: Floats) -> tuple[int, float]:
    """Return the number of impossible dates, and the span of the others if they are those of a history."""
    possible = days[np.isfinite(days)]
    span = float(np.ptp(possible)) if len(possible) else 0.0
    return len(days) - len(possible), min(span, YEAR)


def split_date(text: str) -> tuple[Day | None, str]:
    """Return the one date that a text holds, if it does, and the rest of the text."""
    whole = _whole_date(text)
    found = [text] if whole else [match for match in _DATE.findall(text) if _whole_date(match)]
    written = whole or (_whole_date(found[0]) if len(set(found)) == 1 else None)
    if not written:
        return None, text
    (day,) = _in_one_order([(found[0], written)])
    return (day, text.replace(found[0], "").strip(" _-,:()")) if np.isfinite(day.number) else (None, text)


def day_of_number(number: float) -> Day | None:
    """Return the date that a number is, if it can be a spreadsheet's count of days from 1982 to 2118."""
    if not (number.is_integer() and 30_000 < number < 80_000):
        return None
    return Day(number - DAYS_FROM_1900_TO_1970, date_text(number - DAYS_FROM_1900_TO_1970))
