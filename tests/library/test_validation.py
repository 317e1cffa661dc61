from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import poisson, ttest_rel

import mortality_core as mc
from mortality_core import compat
from tests.support.tables import with_counts


@pytest.mark.parametrize(
    ("scheme", "picture"),
    [
        (mc.Fixed(4, 2), "####oo..."),
        (mc.Expanding(4, 2), "####oo... ######oo. ########o"),
        (mc.Rolling(4, 2), "####oo... ..####oo. ....####o"),
        (mc.Sliding(5, 2), "#####oo.. .#####oo. ..#####oo"),
        (mc.ToEnd(6), "######ooo #######oo ########o"),
        (mc.Blocked(2), "#####oooo"),
    ],
)
def test_folds(scheme, picture):
    drawn = [
        "".join("#" if y in train else "o" if y in test else "." for y in range(9))
        for train, test in scheme.split(range(9))
    ]
    assert drawn == picture.split()


def test_repeated_splits_are_seeded_and_labelled_as_interpolation(small):
    first, again, other = ([f.test.tolist() for f in mc.Repeated(5, seed=seed).split(range(20))] for seed in (1, 1, 2))
    assert first == again != other and {len(test) for test in first} == {5}
    result = mc.backtest(["cfm", "m-one", "auto", "no-change", "apc"], small, mc.Repeated(3))
    assert any("interpolation" in note for note in result.notes)
    league = result.league().set_index("model")
    assert "cannot fill in" in league.loc["m-one", "status"] and league["rank"].count() == 4


def test_a_scheme_that_does_not_fit_quotes_its_values(small):
    with pytest.raises(mc.MortalityError, match="train 18, horizon 5 does not fit in 20 years"):
        mc.backtest("cfm", small, mc.Fixed(18, 5))


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("acfm", {"kt": "auto-arima"}),
        ("auto", {}),
        ("weighted:cfm+cbd", {}),
        ("p-division", {}),
        ("lc-svd", {"graduate": True, "jump_off": "mean:3"}),
        ("m-one", {}),
        ("rh", {}),
    ],
)
@settings(max_examples=4)
@given(seed=st.integers(0, 1000), scheme=st.sampled_from([mc.Expanding(14, 4), mc.Rolling(12, 5), mc.Repeated(1)]))
def test_a_fold_never_sees_its_test_years(small, model, options, seed, scheme):
    if model == "m-one" and scheme.interpolates:
        scheme = mc.ToEnd(18)
    unseen = ~np.isin(small.years, scheme.split(small.years)[0].train)[:, None]
    factors = np.where(unseen, np.random.default_rng(seed).uniform(0.3, 3, (2, *small.shape)), 1)
    changed = with_counts(small, small.deaths * factors[0], small.exposure * factors[1])
    before, after = (
        mc.backtest(model, data, scheme, **options).predictions(model).query("fold == 1")
        for data in (with_counts(small), changed)
    )
    assert not before["qx_observed"].equals(after["qx_observed"])
    np.testing.assert_array_equal(before["qx"], after["qx"])


@pytest.fixture(scope="module")
def thin():
    """With zeros."""
    return mc.simulate_data(3, range(2000, 2020), range(45, 72), lives=700, seed=2).data


