"""A Study, checked and run again."""

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from tests.support.tables import HOSTILE, with_counts


def test_other_data_are_noticed_by_the_fingerprint(results):
    with pytest.raises(mc.DataError, match="fingerprint"):
        results.study.run(mc.simulate_data(HOSTILE, seed=1).data)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("{", "JSON"),
        ('{"modle": "cfm"}', "'modle'.*'model'"),
        ('{"fit": {"weights": "x"}}', "fit.weights"),
        ('{"format": 3}', "format"),
    ],
)
def test_a_bad_study_names_its_fault(text, named):
    with pytest.raises(mc.MortalityError, match=named):
        mc.Study.from_json(text)


def test_a_finished_study_can_be_run_on_another_selection():
    done = mc.Study(data="usa", model="lc-svd", horizon=1).run().study
    women = done.but(selection={"sex": "female"}).run()
    assert [p.sex for p in women.data.populations] == ["female"]
    assert [p.sex for p in women.study.but(selection={"sex": "male"}).run().data.populations] == ["male"]
    edited = mc.Study.of(done.model_dump() | {"selection": {"years": [1970, 2000]}})
    with pytest.raises(mc.DataError, match="fingerprint"):
        edited.run()


def test_a_study_run_on_own_data_never_turns_to_a_built_in_set(small):
    study = mc.Study(data="usa", horizon=1).run(small).study.but(selection={"ages": (60, 70)})
    with pytest.raises(mc.DataError, match="data.zip"):
        study.run()
    assert study.run(small).data.shape == (4, 20, 11)


def test_exported_data_run_again_without_the_populations_that_were_empty(small):
    deaths = small.deaths.copy()
    deaths[1, 10:] = np.nan
    selection = {"populations": ["Population 1", "Population 2"], "years": (2010, 2019)}
    first = mc.Study(selection=selection, horizon=1).run(with_counts(small, deaths))
    pd.testing.assert_frame_equal(first.study.run(first.data).table("fit/rates"), first.table("fit/rates"))
