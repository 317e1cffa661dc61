"""The unit of each field, and its cells as plain rates and counts."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats, Ints
from mortality_core._util.errors import DataError
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.data.build import Q_ROUNDING
from mortality_core.data.evidence import AGE
from mortality_core.data.names import plain
from mortality_core.data.readers.answers import NeedsAnswer, ReadOptions
from mortality_core.data.readers.cells import measure_words
from mortality_core.data.readers.cells.numbers import TEXT, Cells, parse_numbers, text_of
from mortality_core.data.readers.choosing import first_known
from mortality_core.data.readers.layout.fields import Field
from mortality_core.data.readers.layout.roles import SCALES
from mortality_core.data.readers.meaning import logarithms, shapes
from mortality_core.data.readers.meaning.measures import AT_RISK, RATES, Tables, all_fields, short_key
from mortality_core.data.readers.meaning.q_or_m import LAST_OBSERVED_YEAR

_LARGEST_M = 1000
_ENOUGH_AGES = 8
_MOST_MARKS = 3

VALUES_UNSURE = FindingKind(
    "values-unsure",
    Severity.CAUTION,
    "Reading",
    "An unknown word among the numbers is read as a missing value, or negative values as logarithms.",
)


def settle_scales(tables: Tables, options: ReadOptions, notes: list[str]) -> None:
    """Give each q and m its `per`, or ask for it.

    Rates that stand together share a scale, so that a column of disabled lives goes with its neighbours.
    """
    proposal: dict[str, int] = {}
    questions = []
    for fields in tables:
        answer = options.for_table("per", fields[0].layout.table.keys)
        groups: dict[tuple[str, int | None], list[Field]] = {}
        for field in _rates(fields):
            if field.heads[0].per:
                field.per = field.heads[0].per
            # One answer for all tables does not undo what a table's own lx has shown.
            elif answer and not field.is_confirmed:
                field.per = answer
            if not field.per:
                stated = first_known(map(measure_words.unit_in, reversed(field.words))) or field.context.per
                groups.setdefault((str(field.measure), stated), []).append(field)
        for (measure, stated), group in groups.items():
            per, question = _scale(group, measure, stated, notes)
            if question:
                proposal[short_key(fields, tables)] = per
                questions.append(question)
            for field in group:
                field.per = per
    if questions:
        all_ask = len(proposal) == sum(bool(_rates(fields)) for fields in tables)
        raise NeedsAnswer(questions[0], "per", options.proposing("per", proposal, alone=all_ask))
    for field in _rates(all_fields(tables)):
        if field.per != 1:
            notes.append(f"{field.measure} is given per {field.per:,}, and was divided by that.")


def _rates(fields: list[Field]) -> list[Field]:
    return [field for field in fields if field.measure in ("q", "m")]


def _scale(fields: list[Field], measure: str, stated: int | None, notes: list[str]) -> tuple[int, str]:
    """Return the likeliest scale, and a question if it is no clear winner. `stated` is the one that the table names."""
    readings = ("q", "one-year q") if measure == "q" else ("m",)

    def median(score: Callable[[Field, str, int], float], per: int) -> float:
        return float(np.median([min(score(field, reading, per) for reading in readings) for field in fields]))

    misfit = {per: median(shapes.misfit, per) for per in SCALES}
    # Rates are seldom given per 100 or per 10,000.
    best = min(SCALES, key=lambda per: median(shapes.oddness, per) + (0.05 if per in (100, 10_000) else 0))
    written = stated or 1
    first = fields[0]
    age_count = int(np.isfinite(first.profile).sum())

    written_fits = misfit[written] < (shapes.FAILS if age_count > 4 else 2)
    written_is_possible = np.isfinite(misfit[written])
    if written_fits or (written_is_possible and misfit[best] > shapes.FITS) or misfit[best] > 2 * shapes.FAILS:
        return written, ""
    is_from_ine = measure_words.PER_THOUSAND_AT_INE.search(plain(" ".join(first.words)))
    if not stated and is_from_ine and misfit[1000] < shapes.FITS:
        return 1000, ""
    if stated and best == 1 and misfit[stated] > 2 and (age_count >= _ENOUGH_AGES or first.sheet.separator == ""):
        notes.append(
            f"{first.sheet.place} says per {stated}, but its values are plain rates already, as in cells "
            "formatted as per cent."
        )
        return 1, ""
    others_fail = all(misfit[per] > shapes.FAILS for per in SCALES if per != best)
    if age_count >= _ENOUGH_AGES and misfit[best] < shapes.FITS and others_fail and not written_is_possible:
        return best, ""

    at = _age_to_quote(first)
    says = f"the table says per {stated}, but " if stated else ""
    if not np.isfinite(first.profile[at]):
        return best, f"{first.sheet.place}: per how many are the rates: 1, 100, 1000, 10000 or 100000?"
    looks_like = "a plain rate" if best == 1 else f"a rate per {best:,}"
    return best, (
        f"{first.sheet.place}: {says}{measure} is about {first.profile[at]:.4g} at age {first.ages[at]}, "
        f"which looks like {looks_like}. Per how many are the rates: 1, 100, 1000, 10000 or 100000?"
    )


def _age_to_quote(field: Field) -> int:
    """Return the position of the age nearest to 65 that has a value."""
    return int(np.argmin(np.where(np.isfinite(field.profile), np.abs(field.ages - AGE), np.inf)))


def settle_q_span(tables: Tables, options: ReadOptions, notes: list[str]) -> None:
    """Ask whether an age group's q is for one year of age, if it is too low for the whole group.

    Some tables list one year's q for each age group. Read as the group's, it makes people live to 95.
    """
    grouped = [field for field in all_fields(tables) if field.measure in ("q", "p") and (field.widths > 1).sum() > 1]
    if options.q_covers == "year" and grouped:
        notes.append("q is for one year of each age group. The group's own is 1 - (1 - q) to the power of its width.")
    doubted = [
        field for field in grouped if field.measure == "q" and not field.is_confirmed and (field.ages >= 40).sum() > 3
    ]
    doubted = [field for field in doubted if not _is_projected(field)]
    if options.q_covers or not doubted:
        return
    gain = [
        shapes.oddness(field, "q", field.per or 1) - shapes.oddness(field, "one-year q", field.per or 1)
        for field in doubted
        if shapes.is_possible(field, "q", field.per or 1)
    ]
    if gain and np.median(gain) > 0.03:
        field = doubted[0]
        at = _age_to_quote(field)
        raise NeedsAnswer(
            f"{field.sheet.place}: q is about {field.profile[at] / (field.per or 1):.3g} for ages "
            f"{field.ages[at]}-{field.ages[at] + field.widths[at] - 1}, "
            "which is very low for the whole group. Is it for one year of age, or for the group?",
            "q_covers",
            "year",
        )


def _is_projected(field: Field) -> bool:
    """Tell whether the rates are projected, and so may be as low as a fifth of today's."""
    return any(period and period.first >= LAST_OBSERVED_YEAR for period in field.labels["period"].values)


