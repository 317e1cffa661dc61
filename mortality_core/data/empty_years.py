"""Years with next to no deaths among years that have plenty. A table that was filled with zeros has them.

    share[t] = (deaths[t] + 1) / (deaths at the level of the years around + 1)

That level is a low quantile of those that have deaths, so that a war nearby does not raise it.

See docs/methods.md#the-excess.
"""

import numpy as np

from mortality_core._util.arrays import Floats, ramp, ratio
from mortality_core.data.mortality_data import MortalityData

# Up to the first share a year is empty, and from the second on it is taken as it is.
_SHARES = (0.02, 0.08)
_YEARS_AROUND = 11
_LOW_QUANTILE = 0.3


def fullness(data: MortalityData) -> Floats:
    """Return 0 for an empty year, and 1 for any other but the few in between, over (population, year)."""
    deaths, exposure = data.counts
    expected = (exposure * ratio(deaths.sum(1, keepdims=True), exposure.sum(1, keepdims=True), 0.0)).sum(2)
    deaths = deaths.sum(2)
    around = np.abs(data.years[:, None] - data.years).argsort(1, kind="stable")[:, :_YEARS_AROUND]
    levels = np.sort(np.where(deaths > 0, ratio(deaths, expected), np.nan)[:, around])
    low = (_LOW_QUANTILE * np.isfinite(levels).sum(2, keepdims=True)).astype(int)
    usual = np.nan_to_num(np.take_along_axis(levels, low, 2)[..., 0])
    return ramp((deaths + 1) / (usual * expected + 1), *_SHARES)
