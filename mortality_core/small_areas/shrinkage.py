"""Ratios that borrow strength: from all areas, or above all from an area's neighbours.

    O[i] ~ Poisson(E[i] θ[i])        log θ ~ Normal(μ, σ² R⁻¹)        R = (1 - ρ) I + ρ (N - W)

W marks the pairs of neighbours, and N has their number on its diagonal, or 1 for an island. This is Leroux's model.
With ρ = 0 the areas are independent, and each is only shrunk towards the mean; near 1 each follows its neighbours.
σ and ρ are the most probable under Laplace's approximation, so the data decide how much to borrow, and from whom.
The unknowns are each area's log θ, and then μ.

See docs/methods.md#small-areas.
"""

from typing import Any

import numpy as np
import scipy  # It loads each part on first use, so that no command waits for the optimiser at its start.

from mortality_core._util.arrays import Floats, Ints, expit
from mortality_core._util.threads import one_thread
from mortality_core.small_areas.ratios import Estimates

_Z_95 = 1.96
# Weak priors: σ is exponential with this mean, ρ is uniform, and μ is standard normal.
_USUAL_SIGMA = 0.3
# Of log σ and of logit ρ.
_BOUNDS = ((-9.0, 2.0), (-7.0, 7.0))
_COLUMNS_AT_ONCE = 250


@one_thread()
def shrunk(observed: Floats, expected: Floats, neighbours: Ints | None = None) -> Estimates:
    """Return the areas' ratios. `neighbours` has a row for each pair of areas that touch; without any, ρ is 0."""
    model = _Leroux(observed, expected, np.empty((0, 2), dtype=int) if neighbours is None else neighbours)
    spread = np.average((observed / expected - 1) ** 2, weights=expected) - len(expected) / expected.sum()
    start = np.array([np.log(np.clip(spread, 1e-4, 1)) / 2, 0.0])[: 2 if model.has_neighbours else 1]
    found = scipy.optimize.minimize(
        model.loss, start, method="L-BFGS-B", bounds=_BOUNDS[: len(start)], options={"eps": 1e-5, "gtol": 1e-2}
    )
    factors, _ = model.at_its_mode(*_spread_and_likeness(found.x))
    log_ratio = model.unknowns[model.places]
    reach = _Z_95 * np.sqrt(_diagonal_of_inverse(factors)[model.places])
    return Estimates(np.exp(log_ratio), np.exp(log_ratio - reach), np.exp(log_ratio + reach))


def _spread_and_likeness(point: Floats) -> tuple[float, float]:
    """Return σ and ρ from log σ and, if it is there, logit ρ."""
    return float(np.exp(point[0])), float(expit(point[1])) if len(point) > 1 else 0.0


class _Leroux:
    def __init__(self, observed: Floats, expected: Floats, neighbours: Ints) -> None:
        count = len(observed)
        self.has_neighbours = len(neighbours) > 0
        self.identity = scipy.sparse.eye_array(count)
        touching = scipy.sparse.coo_array((np.ones(len(neighbours)), neighbours.T), shape=(count, count))
        touching = touching + touching.T
        contrasts = (scipy.sparse.diags_array(np.maximum(touching.sum(1), 1)) - touching).tocsr()
        # Each area's place among the unknowns, in an order that keeps the factors sparse.
        self.places = _factorised(self.identity + contrasts, "MMD_AT_PLUS_A").perm_c
        order = np.argsort(self.places)
        self.contrasts = contrasts[order][:, order]
        # μ has no deaths of its own.
        self.observed = np.append(observed[order], 0.0)
        self.expected = np.append(expected[order], 0.0)
        # This takes the unknowns to log θ - μ.
        self.less_the_mean = scipy.sparse.hstack([self.identity, -np.ones((count, 1))]).tocsc()
        self.is_the_mean = np.append(np.zeros(count), 1.0)
        self.unknowns = np.zeros(count + 1)

    def _precision(self, sigma: float, rho: float) -> Any:
        return ((1 - rho) * self.identity + rho * self.contrasts) / sigma**2

    def at_its_mode(self, sigma: float, rho: float) -> tuple[Any, float]:
        """Move the unknowns to their most probable values. Return the factors of the curvature, and the log density."""
        prior = self.less_the_mean.T @ self._precision(sigma, rho) @ self.less_the_mean
        prior = prior + scipy.sparse.diags_array(self.is_the_mean)
        for _ in range(100):
            fitted = self.expected * np.exp(self.unknowns)
            factors = _factorised(prior + scipy.sparse.diags_array(fitted))
            step = factors.solve(self.observed - fitted - prior @ self.unknowns)
            longest = np.abs(step).max()
            self.unknowns = self.unknowns + step / max(longest, 1)
            if longest < 1e-8:
                break
        # The log likelihood is taken from its value at θ = 1, so that large counts cost no digits.
        log_likelihood = self.observed @ self.unknowns - self.expected @ np.expm1(self.unknowns)
        return factors, float(log_likelihood - self.unknowns @ (prior @ self.unknowns) / 2)

    def loss(self, point: Floats) -> float:
        """Return minus the log posterior of log σ and logit ρ. On those scales its peak is never at σ = 0."""
        sigma, rho = _spread_and_likeness(point)
        factors, log_density = self.at_its_mode(sigma, rho)
        volume = (_log_determinant(_factorised(self._precision(sigma, rho))) - _log_determinant(factors)) / 2
        log_prior = np.log(sigma) - sigma / _USUAL_SIGMA + (np.log(rho * (1 - rho)) if rho else 0.0)
        return -float(log_density + volume + log_prior)


def _factorised(matrix: Any, ordering: str = "NATURAL") -> Any:
    """Return the sparse factors of a symmetric, positive definite matrix."""
    return scipy.sparse.linalg.splu(
        matrix.tocsc(), permc_spec=ordering, diag_pivot_thresh=0, options={"SymmetricMode": True}
    )


def _log_determinant(factors: Any) -> float:
    return float(np.log(np.abs(factors.U.diagonal())).sum())


def _diagonal_of_inverse(factors: Any) -> Floats:
    size = factors.shape[0]
    blocks = []
    for first in range(0, size, _COLUMNS_AT_ONCE):
        columns = np.eye(size, min(_COLUMNS_AT_ONCE, size - first), -first)
        blocks.append(factors.solve(columns).diagonal(-first))
    return np.concatenate(blocks)
