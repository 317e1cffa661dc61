"""Each area's observed life expectancy. From counts it is Public Health England's: Chiang's table, Silcocks' variance.

    q = n m / (1 + (1 - a) n m)        e[x] = n (1 - (1 - a) q) + (1 - q) e[x+n]        a = ½, and 0.1 for infants
    Var e = Σ l² ((1 - a) n + e[x+n])² q² (1 - q) / D  +  l[ω]² (d e[ω] / d log r)² / D[ω]

D is a group's deaths, n its width and l the share that reaches it. From age ω, which is 90, an area has the whole's
rates times r, its own ratio of deaths there. For one open group that is e[ω] = 1 / m, with Silcocks' e[ω]² / D[ω].
Arrays run over (population, age group).

See docs/methods.md#small-areas.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from mortality_core._util.arrays import Floats, known_mean, ratio
from mortality_core._util.errors import MortalityError
from mortality_core.actuarial.life_table import LifeTable
from mortality_core.actuarial.oldest_ages import GREAT_AGE
from mortality_core.actuarial.valuation import Valuer
from mortality_core.data.mortality_data import MortalityData
from mortality_core.settings.valuation import Valuation
from mortality_core.small_areas.period import Period
from mortality_core.small_areas.ratios import Estimates

_Z_95 = 1.96
_INFANT_A = 0.1
# Public Health England withholds a value whose interval is wider than this many years.
WIDEST_INTERVAL = 20
# Data that end early keep this many years of age for the ratio r.
_SHORTEST_TAIL = 5


def from_counts(whole: MortalityData, data: MortalityData, first: int) -> Estimates:
    """Return the expectancy at the age group `first`, with all the data's years pooled.

    There is none for an area that has nobody at some age below ω, no death from ω on, or too wide an interval.
    """
    deaths, exposure = (counts.sum(1) for counts in data.counts)
    tail = max(_start_of_tail(whole), first)
    expectancy, variance = _from_the_tail(whole, deaths, exposure, tail)
    # From the top down, each relative to one life at the start of the group.
    for group in range(tail - 1, first - 1, -1):
        n = whole.ages[group + 1] - whole.ages[group]
        a = _INFANT_A if whole.ages[group + 1] == 1 else 0.5
        m = ratio(deaths[:, group], exposure[:, group])
        q = np.minimum(n * m / (1 + (1 - a) * n * m), 1)
        variance_of_q = ratio(q**2 * (1 - q), deaths[:, group], 0.0)
        variance = (1 - q) ** 2 * variance + ((1 - a) * n + expectancy) ** 2 * variance_of_q
        expectancy = n * (1 - (1 - a) * q) + (1 - q) * expectancy
    reach = _Z_95 * np.sqrt(variance)
    expectancy = np.where(2 * reach <= WIDEST_INTERVAL, expectancy, np.nan)
    return Estimates(expectancy, np.maximum(expectancy - reach, 0), expectancy + reach)


def _start_of_tail(data: MortalityData) -> int:
    """Return the position of the age group that starts at ω."""
    end = np.inf if data.open_ended else data.ages[-1] + data.widths[-1]
    return max(int(np.searchsorted(data.ages, min(GREAT_AGE, end - _SHORTEST_TAIL), "right")) - 1, 0)


def _from_the_tail(whole: MortalityData, deaths: Floats, exposure: Floats, tail: int) -> tuple[Floats, Floats]:
    """Return e[ω] and its variance."""
    observed = deaths[:, tail:].sum(1)
    observed = np.where(observed > 0, observed, np.nan)
    if whole.open_ended and tail == len(whole.ages) - 1:
        expectancy = exposure[:, tail] / observed
        return expectancy, expectancy**2 / observed
    age = int(whole.ages[tail])
    whole_rates = Valuer(whole, Valuation(age=age)).tables[0].mx
    r = ratio(observed, exposure[:, tail:] @ np.nan_to_num(whole.m[0, 0, tail:]))
    step = 1e-4
    expectancy, nearby = (LifeTable(np.exp(shift) * r[:, None] * whole_rates, age).ex[:, 0] for shift in (0, step))
    return expectancy, ((nearby - expectancy) / step) ** 2 / observed


def from_rates(period: Period, first: int) -> Estimates:
    """Return the mean over the years of each life table's expectancy. Without counts there is no interval."""
    data = period.data
    by_year = np.full(data.shape[:2], np.nan)
    has_rates = period.has_year
    # Many years of one population are valued at once, so each area's each year stands as a year of one.
    as_years: dict[str, Any] = {name: values[has_rates][None] for name, values in data._cell_arrays().items()}
    stacked = replace(data, populations=data.populations[:1], years=np.arange(has_rates.sum()), **as_years)
    by_year[has_rates] = _of_each_year(stacked, int(data.ages[first]))
    unknown = np.full(len(by_year), np.nan)
    return Estimates(known_mean(by_year, 1), unknown, unknown)


def _of_each_year(data: MortalityData, age: int) -> Floats:
    """Return one population's expectancy in each year, and NaN in a year whose table has a gap."""
    try:
        return Valuer(data, Valuation(age=age), data.years).tables[0].ex[:, 0]
    except MortalityError:
        if len(data.years) == 1:
            return np.array([np.nan])
    halves = np.array_split(np.arange(len(data.years)), 2)
    return np.concatenate([_of_each_year(data.take(years=half), age) for half in halves])
