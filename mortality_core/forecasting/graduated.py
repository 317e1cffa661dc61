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
from mortality_core.fitting.refits import refitted
from mortality_core.forecasting.distribution import RateDistribution, Sampler
from mortality_core.forecasting.indices import Index
from mortality_core.forecasting.model_distribution import ModelDistribution
from mortality_core.forecasting.noise import Noise
from mortality_core.forecasting.weighted import WeightedDistribution
from mortality_core.settings.forecast import ForecastOptions


def distribution_of(estimate: Estimate, options: ForecastOptions, years: Ints) -> ModelDistribution:
    """Return the forecast of a fit, of the kind that its graduation and its weights on years call for."""
    if estimate.year_weights and estimate.options.graduate:
        return WeightedGraduated(estimate, options, years)
    if estimate.year_weights:
        return WeightedDistribution(estimate, options, years)
    if estimate.options.graduate:
        return GraduatedDistribution(estimate, options, years)
    return ModelDistribution(estimate, options, years)


class GraduatedDistribution(ModelDistribution):
    """A forecast whose centre comes from the graduated fit, and all uncertainty from the same model on crude rates.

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
        """The graduated fit's indices, with the crude indices' bands in their units."""
        indices = []
        for graduated, crude in zip(self.central.indices, self._crude.central.indices, strict=True):
            crude_size = np.linalg.norm(self._crude.central.effects[graduated.factor][graduated.rows])
            graduated_size = np.linalg.norm(self.central.effects[graduated.factor][graduated.rows])
            units = ratio(crude_size, graduated_size, 1.0)
            shocks = crude.projection.shocks * units
            trend = crude.projection.trend * units
            indices.append(replace(graduated, projection=replace(graduated.projection, shocks=shocks, trend=trend)))
        return indices


class WeightedGraduated(WeightedDistribution):
    kind = GraduatedDistribution
