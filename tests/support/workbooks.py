"""Small workbooks in every format, from rows of numbers, texts, errors and formulas."""

import io
import struct
import zipfile
from typing import NamedTuple
from xml.sax.saxutils import escape

import xlsxwriter
import xlwt

CODES = {"#NULL!": 0, "#DIV/0!": 7, "#VALUE!": 15, "#REF!": 23, "#NAME?": 29, "#NUM!": 36, "#N/A": 42}


class Error(NamedTuple):
    """A cell whose formula gives an error."""

    text: str


def zipped(parts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for path, content in parts.items():
            archive.writestr(path, content)
    return file.getvalue()


def parts_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {path: archive.read(path) for path in archive.namelist()}


def _cells(rows):
    for row, cells in enumerate(rows):
        yield from ((row, column, cell) for column, cell in enumerate(cells) if cell != "")


def xlsx(sheets, hidden_rows=()):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for row, column, cell in _cells(rows):
                if isinstance(cell, Error):
                    sheet.write_formula(row, column, "=Z1", None, cell.text)
                else:
                    sheet.write(row, column, cell)
            for row in hidden_rows:
                sheet.set_row(row, options={"hidden": True})
    return file.getvalue()


def xls(sheets, hidden_rows=()):
    book = xlwt.Workbook()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for row, column, cell in _cells(rows):
            if isinstance(cell, Error):
                sheet.row(row).set_cell_error(column, CODES[cell.text])
            else:
                sheet.write(row, column, cell)
        for row in hidden_rows:
            sheet.row(row).hidden = True
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _ods_cell(cell):
    if isinstance(cell, Error):
        # As LibreOffice writes it.
        attributes = 'table:formula="of:=[.Z1]" office:value-type="string" office:string-value=""'
        shown = f"<text:p>{cell.text}</text:p>"
        return f'<table:table-cell {attributes} calcext:value-type="error">{shown}</table:table-cell>'
    if isinstance(cell, bytes):
        return cell.decode()
    if cell == "":
        return "<table:table-cell/>"
    attributes = '"string"' if isinstance(cell, str) else f'"float" office:value="{cell}"'
    return f"<table:table-cell office:value-type={attributes}><text:p>{escape(str(cell))}</text:p></table:table-cell>"


def ods(sheets, hidden_rows=()):
    """A cell that is given as bytes is written as it is."""
    tables = []
    for title, rows in sheets.items():
        tables.append(f'<table:table table:name="{title}">')
        for row, cells in enumerate(rows):
            hiding = ' table:visibility="filter"' if row in hidden_rows else ""
            tables.append(f"<table:table-row{hiding}>{''.join(map(_ods_cell, cells))}</table:table-row>")
        tables.append("</table:table>")
    spaces = " ".join(f'xmlns:{space}="urn:{space}"' for space in ("office", "table", "text", "calcext"))
    body = f"<office:body><office:spreadsheet>{''.join(tables)}</office:spreadsheet></office:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:document-content {spaces}>{body}</office:document-content>",
        }
    )


def _record(kind, body=b""):
    def seven_bits(number):
        return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + seven_bits(number >> 7)

    return seven_bits(kind) + seven_bits(len(body)) + body


def _wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def _xlsb_sheet(rows, hidden_rows, texts):
    records = [_record(0x81), _record(0x94, bytes(16)), _record(0x91)]
    last_row = None
    for row, column, cell in _cells(rows):
        if row != last_row:
            flags = 16 * (row in hidden_rows)
            records.append(_record(0, struct.pack("<IIHBBBIII", row, 0, 300, 0, flags, 0, 1, 0, 1023)))
            last_row = row
        place = struct.pack("<II", column, 0)
        if isinstance(cell, Error):
            # Errors are typed and computed by turns.
            error = place + bytes([CODES[cell.text]])
            records.append(_record(3, error) if row % 2 else _record(11, error + bytes(10)))
        elif isinstance(cell, str):
            records.append(_record(7, place + struct.pack("<I", texts.setdefault(cell, len(texts)))))
        else:
            records.append(_record(5, place + struct.pack("<d", cell)))
    return b"".join([*records, _record(0x92), _record(0x82)])


def xlsb(sheets, hidden_rows=()):
    parts = {"[Content_Types].xml": "<Types/>"}
    tabs, links, texts = [], [], {}
    for number, (title, rows) in enumerate(sheets.items(), 1):
        parts[f"xl/worksheets/sheet{number}.bin"] = _xlsb_sheet(rows, hidden_rows, texts)
        tabs.append(_record(0x9C, struct.pack("<II", 0, number) + _wide(f"rId{number}") + _wide(title)))
        links.append(f'<Relationship Id="rId{number}" Target="worksheets/sheet{number}.bin"/>')
    shared = [_record(0x9F, struct.pack("<II", len(texts), len(texts)))]
    parts["xl/sharedStrings.bin"] = b"".join(shared + [_record(0x13, b"\0" + _wide(text)) for text in texts])
    parts["xl/workbook.bin"] = b"".join([_record(0x83), *tabs, _record(0x90), _record(0x84)])
    parts["xl/_rels/workbook.bin.rels"] = f"<Relationships>{''.join(links)}</Relationships>"
    return zipped(parts)


WRITERS = {"xlsx": xlsx, "xlsb": xlsb, "xls": xls, "ods": ods}
