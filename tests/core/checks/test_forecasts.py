"""Forecasts that are wrong and look right must come with a warning, and sound ones without."""

import numpy as np
import pytest

import mortality_core as mc
from tests.support.findings import changes, codes, numbers_in, the
from tests.support.shared import hmd
from tests.support.tables import from_rates, gompertz, with_counts


def is_too_fast(findings):
    return bool({"too-fast", "too-much-gain"} & set(codes(findings)))


@pytest.mark.parametrize(("model", "wild"), [("rh", True), ("m7", True), ("lc-poisson", False), ("auto", False)])
def test_an_implausible_annuity_is_flagged(england, model, wild):
    assert is_too_fast(mc.values(mc.forecast(model, england, 1), cohort=True).attrs["notes"]) == wild


@pytest.mark.slow
def test_a_forecast_that_starts_far_from_recent_rates_is_flagged():
    fit = mc.fit("additive", hmd("NOR", "ISL").select(sex="male"))
    assert "starts-elsewhere" in codes(fit.forecast().warnings)
    assert "starts-elsewhere" not in codes(fit.forecast(jump_off="mean:3").warnings)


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
    assert {"fit.weights": "deaths"} in map(changes, cohort_values(f"m-{suffix}", data).attrs["warnings"])
    gain = cohort_values(f"m-{suffix}", data, weights="deaths")["life_expectancy"] - mc.values(data)["life_expectancy"]
    assert gain.between(0.5, 3.5).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "code"),
    [("m6", "trend-reversed"), ("m7", "too-fast"), ("rh", "too-fast")],
)
def test_a_wrong_trend_is_named_whatever_the_horizon(italy, model, code):
    forecast = mc.forecast(model, italy, 1)
    assert code in codes(forecast.warnings) and code in codes(mc.values(forecast, cohort=True).attrs["warnings"])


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
    warning = the("terms-cancel", cohort_values("li-lee-poisson", italy).attrs["warnings"])
    assert changes(warning) == {"model": "li-lee-two-stage"}
    assert next(name for name in mc.catalogue() if name.startswith("li-lee")) == "li-lee-two-stage"


def two_sexes(female_pace):
    years, ages = np.arange(1980, 2020), range(60, 90)
    women = gompertz(years, ages, 0.6) * np.exp((0.02 - female_pace) * (years[:, None] - 2010))
    people = [("Here", "male"), ("Here", "female")]
    return mc.from_arrays(years=years, ages=ages, populations=people, m=[gompertz(years, ages), women])


def test_women_who_come_to_die_faster_than_men():
    # The ratio is 0.6 exp(0.01 (year - 2010)), which passes 1 in 2062.
    (warning,) = mc.forecast("lc-svd", two_sexes(0.01), 60).warnings
    assert warning.code == "sexes-cross" and warning.concerns.years == (2062,)
    short = mc.forecast("lc-svd", two_sexes(0.01), 30)
    assert not short.warnings and not mc.values(short, cohort=True).attrs["warnings"]
    assert "sexes-cross" in codes(mc.values(short, year=2070).attrs["warnings"])
    assert not mc.forecast("lc-svd", two_sexes(0.02), 60).warnings


def test_a_trend_that_reverses_the_recent_one():
    years = np.arange(1970, 2020)
    m = gompertz([2000], range(60, 90)) * np.exp(-0.02 * np.abs(years[:, None] - 2002))
    data = mc.from_arrays(years=years, ages=range(60, 90), m=m)
    assert "trend-reversed" in codes(mc.forecast("lc-svd", data).warnings)
    assert not mc.forecast("lc-svd", data, look_back=15).warnings


@pytest.mark.parametrize(
    ("years", "horizon", "warns"), [(3, 50, True), (3, 10, True), (10, 10, False), (30, 50, False)]
)
def test_a_long_forecast_from_few_years(years, horizon, warns):
    forecast = mc.forecast("lc-svd", from_rates(range(2000, 2000 + years)), horizon)
    assert ("few-years" in codes(forecast.warnings)) == warns
    assert ("few-years" in codes(mc.values(forecast, cohort=True).attrs["warnings"])) == (years < 30)


@pytest.mark.slow
def test_dips_in_a_forecasts_own_oldest_rates_are_never_unsaid(world):
    iceland = world.select(populations="ISL", sex="male", years=(1970, 2019))
    whole, cut = (mc.forecast("lc-poisson", part) for part in (iceland, iceland.select(ages=(50, 99))))
    assert "erratic-oldest-ages" in codes(whole.warnings) and "dip-at-the-oldest-ages" not in codes(whole.notes)
    assert not cut.warnings and "dip-at-the-oldest-ages" in codes(cut.notes)


@pytest.mark.parametrize("model", ["auto", "lc-poisson"])
def test_ages_whose_data_stop_early_warn_only_where_they_are_used(small, model):
    deaths = small.deaths.copy()
    deaths[1, -12:, :4] = np.nan
    forecast = mc.forecast(model, with_counts(small, deaths), 5)
    whole, from_62 = (
        the("ages-end-early", forecast.warnings),
        the("ages-end-early", mc.values(forecast, age=62).attrs["warnings"]),
    )
    assert whole.concerns.populations == ("Population 2",) and whole.concerns.years == (2007,)
    assert {"60", "63"} <= numbers_in(whole) and numbers_in(from_62) & {"60", "62", "63"} == {"62", "63"}
    assert "ages-end-early" not in codes(mc.values(forecast, age=65).attrs["warnings"])
    deaths[1, -12:-3] = small.deaths[1, -12:-3]
    assert "ages-end-early" not in codes(mc.forecast(model, with_counts(small, deaths), 5).warnings)
