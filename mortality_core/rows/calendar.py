"""Dates as days since 1970, on arrays."""

from typing import Any

import numpy as np

from mortality_core._util.arrays import Floats, Ints

# Days in a year of exposure.
YEAR = 365.25


def day_of(year: Any, month: Any, day: Any) -> Floats:
    """Return the days of these dates. A day beyond its month's end runs into the next month."""
    months = (np.asarray(year, dtype=np.int64) - 1970) * 12 + month - 1
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) + np.asarray(day, dtype=float) - 1


def parts_of(days: Any) -> tuple[Ints, Ints, Ints]:
    """Return the year, the month and the day of the month."""
    dates = np.asarray(days).astype(np.int64).astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    months_since_1970 = months.astype(np.int64)
    return 1970 + months_since_1970 // 12, 1 + months_since_1970 % 12, 1 + (dates - months).astype(np.int64)


def day_named(text: str) -> float:
    """Return the day of a date that is written as '2015-01-01'."""
    return float(np.datetime64(text, "D").astype(np.int64))


def date_text(day: float) -> str:
    """Write a day as '2015-01-01'."""
    return str(np.datetime64(int(day), "D"))


def years_before(days: Floats, years: Floats) -> Floats:
    """Return the dates of birth of lives with these ages on these days, or -inf where either is unknown.

    A whole age puts the birthday on that very day.
    """
    is_known = np.isfinite(days) & np.isfinite(years) & (np.abs(years) < 1000)
    ages = np.where(is_known, years, 0)
    year, month, day = parts_of(np.where(is_known, days, 0))
    whole_ages = np.floor(ages).astype(np.int64)
    is_leap_day = (month == 2) & (day == 29)
    birthday = day_of(year - whole_ages, month, np.where(is_leap_day, 28, day))
    return np.where(is_known, birthday - np.floor((ages - whole_ages) * YEAR), -np.inf)
