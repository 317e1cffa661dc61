"""Warnings on fits and on life tables."""

import pytest

import mortality_core as mc
from tests.support.findings import changes, codes


def test_a_fit_that_misses_the_data(pandemic):
    assert "misses-the-deaths" in codes(mc.fit("cbd", mc.load("usa").select(years=(1970, 2019))).warnings)
    assert not mc.fit("cbd", pandemic).warnings


@pytest.mark.slow
def test_a_table_is_judged_on_the_rates_that_it_takes(italy):
    forecast = mc.forecast("m-one", italy)
    assert "erratic-oldest-ages" in codes(forecast.warnings) and {"fit.weights": "deaths"} in map(
        changes, forecast.warnings
    )
    assert not mc.values(forecast).attrs["warnings"], "next year's table has a closure, and needs no trend"


def test_few_observed_deaths():
    data = mc.simulate_data(1, ages=range(60, 90), lives=150).data
    assert "few-observed-deaths" in codes(mc.values(data).attrs["warnings"])
    assert not mc.values(mc.simulate_data(1, ages=range(60, 95)).data).attrs["warnings"]
