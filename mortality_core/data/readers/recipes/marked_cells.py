"""The reading of the cells that a user has marked.

Each value takes its labels from the nearest marks: a column of labels beside it, a row of labels above it, or one cell.
What is not marked, such as titles, headers and the headings between blocks of rows, is heard as in any other table.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath
from typing import NamedTuple, TypeVar

import numpy as np

from mortality_core._util.arrays import Ints
from mortality_core._util.errors import DataError
from mortality_core.data.readers.cells.labels import Period, parse_age, parse_period
from mortality_core.data.readers.cells.numbers import NUMBER
from mortality_core.data.readers.cells.sheet import Labels, Sheet, column_number
from mortality_core.data.readers.layout import headers
from mortality_core.data.readers.layout.columns import Layout
from mortality_core.data.readers.layout.context import headings_of
from mortality_core.data.readers.layout.headers import Head
from mortality_core.data.readers.layout.nested_labels import outline_of
from mortality_core.data.readers.layout.roles import SEX_COLUMNS
from mortality_core.data.readers.layout.tables import Table, find_tables
from mortality_core.data.readers.recipes.marks import CELLS, Mark, Outline

_AXES = ("year", "age", "duration")
Markable = TypeVar("Markable", Sheet, Outline)


class Area(NamedTuple):
    """The rows and columns that a mark covers in one sheet."""

    mark: Mark
    rows: range
    columns: range

    @property
    def role(self) -> str:
        return self.mark.role.removeprefix("birth-")

    @property
    def holds_values(self) -> bool:
        return self.mark.holds_values

    @property
    def is_open_to_the_right(self) -> bool:
        return self.mark.cells.partition(":")[2].isdigit()


def area_of(mark: Mark, shape: tuple[int, ...]) -> Area:
    """Return the cells that a mark covers in a sheet of this height and width."""
    match = CELLS.fullmatch(mark.cells)
    assert match
    first_letters, first_row, last_letters, last_row = match.groups()
    height, width = shape
    top = bottom = int(first_row) - 1
    left = right = column_number(first_letters)
    if ":" in mark.cells:
        bottom = int(last_row) - 1 if last_row else max(height - 1, top)
        right = column_number(last_letters) if last_letters else max(width - 1, left)
    return Area(
        mark,
        range(min(top, bottom), min(max(top, bottom) + 1, height)),
        range(min(left, right), min(max(left, right) + 1, width)),
    )


def marks_by_sheet(marks: tuple[Mark, ...], sheets: Sequence[Markable]) -> dict[Markable, list[Mark]]:
    """Return the marks that fall on each sheet.

    A recipe serves the next file too, so the name of a lone file or a lone sheet need not match.
    """
    by_sheet: dict[Markable, list[Mark]] = {}
    is_lone_file = len({sheet.file for sheet in sheets}) == 1
    for mark in marks:
        in_file = [
            sheet for sheet in sheets if is_lone_file or mark.file in (None, sheet.file, PurePosixPath(sheet.file).name)
        ]
        are_lone_sheets = len(in_file) == len({sheet.file for sheet in in_file})
        takes_any = mark.sheet is None or are_lone_sheets
        named = [sheet for sheet in in_file if sheet.name == mark.sheet or (takes_any and not sheet.hidden)]
        if mark.part:
            named = named[mark.part - 1 : mark.part]
        if not named:
            place = " in ".join(f"'{name}'" for name in (mark.sheet, mark.file) if name)
            raise DataError(f"The recipe marks cells of {place}, which is not among these files and sheets.")
        for sheet in named:
            by_sheet.setdefault(sheet, []).append(mark)
    return by_sheet


def layouts_of(sheet: Sheet, marks: list[Mark], notes: list[str]) -> list[Layout]:
    """Return the tables that the marks make in a sheet. Blocks of values with the same labels beside them are one."""
    areas = [area_of(mark, sheet.cells.shape) for mark in marks]
    areas = [area for area in areas if area.rows and area.columns]
    blocks = [area for area in areas if area.holds_values and len(_with_numbers(sheet, [area]))]
    labels = [area for area in areas if not area.holds_values]
    groups: dict[tuple[range, tuple[Area, ...]], list[Area]] = {}
    for block in blocks:
        groups.setdefault((block.rows, _beside(block, labels)), []).append(block)
    tables = find_tables(sheet)
    layouts = []
    for (_, beside), group in groups.items():
        above = {block: _above(block, labels, blocks, {area.role for area in beside}) for block in group}
        marked = [*beside, *(area for areas in above.values() for area in areas)]
        if not any(area.role == "age" for area in marked):
            cells = group[0].mark.cells
            raise DataError(f"{sheet.place}: no ages are marked beside or above the values in {cells}.")
        table = _table(sheet, group, marked, tables)
        layout = Layout(table, _down(table, beside, {area.role for area in marked}), [], table.captions)
        heads = [head for block in group for head in _heads(layout, block, above[block])]
        sexes = headers.sexes_in([head.words for head in heads])
        layout.heads = [replace(head, sex=head.sex or sex) for head, sex in zip(heads, sexes, strict=True)]
        years = [area for area in marked if area.role == "year"]
        if years:
            layout.by_birth = years[0].mark.role == "birth-year"
        layouts.append(layout)
    _note_what_runs_on(sheet, blocks, tables, notes)
    return layouts


def _overlap(one: range, other: range) -> bool:
    return one.start < other.stop and other.start < one.stop


def _with_numbers(sheet: Sheet, blocks: list[Area]) -> Ints:
    """Return the rows in which blocks that stand side by side hold a number."""
    rows = blocks[0].rows
    columns = [column for block in blocks for column in block.columns]
    return np.flatnonzero((sheet.kinds[rows.start : rows.stop, columns] >= NUMBER).any(1)) + rows.start


def _note_what_runs_on(sheet: Sheet, blocks: list[Area], tables: list[Table], notes: list[str]) -> None:
    """Note the numbers that go on past a marked block."""
    is_marked = np.zeros(sheet.cells.shape, dtype=bool)
    for block in blocks:
        is_marked[block.rows.start : block.rows.stop, block.columns.start : block.columns.stop] = True
    is_unmarked = (sheet.kinds >= NUMBER) & ~is_marked
    for block in blocks:
        rows, columns = block.rows, block.columns
        around = [table.rows for table in tables if rows.start <= table.rows[-1] and table.rows[0] < rows.stop]
        outside = [row for own in around for row in (*own[own < rows.start][-1:], *own[own >= rows.stop][:1])]
        goes_up_or_down = any(is_unmarked[row, columns].all() for row in outside)
        goes_right = len(columns) > 1 and is_unmarked[rows.start : rows.stop, columns.stop : columns.stop + 1].any()
        if goes_up_or_down or goes_right:
            notes.append(
                f"{sheet.place}: the numbers go on beyond the marked cells {block.mark.cells}, and are not read."
            )


def _beside(block: Area, labels: list[Area]) -> tuple[Area, ...]:
    """Return the marks that label a block's rows.

    Each role takes the nearest column, on the left if there is one. But all the names of the block's table count.
    """
    beside = [area for area in labels if _overlap(area.rows, block.rows) and not _overlap(area.columns, block.columns)]
    left_edge = block.columns.start
    beside.sort(key=lambda area: (area.columns.start > left_edge, abs(area.columns.start - left_edge)))
    nearest = {area.role: area for area in reversed(beside)}
    ages = [area for area in beside if area.role == "age"]

    def ages_nearest_to(area: Area) -> Area | None:
        return min(ages, key=lambda age: abs(age.columns.start - area.columns.start), default=None)

    names = [area for area in beside if area.role == "population" and ages_nearest_to(area) is nearest.get("age")]
    return tuple(sorted({*nearest.values(), *names}, key=lambda area: (area.columns.start, area.role)))


def _above(block: Area, labels: list[Area], blocks: list[Area], taken: set[str]) -> list[Area]:
    """Return the marks that label a block's columns, for the roles that are not `taken` by labels beside it.

    Each role takes the nearest row over these columns, or else the nearest lone cell before them.
    """
    higher = [area for area in labels if area.rows.stop <= block.rows.start and area.role not in taken - {"population"}]
    over = [area for area in higher if _overlap(area.columns, block.columns)]
    lone = [
        area for area in higher if len(area.rows) == len(area.columns) == 1 and area.columns.start < block.columns.start
    ]
    earlier_ends = [
        other.rows.stop
        for other in blocks
        if other.rows.stop <= block.rows.start and _overlap(other.columns, block.columns)
    ]
    ranked = sorted(lone, key=lambda area: (area.rows.start, area.columns.start))
    ranked += sorted(over, key=lambda area: area.rows.start)
    # Names can stand on several rows. Those of the block above serve only a block that has none.
    names = {
        area.rows.start: area
        for area in ranked
        if area.role == "population" and area.rows.start >= max(earlier_ends, default=0)
    }
    nearest = {area.role: area for area in ranked if not (names and area.role == "population")}
    return sorted([*nearest.values(), *names.values()], key=lambda area: area.rows.start)


def _table(sheet: Sheet, blocks: list[Area], marked: list[Area], tables: list[Table]) -> Table:
    """Return the marked rows as a table, with the header and the titles of the one that they lie in."""
    rows = _with_numbers(sheet, blocks)
    columns = blocks[0].columns
    near = [table for table in tables if columns.start in table.columns]
    around = max(near, key=lambda table: np.isin(rows, table.rows).sum(), default=None)
    if around is None or not np.isin(rows, around.rows).any():
        return Table(sheet, range(sheet.cells.shape[1]), rows)
    ages = next(area for area in marked if area.role == "age")

    def is_repeated_header(row: int) -> bool:
        if ages.rows.stop <= blocks[0].rows.start:
            return sheet.row(row, columns) == sheet.row(ages.rows.start, columns)
        return not any(map(parse_age, sheet.row(row, ages.columns)))

    rows = np.setdiff1d(rows, [row for row in np.setdiff1d(rows, around.rows)[:5000] if is_repeated_header(row)])
    first = max(np.searchsorted([start for start, _ in around.sections], rows[0], "right") - 1, 0)
    sections = [section for section in around.sections[first:] if section[0] <= rows[-1]]
    header = [row for row in around.header_rows if row < rows[0]]
    return replace(around, rows=rows.astype(np.int64), sections=sections, header_rows=header)


def _down(table: Table, beside: tuple[Area, ...], marked: set[str]) -> dict[str, Labels]:
    """Return the rows' labels by role: those that are marked, and the headings for the roles that are not."""
    columns = [(area, column) for area in beside for column in area.columns]
    nested = outline_of(table)
    if nested and any(area.role == "age" and column == nested.column for area, column in columns):
        # The column of ages also holds other labels, as its levels.
        others = [(area.role, _column(table, area, column)) for area, column in columns if column != nested.column]
        return _by_role([*others, *nested.levels])
    labels = [(area.role, _column(table, area, column)) for area, column in columns]
    for texts in headings_of(table, dict(labels).get("age")):
        headings = [text for text in texts.values if text]
        role = _role_of(headings)
        if len(headings) > 1 and role not in marked:
            labels.append((role, texts))
    return _by_role(labels)