def plain_values(field: Field, options: ReadOptions, notes: list[str]) -> Floats:
    """Return every cell of the field as a plain rate or count, checked against its bounds."""
    codes, distinct = field.sheet.coded
    # Each distinct content is read once.
    content_of_cell, used = pd.factorize(codes[field.rows, field.columns])
    measure = str(field.measure)

    def place(number: int) -> str:
        return field.place(int((content_of_cell == number).argmax()))

    contents = _without_marks(distinct[used], content_of_cell, field, notes)
    is_count = measure in AT_RISK | {"deaths", "lx"}
    # Rates per 100,000 run into the thousands, as counts do.
    may_have_thousands = is_count or ((field.per or 1) >= 10_000 and shapes.is_whole(field))
    values = parse_numbers(contents, place, options.decimal, whole=may_have_thousands, usual=field.decimal)
    if field.logs:
        values = logarithms.undone(values, field.logs)
        reading = f"{field.sheet.file}: its negative values are read as the {field.logs} of {measure}."
        notes.append(reading if logarithms.NAMED.search(field.heard) else VALUES_UNSURE.found(reading))
    if measure in RATES:
        values = values / (field.per or 1)
    heard = f"{plain(' '.join([*field.words, *field.layout.names]))} {field.context.words}"
    if is_count and measure != "lx" and measure_words.IN_THOUSANDS.search(heard) and _is_in_thousands(field):
        values = values * 1000
        notes.append(f"{field.sheet.file}: {measure} is given in thousands, and was multiplied by 1,000.")
    if measure == "deaths" and any(str(cell).strip() in ("-", "–", "—") for cell in distinct[used][np.isnan(values)]):
        notes.append(f"{field.sheet.file}: a dash among the deaths is read as missing. If it means none, write 0.")
    if measure not in AT_RISK | RATES | {"deaths", "lx", "ax"}:
        return values[content_of_cell]
    # R writes Inf for a rate with deaths but no exposure.
    values = np.where(np.isposinf(values) & (measure == "m"), np.nan, values)
    highest = {"q": 1 + Q_ROUNDING, "p": 1 + Q_ROUNDING, "m": _LARGEST_M}.get(measure, 1e15)
    is_impossible = (values < 0) | (values > highest)
    if is_impossible.any():
        at = int(is_impossible.argmax())
        if measure in ("q", "p"):
            rule = "a probability must lie between 0 and 1"
        elif values[at] < 0:
            rule = "it cannot be negative"
        else:
            rule = "that is too large"
        raise DataError(f"{place(at)}: {measure} is {values[at]:g}, but {rule}.")
    return values[content_of_cell]


def _without_marks(contents: Cells, content_of_cell: Ints, field: Field, notes: list[str]) -> Cells:
    """Return a field's distinct contents, less the short words that stand for a missing value in any language.

    Such a word is written again and again in its sheet. One that stands once is a typing error.
    """
    sheet = field.sheet
    words = np.flatnonzero(sheet.kinds[field.rows, field.columns] == TEXT)
    numbers, firsts = np.unique(content_of_cell[words], return_index=True)
    contents = contents.copy()
    codes, _ = sheet.coded
    for number, cell in zip(numbers[:_MOST_MARKS], words[firsts], strict=False):
        text = text_of(contents[number])
        is_repeated = (codes[field.layout.table.rows] == codes[field.rows[cell], field.columns[cell]]).sum() > 1
        if is_repeated and re.fullmatch(r"\D{1,16}", text):
            contents[number] = ""
            notes.append(VALUES_UNSURE.found(f"{sheet.file}: '{text}' in place of a number is read as missing."))
    return contents


def _is_in_thousands(field: Field) -> bool:
    """Tell whether a table's 'thousands' are meant for this field. If one column's header has them, others' are not."""
    if measure_words.IN_THOUSANDS.search(plain(" ".join(field.words))):
        return True
    return not any(measure_words.IN_THOUSANDS.search(plain(name)) for name in field.layout.names)
