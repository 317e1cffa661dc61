"""Array types, and the few array helpers that several packages need."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def ratio(top: Any, bottom: Any, otherwise: Any = np.nan) -> Floats:
    """Return top / bottom where bottom is positive, and `otherwise` elsewhere."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(np.greater(bottom, 0), np.divide(top, bottom), otherwise)


def sums_by(groups: Ints, values: Any, count: int) -> Floats:
    """Return the sum of the values in each of so many groups, which are numbered from 0."""
    return np.bincount(groups, values, count).astype(float)


def known_mean(values: Floats, axis: int | tuple[int, ...], keepdims: bool = False) -> Floats:
    """Return the mean of the finite values, and NaN without a warning where there are none."""
    known = np.isfinite(values)
    return ratio(np.where(known, values, 0.0).sum(axis, keepdims=keepdims), known.sum(axis, keepdims=keepdims))


def positive_log(values: Floats) -> Floats:
    """Return the logarithm, and NaN for zeros and missing values."""
    return np.log(np.where(values > 0, values, np.nan))


def logit(p: Floats) -> Floats:
    """Return log(p / (1 - p)), and NaN outside the open unit interval."""
    inside = np.where((p > 0) & (p < 1), p, np.nan)
    return np.log(inside) - np.log1p(-inside)


def expit(eta: Floats) -> Floats:
    return 1 / (1 + np.exp(-np.clip(eta, -700, 700)))


def normal_kernel(positions: Floats | Ints, sd: float) -> Floats:
    """Return exp(-distance² / 2 sd²) for each pair of positions."""
    return np.exp(-0.5 * ((positions[:, None] - positions) / sd) ** 2)


def zeroed(values: Floats) -> Floats:
    """Return the values with 0 in place of the missing ones."""
    return np.where(np.isfinite(values), values, 0.0)


def ramp(values: Floats | float, start: float, end: float) -> Floats:
    """Return 0 up to `start`, 1 from `end` on, and a straight line between. It stands in for a threshold."""
    return np.clip((np.asarray(values) - start) / (end - start), 0.0, 1.0)
