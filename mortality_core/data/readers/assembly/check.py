"""The checks of whether a reading looks like mortality, as a demographer would judge it.

A doubt stops the reading with a question, which the user can overrule. A lesser objection becomes a note.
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
from mortality_core._util.findings import Finding, FindingKind, Severity
from mortality_core._util.messages import in_code
from mortality_core.data.evidence import Evidence
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.names import plain
from mortality_core.data.readers.cells import vocabulary
from mortality_core.data.readers.meaning import human
from mortality_core.data.readers.meaning.measures import Tables

# Insured lives in their first years die at a third of the lowest national rates.
_TOO_LOW, _TOO_HIGH = 4.0, 2.0
_E65 = (5.0, 36.0)
_YEARS = (1600, 2250)
_ENOUGH_DEATHS = 100
# Age 1 has up to three times the rate of age 2, and age 0 some ten times that of age 1.
_INFANT_EXCESS = 5
_UNIT_WORDS = {"n", "no", "a", "within", "number", "unit", "units"}


UNUSUAL_DATA = FindingKind(
    "unusual-data",
    Severity.NOTE,
    "Reading",
    "The data were read, but something in them is unlike human mortality, such as their level or their rise with age.",
)
NO_CELL_IN_COMMON = FindingKind(
    "no-cell-in-common",
    Severity.NOTE,
    "Reading",
    "Two populations of one sex share no year and age, so they may be halves of one.",
)


class Objection(NamedTuple):
    """Something that speaks against a reading. If it `is_doubt`, the reader asks before it goes on."""

    text: str
    is_doubt: bool = True
    kind: FindingKind = UNUSUAL_DATA

    def as_note(self) -> Finding:
        return self.kind.found("Unusual: ", self.text)


def objections(data: MortalityData, tables: Tables) -> list[Objection]:
    """Return what speaks against the data that were read from these tables."""
    names_from_headers = {
        field.name for fields in tables for field in fields if field.name and not field.heads[0].population
    }
    return [
        *_levels(data),
        *_slopes(data),
        *_infants(data),
        *_expectancies(data),
        *_copies(data, bool(names_from_headers)),
        *_halves(data),
        *_sexes(data),
        *_fragments(names_from_headers),
    ]


def _who(data: MortalityData, flagged: ArrayLike) -> str:
    return listing(np.array(data.labels)[np.asarray(flagged)], 4)


def _levels(data: MortalityData) -> Iterator[Objection]:
    """Compare the deaths with those at the lowest and highest usual rates, give or take three standard errors."""
    if data.years[0] < _YEARS[0] or data.years[-1] > _YEARS[1]:
        yield Objection(f"The years run from {data.years[0]} to {data.years[-1]}.")
    deaths, exposure = data.counts
    lowest, highest = human.usual_range(human.middles(data.ages, data.widths))
    lenience = 1 if len(data.ages) > 4 else 4

    def excess(axis: int) -> tuple[Floats, Floats]:
        """Return how many times the rates are too low and too high, when they are summed over this axis."""
        total = deaths.sum(axis)
        chance = 3 * np.sqrt(total) + 3
        too_low = ratio((exposure * lowest).sum(axis), total + chance, 0.0) / _TOO_LOW
        too_high = ratio(total - chance, (exposure * highest).sum(axis), 0.0) / _TOO_HIGH
        return too_low / lenience, too_high / lenience

    year_count = data.usable.any(2).sum(1)
    age_count = data.usable.any(1).sum(1)
    has_deaths = deaths.sum(2) > 0
    for side, by_year, by_age in zip(("below the lowest", "above the highest"), excess(2), excess(1), strict=True):
        is_odd = by_year > 1
        is_gross = (
            (is_odd.sum(1) > year_count / 2)
            | ((by_year > 4) & has_deaths).any(1)
            | ((by_age > 4).sum(1) > age_count / 3)
        )
        flagged = is_gross if is_gross.any() else is_odd.any(1)
        if flagged.any():
            odd_years = data.years[is_odd[flagged].any(0)]
            when = f" in {listing(odd_years, 4)}" if 0 < len(odd_years) < len(data.years) else ""
            yield Objection(
                f"The death rates of {_who(data, flagged)}{when} are far {side} that nations have had.",
                bool(is_gross.any()),
            )


def _slopes(data: MortalityData) -> Iterator[Objection]:
    """Object to rates that do not rise with age as adult mortality does."""
    deaths, exposure = data.counts
    middles = human.middles(data.ages, data.widths)
    if data.deaths is None:
        rates = known_mean(np.where(data.usable, data.m, np.nan), 1)
    else:
        rates = ratio(deaths.sum(1), exposure.sum(1))
    slopes = [
        human.slope(by_age, middles, span=20) if total > _ENOUGH_DEATHS else None
        for by_age, total in zip(rates, deaths.sum((1, 2)), strict=True)
    ]
    flagged = np.array([slope is not None and not human.LEAST_SLOPE < slope < human.STEEPEST_SLOPE for slope in slopes])
    if flagged.any():
        slope = slopes[flagged.argmax()] or 0.0
        yield Objection(
            f"From age 40, the rates of {_who(data, flagged)} change by {np.expm1(slope):+.1%} a year of age; "
            "mortality rises by 6% to 13%."
        )


def _infants(data: MortalityData) -> Iterator[Objection]:
    """Object to a table that starts at age 1 with the rate of infants, as when rows are counted from 1."""
    if data.ages[:4].tolist() != [1, 2, 3, 4]:
        return
    deaths, exposure = (counts[..., :4].sum((0, 1)) for counts in data.counts)
    first, *later = ratio(deaths, exposure)
    if deaths[0] > _ENOUGH_DEATHS and first > _INFANT_EXCESS * max(later):
        yield Objection(
            "Age 1 has the high rate of age 0, so the ages may be the numbers of the rows, a year too high."
        )


def _expectancies(data: MortalityData) -> Iterator[Objection]:
    """Object to a life expectancy at 65 that no population has had."""
    if len(data.ages) <= 4:
        return
    # One year of a small population can show anything.
    deaths, _ = data.counts
    is_large = {
        (population.name, population.sex): most_in_a_year > _ENOUGH_DEATHS
        for population, most_in_a_year in zip(data.populations, deaths.sum(2).max(1), strict=True)
    }

    def is_odd(evidence: Evidence) -> bool:
        is_outside = evidence.e65 is not None and not _E65[0] < evidence.e65 < _E65[1]
        return is_outside and is_large[evidence.population, evidence.sex]

    odd = list(filter(is_odd, data.evidence))
    if odd:
        names = listing(dict.fromkeys(evidence.population for evidence in odd), 4)
        text = f"Life expectancy at 65 would be {odd[0].e65:.1f} years for {names}."
        yield Objection(text, is_doubt=len(odd) > len(data.evidence) / 2)


def _rates_by_population(data: MortalityData) -> Floats:
    """Return m over (population, cell), with NaN in the cells that cannot be used."""
    return np.where(data.usable, data.m, np.nan).reshape(len(data.populations), -1)


def _copies(data: MortalityData, has_names_from_headers: bool) -> Iterator[Objection]:
    """Object to a population that copies another's rates, as when a header is misread as names."""
    m = _rates_by_population(data)
    totals = zeroed(m).sum(1)
    for lower, higher in _close_pairs(totals):
        is_copy = any(np.allclose(m[lower] * factor, m[higher], rtol=1e-6, atol=0, equal_nan=True) for factor in (1, 2))
        if is_copy and np.isfinite(m[lower]).sum() > 4:
            how = "the same rates as" if totals[lower] > 0.75 * totals[higher] else "exactly half the rates of"
            text = f"{data.labels[lower]} has {how} {data.labels[higher]}."
            yield Objection(text, is_doubt=has_names_from_headers and len(data.populations) < 4)
            return


