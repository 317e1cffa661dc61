"""A Study with its data and its computed parts. Users hold it as `Results`."""

from typing import TypeVar

import pandas as pd

from mortality_core._util.errors import MortalityError, unknown
from mortality_core._util.findings import Finding, as_notes
from mortality_core._util.messages import Message, joined, model_name
from mortality_core.checks.verdicts import carrying
from mortality_core.data.mortality_data import SIMULATED_NOTICE, MortalityData
from mortality_core.study.document import StudyDocument
from mortality_core.study.inputs import NO_INPUTS, Inputs
from mortality_core.study.parts.catalogue import compute, parts_of
from mortality_core.study.parts.facts import Facts
from mortality_core.study.parts.part import Part

SomeFacts = TypeVar("SomeFacts", bound=Facts)


class StudyRun:
    """A Study's results. A table is named by its part, as in 'forecast/rates'."""

    def __init__(
        self, study: StudyDocument, data: MortalityData, parts: dict[str, Part], inputs: Inputs = NO_INPUTS
    ) -> None:
        self.study = study.but(fingerprint=data.fingerprint)
        self.data = data
        self.parts = parts
        self.inputs = inputs._replace(book=None, lives=None, opening_book=None)

    def has(self, part: str) -> bool:
        """Return whether that part was computed, and not refused."""
        return part in self.parts and not self.parts[part].error

    def facts(self, kind: type[SomeFacts], part: str | None = None) -> SomeFacts:
        """Return a part's facts, as in `facts(FitFacts)`, or raise the reason why there are none.

        A class that several parts share needs the part's name too, as in `facts(ValueFacts, "book")`.
        """
        name = part or kind.part
        if not self.has(name):
            raise MortalityError(self.errors.get(name, f"This Study has no {name} results."))
        facts = self.parts[name].facts
        if not isinstance(facts, kind):
            raise TypeError(f"The part '{name}' has {type(facts).__name__}, and not {kind.__name__}.")
        return facts

    @property
    def table_names(self) -> list[str]:
        return [f"{name}/{table}" for name, part in self.parts.items() for table in part.tables]

    @property
    def versions(self) -> str:
        """The versions of Mortality Lab that computed the parts."""
        return ", ".join(sorted({part.facts.version for part in self.parts.values()}))

    @property
    def errors(self) -> dict[str, str]:
        """The reason for each part that was refused, by the part's name."""
        return {name: part.error for name, part in self.parts.items() if part.error}

    @property
    def warnings(self) -> list[Finding]:
        return as_notes(warning for part in self.parts.values() for warning in part.warnings)

    @property
    def notes(self) -> list[Finding]:
        notes: list[str] = [SIMULATED_NOTICE] if self.data.simulated else []
        notes += [Message(f"No {name} result: ", error) for name, error in self.errors.items()]
        notes += [note for part in self.parts.values() for note in part.facts.notes]
        return as_notes(notes)

    def caveat(self, *parts: str) -> Message:
        """Return what must stand beside these parts' numbers wherever they appear."""
        facts = [self.parts[name].facts for name in parts]
        sentences: list[str] = [SIMULATED_NOTICE] if self.data.simulated else []
        sentences += [stamp for of_part in facts for stamp in of_part.stamps]
        unsettled = dict.fromkeys(model for of_part in facts for model in of_part.unsettled_models)
        if unsettled:
            sentences.append(Message("Did not converge: ", joined(", ", map(model_name, unsettled)), "."))
        return joined(" ", dict.fromkeys(sentences))

    def table(self, name: str) -> pd.DataFrame:
        """Return a table, with its part's warnings in `attrs`."""
        part, _, table = name.partition("/")
        if name not in self.table_names:
            raise MortalityError(self.errors.get(part) or unknown("table", name, self.table_names))
        return carrying(self.parts[part].tables[table].copy(deep=False), self.parts[part].warnings)


def run_study(study: StudyDocument, whole: MortalityData, inputs: Inputs) -> StudyRun:
    """Select the Study's data from the whole set, and compute each of its parts."""
    data = study.selected(whole)
    return StudyRun(study, data, {name: compute(name, study, data, inputs) for name in parts_of(study)}, inputs)
