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
    """Return each cell's deviance. A cell with no exposure says nothing, and has 0."""
    return np.where(expected > 0, 2 * (xlogy(deaths, ratio(deaths, expected, 1.0)) - deaths + expected), 0.0)


@dataclass(frozen=True, eq=False)
class Graduation:
    """Smoothed log rates, with the λ of each axis. `criterion` is what REML minimises."""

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
        """The effective number of parameters."""
        return float(self.standard_error.ravel() ** 2 @ self._weights)


class _Problem:
    """Deaths and exposure, with the penalty of each axis. Each fit starts from the last one that converged."""

    def __init__(self, deaths: Floats, exposure: Floats, classical: bool) -> None:
        self.shape = deaths.shape
        self.classical = classical
        self.deaths = np.where(exposure > 0, deaths, 0.0).ravel()
        self.exposure = exposure.ravel()
        with_deaths = np.argwhere(self.deaths.reshape(self.shape) > 0)
        if min(self.shape) <= _ORDER or any(len(np.unique(axis)) <= _ORDER for axis in with_deaths.T):
            raise ModelError("Whittaker-Henderson needs deaths at three or more places along each axis.")
        if deaths.size > _MOST_CELLS:
            raise ModelError(f"Whittaker-Henderson takes up to {_MOST_CELLS:,} cells; these are {deaths.size:,}.")
        differences = [np.diff(np.eye(size), _ORDER, axis=0) for size in self.shape]
        squares = [matrix.T @ matrix for matrix in differences]
        self.eigenvalues = [np.append(np.zeros(_ORDER), linalg.eigvalsh(square)[_ORDER:]) for square in squares]
        self.bands = [self._banded(axis, square) for axis, square in enumerate(squares)]
        self.start = np.full(deaths.size, np.log(self.deaths.sum() / self.exposure.sum()))

    def _banded(self, axis: int, square: Floats) -> Floats:
        """Return one axis's D'D for all cells, by its lower diagonals."""
        stride = int(np.prod(self.shape[axis + 1 :]))
        bands = np.zeros((_ORDER * int(np.prod(self.shape[1:])) + 1, len(self.deaths)))
        along = np.indices(self.shape)[axis].ravel()
        for distance in range(_ORDER + 1):
            bands[distance * stride] = np.append(np.diag(square, distance), np.zeros(distance))[along]
        return bands

    def _roughness(self, theta: Floats, smoothing: Sequence[float]) -> float:
        """Return θ'Pθ."""
        surface = theta.reshape(self.shape)
        return float(sum(size * (np.diff(surface, _ORDER, axis) ** 2).sum() for axis, size in enumerate(smoothing)))

    def _solve(self, penalty: Floats, weights: Floats, target: Floats) -> tuple[Floats, Floats]:
        """Return the θ that solves (W + P) θ = target, and the Cholesky factor of W + P."""
        factor = linalg.cholesky_banded(np.vstack([penalty[0] + weights, penalty[1:]]), lower=True)
        return linalg.cho_solve_banded((factor, True), target), factor

    def _newton(self, penalty: Floats) -> tuple[Floats, Floats, Floats, bool]:
        """Return the θ of the Poisson likelihood, the last step's W and factor, and whether it converged."""
        theta = self.start
        for _ in range(100):
            weights = self.exposure * np.exp(theta)
            proposed, factor = self._solve(penalty, weights, weights * theta + self.deaths - weights)
            step = proposed - theta
            # Far from the optimum a whole Newton step can overshoot.
            theta = theta + step / max(1, np.abs(step[self.exposure > 0]).max() / 2)
            if np.abs(step).max() < 1e-6:
                self.start = theta
                return theta, weights, factor, True
        return theta, weights, factor, False

    def fit(self, smoothing: Sequence[float]) -> Graduation:
        """Return the fit with these λ."""
        deaths = self.deaths
        exposure = self.exposure
        penalty = np.asarray(sum(size * bands for size, bands in zip(smoothing, self.bands, strict=True)))
        if self.classical:
            weights = deaths
            crude = np.log(ratio(np.where(deaths > 0, deaths, 1.0), exposure, 1.0))
            theta, factor = self._solve(penalty, weights, weights * crude)
            converged = True
            misfit = float(weights @ (crude - theta) ** 2)
        else:
            theta, weights, factor, converged = self._newton(penalty)
            misfit = poisson_deviance(deaths, exposure * np.exp(theta)).sum()
        by_axis = [size * eigenvalues for size, eigenvalues in zip(smoothing, self.eigenvalues, strict=True)]
        spectrum = reduce(np.add.outer, by_axis)
        penalised_misfit = misfit + self._roughness(theta, smoothing)
        criterion = penalised_misfit + 2 * np.log(factor[0]).sum() - np.log(spectrum[spectrum > 0]).sum()
        deviance = float(poisson_deviance(deaths, exposure * np.exp(np.minimum(theta, 50))).sum())
        sizes = tuple(map(float, smoothing))
        return Graduation(theta.reshape(self.shape), sizes, deviance, converged, float(criterion), weights, factor)

    def by_reml(self) -> Graduation:
        """Return the fit with the λ that REML chooses."""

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
            optimum = scipy.optimize.minimize_scalar(
                criterion, bounds=bounds, method="bounded", options={"xatol": 1e-4}
            )
        else:
            simplex = np.vstack([best, best - 1.5 * np.eye(2)])
            options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": 1e-5}
            optimum = scipy.optimize.minimize(
                criterion, best, method="Nelder-Mead", bounds=[_LOG_SMOOTHING] * 2, options=options
            )
        return self.fit(np.exp(np.atleast_1d(optimum.x)))


def whittaker(
    deaths: Floats, exposure: Floats, smoothing: Sequence[float] | None = None, *, classical: bool = False
) -> Graduation:
    """Graduate along one axis or two. `smoothing` is a λ for each axis; without it, REML chooses them."""
    if smoothing is not None and (len(smoothing) != deaths.ndim or not all(0 < size < np.inf for size in smoothing)):
        raise ModelError(f"Give one positive λ for each of the {deaths.ndim} axes; got {list(smoothing)}.")
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            problem = _Problem(deaths, exposure, classical)
            return problem.by_reml() if smoothing is None else problem.fit(smoothing)
    except ModelError:
        raise
    except (linalg.LinAlgError, ValueError):
        raise ModelError("These deaths do not determine a Whittaker-Henderson graduation. Narrow the ages.") from None
