"""What a workbook holds besides plain values reaches the readers, in every format."""

import io
import re
from datetime import date, time

import openpyxl
import pytest
import xlsxwriter
import xlwt

from mortality_core import DataError
from mortality_core.data.readers.cells.error_cells import UNCALCULATED, is_error_cell
from mortality_core.data.readers.formats.containers import Unpacker
from tests.support import workbooks
from tests.support.workbooks import CODES, WRITERS, Error

SHEET = "xl/worksheets/sheet1.xml"
every_format = pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)


def grids(content):
    return {sheet.name: sheet.cells.tolist() for sheet in Unpacker(None, []).sheets("book", content)}


def xlsx_of(cells):
    """Return a workbook whose one row is this XML."""
    parts = workbooks.parts_of(workbooks.xlsx({"a": [[1]]}))
    parts[SHEET] = f'<worksheet><sheetData><row r="1">{cells}</row></sheetData></worksheet>'.encode()
    parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(b'fullCalcOnLoad="1"', b"")
    return workbooks.zipped(parts)


@every_format
def test_an_error_arrives_as_its_text_in_its_own_cell(write):
    rows = [[number, "", Error(text), "t"] for number, text in enumerate(CODES)]
    found = grids(write({"z": [["clean", 1]], "a": rows, "m": [["", ""], ["", Error("#N/A")]]}))
    assert found == {
        "z": [["clean", 1]],
        "a": [[number, "", text, "t"] for number, text in enumerate(CODES)],
        "m": [["", ""], ["", "#N/A"]],
    }


@every_format
def test_hidden_rows_are_read_and_a_list_of_lives_says_so(write):
    rows = [["id", "amount"], ["a", 1], ["b", 2], ["c", 3]]
    for hidden_rows, is_personal, codes in [((1, 3), True, ["hidden-rows"]), ((1, 3), False, []), ((), True, [])]:
        notes = []
        (sheet,) = Unpacker(None, notes, is_personal=is_personal).sheets("book", write({"a": rows}, hidden_rows))
        assert sheet.cells.tolist() == rows and [note.code for note in notes] == codes
        assert all(re.findall(r"\d+", note) == ["2"] for note in notes)


@pytest.mark.parametrize("is_1904", [False, True])
def test_dates_and_percentages_have_their_values_in_either_date_system(is_1904):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"date_1904": is_1904}) as book:
        sheet = book.add_worksheet("a")
        sheet.write_row(0, 0, [date(1950, 3, 1), date(9999, 12, 31), 0], book.add_format({"num_format": "dd/mm/yy"}))
        sheet.write(0, 3, 0.03, book.add_format({"num_format": "0%"}))
    assert grids(file.getvalue())["a"] == [[date(1950, 3, 1), date(9999, 12, 31), time(0), 0.03]]


def test_a_value_in_a_far_corner_of_an_xlsb_sheet_is_refused():
    rows = [[""] * 999 + [1], *[[]] * 90_000, [1]]
    with pytest.raises(DataError, match="90,002 rows of 1,000 columns"):
        grids(workbooks.xlsb({"a": rows}))


def test_an_xls_formula_gives_its_error_or_says_that_it_has_no_value():
    content = workbooks.xls({"a": [[1, xlwt.Formula("A1/0")]]})
    unset = b"\x03\0\0\0\0\0\xff\xff"
    assert grids(content)["a"] == [[1, UNCALCULATED]]
    assert grids(content.replace(unset, b"\x02\0\x07\0\0\0\xff\xff"))["a"] == [[1, "#DIV/0!"]]


def test_formulas_that_a_program_left_to_excel_are_neither_empty_nor_zero():
    book = openpyxl.Workbook()
    book.active.append([2, "=A1*2", None, 0])
    file = io.BytesIO()
    book.save(file)
    assert grids(file.getvalue())["Sheet"] == [[2, UNCALCULATED, "", 0]]
    notes = []
    (sheet,) = Unpacker(None, notes).sheets("book", workbooks.xlsx({"a": [[2, "=A1*2", "", 0]]}))
    assert sheet.cells.tolist() == [[2, UNCALCULATED, "", 0]]
    assert [note.code for note in notes] == ["uncalculated-formulas"]


