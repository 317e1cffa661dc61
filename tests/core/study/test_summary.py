"""The answer in words rests on like being compared with like."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.reporting.conclusion import conclusion_of
from mortality_core.study.parts.facts import SummaryFacts, TablesFacts

TERMS = {"age": 65, "year": 2026, "cohort": True, "paths": 200}


def test_rivals_leave_out_the_pandemic_that_the_chosen_model_does(pandemic):
    study = mc.Study(
        model="auto", summary=True, valuation=TERMS, validation={"models": ["lc-poisson"], "value_dates": 0}
    )
    results = study.run(pandemic)
    _, rival = results.table("tables/by_model")["annuity_due"]
    calm = mc.forecast("lc-poisson", pandemic, exclude_years=[2020, 2021])
    assert rival == pytest.approx(mc.values(calm, age=65, year=2026, cohort=True)["annuity_due"][0], rel=1e-12)
    assert results._run.facts(TablesFacts).set_apart == [2020, 2021]
    watch = conclusion_of(results._run).watch
    assert "2020, 2021" in watch and f"{rival:.2f}" in watch
    assert results._run.facts(SummaryFacts).lee_carter == pytest.approx(rival)
    pd.testing.assert_frame_equal(results.table("summary/values"), results.table("tables/values"))


def test_each_model_has_one_record_whichever_is_chosen(pandemic):
    records = [
        mc.Study(model=model, summary=True, fit={"exclude_years": [2020, 2021]})
        .run(pandemic)
        .table("summary/record")
        .sort_values(["model", "origin", "value"], ignore_index=True)
        for model in ("auto", "lc-poisson")
    ]
    pd.testing.assert_frame_equal(*records)
    assert (records[0]["origin"] + records[0]["term"]).max() == 2019


@pytest.mark.parametrize("model", ["auto", "lc-poisson"])
def test_years_that_are_left_out_test_no_value(model):
    data = mc.load("usa").select(sex="male", ages=(60, 89), years=(1975, 2019))
    heavier = np.where(np.isin(data.years, [2016, 2017])[:, None], 1.5, 1)
    other = replace(data, q=data.q * heavier, m=data.m * heavier)
    first, second = (
        mc.backtest_values([model], rates, exclude_years=[2016, 2017], paths=200) for rates in (data, other)
    )
    pd.testing.assert_frame_equal(first, second)
