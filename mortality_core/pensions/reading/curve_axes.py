"""Finding the maturities in a sheet: down a column or along a row, by their values first and their header second."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from mortality_core._util.arrays import Bools, Floats, Ints
from mortality_core.pensions.reading.curve_cells import DATE, EMPTY, ERROR, NUMBER, TENOR, TEXT, Grid
from mortality_core.pensions.reading.curve_words import names_a_counter, names_ages, names_maturities

LONGEST = 200
# Maturities that run across stand in one of these first rows.
_LINES_SEARCHED = 300


class Evidence(IntEnum):
    """Why a line of cells is taken for maturities, from the weakest reason to the strongest."""

    # It is the first column.
    PLACE = 1
    # It holds dates or calendar years.
    DATES = 2
    # It holds round numbers in order.
    SHAPE = 3
    # It holds tenors, or its header says so.
    WORDS = 4


@dataclass(frozen=True, eq=False)
class Axis:
    """A grid's column of maturities. `rows` are those that hold one, and `count` is the number of distinct ones."""

    grid: Grid
    column: int
    rows: Ints
    header: str
    evidence: Evidence
    count: int

    @property
    def weight(self) -> tuple[int, int, int]:
        """A key by which the likeliest axis is the greatest. Of two with the same tenors, the shorter texts win."""
        has_tenors = self.grid.kinds_at(self.rows[-1], self.column) == TENOR
        if self.grid.is_turned and self.evidence == Evidence.WORDS and not (has_tenors and self.count > 2):
            # A row of parameters can have a label such as 'Term', so a far longer column goes before it.
            return Evidence.SHAPE, 4 * self.count, 0
        return self.evidence, self.count, -len(self.grid.stems[self.grid.codes[self.rows[-1], self.column]])


def axes_in(grid: Grid) -> list[Axis]:
    """Return the axis of the sheet's table, or of each of the tables that stand side by side."""
    down, across = _possible_axes(grid), _possible_axes(grid.turned())
    if not down and not across:
        return []
    best = max([*down, *across], key=lambda axis: axis.weight)
    alike = [axis for axis in (across if best.grid.is_turned else down) if axis.evidence == best.evidence]
    for axis in alike:
        # Rows may be numbered just before their maturities.
        if axis.column == best.column + 1 and best.evidence == Evidence.SHAPE and _spans_a_curve(axis):
            best = axis
    return [axis for axis in alike if axis is best or _starts_another_table(axis, best)]


def _spans_a_curve(axis: Axis) -> bool:
    values = axis.grid.values_at(axis.rows, axis.column)
    return bool(values.min() <= 1 and values.max() >= 10)


def _starts_another_table(axis: Axis, best: Axis) -> bool:
    if axis.evidence < Evidence.WORDS and not _spans_a_curve(axis):
        return False
    follows_a_gap = axis.column == 0 or (axis.grid.kinds_at(axis.rows, axis.column - 1) == EMPTY).all()
    is_apart = abs(axis.column - best.column) > 1
    return is_apart and bool(follows_a_gap or (best.header and axis.header == best.header))


def _possible_axes(grid: Grid) -> list[Axis]:
    axes = []
    is_first = True
    for column in range(min(grid.codes.shape[1], _LINES_SEARCHED)):
        rows = _rows_with_maturities(grid, column)
        # One cell is a curve only at the foot of a table of two columns.
        is_enough = len(rows) > 1 or (len(rows) == 1 and grid.codes.shape[1] == 2 and not grid.is_turned)
        if not is_enough:
            continue
        values = grid.values_at(rows, column)
        header = _header(grid, rows[0], column)
        evidence = _evidence(grid, rows, column, header, is_first)
        count = len(np.unique(values))
        if evidence and (count > 1 or is_first):
            axes.append(Axis(grid, column, rows, header, evidence, count))
        is_first = False
    return axes


