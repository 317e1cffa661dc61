"""What the grid on the Data page needs from the reader: our guess as marks, and the rows worth showing."""

import hashlib
import re
from itertools import groupby
from typing import Any

import numpy as np

from mortality_core.data.evidence import AGE
from mortality_core.data.readers.answers import MARK_ROLES
from mortality_core.data.readers.columns import Layout
from mortality_core.data.readers.fields import Field
from mortality_core.data.readers.labels import parse_age
from mortality_core.data.readers.numbers import MISSING, NUMBER, TEXT
from mortality_core.data.readers.sheet import Sheet, address, column_letters

_FIRST_ROWS, _LAST_ROWS, _SHORT_SHEET = 3, 3, 30
_TABLES_SHOWN = 4


def guessed_marks(layouts: list[tuple[Layout, list[Field]]]) -> list[tuple[Sheet, dict[str, Any]]]:
    """Our reading as a recipe's marks, for a user to see and correct. If no values are known, any numbers may be."""
    used = [(layout, [f for f in own if f.measure in (*MARK_ROLES, "headcount")]) for layout, own in layouts]
    if not any(own for _, own in used):
        used = [(layout, [f for f in own if f.measure is None]) for layout, own in layouts]
    shown = [pair for pair in used if pair[1]] or used
    return [(layout.table.sheet, mark) for layout, own in shown for mark in _marks_of(layout, own)]


def _marks_of(layout: Layout, fields: list[Field]) -> list[dict[str, Any]]:
    table = layout.table
    first_row, last_row = int(table.rows[0]), int(table.rows[-1])
    # A table at the foot of its sheet may be longer in the next file.
    end = "" if last_row == len(table.sheet.cells) - 1 else str(last_row + 1)

    def down(first: int, last: int) -> str:
        return f"{address(first_row, first)}:{column_letters(last)}{end}"

    def named(role: str) -> str:
        return "birth-year" if role == "year" and layout.by_birth else role

    marks = [{"cells": down(c, c), "role": named(role)} for c, role in layout.label_columns.items()]
    runs = _value_runs(layout, fields)
    for row, axis in layout.axis_rows.items() if runs else ():
        marks.append({"cells": f"{address(row, runs[0][0])}:{address(row, runs[-1][1])}", "role": named(axis)})
    return marks + [{"cells": down(first, last)} | about for first, last, about in runs]


def _value_runs(layout: Layout, fields: list[Field]) -> list[tuple[int, int, dict[str, Any]]]:
    """First column, last column and meaning of each run of like columns."""

    def meaning(f: Field) -> dict[str, Any]:
        if "measure" in layout.down:
            return {"role": "value"}
        role = {None: "value", "headcount": "exposure"}.get(f.measure, f.measure)
        about = {"role": role, "sex": f.sex, "population": f.name[:200], "per": f.per if f.per != 1 else None}
        return {key: value for key, value in about.items() if value}

    columns = sorted({head.position: meaning(f) for f in fields for head in f.heads}.items())
    runs = []
    for (_, about), run in groupby(enumerate(columns), lambda item: (item[1][0] - item[0], item[1][1])):
        positions = [position for _, (position, _) in run]
        runs.append((positions[0], positions[-1], about))
    return runs


def telling_rows(sheet: Sheet, layouts: list[Layout]) -> list[int]:
    """The head of each table, its rows about age 65, and the foot of the sheet. The first rows are often all zeros."""
    height = len(sheet.cells)
    if height <= _SHORT_SHEET:
        return list(range(height))
    rows = {*range(_FIRST_ROWS if layouts else _SHORT_SHEET // 2), *range(height - _LAST_ROWS, height)}
    for layout in layouts[:_TABLES_SHOWN]:
        table = layout.table
        rows |= {*table.header_rows, *range(table.rows[0] - 1, table.rows[0] + _FIRST_ROWS), table.rows[-1]}
        if ages := layout.down.get("age"):
            near = np.flatnonzero(ages.where(lambda text: (age := parse_age(text)) and AGE - 4 <= age.start <= AGE))
            starts = [parse_age(ages.values[code]) for code in ages.codes[near[:500]]]
            for at in near[:500][[start == max(filter(None, starts)) for start in starts]][:1]:
                rows |= set(range(table.rows[at] - 1, table.rows[at] + 2))
    return sorted(int(row) for row in rows if 0 <= row < height)


def cell_texts(sheet: Sheet, rows: list[int], columns: range) -> list[list[str]]:
    return [[text[:120] for text in sheet.row(row, columns)] for row in rows]


def layout_signature(sheets: list[Sheet]) -> str:
    """The same for files that differ only in their numbers, their years and their length."""
    sheet = max(sheets, key=lambda sheet: sheet.cells.size)
    corner = Sheet(sheet.file, sheet.name, sheet.cells[:40, :12])
    kinds = np.where(corner.kinds == MISSING, NUMBER, np.minimum(corner.kinds, NUMBER))
    has_numbers = (kinds == NUMBER).sum(1) > 1
    head = kinds[: int(has_numbers.argmax()) + 2]
    headers = np.flatnonzero((head == TEXT).sum(1) > np.maximum((head == NUMBER).sum(1), 1))
    words = [re.sub(r"\d", "", text) for row in headers[:1] for text in corner.row(row, range(12))]
    return hashlib.sha256(repr((head.tolist(), words)).encode()).hexdigest()[:16]
