"""The dates that systems write for an event that has not happened, or is not known.

Some, such as 9999-12-31, can be nothing else. Others, such as 1900-01-01, are real days in old data, and the dates
around them decide.
"""

from datetime import date

import numpy as np

from mortality_core._util.arrays import Bools, Floats
from mortality_core.rows.calendar import YEAR, date_text, day_named, day_of

# What stands for the years 0000 and 0001, which a year of two digits must not be taken for.
YEAR_ONE = 101
_YEARS_OF_NEVER = frozenset({YEAR_ONE, 2999, 3000, 4712, 8888, 9000, 9998, 9999})
# The first and last days of databases and spreadsheets.
_DAYS_OF_NEVER = frozenset({(1900, 1, 0), (1753, 1, 1), (1601, 1, 1), (1000, 1, 1), (1111, 11, 11), (2262, 4, 11)})
_DOUBTFUL = (
    *((1800, 1, 1), (1899, 12, 30), (1899, 12, 31), (1900, 1, 1)),
    *((2079, 6, 6), (2099, 1, 1), (2099, 12, 31), (2100, 1, 1), (2100, 12, 31), (2199, 12, 31)),
)
# The day 0 of other systems; and 9999-12-31 and 1900-01-01 where years have two digits.
_DOUBTFUL_ENDS = ((1901, 1, 1), (1904, 1, 1), (1960, 1, 1), (1969, 12, 31), (1970, 1, 1), (1999, 12, 31), (2000, 1, 1))
_DOUBTFUL_DAYS = day_of(*np.array(_DOUBTFUL).T)
_LAST_EARLY_DAY, _FIRST_LATE_DAY = _DOUBTFUL_DAYS[_DOUBTFUL_DAYS < 0].max(), _DOUBTFUL_DAYS[_DOUBTFUL_DAYS > 0].min()
_DOUBTFUL_END_DAYS = day_of(*np.array(_DOUBTFUL_ENDS).T)
# A doubtful date is real if its column has as many others this near it, or this share of all its others.
_NEAR = 10 * YEAR
_MANY_NEAR = 0.1
# A doubtful birth is a placeholder if it has this many times the rows of any other.
_PILED_UP = 3
_USUAL_AGE_AT_ENTRY = 80 * YEAR
_FAR = 5 * YEAR


def is_never(year: int, month: int, day: int) -> bool:
    """Return whether a date can only be a placeholder."""
    if year in _YEARS_OF_NEVER or (year, month, day) in _DAYS_OF_NEVER:
        return True
    return year >= 2200 and (year % 100, month, day) in ((99, 12, 31), (99, 1, 1), (0, 12, 31), (0, 1, 1))


def is_doubtful(year: int, month: int, day: int) -> bool:
    """Return whether a date is a usual placeholder that could also be real."""
    return (year, month, day) in _DOUBTFUL


def without_lone_placeholders(days: Floats, entries: Floats | None = None, *, are_births: bool = False) -> Floats:
    """Return a column's days, with NaN for each doubtful date that the others do not make believable."""
    is_in_doubt = (days <= _LAST_EARLY_DAY) | (days >= _FIRST_LATE_DAY)
    is_in_doubt[is_in_doubt] = np.isin(days[is_in_doubt], _DOUBTFUL_DAYS)
    if not is_in_doubt.any():
        return days
    is_other = np.isfinite(days) & ~is_in_doubt
    days = days.copy()
    for day in np.unique(days[is_in_doubt]):
        has_it = days == day
        near = int((np.abs(days[is_other] - day) < _NEAR).sum())
        is_real = near >= has_it.sum() or near > _MANY_NEAR * is_other.sum()
        if are_births:
            is_real = is_real or (entries is not None and _has_usual_ages(entries - days, has_it, is_other))
            is_real = is_real and not _is_piled_up(int(has_it.sum()), days[is_other])
        if not is_real:
            days[has_it] = np.nan
    return days


def _has_usual_ages(ages: Floats, has_it: Bools, is_other: Bools) -> bool:
    """Return whether the lives with a doubtful birth enter at ages at which others do, or could."""
    oldest = np.max(ages[is_other & np.isfinite(ages)], initial=_USUAL_AGE_AT_ENTRY)
    return bool(((ages[has_it] >= 0) & (ages[has_it] <= oldest)).all())


def _is_piled_up(rows: int, other_days: Floats) -> bool:
    _, counts = np.unique(other_days, return_counts=True)
    return bool(len(counts)) and rows > _PILED_UP * counts.max()


def without_ends_before_entry(ends: Floats, entries: Floats) -> Floats:
    """Return days of exit or death, with NaN for a system's day 0 that lies before most of its rows' entries."""
    for day in np.intersect1d(ends[ends < entries], _DOUBTFUL_END_DAYS):
        has_it = ends == day
        if has_it.sum() > 1 and np.mean(entries[has_it] > day) > 0.5:
            ends = np.where(has_it, np.nan, ends)
    return ends


def without_a_far_end(ends: Floats, entries: Floats | None) -> Floats:
    """Return days of exit or death, with NaN for a future turn of the year that rows share, long after all else."""
    last = np.fmax.reduce(ends, initial=-np.inf)
    if last <= day_named(date.today().isoformat()) or not date_text(last).endswith(("12-31", "01-01")):
        return ends
    has_it = ends == last
    others = ends[~has_it] if entries is None else np.concatenate([ends[~has_it], entries])
    is_far = last - np.fmax.reduce(others, initial=-np.inf) > _FAR
    return np.where(has_it, np.nan, ends) if is_far and has_it.sum() > 1 else ends
