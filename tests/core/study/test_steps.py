"""Each of a Study's steps is computed once, and a remembered result is the one that would have been computed."""

import gc
import pickle
import weakref
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.ensembles.forecasters import get_forecaster
from mortality_core.experience.own_table import OwnRates
from mortality_core.forecasting import single
from mortality_core.pensions.sample import simulate_policies
from mortality_core.settings.fit import FitOptions
from mortality_core.study import steps
from mortality_core.study.inputs import Inputs, load_inputs
from mortality_core.study.remembering import MEMORY, remembering
from mortality_core.study.study_run import run_study
from mortality_core.trend import model as trend_model

TERMS = {"age": 65, "cohort": True, "paths": 200}
EVERY_PART = {
    "summary": True,
    "valuation": TERMS,
    "validation": {"models": ["auto", "cbd"], "scheme": "fixed", "value_dates": 1},
    "records": "sample",
    "pension": {},
    "book": "sample",
    "pricing": {"date": "2024-12-31", "paths": 200},
}


@pytest.fixture(scope="module")
def usa():
    return mc.load("usa").select(ages=(55, 95), years=(1995, 2022))


@pytest.fixture
def calls(monkeypatch):
    """Start with an empty memory, and count each fit by its inputs, and each own table by its cells."""
    counts = Counter()

    def count(owner, name, key_of):
        original = getattr(owner, name)

        def counted(*arguments):
            counts[key_of(*arguments)] += 1
            return original(*arguments)

        monkeypatch.setattr(owner, name, counted)

    count(trend_model, "fit_trend", lambda data, fit, method: ("fit", method, data.fingerprint, repr(fit)))
    count(single, "fit_model", lambda model, data, fit: ("fit", model.name, data.fingerprint, repr(fit)))
    count(OwnRates, "__init__", lambda table, expected, settings: ("own table", len(expected.frame)))
    count(steps, "expected_on", lambda *arguments: ("expected",))
    count(steps, "ratio_surface", lambda *arguments: ("surface",))
    MEMORY.forget()
    return counts


def total(calls, kind):
    return sum(count for key, count in calls.items() if key[0] == kind)


def assert_same(first, second):
    assert (first.table_names, first.notes, first.errors) == (second.table_names, second.notes, second.errors)
    for name in first.table_names:
        pd.testing.assert_frame_equal(first.table(name), second.table(name), check_exact=True, obj=name)


@pytest.mark.slow
def test_a_study_with_every_part_makes_each_step_once_and_other_terms_make_none(usa, calls):
    study = mc.Study(model="auto", **EVERY_PART)
    first = study.run(usa)
    assert not first.errors and len(first._run.parts) == 8
    assert set(calls.values()) == {1}
    assert sum(key[0] == "fit" and key[2] == usa.fingerprint and key[1] != "cbd" for key in calls) == 3, (
        "as chosen, with the pandemic left out, and with it left in"
    )
    assert total(calls, "own table") == 2, "the table itself, and that of its backtest"

    calls.clear()
    other_terms = study.but(valuation=TERMS | {"interest": 0.04, "age": 56, "term": 20})
    remembered = other_terms.run(usa)
    assert not calls
    assert remembered.table("book/total")["value"].item() < first.table("book/total")["value"].item()
    # The younger life has taken the bases further ahead, which must leave the first Study's paths as they were.
    assert_same(study.run(usa), first)
    MEMORY.forget()
    assert_same(other_terms.run(usa), remembered)


@pytest.mark.parametrize("model", ["lc-svd", "no-change", "converging", "auto", "auto-2", "cbd+lc-svd"])
def test_the_fit_the_forecast_and_the_tables_share_one_fit(small, calls, model):
    study = mc.Study(model=model, valuation=TERMS)
    study.run(small)
    study.but(horizon=5, forecast={"seed": 1}).run(small)
    assert total(calls, "fit") == len(model.split("+"))


@pytest.mark.parametrize(
    "change",
    [{"name": "other"}, {"simulated": False}, {"given": "rates"}, {"notes": ("A note.",)}],
    ids=lambda change: next(iter(change)),
)
def test_data_that_differ_beyond_their_fingerprint_are_other_inputs(small, calls, change):
    other = replace(small, **change)
    assert other.fingerprint == small.fingerprint
    study = mc.Study(model="lc-svd", horizon=1)
    for data in (small, other, replace(other)):
        study.run(data)
    assert total(calls, "fit") == 2


