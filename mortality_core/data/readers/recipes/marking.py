"""What the grid on the Data page needs from the reader: its guess as marks, and the rows worth showing."""

from typing import Any

import numpy as np

from mortality_core.data.evidence import AGE
from mortality_core.data.readers.cells.labels import parse_age
from mortality_core.data.readers.cells.sheet import Sheet, address, column_letters
from mortality_core.data.readers.layout.columns import Layout
from mortality_core.data.readers.layout.fields import Field
from mortality_core.data.readers.layout.headers import sexes_in
from mortality_core.data.readers.layout.tables import find_tables
from mortality_core.data.readers.recipes import outlines
from mortality_core.data.readers.recipes.marks import MARK_ROLES

_FIRST_ROWS = 3
_LAST_ROWS = 3
_SHORT_SHEET = 30
_TABLES_SHOWN = 4
_HEAD_ROWS = 300


def guessed_marks(layouts: list[tuple[Layout, list[Field]]]) -> list[tuple[Sheet, dict[str, Any]]]:
    """Return the reading as a recipe's marks, for a user to see and correct.

    If no values are known, any numbers may be.
    """
    used = [
        (layout, [field for field in fields if field.measure in (*MARK_ROLES, "headcount")])
        for layout, fields in layouts
    ]
    if not any(fields for _, fields in used):
        used = [(layout, [field for field in fields if field.measure is None]) for layout, fields in layouts]
    shown = [pair for pair in used if pair[1]] or used
    return [(layout.table.sheet, mark) for layout, fields in shown for mark in _marks_of(layout, fields)]


def _marks_of(layout: Layout, fields: list[Field]) -> list[dict[str, Any]]:
    table = layout.table
    first_row, last_row = int(table.rows[0]), int(table.rows[-1])
    # A table at the foot of its sheet may be longer in the next file.
    end = "" if last_row == len(table.sheet.cells) - 1 else str(last_row + 1)

    def down(first: int, last: int) -> str:
        return f"{address(first_row, first)}:{column_letters(last)}{end}"

    def named(role: str) -> str:
        return "birth-year" if role == "year" and layout.by_birth else role

    marks = [{"cells": down(column, column), "role": named(role)} for column, role in layout.label_columns.items()]
    runs = _value_runs(layout, fields)
    if not runs:
        return marks
    left, right = runs[0][0], runs[-1][1]
    for row, axis in layout.axis_rows.items():
        marks.append({"cells": f"{address(row, left)}:{address(row, right)}", "role": named(axis)})
    return marks + [{"cells": down(first, last)} | about for first, last, about in runs]


def _value_runs(layout: Layout, fields: list[Field]) -> list[tuple[int, int, dict[str, Any]]]:
    """Return the first column, the last column and the meaning of each run of like columns.

    Names, and a sex that all the headers give, are left to the headers, which may say otherwise in the next file.
    """
    sexes = {field.sex for field in fields}
    is_one_sex_heard = len(sexes) == 1 and sexes == set(sexes_in([field.words for field in fields]))

    def meaning(field: Field) -> dict[str, Any]:
        if "measure" in layout.down:
            return {"role": "value"}
        role = {None: "value", "headcount": "exposure"}.get(field.measure, field.measure)
        about = {
            "role": role,
            "sex": None if is_one_sex_heard else field.sex,
            "per": field.per if field.per != 1 else None,
        }
        return {key: value for key, value in about.items() if value}

    columns = sorted({head.position: meaning(field) for field in fields for head in field.heads}.items())
    runs: list[tuple[int, int, dict[str, Any]]] = []
    for position, about in columns:
        if runs and runs[-1][1:] == (position - 1, about):
            runs[-1] = (runs[-1][0], position, about)
        else:
            runs.append((position, position, about))
    return runs


def telling_rows(sheet: Sheet, layouts: list[Layout]) -> list[int]:
    """Return the rows worth showing: the head of each table, its rows about age 65, and the foot of the sheet.

    The first rows alone would not do, since they are often all zeros.
    """
    height = len(sheet.cells)
    if height <= _SHORT_SHEET:
        return list(range(height))
    rows = {*range(_FIRST_ROWS if layouts else _SHORT_SHEET // 2), *range(height - _LAST_ROWS, height)}
    for layout in layouts[:_TABLES_SHOWN]:
        table = layout.table
        rows |= {*table.header_rows, *range(table.rows[0] - 1, table.rows[0] + _FIRST_ROWS), table.rows[-1]}
        rows |= set(_rows_about_65(layout))
    return sorted(int(row) for row in rows if 0 <= row < height)


def _rows_about_65(layout: Layout) -> range:
    """Return the first row with the highest age from 61 to 65, and the row on either side of it."""
    if "age" not in layout.down:
        return range(0)
    ages = layout.down["age"].map(parse_age)
    near = np.flatnonzero(ages.where(lambda age: age and AGE - 4 <= age.start <= AGE))[:500]
    if not len(near):
        return range(0)
    row = layout.table.rows[max(near, key=lambda position: ages.values[ages.codes[position]])]
    return range(row - 1, row + 2)


def cell_texts(sheet: Sheet, rows: list[int], columns: range) -> list[list[str]]:
    return [[text[:120] for text in sheet.row(row, columns)] for row in rows]


def layout_of(sheets: list[Sheet]) -> str:
    """Return the signature of the largest sheet, by which the recipe of an earlier file is found."""
    sheet = max(sheets, key=lambda sheet: sheet.cells.size)
    head = Sheet(sheet.file, sheet.name, sheet.cells[:_HEAD_ROWS], sheet.separator)
    return outlines.layout_signature(head, find_tables(head))
