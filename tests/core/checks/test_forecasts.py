"""Forecasts that are wrong and look right must come with a warning, and sound ones without."""

import numpy as np
import pytest

import mortality_core as mc
from tests.support.shared import hmd
from tests.support.tables import from_rates, gompertz, warned, with_counts


@pytest.mark.parametrize(("model", "wild"), [("rh", True), ("m7", True), ("lc-poisson", False), ("auto", False)])
def test_an_implausible_annuity_is_flagged(england, model, wild):
    assert warned(mc.values(mc.forecast(model, england, 1), cohort=True).attrs["notes"], "implausibly fast") == wild


@pytest.mark.slow
def test_a_forecast_that_starts_far_from_recent_rates_is_flagged():
    fit = mc.fit("additive", hmd("NOR", "ISL").select(sex="male"))
    assert warned(fit.forecast().warnings, "starts from rates far from")
    assert not warned(fit.forecast(jump_off="mean:3").warnings, "starts from rates far from")


def cohort_values(model, data, **settings):
    return mc.values(mc.forecast(model, data, **settings), cohort=True)


@pytest.mark.slow
def test_a_cohort_that_only_reaches_todays_life_expectancy_is_flagged(world):
    men = world.select(populations="POL", sex="male")
    cohort = cohort_values("apc", men)
    assert (cohort["life_expectancy"] - mc.values(men)["life_expectancy"]).item() < 0.15 and cohort.attrs["warnings"]


@pytest.mark.slow
@pytest.mark.parametrize("country", ["ITA", "SWE", "NLD"])
@pytest.mark.parametrize("suffix", ["double", "common", "simple", "division", "one"])
def test_improvement_models_name_the_weights_that_mend_them(world, country, suffix):
    data = world.select(populations=country, years=(1970, 2019))
    assert warned(cohort_values(f"m-{suffix}", data).attrs["warnings"], "weights='deaths'")
    gain = cohort_values(f"m-{suffix}", data, weights="deaths")["life_expectancy"] - mc.values(data)["life_expectancy"]
    assert gain.between(0.5, 3.5).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "words"),
    [("m6", "reverses the data's trend"), ("m7", "implausibly fast"), ("rh", "implausibly fast")],
)
def test_a_wrong_trend_is_named_whatever_the_horizon(italy, model, words):
    forecast = mc.forecast(model, italy, 1)
    assert warned(forecast.warnings, words) and warned(mc.values(forecast, cohort=True).attrs["warnings"], words)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["auto-2", "lc-poisson", "li-lee-two-stage"])
def test_sound_models_on_italy(italy, model):
    found = cohort_values(model, italy)
    assert found["life_expectancy"].tolist() == pytest.approx([21, 24.5], abs=0.4) and not found.attrs["warnings"]


@pytest.mark.slow
def test_before_the_pandemic_auto_stays_close_to_its_earlier_rule(italy):
    found, earlier = (cohort_values(model, italy) for model in ("auto", "auto-2"))
    np.testing.assert_allclose(found["life_expectancy"], earlier["life_expectancy"], atol=0.1)
    assert not found.attrs["warnings"]


@pytest.mark.slow
def test_the_joint_li_lee_fit_points_to_the_one_in_two_stages(italy):
    assert warned(cohort_values("li-lee-poisson", italy).attrs["warnings"], "Use li-lee-two-stage")
    assert next(name for name in mc.catalogue() if name.startswith("li-lee")) == "li-lee-two-stage"


def two_sexes(female_pace):
    years, ages = np.arange(1980, 2020), range(60, 90)
    women = gompertz(years, ages, 0.6) * np.exp((0.02 - female_pace) * (years[:, None] - 2010))
    people = [("Here", "male"), ("Here", "female")]
    return mc.from_arrays(years=years, ages=ages, populations=people, m=[gompertz(years, ages), women])


def test_women_who_come_to_die_faster_than_men():
    # The ratio is 0.6 exp(0.01 (year - 2010)), which passes 1 in 2062.
    (said,) = mc.forecast("lc-svd", two_sexes(0.01), 60).warnings
    assert "women dying faster than men" in said and "from 2062" in said
    short = mc.forecast("lc-svd", two_sexes(0.01), 30)
    assert not short.warnings and not mc.values(short, cohort=True).attrs["warnings"]
    assert warned(mc.values(short, year=2070).attrs["warnings"], "women dying faster")
    assert not mc.forecast("lc-svd", two_sexes(0.02), 60).warnings


def test_a_trend_that_reverses_the_recent_one():
    years = np.arange(1970, 2020)
    m = gompertz([2000], range(60, 90)) * np.exp(-0.02 * np.abs(years[:, None] - 2002))
    data = mc.from_arrays(years=years, ages=range(60, 90), m=m)
    assert warned(mc.forecast("lc-svd", data).warnings, "reverses the data's trend")
    assert not mc.forecast("lc-svd", data, look_back=15).warnings


@pytest.mark.parametrize(
    ("years", "horizon", "warns"), [(3, 50, True), (3, 10, True), (10, 10, False), (30, 50, False)]
)
def test_a_long_forecast_from_few_years(years, horizon, warns):
    forecast = mc.forecast("lc-svd", from_rates(range(2000, 2000 + years)), horizon)
    assert warned(forecast.warnings, f"A trend from {years} years") == warns
    assert warned(mc.values(forecast, cohort=True).attrs["warnings"], "A trend from") == (years < 30)


@pytest.mark.slow
def test_dips_in_a_forecasts_own_oldest_rates_are_never_unsaid(world):
    iceland = world.select(populations="ISL", sex="male", years=(1970, 2019))
    whole, cut = (mc.forecast("lc-poisson", part) for part in (iceland, iceland.select(ages=(50, 99))))
    assert warned(whole.warnings, "are erratic") and sum("are erratic" in note for note in whole.notes) == 1
    assert not cut.warnings and warned(cut.notes, "are erratic")


@pytest.mark.parametrize("model", ["auto", "lc-poisson"])
def test_ages_whose_data_stop_early_warn_only_where_they_are_used(small, model):
    deaths = small.deaths.copy()
    deaths[1, -12:, :4] = np.nan
    forecast = mc.forecast(model, with_counts(small, deaths), 5)
    assert warned(forecast.warnings, "Population 2 has no data after 2007 at 4 ages from 60 to 63.")
    assert warned(mc.values(forecast, age=62).attrs["warnings"], "no data after 2007 at 2 ages from 62 to 63.")
    assert not warned(mc.values(forecast, age=65).attrs["warnings"], "no data after")
    deaths[1, -12:-3] = small.deaths[1, -12:-3]
    assert not warned(mc.forecast(model, with_counts(small, deaths), 5).warnings, "no data after")
