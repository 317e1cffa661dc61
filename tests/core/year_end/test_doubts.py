"""Two books that were read differently, or are not what they seem."""

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from tests.support.books import SULT
from tests.support.year_ends import AFTER, CLOSING, OPENING, amounts, change_of, file_of

pytestmark = pytest.mark.filterwarnings("ignore::mortality_core.MortalityWarning")
BOOK = pd.DataFrame(
    {"id": range(20), "sex": "M", "age": np.linspace(70, 79, 20), "annual_amount": 1000, "frequency": 12}
).assign(indexation=0.02, spouse_age=70, reversion=0.5)
A_YEAR_ON = BOOK.assign(age=BOOK["age"] + 1, spouse_age=71, annual_amount=1020)


def codes(findings):
    return [finding.code for finding in findings]


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"indexation": 0}, "yearly increase"),
        ({"frequency": 1}, "payments a year"),
        ({"timing": "arrears"}, "timing"),
        ({"deferred": 3}, "start"),
        ({"term_left": 5}, "term"),
        ({"reversion": 0.6}, "share"),
        ({"annual_amount": 85}, "amount"),
    ],
)
def test_a_term_that_changes_for_all_is_a_warning(terms, words):
    (warning,) = change_of(BOOK, A_YEAR_ON.assign(**terms)).warnings
    assert warning.code == "other-terms" and "20 have" in warning and words in warning


def test_a_few_corrections_and_a_higher_increase_are_none():
    assert change_of(BOOK, A_YEAR_ON.assign(annual_amount=[5000, 10] + [1090] * 18)).warnings == []


def test_books_in_the_wrong_order():
    assert change_of(file_of(CLOSING), file_of(OPENING), missing="left").warnings[0].code == "back-in-force"


def test_deferred_pensions_that_did_not_rise_explain_their_change():
    change = change_of(BOOK.assign(deferred=4), A_YEAR_ON.assign(deferred=3, annual_amount=1000))
    (note,) = (note for note in change.notes if note.code == "not-revalued")
    assert f"{amounts(change)['changes']:+,.0f}" in note


@pytest.mark.parametrize(("died", "is_warned_of"), [("2025-12-31", False), ("2026-01-01", True)])
def test_a_death_after_the_valuation_date(died, is_warned_of):
    policies = mc.read_book(BOOK.assign(date_of_death=[died] + [""] * 19))._policies
    stored = mc.Book(type(policies).from_bytes(policies.to_bytes()))
    assert ("died-after-valuation" in codes(mc.value_book(stored, SULT, AFTER, 0.03).warnings)) == is_warned_of


def products(header, *labels):
    return BOOK.iloc[:, :5].assign(**{header: labels * (20 // len(labels))})


@pytest.mark.parametrize("header", ["Product", "Type", "Cover", "Ramo"])
@pytest.mark.parametrize("labels", [("Annuity", "Term insurance"), ("Pension", "Life assurance"), ("Renta", "Seguro")])
def test_insurances_under_any_header_are_proposed(header, labels):
    with pytest.raises(mc.NeedsAnswer) as asked:
        mc.read_book(products(header, *labels))
    assert asked.value.proposal[header] == "benefit"


@pytest.mark.parametrize("labels", [("Level", "Term life"), ("Whole life",), ("IA", "Risikoleben")])
def test_other_labels_of_insurance_are_a_warning(labels):
    assert "unused-terms" in codes(mc.read_book(products("Product", *labels))._policies.warnings)


def test_a_trade_is_no_benefit():
    assert not mc.read_book(products("Sector", "Insurance", "Banking"))._policies.warnings
