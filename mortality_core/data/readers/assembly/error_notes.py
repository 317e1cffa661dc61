"""The warnings of a spreadsheet's error cells among a table's values, which are read as missing."""

import numpy as np

from mortality_core._util.arrays import Ints
from mortality_core._util.errors import listing
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.data.readers.cells.error_cells import is_error_cell
from mortality_core.data.readers.cells.numbers import MISSING, NUMBER
from mortality_core.data.readers.cells.sheet import Sheet, address
from mortality_core.data.readers.meaning.measures import USED, Tables

# Excel's '#N/A' and its translations say only that there is no value.
_NOT_AVAILABLE = frozenset(
    {"#N/A", "#N/D", "#N/B", "#NV", "#I/T", "#Н/Д", "#SAKNAS", "#SAKNAS!", "#PUUTTUU", "#PUUTTUU!"}
)

ERROR_CELLS_IN_TABLE = FindingKind(
    "error-cells-in-table",
    Severity.CAUTION,
    "Reading",
    "A table has a spreadsheet's errors, such as #REF!, among its values or over them. Those values are missing.",
)
CELLS_NOT_AVAILABLE = FindingKind(
    "cells-not-available", Severity.NOTE, "Reading", "A table has #N/A among its values. They are missing."
)


def note_error_cells(tables: Tables, notes: list[str]) -> None:
    """Name the error cells among the values that are used, and those in a header over numbers."""
    for fields in tables:
        table = fields[0].layout.table
        sheet = table.sheet
        errors: dict[str, str] = {}
        for field in fields:
            if field.measure in USED | {"improvement"}:
                errors |= _errors_among(sheet, field.rows, field.columns)
        for row in fields[0].layout.axis_rows:
            columns = np.array([column for column in table.columns if table.share(column, NUMBER) > 0.5], dtype=int)
            errors |= _errors_among(sheet, np.full(len(columns), row), columns)
        absent = {cell: text for cell, text in errors.items() if text.upper() in _NOT_AVAILABLE}
        faulty = {cell: text for cell, text in errors.items() if cell not in absent}
        for kind, cells in ((ERROR_CELLS_IN_TABLE, faulty), (CELLS_NOT_AVAILABLE, absent)):
            if cells:
                places = listing((f"{text} in {cell}" for cell, text in cells.items()), 5)
                notes.append(kind.found(f"{sheet.place}: values are missing because of {places}."))


def _errors_among(sheet: Sheet, rows: Ints, columns: Ints) -> dict[str, str]:
    """Return the text of each error among these cells, by its address."""
    missing = np.flatnonzero(sheet.kinds[rows, columns] == MISSING)
    texts = sheet.texts(rows[missing], columns[missing])
    return {
        address(rows[missing[number]], columns[missing[number]]): texts.values[texts.codes[number]]
        for number in np.flatnonzero(texts.where(is_error_cell))
    }
