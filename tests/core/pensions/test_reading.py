"""Books and curves as people save them."""

import io

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.pensions.reading.roles import NotABook
from tests.support.books import HEADER, PLAIN, SULT, book_file, random_book


def values(*sources, **answers):
    return mc.value_book(mc.read_book(*sources, **answers), SULT, "2024-12-31", 0.03).policies()["value"].tolist()


def asked(read, *sources, **answers):
    with pytest.raises(mc.NeedsAnswer) as question:
        read(*sources, **answers)
    return {question.value.option: question.value.proposal}


def warnings_of(result):
    """Return the warnings among a book's notes, by their codes."""
    return {note.code: note for note in result.notes if note.severity != "note"}


OTHER_SPELLINGS = {
    "english": """Pensions at year end
Member No,Surname,Gender,DOB,Pension pa,NRA,Escalation %,Payment frequency,Spouse DOB,Spouse pension
A1,Zyx,Female,17/03/1950,"£10,000.00",,1,Monthly,02/11/1948,5000
A2,Wvu,Male,30/08/1970,"£20,000.00",66,2,Quarterly,,

A3,Tsr,Male,25/01/1940,"£5,000.00",,0,Annual,,""",
    "spanish": """Póliza;Nombre;Sexo;Fecha nacimiento;Renta anual;Edad jubilación;Revalorización;Frecuencia;Fecha nacimiento cónyuge;Reversión
A1;Zyx;Mujer;17/03/50;10.000,00;;1%;mensual;02/11/48;50%
A2;Wvu;Hombre;30/08/70;20.000,00;66;2,0%;trimestral;;
A3;Tsr;Hombre;25/01/40;5.000,00;;0%;anual;;""",  # noqa: E501
}


@pytest.mark.parametrize("language", OTHER_SPELLINGS)
def test_other_spellings_give_the_same_values(language):
    file = ("extract.csv", OTHER_SPELLINGS[language].encode())
    assert values(file) == pytest.approx(values(book_file(*PLAIN)))
    book = mc.read_book(file)
    assert book.to_frame()["id"].tolist() == ["A1", "A2", "A3"]
    assert "Zyx" not in book.to_frame().to_csv() + str(book.notes)


def test_sheets_add_up_and_one_that_cannot_be_read_is_a_warning():
    frame, buffer = pd.read_csv(io.BytesIO(book_file(*PLAIN)[1]), parse_dates=["birth_date"]), io.BytesIO()
    with pd.ExcelWriter(buffer, engine="xlsxwriter") as workbook:
        pd.DataFrame({"About": ["Year end"]}).to_excel(workbook, sheet_name="Cover", index=False)
        frame[:1].to_excel(workbook, sheet_name="Married", index=False)
        frame[1:].iloc[:, :7].to_excel(workbook, sheet_name="Single", index=False)
        frame.drop(columns="sex").to_excel(workbook, sheet_name="Widows", index=False)
    file = ("book.xlsx", buffer.getvalue())
    with pytest.warns(mc.MortalityWarning, match="'Widows'"):
        assert list(warnings_of(mc.read_book(file))) == ["sheet-left-out"]
        assert values(file) == pytest.approx(values(book_file(*PLAIN)))


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("B,M,1950-02-30,1000,,0,12,,", "date of birth cannot be read"),
        ("B,M,,1000,,0,12,,", "no date of birth"),
        ("B,,1950-01-01,1000,,0,12,,", "no sex"),
        ("B,M,1950-01-01,,,0,12,,", "no amount"),
        ("B,M,1950-01-01,lots,,0,12,,", "not a number"),
        ("B,M,1950-01-01,-1000,,0,12,,", "below 0"),
        ("B,M,1950-01-01,1000,650,0,12,,", "above 130"),
        ("B,M,1950-01-01,1000,,2,12,,", "above 0.2"),
        ("B,M,1950-01-01,1000,,0,0,,", "not 1 to 14"),
        ("B,M,1950-01-01,1000,,0,2.5,,", "not 1 to 14"),
        ("B,M,1950-01-01,1000,,0,,,", "no frequency"),
        ("B,M,1950-01-01,1000,,0,12,,0.5", "no spouse"),
        ("B,M,1950-01-01,1000,,0,12,1950-01-01,1.5", "above 1"),
        ("B,M,1950-01-01,1000,,0,12,soon,0.5", "cannot be read"),
        ("B,M,2030-01-01,1000,,0,12,,", "born after"),
        ("B,M,1850-01-01,1000,,0,12,,", "over 130"),
        ("B,M,1950-01-01,1000,,0,12,2031-01-01,0.5", "spouse is born after"),
        ("B,M,1950-01-01,1,000,,0,12,,x", "more cells"),
        ("B,,,35000,,,,,", "no date of birth"),
    ],
)
def test_a_bad_row_is_named_and_the_others_are_valued(row, fault):
    with pytest.warns(mc.MortalityWarning):
        value = mc.value_book(mc.read_book(book_file(PLAIN[0], row, *PLAIN[1:])), SULT, "2024-12-31", 0.03)
    assert value.policies()["value"].tolist() == pytest.approx(values(book_file(*PLAIN)))
    (left_out,) = value.left_out().itertuples()
    assert (left_out.row, left_out.id) == (3, "B") and fault in left_out.fault
    (warning,) = [warning for warning in value.warnings if warning.code == "policies-left-out"]
    assert "1 of 4" in warning and left_out.fault in warning and "row 3" in warning
    assert not any("1950" in text for text in (*value.warnings, *value.notes))


