"""What must hold of any table, at any age: between birthdays, and in the table's last year too."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import mortality_core as mc
from tests.support.books import SULT, by_definition, random_book

# Its last year still has many lives.
SHORT = mc.read_basis(
    (
        "short.csv",
        "\n".join(["age,qx", *(f"{x},{0.008 * 1.1 ** (x - 60):.6f}" for x in range(50, 90)), "90,1"]).encode(),
    )
)
TABLES = [(SULT, 131), (SHORT, 91)]
lives = st.tuples(st.sampled_from(TABLES), *[st.floats(1e-6, 1.0) | st.floats(1.0, 40.0) | st.integers(1, 40)] * 2)
contracts = st.fixed_dictionaries(
    {
        "frequency": st.integers(1, 12),
        "timing": st.sampled_from(["advance", "arrears"]),
        "indexation": st.sampled_from([0, 0.025]),
        "interest": st.floats(-0.02, 0.1),
    }
)
quick = settings(max_examples=60, deadline=None, derandomize=True)


def value(life, **terms):
    """A life is given by its years to the table's end."""
    (basis, end), left, _ = life
    return mc.value_pension(basis, **{"age": end - left, "year": 2030} | terms)


@quick
@given(lives, contracts, st.sampled_from(["annuity", "insurance"]), st.sampled_from([0, 0.4, 5]))
def test_joint_and_last_survivor_are_the_two_single_lives(life, terms, benefit, deferred):
    spouse_age, terms = min(life[0][1] - life[2], 130), terms | {"benefit": benefit, "deferred": deferred}
    two = [value(life, spouse_age=spouse_age, lives=status, **terms).total for status in ("joint", "last-survivor")]
    assert sum(two) == pytest.approx(value(life, **terms).total + value(life, age=spouse_age, **terms).total, abs=1e-8)


@quick
@given(lives, contracts)
def test_a_flat_curve_is_the_flat_rate(life, terms):
    lines = "".join(f"{maturity},{terms['interest']!r}\n" for maturity in (0.5, 1, 2, 7, 30))
    curve = mc.read_curve(("curve.csv", f"maturity,spot\n{lines}".encode()))
    assert value(life, **terms | {"interest": curve}).total == pytest.approx(value(life, **terms).total, rel=1e-10)


@quick
@given(lives, contracts, st.integers(1, 400), st.sampled_from(["annuity", "insurance"]))
@example((TABLES[1], 30.5, 1), {"frequency": 12, "interest": 0.03}, 365, "annuity")
def test_temporary_and_deferred_are_whole_life(life, terms, periods, benefit):
    years, terms = min(periods / terms["frequency"], 100), terms | {"benefit": benefit}
    parts = value(life, term=years, **terms).total + value(life, deferred=years, **terms).total
    assert parts == pytest.approx(value(life, **terms).total, abs=1e-8)


@quick
@given(lives, st.integers(1, 12), st.sampled_from(["member", "joint", "last-survivor"]))
def test_whole_life_insurance_without_interest_is_one(life, frequency, status):
    terms = {"frequency": frequency, "lives": status, "spouse_age": min(life[0][1] - life[2], 130)}
    assert value(life, benefit="insurance", interest=0, **terms).total == pytest.approx(1, abs=1e-9)


@quick
@given(lives, contracts)
def test_the_discounted_cash_flows_are_the_value(life, terms):
    result = value(life, **terms)
    assert result.cash_flows()["present_value"].sum() == pytest.approx(result.total)
    assert result.cash_flows()["amount"].sum() == pytest.approx(value(life, **terms | {"interest": 0}).total)
    yearly = value(life, **terms | {"frequency": 1})
    flows = yearly.cash_flows()
    worth = flows["amount"] * (1 + terms["interest"]) ** (2030.0 - flows["year"])
    assert worth.sum() == pytest.approx(yearly.total)
    assert worth @ (flows["year"] - 2030) == pytest.approx(yearly.duration * yearly.total)


