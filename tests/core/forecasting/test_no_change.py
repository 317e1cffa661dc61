"""The baseline that holds the latest rates."""

import numpy as np
import pytest

import mortality_core as mc
from tests.support.findings import changes, the
from tests.support.tables import with_counts


def test_no_change_holds_each_ages_latest_rate(small):
    deaths, exposure = small.deaths.copy(), small.exposure.copy()
    deaths[0, -1], deaths[1, -1, 3] = np.nan, 0
    forecast = mc.forecast("no-change", with_counts(small, deaths, exposure), 10)
    found = forecast.to_frame()["mx"].to_numpy().reshape(4, 10, -1)[:, -1]
    np.testing.assert_allclose(found[[0, 2]], [small.m[0, -2], small.m[2, -1]])
    assert found[1, 3] == pytest.approx(deaths[1, -2, 3] / exposure[1, -2:, 3].sum())
    ends_early = the("ends-early", forecast.warnings)
    assert ends_early.concerns.populations == ("Population 1",)
    assert changes(ends_early) == {"selection.years": [None, 2018]}
    np.testing.assert_allclose(
        mc.values(forecast, year=2005)["annuity_due"], mc.values(small, year=2005)["annuity_due"]
    )


def test_no_change_fills_a_held_out_year_from_the_one_before(small):
    result = mc.backtest("no-change", small, mc.Repeated(1))
    (train, test), found = result.folds[0], result.predictions("no-change")
    expected = small.m[:, train[train < test[-1]][-1] - 2000].ravel()
    np.testing.assert_allclose(found.loc[found["year"] == test[-1], "mx"], expected)
