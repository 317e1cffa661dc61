"""The backtest of values."""

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.study.value_backtest import TESTED_ON_A_SHOCK, VALUES_NOT_TESTED


@pytest.fixture(scope="module")
def usa():
    return mc.load("usa").select(ages=(50, 89), years=(1950, 2022))


@pytest.mark.parametrize("model", ["auto", "lc-poisson"])
def test_it_sets_the_ordinary_values_beside_those_on_the_rates_that_came(usa, model):
    men = usa.select(sex="male")
    table = mc.backtest_values(model, men, origins=[1989], term=15, age=70, interest=0.03, window=30).set_index("value")
    forecast = mc.forecast(model, men.select(years=(1960, 1989)))
    said = mc.values(forecast, age=70, cohort=True, term=15, interest=0.03, risk=True, paths=2000).iloc[0]
    q = np.array([men.q[0, 40 + j, 20 + j] for j in range(14)])
    came = np.append(1, np.cumprod(1 - q)) @ 1.03 ** -np.arange(15)
    annuity, expectancy = table.loc["annuity_due"], table.loc["life_expectancy"]
    assert annuity["forecast"] == pytest.approx(said["annuity_due"], rel=1e-9)
    assert annuity["quantile_99_5"] == pytest.approx(said["annuity_due_99_5"], rel=1e-5)
    assert annuity["actual"] == pytest.approx(came, rel=1e-9)
    assert annuity["error"] == pytest.approx(said["annuity_due"] / came - 1)
    for column, source in (("forecast", forecast), ("actual", men)):
        assert expectancy[column] == pytest.approx(mc.values(source, age=70, year=2004)["life_expectancy"][0])


def test_no_model_sees_a_year_after_its_date(usa):
    changed = usa.with_q(usa.q * np.where(usa.years > 1989, 0.8, 1.0)[:, None])
    tables = [
        mc.backtest_values(["auto", "weighted:cbd+lc-svd"], data, origins=[1989], paths=200)
        for data in (usa.with_q(usa.q), changed)
    ]
    pd.testing.assert_frame_equal(*(table[["forecast", "lower_95", "quantile_99_5"]] for table in tables))
    assert (tables[1]["actual"] > tables[0]["actual"]).all()


def test_the_usual_dates_stop_short_of_a_pandemic_and_a_chosen_one_says_so(usa):
    table = mc.backtest_values("cbd", usa, paths=200)
    assert table["origin"].unique().tolist() == [1974, 1979, 1984, 1989, 1994, 1999]
    assert table["term"].eq(20).all()
    (note,) = TESTED_ON_A_SHOCK.among(mc.backtest_values("cbd", usa, origins=[2000]).attrs["notes"])
    assert note.concerns.years == (2020,)


def test_the_summary_counts_the_cases(usa):
    table, summary = (mc.backtest_values("no-change", usa, paths=200, summary=kind) for kind in (False, True))
    annuities, row = table.query("value == 'annuity_due'"), summary.iloc[0]
    assert row["cases"] == len(annuities) == 12
    assert row["mean_error"] == pytest.approx(annuities["error"].mean())
    assert row["mean_error"] < 0
    assert row["coverage_95"] == annuities["actual"].between(annuities["lower_95"], annuities["upper_95"]).mean()
    assert row["above_99_5"] == (annuities["actual"] > annuities["quantile_99_5"]).sum() > 0


def test_a_model_or_a_population_without_values_is_named(world):
    data = world.select(sex="male", populations=["SWE", "RUS"], ages=(50, 89), years=(1980, 2019))
    table = mc.backtest_values(["auto", "cfm"], data, origins=[1999, 2009], term=10, paths=200)
    assert set(table.query("origin == 2009")["population"]) == {"SWE"}
    concerned = [note.concerns for note in VALUES_NOT_TESTED.among(table.attrs["notes"])]
    assert (("RUS",), (2009,)) in [(concerns.populations, concerns.years) for concerns in concerned]


def test_age_groups_work_and_a_cohort_model_says_that_it_cannot(spain):
    table = mc.backtest_values(["auto", "apc"], spain.select(populations="Spain"), paths=200)
    assert set(table["model"]) == {"auto"}
    assert table["error"].abs().max() < 0.06
    assert {note.concerns.models for note in VALUES_NOT_TESTED.among(table.attrs["notes"])} == {("apc",)}


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"origins": [2015], "term": 20}, "2015.*20"),
        ({"origins": [2022]}, "2022.*1952"),
        ({"term": 80}, "80.*1950-2019"),
        ({"age": 30}, "30.*50"),
        ({"origin": 1990}, "origins"),
    ],
)
def test_what_cannot_be_tested_is_refused(usa, settings, named):
    with pytest.raises(mc.MortalityError, match=named):
        mc.backtest_values("cbd", usa, **settings)


@pytest.mark.slow
def test_a_study_has_it_on_its_page_and_in_its_report(small, tmp_path):
    study = mc.Study(model="auto", validation={"models": ["auto", "cfm"]}, valuation={"cohort": True, "paths": 200})
    results = study.run(small)
    assert set(results.table("validation/values")["model"]) == {"auto", "cfm"}
    results.to_html(tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(title in report for title in ("Backtest of values", "Stresses: ", "Improvements, past and future"))
    assert "validation/values" not in study.but(validation={"models": "cfm", "value_dates": 0}).run(small).table_names
