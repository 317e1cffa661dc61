import tracemalloc

import numpy as np
import pytest
from scipy.special import expit, logit

import mortality_core as mc
from tests.support.tables import from_rates, gompertz, with_counts


def rates(forecast, column="mx", **settings):
    return forecast.to_frame(**settings)[column].to_numpy().reshape(len(forecast.data.labels), len(forecast.years), -1)


def width(forecast, **settings):
    return np.log(rates(forecast, "qx_upper_95", **settings) / rates(forecast, "qx_lower_95", **settings))


@pytest.mark.parametrize("kt", ["rw-drift", "auto-arima"])
def test_drift_is_per_calendar_year(kt):
    forecast = mc.forecast("lc-svd", from_rates([2000, 2001, 2005]), 2, kt=kt)
    assert forecast.years == [2006, 2007]
    np.testing.assert_allclose(rates(forecast)[0], gompertz([2006, 2007], range(60, 90)), rtol=1e-6)


def test_the_index_continues_in_its_own_normalisation():
    fit = mc.fit("lc-svd", from_rates(range(2000, 2051)))
    index = fit.forecast(1).indices().set_index("at")["value"]
    assert (index[2050], index[2051]) == pytest.approx((-15, -15.6))


@pytest.mark.parametrize(("jump_off", "count"), [("observed", 1), ("mean:3", 3)])
def test_jump_off_shifts_by_the_gap_on_the_links_scale(small, jump_off, count):
    fit = mc.fit("additive", small)
    fitted = fit.to_frame()["qx"].to_numpy().reshape(small.shape)
    gap = logit(small.q[:, -count:].mean(1)) - logit(fitted[:, -count:].mean(1))
    np.testing.assert_allclose(
        rates(fit.forecast(4, jump_off=jump_off), "qx"), expit(logit(rates(fit.forecast(4), "qx")) + gap[:, None])
    )


def test_look_back_takes_the_recent_trend(small):
    index = mc.forecast("additive", small, 1, look_back=5).indices()["value"].to_numpy()
    assert index[-1] - index[-2] == pytest.approx((index[-2] - index[-6]) / 4)


def test_a_shock_year_is_found_and_can_be_left_out(small):
    shocked = with_counts(small, small.deaths * np.where(small.years == 2019, 1.3, 1)[:, None])
    before = mc.forecast("cfm", small.select(years=(2000, 2018)), 6)
    np.testing.assert_allclose(
        rates(mc.forecast("cfm", shocked, 5, exclude_years=[2019])), rates(before)[:, 1:], rtol=1e-6
    )
    assert "leaves out 2019" in mc.forecast("auto", shocked).explanation
    assert "leaves out" not in mc.forecast("auto", small).explanation
    assert any("Mortality in 2019 is" in note for note in mc.Study(model="cfm").run(shocked).notes)


@pytest.mark.parametrize("model", ["li-lee-svd", "li-lee-wls", "li-lee-poisson", "product-ratio", "acfm"])
def test_coherent_ratios_settle(small, model):
    log_m = np.log(rates(mc.forecast(model, small, 300, kt="coherent")))
    ratios = log_m[1:] - log_m[0]
    assert np.abs(ratios[:, -1] - ratios[:, -11]).max() < 1e-3


def test_each_index_can_have_its_own_order(small):
    orders = {"K": (0, 1, 0), "Population 2": (1, 0, 0), "*": (0, 0, 1)}
    found = mc.forecast("acfm", small, kt="arima", order=orders).indices().groupby("population")["process"].first()
    assert [found[owner][:12] for owner in ("", "Population 2", "Population 3")] == [
        "ARIMA(0,1,0)",
        "ARIMA(1,0,0)",
        "ARIMA(0,0,1)",
    ]
    with pytest.raises(mc.ModelError, match="Unknown index 'Nowhere'"):
        mc.forecast("acfm", small, kt="arima", order=orders | {"Nowhere": (1, 0, 0)})


def test_an_equal_average_is_the_mean_of_log_rates(small):
    parts = [np.log(rates(mc.forecast(model, small))) for model in ("cfm", "cbd")]
    np.testing.assert_allclose(np.log(rates(mc.forecast("cfm+cbd", small))), np.mean(parts, 0))


def test_a_weighted_average_leans_to_the_better_model(small):
    good, bad, blend = (
        np.log(rates(mc.forecast(model, small))) for model in ("additive", "no-change", "weighted:additive+no-change")
    )
    assert np.abs(blend - good).mean() < 0.5 * np.abs(blend - bad).mean()


def test_each_source_of_uncertainty_widens_the_band(small):
    fit = mc.fit("cfm", small)
    switches = [
        {"index_error": False, "parameter_error": False},
        {"drift_error": False, "parameter_error": False},
        {"parameter_error": False},
        {},
    ]
    widths = [*(width(fit.forecast(5, **off)) for off in switches), width(fit.forecast(5), observed=True)]
    assert not widths[0].any() and (np.diff(widths, axis=0) > 0).all()


@pytest.mark.parametrize("model", ["lc-poisson", "cfm", "lc-svd"])
def test_the_bootstrap_agrees_with_its_normal_limit(small, model):
    fit = mc.fit(model, small)
    assert np.mean(width(fit.forecast(5, bootstrap=200)) / width(fit.forecast(5))) == pytest.approx(1, abs=0.05)
    assert (
        0.9
        < np.mean(width(fit.forecast(5, bootstrap=200, index_error=False)) / width(fit.forecast(5, index_error=False)))
        < 1.6
    )


