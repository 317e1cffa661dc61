"""What a book's columns, amounts, labels and statuses are taken to mean, and what is asked or doubted."""

import re

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.pensions.reading.answers import BookAnswers
from mortality_core.pensions.reading.book import BookReading
from mortality_core.pensions.reading.phrases import frequency_in
from mortality_core.settings.declaration import settings_in
from tests.support.books import SULT
from tests.support.random_books import trusting
from tests.support.shared import shared
from tests.support.workbooks import WRITERS, Error

pytestmark = pytest.mark.filterwarnings("ignore::mortality_core.MortalityWarning")

LIVES = {"Sex": ["M", "F", "M"], "DOB": ["17/03/1950", "30/08/1944", "25/01/1940"]}
YEARLY = [12000, 8400, 6000]
BOOK = LIVES | {"Annual pension": YEARLY, "Frequency": ["Monthly"] * 3}
# The first life is decades from retirement.
WITH_A_YOUNG_LIFE = BOOK | {"DOB": ["17/03/1990", "30/08/1944", "25/01/1940"]}


def file_of(columns, title="", foot=""):
    return "book.csv", (title + pd.DataFrame(columns).to_csv(index=False) + foot).encode()


def warned(book):
    return {note.code for note in book.notes if note.severity != "note"}


def column(book, name):
    return book.to_frame()[name].tolist()


@pytest.mark.parametrize(
    ("amounts", "frequencies", "asked"),
    [
        ({"Pension p.a.": YEARLY}, [12, 4, 12], []),
        ({"Pension": YEARLY}, [1, 1, 1], []),
        ({"Monthly pension": [1000, 700, 500]}, [12, 4, 12], []),
        ({"Pensión mensual": [1000, 600, 500]}, [12, 14, 12], []),
        ({"Pension per payment": [1000, 2100, 500]}, [12, 4, 12], []),
        ({"Payment amount": [1000, 2100, 500]}, [12, 4, 12], ["amounts"]),
        ({"Quarterly pension": [3000, 2100, 1500]}, [12, 4, 12], []),
        ({"Pension (£000 pa)": [12, 8.4, 6]}, [12, 12, 12], []),
        ({"annual_pension_pence": [1_200_000, 840_000, 600_000]}, [12, 12, 12], []),
        ({"Pension": YEARLY, "Zed": [1000, 2100, 500]}, [12, 4, 12], []),
        ({"Pre 97 pension pa": [2000, 400, None], "Post 97 pension pa": [10000, 8000, 6000]}, [12, 12, 12], []),
        ({"Xa": [2000, 400, 500], "Xb": [10000, 8000, 5500], "Total pension pa": YEARLY}, [12, 12, 12], []),
        ({"Amount": [12000, 700, 1500], "Per": ["year", "month", "quarter"]}, [12, 12, 12], ["columns"]),
    ],
)
def test_amounts_are_made_yearly(amounts, frequencies, asked):
    book, questions = trusting(file_of(LIVES | amounts | {"Frequency": frequencies}))
    assert column(book, "annual_amount") == pytest.approx(YEARLY)
    assert (questions, warned(book)) == (asked, set())


def test_an_amount_is_yearly_only_if_the_file_or_the_user_says_so():
    columns = LIVES | {"Pension": YEARLY, "Frequency": [12, 12, 12]}
    assert warned(mc.read_book(file_of(columns))) == {"amounts-taken-as-yearly"}
    assert warned(mc.read_book(file_of(columns, title="Annual report\n"))) == {"amounts-taken-as-yearly"}
    assert not warned(mc.read_book(file_of(columns, title="All amounts are per annum\n")))
    assert not warned(mc.read_book(file_of(columns), amounts="year"))
    assert mc.read_book(file_of(columns), amounts="week").totals["Yearly amount"] == 52 * sum(YEARLY)


@pytest.mark.parametrize(
    "cells",
    [
        [21000.5, 36000, 30100],
        ["7.5%", "12%", "9%"],
        ["01/04/1980", "15/04/1971", "01/04/1975"],
        [23, 23, 41],
        ["1200 zł", "800 zł", "950 zł"],
        ["Joint life", "Single life", "Single life"],
        ["#REF!"] * 3,
    ],
)
def test_to_set_aside_what_could_be_a_term_is_the_users_choice(cells):
    file = file_of(BOOK | {"Zed": cells})
    reading = BookReading(BookAnswers())
    reading.read([file])
    (doubt,) = reading.doubts
    assert doubt.kind.code == "unused-terms" and list(doubt.question.proposal) == ["Zed"]
    assert not warned(mc.read_book(file, columns=doubt.question.proposal))