@pytest.mark.parametrize("scale", ["q", "m", "log-m"])
@pytest.mark.parametrize("by", ["total", "age", "population", "horizon", "year", "age_band"])
def test_measures_against_pandas(thin, scale, by):
    result = mc.backtest("cfm", thin, mc.Expanding(11, 4))
    cells, column = result.predictions("cfm"), "qx" if scale == "q" else "mx"
    assert (cells["mx_observed"] == 0).any()
    cells["horizon"], cells["total"] = cells["year"] - cells.groupby("fold")["year"].transform("min") + 1, 0
    cells["age_band"] = cells["age"] > 50
    on_scale = (lambda v: np.log(v.where(v > 0))) if scale == "log-m" else (lambda v: v)
    cells["seen"], cells["error"] = (
        on_scale(cells[f"{column}_observed"]),
        on_scale(cells[column]) - on_scale(cells[f"{column}_observed"]),
    )

    def measures(rows):
        rows = rows.dropna(subset="seen")
        error, relative = rows["error"], (rows["error"] / rows["seen"].replace(0, np.nan)).abs()
        found = {
            "sse": (error**2).sum(),
            "mse": (error**2).mean(),
            "mae": error.abs().mean(),
            "mape": relative.mean(),
            "sape": relative.sum(),
        }
        scatter = ((rows["seen"] - rows["seen"].mean()) ** 2).sum()
        return pd.Series(found | {"r2": 1 - found["sse"] / scatter if rows["seen"].nunique() > 1 else np.nan})

    expected = cells.groupby(["fold", by]).apply(measures).groupby(by).mean()
    np.testing.assert_allclose(result.scores(list(expected), by, scale)[list(expected)], expected, rtol=1e-8)


def test_explanation_ratio_criteria_and_interval_score(small):
    result, train = mc.backtest("cfm", small, mc.Fixed(15, 5)), small.select(years=(2000, 2014))
    forecast, seen = mc.forecast("cfm", train, 5).to_frame(observed=True), small.q[:, 15:]
    sse, cells, count = (
        ((forecast["qx"] - seen.ravel()) ** 2).sum(),
        seen.size,
        mc.fit("cfm", train).criteria()["n_parameters"],
    )
    low, high = forecast["qx_lower_95"], forecast["qx_upper_95"]
    miss = (low - seen.ravel()).clip(lower=0) + (seen.ravel() - high).clip(lower=0)
    expected = {
        "explained": 1 - sse / ((seen - train.q.mean(1, keepdims=True)) ** 2).sum(),
        "aic": cells * np.log(sse / cells) + 2 * count,
        "bic": cells * np.log(sse / cells) + np.log(cells) * count,
        "coverage_95": (miss == 0).mean(),
        "interval_score_95": (high - low + 40 * miss).mean(),
    }
    assert result.scores().iloc[0][list(expected)].to_dict() == pytest.approx(expected)


def test_crps_against_many_quantiles(small):
    forecast, seen = mc.forecast("cfm", small.select(years=(2000, 2014)), 5), small.q[:, 15:].ravel()
    frame, losses = forecast.to_frame(tuple(range(1, 100, 2)), observed=True), []
    for level in range(1, 100, 2):
        for side, share in (("lower", 0.5 - level / 200), ("upper", 0.5 + level / 200)):
            gap = seen - frame[f"qx_{side}_{level}"]
            losses.append(2 * np.maximum(share * gap, (share - 1) * gap).mean())
    assert mc.backtest("cfm", small, mc.Fixed(15, 5)).scores("crps")["crps"][0] == pytest.approx(
        np.mean(losses), rel=0.01
    )


def test_truncated_cohort_expectancy_error(small):
    result = mc.backtest("cfm", small, mc.Fixed(10, 10))
    cohort = result.predictions("cfm").query("population == 'Population 1' and year - age == 1950")
    predicted, seen = (
        sum(np.prod(1 - q[:j]) * (1 - q[j] / 2) for j in range(10)) for q in cohort[["qx", "qx_observed"]].to_numpy().T
    )
    errors = result.expectancy_errors()
    assert set(errors["age"]) == {60, 70}
    assert errors["error"][0] == pytest.approx(abs(predicted / seen - 1))


