"""Data and results that several layers' tests use."""

import pytest

import mortality_core as mc
from tests.support.tables import HOSTILE


@pytest.fixture(scope="module")
def italy(world):
    return world.select(populations="ITA", years=(1970, 2019))


@pytest.fixture(scope="module")
def pandemic():
    return mc.load("usa").select(sex="male", ages=(50, 100), years=(1970, 2021))


@pytest.fixture(scope="session")
def results():
    data = mc.simulate_data(HOSTILE, range(2005, 2020), range(60, 90)).data
    settings = {
        "data": "data.zip",
        "selection": {"populations": HOSTILE},
        "forecast": {"jump_off": "mean:2", "seed": 7},
        "horizon": 5,
        "summary": True,
    }
    return mc.Study(
        **settings, validation={"models": ["additive", "cfm", "auto"]}, valuation={"paths": 500, "cohort": True}
    ).run(data)
