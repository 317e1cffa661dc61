"""The loop over folds and models."""

import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mortality_core as mc
from mortality_core._util.findings import COMPARE_MODELS, FindingKind, Severity
from mortality_core._util.messages import Piece, model_name
from mortality_core.ensembles.forecasters import get_forecaster
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.validation.folds import Prediction, Settings, run_folds
from mortality_core.validation.scoring import Scorer
from tests.support.findings import numbers_in, the
from tests.support.marks import slow_except
from tests.support.tables import with_counts


@pytest.mark.parametrize(
    ("model", "options"),
    slow_except(
        ("weighted:cfm+cbd", {}),
        [
            ("acfm", {"kt": "auto-arima"}),
            ("auto", {}),
            ("weighted:cfm+cbd", {}),
            ("p-division", {}),
            ("lc-svd", {"graduate": True, "jump_off": "mean:3"}),
            ("m-one", {}),
            ("rh", {}),
        ],
    ),
)
@settings(max_examples=4)
@given(seed=st.integers(0, 1000), scheme=st.sampled_from([mc.Expanding(14, 4), mc.Rolling(12, 5), mc.Repeated(1)]))
def test_a_fold_never_sees_its_test_years(small, model, options, seed, scheme):
    if model == "m-one" and scheme.interpolates:
        scheme = mc.ToEnd(18)
    unseen = ~np.isin(small.years, scheme.split(small.years)[0].train)[:, None]
    factors = np.where(unseen, np.random.default_rng(seed).uniform(0.3, 3, (2, *small.shape)), 1)
    changed = with_counts(small, small.deaths * factors[0], small.exposure * factors[1])
    before, after = (
        mc.backtest(model, data, scheme, **options).predictions(model).query("fold == 1")
        for data in (with_counts(small), changed)
    )
    assert not before["qx_observed"].equals(after["qx_observed"])
    np.testing.assert_array_equal(before["qx"], after["qx"])


@pytest.mark.slow
@pytest.mark.parametrize("first_year", [2006, 2010])
def test_a_population_that_starts_late_sits_out_the_early_folds(small, first_year):
    deaths = small.deaths.copy()
    deaths[1, small.years < first_year] = np.nan
    data, models = with_counts(small, deaths), ["cfm", "lc-lognormal", "p-common", "auto", "no-change"]
    clusters = dict(zip(small.labels, "abab", strict=True))
    result = mc.backtest(models, data, mc.Expanding(8, 6), clusters=clusters)
    assert result.league()["rank"].notna().all()
    sits_out = the("sits-out", result.warnings)
    assert sits_out.concerns.populations == ("Population 2",) and numbers_in(sits_out) == {"1", "2", "3"}

    del clusters["Population 2"]
    without = mc.backtest(models, data.take([0, 2, 3]), mc.Expanding(8, 6), clusters=clusters)
    for scale in ("q", "log-m"):
        found, expected = (r.scores(by="fold", scale=scale).query("fold == 1") for r in (result, without))
        pd.testing.assert_frame_equal(found, expected, rtol=1e-9)
    assert result.predictions("cfm").query("population == 'Population 2' and fold == 2")["qx"].notna().all()


def test_a_model_that_fails_on_a_fold_is_reported_and_not_ranked(small):
    result = mc.backtest(["m-double", "additive", "no-change"], small, mc.Expanding(3, 2))
    league = result.league().set_index("model")
    assert the("failed-on-a-fold", result.warnings).concerns.models == ("m-double",)
    assert {"1", "9"} <= numbers_in(league.loc["m-double", "status"]) and pd.isna(league.loc["m-double", "rank"])
    assert league["rank"].dropna().tolist() == [1, 2]
    assert result.scores("mse", "fold").query("model == 'm-double'")["mse"].count() == 8
    assert league["fold_wins"].sum() == pytest.approx(1)


def test_the_scorer_lists_the_folds_that_failed(small):
    folds = mc.Expanding(3, 9).split(small.years)
    forecasters = [get_forecaster("m-double"), get_forecaster("additive")]
    scorer = Scorer(small, folds, run_folds(forecasters, small, folds, Settings(FitOptions(), ForecastOptions())))
    assert scorer.failed_folds("m-double") == [1]
    assert scorer.failed_folds("additive") == []
    assert scorer.status("m-double") and not scorer.status("additive")


def test_a_predictions_findings_survive_the_trip_from_a_worker():
    kind = FindingKind("made-up", Severity.GRAVE, "Fit", "It is made up for this test.")
    sent = kind.found(model_name("rh"), " went wrong.", models=["rh"], remedies=[COMPARE_MODELS])
    (received,) = pickle.loads(pickle.dumps(Prediction(warnings=(sent,)))).warnings
    assert (received.code, received.severity) == (kind.code, kind.severity)
    assert (received.concerns.models, received.remedies) == (("rh",), (COMPARE_MODELS,))
    assert received.pieces[0] == Piece("rh", "model")


@pytest.mark.slow
def test_any_executor_gives_the_same_numbers(small):
    arguments, seen = (["acfm", "auto"], small, mc.Expanding(12, 4)), []
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        spread = mc.backtest(*arguments, bootstrap=4, executor=pool, progress=lambda *state: seen.append(state))
    pd.testing.assert_frame_equal(spread.scores(), mc.backtest(*arguments, bootstrap=4).scores(), check_exact=True)
    assert seen == [("Backtest", done, 4) for done in (1, 2, 3, 4)]