@pytest.mark.parametrize("change", [{"fit": {"exclude_years": [2010]}}, {"selection": {"ages": (60, 75)}}], ids=str)
def test_other_settings_of_a_fit_are_other_inputs(small, calls, change):
    study = mc.Study(model="lc-svd", horizon=1)
    first, second = study.run(small), study.but(**change).run(small)
    assert total(calls, "fit") == 2
    assert first.table("forecast/rates")["qx"][0] != second.table("forecast/rates")["qx"][0]


def test_an_own_table_follows_its_basis_and_its_settings(small, calls):
    study = mc.Study(records="sample", standard="gompertz:0.00003,1.1", portfolio={"method": "ratio"})
    inputs = load_inputs(study)

    def own_table(**changes):
        changed = study.but(**changes)
        return steps.Steps(changed, small, load_inputs(changed, given=Inputs(inputs.cells))).own_table()

    first = own_table()
    calls.clear()
    assert own_table(model="cbd", valuation=TERMS).q(0, 70, 2020) == first.q(0, 70, 2020)
    assert not calls
    assert own_table(portfolio={"method": "credibility"}).method == "credibility"
    assert total(calls, "expected") == 0
    own_table(portfolio={"method": "ratio", "multiplier": 0.9})
    # This law's name is the first one's, since a name has six digits.
    assert own_table(standard="gompertz:0.00003,1.1000001").name == first.name
    assert total(calls, "expected") == 2


def test_a_users_model_is_not_taken_for_the_catalogues_of_that_name(small, calls):
    models = ["lc-poisson", mc.Model("lc-poisson", "a[x,i] + k[t,i]")]
    built_in, users = (remembering(get_forecaster(model)).estimate(small, FitOptions()) for model in models)
    assert users.n_parameters < built_in.n_parameters


def test_the_verbs_always_compute(small, calls):
    mc.Study(model="lc-svd").run(small)
    mc.fit("lc-svd", small)
    mc.forecast("lc-svd", small, 20)
    assert total(calls, "fit") == 3


@pytest.mark.parametrize("model", ["auto", "auto-1", "auto-2", "no-change", "weighted:cbd+converging"])
def test_a_worker_gets_the_plain_forecaster(model):
    plain = get_forecaster(model)
    assert remembering(plain) != plain
    assert pickle.loads(pickle.dumps(remembering(plain))) == plain


@pytest.mark.slow
def test_a_study_gives_the_same_on_a_pool_of_processes(small, calls):
    study = mc.Study(validation={"models": ["auto", "cfm"], "scheme": "fixed", "value_dates": 1})
    here = study.run(small)
    MEMORY.forget()
    stages = set()
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert_same(study.run(small, executor=pool, progress=lambda stage, *_: stages.add(stage)), here)
    assert len(stages) == 3, "the backtest, the criteria and the backtest of values"


def test_a_user_who_changes_results_changes_no_later_ones(small, calls):
    study = mc.Study(valuation=TERMS, validation={"models": ["cfm", "no-change"], "scheme": "fixed"})
    spoiled = study.run(small)
    expected = pickle.loads(pickle.dumps(spoiled))
    for part in spoiled._run.parts.values():
        part.facts.notes.append("Spoiled.")
        for table in part.tables.values():
            table.loc[:, table.select_dtypes("float").columns] = 0.0
    assert_same(study.run(small), expected)


def test_no_policy_outlives_the_run(usa, calls):
    study = mc.Study(model="cbd", book="book.csv", pricing={"date": "2025-12-31", "paths": 200})
    book = simulate_policies(50, seed=1)
    watched = [weakref.ref(book), weakref.ref(book.rows)]
    assert run_study(study, usa, Inputs(book=book)).has("book")
    del book
    gc.collect()
    assert MEMORY.results() and [reference() for reference in watched] == [None, None]


def test_the_memory_stays_within_its_bound_and_the_numbers_stay_the_same(small, calls, monkeypatch):
    study = mc.Study(model="lc-svd", valuation=TERMS)
    first = study.run(small)
    monkeypatch.setattr(MEMORY, "most_bytes", int(1.5 * MEMORY.bytes_held))
    for year in (2005, 2006):
        study.but(fit={"exclude_years": [year]}).run(small)
        assert 0 < MEMORY.bytes_held <= MEMORY.most_bytes
    assert_same(study.run(small), first)
    assert total(calls, "fit") == 4


def test_threads_that_run_one_study_share_its_fit(small, calls):
    study = mc.Study(model="lc-svd", valuation=TERMS)
    with ThreadPoolExecutor(3) as pool:
        first, *others = pool.map(lambda _: study.run(small), range(3))
    assert total(calls, "fit") == 1
    for other in others:
        assert_same(first, other)
