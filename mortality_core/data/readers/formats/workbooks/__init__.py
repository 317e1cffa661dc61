"""What python-calamine does not tell of a workbook, found by a short scan of each format.

The library gives an error value, and a formula with no saved value, as an empty cell. In the zipped formats the scan
turns those cells into text before the library reads them; in xls it gives their places. The scans also refuse a sheet
with a stray value in a far corner, for which the library would allocate every cell up to it.
"""

from dataclasses import dataclass, field

# How the binary formats, xls and xlsb, store an error.
ERROR_OF_CODE = {
    0x00: "#NULL!",
    0x07: "#DIV/0!",
    0x0F: "#VALUE!",
    0x17: "#REF!",
    0x1D: "#NAME?",
    0x24: "#NUM!",
    0x2A: "#N/A",
}
OTHER_ERROR = "#ERROR!"


@dataclass
class Scan:
    """A workbook or a part of one, as the library is to read it, and what was found in it.

    `hidden_rows` counts those that hold something. `errors` has the row, the column and the text of those errors that
    `content` does not give as text, by the number of their sheet.
    """

    content: bytes
    hidden_rows: int = 0
    has_errors: bool = False
    errors: dict[int, list[tuple[int, int, str]]] = field(default_factory=dict)
