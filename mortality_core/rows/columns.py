"""A table of rows, as columns under a header. A column's cells are loaded only when they are needed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Ints
from mortality_core.data.readers.answers import as_key
from mortality_core.data.readers.numbers import text_of
from mortality_core.data.readers.sheet import Sheet

# Among a column's numbers or days, this stands for a cell that cannot be read. An empty cell is NaN.
UNREAD = -np.inf
SAMPLE_ROWS = 2000
# The fault of the rows that `Listing.overlong_rows` finds.
OVERLONG = "more cells than the header, as from a separator inside a cell"


@dataclass(eq=False)
class Column:
    """One column of a listing. `number` counts from 1. `sample` has some of its cells, and `load` gives them all."""

    name: str
    number: int
    sample: pd.Series
    load: Callable[[], pd.Series]

    @classmethod
    def of(cls, name: str, number: int, cells: pd.Series) -> "Column":
        """Return a column of cells that are in memory, with a sample from all along it."""
        step = max(len(cells) // SAMPLE_ROWS, 1)
        return cls(name, number, cells.iloc[::step], lambda: cells)

    @property
    def key(self) -> str:
        """The column's name as it can stand in an answer, or its number if it has no name."""
        return as_key(self.name) or str(self.number)

    @cached_property
    def texts(self) -> list[str]:
        """The sample's cells that are not empty, as text."""
        return [text for text in map(text_of, self.sample.dropna().tolist()) if text]

    def coded(self) -> tuple[Ints, pd.Series]:
        """Return each row's position among the distinct cells, and those cells."""
        codes, distinct = pd.factorize(self.load(), use_na_sentinel=False)
        return codes.astype(np.int32), pd.Series(distinct)

    def is_filled(self, rows: Ints) -> Bools:
        """Return whether the cell in each of these rows holds anything."""
        cells = self.load().iloc[rows].tolist()
        return np.array([bool(text_or_empty(cell)) for cell in cells], dtype=bool)


def text_or_empty(cell: object) -> str:
    """Return a cell as text, and '' for any of pandas' missing values."""
    return text_of(cell) if pd.notna(cell) else ""


@dataclass(eq=False)
class Listing:
    """One table of rows.

    `place` names its file and its sheet. `first_row` is the number in the file, from 1, of the first row under the
    header. A DataFrame and a large file have no `sheet`.
    """

    place: str
    first_row: int
    columns: list[Column]
    sheet: Sheet | None = None

    @property
    def key(self) -> str:
        """The name of its sheet, or else its place, as it can stand in an answer."""
        return as_key(self.sheet.name if self.sheet and self.sheet.name else self.place)

    @property
    def source_name(self) -> str:
        """Its place without the sheet of a workbook."""
        return self.sheet.file if self.sheet and self.sheet.has_addresses else self.place

    def overlong_rows(self) -> Bools | None:
        """Return which rows run past the header, as after a stray separator in an unquoted name.

        The answer is None if no row can, or if most rows do, since the header then only lacks a name.
        """
        named = [column.number for column in self.columns if column.name]
        if not (self.sheet and self.sheet.separator and named) or max(named) == len(self.columns):
            return None
        is_overlong = (self.sheet.cells[self.first_row - 1 :, max(named) :] != "").any(1)
        return is_overlong if is_overlong.mean() <= 0.5 else None
