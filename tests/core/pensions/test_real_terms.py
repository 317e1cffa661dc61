"""Frequencies, extra payments, tranches and statuses, against one payment at a time."""

import math
import random
from collections import Counter

import pytest

import mortality_core as mc
from tests.core.pensions.direct import book_of, makeham_q, survival
from tests.support.books import SULT
from tests.support.findings import codes

DAY = "2025-12-31"
# Each valuation date with the share of its year that is gone; and the month of the first monthly payment in advance
# and in arrears, which is that of the first period's first day and last day.
DAYS = {
    "2025-12-31": (0, 1, 1),
    "2025-05-31": (5 / 12, 6, 6),
    "2025-06-15": (5.5 / 12, 6, 7),
    "2025-06-30": (6 / 12, 7, 7),
    "2025-11-15": (10.5 / 12, 11, 12),
}


def payments_of(policy, day, q=makeham_q):
    """Yield the time and the expected amount of each payment."""
    count, start, in_arrears = policy["frequency"], policy["deferred"], policy["timing"] == "arrears"
    extras = {13: [12], 14: [6, 12]}.get(count, []) if policy["spacing"] == "calendar" else []
    periods = 12 if extras else count
    member, spouse = survival(policy["age"], q), survival(policy["spouse_age"], q)
    first_month = DAYS[day][1 + in_arrears] + round(12 * start)
    for k in range(periods * min(policy["term"], 131 - 75)):
        opens = start + k / periods
        time = opens + in_arrears / periods
        years = math.floor(opens + 1e-9)
        yearly = (policy["amount"] - policy["amount_2"]) * (1 + policy["indexation"]) ** years
        yearly += policy["amount_2"] * (1 + policy["indexation_2"]) ** years
        times = 2 if (first_month + k - 1) % 12 + 1 in extras else 1
        alive = member(start if k < periods * policy["guarantee"] else time)
        yield time, times * yearly / count * (alive + policy["reversion"] * (1 - alive) * spouse(time))


def random_policy(chance, frequency):
    return {
        "age": chance.uniform(76, 90),
        "spouse_age": chance.uniform(76, 90),
        "amount": 14_000.0,
        "amount_2": chance.choice([0.0, 5000.0, 14_000.0]),
        "indexation": chance.choice([0, 0.02]),
        "indexation_2": chance.choice([0.05, -0.01]),
        "frequency": frequency,
        "spacing": chance.choice(["calendar", "calendar", "even"]),
        "timing": chance.choice(["advance", "arrears"]),
        "deferred": chance.choice([0, 0, 3, 2.25]),
        "guarantee": chance.choice([0, 5]),
        "term": chance.choice([10, 100]),
        "reversion": chance.choice([0, 0.6]),
    }


@pytest.mark.parametrize("day", DAYS)
def test_every_frequency_by_the_definition(day):
    chance = random.Random(day)
    policies = [random_policy(chance, frequency) for frequency in (1, 13, 13, 14, 14, 14, 14, 24, 26, 52)]
    result = mc.value_book(book_of(*policies), SULT, day, 0.03)
    by_year = Counter()
    for policy, row in zip(policies, result.policies().itertuples(), strict=True):
        payments = list(payments_of(policy, day))
        value = sum(amount * 1.03**-time for time, amount in payments)
        assert row.value == pytest.approx(value, rel=1e-10)
        assert row.duration == pytest.approx(sum(time * amount * 1.03**-time for time, amount in payments) / value)
        for time, amount in payments:
            by_year[math.floor(DAYS[day][0] + time + 1e-9)] += amount
    assert result.cash_flows()["amount"][:40].tolist() == pytest.approx([by_year[year] for year in range(40)])


def test_stresses_and_chance_have_the_extra_payments_and_the_tranches():
    policy = random_policy(random.Random(1), 14) | {"amount_2": 5000.0, "spacing": "calendar"}
    result = mc.value_book(book_of(policy), SULT, DAY, 0.03)
    lighter = payments_of(policy, DAY, lambda age: makeham_q(age) * (0.8 if age < 130 else 1))
    shocked = sum(amount * 1.03**-time for time, amount in lighter)
    assert result.stress(level_shock=-0.2)["value"][1] == pytest.approx(shocked)
    assert result.risk(20_000).iloc[0]["mean"] == pytest.approx(result.total, rel=0.01)


def test_tranches_are_one_life():
    whole = {"age": 70, "amount": 1000.0, "indexation": 0.02, "frequency": 12}
    in_one, in_two = (
        mc.value_book(book_of(policy), SULT, DAY, 0.03).simulate(500)["chance"]
        for policy in (whole, whole | {"amount_2": 400.0, "indexation_2": 0.02})
    )
    assert in_two.tolist() == pytest.approx(in_one.tolist())


