"""Every model, on awkward data: finite rates inside their bounds, or a refusal that says why."""

import numpy as np
import pytest

import mortality_core as mc
from tests.support.shared import hmd, shared
from tests.support.tables import with_counts

MODELS = [*mc.catalogue(), "auto"]


@pytest.fixture(scope="module", params=["spain", "iceland", "australia", "simulated"])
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
        with pytest.raises(mc.ModelError, match="needs age groups as wide as the step"):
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


@pytest.mark.parametrize("model", ["rh", "p-common", "li-lee-poisson"])
@pytest.mark.parametrize("sex", ["male", "female"])
def test_hard_models_converge_on_all_countries(countries, model, sex):
    data = countries.select(sex=sex, ages=(55, 89), years=(1960, 2100))
    assert len(data.populations) == 8
    assert mc.fit(model, data).converged


@pytest.mark.parametrize("model", mc.catalogue())
def test_zeros_are_counted_and_do_not_stop_a_fit(small, model):
    deaths = small.deaths.copy()
    deaths[0, 3, 2] = 0
    assert any("no deaths (1)" in note for note in mc.fit(model, with_counts(small, deaths)).notes)
    young = mc.simulate_data(2, range(2000, 2015), range(5, 35), lives=8000).data
    rounded = mc.from_arrays(years=young.years, ages=young.ages, populations=young.populations, q=young.q.round(4))
    fit = mc.fit(model, rounded)
    assert any(f"no deaths ({(rounded.q == 0).sum()})" in note for note in fit.notes)
    assert (fit.forecast(5).to_frame()["qx"] > 0).all()


@pytest.mark.parametrize(
    "model", ["lc-poisson", "lc-logit", "lc-svd", "cbd", "rh", "m-simple", "li-lee-svd", "lc2-poisson"]
)
def test_an_age_without_deaths_is_named(model):
    deaths = np.random.default_rng(0).poisson(np.linspace(1, 8, 15), (12, 15)).astype(float)
    deaths[:, 2] = 0
    fit = mc.fit(
        model,
        mc.from_arrays(years=range(2000, 2012), ages=range(70, 85), deaths=deaths, exposure=np.full((12, 15), 50)),
    )
    assert np.isfinite(fit.parameters()["value"]).all()
    assert (fit.forecast(10).to_frame()["qx"] > 0).all()
    assert any("No deaths in any year at age 72" in note for note in fit.notes)


def test_empty_top_ages_are_missing_and_the_rest_fits(small):
    empty = np.arange(20) >= 18
    data = with_counts(small, small.deaths * ~empty, small.exposure * ~empty)
    whole, cut = (mc.fit("lc-poisson", part) for part in (data, small.select(ages=(60, 77))))
    assert whole.criteria() == pytest.approx(cut.criteria())
    assert mc.values(whole.forecast(1))["life_expectancy"].tolist() == pytest.approx(
        mc.values(cut.forecast(1))["life_expectancy"].tolist(), rel=1e-6
    )


def test_cohort_model_on_age_groups_explains_itself():
    with pytest.raises(mc.ModelError, match="cohorts cannot be followed"):
        mc.fit("apc", mc.simulate_data(1, ages=range(50, 90, 5)).data)
