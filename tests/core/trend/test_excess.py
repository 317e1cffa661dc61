"""The excess: found where it was put, fading as it is told to, and never making a value jump."""

import numpy as np
import pytest
from scipy.optimize import minimize

import mortality_core as mc
from benchmarks import recent_years
from mortality_core.ensembles.forecasters import get_forecaster
from mortality_core.trend import excess
from tests.support.arrays import rates
from tests.support.findings import changes, the
from tests.support.shared import shared
from tests.support.tables import expectancy, with_counts

AGES = np.arange(50, 95)
WAVES = {2020: 1.15, 2021: 1.12, 2022: 1.08, 2023: 1.04}


def country(factors=None, last_year=2023, lives=2e5, by_age=1.0, ages=AGES):
    """Both sexes on a steady trend. `factors` multiply the deaths of some years, to the power `by_age`."""
    years = np.arange(last_year - 34, last_year + 1)
    m = np.exp(np.array([-4.3, -4.9])[:, None, None] + 0.1 * (ages - 65) - 0.018 * (years[:, None] - 2010))
    deaths = np.random.default_rng(0).poisson(m * lives)
    deaths = deaths * np.array([(factors or {}).get(year, 1.0) for year in years])[:, None] ** by_age
    people = [("A", "male"), ("A", "female")]
    return mc.from_arrays(years=years, ages=ages, populations=people, deaths=deaths, exposure=np.full(m.shape, lives))


def e65(data, **settings):
    return expectancy(mc.forecast("auto", data, **settings), age=65, year=2026, cohort=True)


def excess_in(data, **settings):
    """Return auto's excess over (sex, year, age), in the data's years and ten more."""
    return mc.forecast("auto", data, **settings)._run.distribution.excess


def test_the_leaps_are_the_minimum_that_a_general_optimiser_finds():
    random = np.random.default_rng(1)
    effects, costs = random.normal(size=(12, 40)), random.uniform(1, 2, 40)
    z, errors = effects[:, :3] @ [2, 1, 3] + random.normal(size=12), 1 / np.linalg.norm(effects, axis=0)

    def loss(sizes):
        standard = sizes / errors
        return np.sum((z - effects @ sizes) ** 2) / 2 + costs @ standard + 0.07**2 * standard @ standard / 2

    best = minimize(loss, np.zeros(40), bounds=[(0, None)] * 40, jac="3-point", tol=1e-14).x
    np.testing.assert_allclose(excess._leap_sizes(effects, z, costs), best, atol=1e-4)


def test_a_pandemic_is_found_and_leaves_the_trend_nearly_alone():
    found = np.exp(excess_in(country(WAVES))[:, 31:35]).mean((0, 2))
    np.testing.assert_allclose(found, list(WAVES.values()), atol=0.015)
    assert e65(country(WAVES)) == pytest.approx(e65(country()), abs=0.1)


def test_the_excess_has_its_own_pattern_by_age():
    found = excess_in(country({2020: 1.3, 2021: 1.2}, by_age=(AGES - 50) / 44))[0, 31]
    np.testing.assert_allclose(found[[10, 25, 40]], np.log(1.3) * np.array([10, 25, 40]) / 44, atol=0.04)


@pytest.mark.parametrize(
    ("factors", "most"),
    [
        ({2005: 1.5}, 0.02),
        ({2016: 0.5}, 0.15),
        ({2017: 1.4}, 0.15),
        ({2011: 1.3, 2012: 1.4, 2013: 1.4, 2014: 1.3}, 0.15),
        ({2019: 1.3}, 0.45),
        ({2019: 0.6}, 0.45),
        (dict.fromkeys(range(2016, 2020), 1.3), 0.9),
    ],
    ids=str,
)
def test_a_war_or_a_faulty_year_moves_the_value_little(factors, most):
    """Taken as they came, the last three would move it by over two years."""
    assert e65(country(factors, 2019)) == pytest.approx(e65(country({}, 2019)), abs=most)


