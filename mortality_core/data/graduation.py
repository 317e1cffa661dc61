"""Adaptive smoothing of q over age and year by a product of discrete beta kernels.

    smooth q[t,x] = Σ K[t,t'] K[x,x'] q[t',x'] / Σ K[t,t'] K[x,x'], over the usable cells
    log K[p,p']   = (L(p) log L(p') + R(p) log R(p')) / (H v(p)^s (L(p) + R(p))) + constant

L and R are a point's distances from the two ends of its axis, plus ½. H is the axis's bandwidth, v the coefficient of
variation of q at that point, and s the sensitivity.
Each population is smoothed alone, as a surface over (year, age). A kernel runs over (target, point).

See docs/methods.md#graduation.
"""

from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats, ratio
from mortality_core.data import conversions
from mortality_core.data.mortality_data import MortalityData

_BANDWIDTHS = np.geomspace(1e-4, 1.0, 13)
_REFINEMENTS = np.geomspace(0.55, 1 / 0.55, 5)


class Graduation(NamedTuple):
    """The smoothed data, and each population's (year, age) bandwidths."""

    data: MortalityData
    bandwidths: Floats


def graduate(data: MortalityData, sensitivity: float = 0.25, year_weights: Floats | None = None) -> Graduation:
    """Smooth each population, with bandwidths chosen by leave-one-out on the squared relative error.

    A year's weight multiplies its cells wherever they count: in the kernels, and in that error.
    """
    share = np.ones(len(data.years)) if year_weights is None else year_weights
    q = np.where(data.usable, data.q, 0.0)
    results = [_graduate(q[i], data.lives[i], data.years / data.step, sensitivity, share) for i in range(len(q))]
    smooth = np.clip([surface for surface, _ in results], 0, conversions.LARGEST_Q)
    return Graduation(data.with_q(smooth), np.array([bandwidths for _, bandwidths in results]))


def beta_kernel(points: Floats, bandwidth: Floats) -> Floats:
    """Return a matrix whose row u has all points' weights for target u, with bandwidth[u]. Rows sum to 1."""
    left, right = points - points[0] + 0.5, points[-1] + 0.5 - points
    logs = (np.outer(left, np.log(left)) + np.outer(right, np.log(right))) / (bandwidth * (left + right))[:, None]
    weights = np.exp(logs - logs.max(1, keepdims=True))
    return weights / weights.sum(1, keepdims=True)


def _unreliability(q: Floats, lives: Floats, over: int, share: Floats | float = 1.0) -> Floats:
    """Return the coefficient of variation of q from counts pooled over one axis, scaled to sum to 1."""
    deaths = (q * lives).sum(over)
    variation = np.sqrt(ratio(1 - ratio(deaths, lives.sum(over)), deaths))
    usable = variation > 0
    # A point counts as the least reliable one for the share of it that is missing.
    worst = (share * variation)[usable].max(initial=0) or 1.0
    variation = np.where(usable, share * variation + (1 - share) * worst, worst)
    return variation / variation.sum()


def _graduate(
    q: Floats, lives: Floats, times: Floats, sensitivity: float, share: Floats
) -> tuple[Floats, tuple[float, float]]:
    """Return one population's smooth q, and its bandwidths for years and ages. `share` is each year's weight."""
    used = (lives > 0) * share[:, None]
    counted_q = q * share[:, None]
    positive = q > 0
    error_weight = np.broadcast_to(share[:, None], q.shape)[positive]
    positions = np.arange(q.shape[1], dtype=float)
    year_factors = _unreliability(q, lives, over=1, share=share) ** sensitivity
    age_factors = _unreliability(q, lives * share[:, None], over=0) ** sensitivity

    def search(for_years: Floats, for_ages: Floats) -> tuple[float, float]:
        """Return the pair of these bandwidths with the least leave-one-out error."""
        errors = np.empty((len(for_years), len(for_ages)))
        age_kernels = [beta_kernel(positions, bandwidth * age_factors) for bandwidth in for_ages]
        for row, bandwidth in enumerate(for_years):
            by_year = beta_kernel(times, bandwidth * year_factors)
            # A cell's own weight is left out exactly: subtracting it afterwards would cancel all the digits.
            same_year = np.diag(by_year)[:, None]
            other_years = _without_diagonal(by_year)
            q_of_other_years = other_years @ counted_q
            weight_of_other_years = other_years @ used
            for column, by_age in enumerate(age_kernels):
                other_ages = _without_diagonal(by_age)
                total = q_of_other_years @ by_age.T + same_year * (counted_q @ other_ages.T)
                weight = weight_of_other_years @ by_age.T + same_year * (used @ other_ages.T)
                errors[row, column] = (
                    error_weight * (ratio(total, weight, 0.0)[positive] / q[positive] - 1) ** 2
                ).sum()
        row, column = map(int, np.unravel_index(errors.argmin(), errors.shape))
        return float(for_years[row]), float(for_ages[column])

    year_bandwidth, age_bandwidth = search(_BANDWIDTHS, _BANDWIDTHS)
    year_bandwidth, age_bandwidth = search(year_bandwidth * _REFINEMENTS, age_bandwidth * _REFINEMENTS)
    by_year = beta_kernel(times, year_bandwidth * year_factors)
    by_age = beta_kernel(positions, age_bandwidth * age_factors)
    smooth = ratio(by_year @ counted_q @ by_age.T, by_year @ used @ by_age.T, 0.0)
    return smooth, (year_bandwidth, age_bandwidth)


def _without_diagonal(kernel: Floats) -> Floats:
    return kernel - np.diag(np.diag(kernel))
