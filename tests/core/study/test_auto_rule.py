"""A Study records which rule 'auto' stood for, and an older one keeps its own."""

import json

import numpy as np
import pytest

import mortality_core as mc

SETTINGS = {"data": "usa", "selection": {"sex": "male", "ages": (60, 79), "years": (1990, 2019)}, "horizon": 5}


def as_first_released(study):
    document = json.loads(study.to_json())
    del document["auto_rule"], document["stress"]
    return json.dumps(document)


def test_a_new_study_runs_todays_rule_and_records_it():
    study = mc.Study.from_json(mc.Study(model="auto", **SETTINGS).to_json())
    results = study.run()
    assert json.loads(results.study.to_json())["auto_rule"] == 3
    np.testing.assert_array_equal(
        results.table("forecast/rates")["qx"], mc.forecast("auto", results.data, 5).to_frame()["qx"]
    )


def test_an_older_study_replays_with_the_first_rule_under_its_old_name():
    contest = {"models": ["auto"], "scheme": "fixed", "train": 25}
    study = mc.Study.from_json(as_first_released(mc.Study(model="auto", validation=contest, **SETTINGS)))
    results = mc.Study.from_json(study.to_json()).run()
    first = mc.forecast("auto-1", results.data, 5).to_frame()
    np.testing.assert_array_equal(results.table("forecast/rates")["qx"], first["qx"])
    league = results.table("validation/league").query("scale == 'q' and measure == 'mse'")
    assert league["model"].tolist() == ["auto"]
    assert league["value"].item() == mc.backtest("auto-1", results.data, mc.Fixed(25, 5)).scores("mse")["mse"][0]
    assert "'auto'" not in results.to_python()


@pytest.mark.parametrize(("models", "rule"), [(["cfm", "auto"], 1), (["cfm"], 3)])
def test_only_an_older_study_that_used_auto_keeps_the_first_rule(models, rule):
    assert mc.Study.from_json(as_first_released(mc.Study(model="cfm", validation={"models": models}))).auto_rule == rule


def test_a_study_of_release_1_1_replays_with_the_numbers_that_release_gave():
    stored = {"format": 1, "data": ["usa"], "model": "auto", "auto_rule": 2}
    stored |= {"selection": {"ages": [50, 99], "years": [1980, 2022]}}
    stored |= {"valuation": {"age": 65, "cohort": True, "paths": 500}}
    results = mc.Study.from_json(json.dumps(stored)).run()
    values = results.table("tables/values")[["life_expectancy", "annuity_due", "annuity_due_99_5"]]
    np.testing.assert_allclose(
        values, [[19.797698, 16.262164, 17.679853], [22.576063, 18.122314, 19.462008]], rtol=1e-6
    )
    assert "'auto-2'" in results.to_python()
    plain = mc.values(mc.forecast("converging", results.data), age=65, cohort=True)
    np.testing.assert_allclose(plain["life_expectancy"], [17.862661, 20.574375], rtol=1e-6)


@pytest.mark.parametrize("model", ["auto", "cbd"])
def test_in_an_older_studys_record_auto_is_its_own_rule_and_no_other(model):
    def record(model, rule):
        table = mc.Study(model=model, auto_rule=rule, summary=True, **SETTINGS).run().table("summary/record")
        return table[table["model"].str.startswith("auto")].set_index("model")["forecast"]

    named = record("auto-2", 3)
    np.testing.assert_allclose(record(model, 2), named["auto-2"])
    assert not np.allclose(named["auto"], named["auto-2"])


def test_a_study_of_release_1_1_replays_its_record_on_spain(spain):
    study = mc.Study(data="spain", selection={"sex": "female"}, model="auto", auto_rule=2, summary=True)
    record = study.run().table("summary/record").query("model == 'auto' and origin == 2000")
    np.testing.assert_allclose(record["forecast"], [8.071513, 21.412228], rtol=1e-6)
