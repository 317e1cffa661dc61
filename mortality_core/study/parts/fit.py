"""The part 'fit': parameters, fitted rates, residuals and in-sample errors."""

from collections.abc import Sequence

import pandas as pd

from mortality_core.data.mortality_data import MortalityData
from mortality_core.settings.validation import Validation
from mortality_core.study import cost
from mortality_core.study.document import StudyDocument
from mortality_core.study.fit_run import IN_SAMPLE, FitRun
from mortality_core.study.parts.facts import FitFacts
from mortality_core.study.parts.part import Part, PartKind, stacked
from mortality_core.study.parts.validation import score_table
from mortality_core.study.steps import Steps
from mortality_core.validation.groupings import GROUPINGS


def fit_part(fit: FitRun, age_bands: Sequence[int]) -> Part:
    """Return all that one fit gives."""
    model = fit.estimate.model
    groupings = [by for by in GROUPINGS if by not in ("fold", "horizon")]
    as_published = _parameters_with_errors(fit, None)
    by_normalisation = {
        kind: as_published if kind == model.normalisation else _parameters_with_errors(fit, kind)
        for kind in ("sum", "first")
    }
    tables = {
        "parameters": as_published,
        "normalised": stacked(by_normalisation, "normalisation"),
        "rates": _on_all_years(fit.rates(), fit.data),
        "residuals": _on_all_years(fit.residuals(), fit.data),
        "scores": score_table(fit.in_sample, IN_SAMPLE, groupings, age_bands),
    }
    facts = FitFacts(
        **fit.summary(),
        explanation=fit.remark,
        title=model.title,
        source=model.source,
        response=model.response,
        factors=fit.estimate.panels,
        clusters=fit.estimate.cluster_numbers,
    )
    return Part(facts, tables)


def _parameters_with_errors(fit: FitRun, normalisation: str | None) -> pd.DataFrame:
    return fit.parameters(normalisation).assign(standard_error=fit.estimate.standard_errors(normalisation))


def _on_all_years(cells: pd.DataFrame, data: MortalityData) -> pd.DataFrame:
    """Return the table with a row for every cell of the data. A member of `auto` may see the recent years only."""
    return cells if len(cells) == data.q.size else data.cell_frame(data.years).merge(cells, how="left")


def _compute(steps: Steps) -> Part:
    return fit_part(steps.fit(), (steps.study.validation or Validation()).age_bands)


def _cost(study: StudyDocument, data: MortalityData) -> cost.Cost:
    seconds = cost.fit_seconds(study.model, study, data, len(data.years)) + 4 * cost.CELL * data.q.size
    return cost.Cost(seconds, data.q.size / cost.CELLS_A_MEGABYTE)


FIT = PartKind("fit", _compute, _cost, {"model": True, "auto_rule": True, "fit": True, "validation": {"age_bands"}})
