"""The standard errors of a book's simulated figures."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import mortality_core as mc
from tests.core.pensions.direct import book_of, makeham_q
from tests.support.books import SULT

DAY = "2025-12-31"
DATA = mc.load("usa").select(ages=(50, 99), years=(1985, 2019))


def risks(model, book, seeds):
    values = (mc.value_book(book, mc.forecast(model, DATA, seed=seed), DAY, 0.02) for seed in seeds)
    return pd.concat([value.risk().set_index("source").iloc[:-1] for value in values]).groupby("source")


@pytest.mark.parametrize("model", ["auto", "cbd"])
def test_the_defaults_reach_two_per_cent_and_the_stated_error_is_the_true_one(model):
    by_source = risks(model, mc.simulate_book(40), range(10))
    spread, stated = by_source["margin"].std(), by_source["quantile_99_5_error"].mean()
    assert (spread / by_source["margin"].mean()).max() < 0.02
    assert (spread / stated).between(0.4, 2).all()


@pytest.mark.parametrize("model", ["auto", "lc-poisson+cbd"])
def test_the_quantiles_are_those_of_many_plain_paths(model):
    value = mc.value_book(mc.simulate_book(40), mc.forecast(model, DATA), DAY, 0.02)
    table, paths = value.risk().set_index("source"), value.simulate(20_000)
    for source, values in paths.items():
        for column, share in {"lower_95": 0.025, "upper_95": 0.975, "quantile_99_5": 0.995}.items():
            assert (values < table[column][source]).mean() == pytest.approx(
                share, abs=4 * (share * (1 - share) / 20_000) ** 0.5
            )
    assert (table["quantile_99_5_error"] / table["margin"]).max() < 0.02


@pytest.mark.parametrize("seed", range(4))
def test_both_risks_are_never_under_the_trend_alone(seed):
    book = book_of(*({"age": 60 + number % 30} for number in range(30_000)))
    margins = (
        mc.value_book(book, mc.forecast("auto", DATA, seed=seed), DAY, 0.02).risk(200).set_index("source")["margin"]
    )
    assert margins["trend"] < margins["both"] == pytest.approx(np.hypot(margins["trend"], margins["chance"]), rel=1e-3)


def test_chance_in_a_book_of_term_policies_is_binomial():
    book = book_of(*[{"age": 80.0, "benefit": "insurance", "term": 1.0}] * 300)
    table = mc.value_book(book, SULT, DAY, 0).risk().set_index("source")
    claims = table["quantile_99_5"]["chance"]
    assert binom.cdf(np.floor(claims), 300, makeham_q(80)) < 0.995 < binom.cdf(np.ceil(claims), 300, makeham_q(80))


def test_a_noisy_margin_says_so():
    forecast = mc.forecast("lc-svd", DATA.select(sex="male", ages=(60, 89)))
    table = mc.value_pension(forecast, age=65).risk(one_year=200)
    one_year = table.set_index("source").loc["one year"]
    assert one_year["quantile_99_5_error"] > 0.02 * one_year["margin"]
    assert [note.code for note in table.attrs["notes"]].count("noisy-margin") == 1
