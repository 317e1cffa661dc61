"""Work that is done ahead, so that it lands on nobody's first click."""

import warnings

import mortality_core as mc
from mortality_core.timeseries.processes import warm_up


def load_compiled_loops() -> None:
    """Compile the loops of ARIMA, exposure and pensions, or load them from their cache."""
    warm_up()
    with warnings.catch_warnings(action="ignore", category=mc.MortalityWarning):
        mc.exposure(mc.simulate_records(100))
        forecast = mc.forecast("lc-svd", mc.load("usa").select(ages=(50, 89), years=(2000, 2019)))
        mc.value_book(mc.simulate_book(10), forecast, "2025-12-31", 0.02).simulate(200)
