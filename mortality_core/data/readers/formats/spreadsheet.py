"""Workbooks: xlsx, xlsm, xlsb, xls and ods. python-calamine reads them, and `workbooks` finds what it leaves out."""

import io
import zipfile
from typing import Any

from mortality_core.data.readers.formats.workbooks import ods, xls, xlsb, xlsx
from mortality_core.data.readers.sheet import Sheet, sheet_from_rows

# Large parts that need not be unpacked.
_WITHOUT_CELLS = ("xl/media/", "xl/pivotCache/", "xl/calcChain", "xl/externalLinks/", "xl/embeddings/", "Pictures/")


def read_workbook(name: str, content: bytes) -> list[Sheet]:
    """Return a workbook's sheets. A cell with an error, or with a formula that has no value, holds a text."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    is_zipped = content.startswith(b"PK")
    book = CalamineWorkbook.from_filelike(io.BytesIO(_with_errors_as_text(name, content) if is_zipped else content))
    tabs = book.sheets_metadata
    grids = [book.get_sheet_by_name(tab.name).to_python(skip_empty_area=False) for tab in tabs]
    if not is_zipped:
        for sheet, row, column, text in xls.error_cells(content):
            _fill(grids[sheet], row, column, text)
    return [
        sheet_from_rows(name, tab.name, rows, hidden=tab.visible != SheetVisibleEnum.Visible)
        for tab, rows in zip(tabs, grids, strict=True)
    ]


def _fill(rows: list[list[Any]], row: int, column: int, text: str) -> None:
    """Put a text into a cell that is empty, or that lies beyond the others."""
    rows.extend([] for _ in range(row + 1 - len(rows)))
    rows[row].extend([""] * (column + 1 - len(rows[row])))
    if rows[row][column] == "":
        rows[row][column] = text


def _with_errors_as_text(name: str, content: bytes) -> bytes:
    """Return a zipped workbook with its sheets scanned. It is left unpacked, so that the library need not do that."""
    scanned = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as archive, zipfile.ZipFile(scanned, "w") as copy:
        paths = [path for path in dict.fromkeys(archive.namelist()) if not path.startswith(_WITHOUT_CELLS)]
        settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in paths else b""
        for path in paths:
            part = archive.read(path)
            if path == "content.xml":
                part = ods.with_errors_as_text(part)
            elif path.startswith("xl/worksheets/sheet") and path.endswith(".bin"):
                part = xlsb.with_errors_as_text(name, part)
            elif b"worksheet" in part[:2000]:
                xlsx.check_extent(name, part)
                part = xlsx.with_errors_as_text(part, is_awaiting_calculation=xlsx.awaits_calculation(settings))
            copy.writestr(path, part)
    return scanned.getvalue()
