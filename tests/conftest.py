import os

import pytest
from hypothesis import settings

import mortality_core as mc
from benchmarks import sweep
from mortality_core.study.remembering import MEMORY
from tests.support.shared import hmd, shared

# Nothing in a test may reach for the real download.
os.environ["MORTALITY_SPAIN_URL"] = "http://127.0.0.1:9/SpainRegions.rda"
os.environ["MORTALITY_MIRROR"] = "http://127.0.0.1:9"
os.environ["OPENBLAS_NUM_THREADS"] = "1"
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


def pytest_configure(config):
    # The tests read a result's warnings from the result.
    config.addinivalue_line("filterwarnings", "ignore::mortality_core.MortalityWarning")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome, report.longrepr = "failed", f"A skip is a failure in CI: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def no_memory_of_patched_work(request):
    """A test that patches the library must neither meet another's remembered fit, nor leave its own."""
    is_patching = "monkeypatch" in request.fixturenames
    if is_patching:
        MEMORY.forget()
    yield
    if is_patching:
        MEMORY.forget()


@pytest.fixture(scope="session")
def spain():
    shared("data/SpainRegions.rda")
    return mc.load("spain")


@pytest.fixture(scope="session")
def males(spain):
    return spain.select(sex="male")


@pytest.fixture(scope="session")
def england():
    return mc.read(shared("data/england-wales-males.csv"))


@pytest.fixture(scope="session")
def countries():
    return hmd("BEL", "ESP", "FRATNP", "GBR_NP", "ISL", "ITA", "NOR", "PRT")


@pytest.fixture(scope="session")
def world():
    shared("data/world.csv.gz")
    return sweep.world()


@pytest.fixture(scope="session")
def small():
    """Four simulated populations, 20 years, ages 60-79."""
    return mc.simulate_data(4, range(2000, 2020), range(60, 80), lives=50_000, seed=5).data
