"""The curves that a sheet holds: one for each column of rates, and for each set of labels in a long table."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats, Ints
from mortality_core.data.readers.answers import as_key
from mortality_core.data.readers.cells.sheet import column_letters
from mortality_core.pensions.reading import curve_words as words
from mortality_core.pensions.reading.curve_axes import Axis, are_calendar_years, axes_in
from mortality_core.pensions.reading.curve_cells import (
    DATE,
    EMPTY,
    ERROR,
    MISSING,
    NUMBER,
    TENOR,
    TEXT,
    Day,
    Grid,
    day_of_number,
    split_date,
)

# A longer label is left out of a curve's name, if the others tell the curves apart.
_SHORT_LABEL = 30
_MOST_REMARKS = 30


@dataclass(frozen=True, eq=False)
class Table:
    """Rates beside a run of maturities.

    `titles` stand above it and `remarks` below. `other_rows` have numbers and no maturity, such as those of parameters.
    """

    axis: Axis
    rows: Ints
    rate_columns: list[int]
    titles: tuple[str, ...]
    remarks: tuple[str, ...]
    other_rows: Ints
    is_long: bool


@dataclass(frozen=True, eq=False)
class Series:
    """One column of a table, in the rows of one curve. `labels` are its own texts, and `day` its own date."""

    table: Table
    rows: Ints
    column: int
    name: str
    labels: tuple[str, ...]
    day: Day | None

    @property
    def grid(self) -> Grid:
        return self.table.axis.grid

    @property
    def place(self) -> str:
        return self.grid.sheet.place

    @property
    def numbers(self) -> Floats:
        return self.grid.numbers_at(self.rows, self.column)

    @property
    def maturities(self) -> Floats:
        """The maturities' values, in whatever unit they have."""
        return self.grid.values_at(self.rows, self.table.axis.column)

    @property
    def around(self) -> words.Surroundings:
        return self.labels, self.table.titles, (self.grid.sheet.name,)

    @cached_property
    def kind_said(self) -> tuple[str | None, str]:
        """The kind of number that the nearest text names, and that text."""
        for name in (self.name, self.grid.sheet.name):
            if words.is_an_addition(name):
                return "spread", name
        return words.kind_said(self.around)

    @property
    def stated_day(self) -> Day | None:
        """Its own date, or else the one date in its titles or in its sheet's name."""
        if self.day:
            return self.day
        for texts in self.around[1:]:
            days = {split_date(text)[0] for text in texts} - {None}
            if days:
                return days.pop() if len(days) == 1 else None
        return None

    @property
    def is_plain(self) -> bool:
        """Whether its sheet is no more than two columns, of maturities and of rates."""
        is_filled = self.grid.kinds_at(self.table.rows, slice(None)) != EMPTY
        return not self.grid.is_turned and not self.table.is_long and is_filled.any(0).sum() <= 2


@dataclass
class _Labels:
    """What heads a column, or stands beside a group of rows. `parts` can be in a name, and `texts` are all."""

    parts: list[str] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)
    day: Day | None = None

    def add(self, text: str, *, is_in_name: bool, day: Day | None = None) -> None:
        rest = ""
        if not day:
            day, rest = split_date(text)
        self.day = self.day or day
        if rest:
            self.texts.append(rest)
        if rest and is_in_name:
            self.parts.append(rest)


class _Block(NamedTuple):
    """The part of a grid that one table has: its rows with maturities, and all its rows and columns."""

    rows: Ints
    top: int
    bottom: int
    columns: range


def series_in(grid: Grid) -> list[Series]:
    """Return every run of numbers in a sheet that could be a curve. No two have the same name and date."""
    axes = axes_in(grid)
    found = []
    for axis, columns in zip(axes, _panels(axes), strict=True):
        for block in _blocks(axis, columns):
            found += _series_of(axis, block)
    return [series if series.name else replace(series, name="unnamed") for series in _named_apart(found)]


def _panels(axes: list[Axis]) -> list[range]:
    """Return the columns of each table. One starts after the empty column before its maturities, if there is one."""
    if not axes:
        return []
    grid = axes[0].grid
    starts = [0]
    for before, axis in zip(axes, axes[1:], strict=False):
        start = axis.column
        while start > before.column + 2 and not (grid.kinds_at(before.rows, start - 1) == NUMBER).any():
            start -= 1
        starts.append(start)
    return [range(start, stop) for start, stop in zip(starts, [*starts[1:], grid.codes.shape[1]], strict=True)]


