"""Row labels that are nested in one column: a sex, under it each age, and under each age its years.

Indentation is seldom kept, so a label's level is found from its kind and from the labels that follow it. A heading that
has values of its own is the total of the rows under it.
"""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mortality_core._util.arrays import Bools
from mortality_core.data.names import plain
from mortality_core.data.readers.cells import vocabulary
from mortality_core.data.readers.cells.labels import parse_age, parse_period, read_ages
from mortality_core.data.readers.cells.numbers import EMPTY, NUMBER
from mortality_core.data.readers.cells.sheet import Labels
from mortality_core.data.readers.layout.tables import Table

_AXES = ("age", "year", "sex")
_TOTAL = "Total"
_MOST_LEVELS = 8
_MOST_LABELS = 5000


@dataclass(frozen=True)
class Outline:
    """The levels in one `column`, from the outermost. Each is a role, and a label for each of the table's rows."""

    column: int
    levels: list[tuple[str, Labels]]


@dataclass
class _Line:
    """A row of an outline. `level` is 'age', 'year' or 'sex', or a name for a level of other labels."""

    row: int
    text: str
    indent: int
    has_values: bool
    level: str = ""


def outline_of(table: Table, columns_of_ages: set[int] | None = None) -> Outline | None:
    """Return the levels of a table's first column, unless plain headings over runs of ages explain all its rows."""
    sheet = table.sheet
    column = next(column for column in table.columns if (sheet.kinds[table.rows[:50], column] != EMPTY).any())
    columns_of_ages = set(table.age_scores()) if columns_of_ages is None else columns_of_ages
    has_other_ages = bool(columns_of_ages - {column})
    is_unbroken = table.rows[-1] - table.rows[0] < len(table.rows)
    texts = None if has_other_ages and is_unbroken else table.labels(column)
    if texts is None or len(texts.values) > _MOST_LABELS:
        return None
    headings = _headings(table)
    kinds = _kinds([*texts.values, *(line.text for line in headings)])
    if has_other_ages and not any(kinds[line.text] == "age" for line in headings):
        return None
    if len(headings) < 2 and len({kinds[text] for text in texts.values}) < 2 and not _is_indented(table, column):
        return None

    has_values = np.asarray((sheet.kinds[table.rows, column + 1 : table.columns.stop] >= NUMBER).any(1))
    lines = [
        _Line(row, texts.values[code], _indent(sheet.cells[row, column]), is_valued)
        for row, code, is_valued in zip(table.rows.tolist(), texts.codes.tolist(), has_values.tolist(), strict=True)
    ]
    lines = sorted([*lines, *headings], key=lambda line: line.row)
    innermost = _give_levels(lines, kinds)
    levels = _telling_levels(lines)
    if not _is_needed(lines, levels, innermost):
        return None
    is_in_table = np.isin([line.row for line in lines], table.rows)
    return Outline(
        column,
        [
            (level if level in _AXES else "population", _labels_of(level, lines, levels, is_in_table))
            for level in levels
        ],
    )


def _indent(cell: object) -> int:
    return len(cell) - len(cell.lstrip()) if isinstance(cell, str) else 0


def _is_indented(table: Table, column: int) -> bool:
    return len({_indent(cell) for cell in table.sheet.cells[table.rows[:50], column]}) > 1


def _headings(table: Table) -> list[_Line]:
    """Return the rows with a lone label, between the table's rows and just above them."""
    sheet, columns = table.sheet, table.columns
    top = max(int(table.rows[0]) - 2 * _MOST_LEVELS, 0)
    counts = (sheet.kinds[top : table.rows[-1], columns.start : columns.stop] != EMPTY).sum(1)
    # Under the header, a heading may have a unit or a remark beside it.
    is_under_header = np.arange(top, table.rows[-1]) > max(table.header_rows, default=table.rows[0])
    counts[is_under_header & (counts == 2) & (len(columns) > 2)] = 1
    for row in range(top, int(table.rows[0])):
        if counts[row - top] > 1 and row not in table.header_rows:
            counts[: row - top] = 0
    headings = []
    for row in np.setdiff1d(np.flatnonzero(counts == 1) + top, table.rows).tolist():
        text = next(filter(None, sheet.row(row, columns)), "")
        if text and not vocabulary.REMARK.match(text):
            headings.append(_Line(row, text, 0, has_values=False))
    return headings