def _rows_with_maturities(grid: Grid, column: int) -> Ints:
    """Return the rows of the column's commonest sort of cell: dates, tenors among words, or numbers and bare tenors."""
    codes = grid.codes[:, column]
    kinds = grid.kinds[codes]
    is_tenor = kinds == TENOR
    has_stem = is_tenor.copy()
    has_stem[is_tenor] = grid.stems[codes[is_tenor]] != ""
    is_plain = (kinds == NUMBER) | (is_tenor & ~has_stem)
    rows = np.flatnonzero(max([is_plain, has_stem, kinds == DATE], key=np.count_nonzero))
    # A year or a number may stand above the header, as a title.
    while len(rows) > 2 and (kinds[rows[0] : rows[1]] == TEXT).any() and not _has_numbers(grid, rows[0], column):
        rows = rows[1:]
    return rows


def _has_numbers(grid: Grid, row: int, column: int) -> bool:
    kinds = np.delete(grid.kinds_at(row, slice(None)), column)
    return bool(((kinds == NUMBER) | (kinds == ERROR)).any())


def _header(grid: Grid, first_row: int, column: int) -> str:
    """Return the text over a column. One that names maturities goes before a nearer one, such as a parameter's."""
    texts = []
    for row in range(first_row - 1, max(first_row - 13, -1), -1):
        if grid.kinds_at(row, column) == TEXT:
            text = grid.text(row, column)
            is_a_title = (grid.kinds_at(row, slice(None)) != EMPTY).sum() == 1 and len(text.split()) > 2
            if not is_a_title:
                texts.append(text)
    return next(filter(names_maturities, texts), texts[0] if texts else "")


def _evidence(grid: Grid, rows: Ints, column: int, header: str, is_first: bool) -> Evidence | None:
    kinds = grid.kinds_at(rows, column)
    values = grid.values_at(rows, column)
    if (kinds == TENOR).mean() > 0.5:
        return Evidence.WORDS
    if kinds[0] == DATE or are_calendar_years(values) or are_counts_of_days(values):
        days = np.ptp(values) * (365 if are_calendar_years(values) else 1)
        # Dates close together are those of a history of rates.
        return Evidence.DATES if days > 360 and days / len(np.unique(values)) > 25 else None
    if names_ages(header) or (names_a_counter(header) and not grid.is_turned):
        return Evidence.PLACE if is_first and not names_ages(header) else None
    # A row with a date in it is one of rates.
    if grid.is_turned and (grid.kinds_at(slice(rows[-1]), column) == DATE).any() and not _is_long_run(values):
        return None
    if names_maturities(header) and values.min() >= 0 and (not grid.is_turned or _is_in_order(values)):
        return Evidence.WORDS
    # So is a row under headers, or under other numbers.
    has_headers = grid.is_turned and column > 0 and (grid.kinds_at(rows, column - 1) == TEXT).all()
    if (has_headers or (grid.is_turned and not is_first)) and not _is_long_run(values):
        return None
    has_numbers_after = (grid.kinds_at(rows[:50], slice(column + 1, None)) == NUMBER).any()
    if not has_numbers_after:
        return Evidence.SHAPE if _is_long_run(values) and not grid.is_turned else None
    if _are_round(values).mean() > 0.8 and _is_in_order(values) and (is_first or values.max() >= 10):
        return Evidence.SHAPE
    return Evidence.PLACE if is_first and not grid.is_turned else None


def are_calendar_years(values: Floats) -> bool:
    return bool(((values >= 1950) & (values <= 2250) & (values % 1 == 0)).all())


def are_counts_of_days(values: Floats) -> bool:
    """Return whether numbers are dates as a spreadsheet counts them."""
    return bool(((values > 30_000) & (values < 110_000)).all())


def _is_long_run(values: Floats) -> bool:
    """Return whether numbers rise from a year or less to ten or more in round steps, as no rates do."""
    return bool(len(values) > 3 and 0 <= values[0] <= 1 <= values[-1] / 10 and _are_round(values).all())


def _are_round(values: Floats) -> Bools:
    """Return which numbers are whole months, in years."""
    months = 12 * values
    return (np.abs(months - months.round()) < 0.05) & ((values == 0) | (values > 0.08))


def _is_in_order(values: Floats) -> bool:
    """Return whether the distinct values first appear in rising or falling order, but for a few."""
    _, first_places = np.unique(values, return_index=True)
    steps = np.diff(first_places)
    return len(steps) > 0 and max((steps > 0).mean(), (steps < 0).mean()) > 0.7
