"""Annuities, insurances and the example book, against lifecontingencies 1.3.12."""

import pytest

import mortality_core as mc
from tests.support.books import SULT
from tests.support.shared import shared


def curve():
    return mc.read_curve(shared("data/practice/eiopa-eur-2024-12.csv"))


@pytest.mark.parametrize(
    ("terms", "yearly", "monthly"),
    [
        ({}, 13.549790, 13.085951),
        ({"timing": "arrears"}, 12.549790, 13.002618),
        ({"indexation": 0.02}, 16.540361, 15.934960),
        ({"spouse_age": 62, "reversion": 0.6}, 14.904433, 14.441788),
        ({"spouse_age": 65, "lives": "joint"}, 11.683090, None),
        ({"spouse_age": 65, "lives": "last-survivor"}, 15.416490, None),
        ({"age": 55, "deferred": 10}, 8.040697, None),
        ({"guarantee": 10}, 13.814095, None),
        ({"term": 10}, 7.843516, None),
    ],
)
def test_an_annuity(terms, yearly, monthly):
    terms = {"age": 65, "interest": 0.05} | terms
    assert mc.value_pension(SULT, **terms).total == pytest.approx(yearly, abs=5e-7)
    if monthly:
        assert mc.value_pension(SULT, frequency=12, **terms).total == pytest.approx(monthly, abs=5e-7)


@pytest.mark.parametrize(("frequency", "value"), [(1, 17.737047), (12, 17.275454)])
def test_on_the_curve(frequency, value):
    assert mc.value_pension(SULT, age=65, interest=curve(), frequency=frequency).total == pytest.approx(value, abs=5e-7)


@pytest.mark.parametrize(("term", "value"), [(None, 0.35477190), (10, 0.07344701)])
def test_insurance(term, value):
    found = mc.value_pension(SULT, age=65, interest=0.05, benefit="insurance", term=term)
    assert found.total == pytest.approx(value, abs=5e-9)


def per2020():
    file = shared("data/practice/spain-per.xlsx")
    return mc.read_basis(file, table="PER Indiv 2Orden", base_year=2012, formula="exponential")


@pytest.mark.parametrize(
    ("basis", "interest", "values", "total"),
    [
        (lambda: SULT, lambda: 0.05, [162590.28, 102723.12, 219587.22, 74536.60, 299872.57, 32824.20], 892134.00),
        (lambda: SULT, curve, [212832.09, 128302.70, 276232.16, 149395.97, 508596.35, 36017.49], 1311376.75),
        (per2020, curve, [226014.00, 156601.03, 312883.92, 190685.59, 577530.04, 43728.58], 1507443.16),
    ],
)
def test_the_example_book(basis, interest, values, total):
    found = mc.value_book(mc.read_book(shared("data/practice/example-book.csv")), basis(), "2024-12-31", interest())
    assert found.policies()["value"].tolist() == pytest.approx(values, abs=0.01)
    assert (found.total, found.warnings) == (pytest.approx(total, abs=0.01), [])
