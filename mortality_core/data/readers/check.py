"""Whether a reading looks like mortality, as a demographer would judge it.

A doubt stops the reading with a question, which the user can overrule. A lesser oddity is only said.
docs/formats.md lists the limits.
"""

import re
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mortality_core._util.arrays import Floats, known_mean, positive_log, ratio, zeroed
from mortality_core._util.errors import listing
from mortality_core._util.messages import in_code
from mortality_core.data.evidence import Evidence
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.names import plain
from mortality_core.data.readers import human, vocabulary, witnesses
from mortality_core.data.readers.measures import Tables

# Insured lives in their first years die at a third of the lowest national rates.
_TOO_LOW, _TOO_HIGH = 4.0, 2.0
_E65 = (5.0, 36.0)
_YEARS = (1600, 2250)
_ENOUGH_DEATHS = 100
_UNIT_WORDS = {"n", "no", "a", "within", "number", "unit", "units"}


class Oddity(NamedTuple):
    text: str
    is_doubt: bool = True


def oddities(data: MortalityData, tables: Tables) -> list[Oddity]:
    inferred = {f.name for fields in tables for f in fields if f.name and not f.heads[0].population}
    checks = (
        _levels(data),
        _slopes(data),
        _expectancies(data),
        _own_columns(tables),
        _twins(data, bool(inferred)),
        _sexes(data),
        _fragments(inferred),
    )
    return [oddity for check in checks for oddity in check]


def _who(data: MortalityData, flagged: ArrayLike) -> str:
    return listing(np.array(data.labels)[np.asarray(flagged)], 4)


def _levels(data: MortalityData) -> Iterator[Oddity]:
    """Deaths against those at the lowest and the highest usual rates, allowing three standard errors for chance."""
    if data.years[0] < _YEARS[0] or data.years[-1] > _YEARS[1]:
        yield Oddity(f"The years run from {data.years[0]} to {data.years[-1]}.")
    deaths, exposure = data.counts
    lowest, highest = human.usual_range(human.middles(data.ages, data.widths))
    lenience = 1 if len(data.ages) > 4 else 4

    def excess(axis: int) -> tuple[Floats, Floats]:
        total = deaths.sum(axis)
        chance = 3 * np.sqrt(total) + 3
        too_low = ratio((exposure * lowest).sum(axis), total + chance, 0.0) / _TOO_LOW
        return too_low / lenience, ratio(total - chance, (exposure * highest).sum(axis), 0.0) / _TOO_HIGH / lenience

    years, ages = data.usable.any(2).sum(1), data.usable.any(1).sum(1)
    has_deaths = deaths.sum(2) > 0
    for word, by_year, by_age in zip(("below the lowest", "above the highest"), excess(2), excess(1), strict=True):
        is_odd = by_year > 1
        is_gross = (is_odd.sum(1) > years / 2) | ((by_year > 4) & has_deaths).any(1) | ((by_age > 4).sum(1) > ages / 3)
        flagged = is_gross if is_gross.any() else is_odd.any(1)
        if flagged.any():
            odd_years = data.years[is_odd[flagged].any(0)]
            when = f" in {listing(odd_years, 4)}" if 0 < len(odd_years) < len(data.years) else ""
            yield Oddity(
                f"The death rates of {_who(data, flagged)}{when} are far {word} that nations have had.",
                bool(is_gross.any()),
            )


def _slopes(data: MortalityData) -> Iterator[Oddity]:
    deaths, exposure = data.counts
    middles = human.middles(data.ages, data.widths)
    rates = (
        known_mean(np.where(data.usable, data.m, np.nan), 1)
        if data.deaths is None
        else ratio(deaths.sum(1), exposure.sum(1))
    )
    slopes = [
        human.slope(own, middles, span=20) if total > _ENOUGH_DEATHS else None
        for own, total in zip(rates, deaths.sum((1, 2)), strict=True)
    ]
    flagged = np.array([b is not None and not human.LEAST_SLOPE < b < human.STEEPEST_SLOPE for b in slopes])
    if flagged.any():
        b = slopes[flagged.argmax()] or 0.0
        yield Oddity(
            f"From age 40, the rates of {_who(data, flagged)} change by {np.expm1(b):+.1%} a year of age; "
            "mortality rises by 6% to 13%."
        )


def _expectancies(data: MortalityData) -> Iterator[Oddity]:
    def is_odd(e: Evidence) -> bool:
        return e.e65 is not None and not _E65[0] < e.e65 < _E65[1]

    # One year of a small population can show anything.
    enough = dict(zip((p[:2] for p in data.populations), data.counts[0].sum(2).max(1) > _ENOUGH_DEATHS, strict=True))
    odd = [e for e in data.evidence if is_odd(e) and enough[e.population, e.sex] and len(data.ages) > 4]
    if odd:
        yield Oddity(
            f"Life expectancy at 65 would be {odd[0].e65:.1f} years for "
            f"{listing(dict.fromkeys(e.population for e in odd), 4)}.",
            len(odd) > len(data.evidence) / 2,
        )


