"""The oldest ages, age groups and closed tables."""

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from tests.support.shared import hmd, shared
from tests.support.tables import expectancy, gompertz, one_year, warned

ABRIDGED = [0, 1, *range(5, 125, 5)]


@pytest.mark.parametrize("model", ["lc-poisson", "lc-svd", "cfm", "m-simple", "apc", "no-change", "auto"])
def test_the_oldest_ages_rise_smoothly_whatever_the_model(world, model):
    data = world.select(populations=["SWE", "NLD", "NOR"], sex="male", years=(1970, 2019))
    forecast = mc.forecast(model, data, 31)
    table = mc.life_table(forecast, year=2050, age=80)
    q = table["qx"].to_numpy().reshape(3, -1)[:, :-1]
    steps = q[:, 6:] / q[:, 5:-1]
    assert (steps > 1).all() and (steps < 1.4).all() and (q[:, 27:30] > 0.4).all() and (q < 0.7).all()
    own = forecast.to_frame().query("year == 2050 and 80 <= age < 85")["qx"].to_numpy().reshape(3, -1)
    np.testing.assert_allclose(q[:, :5], own)


def test_observed_rates_from_a_handful_of_deaths_give_way_too(world):
    table = mc.life_table(world.select(populations="SWE", sex="male"), year=2019, age=103)
    assert table["qx"][:-1].between(0.35, 0.7).all()


@pytest.mark.parametrize(("top", "warns"), [(90, False), (85, False), (80, True), (75, True), (70, True)])
def test_a_low_top_age_changes_little_and_is_named(spain, top, warns):
    data = spain.select(sex="female", years=(1991, 2019), ages=(0, top))
    found = mc.values(mc.forecast("cfm", data), cohort=True)
    assert found["life_expectancy"][0] == pytest.approx(26.1, abs=0.5)
    assert warned(found.attrs["warnings"], "a closure and not estimates") == warns


@pytest.mark.parametrize("top", [69, 74, 79, 84])
def test_the_closure_of_a_table_cut_short_is_near_the_real_ages(world, top):
    data = world.select(years=(2010, 2010))
    whole, cut = (mc.values(part)["life_expectancy"] for part in (data, data.select(ages=(0, top))))
    assert np.abs(cut / whole - 1).mean() < 0.03


@pytest.fixture(scope="module")
def grouped():
    files = (shared(f"samples/{name}_5x1_Spain.txt") for name in ("Deaths", "Exposures"))
    return mc.read(*files).select(sex="male", years=(2000, 2000))


def test_age_groups_are_as_close_to_single_ages_as_grevilles_formula(grouped):
    single = hmd("ESP").select(sex="male", years=(2000, 2000))
    assert [expectancy(single, age=age) for age in (65, 85)] == pytest.approx([16.64, 5.32], abs=0.005)
    for age in (0, 65, 85):
        assert expectancy(grouped, age=age) == pytest.approx(expectancy(single, age=age), abs=0.04)


def test_a_given_m_is_kept(grouped):
    table = mc.life_table(grouped, abridged=True)[:22]
    np.testing.assert_allclose(table["mx"], grouped.m[0, 0, :22], rtol=1e-9)
    np.testing.assert_allclose(table["mx"], table["dx"] / table["Lx"], rtol=1e-9)
    assert table["mx"][18] == pytest.approx(0.1491, abs=5e-5)


@pytest.mark.parametrize("columns", [["mx", "qx"], ["mx", "ax"], ["qx", "ax"], ["mx", "qx", "lx", "ax"]])
def test_a_publishers_own_ax_or_m_gives_its_own_table(columns):
    published = pd.read_csv(shared("samples/wpp-abridged.csv.gz"))
    published = published.query("Location == 'World' and Sex == 'Male' and Time == 2019")
    ours = mc.life_table(mc.read(published[["Time", "AgeGrp", *columns]]), abridged=True)[:21]
    for name in ("mx", "qx", "Lx", "ex"):
        np.testing.assert_allclose(ours[name], published[name][:21], rtol=1e-4)


@pytest.mark.parametrize(("ax", "lived"), [(2.0, 2.0), (0.4, 2.0), (12.0, None)])
def test_ax_in_years_or_as_a_share_but_not_an_annuity(ax, lived):
    rows = "".join(f"2000,{age},{0.01 * 1.5**n},{ax}\n" for n, age in enumerate(range(60, 90, 5)))
    data = mc.read(("table.csv", f"year,age,mx,ax\n{rows}".encode()))
    expected = 1 - np.exp(-0.05) if lived is None else 0.05 / (1 + (5 - lived) * 0.01)
    assert data.q[0, 0, 0] == pytest.approx(expected) and warned(data.notes, "not used") == (lived is None)


@pytest.mark.parametrize("abridged", [False, True])
@pytest.mark.parametrize(("keyword", "column"), [("m", "mx"), ("q", "qx"), ("lx", "lx")])
def test_a_table_rebuilt_from_its_own_column_is_the_same(abridged, keyword, column):
    ages = np.array(ABRIDGED[:20] if abridged else range(95))
    m = 0.005 * (ages == 0) + 2e-4 + gompertz([2000], ages + 2 * abridged)[0]
    table = mc.life_table(one_year(ages, m=m).select(sex="male"), abridged=abridged)
    again = mc.life_table(one_year(table["age"], **{keyword: table[column]}).select(sex="male"), abridged=abridged)
    assert again["age"].tolist() == table["age"].tolist()
    # Five-year groups do not hold the closure's shape within them.
    rows, tolerance = (table["age"] < 90, 2e-4) if abridged else (table["age"] < 110, 1e-7)
    for name in ("mx", "qx", "lx", "Lx", "ex"):
        np.testing.assert_allclose(again[name][rows], table[name][rows], rtol=tolerance)
        np.testing.assert_allclose(again[name], table[name], rtol=0.1 if abridged else 1e-3)


