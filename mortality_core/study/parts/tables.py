"""The part 'tables': life tables, values with their risk, and the values under the contest's other models."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from mortality_core._util.errors import MortalityError
from mortality_core._util.findings import as_notes
from mortality_core._util.memo import Memo
from mortality_core.actuarial.stresses import stress_table
from mortality_core.actuarial.valuation import Valuer
from mortality_core.checks.judge import judge_table
from mortality_core.data.mortality_data import MortalityData
from mortality_core.settings.valuation import Valuation
from mortality_core.study import cost
from mortality_core.study.document import StudyDocument
from mortality_core.study.forecast_run import ForecastRun
from mortality_core.study.parts.facts import TablesFacts
from mortality_core.study.parts.forecast import PROJECTION, forecast_facts, forecast_of, rival_forecasts
from mortality_core.study.parts.part import Part, PartKind, rivals_of, stacked
from mortality_core.study.valuation_run import table_warnings

# The fans by valuation year have this many years, and paths.
_FAN_YEARS, _FAN_PATHS = 7, 500
# They stay the same while a user tries one model after another.
_RIVALS: Memo[tuple[pd.DataFrame, list[str]]] = Memo(64)


def _compute(study: StudyDocument, data: MortalityData) -> Part:
    terms = study.valuation or Valuation()
    forecast = forecast_of(study, data)
    valuer = Valuer(forecast.distribution, terms)
    fan_years = np.unique(np.linspace(forecast.years[0], forecast.years[-1], _FAN_YEARS).round().astype(np.int64))
    fan = Valuer(forecast.distribution, terms.but(paths=_FAN_PATHS), fan_years)
    tables = {
        "values": valuer.risk(),
        "life_table": valuer.life_table(),
        "abridged_table": valuer.life_table(abridged=True),
        "by_year": fan.risk().drop(columns="annuity_due_99_5"),
        "improvement": forecast.improvement_factors(),
    }
    warnings, notes = table_warnings(valuer, forecast), valuer.notes
    try:
        tables["stresses"] = stress_table(valuer, study.stress)
        notes += tables["stresses"].attrs["notes"]
    except MortalityError as error:
        notes.append(f"There are no stresses. {error}")
    rival_doubts = {}
    by_model = {study.model: _values(valuer, forecast, warnings)}
    for name, make_rival in rival_forecasts(study, data, lambda: forecast).items():
        key = (
            data.fingerprint,
            data.simulated,
            forecast.judged.years_set_apart,
            study.but(model=name).model_dump_json(),
        )
        try:
            by_model[name], doubts = _RIVALS.get(key, partial(_rival, make_rival, terms))
            notes += doubts
            rival_doubts[name] = as_notes(doubts)
        except MortalityError as error:
            notes.append(f"Left out of the spread across models: {error}")
    tables["by_model"] = stacked(by_model, "model")
    facts = forecast_facts(forecast, warnings, notes)
    return Part(TablesFacts(**facts, year=int(valuer.years[0]), age=valuer.age, rival_doubts=rival_doubts), tables)


def _rival(make: Callable[[], ForecastRun], terms: Valuation) -> tuple[pd.DataFrame, list[str]]:
    rival = make()
    valuer = Valuer(rival.distribution, terms)
    doubts = judge_table(valuer, rival.judged, model_only=True)
    return _values(valuer, rival, doubts), doubts


def _values(valuer: Valuer, forecast: ForecastRun, warnings: list[str]) -> pd.DataFrame:
    return valuer.values().assign(converged=forecast.distribution.converged, warning=" ".join(warnings))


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
