"""The change between two dates: a worked example, properties, and each thing that can happen to a policy."""

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from tests.core.pensions.direct import makeham_q, survival
from tests.support.books import SULT, random_book
from tests.support.records import table_csv
from tests.support.year_ends import (
    AFTER,
    BEFORE,
    CLOSING,
    LIGHTER,
    OPENING,
    STEPS,
    a_year_on,
    amounts,
    change_of,
    file_of,
)

pytestmark = pytest.mark.filterwarnings("ignore::mortality_core.MortalityWarning")
LATER_STEPS = ["exits", "changes", "entrants", "base_table", "improvements", "interest"]
CURVE = mc.read_curve(("curve.csv", b"maturity,spot\n0.25,0.01\n2,0.02\n10,0.035\n120,0.03\n"))
COUPLES = "id,sex,age,annual_amount,frequency,spouse_age,reversion,guarantee_left,status"
STAYER = ("S,F,70,1000,1,,,,", "S,F,71,1000,1,,,,")


def codes(change):
    return [warning.code for warning in change.warnings]


def annuity(age, **terms):
    return mc.value_pension(SULT, age=age, interest=0.03, **terms).total


def improving(rate):
    return mc.read_basis(table_csv(improvement=rate, first_age=30), base_year=2025, formula="compound")


def couples(before, after, **options):
    books = (file_of([stayer, *rows], header=COUPLES) for stayer, rows in zip(STAYER, (before, after), strict=True))
    change = change_of(*books, **options)
    return change, change.policies().iloc[1]


def test_the_worked_example_to_the_cent():
    change = change_of(file_of(OPENING), file_of(CLOSING), basis=LIGHTER, interest=0.025)
    assert amounts(change).to_dict() == pytest.approx(STEPS, abs=0.005)
    assert change.warnings == []
    counts = change.counts().set_index("line")
    assert counts.loc[["deaths", "exits", "entrants", "closing"], "policies"].tolist() == [-1, -1, 1, 3]
    assert counts.loc[["assumed_increases", "changes", "closing"], "amount"].tolist() == [180, 320, 31_500]
    assert change.movers(2)["id"].tolist() == ["SECRET4", "SECRET5"]
    by_lives = change.deaths().iloc[0]
    assert (by_lives["actual"], by_lives["expected"]) == pytest.approx((1, sum(map(makeham_q, (65, 72, 88, 61)))))


def test_change_from_takes_two_dates():
    opening = mc.value_book(mc.read_book(file_of(OPENING)), SULT, BEFORE, 0.03)
    steps = mc.value_book(mc.read_book(file_of(CLOSING)), LIGHTER, AFTER, 0.025).change_from(opening)
    assert steps["step"].tolist()[::7] == ["start", "base table"]
    assert steps["change"][1:-1].tolist() == pytest.approx(list(STEPS.values())[1:-1], abs=0.005)


@pytest.mark.parametrize(("seed", "date"), list(enumerate([AFTER, "2025-05-17", "2027-12-31", BEFORE])))
def test_the_steps_add_up_in_all_by_group_and_by_policy(seed, date):
    random = np.random.default_rng(seed)
    before = random_book(150, seed)
    after = before.assign(annual_amount=before["annual_amount"] * random.choice([1, 1.03, 0.5], 150))
    after = after.assign(status=random.choice(["", "dead", "transferred"], 150, p=[0.8, 0.1, 0.1])).sample(
        140, random_state=seed
    )
    after = pd.concat([after, random_book(20, seed + 9).assign(id=lambda rows: rows["id"] + 500)])
    opening = mc.value_book(mc.read_book(before), improving(0.01), BEFORE, CURVE)
    closing = mc.value_book(mc.read_book(after), improving(0.02).adjusted(0.9), date, 0.02)
    change = mc.value_change(opening, closing, missing="left")
    steps = amounts(change)
    assert (steps["opening"], steps["closing"]) == pytest.approx((opening.total, closing.total), rel=1e-12)
    assert steps.iloc[:-1].sum() == pytest.approx(closing.total, rel=1e-10)
    for table in (change.policies(), change.by("sex", "age_band"), change.by("status")):
        parts = table.loc[:, "opening":]
        np.testing.assert_allclose(parts.iloc[:, :-1].sum(axis=1), parts["closing"], atol=1e-4)
        np.testing.assert_allclose(parts[steps.index].sum(), steps, atol=1e-4)
    assert change.by("sex")["closing"].tolist() == pytest.approx(closing.by("sex").sort_values("sex")["value"].tolist())
    counts = change.counts().drop(columns="line")
    np.testing.assert_allclose(counts.iloc[:-1].sum(), counts.iloc[-1], atol=1e-4)


