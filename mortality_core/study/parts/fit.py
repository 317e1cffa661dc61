"""The part 'fit': parameters, fitted rates, residuals and in-sample errors."""

from collections.abc import Sequence

import pandas as pd

from mortality_core.data.mortality_data import MortalityData
from mortality_core.settings.validation import Validation
from mortality_core.study import cost
from mortality_core.study.document import StudyDocument, forecaster_of
from mortality_core.study.fit_run import IN_SAMPLE, FitRun, run_fit
from mortality_core.study.parts.facts import FitFacts
from mortality_core.study.parts.part import Part, PartKind, stacked
from mortality_core.study.parts.validation import score_table
from mortality_core.validation.groupings import GROUPINGS


def fit_part(fit: FitRun, age_bands: Sequence[int]) -> Part:
    model = fit.estimate.model
    groupings = [by for by in GROUPINGS if by not in ("fold", "horizon")]
    own = _with_errors(fit, None)
    kinds = {kind: own if kind == model.normalisation else _with_errors(fit, kind) for kind in ("sum", "first")}
    tables = {
        "parameters": own,
        "normalised": stacked(kinds, "normalisation"),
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


def _with_errors(fit: FitRun, normalisation: str | None) -> pd.DataFrame:
    return fit.parameters(normalisation).assign(standard_error=fit.estimate.standard_errors(normalisation))


def _on_all_years(cells: pd.DataFrame, data: MortalityData) -> pd.DataFrame:
    """A member of `auto` may be fitted to the recent years only."""
    return cells if len(cells) == data.q.size else data.cell_frame(data.years).merge(cells, how="left")


def _compute(study: StudyDocument, data: MortalityData) -> Part:
    fit = run_fit(forecaster_of(study, study.model), data, study.fit)
    return fit_part(fit, (study.validation or Validation()).age_bands)


def _cost(study: StudyDocument, data: MortalityData) -> cost.Cost:
    seconds = cost.fit_seconds(study.model, study, data, len(data.years)) + 4 * cost.CELL * data.q.size
    return cost.Cost(seconds, data.q.size / cost.CELLS_A_MEGABYTE)


FIT = PartKind("fit", _compute, _cost, {"model": True, "auto_rule": True, "fit": True, "validation": {"age_bands"}})
