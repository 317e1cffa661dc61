"""Everything that can be asked for a forecast, by name: a model, 'a+b', 'weighted:a+b' or 'auto'."""

from dataclasses import dataclass

import numpy as np

from mortality_core.arrays import Ints
from mortality_core.data.table import MortalityData
from mortality_core.errors import ModelError
from mortality_core.fitting.fit import fit_model
from mortality_core.fitting.result import Estimate
from mortality_core.forecasting.blend import Blend
from mortality_core.forecasting.graduated import outlook_of
from mortality_core.forecasting.no_change import NoChange
from mortality_core.forecasting.outlook import Forecaster, ModelOutlook
from mortality_core.models.catalogue import AUTO, BASELINE, get_model
from mortality_core.models.declaration import Model
from mortality_core.options import FitOptions, ForecastOptions
from mortality_core.recommendation import Recommendation
from mortality_core.validation.inner import inner_errors

WEIGHTED = "weighted:"


@dataclass(frozen=True)
class Single:
    model: Model

    @property
    def name(self) -> str:
        return self.model.name

    def estimate(self, data: MortalityData, fit: FitOptions) -> Estimate:
        return fit_model(self.model, data, fit)

    def project(self, estimate: Estimate, years: Ints, forecast: ForecastOptions) -> ModelOutlook:
        if years[0] < estimate.data.years[-1]:
            # Between known years there is no last year to jump off from.
            forecast = forecast.but(jump_off="fitted")
        return outlook_of(estimate, forecast, years)

    def predict(self, data: MortalityData, years: Ints, fit: FitOptions, forecast: ForecastOptions) -> ModelOutlook:
        if self.model.likelihood == "improvement" and years[0] < data.years[-1]:
            raise ModelError(f"{self.name} chains one year to the next, so it cannot fill in held-out years.")
        return self.project(self.estimate(data, fit), years, forecast)


class Baseline(Single):
    """It ignores the models' settings, so that it is the same yardstick in every contest."""

    def estimate(self, data: MortalityData, fit: FitOptions) -> Estimate:
        return super().estimate(data, FitOptions(exclude_years=fit.exclude_years))

    def project(self, estimate: Estimate, years: Ints, forecast: ForecastOptions) -> ModelOutlook:
        jump_off = "fitted" if years[0] < estimate.data.years[-1] else None
        return NoChange(estimate, ForecastOptions(seed=forecast.seed, jump_off=jump_off), years)


def single(model: Model) -> Single:
    return Baseline(model) if model.name == BASELINE else Single(model)


@dataclass(frozen=True)
class Average:
    """Equal weights, or weights inverse to each model's squared error on log m inside the training years."""

    parts: tuple[Single, ...]
    weighted: bool = False

    @property
    def name(self) -> str:
        return WEIGHTED * self.weighted + "+".join(part.name for part in self.parts)

    def predict(self, data: MortalityData, years: Ints, fit: FitOptions, forecast: ForecastOptions) -> Blend:
        outlooks = [part.predict(data, years, fit, forecast) for part in self.parts]
        weights, basis = np.ones(len(outlooks)), "equal weights"
        if self.weighted:
            errors, folds = inner_errors(self.parts, data, fit, forecast, ["log-m"])
            if not np.isfinite(errors).all():
                raise ModelError(
                    f"{self.name}: a member cannot be backtested within the training years. Use equal weights."
                )
            weights = 1 / errors[0]
            basis = f"weights inverse to their squared error on log m in {folds} backtests within the training years"
        shares = ", ".join(f"{o.name} {w / weights.sum():.0%}" for o, w in zip(outlooks, weights, strict=True))
        return Blend(
            self.name, data, list(zip(weights.tolist(), outlooks, strict=True)), f"An average with {basis}: {shares}."
        )


def get_forecaster(model: str | Model) -> Forecaster:
    if isinstance(model, str):
        name = model.strip().lower()
        if name == AUTO:
            return Recommendation()
        if "+" in name:
            parts = dict.fromkeys(get_model(part) for part in name.removeprefix(WEIGHTED).split("+"))
            return Average(tuple(map(single, parts)), name.startswith(WEIGHTED))
    return single(get_model(model))