def test_a_term_that_few_rows_of_a_long_book_have_is_seen():
    frame = pd.DataFrame(BOOK).sample(6000, replace=True, random_state=0, ignore_index=True).assign(Zed=np.nan)
    frame.loc[1, "Zed"] = 2500.5
    assert warned(mc.read_book(frame)) == {"unused-terms"}


def test_names_and_codes_raise_nothing():
    strangers = {"Xa": ["Ann Lee", "Bo Ek", "Cy Dahl"], "Xb": ["00100", "33100", "02150"], "Xc": [501, 502, 503]}
    strangers |= {"Section": [1, 3, 3], "Phone": [7700900123, 7700900555, 7700900321], "Currency": ["EUR"] * 3}
    assert not warned(mc.read_book(file_of(BOOK | strangers | {"Extract date": ["31/12/2024"] * 3})))


@pytest.mark.parametrize(
    ("cells", "name", "expected"),
    [
        ({"Zed": ["3%", "0%", "2.5%"]}, "indexation", [0.03, 0, 0.025]),
        ({"Zed": [60, 65, 65]}, "start_age", [60, 65, 65]),
        ({"Zed": [10, 0, 5]}, "guarantee", [10, 0, 5]),
        ({"Xa": ["13/01/1953", "", "14/01/1941"], "Xb": ["50%", "", "2/3"]}, "reversion", [0.5, 0, 2 / 3]),
        ({"Zed": ["Arrears", "Advance", "Arrears"]}, "timing", ["arrears", "advance", "arrears"]),
    ],
)
def test_values_propose_a_role(cells, name, expected):
    book, asked = trusting(file_of(BOOK | cells | ({"DOB": WITH_A_YOUNG_LIFE["DOB"]} if name == "start_age" else {})))
    assert asked == ["columns"] and column(book, name) == pytest.approx(expected)


@pytest.mark.parametrize("cells", [[60, 65, 65], ["13/01/1953", "", "14/01/1941"], ["Monthly"] * 3])
def test_a_role_that_would_change_no_value_does_not_stop_the_reading(cells):
    book = mc.read_book(file_of(LIVES | {"Annual pension": YEARLY, "Zed": cells}), frequency=12)
    assert warned(book) == {"unused-terms"}


def test_a_book_with_no_header_is_one_question():
    rows = b"A1,12000,1950-03-17,M,Monthly\nA2,8400,1944-08-30,F,Annual\nA3,6000,1940-01-25,M,Monthly"
    book, asked = trusting(("book.csv", rows), amounts="year")
    assert asked == ["columns"] and not warned(book)
    assert book.to_frame()[["id", "annual_amount", "frequency"]].to_numpy().tolist()[1] == ["A2", 8400, 1]


def test_tranches_have_their_own_increases_and_read_back():
    amounts = {"GMP pension pa": [2000, 400, 0], "Excess pension pa": [10000, 8000, 6000], "Frequency": [12] * 3}
    increases = {"Excess increase": ["Nil", "2 % p.a.", "Level"], "GMP increase": ["3% fixed"] * 3}
    book = mc.read_book(file_of(LIVES | amounts | increases))

    def value(amounts, rates):
        one = mc.read_book(file_of(BOOK | {"Annual pension": amounts, "Escalation": rates}))
        return mc.value_book(one, SULT, "2024-12-31", 0.03).total

    expected = value([2000, 400, 0], [0.03] * 3) + value([10000, 8000, 6000], [0, 0.02, 0])
    for same in (book, mc.read_book(book.to_frame())):
        assert mc.value_book(same, SULT, "2024-12-31", 0.03).total == pytest.approx(expected)
    answered = mc.read_book(file_of(LIVES | amounts | increases), increases={"GMP pension pa": "1%"})
    assert column(answered, "indexation") == [0.01] * 3


