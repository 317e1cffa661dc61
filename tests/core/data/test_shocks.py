"""Finding the years that leave the trend."""

import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.checks.unusual_years import SHOCK
from mortality_core.data.shocks import find_shocks, shock_years
from tests.support.findings import changes
from tests.support.marks import slow_except
from tests.support.shared import hmd
from tests.support.tables import shocked


@pytest.mark.parametrize(
    "factors",
    slow_except(
        {1995: 1.3},
        [
            {1980: 1.4},
            {1981: 1.3},
            {1995: 1.3},
            {1990: 1.3, 1991: 1.5, 1992: 1.4, 1993: 1.6},
            {1988: 1.3, 2008: 1.3},
            {2012: 1.3, 2013: 1.2},
            {2015: 1.2},
            {2015: 0.6},
            {},
        ],
    ),
    ids=str,
)
def test_a_shock_is_found_wherever_it_lies(factors):
    data = shocked(factors)
    assert shock_years(find_shocks(data)) == sorted(factors)
    remedies = [changes(shock) for shock in SHOCK.among(mc.forecast("cfm", data).warnings)]
    assert [remedy["fit.exclude_years"] for remedy in remedies] == ([sorted(factors)] if factors else [])
    # The only warning that is left is that the latest year is ignored.
    assert len(mc.forecast("cfm", data, exclude_years=list(factors)).warnings) == (2015 in factors)
    old, by_hand = mc.forecast("auto-2", data), mc.forecast("auto-2", data, exclude_years=list(factors))
    pd.testing.assert_frame_equal(old.to_frame(), by_hand.to_frame())
    assert len(old.warnings) == (2015 in factors)


def test_a_shock_in_one_population_of_several():
    (shock,) = find_shocks(shocked({2000: 1.3}, rows=2))
    assert (shock.years, shock.who) == ((2000,), "Population 3")


def test_a_lasting_change_of_level_is_no_shock():
    assert not find_shocks(shocked(dict.fromkeys(range(1995, 2016), 1.25)))


@pytest.mark.slow
def test_chance_is_rarely_taken_for_a_shock():
    assert sum(bool(find_shocks(shocked({}, seed=seed))) for seed in range(100)) <= 3


def test_wars_are_found():
    found = shock_years(find_shocks(hmd("FRATNP").select(sex="male", years=(1900, 2019))))
    assert {*range(1914, 1919), *range(1940, 1945)} <= set(found) and max(found) < 1947


@pytest.mark.parametrize(("first", "last_of_war"), [(1914, 1918), (1940, 1944), (1943, 1944)])
def test_data_that_begin_in_a_war(first, last_of_war):
    data = hmd("FRATNP").select(sex="male", ages=(20, 90), years=(first, first + 24))
    assert set(range(first, last_of_war + 1)) <= set(shock_years(find_shocks(data)))
