"""Finding the header of a sheet, which may stand under a title or be missing."""

import re

import numpy as np
import pandas as pd

from mortality_core.data.readers.cells.error_cells import is_error_cell
from mortality_core.data.readers.cells.sheet import Sheet
from mortality_core.rows.columns import Column, Listing
from mortality_core.rows.vocabulary import role_named

_ROWS_SEARCHED = 40
_LONGEST_NAME = 60
# A number or a date, which may start with a currency or the name of a month.
_STARTS_AS_A_NUMBER = re.compile(r"[-+]?[€$£]?[.,]?\d|[^\W\d]{3,9}\.? \d\d?,? \d{4}")


def listing_of_sheet(sheet: Sheet) -> Listing:
    """Return a sheet's rows as columns under its header. Without a header the columns have no names."""
    row, is_header = _top_row(sheet)
    width = sheet.cells.shape[1]
    names = sheet.row(row, range(width)) if is_header else [""] * width
    units = _units_under(sheet, row) if _roles_named_in(names) >= 2 else []
    start = row + is_header + bool(units)
    columns = [
        Column.of(name, position + 1, pd.Series(sheet.cells[start:, position], dtype=object))
        for position, name in enumerate(names)
    ]
    for column, unit in zip(columns, units, strict=False):
        column.unit = unit
    return Listing(sheet.place, start + 1, columns, sheet)


def _units_under(sheet: Sheet, header_row: int) -> list[str]:
    """Return the row under the header if it gives units, such as $, years or (M/F), and otherwise nothing.

    Such a row has no digit, and each of its cells stands above numbers or dates, is in brackets, or lists choices.
    """
    height, width = sheet.cells.shape
    rows = [sheet.row(row, range(width)) for row in range(header_row + 1, min(header_row + _ROWS_SEARCHED, height))]
    if len(rows) < 2 or not any(rows[0]):
        return []
    for unit, *below in zip(*rows, strict=True):
        is_above_digits = any(re.match(r"\W{0,2}\d", text) for text in below)
        could_be_a_unit = is_above_digits or re.search(r"^[(\[]|/", unit)
        if unit and (re.search(r"\d", unit) or is_error_cell(unit) or not could_be_a_unit):
            return []
    return rows[0]


def _top_row(sheet: Sheet) -> tuple[int, bool]:
    """Return the position of the table's top row, and whether that row is a header.

    The header is the row that names the most roles. If none names two, it is the last full row above the first full
    row of numbers.
    """
    height, width = sheet.cells.shape
    rows = [sheet.row(position, range(width)) for position in range(min(_ROWS_SEARCHED, height))]
    filled = np.array([sum(map(bool, row)) for row in rows])
    numeric = np.array([sum(bool(_STARTS_AS_A_NUMBER.match(text)) for text in row) for row in rows])
    roles = np.array([_roles_named_in(row) for row in rows])
    # A few numbers count against a row, and many rule it out.
    score = np.select([numeric == 0, numeric < filled / 3], [roles, roles - 2], 0)
    if score.max() >= 2:
        return int(score.argmax()), True
    is_full = filled >= 0.6 * filled.max()
    first_of_numbers = int((is_full & (numeric >= 2)).argmax())
    full_above = np.flatnonzero(is_full[:first_of_numbers])
    if len(full_above):
        return int(full_above[-1]), True
    return first_of_numbers, False


def _roles_named_in(row: list[str]) -> int:
    roles = {role_named(text) for text in row if len(text) < _LONGEST_NAME}
    return len(roles - {None, "ignore"})
