"""The Study, the data and the basis that a command's flags name."""

from collections.abc import Sequence
from typing import Any

from mortality_core._util.errors import MortalityError
from mortality_core._util.findings import Finding
from mortality_core.actuarial.bases.answers import TableAnswers
from mortality_core.actuarial.bases.basis import RateBasis
from mortality_core.actuarial.bases.law import law_named
from mortality_core.api.studies import Study
from mortality_core.checks.settings import changed_settings, idle_notes
from mortality_core.data.builtin import BUILTIN
from mortality_core.data.mortality_data import SIMULATED_NOTICE, MortalityData
from mortality_core.settings.base import Options
from mortality_core.study.experience_run import as_basis
from mortality_core.study.inputs import load_standard
from mortality_core.study.parts.forecast import forecast_of
from mortality_core.study.valuation_run import Source
from mortality_service.cli.commands import tell
from mortality_service.cli.flags import FITTING, PROJECTION, READING, SELECTION, STANDARD

_EVIDENCE_LINES = 3


def idle_flags(reason: str, *sections: Options, also: Sequence[str] = ()) -> list[Finding]:
    """Return a note on the flags of these sections that were given, though the command has no use for them."""
    names = [name for section in sections for name in changed_settings(section)]
    return idle_notes(dict.fromkeys([*names, *also], reason))


def prepared(
    sources: list[str], flags: dict[str, Any], *, with_evidence: bool = True, **settings: Any
) -> tuple[Study, MortalityData]:
    """Return the Study of these flags and its selected data, and tell how the data were read."""
    sections = {group.section: group.given(flags) for group in (READING, SELECTION, FITTING, PROJECTION)}
    if "order" in sections["forecast"]:
        sections["forecast"].setdefault("kt", "arima")
    study = Study.of({"data": sources} | sections | settings)
    # A recipe on the command line may be meant for another file, so it gets the questions that a Study's own is spared.
    data = study.selected(study._data_read_with(study.read))
    if data.simulated:
        tell(SIMULATED_NOTICE)
    if data.source:
        tell(f"Source: {data.source}.")
    tell(*data.notes)
    if with_evidence:
        tell(*(f"As read: {evidence}" for evidence in data.evidence[:_EVIDENCE_LINES]))
        if len(data.evidence) > _EVIDENCE_LINES:
            tell("`mortality inspect` shows the same for the other populations.")
    return study, data


def basis_of(names: list[str], model: str | None, flags: dict[str, Any]) -> RateBasis:
    return as_basis(source_of(names, model, flags))


def source_of(names: list[str], model: str | None, flags: dict[str, Any]) -> Source:
    """Return a forecast if there is a model; else a built-in set's observed rates, a law, or a standard table."""
    if model and (STANDARD.given(flags) or law_named(names[0])):
        raise MortalityError("--model projects observed data. A standard table or a law has its own trend, or none.")
    if model:
        return forecast_of(*prepared(names, flags, model=model))
    if len(names) == 1 and names[0] in BUILTIN:
        return prepared(names, flags)[1]
    answers = READING.given(flags) | STANDARD.given(flags)
    populations = SELECTION.given(flags).get("populations")
    if populations:
        answers.setdefault("table", populations[0])
    return load_standard(names, TableAnswers.of(answers))
