"""The part 'forecast': rates and indices with their bands, and what a shock in the data does to them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mortality_core._util.errors import MortalityError, message_of
from mortality_core._util.findings import Finding, FindingKind, Severity, as_notes
from mortality_core.actuarial.bases.basis import RateBasis
from mortality_core.actuarial.overlay import overlay
from mortality_core.checks.unusual_years import SHOCK
from mortality_core.data.conversions import bounded_q
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.shocks import shock_years
from mortality_core.forecasting.distribution import RateDistribution
from mortality_core.forecasting.explanation import figures_in
from mortality_core.study import cost
from mortality_core.study.document import StudyDocument
from mortality_core.study.forecast_run import ForecastRun
from mortality_core.study.parts.facts import ForecastFacts, ProjectionFacts, ShockFacts, SizedShockFacts
from mortality_core.study.parts.part import Part, PartKind
from mortality_core.study.steps import Steps
from mortality_core.trend.fit import TrendFit

NO_OVERLAY = FindingKind(
    "no-overlay",
    Severity.CAUTION,
    "Forecast",
    "A standard table has no rates for the forecast's sexes, ages and years, so it cannot be laid over it.",
)


def forecast_of(study: StudyDocument, data: MortalityData) -> ForecastRun:
    """Return the forecast of the Study's model on its selected data."""
    return Steps(study, data).forecast


def projection_facts(forecast: ForecastRun, warnings: Sequence[Finding], notes: Sequence[str] = ()) -> ProjectionFacts:
    """Return the facts of a part that rests on this forecast, and has these warnings in place of the forecast's."""
    distribution, judged = forecast.distribution, forecast.judged
    forecast_notes = [note for note in forecast.notes if note not in forecast.warnings]
    long_term = distribution.long_term
    on_shocks = SHOCK.among(warnings)
    return ProjectionFacts(
        model=distribution.name,
        converged=distribution.converged,
        explanation=distribution.explanation,
        figures=figures_in(distribution.explanation),
        left_out=sorted(map(int, judged.excluded_years)),
        set_apart=sorted(map(int, judged.years_set_apart)),
        year_weights=list(judged.year_weights.items()),
        long_term=(-np.expm1(long_term.slope)).tolist() if long_term else [],
        long_term_uses_world=_long_term_uses_world(distribution),
        shock=ShockFacts(years=shock_years(judged.shocks), warning=on_shocks[0]) if on_shocks else None,
        warnings=list(warnings),
        notes=as_notes([*warnings, *forecast_notes, *notes]),
    )


def _long_term_uses_world(distribution: RateDistribution) -> bool:
    """Return whether the long-term rate comes, wholly or in part, from the table of other countries."""
    if distribution.long_term is None or distribution.options.long_term_rate is not None:
        return False
    _, member = distribution.members[0]
    return isinstance(member.estimate, TrendFit) and member.estimate.long_term.share_from_data < 1


def _effect_on_deaths(forecast: ForecastRun, calm: RateDistribution) -> float:
    """Return the relative change that the shock makes to the last forecast year's deaths, on the latest exposure."""
    _, exposure = forecast.data.counts
    with_shock = np.nansum(exposure[:, -1] * forecast.distribution.m[:, -1])
    without_shock = np.nansum(exposure[:, -1] * calm.m[:, -1])
    return float(with_shock / without_shock - 1)


def forecast_part(forecast: ForecastRun, standard: RateBasis | None = None) -> Part:
    """Return all that one forecast gives, with a standard table laid over it if there is one."""
    data = forecast.data
    tables = {"rates": forecast.rates((80, 95)), "indices": forecast.indices(), "improvements": forecast.improvements()}
    projection = projection_facts(forecast, forecast.warnings)
    projections = [index.projection for _, member in forecast.distribution.members for index in member.indices]
    facts = ForecastFacts(
        **projection.fields(),
        leading_member=forecast.distribution.heaviest + 1,
        has_a_walk_with_drift=any(index.is_a_walk and index.has_drift for index in projections),
    )
    calm = forecast.judged.calm if facts.shock else None
    if facts.shock and calm:
        tables["without_shock"] = data.cell_frame(calm.years, qx=bounded_q(calm.m, data.widths), mx=calm.m)
        effect = _effect_on_deaths(forecast, calm)
        facts = facts.but(shock=SizedShockFacts(**dict(facts.shock), effect=effect, in_year=forecast.years[-1]))
    if standard:
        try:
            tables["standard"] = overlay(standard, data, tables["rates"])
            facts = facts.but(standard=standard.name, notes=[*facts.notes, *standard.notes])
        except MortalityError as error:
            facts = facts.but(warnings=[*facts.warnings, NO_OVERLAY.found(message_of(error), settings=["standard"])])
    return Part(facts, tables)


def _compute(steps: Steps) -> Part:
    return forecast_part(steps.forecast, steps.inputs.standard)


def _cost(study: StudyDocument, data: MortalityData) -> cost.Cost:
    return cost.forecast_cost(study, data, study.horizon)


# What a forecast's own numbers depend on.
PROJECTION: dict[str, Any] = {"model": True, "auto_rule": True, "fit": True, "forecast": True, "horizon": True}
FORECAST = PartKind("forecast", _compute, _cost, PROJECTION | {"standard": True}, inputs=("standard",))
