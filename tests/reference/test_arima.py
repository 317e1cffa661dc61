"""The order search against R's auto.arima, and the likelihood and forecasts against statsmodels."""

import json
import warnings

import numpy as np
import pytest
from statsmodels.tsa.statespace.sarimax import SARIMAX

from mortality_core.settings.forecast import ForecastOptions
from mortality_core.timeseries.arima import fit_arima
from mortality_core.timeseries.auto import auto_arima
from mortality_core.timeseries.processes import project
from mortality_core.timeseries.projection import Series
from tests.support.shared import shared


def projected(process, values, targets, order=None, **options):
    series = Series(np.asarray(values, dtype=float), np.ones(len(values), dtype=bool))
    return project(process, series, np.asarray(targets), ForecastOptions(**options), order)


def test_search_agrees_with_r():
    cases = json.loads(shared("reference/auto-arima.json").read_text()).values()
    agreed = 0
    for case in cases:
        series = np.array(case["series"], dtype=float)
        model = auto_arima(series)
        if (list(model.order), model.constant) == (case["order"], case["constant"]):
            agreed += 1
            found = projected("auto-arima", series, len(series) + np.arange(5))
            assert model.criterion("aicc") == pytest.approx(case["aicc"], abs=0.01)
            np.testing.assert_allclose(found.mean, case["mean"], atol=2e-3)
            np.testing.assert_allclose(
                found.mean + 1.959964 * np.linalg.norm(found.shocks, axis=1), case["hi95"], atol=5e-3
            )
    assert agreed >= 0.9 * len(cases)


def index(seed, length=60):
    noise = np.random.default_rng(seed).normal(size=length + 1)
    return np.cumsum(-0.5 + noise[1:] - 0.4 * noise[:-1])


def in_statsmodels(series, order, steps):
    """Return the same process in statsmodels, where the drift is a regression on time."""
    time = np.arange(len(series) + steps, dtype=float)[:, None] ** order[1]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = SARIMAX(series, time[: len(series)], order, use_exact_diffuse=False).fit(
            method="nm", maxiter=5000, xtol=1e-8, ftol=1e-10, disp=False
        )
    return fit, time[len(series) :]


@pytest.mark.parametrize("order", [(0, 1, 0), (1, 1, 0), (0, 1, 1), (2, 1, 0), (1, 1, 1), (0, 1, 2), (1, 0, 1)])
def test_likelihood_and_forecast_agree_with_statsmodels(order):
    series = index(3) if order[1] else np.diff(index(3))
    theirs, future = in_statsmodels(series, order, 5)
    assert fit_arima(series, order, True).log_likelihood == pytest.approx(theirs.llf, abs=1e-3)
    ours, forecast = projected("arima", series, len(series) + np.arange(5), order), theirs.get_forecast(5, exog=future)
    np.testing.assert_allclose(ours.mean, forecast.predicted_mean, atol=5e-3)
    # Like R, and unlike statsmodels, the variance is corrected for the estimated coefficients.
    count = len(series) - order[1]
    correction = np.sqrt(count / (count - order[0] - order[2] - 1))
    np.testing.assert_allclose(np.linalg.norm(ours.shocks, axis=1), correction * forecast.se_mean, rtol=5e-3)


def test_held_out_years_come_from_the_kalman_smoother():
    series, gaps = index(4), [10, 11, 30]
    series[gaps] = np.nan
    theirs, _ = in_statsmodels(series, (1, 1, 0), 0)
    np.testing.assert_allclose(
        projected("arima", series, gaps, (1, 1, 0)).mean, theirs.smoother_results.smoothed_forecasts[0, gaps], atol=5e-3
    )


def test_a_process_that_cannot_be_estimated_falls_back_and_says_so():
    found = projected("arima", [0, -1, -2.5], [3], (3, 1, 2))
    assert found.fell_back and "ARIMA(3,1,2)" in found.process
    assert found.mean == pytest.approx([-3.75])


def test_search_obeys_its_options():
    series = index(8)
    assert auto_arima(series, max_p=0, max_q=0).order == (0, 1, 0)
    assert auto_arima(series, d=2).order[1] == 2
    assert auto_arima(series).constant and not auto_arima(series, drift=False).constant
