"""Known data in random layouts, languages, scales and encodings give the same data or a question, never other data."""

import numpy as np
import pytest

import mortality_core as mc
from tests.support.random_files import random_file


def answered_truly(written):
    """Return the data and the questions. Proposals are accepted, but only the writer knows a lone q from a lone m."""
    answers = {}
    while True:
        try:
            return mc.read(written.file, **answers), list(answers)
        except mc.NeedsAnswer as asked:
            assert asked.option != "unusual" and answers.get(asked.option) != asked.proposal, (
                f"{written.about}: {asked}"
            )
            is_lone_rate = (
                asked.option == "measure" and asked.proposal in ("q", "m") and written.measures in (["q"], ["m"])
            )
            answers[asked.option] = written.measures[0] if is_lone_rate else asked.proposal


def assert_same(data, written):
    truth, found = written.truth, data.to_frame()
    assert data.shape == (len(truth.groupby(["place", "sex"])), truth["year"].nunique(), truth["age"].nunique()), (
        written.about
    )
    places = truth["place"].unique()
    found["place"] = [
        next((p for p in places if p in name), places[0] if len(places) == 1 else name) for name in found["population"]
    ]
    both = truth.merge(found, on=["place", "sex", "year", "age"], suffixes=("", " found"), validate="1:1")
    both = both[both["age"] < truth["age"].max()]
    assert len(both) == (truth["age"] < truth["age"].max()).sum(), written.about
    if "deaths" in written.measures and data.deaths is not None:
        np.testing.assert_array_equal(
            both[["deaths found", "exposure found"]], both[["deaths", "exposure"]], written.about
        )
    else:
        np.testing.assert_allclose(both["qx"], both["q"], rtol=1e-3, err_msg=written.about)


@pytest.mark.parametrize("seed", [*range(40), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(40, 400))])
def test_the_same_data_or_a_question(seed):
    written = random_file(seed)
    assert_same(answered_truly(written)[0], written)
