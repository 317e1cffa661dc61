"""Reading the cells that a user has marked.

Each value takes its labels from the nearest marks: a column of labels beside it, a row of labels above it, or one cell.
What is not marked, such as titles, headers and the headings between blocks of rows, is heard as in any other table.
"""

from dataclasses import replace
from pathlib import PurePosixPath
from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Ints
from mortality_core._util.errors import DataError
from mortality_core.data.readers import headers
from mortality_core.data.readers.answers import CELLS, DIMENSIONS, SEX_COLUMNS, Mark
from mortality_core.data.readers.columns import Layout
from mortality_core.data.readers.context import headings_of
from mortality_core.data.readers.headers import Head
from mortality_core.data.readers.labels import Period, parse_age, parse_period
from mortality_core.data.readers.numbers import NUMBER
from mortality_core.data.readers.sheet import Labels, Sheet, column_number
from mortality_core.data.readers.tables import Table, find_tables

_AXES = ("year", "age", "duration")


class Area(NamedTuple):
    mark: Mark
    rows: range
    columns: range

    @property
    def role(self) -> str:
        return self.mark.role.removeprefix("birth-")


def area_of(mark: Mark, sheet: Sheet) -> Area:
    """Cut to the sheet's size."""
    found = CELLS.fullmatch(mark.cells)
    assert found
    height, width = sheet.cells.shape
    top, left = int(found[2]) - 1, column_number(found[1])
    is_one_cell = ":" not in mark.cells
    bottom = top if is_one_cell else int(found[4]) - 1 if found[4] else max(height - 1, top)
    right = left if is_one_cell else column_number(found[3]) if found[3] else max(width - 1, left)
    return Area(
        mark,
        range(min(top, bottom), min(max(top, bottom) + 1, height)),
        range(min(left, right), min(max(left, right) + 1, width)),
    )


def marks_by_sheet(marks: tuple[Mark, ...], sheets: list[Sheet]) -> dict[Sheet, list[Mark]]:
    """A recipe serves the next file too, so the name of a lone file or a lone sheet need not match."""
    found: dict[Sheet, list[Mark]] = {}
    files = {sheet.file for sheet in sheets}
    for mark in marks:
        own = [s for s in sheets if mark.file in (None, s.file, PurePosixPath(s.file).name) or len(files) == 1]
        takes_any = mark.sheet is None or len(own) == len({s.file for s in own})
        named = [s for s in own if s.name == mark.sheet or (takes_any and not s.hidden)]
        named = named[mark.part - 1 : mark.part] if mark.part else named
        if not named:
            place = " in ".join(f"'{name}'" for name in (mark.sheet, mark.file) if name)
            raise DataError(f"The recipe marks cells of {place}, which is not among these files and sheets.")
        for sheet in named:
            found.setdefault(sheet, []).append(mark)
    return found


def layouts_of(sheet: Sheet, marks: list[Mark], notes: list[str]) -> list[Layout]:
    """Blocks of values with the same labels down the side are one table."""
    areas = [area for mark in marks if (area := area_of(mark, sheet)).rows and area.columns]
    blocks = [area for area in areas if area.mark.role not in DIMENSIONS and len(_with_numbers(sheet, [area]))]
    labels = [area for area in areas if area.mark.role in DIMENSIONS]
    groups: dict[tuple[range, tuple[Area, ...]], list[Area]] = {}
    for block in blocks:
        groups.setdefault((block.rows, _beside(block, labels)), []).append(block)
    found, layouts = find_tables(sheet), []
    for (_, beside), own in groups.items():
        above = {block: _above(block, labels, blocks, {area.role for area in beside}) for block in own}
        marked = [*beside, *(area for areas in above.values() for area in areas)]
        if not any(area.role == "age" for area in marked):
            raise DataError(f"{sheet.place}: no ages are marked beside or above the values in {own[0].mark.cells}.")
        table = _table(sheet, own, marked, found)
        layout = Layout(table, _down(table, beside, {area.role for area in marked}), [], table.captions)
        heads = [head for block in own for head in _heads(layout, block, above[block])]
        sexes = headers.sexes_in([head.words for head in heads])
        layout.heads = [replace(head, sex=head.sex or sex) for head, sex in zip(heads, sexes, strict=True)]
        if years := [area for area in marked if area.role == "year"]:
            layout.by_birth = years[0].mark.role == "birth-year"
        layouts.append(layout)
    _note_what_runs_on(sheet, blocks, found, notes)
    return layouts


def _overlap(one: range, other: range) -> bool:
    return one.start < other.stop and other.start < one.stop


def _with_numbers(sheet: Sheet, blocks: list[Area]) -> Ints:
    rows, columns = blocks[0].rows, [column for block in blocks for column in block.columns]
    return np.flatnonzero((sheet.kinds[rows.start : rows.stop, columns] >= NUMBER).any(1)) + rows.start


def _note_what_runs_on(sheet: Sheet, blocks: list[Area], found: list[Table], notes: list[str]) -> None:
    """Next year's file is longer or wider than the one that the recipe was made on."""
    is_marked = np.zeros(sheet.cells.shape, dtype=bool)
    for block in blocks:
        is_marked[block.rows.start : block.rows.stop, block.columns.start : block.columns.stop] = True
    is_left = (sheet.kinds >= NUMBER) & ~is_marked
    for block in blocks:
        rows, columns = block.rows, block.columns
        goes_down = any(rows.stop in t.rows for t in found) and is_left[rows.stop, columns].all()
        if goes_down or (len(columns) > 2 and is_left[rows.start : rows.stop, columns.stop : columns.stop + 1].any()):
            notes.append(
                f"{sheet.place}: the numbers go on beyond the marked cells {block.mark.cells}, and are not read."
            )


