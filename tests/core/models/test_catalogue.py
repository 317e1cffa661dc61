"""Every model, on awkward data: finite rates inside their bounds, or a refusal that says why."""

import numpy as np
import pytest

import mortality_core as mc
from tests.support.marks import slow_except
from tests.support.shared import hmd, shared

MODELS = [*mc.catalogue(), "auto"]


@pytest.fixture(scope="module", params=slow_except("simulated", ["spain", "iceland", "australia", "simulated"]))
def awkward(request):
    if request.param == "spain":
        return request.getfixturevalue("males")
    if request.param == "iceland":
        return hmd("ISL").select(sex=["male", "female"], years=(1985, 2020))
    if request.param == "australia":
        return mc.read(shared("data/australia-states.rda")).select(sex="male", years=(1960, 1990), ages=(40, 100))
    return mc.simulate_data(3, range(2000, 2015), range(40, 70), lives=2000).data


@pytest.mark.parametrize("model", MODELS)
def test_fit_forecast_and_backtest(awkward, model):
    if model != "auto" and mc.catalogue()[model].has_cohort and (awkward.widths > 1).any():
        with pytest.raises(mc.ModelError, match=rf"cohort.*\b{awkward.widths.max()}\b"):
            mc.fit(model, awkward)
        return
    fit, forecast = mc.fit(model, awkward), mc.forecast(model, awkward, 20)
    assert np.isfinite([fit.criteria()[key] for key in ("deviance", "aic", "bic")]).all()
    assert fit.to_frame()["qx"].dropna().between(0, 1, inclusive="neither").all()
    bands = forecast.to_frame()[["qx_lower_95", "qx", "qx_upper_95"]].to_numpy().reshape(len(awkward.labels), 20, -1, 3)
    rated = bands[np.broadcast_to(awkward.usable.any(1)[:, None], bands.shape[:3])]
    assert ((rated > 0) & (rated < 1)).all() and (np.diff(rated) >= 0).all()
    result = mc.backtest(model, awkward, mc.Fixed(len(awkward.years) - 5, 5))
    assert np.isfinite(result.scores(["mse", "mape", "crps"]).iloc[0, 1:].astype(float)).all(), result.warnings
    assert np.isfinite(mc.values(forecast, cohort=True, risk=True, paths=200).select_dtypes("number")).all().all()


def test_cohort_model_on_age_groups_explains_itself():
    with pytest.raises(mc.ModelError, match=r"apc.*cohort.*\b5\b"):
        mc.fit("apc", mc.simulate_data(1, ages=range(50, 90, 5)).data)
