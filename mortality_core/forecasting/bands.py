"""A single model's band, from the sum of the predictor's variances and a normal quantile.

The predictor eta is linear in its indices, so its error is normal and the band needs no simulation.

    Var eta[x,t] = age parameters + jump-off      (or the variance among bootstrap refits + jump-off)
                 + fitted indices                 (only for a model with no age parameters)
                 + sum over period indices j, k of rho[j,k] b_j[x] b_k[x] (L_j[t] . L_k[t])
                 + sum over cohort indices g of b_g[x]² |L_g[t-x]|²

    m at normal score z = m(eta + z sd),    sd = sqrt(Var eta)

b_j is the effect of index j on each age, L_j its loading on the trend's error and on each future shock, and rho the
correlation of the indices' innovations. `error_sources` builds them. `noise` widens the band for an observed rate.
Arrays run over (population, year, age).

See docs/methods.md#bands.
"""

import numpy as np

from mortality_core._util.arrays import Floats, Ints
from mortality_core.forecasting.error_sources import Driver, ErrorSources
from mortality_core.models.likelihoods import Likelihood


def predictor_sd(errors: ErrorSources) -> Floats:
    """Return the standard deviation of the predictor."""
    from_ages = (errors.age_loadings**2).sum(-1)
    from_fitted_indices = (errors.fitted_index_loadings**2).sum(-1)
    variance = from_ages + from_fitted_indices
    if errors.refits is not None:
        variance += _bootstrap_variance(errors.refits)
    for row, drivers in enumerate(errors.drivers):
        periods = [driver for driver in drivers if driver.cohort_of is None]
        for driver in drivers:
            if driver.cohort_of is None:
                for other in periods:
                    variance[row] += _period_covariance(driver, other)
            else:
                variance[row] += _cohort_variance(driver)
    return np.sqrt(np.maximum(variance, 0))


def rate_quantile(likelihood: Likelihood, eta: Floats, sd: Floats, z: float, widths: Ints) -> Floats:
    """Return the underlying m at normal score z. The rate rises with the predictor, so their quantiles correspond."""
    return likelihood.m(eta + z * sd, widths)


def _bootstrap_variance(refits: np.ndarray) -> Floats:
    sum_of_squares = np.einsum("bijk,bijk->ijk", refits, refits)
    return sum_of_squares / (len(refits) - 1)


def _period_covariance(first: Driver, second: Driver) -> Floats:
    """Return the covariance of what two period indices add to one population's predictor, over (year, age)."""
    correlation = first.mix @ second.mix
    by_year = (first.loading * second.loading).sum(1)
    by_age = first.effect * second.effect
    return correlation * np.outer(by_year, by_age)


def _cohort_variance(driver: Driver) -> Floats:
    """Return the variance of what a cohort index adds to one population's predictor, over (year, age)."""
    by_cohort = (driver.loading**2).sum(1)
    return by_cohort[driver.cohort_of] * driver.effect**2
