"""The part 'portfolio': actual against expected, the own table with its projection and values, and its backtest."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.errors import ModelError, MortalityError
from mortality_core.actuarial.bases.basis import RateBasis
from mortality_core.actuarial.valuation import BasisValuer
from mortality_core.data.mortality_data import MortalityData
from mortality_core.experience.adherence import adherence_tests, in_words
from mortality_core.experience.cells import Cells
from mortality_core.experience.expected import Expected, expected_on
from mortality_core.experience.graduation import graduated
from mortality_core.experience.projection import BacktestedRates, by_age_table, rate_table
from mortality_core.experience.ratios import ratio_table
from mortality_core.experience.sample import SAMPLE_NOTICE
from mortality_core.settings.valuation import Valuation
from mortality_core.study import cost
from mortality_core.study.document import StudyDocument
from mortality_core.study.experience_run import as_basis
from mortality_core.study.parts.facts import PortfolioFacts
from mortality_core.study.parts.forecast import PROJECTION, forecast_of
from mortality_core.study.parts.part import Part, PartKind

# The table runs this far beyond the valuation year, so that it holds a whole cohort from 60.
_YEARS_AHEAD = 60
_PATHS = 2000
_DEATHS_FOR_A_SURFACE = 500
_SECONDS = 0.5


def _compute(study: StudyDocument, data: MortalityData, cells: Cells | None, standard: RateBasis | None = None) -> Part:
    if cells is None:
        raise MortalityError("The Study names no records.")
    forecast = None if standard else forecast_of(study, data)
    expected = expected_on(cells, standard or as_basis(forecast or data), study.portfolio)
    tests = adherence_tests(expected)
    tables = {
        "ratios": ratio_table(expected, ["sex", *study.portfolio.by]),
        "by_age": ratio_table(expected, ["sex", "age_band"]),
        "tests": tests,
        "exposure": cells.table,
    }
    if axis := next((axis for axis in ("duration", "year") if axis in cells.frame), None):
        tables["by_time"] = ratio_table(expected, ["sex", axis])
        tables |= _surface(expected, axis)
    warnings = [*cells.warnings, *expected.warnings, *expected.basis.warnings]
    notes, findings = [*cells.notes, *expected.notes], in_words(expected, tests)
    facts: dict[str, Any] = {"portfolio": cells.name, "basis": expected.basis.name, "conclusions": findings}
    try:
        own = BacktestedRates(expected, study.portfolio)
        warnings, notes = list(own.warnings), [*cells.notes, *own.notes]
        tables |= _own_tables(own, study.valuation or Valuation(cohort=True), notes)
        facts |= {"method": own.method, "explanation": own.explanation}
    except ModelError as error:
        warnings.append(str(error))
    if forecast:
        facts |= {"model": forecast.distribution.name}
    converged = forecast.distribution.converged if forecast else True
    said = {"warnings": warnings, "notes": [*warnings, *findings, *notes, *filter(None, [cells.small_cells])]}
    return Part(
        PortfolioFacts(**facts | said, converged=converged, stamps=[SAMPLE_NOTICE] if cells.simulated else []), tables
    )


def _surface(expected: Expected, axis: str) -> dict[str, pd.DataFrame]:
    """The ratio of all lives, graduated by age and by year or duration, over the ages with deaths to speak of."""
    frame = expected.frame
    if frame["deaths"].sum() < _DEATHS_FOR_A_SURFACE:
        return {}
    first, last = np.quantile(frame["age"], [0.01, 0.99], weights=frame["expected"], method="inverted_cdf")
    # A run of years with no death has no finite ratio, and the search for one is slow.
    with_deaths = frame.loc[frame["deaths"] > 0, axis]
    within = frame["age"].between(first, last) & frame[axis].between(with_deaths.min(), with_deaths.max())
    counts = frame.loc[within, ["age", axis, "deaths", "expected"]]
    with suppress(ModelError):
        smooth = graduated(counts.rename(columns={"expected": "exposure"}))
        if smooth.attrs["converged"]:
            named = smooth.rename(columns={"exposure": "expected", "mu": "ratio"})
            return {"surface": named[["age", axis, "deaths", "expected", "ratio", "standard_error"]]}
    return {}


def _own_tables(own: BacktestedRates, valuation: Valuation, notes: list[str]) -> dict[str, pd.DataFrame]:
    frame = own.study.frame
    terms = Valuation(age=valuation.age, year=valuation.year, cohort=valuation.cohort, interest=valuation.interest)
    year = terms.year or own.usual_year
    if year is None:
        # Neither the records nor the basis know a year, so the table holds in all.
        tables = {"rates": rate_table(own, np.array([0])).drop(columns="year")}
    else:
        first = int(frame["year"].min()) if "year" in frame else year
        tables = {"rates": rate_table(own, np.arange(min(first, year), max(first, year) + _YEARS_AHEAD + 1))}
    tables |= {"graduation": by_age_table(own), "methods": own.league}
    try:
        values = BasisValuer(own, terms.but(paths=_PATHS)).risk()
        reference = BasisValuer(own.reference, terms, values["year"].to_numpy()[:1]).values()
        rows = [own.reference_row(row) for row in range(len(values))]
        for name in ("life_expectancy", "annuity_due"):
            values[f"{name}_reference"] = reference[name].to_numpy()[rows]
        tables["values"] = values.assign(cohort=terms.cohort, interest=terms.interest)
    except MortalityError as error:
        notes.append(f"There are no values on the own table. {error}")
    if isinstance(own.backtest, str):
        notes.append(own.backtest)
    else:
        tables["backtest"] = own.backtest
    return tables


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