def test_the_last_year_by_hand():
    """Half of it is left, and deaths fall evenly over that half."""
    months = np.arange(6) / 12
    result = mc.value_pension(SHORT, age=90.5, frequency=12, interest=0.04)
    assert result.total == pytest.approx(((1 - 2 * months) * 1.04**-months).sum() / 12)
    assert mc.value_pension(SHORT, age=90.5, guarantee=3, interest=0).total == pytest.approx(3)
    assert mc.value_pension(SHORT, age=90.5, deferred=1, guarantee=3).total == 0
    with pytest.raises(mc.MortalityError, match="90"):
        mc.value_pension(SHORT, age=91)


@pytest.mark.parametrize("day", ["2024-12-31", "2023-06-30"])
def test_a_book_of_every_term_by_the_definition(forecast, day):
    frame, basis = random_book(60, seed=int(day[:4])), mc.Basis(forecast)
    curve = mc.read_curve(("curve.csv", b"maturity,spot\n0.25,0.01\n2,0.02\n10,0.035\n120,0.03\n"))
    result = mc.value_book(mc.read_book(frame), basis, day, curve)
    expected = [by_definition(policy, basis.q, day, curve.discount) for policy in frame.itertuples()]
    assert result.policies()["value"].tolist() == pytest.approx(expected, rel=1e-9, abs=1e-7)
    for groups in (("sex", "status"), ("age_band",), ("lives", "benefit"), ()):
        assert result.by(*groups)["value"].sum() == pytest.approx(result.total)


@pytest.mark.parametrize("cohort", [True, False])
def test_it_agrees_with_the_unit_values_and_their_stresses(forecast, cohort):
    terms = {"age": 60, "year": 2020, "interest": 0.03, "term": 30, "deferred": 5, "cohort": cohort}
    unit = mc.values(forecast, **terms).iloc[1]
    contracts = {"annuity_due": {}, "annuity_immediate": {"timing": "arrears"}, "insurance": {"benefit": "insurance"}}
    for name, contract in contracts.items():
        assert mc.value_pension(forecast, member="female", **terms | contract).total == pytest.approx(unit[name])
    stressed = mc.value_pension(forecast, member="female", **terms).stress()["value"]
    assert stressed.tolist() == pytest.approx(mc.stress(forecast, **terms)["annuity_due"][4:].tolist())


def test_a_mid_year_valuation_has_calendar_years():
    book = mc.read_book(("b.csv", b"sex,age,annual_amount,frequency,term,guarantee\nF,60,1200,12,2,2\n"))
    flows = mc.value_book(book, SULT, "2025-06-30", 0.02).cash_flows()
    assert (flows["year"].tolist(), flows["amount"].round(6).tolist()) == ([2025, 2026, 2027], [600, 1200, 600])


def test_a_term_and_a_guarantee_run_from_a_start_that_is_past():
    book = mc.read_book(("b.csv", b"sex,age,annual_amount,frequency,start_age,term,guarantee\nF,68,1,12,65,20,10\n"))
    left = mc.value_pension(SULT, age=68, frequency=12, term=17, guarantee=7)
    assert mc.value_book(book, SULT, "2025-12-31", 0.02).total == pytest.approx(left.total)


@pytest.mark.parametrize(
    ("terms", "named"),
    [
        ({"reversion": 0.5}, "spouse"),
        ({"benefit": "insurance", "guarantee": 5}, "insurance"),
        ({"guarantee": 10, "term": 5}, "guarantee.*term"),
        ({"interest": 3}, "3%.*0.03"),
        ({"frequency": 15}, "frequency"),
        ({"age": float("nan")}, "age.*nan"),
    ],
)
def test_a_contract_that_cannot_be(terms, named):
    with pytest.raises(mc.MortalityError, match=named):
        mc.value_pension(SULT, **{"age": 65} | terms)
