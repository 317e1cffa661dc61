"""StMoMo on England and Wales, gnm on three countries, and Santolino's tables."""

import numpy as np
import pytest

import mortality_core as mc
from tests.support.shared import hmd


@pytest.mark.parametrize(
    ("model", "count", "deviance", "aic", "bic"),
    [
        ("lc-logit", 119, 11085.574, 29866.3, 30518.5),
        ("cbd", 102, 15951.076, 34697.8, 35256.8),
        ("apc", 162, 5602.489, 24469.2, 25357.1),
        ("rh", 197, 2842.197, 21778.9, 22858.6),
        ("m6", 179, 3689.521, 22590.3, 23571.3),
        ("m7", 229, 2405.436, 21406.2, 22661.2),
        ("plat", 211, 2659.184, 21623.9, 22780.3),
    ],
)
def test_stmomo(england, model, count, deviance, aic, bic):
    found = mc.fit(model, england.select(ages=(55, 89)), link="logit", clip_cohorts=3).criteria()
    assert (found["converged"], found["n_cells"], found["n_parameters"]) == (True, 1773, count)
    assert found["deviance"] == pytest.approx(deviance, rel=1e-5)
    assert (found["aic"], found["bic"]) == pytest.approx((aic, bic), abs=1)


def test_lee_carter_fit_and_forecast(england):
    fit = mc.fit("lc-poisson", england)
    found, k = fit.criteria(), fit.parameters().query("parameter == 'k'")["value"].to_numpy()
    assert found["n_parameters"] == 251
    assert (found["deviance"], found["log_likelihood"], k[0], k[-1]) == pytest.approx(
        (28750.308, -36908.507, 31.018577, -55.474692), rel=1e-5
    )
    forecast = fit.forecast(20, kt="rw-drift", drift_error=False)
    rates, last = forecast.to_frame().set_index(["year", "age"])["mx"], forecast.indices().iloc[-1]
    assert (rates[2031, 65], rates[2031, 85]) == pytest.approx((0.00754618, 0.0849654), rel=1e-5)
    assert (last["lower_95"], last["upper_95"]) == pytest.approx((-107.7784, -72.3656), rel=1e-5)


@pytest.mark.parametrize(
    ("model", "count", "deviance"),
    [
        ("p-one", 203, 8011.3217),
        ("p-simple", 249, 5078.5794),
        ("li-lee-poisson", 302, 3901.3032),
        ("p-common", 359, 3527.8136),
        ("p-double", 402, 3192.0697),
    ],
)
def test_gnm(model, count, deviance):
    found = mc.fit(model, hmd("ESP", "ITA", "FRATNP").select(sex="male", ages=(60, 89), years=(1974, 1998))).criteria()
    assert (found["converged"], found["n_parameters"]) == (True, count)
    assert found["deviance"] == pytest.approx(deviance, rel=1e-5)


@pytest.mark.parametrize(
    ("model", "count"), [("p-double", 4572), ("p-simple", 2934), ("m-double", 3312), ("m-simple", 1674)]
)
def test_danesi_parameter_counts(model, count):
    data = mc.simulate_data(18, range(1974, 1999), range(20, 90), lives=300_000).data
    assert mc.fit(model, data).criteria()["n_parameters"] == count


def santolino(code, model):
    return mc.fit(model, hmd(code).select(sex="male", ages=(0, 100), years=(1921, 2020)))


@pytest.mark.parametrize(
    ("model", "ssel", "sse", "sape", "british_ssel"),
    [
        ("lc-svd", 243.94, 4.5498, 1171.83, 247.53),
        ("lc-lognormal", 243.94, 4.54, 1197.97, 247.53),
        ("lc-poisson", 382.97, 4.71, 1360.16, 936.20),
    ],
)
def test_santolino(model, ssel, sse, sape, british_ssel):
    found = santolino("ESP", model).summary()["measures"]
    assert (found["ssel"], found["sape"]) == pytest.approx((ssel, sape), rel=5e-4)
    assert found["sse"] == (pytest.approx(sse, rel=5e-4) if model == "lc-svd" else pytest.approx(sse, abs=0.005))
    assert santolino("GBR_NP", model).summary()["measures"]["ssel"] == pytest.approx(british_ssel, rel=5e-4)


@pytest.mark.parametrize(("code", "most", "ssel"), [("ESP", 1121.6, 267.59), ("GBR_NP", 1219.7, 276.50)])
def test_santolino_median(code, most, ssel):
    fit = santolino(code, "lc-median")
    assert np.abs(np.log(fit.to_frame()["mx"] / fit.data.m.ravel())).sum() <= most
    assert fit.summary()["measures"]["ssel"] == pytest.approx(ssel, rel=0.02)
