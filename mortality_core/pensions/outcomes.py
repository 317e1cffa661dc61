"""The distribution of a value, with the sampling error of its quantiles.

A distribution is held as its quantiles at fixed normal scores. Independent risks are put together by integration, and
not by more draws. So the figure for several risks rests on the very paths of each, and adds no noise to them.

See docs/methods.md#the-error-of-a-simulated-figure.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from mortality_core._util.arrays import Floats, ratio
from mortality_core.pensions.paths import OnPaths

SCORES = np.linspace(-5, 5, 401)
SHARES = ndtr(SCORES)
_WEIGHTS = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()
# The paths are dealt into this many groups, and each is left out in turn.
GROUPS = 20
# The degree of the polynomial that gives the value from its first-order move.
_DEGREE = 3
# The scores at which a narrow risk is integrated.
_COARSE = slice(4, None, 8)


class Outcomes(NamedTuple):
    """A value's quantiles at SCORES, and their standard errors."""

    values: Floats
    errors: Floats

    @classmethod
    def by_jackknife(cls, values: Floats, without_each_group: list[Floats]) -> "Outcomes":
        return cls(values, np.sqrt(len(without_each_group) - 1) * np.std(without_each_group, axis=0))

    @property
    def mean(self) -> float:
        return float(_WEIGHTS @ self.values)

    @property
    def standard_deviation(self) -> float:
        return float(np.sqrt(_WEIGHTS @ (self.values - self.mean) ** 2))

    def quantile(self, share: float) -> float:
        return float(np.interp(ndtri(share), SCORES, self.values))

    def error(self, share: float) -> float:
        return float(np.interp(ndtri(share), SCORES, self.errors))

    def times(self, other: "Outcomes", best_estimate: float) -> "Outcomes":
        """Return the outcomes of this value × another, independent one / the best estimate."""
        if best_estimate <= 0:
            return self
        narrow, wide = sorted((self, other), key=lambda outcomes: outcomes.standard_deviation)

        def product(first: Floats, second: Floats) -> Floats:
            return _mixture(np.maximum(first[_COARSE, None], 0) * second / best_estimate, _WEIGHTS[_COARSE])

        values = product(narrow.values, wide.values)
        # An error moves the outcomes away from the middle, or towards it.
        side = np.sign(SCORES)
        of_narrow = product(np.sort(narrow.values + side * narrow.errors), wide.values) - values
        of_wide = product(narrow.values, np.sort(wide.values + side * wide.errors)) - values
        return Outcomes(values, np.hypot(of_narrow, of_wide))


def _mixture(parts: Floats, weights: Floats) -> Floats:
    """Return the quantiles of a mixture of distributions, whose own quantiles are the rows of `parts`."""
    weights = weights / weights.sum()
    grid = np.unique(np.concatenate([weights @ parts, np.quantile(parts, np.linspace(0, 1, len(SCORES)))]))
    shares = weights @ [ndtr(np.interp(grid, part, SCORES, -np.inf, np.inf)) for part in parts]
    return np.interp(SCORES, ndtri(np.clip(shares, 1e-12, 1 - 1e-12)), grid)


def of_draws(values: Floats) -> Outcomes:
    """Return the plain quantiles of some draws. The errors come from the order statistics on either side."""
    reach = 2 * np.sqrt(SHARES * (1 - SHARES) / len(values))
    lower, upper = np.clip(SHARES - reach, 0, 1), np.clip(SHARES + reach, 0, 1)
    slopes = (np.quantile(values, upper) - np.quantile(values, lower)) / (upper - lower)
    return Outcomes(np.quantile(values, SHARES), slopes * reach / 2)


def of_normal_paths(paths: OnPaths) -> Outcomes:
    """Return the outcomes of a value whose gaps are normal.

    Its first-order move L is then normal too, with the mean 0, so only L's variance has to be estimated:

        variance = mean of L² - β (mean of the scatter - 1),      β from the regression of L² on the scatter
        value = a cubic in L + a normal rest
    """
    if not paths.first_order.any():
        return of_draws(paths.values)
    group = np.arange(len(paths.values)) % GROUPS
    without_each = [_normal_quantiles(*(column[group != left_out] for column in paths)) for left_out in range(GROUPS)]
    return Outcomes.by_jackknife(_normal_quantiles(*paths), without_each)


def _normal_quantiles(values: Floats, first_order: Floats, scatter: Floats) -> Floats:
    covariance = np.cov(first_order**2, scatter)
    slope = ratio(covariance[0, 1], covariance[1, 1], 0.0)
    deviation = np.sqrt(np.mean(first_order**2) - slope * (scatter.mean() - 1))
    cubic = np.polynomial.Polynomial.fit(first_order / deviation, values, _DEGREE)
    rest = np.std(values - cubic(first_order / deviation))
    return _mixture(np.sort(cubic(SCORES)) + rest * SCORES[_COARSE, None], _WEIGHTS[_COARSE])
