"""Accuracy measures. Each is a function of sums over cells, so any grouping is a cheap reduction.

With o the observed and p the predicted rate, on the scale q, m or log m, and N cells:

    MSE = Σ (p - o)² / N        MAE = Σ |p - o| / N        MAPE = mean of |p - o| / |o|, where o is not 0
    interval score = upper - lower + (2 / α) (distance of o from the band), for a band at the level 1 - α

`error_sums`, `deviance_sums` and `band_sums` give each cell's statistics, over (population, year, age).
A measure's `compute` gets them summed, over (model, fold, group).

A new measure needs no code outside this file. Leagues, studies, the dashboard and the exports all read MEASURES.

1. If it needs a new statistic, add a line to `error_sums`. For a bias, that is `"signed": error`.
2. Add it to MEASURES, and run `python -m docs.generate` to list it in the manual:

       "rmse": Measure("RMSE", "Root of the MSE.", lambda sums: np.sqrt(ratio(sums["squared"], sums["cells"]))),
       "bias": Measure("Bias", "Mean of predicted less observed.", _mean("signed"), ideal=0.0, driven_by=None),

3. Give its formula a row in docs/methods.md.

Without `ideal` the lowest value ranks first; with it, the value nearest the ideal does, from either side.

See docs/methods.md#measures.
"""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np
from scipy.special import xlogy

from mortality_core._util.arrays import Bools, Floats, known_mean, positive_log, ratio
from mortality_core._util.errors import MortalityError, unknown
from mortality_core.data.mortality_data import MortalityData
from mortality_core.forecasting.noise import observed_quantile
from mortality_core.validation.folds import on_scale

Scale = Literal["q", "m", "log-m"]
SCALES = ("q", "m", "log-m")
Sums = dict[str, Floats]
LEVELS = (10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 99)
# CRPS is the integral of alpha/2 times the interval score over all central intervals: trapezoid weights for the
# median and for LEVELS.
_CRPS_WEIGHTS = np.diff([0, *np.convolve([0, *LEVELS], [0.5, 0.5], "valid"), 100]) / 100


@dataclass(frozen=True)
class Measure:
    """One way to sum up a forecast's errors.

    `ideal` is the value of a perfect forecast, towards which models are ranked; by default, lower is better.

    `driven_by` is the cell statistic whose large values make the measure large. A league warns if a few cells make
    most of it, so it must be a key of `error_sums` or `deviance_sums` that is never negative. None gives no warning.
    """

    title: str
    meaning: str
    compute: Callable[[Sums], Floats]
    ideal: float = -np.inf
    needs: Literal["errors", "counts", "bands", "parameters"] = "errors"
    driven_by: str | None = "squared"

    def title_on(self, scale: str) -> str:
        return self.title if self.needs == "counts" else f"{self.title} of {scale.replace('-', ' ')}"

    def loss(self, values: Floats) -> Floats:
        """Turn the measure's values into losses, of which the lowest is the best."""
        return values if self.ideal == -np.inf else np.abs(values - self.ideal)


def _mean(statistic: str, count: str = "cells") -> Callable[[Sums], Floats]:
    return lambda sums: ratio(sums[statistic], sums[count])


def _total(statistic: str, count: str = "cells") -> Callable[[Sums], Floats]:
    return lambda sums: np.where(sums[count] > 0, sums[statistic], np.nan)


def _criterion(price: Callable[[Sums], Floats | float]) -> Callable[[Sums], Floats]:
    """Return the information criterion that charges this price for each parameter."""

    def criterion(sums: Sums) -> Floats:
        mse = ratio(sums["squared"], sums["cells"])
        return sums["cells"] * positive_log(mse) + price(sums) * sums["parameters"]

    return criterion


def _r_squared(sums: Sums) -> Floats:
    scatter = sums["observed²"] - ratio(sums["observed"] ** 2, sums["cells"])
    return 1 - ratio(sums["squared"], np.where(scatter > 1e-12 * sums["observed²"], scatter, 0.0))


