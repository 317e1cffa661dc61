"""Missed faults and false alarms, over whole countries."""

import numpy as np
import pytest

import mortality_core as mc
from benchmarks import sweep
from mortality_core.data.world import COUNTRIES

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("country", ["ISL", "HUN", "USA"])
def test_no_model_is_wrong_in_silence_on_a_whole_file(world, country):
    data = world.select(populations=country, sex="male")
    found = {model: sweep.outcome(model, data) for model in ["auto", *mc.catalogue()]}
    assert {model: outcome.silent for model, outcome in found.items() if outcome.silent} == {}
    assert any(outcome.faults for outcome in found.values())


@pytest.mark.parametrize(("model", "sex"), [("auto", "male"), ("lc-poisson", "female"), ("lc-poisson", "male")])
def test_sound_work_is_silent_in_nine_cases_of_ten(world, model, sex):
    said = [sweep.alarms(model, sweep.sound_data(country, sex)) for country in COUNTRIES]
    assert np.mean([bool(texts) for texts in said]) <= 0.1, said
