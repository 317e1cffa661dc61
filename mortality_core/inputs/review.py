"""What a page and the API show of one reading of some files. It never holds a row of records or of a book."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple, Self

from mortality_core._util.findings import Finding
from mortality_core._util.stored_messages import restored, restored_notes, restored_warnings, stored
from mortality_core.data.evidence import Evidence
from mortality_core.data.readers.formats.encodings import guessed_code_pages

# The key of an answer that is for the whole file, and not for one column, label or table.
ALL = "*"


def by_key(answer: Any) -> dict[str, Any]:
    """Return any answer as a dictionary."""
    if isinstance(answer, dict):
        return {str(key): value for key, value in answer.items()}
    if isinstance(answer, tuple):
        return {ALL: list(answer)}
    return {} if answer is None else {ALL: answer}


class Question(NamedTuple):
    """A reader's question. `option` names the answer, `keys` are those asked for, and `choices` are the file's."""

    text: str
    option: str = ""
    proposal: Any = None
    choices: Sequence[str] = ()
    keys: Sequence[str] = ()

    def to_details(self) -> dict[str, Any]:
        return self._asdict() | {"text": stored(self.text)}

    @classmethod
    def of_details(cls, details: Any) -> Self:
        """Return a stored question. Of those whose proposals were taken, earlier releases stored only the text."""
        if isinstance(details, dict) and "option" in details:
            return cls(**details | {"text": restored(details["text"])})
        return cls(restored(details))


@dataclass
class Understanding:
    """What a reader made of the files by itself, for the user to check and correct. All is by the answers' names."""

    # What it settled, in the form of answers. An empty value is left open.
    answers: dict[str, Any] = field(default_factory=dict)
    # What a page calls their keys: a column's header as written, or a label with its number of rows.
    captions: dict[str, dict[str, str]] = field(default_factory=dict)
    # The values that the files offer, such as their sheets or their curves.
    choices: dict[str, list[str]] = field(default_factory=dict)
    # The keys by which an answer reaches each table.
    tables: list[str] = field(default_factory=list)

    def add_encoding(self, notes: Sequence[str]) -> None:
        """Add the code page that these notes say was guessed, if it is the same for every file."""
        pages = set(guessed_code_pages(notes))
        if len(pages) == 1:
            self.answers["encoding"] = pages.pop()

    def keep_choices_of(self, earlier: "Understanding") -> None:
        """Keep open the choices that an answer has narrowed, and that the reader therefore offers no more."""
        for option, choices in earlier.choices.items():
            if set(self.choices.get(option, ())) <= set(choices):
                self.choices[option] = choices


@dataclass(frozen=True)
class Review:
    """The outcome of a reading: what was understood, or else a question or an error."""

    # What was read, in a phrase such as '2,000 policies', and how it was understood.
    summary: str = ""
    notes: Sequence[str] = ()
    warnings: Sequence[Finding] = ()
    # What a user ticks off against the source, by captions: sums of rows, or a few figures of a table or a curve.
    totals: Mapping[str, float] = field(default_factory=dict)
    figures: Mapping[str, str] = field(default_factory=dict)
    # A data set has populations, and evidence for each.
    populations: Sequence[str] = ()
    evidence: Sequence[Evidence] = ()
    # Records and books have columns to group by, and a number of faulty rows.
    groups: Sequence[str] = ()
    faults: int = 0
    # Records may also have columns of numbers, to rate by.
    numbers: Sequence[str] = ()
    # Whether there is anything to tell the reader. A saved basis is read as it is.
    has_answers: bool = True

    # The answers that the files were read with, and those of them that the user gave, as JSON.
    answers: dict[str, Any] = field(default_factory=dict)
    given: dict[str, Any] = field(default_factory=dict)
    # The questions whose proposals were taken into `answers`, and still wait to be confirmed.
    questions: Sequence[Question] = ()
    # The question or the error at which the reading stopped.
    question: Question | None = None
    error: str = ""
    understanding: Understanding = field(default_factory=Understanding)
    # A signature of the cells' arrangement, by which the recipe of an earlier file is found.
    layout: str = ""

    @property
    def all_questions(self) -> list[Question]:
        return [*self.questions, self.question] if self.question else list(self.questions)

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
        return {
            "summary": self.summary,
            "notes": [stored(note) for note in self.notes],
            "warnings": [stored(warning) for warning in self.warnings],
            "totals": dict(self.totals),
            "figures": dict(self.figures),
            "populations": list(self.populations),
            "evidence": [evidence._asdict() for evidence in self.evidence],
            "groups": list(self.groups),
            "numbers": list(self.numbers),
            "has_answers": self.has_answers,
            "faults": self.faults,
            "answers": self.answers,
            "given": self.given,
            "questions": [question.to_details() for question in self.questions],
            "question": self.question.to_details() if self.question else None,
            "error": stored(self.error) if self.error else "",
            "understanding": asdict(self.understanding),
            "layout": self.layout,
        }

    @classmethod
    def of_details(cls, details: dict[str, Any]) -> Self:
        """Return a stored review. Releases 1.0 and 1.1 stored only some of the keys, and bare sentences."""
        return cls(
            summary=details.get("summary", ""),
            notes=restored_notes(details.get("notes", ())),
            warnings=restored_warnings(details.get("warnings", ())),
            totals=details.get("totals", {}),
            figures=details.get("figures", {}),
            populations=details.get("populations", ()),
            evidence=[Evidence(**evidence) for evidence in details.get("evidence", ())],
            groups=details.get("groups", ()),
            numbers=details.get("numbers", ()),
            has_answers=details.get("has_answers", True),
            faults=details.get("faults", 0),
            answers=details.get("answers", {}),
            given=details.get("given", details.get("answers", {})),
            questions=[Question.of_details(question) for question in details.get("questions", ())],
            question=Question.of_details(details["question"]) if details.get("question") else None,
            error=restored(details.get("error", "")),
            understanding=Understanding(**details.get("understanding", {})),
            layout=details.get("layout", ""),
        )
