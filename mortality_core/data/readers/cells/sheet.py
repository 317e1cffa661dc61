"""A rectangle of cells, whatever file it came from."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mortality_core._util.arrays import Bools, Ints
from mortality_core.data.readers.cells.numbers import Cells, kinds_of, text_of
from mortality_core.data.readers.limits import check_table_size


@dataclass(frozen=True)
class Labels:
    """A label for each row or number, stored once for each distinct one."""

    codes: Ints
    values: list[Any]

    @classmethod
    def same(cls, value: Any, count: int) -> "Labels":
        return cls(np.zeros(count, dtype=np.int32), [value])

    @classmethod
    def of(cls, values: list[Any]) -> "Labels":
        return cls(np.arange(len(values)), values).merged()

    @classmethod
    def joined(cls, columns: list["Labels"]) -> "Labels":
        """Join several columns of text into one."""
        joined = columns[0]
        for column in columns[1:]:
            joined = joined.beside(column).map(lambda pair: " ".join(text for text in pair if text))
        return joined

    def map(self, function: Callable[[Any], Any]) -> "Labels":
        return Labels(self.codes, [function(value) for value in self.values])

    def merged(self) -> "Labels":
        """Return the same labels, with one code for those that are equal."""
        numbers: dict[Any, int] = {}
        renumbered = np.array([numbers.setdefault(value, len(numbers)) for value in self.values], dtype=np.int32)
        return Labels(renumbered[self.codes], list(numbers))

    def where(self, test: Callable[[Any], Any]) -> Bools:
        return np.array([bool(test(value)) for value in self.values], dtype=bool)[self.codes]

    def equal_to(self, label: Any) -> Bools:
        return self.where(lambda value: value == label)

    def take(self, rows: Any) -> "Labels":
        return Labels(self.codes[rows], self.values)

    def present(self) -> list[Any]:
        """Return the distinct labels that are in use."""
        return list(dict.fromkeys(self.values[code] for code in np.flatnonzero(np.bincount(self.codes))))

    def beside(self, other: "Labels") -> "Labels":
        """Return pairs of this label and the other."""
        size = len(other.values)
        if size == 1:
            return self.map(lambda value: (value, other.values[0]))
        codes, pairs = pd.factorize(self.codes.astype(np.int64) * size + other.codes)
        return Labels(codes, [(self.values[pair // size], other.values[pair % size]) for pair in pairs])

    def filled(self) -> "Labels":
        """Return the labels with each empty one replaced by the one before it, as under a merged cell."""
        return self.take(np.maximum.accumulate(np.where(self.where(bool), np.arange(len(self.codes)), 0)))


@dataclass(frozen=True, eq=False)
class Sheet:
    """The cells of a text file, of a workbook's sheet or of an R object.

    A cell is text, '' if empty, or a number that the file stored as one. `separator` is a text file's.
    `has_addresses` is false where the grid is our own layout of a cube or an R object, so that A1 means nothing to
    someone who opens the file.
    """

    file: str
    name: str
    cells: Cells
    separator: str = ""
    hidden: bool = False
    has_addresses: bool = True

    @property
    def place(self) -> str:
        """What messages call the sheet."""
        if not self.name:
            return self.file
        kind = "sheet" if self.has_addresses else "object"
        return f"{self.file}, {kind} '{self.name}'"

    def at(self, row: int) -> str:
        return f"{self.place}, row {row + 1}"

    @cached_property
    def coded(self) -> tuple[Ints, Cells]:
        """The number of each cell's content, and the distinct contents. Each is then looked at only once."""
        codes, distinct = pd.factorize(self.cells.ravel(), use_na_sentinel=False)
        return codes.astype(np.int32).reshape(self.cells.shape), distinct

    @cached_property
    def kinds(self) -> NDArray[np.int8]:
        """The kind of each cell: EMPTY, TEXT, NUMBER and so on."""
        codes, distinct = self.coded
        return kinds_of(distinct)[codes]

    def texts(self, rows: Any, columns: Any) -> Labels:
        """Return the cells of one column or one row, as labels."""
        codes, distinct = self.coded
        local, used = pd.factorize(codes[rows, columns])
        return Labels(local, [text_of(cell) for cell in distinct[used]]).merged()

    def row(self, number: int, columns: range) -> list[str]:
        return [text_of(cell) for cell in self.cells[number, columns.start : columns.stop].tolist()]


def column_letters(column: int) -> str:
    """Return 'A' for column 0, and 'AA' for column 26."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def address(row: int, column: int) -> str:
    return f"{column_letters(int(column))}{row + 1}"


def sheet_from_rows(file: str, name: str, rows: list[list[Any]], **details: Any) -> Sheet:
    width = max(map(len, rows), default=0)
    check_table_size(file, len(rows), width)
    cells = np.empty((len(rows), width), dtype=object)
    if rows and width:
        cells[:] = [row if len(row) == width else row + [""] * (width - len(row)) for row in rows]
    return Sheet(file, name, cells, **details)


def sheet_from_frame(file: str, name: str, frame: pd.DataFrame, titles: tuple[str, ...] = ()) -> Sheet:
    """Lay a DataFrame out under its titles. The index becomes a column, unless it only counts the rows."""
    check_table_size(file, *frame.shape)
    if _index_holds_labels(frame):
        # A level with no name gets a blank one that no other has.
        names = [level or " " * number for number, level in enumerate(frame.index.names, 1)]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    top = len(titles) + frame.columns.nlevels
    cells = np.full((top + len(frame), frame.shape[1]), "", dtype=object)
    cells[: len(titles), :1] = np.array(titles, dtype=object)[:, None]
    for position, (header, column) in enumerate(frame.items()):
        cells[len(titles) : top, position] = header
        if pd.api.types.is_numeric_dtype(column):
            cells[top:, position] = column.to_numpy(dtype=float, na_value=math.nan)
        else:
            cells[top:, position] = column.astype("str").to_numpy(dtype=object, na_value="")
    return Sheet(file, name, cells, has_addresses=False)


def _index_holds_labels(frame: pd.DataFrame) -> bool:
    is_matrix = all(re.fullmatch(r"X?\d+\+?", str(column)) for column in frame.columns)
    if any(frame.index.names) or frame.index.nlevels > 1 or is_matrix:
        return True
    has_age_column = any(re.fullmatch(r"(?i)ages?|x", str(column)) for column in frame.columns)
    is_counter = pd.api.types.is_integer_dtype(frame.index) and has_age_column
    return not is_counter and not frame.index.equals(pd.RangeIndex(len(frame)))
