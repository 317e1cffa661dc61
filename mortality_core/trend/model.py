"""The converging trend as a forecaster, beside those of the declared models."""

from dataclasses import dataclass, replace

from mortality_core._util.arrays import Ints
from mortality_core.data.mortality_data import MortalityData
from mortality_core.forecasting.single import Single
from mortality_core.models.catalogue import CATALOGUE, CONVERGING
from mortality_core.models.declaration import Model
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.trend.fit import TrendFit, fit_trend
from mortality_core.trend.forecast import TrendForecast
from mortality_core.trend.method import PLAIN, Method


@dataclass(frozen=True)
class Trend(Single[TrendFit]):
    model: Model = CATALOGUE[CONVERGING]
    method: Method = PLAIN

    def estimate(self, data: MortalityData, fit: FitOptions) -> TrendFit:
        return fit_trend(data, fit, self.method)

    def project(self, estimate: TrendFit, years: Ints, forecast: ForecastOptions) -> TrendForecast:
        return TrendForecast(estimate, forecast, years)

    def keeping(self, years: tuple[int, ...]) -> "Trend":
        rule = self.method.excess
        if not rule:
            return self
        return replace(self, method=self.method._replace(excess=rule._replace(kept=years)))