def test_a_war_among_young_men_leaves_little_mark_on_them_or_on_others():
    ages = np.arange(15, 80)
    soldiers = np.array([1, 0])[:, None, None] * np.exp(-(((ages - 27) / 10) ** 2))
    war, peace = (
        country(factors, 2010, 1e6, soldiers, ages) for factors in (dict.fromkeys(range(2006, 2009), 8.0), {})
    )
    np.testing.assert_allclose(rates(mc.forecast("auto", war)), rates(mc.forecast("auto", peace)), rtol=0.1)


@pytest.mark.parametrize("last_year", [2015, 2020, 2023, 2024])
def test_more_deaths_in_the_last_year_lower_the_value_in_small_steps(last_year):
    factors = np.arange(0.8, 1.3, 0.02)
    values = [e65(country(WAVES | {last_year: WAVES.get(last_year, 1) * factor}, last_year)) for factor in factors]
    assert (np.diff(values) < 0).all() and np.diff(values).min() > -2 * 0.12


def test_the_sexes_share_their_evidence():
    """Only the men had more deaths, and in a small population that says something of the women too."""
    men_only = np.array([1, 0])[:, None, None]
    both = country({2020: 1.4}, 2020, lives=300, by_age=men_only)
    assert excess_in(both)[1, 34].mean() > excess_in(both.select(sex="female"))[0, 34].mean() + 0.05


@pytest.mark.parametrize(("half_life", "stays"), [(0.75, 0), (3, 0), (2, 0.25), (1, 1)])
def test_the_excess_fades_as_it_is_told(half_life, stays):
    data = country(WAVES)
    gone, kept = (np.log(rates(mc.forecast("auto", data, excess_half_life=0.01, excess_stays=s))) for s in (0, 1))
    found = np.log(rates(mc.forecast("auto", data, excess_half_life=half_life, excess_stays=stays)))
    left = stays + (1 - stays) * 0.5 ** (np.arange(1, 11) / half_life)
    assert (kept - gone).mean() == pytest.approx(0.04, abs=0.015)
    np.testing.assert_allclose(found - gone, (kept - gone) * left[:, None], atol=1e-12)


@pytest.mark.parametrize("settings", [{"excess_half_life": 0}, {"excess_stays": 25}, {"pooling": "yes"}])
def test_impossible_settings_are_refused_by_name(settings):
    with pytest.raises(mc.MortalityError, match=next(iter(settings))):
        mc.forecast("auto", country(), **settings)


def test_a_model_without_an_excess_says_that_it_cannot_fade():
    notes = mc.forecast("converging", country(WAVES), excess_stays=0.5).notes
    assert the("idle-setting", notes).concerns.settings == ("excess_stays",)


@pytest.mark.parametrize("model", ["auto", "converging"])
@pytest.mark.parametrize("jump_off", ["fitted", "observed"])
def test_a_years_weight_runs_from_leaving_it_out_to_keeping_it(model, jump_off):
    def table(**settings):
        return mc.forecast(model, country(WAVES | {2023: 1.1}), jump_off=jump_off, **settings).to_frame().iloc[:, 4:]

    out, kept = table(exclude_years=[2023]), table()
    np.testing.assert_allclose(table(year_weights={2023: 1e-6}), out, rtol=1e-5)
    np.testing.assert_allclose(table(year_weights={2023: 1 - 1e-6}), kept, rtol=1e-5)
    if jump_off == "fitted":
        np.testing.assert_allclose(table(year_weights={2023: 0.25})["mx"], out["mx"] ** 0.75 * kept["mx"] ** 0.25)


@pytest.mark.parametrize(
    ("last_year", "factor", "warns"), [(2019, 1.3, 1), (2023, 0.6, 1), (2023, 0.85, 1), (2020, 1.2, 0), (2019, 1.03, 0)]
)
def test_a_last_year_that_stands_apart_is_named_unless_it_is_the_pandemics(last_year, factor, warns):
    warnings = mc.forecast("auto", country({last_year: factor}, last_year)).warnings
    assert [changes(warning)["fit.exclude_years"] for warning in warnings] == ([[last_year]] if warns else [])


