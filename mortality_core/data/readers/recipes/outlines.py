"""A sheet's outline, by which the marks of one file find their cells in another.

An outline cuts the rows, and the columns, into runs of one kind: a title, a header, the rows of numbers, a total; the
column of ages, the columns of years. It holds digests of their words, and no cell. Lining two outlines up gives each
row and column of the new sheet its counterpart in the old one, whose marks it takes.
"""

import hashlib
import re
from collections.abc import Callable, Iterable
from difflib import SequenceMatcher
from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Bools, Floats, Ints
from mortality_core.data.names import plain
from mortality_core.data.readers.cells.labels import parse_age, parse_period, period_in, period_of, without_periods
from mortality_core.data.readers.cells.numbers import EMPTY, NUMBER
from mortality_core.data.readers.cells.sheet import Sheet
from mortality_core.data.readers.layout.tables import Table

# The kind of a run that may be longer in the next file starts with this: rows of numbers, and columns of years or ages.
_GROWS = "#"
DATA = _GROWS
_BLANK = "-"
_OTHER = "?"
# The counterpart of a row or a column that has none.
NEW = -1
_MOST_RUNS = 400
_SAMPLED_ROWS = 1000


class Run(NamedTuple):
    """Neighbouring rows or columns of one kind."""

    kind: str
    start: int
    stop: int

    @property
    def grows(self) -> bool:
        return self.kind.startswith(_GROWS)


def written(runs: list[Run]) -> str:
    """Return runs as a recipe holds them: each kind with its length."""
    return " ".join(f"{run.kind}:{run.stop - run.start}" for run in runs)


def runs_in(text: str) -> list[Run]:
    runs, start = [], 0
    for part in text.split():
        kind, length = part.split(":")
        runs.append(Run(kind, start, start + int(length)))
        start += int(length)
    return runs


def digest(texts: Iterable[str], length: int = 6) -> str:
    return hashlib.sha256(repr(list(texts)).encode()).hexdigest()[:length]


def words_of(text: str) -> list[str]:
    """Return the plain words of a name or a title, without its numbers."""
    return re.sub(r"\d+", " ", plain(text)).split()