MEASURES = {
    "mse": Measure("MSE", "Mean squared error. On q or m the oldest ages dominate it.", _mean("squared")),
    "sse": Measure("SSE", "Sum of squared errors.", _total("squared")),
    "mae": Measure("MAE", "Mean absolute error.", _mean("absolute"), driven_by="absolute"),
    "mape": Measure(
        "MAPE",
        "Mean of |error / observed|, as a fraction; zeros are left out.",
        _mean("relative", "non-zero"),
        driven_by="relative",
    ),
    "sape": Measure(
        "SAPE", "Sum of |error / observed|; zeros are left out.", _total("relative", "non-zero"), driven_by="relative"
    ),
    "r2": Measure("R²", "Share of the observed cells' scatter that is explained; 1 is perfect.", _r_squared, ideal=1.0),
    "explained": Measure(
        "Explanation ratio",
        "Share of the change from each age's training mean that is explained; 1 is perfect.",
        lambda sums: 1 - ratio(sums["squared"], sums["baseline"]),
        ideal=1.0,
    ),
    "aic": Measure(
        "AIC", "n log(MSE) + 2 parameters, on the test cells.", _criterion(lambda sums: 2), needs="parameters"
    ),
    "bic": Measure(
        "BIC",
        "n log(MSE) + log(n) parameters, on the test cells.",
        _criterion(lambda sums: positive_log(sums["cells"])),
        needs="parameters",
    ),
    "coverage_80": Measure(
        "80% coverage",
        "Share of observed rates inside the 80% band.",
        _mean("inside 80"),
        ideal=0.8,
        needs="bands",
        driven_by=None,
    ),
    "coverage_95": Measure(
        "95% coverage",
        "Share of observed rates inside the 95% band.",
        _mean("inside 95"),
        ideal=0.95,
        needs="bands",
        driven_by=None,
    ),
    "interval_score_80": Measure(
        "80% interval score",
        "The band's width plus a charge for each miss.",
        _mean("interval 80"),
        needs="bands",
        driven_by="absolute",
    ),
    "interval_score_95": Measure(
        "95% interval score",
        "The band's width plus a charge for each miss.",
        _mean("interval 95"),
        needs="bands",
        driven_by="absolute",
    ),
    "crps": Measure(
        "CRPS",
        "Distance between the forecast's whole distribution and the observed rate.",
        _mean("crps"),
        needs="bands",
        driven_by="absolute",
    ),
    "deviance": Measure(
        "Poisson deviance",
        "Mean Poisson deviance of the deaths: each cell counts by its information. It is the same on every scale.",
        _mean("deviance", "counted"),
        needs="counts",
        driven_by="deviance",
    ),
}


def get_measure(name: str) -> Measure:
    if name not in MEASURES:
        raise MortalityError(unknown("measure", name, MEASURES))
    return MEASURES[name]


def observed_on(data: MortalityData, scale: str) -> Floats:
    """Return the observed rates on a scale, with NaN where a cell cannot be scored."""
    if scale not in SCALES:
        raise MortalityError(unknown("scale", scale, SCALES))
    rate = np.where(data.usable, data.q if scale == "q" else data.m, np.nan)
    return positive_log(rate) if scale == "log-m" else rate


def baseline_on(data: MortalityData, scale: str) -> Floats:
    """Return each age's mean rate over the years, on a scale. On log m it is the log of the mean rate."""
    mean = known_mean(observed_on(data, "m" if scale == "log-m" else scale), 1, keepdims=True)
    return positive_log(mean) if scale == "log-m" else mean


def error_sums(observed: Floats, predicted: Floats, baseline: Floats, scored: Bools) -> Sums:
    """Return each cell's statistics of the error, which are 0 where it is not scored."""
    error = np.where(scored, predicted - observed, 0.0)
    observed = np.where(scored, observed, 0.0)
    return {
        "cells": scored.astype(float),
        "non-zero": (observed != 0).astype(float),
        "squared": error**2,
        "absolute": np.abs(error),
        "relative": ratio(np.abs(error), np.abs(observed), 0.0),
        "observed": observed,
        "observed²": observed**2,
        "baseline": np.where(scored & np.isfinite(baseline), observed - baseline, 0.0) ** 2,
    }


def deviance_sums(test: MortalityData, m: Floats, scored: Bools) -> Sums:
    """Return each cell's Poisson deviance, 2 (D log(D / expected) - (D - expected)).

    Without counts, D is the life table's own dx.
    """
    deaths, exposure = test.counts
    expected = np.maximum(np.where(scored, m, 1.0) * exposure, 1e-300)
    deviance = 2 * (xlogy(deaths, deaths) - deaths * np.log(expected) - deaths + expected)
    return {"counted": scored.astype(float), "deviance": np.where(scored, np.maximum(deviance, 0), 0.0)}


def band_sums(test: MortalityData, m: Floats, spread: Floats, sampling: Floats, scale: str, scored: Bools) -> Sums:
    """Return each cell's coverage, interval scores and CRPS. On log m, only positive rates can be observed."""
    observed = observed_on(test, scale)
    sampling = np.nan_to_num(sampling)
    # A band that reaches 0 has no logarithm; it stops at half a death, below any rate that is scored there.
    least = np.minimum(0.5 * sampling, m / 2) if scale == "log-m" else 0.0

    def bound(z: float) -> Floats:
        return on_scale(np.maximum(observed_quantile(m, spread, sampling, z), least), test.widths, scale)

    median_weight, *level_weights = _CRPS_WEIGHTS
    crps = median_weight * np.abs(on_scale(m, test.widths, scale) - observed)
    sums = {}
    for level, weight in zip(LEVELS, level_weights, strict=True):
        z = NormalDist().inv_cdf(0.5 + level / 200)
        alpha = 1 - level / 100
        low, high = bound(-z), bound(z)
        miss = np.maximum(np.maximum(low - observed, observed - high), 0)
        score = high - low + 2 / alpha * miss
        crps += weight * alpha / 2 * score
        sums[f"inside {level}"] = (scored & (miss == 0)).astype(float)
        if level in (80, 95):
            sums[f"interval {level}"] = np.where(scored, score, 0.0)
    return sums | {"crps": np.where(scored, crps, 0.0)}
