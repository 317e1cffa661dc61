"""The evidence that places belong together: their names, and how their mortality has stood against their pool's.

    level[i]   = log(deaths / expected), over the last 30 years
    wander[i]² = the variance of that log among spells of five years, less what chance gives

Regions of one whole have levels close together, and keep their places. A place borrows in full where the data show
that, and ever less as they show otherwise or as its own deaths suffice. By these measures neighbouring countries can
look like regions, so countries are known by their names too. Deaths run over (place, sex, year).

See docs/methods.md#regions.
"""

import re
from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Bools, Floats, Ints, ramp, ratio, zeroed
from mortality_core.data.boundaries import builtin_boundaries
from mortality_core.data.mortality_data import MortalityData, Population
from mortality_core.data.shocks import NORMAL_MAD
from mortality_core.trend.excess import log_ratio

_YEARS = 30
_SPELL = 5
# Between these, places come to be unrelated: the spread of their levels, their typical wander, and one place's wander.
_LEVELS_APART = (0.18, 0.3)
_ALL_WANDER = (0.025, 0.04)
_ONE_WANDERS = (0.04, 0.08)
_USUAL_WANDER = 0.02
_FASTEST_PACE = 3.0
# Yearly deaths of one sex. Below the first range a place does better with any pool than alone. Over the second, its own
# deaths take over from the pool's however well it belongs.
_CAN_STAND_ALONE = (400, 900)
_NEEDS_NO_POOL = (10_000, 150_000)
# The Human Mortality Database's codes for a country or a part of one, such as FRATNP, DEUTW and GBR_SCO.
_HMD_CODE = re.compile(r"([A-Z]{3})(?:_[A-Z]{2,3}|[TC]NP|T[EW]|[TC]ENW)")


def are_countries(data: MortalityData) -> bool:
    """Tell whether most places have a country's name or code. One Georgia or Luxembourg proves nothing."""
    names = list(dict.fromkeys(population.name for population in data.populations if population.name != data.total))
    if len(names) < 2:
        return False
    plain = [_without_hmd_suffix(name) for name in names if not name.isdigit()]
    areas = builtin_boundaries("countries").match([Population(name) for name in plain])
    # CA, DE and GA are states as well as countries.
    needed = 0.8 if all(len(name) == 2 for name in names) else 0.5
    return sum(area is not None for area in areas) > needed * len(names)


def _without_hmd_suffix(name: str) -> str:
    """Return the country's three letters from a code such as FRATNP, and any other name as it is."""
    code = _HMD_CODE.fullmatch(name)
    return code[1] if code else name


class Relatedness(NamedTuple):
    """The tie between some places and their pool.

    `borrowed` is the share of each place's forecast that comes from its pool. `pace` is how many times as fast as usual
    their departures from it change.
    """

    borrowed: Floats
    pace: float


def relatedness(deaths: Floats, expected: Floats, years: Ints, has_a_say: Bools, deaths_of_pool: float) -> Relatedness:
    """Measure how closely places follow their pool.

    Only the places that have a say show what is typical. `deaths_of_pool` are those of one sex in a year.
    """
    in_spell = (years[-1] - years)[:, None] // _SPELL == np.arange(_YEARS // _SPELL)
    counted = expected * in_spell.any(1)
    sizes = ratio(counted.sum((1, 2)), (counted > 0).sum((1, 2)), 0.0)
    deaths = deaths @ in_spell
    expected = expected @ in_spell
    # A large share of its pool hides how far a place is from the rest of it.
    rest = np.maximum(1 - ratio(sizes, max(sizes @ has_a_say, deaths_of_pool), 0.0), 0.1)
    squares, errors = (values / rest**2 for values in _wander(deaths, expected))
    weights = has_a_say / (errors + _USUAL_WANDER**2) ** 2
    weights /= weights.sum()
    # Each is taken at the low end of what the data allow, so that chance parts no one.
    typical_wander = np.sqrt(max(weights @ squares - 2 * np.linalg.norm(weights * errors), 0))
    wander_of_place = np.sqrt(np.maximum(squares - 3 * errors, 0))
    levels = _spread_of_levels(deaths[has_a_say].sum((1, 2)), expected[has_a_say].sum((1, 2)))

    all_apart = 1 - (1 - ramp(typical_wander, *_ALL_WANDER)) * (1 - ramp(levels, *_LEVELS_APART))
    in_a_whole = 1 - all_apart * _by_size(np.median(sizes[has_a_say]), _CAN_STAND_ALONE)
    keeps_its_place = 1 - ramp(wander_of_place, *_ONE_WANDERS) * _by_size(sizes, _CAN_STAND_ALONE)
    borrowed = in_a_whole * keeps_its_place * (1 - _by_size(sizes, _NEEDS_NO_POOL))
    return Relatedness(borrowed, float(np.clip(typical_wander / _USUAL_WANDER, 1, _FASTEST_PACE)))


def _by_size(yearly_deaths: Floats | float, limits: tuple[int, int]) -> Floats:
    """Return a share that rises from 0 to 1 between two limits of yearly deaths, on the log scale."""
    return ramp(np.log1p(yearly_deaths), *np.log1p(limits))


def _wander(deaths: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """Return each place's wander squared, and the standard error that chance gives that."""
    expected = expected * ratio(deaths.sum(2) + 0.5, expected.sum(2), 0.0)[..., None]
    freedom = np.maximum((expected > 0).sum(2) - 1, 0).sum(1)
    # Pearson's statistic has the mean `freedom` by chance, and gains about the deaths times the wander squared.
    statistic = ratio((deaths - expected) ** 2, expected, 0.0).sum((1, 2))
    counted = (expected.sum(2) - ratio((expected**2).sum(2), expected.sum(2), 0.0)).sum(1)
    return ratio(statistic - freedom, counted, 0.0), ratio(np.sqrt(2 * freedom), counted, 1.0)


def _spread_of_levels(deaths: Floats, expected: Floats) -> float:
    """Return the standard deviation of the places' levels beyond chance.

    It comes from a median, so that one place apart does not count.
    """
    levels = zeroed(log_ratio(deaths, expected))
    spread = NORMAL_MAD * np.median(np.abs(levels - np.median(levels)))
    return float(np.sqrt(max(spread**2 - 2 * np.median(1 / (expected + 0.5)), 0)))
