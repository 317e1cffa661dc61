"""Eurostat's deaths and population of each place, on one run of years, and the wording of what is found in them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from mortality_core._util.arrays import Bools, Floats
from mortality_core._util.errors import listing
from mortality_core._util.findings import Finding, FindingKind

# For each place's name, some years.
YearsByPlace = Mapping[str, Iterable[int]]
_GROUPS_NAMED = 4


@dataclass
class Place:
    """A country or a region. Its counts run over (sex, year, age), and end as a `Cube`'s do.

    `flags` has a measure, a year and a letter for every flag. `version` is the last NUTS version of a code that is no
    longer in use.
    """

    code: str
    name: str
    version: int | None
    deaths: Floats
    population: Floats
    flags: set[tuple[str, int, str]]

    @property
    def title(self) -> str:
        return f"{self.name} ({self.code})"

    @property
    def has_deaths(self) -> Bools:
        """For each year, whether there are deaths by age."""
        return _is_by_age(self.deaths)

    @property
    def has_rates(self) -> Bools:
        """For each year, whether there are deaths by age, and a population at its start and at its end."""
        is_counted = _is_by_age(self.population)
        return self.has_deaths & is_counted & np.append(is_counted[1:], False)

    @property
    def people(self) -> Floats:
        """The population at the start of each year."""
        return _whole(self.population)

    @property
    def dead(self) -> Floats:
        """The deaths in each year."""
        return _whole(self.deaths)


def _is_by_age(counts: Floats) -> Bools:
    return np.asarray((counts[..., :-3] > 0).any((0, 2)))


def _whole(counts: Floats) -> Floats:
    """Return each year's count of all ages, added over the table's sexes: the stated total, or else the sum."""
    totals = np.where(np.isfinite(counts[..., -1]), counts[..., -1], np.nansum(counts[..., :-1], axis=-1))
    return np.where((totals > 0).all(0), totals.sum(0), np.nan)


def spans(years: Iterable[int]) -> str:
    """Write years as '1990-1994, 2001'."""
    numbered = enumerate(sorted(set(map(int, years))))
    runs = [[year for _, year in run] for _, run in groupby(numbered, key=lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def where_and_when(years_of: YearsByPlace) -> str:
    """Write places and their years as '2001 (Lazio, Molise); 2003-2004 (Umbria)'."""
    names_by_span: dict[str, list[str]] = {}
    for name, years in years_of.items():
        names_by_span.setdefault(spans(years), []).append(name)
    if len(names_by_span) > _GROUPS_NAMED:
        return f"{spans(year for years in years_of.values() for year in years)} (among {listing(years_of, 3)})"
    return "; ".join(f"{span} ({listing(names, 3)})" for span, names in names_by_span.items())


def found_in(kind: FindingKind, years_of: YearsByPlace, before: str, after: str = "") -> list[Finding]:
    """Return the finding about these places' years, whose sentence has them after `before`, if there are any."""
    concerned = {name: list(years) for name, years in years_of.items() if list(years)}
    if not concerned:
        return []
    years = sorted({year for own in concerned.values() for year in own})
    return [kind.found(f"{before} {where_and_when(concerned)}. {after}".strip(), populations=concerned, years=years)]
