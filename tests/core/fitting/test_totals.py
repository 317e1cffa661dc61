"""A total beside its parts is not counted twice."""

import time
from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm

import mortality_core as mc
from mortality_core.actuarial.one_year import with_next_year
from mortality_core.data.mortality_data import Population
from mortality_core.data.sums import sums_among, sums_in
from mortality_core.fitting.fit_model import fit_as_first_released, fit_model
from mortality_core.models.catalogue import CATALOGUE
from mortality_core.settings.fit import FitOptions
from tests.support.arrays import fitted, rates, values
from tests.support.marks import slow_except
from tests.support.tables import with_counts

SHARING = [name for name, model in CATALOGUE.items() if any(f.scope != "population" for f in model.parameters)]
VARIANTS = [
    ("cfm", {"graduate": True}),
    ("cae", {"extra_term": True}),
    ("p-division", {"clusters": 3}),
    ("li-lee-svd", {"exclude_years": [2005], "year_weights": {2019: 0.3}}),
    ("joint-k", {"exclude_years": [2005], "year_weights": {2019: 0.3}}),
    ("acfm", {"reference": "Population 2"}),
    (mc.Model("median", "a[x,i] + B[x] K[t]", "quantile"), {}),
    (mc.Model("cohorts", "a[x,i] + k[t,i] + g[t-x]"), {}),
    (mc.Model("nothing own", "a[x,c] + b[x,c] k[t,c]"), {}),
]


def with_total(data, name="Nation"):
    """Return the data with their total as the first population."""
    deaths, exposure = (np.vstack([cells.sum(0, keepdims=True), cells]) for cells in data.counts)
    return with_counts(data, deaths, exposure, populations=[name, *(p.name for p in data.populations)])


def areas_by_sex(count):
    """Males, females and both, each with the nation first."""
    random = np.random.default_rng(0)
    exposure = random.lognormal(5, 1, (2, count, 1, 1)) * random.lognormal(0, 0.1, (2, count, 20, 20))
    deaths = random.poisson(0.02 * exposure).astype(float)

    def completed(cells):
        cells = np.concatenate([cells.sum(1, keepdims=True), cells], 1)
        return np.vstack([*cells, cells.sum(0)])

    populations = [Population(f"Area {n}", sex) for sex in ("male", "female", "total") for n in range(count + 1)]
    given = {"years": range(2000, 2020), "ages": range(60, 80), "populations": populations}
    return mc.from_arrays(deaths=completed(deaths), exposure=completed(exposure), **given)


@pytest.mark.parametrize(
    ("model", "settings"), slow_except(("cfm", {}), [*((name, {}) for name in SHARING), *VARIANTS])
)
def test_the_parts_are_fitted_as_without_the_total(small, model, settings):
    whole = with_total(small)
    beside, alone = (mc.fit(model, data, **settings) for data in (whole, whole.take(range(1, 5))))
    np.testing.assert_allclose(fitted(beside)[1:], fitted(alone), rtol=1e-9)
    assert beside.criteria()["converged"]
    for name in ("deviance", "log_likelihood", "n_parameters", "n_cells", "bic"):
        assert beside.criteria()[name] == pytest.approx(alone.criteria()[name], rel=1e-9)
    for column in ("qx", "qx_upper_95"):
        np.testing.assert_allclose(rates(beside.forecast(3), column)[1:], rates(alone.forecast(3), column), rtol=1e-6)
    assert np.nanmean(np.abs(np.log(fitted(beside)[0] / whole.m[0]))) < 0.06
    assert np.isfinite(rates(beside.forecast(3, bootstrap=3), "qx_upper_95")).all()


