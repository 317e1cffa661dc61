"""Files and DataFrames as columns under a header. A large file is read a column at a time, and only those in use."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Ints
from mortality_core._util.errors import DataError, listing, unknown
from mortality_core.data.readers import limits
from mortality_core.data.readers.answers import NeedsAnswer, as_key
from mortality_core.data.readers.formats.containers import Unpacker
from mortality_core.data.readers.numbers import text_of
from mortality_core.data.readers.read import Source, content_of
from mortality_core.data.readers.sheet import Sheet
from mortality_core.experience.reading.answers import RecordAnswers, asked
from mortality_core.experience.reading.vocabulary import role_named

_HEADER_ROWS, _SAMPLE_ROWS = 40, 2000
# From this size a text file goes to Arrow, and its first bytes alone to the ordinary reader.
_LARGE_BYTES, _HEAD_BYTES = 2**21, 2**18


@dataclass(eq=False)
class Column:
    """`number` counts from 1. `sample` has some of its cells, and `load` gives them all."""

    name: str
    number: int
    sample: pd.Series
    load: Callable[[], pd.Series]

    @property
    def key(self) -> str:
        """As an answer names it."""
        return as_key(self.name) or str(self.number)

    @cached_property
    def texts(self) -> list[str]:
        """The sample's cells that are not empty."""
        return [text for text in map(text_of, self.sample.dropna().tolist()) if text]

    def coded(self) -> tuple[Ints, pd.Series]:
        """Each row's position among the distinct cells, and those cells."""
        codes, distinct = pd.factorize(self.load(), use_na_sentinel=False)
        return codes.astype(np.int32), pd.Series(distinct)


@dataclass(eq=False)
class Listing:
    """One table of records. `first_row` is the first record's number in its file, from 1."""

    place: str
    first_row: int
    columns: list[Column]
    sheet: Sheet | None = None

    @property
    def key(self) -> str:
        """As an answer names it."""
        return as_key(self.sheet.name if self.sheet and self.sheet.name else self.place)

    def overlong_rows(self) -> Bools | None:
        """A stray separator, as in an unquoted name, pushes a row's cells past the header."""
        named = [column.number for column in self.columns if column.name]
        if not (self.sheet and self.sheet.separator and named) or max(named) == len(self.columns):
            return None
        beyond = (self.sheet.cells[self.first_row - 1 :, max(named) :] != "").any(1)
        return beyond if beyond.mean() <= 0.5 else None


def open_sheets(sources: Sequence[Source], encoding: str | None, notes: list[str]) -> list[Sheet]:
    # The ordinary reader shows words from the file to prove its encoding. Here they could be names.
    said: list[str] = []
    unpacker = Unpacker(encoding, said)
    try:
        sheets = [sheet for source in sources for sheet in unpacker.sheets(*content_of(source))]
    except NeedsAnswer as question:
        text = f"The records are not UTF-8. Is {question.proposal} their encoding?"
        raise asked(text, "encoding", question.proposal) from None
    notes += [f"{note.partition(': ')[0]}." for note in said]
    return sheets


def listings_of(sources: Sequence[Source], answers: RecordAnswers, notes: list[str]) -> list[Listing]:
    if not 0 < len(sources) <= limits.MAX_FILES:
        raise DataError(f"Give between 1 and {limits.MAX_FILES} files of records.")
    direct = [_direct(source, answers) for source in sources]
    others = [source for source, found in zip(sources, direct, strict=True) if not found]
    sheets = open_sheets(others, answers.encoding, notes)
    return [*filter(None, direct), *listings_in(sheets, answers, notes)]


def listings_in(sheets: list[Sheet], answers: RecordAnswers, notes: list[str]) -> list[Listing]:
    titles = [sheet.name for sheet in sheets if sheet.name]
    if absent := [title for title in answers.sheets if title not in titles]:
        raise DataError(unknown("sheet", absent[0], titles))
    if not answers.sheets and (hidden := [sheet.name for sheet in sheets if sheet.hidden]):
        notes.append(f"Hidden sheets are passed over: {listing(hidden)}.")
    chosen = [s for s in sheets if not s.name or (s.name in answers.sheets if answers.sheets else not s.hidden)]
    return [_of_sheet(sheet) for sheet in chosen if sheet.cells.size]


