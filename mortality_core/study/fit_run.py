"""A fit with its warnings and its tidy tables. Users hold it as a `Fit`."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.findings import Finding, as_notes
from mortality_core._util.messages import Message, model_name
from mortality_core.checks.judge import judge_fit
from mortality_core.checks.settings import remarks_on
from mortality_core.checks.verdicts import Remarks, carrying
from mortality_core.data.mortality_data import MortalityData
from mortality_core.fitting.fitted import Fitted
from mortality_core.forecasting.distribution import Forecaster
from mortality_core.forecasting.recipe import Recipe
from mortality_core.forecasting.single import Single
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.study.backtest_run import BacktestRun
from mortality_core.study.forecast_run import ForecastRun, future_years, run_forecast
from mortality_core.validation.folds import Prediction
from mortality_core.validation.measures import MEASURES
from mortality_core.validation.scoring import Scorer
from mortality_core.validation.splitters import Fixed, Fold

IN_SAMPLE = [name for name, measure in MEASURES.items() if measure.needs == "errors"]
_SANTOLINO_NAMES = {"explained": "r"}


def _count(value: float) -> float:
    """Return a count as a whole number, unless weights on years have made it a fraction."""
    value = round(float(value), 6)
    return int(value) if value.is_integer() else value


@dataclass(frozen=True, eq=False)
class FitRun:
    """One model's estimate, with the `forecaster`, `data` and `options` that were asked for.

    For an average, `remark` says which member's fit this is.
    """

    estimate: Fitted
    forecaster: Forecaster
    data: MortalityData
    options: FitOptions
    remark: str = ""

    @cached_property
    def _remarks(self) -> Remarks:
        return remarks_on([self.forecaster], self.data, self.options, ForecastOptions())

    @cached_property
    def warnings(self) -> tuple[Finding, ...]:
        return (*judge_fit(self.estimate), *self._remarks.warnings)

    @property
    def notes(self) -> tuple[Finding, ...]:
        return tuple(as_notes([self.remark, *self.warnings, *self._remarks.notes, *self.estimate.notes.values()]))

    def criteria(self) -> dict[str, Any]:
        """Return the measures of the likelihood. With p parameters, n cells and the log-likelihood L,

            AIC = 2p - 2L        AICc = AIC + 2p(p + 1) / (n - p - 1)        BIC = p log n - 2L

        See docs/methods.md#criteria-and-residuals.
        """
        estimate = self.estimate
        p, n = _count(estimate.n_parameters), _count(estimate.n_cells)
        log_likelihood = float(estimate.log_likelihood)
        aic = 2 * p - 2 * log_likelihood
        return {
            "model": estimate.model.name,
            "converged": estimate.converged,
            "likelihood": estimate.likelihood_title,
            "deviance": float(estimate.deviances.sum()),
            "log_likelihood": log_likelihood,
            "n_parameters": p,
            "n_cells": n,
            "aic": aic,
            "aicc": aic + 2 * p * (p + 1) / (n - p - 1) if n > p + 1 else None,
            "bic": p * float(np.log(n)) - 2 * log_likelihood,
        }

    def summary(self, scale: str = "m") -> dict[str, Any]:
        """Return the criteria, the in-sample errors on this scale and on log m, the warnings and the notes."""
        measures: dict[str, float | None] = {}
        for suffix, on_scale in (("", scale), ("l", "log-m")):
            totals = self.scores(IN_SAMPLE, "total", on_scale).iloc[0]
            for name in IN_SAMPLE:
                value = float(totals[name])
                measures[_SANTOLINO_NAMES.get(name, name) + suffix] = value if np.isfinite(value) else None
        return self.criteria() | {
            "formula": self.estimate.model.formula,
            "measures": measures,
            "warnings": list(self.warnings),
            "notes": list(self.notes),
        }

    @cached_property
    def in_sample(self) -> BacktestRun:
        """The fit as a backtest of one fold, which tests the years that it trains on."""
        estimate, years = self.estimate, self.estimate.data.years
        predictions = {estimate.model.name: [Prediction(estimate.m, estimate.log_bias)]}
        return BacktestRun(Scorer(estimate.data, [Fold(years, years)], predictions), Fixed(len(years), 1))

    def scores(self, measure: str | list[str], by: str, scale: str, **bands: Any) -> pd.DataFrame:
        return carrying(self.in_sample.scores(measure, by, scale, **bands), self.warnings)

    def parameters(self, normalisation: str | None = None) -> pd.DataFrame:
        return pd.DataFrame(self.estimate.parameter_columns(normalisation))

    def rates(self) -> pd.DataFrame:
        estimate, data = self.estimate, self.estimate.data
        deaths = None if data.exposure is None else estimate.m * data.exposure
        rates = data.cell_frame(data.years, qx=estimate.q, mx=estimate.m, deaths=deaths, exposure=data.exposure)
        return carrying(rates, self.warnings)

    def residuals(self) -> pd.DataFrame:
        estimate, data = self.estimate, self.estimate.data
        deviance, pearson = estimate.residuals("deviance"), estimate.residuals("pearson")
        return data.cell_frame(data.years, deviance=deviance, pearson=pearson, qx_target=estimate.fitted_to.q)

    def forecast(self, horizon: int, projection: ForecastOptions) -> ForecastRun:
        """Return the forecast from this fit. A single model is not fitted again."""
        if not isinstance(self.forecaster, Single):
            return run_forecast(self.forecaster, self.data, horizon, self.options, projection)
        distribution = self.forecaster.project(self.estimate, future_years(self.data, horizon), projection)
        return ForecastRun(distribution, Recipe(self.forecaster, self.data, self.options, projection))


def run_fit(forecaster: Forecaster, data: MortalityData, options: FitOptions) -> FitRun:
    """Fit a model. 'auto' and averages have no parameters of their own, so they give their heaviest member's fit."""
    if isinstance(forecaster, Single):
        return FitRun(forecaster.estimate(data, options), forecaster, data, options)
    blend = forecaster.predict(data, future_years(data, 1), options, ForecastOptions())
    weight, member = blend.members[blend.heaviest]
    whole, part = model_name(blend.name), model_name(member.name)
    if len(blend.members) == 1:
        remark = Message(whole, " rests on one model, ", part, ", and this is its fit.")
    else:
        remark = Message(
            whole, " is an average of forecasts. This is the fit of its heaviest member, ", part, f" ({weight:.0%})."
        )
    return FitRun(member.estimate, forecaster, data, options, remark)
