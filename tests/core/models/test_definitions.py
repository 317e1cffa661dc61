"""The models with no published figure, against their definitions and independent calculations."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

import mortality_core as mc
from tests.support.arrays import fitted
from tests.support.marks import slow_except
from tests.support.tables import with_counts

GROUP_MODELS = ("multiplicative", "additive", "cfm", "joint-k", "acfm")


def surface(model, random):
    """Return a predictor of exactly the model's form, over 3 populations, 15 years and 12 ages."""
    level = np.linspace(-5, -2, 12) + random.normal(0, 0.1, (3, 1, 12))
    own_b, own_k = random.uniform(0.5, 1.5, (3, 1, 12)), random.normal(-0.03, 0.03, (3, 15, 1)).cumsum(1)
    b, k, wiggle = (
        own_b[0],
        own_k[0] - own_k[0, 0],
        random.normal(0, 0.1, (3, 15, 1)) * random.normal(0.3, 1, (3, 1, 12)),
    )
    return {
        "multiplicative": level[0] + b * k * np.array([1, 0.8, 1.3])[:, None, None],
        "cfm": level + b * k,
        "joint-k": level + own_b * k,
        "acfm": level + b * k + wiggle * np.array([0, 1, 1])[:, None, None],
        "lc2-logit": level + own_b * own_k + wiggle,
        "lc2-poisson": level + own_b * own_k + wiggle,
        "cae": level + b * own_k,
        "p-division": level + own_b * own_k[[0, 0, 1]],
    }[model]


@pytest.mark.parametrize(
    "model", ["multiplicative", "cfm", "joint-k", "acfm", "lc2-logit", "lc2-poisson", "cae", "p-division"]
)
@pytest.mark.parametrize("seed", range(3))
def test_a_surface_of_the_models_own_form_is_recovered(model, seed):
    eta, is_logit = surface(model, np.random.default_rng(seed)), mc.catalogue()[model].likelihood == "binomial"
    rates = {"q": expit(eta)} if is_logit else {"m": np.exp(eta)}
    data = mc.from_arrays(years=range(2000, 2015), ages=range(60, 72), populations="ABC", total="A", **rates)
    fit = mc.fit(model, data, clusters={"A": 1, "B": 1, "C": 2})
    np.testing.assert_allclose(fitted(fit, "qx" if is_logit else "mx"), next(iter(rates.values())), rtol=1e-5)


@pytest.mark.parametrize("model", slow_except("acfm", GROUP_MODELS))
@given(order=st.permutations([1, 2, 3]))
def test_the_order_of_the_other_populations_changes_nothing(small, model, order):
    rows, options = [0, *order], {"reference": small.labels[0]}
    before, after = (mc.forecast(model, data, 3, **options).to_frame() for data in (small, small.take(rows)))
    for column in ("qx", "qx_upper_95"):
        np.testing.assert_allclose(
            after[column].to_numpy().reshape(4, -1), before[column].to_numpy().reshape(4, -1)[rows], rtol=1e-6
        )


@pytest.mark.parametrize("model", GROUP_MODELS)
def test_with_one_population_a_group_model_is_lee_carter(small, model):
    one = small.take([0])
    np.testing.assert_allclose(fitted(mc.fit(model, one)), fitted(mc.fit("lc-logit", one)), rtol=1e-7)


@pytest.mark.parametrize("family", ["p", "m"])
def test_likelihoods_nest(small, family):
    names = [f"{family}-{suffix}" for suffix in ("double", "common", "simple", "division", "one")]
    table = mc.compare(names, small, clusters=2)
    assert (np.diff(table["log_likelihood"]) < 1e-6).all()
    assert (np.diff(table["n_parameters"]) < 0).all()


