"""Stresses and the one-year view."""

import numpy as np
import pytest

import mortality_core as mc
from mortality_core.actuarial.one_year import REFIT_MOVES_VALUE


@pytest.fixture(scope="module")
def women():
    return mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019))


def annuity(m, interest=0.02):
    alive = np.append(1, np.cumprod(1 - m / (1 + m / 2))[:-1])
    return alive @ (1 + interest) ** -np.arange(len(m))


@pytest.mark.parametrize("model", ["lc-poisson", "auto"])
def test_the_scenarios_equal_a_calculation_by_hand(women, model):
    forecast = mc.forecast(model, women)
    m = mc.life_table(forecast, age=65, cohort=True)["mx"].to_numpy()[:30]
    ahead = np.arange(1, 31)
    taper = np.clip((110 - (64 + ahead)) / 25, 0, 1)
    long_term_years = np.cumsum(1 - np.clip(1 - ahead / 20, 0, 1) ** 2)
    q = 0.9 * m / (1 + m / 2)
    excess = np.append([0.3, 0.2, 0.1], np.zeros(27))
    expected = [annuity(x) for x in (m, q / (1 - q / 2), m * (1 - 0.01 * taper) ** long_term_years, m * (1 + excess))]
    table = mc.stress(forecast, term=30, level_shock=-0.1, long_term_shift=0.01, pandemic_excess=0.3, pandemic_years=3)
    np.testing.assert_allclose(table["annuity_due"], expected, rtol=1e-12)
    np.testing.assert_allclose(table["annuity_due_change"], np.array(expected) / expected[0] - 1, atol=1e-12)
    assert table["scenario"].tolist()[1:] == ["level -10%", "long-term rate +1%", "pandemic +30%, fading over 3 years"]


def test_a_higher_long_term_rate_is_the_forecast_with_that_rate(women):
    lower, higher = (mc.forecast("auto", women, long_term_rate=rate) for rate in (0.01, 0.015))
    stressed = mc.stress(lower, term=25)["annuity_due_change"][2]
    values = [mc.values(forecast, cohort=True, term=25)["annuity_due"][0] for forecast in (lower, higher)]
    assert stressed == pytest.approx(values[1] / values[0] - 1, rel=0.02)


def test_the_level_shock_is_solvency_iis_and_no_stress_changes_nothing(women):
    forecast = mc.forecast("cbd", women)
    shocked = mc.values(forecast, cohort=True, risk=True, paths=200)["annuity_due_shocked"][0]
    assert mc.stress(forecast)["annuity_due"][1] == shocked
    none = mc.stress(forecast, level_shock=0, long_term_shift=0, pandemic_excess=0)
    np.testing.assert_allclose(none.filter(like="_change"), 0, atol=1e-12)


@pytest.mark.parametrize(
    ("settings", "named"),
    [({"year": 2010}, "2010"), ({"level_shock": -20}, "level_shock"), ({"one_year": 50}, "200")],
)
def test_bad_settings_are_refused(women, settings, named):
    with pytest.raises(mc.MortalityError, match=named):
        mc.stress(mc.forecast("cbd", women), **settings)


def test_observed_rates_cannot_be_stressed(women):
    with pytest.raises(mc.MortalityError):
        mc.stress(women)


def test_the_one_year_view_of_a_random_walk_has_its_closed_form():
    """With N past steps, a surprise e moves the index by e (1 + (h - 1) / (N + 1)) in the year h."""
    years, ages = np.arange(1980, 2020), np.arange(60, 90)
    k = np.cumsum(np.random.default_rng(1).normal(-0.02, 0.03, len(years)))
    m = np.exp(-4 + 0.1 * (ages - 65) + k[:, None])
    data = mc.from_arrays(years=years, ages=ages, deaths=m * 1e9, exposure=np.full(m.shape, 1e9))
    forecast = mc.forecast("lc-poisson", data, drift_error=False)
    central = mc.life_table(forecast, age=65, cohort=True)["mx"].to_numpy()[:25]
    surprise = -2.5758 * np.diff(k).std(ddof=1)
    expected = annuity(central * np.exp(surprise * (1 + np.arange(25) / 40))) / annuity(central) - 1
    assert mc.stress(forecast, term=25, one_year=4000)["annuity_due_change"][4] == pytest.approx(expected, rel=0.08)


def test_paths_that_are_solved_together_give_what_they_give_one_by_one(small, monkeypatch):
    forecast = mc.forecast("lc-svd", small.take([0, 1]))
    together = mc.stress(forecast, one_year=200)
    monkeypatch.setattr(type(forecast._run.distribution), "fits_each_alone", False)
    np.testing.assert_allclose(mc.stress(forecast, one_year=200)["annuity_due"], together["annuity_due"], rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["auto", "cfm", "apc", "cbd+converging"])
def test_one_year_holds_less_risk_than_the_run_off(model):
    forecast = mc.forecast(
        model, mc.load("usa").select(ages=(65, 84), years=(2000, 2022)), exclude_years=range(2020, 2023)
    )
    table = mc.stress(forecast, one_year=200).query("scenario == 'one-year 99.5%'")
    values = mc.values(forecast, cohort=True, risk=True, paths=2000)
    assert (values["annuity_due"].to_numpy() < table["annuity_due"]).all()
    assert (table["annuity_due"].to_numpy() < values["annuity_due_99_5"]).all()
    assert (table["insurance_change"] < 0).all()


def test_a_model_that_moves_even_in_an_ordinary_year_says_so():
    """The m- models start from the mean of their last three years, which a gap before the new one throws out."""
    data = mc.load("usa").select(sex="male", ages=(65, 84), years=(2000, 2022))
    for model, moves in (("m-simple", True), ("lc-poisson", False)):
        notes = mc.stress(mc.forecast(model, data, exclude_years=[2020, 2021, 2022]), one_year=200).attrs["notes"]
        assert bool(REFIT_MOVES_VALUE.among(notes)) == moves


def test_the_pandemic_starts_in_the_valuation_year():
    forecast = mc.forecast("lc-svd", mc.load("usa").select(sex="male", ages=(50, 89), years=(1990, 2019)))
    table = mc.stress(forecast, age=70, year=2030, term=1, pandemic_excess=0.3, pandemic_years=3)
    q, stressed = table["insurance"].iloc[[0, -1]] * 1.02
    assert stressed / (1 - stressed / 2) == pytest.approx(1.3 * q / (1 - q / 2))
