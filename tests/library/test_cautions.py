"""Cases in which a converged fit would still mislead."""

import numpy as np
import pytest

import mortality_core as mc
from tests.support.shared import hmd
from tests.support.tables import warned, with_counts


def test_no_change_holds_each_ages_latest_rate(small):
    deaths, exposure = small.deaths.copy(), small.exposure.copy()
    deaths[0, -1], deaths[1, -1, 3] = np.nan, 0
    forecast = mc.forecast("no-change", with_counts(small, deaths, exposure), 10)
    found = forecast.to_frame()["mx"].to_numpy().reshape(4, 10, -1)[:, -1]
    np.testing.assert_allclose(found[[0, 2]], [small.m[0, -2], small.m[2, -1]])
    assert found[1, 3] == pytest.approx(deaths[1, -2, 3] / exposure[1, -2:, 3].sum())
    assert warned(forecast.warnings, "end early for Population 1 in 2018")
    np.testing.assert_allclose(
        mc.values(forecast, year=2005)["annuity_due"], mc.values(small, year=2005)["annuity_due"]
    )


def test_no_change_fills_a_held_out_year_from_the_one_before(small):
    result = mc.backtest("no-change", small, mc.Repeated(1))
    (train, test), found = result.folds[0], result.predictions("no-change")
    expected = small.m[:, train[train < test[-1]][-1] - 2000].ravel()
    np.testing.assert_allclose(found.loc[found["year"] == test[-1], "mx"], expected)


@pytest.mark.parametrize(("model", "wild"), [("rh", True), ("m7", True), ("lc-poisson", False), ("auto", False)])
def test_an_implausible_annuity_is_flagged(england, model, wild):
    assert warned(mc.values(mc.forecast(model, england, 1), cohort=True).attrs["notes"], "implausibly fast") == wild


def test_a_forecast_that_starts_far_from_recent_rates_is_flagged():
    fit = mc.fit("additive", hmd("NOR", "ISL").select(sex="male"))
    assert warned(fit.forecast().warnings, "starts from rates far from")
    assert not warned(fit.forecast(jump_off="mean:3").warnings, "starts from rates far from")


def test_great_ages_without_deaths_give_way_to_the_closure():
    table = mc.life_table(mc.forecast("lc-poisson", hmd("ISL").select(sex="male", years=(1970, 2020))), age=106)
    assert table["qx"][:-1].between(0.3, 0.7).all()


def test_an_unlabelled_open_age_is_noticed():
    rows = "".join(
        f"2000,{age},{deaths},{lives}\n"
        for age, deaths, lives in ((83, 800, 10_000), (84, 810, 9000), (85, 7000, 42_000))
    )
    data = mc.read(("own.csv", f"year,age,deaths,exposure\n{rows}".encode()))
    assert data.age_labels[-1] == "85+" and warned(data.notes, "read as 85+")
