"""What titles and legends may settle, and terms as books spell them."""

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from tests.core.pensions.test_book_terms import column, file_of, warned
from tests.core.pensions.test_roles_by_values import AGES, AMOUNTS, BOOK, dates, marked
from tests.support.random_books import trusting
from tests.support.workbooks import WRITERS

pytestmark = pytest.mark.filterwarnings("ignore::mortality_core.MortalityWarning")

LIVES = {name: BOOK[name] for name in ("Sex", "DOB", "Frequency")}
WITH_SPOUSES = BOOK | {"Spouse DOB": dates(3 - AGES)}


@pytest.mark.parametrize(
    ("title", "is_said"),
    [
        ("All amounts are per annum", True),
        ("Figures in £ p.a.", True),
        ("Renten in EUR pro Jahr", True),
        ("Freq = Zahlungen pro Jahr", False),
        ("Pensions are paid 12 times per year", False),
        ("Pensions are discounted at interest of 3% p.a.", False),
        ("Amounts in euro. Checked once per year", False),
    ],
)
def test_a_year_in_a_title_counts_only_if_it_is_that_of_the_money(title, is_said):
    book, _ = trusting(file_of(LIVES | {"Pension": AMOUNTS}, title=f"{title}\n"))
    assert ("amounts-taken-as-yearly" not in warned(book)) == is_said


def test_amounts_that_shrink_with_their_frequency_are_asked_about_whatever_the_title_says():
    frequency = marked(1, 12)
    columns = LIVES | {"Frequency": frequency, "Pension": (9000 + AMOUNTS / 10) / frequency}
    book, asked = trusting(file_of(columns, title="All amounts are per annum\n"))
    assert asked == ["amounts"] and column(book, "annual_amount") == pytest.approx(9000 + AMOUNTS / 10)


def test_one_line_explains_several_columns():
    legend = '"# Xa = Zahlungen pro Jahr; Xb: V = vorschüssig, N = nachschüssig"\n'
    book, _ = trusting(file_of(BOOK | {"Frequency": ["Monthly"] * 24, "Xb": marked("N", "V")}, title=legend))
    assert column(book, "timing") == marked("arrears", "advance").tolist()


def test_a_sheet_of_benefits_proposes_each_tranches_increase():
    frame = pd.DataFrame(LIVES | {"Pre 97 pension p.a.": AMOUNTS, "Post 97 pension p.a.": AMOUNTS[::-1]})
    benefits = [
        ["Pre 97 pension p.a.", "3% fixed"],
        ["Post 97 pension p.a.", "CPI"],
        ["CPI is to be taken as 2.4%.", ""],
    ]
    content = WRITERS["xlsx"]({"Data": [list(frame), *frame.to_numpy().tolist()], "Benefits": benefits})
    book, asked = trusting(("book.xlsx", content))
    assert "increases" in asked
    assert (set(column(book, "indexation")), set(column(book, "indexation_2"))) == ({0.03}, {0.024})


@pytest.mark.parametrize(
    ("written", "term", "values"),
    [
        ({"Vuosikorotus %": marked(1.2, 0)}, "indexation", marked(0.012, 0)),
        ({"Regulering pct.": marked(1.0, 0)}, "indexation", marked(0.01, 0)),
        ({"Indexation": marked("Aucune / None", "2%")}, "indexation", marked(0, 0.02)),
        ({"Widow's share": marked("two thirds", "half")}, "reversion", marked(2 / 3, 0.5)),
        ({"Taux de réversion": marked("Néant", "½")}, "reversion", marked(0, 0.5)),
        ({"Frequency": marked("annum", "wk")}, "frequency", marked(1, 52)),
        ({"Schlussalter": marked("95", "")}, "end_age", marked(95, np.nan)),
    ],
)
def test_terms_as_they_are_spelled(written, term, values):
    book, _ = trusting(file_of(WITH_SPOUSES | written))
    assert column(book, term) == pytest.approx(values, nan_ok=True)


@pytest.mark.parametrize("money", ["R$ {}", "{} kr", "{} zł", "CAD {}", "US${}"])
def test_amounts_with_their_currency(money):
    book = mc.read_book(file_of(BOOK | {"Annual pension": [money.format(f"{amount:.2f}") for amount in AMOUNTS]}))
    assert column(book, "annual_amount") == pytest.approx(AMOUNTS) and not warned(book)


def test_an_end_date_may_say_for_life():
    book, _ = trusting(file_of(BOOK | {"Date de fin": np.where(AGES < 75, dates(8), "Viager")}))
    assert pd.notna(column(book, "end_date")).tolist() == (AGES < 75).tolist()


def test_a_book_with_no_sexes_is_refused_with_the_way_to_give_one():
    file = file_of({name: cells for name, cells in BOOK.items() if name != "Sex"})
    with pytest.raises(mc.DataError, match=r"--record-sexes '\*=female'"):
        mc.read_book(file)
    assert set(column(mc.read_book(file, sexes={"*": "female"}), "sex")) == {"female"}


@pytest.mark.parametrize(
    ("comment", "warnings"),
    [("Bought out for cash June 2025, nothing more due", {"comment-on-an-end"}), ("Paid by bank transfer", set())],
)
def test_a_comment_on_a_cash_out_is_a_warning(comment, warnings):
    book, _ = trusting(file_of(BOOK | {"Notes": [comment, "New bank details", "Moved house", *[""] * 21]}))
    assert warned(book) == warnings and len(book.to_frame()) == 24


@pytest.mark.parametrize(
    ("in_header", "signs", "is_mixed"),
    [
        ("CAD", ("$", "C$"), False),
        ("PLN", ("zł", "zł"), False),
        ("DKK", ("kr", "kr"), False),
        ("EUR", ("€", "kr"), True),
        ("$", ("US$", "C$"), True),
    ],
)
def test_a_currencys_sign_beside_its_code_is_no_mix(in_header, signs, is_mixed):
    amounts = [f"{sign} {amount:.2f}" for sign, amount in zip(marked(*signs), AMOUNTS, strict=True)]
    book = mc.read_book(file_of(LIVES | {f"Annual pension ({in_header})": amounts}))
    assert warned(book) == ({"mixed-currencies"} if is_mixed else set())
