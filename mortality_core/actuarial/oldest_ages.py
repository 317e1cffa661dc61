"""Where a population's own rates end: at the age that closes its table, or where they stop being reliable.

From age 90, observed counts need 20 deaths in the year. A model's rates, in a group of width n, need

    (1 + (last year + 30 - mean year)² / variance of the years) / deaths in all years <= (0.04 n)²

which says that the age's own trend is good to 4% in 30 years. The first age that fails ends the rates.
Results run over (population, year, age), or over two of those axes, as each function says.

See docs/methods.md#oldest-ages.
"""

import numpy as np

from mortality_core._util.arrays import Bools, Floats, Ints, known_mean, positive_log, ratio, zeroed
from mortality_core.actuarial.closure import YOUNGEST_CLOSURE
from mortality_core.actuarial.life_table import LAST_AGE
from mortality_core.data.mortality_data import MortalityData

# Younger ages always keep their own rates.
GREAT_AGE = 90
NOT_CLOSED = -1
_FEWEST_OBSERVED_DEATHS = 20
# Mortality rises by some 8% with each age here, so a greater error would soon put the ages out of order.
_LARGEST_ERROR = 0.04
_YEARS_AHEAD = 30


def closing_positions(data: MortalityData) -> Ints:
    """Return, over (population, year), the position of the age at which the table's owner lets everyone die.

    That is a q of 1 with only padding after it, or the last row of an lx that has all but run out. An open group is
    not such an age, nor is a q of 1 that comes with a rate of its own. An abridged table's last group is open too,
    whatever its label, unless the table ends young.
    """
    if data.deaths is not None:
        return np.full(data.shape[:2], NOT_CLOSED)
    q = data.q
    ends_young = data.ages[-1] < YOUNGEST_CLOSURE
    certain = (q == 1) & ((data.m == 2) | np.isnan(data.m))
    if len(data.ages) > 1 and data.given == "life table":
        run_out = (q[..., -2] >= 0.5) | (ends_young & (data.lx[..., -1] < data.lx[..., 0] / 2))
        certain[..., -1] |= np.isnan(q[..., -1]) & run_out
    # Beyond 100, a group in which all die is only an lx that is rounded to 0.
    certain &= (data.widths == 1) | ends_young | ((data.ages < 100) & (data.ages < data.ages[-1]))
    if data.open_ended:
        certain[..., -1] = False
    ordinary = (q > 0) & (q < 1)
    ordinary_follows = np.logical_or.accumulate(ordinary[..., ::-1], axis=-1)[..., ::-1]
    certain &= ~ordinary_follows
    return np.where(certain.any(-1), certain.argmax(-1), NOT_CLOSED)


def rate_at_last_age(m: Floats, ages: Ints) -> Floats:
    """Return the m of the last column, for schedules that end there with q = 1.

    It is 2, for half a year lived. Only a smooth curve that is cut off at 120, as our own tables are, is continued.
    """
    rate = np.full(len(m), 2.0)
    if ages[-1] == LAST_AGE and len(ages) > 3 and ages[-4] == LAST_AGE - 3:
        earlier, later = np.diff(positive_log(m[:, -4:-1]), axis=1).T
        smooth = (later > 0) & (np.abs(later - earlier) < 0.003)
        rate[smooth] = np.minimum(m[smooth, -2] * np.exp(later[smooth] ** 2 / np.maximum(earlier, later)[smooth]), 2)
    return rate


def unreliable_observed(data: MortalityData) -> Bools:
    """Mark the observed rates that give way to the closure, over (population, year, age).

    They start at the first great age with under 20 deaths, or with a rate of none or all.
    A life table that its owner has closed stands as it is, and so does a published q that has no counts beside it.
    """
    if data.deaths is not None:
        deaths, _ = data.counts
        is_published = np.isnan(data.m) & (data.q > 0) & (data.q < 1)
        return _onwards(data, (deaths < _FEWEST_OBSERVED_DEATHS) & ~is_published)
    certain = (data.q == 1) & (np.arange(len(data.ages)) < len(data.ages) - 1)
    as_given = (closing_positions(data) != NOT_CLOSED) & (data.given == "life table")
    return _onwards(data, (data.q == 0) | certain | (data.m > 2)) & ~as_given[..., None]


def unreliable_projected(data: MortalityData) -> Bools:
    """Mark the model's rates that give way to the closure, over (population, age).

    They start at the first great age whose own trend would be over 4% out in 30 years.
    For a straight trend in log m, that variance is (1 + (year - mean year)² / variance of the years) / deaths.
    A group is allowed an error in proportion to its width.
    """
    years = data.years[data.usable.any((0, 2))]
    leverage = 1 + (years[-1] + _YEARS_AHEAD - years.mean()) ** 2 / max(years.var(), 1)
    return _onwards(data, _telling_deaths(data) * (_LARGEST_ERROR * data.widths) ** 2 < leverage)


def _onwards(data: MortalityData, thin: Bools) -> Bools:
    """Mark the first great age that is thin, and every age after it."""
    # The closure needs some ages to start from.
    return np.logical_or.accumulate(thin & (data.ages >= max(GREAT_AGE, data.ages[0] + 1)), axis=-1)


def _telling_deaths(data: MortalityData) -> Floats:
    """Return each age's deaths in all years.

    Without counts, they are those that the rates' scatter implies, as var(log m) = 1 / deaths.
    """
    deaths, _ = data.counts
    if data.deaths is not None:
        return deaths.sum(1)
    usable_m = np.where(data.usable, data.m, np.nan)
    typical = known_mean(usable_m, 1, keepdims=True)
    change = np.diff(np.log(np.maximum(usable_m, typical / 10 + 1e-300)), axis=1)
    # What a year does to all the old ages is not noise.
    old = data.ages >= min(GREAT_AGE - 20, data.ages[-1])
    weight = (deaths[:, 1:] * old) * np.isfinite(change)
    change -= ratio((zeroed(change) * weight).sum(2, keepdims=True), weight.sum(2, keepdims=True), 0.0)
    variance = zeroed(known_mean(change**2, 1)) / 2
    return (data.usable & (data.m > 0)).sum(1) / np.maximum(variance, 1e-12)
