"""The baseline forecast.

    m[x,t] = deaths[x,s] / exposure[x,s], where s is the data's last year before t

Arrays run over (population, year, age).

See docs/methods.md#central-forecast.
"""

from functools import cached_property

import numpy as np

from mortality_core._util.arrays import Floats, Ints, ratio
from mortality_core.fitting.estimate import Estimate
from mortality_core.forecasting.model_distribution import ModelDistribution
from mortality_core.forecasting.weighted import WeightedDistribution
from mortality_core.settings.forecast import ForecastOptions


def no_change_from(estimate: Estimate, options: ForecastOptions, years: Ints) -> ModelDistribution:
    """Return the baseline's forecast, from the fit of a level alone."""
    if estimate.year_weights:
        return WeightedNoChange(estimate, options, years)
    return NoChange(estimate, options, years)


class NoChange(ModelDistribution):
    """A forecast in which each age keeps its latest observed rate. The fit of a level serves only for the bands."""

    def __init__(self, estimate: Estimate, options: ForecastOptions, years: Ints) -> None:
        super().__init__(estimate, options, years)
        year_before = np.maximum(np.searchsorted(self.data.years, years) - 1, 0)
        self.eta = np.log(self.fitted[:, year_before])

    @cached_property
    def fitted(self) -> Floats:
        """The observed m. A year with no deaths or no data is pooled with those before it, back to the latest death."""
        deaths, exposure = (cells.copy() for cells in self.data.counts)
        for year in range(1, deaths.shape[1]):
            barren = deaths[:, year] == 0
            deaths[:, year] += np.where(barren, deaths[:, year - 1], 0)
            exposure[:, year] += np.where(barren, exposure[:, year - 1], 0)
        return np.where(deaths > 0, ratio(deaths, exposure), self.data.pooled_rate[:, None])

    @property
    def start(self) -> Floats:
        return self.fitted


class WeightedNoChange(WeightedDistribution, NoChange):
    kind = NoChange
