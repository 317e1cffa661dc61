"""Likelihoods of y = log m. A cell with no deaths has no logarithm, and is left out.

    least-squares   y ~ Normal(eta, s²)    deviance (y - eta)²                       m = exp(eta)
    lognormal       the same fit                                                     m = exp(eta + s² / 2)
    quantile        asymmetric Laplace     deviance |y - eta| + (2p - 1) (y - eta)   m = exp(eta)

s² is a population's own residual variance, and p the setting `quantile`. Arrays run over (population, year, age).

See docs/methods.md#likelihoods.
"""

from functools import partial

import numpy as np

from mortality_core._util.arrays import Floats, positive_log, ratio, zeroed
from mortality_core.data.mortality_data import MortalityData
from mortality_core.models import losses
from mortality_core.models.likelihoods.base import CELLS, Likelihood, Share, residual_variance
from mortality_core.models.losses import Loss, Target

# How far the corner of the quantile loss is rounded, in one fit after another.
_ROUNDINGS = (0.1, 0.02, 4e-3, 8e-4, 2e-4)


class Gaussian(Likelihood):
    """A likelihood of normal errors, with one variance for each population."""

    kind = "Gaussian on log m"
    own_variances = True

    def observe(self, data: MortalityData) -> tuple[Floats, Floats]:
        log_m = positive_log(np.where(data.usable, data.m, np.nan))
        return zeroed(log_m), np.isfinite(log_m).astype(float)

    def target(self, y: Floats, weight: Floats) -> Target:
        anchor = stiffness = None
        left_out = weight == 0
        if left_out.any():
            age_mean = zeroed(ratio((y * weight).sum(1, keepdims=True), weight.sum(1, keepdims=True)))
            anchor = losses.nearby_mean(y, weight, 1e-6, age_mean)
            stiffness = 10 * losses.PENALTY * left_out * weight.max(1, keepdims=True)
        return Target(losses.gaussian, y, weight, y, weight, np.zeros(len(y)), anchor, stiffness)

    def deviances(self, eta: Floats, y: Floats, weight: Floats) -> Floats:
        return weight * (y - eta) ** 2

    def log_likelihood(self, eta: Floats, y: Floats, weight: Floats, share: Share) -> float:
        cells, variance = self._cells_and_mean_deviance(eta, y, weight, share)
        log_weights = (share * positive_log(weight))[weight > 0].sum()
        return float(log_weights - (cells * (np.log(2 * np.pi * variance) + 1)).sum()) / 2

    def _cells_and_mean_deviance(self, eta: Floats, y: Floats, weight: Floats, share: Share) -> tuple[Floats, Floats]:
        """Return each population's number of cells, and their mean deviance."""
        cells = np.where(weight > 0, share, 0.0).sum(CELLS)
        deviance = (share * self.deviances(eta, y, weight)).sum(CELLS)
        return cells, np.maximum(ratio(deviance, cells, 1.0), 1e-30)


class LeastSquares(Gaussian):
    """Lee and Carter's own likelihood. Its rate is the median."""

    name = "least-squares"
    settings = ("refit_k",)
    allows_components = True


class Lognormal(Gaussian):
    """The same fit as least squares, whose rate is the mean."""

    name = "lognormal"
    allows_components = True

    def log_bias(self, eta: Floats, y: Floats, weight: Floats, share: Share) -> Floats:
        return residual_variance(eta, y, weight, share) / 2


class Quantile(Gaussian):
    """The likelihood of a quantile of log m, whose fit starts from the Gaussian one.

    At the median its deviance is the sum of absolute errors.
    """

    name = "quantile"
    kind = "Laplace on log m"
    settings = ("quantile",)
    own_variances = False
    effort = 3

    def sharper_losses(self) -> list[Loss]:
        quantile = self.options.quantile
        return [partial(losses.smooth_check, quantile=quantile, rounding=rounding) for rounding in _ROUNDINGS]

    def deviances(self, eta: Floats, y: Floats, weight: Floats) -> Floats:
        return weight * (np.abs(y - eta) + (2 * self.options.quantile - 1) * (y - eta))

    def log_likelihood(self, eta: Floats, y: Floats, weight: Floats, share: Share) -> float:
        cells, spread = self._cells_and_mean_deviance(eta, y, weight, share)
        quantile = self.options.quantile
        return float((cells * (np.log(2 * quantile * (1 - quantile) / spread) - 1)).sum())

    def deviance_residuals(self, pearson: Floats, deviances: Floats) -> Floats:
        """Return the plain errors, since the root of an absolute error is not on the dispersion's scale."""
        return pearson
