"""The Dutch projection table AG2020, from a two-stage Li-Lee on fourteen European countries."""

import numpy as np
import pandas as pd
import pytest

import mortality_core as mc
from tests.support.shared import shared

# Cohort e0 and e65 in 2021: from gnm with each AR(1) by least squares, and as published.
BY_GNM = {"male": (89.386, 20.031), "female": (91.925, 22.983)}
PUBLISHED = {"male": (89.3, 20.0), "female": (91.7, 22.9)}
DEVIANCES = {"male": 65200.41 + 5103.76, "female": 31169.64 + 4014.85}


@pytest.fixture(scope="module", params=BY_GNM)
def case(request):
    table = pd.read_csv(shared("data/practice/europe-netherlands.csv"))
    data = mc.read(table.query("population == 'EU14' or year >= 1983")).select(sex=request.param)
    fit = mc.fit("li-lee-two-stage", data, reference="EU14")
    return request.param, fit, fit.forecast(125, reversion="least-squares")


def test_the_two_stages_have_gnms_deviance(case):
    sex, fit, _ = case
    assert fit.criteria()["deviance"] == pytest.approx(DEVIANCES[sex], abs=0.02)


def test_the_rates_give_gnms_expectancies_under_the_dutch_conventions(case):
    sex, _, forecast = case
    m = forecast.to_frame().query("population == 'NL' and year >= 2021")["mx"].to_numpy().reshape(-1, 91)
    slope, level = np.polyfit(np.arange(80, 91), np.log(m[:, 80:] / (1 - m[:, 80:])).T, 1)
    m = np.hstack([m, 1 / (1 + np.exp(-level[:, None] - slope[:, None] * np.arange(91, 121)))])
    found = [0.5 + np.exp(-np.diagonal(m, age).cumsum()).sum() for age in (0, 65)]
    np.testing.assert_allclose(found, BY_GNM[sex], atol=0.01)


def test_our_own_tables_give_the_published_expectancies(case):
    sex, _, forecast = case
    values = [mc.values(forecast, age=age, year=2021, cohort=True, closure="kannisto") for age in (0, 65)]
    found = [table.query("population == 'NL'")["life_expectancy"].item() for table in values]
    np.testing.assert_allclose(found, PUBLISHED[sex], atol=0.25)
