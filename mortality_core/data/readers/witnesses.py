"""The columns of one life table confirm each other. Each of these gives q for an age group of width n:

    survivors       q = 1 - l[next] / l
    expectancies    q = (e[next] + n - e) / (e[next] + n/2)
    survival        q = 1 - p
    counts          m = D / E

A column of rates that agrees with one of them, at some power of ten, is thereby known to be q or m, and its scale.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats, ratio, zeroed
from mortality_core.data import conversions
from mortality_core.data.readers.answers import SCALES
from mortality_core.data.readers.fields import Field

_REACH, _NEIGHBOURS = 200, 12


class Testimony(NamedTuple):
    """`error` is the share of the deaths that the rates get wrong. `measures` are what the `fields` would be."""

    error: float
    measure: str
    per: int
    fields: tuple[Field, ...]
    measures: tuple[str, ...]


def falls(field: Field) -> bool:
    """A rounded column may stand still, or even step up by one."""
    steps = np.diff(field.sample, axis=1)
    return bool((steps < 0).sum() >= 2 and not (steps > 1e-5 * zeroed(field.sample).max()).any())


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
    """Each q that other columns imply."""
    for f in fields:
        if f.measure in (None, "lx", "headcount", "exposure") and falls(f):
            yield q_of_survivors(f), (f,), ("lx",)
        if (
            f.measure in (None, "ex")
            and 1 < zeroed(f.sample).max(initial=0) < 100
            and (np.diff(f.profile) < 0).mean() > 0.8
        ):
            yield q_of_expectancies(f), (f,), ("ex",)
        if f.measure in (None, "p") and 0.9 < zeroed(f.sample).max(initial=0) <= 1 and np.nanmedian(f.sample) > 0.8:
            yield 1 - f.sample, (f,), ("p",)
    large = [f for f in fields if zeroed(f.sample).max(initial=0) > 2]
    for deaths in (f for f in large if f.measure in (None, "deaths")):
        for lives in (f for f in large if f.measure in (None, "exposure", "headcount") and f is not deaths):
            m = ratio(deaths.sample, lives.sample)
            if np.mean(zeroed(m) < 1) > 0.9:
                yield (
                    conversions.q_from_m(np.abs(m), lives.widths),
                    (deaths, lives),
                    ("deaths", lives.measure or "headcount"),
                )


def neighbours(field: Field, fields: list[Field]) -> list[Field]:
    """The few that most likely belong to its life table: of its sex, under the same words, and near."""
    at = fields.index(field)
    window = list(enumerate(fields))[max(at - _REACH, 0) : at + _REACH]
    ranks = {f: (-len(set(f.words) & set(field.words)), abs(n - at)) for n, f in window if f.sex in (field.sex, None)}
    return sorted((f for f in ranks if f is not field), key=ranks.__getitem__)[:_NEIGHBOURS]


def best_testimony(rates: Field, fields: list[Field]) -> Testimony | None:
    """From the neighbours that agree with the rates best, if any do."""
    found = [t for q, who, measures in _implied(neighbours(rates, fields)) if (t := _compared(rates, q, who, measures))]
    # Survivors are the most exact witness, and explain the table's own dx and Lx.
    return min(found, key=lambda t: (t.measures != ("lx",), t.error), default=None)


def q_beside_m(rates: Field, other: Field, per: int) -> bool:
    """Whether `other` is the central rate that goes with this q."""
    found = _compared(other, rates.sample / per, (), ())
    return (
        found is not None
        and found.measure == "m"
        and found.per == per
        and found.error < (0.04 if rates.widths.max() > 1 else 0.003)
    )


def _compared(rates: Field, q: Floats, fields: tuple[Field, ...], measures: tuple[str, ...]) -> Testimony | None:
    known = np.isfinite(rates.sample) & (q > -0.01) & (q < 0.9)
    if known.sum() < 3:
        return None
    q = np.where(known, np.maximum(q, 0), 0.0)
    lives = conversions.survivors(q)[known]
    given, errors = rates.sample[known], []
    for measure, implied in (("q", q[known]), ("m", conversions.m_from_q(q, rates.widths)[known])):
        if (deaths := lives @ implied) <= 0:
            return None
        errors.append(min((float(lives @ np.abs(given / per - implied) / deaths), measure, per) for per in SCALES))
    (error, measure, per), (rival, *_) = sorted(errors)
    if error > (0.06 if rates.widths.max() > 1 else 0.02):
        return None
    return Testimony(error, measure if rival > 2 * error else "", per, fields, measures)