@pytest.mark.parametrize(("date", "years"), [(AFTER, 1), ("2025-06-30", 0.5), ("2026-12-31", 2), ("2025-03-31", 0.25)])
def test_nothing_changed_gives_zero_in_every_later_step(date, years):
    before = random_book(200, seed=3)
    in_payment_for = np.maximum(years - before["deferred"].astype(float), 0)
    after = before.assign(
        annual_amount=before["annual_amount"] * (1 + before["indexation"].astype(float)) ** int(years),
        deferred=np.maximum(before["deferred"] - years, 0),
        term=before["term"].astype(float) - in_payment_for,
        guarantee=np.maximum(before["guarantee"] - in_payment_for, 0),
    )
    basis = improving(0.015)
    values = (mc.value_book(mc.read_book(book), basis, day, 0.03) for book, day in ((before, BEFORE), (after, date)))
    assert amounts(mc.value_change(*values))[LATER_STEPS].tolist() == [0] * 6


def test_a_curve_that_moves_to_its_forward_rates_has_no_step_and_the_unwind_is_interest():
    before = random_book(100, seed=5).drop(columns=["birth_date", "spouse_birth_date", "term", "guarantee"])
    before = before.assign(age=np.linspace(55.2, 95, 100), spouse_age=70.5, deferred=np.tile([0, 1, 4, 0], 25))
    after = before.assign(age=before["age"] + 1, spouse_age=71.5, deferred=np.maximum(before["deferred"] - 1, 0))
    after["annual_amount"] = before["annual_amount"] * (1 + before["indexation"].astype(float))
    maturities = np.arange(1, 121)
    spots = (CURVE.discount(1 + maturities) / CURVE.discount(1)) ** (-1 / maturities) - 1
    forward = mc.read_curve(pd.DataFrame({"maturity": maturities, "spot": spots}))
    opening = mc.value_book(mc.read_book(before), SULT, BEFORE, CURVE)
    change = mc.value_change(opening, mc.value_book(mc.read_book(after), SULT, AFTER, forward))
    assert amounts(change)["interest"] == pytest.approx(0, abs=1e-4)
    assert change._run.movement.restart == pytest.approx(0, abs=1e-4)


def test_half_a_year_of_monthly_pensions_by_plain_sums():
    header = "id,sex,age,annual_amount,frequency"
    change = change_of(
        file_of(["1,M,80,1200,12"], header=header), file_of(["1,M,80.5,1200,12"], header=header), date="2025-06-30"
    )
    alive, steps = survival(80), amounts(change)
    closing = sum(100 * survival(80.5)(month / 12) * 1.03 ** (-month / 12) for month in range(650))
    assert steps["payments"] == pytest.approx(-sum(100 * alive(month / 12) for month in range(6)))
    assert (steps["deaths"], steps["closing"]) == pytest.approx(((1 - alive(0.5)) * closing, closing))
    assert change.warnings == []


def test_half_a_year_of_yearly_pensions_says_what_is_no_interest():
    header = "id,sex,age,annual_amount,frequency"
    change = change_of(
        file_of(["1,M,80,1200,1"], header=header), file_of(["1,M,80.5,1200,1"], header=header), date="2025-06-30"
    )
    assert codes(change) == ["payments-restarted"] and change._run.movement.restart == pytest.approx(600, rel=0.05)


