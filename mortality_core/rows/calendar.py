"""Dates as days since 1970, on arrays."""

from typing import Any

import numpy as np

from mortality_core._util.arrays import Floats, Ints

# Days in a year of exposure.
YEAR = 365.25


def day_of(year: Any, month: Any, day: Any) -> Floats:
    """Return dates as days since 1970. A day beyond its month's end runs into the next month."""
    months = (np.asarray(year, dtype=np.int64) - 1970) * 12 + month - 1
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) + np.asarray(day, dtype=float) - 1


def parts_of(days: Any) -> tuple[Ints, Ints, Ints]:
    """Return the year, the month and the day of the month of each day since 1970."""
    dates = np.asarray(days).astype(np.int64).astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    count = months.astype(np.int64)
    return 1970 + count // 12, 1 + count % 12, 1 + (dates - months).astype(np.int64)


def day_named(text: str) -> float:
    """Return a date such as '2015-01-01' as a day since 1970."""
    return float(np.datetime64(text, "D").astype(np.int64))


def date_text(day: float) -> str:
    """Return a day since 1970 as a date such as '2015-01-01'."""
    return str(np.datetime64(int(day), "D"))


def years_before(days: Floats, years: Floats) -> Floats:
    """Return the dates of birth of lives with these ages on these days. A whole age puts the birthday on that day."""
    known = np.isfinite(days) & np.isfinite(years) & (np.abs(years) < 1000)
    year, month, day = parts_of(np.where(known, days, 0))
    whole = np.floor(np.where(known, years, 0)).astype(np.int64)
    birthday = day_of(year - whole, month, np.where((month == 2) & (day == 29), 28, day))
    return np.where(known, birthday - np.floor((np.where(known, years, 0) - whole) * YEAR), -np.inf)