@pytest.mark.parametrize(
    ("header", "row", "proposal"),
    [
        (
            "sex,age,pension pa,frequency,indexation,guarantee left",
            "M,70,1200,12,2,5",
            {"units": {"indexation": "percent"}},
        ),
        (
            "sex,age,pension pa,frequency,indexation,guarantee left",
            "M,70,1200,12,0.02,60",
            {"units": {"guarantee-left": "months"}},
        ),
        ("sex,age,payment amount,frequency,indexation,guarantee left", "M,70,100,12,0.02,5", {"amounts": "payment"}),
        ("sex,age,pension pa,indexation,guarantee left", "M,70,1200,0.02,5", {"frequency": 12}),
        ("sex,age,pension pa,frequency,indexation,guarantee left", "1,70,1200,12,0.02,5", {"sexes": {"1": "male"}}),
    ],
)
def test_a_doubt_is_a_question(header, row, proposal):
    file = book_file(row, header=header)
    assert asked(mc.read_book, file) == proposal
    pension = mc.value_pension(SULT, age=70, amount=1200, frequency=12, indexation=0.02, guarantee=5, interest=0.03)
    assert values(file, **proposal) == pytest.approx([pension.total])


@pytest.mark.parametrize(
    ("header", "rows", "code", "named"),
    [
        (f"{HEADER},lump_sum", [f"{row},{n}" for n, row in enumerate(PLAIN)], "unused-terms", "'lump_sum'"),
        (HEADER, [*PLAIN, PLAIN[0]], "repeated-ids", "row 5"),
        ("sex,age,annual_amount,frequency,spouse_age", ["M,70,１００,12,68"], "no-reversion", None),
    ],
)
def test_what_may_change_the_value_is_a_warning(header, rows, code, named):
    with pytest.warns(mc.MortalityWarning, match=named):
        book = mc.read_book(book_file(*rows, header=header))
    assert list(warnings_of(book)) == [code]


def test_a_column_that_the_user_drops_is_no_warning():
    file = book_file(*(f"{row},{n}" for n, row in enumerate(PLAIN)), header=f"{HEADER},lump_sum")
    assert not warnings_of(mc.read_book(file, columns={"lump_sum": "ignore"}))


