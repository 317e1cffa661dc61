"""Models that users declare."""

import pytest

import mortality_core as mc
from tests.support.findings import the


def test_a_users_own_model_works_everywhere(small):
    tilted = mc.Model("tilted", "a[x,i] + B[x] K[t] + centred[x] s[t,i]", "poisson", process="coherent")
    fit = mc.fit(tilted, small)
    assert fit.criteria()["deviance"] < mc.fit("cfm", small, link="log").criteria()["deviance"]
    assert set(fit.parameters()["parameter"]) == {"a", "B", "K", "s"}
    assert mc.values(fit.forecast(5), risk=True, paths=200).notna().all().all()
    assert mc.backtest([tilted, "cfm"], small, mc.Expanding(10, 5)).league()["rank"].notna().all()


@pytest.mark.parametrize("predictor", ["a[x] + b[y]", "a[x] + a[t]", "a[x] b[x]", "import os"])
def test_a_bad_declaration_is_refused(predictor):
    with pytest.raises(mc.ModelError):
        mc.Model("bad", predictor)


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"process": "rwd"}, "process 'rwd'"),
        ({"normalisation": "frist"}, "'frist'.*'first'"),
        ({"estimator": "sdv"}, "'sdv'.*'svd'"),
        ({"rotation": "ortogonal"}, "'ortogonal'.*'orthogonal'"),
        ({"estimator": "sums"}, "likelihood='least-squares'"),
        ({"estimator": "svd", "likelihood": "binomial"}, "likelihood='least-squares'"),
        (
            {"estimator": "svd", "likelihood": "least-squares", "extra_term": "g[t-x]"},
            r"'svd'.*a\[x\] \+ b\[x\] k\[t\]",
        ),
        ({"estimator": "two-stage"}, r"'two-stage'.*B\[x\] K\[t\]"),
        ({"jump_off": "last"}, "mean:N"),
        ({"cohort_order": (1, 1)}, "cohort_order"),
        ({"starts": 0}, r"starts.*\b0\b"),
        ({"alone": "a[y]"}, r"a\[y\]"),
    ],
)
def test_a_declaration_is_checked(settings, named):
    with pytest.raises(mc.ModelError, match=named):
        mc.Model("mine", "a[x] + b[x] k[t]", **settings)


def test_a_declared_estimator_gives_the_datas_rates_and_idle_keywords_are_named(small):
    fit = mc.fit(mc.Model("mine", "a[x] + b[x] k[t]", "least-squares", estimator="sums", rotation="common"), small)
    assert fit.to_frame()["qx"].mean() == pytest.approx(small.q.mean(), rel=0.01)
    assert the("idle-setting", fit.notes).concerns.settings == ("rotation",)


def test_a_model_without_a_jump_off_starts_from_its_fitted_rates(small):
    unset, usual = (mc.Model("own", "a[x] + b[x] k[t]", **keywords) for keywords in ({"jump_off": None}, {}))
    assert mc.forecast(unset, small).to_frame().equals(mc.forecast(usual, small).to_frame())
