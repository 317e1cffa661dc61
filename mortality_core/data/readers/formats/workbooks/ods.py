"""The scan of an ods workbook. An error is a cell whose value is empty or 0, and whose shown text is the error."""

import re

from mortality_core.data.readers.cells.error_cells import UNCALCULATED, is_error_cell
from mortality_core.data.readers.formats.workbooks import OTHER_ERROR, Scan
from mortality_core.data.readers.limits import check_table_size

# A cell with a formula or an error: its attributes, and what it shows.
_CELL = re.compile(
    rb"""<table:table-cell(?=[^<>]*(?:table:formula|"error"))((?:\s+[\w:-]+=(?:"[^"<]*"|'[^'<]*'))++)\s*"""
    rb"(?:/>|>((?:[^<]++|<(?!/?table:))*+)</table:table-cell>)"
)
_SHOWN = re.compile(rb"<text:p[^<>]*>(?:<text:span[^<>]*>)?([^<]*)")
_HAS_VALUE = re.compile(rb"office:(?:\w+-)?value=")
_HAS_ZERO = re.compile(rb"""office:(?:value=["']0["']|date-value=["']1899)""")
_REPEATED = re.compile(rb"""\stable:number-columns-repeated=["']\d+["']""")
_TYPED_AS_ERROR = re.compile(rb"""value-type=["']error["']""")

_HIDDEN = re.compile(
    rb'table:visibility="(?:collapse|filter)"[^<>]{0,200}+(?<!/)>((?:[^<]++|<(?!/?table:table-row))*+)'
)

_REPEATED_ROWS = re.compile(rb'number-rows-repeated="(\d{1,20})"')
_LONG_RUN = re.compile(rb'number-columns-repeated="(\d{2,20})"')
_FROM_A_LONG_RUN = re.compile(rb'number-columns-repeated="\d\d(?:[^<]++|<(?!/table:table-row))*+')


def scan(name: str, xml: bytes) -> Scan:
    """Put a text in each of a workbook's cells that holds an error, or a formula with no value."""
    if b"-repeated=" in xml:
        _check_extent(name, xml)
    may_have_errors = b"table:formula" in xml or b'"error"' in xml
    mended = _CELL.sub(_as_text, xml) if may_have_errors else xml
    hidden_rows = _HIDDEN.findall(xml) if b"table:visibility" in xml else []
    return Scan(mended, sum(b"office:value" in cells for cells in hidden_rows), len(mended) != len(xml))


def _check_extent(name: str, xml: bytes) -> None:
    """Refuse a sheet whose runs of repeated rows and cells reach too far. Empty runs at the edges do not count."""
    for table in xml.split(b"</table:table>"):
        end = max(table.rfind(b"office:value"), 0)
        rows = table.count(b"<table:table-row", 0, end) + sum(map(int, _REPEATED_ROWS.findall(table, 0, end)))
        columns = 1
        for rest_of_row in set(_FROM_A_LONG_RUN.findall(table)):
            runs = _LONG_RUN.findall(rest_of_row, 0, max(rest_of_row.rfind(b"office:value"), 0))
            columns = max(columns, sum(map(int, runs)))
        check_table_size(name, rows, columns)


def _as_text(cell: re.Match[bytes]) -> bytes:
    """Return a cell as the text of its fault. A sound cell is returned as it is."""
    attributes = cell[1]
    has_formula = b"table:formula" in attributes
    paragraph = _SHOWN.search(cell[2] or b"")
    shown = paragraph[1].decode(errors="replace") if paragraph else ""
    if _TYPED_AS_ERROR.search(attributes):
        text = shown if is_error_cell(shown) else OTHER_ERROR
    elif has_formula and _HAS_ZERO.search(attributes) and is_error_cell(shown):
        text = shown
    elif has_formula and not paragraph and not _HAS_VALUE.search(attributes):
        text = UNCALCULATED
    else:
        return cell[0]
    repeated = b"".join(_REPEATED.findall(attributes))
    return b'<table:table-cell%s office:value-type="string" office:string-value="%s"/>' % (repeated, text.encode())
