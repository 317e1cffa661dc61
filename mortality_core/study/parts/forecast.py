"""The part 'forecast': rates and indices with their bands, and what a shock in the data does to them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from mortality_core._util.errors import MortalityError
from mortality_core.actuarial.bases.basis import RateBasis
from mortality_core.actuarial.overlay import overlay
from mortality_core.data.conversions import bounded_q
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.shocks import shock_years
from mortality_core.models.catalogue import BASELINE
from mortality_core.study import cost
from mortality_core.study.document import StudyDocument, forecaster_of
from mortality_core.study.forecast_run import ForecastRun, run_forecast
from mortality_core.study.parts.facts import ForecastFacts
from mortality_core.study.parts.part import Part, PartKind, rivals_of
from mortality_core.trend.fit import TrendFit


def forecast_of(study: StudyDocument, data: MortalityData) -> ForecastRun:
    return run_forecast(forecaster_of(study, study.model), data, study.horizon, study.fit, study.forecast)


def rival_forecasts(
    study: StudyDocument, data: MortalityData, chosen: Callable[[], ForecastRun]
) -> dict[str, Callable[[], ForecastRun]]:
    """Of the contest's other models, for their best estimates alone. Each is made when it is called.

    They count the years as the chosen model does, or a pandemic would pass for a difference between models.
    """

    def forecast(name: str) -> ForecastRun:
        judged = chosen().judged
        fit = study.fit.but(exclude_years=judged.years_set_apart, year_weights=judged.year_weights)
        return forecast_of(study.but(model=name, fit=fit, forecast=study.forecast.but(bootstrap=0)), data)

    return {name: partial(forecast, name) for name in rivals_of(study) if name not in (study.model, BASELINE)}


def forecast_facts(forecast: ForecastRun, warnings: Sequence[str], notes: Sequence[str] = ()) -> dict[str, Any]:
    """For a part that rests on this forecast, and has these warnings in place of the forecast's own."""
    others = [note for note in forecast.notes if note not in forecast.warnings]
    facts: dict[str, Any] = {
        "model": forecast.distribution.name,
        "converged": forecast.distribution.converged,
        "explanation": forecast.distribution.explanation,
        "left_out": sorted(map(int, forecast.judged.excluded_years)),
        "set_apart": sorted(map(int, forecast.judged.years_set_apart)),
        "warnings": list(warnings),
        "notes": [*warnings, *others, *notes],
    }
    if weights := forecast.judged.year_weights:
        facts["year_weights"] = [[year, weight] for year, weight in weights.items()]
    if long_term := forecast.distribution.long_term:
        facts["long_term"] = (-np.expm1(long_term.slope)).tolist()
        estimate = forecast.distribution.members[0][1].estimate
        is_set = forecast.distribution.options.long_term_rate is not None
        facts["long_term_uses_world"] = (
            not is_set and isinstance(estimate, TrendFit) and estimate.reference.own_share < 1
        )
    shocks = forecast.judged.shocks
    if shocks and (said := [warning for warning in warnings if warning.startswith(shocks[0].finding)]):
        facts["shock"] = {"years": shock_years(shocks), "warning": said[0]}
    return facts


def forecast_part(forecast: ForecastRun, standard: RateBasis | None = None) -> Part:
    data, distribution = forecast.data, forecast.distribution
    tables = {"rates": forecast.rates((80, 95)), "indices": forecast.indices(), "improvements": forecast.improvements()}
    facts = forecast_facts(forecast, forecast.warnings)
    facts["leading_member"] = distribution.heaviest + 1
    if "shock" in facts and (calm := forecast.judged.calm):
        tables["without_shock"] = data.cell_frame(calm.years, qx=bounded_q(calm.m, data.widths), mx=calm.m)
        # The deaths that each forecast's last year gives on the latest exposure.
        _, exposure = data.counts
        with_shock = np.nansum(exposure[:, -1] * distribution.m[:, -1])
        without_shock = np.nansum(exposure[:, -1] * calm.m[:, -1])
        facts["shock"] |= {"effect": float(with_shock / without_shock - 1), "in": forecast.years[-1]}
    if standard:
        try:
            tables["standard"] = overlay(standard, data, tables["rates"])
            facts |= {"standard": standard.name, "notes": [*facts["notes"], *standard.notes]}
        except MortalityError as error:
            facts["warnings"].append(str(error))
    return Part(ForecastFacts(**facts), tables)


# What a forecast's own numbers depend on.
PROJECTION: dict[str, Any] = {"model": True, "auto_rule": True, "fit": True, "forecast": True, "horizon": True}
FORECAST = PartKind(
    "forecast",
    lambda study, data, standard: forecast_part(forecast_of(study, data), standard),
    lambda study, data: cost.forecast_cost(study, data, study.horizon),
    PROJECTION | {"standard": True},
    inputs=("standard",),
)
