"""One policy, as its owner sees it."""

import re

import pytest

import mortality_core as mc
from tests.core.pensions.direct import book_of
from tests.support.books import PLAIN, SULT, book_file

DAY = "2024-12-31"


@pytest.fixture(scope="module")
def valued():
    first = book_file(*PLAIN, "A4,M,1950-01-01,,,0,12,,", "A5,F,2030-01-01,90000,,0,12,,", name="one.csv")
    second = book_file("A1,M,1955-01-01,700,,0,12,,", "B2,F,1956-01-01,800,,0,12,,", name="two.csv")
    return mc.value_book(mc.read_book(first, second), SULT, DAY, 0.03)


def test_the_policies_add_up_to_the_book(valued):
    rows = valued.policies()
    policies = [valued.policy(f"row {row.row} of {row.file}") for row in rows.itertuples()]
    assert [policy.value for policy in policies] == pytest.approx(rows["value"].tolist())
    assert [policy.id for policy in policies] == rows["id"].tolist()
    flows = sum(policy.cash_flows.set_index("year")["amount"][:10] for policy in policies)
    assert flows.tolist() == pytest.approx(valued.cash_flows()["amount"][:10].tolist())


def test_a_policy_is_found_by_its_id_or_its_row_or_as_the_largest(valued):
    assert [valued.policy(wanted).id for wanted in (" B2 ", "Row 4", None)] == ["B2", "A3", "A2"]
    assert mc.value_book(mc.simulate_book(9), SULT, DAY, 0.03).policy(7).row == 7


@pytest.mark.parametrize(
    ("wanted", "named"),
    [("A1", "row 2 of two.csv"), ("row 2", "row 2 of one.csv"), ("A4", "no amount"), ("A5", "born"), ("Z9", "row 12")],
)
def test_a_refusal_gives_its_cause_and_no_id(valued, wanted, named):
    with pytest.raises(mc.MortalityError, match=named) as refusal:
        valued.policy(wanted)
    assert not re.search(r"[AZ]\d", str(refusal.value))


@pytest.mark.parametrize(
    ("terms", "facts"),
    [
        ({"frequency": 14}, ["14,000 a year", "14 payments of 1,000", "June and December", "level"]),
        ({"frequency": 13, "spacing": "even", "timing": "arrears"}, ["four weeks", "arrears"]),
        ({"start_age": 65, "guarantee": 5, "term": 20}, ["in 5 years", "age 65", "for 5 years", "20 years"]),
        ({"start_age": 57, "guarantee": 10}, ["7 years"]),
        ({"start_age": 50, "term": 5}, ["over"]),
        ({"amount_2": 4000.0, "indexation_2": 0.025}, ["10,000 level", "4,000 rising 2.5%"]),
        ({"spouse_age": 57.5, "reversion": 0.6}, ["a man aged 60", "60%", "a woman aged 57.5"]),
        ({"spouse_age": 57, "lives": "joint"}, ["both live"]),
        ({"spouse_age": 57, "lives": "last-survivor", "benefit": "insurance"}, ["second death"]),
    ],
)
def test_the_sentence_has_every_term(terms, facts):
    sentence = mc.value_book(book_of({"age": 60, "amount": 14_000.0} | terms), SULT, DAY, 0.03).policy().terms
    assert [fact for fact in facts if fact.lower() not in sentence.lower()] == []
