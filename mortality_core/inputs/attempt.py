"""The one loop of questions: read, take the proposal of the question that is asked, and read again."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from mortality_core._util.errors import DataError, MortalityError
from mortality_core._util.messages import Message
from mortality_core.data.readers.answers import NeedsAnswer
from mortality_core.inputs.review import Question, Understanding, by_key
from mortality_core.rows.doubts import Doubt
from mortality_core.settings.base import Options

Value = TypeVar("Value")
MOST_PROPOSALS = 30


@dataclass
class Attempt(Generic[Value]):
    """One attempt to read some files. It ends in a `value`, or in the question or error that `stopped` it."""

    # The user's answers as JSON; and the same with the proposals of the questions in `taken`.
    given: dict[str, Any]
    answers: dict[str, Any] = field(default_factory=dict)
    taken: list[Question] = field(default_factory=list)
    value: Value | None = None
    stopped: MortalityError | None = None
    # What some kinds learn on the way. `Review` explains them.
    understanding: Understanding = field(default_factory=Understanding)
    layout: str = ""


def as_json(answers: Options) -> dict[str, Any]:
    """Return the answers that differ from their defaults, as JSON."""
    return answers.model_dump(mode="json", exclude_defaults=True)


def question_of(asked: NeedsAnswer, answers: dict[str, Any]) -> Question:
    """Return a question with the keys that its proposal adds to these answers, or changes."""
    earlier = by_key(answers.get(asked.option))
    keys = [key for key, value in by_key(asked.proposal).items() if earlier.get(key) != value]
    return Question(asked.question, asked.option, asked.proposal, asked.choices, keys)


def attempted(
    read: Callable[[Any], Value],
    answers: Options,
    most_proposals: int = 0,
    doubts: Callable[[], Sequence[Doubt]] = tuple,
) -> Attempt[Value]:
    """Call `read` with the answers, and take the proposals of up to `most_proposals` questions.

    The `doubts` of the last reading are questions too. One whose proposal would change nothing stays a warning.
    """
    attempt: Attempt[Value] = Attempt(as_json(answers))
    tried = []
    while True:
        attempt.answers = as_json(answers)
        tried.append(answers)
        try:
            attempt.value, attempt.stopped = read(answers), None
            asked = [doubt.question for doubt in doubts()]
        except NeedsAnswer as question:
            attempt.value, attempt.stopped = None, question
            asked = [question]
        except MortalityError as error:
            attempt.value, attempt.stopped = None, error
            return attempt
        questions = [question_of(question, attempt.answers) for question in asked]
        questions = [question for question in questions if question.keys]
        answers = _accepting(questions, answers)
        if answers in tried:
            if attempt.stopped:
                attempt.stopped = DataError(Message(asked[0].question, " The answer given does not settle that."))
            return attempt
        if len(attempt.taken) >= most_proposals:
            return attempt
        attempt.taken += questions


def _accepting(questions: list[Question], answers: Options) -> Options:
    """Return the answers with these proposals. Those for one answer add up, since none of them knows the others."""
    changes: dict[str, Any] = {}
    for question in questions:
        proposal = question.proposal
        if isinstance(proposal, dict) and isinstance(changes.get(question.option), dict):
            proposal = changes[question.option] | {key: by_key(proposal)[key] for key in question.keys}
        changes[question.option] = proposal
    try:
        return answers.but(**changes)
    except MortalityError:
        return answers
