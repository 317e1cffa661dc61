import numpy as np
import pytest
from scipy.special import expit

import mortality_core as mc
from tests.support.tables import expectancy, from_rates, gompertz, one_year


def kannisto(ages):
    return expit(-4.5 + 0.11 * (np.asarray(ages) - 60))


def test_values_under_a_constant_probability():
    q, v = 0.3, 1 / 1.04
    found = mc.values(one_year(range(121), q=np.full(121, q)), age=30, interest=0.04, term=10, deferred=5).iloc[0]
    survival = v * (1 - q)
    due = survival**5 * (1 - survival**10) / (1 - survival)
    expected = {
        "life_expectancy": 1 / q - 0.5,
        "annuity_due": due,
        "annuity_immediate": due * survival,
        "insurance": due * v * q,
    }
    assert found[list(expected)].to_dict() == pytest.approx(expected)
    assert found["truncated_expectancy"] == pytest.approx((0.7**5 - 0.7**15) * (1 / q - 0.5))


def test_whole_life_insurance_and_annuity_add_up():
    found = mc.values(from_rates(), interest=0.03).iloc[0]
    assert found["insurance"] + 0.03 / 1.03 * found["annuity_due"] == pytest.approx(1)


def test_closure_continues_a_kannisto_curve_and_is_declared():
    table = mc.life_table(one_year(range(55, 90), m=kannisto(range(55, 90))))
    np.testing.assert_allclose(table["mx"], kannisto(range(55, 121)), rtol=1e-6)
    assert "above age 89" in table.attrs["notes"][0]
    with pytest.raises(mc.MortalityError, match="rates start at age 55"):
        mc.values(one_year(range(55, 90), m=kannisto(range(55, 90))), age=0)
    with pytest.raises(mc.MortalityError, match="too young to close"):
        mc.values(from_rates(ages=range(20, 50)), age=30)


def test_all_the_given_ages_are_used():
    m = kannisto(range(50, 111))
    changed = np.where(np.arange(50, 111) == 105, 0.1, m)
    assert (
        expectancy(one_year(range(50, 111), m=changed), age=100)
        > expectancy(one_year(range(50, 111), m=m), age=100) + 0.01
    )


def test_nearly_equal_schedules_have_nearly_equal_expectancies():
    random, m = np.random.default_rng(0), kannisto(range(55, 90))
    found = [expectancy(one_year(range(55, 90), m=m * random.normal(1, 0.001, 35))) for _ in range(30)]
    assert np.ptp(found) < 0.03


def test_an_open_group_keeps_its_expectancy():
    m = np.append(kannisto(range(60, 85)), 0.2)
    assert expectancy(one_year(range(60, 86), m=m, open_ended=True), age=85) == pytest.approx(5, rel=1e-5)


def test_groups_split_into_single_ages_and_back():
    single = one_year(range(50, 95), m=kannisto(range(50, 95)))
    q = 1 - np.prod(1 - single.q.reshape(9, 5), axis=1)
    grouped = one_year(range(50, 95, 5), q=q)
    np.testing.assert_allclose(mc.life_table(grouped, abridged=True)["qx"][:9], q)
    np.testing.assert_allclose(mc.life_table(grouped)["qx"][:45], single.q.ravel(), rtol=0.01)


def test_a_five_year_rate_of_0_6_keeps_survivors_positive():
    table = mc.life_table(one_year(range(70, 100, 5), m=[0.03, 0.05, 0.1, 0.2, 0.35, 0.6]))
    assert table["qx"].between(0, 1).all() and (table["lx"] > 0).all()


@pytest.mark.parametrize(
    ("sex", "m", "a"),
    [("male", 0.01, 0.14929 - 0.0199545), ("male", 0.05, 0.02832 + 0.1630105), ("female", 0.1, 0.31411)],
)
def test_infant_share(sex, m, a):
    data = one_year(range(90), m=np.append(m, kannisto(range(1, 90)))).select(sex=sex)
    assert mc.life_table(data)["qx"][0] == pytest.approx(m / (1 + (1 - a) * m))


def test_a_cohort_follows_the_diagonal_past_the_horizon():
    data = from_rates(ages=range(40, 90))
    short, long = (mc.forecast("lc-svd", data, horizon) for horizon in (2, 100))
    table = mc.life_table(short, age=46, year=2005, cohort=True)
    np.testing.assert_allclose(table["mx"][:44], np.diag(gompertz(range(2005, 2049), range(46, 90))), rtol=1e-6)
    assert expectancy(short, age=46, cohort=True) == pytest.approx(expectancy(long, age=46, cohort=True))
    assert expectancy(short, age=46, cohort=True) > expectancy(short, age=46) + 3


def test_improvement_factors():
    factors = mc.forecast("lc-svd", from_rates(), 3).improvement_factors().query("age == 60")
    np.testing.assert_allclose(factors["improvement"], 1 - np.exp(-0.02), rtol=0.01)


def test_longevity_risk_against_simulated_paths():
    forecast = mc.forecast("lc-poisson", mc.simulate_data(1, ages=range(60, 121), lives=1e9).data, 60)
    found = mc.values(forecast, cohort=True, risk=True).iloc[0]
    q = np.array([paths[:, 5 + n] for n, (*_, paths) in zip(range(55), forecast.simulate(10_000), strict=False)]).T
    annuities = 1 + np.cumprod(1 - q, axis=1) @ 1.02 ** -np.arange(1.0, 56)
    assert found["annuity_due_99_5"] == pytest.approx(np.quantile(annuities, 0.995), rel=2e-3)
    central = mc.life_table(forecast, age=65, cohort=True)["qx"][:55].to_numpy()
    assert found["annuity_due_shocked"] == pytest.approx(
        1 + np.cumprod(1 - 0.8 * central) @ 1.02 ** -np.arange(1.0, 56)
    )


def test_no_path_lives_beyond_the_table_however_thin_the_data():
    forecast = mc.forecast("cbd", mc.simulate_data(1, range(2012, 2024), range(50, 96), lives=250, seed=4).data)
    found = mc.values(forecast, year=2040, cohort=True, risk=True)
    assert found["life_expectancy_upper_95"][0] <= 122 - 65
    assert "How far to trust this" in found.attrs["notes"][0]


def test_a_missing_rate_or_year_is_refused():
    m = kannisto(range(60, 90))
    m[10] = np.nan
    with pytest.raises(mc.MortalityError, match="no rate at age 70 in 2000"):
        mc.values(one_year(range(60, 90), m=m))
    with pytest.raises(mc.MortalityError, match="no year 2050"):
        mc.values(from_rates(), year=2050)
