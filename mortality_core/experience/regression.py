"""The Poisson regression of deaths, by statsmodels.

    deaths ~ Poisson(expected × exp(design β))

A normal prior on β enters as further rows, so that R's `glm` gives the same figures on the same table. A row with n
deaths, n expected and the covariates r / √n adds -(r β)² / 2 to the log-likelihood, to within a share of r β / 3√n.
"""

import warnings
from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats
from mortality_core._util.errors import ModelError

_DEATHS_OF_A_PRIOR = 1_000_000
_MOST_STEPS = 60
# Newton's error after a step is about that step's square.
_LAST_STEP = 3e-5


class Rows(NamedTuple):
    """The table that is fitted, with a row for each cell."""

    design: Floats
    deaths: Floats
    expected: Floats


class Regression(NamedTuple):
    """β and its covariance. `gain` is the log-likelihood less that at β = 0, and so the same on summed cells."""

    coefficients: Floats
    covariance: Floats
    gain: float


def prior_rows(covariance: Floats) -> Rows:
    """Return the rows that stand for a normal prior on β, about 0."""
    whitening = np.linalg.inv(np.linalg.cholesky(covariance))
    deaths = np.full(len(covariance), float(_DEATHS_OF_A_PRIOR))
    return Rows(whitening / np.sqrt(_DEATHS_OF_A_PRIOR), deaths, deaths)


def _first_guess(rows: Rows) -> Floats:
    """Return the least-squares step from halfway between the deaths and one ratio for all, which cannot overshoot."""
    design, deaths, expected = rows
    mean = (deaths + expected * max(deaths.sum(), 0.5) / expected.sum()) / 2
    working_response = np.log(mean / expected) + deaths / mean - 1
    return np.linalg.solve(design.T @ (mean[:, None] * design), design.T @ (mean * working_response))


def poisson_regression(rows: Rows) -> Regression:
    """Fit the rows, whose design must have no twin columns. A fit that does not converge is an error."""
    # Imported here, since it takes a second.
    from statsmodels.discrete.discrete_model import Poisson

    design, deaths, expected = rows
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        model = Poisson(deaths, design, offset=np.log(expected), check_rank=False, hasconst=False)
        try:
            fit = model.fit(_first_guess(rows), method="newton", maxiter=_MOST_STEPS, disp=False, tol=_LAST_STEP)
        except np.linalg.LinAlgError:
            raise ModelError("it did not converge") from None
    if not (fit.mle_retvals["converged"] and np.isfinite(fit.params).all()):
        raise ModelError("it did not converge")
    log_ratios = design @ fit.params
    return Regression(fit.params, fit.cov_params(), float(deaths @ log_ratios - expected @ np.expm1(log_ratios)))
