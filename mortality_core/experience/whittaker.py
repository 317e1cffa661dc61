"""Whittaker-Henderson graduation in one or two dimensions.

θ = log μ minimises the Poisson deviance of the deaths about exposure × exp(θ), plus θ'Pθ. P is λ D'D for each axis,
with D its second differences. With W the fitted deaths,

    V = (W + P)^-1          standard errors = sqrt(diag V)          edf = trace(V W)
    REML minimises deviance + θ'Pθ + log det(W + P) - Σ log of P's non-zero eigenvalues

The classical form is least squares on the log crude rates, with the deaths as W. W + P is banded.

See docs/methods.md#whittaker-henderson-and-laws.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
import scipy
from scipy import linalg
from scipy.special import xlogy

from mortality_core._util.arrays import Floats, ratio
from mortality_core._util.errors import ModelError

_ORDER = 2
_LOG_SMOOTHING = (-7.0, 21.0)
_MOST_CELLS = 5000


def poisson_deviance(deaths: Floats, expected: Floats) -> Floats:
    """Of each cell. One with no exposure says nothing."""
    return np.where(expected > 0, 2 * (xlogy(deaths, ratio(deaths, expected, 1.0)) - deaths + expected), 0.0)


@dataclass(frozen=True, eq=False)
class Graduation:
    log_rate: Floats
    smoothing: tuple[float, ...]
    deviance: float
    converged: bool
    criterion: float
    _weights: Floats
    _factor: Floats

    @cached_property
    def standard_error(self) -> Floats:
        covariance = linalg.cho_solve_banded((self._factor, True), np.eye(self.log_rate.size))
        return np.sqrt(np.diag(covariance)).reshape(self.log_rate.shape)

    @property
    def edf(self) -> float:
        return float(self.standard_error.ravel() ** 2 @ self._weights)


class _Problem:
    def __init__(self, deaths: Floats, exposure: Floats, classical: bool) -> None:
        self.shape, self.classical = deaths.shape, classical
        self.deaths, self.exposure = np.where(exposure > 0, deaths, 0.0).ravel(), exposure.ravel()
        with_deaths = np.argwhere(self.deaths.reshape(self.shape) > 0)
        if min(self.shape) <= _ORDER or any(len(np.unique(axis)) <= _ORDER for axis in with_deaths.T):
            raise ModelError("Whittaker-Henderson needs deaths at three or more places along each axis.")
        if deaths.size > _MOST_CELLS:
            raise ModelError(f"Whittaker-Henderson takes up to {_MOST_CELLS:,} cells; these are {deaths.size:,}.")
        squares = [(steps := np.diff(np.eye(size), _ORDER, axis=0)).T @ steps for size in self.shape]
        self.eigenvalues = [np.append(np.zeros(_ORDER), linalg.eigvalsh(square)[_ORDER:]) for square in squares]
        self.bands = [self._banded(axis, square) for axis, square in enumerate(squares)]
        self.start = np.full(deaths.size, np.log(self.deaths.sum() / self.exposure.sum()))

    def _banded(self, axis: int, square: Floats) -> Floats:
        """One axis's D'D for all cells, by its lower diagonals."""
        stride = int(np.prod(self.shape[axis + 1 :]))
        bands = np.zeros((_ORDER * int(np.prod(self.shape[1:])) + 1, len(self.deaths)))
        along = np.indices(self.shape)[axis].ravel()
        for distance in range(_ORDER + 1):
            bands[distance * stride] = np.append(np.diag(square, distance), np.zeros(distance))[along]
        return bands

    def _roughness(self, theta: Floats, smoothing: Sequence[float]) -> float:
        surface = theta.reshape(self.shape)
        return float(sum(size * (np.diff(surface, _ORDER, axis) ** 2).sum() for axis, size in enumerate(smoothing)))

    def _solve(self, penalty: Floats, weights: Floats, target: Floats) -> tuple[Floats, Floats]:
        factor = linalg.cholesky_banded(np.vstack([penalty[0] + weights, penalty[1:]]), lower=True)
        return linalg.cho_solve_banded((factor, True), target), factor

    def fit(self, smoothing: Sequence[float]) -> Graduation:
        penalty = sum(size * bands for size, bands in zip(smoothing, self.bands, strict=True))
        deaths, exposure, theta, converged = self.deaths, self.exposure, self.start, self.classical

        def objective(theta: Floats) -> float:
            return poisson_deviance(deaths, exposure * np.exp(theta)).sum() + self._roughness(theta, smoothing)

        if self.classical:
            weights, crude = deaths, np.log(ratio(np.where(deaths > 0, deaths, 1.0), exposure, 1.0))
            theta, factor = self._solve(np.asarray(penalty), weights, weights * crude)
            misfit = float(weights @ (crude - theta) ** 2) + self._roughness(theta, smoothing)
        else:
            for _ in range(100):
                weights = exposure * np.exp(theta)
                proposed, factor = self._solve(np.asarray(penalty), weights, weights * theta + deaths - weights)
                step = proposed - theta
                # Far from the optimum a whole Newton step can overshoot.
                theta = theta + step / max(1, np.abs(step[exposure > 0]).max() / 2)
                if converged := bool(np.abs(step).max() < 1e-6):
                    break
            self.start, misfit = theta if converged else self.start, objective(theta)
        spectrum = reduce(np.add.outer, [size * own for size, own in zip(smoothing, self.eigenvalues, strict=True)])
        criterion = misfit + 2 * np.log(factor[0]).sum() - np.log(spectrum[spectrum > 0]).sum()
        deviance = float(poisson_deviance(deaths, exposure * np.exp(np.minimum(theta, 50))).sum())
        sizes = tuple(map(float, smoothing))
        return Graduation(theta.reshape(self.shape), sizes, deviance, converged, float(criterion), weights, factor)

    def by_reml(self) -> Graduation:
        def criterion(logs: Floats) -> float:
            try:
                return self.fit(np.exp(np.atleast_1d(logs)).tolist()).criterion
            except linalg.LinAlgError:
                return np.inf

        # A coarse look first, since the criterion is flat at both ends.
        coarse = np.arange(_LOG_SMOOTHING[1] - 1, _LOG_SMOOTHING[0], -3.0)
        best = np.full(len(self.shape), 5.0)
        for axis in range(len(best)):
            best[axis] = min(coarse, key=lambda log: criterion(np.where(np.arange(len(best)) == axis, log, best)))
        if len(best) == 1:
            bounds = best[0] - 3, min(best[0] + 3, _LOG_SMOOTHING[1])
            found = scipy.optimize.minimize_scalar(criterion, bounds=bounds, method="bounded", options={"xatol": 1e-4})
        else:
            simplex = np.vstack([best, best - 1.5 * np.eye(2)])
            options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": 1e-5}
            found = scipy.optimize.minimize(
                criterion, best, method="Nelder-Mead", bounds=[_LOG_SMOOTHING] * 2, options=options
            )
        return self.fit(np.exp(np.atleast_1d(found.x)))


def whittaker(
    deaths: Floats, exposure: Floats, smoothing: Sequence[float] | None = None, *, classical: bool = False
) -> Graduation:
    """Over one axis or two. Without `smoothing`, a λ for each axis, REML chooses it."""
    if smoothing is not None and (len(smoothing) != deaths.ndim or not all(0 < size < np.inf for size in smoothing)):
        raise ModelError(f"Give one positive λ for each of the {deaths.ndim} axes; got {list(smoothing)}.")
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            problem = _Problem(deaths, exposure, classical)
            return problem.by_reml() if smoothing is None else problem.fit(smoothing)
    except (linalg.LinAlgError, ValueError) as error:
        if isinstance(error, ModelError):
            raise
        raise ModelError("These deaths do not determine a Whittaker-Henderson graduation. Narrow the ages.") from None
