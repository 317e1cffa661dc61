"""A table of rows, as columns under a header. A column's cells are loaded only when they are needed."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Ints
from mortality_core.data.names import plain
from mortality_core.data.readers.answers import as_key
from mortality_core.data.readers.cells.error_cells import is_error_cell
from mortality_core.data.readers.cells.numbers import text_of
from mortality_core.data.readers.cells.sheet import Sheet

# Among a column's numbers or days, this stands for a cell that cannot be read. An empty cell is NaN.
UNREAD = -np.inf
SAMPLE_ROWS = 2000
# The fault of the rows that `Listing.overlong_rows` finds.
OVERLONG = "more cells than the header, as from a separator inside a cell"


@dataclass(eq=False)
class Column:
    """One column of a listing. `number` counts from 1, and `load` gives all its cells.

    `sample` has about one cell in every `step`, from the same rows in each column. `unit` is its cell in a row of units
    under the header, and `headers` has the names of all the listing's columns.
    """

    name: str
    number: int
    sample: pd.Series
    load: Callable[[], pd.Series]
    step: int = 1
    unit: str = ""
    headers: tuple[str, ...] = ()
    # What the file's legend says of the column, and of each of its codes.
    description: str = ""
    legend: dict[str, str] = field(default_factory=dict)
    # What its reading has settled, by the names of the answers; and for statuses and sexes, each label's rows.
    understood: dict[str, Any] = field(default_factory=dict)
    label_counts: dict[str, int] = field(default_factory=dict)
    _error_rows: Ints | None = None

    @classmethod
    def of(cls, name: str, number: int, cells: pd.Series) -> "Column":
        """Return a column of cells that are in memory, with a sample from all along it."""
        step = max(len(cells) // SAMPLE_ROWS, 1)
        return cls(name, number, cells.iloc[::step], lambda: cells, step)

    @property
    def key(self) -> str:
        """The column's name as it can stand in an answer, or its number if it has no name."""
        return as_key(self.name) or str(self.number)

    @property
    def heading(self) -> str:
        """All that stands above its cells: its name, and any unit."""
        return f"{self.name} {self.unit}".strip()

    def spelled_out(self, label: str) -> str:
        """Return what the file's legend says that a code means, or else the code itself."""
        return self.legend.get(plain(label), label)

    @cached_property
    def sample_texts(self) -> list[str]:
        """Each of the sample's cells as text, which is '' for an empty one."""
        return [text_of(cell) for cell in self.sample.astype(object).fillna("").tolist()]

    @cached_property
    def texts(self) -> list[str]:
        """The sample's cells that are neither empty nor a spreadsheet's errors, as text."""
        return [text for text in self.sample_texts if text and not is_error_cell(text)]

    @property
    def is_empty(self) -> bool:
        """Whether its sample holds nothing at all, not even an error."""
        return not any(self.sample_texts)

    def coded(self) -> tuple[Ints, pd.Series]:
        """Return each row's position among the distinct cells, and those cells."""
        codes, found = pd.factorize(self.load(), use_na_sentinel=False)
        distinct = pd.Series(found, dtype=object if found.dtype == object else None)
        if self._error_rows is None:
            self._error_rows = np.flatnonzero(are_errors(distinct)[codes])
        return codes.astype(np.int32), distinct

    def error_rows(self, loaded: pd.Series | None = None) -> Ints:
        """Return the positions of the rows that hold a spreadsheet's error, such as #REF!. Each is a fault of its row.

        It costs nothing once the column has been read as dates, numbers or labels. A caller that has `loaded` the cells
        saves loading them again.
        """
        if self._error_rows is None:
            self._error_rows = np.flatnonzero(are_errors(self.load() if loaded is None else loaded))
        return self._error_rows

    def is_filled(self, rows: Ints) -> Bools:
        """Return whether the cell in each of these rows holds anything."""
        cells = self.load().iloc[rows].tolist()
        return np.array([bool(text_or_empty(cell)) for cell in cells], dtype=bool)


def are_errors(cells: pd.Series) -> Bools:
    """Return which cells are a spreadsheet's errors."""
    are_found = np.zeros(len(cells), dtype=bool)
    if pd.api.types.is_numeric_dtype(cells) or pd.api.types.is_datetime64_any_dtype(cells):
        return are_found
    texts = cells.astype("str")
    suspects = np.flatnonzero(texts.str.startswith(("#", " #", "Err:"), na=False))
    are_found[suspects] = [is_error_cell(text) for text in texts.iloc[suspects].tolist()]
    return are_found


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
    # The lines of text above and under it, and the sentences on its workbook's sheets of notes.
    titles: list[str] = field(default_factory=list)
    cover: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        headers = tuple(column.name for column in self.columns)
        for column in self.columns:
            column.headers = headers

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
