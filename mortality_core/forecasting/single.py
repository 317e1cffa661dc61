"""One model as a forecaster, which fits it and then projects it.

Every kind of model is a `Single`, which gives a `Fitted` and then a `ModelForecast`. The declared models are here, and
the converging trend is in `trend`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, Self, TypeVar

from mortality_core._util.arrays import Ints
from mortality_core._util.errors import ModelError
from mortality_core._util.messages import Message, model_name
from mortality_core.data.mortality_data import MortalityData
from mortality_core.fitting.estimate import Estimate
from mortality_core.fitting.fit_model import fit_model
from mortality_core.fitting.fitted import Fitted
from mortality_core.forecasting.distribution import ModelForecast
from mortality_core.forecasting.graduated import distribution_of
from mortality_core.forecasting.no_change import no_change_from
from mortality_core.models.declaration import Model
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions

ItsFit = TypeVar("ItsFit", bound=Fitted)


@dataclass(frozen=True)
class Single(ABC, Generic[ItsFit]):
    model: Model

    @property
    def name(self) -> str:
        return self.model.name

    @abstractmethod
    def estimate(self, data: MortalityData, fit: FitOptions) -> ItsFit: ...

    @abstractmethod
    def project(self, estimate: ItsFit, years: Ints, forecast: ForecastOptions) -> ModelForecast: ...

    def predict(self, data: MortalityData, years: Ints, fit: FitOptions, forecast: ForecastOptions) -> ModelForecast:
        if not self.model._fills_gaps and years[0] < data.years[-1]:
            raise ModelError(
                Message(model_name(self.name), " chains one year to the next, so it cannot fill in held-out years.")
            )
        return self.project(self.estimate(data, fit), years, forecast)

    def keeping(self, years: tuple[int, ...]) -> Self:
        return self


class Declared(Single[Estimate]):
    """A model that is a predictor and a likelihood."""

    def estimate(self, data: MortalityData, fit: FitOptions) -> Estimate:
        return fit_model(self.model, data, fit)

    def project(self, estimate: Estimate, years: Ints, forecast: ForecastOptions) -> ModelForecast:
        if years[0] < estimate.data.years[-1]:
            # Between known years there is no last year to jump off from.
            forecast = forecast.but(jump_off="fitted")
        return distribution_of(estimate, forecast, years)


class Baseline(Declared):
    """The forecast of no change. It ignores the models' settings, so that it is the same yardstick in every contest."""

    def estimate(self, data: MortalityData, fit: FitOptions) -> Estimate:
        return super().estimate(data, FitOptions(exclude_years=fit.exclude_years, year_weights=fit.year_weights))

    def project(self, estimate: Estimate, years: Ints, forecast: ForecastOptions) -> ModelForecast:
        jump_off = "fitted" if years[0] < estimate.data.years[-1] else None
        return no_change_from(estimate, ForecastOptions(seed=forecast.seed, jump_off=jump_off), years)