@pytest.mark.parametrize(
    "given",
    [
        {"q": [0.3, 0.4, 0.5, 1]},
        {"q": [0.3, 0.4, 0.5, 1, 1, 1]},
        {"q": [0.3, 0.4, 0.5, 1, 0, 0]},
        {"lx": [100, 70, 42, 21]},
        {"lx": [100, 70, 42, 21, 0]},
    ],
    ids=str,
)
def test_a_closed_table_stays_closed(given):
    data = one_year(97 + np.arange(len(*given.values())), **given)
    found = mc.values(data, age=98, interest=0)
    assert (found["annuity_due"][0], found["life_expectancy"][0]) == pytest.approx((1.9, 1.4))
    assert mc.life_table(data)["age"].tolist() == [97, 98, 99, 100] and not found.attrs["warnings"]
    with pytest.raises(mc.MortalityError, match="ends at age 100"):
        mc.values(data, age=101)


def test_an_open_group_is_not_a_closed_table():
    ages = np.arange(60, 91)
    q = np.append(0.01 * np.exp(0.1 * (ages[:-1] - 60)), 1)
    closed, is_open = (mc.values(one_year(ages, q=q, open_ended=flag), age=85) for flag in (False, True))
    assert is_open["life_expectancy"][0] > closed["life_expectancy"][0] + 1
    assert warned(closed.attrs["warnings"], "write it as 90+")
    with_rate = one_year(ages, q=q, m=np.append(q[:-1] / (1 - q[:-1] / 2), 0.25))
    assert expectancy(with_rate, age=90) == pytest.approx(4)


def test_a_forecast_of_closed_tables_is_closed():
    q = np.minimum(gompertz(range(2000, 2020), range(60, 101)), 0.9)
    q[:, -1] = 1
    forecast = mc.forecast("lc-logit", mc.from_arrays(years=range(2000, 2020), ages=range(60, 101), q=q))
    assert mc.life_table(forecast, age=65, cohort=True)[["age", "qx"]].iloc[-1].tolist() == [100, 1]
    assert mc.values(forecast, age=100, risk=True, paths=200)["annuity_due_99_5"][0] == 1


def test_a_table_to_130_is_used_to_its_end():
    data = one_year(range(60, 131), q=np.append(np.full(70, 0.2), 1))
    assert mc.life_table(data)["age"].iloc[-1] == 130
    assert mc.values(data, age=125, interest=0)["annuity_due"][0] == pytest.approx(sum(0.8**n for n in range(6)))


def test_a_textbook_table_of_ten_ages():
    table = mc.life_table(one_year(range(10), lx=np.arange(100, 0, -10)))
    np.testing.assert_allclose(table["ex"], np.arange(10, 0, -1) / 2)


def test_populations_may_close_at_different_ages():
    data = mc.from_arrays(
        years=[2000], ages=range(97, 101), populations="AB", q=[[[0.4, 0.5, 1, 1]], [[0.4] * 3 + [1]]]
    )
    assert mc.life_table(data).groupby("population")["age"].max().tolist() == [99, 100]


def test_a_zero_inside_a_closed_table_stands():
    q = np.array([0.2, 0.2, 0, 0.3, 0.5, 1])
    found = mc.values(one_year(range(90, 96), q=q), age=90, interest=0)
    assert found["annuity_due"][0] == pytest.approx(1 + np.cumprod(1 - q).sum())


@pytest.mark.parametrize(
    ("ages", "lx"), [(range(0, 60, 10), range(100, -1, -20)), (range(0, 101, 10), range(100, -1, -10))]
)
def test_a_closed_table_in_age_groups_stays_closed(ages, lx):
    table = mc.life_table(one_year(ages, lx=lx))
    assert table["age"].iloc[-1] == ages[-1] - 1 and table["ex"][0] == pytest.approx(ages[-1] / 2, abs=0.2)
    np.testing.assert_allclose(table["lx"][::10] / 1000, lx[:-1])


def margin(model, data):
    found = mc.values(mc.forecast(model, data), cohort=True, risk=True).iloc[0]
    return found["annuity_due_99_5"] / found["annuity_due"] - 1


def test_one_thin_ages_error_is_not_taken_for_the_whole_closures():
    states = mc.read(shared("data/australia-states.rda"))
    data = states.select(populations="Tasmania", sex="female", ages=(50, 99), years=(1970, 2019))
    assert margin("lc2-poisson", data) < 1.3 * margin("lc-poisson", data)


@pytest.mark.parametrize("country", ["ITA", "SWE"])
def test_the_closure_carries_about_the_risk_of_the_ages_that_it_stands_for(world, country):
    data = world.select(populations=country, sex="female", ages=(50, 110), years=(1970, 2019))
    assert margin("lc-poisson", data.select(ages=(50, 89))) == pytest.approx(margin("lc-poisson", data), rel=0.1)
