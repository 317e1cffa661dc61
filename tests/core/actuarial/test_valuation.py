"""Expectancies, annuities, insurances and longevity risk."""

import numpy as np
import pytest

import mortality_core as mc
from tests.support.tables import from_rates, kannisto, one_year


def test_values_under_a_constant_probability():
    q, v = 0.3, 1 / 1.04
    values = mc.values(one_year(range(121), q=np.full(121, q)), age=30, interest=0.04, term=10, deferred=5).iloc[0]
    survival = v * (1 - q)
    due = survival**5 * (1 - survival**10) / (1 - survival)
    expected = {
        "life_expectancy": 1 / q - 0.5,
        "annuity_due": due,
        "annuity_immediate": due * survival,
        "insurance": due * v * q,
    }
    assert values[list(expected)].to_dict() == pytest.approx(expected)
    assert values["truncated_expectancy"] == pytest.approx((0.7**5 - 0.7**15) * (1 / q - 0.5))


def test_whole_life_insurance_and_annuity_add_up():
    values = mc.values(from_rates(), interest=0.03).iloc[0]
    assert values["insurance"] + 0.03 / 1.03 * values["annuity_due"] == pytest.approx(1)


@pytest.mark.slow
def test_longevity_risk_against_simulated_paths():
    forecast = mc.forecast("lc-poisson", mc.simulate_data(1, ages=range(60, 121), lives=1e9).data, 60)
    values = mc.values(forecast, cohort=True, risk=True).iloc[0]
    q = np.array([paths[:, 5 + n] for n, (*_, paths) in zip(range(55), forecast.simulate(10_000), strict=False)]).T
    annuities = 1 + np.cumprod(1 - q, axis=1) @ 1.02 ** -np.arange(1.0, 56)
    assert values["annuity_due_99_5"] == pytest.approx(np.quantile(annuities, 0.995), rel=2e-3)
    central = mc.life_table(forecast, age=65, cohort=True)["qx"][:55].to_numpy()
    assert values["annuity_due_shocked"] == pytest.approx(
        1 + np.cumprod(1 - 0.8 * central) @ 1.02 ** -np.arange(1.0, 56)
    )


def test_no_path_lives_beyond_the_table_however_thin_the_data():
    forecast = mc.forecast("cbd", mc.simulate_data(1, range(2012, 2024), range(50, 96), lives=250, seed=4).data)
    values = mc.values(forecast, year=2040, cohort=True, risk=True)
    assert values["life_expectancy_upper_95"][0] <= 122 - 65
    assert values.attrs["notes"][0].code == "few-deaths"


def test_a_missing_rate_or_year_is_refused():
    m = kannisto(range(60, 90))
    m[10] = np.nan
    with pytest.raises(mc.MortalityError, match="age 70 in 2000"):
        mc.values(one_year(range(60, 90), m=m))
    with pytest.raises(mc.MortalityError, match="2050"):
        mc.values(from_rates(), year=2050)
