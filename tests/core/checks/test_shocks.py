"""The warning that a shock is in the trend."""

import numpy as np
import pytest

import mortality_core as mc
from tests.support.findings import changes, numbers_in, the
from tests.support.shared import shared
from tests.support.tables import expectancy, shocked


def test_a_shock_that_the_trend_does_not_use_is_harmless():
    data = shocked({1990: 1.4})
    assert not mc.forecast("cfm", data, look_back=15).warnings and not mc.forecast("no-change", data).warnings
    assert not mc.forecast("cfm", data, trend_exclude=[1990]).warnings


def test_the_warning_gives_the_size_of_the_harm():
    data = mc.load("usa").select(sex="male", ages=(50, 100), years=(1970, 2021))
    kept, calm = (mc.forecast("lc-poisson", data, exclude_years=years) for years in ([], [2020, 2021]))
    assert [expectancy(f, cohort=True) for f in (kept, calm)] == pytest.approx([17.71, 19.53], abs=0.01)
    shock = the("shock", kept.warnings)
    assert {"17.71", "19.53"} <= numbers_in(shock) and changes(shock)["fit.exclude_years"] == [2020, 2021]
    (ignored,) = calm.warnings
    assert (
        ignored.code == "latest-year-set-aside" and ignored.concerns.years == (2021,) and "19.53" in numbers_in(ignored)
    )


def test_the_pandemic_inside_a_file_that_runs_to_2023():
    madrid = mc.read(shared("samples/ine-regions-edited.csv"), measure="m").select(sex="male", populations="Madrid")

    def band(forecast):
        cell = forecast.to_frame().query("year == 2030 and age == 65").iloc[0]
        return cell["qx_upper_95"] / cell["qx"] - 1

    plain, auto = mc.forecast("lc-poisson", madrid), mc.forecast("auto", madrid)
    assert band(plain) > 0.6 and 2020 in the("shock", plain.warnings).concerns.years
    excess = mc.pandemic(auto, by_year=True).set_index("year")["modelled"]
    assert band(auto) < 0.25 and excess[2020] > 0.4 and excess[2023] < 0.05


@pytest.mark.parametrize("years", [range(1970, 2021, 5), range(2017, 2022), range(2016, 2023)], ids=str)
def test_the_pandemic_in_short_series_and_in_tables_for_every_five_years(years):
    usa = mc.load("usa").select(sex="male", ages=(50, 99))
    data = mc.from_arrays(years=years, ages=usa.ages, m=usa.m[:, np.array(years) - 1933])
    assert 2020 in the("shock", mc.forecast("lc-poisson", data).warnings).concerns.years
    assert "2020" in numbers_in(mc.forecast("auto-2", data).explanation)
    assert mc.pandemic(mc.forecast("auto", data), by_year=True)["modelled"][0] == pytest.approx(0.18, abs=0.03)
