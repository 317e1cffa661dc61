"""One population, year and age axis for the records of all sheets."""

import re
import unicodedata
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from mortality_core._util.errors import DataError, listing
from mortality_core._util.messages import Message, in_code
from mortality_core.data.boundaries import builtin_boundaries
from mortality_core.data.mortality_data import SEXES, Population
from mortality_core.data.names import plain
from mortality_core.data.nuts import nation_among
from mortality_core.data.readers.cells.labels import OPEN, UNSTATED, Age, Period

_WHOLE_GROUP = frozenset({"total", "all", "national", "total nacional", "nacional", "insgesamt", "totale", "ensemble"})


def with_one_spelling(records: list[Any], notes: list[str]) -> list[Any]:
    """Return the records with one spelling for each population's name.

    Names that differ only in case or Unicode form are one population. So are names that differ in punctuation, if they
    share no cell.
    """
    names = {name for part in records for name, _ in part.population.present()}
    groups: dict[str, list[str]] = {}
    for name in sorted(names, key=_rank_as_spelling):
        groups.setdefault(_without_punctuation(name), []).append(name)
    proper: dict[str, str] = {}
    for spellings in groups.values():
        best, *others = spellings
        differ_in_punctuation = len({_normal(name).casefold() for name in spellings}) > 1
        if not others or (differ_in_punctuation and _share_a_cell(records, spellings)):
            continue
        shown = listing(ascii(name) if _normal(name) == best else repr(name) for name in others)
        notes.append(f"{shown} and '{best}' are taken as one population.")
        proper |= dict.fromkeys(others, best)

    def respelt(population: tuple[str, str]) -> tuple[str, str]:
        name, code = population
        return proper.get(name, name), code

    return [replace(part, population=part.population.map(respelt)) for part in records]


def _rank_as_spelling(name: str) -> tuple[bool, bool, int, str]:
    """Return a key that puts the best spelling first: in mixed case, in the normal form, and the longest."""
    return name.isupper() or name.islower(), name != _normal(name), -len(name), name


def _without_punctuation(name: str) -> str:
    """Return a name's letters and digits. A title that was pasted over several cells is cut even within its words."""
    spaced = " ".join(re.sub(r"[.,;:'’\"()]|(?<=\w)[-–_/](?=[^\W\d])", " ", _normal(name).casefold()).split())
    return re.sub(r"(?<=\D) (?=\D)", "", spaced)


def _share_a_cell(records: list[Any], names: list[str]) -> bool:
    """Tell whether two of these populations have a value for the same measure, sex, period and age."""
    cells: dict[str, set[Any]] = {name: set() for name in names}
    for part in records:
        labels = part.population.beside(part.sex).beside(part.period).beside(part.age)
        for (((name, _), sex), period), age in labels.present():
            if name in cells:
                cells[name].add((part.measure, sex, period, age))
    return sum(map(len, cells.values())) > len(set().union(*cells.values()))


def _normal(name: str) -> str:
    return unicodedata.normalize("NFKC", name)


def ordered_populations(identities: set[tuple[str, str, str]]) -> tuple[list[Population], str | None]:
    """Return the populations in order, from their (name, code, sex), and the whole group's name if there is one.

    The whole group comes first, and the others follow by code or name, so that the order of rows never matters.
    """
    codes = {name: code for name, code, _ in sorted(identities)}
    own_codes = {(name, sex): code for name, code, sex in sorted(identities) if code}
    nation = nation_among(list(codes.values()))
    total = next((name for name, code in codes.items() if code == nation), None) or _whole_group(sorted(codes))
    numbered = all(code.isdigit() for name, code in codes.items() if name != total)

    def order(population: Population) -> tuple[object, ...]:
        # Text and digits take turns, so 'Region 2' comes before 'Region 10'.
        parts = re.split(r"([0-9]{1,9})", plain(population.name))
        natural = [int(part) if position % 2 else part for position, part in enumerate(parts)]
        number = population.code.zfill(12) if numbered else ""
        return (*SEXES, "").index(population.sex), population.name != total, number, natural, population.name

    people = {Population(name, sex, own_codes.get((name, sex), codes[name])) for name, _, sex in identities}
    return sorted(people, key=order), total


