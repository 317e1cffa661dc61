"""Actual against expected as tidy tables, with their warnings and notes in `attrs`."""

from collections.abc import Sequence

import pandas as pd

from mortality_core.actuarial.bases.basis import RateBasis
from mortality_core.actuarial.bases.scheduled import Scheduled
from mortality_core.checks.verdicts import carrying
from mortality_core.experience.adherence import adherence_tests, in_words
from mortality_core.experience.expected import Expected
from mortality_core.experience.ratios import ratio_table
from mortality_core.study.forecast_run import ForecastRun
from mortality_core.study.valuation_run import Source


def as_basis(source: Source, *, plain_closure: bool = False) -> RateBasis:
    if isinstance(source, ForecastRun):
        return Scheduled(source.distribution, lambda: source.warnings, plain_closure=plain_closure)
    return source if isinstance(source, RateBasis) else Scheduled(source, plain_closure=plain_closure)


def remarked(table: pd.DataFrame, warnings: Sequence[str], notes: Sequence[str]) -> pd.DataFrame:
    table.attrs["notes"] = list(dict.fromkeys([*warnings, *notes]))
    return carrying(table, dict.fromkeys(warnings))


def run_experience(study: Expected, by: Sequence[str], tests: bool) -> pd.DataFrame:
    adherence = adherence_tests(study)
    warnings = [*study.cells.warnings, *study.warnings, *study.basis.warnings]
    notes = [*study.cells.notes, *study.notes, *in_words(study, adherence)]
    return remarked(adherence if tests else ratio_table(study, by), warnings, notes)
