"""Columns under unknown headers, legends, titles, repeated lives and printed reports, in books of two dozen lives."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.pensions.reading.phrases import form_in, tells_of_death
from tests.core.pensions.test_book_terms import column, file_of, warned
from tests.support.random_books import trusting
from tests.support.workbooks import WRITERS

pytestmark = pytest.mark.filterwarnings("ignore::mortality_core.MortalityWarning")

NOW = date.today().year
ROWS = np.arange(24)
AGES = 69 + ROWS * 7 % 20
AMOUNTS = np.round(3000 + ROWS * 3571.37 % 17000, 2)
IDS = 40100 + ROWS**2 + ROWS
IS_MARKED = ROWS % 4 == 1
LEFT_OUT = {"policies-left-out"}


def dates(years_ahead, is_given=True, other=""):
    written = [f"{NOW + years}-03-{13 + row % 15}" for row, years in enumerate(years_ahead + 0 * ROWS)]
    return np.where(is_given, written, other)


def marked(label, other):
    return np.where(IS_MARKED, label, other)


BOOK = {"Sex": ["M", "F", "F"] * 8, "DOB": dates(-AGES), "Annual pension": AMOUNTS, "Frequency": ["Monthly"] * 24}
WITH_THE_YOUNG = BOOK | {"DOB": dates(-marked(40 + ROWS // 2, AGES))}


@pytest.mark.parametrize(
    "idle",
    [
        {"Zed": IDS},
        {"Section": marked("Closed", "Open")},
        {"Emp #": IDS[::-1]},
        {"Sagsnr.": IDS * 7919 % 90000},
        {"Nº socio": IDS * 7919 % 90000},
        {"Zed": marked(5310, 4120)},
    ],
)
def test_ids_and_codes_raise_no_warning(idle):
    book, _ = trusting(file_of(BOOK | idle))
    assert not warned(book) and column(book, "annual_amount") == pytest.approx(AMOUNTS, abs=0.011)


@pytest.mark.parametrize(
    "idle",
    [
        {"Xa": np.round(AMOUNTS * 0.7, 2), "Xb": np.round(AMOUNTS * 0.3, 2), "Tax": AMOUNTS / 5},
        {"Zed": np.round(AMOUNTS * 0.83, 2)},
        {"Zed": np.round(AMOUNTS * (95 - AGES) * 0.8)},
        {"Gross YTD": AMOUNTS * 0.75, "Deckungskapital": AMOUNTS * 3},
        {"Zed": dates(62 - AGES)},
        {"Date joined": dates(25 - AGES)},
    ],
)
def test_money_and_dates_that_seem_idle_are_set_aside_by_the_user(idle):
    book, _ = trusting(file_of(BOOK | idle))
    assert warned(book) == {"idle-columns"} and column(book, "annual_amount") == pytest.approx(AMOUNTS, abs=0.011)
    assert not warned(mc.read_book(file_of(BOOK | idle), columns=dict.fromkeys(idle, "ignore")))


@pytest.mark.parametrize(
    "term",
    [
        {"Zed": np.round(AMOUNTS * 0.08, 2)},
        {"Zed": np.round(AMOUNTS * 0.5, 2)},
        {"Zed": np.sort(AMOUNTS).astype(int) // 7},
        {"Zed": marked(1200, 2400)},
        {"Lump sum on death": AMOUNTS * 5},
        {"Zed": dates(30 - AGES, IS_MARKED)},
    ],
)
def test_what_could_be_owed_is_still_warned_of(term):
    assert warned(trusting(file_of(BOOK | term))[0]) == {"unused-terms"}


@pytest.mark.parametrize(
    "ended",
    [
        {"Zed": dates(-1, IS_MARKED)},
        {"Zed": dates(-2, IS_MARKED, "9999-12-31")},
        {"Status": marked("Commuted", "Live")},
        {"Status": marked("Ceased", "Xyz")},
        {"Status": marked("Trivial commutation", "Pensioner")},
        {"Zed": marked("Transferred out", "Xyz")},
        {"Zed": marked("abgefunden", "Xyz")},
        {"Notes": marked("Died in May - no dependants", np.where(ROWS % 4 == 2, "Wife died 2019", ""))},
    ],
)
def test_pensions_that_have_ended_are_left_out(ended):
    book, asked = trusting(file_of(BOOK | ended))
    assert asked and warned(book) == LEFT_OUT
    assert column(book, "annual_amount") == pytest.approx(AMOUNTS[~IS_MARKED])


@pytest.mark.parametrize(
    ("comment", "is_a_death"),
    [
        ("Deceased Aug 25, pension stopped", True),
        ("verstorben am 3.4.", True),
        ("Passed away", True),
        ("Widow of deceased member", False),
        ("Death of spouse notified", False),
        ("Death benefit nominated", False),
        ("Not deceased, traced", False),
    ],
)
def test_a_comment_on_a_death(comment, is_a_death):
    assert tells_of_death(comment) == is_a_death


@pytest.mark.parametrize("for_life", ["", "9999-12-31"])
@pytest.mark.parametrize("starts", [{}, {"Xa": dates(60 - AGES)}])
def test_dates_ahead_in_some_rows_are_ends(for_life, starts):
    book, asked = trusting(file_of(BOOK | starts | {"Xb": dates(6, IS_MARKED, for_life)}))
    assert asked == ["columns"] and warned(book) == ({"idle-columns"} if starts else set())
    assert book.to_frame()["end_date"].notna().tolist() == IS_MARKED.tolist()


@pytest.mark.parametrize("age", [68, 61, 66.5])
def test_the_deferred_start_at_an_age_that_only_they_have(age):
    book, asked = trusting(file_of(WITH_THE_YOUNG | {"Xa": marked(2, 1), "Xb": marked(str(age), "")}))
    assert asked == ["columns", "statuses"] and not warned(book)
    assert column(book, "start_age") == pytest.approx(marked(age, np.nan), nan_ok=True)


@pytest.mark.parametrize(
    "timings",
    [
        {"Zed": marked("ARR", "ADV")},
        {"Timing": marked("N", "V")},
        {"Adv/Arr": marked("R", "A")},
        {"In arrears": marked("Y", "N")},
        {"In advance?": marked("No", "Yes")},
        {"Zed (1 = in arrears, 2 = in advance)": marked(1, 2)},
    ],
)
def test_codes_for_a_timing(timings):
    book, _ = trusting(file_of(BOOK | timings))
    assert column(book, "timing") == marked("arrears", "advance").tolist() and not warned(book)


@pytest.mark.parametrize(
    ("labels", "terms"),
    [
        ("J&S50|JS50|50% J&S|Joint and 50% survivor|J & S 1/2|J50", (0.5, 0)),
        ("J&S 66 2/3%|Joint & 2/3 survivor|JS67|66.67% contingent", (2 / 3, 0)),
        ("10CC|10 C&L|C&L 120|CL10|Life with 10 years certain|120 months guaranteed|Single life, 10 yr gtee", (0, 10)),
        ("J&S 100% with 5 years certain|JS100 G5", (1, 5)),
        ("SLA|Life only|Single life annuity", (0, 0)),
        ("10 years certain only|Cash refund|Plan B", None),
    ],
)
def test_forms_of_annuity(labels, terms):
    assert {label: form_in(label) for label in labels.split("|")} == dict.fromkeys(labels.split("|"), terms)


def test_a_form_gives_its_terms_and_the_amount_in_pay_is_valued():
    lives = {name: BOOK[name] for name in ("Sex", "DOB", "Frequency")} | {"Xa": dates(2 - AGES, IS_MARKED)}
    amounts = {"Accrued annual benefit": AMOUNTS * marked(1.9, 1), "Annual benefit in pay": AMOUNTS}
    book, asked = trusting(file_of(lives | amounts | {"Xb": marked("J&S75", "10CC"), "Xc": dates(65 - AGES)}))
    assert asked == ["columns"] and not warned(book) and column(book, "annual_amount") == pytest.approx(AMOUNTS)
    assert (column(book, "reversion"), column(book, "guarantee")) == (list(marked(0.75, 0)), list(marked(0, 10)))


@pytest.mark.parametrize(
    "legend",
    [
        [["Field", "Meaning"], ["Xa", "1 = female, 2 = male"], ["Xb", "1 = Rentner, 9 = verstorben"]],
        [["Xa", 1, "Female"], ["", 2, "Male"], ["Xb", 1, "In payment"], ["", 9, "Dead"]],
        [["Xa"], [1, "Female"], [2, "Male"], ["Xb"], [1, "In payment"], [9, "Commuted"]],
        [["Xa: 1=F; 2=M"], ["Codes: 1 - pensioner, 9 - deceased"]],
    ],
)
def test_a_legend_on_another_sheet_explains_codes(legend):
    frame = pd.DataFrame(BOOK | {"Xa": [2, 1, 1] * 8, "Xb": marked(9, 1)}).drop(columns="Sex")
    content = WRITERS["xlsx"]({"Data": [list(frame), *frame.to_numpy().tolist()], "Key": legend})
    book, _ = trusting(("book.xlsx", content))
    assert column(book, "sex") == np.array(["male", "female", "female"] * 8)[~IS_MARKED].tolist()
    assert warned(book) == LEFT_OUT


@pytest.mark.parametrize(
    "remark",
    ["Rentes payables à terme échu", "Zahlung nachschüssig", "All are paid at the end of each month, by transfer"],
)
def test_arrears_in_a_title_a_footnote_or_a_cover(remark):
    frame = pd.DataFrame(BOOK)
    cover = WRITERS["xlsx"](
        {"Notes": [[f"Note on terms: {remark}"]], "Data": [list(frame), *frame.to_numpy().tolist()]}
    )
    for file in (file_of(BOOK, title=f"{remark}\n"), file_of(BOOK, foot=f"NB {remark}\n"), ("book.xlsx", cover)):
        book = mc.read_book(file)
        assert set(column(book, "timing")) == {"arrears"} and not warned(book)


@pytest.mark.parametrize("remark", ["Eläkkeitä korotetaan 2 % vuodessa", "Leskelle maksetaan 60 %"])
def test_a_rate_in_a_title_of_an_unknown_language_is_pointed_to(remark):
    assert warned(mc.read_book(file_of(BOOK, title=f"{remark}\n"))) == {"terms-in-title"}


@pytest.mark.parametrize(
    ("ids", "months"),
    [
        ({"Id": IDS}, ("Dec", "Jan")),
        ({"Zed": IDS}, ("11/2024", "12/2024")),
        ({"Zed": [f"Bo Lee{'s' * row}" for row in ROWS]}, (202411, 202412)),
        ({}, ("2024-11-30", "2024-12-31")),
    ],
)
def test_a_payroll_of_two_months_counts_the_latest(ids, months):
    earlier = pd.DataFrame(ids | BOOK | {"Annual pension": AMOUNTS - 10, "Xa": months[0]})
    later = pd.DataFrame(ids | BOOK | {"Xa": months[1]})[1:]
    file = file_of(pd.concat([earlier, later]))
    book, asked = trusting(file)
    assert asked == ["repeats"] and warned(book) == LEFT_OUT
    assert column(book, "annual_amount") == pytest.approx(AMOUNTS[1:])
    assert len(mc.read_book(file, repeats="add")) == 47


def test_copies_are_asked_about_and_parts_of_a_pension_add_up():
    whole = pd.DataFrame({"Zed": IDS} | BOOK)
    book, asked = trusting(file_of(pd.concat([whole, whole])))
    assert asked == ["repeats"] and len(book) == 24
    parts = file_of(pd.concat([whole, whole.assign(**{"Annual pension": 500})]))
    assert warned(mc.read_book(parts)) == {"repeated-ids"} and not warned(mc.read_book(parts, repeats="add"))


@pytest.mark.parametrize("titles", [{"Zed": ["Mr", "Mrs", "Miss"]}, {"Name": ["Mr A Lee", "Ms B Ek", "Mrs. C Dahl"]}])
def test_a_title_gives_the_sex(titles):
    columns = {name: cells * 8 for name, cells in titles.items()} | {name: BOOK[name] for name in list(BOOK)[1:]}
    assert column(trusting(file_of(columns))[0], "sex") == ["male", "female", "female"] * 8


@pytest.mark.parametrize("is_paged", [False, True])
def test_a_printed_report(is_paged):
    top = [
        "PAYROLL R17   RUN 05-JAN-25   PAGE 1",
        "",
        "NO     NAME        SEX  DOB         ANNUAL PENSION  DIED",
        "-" * 62,
    ]
    names, deaths = marked("VAN DAM, J", "LEE"), dates(-1, IS_MARKED)
    cells = zip(IDS, names, BOOK["Sex"], BOOK["DOB"], AMOUNTS, deaths, strict=True)
    lines = ["{}  {:<12}{:<5}{}  {:>14,.2f}  {}".format(*row) for row in cells]
    lines[12:12] = ["\f", *top] if is_paged else []
    text = "\r\n".join([*top, *lines, "*** END OF REPORT - 24 RECORDS ***"])
    book = mc.read_book(("report.txt", text.encode()), frequency=12)
    assert column(book, "annual_amount") == pytest.approx(AMOUNTS[~IS_MARKED]) and book.totals["Rows"] == 24


def test_records_share_serial_dates_and_know_a_state_from_a_status():
    entries = 40000 + ROWS * 131 % 900
    serials = {
        "Xa": entries - AGES * 365,
        "Xb": entries,
        "Xc": marked((entries + 700).astype(str), ""),
        "Xd": BOOK["Sex"],
    }
    with pytest.raises(mc.NeedsAnswer) as asked:
        mc.read_records(file_of(serials))
    assert asked.value.proposal == {"Xa": "birth-date", "Xb": "entry-date", "Xc": "death-date", "Xd": "sex"}
    named = {"Sex": BOOK["Sex"], "DOB": BOOK["DOB"], "Entry date": dates(-9), "Date of death": dates(-2, IS_MARKED)}
    assert mc.read_records(file_of(named | {"State": ["TX", "OH", "PA"] * 8})).totals["Deaths"] == IS_MARKED.sum()
