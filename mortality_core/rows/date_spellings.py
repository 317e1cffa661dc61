"""One cell as a date, in every spelling. The order of day, month and year is left open where the cell leaves it so."""

import re
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats
from mortality_core.data.names import plain
from mortality_core.rows.calendar import YEAR, day_of
from mortality_core.rows.columns import UNREAD
from mortality_core.rows.placeholders import YEAR_ONE, is_doubtful, is_never
from mortality_core.rows.words import month_named

ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
FIRST_YEAR, LAST_YEAR = 1800, 2199
_NO_YEAR = 999
# A time of day after a date.
TIME = r"[T ]+\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([AaPp]\.?[Mm]\.?)? ?(Z|UTC|[-+]\d\d:?\d\d)?$|:\d\d:\d\d:\d\d$"
# What can be assumed in reading a cell, and how a note says it.
ASSUMPTIONS = {
    "serial": "numbers are read as Excel's dates, which count days from 1900",
    "year": "a year alone is taken as 1 July",
    "fraction": "numbers are read as years with a fraction",
    "month": "a month without a day is taken as the 15th",
}
# Excel's serial numbers for 1 January 1970, and for a day beyond any real date.
_SERIAL_OF_1970 = 25569
_LAST_SERIAL = 80_000
# Those for the first and last days of 2999 and 9999, for 1 January 3000, and for 31 December 4712.
_SERIALS_OF_NEVER = re.compile(r"(401404|401768|2958101|2958465|401769|1027428)([.,]\d+)?")
# Most dates are like this, in years that hold no placeholder, and need no further look.
_USUAL_DATE = re.compile(r"(19[1-9]\d|20[0-6]\d)-(\d\d)-(\d\d)")
_NO_DATE = re.compile(
    r"(?i)[-.–—/ 0:]*|-1|9{5,8}|99[-./]99[-./]99(99)?|12:00(:00)? ?AM|n/?a|nat|nan|null|none|<na>|"
    r"open|(still )?(active|alive|living|in ?force)|present|current|ongoing|"
    r"(for |whole (of )?)?life(time|long)?|viag[eè]re?|vitalici[oa]|vitalizi[oa]|lebenslang|levenslang"
)


class WrittenDate(NamedTuple):
    """A cell's (year, month, day) under each order that it could have, and the key of any of the ASSUMPTIONS.

    A year below 100 lacks its century. A cell that is no date has no readings.
    """

    readings: dict[str, tuple[int, int, int]]
    assumption: str = ""


_NOT_A_DATE = WrittenDate({})


def in_any_order(year: int, month: int, day: int, assumption: str = "") -> WrittenDate:
    """Return a date that reads the same whatever the column's order is."""
    return WrittenDate(dict.fromkeys(ORDERS, (year, month, day)), assumption)


def read_date(text: str, *, as_years: bool = False) -> WrittenDate | None:
    """Return the readings of a cell, or None if it is empty or a placeholder such as 9999-12-31.

    `as_years` says that the column's bare numbers are years, and not Excel's serial numbers.
    """
    usual = _USUAL_DATE.fullmatch(text)
    if usual:
        return in_any_order(int(usual[1]), int(usual[2]), int(usual[3]))
    if _NO_DATE.fullmatch(text) or _SERIALS_OF_NEVER.fullmatch(text):
        return None
    written = _readings_of(text, as_years)
    for parts in set(written.readings.values()):
        if is_never(*parts):
            return None
        if is_doubtful(*parts):
            # A system writes its placeholder in its own way, so it says nothing of the order of the other dates.
            return in_any_order(*parts, written.assumption)
    return written


def _readings_of(text: str, as_years: bool) -> WrittenDate:
    if as_years and re.fullmatch(r"\d{4}([.,]\d+)?", text):
        return _from_year(float(text.replace(",", ".")))
    if re.fullmatch(r"\d{1,5}([.,]\d+)?", text):
        serial = float(text.replace(",", "."))
        if serial < _LAST_SERIAL:
            return _from_serial(serial)
    if re.fullmatch(r"\d{7,8}", text):
        return _from_eight_digits(text.zfill(8))
    if re.fullmatch(r"\d{6}", text):
        return _from_three_numbers(text[:2], text[2:4], text[4:])
    return _from_separate_parts(text)