def _header_row(sheet: Sheet) -> tuple[int, bool]:
    """The row that names the most roles; else the first full one. And whether it is a header, and not a record."""
    rows = [sheet.row(n, range(sheet.cells.shape[1])) for n in range(min(_HEADER_ROWS, len(sheet.cells)))]
    filled = np.array([sum(map(bool, row)) for row in rows])
    numeric = np.array([sum(bool(re.match(r"[-+]?[.,]?\d", text)) for text in row) for row in rows])
    named = [len({role_named(text) for text in row if len(text) < 60} - {None, "ignore"}) for row in rows]
    score = np.where(numeric == 0, named, np.where(numeric < filled / 3, np.array(named) - 2, 0))
    if score.max() >= 2:
        return int(score.argmax()), True
    is_full = filled >= 0.6 * filled.max()
    first_record = int((is_full & (numeric >= 2)).argmax())
    above = np.flatnonzero(is_full[:first_record])
    return (int(above[-1]), True) if len(above) else (first_record, False)


def _of_sheet(sheet: Sheet) -> Listing:
    row, has_header = _header_row(sheet)
    width = sheet.cells.shape[1]
    names = sheet.row(row, range(width)) if has_header else [""] * width
    body = sheet.cells[row + has_header :]
    columns = [_column(name, n + 1, pd.Series(body[:, n], dtype=object)) for n, name in enumerate(names)]
    return Listing(sheet.place, row + has_header + 1, columns, sheet)


def _column(name: str, number: int, cells: pd.Series) -> Column:
    return Column(name, number, cells.iloc[:: max(len(cells) // _SAMPLE_ROWS, 1)], lambda: cells)


def _direct(source: Source, answers: RecordAnswers) -> Listing | None:
    """A table that need not become a grid of Python objects."""
    if isinstance(source, pd.DataFrame):
        frame = source.reset_index() if any(source.index.names) else source
        return Listing(
            "DataFrame", 1, [_column(str(name), n, cells) for n, (name, cells) in enumerate(frame.items(), 1)]
        )
    if isinstance(source, tuple):
        name, head, size = source[0], source[1][:_HEAD_BYTES], len(source[1])
    elif isinstance(source, str | os.PathLike) and (path := Path(source)).is_file() and os.access(path, os.R_OK):
        with path.open("rb") as stream:
            name, head, size = path.name, stream.read(_HEAD_BYTES), path.stat().st_size
    else:
        return None
    if size < _LARGE_BYTES or answers.encoding:
        return None
    import pyarrow

    def opened() -> pyarrow.NativeFile:
        return pyarrow.BufferReader(source[1]) if isinstance(source, tuple) else pyarrow.OSFile(str(path))

    try:
        if head.startswith(b"PAR1"):
            # An upload keeps the ordinary limits, since a small Parquet file can hold any number of rows.
            return None if isinstance(source, tuple) else _of_parquet(name, opened)
        return _of_large_text(name, head, opened)
    except (pyarrow.ArrowException, UnicodeError, DataError):
        return None


def _of_parquet(name: str, opened: Callable[[], object]) -> Listing:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(opened())
    sample = next(file.iter_batches(_SAMPLE_ROWS))

    def load(column: str) -> pd.Series:
        return file.read([column])[0].to_pandas(date_as_object=False)

    names = sample.schema.names
    return Listing(name, 1, [Column(c, n, sample[c].to_pandas(), partial(load, c)) for n, c in enumerate(names, 1)])


def _of_large_text(name: str, head: bytes, opened: Callable[[], object]) -> Listing | None:
    import pyarrow
    from pyarrow import csv

    head = head[: head.rfind(b"\n") + 1]
    head.decode("utf-8")
    sheet, *others = Unpacker("utf-8", []).sheets(name, head)
    if others or sheet.separator not in (",", ";", "\t", "|") or not sheet.has_addresses:
        return None
    top = _of_sheet(sheet)
    numbers = [str(column.number) for column in top.columns]

    def load(number: str) -> pd.Series:
        # Arrow would otherwise keep the memory of the column before.
        pyarrow.default_memory_pool().release_unused()
        table = csv.read_csv(
            opened(),
            csv.ReadOptions(column_names=numbers, skip_rows=top.first_row - 1),
            csv.ParseOptions(delimiter=sheet.separator, ignore_empty_lines=False, newlines_in_values=True),
            csv.ConvertOptions(include_columns=[number], column_types={number: pyarrow.string()}, check_utf8=False),
        )
        try:
            table[0].validate(full=True)
        except pyarrow.ArrowInvalid:
            raise DataError(f"{name} is not UTF-8 throughout. Give its encoding with --record-encoding.") from None
        return table[0].to_pandas()

    # This fails on a ragged row, which the ordinary reader then takes.
    load(numbers[0])
    for column in top.columns:
        column.load = partial(load, str(column.number))
    return Listing(top.place, top.first_row, top.columns)
