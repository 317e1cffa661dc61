"""A Study with its data and its computed parts. Users hold it as `Results`."""

import pandas as pd

from mortality_core._util.errors import MortalityError, unknown
from mortality_core.checks.verdicts import carrying
from mortality_core.data.mortality_data import SIMULATED_NOTICE, MortalityData
from mortality_core.study.document import StudyDocument
from mortality_core.study.inputs import NO_INPUTS, Inputs
from mortality_core.study.parts.catalogue import compute, parts_of
from mortality_core.study.parts.part import Part


class StudyRun:
    """Tables are named by part, such as 'forecast/rates'."""

    def __init__(
        self, study: StudyDocument, data: MortalityData, parts: dict[str, Part], inputs: Inputs = NO_INPUTS
    ) -> None:
        self.study = study.but(fingerprint=data.fingerprint)
        self.data = data
        self.parts = parts
        self.inputs = inputs._replace(book=None)

    def has(self, part: str) -> bool:
        """Whether that part was computed, and not refused."""
        return part in self.parts and not self.parts[part].error

    @property
    def table_names(self) -> list[str]:
        return [f"{name}/{table}" for name, part in self.parts.items() for table in part.tables]

    @property
    def versions(self) -> str:
        """Of Mortality Lab, that its parts come from."""
        return ", ".join(sorted({part.facts["version"] for part in self.parts.values()}))

    @property
    def errors(self) -> dict[str, str]:
        return {name: part.error for name, part in self.parts.items() if part.error}

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(warning for part in self.parts.values() for warning in part.warnings))

    @property
    def notes(self) -> list[str]:
        notes: list[str] = [SIMULATED_NOTICE] if self.data.simulated else []
        notes += [f"No {name} result: {error}" for name, error in self.errors.items()]
        notes += [note for part in self.parts.values() for note in part.facts["notes"]]
        return list(dict.fromkeys(notes))

    def caveat(self, *parts: str) -> str:
        """What must stand beside these parts' numbers wherever they appear."""
        sentences: list[str] = [SIMULATED_NOTICE] if self.data.simulated else []
        sentences += dict.fromkeys(filter(None, (self.parts[name].facts.get("stamp") for name in parts)))
        if unsettled := [model for name in parts for model in self.parts[name].unsettled]:
            sentences.append(f"Did not converge: {', '.join(dict.fromkeys(unsettled))}.")
        return " ".join(sentences)

    def table(self, name: str) -> pd.DataFrame:
        part, _, table = name.partition("/")
        if name not in self.table_names:
            raise MortalityError(self.errors.get(part) or unknown("table", name, self.table_names))
        return carrying(self.parts[part].tables[table].copy(deep=False), self.parts[part].warnings)


def run_study(study: StudyDocument, whole: MortalityData, inputs: Inputs) -> StudyRun:
    data = study.selected(whole)
    return StudyRun(study, data, {name: compute(name, study, data, inputs) for name in parts_of(study)}, inputs)
