"""Tables that end with a q of 1."""

import numpy as np
import pytest

import mortality_core as mc
from mortality_core.checks.tables import CLOSED_ABRUPTLY
from tests.support.tables import expectancy, gompertz, one_year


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
    values = mc.values(data, age=98, interest=0)
    assert (values["annuity_due"][0], values["life_expectancy"][0]) == pytest.approx((1.9, 1.4))
    assert mc.life_table(data)["age"].tolist() == [97, 98, 99, 100] and not values.attrs["warnings"]
    with pytest.raises(mc.MortalityError, match="age 100"):
        mc.values(data, age=101)


def test_an_open_group_is_not_a_closed_table():
    ages = np.arange(60, 91)
    q = np.append(0.01 * np.exp(0.1 * (ages[:-1] - 60)), 1)
    closed, is_open = (mc.values(one_year(ages, q=q, open_ended=flag), age=85) for flag in (False, True))
    assert is_open["life_expectancy"][0] > closed["life_expectancy"][0] + 1
    (warning,) = CLOSED_ABRUPTLY.among(closed.attrs["warnings"])
    assert "90+" in warning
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


def test_populations_may_close_at_different_ages():
    data = mc.from_arrays(
        years=[2000], ages=range(97, 101), populations="AB", q=[[[0.4, 0.5, 1, 1]], [[0.4] * 3 + [1]]]
    )
    assert mc.life_table(data).groupby("population")["age"].max().tolist() == [99, 100]


def test_a_zero_inside_a_closed_table_stands():
    q = np.array([0.2, 0.2, 0, 0.3, 0.5, 1])
    values = mc.values(one_year(range(90, 96), q=q), age=90, interest=0)
    assert values["annuity_due"][0] == pytest.approx(1 + np.cumprod(1 - q).sum())


@pytest.mark.parametrize(
    ("ages", "lx"), [(range(0, 60, 10), range(100, -1, -20)), (range(0, 101, 10), range(100, -1, -10))]
)
def test_a_closed_table_in_age_groups_stays_closed(ages, lx):
    table = mc.life_table(one_year(ages, lx=lx))
    assert table["age"].iloc[-1] == ages[-1] - 1 and table["ex"][0] == pytest.approx(ages[-1] / 2, abs=0.2)
    np.testing.assert_allclose(table["lx"][::10] / 1000, lx[:-1])
