"""Finding the header of a sheet, which may stand under a title or be missing."""

import re

import numpy as np
import pandas as pd

from mortality_core.data.readers.sheet import Sheet
from mortality_core.rows.columns import Column, Listing
from mortality_core.rows.vocabulary import role_named

_ROWS_SEARCHED = 40
_LONGEST_NAME = 60
_STARTS_AS_A_NUMBER = re.compile(r"[-+]?[.,]?\d")


def listing_of_sheet(sheet: Sheet) -> Listing:
    """Return a sheet's rows as columns under its header. Without a header the columns have no names."""
    row, is_header = _top_row(sheet)
    width = sheet.cells.shape[1]
    names = sheet.row(row, range(width)) if is_header else [""] * width
    start = row + 1 if is_header else row
    columns = [
        Column.of(name, position + 1, pd.Series(sheet.cells[start:, position], dtype=object))
        for position, name in enumerate(names)
    ]
    return Listing(sheet.place, start + 1, columns, sheet)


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