def fingerprint(sheets: list[Sheet]) -> str:
    """Return a digest of the cells, which tells whether a recipe meets the file that it was made on."""
    texts = []
    for sheet in sheets:
        height, width = sheet.cells.shape
        texts.append(f"{sheet.name} {height} {width}")
        for row in range(0, height, max(height // _SAMPLED_ROWS, 1)):
            texts += sheet.row(row, range(width))
    return digest(texts, 16)


def _runs(kinds: np.ndarray, restarts: Iterable[int]) -> list[Run]:
    if not len(kinds):
        return []
    starts = sorted({0, *(np.flatnonzero(kinds[1:] != kinds[:-1]) + 1).tolist(), *restarts})
    return [Run(kinds[start], start, stop) for start, stop in zip(starts, [*starts[1:], len(kinds)], strict=True)]


def _restarts(values: Floats) -> Ints:
    """Return the positions at which years or ages start anew, whether they run up or down. NaN is passed over."""
    known = np.flatnonzero(np.isfinite(values))
    steps = np.sign(np.diff(values[known]))
    direction = -1 if steps.sum() < 0 else 1
    return known[1:][steps == -direction]


def _year(text: str) -> float:
    period = period_of(text)
    return period.first if period else np.nan


def _age(text: str) -> float:
    age = parse_age(text)
    return age.start if age else np.nan


def is_year_or_age(text: str) -> bool:
    return _header_word(text).startswith(_GROWS)


def _header_word(text: str) -> str:
    """Return what a header's cell has in common with those of the other years or ages."""
    period = parse_period(text)
    if period:
        return f"{_GROWS}{period.length}"
    if parse_age(text):
        return _GROWS
    return _GROWS + plain(without_periods(text)) if period_in(text) else plain(text)


def column_runs(sheet: Sheet, tables: list[Table]) -> list[Run]:
    """Return the runs of columns with one header, years and ages apart. Of several tables, the longest counts."""
    width = sheet.cells.shape[1]
    kinds = np.full(width, _OTHER, dtype=object)
    years = np.full(width, np.nan)
    ages = np.full(width, np.nan)
    for table in sorted(tables, key=lambda table: (len(table.rows), -table.rows[0])):
        header = table.header
        for offset, column in enumerate(table.columns):
            texts = [level[offset] for level in header if level[offset]]
            if texts:
                kind = digest(map(_header_word, texts))
                kinds[column] = _GROWS + kind if any(map(is_year_or_age, texts)) else kind
                years[column] = np.fmax.reduce([_year(text) for text in texts])
                ages[column] = _age(texts[-1])
            else:
                kinds[column] = _OTHER if table.share(column, NUMBER) else _BLANK
    axis = years if np.isfinite(years).sum() >= np.isfinite(ages).sum() else ages
    runs = _runs(kinds, _restarts(axis).tolist())
    if len(runs) > _MOST_RUNS:
        return [*runs[:_MOST_RUNS], Run(_GROWS, runs[_MOST_RUNS].start, width)]
    return runs


def row_runs(sheet: Sheet, tables: list[Table], label_columns: dict[int, str]) -> list[Run]:
    """Return the runs of rows. `label_columns` are those marked as 'age' or 'year', which tell data from totals."""
    height, width = sheet.cells.shape
    is_blank = (sheet.kinds == EMPTY).all(1)
    kinds = np.where(is_blank, _BLANK, _OTHER).astype(object)
    restarts: list[int] = []
    for table in tables:
        rows, axis = _data_rows(table, label_columns)
        kinds[rows] = DATA
        restarts += rows[_restarts(axis)].tolist()
    # An empty row among the numbers ends nothing.
    filled = np.flatnonzero(~is_blank)
    for gap in np.flatnonzero(np.diff(filled) > 1):
        if kinds[filled[gap]] == kinds[filled[gap + 1]] == DATA:
            kinds[filled[gap] : filled[gap + 1]] = DATA
    data = np.flatnonzero(kinds == DATA)
    if len(data) and len(_runs(kinds, restarts)) > _MOST_RUNS / 2:
        kinds[data[0] : data[-1]] = DATA
        restarts = []
    for row in np.flatnonzero(kinds == _OTHER)[: _MOST_RUNS // 2]:
        kinds[row] = digest(dict.fromkeys(words_of(" ".join(sheet.row(row, range(width))))))
    return _runs(kinds, restarts)


def _data_rows(table: Table, label_columns: dict[int, str]) -> tuple[Ints, Floats]:
    """Return a table's rows without the totals and remarks at its ends, and the year or else the age of each."""
    readers: dict[str, Callable[[str], float]] = {"age": _age, "year": _year}
    axes = {}
    is_stray = np.zeros(len(table.rows), dtype=bool)
    for column, role in label_columns.items():
        texts = table.labels(column) if column in table.columns else None
        if texts:
            values = np.array([readers[role](text) for text in texts.values])[texts.codes]
            if np.isfinite(values).mean() > 0.5:
                axes[role] = values
                is_stray |= np.isnan(values)
    inner = _between_the_first_and_the_last(~is_stray)
    axis = axes.get("year", axes.get("age", np.zeros(len(table.rows))))
    return table.rows[inner], axis[inner]


def _between_the_first_and_the_last(flags: Bools) -> Bools:
    return np.maximum.accumulate(flags) & np.maximum.accumulate(flags[::-1])[::-1]


def counterparts(old: list[Run], new: list[Run], *, are_rows: bool) -> Ints:
    """Return the old row or column that each new one stands for, or NEW.

    Where a run has grown, the further ones stand for its last. So a mark that reached the end still does, and one that
    stopped short still stops.
    """
    found = np.full(new[-1].stop if new else 0, NEW)
    for model, run in _paired(old, new, are_rows):
        positions = model.start + np.arange(run.stop - run.start)
        beyond = model.stop - 1 if run.grows else NEW
        found[run.start : run.stop] = np.where(positions < model.stop, positions, beyond)
    return found


def _paired(old: list[Run], new: list[Run], are_rows: bool) -> list[tuple[Run, Run]]:
    """Return pairs of an old run and a new one. An old run may serve several, as one year's block serves the next."""
    old_kinds, new_kinds = [run.kind for run in old], [run.kind for run in new]
    pairs: list[tuple[Run, Run]] = []
    matcher = SequenceMatcher(None, old_kinds, new_kinds, autojunk=False)
    for change, old_start, old_stop, start, stop in matcher.get_opcodes():
        if change == "equal":
            pairs += zip(old[old_start:old_stop], new[start:stop], strict=True)
            continue
        nearest_first = [*reversed(old[:old_start]), *old[old_start:]]
        for run in new[start:stop]:
            # What follows an unknown title or header is another table.
            if run.kind not in (*old_kinds, _BLANK):
                break
            if run.kind not in (_BLANK, _OTHER):
                pairs.append((next(model for model in nearest_first if model.kind == run.kind), run))
        # The rest is reworded. Lines of text keep their distance from the numbers below them.
        gone = [run for run in old[old_start:old_stop] if run.kind not in new_kinds and run.kind != _BLANK]
        reworded = [run for run in new[start:stop] if run.kind not in old_kinds and run.kind != _BLANK]
        if are_rows:
            gone.reverse()
            reworded.reverse()
        pairs += zip(gone, reworded, strict=False)
    return pairs


def layout_signature(sheet: Sheet, tables: list[Table]) -> str:
    """Return the kinds of a sheet's columns, which are the same whatever its numbers, its years and its length."""
    if not tables:
        return ""
    longest = max(tables, key=lambda table: len(table.rows))
    kinds = []
    for run in column_runs(sheet, [longest])[:40]:
        if run.kind == _OTHER:
            # Columns with no header go by what their cells are.
            cells = sheet.kinds[longest.rows[:200], run.start : min(run.stop, run.start + 12)]
            kinds.append(digest(dict.fromkeys(str(np.bincount(column).argmax()) for column in cells.T)))
        elif run.kind != _BLANK:
            kinds.append(run.kind)
    return " ".join(dict.fromkeys(kinds))


def is_same_layout(one: str, other: str) -> bool:
    """Tell whether two signatures are of one layout: most of the headers of each are among those of the other."""
    kinds, other_kinds = set(one.split()), set(other.split())
    return len(kinds & other_kinds) > 0.6 * max(len(kinds), len(other_kinds))
