"""Why a score is blank."""

import pandas as pd

from mortality_core._util.errors import listing
from mortality_core._util.findings import Finding, FindingKind, Severity
from mortality_core._util.messages import Message, model_name
from mortality_core.validation.measures import MEASURES
from mortality_core.validation.scoring import Scorer

BLANK_SCORES = FindingKind("blank-scores", Severity.NOTE, "Backtest", "A table of scores has blanks.")
# By what a measure needs.
_REASONS = {
    "errors": "a group has no test cell to score, or its observed rates are all 0 or do not vary",
    "counts": "a group has no test cell to score",
    "bands": "a model has no bands, or a group has no test cell to score",
    "parameters": "parameters are counted for a whole fit of one model, not by age, year or population",
}


def notes_on_blanks(scores: pd.DataFrame, scorer: Scorer) -> list[Finding]:
    """Return the reason for each kind of blank in a table with a column of models and a column for each measure."""
    failed = [model for model in scorer.predictions if not scorer.complete(model)]
    notes = [
        BLANK_SCORES.found(Message(model_name(model), " has blank scores. ", scorer.status(model)), models=[model])
        for model in failed
    ]
    of_sound_models = scores[~scores["model"].isin(failed)]
    blank = [MEASURES[name] for name in scores if name in MEASURES and of_sound_models[name].isna().any()]
    for need, reason in _REASONS.items():
        titles = [measure.title for measure in blank if measure.needs == need]
        if titles:
            notes.append(BLANK_SCORES.found(f"There are blanks under {listing(titles)}: {reason}."))
    return notes
