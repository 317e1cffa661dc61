"""Marks, moved onto a sheet that is longer, wider or lower down than the one that they were made on."""

import numpy as np

from mortality_core._util.arrays import Bools, Ints
from mortality_core._util.errors import DataError, listing
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.data.names import plain
from mortality_core.data.readers.cells import vocabulary
from mortality_core.data.readers.cells.numbers import NUMBER, glance
from mortality_core.data.readers.cells.sheet import Sheet, address, column_letters
from mortality_core.data.readers.layout.tables import Table, find_tables
from mortality_core.data.readers.recipes import outlines
from mortality_core.data.readers.recipes.marked_cells import Area, area_of
from mortality_core.data.readers.recipes.marks import Mark, Outline
from mortality_core.data.readers.recipes.outlines import DATA, NEW, Run

RECIPE_MISFIT = FindingKind(
    "recipe-misfit",
    Severity.NOTE,
    "Reading",
    "A file has sheets, rows, columns or headers that the file of its recipe had not, or lacks some that it had.",
)
_MARK_AGAIN = "Check the reading, or mark the cells again."


def row_runs_under(areas: list[Area], sheet: Sheet, tables: list[Table]) -> list[Run]:
    """Return a sheet's runs of rows, as its marked columns of ages and years show them."""
    down = [area for area in areas if area.role in ("age", "year") and len(area.columns) == 1 < len(area.rows)]
    return outlines.row_runs(sheet, tables, {area.columns.start: area.role for area in down})


def moved(marks: list[Mark], old: Outline, sheet: Sheet, tables: list[Table], notes: list[str]) -> list[Mark]:
    """Return the marks of the sheet that had this outline, as they fall on this one. Note what does not match."""
    old_rows, old_columns = outlines.runs_in(old.rows), outlines.runs_in(old.columns)
    shape = (old_rows[-1].stop if old_rows else 0, old_columns[-1].stop if old_columns else 0)
    areas = [area_of(mark, shape) for mark in marks]

    column_runs = outlines.column_runs(sheet, tables)
    columns = outlines.counterparts(old_columns, column_runs, are_rows=False)
    _add_further_series(columns, areas, sheet, tables)
    sideways = [area._replace(columns=span) for area in areas for span in _spans(columns, area.columns)]
    row_runs = row_runs_under(sideways, sheet, tables)
    rows = outlines.counterparts(old_rows, row_runs, are_rows=True)
    is_data = _kinds(row_runs) == DATA

    placed = [_placed(area, rows, columns, is_data) for area in areas]
    faults = _what_is_new(sheet, rows, columns, is_data)
    lost = [area.mark.cells for area, new in zip(areas, placed, strict=True) if not new]
    if lost:
        faults.append(f"it lacks what was marked in {listing(lost)}")
    reworded = _reworded(areas, old_columns, column_runs, columns)
    if reworded:
        faults.append(f"the header differs over column {listing(reworded)}")
    if faults:
        misfit = f"{sheet.place} is not quite like the file of its recipe: {'; '.join(faults)}. {_MARK_AGAIN}"
        notes.append(RECIPE_MISFIT.found(misfit))
    return [mark for new in placed for mark in new]


def _kinds(runs: list[Run]) -> np.ndarray:
    """Return the kind of each row or column."""
    return np.repeat(np.array([run.kind for run in runs], dtype=object), [run.stop - run.start for run in runs])


def _spans(counterparts: Ints, old: range, is_data: Bools | None = None) -> list[range]:
    """Return the stretches of rows or columns that stand for these old ones. New lines of text do not part rows."""
    inside = (counterparts >= old.start) & (counterparts < old.stop)
    parts = ~inside if is_data is None else ~inside & (is_data | (counterparts != NEW))
    positions = np.flatnonzero(inside)
    stretches = np.split(positions, np.flatnonzero(np.diff(np.cumsum(parts)[positions])) + 1)
    return [range(int(stretch[0]), int(stretch[-1]) + 1) for stretch in stretches if len(stretch)]


def _placed(area: Area, rows: Ints, columns: Ints, is_data: Bools) -> list[Mark]:
    """Return the marks that cover the counterparts of an area's cells."""
    downs, acrosses = _spans(rows, area.rows, is_data), _spans(columns, area.columns)
    if area.mark.year:
        # Further blocks and further columns are of other years than the one that was typed.
        downs, acrosses = downs[:1], [across[: len(area.columns)] for across in acrosses[:1]]
    ranges = [f"{address(down[0], across[0])}:{address(down[-1], across[-1])}" for down in downs for across in acrosses]
    return [area.mark.but(cells=cells) for cells in ranges]


def _add_further_series(columns: Ints, areas: list[Area], sheet: Sheet, tables: list[Table]) -> None:
    """Let a block of several columns, such as regions, take in a new neighbour that has like values and is no total."""
    blocks = [area.columns for area in areas if area.holds_values and len(area.columns) > 1]
    for column in (np.flatnonzero(columns[1:] == NEW) + 1).tolist():
        beside = [table for table in tables if column - 1 in table.columns and column in table.columns]
        if beside and any(int(columns[column - 1]) in block for block in blocks):
            table = max(beside, key=lambda table: len(table.rows))
            if _is_like_its_neighbour(table, column):
                columns[column] = columns[column - 1]


def _is_like_its_neighbour(table: Table, column: int) -> bool:
    before, header = ([level[at - table.columns.start] for level in table.header] for at in (column - 1, column))
    is_total = any(vocabulary.TOTAL.match(plain(text)) for text in header)
    # After years or ages, a column with other words is a mean or a change.
    ends_an_axis = any(map(outlines.is_year_or_age, before))
    if is_total or ends_an_axis:
        return False
    cells = table.sheet.cells[table.rows[:200], column - 1 : column + 1]
    values = glance(cells.ravel(), None).reshape(-1, 2)
    values = values[(values > 0).all(1)]
    return len(values) > len(cells) / 2 and np.median(np.abs(np.log(values[:, 1] / values[:, 0]))) < np.log(3)


