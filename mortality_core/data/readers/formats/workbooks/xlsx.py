"""The scan of a sheet of an xlsx or xlsm workbook. A cell is <c r="B2" t="e"><f>A2/0</f><v>#DIV/0!</v></c>."""

import re

from mortality_core.data.readers.cells.error_cells import UNCALCULATED, is_error_cell
from mortality_core.data.readers.cells.sheet import column_number
from mortality_core.data.readers.formats.workbooks import OTHER_ERROR, Scan
from mortality_core.data.readers.limits import MAX_TABLE_CELLS, check_table_size

# What follows the address of a cell that holds something.
_FILLED = rb"""["'][^<>/]{0,200}+>(?!</)"""
_WIDE_OR_DEEP = re.compile(rb"""r=["']([A-Za-z]{2,9}+(?=\d)|[A-Za-z](?=\d{7}))\d++""" + _FILLED)
_TYPE = re.compile(rb"""\st=["'](\w*)["']""")
_TYPED_AS_ERROR = re.compile(rb"""t=["']e["']""")
_VALUE = re.compile(rb"[<:]v(?:\s[^<>]*)?>([^<>]*)<")
_HIDDEN_ROW = re.compile(rb""" hidden=["'](?:1|true)["'][^<>]{0,200}+(?<!/)>((?:[^<]++|<(?!/?(?:\w+:)?row))*+)""")
# A million rows of this many columns are within the limit.
_NARROW = 26


def scan(name: str, xml: bytes, settings: bytes) -> Scan:
    """Scan a sheet. `settings` are the workbook's, and tell whether its formulas were left to Excel to work out."""
    sheet_data = re.search(rb"<(\w{1,20}:|)sheetData", xml)
    if not sheet_data:
        return Scan(xml)
    prefix = sheet_data[1]
    _check_extent(name, xml)
    # One letter is found far faster than a pattern, and the cells of most sheets have no f and no h.
    among_cells = (sheet_data.end(), xml.rfind(b"sheetData>"))
    places = [found.start() for found in _TYPED_AS_ERROR.finditer(xml)]
    is_zero_a_value = True
    if xml.find(b"f", *among_cells) >= 0:
        # Some programs write 0 for every formula that they leave to Excel.
        is_left_to_excel = re.search(rb"""fullCalcOnLoad=["'](1|true)""", settings)
        is_zero_a_value = not is_left_to_excel or _has_calculated_number(xml, prefix)
        places += _formulas_without_value(xml, prefix, is_zero_a_value)
    mended = _with_texts(xml, sorted(places), prefix, is_zero_a_value)
    hidden_rows = _HIDDEN_ROW.findall(xml) if xml.find(b"h", *among_cells) >= 0 else []
    return Scan(mended, sum(b"<%sv>" % prefix in cells for cells in hidden_rows), mended is not xml)


def _check_extent(name: str, xml: bytes) -> None:
    far_columns = {letters.decode().upper() for letters in set(_WIDE_OR_DEEP.findall(xml))}
    if not far_columns:
        return
    columns = max(map(column_number, far_columns)) + 1
    # Only a row whose number is this long can be too far down.
    digits = len(str(MAX_TABLE_CELLS // max(columns, _NARROW)))
    deep_rows = re.findall(rb"""r=["'][A-Za-z]++(\d{%d,20}+)""" % digits + _FILLED, xml)
    check_table_size(name, max(map(int, deep_rows), default=1), columns)


def _formulas_without_value(xml: bytes, prefix: bytes, is_zero_a_value: bool) -> list[int]:
    value = rb"[^<]" if is_zero_a_value else rb"(?!0<)[^<]"
    return [found.start() for found in re.finditer(_formula(prefix) + rb"(?!<%sv>%s)" % (prefix, value), xml)]


def _with_texts(xml: bytes, places: list[int], prefix: bytes, is_zero_a_value: bool) -> bytes:
    """Return the sheet with the text of its fault in the cell around each place."""
    pieces = []
    done = 0
    for place in places:
        if place < done:
            continue
        start = max(xml.rfind(b"<%sc " % prefix, done, place), xml.rfind(b"<%sc>" % prefix, done, place))
        end = xml.find(b"</%sc>" % prefix, place)
        if end < 0:
            break
        if start < 0:
            start = end
        pieces += [xml[done:start], _as_text(xml[start:end], prefix, is_zero_a_value)]
        done = end
    return b"".join([*pieces, xml[done:]]) if pieces else xml


def _formula(prefix: bytes) -> bytes:
    """Return the pattern of a formula. One that is shared with the cell above has no text of its own."""
    return rb"<%sf(?=[\s/>])[^<>]*+>(?:[^<]*+</%sf>)?+\s*+" % (prefix, prefix)


def _has_calculated_number(xml: bytes, prefix: bytes) -> bool:
    return bool(re.search(_formula(prefix) + rb"<%sv>(?!0<)[-\d]" % prefix, xml))


def _as_text(cell: bytes, prefix: bytes, is_zero_a_value: bool) -> bytes:
    """Return a cell, which lacks its closing tag, as the text of its fault. A sound cell is returned as it is."""
    tag, _, inside = cell.partition(b">")
    if not inside or tag.endswith(b"/"):
        return cell
    typed = _TYPE.search(tag)
    kind = typed[1] if typed else b"n"
    saved = _VALUE.search(inside)
    value = saved[1].decode(errors="replace").strip() if saved else ""
    has_formula = re.search(_formula(prefix), inside)
    # A formula may well give an empty text.
    is_empty_text = kind == b"inlineStr" or (kind == b"str" and b"<%sv" % prefix in inside)
    if kind == b"e":
        text = value if is_error_cell(value) else OTHER_ERROR
    elif has_formula and ((not value and not is_empty_text) or (value == "0" and not is_zero_a_value)):
        text = UNCALCULATED
    else:
        return cell
    return b'%s t="str"><%sv>%s</%sv>' % (_TYPE.sub(b"", tag), prefix, text.encode(), prefix)
