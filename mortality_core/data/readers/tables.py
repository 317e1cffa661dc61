"""Finding the tables in a sheet by their shape.

Rows of numbers form blocks. The rows above a block are its header and its titles. Blocks under the same header are
sections of one table, and a second run of ages further right starts another table.
"""

import re
from dataclasses import dataclass, field
from pathlib import PurePosixPath

import numpy as np

from mortality_core._util.arrays import Bools, Ints
from mortality_core.data.names import plain
from mortality_core.data.readers import vocabulary
from mortality_core.data.readers.age_runs import MOST_AGE_LABELS, NAMED, age_score
from mortality_core.data.readers.answers import as_key
from mortality_core.data.readers.labels import parse_age, parse_period, read_ages
from mortality_core.data.readers.numbers import EMPTY, MISSING, NUMBER, SMALL, TEXT, YEAR
from mortality_core.data.readers.sheet import Labels, Sheet, address

_MOST_HEADER_ROWS = 8
_MOST_TITLES = 60


@dataclass
class Table:
    """`rows` hold its numbers. `sections` are the first row of each block, with the lines of text above it."""

    sheet: Sheet
    columns: range
    rows: Ints
    header_rows: list[int] = field(default_factory=list)
    sections: list[tuple[int, list[str]]] = field(default_factory=list)
    # The lines at the top of the sheet, which all its tables share.
    sheet_titles: list[str] = field(default_factory=list)

    @property
    def titles(self) -> list[str]:
        """From the top of the sheet down to the table."""
        return list(dict.fromkeys([*self.sheet_titles, *(self.sections[0][1] if self.sections else [])]))

    @property
    def captions(self) -> list[str]:
        """The titles, and the short rows of the header: 'Sex: Total' above it speaks of the whole table."""
        short = [level for level in self.header[:-1] if sum(map(bool, level)) <= 2]
        return [*(", ".join(dict.fromkeys(filter(None, level))) for level in short), *self.titles]

    @property
    def header(self) -> list[list[str]]:
        levels = [self.sheet.row(row, self.columns) for row in self.header_rows]
        if len(levels) == 1 and self._lacks_row_names(levels[0]):
            return [["", *levels[0][:-1]]]
        return levels

    def _lacks_row_names(self, names: list[str]) -> bool:
        """R writes no header cell above its row names."""
        body = [self.sheet.row(row, self.columns) for row in self.rows[:3]]
        if names[-1] or not all(names[:-1]) or not all(row[-1] for row in body):
            return False
        return (
            bool(parse_period(names[0]) or parse_age(names[0]))
            or [row[0] for row in body] == ["1", "2", "3"][: len(body)]
        )

    @property
    def keys(self) -> list[str]:
        """The names by which an answer can address it, the most exact first."""
        sheet, file = self.sheet.name, PurePosixPath(self.sheet.file).name
        within = [f"{file}!{sheet}", sheet] if sheet else [self.sheet.file]
        corner = address(self.rows[0], self.columns.start)
        return [as_key(key) for key in (f"{within[0]}!{corner}", *within, self.sheet.file, file)]

    def labels(self, column: int) -> Labels | None:
        """A column's cells as labels; None if so many differ that they are surely values."""
        codes, _ = self.sheet.coded
        if (
            len(self.rows) > 5000
            and self.share(column, NUMBER) > 0.5
            and len(np.unique(codes[self.rows[:: len(self.rows) // 5000], column])) > 2500
        ):
            return None
        texts = self.sheet.texts(self.rows, column)
        is_blank = texts.where(lambda text: not text)
        # Merged cells: the label stands only in the first row of its block.
        return texts.filled() if is_blank.mean() > 0.4 and not is_blank[0] else texts

    def share(self, column: int, least: int) -> float:
        """Of the column's cells that hold something, those of at least this kind."""
        kinds = self.sheet.kinds[self.rows[:: max(1, len(self.rows) // 20_000)], column]
        return float((kinds >= least).sum() / max((kinds > MISSING).sum(), 1))

    def is_fractional(self, column: int) -> bool:
        """Whether it mostly holds numbers that can be neither ages nor years."""
        return self.share(column, NUMBER) - self.share(column, SMALL) > 0.5

    def age_scores(self) -> dict[int, float]:
        """For the columns that may be ages."""
        header, scores = self.header, {}
        for n, column in enumerate(self.columns):
            names = [level[n] for level in header if level[n]]
            name = next((text for text in names if vocabulary.column_role(text) == "age"), names[-1] if names else "")
            codes = self.sheet.coded[0][self.rows[:: max(1, len(self.rows) // 5000)], column]
            if (
                not self.is_fractional(column)
                and len(np.unique(codes)) <= MOST_AGE_LABELS
                and (texts := self.labels(column))
            ):
                scores[column] = age_score(texts, name)
        # Of two that are much alike, the one on the left is the label.
        return {column: score - 0.002 * (column - self.columns.start) for column, score in scores.items() if score}


def find_tables(sheet: Sheet) -> list[Table]:
    """Every block of numbers, from the top left. Some may turn out to have no ages."""
    if sheet.cells.shape[1] < 2:
        return []
    tables: list[Table] = []
    top = 0
    for block in _blocks(sheet, range(len(sheet.cells)), range(sheet.cells.shape[1])):
        strips, rows = _side_by_side(block), range(top, block.rows[-1] + 1)
        tables += [part for strip in strips for part in _blocks(sheet, rows, strip)] if len(strips) > 1 else [block]
        if top == 0:
            sheet_titles = block.titles
        top = rows.stop
    for table in tables:
        if table.rows[0] > tables[0].rows[-1]:
            table.sheet_titles = sheet_titles
    return tables


def _blocks(sheet: Sheet, rows: range, columns: range) -> list[Table]:
    kinds = sheet.kinds[rows.start : rows.stop, columns.start : columns.stop]
    is_data = _data_rows(sheet, kinds, rows.start, columns)
    data = np.flatnonzero(is_data) + rows.start
    # A line that stands alone on the far left heads all the tables beside each other.
    whole = sheet.kinds[rows.start : rows.stop] != EMPTY
    is_shared = (whole.sum(1) == 1) & whole[:, :2].any(1) if columns.start else False
    others = np.flatnonzero(~is_data & ((kinds != EMPTY).any(1) | is_shared)) + rows.start
    following = np.searchsorted(data, others)
    gaps = {0: others[:0]} | dict(
        zip(np.unique(following).tolist(), np.split(others, np.flatnonzero(np.diff(following)) + 1), strict=False)
    )
    tables: list[Table] = []
    firsts: list[int] = []
    last_header: list[list[str]] = []
    for first, gap in sorted(gaps.items()):
        if first == len(data):
            break
        header_rows, lines = _header_and_lines(sheet, gap.tolist()[-_MOST_TITLES:], columns, int(data[first]))
        header = [sheet.row(row, columns) for row in header_rows]
        if not tables or (header and header != last_header[-len(header) :]):
            is_preamble = bool(tables) and first - firsts[-1] < 3 and not tables[-1].header_rows
            if is_preamble:
                # Lines such as 'Table no., 17' stand among the titles.
                own = [" ".join(filter(None, sheet.row(row, columns))) for row in data[firsts.pop() : first]]
                lines = [*tables.pop().titles, *own, *lines]
            tables.append(Table(sheet, columns, data[first:], header_rows))
            firsts.append(first)
            last_header = header
        if lines or not tables[-1].sections:
            tables[-1].sections.append((int(data[first]), lines))
    for table, first, end in zip(tables, firsts, [*firsts[1:], len(data)], strict=False):
        table.rows = data[first:end]
    return tables


def _data_rows(sheet: Sheet, kinds: np.ndarray, top: int, columns: range) -> Bools:
    """Rows with a label and then a number, but not the headers whose labels are years, ages or durations."""
    filled = kinds != EMPTY
    count, each = filled.sum(1), np.arange(len(kinds))
    first, last = kinds[each, filled.argmax(1)], kinds[each, kinds.shape[1] - 1 - filled[:, ::-1].argmax(1)]
    numbers = (kinds >= NUMBER).sum(1)
    is_data = (count > 1) & ((numbers > (first >= NUMBER)) | (last == MISSING))
    is_uniform = (numbers > 0) & ((numbers == (kinds == YEAR).sum(1)) | (numbers == (kinds == SMALL).sum(1)))
    follows_data = np.append(False, is_data[:-1])
    # Among other data, only a long row of small numbers can be a header.
    is_short = follows_data & (numbers < 8) & (kinds == SMALL).any(1)
    for row in np.flatnonzero(is_data & is_uniform & ~is_short):
        if (
            numbers[row] > 1
            and kinds[row, -1] == SMALL
            and not _climbs(sheet.coded[0][top + row, columns.start : columns.stop])
        ):
            continue
        follows = bool(row and is_data[row - 1])
        # A count of 1,990 beside the year 1987 makes no header, if the row above has that year too.
        at = columns.start + int((kinds[row] >= NUMBER).argmax())
        is_same_year = follows and sheet.cells[top + row, at] == sheet.cells[top + row - 1, at]
        is_data[row] = is_same_year or not _is_axis(sheet.row(int(top + row), columns), kinds[row], follows)
    # Age groups across may have a bare 0 among them.
    for row in np.flatnonzero(is_data & ((kinds == TEXT).sum(1) > 5) & (numbers < 3))[:1000]:
        is_data[row] = len(read_ages(list(set(sheet.row(top + row, columns))))[0]) < 6
    # A mistyped value does not turn its row into a header.
    for row in np.flatnonzero(~is_data & (count > 1) & np.append(False, is_data[:-1]))[:1000]:
        pairs = zip(sheet.row(top + row, columns), sheet.row(top + row - 1, columns), strict=True)
        is_data[row] = (
            any(parse_age(own) and parse_age(above) for own, above in list(pairs)[:1]) and count[row] <= count[row - 1]
        )
    # Nor in the first row, where the age below shows that it is one.
    for row in np.flatnonzero(~is_data & (count > 1) & np.append(is_data[1:], False))[:1000]:
        own, below = (sheet.row(int(top + n), columns) for n in (row, row + 1))
        age, next_age = parse_age(own[0]), parse_age(below[0])
        is_next = bool(age and next_age and 0 < next_age.start - age.start <= 10)
        is_data[row] = is_next and any(re.search(r"\d[.,]\d", text) for text in own[1:])
    return is_data


def _climbs(codes: Ints) -> bool:
    """A quick test before the cells are read: an axis has few repeats, unless it has sexes under each age."""
    return len(np.unique(codes)) >= min(len(codes) / 3, 15)


def _is_axis(texts: list[str], kinds: np.ndarray, follows_data: bool) -> bool:
    at = np.flatnonzero(kinds >= NUMBER)
    words = [text for text, kind in zip(texts, kinds, strict=True) if kind == TEXT]
    stub = [text for text in texts[: at[0]] if text]
    if any(vocabulary.column_role(text) == "age" for text in words) and not any(map(parse_age, stub)):
        return True
    if any(map(parse_age, stub)) or (follows_data and any(vocabulary.TOTAL.match(plain(text)) for text in stub)):
        return False
    if not all(re.fullmatch(r"\d+(\.0+)?", texts[n]) for n in at):
        return False
    steps = np.diff(list(dict.fromkeys(int(float(texts[n])) for n in at)))
    if kinds[at[0]] == YEAR:
        if not len(steps):
            return (
                not any(re.search(r"\d", text) for text in words)
                and (at[0] > 0 or not words)
                and not (kinds == MISSING).any()
            )
        return bool(np.abs(steps).max() <= 10 and abs(np.sign(steps).sum()) == len(steps)) and not (
            at[0] == 0 and any(map(parse_age, words))
        )
    least = 7 if follows_data else 3 if at[0] == 0 else 2
    is_even = set(steps[2:] if steps[:2].tolist() == [1, 4] else steps) in ({1}, {5}, {10})
    return len(steps) >= least and is_even


def _header_and_lines(sheet: Sheet, gap: list[int], columns: range, first_data: int) -> tuple[list[int], list[str]]:
    """Rows with several cells are the header. A lone cell is a title, and so is a sentence that commas cut up."""
    texts = {row: sheet.row(row, columns) for row in gap}
    width = max(np.flatnonzero(sheet.kinds[first_data, columns.start : columns.stop] != EMPTY), default=0) + 1
    several = [row for row in gap if sum(map(bool, texts[row])) > 1]
    header = [row for row in several if not _is_prose(texts[row], int(width), is_lowest=row == several[-1])][
        -_MOST_HEADER_ROWS:
    ]
    lines = [
        ", ".join(filter(None, texts[row] if any(texts[row]) else sheet.row(row, range(2))))
        for row in gap
        if row not in header
    ]
    # A lone age is a row with no values.
    return header, [line for line in lines if line and not parse_age(line)]


def _is_prose(texts: list[str], width: int, *, is_lowest: bool) -> bool:
    cells = [text for text in texts if text]
    if texts[: len(cells)] != cells:
        return False
    if vocabulary.REMARK.match(cells[0]) and len(cells) < width - 1:
        return True
    if is_lowest:
        return len(cells) < width - 1 and not any(vocabulary.column_role(text) == "age" for text in cells)
    kinds = {(bool(vocabulary.sex_in(text)), bool(parse_period(text))) for text in cells[1:]}
    return len(cells) < width or (len(kinds) > 1 and width < 6 and not vocabulary.column_role(cells[0]))


def _side_by_side(block: Table) -> list[range]:
    """The columns of each table in a block. A new one starts after the last values before another run of ages."""
    scores = block.age_scores()
    runs = [
        c
        for c, score in scores.items()
        if score >= NAMED or (score > 1.2 and len((block.labels(c) or Labels.same("", 1)).values) >= 8)
    ]
    values = [c for c in block.columns if c not in runs and block.share(c, NUMBER) - block.share(c, YEAR) > 0.5]
    edges = [block.columns.start]
    for earlier, later in zip(runs, runs[1:], strict=False):
        between = [column for column in values if earlier < column < later]
        if between and values[-1] > later and not _shares_labels(block, runs[0], later, between[-1] + 1):
            edges.append(between[-1] + 1)
    return [range(start, stop) for start, stop in zip(edges, [*edges[1:], block.columns.stop], strict=True)]


def _shares_labels(block: Table, first: int, later: int, edge: int) -> bool:
    """In a long table the ages repeat, and the part on the right needs the years and sexes on the left."""
    kinds = block.sheet.kinds[block.rows[:200]]
    has_own_labels = (kinds[:, edge:later] != EMPTY).any()
    return not has_own_labels and bool((kinds[:, block.columns.start : first] != EMPTY).any())