def _halves(data: MortalityData) -> Iterator[Objection]:
    """Object to two populations that share no cell, as when one table is misread as two."""
    if len(data.populations) > 8:
        return
    m = _rates_by_population(data)
    for one, other in combinations(range(len(data.populations)), 2):
        if data.populations[one].sex == data.populations[other].sex and not np.isfinite(m[one] + m[other]).any():
            yield Objection(
                f"{data.labels[one]} and {data.labels[other]} share no year and age. Check that they are not two "
                "halves of one population.",
                is_doubt=False,
                kind=NO_CELL_IN_COMMON,
            )
            return


def _close_pairs(totals: Floats) -> Iterator[tuple[int, int]]:
    """Yield the pairs of positions where the second total equals the first, or is twice the first."""
    order = np.argsort(totals, kind="stable")
    for factor in (1, 2):
        partners = np.searchsorted(totals[order], factor * totals[order] * (1 + 1e-6)) - 1
        for rank, partner in enumerate(partners):
            if partner > rank and np.isclose(totals[order[partner]], factor * totals[order[rank]], rtol=1e-6):
                yield int(order[rank]), int(order[partner])


def men_die_less(data: MortalityData) -> bool:
    """Tell whether men die less than women by a tenth or more at ages 20 to 85, wherever the data have both."""
    rows = {population[:2]: row for row, population in enumerate(data.populations)}
    pairs = [
        (row, rows[name, "female"]) for (name, sex), row in rows.items() if sex == "male" and (name, "female") in rows
    ]
    adults = (data.ages >= 20) & (data.ages < 85)
    log_rates = positive_log(known_mean(np.where(data.usable, data.m, np.nan), 1))[:, adults]
    gaps = np.array([log_rates[men] - log_rates[women] for men, women in pairs]).ravel()
    gaps = gaps[np.isfinite(gaps)]
    return bool(len(gaps) > 7 and np.median(gaps) < -0.1 and (gaps < 0).mean() > 0.8)


def _sexes(data: MortalityData) -> Iterator[Objection]:
    if men_die_less(data):
        text = "Men die less than women at most adult ages. Check that the sexes are not swapped"
        yield Objection(text + in_code(" (--sexes)") + ".", is_doubt=False)


def _fragments(names: set[str]) -> Iterator[Objection]:
    """Object to names that were taken from a header, and are no more than its units and filler."""

    def is_fragment(name: str) -> bool:
        words = set(plain(name).split())
        return bool(re.search(r"\w- |^column [A-Z]+$", name)) or words <= vocabulary.FILLER | _UNIT_WORDS

    fragments = sorted(filter(is_fragment, names))
    if fragments:
        yield Objection(
            f"The populations would be called {listing((repr(name) for name in fragments), 4)}, which are "
            "pieces of a header and not names."
        )