def _by_role(labels: list[tuple[str, Labels]]) -> dict[str, Labels]:
    """Return the first labels of each role, and all the names joined."""
    down = dict(reversed(labels))
    names = [texts for role, texts in labels if role == "population"]
    if names:
        down["population"] = Labels.joined(names)
    return down


def _role_of(headings: list[str]) -> str:
    if set(headings) <= set(SEX_COLUMNS) or {"male", "female"} <= set(headings):
        return "sex"
    return "year" if all(map(parse_period, headings)) else "population"


def _column(table: Table, area: Area, column: int) -> Labels:
    """Return a marked column's label for each of the table's rows, or '' for a row outside the mark."""
    texts = table.sheet.texts(np.arange(area.rows.start, area.rows.stop), column)
    is_marked = (table.rows >= area.rows.start) & (table.rows < area.rows.stop)
    within = np.where(is_marked, table.rows - area.rows.start, 0)
    # Merged cells: the label stands only in the first row of its block.
    if texts.take(within).where(bool).mean() < 0.6:
        texts = texts.filled()
    values = [*texts.values, ""]
    used, codes = np.unique(np.where(is_marked, texts.codes[within], len(values) - 1), return_inverse=True)
    return Labels(codes, [values[code] for code in used]).merged()


def _heads(layout: Layout, block: Area, above: list[Area]) -> list[Head]:
    """Return the heads of a block's columns, with what its mark says of them."""
    mark = block.mark
    levels, axes = _levels_over(layout, block, above)
    heads = headers.heads_of(levels, axes, dict(enumerate(block.columns)))
    if not heads:
        cells_above = " and ".join(area.mark.cells for area in above)
        place = layout.table.sheet.place
        raise DataError(
            f"{place}: {cells_above} cannot be read as the years or ages of {mark.cells}. "
            "If the table has moved, mark its cells again."
        )
    measure = None if mark.role == "value" and "measure" in layout.down else mark.role
    period = Period(mark.year) if mark.year else None
    return [
        replace(
            head, measure=measure, sex=mark.sex, period=period or head.period, per=mark.per, population=mark.population
        )
        for head in heads
    ]


