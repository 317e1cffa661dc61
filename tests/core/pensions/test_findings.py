"""The warnings of a valuation as data, and the marks in the names of its bases."""

from dataclasses import replace

import pytest

import mortality_core as mc
from mortality_core._util.errors import message_of
from mortality_core.experience.sample import simulate_lives
from mortality_core.pensions.lines import BASIS_STARTS_LATE
from mortality_core.pensions.survivors import survivors_of
from mortality_core.reporting.wording import in_words
from tests.support.books import PLAIN, SULT, book_file

DAY = "2024-12-31"


def codes(findings):
    return [finding.code for finding in findings]


def marked(message):
    return [(piece.kind, piece.text) for piece in message.pieces if piece.kind != "text"]


@pytest.fixture(scope="module")
def men():
    return mc.forecast("cbd", mc.load("usa").select(sex="male", ages=(50, 99), years=(1985, 2019)))


@pytest.mark.parametrize(
    "row", ["A1,F,1950-03-17,10000,,0,12,,", "A1,M,1950-03-17,10000,,0,12,1948-11-02,0.5"], ids=["member", "spouse"]
)
def test_a_basis_without_women_offers_both_sexes(men, row):
    warning = mc.value_book(mc.read_book(book_file(row, *PLAIN[1:])), men, DAY, 0.02).warnings[0]
    assert (warning.code, warning.severity) == ("policies-left-out", "grave")
    assert [remedy.changes for remedy in warning.remedies] == [{"selection.sex": ["male", "female"]}]
    assert marked(warning) == [("model", "cbd"), ("data", "usa")]


def test_a_life_that_is_too_young_is_not_mended_by_the_other_sex(men):
    book = mc.read_book(book_file("A1,M,1999-03-17,10000,,0,12,,", *PLAIN[1:]))
    warning = mc.value_book(book, men, DAY, 0.02).warnings[0]
    assert warning.code == "policies-left-out" and not warning.remedies


def test_a_refusal_and_an_own_table_keep_the_marks_of_their_basis(men):
    with pytest.raises(mc.MortalityError) as refusal:
        mc.value_pension(men, age=20)
    name = mc.own_table(mc.simulate_records(500), men)._rates.name
    assert marked(message_of(refusal.value)) == marked(name) == [("model", "cbd"), ("data", "usa")]


def test_a_file_that_is_named_like_a_model_keeps_its_name():
    table = mc.read_basis(("m7", b"age,qx\n60,0.01\n61,0.011\n62,0.012\n63,0.014\n64,1\n"))
    with pytest.raises(mc.MortalityError) as refusal:
        mc.value_pension(table, age=20)
    assert "m7" in in_words(message_of(refusal.value))


@pytest.mark.parametrize(
    ("interest", "expected"),
    [
        (0.2, []),
        (0.3, ["unusual-interest"]),
        (b"maturity,spot\n1,0.02\n10,0.03\n", ["short-curve"]),
        (b"maturity,spot\n1,0.02\n60,0.03\n", []),
    ],
)
def test_doubtful_interest_has_its_codes(interest, expected):
    if isinstance(interest, bytes):
        interest = mc.read_curve(("curve.csv", interest))
    assert codes(mc.value_pension(SULT, age=65, interest=interest).warnings) == expected


def test_years_before_the_basis_take_its_first():
    data = mc.load("usa").select(sex="male", years=(2010, 2019))
    (warning,) = BASIS_STARTS_LATE.among(mc.value_pension(data, age=65, year=2000).warnings)
    assert warning.concerns.years == (2010,)
    before, first = (mc.value_pension(data, age=65, year=year, cohort=False) for year in (2000, 2010))
    assert before.total == first.total and BASIS_STARTS_LATE.among(before.warnings)[0].concerns.years == (2010,)


def test_a_book_of_survivors_says_what_it_assumes_and_leaves_out():
    lives = simulate_lives(50, None, (2010, 2019), seed=0)
    assert codes(survivors_of(lives).warnings) == ["survivors-terms-assumed"]
    half_unpaid = lives.spells.assign(amount=lives.spells["amount"].where(lives.spells.index % 2 == 0, 0.0))
    warnings = survivors_of(replace(lives, spells=half_unpaid)).warnings
    assert codes(warnings) == ["survivors-terms-assumed", "survivors-left-out"]


def test_a_caller_cannot_change_what_a_value_remembers(men):
    result = mc.value_book(mc.read_book(book_file(*PLAIN)), men, DAY, 0.02)
    value, total = result._value, result.total
    value.left_out.pop("fault")
    for table in (value.policies(), value.cash_flows()):
        table.iloc[:, -2:] = 0.0
    with pytest.raises(ValueError, match="read-only"):
        value.by_policy[0] = 0
    assert "fault" in value.left_out and value.total == total
    assert value.cash_flows()["present_value"].sum() == pytest.approx(total)
