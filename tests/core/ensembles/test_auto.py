"""What the old rules of `auto` leave out, and what they say."""

import re

import numpy as np
import pytest

import mortality_core as mc
from tests.support.arrays import rates
from tests.support.findings import numbers_in, the
from tests.support.shared import hmd
from tests.support.tables import shocked, with_counts


def years_left_out(data):
    """Return the years that auto-2 leaves out of its fit."""
    ((_, trend),) = mc.forecast("auto-2", data)._run.distribution.members
    return trend.estimate.options.exclude_years


def test_a_shock_year_is_found_and_can_be_left_out(small):
    raised = with_counts(small, small.deaths * np.where(small.years == 2019, 1.3, 1)[:, None])
    before = mc.forecast("cfm", small.select(years=(2000, 2018)), 6)
    np.testing.assert_allclose(
        rates(mc.forecast("cfm", raised, 5, exclude_years=[2019])), rates(before)[:, 1:], rtol=1e-6
    )
    assert years_left_out(raised) == (2019,)
    assert years_left_out(small) == ()
    assert the("shock", mc.Study(model="cfm").run(raised).warnings).concerns.years == (2019,)


def test_a_blend_says_each_thing_once():
    notes = mc.forecast("auto-1", hmd("ISL").select(sex="male", years=(1970, 2019))).notes
    openings = [re.split(r"[\d(]", note)[0] for note in notes]
    assert len(set(openings)) == len(openings) > 3


def test_each_year_that_is_left_out_is_quoted_with_its_own_excess():
    first_sentence = mc.forecast("auto-2", shocked({2013: 1.4, 2014: 1.2})).explanation.partition(". ")[0]
    assert {"2013", "2014"} <= numbers_in(first_sentence)
    assert [int(size) for size in re.findall(r"(\d+)%", first_sentence)] == pytest.approx([40, 20], abs=6)
