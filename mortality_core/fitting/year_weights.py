"""The setting `year_weights` as a fit takes it: a number for each of the data's years.

    log-likelihood = Σ over years t of weight[t] × that year's log-likelihood

See docs/methods.md#weights-on-years.
"""

import numpy as np

from mortality_core._util.arrays import Floats
from mortality_core.data.mortality_data import MortalityData
from mortality_core.settings.fit import FitOptions


def lowered_years(data: MortalityData, options: FitOptions) -> dict[int, float]:
    """Return the weights that the options give, for those years that the data have."""
    if not options.year_weights:
        return {}
    known = set(data._years_with_data(()).tolist())
    return {year: weight for year, weight in options.year_weights.items() if year in known}


def weights_by_year(data: MortalityData, options: FitOptions) -> Floats | None:
    """Return a weight for each of the data's years, or None if all count in full."""
    lowered = lowered_years(data, options)
    if not lowered:
        return None
    return np.array([lowered.get(year, 1.0) for year in data.years.tolist()])
