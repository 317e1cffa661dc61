"""The projection of one index by a named process, with the fall-back to a random walk.

`projection` and `arima_projection` have the equations and the shapes.

See docs/methods.md#index-processes.
"""

from dataclasses import replace

import numpy as np

from mortality_core._util.arrays import Ints
from mortality_core._util.messages import Message, model_name
from mortality_core.settings.forecast import ForecastOptions, Order
from mortality_core.timeseries.projection import Projection, Series, constant_plus_noise, random_walk, stationary_ar1


def project(
    process: str, series: Series, targets: Ints, options: ForecastOptions, order: Order | None = None
) -> Projection:
    """Project a series to the target steps by the process 'rw-drift', 'constant', 'ar1', 'arima' or 'auto-arima'."""
    if process == "rw-drift":
        return random_walk(series, targets, options.drift)
    if process == "constant":
        return constant_plus_noise(series, targets)
    if process == "ar1":
        return stationary_ar1(series, targets, least_squares=options.reversion != "exact")
    # Imported here because Numba, which compiles the ARIMA likelihood, is slow to load.
    from mortality_core.timeseries.arima_projection import project_arima

    try:
        projection = project_arima(series, targets, options, order)
    except np.linalg.LinAlgError:
        projection = None
    if projection is not None and np.isfinite(projection.mean).all() and np.isfinite(projection.shocks).all():
        return projection
    walk = random_walk(series, targets, options.drift)
    wanted = model_name("auto-arima") if order is None else "ARIMA({},{},{})".format(*order)
    return replace(walk, process=Message(f"{walk.process} (", wanted, " could not be estimated)"), fell_back=True)


def warm_up() -> None:
    """Compile the ARIMA kernels, or load them from their cache, ahead of their first use."""
    series = Series(np.cos(np.arange(12.0) ** 2), np.ones(12, dtype=bool))
    project("arima", series, np.array([12]), ForecastOptions(), (1, 0, 1))
