"""Conversions between the probability of death q and the central rate m, for an age group of width n.

    n = 1:  q = m / (1 + m/2)        initial exposure = E + D/2
    n > 1:  q = 1 - exp(-n m)        initial exposure = D / q

D is deaths and E central exposure. Survivors follow l[next] = l (1 - q).
Arrays have any shape with age as the last axis; `widths` runs over age.

See docs/methods.md#data-and-rates.
"""

import numpy as np

from mortality_core._util.arrays import Floats, Ints, ratio

RADIX = 100_000.0
# Fitted and projected probabilities stay this far inside (0, 1).
SMALLEST_RATE = 1e-15
LARGEST_Q = 1 - 1e-9


def q_from_m(m: Floats, widths: Ints) -> Floats:
    """Return q for m. Deaths fall evenly over a single year of age; the hazard is constant within a wider group."""
    single = np.minimum(m / (1 + m / 2), 1.0)
    return single if (widths == 1).all() else np.where(widths == 1, single, -np.expm1(-widths * m))


def m_from_q(q: Floats, widths: Ints) -> Floats:
    single = q / (1 - q / 2)
    if (widths == 1).all():
        return single
    return np.where(widths == 1, single, -np.log1p(-np.where(q < 1, q, np.nan)) / widths)


def bounded_q(m: Floats, widths: Ints) -> Floats:
    """Return a model's q for its m, strictly between 0 and 1."""
    return np.clip(q_from_m(m, widths), SMALLEST_RATE, LARGEST_Q)


def survivors(q: Floats) -> Floats:
    """Return lx from a radix of 100,000. A missing q removes nobody."""
    alive = np.cumprod(1 - np.nan_to_num(q), axis=-1)
    return RADIX * np.concatenate([np.ones_like(alive[..., :1]), alive[..., :-1]], axis=-1)


def q_from_survivors(lx: Floats) -> Floats:
    """Return q from the fall of lx. The last age has no successor, so its q is missing."""
    following = np.concatenate([lx[..., 1:], np.full_like(lx[..., :1], np.nan)], axis=-1)
    return 1 - ratio(following, lx)


def initial_exposure(deaths: Floats, exposure: Floats, q: Floats, widths: Ints) -> Floats:
    """Return the number alive at the start of the age group."""
    return np.where(widths == 1, exposure + deaths / 2, ratio(deaths, q, exposure / widths))