def test_the_dead_are_left_out():
    rows = map(",".join, zip(PLAIN, ["active", "deferred", "deceased"], strict=True))
    with pytest.warns(mc.MortalityWarning):
        book = mc.read_book(book_file(*rows, header=f"{HEADER},status"))
    assert book.to_frame()["id"].tolist() == ["A1", "A2"] and book.faults["id"].tolist() == ["A3"]
    assert list(warnings_of(book)) == ["policies-left-out"]


def test_a_file_that_is_no_book_is_refused():
    with pytest.raises(mc.DataError, match="book.csv") as refused:
        mc.read_book(book_file())
    assert refused.type is mc.DataError
    without_amounts = book_file("M,70,Ann,12", header="sex,age,x,frequency")
    with pytest.raises(NotABook, match="--book-columns"):
        mc.read_book(without_amounts)
    unnamed_amounts = book_file("M,70,100,1", header="sex,age,x,frequency")
    assert asked(mc.read_book, unnamed_amounts) == {"columns": {"x": "amount"}}
    assert len(mc.read_book(unnamed_amounts, columns={"x": "amount"})) == 1


def test_a_book_reads_back_as_itself_also_from_a_large_file():
    book = mc.read_book(random_book(25_000, seed=3))
    content = book.to_frame().to_csv(index=False).encode()
    assert len(content) > 2**21
    assert values(("large.csv", content)) == pytest.approx(values(book.to_frame()))
    assert sum(values(book.to_frame())) == pytest.approx(mc.value_book(book, SULT, "2024-12-31", 0.03).total)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("maturity,spot\n0.5,0.02\n10,0.025\n", None),
        ("0.5,0.02\n10,0.025\n", None),
        ("Euro curve\n\nPlazo;Tipo (%)\n0,5;2,0\n10;2,5\n\nSource: a bank\n", None),
        ("tenor,rate\n10Y,2.5%\n6M,2%\n", None),
        ("months,rate (bp)\n0,\n6,200\n120,250\n", None),
        (f"t,discount factor\n0.5,{1.02**-0.5}\n10,{1.025**-10}\n", None),
        ("maturity,spot\n0.5,2\n10,2.5\n", "percent"),
        ("maturity,spot (%)\n0.5,0.02\n10,0.025\n", "fraction"),
        ("maturity,spot\n0.5,200\n10,250\n", "basis-points"),
    ],
)
def test_a_curve_says_its_unit_or_asks(text, unit):
    file = ("curve.csv", text.encode())
    if unit:
        assert asked(mc.read_curve, file) == {"unit": unit}
    curve = mc.read_curve(file, unit=unit)
    assert curve.discount([0, 0.5, 10]) == pytest.approx([1, 1.02**-0.5, 1.025**-10])
    assert np.log(curve.discount(29)) == pytest.approx(3 * np.log(1.025**-10) - 2 * np.log(1.02**-0.5))
    with pytest.warns(mc.MortalityWarning, match="10 years"):
        pension = mc.value_pension(SULT, age=65, interest=curve)
    assert [warning.code for warning in pension.warnings] == ["short-curve"]
    assert any("2.000%" in note and "2.500%" in note for note in pension.notes)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("maturity,spot\n1,0.02\n2,n/a\n3,0.02\n", "row 3: .*rate"),
        ("maturity,spot\n1,n/a\n2,0.02\n3,0.02\n", "row 2: .*rate"),
        ("maturity,spot\n1,0.02\n1,0.03\n", "row 3: .*maturity"),
        ("maturity,spot %\n1,2\n2,2.1\n3,220\n", "row 4"),
        ("maturity,forward\n1,0.02\n2,0.03\n", "'forward'"),
    ],
)
def test_a_bad_curve_is_refused(text, named):
    with pytest.raises(mc.DataError, match=named) as refused:
        mc.read_curve(("curve.csv", text.encode()))
    assert refused.type is mc.DataError
