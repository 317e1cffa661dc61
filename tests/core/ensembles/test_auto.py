"""What `auto` leaves out, and what it says."""

import re

import numpy as np

import mortality_core as mc
from tests.support.arrays import rates
from tests.support.shared import hmd
from tests.support.tables import with_counts


def test_a_shock_year_is_found_and_can_be_left_out(small):
    shocked = with_counts(small, small.deaths * np.where(small.years == 2019, 1.3, 1)[:, None])
    before = mc.forecast("cfm", small.select(years=(2000, 2018)), 6)
    np.testing.assert_allclose(
        rates(mc.forecast("cfm", shocked, 5, exclude_years=[2019])), rates(before)[:, 1:], rtol=1e-6
    )
    assert "leaves out 2019" in mc.forecast("auto", shocked).explanation
    assert "leaves out" not in mc.forecast("auto", small).explanation
    assert any("Mortality in 2019 is" in note for note in mc.Study(model="cfm").run(shocked).notes)


def test_a_blend_says_each_thing_once():
    notes = mc.forecast("auto-1", hmd("ISL").select(sex="male", years=(1970, 2019))).notes
    openings = [re.split(r"[\d(]", note)[0] for note in notes]
    assert len(set(openings)) == len(openings) > 3
