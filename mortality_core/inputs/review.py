"""What a page and the API show of one reading of some files. It never holds a row of records or of a book."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from mortality_core._util.findings import Finding
from mortality_core._util.stored_messages import restored, restored_notes, restored_warnings, stored
from mortality_core.data.evidence import Evidence


class Question(NamedTuple):
    """A question at which the reading stopped. `option` names the answer, and `choices` come from the file."""

    text: str
    option: str
    proposal: Any
    choices: Sequence[str] = ()


@dataclass(frozen=True)
class Review:
    """The outcome of a reading: what was understood, or else a question or an error."""

    # What was read, in a phrase such as '2,000 policies', and how it was understood.
    summary: str = ""
    notes: Sequence[str] = ()
    warnings: Sequence[Finding] = ()
    # A data set has populations, and evidence for each.
    populations: Sequence[str] = ()
    evidence: Sequence[Evidence] = ()
    # Records and books have columns to group by, and a number of faulty rows.
    groups: Sequence[str] = ()
    faults: int = 0

    # The answers that the files were read with, as JSON.
    answers: dict[str, Any] = field(default_factory=dict)
    # The questions whose proposals were taken into `answers`, and still wait to be confirmed.
    questions: Sequence[str] = ()
    question: Question | None = None
    error: str = ""
    # How many records have each status.
    counts: dict[str, int] = field(default_factory=dict)
    # A signature of the cells' arrangement, by which the recipe of an earlier file is found.
    layout: str = ""

    @property
    def is_read(self) -> bool:
        """Whether the reading came to its end, perhaps by taking proposals."""
        return self.question is None and not self.error

    @property
    def proposed_answers(self) -> dict[str, Any]:
        """The answers, with the proposal for the open question filled in."""
        if self.question is None:
            return dict(self.answers)
        return self.answers | {self.question.option: self.question.proposal}

    def to_details(self) -> dict[str, Any]:
        """Return the review as JSON for the store, with the marked fields of its messages."""
        question = None
        if self.question:
            question = self.question._asdict() | {"text": stored(self.question.text)}
        return {
            "summary": self.summary,
            "notes": [stored(note) for note in self.notes],
            "warnings": [stored(warning) for warning in self.warnings],
            "populations": list(self.populations),
            "evidence": [evidence._asdict() for evidence in self.evidence],
            "groups": list(self.groups),
            "faults": self.faults,
            "answers": self.answers,
            "questions": [stored(text) for text in self.questions],
            "question": question,
            "error": stored(self.error) if self.error else "",
            "counts": self.counts,
            "layout": self.layout,
        }

    @classmethod
    def of_details(cls, details: dict[str, Any]) -> Self:
        """Return a stored review. Releases 1.0 and 1.1 stored only some of the keys, and bare sentences."""
        asked = details.get("question")
        question = None
        if asked:
            question = Question(restored(asked["text"]), asked["option"], asked["proposal"], asked.get("choices", ()))
        return cls(
            summary=details.get("summary", ""),
            notes=restored_notes(details.get("notes", ())),
            warnings=restored_warnings(details.get("warnings", ())),
            populations=details.get("populations", ()),
            evidence=[Evidence(**evidence) for evidence in details.get("evidence", ())],
            groups=details.get("groups", ()),
            faults=details.get("faults", 0),
            answers=details.get("answers", {}),
            questions=[restored(text) for text in details.get("questions", ())],
            question=question,
            error=restored(details.get("error", "")),
            counts=details.get("counts", {}),
            layout=details.get("layout", ""),
        )
