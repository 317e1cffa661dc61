"""Two small steps that the reader takes wherever several places may say the same thing."""

from collections.abc import Iterable
from typing import TypeVar

T = TypeVar("T")


def first_known(candidates: Iterable[T | None]) -> T | None:
    """Return the first candidate that is neither None nor empty, if there is one."""
    return next((candidate for candidate in candidates if candidate), None)


def join_distinct(texts: Iterable[str], separator: str = " ") -> str:
    """Join the texts that are not empty, each once."""
    return separator.join(dict.fromkeys(text for text in texts if text))
