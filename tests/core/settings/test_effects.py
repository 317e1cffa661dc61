"""Every setting either changes the result, or says that it has no effect."""

import numpy as np
import pytest

import mortality_core as mc
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.settings.valuation import Valuation
from mortality_core.study.document import splitter_of
from tests.support.marks import slow_except
from tests.support.tables import is_called_idle

# Each setting's trials: its value, and the settings that it is tried beside.
TRIALS = {
    "weights": [("none", {}), ("deaths", {})],
    "link": [("log", {}), ("logit", {})],
    "clip_cohorts": [(2, {})],
    "exclude_years": [([2005], {}), ([1950], {})],
    "year_weights": [({2019: 0.25}, {}), ({2005: 0.5}, {}), ({1950: 0.5}, {})],
    "reference": [("Population 2", {})],
    "pooling": [("alone", {})],
    "excess_half_life": [(3, {}), (3, {"excess_stays": 1})],
    "excess_stays": [(0.5, {})],
    "clusters": [(3, {})],
    "quantile": [(0.7, {})],
    "refit_k": [(True, {})],
    "extra_term": [(True, {})],
    "graduate": [(True, {})],
    "sensitivity": [(1, {}), (1, {"graduate": True})],
    "kt": [("rw-drift", {}), ("coherent", {})],
    "order": [((0, 2, 1), {"kt": "arima", "order": (1, 1, 0)})],
    "drift": [(False, {}), (False, {"kt": "arima", "order": (0, 2, 0)})],
    "reversion": [("least-squares", {})],
    "long_term_rate": [(0.03, {})],
    "convergence_years": [(2, {})],
    "taper": [((60, 70), {})],
    "criterion": [("bic", {})],
    "max_p": [(0, {})],
    "max_q": [(0, {})],
    "d": [(2, {}), (2, {"kt": "auto-arima", "d": 0})],
    "jump_off": [("fitted", {}), ("observed", {}), ("mean:3", {})],
    "look_back": [(8, {}), (40, {})],
    "trend_exclude": [([2000], {})],
    "index_error": [(False, {})],
    "drift_error": [(False, {}), (False, {"index_error": False}), (False, {"drift": False})],
    "parameter_error": [(False, {})],
    "bootstrap": [(3, {}), (3, {"parameter_error": False})],
    "seed": [(1, {})],
}
TERMS = {
    "age": 70,
    "year": 2030,
    "cohort": True,
    "interest": 0.03,
    "term": 5,
    "deferred": 5,
    "closure": "kannisto",
    "paths": 300,
}
MODELS = "additive acfm lc-svd lc-lognormal lc-median p-division m-one li-lee-svd li-lee-two-stage cbd m7 plat no-change auto cfm+m-simple"  # noqa: E501


def outcome(model, data, settings):
    forecast = mc.forecast(model, data, 3, **settings)
    return np.append(forecast.to_frame().iloc[:, 4:], next(forecast.simulate(3))[2]), forecast.notes


def test_every_setting_has_a_trial():
    assert set(TRIALS) == {*FitOptions.model_fields, *ForecastOptions.model_fields}, "add a value to TRIALS"
    assert set(TERMS) == set(Valuation.model_fields), "add a value to TERMS"


@pytest.mark.parametrize(
    ("model", "count"),
    slow_except(
        ("li-lee-svd", 1), [*((model, 4) for model in MODELS.split()), ("acfm", 1), ("li-lee-svd", 1), ("auto-1", 1)]
    ),
)
def test_a_setting_changes_the_forecast_or_says_that_it_does_not(small, model, count):
    data, plain, wrong = small.take(range(count), ages=slice(8)), {}, []
    for name, trials in TRIALS.items():
        for value, beside in trials:
            if str(beside) not in plain:
                plain[str(beside)] = outcome(model, data, beside)[0]
            numbers, notes = outcome(model, data, beside | {name: value})
            if np.array_equal(numbers, plain[str(beside)]) != is_called_idle(notes, name):
                wrong.append((name, value, beside))
    assert wrong == []


@pytest.mark.parametrize("name", TERMS)
def test_every_term_changes_the_values(small, name):
    forecast, terms = mc.forecast("cfm", small), {"risk": True, "paths": 200}
    assert not mc.values(forecast, **terms).equals(mc.values(forecast, **terms | {name: TERMS[name]}))
    assert is_called_idle(mc.values(forecast, **{name: TERMS[name]}).attrs["notes"], name) == (name == "paths")


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["expanding", "to-end", "blocked", "repeated"])
def test_a_scheme_names_the_settings_that_it_does_not_use(small, scheme):
    changed = {"train": 15, "horizon": 3, "blocks": 3, "repeats": 2, "train_share": 0.8}
    notes = mc.Study(validation={"models": "cfm", "scheme": scheme} | changed).run(small).notes
    plain = splitter_of(mc.Study(validation={"scheme": scheme}), small)
    for name, value in changed.items():
        other = splitter_of(mc.Study(validation={"scheme": scheme, name: value}), small)
        assert is_called_idle(notes, name) == (other == plain)


def test_fits_contests_and_comparisons_name_idle_settings_too(small):
    assert is_called_idle(mc.fit("cfm", small, quantile=0.7).notes, "quantile")
    assert is_called_idle(mc.compare(["cfm", "cae"], small, quantile=0.7).attrs["notes"], "quantile")
    for models, idle in ((["cfm", "cae"], True), (["cfm", "lc-median"], False)):
        assert is_called_idle(mc.backtest(models, small, mc.Fixed(15, 5), quantile=0.7).notes, "quantile") == idle
