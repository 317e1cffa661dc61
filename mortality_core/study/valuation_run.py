"""Life tables and values, with their warnings and notes in `attrs`."""

import pandas as pd

from mortality_core._util.errors import MortalityError
from mortality_core._util.findings import Finding, as_notes
from mortality_core._util.messages import Message
from mortality_core.actuarial.bases.basis import RateBasis
from mortality_core.actuarial.stresses import stress_table
from mortality_core.actuarial.valuation import BasisValuer, Valuer
from mortality_core.checks.judge import judge_table
from mortality_core.checks.settings import changed_settings, idle_notes
from mortality_core.checks.verdicts import carrying
from mortality_core.data.mortality_data import MortalityData
from mortality_core.settings.stresses import Stresses
from mortality_core.settings.valuation import Valuation
from mortality_core.study.forecast_run import ForecastRun

# Observed or projected rates, or any other basis.
Source = MortalityData | ForecastRun | RateBasis


def run_life_table(source: Source, terms: Valuation, abridged: bool) -> pd.DataFrame:
    valuer = _valuer(source, terms)
    return _judged(valuer.life_table(abridged), valuer, source)


def run_values(source: Source, terms: Valuation, risk: bool) -> pd.DataFrame:
    valuer = _valuer(source, terms)
    table = _judged(valuer.risk() if risk else valuer.values(), valuer, source)
    if "paths" in changed_settings(terms) and not risk:
        table.attrs["notes"] += as_notes(idle_notes({"paths": "it goes with risk"}))
    return table


def run_stress(forecast: ForecastRun, terms: Valuation, stresses: Stresses) -> pd.DataFrame:
    valuer = Valuer(forecast.distribution, terms)
    table = stress_table(valuer, stresses)
    if "paths" in changed_settings(terms):
        table.attrs["notes"] += idle_notes({"paths": "the one-year view has a path for each re-estimation (one_year)"})
    return _judged(table, valuer, forecast)


def table_warnings(valuer: BasisValuer, source: Source) -> list[Finding]:
    """Return the warnings on the tables and values that this valuer takes from the source."""
    if not isinstance(valuer, Valuer):
        return as_notes(valuer.basis.warnings)
    if isinstance(source, ForecastRun):
        return [*judge_table(valuer, source.judged), *source.remarks.warnings]
    return judge_table(valuer, None)


def _valuer(source: Source, terms: Valuation) -> BasisValuer:
    if isinstance(source, RateBasis):
        if terms.closure != Valuation().closure:
            raise MortalityError(Message(source.name, " is closed already, so it takes no other closure."))
        return BasisValuer(source, terms)
    return Valuer(source.distribution if isinstance(source, ForecastRun) else source, terms)


def _judged(table: pd.DataFrame, valuer: BasisValuer, source: Source) -> pd.DataFrame:
    """Put the warnings and the notes into the table's `attrs`, and return the table."""
    warnings = table_warnings(valuer, source)
    table.attrs["notes"] = as_notes([*warnings, *valuer.notes, *table.attrs.get("notes", [])])
    return carrying(table, warnings)
