"""Which populations of two studies are set against each other, and in what their values are of different things."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from mortality_core.data.boundaries import MAPS, builtin_boundaries
from mortality_core.data.mortality_data import MortalityData, Population
from mortality_core.data.names import name_keys
from mortality_core.reporting.conclusion import cover_of, who
from mortality_core.settings.valuation import Valuation
from mortality_core.study.parts.summary import leading_rows
from mortality_core.study.study_run import StudyRun

_MOST_PAIRS = 4
# The parts that have every population's values and rates. The summary has those of the leading ones alone.
OF_ALL_POPULATIONS = ("tables", "forecast")


class Pair(NamedTuple):
    """A population's position in the pinned study's data, and that of the one set against it in the present data."""

    pinned: int
    now: int
    same_place: bool
    same_sex: bool

    @property
    def is_alike(self) -> bool:
        return self.same_place and self.same_sex


def _without_brackets(name: str) -> str:
    """Return a name with its brackets opened, so that 'Germany (East)' is never taken for 'Germany'."""
    return name.replace("(", " ").replace(")", " ")


def _spellings(population: Population) -> set[str]:
    """Return the keys of a place's name, and of its code unless that is a number, which each file counts anew."""
    keys = name_keys(_without_brackets(population.name))
    if population.name[:1].isdigit():
        # '1 Plan' and '2 Plan' differ in nothing else.
        keys = keys[:2]
    if population.code.isalpha():
        keys += name_keys(population.code)[:1]
    return set(keys)


def _areas(population: Population) -> set[str]:
    """Return the areas of the built-in maps that a name stands for. The maps know names in several languages."""
    name = _without_brackets(population.name)
    if name.isdigit() or len(name) <= 2:
        return set()
    areas = {map_name: builtin_boundaries(map_name).match([Population(name)])[0] for map_name in MAPS}
    return {f"{map_name} {area}" for map_name, area in areas.items() if area is not None}


def _same_places(pinned: Sequence[Population], now: Sequence[Population]) -> set[tuple[str, str]]:
    """Return the pairs of names that stand for one place. A name that could be either of two is paired with neither."""
    before, after = ({population.name: population for population in side} for side in (pinned, now))
    same = {(name, name) for name in before.keys() & after.keys()}
    for keys_of in (_spellings, _areas):
        left_before = before.keys() - {name for name, _ in same}
        left_after = after.keys() - {name for _, name in same}
        if not left_before or not left_after:
            break
        old = {name: keys_of(before[name]) for name in left_before}
        new = {name: keys_of(after[name]) for name in left_after}
        found = [(one, other) for one, other in product(old, new) if old[one] & new[other]]
        olds, news = [one for one, _ in found], [other for _, other in found]
        same |= {(one, other) for one, other in found if olds.count(one) == news.count(other) == 1}
    return same


def pairs_of(pinned: MortalityData, now: MortalityData) -> list[Pair]:
    """Return the populations to compare: the same place and sex wherever both have one, the leading ones first.

    With none in common they are the leading ones of the same sex, or else of the same place, or else the first two.
    """
    places = _same_places(pinned.populations, now.populations)
    leading_pinned, leading_now = leading_rows(pinned), leading_rows(now)
    pairs = [
        Pair(row_pinned, row_now, (before.name, after.name) in places, before.sex == after.sex)
        for row_now, after in enumerate(now.populations)
        for row_pinned, before in enumerate(pinned.populations)
        if (before.name, after.name) in places or (row_pinned in leading_pinned and row_now in leading_now)
    ]

    def closeness(pair: Pair) -> tuple[bool, int, bool, bool]:
        leading_sides = (pair.pinned in leading_pinned) + (pair.now in leading_now)
        return pair.is_alike, leading_sides, pair.same_sex, pair.same_place

    best = max(map(closeness, pairs))
    closest = [pair for pair in pairs if closeness(pair) == best]
    if closest[0].is_alike:
        return closest[:_MOST_PAIRS]
    # Of unlike populations, one pair of places is enough.
    names = [(pinned.populations[pair.pinned].name, now.populations[pair.now].name) for pair in closest]
    of_first_places = [pair for pair, both in zip(closest, names, strict=True) if both == names[0]]
    return of_first_places if closest[0].same_sex else of_first_places[:1]


def further_parts(pinned: MortalityData, now: MortalityData) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the parts that each side needs beside its summary, which lacks the populations that do not lead."""
    pairs = pairs_of(pinned, now)
    return (
        () if {pair.pinned for pair in pairs} <= set(leading_rows(pinned)) else OF_ALL_POPULATIONS,
        () if {pair.now for pair in pairs} <= set(leading_rows(now)) else OF_ALL_POPULATIONS,
    )


def whose(pinned: MortalityData, now: MortalityData, pair: Pair) -> str:
    """Return whom a pair is about, as in 'Spain, females'. Two names are both given."""
    before, after = pinned.populations[pair.pinned], now.populations[pair.now]
    if not pair.is_alike:
        return f"{who(before)}, against {who(after)}"
    return who(after) if before.name == after.name else f"{who(after)} (pinned as “{before.name}”)"


def changed(what: str, before: object, after: object) -> list[str]:
    """Return a clause such as 'age 60, now 65' in a list, which is empty if the two are equal."""
    return [] if before == after else [f"{what} {before}, now {after}".strip()]


def other_lives(pair: Pair) -> list[str]:
    """Return a clause for each way in which a pair's populations differ."""
    differs = {"another population": not pair.same_place, "another sex": not pair.same_sex}
    return [clause for clause, is_so in differs.items() if is_so]


def other_terms(pinned: StudyRun, now: StudyRun, value: str) -> tuple[list[str], list[str]]:
    """Return the changes of terms that make this value another thing, and those that value the same thing anew."""
    before, after = (side.study.valuation or Valuation() for side in (pinned, now))
    unlike = changed("", *("cohort" if terms.cohort else "period" for terms in (before, after)))
    if value != "annuity_due":
        return unlike, []
    unlike += changed("paid", cover_of(before), cover_of(after))
    return unlike, changed("interest", *(f"{terms.interest * 100:g}%" for terms in (before, after)))
