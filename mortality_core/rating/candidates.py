"""The factors that are tried, as the records have them.

Each puts a spell into one of a few classes, by which the records are summed: its label, or a narrow band of its number.
No class depends on who died.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats, Ints
from mortality_core._util.errors import MortalityError, listing
from mortality_core._util.findings import Finding, FindingKind, Remedy, Severity
from mortality_core._util.messages import either
from mortality_core.experience.cells import FEWEST_LIVES
from mortality_core.experience.lives import Lives
from mortality_core.rating.factors import (
    NO_NUMBER,
    Categories,
    Curve,
    Factor,
    YearsRetired,
    band_labels,
    numbers_among_labels,
)
from mortality_core.rows.labels import EMPTY, FEW_VALUES
from mortality_core.settings.rating import AMOUNT, DURATION, Rating

RARE_LEVELS = "(rare levels)"
# The class of lives that are too few to be shown even as the rare levels. They take the average effect.
_NO_LEVEL = ""
# So many spells are of several lives, without counting them.
_SURELY_SEVERAL_LIVES = 1000
# A level that expects fewer deaths than this is rare, and so is any beyond the largest so many.
_FEWEST_DEATHS = 5
_MOST_LEVELS = 60
# A number's classes end at these shares of the lives. They narrow at the top, where much of the money is.
_CLASS_ENDS = (0.04, 0.12, 0.22, 0.35, 0.5, 0.65, 0.78, 0.87, 0.93, 0.97, 0.99)
_SHOWN_AT = (0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
_BEYOND_THE_SPAN = 0.0005
# Numbers are taken in logs if their upper tail is this many times as long as their lower one.
_SKEWED = 1.5
# An entry is the start of the observation, and no retirement, if this share of the lives has it.
_SHARE_ENTERING_TOGETHER = 0.05

RARE_LEVELS_MERGED = FindingKind(
    "rare-levels-merged",
    Severity.NOTE,
    "Rating factors",
    f"Several levels of a factor each expect under {_FEWEST_DEATHS} deaths, or it has over {_MOST_LEVELS}. "
    "The rare ones share one relativity.",
)
CODES_OR_NUMBERS = FindingKind(
    "codes-or-numbers",
    Severity.CAUTION,
    "Rating factors",
    f"A factor has over {FEW_VALUES} whole numbers that many lives share. They are taken as numbers, but may be codes.",
)
RETIRED_ON_ENTRY = FindingKind(
    "retired-on-entry",
    Severity.CAUTION,
    "Rating factors",
    "The years since retirement are a factor, or the reference is a select table, but the records have no date of "
    "issue. So those years run from the entry.",
)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A factor with its classes: each one's label, and the value that stands for it. `edges` are a number's."""

    factor: Factor
    labels: tuple[str, ...]
    values: Floats
    edges: tuple[float, ...] = ()

    @property
    def name(self) -> str:
        return self.factor.name


class Classed(NamedTuple):
    """The candidates, and each spell's class under each but the years since retirement, which change within a spell."""

    candidates: list[Candidate]
    classes: dict[str, Ints]
    findings: list[Finding]


def retirements(lives: Lives) -> Floats:
    """Return the day on which each life retired, or NaN if that is unknown."""
    days = lives.spells.get("issue", lives.spells["entry"]).to_numpy()
    if lives.has_issues or not lives.has_dates:
        return days
    entries, counts = np.unique(days, return_counts=True)
    together = entries[counts >= max(_SHARE_ENTERING_TOGETHER * len(days), FEWEST_LIVES)]
    return np.where(days <= together[0], np.nan, days) if len(together) else days


def classed(lives: Lives, settings: Rating) -> Classed:
    """Return the factors to try, before the deaths that their levels expect are known."""
    found = Classed([], {}, [])
    people = lives.spells["birth"].to_numpy() if lives.has_dates else np.arange(float(len(lives.spells)))
    for name in settings.by:
        if name == DURATION:
            factor = YearsRetired(name=name)
            found.candidates.append(Candidate(factor, tuple(factor.shown), np.array(list(factor.shown.values()))))
            continue
        column = lives.spells[name]
        numbers = _as_numbers(column, settings, found.findings)
        if numbers is not None and name == AMOUNT:
            numbers = np.where(numbers > 0, numbers * (lives.amounts_a_year or 1), np.nan)
        if numbers is None:
            candidate, found.classes[name] = _categories(column, people)
        elif np.isnan(numbers).all() or np.ptp(_ends(numbers)) == 0:
            # Nearly all lives have one number, which leaves nothing to test.
            candidate, found.classes[name] = _categories(pd.Series("any", column.index, name=name), people)
        else:
            candidate, found.classes[name] = _curve(name, numbers)
        found.candidates.append(candidate)
    return found


