"""How far a column of rates lies from a witness: its table's lx, ex, p, other rates or counts.

All but ex give a hazard H for each age, and those are compared in three bands of ages. From the hazards and the
expectancy at a great age follow the expectancies below it, with p = exp(-H) over a group of n years:

    e = n (1 - p) / H + p e[next]

What rounding or chance can explain is allowed. A misfit of 1 is the most that counts as agreement.
"""

from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats, positive_log, ratio
from mortality_core.data import conversions
from mortality_core.data.readers.answers import ReadOptions
from mortality_core.data.readers.assembly import half_years
from mortality_core.data.readers.cells import vocabulary
from mortality_core.data.readers.layout.fields import Field
from mortality_core.data.readers.meaning import shapes, witnesses

_BANDS = ((20, 70), (70, 85), (85, 95))
_EXPECTANCY_AGES = (50, 90)
# How far two columns may differ, for single ages and for groups: as a share of the hazard, and in years of ex.
_TOLERANCE = {"hazard": (0.012, 0.06), "ex": (0.06, 0.3), "counts": (0.05, 0.08)}
LIVES = ("exposure", "initial")
OTHER = {"q": "m", "m": "q"}


class Witness(NamedTuple):
    """A column that bears on some rates, and what it holds. `lives` go with deaths."""

    kind: str
    field: Field
    lives: Field | None = None


def kind_of(field: Field) -> str | None:
    """Return what a field says about mortality, also if it is not used, or if only its shape shows that."""
    if field.heads[0].measure == "ignore" or any(field.split.values) or not len(shapes.known(field)):
        return None
    if field.measure in ("q", "m", "lx", "ex", "deaths", *LIVES):
        return field.measure
    if field.measure == "ignore" and vocabulary.measure_in(field.title) == "p" and shapes.is_survival(field):
        return "p"
    if field.measure in (None, "person-years") and shapes.starts_at_radix(field) and shapes.is_survivors(field):
        return "lx"
    return "ex" if field.measure is None and shapes.is_expectancy(field) else None


def misfits_of(rates: Field, witness: Witness, options: ReadOptions) -> dict[str, float]:
    """Return how far each reading of the rates lies from the witness, in tolerances."""
    hazard = _hazard(rates, str(rates.measure), options)
    misfits = {"as read": _misfit(hazard, rates, witness, options)}
    if witness.lives and rates.measure in OTHER:
        # Counts leave room for graduation, and so for q in place of m, unless they give the rates age by age.
        testimony = witnesses.of_counts(rates, witness.field, witness.lives)
        if testimony and testimony.measure == OTHER[rates.measure] and testimony.is_close(rates):
            return {"as read": max(misfits["as read"], 2), testimony.measure: 0}
    if misfits["as read"] <= 1 or witness.lives:
        return misfits
    readings = {
        basis: half_years.at_exact_ages(hazard, basis, rates.ages, rates.widths) for basis in half_years.SHIFTED
    }
    if witness.kind in OTHER:
        # Either column may be the one that is moved.
        readings = {}
    elif rates.measure in OTHER:
        readings[OTHER[rates.measure]] = _hazard(rates, OTHER[rates.measure], options)
    misfits |= {reading: _misfit(moved, rates, witness, options) for reading, moved in readings.items()}
    if witness.kind == "ex":
        misfits["curtate"] = _misfit_of_expectancies(hazard, rates, witness.field, added=0.5)
    return misfits


def _hazard(field: Field, kind: str, options: ReadOptions) -> Floats:
    """Return the hazard over each age group that a field gives as this kind. The last may be open, and has none."""
    values = np.abs(field.sample) / (field.per or 1)
    if kind == "lx":
        q = np.where(field.sample > 200 * _rounding(field), witnesses.q_of_survivors(field), np.nan)
    elif kind == "m":
        q = conversions.q_from_m(values, field.widths)
    else:
        q = values if kind == "q" else 1 - values
    hazard = -positive_log(1 - q)
    hazard[:, -1] = np.nan
    return hazard * field.widths if options.q_covers == "year" and kind in ("q", "p") else hazard


def _rounding(field: Field) -> float:
    """Return the unit of a field's last written decimal."""
    values = shapes.known(field)
    return next((10.0**-places for places in range(9) if np.allclose(values, values.round(places), 0, 1e-11)), 1e-9)


def _tolerance(kind: str, rates: Field) -> float:
    return _TOLERANCE[kind][bool(np.median(rates.widths) > 1)]


def _misfit(hazard: Floats, rates: Field, witness: Witness, options: ReadOptions) -> float:
    """Return how far the hazards lie from the witness in the worst band of ages, in tolerances."""
    if witness.kind == "ex":
        return _misfit_of_expectancies(hazard, rates, witness.field)
    if witness.lives:
        theirs = witness.field.sample
        exposure = witness.lives.sample - (theirs / 2 if witness.lives.measure == "initial" else 0)
        ours = hazard * exposure / rates.widths
        noise = 3 * np.sqrt(np.abs(theirs) + 1)
    else:
        ours, theirs = hazard, _hazard(witness.field, witness.kind, options)
        noise = _noise(rates) + _noise(witness.field)
    worst = 0.0
    for youngest, oldest in _BANDS:
        known = np.isfinite(ours + theirs) & (rates.ages >= youngest) & (rates.ages + rates.widths <= oldest)
        if known.sum() >= 2:
            gap = abs((ours - theirs)[known].sum()) - np.sqrt((noise[known] ** 2).sum())
            worst = max(worst, float(ratio(gap, theirs[known].sum(), 0.0)))
    return worst / _tolerance("counts" if witness.lives else "hazard", rates)


def _noise(field: Field) -> Floats:
    """Return how far rounding can move the hazard at each age."""
    if kind_of(field) == "lx":
        return ratio(_rounding(field), field.sample, 0.0)
    return np.broadcast_to(_rounding(field) / (field.per or 1) * field.widths, field.sample.shape)


def _misfit_of_expectancies(hazard: Floats, rates: Field, expectancies: Field, added: float = 0) -> float:
    """Return how far the expectancies, with some years added, lie from those that the hazards give, in tolerances."""
    given = expectancies.sample + added
    youngest, oldest = _EXPECTANCY_AGES
    is_adjacent = np.append(np.diff(rates.ages) == rates.widths[:-1], False)
    survival = np.exp(-hazard)
    lived = rates.widths * np.where(is_adjacent, ratio(1 - survival, hazard, survival), np.nan)
    implied = given.copy()
    for at in np.flatnonzero((rates.ages >= youngest) & (rates.ages < oldest) & is_adjacent)[::-1]:
        following = lived[:, at] + survival[:, at] * implied[:, at + 1]
        implied[:, at] = np.where(np.isnan(following), given[:, at], following)
    gaps = np.nan_to_num(np.abs(implied - given)).max(1)[np.isfinite(given).any(1)]
    gap = np.median(gaps) if len(gaps) else 0.0
    noise = _rounding(expectancies) / 2 + 20 * np.median(_noise(rates)[:, rates.ages < oldest]) if gap else 0
    return float(gap / (_tolerance("ex", rates) + noise))
