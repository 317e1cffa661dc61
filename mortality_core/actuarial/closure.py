"""Closing a table at high ages with Kannisto's logistic curve."""

import numpy as np

from mortality_core.actuarial.life_table import LAST_AGE, LifeTable
from mortality_core.arrays import Floats, expit
from mortality_core.data.conversions import survivors
from mortality_core.errors import MortalityError

YOUNGEST_CLOSURE = 60
_FITTED_AGES, _FITTED_FROM = 15, 80
# Human populations lie well inside these; the prior matters only when the last ages carry almost no deaths.
_SLOPES, _USUAL_SLOPE, _PRIOR_WEIGHT = (0.05, 0.2), 0.11, 0.05


def closed(m: Floats, first_age: int, open_rate: Floats | None = None) -> Floats:
    """From m over (schedule, single age) to the same up to LAST_AGE.

    logit m is a straight line in age, fitted to the last 15 ages (or all from 80) with the table's deaths as weights.
    With `open_rate`, the m of an open group, the curve is scaled to give that group's expectancy 1/m.
    """
    end = first_age + m.shape[1]
    if end > LAST_AGE:
        return m[:, : LAST_AGE + 1 - first_age]
    if end <= YOUNGEST_CLOSURE:
        raise MortalityError(
            f"The rates end at age {end - 1}, too young to close a life table. "
            f"Choose ages up to {YOUNGEST_CLOSURE} at least."
        )
    ages = np.arange(max(first_age, min(end - _FITTED_AGES, _FITTED_FROM)), end)
    known = m[:, ages - first_age]
    q = np.minimum(known / (1 + known / 2), 1)
    deaths = survivors(q) * q
    if not deaths.any(1).all():
        raise MortalityError(
            f"There are no deaths at ages {ages[0]}-{ages[-1]} to close the table from. Use a model's rates."
        )
    weight = deaths / deaths.sum(1, keepdims=True)
    inside = np.clip(known, 1e-9, 0.95)
    y, x = np.log(inside / (1 - inside)), ages - (weight @ ages)[:, None]
    slope = ((weight * x * y).sum(1) + _PRIOR_WEIGHT * _USUAL_SLOPE) / ((weight * x**2).sum(1) + _PRIOR_WEIGHT)
    beyond = np.arange(end, LAST_AGE + 1) - (weight @ ages)[:, None]
    tail = expit((weight * y).sum(1, keepdims=True) + np.clip(slope, *_SLOPES)[:, None] * beyond)
    return np.hstack([m, tail if open_rate is None else _calibrated(tail, end, open_rate)])


def _calibrated(tail: Floats, age: int, open_rate: Floats) -> Floats:
    """A group with no deaths says nothing about its expectancy, and keeps the curve."""
    for _ in range(40):
        excess = np.where(open_rate > 0, LifeTable(tail, age).ex[:, 0] * np.minimum(open_rate, 2), 1.0)
        tail = tail * excess[:, None]
        if np.abs(excess - 1).max() < 1e-7:
            break
    return tail