def _what_is_new(sheet: Sheet, rows: Ints, columns: Ints, is_data: Bools) -> list[str]:
    """Return phrases on the numbers that have no counterpart, and so are not read."""
    faults = []
    new_rows = np.flatnonzero(is_data & (rows == NEW))
    if len(new_rows):
        faults.append(f"{len(new_rows):,} new rows of numbers, from row {new_rows[0] + 1} on, are not read")
    has_numbers = (sheet.kinds[is_data] >= NUMBER).any(0)
    new_columns = [column_letters(column) for column in np.flatnonzero(has_numbers & (columns == NEW)).tolist()]
    if new_columns:
        faults.append(f"the new numbers in column {listing(new_columns)} are not read")
    return faults


def _reworded(areas: list[Area], old: list[Run], new: list[Run], columns: Ints) -> list[str]:
    """Return the letters of the marked columns of values that stand where one with another header stood."""
    old_kinds, new_kinds = {run.kind for run in old}, {run.kind for run in new}
    gone = [run.start for run in old if run.kind not in new_kinds]
    marked = [start for start in gone if any(area.holds_values and start in area.columns for area in areas)]
    return [column_letters(run.start) for run in new if run.kind not in old_kinds and columns[run.start] in marked]


def to_the_end(marks: list[Mark], sheet: Sheet) -> list[Mark] | None:
    """Return marks of an unknown file that go on to their table's end, or None if they need not.

    Values that end before their own marked labels do were stopped on purpose.
    """
    areas = [area for area in (area_of(mark, sheet.cells.shape) for mark in marks) if area.rows and area.columns]
    blocks = [area for area in areas if area.holds_values]
    if not _may_go_on(blocks, sheet):
        return None
    tables = find_tables(sheet)
    row_runs, column_runs = row_runs_under(areas, sheet, tables), outlines.column_runs(sheet, tables)
    if _straddle([block.rows for block in blocks], row_runs) or _straddle([b.columns for b in blocks], column_runs):
        raise DataError(
            f"{sheet.place}: the recipe does not fit, since one of its blocks of values would run from one table into "
            "the next. Mark the cells again."
        )
    rows, columns = _rows_on(areas, row_runs), _columns_on(areas, column_runs)
    if (rows == np.arange(len(rows))).all() and (columns == np.arange(len(columns))).all():
        return None
    is_data = _kinds(row_runs) == DATA
    return [mark for area in areas for mark in _placed(area, rows, columns, is_data)]


def _may_go_on(blocks: list[Area], sheet: Sheet) -> bool:
    """Tell quickly whether the sheet has rows under a block, or columns beside a wide one or beside them all."""
    height, width = sheet.cells.shape
    right_edges = [block.columns.stop for block in blocks if len(block.columns) > 1]
    if len(blocks) > 1:
        right_edges.append(max(block.columns.stop for block in blocks))
    return any(block.rows.stop < height for block in blocks) or any(edge < width for edge in right_edges)


def _straddle(spans: list[range], runs: list[Run]) -> bool:
    """Tell whether a span starts inside the run in which another ends, and goes on into a later run of that kind."""
    for run in runs:
        ends = [span.stop for span in spans if run.grows and run.start < span.stop < run.stop]
        for span in spans if ends else ():
            goes_on = any(other.grows and run.stop <= other.start < span.stop for other in runs)
            if min(ends) <= span.start < run.stop and goes_on:
                return True
    return False


def _rows_on(areas: list[Area], runs: list[Run]) -> Ints:
    """Return each row's counterpart: itself, or the last marked row of a block that the numbers go on from."""
    rows = np.arange(runs[-1].stop)
    for block in areas:
        stop = block.rows.stop
        covered = [run for run in runs if run.start < stop and run.stop > block.rows.start]
        with_data = [run for run in covered if run.kind == DATA]
        if not (block.holds_values and len(block.rows) > 1 and with_data):
            continue
        end = with_data[-1].stop
        # A block within one run, such as the men's rows above the women's, does not go on into the next. One of
        # several, such as a run for each year, goes on through those that are headed like its own.
        own_kinds = {run.kind for run in covered if run.start >= with_data[0].start}
        for run in runs[runs.index(with_data[-1]) :] if len(with_data) > 1 else ():
            if run.kind not in own_kinds:
                break
            if run.kind == DATA:
                end = run.stop
        if end > stop and not any(area.rows.start < end and area.rows.stop > stop for area in areas):
            rows[stop:end] = stop - 1
    return rows


def _columns_on(areas: list[Area], runs: list[Run]) -> Ints:
    """Return each column's counterpart: itself, or for a further year or age the last marked column like it."""
    columns = np.arange(runs[-1].stop)
    kinds = _kinds(runs)
    marked = sorted({column for area in areas if area.holds_values and not area.mark.year for column in area.columns})
    if len(marked) < 2 or not any(run.grows and run.kind in kinds[marked] for run in runs):
        return columns
    edge = marked[-1] + 1
    if any(area.columns.stop > edge and not area.is_open_to_the_right for area in areas):
        return columns
    last_of_kind = {kinds[column]: column for column in marked}
    restarts = {run.start for run in runs if run.start and kinds[run.start - 1] == run.kind}
    for column in range(edge, len(columns)):
        if kinds[column] not in last_of_kind or column in restarts:
            break
        columns[column] = last_of_kind[kinds[column]]
    return columns