def check_retirements(lives: Lives) -> list[Finding]:
    """Warn if the records do not say when their lives retired, or were selected."""
    if lives.has_issues:
        return []
    unknown_count = int(np.isnan(retirements(lives)).sum())
    of_the_first = (
        f" The {unknown_count:,} who enter first, on one day, count as long retired." if unknown_count else ""
    )
    return [
        RETIRED_ON_ENTRY.found(
            "The records have no date of issue, so each life is taken to retire, or to be selected, on its entry."
            f"{of_the_first} If a column has the retirement, give it the role issue-date."
        )
    ]


def _as_numbers(column: pd.Series, settings: Rating, findings: list[Finding]) -> Floats | None:
    """Return a column's numbers, or None if it is one of categories."""
    name = str(column.name)
    if column.dtype == float:
        if name in settings.as_categories:
            raise MortalityError(f"'{name}' has too many values to be codes.")
        return column.to_numpy()
    is_said = name in settings.as_numbers
    if name in settings.as_categories or not (is_said or len(column.cat.categories) > FEW_VALUES):
        return None
    numbers = numbers_among_labels(column)
    words = column[np.isnan(numbers) & (column != EMPTY)].unique()
    if is_said and len(words):
        raise MortalityError(f"'{name}' cannot be a number: it has {listing([f'“{word}”' for word in words], 3)}.")
    if not is_said and len(words) > len(column.cat.categories) / 10:
        return None
    if not is_said and not np.nan_to_num(numbers % 1).any():
        findings.append(
            CODES_OR_NUMBERS.found(
                f"'{name}' is taken as a number, whose effect is smooth. If its values are codes, that is wrong. ",
                either("Name it in as_categories, or else in as_numbers", "Say which they are"),
                ".",
                settings=["as_categories", "as_numbers"],
                remedies=[
                    Remedy("They are codes", adds={"rating.as_categories": [name]}),
                    Remedy("They are numbers", adds={"rating.as_numbers": [name]}),
                ],
            )
        )
    return numbers


def _categories(column: pd.Series, people: Floats) -> tuple[Candidate, Ints]:
    """Return a column's candidate. `people` is equal for the spells of one life.

    A label of very few lives could show a person, so it goes no further: all such are one class with no name.
    """
    codes, found = pd.factorize(column)
    is_small = np.bincount(codes)[codes] < _SURELY_SEVERAL_LIVES
    lives = pd.Series(people[is_small]).groupby(codes[is_small]).nunique()
    labels = np.array([str(label) for label in found], dtype=object)
    unnamed = lives[lives < FEWEST_LIVES]
    labels[unnamed.index] = RARE_LEVELS if unnamed.sum() >= FEWEST_LIVES else _NO_LEVEL
    positions, levels = pd.factorize(labels)
    factor = Categories(name=str(column.name), levels=tuple(levels), level_of={})
    return Candidate(factor, tuple(levels), np.arange(len(levels), dtype=float)), positions[codes]


def _rounded(numbers: Floats, units: Floats) -> tuple[float, ...]:
    """Return distinct numbers in order, each rounded to the power of ten at or below its unit."""
    decimals = -np.floor(np.log10(units)).astype(int)
    return tuple(sorted({round(float(number), int(places)) for number, places in zip(numbers, decimals, strict=True)}))


def _share_beyond(count: int) -> float:
    return min(max(_BEYOND_THE_SPAN, FEWEST_LIVES / count), 0.5)


def _ends(numbers: Floats) -> Floats:
    """Return the ends of a number's span, before they are rounded."""
    known = numbers[~np.isnan(numbers)]
    return np.quantile(known, [_share_beyond(len(known)), 1 - _share_beyond(len(known))])