def test_the_trend_moves_a_weekly_pension_in_tranches_as_it_does_its_parts(forecast):
    policy = {"age": 70.3, "frequency": 52}
    parts = book_of(policy | {"amount": 600.0}, policy | {"amount": 400.0, "indexation": 0.04})
    whole = book_of(policy | {"amount": 1000.0, "amount_2": 400.0, "indexation_2": 0.04})
    of_parts, of_whole = (mc.value_book(book, forecast, DAY, 0.03).simulate(200)["trend"] for book in (parts, whole))
    assert of_whole.tolist() == pytest.approx(of_parts.tolist())


@pytest.mark.parametrize(
    ("start", "payments"),
    [
        ({"start_date": "2027-06-01"}, 9),
        ({"start_date": "2027-07-01"}, 7),
        ({"start_date": "2027-06-30"}, 9),
        ({"start_age": 65, "birth": "1962-07-01"}, 7),
        ({"start_age": 65, "birth": "1962-06-01"}, 9),
    ],
)
def test_a_deferred_pension_has_junes_extra_payment_only_if_it_starts_by_june(start, payments):
    months = payments - (2 if payments == 9 else 1)
    policy = {"birth": "1962-03-01", "amount": 14.0, "frequency": 14, "term": months / 12} | start
    immortal = mc.Basis.makeham(1e-12, 1e-15, 1.01)
    assert mc.value_book(book_of(policy), immortal, DAY, 0).total == pytest.approx(payments)


@pytest.mark.parametrize("frequency", [13, 14, 24, 26, 52])
def test_one_pension_and_its_insurance_take_every_frequency(frequency):
    policy = random_policy(random.Random(frequency), frequency) | {"amount_2": 0.0}
    terms = {name: value for name, value in policy.items() if not name.endswith("_2")}
    value = sum(amount * 1.03**-time for time, amount in payments_of(policy, DAY))
    assert mc.value_pension(SULT, interest=0.03, **terms).total == pytest.approx(value)
    assert mc.value_pension(SULT, age=0, interest=0, benefit="insurance", frequency=frequency).total == pytest.approx(1)


@pytest.mark.parametrize(
    ("terms", "as_if", "warnings", "notes"),
    [
        ({"phase": "in-payment", "start_age": 65}, {}, [], ["paid-before-start-age"]),
        ({"phase": "in-payment", "start_date": "2027-01-01"}, {}, ["paid-before-start"], []),
        ({"phase": "in-payment", "deferred": 3}, {}, ["paid-before-start"], []),
        (
            {"phase": "in-payment", "start_age": 65, "guarantee": 5},
            {"guarantee": 5},
            ["paid-since-unknown"],
            ["paid-before-start-age"],
        ),
        (
            {"phase": "in-payment", "start_age": 65, "start_date": "2021-12-31", "guarantee": 5},
            {"guarantee": 1},
            [],
            ["paid-before-start-age"],
        ),
        ({"phase": "in-payment", "start_age": 58, "start_date": "2021-12-31", "term": 9}, {"term": 5}, [], []),
        ({"purchase_date": "2021-12-31", "guarantee": 10}, {"guarantee": 6}, [], []),
        ({"phase": "deferred", "start_age": 65}, {"deferred": 5}, [], []),
        ({"phase": "deferred", "start_age": 55, "guarantee": 5}, {"guarantee": 5}, ["deferred-past-start"], []),
        ({"start_age": 65, "start_date": "2021-12-31"}, {"deferred": 5}, ["two-starts"], []),
        ({"start_age": 50, "term_left": 7, "guarantee_left": 3}, {"term": 7, "guarantee": 3}, [], []),
        ({"end_date": "2028-12-31", "guarantee_end_date": "2040-12-31"}, {"term": 3, "guarantee": 3}, [], []),
        ({"start_age": 50, "term": 5}, {"term": 0}, ["nothing-due"], []),
        ({"deferred": 2, "guarantee_end_date": "2030-12-31"}, {"deferred": 2, "guarantee": 3}, [], []),
    ],
)
def test_a_status_goes_before_a_start_that_contradicts_it(terms, as_if, warnings, notes):
    result = mc.value_book(book_of({"age": 60, "frequency": 12} | terms), SULT, DAY, 0.03)
    assert result.total == pytest.approx(mc.value_pension(SULT, age=60, frequency=12, interest=0.03, **as_if).total)
    assert codes(result.warnings) == warnings
    assert [code for code in codes(result.notes) if code != "note"] == notes


def test_a_deferred_pension_with_no_start_is_left_out():
    result = mc.value_book(book_of({"age": 45, "phase": "deferred"}, {"age": 70}), SULT, DAY, 0.03)
    assert codes(result.warnings) == ["policies-left-out"] and result.left_out()["row"].tolist() == [1]
