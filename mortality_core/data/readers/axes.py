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
from mortality_core.data.readers.labels import OPEN, UNSTATED, Age, Period

_WHOLE_GROUP = frozenset({"total", "all", "national", "total nacional", "nacional", "insgesamt", "totale", "ensemble"})


def with_one_spelling(records: list[Any], notes: list[str]) -> list[Any]:
    """Names that differ only in case or Unicode form are one population; in punctuation, if they share no cell."""
    names = {name for r in records for name, _ in r.population.present()}
    groups: dict[str, list[str]] = {}
    for name in sorted(
        names, key=lambda name: (name.isupper() or name.islower(), name != _normal(name), -len(name), name)
    ):
        groups.setdefault(
            " ".join(re.sub(r"[.,;:'’\"()]|(?<=\w)[-–_/](?=[^\W\d])", " ", _normal(name).casefold()).split()), []
        ).append(name)
    proper: dict[str, str] = {}
    for first, *others in groups.values():
        if others and len({_normal(name).casefold() for name in (first, *others)}) > 1:
            covered = [
                {
                    (r.measure, sex, period, age)
                    for r in records
                    for (((own, _), sex), period), age in r.population.beside(r.sex)
                    .beside(r.period)
                    .beside(r.age)
                    .present()
                    if own == name
                }
                for name in (first, *others)
            ]
            others = others if sum(map(len, covered)) == len(set().union(*covered)) else []
        if others:
            notes.append(
                f"{listing(ascii(name) if _normal(name) == first else repr(name) for name in others)} and "
                f"'{first}' are taken as one population."
            )
        proper |= dict.fromkeys(others, first)
    return [
        replace(r, population=r.population.map(lambda pair: (proper.get(pair[0], pair[0]), pair[1]))) for r in records
    ]


def _normal(name: str) -> str:
    return unicodedata.normalize("NFKC", name)


def ordered_populations(found: set[tuple[str, str, str]]) -> tuple[list[Population], str | None]:
    """From (name, code, sex): the whole group first, then by code or name, so that the order of rows never matters."""
    codes = {name: code for name, code, _ in sorted(found)}
    total = _whole_group(sorted(codes))
    numbered = all(code.isdigit() for name, code in codes.items() if name != total)

    def order(population: Population) -> tuple[object, ...]:
        natural = [
            int(part) if n % 2 else part for n, part in enumerate(re.split(r"([0-9]{1,9})", plain(population.name)))
        ]
        number = population.code.zfill(12) if numbered else ""
        return (*SEXES, "").index(population.sex), population.name != total, number, natural, population.name

    return sorted({Population(name, sex, codes[name]) for name, _, sex in found}, key=order), total


def _whole_group(names: list[str]) -> str | None:
    if len(names) < 2:
        return None
    if whole := next((name for name in names if plain(name) in _WHOLE_GROUP), None):
        return whole
    spain = next((name for name in names if plain(name) in ("spain", "espana")), None)
    parts = [Population(name) for name in names if name != spain]
    maps = ("spain-regions", "spain-provinces") if spain else ()
    return spain if any(None not in builtin_boundaries(name).match(parts) for name in maps) else None


def year_axis(periods: set[Period], notes: list[str]) -> tuple[list[int], int | None]:
    """A period stands at its middle year. Returns the years, and the step if the periods set one."""
    years = sorted({period.middle for period in periods})
    spans = {(p.first, p.length) for p in periods}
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
    """The finest groups that do not overlap, and the group of each label that is kept."""
    starts = sorted({age.start for age in ages})
    gaps = [b - a for a, b in pairwise(starts)]
    # Some abridged tables give the first five years singly.
    is_widening = gaps == sorted(gaps) and sum(gap >= 5 for gap in gaps) > 2
    abridged = len(starts) > 2 and all(start % 5 == 0 or start == 1 or (start < 5 and is_widening) for start in starts)
    labelled = any(age.width > 1 for age in ages)
    grouped = not single and not labelled and bool(gaps) and (abridged or min(gaps) > 1)
    usual = Counter(gaps).most_common(1)[0][0] if grouped else 1
    last_gap = gaps[-1] if gaps else 1
    widths = {
        start: gap if is_widening and gap <= 10 else min(gap, max(usual, 5))
        for start, gap in zip(starts, [*gaps, last_gap], strict=True)
    }
    if grouped:
        notes.append(
            Message(
                f"Ages {listing(starts, 4)} are read as the lower bounds of age groups. ",
                "If they are single ages, say so",
                in_code(" (--single-ages)"),
                ".",
            )
        )
    sized = {age: Age(age.start, widths[age.start] if grouped else 1) if age.width == UNSTATED else age for age in ages}
    kept: list[Age] = []
    for age in sorted(set(sized.values()), key=lambda a: (a.width == OPEN, a.width, -a.start)):
        if not any(age.start < other.end and other.start < age.end for other in kept):
            kept.append(age)
    if dropped := sorted(set(sized.values()) - set(kept)):
        names = listing(f"{a.start}+" if a.width == OPEN else f"{a.start}-{a.end - 1}" for a in dropped)
        notes.append(f"Age groups that overlap finer ones are left out: {names}.")
    return sorted(kept), {label: age for label, age in sized.items() if age in kept}
