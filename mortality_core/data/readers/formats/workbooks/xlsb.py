"""The scan of a sheet of an xlsb workbook. A record is its kind, its length and its body, as [MS-XLSB] lays down."""

import re
import struct

from mortality_core.data.readers.formats.workbooks import ERROR_OF_CODE, OTHER_ERROR, Scan
from mortality_core.data.readers.limits import check_table_size

_ROW = 0
_IS_HIDDEN = 0x10
_TEXT = 6
_ERRORS = (3, 11)
_FILLED_CELLS = range(2, 12)
# A cell's body begins with its column and its style.
_PLACE_AND_STYLE = 8
_BLANK = rb"\x01\x08.{8}"
_FILLED_ROW = re.compile(rb"(?:%s)*+[\x02-\x0b]" % _BLANK, re.DOTALL)
# Shown rows, blanks, and numbers and texts in the first 32 columns are most of a sheet. They are passed over in runs.
_PLAIN_CELL = rb"[\x02\x07]\x0c[\x00-\x1f]\0\0\0.{8}|\x05\x10[\x00-\x1f]\0\0\0.{12}|" + _BLANK
_SHOWN_ROW = rb"\0\x19(?P<row>...\0).{7}[\x00-\x0f\x20-\x2f\x40-\x4f\x60-\x6f].{13}(?=[\x02\x05\x07])"
# Excel puts a block of its own before each row.
_EXTENSION = rb"\x25\x06.{6}|\x80\x08\x02..|\x26\0"
_NEXT_RECORD = re.compile(
    rb"(?:(?:%s|%s)++|%s){0,500}" % (_PLAIN_CELL, _EXTENSION, _SHOWN_ROW)
    + rb"(?P<kind>[\x80-\xff]?+.)(?P<length>[\x80-\xff]{0,3}+.)",
    re.DOTALL,
)


def scan(name: str, sheet: bytes) -> Scan:
    """Put a text in each of a sheet's cells that holds an error. Refuse a sheet that reaches too far."""
    pieces = []
    done = row = last_row = last_column = hidden_rows = 0
    record = _NEXT_RECORD.match(sheet)
    while record:
        if record["row"]:
            (row,) = struct.unpack("<I", record["row"])
            last_row = max(last_row, row)
        kind = _number(record["kind"])
        start = record.end()
        end = start + _number(record["length"])
        if kind == _ROW:
            row, flags = struct.unpack_from("<I7xB", sheet, start)
            if _FILLED_ROW.match(sheet, end):
                last_row = max(last_row, row)
                hidden_rows += bool(flags & _IS_HIDDEN)
        elif kind in _FILLED_CELLS:
            last_row = max(last_row, row)
            last_column = max(last_column, *struct.unpack_from("<I", sheet, start))
        if kind in _ERRORS:
            text = ERROR_OF_CODE.get(sheet[start + _PLACE_AND_STYLE], OTHER_ERROR)
            body = sheet[start : start + _PLACE_AND_STYLE] + struct.pack("<I", len(text)) + text.encode("utf-16-le")
            pieces += [sheet[done : record.start("kind")], bytes([_TEXT, len(body)]), body]
            done = end
        if end > len(sheet):
            raise ValueError("a record is longer than the sheet")
        record = _NEXT_RECORD.match(sheet, end)
    check_table_size(name, last_row + 1, last_column + 1)
    return Scan(b"".join([*pieces, sheet[done:]]), hidden_rows, bool(pieces))


def _number(written: bytes) -> int:
    """Return a number that is written seven bits to a byte, the lowest first."""
    if len(written) == 1:
        return written[0]
    return sum((byte & 0x7F) << 7 * place for place, byte in enumerate(written))