def test_linear_model_agrees_with_statsmodels(small):
    one = small.take([0])
    frame = one.to_frame().assign(cohort=lambda f: f["year"] - f["age"])
    glm = sm.GLM.from_formula(
        "deaths ~ C(age) + C(year) + C(cohort)", frame, family=sm.families.Poisson(), offset=np.log(frame["exposure"])
    ).fit()
    fit = mc.fit("apc", one, link="log")
    assert (fit.criteria()["deviance"], fit.criteria()["aic"]) == pytest.approx((glm.deviance, glm.aic), rel=1e-7)
    residuals = fit.residuals()
    assert np.corrcoef(residuals["deviance"], glm.resid_deviance)[0, 1] > 1 - 1e-9
    np.testing.assert_allclose(
        residuals["pearson"], glm.resid_pearson / np.sqrt(glm.pearson_chi2 / glm.df_resid), rtol=0.01, atol=1e-4
    )


def leading(matrix, terms=1):
    u, s, v = np.linalg.svd(matrix, full_matrices=False)
    return (u[:, :terms] * s[:terms]) @ v[:terms]


def by_sums(matrix):
    k = matrix.sum(1)
    return np.outer(k, k @ matrix / (k @ k))


@pytest.mark.parametrize(
    ("model", "component"),
    [("li-lee-svd", leading), ("li-lee-wls", by_sums), ("product-ratio", lambda y: leading(y, 2))],
)
def test_coherent_models_against_their_definition(small, model, component):
    level = np.log(small.m).mean(1, keepdims=True)
    common = component((np.log(small.m) - level).mean(0))
    departures = np.array([component(rest) for rest in np.log(small.m) - level - common])
    np.testing.assert_allclose(np.log(fitted(mc.fit(model, small))), level + common + departures, atol=1e-8)


def test_two_term_lognormal_is_the_svd_with_its_bias(small):
    log_m = np.log(small.m[0])
    eta = log_m.mean(0) + leading(log_m - log_m.mean(0), 2)
    np.testing.assert_allclose(
        fitted(mc.fit("lc2-lognormal", small.take([0])))[0], np.exp(eta + ((log_m - eta) ** 2).mean() / 2), rtol=1e-5
    )


@pytest.mark.parametrize(("model", "terms"), [("m-simple", 1), ("m-double", 2)])
def test_improvement_models_against_the_svd(small, model, terms):
    m = small.m[0]
    z = leading(2 * (m[:-1] - m[1:]) / (m[:-1] + m[1:]), terms)
    fit = mc.fit(model, small.take([0]))
    np.testing.assert_allclose(fitted(fit)[0, 1:], m[:-1] * (2 - z) / (2 + z), rtol=1e-5)
    recent, step = (2 * (m[:-1] - m[1:]) / (m[:-1] + m[1:]))[-2:].mean(0), (2 - z.mean(0)) / (2 + z.mean(0))
    expected = m[-3:].mean(0) * (2 - recent) / (2 + recent) * step ** np.array([[1], [2]])
    np.testing.assert_allclose(fit.forecast(2).to_frame()["mx"], expected.ravel(), rtol=1e-5)


def test_a_quantile_fit_leaves_that_share_below(small):
    fit = mc.fit("lc-median", small, quantile=0.8)
    gap = np.log(small.m / fitted(fit))
    assert (gap < -1e-3).mean() <= 0.8 <= (gap < 1e-3).mean()


def test_weighted_improvements_are_the_weighted_least_squares_fit(small):
    data = small.take([0])
    m, deaths = data.m[0], data.deaths[0]
    z, weight = 2 * (m[:-1] - m[1:]) / (m[:-1] + m[1:]), deaths[:-1] + deaths[1:]
    fit = mc.fit(mc.Model("level", "k[t]", "improvement"), data, weights="deaths")
    np.testing.assert_allclose(fit.parameters()["value"], np.average(z, axis=1, weights=weight), rtol=1e-6)


def test_li_lee_in_two_stages_starts_from_lee_carter_on_the_pooled_counts(small):
    pooled = with_counts(small, small.deaths.sum(0), small.exposure.sum(0), populations=["all"])
    common = mc.fit("li-lee-two-stage", small).parameters().query("parameter == 'K'")["value"]
    alone = mc.fit("lc-poisson", pooled).parameters().query("parameter == 'k'")["value"]
    np.testing.assert_allclose(common, alone, atol=1e-4)