def _blocks(axis: Axis, columns: range) -> list[_Block]:
    """Return the tables that stand one below another. In each, the maturities start again under a line of text."""
    grid, rows = axis.grid, axis.rows
    values = grid.values_at(rows, axis.column)
    starts = [0]
    for position in (np.flatnonzero(np.diff(rows) > 1) + 1).tolist():
        between = grid.kinds_at(slice(rows[position - 1] + 1, rows[position]), slice(columns.start, columns.stop))
        has_a_heading = (np.isin(between, (TEXT, DATE)).any(1) & ~(between == NUMBER).any(1)).any()
        if has_a_heading and values[position] <= values[position - 1] and values[position] <= values[starts[-1] + 1]:
            starts.append(position)
    runs = np.split(rows, starts[1:])
    tops = [0, *(int(run[-1]) + 1 for run in runs[:-1])]
    bottoms = [*tops[1:], len(grid.codes)]
    return [_Block(run, top, bottom, columns) for run, top, bottom in zip(runs, tops, bottoms, strict=True)]


def _series_of(axis: Axis, block: _Block) -> list[Series]:
    grid = axis.grid
    has_repeats = len(np.unique(grid.values_at(block.rows, axis.column))) < len(block.rows)
    rate_columns, label_columns = _sorted_columns(axis, block, has_repeats)
    if not rate_columns:
        return []
    groups = _groups(axis, block.rows, label_columns)
    head_rows, titles = _head(axis, block, rate_columns)
    heads = _column_labels(axis, head_rows, rate_columns)

    others = np.setdiff1d(np.arange(block.top, block.bottom), np.append(block.rows, head_rows))
    other_rows = others[_are_rates(grid, others, rate_columns).any(axis=1)]
    remarks = _lines(grid, range(block.rows[-1] + 1, block.bottom), block.columns)
    if grid.is_turned:
        # What stands above and below the table in the file stands left and right of it here.
        titles = _lines(grid.turned(), range(block.columns.start, axis.column + 1), range(len(grid.codes)))
        remarks = _lines(grid.turned(), range(rate_columns[-1] + 1, block.columns.stop), range(len(grid.codes)))
    table = Table(axis, block.rows, rate_columns, tuple(titles), tuple(remarks), other_rows, len(groups) > 1)

    found = []
    for rows, beside in groups:
        has_rates = np.count_nonzero(_are_rates(grid, rows, rate_columns), axis=0)
        for column, head, is_filled in zip(rate_columns, heads, has_rates, strict=True):
            if is_filled:
                parts = beside.parts if beside.parts and len(heads) == 1 else beside.parts + head.parts
                labels = (*head.texts, *beside.texts)
                found.append(Series(table, rows, column, as_key(" ".join(parts)), labels, beside.day or head.day))
    return found


def _are_rates(grid: Grid, rows: Ints, columns: list[int]) -> Bools:
    """Return which cells hold a number, or an error in place of one."""
    return np.isin(grid.kinds_at(rows[:, None], columns), (NUMBER, ERROR))


def _sorted_columns(axis: Axis, block: _Block, has_repeats: bool) -> tuple[list[int], list[int]]:
    """Return the columns of rates, and those of labels. Whole numbers can be labels: years, codes or row numbers."""
    grid = axis.grid
    rates, whole, labels = [], [], []
    for column in block.columns:
        kinds = grid.kinds_at(block.rows, column)
        counts = np.bincount(kinds, minlength=TEXT + 1)
        of_words = counts[TEXT] + counts[TENOR] + counts[DATE]
        if column == axis.column or counts[EMPTY] + counts[MISSING] == len(kinds):
            continue
        if of_words > counts[NUMBER] + counts[ERROR]:
            labels.append(column)
            continue
        numbers = grid.values_at(block.rows, column)[kinds == NUMBER]
        if _repeats_the_maturities(axis, block, column):
            continue
        is_whole = len(numbers) > 0 and (numbers % 1 == 0).all()
        rates.append(column)
        if is_whole and (has_repeats or column < axis.column or numbers.min() > 1900):
            whole.append(column)
    if whole == rates:
        whole = whole[:-1]
    return sorted(set(rates) - set(whole)), sorted(labels + whole)


