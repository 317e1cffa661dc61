"""The distribution of an index's future values under an ARIMA process.

Targets are treated as missing values, each with a dummy regressor. With D the whitened dummies, y the whitened series
(0 where it is missing) and c the whitened constant, generalised least squares gives the Kalman smoother's answer:

    missing values = (D Dᵀ)⁻¹ D (level c - y)        their covariance = sigma² (D Dᵀ)⁻¹

`level` is the mean or the drift. D runs over (missing value, step); y and c over steps.

See docs/methods.md#index-processes.
"""

from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats, Ints
from mortality_core.settings.forecast import ForecastOptions, Order
from mortality_core.timeseries.arima import Arima, design_for, fit_arima
from mortality_core.timeseries.auto import auto_arima, is_constant
from mortality_core.timeseries.projection import Projection, Series, random_walk


class _Regression(NamedTuple):
    """The one-step errors, and the constant with its variance in units of sigma²."""

    errors: Floats
    level: float
    level_variance: float


def project_arima(series: Series, targets: Ints, options: ForecastOptions, order: Order | None) -> Projection | None:
    """Project a series by an ARIMA process, or return None if that cannot be estimated.

    With no order, it is chosen automatically.
    """
    steps = series.sample_steps
    if is_constant(np.diff(series.values[steps]) / np.diff(steps)):
        # A straight line leaves no errors to estimate a process from.
        return random_walk(series, targets, options.drift)
    if order is None:
        model = auto_arima(
            series.trimmed_sample,
            criterion=options.criterion,
            max_p=options.max_p,
            max_q=options.max_q,
            d=options.d,
            drift=options.drift,
        )
    else:
        model = fit_arima(series.trimmed_sample, order, options.drift)
    return None if model is None else _projection(model, series, targets)


def _regression(model: Arima, sample: Floats) -> _Regression:
    """Estimate the constant of a fitted process by generalised least squares."""
    rows = model.whitened(design_for(sample, model.differences, model.constant))
    values = rows[0]
    regressors = rows[1:]
    if not len(regressors):
        return _Regression(values, 0.0, 0.0)
    covariance = np.linalg.inv(regressors @ regressors.T)
    effects = covariance @ (regressors @ values)
    errors = values - effects @ regressors
    if not model.constant:
        return _Regression(errors, 0.0, 0.0)
    # The constant is the last regressor.
    return _Regression(errors, effects[-1], covariance[-1, -1])


def _projection(model: Arima, series: Series, targets: Ints) -> Projection:
    """Return the distribution of the targets under a fitted process."""
    errors, level, level_variance = _regression(model, series.trimmed_sample)
    sigma = np.sqrt(errors @ errors / (model.observations - model.n_coefficients))

    whole = np.full(max(targets.max() + 1, len(series.values)), np.nan)
    whole[: len(series.values)] = series.values
    missing = np.flatnonzero(np.isnan(whole))
    covariance = np.zeros((len(whole), len(whole)))
    level_effect = np.zeros(len(whole))
    if len(missing):
        rows = model.whitened(design_for(whole, model.differences, True))
        values = rows[0]
        dummies = rows[1:-1]
        constant = rows[-1]
        inverse = np.linalg.inv(dummies @ dummies.T)
        level_effect[missing] = inverse @ (dummies @ constant)
        whole[missing] = level * level_effect[missing] - inverse @ (dummies @ values)
        covariance[np.ix_(missing, missing)] = inverse

    future = series.future_steps(targets)
    shocks = np.zeros((len(whole), len(future)))
    shocks[future] = np.linalg.cholesky(covariance[np.ix_(future, future)])
    steps = series.sample_steps
    innovations = series.at(np.arange(steps[0] + model.differences, steps[-1] + 1), errors)
    return Projection(
        process=str(model),
        mean=whole[targets],
        shocks=sigma * shocks[targets],
        trend=level_effect[targets] * sigma * np.sqrt(level_variance),
        innovations=np.where(np.isnan(series.sample), np.nan, innovations),
        has_drift=model.constant and model.differences > 0,
    )
