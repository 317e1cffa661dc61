"""R's binary serialisation, as data only: functions and environments are skipped, and nothing is evaluated.

docs/architecture.md says why this is not left to the rdata package.
"""

import struct
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mortality_core._util.errors import DataError
from mortality_core.data.readers.limits import MAX_CELLS

# R's type codes.
_SYMBOL = 1
_ENVIRONMENT = 4
_BUILT_IN = (7, 8)
_STRINGS = 16
_BYTE_CODE = 21
_POINTER = 22
_WEAK_LINK = 23
_S4 = 25
_COMPACT = 238
# An object that the file has written before, named by its number.
_REPEATED = 255
_PAIRS = (2, 3, 5, 6, 17)
_CALLS = (2, 6)
_CALLS_WITH_ATTRIBUTES = (239, 240)
_CALL_REPEATED = 243
_CALL_DEFINED = 244
_LISTS = (19, 20)
_NAMED_SPACES = (247, 248, 249)
_EMPTY = (241, 242, 250, 251, 252, 253, 254)
_NUMBERS = {10: ">i4", 13: ">i4", 14: ">f8", 15: ">c16", 24: "u1"}
_INTEGERS = (10, 13)
_HAS_ATTRIBUTES = 1 << 9
_HAS_TAG = 1 << 10
_IS_LATIN_1 = 1 << 14
_MISSING_INTEGER = -(2**31)
_TWO_INTEGERS = struct.Struct(">ii")
_CHARACTERS = 9


@dataclass
class RObject:
    """An R object and its attributes.

    `value` is an array, a list of objects, a symbol's text, a pair list's (tag, object) pairs, or None.
    """

    value: Any = None
    attributes: dict[str, "RObject"] = field(default_factory=dict)

    def attribute(self, name: str) -> Any:
        return self.attributes[name].value if name in self.attributes else None


def _decoded(raw: bytes, is_latin_1: bool) -> str:
    """Return an R string's text. Old files leave their Windows text unmarked."""
    try:
        return raw.decode("latin-1" if is_latin_1 else "utf-8")
    except UnicodeError:
        return raw.decode("cp1252", "replace")


