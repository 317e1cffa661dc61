"""Intervals, credibility and tests, against SciPy, statsmodels, enumeration and simulation."""

import re
from itertools import combinations

import numpy as np
import pytest
from scipy import stats

import mortality_core as mc
from mortality_core.experience.adherence import chance_of_so_few_runs
from mortality_core.experience.expected import BASIS_LEAVES_OUT_YEARS
from mortality_core.experience.ratios import buhlmann, poisson_limits
from mortality_core.reporting.wording import in_words
from tests.support.records import csv, table_csv


@pytest.fixture(scope="module")
def standard():
    return mc.read_basis(table_csv())


def test_the_limits_leave_two_and_a_half_per_cent_in_each_tail():
    deaths = np.array([0.0, 1, 7, 300])
    lower, upper = poisson_limits(deaths)
    assert lower[0] == 0 and stats.poisson.sf(deaths[1:] - 1, lower[1:]) == pytest.approx(0.025)
    assert stats.poisson.cdf(deaths, upper) == pytest.approx(0.025)


def test_buhlmann_finds_the_variance_between_groups():
    random = np.random.default_rng(1)
    expected, true = random.uniform(10, 200, 4000), random.gamma(25, 0.8 / 25, 4000)
    actual = random.poisson(expected * true).astype(float)
    credibility, estimate = buhlmann(actual, expected)
    assert credibility == pytest.approx(expected / (expected + 0.8 / 0.16**2), abs=0.02)
    assert np.mean((estimate - true) ** 2) < 0.8 * np.mean((actual / expected - true) ** 2)
    assert buhlmann(np.array([50.0, 100]), np.array([50.0, 100]))[0].tolist() == [0, 0]


def test_the_runs_test_by_enumeration():
    runs = [1 + np.count_nonzero(np.diff(np.isin(range(9), plus))) for plus in combinations(range(9), 4)]
    for count in range(2, 10):
        assert chance_of_so_few_runs(count, 4, 5) == pytest.approx(np.mean(np.array(runs) <= count))


@pytest.mark.slow
def test_on_the_true_basis_intervals_hold_and_tests_rarely_reject(standard):
    held, rejected = [], []
    for seed in range(100):
        records = mc.simulate_records(1500, standard, seed=seed)
        table = mc.actual_to_expected(records, standard, by="sex")
        held += [table[f"{by}ratio_lower_95"].le(1) & table[f"{by}ratio_upper_95"].ge(1) for by in ("", "amount_")]
        rejected.append(mc.actual_to_expected(records, standard, tests=True)["p_value"].lt(0.05).mean())
    assert np.mean(held[::2]) == pytest.approx(0.955, abs=0.035) == np.mean(held[1::2])
    assert 0.01 < np.mean(rejected) < 0.07


def test_a_wrong_level_and_a_wrong_shape_are_told_apart(standard):
    records = mc.simulate_records(20_000, standard)
    level = " ".join(mc.actual_to_expected(records, standard.adjusted(1.15)).attrs["notes"])
    assert level.count("is lower than the basis's") == 2 and "does not fit all ages" not in level
    shape = mc.actual_to_expected(records, mc.Basis.makeham(0.01, 2e-6, 1.12), tests=True)
    assert (shape.query("test != 'signs'")["p_value"] < 0.01).all()
    few = " ".join(mc.actual_to_expected(mc.simulate_records(40, standard), standard).attrs["notes"])
    assert "cannot tell their level" in few and "too few deaths" in few


def test_a_trend_of_its_own_is_found(standard):
    improving = mc.read_basis(table_csv(improvement=0.03), base_year=2015, formula="exponential")
    notes = mc.actual_to_expected(mc.simulate_records(30_000, improving), standard).attrs["notes"]
    drift = re.search(r"([+-][\d.]+)%", notes[-1])[1]
    assert float(drift) == pytest.approx(-3, abs=1)


def test_any_grouping_adds_up_and_equal_amounts_change_nothing(standard):
    frame = mc.simulate_records(3000).to_frame().assign(amount=250.0)
    records = mc.read_records(frame, keep="staff")
    total = mc.actual_to_expected(records, standard).iloc[0]
    for by in (["Staff", "gender"], ["age_band"], ["year", "age"]):
        table = mc.actual_to_expected(records, standard, by=by)
        assert table[["deaths", "expected"]].sum().tolist() == pytest.approx([total["deaths"], total["expected"]])
        for name in ("ratio", "ratio_upper_95", "credibility", "buhlmann_ratio"):
            assert table[f"amount_{name}"].dropna().to_numpy() == pytest.approx(
                table[name].dropna().to_numpy(), abs=1e-6
            )
    with pytest.raises(mc.MortalityError, match="'staff'"):
        mc.actual_to_expected(mc.read_records(frame), standard, by="staff")
    counts = mc.actual_to_expected(mc.exposure(records), standard).iloc[0]
    assert counts["expected"] == pytest.approx(total["expected"])


def test_a_select_basis_needs_policy_years():
    lines = [
        "issue age,1,2,ultimate",
        *(f"{x},{0.004 * 1.1**n},{0.008 * 1.1**n},{0.012 * 1.1**n}" for n, x in enumerate(range(60, 100))),
    ]
    select = mc.read_basis(csv(*lines, name="qx select.csv"))
    records = mc.read_records(csv("birth_date,entry_date,exit_date,died", "1940-06-01,2010-06-01,2013-06-01,0"))
    table = mc.actual_to_expected(records, select, split="policy-year", by="duration")
    assert table["expected"].tolist() == pytest.approx(1.1**10 * np.array([0.004, 0.008, 0.012]))
    assert mc.actual_to_expected(records, select).attrs["warnings"][-1].code == "select-table-without-duration"


def test_a_basis_that_does_not_reach_the_lives():
    records = mc.simulate_records(500, years=(2015, 2021))
    men = mc.load("usa").select(sex="male")
    warning = mc.actual_to_expected(records, men).attrs["warnings"][0]
    assert warning.code == "exposure-without-rates" and "females" in warning
    with pytest.raises(mc.MortalityError, match="2015-2021"):
        mc.actual_to_expected(records, men.select(years=(1950, 1960)))
    forecast = mc.forecast("auto-2", mc.load("usa").select(ages=(50, 99), years=(1980, 2021)))
    (warning,) = BASIS_LEAVES_OUT_YEARS.among(mc.actual_to_expected(records, forecast).attrs["warnings"])
    assert [remedy.adds for remedy in warning.remedies] == [{"portfolio.skip_years": [2020, 2021]}]
    assert "skip_years" in warning and "skip_years" not in in_words(warning)
    assert mc.actual_to_expected(records, forecast, skip_years=[2020, 2021], by="year")["year"].max() == 2019


def test_the_deaths_expected_on_auto_hold_the_pandemics_excess():
    records = mc.simulate_records(500, years=(2015, 2021))
    usa = mc.load("usa").select(ages=(50, 99), years=(1980, 2021))
    on_auto, observed = (mc.actual_to_expected(records, basis, by="year") for basis in (mc.forecast("auto", usa), usa))
    np.testing.assert_allclose(on_auto["expected"], observed["expected"], rtol=0.02)