@pytest.mark.parametrize("model", ["acfm", "m7", "m-common", "li-lee-svd", "auto"])
def test_simulated_paths_follow_the_bands_and_the_seed(small, model):
    forecast = mc.forecast(model, small, 6, seed=3)
    paths = np.array([q for *_, q in forecast.simulate(4000)]).reshape(4, 6, 4000, -1)
    inside = (paths > rates(forecast, "qx_lower_95")[:, :, None]) & (paths < rates(forecast, "qx_upper_95")[:, :, None])
    assert inside.mean() == pytest.approx(0.95, abs=0.012)
    np.testing.assert_array_equal(next(mc.forecast(model, small, 6, seed=3).simulate(4000))[2], paths[0, 0])
    assert not np.array_equal(next(mc.forecast(model, small, 6, seed=4).simulate(4000))[2], paths[0, 0])


def test_paths_are_correlated_as_the_indices_were(small):
    forecast = mc.forecast("p-simple", small, 1, parameter_error=False)
    past = np.diff(forecast.indices().query("not projected")["value"].to_numpy().reshape(4, -1))
    np.testing.assert_allclose(
        np.corrcoef([np.log(q[:, 5]) for *_, q in forecast.simulate(20_000)]), np.corrcoef(past), atol=0.02
    )


def coverage_gap(populations, lives):
    """Actual less nominal coverage at 80% and 95% over 200 simulated worlds, and its standard error."""
    columns = ["coverage_80", "coverage_95"]
    worlds = (
        mc.simulate_data(populations, range(1960, 2020), range(60, 85), lives=lives, seed=seed).data
        for seed in range(200)
    )
    shares = np.array(
        [mc.backtest("additive", data, mc.Fixed(55, 5)).scores(columns)[columns].iloc[0] for data in worlds]
    )
    return shares.mean(0) - [0.8, 0.95], shares.std(0) / np.sqrt(len(shares))


@pytest.mark.parametrize(("populations", "lives"), [(10, 20_000), (1, 1_000_000)])
def test_bands_cover_at_their_nominal_rate_when_the_model_is_true(populations, lives):
    gap, error = coverage_gap(populations, lives)
    assert (np.abs(gap) < 3 * error).all(), (gap, error)


def test_bands_err_on_the_wide_side_when_few_deaths_blur_the_index():
    """The fitted index's own sampling noise is taken for the random walk's."""
    gap, _ = coverage_gap(1, 20_000)
    assert ((gap > 0) & (gap < 0.06)).all(), gap


def test_ten_thousand_paths_of_a_large_study_stay_under_a_gigabyte():
    forecast = mc.forecast("p-simple", mc.simulate_data(18, range(1990, 2020), range(101), lives=1e6).data, 50)
    tracemalloc.start()
    # Nothing is kept from one population to the next, so the peak is reached by the second.
    for (_, _, q), _ in zip(forecast.simulate(10_000), range(60), strict=False):
        assert q.shape == (10_000, 101)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**29


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"horizon": 0}, "horizon must be"),
        ({"kt": "arima"}, "needs an order"),
        ({"jump_off": "mean"}, "mean:N"),
        ({"wieghts": "lx"}, "Did you mean 'weights'"),
    ],
)
def test_bad_settings_name_their_cause(small, settings, message):
    with pytest.raises(mc.MortalityError, match=message):
        mc.forecast("cfm", small, **settings)


@pytest.mark.parametrize("model", ["cbd", "m6", "m7"])
def test_models_of_indices_alone_have_a_parameter_error(small, model):
    fit = mc.fit(model, small.take([0]))
    normal, refitted = (fit.forecast(5, index_error=False, bootstrap=count) for count in (0, 200))
    assert width(normal).mean() == pytest.approx(width(refitted).mean(), rel=0.2)
    paths = np.array([q for *_, q in normal.simulate(4000)])
    assert (paths > rates(normal, "qx_upper_95")[0, :, None]).mean() == pytest.approx(0.025, abs=0.008)


@pytest.mark.parametrize("model", ["lc-poisson", "lc-logit", "cbd", "auto"])
def test_graduation_does_not_hide_the_risk(model):
    data = mc.load("usa").select(sex="male", ages=(50, 100), years=(1970, 2019))
    crude, smooth = (mc.forecast(model, data, graduate=graduate) for graduate in (False, True))
    values = [mc.values(forecast, cohort=True, risk=True).iloc[0] for forecast in (crude, smooth)]
    margins = [found["annuity_due_99_5"] / found["annuity_due"] - 1 for found in values]
    assert margins[1] == pytest.approx(margins[0], rel=0.1)
    assert width(smooth).mean() == pytest.approx(width(crude).mean(), rel=0.1)
    fans = [forecast.indices().eval("upper_95 - lower_95").iloc[-1] for forecast in (crude, smooth)]
    assert fans[1] == pytest.approx(fans[0], rel=0.1)


def test_weighted_improvements_are_the_weighted_least_squares_fit(small):
    data = small.take([0])
    m, deaths = data.m[0], data.deaths[0]
    z, weight = 2 * (m[:-1] - m[1:]) / (m[:-1] + m[1:]), deaths[:-1] + deaths[1:]
    fit = mc.fit(mc.Model("level", "k[t]", "improvement"), data, weights="deaths")
    np.testing.assert_allclose(fit.parameters()["value"], np.average(z, axis=1, weights=weight), rtol=1e-6)
