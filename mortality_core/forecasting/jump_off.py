"""The shift that starts a forecast from observed rates, in place of the fitted ones.

    shift = g(mean observed r) - g(mean fitted r), both over the base years

g is the model's link, and r the rate (q or m) that it takes. Shifts run over (population, 1, age).

See docs/methods.md#central-forecast.
"""

import numpy as np

from mortality_core._util.arrays import Floats, Ints, known_mean, zeroed
from mortality_core.fitting.fitted import Fitted
from mortality_core.forecasting.noise import Noise
from mortality_core.settings.forecast import ForecastOptions


def base_years(estimate: Fitted, options: ForecastOptions, left_out: tuple[int, ...] = ()) -> Ints:
    """Return the positions of the years whose observed rates set the jump-off. There are none for 'fitted'."""
    jump_off = options.jump_off or estimate.model.jump_off
    if jump_off == "fitted":
        count = 0
    elif jump_off == "observed":
        count = 1
    else:
        count = int(jump_off.removeprefix("mean:"))
    data = estimate.fitted_to
    seen = np.flatnonzero(data.usable.any((0, 2)) & ~np.isin(data.years, left_out))
    return seen[max(len(seen) - count, 0) :]


def jump_off_shift(estimate: Fitted, years: Ints) -> Floats:
    """Return the shift from the fitted to the observed rates of these base years, with NaN where there is none."""
    likelihood = estimate.likelihood
    data = estimate.fitted_to
    if not len(years):
        return np.full((len(data.populations), 1, len(data.ages)), np.nan)
    if likelihood.on_q:
        observed = data.q[:, years]
        fitted = estimate.q[:, years]
    else:
        observed = data.m[:, years]
        fitted = estimate.m[:, years]
    both = data.usable[:, years] & np.isfinite(fitted)
    mean_observed = known_mean(np.where(both, observed, np.nan), 1, keepdims=True)
    mean_fitted = known_mean(np.where(both, fitted, np.nan), 1, keepdims=True)
    return likelihood.link(mean_observed) - likelihood.link(mean_fitted)


def jump_off_variance(noise: Noise, m: Floats, years: int) -> Floats:
    """Return the sampling variance of the log of the mean observed rate in so many years. `m` is the forecast's."""
    return np.minimum(zeroed(noise.sampling / m[:, :1]) / years, 1.0)
