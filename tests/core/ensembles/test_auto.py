"""What the old rules of `auto` leave out, and what they say."""

import re

import numpy as np
import pytest

import mortality_core as mc
from tests.support.arrays import rates
from tests.support.shared import hmd
from tests.support.tables import shocked, with_counts


def test_a_shock_year_is_found_and_can_be_left_out(small):
    raised = with_counts(small, small.deaths * np.where(small.years == 2019, 1.3, 1)[:, None])
    before = mc.forecast("cfm", small.select(years=(2000, 2018)), 6)
    np.testing.assert_allclose(
        rates(mc.forecast("cfm", raised, 5, exclude_years=[2019])), rates(before)[:, 1:], rtol=1e-6
    )
    assert "leaves out 2019" in mc.forecast("auto-2", raised).explanation
    assert "leaves out" not in mc.forecast("auto-2", small).explanation
    assert any("Mortality in 2019 is" in note for note in mc.Study(model="cfm").run(raised).notes)


def test_a_blend_says_each_thing_once():
    notes = mc.forecast("auto-1", hmd("ISL").select(sex="male", years=(1970, 2019))).notes
    openings = [re.split(r"[\d(]", note)[0] for note in notes]
    assert len(set(openings)) == len(openings) > 3


def test_each_year_that_is_left_out_is_quoted_with_its_own_excess():
    said = mc.forecast("auto-2", shocked({2013: 1.4, 2014: 1.2})).explanation.partition(". ")[0]
    assert [int(size) for size in re.findall(r"(\d+)%", said)] == pytest.approx([40, 20], abs=6)