class RStream:
    """A reader of the object that follows the format mark 'X\\n' at `start`."""

    def __init__(self, name: str, content: bytes, start: int) -> None:
        self.name = name
        self.content = content
        self.at = start + 2
        self.repeatable: list[RObject] = []
        self.expanded = 0
        version = self._integer()
        self.at += 8
        if version == 3:
            encoding_length = self._length()
            self.at += encoding_length

    def _cut_short(self) -> DataError:
        return DataError(f"{self.name} is R data that stops before its end, so the file is cut short or damaged.")

    def _damaged(self, cause: str) -> DataError:
        return DataError(f"{self.name} is damaged R data: it has {cause} at byte {self.at:,}.")

    def _integer(self) -> int:
        self.at += 4
        if self.at > len(self.content):
            raise self._cut_short()
        return int(struct.unpack_from(">i", self.content, self.at - 4)[0])

    def _length(self, bytes_each: int = 1) -> int:
        length = self._integer()
        if not 0 <= length * bytes_each <= len(self.content) - self.at:
            raise self._cut_short()
        return length

    def _strings(self, count: int) -> np.ndarray:
        content = self.content
        end = len(content)
        at = self.at
        texts = []
        seen: dict[bytes, str] = {}
        for _ in range(count):
            start = at + 8
            if start > end:
                raise self._cut_short()
            flags, size = _TWO_INTEGERS.unpack_from(content, at)
            if flags & 0xFF != _CHARACTERS:
                raise self._damaged("something else among its texts")
            at = start + size if size > 0 else start
            raw = content[start:at]
            if raw not in seen:
                seen[raw] = _decoded(raw, bool(flags & _IS_LATIN_1))
            texts.append(seen[raw])
        if at > end:
            raise self._cut_short()
        self.at = at
        return np.array(texts, dtype=object)

    def read(self) -> RObject:
        flags = self._integer()
        kind = flags & 0xFF
        if kind in _EMPTY:
            return RObject()
        if kind == _REPEATED:
            number = (flags >> 8) or self._integer()
            if not 0 < number <= len(self.repeatable):
                raise self._damaged("a reference to nothing")
            # Only a symbol's text is of use. An environment's attributes could lead back to itself.
            return RObject(self.repeatable[number - 1].value)
        if kind in _PAIRS:
            return self._pairs(flags)
        if kind == _COMPACT:
            return self._compact()
        item = RObject()
        if kind in (_SYMBOL, _ENVIRONMENT, _POINTER, _WEAK_LINK, *_NAMED_SPACES):
            self.repeatable.append(item)
        item.value = self._value(kind)
        if flags & _HAS_ATTRIBUTES:
            item.attributes = self.named_objects()
        return item

    def named_objects(self) -> dict[str, RObject]:
        """Read an object's attributes, or the objects of a workspace."""
        pairs = self.read().value
        if pairs is not None and not isinstance(pairs, tuple):
            raise self._damaged("objects without their names")
        return dict(pairs or ())

    def _value(self, kind: int) -> Any:
        if kind in _NUMBERS:
            count = self._length(np.dtype(_NUMBERS[kind]).itemsize)
            numbers = np.frombuffer(self.content, _NUMBERS[kind], count=count, offset=self.at)
            self.at += numbers.nbytes
            if kind in _INTEGERS:
                return np.where(numbers == _MISSING_INTEGER, np.nan, numbers)
            return numbers.real.astype(float)
        if kind == _STRINGS:
            return self._strings(self._length())
        if kind in _LISTS:
            return [self.read() for _ in range(self._length())]
        if kind == _SYMBOL:
            return self._strings(1)[0]
        if kind in _NAMED_SPACES:
            self.at += 4
            self._strings(self._length())
        elif kind in (_ENVIRONMENT, _POINTER):
            if kind == _ENVIRONMENT:
                self.at += 4
            for _ in range(4 if kind == _ENVIRONMENT else 2):
                self.read()
        elif kind in _BUILT_IN:
            size = self._length()
            self.at += size
        elif kind == _BYTE_CODE:
            self.at += 4
            self._skip_byte_code()
        elif kind not in (_S4, _WEAK_LINK):
            raise self._damaged("an unknown kind of object")
        return None

    def _skip_byte_code(self) -> None:
        """Skip a compiled function: its instructions, then its constants, some of which are calls or functions."""
        self.read()
        for _ in range(self._length()):
            kind = self._integer()
            if kind == _BYTE_CODE:
                self._skip_byte_code()
            else:
                self._skip_call(kind)

    def _skip_call(self, kind: int) -> None:
        while kind in (*_CALLS, *_CALLS_WITH_ATTRIBUTES, _CALL_DEFINED):
            if kind == _CALL_DEFINED:
                self.at += 4
                kind = self._integer()
            for _ in range(2 if kind in _CALLS_WITH_ATTRIBUTES else 1):
                self.read()
            self._skip_call(self._integer())
            kind = self._integer()
        if kind == _CALL_REPEATED:
            self._integer()
        else:
            self.read()

    def _pairs(self, flags: int) -> RObject:
        pairs = []
        while flags & 0xFF in _PAIRS:
            if flags & _HAS_ATTRIBUTES:
                self.read()
            tag = self.read().value if flags & _HAS_TAG else ""
            pairs.append((str(tag), self.read()))
            flags = self._integer()
        self.at -= 4
        tail = self.read()
        return RObject(tuple(pairs if tail.value is None else [*pairs, ("", tail)]))

    def _compact(self) -> RObject:
        """Read R's short forms of 1:n, of a wrapped vector, and of numbers yet to be turned into text."""
        form = _first(self.read().value)
        state = self.read().value
        attributes = self.named_objects()
        if not (isinstance(form, str) and form.startswith("compact_")):
            return RObject(_first(state), attributes)
        is_run = isinstance(state, np.ndarray) and state.dtype == float and len(state) == 3
        if not (is_run and np.isfinite(state).all() and state[0] >= 0 and abs(state[2]) == 1):
            raise self._damaged("a run of numbers without its length, its start and its step")
        # A few bytes can stand for any number of them.
        self.expanded += int(state[0])
        if self.expanded > MAX_CELLS + len(self.content):
            raise DataError(f"{self.name} holds runs of {self.expanded:,} numbers, and too few values to go with them.")
        return RObject(state[1] + state[2] * np.arange(int(state[0])), attributes)


def _first(members: Any) -> Any:
    """Return the value of the first member of a list or of a pair list, or None if there is none."""
    if not isinstance(members, list | tuple) or not members:
        return None
    return (members[0][1] if isinstance(members, tuple) else members[0]).value