def test_deaths_drawn_from_the_basis_average_zero():
    before = mc.simulate_book(3000).to_frame().drop(columns="staff")
    opening = mc.value_book(mc.read_book(before), SULT, "2025-12-31", 0.03)

    def dying(births):
        ages = (pd.Timestamp("2025-12-31") - births).dt.days.fillna(0) / 365.25
        return np.array([1 - survival(age)(1) for age in ages]) * births.notna().to_numpy()

    chances, steps = [dying(before[name]) for name in ("birth_date", "spouse_birth_date")], []
    # Each life's draws are one from each of twelve strata.
    random = np.random.default_rng(0)
    draws = (random.permuted(np.tile(np.arange(12), (2, 3000, 1)), axis=2) + random.random((2, 3000, 12))) / 12
    for draw in draws.transpose(2, 0, 1):
        after = a_year_on(before, *(draw < chances))
        change = mc.value_change(opening, mc.value_book(mc.read_book(after), SULT, "2026-12-31", 0.03))
        steps.append(amounts(change))
    steps = pd.DataFrame(steps)
    error = steps["deaths"].std() / 12**0.5
    nobody_dies = mc.value_change(opening, mc.value_book(mc.read_book(before), SULT, "2026-12-31", 0.03))
    assert abs(steps["deaths"].mean()) < 2.5 * error < 0.2 * amounts(nobody_dies)["deaths"]
    assert steps[["changes", "entrants"]].abs().max(axis=None) < 1e-3


@pytest.mark.parametrize("same_id", [True, False])
def test_splitting_a_policy_changes_nothing(same_id):
    def split(rows):
        halves = []
        for row in rows:
            name, sex, age, amount, rest = row.split(",", 4)
            other = name if same_id else f"{name}b"
            halves += [
                f"{one},{sex},{age},{share * float(amount)},{rest}" for one, share in ((name, 0.25), (other, 0.75))
            ]
        return file_of(halves)

    split_change = change_of(split(OPENING), split(CLOSING), basis=LIGHTER, interest=0.025)
    assert amounts(split_change).to_dict() == pytest.approx(STEPS, abs=0.005)
    if same_id:
        assert amounts(
            change_of(file_of(OPENING), split(CLOSING), basis=LIGHTER, interest=0.025)
        ).to_dict() == pytest.approx(STEPS, abs=0.005)


def test_one_book_on_one_date_has_the_steps_of_the_basis_alone():
    book = mc.read_book(random_book(40, seed=1).drop(columns="id"))
    old, new = (
        mc.value_book(book, improving(0.01), BEFORE, 0.03),
        mc.value_book(book, improving(0.02).adjusted(0.9), BEFORE, CURVE),
    )
    steps = amounts(mc.value_change(old, new))
    assert steps["payments":"entrants"].tolist() == [0] * 6
    assert steps["base_table":"interest"].tolist() == pytest.approx(new.change_from(old)["change"][1:4].tolist())
    assert "one-book-twice" in codes(mc.value_change(old, mc.value_book(book, SULT, AFTER, 0.03)))


@pytest.mark.parametrize(
    "after",
    [
        ["C,F,78,600,1,,,,"],
        ["C,M,81,1000,1,78,0.6,,dead", "C,F,78,600,1,,,,"],
        ["C,,,,,,,,dead", "W,F,78,600,1,,,,widow"],
    ],
    ids=["her row takes his", "a second row", "a new id"],
)
def test_a_death_starts_its_reversion(after):
    change, policy = couples(["C,M,80,1000,1,77,0.6,,"], after)
    p, s = 1 - makeham_q(80), 1 - makeham_q(77)
    expected = 1000 * (
        p * s * annuity(81, spouse_age=78, reversion=0.6) + p * (1 - s) * annuity(81) + (1 - p) * s * 0.6 * annuity(78)
    )
    assert policy["fate"] == "died" and policy["deaths"] == pytest.approx(600 * annuity(78) - expected)
    assert amounts(change)[LATER_STEPS].tolist() == [0] * 6 and change.warnings == []
    assert change.counts().set_index("line")["amount"][["deaths", "survivors"]].tolist() == [-1000, 600]


def test_a_reversion_or_a_guarantee_that_the_closing_book_lacks_is_a_grave_warning():
    for row, due in (("C,M,80,1000,1,77,0.6,,", 600 * annuity(78)), ("C,M,80,1000,1,,,3,", 1000 * (1 + 1 / 1.03))):
        change, policy = couples([row], ["C,,,,,,,,dead"])
        assert codes(change) == ["still-due-after-death"] and policy["exits"] == pytest.approx(-due)