@pytest.mark.parametrize("model", ["p-one", "cae"])
def test_the_totals_own_parameters_are_the_glm_on_the_shared_ones(small, model):
    whole = with_total(small)
    fit, ages, years = mc.fit(model, whole), np.eye(len(small.ages)), np.eye(len(small.years))
    by_own = np.kron(values(fit, "K").T, ages) if model == "p-one" else np.kron(years[:, 1:], values(fit, "B").T)
    design = np.hstack([np.tile(ages, (len(years), 1)), by_own])
    glm = sm.GLM(whole.deaths[0].ravel(), design, sm.families.Poisson(), exposure=whole.exposure[0].ravel()).fit()
    np.testing.assert_allclose((fitted(fit) * whole.exposure)[0].ravel(), glm.mu, rtol=1e-6)


def test_the_error_of_shared_parameters_is_that_of_the_parts(small):
    errors = []
    for data in (with_total(small), small):
        estimate = fit_model(CATALOGUE["cfm"], data, FitOptions())
        errors.append(estimate.standard_errors()[np.isin(estimate.parameter_columns()["parameter"], ["B", "K"])])
    np.testing.assert_allclose(*errors, rtol=1e-9)


def test_both_sexes_are_counted_once_and_the_note_follows():
    data = areas_by_sex(3)
    apart = fit_model(CATALOGUE["cfm"], data, FitOptions())
    assert apart.n_cells == 6 * 400 and {"totals", "counted twice"} & set(apart.notes) == {"totals"}
    tables = mc.from_arrays(years=data.years, ages=data.ages, populations=data.populations, m=data.m + 0.001)
    together = fit_model(CATALOGUE["cfm"], tables, FitOptions())
    assert together.n_cells == 12 * 400 and {"totals", "counted twice"} & set(together.notes) == {"counted twice"}


def test_where_every_population_still_counts(small):
    whole = with_total(small)
    for model, data, settings in (
        ("acfm", whole, {"reference": "Nation"}),
        ("li-lee-two-stage", replace(whole, total="Nation"), {}),
        ("lc-poisson", whole, {}),
        ("auto-1", whole.take(years=slice(12)), {}),
    ):
        assert mc.fit(model, data, **settings).criteria()["n_cells"] == data.m.size
    assert fit_as_first_released(CATALOGUE["cfm"], whole, FitOptions()).n_cells == whole.m.size


def test_a_total_stays_one_when_a_simulated_year_does_not_add_up(small):
    whole = with_total(small)
    forecast = mc.forecast("p-division", whole, 2)._run.distribution
    longer = with_next_year(whole, forecast.m[:, 0] * np.array([2, 1, 1, 1, 1])[:, None])
    assert not sums_in(longer)
    assert forecast.updated(longer, forecast.years[1:]).estimate.problem.totals == (0,)


def test_a_total_may_have_a_cluster_to_itself(small):
    whole = with_total(small)
    clusters = dict(zip(whole.labels, [0, 1, 1, 2, 2], strict=True))
    for wanted in (clusters, 5):
        fit = mc.fit("p-division", whole, clusters=wanted)
        np.testing.assert_allclose(fitted(fit)[0], fitted(mc.fit("lc-poisson", whole.take([0])))[0], rtol=1e-5)
        assert fit.criteria()["n_cells"] == small.m.size


def test_exposures_that_add_up_by_chance_make_no_total():
    data = mc.load("spain-simulated")
    assert sums_among(data.exposure) and not sums_in(data)


@pytest.mark.parametrize("count", [2, 30, 100, 1000])
def test_sums_are_found_among_thousands(count):
    data, size = areas_by_sex(count), count + 1
    begun = time.process_time()
    sums = sums_in(data)
    assert time.process_time() - begun < 5
    assert set(sums) == set(sums_among(data.exposure, data.populations)) == {0, size, *range(2 * size, 3 * size)}
    for total, within in sums.items():
        np.testing.assert_allclose(data.deaths[[row for row in within if row not in sums]].sum(0), data.deaths[total])
    assert set(sums_among(data.exposure[:size])) == {0} and not sums_among(data.exposure[1:size])
