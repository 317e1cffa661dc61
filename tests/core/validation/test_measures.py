"""Each measure against an independent calculation."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

import mortality_core as mc


@pytest.fixture(scope="module")
def thin():
    """Return data so thin that some cells have no deaths."""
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


def test_deviance_agrees_with_the_poisson_likelihood(small):
    result = mc.backtest("cfm", small, mc.Fixed(15, 5))
    deaths, exposure = small.deaths[:, 15:].ravel(), small.exposure[:, 15:].ravel()
    expected = result.predictions("cfm")["mx"].to_numpy() * exposure
    deviance = 2 * (poisson.logpmf(deaths, deaths) - poisson.logpmf(deaths, expected))
    for scale in ("q", "log-m"):
        assert result.scores("deviance", scale=scale)["deviance"][0] == pytest.approx(deviance.mean())