@pytest.mark.parametrize("factors", [dict.fromkeys((2018, 2019), 0.85), dict.fromkeys(range(2016, 2020), 1.3)], ids=str)
def test_a_run_of_last_years_that_stands_apart_is_named_whole(factors):
    (warning,) = mc.forecast("auto", country(factors, 2019)).warnings
    assert warning.code == "ends-in-an-excess" and changes(warning)["fit.exclude_years"] == list(factors)


@pytest.mark.parametrize("share", [0, 1e-5, 0.001, 0.03, 0.06, 0.1])
@pytest.mark.parametrize("year", [2015, 2018, 2019])
def test_a_year_that_was_filled_with_zeros_does_no_harm_and_is_named(year, share):
    data = country({year: share}, 2019)
    data = with_counts(data, np.round(data.deaths))
    assert e65(data) == pytest.approx(e65(country({}, 2019)), abs=0.6)
    assert share > 0.06 or any(year in warning.concerns.years for warning in mc.forecast("auto", data).warnings)


def test_years_that_are_left_out_still_leave_their_excess_in_the_next():
    data = country(WAVES | {2024: 1.02}, 2024)
    assert e65(data, exclude_years=list(WAVES)) == pytest.approx(e65(country({}, 2024)), abs=0.1)


@pytest.mark.parametrize("settings", [{}, {"exclude_years": [2021]}, {"year_weights": {2023: 0.5}}], ids=str)
def test_it_says_that_every_year_counts_only_when_that_is_so(settings):
    assert ("Every year counts" in mc.forecast("auto", country(WAVES), **settings).explanation) == (not settings)


def test_data_that_start_in_the_pandemic_say_that_they_have_no_trend_to_go_by():
    forecast = mc.forecast("auto", country(WAVES).select(years=(2020, 2023)), 1)
    earlier = mc.forecast("auto", country({}, 2013).select(years=(2010, 2013)), 1)
    assert len(forecast.warnings) == len(earlier.warnings) + 1
    assert the("starts-in-the-pandemic", forecast.warnings)
    with pytest.raises(mc.MortalityError, match="2020"):
        mc.pandemic(forecast, by_year=True)


@pytest.mark.slow
def test_the_one_year_view_foresees_no_wave():
    """The next year is drawn without one, so the refit must not put its deaths down to one."""
    moves = [
        mc.stress(mc.forecast("auto", country({}, year).take([0])), one_year=200)["annuity_due_change"].iloc[-1]
        for year in (2018, 2019)
    ]
    assert moves[1] == pytest.approx(moves[0], rel=0.2)


def test_a_populations_paths_are_the_same_beside_others():
    data = country()
    other = with_counts(data, populations=[("B", "male"), ("A", "female")])
    values = [
        mc.values(mc.forecast(model, chosen, **settings), risk=True, cohort=True, paths=500).iloc[-1, 4:].astype(float)
        for model, settings in (("converging", {}), ("auto", {"pooling": "alone"}))
        for chosen in (other, other.select(sex="female"))
    ]
    np.testing.assert_allclose(values[0], values[1], rtol=1e-6)
    np.testing.assert_allclose(values[2], values[3], rtol=1e-6)


@pytest.mark.slow
def test_sixteen_countries_through_the_pandemic():
    shared("data/world-recent.csv.gz")
    predict = recent_years.predictor(get_forecaster("auto"))
    figures = recent_years.figures(predict, list(recent_years.countries().values()))
    assert figures["next year"] <= 0.033 and 0.93 <= figures["coverage"] <= 0.97
    assert figures["revision"] <= 0.13 and figures["largest revision"] <= 0.45 and figures["sexes"] <= 0.15
    assert figures["largest step"] <= 0.12 and figures["wrong way"] == 0