def test_a_zero_stands_among_formulas_that_were_worked_out():
    parts = workbooks.parts_of(workbooks.xlsx({"a": [[2, "=A1*2", "=A1-2"]]}))
    parts[SHEET] = parts[SHEET].replace(b"<v>0</v>", b"<v>4</v>", 1)
    assert grids(workbooks.zipped(parts))["a"] == [[2, 4, 0]]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ('<c t="e"><v>#SPILL!</v></c>', "#SPILL!"),
        ("<c t='e' s='0' r='A1'>\n <f>B1</f>\n <v>#REF!</v>\n</c>", "#REF!"),
        ('<c t="e"><f>B1</f></c>', "#ERROR!"),
        ('<c><f t="shared" si="0"/></c>', UNCALCULATED),
        ('<c t="str"><f>B1</f></c>', UNCALCULATED),
        ('<c t="str"><f>""</f><v></v></c>', ""),
        ('<c t="str"><f>""</f><v/></c>', ""),
        ('<c t="str"><f>B1</f><v xml:space="preserve"> x</v></c>', " x"),
        ("<c><f>B1-7</f><v>0</v></c>", 0),
        ('<c t="inlineStr"><is><t>t="e"</t></is></c>', 't="e"'),
    ],
)
@pytest.mark.parametrize("prefix", ["", "x:"])
def test_the_ways_to_write_an_xlsx_cell(cell, expected, prefix):
    parts = workbooks.parts_of(xlsx_of(cell + "<c><v>7</v></c>"))
    parts[SHEET] = re.sub(rb"<(/?)", rb"<\1" + prefix.encode(), parts[SHEET])
    assert grids(workbooks.zipped(parts))["a"] == [[expected, 7]]


@pytest.mark.parametrize(
    ("attributes", "shown", "expected"),
    [
        ('office:value-type="float" office:value="0"', "<text:p>Err:502</text:p>", ["Err:502"]),
        ('office:value-type="error" table:number-columns-repeated="2"', "<text:p>#N/A</text:p>", ["#N/A"] * 2),
        ('office:value-type="float" office:value="12345"', "<text:p>###</text:p>", [12345]),
        ('office:value-type="float" office:value="3"', "", [3]),
        ("", "<text:p/>", [""]),
        ("", "", [UNCALCULATED]),
    ],
)
def test_the_ways_to_write_an_ods_formula(attributes, shown, expected):
    cell = f'<table:table-cell table:formula="of:=[.B1]>0" {attributes}>{shown}</table:table-cell>'
    assert grids(workbooks.ods({"a": [[cell.encode(), 7]]}))["a"] == [[*expected, 7]]


@pytest.mark.parametrize(
    "cells",
    [
        '<c s="0" r="XFD1048576"><v>1</v></c>',
        '<c r="A999999"><v>1</v></c><c r="XFD1"><v>1</v></c>',
        '<c r="A999999999"><v>1</v></c><c r="B1"><v>1</v></c>',
    ],
)
def test_a_value_in_a_far_corner_is_refused_before_its_sheet_is_allocated(cells):
    with pytest.raises(DataError, match="limits"):
        grids(xlsx_of('<c r="A1"><v>1</v></c>' + cells))


@pytest.mark.parametrize(
    "text",
    [
        "#REF!",
        "#ref!",
        "#¡VALOR!",
        "#¡DIV/0!",
        "#BEZUG!",
        "#ЗНАЧ!",
        "#ΔΙΑΙΡ./0!",
        "#DĚLENÍ_NULOU!",
        "#¿NOMBRE?",
        "#NÉV?",
        "#NV",
        "#N/B",
        "#I/T",
        "#YOK",
        "#HIÁNYZIK",
        "#NENÍ_K_DISPOZICI",
        "#PUUTTUU!",
        "#GETTING_DATA",
        "Err:502",
        "Fehler:522",
        "#######",
    ]
    + ["#N/A N/A", "Err :511", UNCALCULATED],
)
def test_an_error_is_known_in_any_language(text):
    assert is_error_cell(text)


@pytest.mark.parametrize(
    "text", ["#", "#1", "#12!", "# lives", "#LIVES", "#Smoker?", "#A/B", "#A team!", "Plan:502", "N/A", "REF!", ""]
)
def test_a_label_is_no_error(text):
    assert not is_error_cell(text)