def _beside(block: Area, labels: list[Area]) -> tuple[Area, ...]:
    """For each role the nearest column, on the left if there is one; but all the names of that table."""
    found = [a for a in labels if _overlap(a.rows, block.rows) and not _overlap(a.columns, block.columns)]
    found.sort(key=lambda a: (a.columns.start > block.columns.start, abs(a.columns.start - block.columns.start)))
    nearest = {area.role: area for area in reversed(found)}
    ages = [area for area in found if area.role == "age"]

    def owner(area: Area) -> Area | None:
        return min(ages, key=lambda age: abs(age.columns.start - area.columns.start), default=None)

    names = [area for area in found if area.role == "population" and owner(area) is nearest.get("age")]
    return tuple(sorted({*nearest.values(), *names}, key=lambda area: (area.columns.start, area.role)))


def _above(block: Area, labels: list[Area], blocks: list[Area], taken: set[str]) -> list[Area]:
    """For each role the nearest row over these columns, or else the nearest lone cell before them."""
    found = [a for a in labels if a.rows.stop <= block.rows.start and a.role not in taken - {"population"}]
    over = [a for a in found if _overlap(a.columns, block.columns)]
    lone = [a for a in found if len(a.rows) == len(a.columns) == 1 and a.columns.start < block.columns.start]
    earlier = [b.rows.stop for b in blocks if b.rows.stop <= block.rows.start and _overlap(b.columns, block.columns)]
    ranked = sorted(lone, key=lambda a: (a.rows.start, a.columns.start)) + sorted(over, key=lambda a: a.rows.start)
    # Names can stand on several rows. Those of the block above serve only a block that has none.
    names = {a.rows.start: a for a in ranked if a.role == "population" and a.rows.start >= max(earlier, default=0)}
    nearest = {area.role: area for area in ranked if not (names and area.role == "population")}
    return sorted([*nearest.values(), *names.values()], key=lambda area: area.rows.start)


def _table(sheet: Sheet, blocks: list[Area], marked: list[Area], found: list[Table]) -> Table:
    """The marked rows, with the header and the titles of the table that they lie in."""
    rows, columns = _with_numbers(sheet, blocks), blocks[0].columns
    near = [table for table in found if columns.start in table.columns]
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
    found = [(area.role, _column(table, area, column)) for area in beside for column in area.columns]
    for texts in headings_of(table, dict(found).get("age")):
        said = [text for text in texts.values if text]
        role = "sex" if set(said) <= set(SEX_COLUMNS) else "year" if all(map(parse_period, said)) else "population"
        if len(said) > 1 and role not in marked:
            found.append((role, texts))
    down = dict(reversed(found))
    if names := [texts for role, texts in found if role == "population"]:
        down["population"] = Labels.joined(names)
    return down


def _column(table: Table, area: Area, column: int) -> Labels:
    texts = table.sheet.texts(np.arange(area.rows.start, area.rows.stop), column)
    is_marked = (table.rows >= area.rows.start) & (table.rows < area.rows.stop)
    within = np.where(is_marked, table.rows - area.rows.start, 0)
    # Merged cells: the label stands only in the first row of its block.
    if texts.take(within).where(bool).mean() < 0.6:
        texts = texts.filled()
    codes, used = np.unique(np.where(is_marked, texts.codes[within], len(texts.values)), return_inverse=True)[::-1]
    return Labels(codes, [[*texts.values, ""][code] for code in used]).merged()


def _heads(layout: Layout, block: Area, above: list[Area]) -> list[Head]:
    table, mark, columns = layout.table, block.mark, block.columns
    rows: dict[int, tuple[list[str], str | None]] = {}
    stub = {n for n, column in enumerate(table.columns) if column < columns.start and table.share(column, NUMBER) < 0.5}
    has_years = bool("year" in layout.down or mark.year or any(area.role == "year" for area in above))
    for row, level in zip(table.header_rows, headers.spread(table.header, stub | {0}), strict=True):
        texts = [level[column - table.columns.start] if column in table.columns else "" for column in columns]
        is_years = not has_years and headers.axis_of(texts, has_ages=True, has_years=False) == "year"
        rows[row], has_years = (texts, "year" if is_years else None), has_years or is_years
    for area in above:
        for row in area.rows:
            marked = Labels.of(table.sheet.row(row, area.columns)).filled()
            cells = dict(zip(area.columns, (marked.values[code] for code in marked.codes), strict=True))
            texts = [cells.get(column, marked.values[0] if len(cells) == 1 else "") for column in columns]
            # Two marks on one row are two levels.
            is_free = row not in rows or row in table.header_rows and not rows[row][1]
            rows[row if is_free else -len(rows) - 1] = texts, area.role if area.role in _AXES else None
    levels, axes = [rows[row][0] for row in sorted(rows)], [rows[row][1] for row in sorted(rows)]
    heads = headers.heads_of(levels, axes, dict(enumerate(columns)))
    if not heads:
        cells_above = " and ".join(area.mark.cells for area in above)
        raise DataError(f"{table.sheet.place}: {cells_above} cannot be read as the years or ages of {mark.cells}.")
    measure = None if mark.role == "value" and "measure" in layout.down else mark.role
    period = Period(mark.year) if mark.year else None
    return [
        replace(
            head, measure=measure, sex=mark.sex, period=period or head.period, per=mark.per, population=mark.population
        )
        for head in heads
    ]
