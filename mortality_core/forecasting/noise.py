"""The scatter of an observed rate about a model's, and the quantiles that follow.

    r = (deaths - expected) / sqrt(expected)          the Pearson residual
    dispersion = mean of (r[t] - r[t-1])² / 2         what changes from year to year
    misfit = mean(r² - dispersion) / mean(expected)   what persists
    Var(observed log m) = sampling / m + misfit       sampling = dispersion / the latest exposure

Residuals run over (population, year, age); the rest over (population, 1, age).

See docs/methods.md#bands.
"""

from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats, known_mean, ratio, zeroed
from mortality_core.data.mortality_data import MortalityData
from mortality_core.fitting.dispersion import steadied_dispersion
from mortality_core.fitting.estimate import Estimate

# An age's own dispersion is drawn towards its population's, as if by this many more years.
_PRIOR_YEARS = 8


class Noise(NamedTuple):
    """The two parts of the variance of an observed log m, which is sampling / m + misfit.

    Both have the shape (population, 1, age).
    """

    sampling: Floats
    misfit: Floats


def observation_noise(estimate: Estimate) -> Noise:
    """Estimate the noise from a fit's residuals.

    The dispersion is estimated, so a life table's radix has no bearing.
    """
    data = estimate.data
    deaths, exposure = data.counts
    expected = np.where(data.usable, exposure * estimate.m, np.nan)
    pearson = (deaths - expected) / np.sqrt(expected)
    if estimate.likelihood.on_changes:
        # The fitted rate starts from last year's observed one, so a residual is a change already and none persists.
        dispersion = _dispersion(pearson, expected) / estimate.index_freedom
        misfit = np.zeros_like(dispersion)
    else:
        dispersion = _dispersion(np.diff(pearson, axis=1), expected[:, 1:]) / estimate.index_freedom
        persistent = known_mean(pearson**2 - dispersion, 1, keepdims=True)
        misfit = np.clip(zeroed(ratio(persistent, known_mean(expected, 1, keepdims=True))), 0, 1)
    return Noise(ratio(dispersion, latest_exposure(data)), misfit)


def latest_exposure(data: MortalityData) -> Floats:
    """Return the exposure of each age's last year with data, over (population, 1, age)."""
    _, exposure = data.counts
    latest_year = data.shape[1] - 1 - data.usable[:, ::-1].argmax(1)[:, None]
    return np.take_along_axis(exposure, latest_year, 1)


def _dispersion(changes: Floats, expected: Floats) -> Floats:
    """Return half the mean square of the residuals' changes."""
    return steadied_dispersion(changes**2 / 2, expected, _PRIOR_YEARS)


def observed_quantile(m: Floats, spread: Floats, sampling: Floats, z: float) -> Floats:
    """Return the quantile at normal score z of a lognormal rate with log-sd `spread`, observed through counts.

    The two errors add in squares on the square-root scale, where counts have a constant variance and 0 is in reach.
    """
    root = np.sqrt(m)
    from_rate = (root * np.expm1(np.minimum(z * spread / 2, 20))) ** 2
    from_counts = z**2 * sampling / 4
    width = np.sqrt(from_rate + from_counts)
    return np.maximum(root + np.sign(z) * width, 0) ** 2
