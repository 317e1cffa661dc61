import pytest

import mortality_core as mc


@pytest.fixture(scope="package")
def forecast():
    return mc.forecast("lc-poisson", mc.load("usa").select(ages=(40, 99), years=(1985, 2019)))