def _repeats_the_maturities(axis: Axis, block: _Block, column: int) -> bool:
    """Return whether a column gives the maturities once more, in another unit."""
    grid, rows = axis.grid, block.rows[:200]
    numbers, maturities = grid.numbers_at(rows, column), grid.values_at(rows, axis.column)
    others = np.delete(grid.kinds_at(rows[-1], slice(None)), [axis.column, column])
    # Rates can rise in step with their maturities too, but only while they are small.
    if len(rows) < 3 or np.ptp(maturities) == 0 or not (others == NUMBER).any() or not (numbers >= 5).any():
        return False
    return any(np.allclose(numbers, ratio * maturities, 0.02, 0.005) for ratio in (1, 12, 1 / 12, 365, 1 / 365))


def _groups(axis: Axis, rows: Ints, label_columns: list[int]) -> list[tuple[Ints, _Labels]]:
    """Return the rows of each curve, with the labels that all its rows share.

    The curves are told apart by the fewest columns that leave no more maturities twice than all the columns do.
    """
    grid = axis.grid
    codes = {axis.column: pd.factorize(grid.stems[grid.codes[rows, axis.column]])[0]}
    codes |= {column: _label_codes(grid, rows, column) for column in label_columns}
    maturities = pd.factorize(grid.values_at(rows, axis.column))[0]
    varying = {column for column in codes if codes[column].max() > 0}
    keys = [column for column in label_columns if column in varying]
    most = _combined([maturities, codes[axis.column], *(codes[key] for key in keys)]).max()
    for column in sorted(keys, key=lambda key: -codes[key].max()):
        rest = [key for key in keys if key != column]
        is_needed = _combined([maturities, codes[axis.column], *(codes[key] for key in rest)]).max() < most
        if not is_needed and not _holds_currencies(grid, rows, column):
            keys = rest
    group_of = _combined([codes[axis.column], *(codes[key] for key in keys)])
    if np.median(np.bincount(group_of)) < 2:
        # Labels that name single rows, as a book's would, are not those of curves.
        return [(rows, _Labels())]
    order = np.argsort(group_of, kind="stable")
    members = np.split(rows[order], np.flatnonzero(np.diff(group_of[order])) + 1)
    shared = [column for column in codes if _combined([group_of, codes[column]]).max() == group_of.max()]

    groups = []
    for group in members:
        labels = _Labels()
        for column in shared:
            code = grid.codes[group[0], column]
            has_tenors = grid.kinds[code] == TENOR or column == axis.column
            text = grid.stems[code] if has_tenors else grid.text(group[0], column)
            is_short = len(text) <= _SHORT_LABEL and (grid.kinds[code] != NUMBER or column in keys)
            is_in_name = column in varying and (is_short or column in (axis.column, *keys))
            labels.add(text, is_in_name=is_in_name, day=None if column == axis.column else _day_in(grid, code))
        labels.parts = list(dict.fromkeys(labels.parts))
        groups.append((group, labels))
    return groups


def _holds_currencies(grid: Grid, rows: Ints, column: int) -> bool:
    """Return whether a column has codes of main currencies, which part curves even if their maturities differ."""
    labels = {str(cell).upper() for cell in grid.cells[pd.unique(grid.codes[rows, column])[:200]]}
    return bool(labels & {"EUR", "USD", "GBP", "CHF", "JPY"})


def _label_codes(grid: Grid, rows: Ints, column: int) -> Ints:
    """Return a number for each row's label. Case and spaces do not count, nor does the number in a tenor."""
    codes = grid.codes[rows, column]
    if (grid.kinds[codes] == TENOR).all():
        return pd.factorize(grid.stems[codes])[0]
    positions, distinct = pd.factorize(codes)
    texts = pd.Series(grid.cells[distinct], dtype=object).astype("str").fillna("")
    return pd.factorize(texts.str.strip().str.casefold())[0][positions]


def _combined(columns: list[Ints]) -> Ints:
    """Return a number for each distinct row of these columns of numbers, from 0."""
    combined = columns[0].astype(np.int64)
    for column in columns[1:]:
        combined = pd.factorize(combined * (int(column.max()) + 1) + column)[0]
    return combined


def _day_in(grid: Grid, code: int) -> Day | None:
    return day_of_number(float(grid.values[code])) if grid.kinds[code] == NUMBER else grid.days.get(int(code))