def _curve(name: str, numbers: Floats) -> tuple[Candidate, Ints]:
    """Return a number's candidate. Its span and edges are round, and have several lives beyond, so they show nobody."""
    has_number = ~np.isnan(numbers)
    known = numbers[has_number]
    beyond = _share_beyond(len(known))
    lowest, highest = _ends(numbers)
    low, median, high = np.quantile(known, [0.05, 0.5, 0.95])
    is_log = bool(lowest > 0 and (name == AMOUNT or high - median > _SKEWED * (median - low)))

    def round_quantiles(shares: Sequence[float]) -> tuple[float, ...]:
        values = np.quantile(known, np.clip(shares, beyond, 1 - beyond))
        unit = np.full(len(values), (highest - lowest) / 20)
        return _rounded(values, np.minimum(values / 10, unit * 10) if is_log else unit)

    ends = round_quantiles([0, 1])
    span = (ends[0], ends[-1]) if len(ends) > 1 else (float(lowest), float(highest))
    edges = tuple(edge for edge in round_quantiles(_CLASS_ENDS) if span[0] < edge <= span[-1]) or span[-1:]
    factor = Curve(
        name=name,
        typical=round_quantiles([0.5])[0],
        is_log=is_log,
        rates_the_empty=False,
        span=span,
        shown_at=round_quantiles(_SHOWN_AT),
    )
    classes = np.where(has_number, np.searchsorted(edges, numbers, "right"), len(edges) + 1)
    within = np.clip(known, *span)
    means = pd.Series(np.log(within) if is_log else within).groupby(classes[has_number]).mean()
    values = means.reindex(range(len(edges) + 2)).to_numpy()
    return Candidate(factor, (*band_labels(edges), EMPTY), np.exp(values) if is_log else values, edges), classes


def settled(candidate: Candidate, expected: Floats) -> tuple[Candidate, list[Finding]]:
    """Return a candidate with its rare levels merged and its columns centred, by each class's expected deaths."""
    factor, values = candidate.factor, candidate.values
    notes: list[Finding] = []
    if isinstance(factor, Categories):
        factor, notes = _merged(factor, expected)
        positions = factor.level_of | ({RARE_LEVELS: len(factor.levels) - 1} if RARE_LEVELS in factor.levels else {})
        values = np.array([positions.get(label, np.nan) for label in candidate.labels], dtype=float)
    elif isinstance(factor, Curve) and expected[-1] >= _FEWEST_DEATHS:
        factor = factor.model_copy(update={"rates_the_empty": True})
        values = np.append(values[:-1], NO_NUMBER)
    return replace(candidate, factor=factor.centred_on(values, expected), values=values), notes


def _merged(factor: Categories, expected: Floats) -> tuple[Categories, list[Finding]]:
    """Return the factor with the largest level first, the others by name, and any rare ones as one level at the end."""
    by_size = pd.Series(expected, factor.levels).loc[lambda deaths: deaths > 0].sort_index()
    has_unnamed = RARE_LEVELS in by_size.index
    by_size = by_size.drop([RARE_LEVELS, _NO_LEVEL], errors="ignore").sort_values(ascending=False, kind="stable")
    ranks = np.arange(len(by_size))
    # The base stays, and a single rare level has nothing to be merged with.
    is_rare = ((by_size < _FEWEST_DEATHS) | (ranks >= _MOST_LEVELS)) & (ranks > 0)
    rare = sorted(by_size.index[is_rare]) if is_rare.sum() + has_unnamed > 1 else []
    levels = [*by_size.index[:1], *sorted(set(by_size.index[1:]) - set(rare))]
    level_of = {label: position for position, label in enumerate(levels)} | dict.fromkeys(rare, len(levels))
    if rare or has_unnamed or not levels:
        levels.append(RARE_LEVELS)
    names = [f"“{label}”" for label in rare] + [f"those of under {FEWEST_LIVES} lives"] * has_unnamed
    notes = [RARE_LEVELS_MERGED.found(f"These rare levels of '{factor.name}' are merged: {listing(names)}.")]
    return Categories(name=factor.name, levels=tuple(levels), level_of=level_of), notes if names else []
