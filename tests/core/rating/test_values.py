"""Books on rating factors: each policy's own rates, the spouses', and the risks."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.experience.related import shared_draws
from mortality_core.rating.rates import FactorRates
from tests.support.findings import codes, the
from tests.support.schemes import (
    DATE,
    book,
    forecast,
    model,
    model_on_a_forecast,
    rated,
    records_frame,
    reference,
    values,
)
from tests.support.shared import shared

LIVES = [
    {"health": "impaired", "trade": "clerical", "annual_amount": 3000, "age": 61},
    {"health": "normal", "trade": "managerial", "annual_amount": 45_678, "sex": "F", "age": 74},
    {"health": "impaired", "trade": "manual", "annual_amount": 9e6, "age": 97},
]
WITH_A_WIFE = {"spouse_age": 62, "reversion": 1.0}


def annuity(basis, sex, age, population=None):
    ages = np.arange(age, 131)
    alive = np.cumprod([1, *(1 - basis.q(sex, ages, 2026 + ages - age, population=population))])
    return alive @ 1.03 ** -np.arange(len(alive))


def table_of(life, basis):
    return basis.of_life({"health": life["health"], "trade": life["trade"], "amount": life["annual_amount"]})


@pytest.mark.parametrize("adjustment", [(1, 0), (0.8, 0), (1.1, -2)])
def test_each_policy_has_the_rates_of_its_own_factors(adjustment):
    basis = model().adjusted(*adjustment)
    by_hand = [
        life["annual_amount"] * annuity(table_of(life, basis), "female" if "sex" in life else "male", life["age"])
        for life in LIVES
    ]
    np.testing.assert_allclose(values(book(*LIVES), basis), by_hand, rtol=1e-7)


def test_a_stress_multiplies_each_members_own_q():
    shocked = mc.value_book(book(*LIVES), model(), DATE, 0.03).risk(200).iloc[-1]["quantile_99_5"]
    assert shocked == pytest.approx(values(book(*LIVES), model().adjusted(0.8)).sum(), rel=1e-12)


def test_a_select_reference_is_followed_in_the_fit_and_in_the_value():
    table = mc.read_basis(shared("samples/more/t1152.xml"))
    frame = records_frame(8000).assign(sex="F" if table._rates.populations[0].sex == "female" else "M")
    basis = rated(frame.assign(issue_date=frame["entry_date"]), table, by="health")
    assert not {"select-table-without-duration", "retired-on-entry"} & set(codes(basis.warnings))
    assert "retired-on-entry" in codes(rated(frame, table, by="health").warnings)
    policies = book(
        {"purchase_date": "2025-03-01"}, {"purchase_date": "2019-08-20"}, sex=frame["sex"].iloc[0], health="impaired"
    )
    np.testing.assert_allclose(
        values(policies, basis), values(policies, basis.of_life({"health": "impaired"})), rtol=1e-10
    )


def test_the_value_moves_smoothly_with_the_amount_and_not_with_a_split():
    amounts = np.geomspace(100, 1e6, 400)
    unit_values = values(book(*({"annual_amount": amount} for amount in amounts)), model()) / amounts
    assert np.abs(np.diff(np.log(unit_values))).max() < 0.004 and unit_values[-1] > 1.1 * unit_values[0]
    parts = mc.read_book(
        book({"annual_amount": 30_000}, {"annual_amount": 10_000}).to_frame().assign(id="A"), keep=["health", "trade"]
    )
    assert values(parts, model()).sum() == pytest.approx(values(book({"annual_amount": 40_000}), model()).sum())


def test_a_large_book_is_valued_in_batches_to_the_same_numbers(monkeypatch):
    policies = book(*LIVES, *(life | WITH_A_WIFE for life in LIVES))
    at_once = mc.value_book(policies, model(), DATE, 0.03)
    monkeypatch.setattr("mortality_core.pensions.value._AT_ONCE", 4)
    in_batches = mc.value_book(policies, model(), DATE, 0.03)
    pd.testing.assert_frame_equal(at_once.policies(), in_batches.policies())
    pd.testing.assert_frame_equal(at_once.cash_flows(), in_batches.cash_flows())


def grouped_table():
    return mc.own_table(mc.read_records(records_frame(), keep="health"), reference(), method="glm", by="health")


@pytest.mark.parametrize("basis", [model, grouped_table])
def test_a_wife_lives_as_long_whatever_her_husbands_health(basis):
    # With a last survivor's and a joint pension, a + b = (a or b) + (a and b) leaves the wife's own.
    def wifes(health):
        terms = [{"lives": lives, "spouse_age": 62} for lives in ("last-survivor", "joint")]
        either, both, member = values(book(*terms, {"lives": "member"}, health=health), basis())
        return (either + both - member) / 10_000

    assert wifes("impaired") == pytest.approx(wifes("normal"), rel=1e-12)
    whole = model() if basis is model else mc.own_table(mc.read_records(records_frame()), reference(), method="glm")
    assert wifes("impaired") == pytest.approx(annuity(whole, "female", 62), rel=1e-7)


@pytest.mark.parametrize("basis", [model, grouped_table, reference, model_on_a_forecast])
def test_spouses_may_have_any_basis_of_their_own(basis):
    law = mc.Basis.makeham(0.00022, 2.7e-6, 1.124)
    terms = [{"lives": lives, "spouse_age": 62} for lives in ("last-survivor", "joint")]
    policies = book(*terms, {"lives": "member"})
    either, both, member = values(policies, basis(), spouse_basis=law)
    assert either + both - member == pytest.approx(mc.value_pension(law, age=62, interest=0.03, amount=10_000).total)
    valued = mc.value_book(policies, basis(), DATE, 0.03, spouse_basis=forecast())
    assert valued.simulate(200)["trend"].std() > 0


def test_the_table_of_one_life_can_be_the_spouses():
    tables = [model().of_life({"health": health}) for health in ("impaired", "normal")]
    impaired, normal = (values(book(WITH_A_WIFE), model(), spouse_basis=table).item() for table in tables)
    assert impaired < 0.98 * normal


def test_sums_insured_among_pensions_are_a_warning():
    pensions = [{"benefit": "annuity", "annual_amount": 7000}] * 20
    assert "other-scale" not in codes(mc.value_book(book(*pensions), model(), DATE, 0.03).warnings)
    policies = book(*pensions, *[{"benefit": "insurance", "annual_amount": 200_000}] * 3)
    assert "insurances" in the("other-scale", mc.value_book(policies, model(), DATE, 0.03).warnings)


def test_a_blank_level_is_one_even_if_the_whole_book_has_it():
    frame = records_frame(8000)
    basis = rated(frame.assign(health=frame["health"].astype("str").replace("normal", None)), by="health")
    some, every = book({"health": None}, {"health": "impaired"}), book({"health": None})
    assert values(every, basis)[0] == pytest.approx(values(some, basis)[0])


def test_a_level_that_is_not_met_is_named_and_takes_the_average():
    policies = book({"health": "normal"}, {"health": "Impaired "}, {"health": "terminal"}, {"health": None})
    valued = mc.value_book(policies, model(), DATE, 0.03)
    normal, impaired, terminal, empty = valued.policies()["value"]
    assert impaired < terminal == empty < normal
    warning = the("unmet-levels", valued.warnings)
    assert "“terminal”" in warning and "2 policies (rows 3, 4)" in warning


def test_codes_are_met_as_a_spreadsheet_writes_them_and_no_further():
    frame = records_frame(8000)
    basis = rated(frame.assign(health=frame["health"].map({"normal": "2", "impaired": "-1"})), by="health")
    valued = mc.value_book(book(*({"health": code} for code in ("2", "2.0", "-1.0", "1"))), basis, DATE, 0.03)
    normal, alike, impaired, unmet = valued.policies()["value"]
    assert impaired < unmet < alike == normal and "1 policy (row 4)" in the("unmet-levels", valued.warnings)


def test_a_book_without_a_factors_column_is_refused():
    with pytest.raises(mc.MortalityError, match="'health', and the book has no such column"):
        values(mc.simulate_book(20), model())


def test_amounts_in_another_unit_are_a_warning_unless_the_records_say_so():
    frame = records_frame(8000)[["sex", "birth_date", "entry_date", "exit_date", "died", "amount"]]
    policies = book(*({"annual_amount": amount} for amount in frame["amount"][:100]))
    monthly = frame.assign(amount=frame["amount"] / 12)
    unsaid = mc.rating_factors(mc.read_records(monthly), reference())
    assert "other-scale" in codes(mc.value_book(policies, unsaid, DATE, 0.03).warnings)
    said = mc.rating_factors(mc.read_records(monthly.rename(columns={"amount": "Monthly pension"})), reference())
    np.testing.assert_allclose(
        values(policies, said), values(policies, mc.rating_factors(mc.read_records(frame), reference())), rtol=1e-4
    )


def test_factors_that_cannot_be_applied_are_a_warning():
    assert "factors-not-applied" in codes(mc.value_pension(model(), age=65, member="male").warnings)
    assert "factors-not-applied" in codes(mc.actual_to_expected(mc.simulate_records(500), model()).attrs["warnings"])
    assert not mc.value_pension(model().of_life({"health": "impaired"}), age=65, year=2020, member="male").warnings


def test_a_factor_is_worth_the_value_with_it_less_that_without():
    policies = book(*LIVES, keep=("health", "trade", "region"), region="R1")
    effects = mc.value_book(policies, model(), DATE, 0.03).factor_effects().set_index("factor")
    without = values(policies, rated(records_frame(), by=["trade", "amount"], include="trade"))
    with_region = values(
        policies, rated(records_frame(), by=["health", "trade", "amount"], include=["trade", "region"])
    )
    changes = values(policies, model()) - without
    assert effects.loc["health", ["raised", "lowered", "change"]].tolist() == pytest.approx(
        [changes[changes > 0].sum(), changes[changes < 0].sum(), changes.sum()], rel=1e-6
    )
    assert effects.loc["region", "value_with"] == pytest.approx(with_region.sum()) and not effects.loc["region", "kept"]


def mixed_book():
    random = np.random.default_rng(2)
    policies = [
        {"age": age, "annual_amount": amount, "health": health} | (WITH_A_WIFE if amount > 9000 else {})
        for age, amount, health in zip(
            random.choice([62, 63, 75], 40),
            random.lognormal(9, 1, 40).round(),
            random.choice(["normal", "impaired"], 40),
            strict=True,
        )
    ]
    return book(*policies)


@pytest.mark.parametrize(("make", "correlation"), [(lambda: book(LIVES[0] | WITH_A_WIFE), 0.9999), (mixed_book, 0.95)])
def test_misestimation_is_the_value_on_each_draw_of_the_coefficients(make, correlation):
    policies, rates = make(), model()._rates
    paths = mc.value_book(policies, model(), DATE, 0.03).simulate(200)
    assert list(paths) == ["mis-estimation", "chance", "all"]
    fitted = rates.model
    places = {sex: (rates.reference_row(row), rates.middle_year(row)) for row, sex in enumerate(fitted.sexes)}
    one_by_one = []
    for draw in shared_draws(200, len(fitted.root))[:60]:
        drawn = replace(
            fitted, coefficients=fitted.coefficients + fitted.root @ draw, whole=fitted.whole + fitted.whole_root @ draw
        )
        one_by_one.append(values(policies, mc.Basis._of(FactorRates(rates.reference, drawn, places, {}))).sum())
    assert np.std(paths["mis-estimation"][:60]) == pytest.approx(np.std(one_by_one), rel=0.02)
    assert np.corrcoef(paths["mis-estimation"][:60], one_by_one)[0, 1] > correlation


def test_the_trend_moves_the_book_as_it_moves_its_policies_one_by_one():
    basis, policies = model_on_a_forecast(), mixed_book()
    valued = mc.value_book(policies, basis, DATE, 0.03)
    paths = valued.simulate(200)
    assert list(paths) == ["trend", "mis-estimation", "chance", "both", "all"]
    alone = [
        mc.PresentValue(replace(valued._run, value=replace(valued._value, chosen=np.array([policy]))))
        for policy in range(40)
    ]
    one_by_one = sum(policy.simulate(200)["trend"] for policy in alone)
    assert np.abs(paths["trend"] - one_by_one).max() < 0.1 * one_by_one.std()
    assert valued.risk(200, one_year=200).set_index("source").loc["one year", "mean"] == pytest.approx(
        valued.total, rel=0.01
    )
