"""The processes that carry an index forward. tests/reference/test_arima.py checks the ARIMA search."""

import numpy as np
import pytest

import mortality_core as mc
from mortality_core.ensembles.forecasters import get_forecaster
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions
from tests.support.arrays import rates
from tests.support.tables import from_rates, gompertz


@pytest.mark.parametrize("kt", ["rw-drift", "auto-arima"])
def test_drift_is_per_calendar_year(kt):
    forecast = mc.forecast("lc-svd", from_rates([2000, 2001, 2005]), 2, kt=kt)
    assert forecast.years == [2006, 2007]
    np.testing.assert_allclose(rates(forecast)[0], gompertz([2006, 2007], range(60, 90)), rtol=1e-6)


def test_look_back_takes_the_recent_trend(small):
    index = mc.forecast("additive", small, 1, look_back=5).indices()["value"].to_numpy()
    assert index[-1] - index[-2] == pytest.approx((index[-2] - index[-6]) / 4)


@pytest.mark.parametrize("model", ["li-lee-svd", "li-lee-wls", "li-lee-poisson", "product-ratio", "acfm"])
def test_coherent_ratios_settle(small, model):
    log_m = np.log(rates(mc.forecast(model, small, 300, kt="coherent")))
    ratios = log_m[1:] - log_m[0]
    assert np.abs(ratios[:, -1] - ratios[:, -11]).max() < 1e-3


@pytest.mark.parametrize("year_weights", [None, {2012: 0.5}])
def test_a_forecast_names_the_indices_whose_process_fell_back(small, year_weights):
    options = ForecastOptions(kt="arima", order={"Population 2": (5, 2, 5), "*": (0, 1, 0)})
    data = small.select(years=(2005, 2014))
    fit = FitOptions(year_weights=year_weights)
    forecast = get_forecaster("lc-poisson").predict(data, np.array([2015]), fit, options)
    assert forecast.fallen_indices == ["k (Population 2)"]
    assert "k (Population 2)" in dict(forecast.processes)


def test_each_index_can_have_its_own_order(small):
    orders = {"K": (0, 1, 0), "Population 2": (1, 0, 0), "*": (0, 0, 1)}
    found = mc.forecast("acfm", small, kt="arima", order=orders).indices().groupby("population")["process"].first()
    assert [found[owner][:12] for owner in ("", "Population 2", "Population 3")] == [
        "ARIMA(0,1,0)",
        "ARIMA(1,0,0)",
        "ARIMA(0,0,1)",
    ]
    with pytest.raises(mc.ModelError, match="'Nowhere'"):
        mc.forecast("acfm", small, kt="arima", order=orders | {"Nowhere": (1, 0, 0)})
