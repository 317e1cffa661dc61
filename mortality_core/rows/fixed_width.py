"""A printed report, whose cells are known by their places in the line. A cell may be empty, or hold spaces."""

import re

import numpy as np

from mortality_core._util.arrays import Bools
from mortality_core.data.readers.cells.sheet import Sheet, sheet_from_rows
from mortality_core.data.readers.formats.text import read_text, with_plain_line_ends
from mortality_core.data.readers.limits import check_table_size

_LINES_JUDGED = 300
_WIDEST = 1000
_FEWEST_COLUMNS = 3
# A place that has a digit in this share of the lines marks the rows, which have a digit in this share of such places.
_MOST = 0.7
# The first place of a column, and the place after its last.
Span = tuple[int, int]


def read_report_or_text(name: str, text: str) -> Sheet:
    """Return the cells of a report in columns of fixed width, or else those of any other text."""
    rows = _report_rows(name, text) if _could_be_a_report(text[:100_000]) else None
    return sheet_from_rows(name, "", rows, separator=" ") if rows else read_text(name, text)


def _could_be_a_report(start: str) -> bool:
    """Return whether most lines have a run of spaces, and no separator. A comma may stand in a number or a name."""
    lines = [line.strip() for line in start.splitlines()[:_LINES_JUDGED] if line.strip()]
    spaced = [line for line in lines if "  " in line and not re.search(r'[\t;|"<]|,.*\D,|\D,.*,\D', line)]
    return len(spaced) > max(len(lines) / 2, 2)


def _report_rows(name: str, text: str) -> list[list[str]] | None:
    """Return a row for each line, or None if the lines are not in columns. Titles of later pages become empty rows."""
    lines = [line.rstrip() for line in with_plain_line_ends(text).replace("\f", "").split("\n")]
    width = max(map(len, lines))
    if width > _WIDEST:
        return None
    check_table_size(name, len(lines), width // 10)
    characters = np.array(lines, dtype=f"U{width}").view(np.uint32).reshape(len(lines), width)
    is_digit = (characters >= ord("0")) & (characters <= ord("9"))
    is_printed = characters > ord(" ")
    has_numbers = is_digit.sum(axis=1) >= 4
    marks = is_digit[has_numbers].sum(axis=0) > _MOST * has_numbers.sum()
    is_row = is_digit[:, marks].sum(axis=1) > _MOST * marks.sum()
    is_used = is_printed[is_row].any(axis=0)
    spans = _spans_of(is_used)
    if marks.sum() < 4 or len(spans) < _FEWEST_COLUMNS or is_row.sum() < _MOST * has_numbers.sum():
        return None
    top = int(is_row.argmax())
    header = max(range(top), key=lambda number: _likeness_to_a_header(lines[number], spans), default=None)
    of_each_page = {_without_numbers(line) for line in lines[:top]}
    rows: list[list[str]] = []
    for number, line in enumerate(lines):
        is_in_columns = number >= top and not is_printed[number, ~is_used].any()
        is_repeated = number > top and not is_row[number] and _without_numbers(line) in of_each_page
        if is_repeated or not re.search(r"[^\W_]", line):
            rows.append([])
        elif number == header:
            rows.append(_names_over(spans, line))
        else:
            rows.append([line[start:end].strip() for start, end in spans] if is_in_columns else [line.strip()])
    return rows


def _spans_of(is_used: Bools) -> list[Span]:
    edges = np.flatnonzero(np.diff(is_used, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _without_numbers(line: str) -> str:
    return re.sub(r"[\d\s]", "", line)


def _likeness_to_a_header(line: str, spans: list[Span]) -> tuple[int, int]:
    """Rank a line by the columns that it names, and then by its gaps."""
    names = [name for name in _names_over(spans, line) if re.search(r"[^\W\d_]", name)]
    return len(names), len(re.findall(" {2,}", line))


def _names_over(spans: list[Span], header: str) -> list[str]:
    """Return each column's name. A word that stands over no column goes with the phrase that it is a part of."""

    def overlaps(start: int, end: int) -> list[int]:
        return [min(end, last) - max(start, first) for first, last in spans]

    names: list[list[str]] = [[] for _ in spans]
    for phrase in re.finditer(r"\S+( \S+)*", header):
        under_phrase = overlaps(*phrase.span())
        is_over_an_empty_column = max(under_phrase) <= 0 and bool(names[int(np.argmax(under_phrase))])
        for word in re.finditer(r"\S+", "" if is_over_an_empty_column else phrase[0]):
            under_word = overlaps(phrase.start() + word.start(), phrase.start() + word.end())
            names[int(np.argmax(under_word if max(under_word) > 0 else under_phrase))].append(word[0])
    return [" ".join(words) for words in names]
