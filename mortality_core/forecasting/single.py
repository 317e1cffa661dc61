"""One model as a forecaster: fit it, then project it."""

from dataclasses import dataclass

from mortality_core._util.arrays import Ints
from mortality_core._util.errors import ModelError
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.world import World, bundled_world
from mortality_core.fitting.estimate import Estimate
from mortality_core.fitting.fit_model import fit_model
from mortality_core.fitting.recent_trend import TrendEstimate, fit_recent_trend
from mortality_core.forecasting.converging import ConvergingDistribution
from mortality_core.forecasting.graduated import distribution_of
from mortality_core.forecasting.model_distribution import ModelDistribution
from mortality_core.forecasting.no_change import no_change_from
from mortality_core.models.catalogue import BASELINE
from mortality_core.models.declaration import Model, TrendModel
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions


@dataclass(frozen=True)
class Single:
    model: Model

    @property
    def name(self) -> str:
        return self.model.name

    def estimate(self, data: MortalityData, fit: FitOptions) -> Estimate:
        return fit_model(self.model, data, fit)

    def project(self, estimate: Estimate, years: Ints, forecast: ForecastOptions) -> ModelDistribution:
        if years[0] < estimate.data.years[-1]:
            # Between known years there is no last year to jump off from.
            forecast = forecast.but(jump_off="fitted")
        return distribution_of(estimate, forecast, years)

    def predict(
        self, data: MortalityData, years: Ints, fit: FitOptions, forecast: ForecastOptions
    ) -> ModelDistribution:
        if not self.model._fills_gaps and years[0] < data.years[-1]:
            raise ModelError(f"{self.name} chains one year to the next, so it cannot fill in held-out years.")
        return self.project(self.estimate(data, fit), years, forecast)


class Baseline(Single):
    """It ignores the models' settings, so that it is the same yardstick in every contest."""

    def estimate(self, data: MortalityData, fit: FitOptions) -> Estimate:
        return super().estimate(data, FitOptions(exclude_years=fit.exclude_years, year_weights=fit.year_weights))

    def project(self, estimate: Estimate, years: Ints, forecast: ForecastOptions) -> ModelDistribution:
        jump_off = "fitted" if years[0] < estimate.data.years[-1] else None
        return no_change_from(estimate, ForecastOptions(seed=forecast.seed, jump_off=jump_off), years)


@dataclass(frozen=True)
class Converging(Single):
    """`world` stands in for the bundled table, so that a country can be scored without its own data in its prior."""

    world: World | None = None

    def estimate(self, data: MortalityData, fit: FitOptions) -> TrendEstimate:
        return fit_recent_trend(self.model, data, fit, self.world or bundled_world())

    def project(self, estimate: Estimate, years: Ints, forecast: ForecastOptions) -> ConvergingDistribution:
        assert isinstance(estimate, TrendEstimate)
        return ConvergingDistribution(estimate, forecast, years)


def single(model: Model) -> Single:
    if isinstance(model, TrendModel):
        return Converging(model)
    return Baseline(model) if model.name == BASELINE else Single(model)
