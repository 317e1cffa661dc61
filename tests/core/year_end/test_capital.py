"""The capital, its run-off and the risk margin."""

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from tests.core.pensions.direct import makeham_q, survival
from tests.support.books import SULT, random_book
from tests.support.year_ends import BEFORE, OPENING, file_of


def valued(book, date=BEFORE, interest=0.03):
    return mc.value_book(mc.read_book(book), SULT, date, interest)


def test_the_worked_example_to_the_cent():
    capital = mc.capital(valued(file_of(OPENING)))
    figures = capital.longevity_capital, capital.mortality_capital, capital.risk_margin, capital.risk_margins["2027"]
    assert figures == pytest.approx((48_003.10, 0, 46_196.13, 25_746.44), abs=0.005)
    assert capital.by_year().iloc[0][["year", "capital"]].tolist() == [2025, capital.longevity_capital]


def test_the_rules_follow_the_date_unless_they_are_set():
    book = file_of(OPENING)
    for date, rules in (("2027-01-29", "2015"), ("2027-01-30", "2027")):
        assert mc.capital(valued(book, date)).risk_margin == mc.capital(valued(book), rules=rules).risk_margin
    as_in_2027 = mc.capital(valued(book), cost_of_capital=0.0475, margin_taper=0.96, margin_floor=0.5)
    assert as_in_2027.risk_margin == pytest.approx(25_746.44, abs=0.005)
    assert mc.capital(valued(book), cost_of_capital=0.03).risk_margin == pytest.approx(46_196.13 / 2, abs=0.005)


def test_term_policies_take_nothing_from_the_longevity_capital():
    annuities = mc.simulate_book(300).to_frame()
    terms = pd.DataFrame({"id": np.arange(200) + 1000, "sex": "male", "birth_date": pd.Timestamp("1965-03-01")})
    terms = terms.assign(annual_amount=200_000, frequency=1, benefit="insurance", term=20)
    alone, insured, both = (
        valued(book) for book in (annuities, terms, pd.concat([annuities.assign(benefit="annuity"), terms]))
    )
    capital = mc.capital(both)
    assert capital.longevity_capital == pytest.approx(mc.capital(alone).longevity_capital)
    assert capital.risk_margin == pytest.approx(mc.capital(alone).risk_margin)
    heavier = mc.value_book(mc.read_book(terms), SULT.adjusted(1.15), BEFORE, 0.03)
    assert capital.mortality_capital == pytest.approx(heavier.total - insured.total)
    margins = both.risk(200).set_index("source")["margin"]
    assert margins[["20% shock", "15% shock"]].tolist() == pytest.approx(
        [capital.longevity_capital, capital.mortality_capital]
    )


def test_each_shock_is_that_of_the_policies_whose_value_it_raises():
    book = mc.read_book(random_book(200, seed=4))
    best, lighter, heavier = (mc.value_book(book, SULT.adjusted(times), BEFORE, 0.03) for times in (1, 0.8, 1.15))
    rises = [
        (shocked.policies()["value"] - best.policies()["value"]).clip(lower=0).sum() for shocked in (lighter, heavier)
    ]
    capital = mc.capital(best)
    assert [capital.longevity_capital, capital.mortality_capital] == pytest.approx(rises, rel=1e-7)


@pytest.mark.parametrize("time", [0, 1, 2, 4, 7, 8, 20, 40])
def test_the_run_off_of_a_deferred_guaranteed_pension_with_a_reversion_by_plain_sums(time):
    curve = mc.read_curve(("curve.csv", b"maturity,spot\n1,0.01\n10,0.035\n120,0.03\n"))
    terms = {"age": 62.25, "spouse_age": 58.5, "reversion": 0.6, "deferred": 2.5, "guarantee": 5, "frequency": 4}
    capital = mc.capital(mc.value_pension(SULT, interest=curve, indexation=0.02, **terms))

    def value(times):
        def alive(age):
            best, shocked = survival(age), survival(age, lambda x: 1 if x >= 130 else times * makeham_q(x))
            return lambda t: best(t) if t <= time else best(time) * shocked(t) / shocked(time)

        member, spouse, total = alive(62.25), alive(58.5), 0
        for t in 2.5 + np.arange(280) / 4:
            m = member(2.5 if t < 7.5 else t)
            total += 1.02 ** int(t) / 4 * curve.discount(t) * (m + 0.6 * (1 - m) * spouse(t))
        return total / curve.discount(time)

    assert capital.by_year()["capital"][time] == pytest.approx(value(0.8) - value(1), rel=1e-7)
