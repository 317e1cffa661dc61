"""The deaths and the lives that stand beside a life table: observed ones are kept, and the table's own are not.

A table's own dx is lx q. Its own Lx is that of a stationary population, so both follow from the rates and add nothing.
"""

from itertools import permutations
from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import ratio
from mortality_core.data import conversions
from mortality_core.data.readers.cells import vocabulary
from mortality_core.data.readers.layout.fields import Field
from mortality_core.data.readers.layout.roles import SCALES
from mortality_core.data.readers.meaning import shapes, witnesses

_LIVES = ("exposure", "headcount", "initial")
# Beside a life table, dx, px and Lx are as often the symbols of counts as of its own columns.
_UNSETTLED = (None, "ignore", "person-years", "p")


class Counts(NamedTuple):
    """The observed deaths and lives that a field of rates was made from."""

    rates: Field
    deaths: Field
    lives: Field


def settle_counts(tables: list[list[Field]], notes: list[str]) -> None:
    """Ignore the life tables' own dx and Lx. Keep the observed counts, if every table's rates were made from some."""
    rated = [(field, fields) for fields in tables for field in fields if field.measure in ("q", "m")]
    for rates, fields in rated:
        _ignore_own_columns(rates, fields, notes)
    found: list[Counts] = []
    for rates, fields in rated:
        counts = _counts_behind(rates, fields)
        if counts is None:
            return
        found.append(counts)
    for rates, deaths, lives in found:
        if deaths.measure != "deaths" or lives.measure not in _LIVES:
            notes.append(
                f"{rates.sheet.file}: the rates follow from '{deaths.title}' over '{lives.title}', which are kept as "
                "deaths and exposure."
            )
        deaths.measure = "deaths"
        lives.measure = "initial" if lives.measure == "initial" else "exposure"
        deaths.witness = deaths.witness or rates
        lives.witness = lives.witness or rates


def _ignore_own_columns(rates: Field, fields: list[Field], notes: list[str]) -> None:
    if not any(field.measure in _LIVES for field in fields):
        return
    near = witnesses.neighbours(rates, fields)
    deaths = [field for field in near if field.measure == "deaths" and not field.heads[0].measure]
    lives = [field for field in near if field.measure in _LIVES and not field.heads[0].measure]
    if len(deaths) == len(lives) == 1 and _is_own(Counts(rates, deaths[0], lives[0]), near):
        deaths[0].measure = lives[0].measure = "ignore"
        notes.append(
            f"{rates.sheet.file}: '{deaths[0].title}' and '{lives[0].title}' are the life table's own dx and Lx, and "
            "not observed counts."
        )


def _counts_behind(rates: Field, fields: list[Field]) -> Counts | None:
    """Return the two columns whose ratio gives these rates at every age, unless they are the table's own."""
    near = witnesses.neighbours(rates, fields)
    candidates = [
        field
        for field in near
        if field.measure in (*_UNSETTLED, "deaths", *_LIVES)
        and field.heads[0].measure != "ignore"
        and shapes.known(field).max(initial=0) > 2
    ]
    for deaths, lives in permutations(candidates, 2):
        if deaths.measure in _LIVES or lives.measure == "deaths" or not _ratio_is_near(rates, deaths, lives):
            continue
        counts = Counts(rates, deaths, lives)
        testimony = witnesses.of_counts(rates, deaths, lives)
        if testimony and testimony.measure in (rates.measure, "") and not _is_own(counts, near):
            return counts
    return None


def _ratio_is_near(rates: Field, deaths: Field, lives: Field) -> bool:
    """Tell at a glance whether deaths over lives may be these rates, at some power of ten."""
    widths = rates.widths if rates.measure == "q" else 1
    scales = ratio(rates.profile, widths * ratio(deaths.profile, lives.profile))
    scales = scales[scales > 0]
    return len(scales) > 2 and bool(np.isclose(np.median(scales), SCALES, rtol=0.3).any())


def _is_own(counts: Counts, near: list[Field]) -> bool:
    """Tell whether the deaths are the table's dx: the fall of its lx, or of any cohort if it shows no lx."""
    rates, deaths, lives = counts
    survivors = [
        field
        for field in near
        if field is not lives and witnesses.falls(field) and (field.measure == "lx" or shapes.starts_at_radix(field))
    ]
    if survivors:
        return any(_are_alike(deaths.sample, field.sample * witnesses.q_of_survivors(field)) for field in survivors)
    if vocabulary.measure_in(deaths.title) == "deaths" and vocabulary.measure_in(lives.title) in _LIVES:
        return False
    q = conversions.q_from_m(np.abs(ratio(deaths.sample, lives.sample)), rates.widths)
    dx = conversions.survivors(q) * q
    return _are_alike(deaths.sample, dx * ratio(np.nansum(deaths.sample, 1), np.nansum(dx, 1))[:, None])


def _are_alike(deaths: np.ndarray, dx: np.ndarray) -> bool:
    known = np.isfinite(deaths + dx)
    return bool(known.sum() > 2 and np.abs(deaths - dx)[known].sum() < 0.02 * dx[known].sum())
