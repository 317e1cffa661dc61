"""The scan of an xls workbook. A record is its kind, its length and its body, as [MS-XLS] lays down."""

import io
import re
import struct
from bisect import bisect_right

from mortality_core.data.readers.cells.error_cells import UNCALCULATED
from mortality_core.data.readers.formats.workbooks import ERROR_OF_CODE, OTHER_ERROR, Scan

_SHEET = 0x85
_END = 0x0A
# Each record gives a row, a column and a style, and then its value.
_TYPED_ERROR = re.compile(rb"\x05\x02\x08\x00(...\x00)..(.)\x01", re.DOTALL)
_FORMULA_ERROR = re.compile(rb"\x06\x00..(...\x00)..\x02.(.)...\xff\xff", re.DOTALL)
# A row gives the columns between which its cells lie. One bit of its thirteenth byte hides it.
_HIDDEN_ROW = re.compile(rb"\x08\x02\x10\x00..(..)(..).{6}[\x20-\x3f\x60-\x7f\xa0-\xbf\xe0-\xff]", re.DOTALL)
_FORMULA_OF_NO_TEXT = re.compile(rb"\x06\x00..(...\x00)..\x03().....\xff\xff", re.DOTALL)


def scan(name: str, content: bytes) -> Scan:
    """Find the place and the text of each error, and of each formula with no value."""
    import olefile

    patterns = [_TYPED_ERROR, _FORMULA_ERROR]
    with olefile.OleFileIO(io.BytesIO(content)) as file:
        records = file.openstream("Workbook" if file.exists("Workbook") else "Book").read()
        # A program that cannot work out formulas gives each an empty text. Unlike a spreadsheet, it writes no summary.
        if not file.exists("\x05SummaryInformation"):
            patterns.append(_FORMULA_OF_NO_TEXT)
    starts = _sheet_starts(records)
    in_order = sorted(starts)
    errors: dict[int, list[tuple[int, int, str]]] = {}
    for pattern in patterns:
        for cell in pattern.finditer(records):
            sheets_begun = bisect_right(in_order, cell.start())
            if sheets_begun:
                row, column = struct.unpack("<HH", cell[1])
                text = ERROR_OF_CODE.get(cell[2][0], OTHER_ERROR) if cell[2] else UNCALCULATED
                errors.setdefault(starts.index(in_order[sheets_begun - 1]), []).append((row, column, text))
    hidden_rows = sum(first != past_last for first, past_last in _HIDDEN_ROW.findall(records))
    return Scan(content, hidden_rows, bool(errors), errors)


def _sheet_starts(records: bytes) -> list[int]:
    """Return where each sheet's records begin, in the order of the tabs."""
    starts = []
    at = 0
    kind = None
    while kind != _END:
        kind, length = struct.unpack_from("<HH", records, at)
        if kind == _SHEET:
            starts.append(struct.unpack_from("<I", records, at + 4)[0])
        at += 4 + length
    return starts
