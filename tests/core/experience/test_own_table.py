"""A portfolio's own table: each method finds the truth of its own kind, the bands hold, and the backtest is blind."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit, logit

import mortality_core as mc
from benchmarks import portfolios
from mortality_core.experience.own_table import FEW_PORTFOLIO_DEATHS
from mortality_core.experience.regression import Rows, poisson_regression
from mortality_core.settings.portfolio import METHODS
from tests.support.records import table_csv

AGES, YEARS = np.arange(60, 96), np.arange(2010, 2020)


@pytest.fixture(scope="module")
def usa():
    return mc.load("usa").select(ages=(50, 99), years=(1980, 2019))


@pytest.fixture(scope="module")
def reference():
    return portfolios.reference()


@pytest.fixture(scope="module")
def standard():
    return mc.read_basis(table_csv())


def exact_counts(force):
    exposure = np.tile(2e5 * np.exp(-0.05 * (AGES - 60)), (len(YEARS), 1))
    people = [("Scheme", "male")]
    return mc.from_arrays(years=YEARS, ages=AGES, populations=people, deaths=exposure * force, exposure=exposure)


@pytest.mark.parametrize(
    ("method", "truth"),
    [
        ("reference", lambda q: -np.log1p(-q)),
        ("ratio", lambda q: -0.7 * np.log1p(-q)),
        ("brass", lambda q: -np.log1p(-expit(0.1 + 1.15 * logit(q)))),
        ("glm", lambda q: -np.log1p(-q) * np.exp(-0.3 + 0.012 * (AGES - 75))),
        ("gompertz", lambda q: 2e-5 * 1.1 ** (AGES + 0.5)),
        ("makeham", lambda q: 0.003 + 2e-6 * 1.13 ** (AGES + 0.5)),
        ("whittaker", lambda q: -np.log1p(-q) * (0.8 + 0.1 * np.sin(AGES / 6))),
        ("credibility", lambda q: -np.log1p(-q) * (0.8 + 0.1 * np.sin(AGES / 6))),
    ],
)
def test_a_method_finds_a_truth_of_its_own_kind(standard, method, truth):
    force = truth(standard.q("male", AGES))
    own_table = mc.own_table(exact_counts(force), standard, method=method)
    smooths = method in ("whittaker", "credibility")
    assert own_table.q("male", AGES[2:-2], 2015) == pytest.approx(
        -np.expm1(-force)[2:-2], rel=3e-3 if smooths else 1e-4
    )
    assert own_table.methods().set_index("method").loc[method, "deviance"] < (60 if smooths else 40)


def test_the_table_follows_the_trend_of_its_reference(reference):
    own_table = mc.own_table(mc.simulate_records(), reference)

    def fall(basis):
        return np.log1p(-basis.q("female", AGES, 2050)) / np.log1p(-basis.q("female", AGES, 2020))

    assert fall(own_table) == pytest.approx(fall(reference))
    table = own_table.to_frame([2015, 2050]).query("sex == 'female' and age == 75")
    now, later = np.log(table["qx_upper_95"] / table["qx"]) / 1.96
    trend = np.log(reference.to_frame([2050]).query("sex == 'female' and age == 75").eval("qx_upper_95 / qx").item())
    assert later == pytest.approx(np.hypot(now, trend / 1.96), rel=0.02)
    risks = [
        mc.values(b, cohort=True, risk=True, paths=4000).set_index("sex").loc["male"] for b in (own_table, reference)
    ]
    widths = [np.log(risk["annuity_due_upper_95"] / risk["annuity_due_lower_95"]) for risk in risks]
    assert risks[0]["annuity_due"] > risks[1]["annuity_due"] and widths[0] > 0.7 * widths[1]


def test_with_few_deaths_it_falls_back_towards_the_reference(standard):
    lighter = standard.adjusted(0.5)
    ratios = [
        mc.own_table(mc.simulate_records(lives, lighter, seed=3), standard).q("male", 80) / standard.q("male", 80)
        for lives in (10, 200, 20_000)
    ]
    assert 1.1 > ratios[0] > 0.8 and ratios[0] > ratios[1] and ratios[2] == pytest.approx(0.5, abs=0.04)
    tiny = mc.own_table(mc.simulate_records(10, lighter, seed=3), standard)
    assert tiny.warnings[0].code == "few-portfolio-deaths" and not tiny.warnings[0].remedies
    makeham = tiny.methods().set_index("method").loc["makeham"]
    assert makeham["failure"] and np.isnan(makeham["deviance"])
    with pytest.raises(mc.ModelError, match="makeham"):
        mc.own_table(mc.simulate_records(10, lighter, seed=3), standard, method="makeham")


def test_with_few_deaths_another_method_is_offered_credibility(standard):
    (warning,) = FEW_PORTFOLIO_DEATHS.among(mc.own_table(mc.simulate_records(1000), standard, method="ratio").warnings)
    assert warning.concerns.populations == ("Portfolio (female)",)
    assert [remedy.changes for remedy in warning.remedies] == [{"portfolio.method": "credibility"}]


def test_a_caller_cannot_change_what_a_table_remembers(standard):
    rates = mc.own_table(mc.simulate_records(2000), standard)._rates
    for name in ("league", "backtest"):
        getattr(rates, name).pop("method")
        assert "method" in getattr(rates, name)


def test_factors_that_matter_give_a_table_for_each_group(standard):
    frames = [
        mc.simulate_records(8000, standard.adjusted(level), seed=n).to_frame() for n, level in enumerate((0.6, 1))
    ]
    records = mc.read_records(
        pd.concat([frames[0].assign(plan="a"), frames[1].assign(plan="b")]), keep=["plan", "staff"]
    )
    own_table = mc.own_table(records, standard, by="plan")
    ratios = [own_table.q("male", 80, population=plan) / standard.q("male", 80) for plan in "ab"]
    assert own_table.method == "glm" and ratios == pytest.approx([0.6, 1], rel=0.08)
    assert len(mc.own_table(records, standard, by="staff").to_frame()["population"].unique()) == 1


def test_by_amounts_the_large_pensions_count_for_more(standard):
    records = mc.simulate_records()
    ratios = mc.actual_to_expected(records, standard, by="sex").set_index("sex").loc["male"]
    for amounts, name in ((False, "ratio"), (True, "amount_ratio")):
        own_table = mc.own_table(records, standard, method="ratio", amounts=amounts)
        assert np.log1p(-own_table.q("male", 70)) / np.log1p(-standard.q("male", 70)) == pytest.approx(ratios[name])


@pytest.mark.slow
@pytest.mark.parametrize(("deaths", "repeats"), [(200, 4), (20_000, 2)])
def test_the_bands_cover_the_truth(reference, deaths, repeats):
    """So few portfolios leave about 3 points of chance; `python -m benchmarks portfolios` has hundreds."""
    cases = [(shape, 7000 + 10 * n + seed) for n, shape in enumerate(portfolios.SHAPES) for seed in range(repeats)]
    trials = pd.DataFrame([portfolios.trial(reference, shape, deaths, seed) for shape, seed in cases])
    assert (trials[["present", "future", "annuity"]].mean() >= 0.88).all()
    assert trials["error"].mean() < 2.5 / np.sqrt(deaths)


@pytest.mark.parametrize("model", ["auto", "lc-poisson"])
def test_the_backtest_never_sees_its_test_years(usa, model):
    def predicted(data, later_deaths):
        counts = exact_counts(0.01 * 1.1 ** (AGES - 65) * np.where(YEARS > 2016, later_deaths, 1)[:, None])
        return mc.own_table(counts, mc.forecast(model, data)).backtest().iloc[0]

    plain = predicted(usa, 1)
    shifted = usa.with_q(usa.q * np.where(usa.years > 2016, 0.97, 1)[:, None])
    changed = predicted(replace(shifted, m=np.where((usa.years > 2016)[:, None], shifted.m, usa.m)), 2)
    assert changed["predicted"] == pytest.approx(plain["predicted"], rel=1e-5)
    assert changed["actual"] == pytest.approx(2 * plain["actual"]) and plain["last_year_seen"] == 2016
    alone = mc.own_table(
        exact_counts(0.01 * 1.1 ** (AGES - 65)).select(years=(2010, 2016)),
        mc.forecast(model, usa.select(years=(1980, 2016))),
    )
    exposure = exact_counts(1.0).exposure[0, -3:]
    assert plain["predicted"] == pytest.approx(
        -(exposure * np.log1p(-alone.q("male", AGES, YEARS[-3:, None]))).sum(), rel=1e-4
    )


def test_a_table_that_would_have_missed_its_last_years_says_so(standard):
    force = -0.8 * np.log1p(-standard.q("male", AGES))
    assert mc.own_table(exact_counts(force), standard).warnings == []
    late_reports = exact_counts(force * np.where(YEARS > 2016, 0.9, 1)[:, None])
    (warning,) = mc.values(mc.own_table(late_reports, standard)).attrs["warnings"]
    assert warning.code == "own-table-missed" and "90%" in warning
    assert warning.concerns.years == (2017, 2018, 2019) and warning.concerns.populations == ("Portfolio (male)",)


@pytest.mark.parametrize("method", METHODS)
def test_a_table_is_whole_at_every_age(reference, method):
    table = mc.own_table(mc.simulate_records(1500), reference, method=method).to_frame([2020, 2080])
    assert table.groupby(["sex", "year"])["age"].agg(["min", "max"]).drop_duplicates().to_numpy().tolist() == [
        [50, 120]
    ]
    assert (table["qx_lower_95"] > 0).all() and (table["qx_lower_95"] <= table["qx"]).all()
    assert (table["qx"] <= table["qx_upper_95"]).all() and (table["qx_upper_95"] <= 1).all()


@pytest.mark.parametrize("mean", [0.2, 5, 4000])
def test_the_poisson_regression_agrees_with_reweighted_least_squares(mean):
    random = np.random.default_rng(1)
    design = np.column_stack([np.ones(200), random.integers(0, 2, 200), random.normal(size=200)])
    expected = mean * random.lognormal(size=200)
    deaths = random.poisson(expected * np.exp(design @ [-0.3, 0.5, 0.2]))
    glm = sm.GLM(deaths, design, sm.families.Poisson(), exposure=expected).fit(tol=1e-12)
    np.testing.assert_allclose(poisson_regression(Rows(design, deaths, expected)).coefficients, glm.params, rtol=1e-8)
