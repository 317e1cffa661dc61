"""What the declaration of a kind of input holds. The declarations themselves are in `kinds`."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Generic, Literal, cast

from mortality_core._util.errors import DataError, message_of
from mortality_core.data.readers.answers import NeedsAnswer
from mortality_core.data.readers.read import Source
from mortality_core.inputs.attempt import MOST_PROPOSALS, Attempt, Value, attempted, question_of
from mortality_core.inputs.review import Review
from mortality_core.settings.base import Options


class NoAnswers(Options):
    """The answers for a kind of file that leaves nothing open."""


class InputKind(ABC, Generic[Value]):
    """A kind of input, whose files are read into a `Value`.

    A declaration gives `name`, `title`, `page` and the four abstract methods. Everything else has a default.
    """

    # The kind of its files in the store, of 16 letters at most. It is also the key that names one in the dashboard's
    # address, and in a Study if a Study takes it.
    name: str
    title: str
    # The dashboard's page that shows one.
    page: str
    # What a user can tell its reader. A `NeedsAnswer` that the reader raises names one of these fields.
    answers: type[Options] = NoAnswers
    # Whether its rows are about people. Such an input is its owner's alone, and deleting it erases it from the disk.
    is_personal = False
    # Whether its files are kept after they are read, so that the answers can be edited. A personal kind's never are.
    keeps_files = False

    # The API serves it under /{api_name}s. By default that is its name.
    api_name = ""
    # What the API lists before a user's uploads: titles by their names.
    built_in: Mapping[str, str] = {}

    # The answers with which the dashboard first tries a file.
    first_answers: Mapping[str, Any] = {}
    # Whether the dashboard shows its reading, with all its questions, and stores it only once that is confirmed.
    is_always_confirmed = True
    # The answers that its review shows unfolded, by heading. Every other answer has a control too, in a fold.
    sections: Mapping[str, Sequence[str]] = {}
    # The kind that its files are easily mistaken for, and the caption of the button that reads them as that.
    mistaken_for: tuple[str, str] | None = None
    # Whether the results that rest on it show its warnings and notes. If not, its review goes on showing them.
    findings_go_with_results = False
    # Whether the user can mark cells or whole columns on a grid of the file.
    marks: Literal["cells", "columns"] | None = None
    # Whether several pages use it, so that the dashboard stays on the page where it was uploaded.
    stays_on_page = False
    # The keys of the address that name one upload's columns or dates, and so mean nothing for the next upload.
    dependent_keys: tuple[str, ...] = ()
    # What its review says: before it is confirmed, once it is stored, and before it is deleted.
    on_confirming = ""
    once_stored = ""
    on_deleting = "Saved studies keep their copy."
    # Further buttons of its review once it is stored, as captions by the name of a page, or of an action.
    next_pages: Mapping[str, str] = {}
    actions: Mapping[str, str] = {}

    @abstractmethod
    def read(self, sources: Sequence[Source], answers: Any) -> Value:
        """Read files or DataFrames. Raise `NeedsAnswer` if they are ambiguous, and `DataError` if they are wrong."""

    @abstractmethod
    def review(self, value: Value) -> Review:
        """Return what a user should see of what was read."""

    @abstractmethod
    def to_bytes(self, value: Value) -> bytes:
        """Return what the store keeps."""

    @abstractmethod
    def from_bytes(self, content: bytes) -> Value:
        """Return the value that `to_bytes` was given."""

    def name_of(self, value: Value) -> str:
        """Return the name under which a value is listed. Without one, it is listed under the names of its files."""
        return ""

    def named(self, name: str) -> Value | None:
        """Return the value that a name stands for without any file, such as the sample."""
        return None

    def recognised(self, sources: Sequence[Source]) -> "InputKind[Any]":
        """Return the kind as which the dashboard reads files that were sent as this one."""
        return self

    def attempt(self, sources: Sequence[Source], answers: Mapping[str, Any]) -> Attempt[Value]:
        """Read for a review. A reading that is to be confirmed takes its questions' proposals, and any other stops."""
        most_proposals = MOST_PROPOSALS if self.is_always_confirmed else 0
        return attempted(partial(self.read, sources), self.answers.of(answers), most_proposals)

    def review_of(self, attempt: Attempt[Value]) -> Review:
        """Return the review of an attempt, with its answers and with any question or error."""
        stopped = attempt.stopped
        if isinstance(stopped, NeedsAnswer):
            review = Review(question=question_of(stopped, attempt.answers))
        elif stopped:
            review = Review(error=message_of(stopped))
        else:
            review = self.review(cast(Value, attempt.value))
        review = replace(review, answers=attempt.answers, given=attempt.given, questions=attempt.taken)
        offered = {question.option: list(question.choices) for question in review.all_questions if question.choices}
        understanding = replace(attempt.understanding, choices=offered | attempt.understanding.choices)
        return replace(review, understanding=understanding, layout=attempt.layout)

    def load(self, names: Sequence[str], answers: Options, folder: str | Path = ".") -> Value:
        """Return what a Study or a command names: a value that needs no file, or else files in this folder."""
        value = self.named(names[0]) if len(names) == 1 else None
        if value is not None:
            return value
        return self.read([Path(folder) / name for name in names], answers)

    def only_file(self, sources: Sequence[Source]) -> Source:
        """Return the one source, for a kind that cannot be spread over several."""
        if len(sources) != 1:
            raise DataError(f"{self.title}: send one file, not {len(sources)}.")
        return sources[0]