@pytest.mark.parametrize("first_year", [2006, 2010])
def test_a_population_that_starts_late_sits_out_the_early_folds(small, first_year):
    deaths = small.deaths.copy()
    deaths[1, small.years < first_year] = np.nan
    data, models = with_counts(small, deaths), ["cfm", "lc-lognormal", "p-common", "auto", "no-change"]
    clusters = dict(zip(small.labels, "abab", strict=True))
    result = mc.backtest(models, data, mc.Expanding(8, 6), clusters=clusters)
    assert result.league()["rank"].notna().all()
    assert any("under 3 training years: Population 2 (1 of 2 folds)" in warning for warning in result.warnings)

    del clusters["Population 2"]
    without = mc.backtest(models, small.take([0, 2, 3]), mc.Expanding(8, 6), clusters=clusters)
    for scale in ("q", "log-m"):
        found, expected = (r.scores(by="fold", scale=scale).query("fold == 1") for r in (result, without))
        pd.testing.assert_frame_equal(found, expected, rtol=1e-9)
    assert result.predictions("cfm").query("population == 'Population 2' and fold == 2")["qx"].notna().all()


def test_a_model_that_fails_on_a_fold_is_reported_and_not_ranked(small):
    result = mc.backtest(["m-double", "additive", "no-change"], small, mc.Expanding(3, 2))
    league = result.league().set_index("model")
    assert "failed on 1 of 9 folds" in league.loc["m-double", "status"] and pd.isna(league.loc["m-double", "rank"])
    assert league["rank"].dropna().tolist() == [1, 2]
    assert result.scores("mse", "fold").query("model == 'm-double'")["mse"].count() == 8
    assert league["fold_wins"].sum() == pytest.approx(1)


def test_a_gap_is_told_from_noise(small):
    result = mc.backtest(
        ["additive", "multiplicative", "cfm", "cae", "lc-svd", "no-change", mc.Model("flat", "a[t]")],
        small,
        mc.Expanding(10, 2),
    )
    league, folds = result.league(), result.scores("mse", "fold").pivot(index="fold", columns="model", values="mse")
    expected = [ttest_rel(folds[model], folds[league["model"][0]]).pvalue > 0.05 for model in league["model"][1:]]
    assert league["within_noise"][1:].tolist() == expected and set(expected) == {True, False}


def test_criteria_are_ranked_only_within_a_likelihood(small):
    table = mc.compare(["additive", "cfm", "lc-svd", "auto"], small).set_index("model")
    assert table["bic_rank"].tolist() == [1, 2, 1, pd.NA]
    assert table.loc["cfm", "aic_delta"] == pytest.approx(table.loc["cfm", "aic"] - table.loc["additive", "aic"])


def test_any_executor_gives_the_same_numbers(small):
    arguments, seen = (["acfm", "auto"], small, mc.Expanding(12, 4)), []
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        spread = mc.backtest(*arguments, bootstrap=4, executor=pool, progress=lambda *state: seen.append(state))
    pd.testing.assert_frame_equal(spread.scores(), mc.backtest(*arguments, bootstrap=4).scores(), check_exact=True)
    assert seen == [("Backtest", done, 4) for done in (1, 2, 3, 4)]


def test_compat_gives_the_r_packages_figures(males):
    given = {"qxt": males.q.ravel(), "lxt": males.lx.ravel(), "periods": males.years, "ages": males.ages, "nPop": 18}
    assert compat.fitLCmulti("additive", **given).criteria()["deviance"] == pytest.approx(318327.48, rel=1e-5)
    for origin, mse in ((True, 1.395429e-4), (False, 1.375685e-4), ("add_remove1", 1.025938e-4)):
        found = compat.multipopulation_cv(
            model="additive",
            nahead=5,
            trainset1=8,
            fixed_train_origin=origin,
            ktmethod="arima010",
            measures="All",
            **given,
        )
        assert found["meas_total"]["MSE"][0] == pytest.approx(mse, rel=1e-5)
        assert found["meas_ages"].shape == (20, 4) and found["meas_pop"].shape == (18, 4)


