"""Remembering small results whose inputs are too large to keep, under a key that stands for them."""

from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Result = TypeVar("Result")


class Memo(Generic[Result]):
    """It forgets everything when it is full. Callers must not change what they get."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._found: dict[Hashable, Result] = {}

    def get(self, key: Hashable, compute: Callable[[], Result]) -> Result:
        if (found := self._found.get(key)) is None:
            if len(self._found) >= self._size:
                self._found.clear()
            found = self._found[key] = compute()
        return found
