"""The ways in which one life table's columns confirm each other. Each gives q for an age group of width n:

    survivors       q = 1 - l[next] / l
    expectancies    q = (e[next] + n - e) / (e[next] + n/2)
    survival        q = 1 - p
    counts          m = D / E

A column of rates that agrees with one of them, at some power of ten, is thereby known to be q or m, and its scale.
"""

import re
from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats, ratio, zeroed
from mortality_core.data import conversions
from mortality_core.data.readers.layout.fields import Field
from mortality_core.data.readers.layout.roles import SCALES

# A field's witnesses are the best few among the fields this near to it.
_REACH = 200
_NEIGHBOURS = 12


class Testimony(NamedTuple):
    """What some other fields show a column of rates to be: its `measure`, or '' if q and m fit alike, and `per`.

    `error` is the share of the deaths that the rates get wrong. `measures` are what the `fields` would be.
    """

    error: float
    measure: str
    per: int
    fields: tuple[Field, ...]
    measures: tuple[str, ...]

    def is_close(self, rates: Field) -> bool:
        """Tell whether the agreement is close enough to speak against a header."""
        return self.error < (0.06 if rates.widths.max() > 1 else 0.008)


def falls(field: Field) -> bool:
    """Tell whether the values fall with age. A rounded column may stand still, or even step up by one."""
    steps = np.diff(_from_first_value(field), axis=1)
    return bool((steps < 0).sum() >= 2 and not (steps > 1e-5 * zeroed(field.sample).max()).any())


def _from_first_value(field: Field) -> Floats:
    """Return the sample without the zeros that fill a table of old cohorts until their first age."""
    return np.where(np.maximum.accumulate(field.sample > 0, axis=1) | (field.sample != 0), field.sample, np.nan)


def _following(field: Field) -> Floats:
    is_adjacent = np.append(np.diff(field.ages) == field.widths[:-1], False)
    return np.where(is_adjacent, np.roll(field.sample, -1, axis=1), np.nan)


def q_of_survivors(field: Field) -> Floats:
    return 1 - ratio(_following(field), field.sample)


def q_of_expectancies(field: Field) -> Floats:
    following = _following(field)
    # Infants die early in their year.
    return np.where(
        field.ages > 1, ratio(following + field.widths - field.sample, following + field.widths / 2), np.nan
    )


def _implied(fields: list[Field]) -> Iterator[tuple[Floats, tuple[Field, ...], tuple[str, ...]]]:
    """Yield each q that some of these fields imply, with those fields and what they would be."""
    highest = {field: zeroed(field.sample).max(initial=0) for field in fields}
    for field in fields:
        if field.measure in (None, "lx", "headcount", "exposure") and falls(field):
            yield q_of_survivors(field), (field,), ("lx",)
        if field.measure in (None, "ex") and 1 < highest[field] < 100 and (np.diff(field.profile) < 0).mean() > 0.8:
            yield q_of_expectancies(field), (field,), ("ex",)
        if field.measure in (None, "p") and 0.9 < highest[field] <= 1 and np.nanmedian(field.sample) > 0.8:
            yield 1 - field.sample, (field,), ("p",)
    counts = [field for field in fields if highest[field] > 2]
    for deaths, lives in permutations(counts, 2):
        are_counts = _may_be_deaths(deaths) and lives.measure in (None, "exposure", "headcount", "initial")
        if are_counts and np.mean(zeroed(ratio(deaths.sample, lives.sample)) < 1) > 0.9:
            yield _q_of_counts(deaths, lives), (deaths, lives), ("deaths", lives.measure or "headcount")


def _may_be_deaths(field: Field) -> bool:
    """Tell whether a field may hold observed deaths. Some offices write those as dx, like a life table's own."""
    is_dx = field.measure == "ignore" and not field.heads[0].measure and re.search(r"(?i)\bd[ _(]?x\b", field.title)
    return bool(is_dx) or field.measure in (None, "deaths")


def _q_of_counts(deaths: Field, lives: Field) -> Floats:
    rate = np.abs(ratio(deaths.sample, lives.sample))
    return rate if lives.measure == "initial" else conversions.q_from_m(rate, lives.widths)


def of_counts(rates: Field, deaths: Field, lives: Field) -> Testimony | None:
    """Return the testimony of two fields as deaths and lives, if the rates agree with it."""
    return _compared(rates, _q_of_counts(deaths, lives), (deaths, lives), ("deaths", "exposure"))


def neighbours(field: Field, fields: list[Field]) -> list[Field]:
    """Return the few fields that most likely belong to its life table: of its sex, under the same words, and near."""
    at = fields.index(field)
    ranks = {}
    for position in range(max(at - _REACH, 0), min(at + _REACH, len(fields))):
        other = fields[position]
        if other is not field and other.sex in (field.sex, None):
            shared_words = len(set(other.words) & set(field.words))
            ranks[other] = (-shared_words, abs(position - at))
    return sorted(ranks, key=lambda other: ranks[other])[:_NEIGHBOURS]


def best_testimony(rates: Field, fields: list[Field]) -> Testimony | None:
    """Return the testimony of the neighbours that agree with the rates best, if any do."""
    compared = [_compared(rates, *implied) for implied in _implied(neighbours(rates, fields))]
    agreeing = [testimony for testimony in compared if testimony]
    # Survivors are the most exact witness, and explain the table's own dx and Lx.
    return min(agreeing, key=lambda testimony: (testimony.measures != ("lx",), testimony.error), default=None)


def q_beside_m(rates: Field, other: Field, per: int) -> bool:
    """Tell whether `other` is the central rate that goes with this q."""
    testimony = _compared(other, rates.sample / per, (), ())
    return (
        testimony is not None
        and testimony.measure == "m"
        and testimony.per == per
        and testimony.error < (0.04 if rates.widths.max() > 1 else 0.003)
    )


def _compared(rates: Field, q: Floats, fields: tuple[Field, ...], measures: tuple[str, ...]) -> Testimony | None:
    """Return the testimony of the fields that imply this q, if the rates agree with it as q or as m."""
    known = np.isfinite(rates.sample) & (q > -0.01) & (q < 0.9)
    if known.sum() < 3:
        return None
    q = np.where(known, np.maximum(q, 0), 0.0)
    lives = conversions.survivors(q)[known]
    given = rates.sample[known]
    errors = []
    for measure, implied in (("q", q[known]), ("m", conversions.m_from_q(q, rates.widths)[known])):
        deaths = lives @ implied
        if deaths <= 0:
            return None
        errors.append(min((float(lives @ np.abs(given / per - implied) / deaths), measure, per) for per in SCALES))
    (error, measure, per), (rivals_error, *_) = sorted(errors)
    if error > (0.06 if rates.widths.max() > 1 else 0.02):
        return None
    return Testimony(error, measure if rivals_error > 2 * error else "", per, fields, measures)
