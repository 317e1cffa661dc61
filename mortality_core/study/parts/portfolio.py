"""The part 'portfolio': actual against expected, the own table with its projection and values, and its backtest."""

import numpy as np
import pandas as pd

from mortality_core._util.errors import ModelError, MortalityError, message_of
from mortality_core._util.findings import FindingKind, Severity, as_notes
from mortality_core._util.messages import Message
from mortality_core.actuarial.valuation import BasisValuer
from mortality_core.data.mortality_data import MortalityData
from mortality_core.experience.adherence import adherence_tests, conclusions_of
from mortality_core.experience.expected import Expected
from mortality_core.experience.projection import BacktestedRates, by_age_table, rate_table
from mortality_core.experience.ratios import both_sexes_table, ratio_table
from mortality_core.experience.sample import SAMPLE_NOTICE
from mortality_core.pensions.populations import places_behind
from mortality_core.settings.valuation import Valuation
from mortality_core.study import cost
from mortality_core.study.document import StudyDocument
from mortality_core.study.parts.facts import PortfolioFacts
from mortality_core.study.parts.forecast import PROJECTION
from mortality_core.study.parts.part import Part, PartKind
from mortality_core.study.steps import Steps

NO_OWN_TABLE = FindingKind(
    "no-own-table", Severity.CAUTION, "Portfolio", "The chosen method cannot make an own table from these deaths."
)
# The table runs this far beyond the valuation year, so that it holds a whole cohort from 60.
_YEARS_AHEAD = 60
_PATHS = 2000
_SECONDS = 0.5


def _compute(steps: Steps) -> Part:
    expected = steps.expected()
    cells = expected.cells
    tests = adherence_tests(expected)
    tables = _experience_tables(steps, expected, tests)
    conclusions = conclusions_of(expected, tests)
    warnings: list[str] = [*cells.warnings, *expected.warnings, *expected.basis.warnings]
    notes: list[str] = [*cells.notes, *expected.notes]
    method, explanation = None, ""
    try:
        own_table = steps.own_table()
        warnings = list(own_table.warnings)
        notes = [*cells.notes, *own_table.notes]
        tables |= _tables_on(own_table, steps.study.valuation or Valuation(cohort=True), notes)
        method, explanation = own_table.method, own_table.explanation
    except ModelError as error:
        warnings.append(NO_OWN_TABLE.found(message_of(error), settings=["method"]))
    if cells.small_cells:
        notes.append(cells.small_cells)

    distribution = None if steps.inputs.standard else steps.forecast.distribution
    facts = PortfolioFacts(
        portfolio=cells.name,
        basis=expected.basis.name,
        population=places_behind(expected.basis, np.unique(expected.frame["row"]).tolist()),
        model=distribution.name if distribution else None,
        converged=distribution.converged if distribution else True,
        conclusions=list(conclusions),
        method=method,
        explanation=explanation,
        stamps=[SAMPLE_NOTICE] if cells.simulated else [],
        warnings=as_notes(warnings),
        notes=as_notes([*warnings, *conclusions, *notes]),
    )
    return Part(facts, tables)


def _experience_tables(steps: Steps, expected: Expected, tests: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the tables of actual against expected. Those over time need policy years, or else dates."""
    tables = {
        "ratios": ratio_table(expected, ["sex", *steps.study.portfolio.by]),
        "by_age": ratio_table(expected, ["sex", "age_band"]),
        "tests": tests,
        "exposure": expected.cells.table,
    }
    both_sexes = both_sexes_table(expected, steps.study.portfolio.by)
    if both_sexes is not None:
        tables["both_sexes"] = both_sexes
    time_axes = [axis for axis in ("duration", "year") if axis in expected.cells.frame]
    if time_axes:
        tables["by_time"] = ratio_table(expected, ["sex", time_axes[0]])
        surface = steps.ratio_surface(time_axes[0])
        if surface is not None:
            tables["surface"] = surface
    return tables


def _tables_on(own_table: BacktestedRates, valuation: Valuation, notes: list[str]) -> dict[str, pd.DataFrame]:
    """Return the own table's rates, values and backtest, and add to `notes` why any of them is missing."""
    terms = Valuation(age=valuation.age, year=valuation.year, cohort=valuation.cohort, interest=valuation.interest)
    tables = {
        "rates": _rates(own_table, terms.year or own_table.usual_year),
        "graduation": by_age_table(own_table),
        "methods": own_table.league,
    }
    try:
        tables["values"] = _values(own_table, terms)
    except MortalityError as error:
        notes.append(Message("There are no values on the own table. ", message_of(error)))
    if isinstance(own_table.backtest, str):
        notes.append(own_table.backtest)
    else:
        tables["backtest"] = own_table.backtest
    return tables


def _rates(own_table: BacktestedRates, year: int | None) -> pd.DataFrame:
    """Return the rates from the records' first year until well beyond the valuation year."""
    if year is None:
        # Neither the records nor the basis know a year, so the table holds in all.
        return rate_table(own_table, np.array([0])).drop(columns="year")
    cells = own_table.study.frame
    first = int(cells["year"].min()) if "year" in cells else year
    return rate_table(own_table, np.arange(min(first, year), max(first, year) + _YEARS_AHEAD + 1))


def _values(own_table: BacktestedRates, terms: Valuation) -> pd.DataFrame:
    """Return the values on the own table with their bands, beside those on its basis."""
    values = BasisValuer(own_table, terms.but(paths=_PATHS)).risk()
    on_basis = BasisValuer(own_table.reference, terms, values["year"].to_numpy()[:1]).values()
    rows = [own_table.reference_row(row) for row in range(len(values))]
    for name in ("life_expectancy", "annuity_due"):
        values[f"{name}_reference"] = on_basis[name].to_numpy()[rows]
    return values.assign(cohort=terms.cohort, interest=terms.interest)


def _cost(study: StudyDocument, data: MortalityData) -> cost.Cost:
    seconds, megabytes = (0, 0) if study.standard else cost.forecast_cost(study, data, 2 * _YEARS_AHEAD)
    return cost.Cost(2 * seconds + _SECONDS, megabytes)


PORTFOLIO = PartKind(
    "portfolio",
    _compute,
    _cost,
    PROJECTION
    | {"records": True, "standard": True, "portfolio": True, "valuation": {"age", "year", "cohort", "interest"}},
    section="records",
    inputs=("cells", "standard"),
)
