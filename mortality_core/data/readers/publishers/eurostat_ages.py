"""The ages of Eurostat's counts: those that are unknown, those that are left empty, and where the open class starts.

People of unknown age are spread over the ages in proportion. With U of them among a total of T,

    count[x] * T / (T - U)
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats, Ints
from mortality_core._util.findings import Finding, FindingKind, Severity
from mortality_core.data.readers.publishers.places import Place, found_in

_MANY_UNKNOWN = 0.02
_NOT_ADDING_UP = 0.005
_BEYOND_REPAIR = 0.2
# Beside a larger count than this, an age with nobody is no matter of chance.
_FEW = 20
_RUN_OF_ZEROS = 3

UNKNOWN_AGES_SPREAD = FindingKind(
    "unknown-ages-spread",
    Severity.NOTE,
    "Reading",
    "Eurostat's deaths or people of unknown age are spread over the ages.",
)
MANY_UNKNOWN_AGES = FindingKind(
    "many-unknown-ages",
    Severity.CAUTION,
    "Reading",
    f"Over {_MANY_UNKNOWN:.0%} of a year's deaths or people are of unknown age.",
)
AGES_MISS_THE_TOTAL = FindingKind(
    "ages-miss-the-total",
    Severity.CAUTION,
    "Reading",
    f"A year's ages add up to more or less than Eurostat's own total, by over {_NOT_ADDING_UP:.1%}.",
)
AGES_UNUSABLE = FindingKind(
    "ages-unusable",
    Severity.NOTE,
    "Reading",
    f"A year is left out: its ages are lumped together, or over {_BEYOND_REPAIR:.0%} of its total has no age.",
)


class _Schedule(NamedTuple):
    """One year's counts by single age and in the open class, and shares of its total: of unknown age, and astray."""

    counts: Floats
    unknown: float = 0.0
    astray: float = 0.0
    is_usable: bool = True


def settle_ages(places: list[Place], years: Ints) -> list[Finding]:
    """Correct the places' counts by age, in place, and return what was done."""
    findings = []
    for what, measure in (("deaths", "deaths"), ("people", "population")):
        years_of: dict[FindingKind, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        most_unknown = most_astray = 0.0
        for place in places:
            counts = getattr(place, measure)
            for sex, year in np.argwhere((counts[..., :-3] > 0).any(-1)):
                schedule = _settled(counts[sex, year])
                counts[sex, year, :-2] = schedule.counts if schedule.is_usable else np.nan
                counts[sex, year, -2] = 0
                for kind in _kinds_of(schedule):
                    years_of[kind][place.name].append(int(years[year]))
                if schedule.is_usable:
                    most_unknown = max(most_unknown, schedule.unknown)
                    most_astray = max(most_astray, schedule.astray)
        sentences = {
            UNKNOWN_AGES_SPREAD: (f"A few {what} of unknown age are spread over the ages in proportion, in", ""),
            MANY_UNKNOWN_AGES: (
                f"Up to {most_unknown:.1%} of the {what} are of unknown age in",
                "They are spread over the ages in proportion. If most were old, the rates by age are wrong.",
            ),
            AGES_MISS_THE_TOTAL: (
                f"The {what} by age differ from Eurostat's own total by up to {most_astray:.1%} in",
                "They are used as they stand, so those rates may be out by as much.",
            ),
            AGES_UNUSABLE: (f"Too many {what} have no single age, so they are left out, in", ""),
        }
        for kind, (before, after) in sentences.items():
            findings += found_in(kind, years_of[kind], before, after)
    return findings


def _kinds_of(schedule: _Schedule) -> list[FindingKind]:
    if not schedule.is_usable:
        return [AGES_UNUSABLE]
    applies = {
        UNKNOWN_AGES_SPREAD: 0 < schedule.unknown <= _MANY_UNKNOWN,
        MANY_UNKNOWN_AGES: schedule.unknown > _MANY_UNKNOWN,
        AGES_MISS_THE_TOTAL: schedule.astray > _NOT_ADDING_UP,
    }
    return [kind for kind, does_apply in applies.items() if does_apply]


def _settled(row: Floats) -> _Schedule:
    """Return the schedule of one year's single ages, open class, unknown ages and total."""
    counts, unknown, total = row[:-2].copy(), float(np.nan_to_num(row[-2])), row[-1]
    singles = counts[:-1]
    last = int(np.flatnonzero(singles > 0)[-1])
    counted = np.nansum(counts) + unknown
    adds_up = abs(total - counted) < 0.5

    if counts[-1] > _FEW and (singles[last + 1 :] == 0).sum() >= _RUN_OF_ZEROS:
        # These zeros stand for ages that are within the open class.
        singles[last + 1 :] = np.nan
    elif adds_up and not counts[-1] > 0:
        if singles[last] <= _FEW:
            counts[last + 1 :] = 0
        elif unknown > singles[last]:
            # The unknown may well be the open class.
            return _Schedule(counts, is_usable=False)
        else:
            # Nobody is older, so the last age is itself the open class.
            counts[-1] = singles[last]
            singles[last:] = np.nan

    given = np.flatnonzero(np.isfinite(singles))
    if not len(given):
        return _Schedule(counts, is_usable=False)
    empty = np.flatnonzero(np.isnan(singles[: given[-1]]))
    if adds_up:
        # The total leaves nothing for the empty ages: either they have nobody, or their neighbours have their people.
        above = np.searchsorted(given, empty)
        if (np.minimum(singles[given[above]], singles[given[np.maximum(above - 1, 0)]]) > _FEW).any():
            return _Schedule(counts, is_usable=False)
        singles[empty] = 0

    is_whole = not len(empty) and np.isfinite(counts[-1])
    whole = total if total > counted and not is_whole else counted
    astray = float(abs(counted / total - 1)) if total > 0 and (is_whole or counted > total) else 0.0
    if max(unknown / whole, astray) > _BEYOND_REPAIR:
        return _Schedule(counts, is_usable=False)
    return _Schedule(counts * (whole / (whole - unknown)), unknown / whole, astray)
