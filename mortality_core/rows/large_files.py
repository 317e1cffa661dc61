"""Large text and Parquet files, which Arrow reads a column at a time, and only the columns in use."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.errors import DataError
from mortality_core._util.messages import Message, either
from mortality_core.data.readers.formats.containers import Unpacker
from mortality_core.data.readers.read import Source
from mortality_core.rows.columns import SAMPLE_ROWS, Column, Listing
from mortality_core.rows.headers import listing_of_sheet

_LARGE_BYTES = 2**21
# This much of a large text file becomes a sheet, in which its separator and its header are found.
_HEAD_BYTES = 2**18
# Its sample comes from this many places along it, since a file is often sorted, with the dead at its end.
_ROWS_OF_THE_HEAD = 200
_PIECES = 16
_PIECE_BYTES = 2**13


def listing_of_large_file(source: Source, encoding_flag: str = "--record-encoding") -> Listing | None:
    """Return a large file's listing, or None if the file is small or Arrow cannot read it."""
    if isinstance(source, tuple):
        name, content = source
        head, size = content[:_HEAD_BYTES], len(content)
    elif isinstance(source, str | os.PathLike) and Path(source).is_file() and os.access(source, os.R_OK):
        path = Path(source)
        with path.open("rb") as stream:
            head = stream.read(_HEAD_BYTES)
        name, size = path.name, path.stat().st_size
    else:
        return None
    if size < _LARGE_BYTES:
        return None
    import pyarrow

    def open_file() -> pyarrow.NativeFile:
        return pyarrow.BufferReader(content) if isinstance(source, tuple) else pyarrow.OSFile(str(path))

    try:
        if head.startswith(b"PAR1"):
            # An upload keeps the ordinary limits, since a small Parquet file can hold any number of rows.
            return None if isinstance(source, tuple) else _listing_of_parquet(name, open_file)
        return _listing_of_text(name, head, open_file, encoding_flag)
    except (pyarrow.ArrowException, UnicodeError, DataError):
        return None


def _listing_of_parquet(name: str, open_file: Callable[[], object]) -> Listing:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(open_file())
    step = max(file.metadata.num_rows // SAMPLE_ROWS, 1)
    sample = next(file.iter_batches(SAMPLE_ROWS))
    whole = None
    # A column that starts with one value only may hide others further down, as in a file that is sorted by status.
    if any(len(cells.unique()) == 1 for cells in sample.columns):
        whole = file.read()
        sample = whole.take(np.arange(0, len(whole), step))

    def load(header: str) -> pd.Series:
        cells = file.read([header])[0] if whole is None else whole[header]
        return cells.to_pandas(date_as_object=False)

    columns = [
        Column(header, number, sample[header].to_pandas(), partial(load, header), step)
        for number, header in enumerate(sample.schema.names, 1)
    ]
    return Listing(name, 1, columns)


def _listing_of_text(name: str, head: bytes, open_file: Callable[[], Any], encoding_flag: str) -> Listing | None:
    import pyarrow
    from pyarrow import csv

    whole_lines = head[: head.rfind(b"\n") + 1]
    # This fails on another encoding, and the file then becomes a sheet.
    whole_lines.decode("utf-8")
    sheet, *other_sheets = Unpacker("utf-8", []).sheets(name, whole_lines)
    if other_sheets or sheet.separator not in (",", ";", "\t", "|") or not sheet.has_addresses:
        return None
    top = listing_of_sheet(sheet)
    numbers = [str(column.number) for column in top.columns]

    # The column that proves the file readable waits here for its first use.
    waiting: dict[str, pd.Series] = {}

    def load(number: str) -> pd.Series:
        if number in waiting:
            return waiting.pop(number)
        # Arrow would otherwise keep the memory of the column before.
        pyarrow.default_memory_pool().release_unused()
        table = csv.read_csv(
            open_file(),
            csv.ReadOptions(column_names=numbers, skip_rows=top.first_row - 1),
            csv.ParseOptions(delimiter=sheet.separator, ignore_empty_lines=False, newlines_in_values=True),
            csv.ConvertOptions(include_columns=[number], column_types={number: pyarrow.string()}, check_utf8=False),
        )
        try:
            table[0].validate(full=True)
        except pyarrow.ArrowInvalid:
            where = either(encoding_flag, "“Encoding”")
            raise DataError(Message(f"{name} is not UTF-8 throughout. Give its encoding with ", where, ".")) from None
        return table[0].to_pandas()

    # This fails on a ragged row, and the file then becomes a sheet.
    waiting[numbers[0]] = load(numbers[0])
    height = len(waiting[numbers[0]])
    sample = csv.read_csv(
        pyarrow.BufferReader(_lines_from_all_along(open_file(), len(whole_lines))),
        csv.ReadOptions(column_names=numbers),
        csv.ParseOptions(delimiter=sheet.separator, invalid_row_handler=lambda _: "skip"),
        csv.ConvertOptions(column_types=dict.fromkeys(numbers, pyarrow.string())),
    )
    columns = []
    for column, later_cells in zip(top.columns, sample.columns, strict=True):
        cells = pd.concat([column.sample.iloc[:_ROWS_OF_THE_HEAD], later_cells.to_pandas()], ignore_index=True)
        step = height // len(cells) + 1
        columns.append(replace(column, sample=cells, load=partial(load, str(column.number)), step=step))
    return Listing(top.place, top.first_row, columns)


def _lines_from_all_along(file: Any, start: int) -> bytes:
    """Return whole lines from evenly spaced places between `start` and the file's end, as valid UTF-8."""
    lines = [b""]
    with file:
        last_place = max(file.size() - _PIECE_BYTES, start)
        for place in np.unique(np.linspace(start, last_place, _PIECES, dtype=np.int64)).tolist():
            lines += file.read_at(_PIECE_BYTES, place).split(b"\n")[1:-1]
    return b"\n".join([*lines, b""]).decode("utf-8", "replace").encode()