def _whole_group(names: list[str]) -> str | None:
    """Return the name that stands for all the others: a word such as 'Total', or Spain beside its parts."""
    if len(names) < 2:
        return None
    for name in names:
        if plain(name) in _WHOLE_GROUP:
            return name
    spain = next((name for name in names if plain(name) in ("spain", "espana")), None)
    parts = [Population(name) for name in names if name != spain]
    maps = ("spain-regions", "spain-provinces") if spain else ()
    return spain if any(None not in builtin_boundaries(name).match(parts) for name in maps) else None


def year_axis(periods: set[Period], notes: list[str]) -> tuple[list[int], int | None]:
    """Return the years, and the step if the periods set one. A period stands at its middle year."""
    years = sorted({period.middle for period in periods})
    spans = {(period.first, period.length) for period in periods}
    if len(years) < len(spans):
        raise DataError("Single years and longer periods overlap. Keep one kind.")
    length = Counter(length for _, length in spans).most_common(1)[0][0]
    if length == 1:
        return years, None
    step = Counter(np.diff(years).tolist()).most_common(1)[0][0] if len(years) > 1 else length
    unit = "years" if step > 1 else "year"
    notes.append(f"Each period of {length} years stands at its middle year; a forecast step is {step} {unit}.")
    return years, step


def age_axis(ages: set[Age], single: bool, notes: list[str]) -> tuple[list[Age], dict[Age, Age]]:
    """Return the finest groups that do not overlap, and the group of each label that is kept.

    `single` is the user's word that bare numbers are single ages.
    """
    sized = _with_widths(ages, single, notes)
    finest: list[Age] = []
    for age in sorted(set(sized.values()), key=lambda age: (age.width == OPEN, age.width, -age.start)):
        if not any(age.start < other.end and other.start < age.end for other in finest):
            finest.append(age)
    # A lower open group may be all that some populations or years have, which `open_groups` looks into.
    starts = {age.start for age in finest}
    dropped = sorted(age for age in set(sized.values()) - set(finest) if age.width != OPEN or age.start not in starts)
    if dropped:
        names = listing(f"{age.start}+" if age.width == OPEN else f"{age.start}-{age.end - 1}" for age in dropped)
        notes.append(f"Age groups that overlap finer ones are left out: {names}.")
    return sorted(finest), {label: age for label, age in sized.items() if age in finest}


def _with_widths(ages: set[Age], single: bool, notes: list[str]) -> dict[Age, Age]:
    """Return each label with a width. Bare numbers are single ages, unless they are spaced as groups are."""
    starts = sorted({age.start for age in ages})
    gaps = [later - earlier for earlier, later in pairwise(starts)]
    # Some abridged tables give the first five years singly.
    is_widening = gaps == sorted(gaps) and sum(gap >= 5 for gap in gaps) > 2
    is_abridged = len(starts) > 2 and all(
        start % 5 == 0 or start == 1 or (start < 5 and is_widening) for start in starts
    )
    states_widths = any(age.width > 1 for age in ages)
    widths = dict.fromkeys(starts, 1)
    if gaps and not single and not states_widths and (is_abridged or min(gaps) > 1):
        usual = Counter(gaps).most_common(1)[0][0]
        for start, gap in zip(starts, [*gaps, gaps[-1]], strict=True):
            widths[start] = gap if is_widening and gap <= 10 else min(gap, max(usual, 5))
        reading = f"Ages {listing(starts, 4)} are read as the lower bounds of age groups."
        notes.append(Message(reading, " If they are single ages, say so", in_code(" (--single-ages)"), "."))
    return {age: Age(age.start, widths[age.start]) if age.width == UNSTATED else age for age in ages}