def _levels_over(layout: Layout, block: Area, above: list[Area]) -> tuple[list[list[str]], list[str | None]]:
    """Return the rows of text over a block, from its table's header and from the marks, and each one's axis."""
    table, columns = layout.table, block.columns
    start = table.columns.start
    texts: dict[int, list[str]] = {}
    axes: dict[int, str | None] = {}
    stub = {column - start for column in table.columns if column < columns.start and table.share(column, NUMBER) < 0.5}
    has_years = bool("year" in layout.down or block.mark.year or any(area.role == "year" for area in above))
    for row, level in zip(table.header_rows, headers.spread(table.header, stub | {0}), strict=True):
        texts[row] = [level[column - start] if column in table.columns else "" for column in columns]
        is_years = not has_years and headers.axis_of(texts[row], has_ages=True, has_years=False) == "year"
        axes[row] = "year" if is_years else None
        has_years = has_years or is_years
    for area in above:
        for row in area.rows:
            marked = Labels.of(table.sheet.row(row, area.columns)).filled()
            cells = dict(zip(area.columns, (marked.values[code] for code in marked.codes), strict=True))
            # A lone cell labels all the columns.
            elsewhere = marked.values[0] if len(cells) == 1 else ""
            # Two marks on one row are two levels. The second gets a negative key, which puts it on top.
            is_free = row not in texts or (row in table.header_rows and not axes[row])
            key = row if is_free else -len(texts) - 1
            texts[key] = [cells.get(column, elsewhere) for column in columns]
            axes[key] = area.role if area.role in _AXES else None
    order = sorted(texts)
    return [texts[key] for key in order], [axes[key] for key in order]