def _own_columns(tables: Tables) -> Iterator[Oddity]:
    """The file's own lx and ex against its rates."""
    for own in tables:
        for f in (f for f in own if f.measure in ("lx", "ex")):
            rates = [r for r in own if r.measure in ("q", "m") and (r.sex, r.name) == (f.sex, f.name)]
            if not rates or any(r.is_confirmed for r in rates) and f.measure == "lx" or f.witness:
                continue
            r = rates[0]
            q = r.sample / (r.per or 1) if r.measure == "q" else -np.expm1(-np.abs(r.sample) / (r.per or 1) * r.widths)
            theirs = witnesses.q_of_survivors(f) if f.measure == "lx" else witnesses.q_of_expectancies(f)
            known = np.isfinite(q) & np.isfinite(theirs) & (f.ages >= 50) & (f.ages < 95)
            if known.sum() > 4 and not 0.7 < ratio(q[known].sum(), theirs[known].sum()) < 1.4:
                yield Oddity(
                    f"{f.sheet.place}: its own {f.measure} ('{f.title}') does not follow from the rates in "
                    f"'{r.title}'.",
                    f.measure == "ex",
                )


def _twins(data: MortalityData, is_inferred: bool) -> Iterator[Oddity]:
    """A header misread as names gives copies; one table misread as two gives halves that share no cell."""
    m = np.where(data.usable, data.m, np.nan).reshape(len(data.populations), -1)
    totals = zeroed(m).sum(1)
    for i, j in _close_pairs(totals):
        if np.isfinite(m[i]).sum() > 4 and any(
            np.allclose(m[i] * k, m[j], rtol=1e-6, atol=0, equal_nan=True) for k in (1, 2)
        ):
            how = "the same rates as" if totals[i] > 0.75 * totals[j] else "exactly half the rates of"
            yield Oddity(f"{data.labels[i]} has {how} {data.labels[j]}.", is_inferred and len(data.populations) < 4)
            break
    if len(data.populations) <= 8:
        for i, j in combinations(range(len(data.populations)), 2):
            if data.populations[i].sex == data.populations[j].sex and not np.isfinite(m[i] + m[j]).any():
                yield Oddity(
                    f"{data.labels[i]} and {data.labels[j]} share no year and age. Check that they are not two "
                    "halves of one population.",
                    False,
                )
                break


def _close_pairs(totals: Floats) -> Iterator[tuple[int, int]]:
    order = np.argsort(totals, kind="stable")
    for factor in (1, 2):
        partners = np.searchsorted(totals[order], factor * totals[order] * (1 + 1e-6)) - 1
        for n, partner in enumerate(partners):
            if partner > n and np.isclose(totals[order[partner]], factor * totals[order[n]], rtol=1e-6):
                yield int(order[n]), int(order[partner])


def men_die_less(data: MortalityData) -> bool:
    """Over all the populations that have both sexes, by a tenth or more at ages 20 to 85."""
    rows = {population[:2]: n for n, population in enumerate(data.populations)}
    pairs = [(n, rows[name, "female"]) for (name, sex), n in rows.items() if sex == "male" and (name, "female") in rows]
    adults = (data.ages >= 20) & (data.ages < 85)
    log_rates = positive_log(known_mean(np.where(data.usable, data.m, np.nan), 1))[:, adults]
    gaps = np.array([log_rates[men] - log_rates[women] for men, women in pairs]).ravel()
    gaps = gaps[np.isfinite(gaps)]
    return bool(len(gaps) > 7 and np.median(gaps) < -0.1 and (gaps < 0).mean() > 0.8)


def _sexes(data: MortalityData) -> Iterator[Oddity]:
    if men_die_less(data):
        text = "Men die less than women at most adult ages. Check that the sexes are not swapped"
        yield Oddity(text + in_code(" (--sexes)") + ".", is_doubt=False)


def _fragments(names: set[str]) -> Iterator[Oddity]:
    """Names that we took from a header should be more than its units and filler."""

    def is_fragment(name: str) -> bool:
        words = set(plain(name).split())
        return bool(re.search(r"\w- |^column [A-Z]+$", name)) or words <= vocabulary.FILLER | _UNIT_WORDS

    if fragments := sorted(filter(is_fragment, names)):
        yield Oddity(
            f"The populations would be called {listing((repr(name) for name in fragments), 4)}, which are "
            "pieces of a header and not names."
        )