def test_compat_orders_and_accuracy(small):
    fit = compat.fitLCmulti("ACFM", small.q.ravel(), small.years, small.ages, 4)
    forecast = compat.forecast(fit, 3, "arimauser", [[0, 1, 0], [1, 0, 0], [1, 0, 0], [0, 0, 1]])
    assert forecast.indices().groupby("population")["process"].first()["pop4"].startswith("ARIMA(0,0,1)")
    assert compat.MeasureAccuracy("All", [0.1, 0.2, 0, 9], [0.2, 0.2, 0.1, 0], [1, 1, 1, 0]) == pytest.approx(
        {"SSE": 0.02, "MSE": 0.02 / 3, "MAE": 0.2 / 3, "MAPE": 0.5}
    )


def test_deviance_agrees_with_the_poisson_likelihood(small):
    result = mc.backtest("cfm", small, mc.Fixed(15, 5))
    deaths, exposure = small.deaths[:, 15:].ravel(), small.exposure[:, 15:].ravel()
    expected = result.predictions("cfm")["mx"].to_numpy() * exposure
    deviance = 2 * (poisson.logpmf(deaths, deaths) - poisson.logpmf(deaths, expected))
    for scale in ("q", "log-m"):
        assert result.scores("deviance", scale=scale)["deviance"][0] == pytest.approx(deviance.mean())


def test_a_league_decided_by_a_handful_of_deaths_says_so(countries):
    data = countries.select(populations=["NOR", "ITA"], sex="male", years=(1970, 2019))
    whole, to_95 = (
        mc.backtest(["additive", "cfm", "lc-poisson", "joint-k"], part, mc.Expanding(25, 5), bands=False)
        for part in (data, data.select(ages=(0, 95)))
    )
    assert (whole.league()["model"][0], to_95.league()["model"][3]) == ("additive", "additive")
    (warning,) = whole.warnings
    assert "additive is ranked 4, not 1" in warning and "'deviance'" in warning
    assert whole.league().attrs["warnings"] == [warning] and not to_95.warnings
    assert whole.league("deviance")["model"][2] == to_95.league("deviance")["model"][2] == "additive"
    assert not whole.league("deviance").attrs["warnings"]


def test_a_league_decided_by_one_faulty_cell_says_so(small):
    deaths = small.deaths.copy()
    deaths[0, -1, -1] *= 10
    result = mc.backtest(["cfm", "no-change"], with_counts(small, deaths), mc.Fixed(15, 5))
    assert result.league()["model"][0] == "no-change" and "worst cells" in result.warnings[0]
    with pytest.warns(mc.MortalityWarning, match="MSE of m"):
        result.league(scale="m")


@pytest.mark.parametrize("scheme", [mc.Expanding(10, 5), mc.Expanding(11, 3), mc.ToEnd(10)])
def test_too_few_folds_cannot_tell_a_gap_from_noise(small, scheme):
    result = mc.backtest(["additive", "no-change"], small, scheme)
    assert result.league()["within_noise"].isna().all() and any("cannot be told" in note for note in result.notes)


def test_graduated_and_crude_fits_are_not_ranked_together(small):
    table = mc.compare(["lc-poisson", "cae", "no-change"], small, graduate=True).set_index("model")
    assert table.loc["no-change", "aic_delta"] == 0 and sorted(table["aic_rank"]) == [1, 1, 2]


def test_a_model_that_is_far_worse_on_every_fold_is_not_within_noise():
    data = mc.load("usa").select(sex="male", ages=(50, 99), years=(1970, 2019))
    league = mc.backtest(["lc-poisson", "cbd"], data, mc.Expanding(25, 5), bands=False).league()
    assert league["mse"][1] > 3 * league["mse"][0] and not league["within_noise"][1]


def test_a_league_decided_by_a_shock_says_so():
    data = mc.load("usa").select(sex="male", ages=(50, 95), years=(1970, 2021))
    result = mc.backtest(["lc-poisson", "no-change"], data, mc.Fixed(35, 17), bands=False)
    assert result.league("deviance")["model"][0] == "no-change"
    for table in (result.league("deviance"), result.scores("deviance"), result.wins("deviance")):
        assert "lc-poisson is first" in table.attrs["warnings"][0] and "[2020, 2021]" in table.attrs["warnings"][0]