def _kinds(texts: list[str]) -> dict[str, str]:
    """Return 'age', 'year' or 'sex' for each label that plainly is one, and '' for any other."""
    texts = list(dict.fromkeys(texts))
    ages, _ = read_ages([text for text in texts if not parse_period(text)])
    patterns = Counter(re.sub(r"\d+", "#", text) for text in ages)

    def kind(text: str) -> str:
        if parse_period(text):
            return "year"
        # 'Region 1' has a number too, but is not written as most of the ages are.
        is_usual = text in ages and patterns[re.sub(r"\d+", "#", text)] > max(len(ages) / 2, 4)
        if parse_age(text) or is_usual or (text in ages and ages[text].start > 50):
            return "age"
        is_sex = len(plain(text)) > 1 and vocabulary.SEXES.get(plain(text)) in ("male", "female")
        return "sex" if is_sex else ""

    return {text: kind(text) for text in texts}


def _give_levels(lines: list[_Line], kinds: dict[str, str]) -> str:
    """Give each line its level, and return the innermost. A label of no kind stands one level above the next line."""
    for line in lines:
        line.level = kinds[line.text]
    valued = Counter(line.level for line in lines if line.has_values)
    innermost = max(valued, key=lambda level: valued[level], default="")
    if not innermost:
        innermost = _give_levels_to_names([line for line in lines if line.has_values and not line.level])
    first_label = {line.level: line.text for line in reversed(lines)}
    for line, following in zip(lines, [*lines[1:], None], strict=True):
        if line.has_values and not line.level:
            # A total that closes a run of rows heads nothing, so the next label does not start its level again.
            is_heading = following and (not following.level or following.text == first_label[following.level])
            line.level = "" if is_heading else innermost
    for _ in range(_MOST_LEVELS):
        parents = _parents(lines)
        waiting = [(line, following) for line, following in pairwise(lines) if following.level and not line.level]
        for line, level in [(line, following.level) for line, following in waiting]:
            line.level = parents.get(level, f"above {level}")
    return innermost


def _give_levels_to_names(lines: list[_Line]) -> str:
    """Put names with values on one level, or on one for each indentation if the deepest stand under several others."""
    deepest = max((line.indent for line in lines), default=0)
    outer = Counter(line.text for line in lines if line.indent < deepest)
    inner = Counter(line.text for line in lines if line.indent == deepest)
    is_nested = bool(outer) and min(inner.values()) > max(outer.values())
    for line in lines:
        line.level = f"names at {line.indent if is_nested else deepest}"
    return f"names at {deepest}"


def _parents(lines: list[_Line]) -> dict[str, str]:
    """Return the level that stands directly above each level. It has fewer lines, or else comes first."""
    rank = {level: position for position, level in enumerate(_outermost_first(lines))}
    steps = Counter(
        (line.level, following.level) for line, following in pairwise(lines) if line.level and following.level
    )
    return {inner: outer for (outer, inner), _ in reversed(steps.most_common()) if rank[outer] < rank[inner]}


def _outermost_first(lines: list[_Line]) -> list[str]:
    counts = Counter(line.level for line in lines if line.level)
    return sorted(counts, key=lambda level: counts[level])


def _telling_levels(lines: list[_Line]) -> list[str]:
    """Return the levels that label rows, from the outermost. A lone line is a title, and a lone name tells nothing."""
    labels: dict[str, list[str]] = {}
    for line in lines:
        labels.setdefault(line.level, []).append(line.text)
    return [
        level for level in _outermost_first(lines) if len(labels[level] if level in _AXES else set(labels[level])) > 1
    ]


def _is_needed(lines: list[_Line], levels: list[str], innermost: str) -> bool:
    """Tell whether the levels say more than headings over blocks of rows do, which `context` reads."""
    if len(levels) < 2 or levels[-1] != innermost:
        return False
    if "age" in levels[:-1]:
        return len({line.text for line in lines if line.level == "age"}) > 2
    with_values = {line.level for line in lines if line.has_values}.intersection(levels[:-1])
    if with_values and (innermost != "age" or len(levels) > 2):
        return True
    counts = [sum(line.level == level for line in lines) for level in levels[:-1] if level not in _AXES]
    return len(counts) > 1 and counts[-1] >= 2 * counts[0]


def _labels_of(level: str, lines: list[_Line], levels: list[str], is_in_table: Bools) -> Labels:
    """Return each row's label on one level. A row that stands above that level is its total."""
    outer = set(levels[: levels.index(level)])
    labels = []
    current = _TOTAL
    for line in lines:
        if line.level == level:
            current = line.text
        elif line.level in outer:
            current = _TOTAL
        # A row such as 'All ages' has a level to itself, just above the one that it sums.
        is_sum = line.has_values and line.level not in levels and line.level.endswith(f"above {level}")
        labels.append(_TOTAL if is_sum else current)
    return Labels.of([label for label, is_row in zip(labels, is_in_table, strict=True) if is_row])
