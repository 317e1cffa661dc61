"""Carrying a table on beyond its last reliable age ω, along Kannisto's logistic curve.

    m[ω+j] = expit(level + slope j) exp(0.7^j gap + (1 - 0.7^j) θ)

The level and the slope are fitted to logit m at the last ages. `gap` is the last rate's distance from that curve, in
log. θ gives an open age group its own life expectancy, and is 0 without one. The plain closure, which some national
tables prescribe, is the unweighted line alone, with no anchor and no gap.
Arrays run over (schedule, single age).

See docs/methods.md#oldest-ages.
"""

import numpy as np

from mortality_core._util.arrays import Floats, Ints, expit
from mortality_core._util.errors import MortalityError
from mortality_core.data.conversions import survivors

YOUNGEST_CLOSURE = 60
RISES_FROM = 85
_FITTED_AGES = 15
_FITTED_FROM = 80
_FEWEST_PLAIN_AGES = 10
# Human populations lie well inside these; the prior matters only when the last ages carry almost no deaths.
_SLOPES = (0.05, 0.2)
_USUAL_SLOPE = 0.11
_PRIOR_WEIGHT = 0.05
# logit m at 110 has stayed in this range (m of 0.71 to 0.82) for most countries of the Human Mortality Database, for
# both sexes, since 1970. Each age of data beyond 85 widens it, as the population's own line then says more.
ANCHOR_AGE = 110
_ANCHOR_RANGE = (0.9, 1.5)
_ANCHOR_LOOSENS_FROM = 85
_ANCHOR_LOOSENS_BY = 0.03
# The last rate's distance from the line shrinks by this factor with each age.
_JOIN_DECAY = 0.7
_LARGEST_JOIN = 0.3
# A model's rates must rise by at least this share of the usual rise from one age to the next.
_LEAST_RISE = 0.3


def closed(m: Floats, first_age: int, last_age: int, open_rate: Floats | None = None, *, plain: bool = False) -> Floats:
    """Return m from `first_age` to `last_age`, with the curve beyond the given ages.

    With `open_rate`, the m of an open group, the added rates are bent to give that group's expectancy 1/m.
    """
    end = first_age + m.shape[1]
    if end > last_age:
        return m[:, : last_age + 1 - first_age]
    if end <= YOUNGEST_CLOSURE:
        raise MortalityError(
            f"The rates end at age {end - 1}, too young to close a life table. "
            f"Choose ages up to {YOUNGEST_CLOSURE} at least, or end the table with q = 1."
        )
    curve = _kannisto(m, first_age, np.arange(end - 1, last_age + 1), plain)
    gap = np.log(np.clip(m[:, -1:] / curve[:, :1], np.exp(-_LARGEST_JOIN), np.exp(_LARGEST_JOIN)))
    fading = _JOIN_DECAY ** np.arange(1, curve.shape[1])
    tail = curve[:, 1:] * np.exp(0 if plain else gap * fading)
    return np.hstack([m, tail if open_rate is None else _with_expectancy(tail, 1 - fading, open_rate)])


def _kannisto(m: Floats, first_age: int, targets: Ints, plain: bool) -> Floats:
    """Return m at the target ages, on the line logit m = level + slope (x - last age).

    The line is fitted to the last 15 ages (or all from 80), weighted by their deaths. The slope is then held to what
    brings the line into the usual range at 110. Without that, a table that ends at 70 would carry its gentle slope, and
    its fast improvement, into the oldest ages.
    """
    last = first_age + m.shape[1] - 1
    fewest = _FEWEST_PLAIN_AGES if plain else _FITTED_AGES
    ages = np.arange(max(first_age, min(last + 1 - fewest, _FITTED_FROM)), last + 1)
    known = m[:, ages - first_age]
    q = np.minimum(known / (1 + known / 2), 1)
    deaths = survivors(q) * q
    if not deaths.any(1).all():
        raise MortalityError(
            f"There are no deaths at ages {ages[0]}-{ages[-1]} to close the table from. Use a model's rates."
        )
    weight = np.full(deaths.shape, 1 / len(ages)) if plain else deaths / deaths.sum(1, keepdims=True)
    prior = 1e-9 if plain else _PRIOR_WEIGHT
    inside = np.clip(known, 1e-9, 0.95)
    y = np.log(inside / (1 - inside))
    centre = weight @ ages
    x = ages - centre[:, None]
    slope = ((weight * x * y).sum(1) + prior * _USUAL_SLOPE) / ((weight * x**2).sum(1) + prior)
    slope = np.maximum(slope, _SLOPES[0]) if plain else np.clip(slope, *_SLOPES)
    level = (weight * y).sum(1) + slope * (last - centre)
    if last < ANCHOR_AGE and not plain:
        slack = _ANCHOR_LOOSENS_BY * max(last + 1 - _ANCHOR_LOOSENS_FROM, 0)
        reach = ANCHOR_AGE - last
        lowest, highest = _ANCHOR_RANGE
        at_anchor = np.clip(level + slope * reach, lowest - slack, highest + slack)
        slope = np.clip((at_anchor - level) / reach, *_SLOPES)
    return expit(level[:, None] + slope[:, None] * (targets - last))


def _with_expectancy(tail: Floats, reach: Floats, open_rate: Floats) -> Floats:
    """Return tail × exp(θ reach), with the θ that gives an expectancy of 1 / open_rate.

    `reach` grows from the join, so the table has no step there. A group with no deaths keeps the curve.
    """
    wanted = np.where(open_rate > 0, np.minimum(open_rate, 2), np.nan)

    def bent(theta: Floats) -> Floats:
        return tail * np.exp(theta[:, None] * reach)

    def excess(theta: Floats) -> Floats:
        """Return the log of the bent tail's expectancy over the one that is wanted."""
        m = bent(theta)
        q = np.minimum(m / (1 + m / 2), 1)
        q[:, -1] = 1
        alive = np.cumprod(np.hstack([np.ones((len(m), 1)), 1 - q[:, :-1]]), axis=1)
        return np.nan_to_num(np.log((alive * q / m).sum(1) * wanted))

    theta = np.zeros(len(tail))
    step = 1e-5
    for _ in range(30):
        error = excess(theta)
        if np.abs(error).max() < 1e-10:
            break
        descent = (error - excess(theta + step)) / step
        theta += np.clip(error / np.maximum(descent, 0.1), -1, 1)
    return bent(theta)


def rising(m: Floats, first_age: int) -> Floats:
    """Return m with its dips above age 85 levelled out. Rates that already rise with age are not changed.

    Each rate goes halfway between the highest before it and the lowest after it, after allowing for the least rise.
    """
    start = max(RISES_FROM - first_age, 0)
    ages = first_age + np.arange(start, m.shape[1])
    least = _LEAST_RISE * np.log(expit(np.mean(_ANCHOR_RANGE) + _USUAL_SLOPE * (ages - ANCHOR_AGE)))
    spare = np.log(m[:, start:]) - least
    highest_before = np.maximum.accumulate(spare, axis=1)
    lowest_after = np.minimum.accumulate(spare[:, ::-1], axis=1)[:, ::-1]
    levelled = (highest_before + lowest_after) / 2
    return np.hstack([m[:, :start], m[:, start:] * np.exp(levelled - spare)])