def test_an_index_needs_an_assumed_rate():
    file = file_of(BOOK | {"Escalation": ["CPI", "LPI, max 1.5%", "3%"]})
    with pytest.raises(mc.NeedsAnswer) as asked:
        mc.read_book(file)
    assert asked.value.proposal == {"CPI": "2%", "LPI, max 1.5%": "1.5%"}
    (setting,) = [setting for setting in settings_in(BookAnswers) if setting.name == "increases"]
    pasted = setting.parse(re.search(r"--increases '(.*)'$", str(asked.value))[1])
    assert column(mc.read_book(file, increases=pasted | {"CPI": 0.025}), "indexation") == [0.025, 0.015, 0.03]
    assert warned(mc.read_book(file_of(BOOK), increases={"Pnsion": "3%"})) == {"idle-increase"}


def test_titles_and_headers_state_terms():
    columns = LIVES | {"Annual pension (3% fixed)": YEARLY}
    book = mc.read_book(file_of(columns, title="Pensions paid quarterly in arrears\n"))
    assert book.to_frame()[["indexation", "frequency", "timing"]].to_numpy().tolist()[0] == [0.03, 4, "arrears"]
    book, asked = trusting(file_of(BOOK, foot="Pensions increase by 2.5% a year and are guaranteed for five years\n"))
    assert (asked, column(book, "indexation"), warned(book)) == (["increases"], [0.025] * 3, {"terms-in-title"})


@pytest.mark.parametrize(
    ("labels", "meaning", "is_certain"),
    [
        ("12|12.0|M|every month|Monthly in arrears|12 monthly payments|monatlich", "12", True),
        ("semi-monthly|twice a month|Twice monthly|quincenal", "24", True),
        ("six-monthly|6 monthly|half-yearly|semi-annual|twice a year|halbjährlich", "2", True),
        ("3 monthly|every 3 months|Q|4 times a year|vierteljährlich", "4", True),
        ("fortnightly|bi-weekly|every two weeks", "26", True),
        ("four-weekly|4 weekly|lunar", "four-weekly", True),
        ("14|14 pagas|mensual (14 pagas)", "14", True),
        ("weekly|52", "52", True),
        ("every 12 months|once a year|Annually", "1", True),
        ("bi-monthly|every other month", "6", False),
        ("13", "13", False),
        ("12+2", "14", False),
        ("0|15|2.5|sometimes", "unknown", False),
    ],
)
def test_frequencies_in_words(labels, meaning, is_certain):
    assert {label: frequency_in(label) for label in labels.split("|")} == dict.fromkeys(
        labels.split("|"), (meaning, is_certain)
    )


def test_frequencies_that_could_be_two_things_are_asked():
    book, asked = trusting(file_of(BOOK | {"Frequency": [1, 1, 3]}))
    assert (asked, column(book, "frequency")) == (["frequencies"], [12, 12, 4])
    book, asked = trusting(file_of(BOOK | {"Frequency": [13, 52, 12]}))
    assert (asked, column(book, "spacing")) == (["frequencies"], ["even", "calendar", "calendar"])
    assert column(mc.read_book(book.to_frame()), "spacing") == column(book, "spacing")
    assert warned(mc.read_book(file_of(BOOK | {"Frequency": [12, 12, 3]}))) == {"frequencies-assumed"}
    assert trusting(file_of(BOOK | {"Frequency": [""] * 3}))[1] == ["frequency"]
    coded = mc.read_book(file_of(BOOK | {"Frequency": ["x1", "x2", "x1"]}), frequencies={"x1": 12, "x2": 26})
    assert column(coded, "frequency") == [12, 26, 12]


@pytest.mark.parametrize(
    ("statuses", "asked"),
    [
        ({"Status": ["Deferred pensioner", "Pensioner", "Widower"]}, ["deferred_to"]),
        ({"Type": ["Preserved", "In payment", "In payment"]}, ["deferred_to"]),
        ({"In payment": ["N", "Y", "Y"]}, ["deferred_to"]),
        ({"Deferred": [1, 0, 0]}, ["deferred_to"]),
        ({"Status": ["Xa", "Xb", "Xb"]}, ["statuses", "deferred_to"]),
        ({"Zed": ["D", "P", "P"]}, ["columns", "statuses", "deferred_to"]),
    ],
)
def test_a_deferred_pension_needs_a_start(statuses, asked):
    book, questions = trusting(file_of(WITH_A_YOUNG_LIFE | statuses))
    assert questions == asked and column(book, "status") == ["deferred", "in-payment", "in-payment"]
    assert column(book, "start_age") == pytest.approx([65, np.nan, np.nan], nan_ok=True)


