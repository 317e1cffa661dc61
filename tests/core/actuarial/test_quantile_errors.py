"""The standard errors of simulated quantiles."""

import re
from pathlib import Path

import numpy as np
import pytest

import mortality_core as mc
from mortality_core.actuarial.valuation import quantile_error, quantile_of
from mortality_core.reporting.pages import cards_for
from mortality_core.reporting.view import View


@pytest.fixture(scope="module")
def women():
    return mc.load("usa").select(sex="female", ages=(65, 84), years=(2000, 2019))


@pytest.mark.parametrize("paths", [200, 2000])
@pytest.mark.parametrize("share", [0.005, 0.1, 0.975, 0.995])
def test_the_error_is_the_spread_of_the_quantile_over_samples(paths, share):
    ordered = np.sort(np.random.default_rng(1).lognormal(0, 0.2, (1000, paths)))
    assert quantile_error(ordered, share).mean() == pytest.approx(quantile_of(ordered, share).std(), rel=0.15)


def test_equal_values_have_no_error():
    assert quantile_error(np.full((2, 200), 0.1), 0.995).tolist() == [0, 0]


def test_the_errors_of_values_are_their_spread_over_seeds(women):
    forecasts = (mc.forecast("lc-poisson", women, seed=seed) for seed in range(60))
    tables = [mc.values(forecast, age=65, cohort=True, risk=True, paths=1000) for forecast in forecasts]
    columns = list(tables[0])
    errors = columns[columns.index("annuity_due_shocked") + 1 :]
    assert len(errors) == 9
    for error in errors:
        spread = np.std([table[error.removesuffix("_error")][0] for table in tables], ddof=1)
        assert np.mean([table[error][0] for table in tables]) == pytest.approx(spread, rel=0.3)


def test_the_one_year_error_is_its_spread_over_seeds(women):
    tables = [mc.stress(mc.forecast("lc-svd", women, seed=seed), age=65, one_year=200) for seed in range(40)]
    stated = [float(re.findall(r"standard error of (\S+)", " ".join(table.attrs["notes"]))[0]) for table in tables]
    spread = np.std([table["annuity_due"].iloc[-1] for table in tables], ddof=1)
    assert np.mean(stated) == pytest.approx(spread, rel=0.3)


def shown_quantile(results):
    card = next(card for card in cards_for("tables", results._run, View()) if card.name == "values")
    return card.table["99.5% quantile"].iloc[0]


def test_the_tables_page_shows_the_error(women):
    results = mc.Study(model="lc-svd", horizon=5, valuation={"age": 65, "paths": 200}).run(women)
    values = results.table("tables/values").iloc[0]
    assert shown_quantile(results) == f"{values['annuity_due_99_5']:.3f} ± {values['annuity_due_99_5_error']:.3f}"


def test_results_stored_without_errors_show_the_quantile_alone():
    stored = mc.Results.load(Path(__file__).parents[2] / "formats/1/results.zip")
    assert shown_quantile(stored) == stored.table("tables/values")["annuity_due_99_5"][0]
