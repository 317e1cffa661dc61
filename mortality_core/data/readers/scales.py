"""Settling the unit of each field, and reading its cells as plain rates and counts."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats
from mortality_core._util.errors import DataError
from mortality_core.data.build import Q_ROUNDING
from mortality_core.data.evidence import AGE
from mortality_core.data.names import plain
from mortality_core.data.readers import shapes, vocabulary
from mortality_core.data.readers.answers import SCALES, NeedsAnswer, ReadOptions
from mortality_core.data.readers.fields import Field
from mortality_core.data.readers.measures import AT_RISK, RATES, Tables, short_key
from mortality_core.data.readers.numbers import parse_numbers

_LARGEST_M = 1000
_ENOUGH_AGES = 8
# Projected rates can fall to a fifth of today's.
_LAST_OBSERVED_YEAR = 2040


def settle_scales(tables: Tables, options: ReadOptions, notes: list[str]) -> None:
    """Rates that stand together share a scale, so that a column of disabled lives goes with its neighbours."""
    asked: dict[str, int] = {}
    question = ""
    for fields in tables:
        answer = options.for_table("per", fields[0].layout.table.keys)
        groups: dict[tuple[str, int | None], list[Field]] = {}
        for f in (f for f in fields if f.measure in ("q", "m")):
            # One answer for all tables does not undo what a table's own lx has shown.
            f.per = f.heads[0].per or (f.per if f.is_confirmed else answer or f.per)
            if not f.per:
                stated = next(filter(None, map(vocabulary.unit_in, reversed(f.words))), f.context.per)
                groups.setdefault((str(f.measure), stated), []).append(f)
        for (measure, stated), group in groups.items():
            per, doubt = _scale(group, measure, stated, notes)
            if doubt:
                asked[short_key(fields, tables)], question = per, question or doubt
            for f in group:
                f.per = per
    rated = [fields for fields in tables if any(f.measure in ("q", "m") for f in fields)]
    if asked:
        raise NeedsAnswer(question, "per", options.proposing("per", asked, alone=len(asked) == len(rated)))
    for f in (f for fields in rated for f in fields if f.measure in ("q", "m") and f.per != 1):
        notes.append(f"{f.measure} is given per {f.per:,}, and was divided by that.")


def _scale(fields: list[Field], measure: str, stated: int | None, notes: list[str]) -> tuple[int, str]:
    """The likeliest scale, and a question if it is no clear winner."""
    readings = ("q", "one-year q") if measure == "q" else ("m",)

    def mean(score: Callable[[Field, str, int], float], per: int) -> float:
        return float(np.median([min(score(f, reading, per) for reading in readings) for f in fields]))

    misfit = {per: mean(shapes.misfit, per) for per in SCALES}
    written, first = stated or 1, fields[0]
    ages = int(np.isfinite(first.profile).sum())
    best = min(SCALES, key=lambda per: mean(shapes.oddness, per) + 0.05 * (per in (100, 10_000)))
    if misfit[written] < (shapes.FAILS if ages > 4 else 2) or (
        np.isfinite(misfit[written]) and misfit[best] > shapes.FITS
    ):
        return written, ""
    if misfit[best] > 2 * shapes.FAILS:
        return written, ""
    if (
        not stated
        and misfit[1000] < shapes.FITS
        and vocabulary.PER_THOUSAND_AT_INE.search(plain(" ".join(first.words)))
    ):
        return 1000, ""
    is_clear = (
        ages >= _ENOUGH_AGES
        and misfit[best] < shapes.FITS
        and all(misfit[per] > shapes.FAILS for per in SCALES if per != best)
    )
    if stated and best == 1 and misfit[stated] > 2 and (ages >= _ENOUGH_AGES or first.sheet.separator == ""):
        notes.append(
            f"{first.sheet.place} says per {stated}, but its values are plain rates already, as in cells "
            "formatted as per cent."
        )
        return 1, ""
    if is_clear and not np.isfinite(misfit[written]):
        return best, ""
    at = _age_to_quote(first)
    says = f"the table says per {stated}, but " if stated else ""
    return best, (
        f"{first.sheet.place}: {says}{measure} is about {first.profile[at]:.4g} at age {first.ages[at]}, "
        "which looks like "
        f"{'a plain rate' if best == 1 else f'a rate per {best:,}'}. Per how many are the rates: 1, 100, 1000, "
        "10000 or 100000?"
    )


def _age_to_quote(field: Field) -> int:
    """The position of the age nearest to 65 that has a value."""
    return int(np.argmin(np.where(np.isfinite(field.profile), np.abs(field.ages - AGE), np.inf)))


def settle_q_span(tables: Tables, options: ReadOptions, notes: list[str]) -> None:
    """Some tables list one year's q for each age group. Read as the group's, it makes people live to 95."""
    grouped = [f for fields in tables for f in fields if f.measure in ("q", "p") and (f.widths > 1).sum() > 1]
    if options.q_covers == "year" and grouped:
        notes.append("q is for one year of each age group. The group's own is 1 - (1 - q) to the power of its width.")
    doubted = [f for f in grouped if f.measure == "q" and not f.is_confirmed and (f.ages >= 40).sum() > 3]
    doubted = [f for f in doubted if all(not p or p.first < _LAST_OBSERVED_YEAR for p in f.labels["period"].values)]
    if options.q_covers or not doubted:
        return
    gain = [
        shapes.oddness(f, "q", f.per or 1) - shapes.oddness(f, "one-year q", f.per or 1)
        for f in doubted
        if shapes.is_possible(f, "q", f.per or 1)
    ]
    if gain and np.median(gain) > 0.03:
        f = doubted[0]
        at = _age_to_quote(f)
        raise NeedsAnswer(
            f"{f.sheet.place}: q is about {f.profile[at] / (f.per or 1):.3g} for ages "
            f"{f.ages[at]}-{f.ages[at] + f.widths[at] - 1}, "
            "which is very low for the whole group. Is it for one year of age, or for the group?",
            "q_covers",
            "year",
        )


def plain_values(field: Field, options: ReadOptions, notes: list[str]) -> Floats:
    """Every cell of the field, checked against its bounds."""
    codes, distinct = field.sheet.coded
    local, used = pd.factorize(codes[field.rows, field.columns])
    measure = str(field.measure)

    def place(number: int) -> str:
        return field.place(int((local == number).argmax()))

    is_count = measure in AT_RISK | {"deaths", "lx"}
    values = parse_numbers(distinct[used], place, options.decimal, whole=is_count, usual=field.decimal)
    values = values / (field.per or 1) if measure in RATES else values
    heard = f"{plain(' '.join([*field.words, *field.layout.names]))} {field.context.words}"
    if is_count and measure != "lx" and vocabulary.IN_THOUSANDS.search(heard) and _is_in_thousands(field):
        values = values * 1000
        notes.append(f"{field.sheet.file}: {measure} is given in thousands, and was multiplied by 1,000.")
    if measure == "deaths" and any(str(cell).strip() in ("-", "–", "—") for cell in distinct[used][np.isnan(values)]):
        notes.append(f"{field.sheet.file}: a dash among the deaths is read as missing. If it means none, write 0.")
    if measure not in AT_RISK | RATES | {"deaths", "lx", "ax"}:
        return values[local]
    # R writes Inf for a rate with deaths but no exposure.
    values = np.where(np.isposinf(values) & (measure == "m"), np.nan, values)
    highest = {"q": 1 + Q_ROUNDING, "p": 1 + Q_ROUNDING, "m": _LARGEST_M}.get(measure, 1e15)
    if (bad := (values < 0) | (values > highest)).any():
        at = int(bad.argmax())
        rule = (
            "a probability must lie between 0 and 1"
            if measure in ("q", "p")
            else "it cannot be negative"
            if values[at] < 0
            else "that is too large"
        )
        raise DataError(f"{place(at)}: {measure} is {values[at]:g}, but {rule}.")
    return values[local]


def _is_in_thousands(field: Field) -> bool:
    """If some column's own header says so, the others are not."""
    own = vocabulary.IN_THOUSANDS.search(plain(" ".join(field.words)))
    return bool(own) or not any(vocabulary.IN_THOUSANDS.search(plain(name)) for name in field.layout.names)
