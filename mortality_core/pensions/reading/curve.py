"""A curve of spot rates from two columns: the maturity, and the rate. Its unit is stated, or asked for."""

import re
from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Bools, Floats
from mortality_core._util.errors import DataError, listing
from mortality_core.data.readers.numbers import looks_numeric, text_of
from mortality_core.data.readers.read import Source
from mortality_core.pensions.discount import Discount
from mortality_core.pensions.reading.curve_answers import CurveAnswers
from mortality_core.rows.answers import RowAnswers
from mortality_core.rows.columns import Column, Listing
from mortality_core.rows.files import listings_of
from mortality_core.rows.numbers import small_numbers
from mortality_core.rows.words import any_of, says_months, says_per_cent, words_of

# How many of each unit make a rate of 1.
_DIVISORS = {"fraction": 1, "percent": 100, "basis-points": 10_000}
_UNITS_IN_WORDS = {
    "fraction": "fractions",
    "percent": "per cent",
    "basis-points": "basis points",
    "discount-factor": "discount factors",
}
# Numbers up to this are fractions: a curve in per cent has never stayed within 0.1 of zero at all its maturities.
_SURELY_FRACTIONS = 0.1
_LONGEST = 200
# A maturity with its unit, such as 6M or 10 years.
_TENOR = re.compile(
    r"(?i)(?P<number>[\d.,]+) ?(?:(?P<months>m|mo|months?|meses|mois)|y|yrs?|years?|a|a[nñ]os?|ans?|j|jahre?)"
)
_MATURITY = re.compile(r"matur|term|tenor|plazo|laufzeit")
_NOT_SPOT = any_of("forward-, fwd, par, swap, continuous-")
_DISCOUNT = any_of("discount factors?, df, price, factor de descuento, diskontfaktor")
_BASIS_POINTS = any_of("bps?, basis points?")
_NO_RATE = "the rate is missing, or not a number"


class _Row(NamedTuple):
    """One row of a curve: its number in the file, and its two cells as text."""

    number: int
    maturity: str
    rate: str


def read_discount(source: Source, answers: CurveAnswers) -> Discount:
    """Return the curve in a file or a DataFrame, as spot rates that are compounded yearly."""
    table, maturity_column, rate_column = _two_columns(source)
    _check_headers(table, maturity_column, rate_column)
    rows = _rows(table, maturity_column, rate_column)
    times = _maturities_in_years(rows, maturity_column)
    values = small_numbers([row.rate for row in rows])
    is_repeated = np.array([time in times[:position] for position, time in enumerate(times)])
    is_possible = (times >= 0) & (times <= _LONGEST)
    _refuse(table, rows, ~is_possible, f"the maturity is not a number of years from 0 to {_LONGEST}")
    _refuse(table, rows, np.isnan(values) & (times > 0), _NO_RATE)
    _refuse(table, rows, is_repeated, "the maturity is there twice")

    order = [position for position in np.argsort(times) if times[position] > 0]
    if not order:
        raise DataError(f"{table.place} has no rate for a maturity above 0.")
    rows, times, values = [rows[position] for position in order], times[order], values[order]

    # A cell with a per cent sign is a fraction already.
    has_sign = np.array(["%" in row.rate for row in rows])
    unit = "percent" if has_sign.all() else _settle_unit(rate_column, values[~has_sign], answers, table.place)
    if unit == "discount-factor":
        spots = np.where(values > 0, values, np.nan) ** (-1 / times) - 1
    else:
        spots = np.where(has_sign, values, values / _DIVISORS[unit])
    fault = (
        f"as a {unit.replace('-', ' ')}, the number gives no likely rate of interest. Check it, and the curve's unit"
    )
    _refuse(table, rows, ~_is_likely(spots), fault)
    return Discount(table.place, times, spots, (_note(table.place, unit, times, spots),))


def _two_columns(source: Source) -> tuple[Listing, Column, Column]:
    """Return the one table that has two filled columns, with its column of maturities and its column of rates."""
    tables = listings_of([source], RowAnswers(), [])
    filled = {table: [column for column in table.columns if column.texts] for table in tables}
    curves = [table for table in tables if len(filled[table]) == 2]
    if len(curves) != 1:
        widths = listing(f"{table.place} has {len(filled[table])}" for table in tables) or "the file is empty"
        raise DataError(f"A curve is one table with two columns, the maturity in years and the spot rate; {widths}.")
    table = curves[0]
    first, second = filled[table]
    if _MATURITY.search(words_of(second.name)) and "rate" not in second.name:
        return table, second, first
    return table, first, second


