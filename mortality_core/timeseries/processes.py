"""Projecting one index by a named process, with the fall-back to a random walk.

`projection` and `arima_projection` have the equations and the shapes.

See docs/methods.md#index-processes.
"""

from dataclasses import replace

import numpy as np

from mortality_core._util.arrays import Ints
from mortality_core.settings.forecast import ForecastOptions, Order
from mortality_core.timeseries.projection import Projection, Series, constant_plus_noise, random_walk, stationary_ar1

FELL_BACK = "could not be estimated"


def project(
    process: str, series: Series, targets: Ints, options: ForecastOptions, order: Order | None = None
) -> Projection:
    """`process` is 'rw-drift', 'constant', 'ar1', 'arima' or 'auto-arima'."""
    if process == "rw-drift":
        return random_walk(series, targets, options.drift)
    if process == "constant":
        return constant_plus_noise(series, targets)
    if process == "ar1":
        return stationary_ar1(series, targets, least_squares=options.reversion != "exact")
    # Imported here because Numba, which compiles the ARIMA likelihood, is slow to load.
    from mortality_core.timeseries.arima_projection import project_arima

    try:
        found = project_arima(series, targets, options, order)
    except np.linalg.LinAlgError:
        found = None
    if found is not None and np.isfinite(found.mean).all() and np.isfinite(found.shocks).all():
        return found
    walk = random_walk(series, targets, options.drift)
    wanted = "auto-arima" if order is None else "ARIMA({},{},{})".format(*order)
    return replace(walk, process=f"{walk.process} ({wanted} {FELL_BACK})", fell_back=True)


def warm_up() -> None:
    """Compile the ARIMA kernels, or load them from their cache, ahead of their first use."""
    series = Series(np.cos(np.arange(12.0) ** 2), np.ones(12, dtype=bool))
    project("arima", series, np.array([12]), ForecastOptions(), (1, 0, 1))
