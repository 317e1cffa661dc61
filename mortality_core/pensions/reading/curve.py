"""A curve of spot rates from two columns: the maturity, and the rate. Its unit is stated, or asked for."""

import re

import numpy as np

from mortality_core._util.arrays import Floats
from mortality_core._util.errors import DataError, listing
from mortality_core.data.readers.numbers import decimal_mark, glance, looks_numeric, text_of
from mortality_core.data.readers.read import Source
from mortality_core.experience.reading.answers import RecordAnswers
from mortality_core.experience.reading.columns import Column, Listing, listings_of
from mortality_core.experience.reading.vocabulary import any_of, words_of
from mortality_core.pensions.discount import Discount
from mortality_core.pensions.reading.answers import CurveAnswers, asked
from mortality_core.pensions.reading.roles import MONTHS, PER_CENT

_UNITS = {"fraction": 1, "percent": 100, "basis-points": 10_000}
# Numbers up to this are fractions: a curve in per cent has never stayed within 0.1 of zero at all its maturities.
_SURELY_FRACTIONS = 0.1
_LONGEST = 200
_TENOR = re.compile(
    r"(?i)(?P<number>[\d.,]+) ?(?:(?P<months>m|mo|months?|meses|mois)|y|yrs?|years?|a|a[nñ]os?|ans?|j|jahre?)"
)
_NOT_SPOT = any_of("forward-, fwd, par, swap, continuous-")
_DISCOUNT = any_of("discount factors?, df, price, factor de descuento, diskontfaktor")


def _two_columns(source: Source) -> tuple[Listing, Column, Column]:
    tables = listings_of([source], RecordAnswers(), [])
    found = [(table, [column for column in table.columns if column.texts]) for table in tables]
    pairs = [(table, columns[0], columns[1]) for table, columns in found if len(columns) == 2]
    if len(pairs) != 1:
        has = listing(f"{table.place} has {len(columns)}" for table, columns in found) or "the file is empty"
        raise DataError(f"A curve is one table with two columns, the maturity in years and the spot rate; {has}.")
    table, first, second = pairs[0]
    is_swapped = re.search(r"matur|term|tenor|plazo|laufzeit", words_of(second.name)) and "rate" not in second.name
    return (table, second, first) if is_swapped else (table, first, second)


def _numbers(texts: list[str]) -> Floats:
    cells = np.array(texts, dtype=object)
    return glance(cells, decimal_mark(cells) or ("," if any("," in text for text in texts) else "."))


def _unit(column: Column, values: Floats, place: str) -> str:
    largest, words = float(np.abs(values).max()), words_of(column.name)
    if _DISCOUNT.search(words):
        return "discount-factor"
    if re.search(r"\b(bps?|basis points?)\b", words):
        return "basis-points"
    # A spreadsheet keeps 2% as 0.02, whatever its header says.
    if bool(PER_CENT.search(column.name.lower())) == (largest > _SURELY_FRACTIONS):
        return "percent" if largest > _SURELY_FRACTIONS else "fraction"
    likely = "basis-points" if largest > 50 else "percent" if largest > 0.25 else "fraction"
    if len(values) > 2 and values.min() > 0 and 0.85 < values[0] <= 1.02 and (np.diff(values) < 0).all():
        likely = "discount-factor"
    question = f"{place}: the curve's numbers run from {values.min():g} to {values.max():g}. What is their unit?"
    raise asked(question, "unit", likely)


def read_discount(source: Source, answers: CurveAnswers) -> Discount:
    table, of_time, of_rate = _two_columns(source)
    if kind := _NOT_SPOT.search(words_of(of_rate.name)):
        raise DataError(f"{table.place}: '{of_rate.key}' says {kind[0]}. Give spot rates that are compounded yearly.")
    if _TENOR.fullmatch(of_time.name) or looks_numeric(of_time.name):
        raise DataError(f"{table.place}, row {table.first_row - 1}: the rate is missing, or not a number.")
    cells = zip(of_time.load().tolist(), of_rate.load().tolist(), strict=True)
    rows = {n: texts for n, pair in enumerate(cells, table.first_row) if any(texts := list(map(text_of, pair)))}
    # A remark under the table has one cell, with no rate beside it.
    while rows and not (last := rows[max(rows)])[1] and not last[0][0].isdigit():
        del rows[max(rows)]
    tenors = [_TENOR.fullmatch(time) for time, _ in rows.values()]
    times = _numbers(
        [tenor["number"] if tenor else time for tenor, (time, _) in zip(tenors, rows.values(), strict=True)]
    )
    in_months = bool(MONTHS.search(words_of(of_time.name)))
    times = times / [12 if (tenor["months"] if tenor else in_months) else 1 for tenor in tenors]
    values = _numbers([rate for _, rate in rows.values()])
    for wrong, fault in (
        (~((times >= 0) & (times <= _LONGEST)), f"the maturity is not a number of years from 0 to {_LONGEST}"),
        (np.isnan(values) & (times > 0), "the rate is missing, or not a number"),
        (np.array([time in times[:n] for n, time in enumerate(times)]), "the maturity is there twice"),
    ):
        if wrong.any():
            raise DataError(f"{table.place}, row {list(rows)[wrong.argmax()]}: {fault}.")
    signed = np.array(["%" in rate for _, rate in rows.values()])
    order = [n for n in np.argsort(times) if times[n] > 0]
    if not order:
        raise DataError(f"{table.place} has no rate for a maturity above 0.")
    times, values, signed = times[order], values[order], signed[order]
    unit = "percent" if signed.all() else answers.unit or _unit(of_rate, values[~signed], table.place)
    if unit == "discount-factor":
        spots = np.where(values > 0, values, np.nan) ** (-1 / times) - 1
    else:
        spots = np.where(signed, values, values / _UNITS[unit])
    usual = np.median(spots)
    if (odd := ~((spots > -0.2) & (spots < 1) & (np.abs(spots - usual) < max(0.15, 2 * abs(usual))))).any():
        raise DataError(
            f"{table.place}, row {list(rows)[order[odd.argmax()]]}: as a {unit.replace('-', ' ')}, the number gives no "
            "likely rate of interest. Check it, and the curve's unit."
        )
    ends = dict.fromkeys(f"{spots[n]:.3%} at {times[n]:g} year{'s' * bool(times[n] != 1)}" for n in (0, -1))
    said = {"fraction": "fractions", "percent": "per cent"}.get(unit, unit.replace("-", " ").removesuffix("s") + "s")
    note = f"{table.place} is read as {said}. Its spot rates are compounded yearly: {' and '.join(ends)}."
    return Discount(table.place, times, spots, (note,))
