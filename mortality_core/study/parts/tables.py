"""The part 'tables': life tables, values with their risk, and the values under the contest's other models."""

import numpy as np

from mortality_core._util.errors import MortalityError, message_of
from mortality_core._util.messages import Message
from mortality_core.actuarial.stresses import stress_table
from mortality_core.actuarial.valuation import Valuer
from mortality_core.data.mortality_data import MortalityData
from mortality_core.settings.valuation import Valuation
from mortality_core.study import cost
from mortality_core.study.document import StudyDocument, rivals_of
from mortality_core.study.parts.facts import TablesFacts
from mortality_core.study.parts.forecast import PROJECTION, projection_facts
from mortality_core.study.parts.part import Part, PartKind, stacked
from mortality_core.study.steps import Steps
from mortality_core.study.valuation_run import table_warnings

# The fans by valuation year have this many years, and this many paths.
_FAN_YEARS = 7
_FAN_PATHS = 500


def _compute(steps: Steps) -> Part:
    study, forecast = steps.study, steps.forecast
    terms = study.valuation or Valuation()
    valuer = Valuer(forecast.distribution, terms)
    fan_years = np.unique(np.linspace(forecast.years[0], forecast.years[-1], _FAN_YEARS).round().astype(np.int64))
    fan = Valuer(forecast.distribution, terms.but(paths=_FAN_PATHS), fan_years)
    tables = {
        "values": valuer.risk(),
        "life_table": valuer.life_table(),
        "abridged_table": valuer.life_table(abridged=True),
        "by_year": fan.risk().drop(columns=["annuity_due_99_5", "annuity_due_99_5_error"]),
        "improvement": forecast.improvement_factors(),
    }
    warnings = table_warnings(valuer, forecast)
    notes: list[str] = [*valuer.notes]
    try:
        tables["stresses"] = stress_table(valuer, study.stress)
        notes += tables["stresses"].attrs["notes"]
    except MortalityError as error:
        notes.append(Message("There are no stresses. ", message_of(error)))

    chosen = valuer.values().assign(converged=forecast.distribution.converged, warning=" ".join(warnings))
    by_model = {study.model: chosen}
    for name in steps.rivals:
        try:
            values, doubts = steps.rival_values(name, terms)
        except MortalityError as error:
            notes.append(Message("Left out of the spread across models: ", message_of(error)))
            continue
        by_model[name] = values.assign(warning=" ".join(doubts))
        notes += doubts
    tables["by_model"] = stacked(by_model, "model")

    projection = projection_facts(forecast, warnings, notes)
    facts = TablesFacts(**projection.fields(), year=int(valuer.years[0]), age=valuer.age)
    return Part(facts, tables)


def _cost(study: StudyDocument, data: MortalityData) -> cost.Cost:
    terms = study.valuation or Valuation()
    seconds, megabytes = cost.forecast_cost(study, data, study.horizon + cost.COHORT_YEARS)
    ages_lived = 121 - (terms.age or 0)
    seconds += cost.PATH_STEP * len(data.populations) * ages_lived * (terms.paths + _FAN_PATHS * _FAN_YEARS)
    seconds += sum(cost.fit_seconds(name, study, data, len(data.years)) for name in rivals_of(study))
    seconds += study.stress.one_year * cost.fit_seconds(study.model, study, data, len(data.years))
    return cost.Cost(seconds, megabytes)


TABLES = PartKind(
    "tables",
    _compute,
    _cost,
    PROJECTION | {"valuation": True, "stress": True, "validation": {"models"}},
    section="valuation",
)
