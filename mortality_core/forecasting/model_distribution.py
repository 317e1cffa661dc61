"""The forecast of a declared model, put together from its parts.

    centre    m = the likelihood's rate at the central eta             `central`
    errors    what makes eta uncertain                                 `error_sources`
    band      m at eta + z sd;  sd of log m = sd * d log m / d eta     `bands`
    paths     draws of the same errors                                 `paths`

Arrays run over (population, year, age).

See docs/methods.md#bands.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from mortality_core._util.arrays import Floats, Ints, zeroed
from mortality_core._util.threads import one_thread
from mortality_core.data.mortality_data import MortalityData
from mortality_core.fitting.estimate import Estimate
from mortality_core.fitting.refits import fit_alike, refitted
from mortality_core.forecasting.bands import predictor_sd, rate_quantile
from mortality_core.forecasting.central import CentralProjection, central_projection
from mortality_core.forecasting.distribution import ModelForecast, Sampler
from mortality_core.forecasting.error_sources import ErrorSources, converged_refits, error_sources
from mortality_core.forecasting.indices import Index
from mortality_core.forecasting.jump_off import jump_off_variance
from mortality_core.forecasting.noise import Noise, observation_noise
from mortality_core.forecasting.paths import Paths
from mortality_core.settings.forecast import ForecastOptions


class ModelDistribution(ModelForecast):
    """A declared model's forecast. Its centre is computed at once, and its uncertainty when first asked for."""

    estimate: Estimate

    def __init__(self, estimate: Estimate, options: ForecastOptions, years: Ints) -> None:
        self.estimate = estimate
        self.options = options
        self.years = years
        self.name = estimate.model.name
        self.data = estimate.data
        self.central = self._central_projection()
        with one_thread():
            self.eta = self.central.eta

    def _central_projection(self) -> CentralProjection:
        return central_projection(self.estimate, self.options, self.years)

    def extended(self, years: Ints) -> ModelDistribution:
        return type(self)(self.estimate, self.options, years)

    def without_years(self, years: list[int]) -> ModelDistribution:
        estimate = refitted(self.estimate, exclude_years=(*self.estimate.options.exclude_years, *years))
        return type(self)(estimate, self.options.but(bootstrap=0), self.years)

    def updated(self, data: MortalityData, years: Ints) -> ModelDistribution:
        estimate = fit_alike(self.estimate, data.take(years=data.years >= self.data.years[0]), self.estimate.options)
        return type(self)(estimate, self.options, years)

    @property
    def fits_each_alone(self) -> bool:
        """Whether no parameter is shared, and no ARIMA order can depend on a population's name."""
        shares_parameters = any(factor.scope != "population" for factor in self.estimate.model.parameters)
        return not shares_parameters and not isinstance(self.options.order, dict)

    @cached_property
    def m(self) -> Floats:
        return self.estimate.likelihood.m(self.eta, self.data.widths)

    @property
    def fitted(self) -> Floats:
        return self.estimate.m

    @property
    def start(self) -> Floats:
        return self.central.start

    @property
    def indices(self) -> list[Index]:
        return self.central.indices

    @property
    def starts_observed(self) -> bool:
        return bool(len(self.central.base_years))

    @property
    def processes(self) -> list[tuple[str, str]]:
        return [(index.label, index.projection.process) for index in self.central.indices]

    @property
    def fallen_indices(self) -> list[str]:
        return list(dict.fromkeys(index.label for index in self.central.indices if index.projection.fell_back))

    @cached_property
    def noise(self) -> Noise:
        return observation_noise(self.estimate)

    @property
    def lost_refits(self) -> int:
        if not (self.options.bootstrap and self.options.parameter_error):
            return 0
        return self.options.bootstrap - len(converged_refits(self.central))

    @cached_property
    def spread(self) -> Floats:
        return self._sd * self._log_m_slope

    def quantile(self, z: float) -> Floats:
        return rate_quantile(self.estimate.likelihood, self.eta, self._sd, z, self.data.widths)

    def sampler(self, paths: int, stream: int = 0) -> Sampler:
        drawn = Paths([self.options.seed, 2, stream], paths, self._errors, self.estimate)

        def sample(row: int, years: Ints, ages: Ints) -> np.ndarray:
            gaps = drawn.gaps(row, years, ages)
            cells = (row, years, ages)
            return self.estimate.likelihood.log_m_gaps(gaps, self.eta[cells], self.m[cells], self.data.widths[ages]).T

        return sample

    @cached_property
    def _errors(self) -> ErrorSources:
        with one_thread():
            return error_sources(self.central, self._jump_off_sd())

    @cached_property
    def _sd(self) -> Floats:
        with one_thread():
            return predictor_sd(self._errors)

    @cached_property
    def _log_m_slope(self) -> Floats:
        return self.estimate.likelihood.log_m_slope(self.eta, self.data.widths)

    def _jump_off_sd(self) -> Floats | None:
        """Return the sampling error of the mean observed rate in the base years, on the predictor's scale."""
        base_years = len(self.central.base_years)
        if not (self.options.parameter_error and base_years):
            return None
        log_m_sd = np.sqrt(jump_off_variance(self.noise, self.m, base_years))
        return zeroed(self.central.starts_observed * log_m_sd / self._log_m_slope)