def test_a_sheets_name_is_a_status():
    header, young, *old = [list(WITH_A_YOUNG_LIFE), *map(list, zip(*WITH_A_YOUNG_LIFE.values(), strict=True))]
    content = WRITERS["xlsx"]({"Pensioners": [header, *old], "Deferreds": [header, young]})
    book = mc.read_book(("book.xlsx", content), deferred_to=67)
    assert column(book, "status") == ["in-payment", "in-payment", "deferred"] and column(book, "start_age")[2] == 67


def test_a_guarantee_needs_a_date_to_run_from():
    def value(**terms):
        book = mc.read_book(file_of(BOOK | terms))
        return mc.value_book(book, SULT, "2024-12-31", 0.03).total, warned(book)

    without, ahead = value()[0], value(guarantee_left=[10] * 3)
    assert ahead[0] > without and not ahead[1]
    assert value(guarantee=[10] * 3) == (ahead[0], {"undated-period"})
    assert value(guarantee=["10 years"] * 3, purchase_date=["15/06/2005"] * 3) == (without, set())
    assert value(guarantee_end=["31/12/2034"] * 3) == (pytest.approx(ahead[0]), set())


def test_a_start_with_a_short_year_follows_the_birth():
    book = mc.read_book(file_of(WITH_A_YOUNG_LIFE | {"Retirement date": ["17/03/55", "30/08/09", "25/01/05"]}))
    assert book.to_frame()["start_date"].dt.year.tolist() == [2055, 2009, 2005]


def test_a_spouse_with_no_age():
    file = file_of(BOOK | {"Spouse %": ["50%"] * 3, "Marital status": ["Married", "Married", "Single"]})
    book, asked = trusting(file)
    assert asked == ["spouse_gap"] and column(book, "reversion") == [0.5, 0.5, 0]
    assert book.to_frame()["spouse_birth_date"].dt.year.tolist()[:2] == [1953, 1941]
    assert column(mc.read_book(file, spouse_gap="none"), "reversion") == [0, 0, 0]


@pytest.mark.parametrize(
    ("columns", "foot", "code"),
    [
        (BOOK, "Total,,26400,\n", None),
        (BOOK, ",,26400,\nSource: the scheme's own records\n", None),
        (BOOK, "Total,,36400,\n", "total-differs"),
        (BOOK | {"Zed": ["EUR", "GBP", "EUR"]}, "", "mixed-currencies"),
        (BOOK | {"Annual pension": ["£12000", "€8400", "£6000"]}, "", "mixed-currencies"),
        (BOOK | {"Status": ["Pensioner", "Child", "Pensioner"]}, "", "children-for-life"),
        (LIVES | {"Annual premium": YEARLY, "Frequency": [12] * 3}, "", "amount-assumed"),
    ],
)
def test_what_a_book_says_of_itself_is_checked(columns, foot, code):
    book = mc.read_book(file_of(columns, foot=foot))
    assert warned(book) == {code} - {None} and book.totals["Rows"] == 3


def test_errors_are_faults_and_the_totals_reconcile():
    header = ["id", "sex", "age", "annual_amount", "frequency", "status", "indexation", "start_date", "population"]
    sound = ["A", "M", 70, 1000, 12, "Pensioner", 0.02, "9999-12-31", "L'Aquila"]
    broken = [[*sound[:position], Error("#REF!"), *sound[position + 1 :]] for position in range(len(header))]
    book = mc.read_book(("book.xlsx", WRITERS["xlsx"]({"Book": [header, sound, sound, *broken]})))
    assert all("#REF!" in fault for fault in book.faults["fault"]) and column(book, "population") == ["L'Aquila"] * 2
    expected = {
        "Rows": 11,
        "Policies": 2,
        "Lives": 1,
        "Yearly amount": 2000,
        "Rows left out": 9,
        "Amount left out": 8000,
    }
    assert book.totals == expected


@pytest.mark.parametrize(
    ("name", "term", "expected"),
    [
        ("book-per-payment.csv", "annual_amount", [12000] * 3),
        ("book-tranches.csv", "annual_amount", [12000] * 3),
        ("book-increases.csv", "indexation", [0.03, 0, 0.03]),
        ("book-labels.csv", "section", ["L'Aquila", "<=10k", "Plan A, old", "B", "B'"]),
        ("frequency-words.csv", "frequency", [12, 24, 2, 4, 14, 26]),
    ],
)
def test_shared_samples(name, term, expected):
    assert column(trusting(shared(f"samples/open/{name}"))[0], term) == expected
