"""The forecast of a model that was fitted to graduated rates.

    m at normal score z = graduated fit's m * exp(z * crude fit's spread)

Arrays run over (population, year, age).

See docs/methods.md#graduation.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from mortality_core._util.arrays import Floats, Ints, ratio
from mortality_core.fitting.estimate import Estimate
from mortality_core.fitting.fit_model import refitted
from mortality_core.forecasting.distribution import RateDistribution, Sampler
from mortality_core.forecasting.indices import Index
from mortality_core.forecasting.model_distribution import ModelDistribution
from mortality_core.forecasting.noise import Noise
from mortality_core.forecasting.weighted import WeightedDistribution
from mortality_core.settings.forecast import ForecastOptions


def distribution_of(estimate: Estimate, options: ForecastOptions, years: Ints) -> ModelDistribution:
    if estimate.year_weights:
        return (WeightedGraduated if estimate.options.graduate else WeightedDistribution)(estimate, options, years)
    kind = GraduatedDistribution if estimate.options.graduate else ModelDistribution
    return kind(estimate, options, years)


class GraduatedDistribution(ModelDistribution):
    """The centre comes from the graduated fit, and all uncertainty from the same model on the crude rates.

    Smoothing over the years takes the good and bad years out of the index, but not out of the future.
    """

    @cached_property
    def _crude(self) -> ModelDistribution:
        return ModelDistribution(refitted(self.estimate, graduate=False), self.options, self.years)

    @cached_property
    def spread(self) -> Floats:
        return self._crude.spread

    @cached_property
    def noise(self) -> Noise:
        return self._crude.noise

    @property
    def lost_refits(self) -> int:
        return self._crude.lost_refits

    def quantile(self, z: float) -> Floats:
        return RateDistribution.quantile(self, z)

    def sampler(self, paths: int, stream: int = 0) -> Sampler:
        return self._crude.sampler(paths, stream)

    @property
    def indices(self) -> list[Index]:
        """With the crude indices' bands, in the graduated fit's units."""
        indices = []
        for own, crude in zip(self.central.indices, self._crude.central.indices, strict=True):
            crude_size = np.linalg.norm(self._crude.central.effects[own.factor][own.rows])
            own_size = np.linalg.norm(self.central.effects[own.factor][own.rows])
            units = ratio(crude_size, own_size, 1.0)
            shocks = crude.projection.shocks * units
            trend = crude.projection.trend * units
            indices.append(replace(own, projection=replace(own.projection, shocks=shocks, trend=trend)))
        return indices


class WeightedGraduated(WeightedDistribution):
    kind = GraduatedDistribution
