"""The one loop of questions: read, take the proposal of the question that is asked, and read again."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from mortality_core._util.errors import MortalityError
from mortality_core.data.readers.answers import NeedsAnswer
from mortality_core.settings.base import Options

Value = TypeVar("Value")


@dataclass
class Attempt(Generic[Value]):
    """One attempt to read some files. It ends in a `value`, or in the question or error that `stopped` it."""

    # The answers as JSON, with the proposals of the questions in `taken`.
    answers: dict[str, Any]
    taken: list[NeedsAnswer] = field(default_factory=list)
    value: Value | None = None
    stopped: MortalityError | None = None
    # What the reader settled by itself, in the form of answers, for the user to correct. An empty one is left open.
    understood: dict[str, Any] = field(default_factory=dict)
    # What some kinds learn on the way. `Review` explains them.
    counts: dict[str, int] = field(default_factory=dict)
    layout: str = ""


def as_json(answers: Options) -> dict[str, Any]:
    """Return the answers that differ from their defaults, as JSON."""
    return answers.model_dump(mode="json", exclude_defaults=True)


def attempted(read: Callable[[Any], Value], answers: Options, most_proposals: int = 0) -> Attempt[Value]:
    """Call `read` with the answers, and take the proposals of up to `most_proposals` questions."""
    taken: list[NeedsAnswer] = []
    while True:
        try:
            return Attempt(as_json(answers), taken, value=read(answers))
        except NeedsAnswer as question:
            if len(taken) == most_proposals:
                return Attempt(as_json(answers), taken, stopped=question)
            taken.append(question)
            answers = answers.but(**{question.option: question.proposal})
        except MortalityError as error:
            return Attempt(as_json(answers), taken, stopped=error)
