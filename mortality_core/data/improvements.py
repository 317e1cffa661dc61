"""How fast observed mortality fell at each age and year, smoothed so that the pattern shows through the noise.

    1 - improvement = (Σ K D[t] E[t-1] / (E[t] + E[t-1])  /  Σ K D[t-1] E[t] / (E[t] + E[t-1])) ^ (1 / years apart)

This is Mantel and Haenszel's ratio of two rates, which copes with zeros. K is a normal kernel over years and ages.
Arrays run over (population, year but the first, age).

See docs/methods.md#improvements.
"""

import numpy as np

from mortality_core._util.arrays import Floats, normal_kernel, ratio
from mortality_core.data.mortality_data import MortalityData

_YEARS_SD = 2.0
_AGES_SD = 2.0


def observed_improvements(data: MortalityData) -> Floats:
    """Return the smoothed yearly fall of m in each cell, with NaN where either year has no data."""
    deaths, exposure = data.counts
    both = exposure[:, 1:] + exposure[:, :-1]
    over_years = normal_kernel(data.years[1:], _YEARS_SD)
    over_ages = normal_kernel(data.ages, _AGES_SD)
    later = over_years @ ratio(deaths[:, 1:] * exposure[:, :-1], both, 0.0) @ over_ages
    earlier = over_years @ ratio(deaths[:, :-1] * exposure[:, 1:], both, 0.0) @ over_ages
    change = np.where(data.usable[:, 1:] & data.usable[:, :-1], ratio(later, earlier), np.nan)
    return 1 - change ** (1 / np.diff(data.years))[:, None]
