"""xlsx, xls and ods workbooks."""

import io
import re
import zipfile

from mortality_core.data.readers.limits import check_table_size
from mortality_core.data.readers.sheet import Sheet, column_number, sheet_from_rows


def read_workbook(name: str, content: bytes) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    if content.startswith(b"PK"):
        _check_extent(name, content)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return [
        sheet_from_rows(
            name,
            about.name,
            book.get_sheet_by_name(about.name).to_python(skip_empty_area=False),
            hidden=about.visible != SheetVisibleEnum.Visible,
        )
        for about in book.sheets_metadata
    ]


def _check_extent(name: str, content: bytes) -> None:
    """Refuse a sheet with a stray value in a far corner, which would make the reader allocate every cell up to it."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for member in archive.namelist():
            if not (member.startswith("xl/worksheets/") and member.endswith(".xml")):
                continue
            xml = archive.read(member)
            wide = set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>', xml))
            columns = max((column_number(letters.decode()) + 1 for letters in wide), default=1)
            last_filled_cell = xml.rfind(b'<c r="', 0, xml.rfind(b"</c>"))
            last_row = re.match(rb'<c r="[A-Z]+(\d+)"', xml[last_filled_cell:][:30])
            check_table_size(name, int(last_row[1]) if last_row else 1, columns)
