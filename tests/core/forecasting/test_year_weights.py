"""A weight for each year: in the settings, the fit and the forecast."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.linalg import orth
from scipy.optimize import minimize
from scipy.stats import norm, poisson

import mortality_core as mc
from mortality_core.fitting.fit_model import fit_model
from mortality_core.forecasting.no_change import no_change_from
from mortality_core.forecasting.year_weights import shares_of_years
from mortality_core.models.catalogue import CATALOGUE
from mortality_core.reporting.exports.script import script
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.settings.parsers import as_text, parse_year_weights
from tests.support.arrays import fitted, rates
from tests.support.findings import codes, numbers_in, the
from tests.support.marks import slow_except
from tests.support.tables import expectancy, with_counts

WEIGHTS = {2010: 0.6, 2018: 0.1, 2019: 0.25}
DECLARED = [name for name in CATALOGUE if name != "converging"]
VARIANTS = [
    ("lc-poisson", {"graduate": True}),
    ("lc-poisson", {"bootstrap": 4}),
    ("lc-svd", {"refit_k": True, "jump_off": "mean:3"}),
    ("lc2-logit", {"kt": "arima", "order": (1, 1, 0)}),
    ("m-simple", {"weights": "deaths"}),
    ("plat", {"clip_cohorts": 2}),
    ("cfm+m-one", {}),
]


@pytest.fixture(scope="module")
def data():
    """Return data with a shock in the last two years, which grows with age."""
    calm = mc.simulate_data(3, range(2000, 2020), range(60, 76), lives=400_000, seed=5).data
    deaths = calm.deaths.copy()
    deaths[:, -2:] *= np.linspace(1.1, 1.3, 16)
    return with_counts(calm, deaths)


def by_year(data):
    return np.array([WEIGHTS.get(year, 1.0) for year in data.years])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2022=0.25", {2022: 0.25}),
        ("2020=0,2021=0,2022=0.25", {2020: 0, 2021: 0, 2022: 0.25}),
        ("2020-2021=0; 2022=25%", {2020: 0, 2021: 0, 2022: 0.25}),
        (" 2021 = .5 , 2022 = 0,25 ;", {2021: 0.5, 2022: 0.25}),
        ("2021=1 2022=7 %", {2021: 1, 2022: 0.07}),
        (as_text({2021: 1e-05, 2022: 0.25}), {2021: 1e-05, 2022: 0.25}),
    ],
)
def test_weights_as_people_type_them(text, expected):
    assert parse_year_weights(text) == expected


@pytest.mark.parametrize(
    "text",
    "2022 2022= =0.5 2022=half 2020,2021=0 2020=0,2021 2022-2020=0 2020-=0 2022=0;2022=1 2022=25 2022=-1".split(),  # noqa: SIM905
)
def test_text_that_is_no_weight_is_refused(text):
    with pytest.raises(mc.MortalityError):
        FitOptions.of({"year_weights": parse_year_weights(text)})


@pytest.mark.parametrize("weights", [0.25, [2022], {2022: 1.1}, {2022: np.nan}, {2022: None}, {2022.5: 0.5}, {"x": 1}])
def test_values_that_are_no_weights_are_refused(data, weights):
    with pytest.raises(mc.MortalityError, match="year_weights"):
        mc.fit("cfm", data, year_weights=weights)


def test_the_ends_are_the_settings_that_there_were():
    assert FitOptions(year_weights={2020: 1}) == FitOptions(year_weights={}) == FitOptions()
    assert FitOptions(year_weights={2020: 0, 2021: 1}) == FitOptions(exclude_years=(2020,))
    assert FitOptions(year_weights={2020: 0.5}, exclude_years=(2020,)) == FitOptions(exclude_years=(2020,))


def test_a_study_and_its_script_keep_the_weights():
    fit = {"year_weights": {2020: 0, 2021: 0.25}}
    selection = {"sex": "male", "ages": (60, 70), "years": (2000, 2021)}
    study = mc.Study(data="usa", model="cbd", fit=fit, selection=selection, horizon=2)
    assert mc.Study.model_validate_json(study.to_json()) == study
    data, names = mc.load("usa").select(**selection), {}
    exec(script(study, data), names)
    np.testing.assert_array_equal(rates(names["forecast"]), rates(mc.forecast("cbd", data, 2, **fit)))
    np.testing.assert_array_equal(study.run().table("forecast/rates")["mx"], rates(names["forecast"]).ravel())


def test_the_shares_that_keep_a_year_add_up_to_its_weight():
    shares, years = zip(*shares_of_years({2022: 0.25, 2021: 0.1}), strict=True)
    assert shares == pytest.approx([0.1, 0.15, 0.75]) and years == ((), (2021,), (2021, 2022))
    assert shares_of_years(None) == [(1.0, ())]
    weights = {1: 0.0, 2: 0.3, 3: 0.3, 4: 0.9, 5: 1.0}
    for year, weight in weights.items():
        assert sum(share for share, out in shares_of_years(weights) if year not in out) == pytest.approx(weight)


@pytest.mark.parametrize("model", ["apc", "m6"])
def test_a_linear_model_is_the_weighted_glm(data, model):
    one = data.take([0])
    cells = one.to_frame()
    years = pd.get_dummies(cells["year"]).to_numpy(float)
    by_age = pd.get_dummies(cells["age"]) if model == "apc" else years * cells[["age"]].to_numpy()
    design = orth(np.hstack([years, by_age, pd.get_dummies(cells["year"] - cells["age"])]).astype(float))
    weights = np.repeat(by_year(one), len(one.ages))
    glm = sm.GLM(cells["deaths"], design, sm.families.Poisson(), exposure=cells["exposure"], freq_weights=weights).fit()
    fit = mc.fit(model, one, link="log", year_weights=WEIGHTS)
    np.testing.assert_allclose(fit.to_frame()["deaths"], glm.mu, rtol=1e-6)
    criteria = fit.criteria()
    assert [criteria["deviance"], criteria["log_likelihood"]] == pytest.approx([glm.deviance, glm.llf])
    assert criteria["n_cells"] == pytest.approx(weights.sum())


def test_lee_carter_is_the_optimum_of_the_weighted_likelihood(data):
    one = data.take([0])
    deaths, exposure, weights = np.round(one.deaths[0]), one.exposure[0], by_year(one)[:, None]

    def loss(values):
        a, b, k = np.split(values, [16, 32])
        expected = exposure * np.exp(a + np.outer(k, b))
        score = weights * (expected - deaths)
        gradient = np.concatenate([score.sum(0), k @ score, score @ b])
        return -(weights * poisson.logpmf(deaths, expected)).sum(), gradient

    start = np.concatenate([np.log(one.m[0].mean(0)), np.full(16, 0.25), np.linspace(1, -1, 20)])
    best = minimize(loss, start, jac=True, method="BFGS")
    a, b, k = np.split(best.x, [16, 32])
    fit = mc.fit("lc-poisson", with_counts(one, deaths[None]), year_weights=WEIGHTS)
    np.testing.assert_allclose(fitted(fit)[0], np.exp(a + np.outer(k, b)), rtol=1e-6)
    assert fit.criteria()["log_likelihood"] == pytest.approx(-best.fun)


@pytest.mark.parametrize("estimator", ["newton", "svd"])
def test_least_squares_is_the_svd_of_weighted_rows(data, estimator):
    one, weights = data.take([0]), by_year(data)
    log_m = np.log(one.m[0])
    a = np.average(log_m, 0, weights)
    b = np.linalg.svd((log_m - a) * np.sqrt(weights)[:, None])[2][0]
    expected = a + np.outer((log_m - a) @ b, b)
    model = mc.Model("mine", "a[x] + b[x] k[t]", "least-squares", estimator=estimator)
    fit = mc.fit(model, one, year_weights=WEIGHTS)
    np.testing.assert_allclose(np.log(fitted(fit)[0]), expected, atol=1e-5)
    sd = np.sqrt(np.average(((log_m - expected) ** 2).mean(1), weights=weights))
    assert fit.criteria()["log_likelihood"] == pytest.approx(weights @ norm.logpdf(log_m, expected, sd).sum(1))


@pytest.mark.parametrize(
    ("model", "settings"), slow_except(("m7", {}), [*((name, {}) for name in DECLARED), *VARIANTS]), ids=str
)
def test_there_is_no_jump_at_either_end(data, model, settings):
    """The shock moves the rates by some 20%, and the bands by more."""

    def outcome(weight):
        weights = {2008: weight, 2018: weight, 2019: weight}
        forecast = mc.forecast(model, data, 8, year_weights=weights, **settings)
        bands = [rates(forecast, column) for column in ("qx", "qx_lower_95", "qx_upper_95")]
        return np.log([*bands, rates(forecast, "qx_upper_95", observed=True)])

    for end, near in ((0, 1e-7), (1, 1 - 1e-7)):
        np.testing.assert_allclose(outcome(near), outcome(end), atol=1e-3)


@pytest.mark.parametrize("model", ["lc-poisson", "lc-logit", "lc-svd"])
def test_nor_where_only_a_penalty_holds_a_rate(data, model):
    """The first age has deaths in its first year and in the weighted one alone."""
    deaths = data.deaths.copy()
    deaths[:, 1:-1, 0] = 0
    thin = with_counts(data, deaths).take([0])
    near, end = (np.log(rates(mc.forecast(model, thin, 3, year_weights={2019: weight}))) for weight in (1e-12, 0))
    np.testing.assert_allclose(near, end, atol=1e-3)


@pytest.mark.parametrize("model", ["cfm", "acfm", "lc-lognormal", "lc-median", "m-one", "li-lee-svd", "apc"])
def test_criteria_and_dispersions_tend_to_those_of_the_year_left_out(data, model):
    near, end = (mc.fit(model, data, year_weights={2008: weight, 2019: weight}) for weight in (1e-8, 0))
    for name in ("deviance", "log_likelihood", "n_parameters", "n_cells", "aic", "aicc", "bic"):
        assert near.criteria()[name] == pytest.approx(end.criteria()[name], rel=1e-4)
    np.testing.assert_allclose(near._run.estimate.dispersion, end._run.estimate.dispersion, rtol=1e-3)


@pytest.mark.parametrize("model", ["lc-poisson", "cbd", "li-lee-svd", "apc", "m-one", "acfm"])
def test_a_quarter_of_the_weight_has_about_a_quarter_of_the_effect(data, model):
    data = data.take(years=slice(-1))
    out, quarter, whole = (np.log(rates(mc.forecast(model, data, 10, year_weights={2018: w}))) for w in (0, 0.25, 1))
    assert (quarter - out).mean() / (whole - out).mean() == pytest.approx(0.25, abs=0.03)


def test_the_baseline_is_the_weighted_mean_of_the_last_rates(data):
    estimate = fit_model(CATALOGUE["no-change"], data, FitOptions(year_weights=WEIGHTS))
    found = no_change_from(estimate, ForecastOptions(), np.array([2020, 2021]))
    np.testing.assert_allclose(found.m[:, 1], data.m[:, -1] ** 0.25 * data.m[:, -3] ** 0.75)


def test_an_index_and_its_band_are_the_means_of_those_with_and_without_the_year(data):
    forecast = mc.forecast("lc-poisson", data.take([0]), 5, year_weights={2019: 0.25})
    index = forecast.indices()
    k = index.query("not projected")["value"].to_numpy()
    means, variances = [], []
    for known, ahead in ((k, 5), (k[:-1], 6)):
        steps = np.diff(known)
        means.append(known[-1] + ahead * steps.mean())
        variances.append(steps.var(ddof=1) * (ahead + ahead**2 / len(steps)))
    mean, variance = np.array([means, variances]) @ [0.25, 0.75]
    assert index["member"].nunique() == 1
    assert list(index.iloc[-1][["value", "upper_95"]]) == pytest.approx([mean, mean + norm.ppf(0.975) * variance**0.5])


@pytest.mark.parametrize(
    ("model", "settings"),
    [("lc-poisson", {}), ("m6", {}), ("m-one", {}), ("cfm", {"graduate": True}), ("cfm+cbd", {})]
    + [("lc-poisson", {"bootstrap": 60, "index_error": False})],
    ids=str,
)
def test_paths_agree_with_the_bands(data, model, settings):
    forecast = mc.forecast(model, data, 4, year_weights=WEIGHTS, **settings)
    paths = np.array([q for *_, q in forecast.simulate(4000)]).reshape(3, 4, 4000, -1)
    inside = (paths > rates(forecast, "qx_lower_95")[:, :, None]) & (paths < rates(forecast, "qx_upper_95")[:, :, None])
    assert inside.mean() == pytest.approx(0.95, abs=0.012)


def test_a_year_that_the_data_lack_changes_nothing_and_is_named(data):
    forecast = mc.forecast("cfm", data, year_weights={1990: 0.5, 219: 0.5})
    np.testing.assert_array_equal(rates(forecast), rates(mc.forecast("cfm", data)))
    mistyped = the("impossible-year", forecast.warnings).concerns
    assert (mistyped.settings, mistyped.years) == (("year_weights",), (219,))
    assert the("absent-year", forecast.notes).concerns.years == (1990,)


def test_too_few_years_in_full_are_refused(data):
    with pytest.raises(mc.ModelError, match="year_weights"):
        mc.forecast("cfm", data, year_weights=dict.fromkeys(range(2002, 2020), 0.5))


def test_backtests_and_comparisons_take_the_weights(data):
    def scores(**settings):
        return mc.backtest(["cfm"], data, mc.Fixed(12, 4), **settings).scores("mse")["mse"].tolist()

    assert scores(year_weights={2011: 0}) == scores(exclude_years=[2011]) != scores(year_weights={2011: 0.5})
    assert scores(year_weights={2011: 0.5}) != scores()
    table = mc.compare(["cfm", "joint-k"], data, year_weights={2019: 0.3})
    assert table["n_cells"].tolist() == pytest.approx([3 * 16 * 19.3] * 2) and set(table["aic_rank"]) == {1, 2}


def test_the_warning_of_a_shock_gives_the_harm_that_is_left(pandemic):
    def forecast(weight):
        return mc.forecast("lc-poisson", pandemic, year_weights={2020: weight, 2021: weight})

    kept, calm = (expectancy(forecast(weight), cohort=True) for weight in (0.25, 0))
    assert {f"{kept:.2f}", f"{calm:.2f}"} <= numbers_in(the("shock", forecast(0.25).warnings))
    assert "shock" not in codes(forecast(0.001).warnings)
