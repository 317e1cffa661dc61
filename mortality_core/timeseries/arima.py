"""ARIMA(p, d, q) by exact maximum likelihood, for a series on a regular grid with NaN for missing values.

    w = the series differenced d times, less its constant
    w[t] = phi[1] w[t-1] + ... + phi[p] w[t-p] + e[t] + theta[1] e[t-1] + ... + theta[q] e[t-q]

    AIC = -2 log L + 2 k        AICc = AIC + 2 k (k + 1) / (n - k - 1)        BIC = -2 log L + k log n

e is normal noise, n counts the values of w, and k the coefficients, the constant and the variance. Coefficients are
one vector, phi and then theta. A design runs over (row, step); `kernels` says what its rows are.

See docs/methods.md#index-processes.
"""

import math
from dataclasses import dataclass

import numpy as np

from mortality_core._util.arrays import Floats
from mortality_core.timeseries import kernels


@dataclass(frozen=True)
class Arima:
    """A fitted ARIMA process.

    `constant` is a mean when d = 0 and a drift when d = 1. `observations` counts values after differencing.
    """

    order: tuple[int, int, int]
    constant: bool
    coefficients: Floats
    log_likelihood: float
    observations: int

    @property
    def differences(self) -> int:
        _, d, _ = self.order
        return d

    @property
    def n_coefficients(self) -> int:
        """The number of coefficients, with the constant if there is one."""
        return len(self.coefficients) + 1 if self.constant else len(self.coefficients)

    def criterion(self, name: str) -> float:
        """Return the information criterion of this name: 'aic', 'aicc' or 'bic'."""
        k = self.n_coefficients + 1
        n = self.observations
        if name == "bic":
            return -2 * self.log_likelihood + k * math.log(n)
        aic = -2 * self.log_likelihood + 2 * k
        if name == "aic":
            return aic
        if n <= k + 1:
            return math.inf
        return aic + 2 * k * (k + 1) / (n - k - 1)

    def roots_beyond(self, radius: float) -> bool:
        """Tell whether all roots of the AR and the MA polynomial lie beyond this radius."""
        p, _, _ = self.order
        return _roots_beyond(self.coefficients[:p], radius) and _roots_beyond(-self.coefficients[p:], radius)

    def whitened(self, design: Floats) -> Floats:
        """Return each row's standardised one-step errors under this process."""
        p, _, q = self.order
        out = np.empty_like(design)
        kernels.whiten(self.coefficients, p, q, False, design, out, kernels.scratch_for(design))
        return out

    def __str__(self) -> str:
        name = "ARIMA({},{},{})".format(*self.order)
        if not self.constant:
            return name
        return f"{name} with a mean" if self.differences == 0 else f"{name} with drift"


def design_for(series: Floats, d: int, constant: bool) -> Floats:
    """Return a design's rows: the differenced series, a differenced dummy for each missing value, the constant."""
    missing = np.isnan(series)
    rows = series[None]
    if missing.any():
        rows = np.vstack([np.where(missing, 0.0, series), np.eye(len(series))[missing]])
    rows = np.diff(rows, d)
    return np.vstack([rows, np.ones(rows.shape[1])]) if constant else np.array(rows, order="C")


def fit_design(design: Floats, order: tuple[int, int, int], constant: bool, strict: bool = False) -> Arima | None:
    """Fit one order to a design, or return None if it cannot be fitted.

    The search starts from conditional least squares. With `strict`, a non-stationary start rejects the order, as in R.
    """
    p, _, q = order
    constants = 1 if constant else 0
    missing = len(design) - 1 - constants
    count = design.shape[1] - missing
    if count <= p + q + constants:
        return None
    x = np.zeros(p + q)
    if p + q > 0 and not missing:
        _, settled = kernels.minimise(x, p, q, False, design, 0)
        if not settled:
            x[:] = 0
        partial = kernels.partial_correlations(x[:p], 1.0)
        stationary = all(abs(value) < 1 for value in partial.tolist())
        if strict and not stationary:
            return None
        x[:p] = np.arctanh(partial) if stationary else 0
        x[p:] = _invertible(x[p:])
    value, _ = kernels.minimise(x, p, q, True, design, missing)
    if value >= kernels.INFEASIBLE:
        return None
    x = kernels.coefficients(x, p, q)
    x[p:] = _invertible(x[p:])
    log_likelihood = -count * (value + (1 + math.log(2 * math.pi)) / 2)
    return Arima(order, constant, x, log_likelihood, count)


def fit_arima(series: Floats, order: tuple[int, int, int], constant: bool) -> Arima | None:
    """Fit one order to a series, or return None if the series is too short. A constant is not possible with d = 2."""
    _, d, _ = order
    constant = constant and d < 2
    if np.isfinite(series).sum() <= d:
        return None
    return fit_design(design_for(series, d, constant), order, constant)


def _roots_beyond(polynomial: Floats, radius: float) -> bool:
    if not len(polynomial):
        return True
    return all(abs(partial) < 1 for partial in kernels.partial_correlations(polynomial, radius).tolist())


def _invertible(ma: Floats) -> Floats:
    """Return the MA coefficients with every root outside the unit circle.

    Reflecting a root leaves the likelihood as it is.
    """
    if _roots_beyond(-ma, 1.0):
        return ma
    if len(ma) == 1:
        return 1 / ma
    inverse_roots = np.roots(np.append(1.0, ma))
    return np.poly([1 / root if abs(root) > 1 else root for root in inverse_roots]).real[1:].astype(float)
