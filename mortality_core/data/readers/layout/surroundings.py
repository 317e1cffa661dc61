"""The texts that stand around a table's numbers, in which it may say what they mean."""

import re
from pathlib import PurePosixPath

import numpy as np

from mortality_core.data.readers.cells.numbers import NUMBER, TEXT
from mortality_core.data.readers.cells.sheet import Sheet
from mortality_core.data.readers.layout.columns import Layout

_MOST_LINES = 40
_MOST_COLUMNS = 30


def titles_of(layout: Layout) -> list[str]:
    """Return the sheet's name, the table's titles from the lowest upwards, and the file's name."""
    sheet = layout.table.sheet
    titles = [re.sub(r"(?:https?://|www\.)\S+", "", title) for title in reversed(layout.titles)]
    return [text for text in (sheet.name, *titles, PurePosixPath(sheet.file).stem) if text]


def header_of(layout: Layout) -> list[str]:
    """Return the distinct texts of the table's header, with those in its corner."""
    return list(dict.fromkeys(text for level in layout.table.header for text in level if text))


def footnotes_of(layout: Layout) -> list[str]:
    """Return the lines of text at the foot of the table's sheet, below all its numbers."""
    sheet = layout.table.sheet
    start = max(int(layout.table.rows[-1]) + 1, len(sheet.cells) - _MOST_LINES)
    has_numbers = np.flatnonzero((sheet.kinds[start:] >= NUMBER).any(1))
    return lines_of(sheet, start + int(has_numbers.max(initial=-1)) + 1)


def lines_of(sheet: Sheet, start: int = 0) -> list[str]:
    """Return the texts in a few rows of a sheet, a line for each row."""
    window = np.s_[start : start + _MOST_LINES, :_MOST_COLUMNS]
    rows = zip(sheet.cells[window], sheet.kinds[window] == TEXT, strict=True)
    return [" ".join(map(str, cells[is_text])) for cells, is_text in rows if is_text.any()]
