"""The centre of the forecast: each age's recent slope runs into a long-term one, and the excess fades.

    log m[x, T+h] = a[x] + g[T+h-x] + Σ over j = 1..h of (w[j] b[x] + (1 - w[j]) long_term[x]) + excess[T,x] left[h]
    w[j]          = (1 - j/N)², and 0 from N = `convergence_years` on
    left[h]       = `excess_stays` + (1 - `excess_stays`) 2^(-h / `excess_half_life`)

T is the last year with data.

See docs/methods.md#the-converging-trend.
"""

import numpy as np

from mortality_core._util.arrays import Floats, Ints
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.trend.long_term import LongTermTrend

# One rate for all ages starts to fall earlier than a past trend's, which is lower at the old ages already.
_TAPER_OF_A_SET_RATE = (85, 110)
_TAPER_OF_A_PAST_TREND = (95, 110)


def recent_weight(years_ahead: Ints, options: ForecastOptions) -> Floats:
    """Return w, the weight of the recent slope so many years ahead."""
    return np.clip(1 - years_ahead / options.convergence_years, 0, 1) ** 2


def recent_years(years_ahead: Ints, options: ForecastOptions) -> Floats:
    """Return how many years of the recent slope the level has had, so many years ahead."""
    return recent_weight(np.arange(1, years_ahead.max() + 1), options).cumsum()[years_ahead - 1]


def excess_left(years_ahead: Ints, options: ForecastOptions) -> Floats:
    """Return the share of the last year's excess that is left so many years ahead."""
    stays = options.excess_stays
    return stays + (1 - stays) * 0.5 ** (years_ahead / options.excess_half_life)


def taper_of(options: ForecastOptions) -> tuple[int, int]:
    """Return the ages over which the long-term rate falls to 0."""
    if options.taper:
        return options.taper
    return _TAPER_OF_A_PAST_TREND if options.long_term_rate is None else _TAPER_OF_A_SET_RATE


def long_term_slope(long_term: LongTermTrend, ages: Floats, options: ForecastOptions) -> Floats:
    """Return the slope of log m that the forecast settles at, over age."""
    if options.long_term_rate is not None:
        return set_rate_slope(options.long_term_rate, ages, options)
    taper = taper_of(options)
    return np.interp(np.minimum(ages, taper[0]), ages, long_term.slope) * _tapered(ages, taper)


def set_rate_slope(rate: float, ages: Floats | Ints, options: ForecastOptions) -> Floats:
    """Return the slope of log m over age, for one yearly fall at all but the oldest ages."""
    return np.log1p(-rate * _tapered(ages, options.taper or _TAPER_OF_A_SET_RATE))


def _tapered(ages: Floats | Ints, taper: tuple[int, int]) -> Floats:
    """Return the share of the long-term rate that each age keeps."""
    last_in_full, first_without = taper
    return np.clip((first_without - ages) / (first_without - last_in_full), 0, 1)
