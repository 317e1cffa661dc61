"""The columns that say by their name or their labels that they split the deaths: months, weeks, quarters and causes."""

import re
from dataclasses import replace

import numpy as np

from mortality_core._util.arrays import Floats
from mortality_core.data.names import plain
from mortality_core.data.readers.cells import vocabulary
from mortality_core.data.readers.cells.labels import Age, Period, parse_period, read_ages, read_periods
from mortality_core.data.readers.cells.sheet import Labels
from mortality_core.data.readers.cells.year_parts import IN_A_YEAR, TRIANGLE, dated_parts, year_parts
from mortality_core.data.readers.layout.column import Column, is_crossed

_MOST_LABELS = 5000
_DATED_NUMBER = re.compile(r"(19|20)\d\d[.,]?\d\d")


def parts_among(columns: list[Column], ages: Labels | None) -> dict[Column, Column]:
    """Return the parts in each column that has them. One with labels such as '2019-03' is left with the years."""
    parts = {}
    for column in columns:
        part = None
        if _counts_over_repeated_values(column, columns):
            part = _as_part(replace(column, answer="part"))
        elif _may_hold_parts(column):
            part = _split_off_years(column, ages) or (None if column.answer == "year" else _as_part(column))
        if part:
            parts[column] = part
    return parts


def _counts_over_repeated_values(column: Column, columns: list[Column]) -> bool:
    """Tell whether an unnamed column counts the months or weeks, while another gives each large number that often."""
    if column.answer or column.named_role or column.count not in (12, 52) or not column.texts:
        return False
    if set(column.texts.values) != {str(number) for number in range(1, column.count + 1)}:
        return False

    def is_repeated(other: Column) -> bool:
        assert other.texts
        is_large = other.share(lambda text: len(text) > 3 and not parse_period(text)) > 0.7
        return is_large and not (np.bincount(other.texts.codes) % column.count).any()

    return any(is_repeated(other) for other in columns if other.numeric and other.count > 3 and not other.named_role)


def _may_hold_parts(column: Column) -> bool:
    if not column.texts or not 1 < column.count <= _MOST_LABELS:
        return False
    if column.answer:
        return column.answer in ("part", "year")
    if column.numeric and plain(column.name) not in vocabulary.YEAR_PARTS and column.named_role != "part":
        is_dated = all(map(_DATED_NUMBER.fullmatch, column.texts.values[:20]))
        return is_dated and not vocabulary.measure_in(column.name)
    return column.named_role in (None, "part", "year")


def _split_off_years(column: Column, ages: Labels | None) -> Column | None:
    """Make a column of dated parts one of years, and return the parts. A bare year among them is its total."""
    assert column.texts
    texts = column.texts
    dated = dated_parts(texts.values)
    if len(dated) <= column.count / 2 or not is_crossed(column, ages):
        return None
    kind = _kind(next(iter(dated.values()))[1])
    column.texts = texts.map(lambda text: str(dated[text][0]) if text in dated else text).merged()
    column.named_role, column.numeric = "year", False
    return Column(None, column.name, texts.map(lambda text: dated[text][1] if text in dated else f"{kind} total"))


def _kind(part: str) -> str:
    return part.split()[0]


def _as_part(column: Column) -> Column | None:
    """Return a column of months, quarters, weeks or causes with the labels that `part_sums` knows, or else None."""
    assert column.texts
    name = column.name
    if column.answer and plain(name) not in vocabulary.YEAR_PARTS:
        number_count = sum(text.isdecimal() for text in column.texts.values)
        name = {12: "month", 52: "week", 53: "week"}.get(number_count, name)
    if re.search("triangle|lexis", plain(name)):
        return replace(column, texts=column.texts.map(lambda text: f"{TRIANGLE} {text}"))
    of_year = year_parts(column.texts.values, name)
    if len(of_year) > column.count / 2:
        kind = _kind(next(iter(of_year.values())))
        return replace(column, texts=column.texts.map(lambda text: of_year.get(text, f"{kind} {text or 'total'}")))
    is_named = column.named_role == "part" or (plain(name) in vocabulary.YEAR_PARTS and not column.numeric)
    return replace(column) if column.answer or is_named else None


def triangles_among(columns: list[Column], roles: dict[str, Column]) -> Column | None:
    """Return the column of years of birth that halves each year and age, with its Lexis triangles as its labels."""
    years, ages = (roles[role].texts if role in roles else None for role in ("year", "age"))
    births = [column for column in columns if column.named_role in (None, "birth-year") and 2 < column.count < 500]
    births = [column for column in births if column.share(parse_period) > 0.9]
    if not (years and ages and births):
        return None

    def numbers(texts: Labels, read: dict[str, Period] | dict[str, Age]) -> Floats:
        return np.array([read[text][0] if text in read else np.nan for text in texts.values])[texts.codes]

    latest_birth = numbers(years, read_periods(years.values)) - numbers(ages, read_ages(ages.values)[0])
    for column in births:
        assert column.texts
        earlier = latest_birth - numbers(column.texts, read_periods(column.texts.values))
        if min(np.mean(earlier == 0), np.mean(earlier == 1)) > 0.4:
            # An open age group may have further years of birth, or none.
            offsets, codes = np.unique(np.nan_to_num(earlier, nan=-1).astype(int), return_inverse=True)
            column.texts = Labels(codes, [f"{TRIANGLE} {offset + 1}" for offset in offsets])
            return column
    return None


def joined_parts(parts: list[Column]) -> Labels:
    """Return the label of each row's part. Its finest part of the year comes first, and coarser ones add nothing."""
    by_kind: dict[str, list[Labels]] = {}
    for texts in (part.texts for part in parts if part.texts):
        kinds = {text.partition(" ")[0] for text in texts.values}
        kind = kinds.pop() if len(kinds) == 1 and kinds <= IN_A_YEAR.keys() else "other"
        by_kind.setdefault(kind, []).append(texts)
    of_year = [by_kind[kind][0] for kind in IN_A_YEAR if kind in by_kind][:1]
    others = [Labels.joined(by_kind["other"])] if "other" in by_kind else []
    first, *second = [*of_year, *others]
    return (first.beside(second[0]).map(" | ".join) if second else first).merged()
