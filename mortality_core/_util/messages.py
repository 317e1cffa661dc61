"""Sentences that know where they name a model, a data set or a setting.

Python and the command line say `lc-poisson` and `exclude_years`, where a page says "Lee-Carter (Poisson)" and the
control's caption. A `Message` is the first wording, as a `str`. It also remembers its marked fields, from which
`reporting.wording.in_words` makes the second. Text that is not marked, such as a population's name, is never changed.

    Message(model_name(name), f" has no rates for {label}. Raise ", setting_name("look_back"), ".")

An f-string or `str.join` gives plain text and forgets the marks. `Message(...)`, `+` and `joined` keep them.
"""

from collections.abc import Iterable
from typing import Any, Literal, NamedTuple, Self


class Piece(NamedTuple):
    """A run of a message's text, and what it stands for. Only the kind 'either' has a wording `on_a_page`."""

    text: str
    kind: Literal["text", "model", "data", "setting", "either"] = "text"
    on_a_page: str = ""


class Message(str):
    """Text that is put together from plain strings, marked fields and other messages."""

    pieces: tuple[Piece, ...]

    def __new__(cls, *parts: str | Piece) -> Self:
        pieces = tuple(piece for part in parts for piece in pieces_of(part))
        message = super().__new__(cls, "".join(piece.text for piece in pieces))
        message.pieces = pieces
        return message

    def __add__(self, other: str) -> "Message":
        return Message(self, other) if isinstance(other, str) else NotImplemented

    def __radd__(self, other: str) -> "Message":
        return Message(other, self) if isinstance(other, str) else NotImplemented

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """Return the message itself, which never changes. pandas copies a table's `attrs` at every step."""
        return self


def pieces_of(text: str | Piece) -> tuple[Piece, ...]:
    """Return the pieces of a message. Plain text is one piece."""
    if isinstance(text, Piece):
        return (text,)
    if isinstance(text, Message):
        return text.pieces
    return (Piece(str(text)),) if text else ()


def model_name(name: str) -> Message:
    """Mark the name of a model, of an average of models or of an index process. A page shows its title."""
    return Message(Piece(str(name), "model"))


def data_name(name: str) -> Message:
    """Mark the name of a data set. A page shows a built-in set's title, and any other name as it is."""
    return Message(Piece(str(name), "data"))


def setting_name(name: str) -> Message:
    """Mark a setting's keyword, such as `look_back`, or its flag. A page shows the caption of its control."""
    return Message(Piece(name, "setting"))


def either(in_code: str, on_a_page: str) -> Message:
    """Give a phrase one wording for Python and the command line, and another for a page."""
    return Message(Piece(in_code, "either", on_a_page))


def in_code(text: str) -> Message:
    """Mark a hint that only Python and the command line show, such as " (weights='deaths')"."""
    return either(text, "")


def joined(separator: str, texts: Iterable[str]) -> Message:
    """Join texts as `str.join` does, but keep their marked fields and pass over those that are empty."""
    parts: list[str] = []
    for text in filter(None, texts):
        parts += [separator, text]
    return Message(*parts[1:])