def test_a_spouse_who_is_gone_has_died():
    _, policy = couples(["C,M,80,1000,1,77,0.6,,"], ["C,M,81,1000,1,,,,"])
    assert (policy["fate"], policy["changes"]) == ("spouse died", 0) and policy["deaths"] < 0


def test_a_deferred_pension_that_starts_is_no_change_but_moves_group():
    header = "id,sex,birth_date,annual_amount,frequency,start_age,guarantee,status"
    change = change_of(
        *(file_of([f"1,M,1960-07-15,1200,12,65,5,{status}"], header=header) for status in ("deferred", "in payment"))
    )
    steps = amounts(change)
    assert steps["payments"] == pytest.approx(-600, rel=0.01) and steps[LATER_STEPS].tolist() == [0] * 6
    assert change.by("status")["moved"].tolist() == pytest.approx([-steps["closing"], steps["closing"]])


def test_an_id_that_vanishes_is_a_question_that_names_no_id():
    before, after = file_of(OPENING), file_of([CLOSING[0], CLOSING[1], CLOSING[3], CLOSING[4]])
    with pytest.raises(mc.NeedsAnswer, match=r"1 policy \(row 4\)") as asked:
        change_of(before, after)
    assert (asked.value.option, asked.value.proposal) == ("missing", "dead") and "SECRET" not in str(asked.value)
    dead, left = (change_of(before, after, missing=answer) for answer in ("dead", "left"))
    assert amounts(dead)["deaths"] == pytest.approx(STEPS["deaths"], abs=0.005) and codes(dead) == ["ids-vanished"]
    assert amounts(left)["exits"] == pytest.approx(STEPS["exits"] - 6000 * annuity(89), abs=0.005)


def test_a_term_that_ran_out_is_no_question():
    header = "id,sex,age,annual_amount,frequency,term"
    change = change_of(
        file_of(["1,M,70,100,1,", "2,M,70,100,12,1"], header=header), file_of(["1,M,71,100,1,"], header=header)
    )
    assert change.policies()["fate"].tolist() == ["stayed", "ended"]


def test_a_date_of_death_and_ids_as_a_spreadsheet_leaves_them():
    header = "id,sex,age,annual_amount,frequency"
    after = file_of(["7,M,71,100,1,", "AB,M,71,100,1,2025-03-01"], header=f"{header},date_of_death")
    change = change_of(file_of(["007,M,70,100,1", "ab,M,70,100,1"], header=header), after)
    assert change.policies()["fate"].tolist() == ["stayed", "died"]


def test_rows_that_one_valuation_leaves_out_are_changes_with_a_warning():
    before = file_of([OPENING[0], OPENING[1], "SECRET3,M,88,,0,1,in payment"])
    change = change_of(
        before, file_of([CLOSING[0], "SECRET2,M,73,,0,1,in payment", "SECRET3,M,89,6000,0,1,in payment"])
    )
    assert change.policies()["fate"].tolist() == ["stayed", "left out", "left out before"]
    assert codes(change).count("left-out-of-one") == 2 and amounts(change)[["exits", "entrants"]].tolist() == [0, 0]


def test_books_that_cannot_be_matched_are_refused_and_doubtful_ones_warned_of():
    with pytest.raises(mc.MortalityError, match="no id in common"):
        change_of(file_of(OPENING), file_of([CLOSING[4]]))
    with pytest.raises(mc.MortalityError, match="has no ids"):
        change_of(file_of(OPENING), file_of(["M,66,100,1"], header="sex,age,annual_amount,frequency"))
    with pytest.raises(mc.MortalityError, match="before the opening"):
        change_of(file_of(OPENING), file_of(CLOSING), date="2023-12-31")
    assert codes(change_of(file_of(OPENING), file_of(["SECRET1,F,50,12000,0,1,in payment", *CLOSING[1:]]))) == [
        "other-life"
    ]
    assert "unlikely-deaths" in codes(change_of(file_of(OPENING), file_of([CLOSING[0], CLOSING[4]]), missing="dead"))


def test_a_stored_book_keeps_its_deaths_and_exits():
    policies = mc.read_book(file_of(CLOSING))._policies
    assert type(policies).from_bytes(policies.to_bytes()).endings == {"SECRET3": "death", "SECRET4": "gone"}
