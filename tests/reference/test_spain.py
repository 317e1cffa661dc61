"""The fits, the validation table and Table 2 of the Spanish regions, against R."""

import json

import numpy as np
import pytest

import mortality_core as mc
from tests.support.shared import shared


@pytest.mark.parametrize(
    ("model", "weights", "deviance"),
    [
        ("multiplicative", "lx", 387870.43),
        ("additive", "lx", 318327.48),
        ("cfm", "lx", 251659.42),
        ("joint-k", "lx", 217103.60),
        ("cfm", "none", 4.5578184),
        ("joint-k", "none", 3.8407487),
    ],
)
def test_deviance(males, model, weights, deviance):
    fit = mc.fit(model, males, weights=weights)
    assert fit.converged
    assert fit.criteria()["deviance"] == pytest.approx(deviance, rel=1e-5)


@pytest.mark.parametrize("model", ["multiplicative", "additive", "cfm", "joint-k"])
def test_parameters(males, model):
    expected = json.loads(shared("reference/spain-male-parameters.json").read_text())[model]
    found = mc.fit(model, males, weights=expected.pop("weights")).parameters()
    for name, values in expected.items():
        ours = found.loc[found["parameter"].str.lower() == name.lower(), "value"]
        np.testing.assert_allclose(ours, np.ravel(values), rtol=1e-5, atol=2e-5)


def test_acfm_is_finite_where_r_gives_a_rate_of_zero(males):
    fit = mc.fit("acfm", males)
    q = fit.to_frame()["qx"].to_numpy().reshape(males.shape)
    assert fit.converged
    assert fit.criteria()["deviance"] <= 182840 * 1.005
    assert q.min() > 1e-7 and q.max() < 1
    observed, fitted = males.q[0], q[0]
    deviances = (
        2
        * males.lx[0]
        * (observed * np.log(observed / fitted) + (1 - observed) * np.log((1 - observed) / (1 - fitted)))
    )
    assert deviances.sum() == pytest.approx(2407.9, abs=0.05)


def test_freeing_the_first_k_gives_another_model(males):
    free = mc.Model("free", "a[x] + b[x] k[t] I[i]", "binomial")
    # gnm reaches this from random starts too; the 341,530 that is sometimes quoted is not the optimum.
    assert mc.fit(free, males).criteria()["deviance"] == pytest.approx(338196.5, rel=1e-5)


@pytest.mark.parametrize(
    ("scheme", "weights", "folds", "expected"),
    [
        (
            mc.Expanding(8, 5),
            "lx",
            5,
            {"multiplicative": 1.582580e-4, "additive": 1.395429e-4, "cfm": 1.234204e-4, "joint-k": 1.305695e-4},
        ),
        (mc.Expanding(8, 5), "none", 5, {"cfm": 1.273009e-4, "joint-k": 1.287496e-4}),
        (mc.Rolling(8, 5), "lx", 5, {"multiplicative": 1.684744e-4, "additive": 1.375685e-4}),
        (mc.Sliding(8, 5), "lx", 18, {"multiplicative": 1.425194e-4, "additive": 1.025938e-4}),
        (mc.Fixed(25, 5), "lx", 1, {"multiplicative": 1.923740e-4, "additive": 1.744375e-4}),
    ],
)
def test_validation_table(males, scheme, weights, folds, expected):
    result = mc.backtest(list(expected), males, scheme, weights=weights, kt="rw-drift")
    assert len(result.folds) == folds
    np.testing.assert_allclose(result.scores("mse")["mse"], list(expected.values()), rtol=1e-5)


def table_2(spain, sex, model):
    scheme = mc.Expanding(8, 5) if sex == "male" else mc.Expanding(10, 1)
    weights = "none" if model in ("cfm", "joint-k") else "lx"
    return mc.backtest(model, spain.select(sex=sex), scheme, kt="auto-arima", weights=weights, bands=False)


@pytest.mark.parametrize(
    ("sex", "model", "r"),
    [
        ("male", "multiplicative", 160.76),
        ("male", "additive", 142.06),
        ("male", "cfm", 137.13),
        ("male", "joint-k", 132.46),
        ("male", "acfm", 123.88),
        ("female", "additive", 64.23),
        ("female", "cfm", 60.71),
        ("female", "joint-k", 62.31),
        ("female", "acfm", 59.49),
    ],
)
def test_table_2(spain, sex, model, r):
    mse = table_2(spain, sex, model).scores("mse")["mse"][0]
    assert mse * 1e6 == pytest.approx(r, rel=0.06 if model == "acfm" else 0.03)


def test_table_2_females_multiplicative_differs_by_one_fold_on_which_r_stops_at_a_local_optimum(spain):
    """From CvmortalityMult's start, gnm ends the fold that trains to 2006 at deviance 346,707.9, and its forecast has
    an MSE of 195.0092e-6. From a good start gnm reaches 183,595.6, and the whole row 81.46 (benchmarks/baseline.R)."""
    fit = mc.fit("multiplicative", spain.select(sex="female", years=(1991, 2006)))
    assert fit.criteria()["deviance"] == pytest.approx(183595.6, rel=1e-5)
    folds = table_2(spain, "female", "multiplicative").scores("mse", by="fold")["mse"].to_numpy() * 1e6
    assert folds.mean() == pytest.approx(81.46, rel=1e-3)
    assert np.mean([*folds[:6], 195.0092, *folds[7:]]) == pytest.approx(88.90, rel=1e-3)


@pytest.mark.parametrize(
    ("sex", "scheme", "aim"), [("male", mc.Expanding(8, 5), 120), ("female", mc.Expanding(10, 1), 59)]
)
def test_auto_beats_the_best_single_models_of_table_2(spain, sex, scheme, aim):
    assert mc.backtest("auto", spain.select(sex=sex), scheme, bands=False).scores("mse")["mse"][0] <= aim * 1e-6


@pytest.mark.parametrize("sex", ["male", "female"])
def test_auto_covers_the_observed_rates(spain, sex):
    result = mc.backtest("auto", spain.select(sex=sex, years=(1991, 2019)), mc.Expanding(8, 5))
    assert 0.90 <= result.scores("coverage_95")["coverage_95"][0] <= 0.98
