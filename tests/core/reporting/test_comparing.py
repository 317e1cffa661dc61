"""A comparison sets like against like, names whom it is about, and says so where the two sides differ."""

from dataclasses import replace
from functools import cache

import pytest

import mortality_core as mc
from mortality_core.data.mortality_data import Population
from mortality_core.reporting.pages import cards_for
from mortality_core.reporting.view import View
from mortality_core.study.parts.catalogue import compute
from mortality_core.study.study_run import StudyRun

USA = mc.load("usa").select(ages=(60, 95), years=(2012, 2019))
MALES, FEMALES = ("United States", "male"), ("United States", "female")


@cache
def side(*populations, **terms):
    """Return a summary of populations that have these names and sexes, and the American rates of their sex."""
    data = USA.take([int(sex == "female") for _, sex in populations])
    data = replace(data, populations=tuple(Population(*population) for population in populations), evidence=())
    study = mc.Study(model="lc-poisson", horizon=2, summary=True, valuation={"age": 60, "paths": 200} | terms)
    return StudyRun(study, data, {"summary": compute("summary", study, data)})


def compared(pinned, now):
    return {card.name: card for card in cards_for("compare", now, View(), pinned=("Last year", pinned))}


@pytest.mark.parametrize(
    ("pinned", "now"),
    [
        ([FEMALES], [MALES, FEMALES]),
        ([MALES, FEMALES], [FEMALES]),
        ([FEMALES], [("Canada", "male"), ("UNITED  STATES", "female")]),
        ([FEMALES], [("USA", "male"), ("USA", "female")]),
        ([("Cataluña", "female")], [("Madrid", "male"), ("Catalunya", "female")]),
        ([("Madrid, Comunidad de", "female")], [("Murcia", "male"), ("13 Madrid", "female")]),
    ],
)
def test_the_same_place_and_sex_are_compared_and_named(pinned, now):
    cards = compared(side(*pinned), side(*now))
    values = cards["compare-values"]
    assert values.numbers["difference"].tolist() == pytest.approx([0, 0], abs=1e-6)
    whom = f"{now[-1][0]}, females"
    assert all(whom in caption and "at 60" in caption and shown.endswith("%") for caption, shown, _ in values.headlines)
    assert whom in cards["compare-fan"].title and whom in cards["compare-ages"].title


@pytest.mark.parametrize(
    ("pinned", "now", "terms", "reason"),
    [
        (FEMALES, MALES, {}, "another sex"),
        (MALES, ("United States", ""), {}, "another sex"),
        (FEMALES, ("Canada", "female"), {}, "another population"),
        (("Germany", "male"), ("Germany (East)", "male"), {}, "another population"),
        (("1 Plan", "male"), ("2 Plan", "male"), {}, "another population"),
        (FEMALES, FEMALES, {"age": 65}, "age 60, now 65"),
        (FEMALES, FEMALES, {"term": 10}, "for life, now for 10 years"),
        (FEMALES, FEMALES, {"deferred": 5}, "after 5 years"),
        (FEMALES, FEMALES, {"cohort": True}, "period, now cohort"),
    ],
)
def test_different_things_have_no_change_for_a_headline(pinned, now, terms, reason):
    _, shown, beside = compared(side(pinned), side(now, **terms))["compare-values"].headlines[1]
    assert "%" not in shown and beside.startswith("Not like for like") and reason in beside


def test_other_places_are_still_compared_sex_by_sex():
    values = compared(side(FEMALES), side(("Canada", "male"), ("Canada", "female")))["compare-values"]
    assert values.numbers["difference"].tolist() == pytest.approx([0, 0], abs=1e-6)


def test_a_change_of_interest_is_a_change_and_is_named():
    _, shown, beside = compared(side(FEMALES), side(FEMALES, interest=0.035))["compare-values"].headlines[1]
    assert shown.endswith("%") and "interest 2%, now 3.5%" in beside