def _head(axis: Axis, block: _Block, rate_columns: list[int]) -> tuple[list[int], list[str]]:
    """Return the rows that head the rates, and the titles above them. Rows of parameters are neither."""
    grid = axis.grid
    head_rows: list[int] = []
    title_rows: list[int] = []
    for row in range(block.rows[0] - 1, max(block.top, block.rows[0] - 60) - 1, -1):
        kinds = grid.kinds_at(row, rate_columns)
        filled = (grid.kinds_at(row, slice(block.columns.start, block.columns.stop)) != EMPTY).sum()
        numbers = grid.numbers_at(row, rate_columns)[kinds == NUMBER]
        has_words = np.isin(kinds, (TEXT, TENOR, DATE)).sum() > len(numbers)
        is_beside_header = axis.header != "" and grid.text(row, axis.column) == axis.header
        heads_numbers = words.names_maturities(axis.header) or words.names_a_counter(axis.header)
        has_dates = len(numbers) > 0 and (are_calendar_years(numbers) or all(map(day_of_number, numbers.tolist())))
        is_lone = filled == 1 and bool(head_rows) and not grid.is_turned
        if (has_words and not is_lone) or has_dates or (is_beside_header and heads_numbers):
            head_rows.insert(0, row)
        elif not len(numbers):
            title_rows.insert(0, row)
    beside = range(block.columns.start, rate_columns[0])
    return head_rows, _lines(grid, title_rows, block.columns) + _lines(grid, head_rows, beside)


def _lines(grid: Grid, rows: range | list[int], columns: range) -> list[str]:
    """Return the words of each of these rows as one line."""
    lines = []
    for row in rows[:_MOST_REMARKS]:
        kinds = grid.kinds_at(row, slice(columns.start, columns.stop))
        is_wordy = (kinds == TEXT) | (kinds == DATE) | ((kinds == TENOR) & ((kinds == TENOR).sum() == 1))
        lines.append(" ".join(grid.text(row, columns.start + at) for at in np.flatnonzero(is_wordy)[:8]))
    return [line for line in lines if line]


def _column_labels(axis: Axis, head_rows: list[int], columns: list[int]) -> list[_Labels]:
    """Return what heads each column. Its name takes the fewest rows, from the top, that tell the columns apart."""
    grid = axis.grid
    heads = [_Labels() for _ in columns]
    for row in head_rows:
        columns_read = np.array(columns)
        if row != head_rows[-1]:
            # A merged cell heads the empty ones after it.
            is_filled = grid.kinds_at(row, columns) != EMPTY
            columns_read = np.maximum.accumulate(np.where(is_filled, columns, columns[0]))
        codes = grid.codes[row, columns_read]
        are_apart = len(columns) > 1 and len({(*head.parts, head.day) for head in heads}) == len(heads)
        is_in_name = not are_apart and (len(set(codes.tolist())) > 1 or (row == head_rows[-1] and len(columns) == 1))
        label = grid.text(row, axis.column) if row != head_rows[-1] and not grid.is_turned else ""
        for head, column, code in zip(heads, columns_read, codes, strict=True):
            head.add(grid.text(row, column), is_in_name=is_in_name, day=_day_in(grid, code))
            if words.compoundings_said([[], [f"{label} {grid.text(row, column)}"]]):
                head.texts.append(f"{label} {grid.text(row, column)}")
    return heads


def _named_apart(found: list[Series]) -> list[Series]:
    """Return the series with names that differ, by adding their tables' titles or else their places."""
    for by_title in (True, False):
        counts = Counter((series.name.casefold(), series.day) for series in found)
        if max(counts.values(), default=1) == 1:
            break
        several_tables = len({series.table for series in found}) > 1
        renamed = []
        for series in found:
            extra = ""
            if by_title and several_tables:
                titles = [title for title in series.table.titles if title != series.table.axis.header]
                extra = titles[-1] if titles else ""
            elif not by_title and counts[series.name.casefold(), series.day] > 1:
                extra = _address(series, several_tables)
            name = f"{extra} {series.name}" if by_title else f"{series.name} {extra}"
            renamed.append(replace(series, name=as_key(name)))
        found = renamed
    return found


def _address(series: Series, with_start: bool) -> str:
    start = int(series.rows[0])
    if series.grid.is_turned:
        return f"row {series.column + 1}" + (f" from column {column_letters(start)}" if with_start else "")
    is_among_others = with_start or series.table.is_long
    return f"column {column_letters(series.column)}" + (f" from row {start + 1}" if is_among_others else "")