def _check_headers(table: Listing, maturity_column: Column, rate_column: Column) -> None:
    other_kind = _NOT_SPOT.search(words_of(rate_column.name))
    if other_kind:
        raise DataError(
            f"{table.place}: '{rate_column.key}' says {other_kind[0]}. Give spot rates that are compounded yearly."
        )
    # A first row whose rate is no number has been taken for the header.
    if _TENOR.fullmatch(maturity_column.name) or looks_numeric(maturity_column.name):
        raise DataError(f"{table.place}, row {table.first_row - 1}: {_NO_RATE}.")


def _rows(table: Listing, maturity_column: Column, rate_column: Column) -> list[_Row]:
    """Return the rows that are neither empty nor a remark under the table."""
    pairs = zip(maturity_column.load().tolist(), rate_column.load().tolist(), strict=True)
    rows = [_Row(number, text_of(time), text_of(rate)) for number, (time, rate) in enumerate(pairs, table.first_row)]
    rows = [row for row in rows if row.maturity or row.rate]
    # A remark has one cell, with no rate beside it.
    while rows and not rows[-1].rate and not rows[-1].maturity[0].isdigit():
        rows.pop()
    return rows


def _maturities_in_years(rows: list[_Row], column: Column) -> Floats:
    """Return the maturities in years. Each is in the unit that its cell names, or else in the header's."""
    header_says_months = says_months(column.name)
    numbers, units_in_a_year = [], []
    for row in rows:
        tenor = _TENOR.fullmatch(row.maturity)
        numbers.append(tenor["number"] if tenor else row.maturity)
        in_months = bool(tenor["months"]) if tenor else header_says_months
        units_in_a_year.append(12 if in_months else 1)
    return small_numbers(numbers) / units_in_a_year


def _refuse(table: Listing, rows: list[_Row], is_faulty: Bools, fault: str) -> None:
    """Raise an error that names the first faulty row, if there is one."""
    if is_faulty.any():
        raise DataError(f"{table.place}, row {rows[is_faulty.argmax()].number}: {fault}.")


def _settle_unit(column: Column, values: Floats, answers: CurveAnswers, place: str) -> str:
    """Return the unit that the user gives, or that the header and the numbers agree on. Any other is a question."""
    if answers.unit:
        return answers.unit
    words = words_of(column.name)
    if _DISCOUNT.search(words):
        return "discount-factor"
    if _BASIS_POINTS.search(words):
        return "basis-points"
    # A spreadsheet keeps 2% as 0.02, whatever its header says.
    are_large = np.abs(values).max() > _SURELY_FRACTIONS
    if says_per_cent(column.name) == are_large:
        return "percent" if are_large else "fraction"
    question = f"{place}: the curve's numbers run from {values.min():g} to {values.max():g}. What is their unit?"
    raise answers.ask(question, "unit", _likeliest_unit(values))


def _likeliest_unit(values: Floats) -> str:
    falls_from_one = len(values) > 2 and 0.85 < values[0] <= 1.02 and (np.diff(values) < 0).all()
    if falls_from_one and values.min() > 0:
        return "discount-factor"
    largest = np.abs(values).max()
    if largest > 50:
        return "basis-points"
    return "percent" if largest > 0.25 else "fraction"


def _is_likely(spots: Floats) -> Bools:
    """Return which rates are possible, and not far from the others."""
    usual = np.median(spots)
    return (spots > -0.2) & (spots < 1) & (np.abs(spots - usual) < max(0.15, 2 * abs(usual)))


def _note(place: str, unit: str, times: Floats, spots: Floats) -> str:
    """Return a note on the unit, with the curve's two ends by which a user can check it."""
    ends = []
    for end in (0, -1):
        noun = "year" if times[end] == 1 else "years"
        ends.append(f"{spots[end]:.3%} at {times[end]:g} {noun}")
    shown = " and ".join(dict.fromkeys(ends))
    return f"{place} is read as {_UNITS_IN_WORDS[unit]}. Its spot rates are compounded yearly: {shown}."
