"""A curve's maturities in years, from tenors, numbers in any unit, dates or calendar years."""

from typing import NoReturn

import numpy as np

from mortality_core._util.arrays import Bools, Floats, Ints
from mortality_core._util.errors import DataError
from mortality_core.pensions.reading.curve_answers import CurveAnswers
from mortality_core.pensions.reading.curve_axes import LONGEST, are_calendar_years, are_counts_of_days
from mortality_core.pensions.reading.curve_cells import DATE, DAYS_FROM_1900_TO_1970, ERROR, NUMBER, TEXT, split_date
from mortality_core.pensions.reading.curve_tables import Series
from mortality_core.pensions.reading.curve_words import is_an_addition, maturity_unit_in
from mortality_core.rows.calendar import YEAR, date_text, day_of, parts_of

_IN_A_YEAR = {"years": 1, "months": 12, "days": 365}
_NO_MATURITY = f"the maturity is not a number of years from 0 to {LONGEST}"


def maturities_in_years(series: Series, answers: CurveAnswers, notes: list[str]) -> Floats:
    """Return the maturity of each of a curve's rows. Refuse one that is impossible, or that is there twice."""
    column = series.table.axis.column
    _check_other_rows(series)
    days = _as_days(series)
    if days is not None:
        start = _start(series, days, answers)
        times = _years_between(start, days)
        ends = " Each calendar year stands for its last day." if are_calendar_years(series.maturities) else ""
        notes.append(f"The maturities are counted from {date_text(start)}.{ends}")
        # What fell due before the curve's date has no bearing.
        times = np.maximum(times, 0)
    else:
        is_bare = series.grid.kinds_at(series.rows, column) == NUMBER
        unit = _unit(series, series.maturities[is_bare], answers) if is_bare.any() else "years"
        times = np.where(is_bare, series.maturities / _IN_A_YEAR[unit], series.maturities)
        if unit != "years":
            notes.append(f"The maturities are read as {unit}.")
    refuse_any(series, series.rows, column, (times < 0) | (times > LONGEST), _NO_MATURITY)
    is_repeated = np.ones(len(times), dtype=bool)
    is_repeated[np.unique(times, return_index=True)[1]] = False
    refuse_any(series, series.rows, column, is_repeated & (times > 0), "the maturity is there twice")
    return times


def refuse_any(series: Series, rows: Ints, column: int, is_faulty: Bools, fault: str) -> None:
    """Raise an error that names the first faulty cell, if there is one."""
    if is_faulty.any():
        _refuse(series, int(rows[is_faulty.argmax()]), column, fault)


def _refuse(series: Series, row: int, column: int, fault: str) -> NoReturn:
    is_error = series.grid.kinds_at(row, column) == ERROR
    cause = f" The cell holds the error {series.grid.text(row, column)}." if is_error else ""
    raise DataError(f"{series.grid.place(row, column)}: {fault}.{cause}")


def _check_other_rows(series: Series) -> None:
    """Refuse a rate whose maturity cannot be read. A parameter has a name, and stands outside the run of rates."""
    table, grid = series.table, series.grid
    for row in table.other_rows.tolist():
        if grid.kinds_at(row, series.column) != NUMBER:
            continue
        text = grid.text(row, table.axis.column)
        has_a_name = grid.kinds_at(row, table.axis.column) == TEXT and text[0].isalpha()
        is_inside = table.rows[0] < row < table.rows[-1]
        is_adjacent = table.rows[0] - 1 <= row <= table.rows[-1] + 1
        has_stems = bool(grid.stems[grid.codes[table.rows[0], table.axis.column]])
        # A last row such as 'thereafter' has a rate like the one before it.
        last, beyond = grid.numbers_at([table.rows[-1], row], series.column)
        goes_on = row == table.rows[-1] + 1 and abs(beyond - last) <= abs(last) / 2 and series.is_plain
        if goes_on and not is_an_addition(text):
            has_a_name = False
        if has_a_name and (not is_inside or table.is_long or has_stems):
            continue
        if is_inside or (is_adjacent and (text or not grid.is_turned)):
            _refuse(series, row, table.axis.column, _NO_MATURITY)


def _as_days(series: Series) -> Floats | None:
    """Return the maturities in days since 1970 if they are dates. A calendar year stands for its last day."""
    values = series.maturities
    if series.grid.kinds_at(series.rows[0], series.table.axis.column) == DATE:
        return values
    if are_calendar_years(values):
        return day_of(values, 12, 31)
    return values - DAYS_FROM_1900_TO_1970 if are_counts_of_days(values) else None


def _start(series: Series, days: Floats, answers: CurveAnswers) -> float:
    """Return the day from which maturities that are dates count."""
    if answers.date and not series.day:
        return answered_day(answers.date)
    stated = series.stated_day
    first, *later = np.unique(days)
    if stated and stated.is_sure and -YEAR <= first - stated.number <= 366:
        return stated.number
    if series.day:
        return series.day.number
    # The first date is the curve's own if it has no rate, or a discount factor of 1. Otherwise it is a step on.
    first_number = series.numbers[days.argmin()]
    if np.isnan(first_number) or (first_number == 1 and np.nanmedian(series.numbers) < 1):
        start = first
    else:
        months = min(round(12 * (later[0] - first) / YEAR), 12) if later else 12
        year, month, day = parts_of(first + 1)
        start = float(day_of(year, month - max(months, 1), day)) - 1
    question = f"{series.place}: the maturities are dates, from {date_text(first)}. What is the curve's date?"
    raise answers.ask(question, "date", date_text(start))


def answered_day(answer: str) -> float:
    """Return the day that an answer names."""
    day, rest = split_date(answer)
    if not day or rest or not day.is_sure:
        raise DataError(f"Give the curve's date as 2024-12-31; got '{answer[:40]}'.")
    return day.number


def _years_between(start: float, days: Floats) -> Floats:
    """Return the time in whole months and odd days, so that anniversaries and ends of months give round years."""
    # The day after the end of any month is a first.
    shift = int(parts_of(start + 1)[2] == 1)
    start_year, start_month, start_day = parts_of(start + shift)
    year, month, day = parts_of(days + shift)
    return (year - start_year) + (month - start_month) / 12 + (day - start_day) / YEAR


def _unit(series: Series, numbers: Floats, answers: CurveAnswers) -> str:
    """Return the unit of bare maturities. They are years, unless the file says otherwise or they look otherwise."""
    stated = answers.maturities or maturity_unit_in(series.table.axis.header, series.table.titles)
    if stated:
        return stated
    from_a_year = numbers[numbers >= 12]
    go_by_dozens = len(from_a_year) > 2 and (from_a_year % 6 == 0).all() and 12 in from_a_year and 24 in from_a_year
    # One number alone beyond the limit is a slip.
    if not go_by_dozens and (numbers > LONGEST).sum() < 2:
        return "years"
    question = f"{series.place}: the maturities run from {numbers.min():g} to {numbers.max():g}. What is their unit?"
    raise answers.ask(question, "maturities", "months" if numbers.max() <= 1800 else "days")
