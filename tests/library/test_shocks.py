import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.data.shocks import find_shocks, shock_years
from tests.support.shared import hmd, shared
from tests.support.tables import expectancy, warned, with_counts


def shocked(factors, rows=slice(None), seed=2):
    data = mc.simulate_data(4, range(1980, 2016), range(60, 90), lives=100_000, seed=seed).data
    deaths = data.deaths.copy()
    for year, factor in factors.items():
        deaths[rows, year - 1980] *= factor
    return with_counts(data, deaths)


@pytest.mark.parametrize(
    "factors",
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
    ids=str,
)
def test_a_shock_is_found_wherever_it_lies(factors):
    data = shocked(factors)
    assert shock_years(find_shocks(data)) == sorted(factors)
    assert warned(mc.forecast("cfm", data).warnings, f"exclude_years={sorted(factors)}") == bool(factors)
    assert not mc.forecast("cfm", data, exclude_years=list(factors)).warnings
    auto = mc.forecast("auto", data)
    pd.testing.assert_frame_equal(auto.to_frame(), mc.forecast("auto", data, exclude_years=list(factors)).to_frame())
    assert not auto.warnings


def test_a_shock_in_one_population_of_several():
    (shock,) = find_shocks(shocked({2000: 1.3}, rows=2))
    assert (shock.years, shock.who) == ((2000,), "Population 3")


def test_a_lasting_change_of_level_is_no_shock():
    assert not find_shocks(shocked(dict.fromkeys(range(1995, 2016), 1.25)))


def test_chance_is_rarely_taken_for_a_shock():
    assert sum(bool(find_shocks(shocked({}, seed=seed))) for seed in range(100)) <= 3


def test_a_shock_that_the_trend_does_not_use_is_harmless():
    data = shocked({1990: 1.4})
    assert not mc.forecast("cfm", data, look_back=15).warnings and not mc.forecast("no-change", data).warnings
    assert not mc.forecast("cfm", data, trend_exclude=[1990]).warnings


def test_the_warning_gives_the_size_of_the_harm():
    data = mc.load("usa").select(sex="male", ages=(50, 100), years=(1970, 2021))
    kept, calm = (mc.forecast("lc-poisson", data, exclude_years=years) for years in ([], [2020, 2021]))
    assert [expectancy(f, cohort=True) for f in (kept, calm)] == pytest.approx([17.71, 19.53], abs=0.01)
    assert warned(kept.warnings, "cohort e65 is 17.71, and 19.53 without") and not calm.warnings


def test_the_pandemic_inside_a_file_that_runs_to_2023():
    madrid = mc.read(shared("samples/ine-regions-edited.csv"), measure="m").select(sex="male", populations="Madrid")

    def band(forecast):
        cell = forecast.to_frame().query("year == 2030 and age == 65").iloc[0]
        return cell["qx_upper_95"] / cell["qx"] - 1

    plain, auto = mc.forecast("lc-poisson", madrid), mc.forecast("auto", madrid)
    assert band(plain) > 0.6 and warned(plain.warnings, "Mortality in 2020")
    assert band(auto) < 0.25 and "leaves out 2020, 2021" in auto.explanation and "2023," not in auto.explanation[-150:]


def test_wars_are_found():
    found = shock_years(find_shocks(hmd("FRATNP").select(sex="male", years=(1900, 2019))))
    assert {*range(1914, 1919), *range(1940, 1945)} <= set(found) and max(found) < 1947


@pytest.mark.parametrize("model", ["auto", "cfm+cae", "weighted:cfm+cbd", "no-change"])
def test_a_fits_forecast_is_the_models_forecast(model):
    data = shocked({2015: 1.3})
    by_fit, direct = mc.fit(model, data).forecast(5, look_back=12), mc.forecast(model, data, 5, look_back=12)
    pd.testing.assert_frame_equal(by_fit.to_frame(), direct.to_frame(), check_exact=True)
    assert by_fit.notes == direct.notes and np.isfinite(direct.to_frame()["qx"]).all()


@pytest.mark.parametrize("years", [range(1970, 2021, 5), range(2017, 2022), range(2016, 2023)], ids=str)
def test_the_pandemic_in_short_series_and_in_tables_for_every_five_years(years):
    usa = mc.load("usa").select(sex="male", ages=(50, 99))
    data = mc.from_arrays(years=years, ages=usa.ages, m=usa.m[:, np.array(years) - 1933])
    assert warned(mc.forecast("lc-poisson", data).warnings, "Mortality in 2020")
    assert "leaves out 2020" in mc.forecast("auto", data).explanation


@pytest.mark.parametrize(("first", "last_of_war"), [(1914, 1918), (1940, 1944), (1943, 1944)])
def test_data_that_begin_in_a_war(first, last_of_war):
    data = hmd("FRATNP").select(sex="male", ages=(20, 90), years=(first, first + 24))
    assert set(range(first, last_of_war + 1)) <= set(shock_years(find_shocks(data)))
