"""Actual against expected as tidy tables, with their warnings and notes in `attrs`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mortality_core._util.errors import ModelError
from mortality_core._util.findings import as_notes
from mortality_core.actuarial.bases.basis import RateBasis
from mortality_core.actuarial.bases.scheduled import Scheduled
from mortality_core.checks.verdicts import carrying
from mortality_core.experience.adherence import adherence_tests, conclusions_of
from mortality_core.experience.expected import Expected
from mortality_core.experience.graduation import graduated
from mortality_core.experience.ratios import ratio_table
from mortality_core.study.forecast_run import ForecastRun
from mortality_core.study.valuation_run import Source

_DEATHS_FOR_A_SURFACE = 500


def as_basis(source: Source, *, plain_closure: bool = False) -> RateBasis:
    """Return observed rates or a forecast as a basis, and any other basis as it is."""
    if isinstance(source, RateBasis):
        return source
    if isinstance(source, ForecastRun):
        return Scheduled(source.distribution, lambda: source.warnings, plain_closure=plain_closure)
    return Scheduled(source, plain_closure=plain_closure)


def remarked(table: pd.DataFrame, warnings: Sequence[str], notes: Sequence[str]) -> pd.DataFrame:
    """Put the warnings and the notes into the table's `attrs`, each once, and return the table."""
    table.attrs["notes"] = as_notes([*warnings, *notes])
    return carrying(table, as_notes(warnings))


def run_experience(study: Expected, by: Sequence[str], tests: bool) -> pd.DataFrame:
    """Return the ratios of actual to expected deaths by these groups, or with `tests` the tests of adherence."""
    adherence = adherence_tests(study)
    warnings = [*study.cells.warnings, *study.warnings, *study.basis.warnings]
    notes = [*study.cells.notes, *study.notes, *conclusions_of(study, adherence)]
    return remarked(adherence if tests else ratio_table(study, by), warnings, notes)


def ratio_surface(expected: Expected, axis: str) -> pd.DataFrame | None:
    """Return the ratio of all lives, graduated by age and by year or duration, over the ages with deaths to speak of.

    There is none if the deaths are too few, or if the graduation fails.
    """
    frame = expected.frame
    if frame["deaths"].sum() < _DEATHS_FOR_A_SURFACE:
        return None
    first, last = np.quantile(frame["age"], [0.01, 0.99], weights=frame["expected"], method="inverted_cdf")
    # A run of years with no death has no finite ratio, and the search for one is slow.
    with_deaths = frame.loc[frame["deaths"] > 0, axis]
    within = frame["age"].between(first, last) & frame[axis].between(with_deaths.min(), with_deaths.max())
    counts = frame.loc[within, ["age", axis, "deaths", "expected"]]
    try:
        smooth = graduated(counts.rename(columns={"expected": "exposure"}))
    except ModelError:
        return None
    if not smooth.attrs["converged"]:
        return None
    surface = smooth.rename(columns={"exposure": "expected", "mu": "ratio"})
    return surface[["age", axis, "deaths", "expected", "ratio", "standard_error"]]