def _from_year(number: float) -> WrittenDate:
    year, fraction = divmod(number, 1)
    if not FIRST_YEAR <= year <= LAST_YEAR:
        return in_any_order(int(year), 7, 1)
    day = date.fromordinal(date(int(year), 1, 1).toordinal() + int(fraction * YEAR))
    return in_any_order(day.year, day.month, day.day, "fraction" if fraction else "year")


def _from_serial(serial: float) -> WrittenDate:
    days_since_1970 = int(serial) - _SERIAL_OF_1970
    if serial < 61:
        # Excel counts a 29 February 1900 that never was.
        days_since_1970 += 1
    day = date.fromordinal(date(1970, 1, 1).toordinal() + days_since_1970)
    return in_any_order(day.year, day.month, day.day, "serial")


def _from_eight_digits(digits: str) -> WrittenDate:
    year, month, day = _year_of(digits[:4]), int(digits[4:6]), int(digits[6:])
    if month <= 12 and (year >= FIRST_YEAR or is_never(year, month, day)):
        return in_any_order(year, month, day)
    return _from_three_numbers(digits[:2], digits[2:4], digits[4:])


def _year_of(digits: str) -> int:
    """Return a year. 0001 is not short for 2001, so a long year below 100 is moved out of reach of any century."""
    year = int(digits)
    if len(digits) < 4 or year >= 100:
        return year
    return YEAR_ONE if year <= 1 else _NO_YEAR


def _from_three_numbers(first: str, second: str, third: str) -> WrittenDate:
    left, middle, right = int(first), int(second), _year_of(third)
    if len(first) == 4:
        return in_any_order(_year_of(first), middle, right)
    if len(third) not in (2, 4):
        return _NOT_A_DATE
    readings = {"dmy": (right, middle, left), "mdy": (right, left, middle)}
    if len(first) == len(third) == 2:
        readings["ymd"] = (left, middle, right)
    return WrittenDate(readings)


def _from_separate_parts(text: str) -> WrittenDate:
    """Read a date such as 17/03/1950, 17 March 1950, March 1950 or 1950-03."""
    numbers = re.findall(r"[0-9]+", text)
    if any(len(number) > 4 for number in numbers):
        return _NOT_A_DATE
    if len(numbers) == 3:
        return _from_three_numbers(*numbers)
    month = _last_month_named(text)
    if month and len(numbers) == 2:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return in_any_order(_year_of(year), month, int(day))
    if month and len(numbers) == 1 and len(numbers[0]) == 4:
        return in_any_order(int(numbers[0]), month, 15, "month")
    if len(numbers) == 2:
        shorter, longer = sorted(numbers, key=len)
        if len(longer) == 4:
            return in_any_order(int(longer), int(shorter), 15, "month")
    return _NOT_A_DATE


def _last_month_named(text: str) -> int | None:
    """Return the last month that a text names. An earlier word may be a weekday, such as 'martes'."""
    for word in reversed(re.findall(r"[a-z]{3,}", plain(text))):
        month = month_named(word)
        if month:
            return month
    return None


def is_date(text: str) -> bool:
    """Return whether a cell is written as a date. A short bare number is not, since it could be anything."""
    if re.fullmatch(r"\d{1,6}|\d*[.,]\d+", text):
        return False
    written = read_date(re.sub(TIME, "", text))
    return written is not None and any(np.isfinite(checked_days(*parts)) for parts in written.readings.values())


def says_no_date(text: str) -> bool:
    """Return whether a cell is a mark for no date, or a date that systems write for none."""
    written = read_date(re.sub(TIME, "", text))
    if written is None:
        return True
    # A bare 1 is more likely a number than Excel's first day.
    return len(text) > 4 and any(is_doubtful(*parts) for parts in written.readings.values())


def checked_days(year: Any, month: Any, day: Any) -> Floats:
    """Return dates as days since 1970, with UNREAD for a date that cannot be.

    A year without its century is taken as 20yy.
    """
    year = np.where(year < 100, year + 2000, year)
    days = day_of(year, month, day)
    exists = (month >= 1) & (month <= 12) & (day >= 1) & (days < day_of(year, month + 1, 1))
    is_possible = exists & (year >= FIRST_YEAR) & (year <= LAST_YEAR)
    return np.where(is_possible, days, UNREAD)
