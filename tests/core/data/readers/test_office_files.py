"""Known data in the offices' layouts and in unknown words are read rightly, or asked about with the right proposal."""

import numpy as np
import pytest

from tests.support.office_files import DIMENSIONS, KINDS, office_files
from tests.support.reading import accepting


def assert_read_rightly(written):
    data, asked = accepting(*written.files)
    assert "unusual" not in asked, written.about
    truth = written.truth[written.truth["age"] < written.truth["age"].max()]
    # Totals that head a level are populations too.
    found = data.to_frame().query("sex != 'total' and population != 'Total'").rename(columns={"population": "place"})
    if truth["place"].nunique() == found["place"].nunique() == 1:
        found["place"] = truth["place"].iloc[0]
    both = truth.merge(found, on=DIMENSIONS, suffixes=("", " found"), validate="1:1")
    assert len(both) == len(truth) and len(found) == len(written.truth), f"{written.about}: {data.populations}"
    if "deaths" in written.measures:
        counts = both[["deaths found", "exposure found"]]
        np.testing.assert_allclose(counts, both[["deaths", "exposure"]], rtol=1e-6, err_msg=written.about)
    else:
        np.testing.assert_allclose(both["qx"], both["q"], rtol=1e-3, err_msg=written.about)


@pytest.mark.parametrize("seed", [*range(3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 15))])
@pytest.mark.parametrize("kind", KINDS)
def test_the_same_data_or_a_question(kind, seed):
    assert_read_rightly(office_files(kind, seed))
