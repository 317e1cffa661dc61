"""Workbooks: xlsx, xlsm, xlsb, xls and ods. python-calamine reads them, and `workbooks` finds what it leaves out."""

import io
import zipfile
from typing import Any

from mortality_core._util.errors import counted
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.data.readers.cells.error_cells import UNCALCULATED
from mortality_core.data.readers.cells.sheet import Sheet, sheet_from_rows
from mortality_core.data.readers.formats.workbooks import Scan, ods, xls, xlsb, xlsx

# Large parts that need not be unpacked.
_WITHOUT_CELLS = ("xl/media/", "xl/pivotCache/", "xl/calcChain", "xl/externalLinks/", "xl/embeddings/", "Pictures/")

HIDDEN_ROWS = FindingKind(
    "hidden-rows", Severity.NOTE, "Reading", "Rows of a workbook are hidden or filtered, which does not leave them out."
)
UNCALCULATED_FORMULAS = FindingKind(
    "uncalculated-formulas", Severity.NOTE, "Reading", "A workbook has formulas whose values were never saved."
)


def read_workbook(name: str, content: bytes, notes: list[str], *, is_personal: bool) -> list[Sheet]:
    """Return a workbook's sheets. A cell with an error, or with a formula that has no value, holds a text.

    Hidden rows are noted only in a list of lives, where they change the totals.
    """
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    scan = _scan_of_zip(name, content) if content.startswith(b"PK") else xls.scan(name, content)
    book = CalamineWorkbook.from_filelike(io.BytesIO(scan.content))
    sheets = []
    uncalculated = 0
    for number, tab in enumerate(book.sheets_metadata):
        rows = book.get_sheet_by_name(tab.name).to_python(skip_empty_area=False)
        for row, column, text in scan.errors.get(number, ()):
            _fill(rows, row, column, text)
        is_hidden = tab.visible != SheetVisibleEnum.Visible
        if scan.has_errors and not is_hidden:
            uncalculated += sum(row.count(UNCALCULATED) for row in rows)
        sheets.append(sheet_from_rows(name, tab.name, rows, hidden=is_hidden))
    if uncalculated:
        fault = f"{name} has {counted(uncalculated, 'formula')} with no saved value, read as {UNCALCULATED}"
        notes.append(UNCALCULATED_FORMULAS.found(f"{fault} Open it in a spreadsheet program, and save it again."))
    if scan.hidden_rows and is_personal:
        hidden = f"{name} has {counted(scan.hidden_rows, 'hidden or filtered row')}."
        notes.append(HIDDEN_ROWS.found(f"{hidden} Hiding a row does not leave it out: delete it, if that was meant."))
    return sheets


def _fill(rows: list[list[Any]], row: int, column: int, text: str) -> None:
    """Put a text into a cell that is empty, or that lies beyond the others."""
    rows.extend([] for _ in range(row + 1 - len(rows)))
    rows[row].extend([""] * (column + 1 - len(rows[row])))
    if rows[row][column] == "":
        rows[row][column] = text


def _scan_of_zip(name: str, content: bytes) -> Scan:
    """Scan each part of a zipped workbook. They are left unpacked, so that the library need not unpack them again."""
    file = io.BytesIO()
    hidden_rows = 0
    has_errors = False
    with zipfile.ZipFile(io.BytesIO(content)) as archive, zipfile.ZipFile(file, "w") as copy:
        paths = [path for path in dict.fromkeys(archive.namelist()) if not path.startswith(_WITHOUT_CELLS)]
        settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in paths else b""
        for path in paths:
            part = archive.read(path)
            if path == "content.xml":
                scan = ods.scan(name, part)
            elif path.startswith("xl/worksheets/sheet") and path.endswith(".bin"):
                scan = xlsb.scan(name, part)
            elif b"worksheet" in part[:2000] or path.startswith("xl/worksheets/"):
                scan = xlsx.scan(name, part, settings)
            else:
                scan = Scan(part)
            copy.writestr(path, scan.content)
            hidden_rows += scan.hidden_rows
            has_errors |= scan.has_errors
    return Scan(file.getvalue(), hidden_rows, has_errors)
