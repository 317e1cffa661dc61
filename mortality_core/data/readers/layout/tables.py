"""The search for the tables in a sheet, by their shape.

Rows of numbers form blocks. The rows above a block are its header and its titles. Blocks under the same header are
sections of one table, and a second run of ages further right starts another table.
"""

import re
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import PurePosixPath

import numpy as np

from mortality_core._util.arrays import Bools, Ints
from mortality_core.data.names import plain
from mortality_core.data.readers.answers import as_key
from mortality_core.data.readers.cells import vocabulary
from mortality_core.data.readers.cells.labels import parse_age, parse_period, read_ages
from mortality_core.data.readers.cells.numbers import EMPTY, MISSING, NUMBER, SMALL, TEXT, YEAR
from mortality_core.data.readers.cells.sheet import Labels, Sheet, address
from mortality_core.data.readers.choosing import first_known, join_distinct
from mortality_core.data.readers.layout.age_runs import MOST_AGE_LABELS, NAMED, age_score

_MOST_HEADER_ROWS = 8
_MOST_TITLES = 60
_OF_A_SENTENCE = re.compile(r",$|\b(modified|updated|extracted)\b", re.IGNORECASE)


@dataclass
class Table:
    """A block of numbers in a sheet, with its header and its titles. `rows` hold its numbers.

    `sections` are the first row of each block, with the lines of text above it.
    """

    sheet: Sheet
    columns: range
    rows: Ints
    header_rows: list[int] = field(default_factory=list)
    sections: list[tuple[int, list[str]]] = field(default_factory=list)
    # The lines at the top of the sheet, which all its tables share.
    sheet_titles: list[str] = field(default_factory=list)
    _labels: dict[int, Labels | None] = field(default_factory=dict, init=False, repr=False, compare=False)

    @property
    def titles(self) -> list[str]:
        """The lines of text from the top of the sheet down to the table."""
        return list(dict.fromkeys([*self.sheet_titles, *(self.sections[0][1] if self.sections else [])]))

    @property
    def captions(self) -> list[str]:
        """The titles, and the short rows of the header: 'Sex: Total' above it speaks of the whole table."""
        short = [level for level in self.header[:-1] if sum(map(bool, level)) <= 2]
        return [*(join_distinct(level, ", ") for level in short), *self.titles]

    @property
    def header(self) -> list[list[str]]:
        levels = [self.sheet.row(row, self.columns) for row in self.header_rows]
        if len(levels) == 1 and self._lacks_row_names(levels[0]):
            return [["", *levels[0][:-1]]]
        return levels

    def _lacks_row_names(self, names: list[str]) -> bool:
        """Tell whether the header is a cell short, as when R writes none above its row names."""
        body = [self.sheet.row(row, self.columns) for row in self.rows[:3]]
        if names[-1] or not all(names[:-1]) or not all(row[-1] for row in body):
            return False
        are_rows_numbered = [row[0] for row in body] == ["1", "2", "3"][: len(body)]
        return are_rows_numbered or bool(parse_period(names[0]) or parse_age(names[0]))

    @property
    def keys(self) -> list[str]:
        """The names by which an answer can address it, the most exact first."""
        sheet = self.sheet.name
        file = PurePosixPath(self.sheet.file).name
        within = [f"{file}!{sheet}", sheet] if sheet else [self.sheet.file]
        corner = address(self.rows[0], self.columns.start)
        return [as_key(key) for key in (f"{within[0]}!{corner}", *within, self.sheet.file, file)]

    def labels(self, column: int) -> Labels | None:
        """Return a column's cells as labels, or None if so many differ that they are surely values."""
        if column not in self._labels:
            self._labels[column] = self._read_labels(column)
        return self._labels[column]

    def _read_labels(self, column: int) -> Labels | None:
        if len(self.rows) > 5000 and self.share(column, NUMBER) > 0.5 and self._distinct_in_sample(column) > 2500:
            return None
        texts = self.sheet.texts(self.rows, column)
        is_blank = texts.where(lambda text: not text)
        # Merged cells: the label stands only in the first row of its block.
        return texts.filled() if is_blank.mean() > 0.4 and not is_blank[0] else texts

    def _distinct_in_sample(self, column: int) -> int:
        """Count the distinct cells of a column, among some 5,000 of the rows."""
        codes, _ = self.sheet.coded
        return len(np.unique(codes[self.rows[:: max(1, len(self.rows) // 5000)], column]))

    def share(self, column: int, least: int) -> float:
        """Return the share of the column's cells that are of at least this kind, among those that hold something."""
        kinds = self.sheet.kinds[self.rows[:: max(1, len(self.rows) // 20_000)], column]
        return float((kinds >= least).sum() / max((kinds > MISSING).sum(), 1))

    def is_fractional(self, column: int) -> bool:
        """Tell whether a column mostly holds numbers that can be neither ages nor years."""
        return self.share(column, NUMBER) - self.share(column, SMALL) > 0.5

    def age_scores(self) -> dict[int, float]:
        """Return the score of each column that may be ages, by its position."""
        header = self.header
        scores = {}
        for offset, column in enumerate(self.columns):
            if self.is_fractional(column) or self._distinct_in_sample(column) > MOST_AGE_LABELS:
                continue
            names = [level[offset] for level in header if level[offset]]
            name_of_ages = first_known(text for text in names if vocabulary.column_role(text) == "age")
            name = name_of_ages or first_known(reversed(names)) or ""
            texts = self.labels(column)
            score = age_score(texts, name) if texts else 0
            if score:
                # Of two that are much alike, the one on the left is the label.
                scores[column] = score - 0.002 * offset
        return scores


def find_tables(sheet: Sheet) -> list[Table]:
    """Return every block of numbers, from the top left. Some may turn out to have no ages."""
    if sheet.cells.shape[1] < 2:
        return []
    tables: list[Table] = []
    top = 0
    for block in _blocks(sheet, range(len(sheet.cells)), range(sheet.cells.shape[1])):
        strips = _side_by_side(block)
        rows = range(top, block.rows[-1] + 1)
        if len(strips) > 1:
            tables += [part for strip in strips for part in _blocks(sheet, rows, strip)]
        else:
            tables.append(block)
        if top == 0:
            sheet_titles = block.titles
        top = rows.stop
    for table in tables:
        if table.rows[0] > tables[0].rows[-1]:
            table.sheet_titles = sheet_titles
    return tables


def _blocks(sheet: Sheet, rows: range, columns: range) -> list[Table]:
    """Return the tables that stand above one another in this part of a sheet. A new header starts a new table."""
    data, gaps = _data_and_gaps(sheet, rows, columns)
    tables: list[Table] = []
    # Where each table starts among the rows of data.
    firsts: list[int] = []
    last_header: list[list[str]] = []
    for first, gap in gaps.items():
        header_rows, lines = _header_and_lines(sheet, gap[-_MOST_TITLES:], columns, int(data[first]), bool(tables))
        header = [sheet.row(row, columns) for row in header_rows]
        if not tables or (header and header != last_header[-len(header) :]):
            is_preamble = bool(tables) and first - firsts[-1] < 3 and not tables[-1].header_rows
            if is_preamble:
                # Lines such as 'Table no., 17' stand among the titles.
                preamble = [_line(sheet.row(row, columns), " ") for row in data[firsts.pop() : first]]
                lines = [*tables.pop().titles, *preamble, *lines]
            tables.append(Table(sheet, columns, data[first:], header_rows))
            firsts.append(first)
            last_header = header
        if lines or not tables[-1].sections:
            tables[-1].sections.append((int(data[first]), lines))
    for table, (first, end) in zip(tables, pairwise([*firsts, len(data)]), strict=True):
        table.rows = data[first:end]
    return tables


def _line(texts: list[str], separator: str) -> str:
    """Join a line's cells. One that ends in a comma shows that the line was not cut at its commas."""
    if any(text.endswith(",") for text in texts):
        separator = " "
    return separator.join(text for text in texts if text)


def _data_and_gaps(sheet: Sheet, rows: range, columns: range) -> tuple[Ints, dict[int, list[int]]]:
    """Return the rows of data, and each run of rows of text by the position among them of the row that follows it."""
    kinds = sheet.kinds[rows.start : rows.stop, columns.start : columns.stop]
    is_data = _data_rows(sheet, kinds, rows.start, columns)
    data = np.flatnonzero(is_data) + rows.start
    has_text = (kinds != EMPTY).any(1)
    if columns.start:
        # A line that stands alone on the far left heads all the tables beside each other.
        filled = sheet.kinds[rows.start : rows.stop] != EMPTY
        has_text |= (filled.sum(1) == 1) & filled[:, :2].any(1)
    text_rows = np.flatnonzero(~is_data & has_text) + rows.start
    gaps: dict[int, list[int]] = {0: []}
    for row, following in zip(text_rows.tolist(), np.searchsorted(data, text_rows).tolist(), strict=True):
        gaps.setdefault(following, []).append(row)
    # The text below the last row of data heads nothing.
    gaps.pop(len(data), None)
    return data, gaps


def _data_rows(sheet: Sheet, kinds: np.ndarray, top: int, columns: range) -> Bools:
    """Flag the rows with a label and then a number, but not the headers whose labels are years, ages or durations.

    `kinds` are those of the sheet's cells in these columns, from the row `top` down.
    """

    def texts_of(row: int | np.integer) -> list[str]:
        return sheet.row(int(top + row), columns)

    filled = kinds != EMPTY
    cell_count = filled.sum(1)
    number_count = (kinds >= NUMBER).sum(1)
    rows = np.arange(len(kinds))
    first_kind = kinds[rows, filled.argmax(1)]
    last_kind = kinds[rows, kinds.shape[1] - 1 - filled[:, ::-1].argmax(1)]
    numbers_after_first = number_count - (first_kind >= NUMBER)
    is_data = (cell_count > 1) & ((numbers_after_first > 0) | (last_kind == MISSING))
    # A table may have its one value first, and labels in words after it.
    has_value_first = (cell_count > 1) & (first_kind == NUMBER)
    if has_value_first.sum() > 2 * is_data.sum() + 2:
        is_data |= has_value_first

    # A row whose numbers are all years, or all small, may be an axis.
    are_years = number_count == (kinds == YEAR).sum(1)
    are_small = number_count == (kinds == SMALL).sum(1)
    # Among other data, only a long row of small numbers can be a header.
    is_short = np.append(False, is_data[:-1]) & (number_count < 8) & (kinds == SMALL).any(1)
    codes, _ = sheet.coded
    for row in np.flatnonzero(is_data & (number_count > 0) & (are_years | are_small) & ~is_short):
        ends_in_small_numbers = number_count[row] > 1 and kinds[row, -1] == SMALL
        if ends_in_small_numbers and not _climbs(codes[top + row, columns.start : columns.stop]):
            continue
        follows_data = bool(row and is_data[row - 1])
        # A count of 1,990 beside the year 1987 makes no header, if the row above has that year too.
        first_number = columns.start + int((kinds[row] >= NUMBER).argmax())
        is_same_year = follows_data and sheet.cells[top + row, first_number] == sheet.cells[top + row - 1, first_number]
        is_data[row] = is_same_year or not _is_axis(texts_of(row), kinds[row], follows_data)

    # Age groups across may have a bare 0 among them.
    for row in np.flatnonzero(is_data & ((kinds == TEXT).sum(1) > 5) & (number_count < 3))[:1000]:
        ages, _ = read_ages(list(set(texts_of(row))))
        is_data[row] = len(ages) < 6

    # A mistyped value does not turn its row into a header.
    for row in np.flatnonzero(~is_data & (cell_count > 1) & (rows > 0))[:1000]:
        both_have_ages = is_data[row - 1] and parse_age(texts_of(row)[0]) and parse_age(texts_of(row - 1)[0])
        is_data[row] = bool(both_have_ages) and cell_count[row] <= cell_count[row - 1]

    # Nor in the first row, where the age below shows that it is one.
    for row in np.flatnonzero(~is_data & (cell_count > 1) & np.append(is_data[1:], False))[:1000]:
        label, *values = texts_of(row)
        age, next_age = parse_age(label), parse_age(texts_of(row + 1)[0])
        is_next = bool(age and next_age and 0 < next_age.start - age.start <= 10)
        is_data[row] = is_next and any(re.search(r"\d[.,]\d", text) for text in values)
    return is_data


def _climbs(codes: Ints) -> bool:
    """Tell quickly whether a row has few repeats, as an axis has unless there are sexes under each age."""
    return len(np.unique(codes)) >= min(len(codes) / 3, 15)


def _is_axis(texts: list[str], kinds: np.ndarray, follows_data: bool) -> bool:
    """Tell whether a row of whole numbers is a header of years, ages or durations."""
    numbers_at = np.flatnonzero(kinds >= NUMBER)
    words = [text for text, kind in zip(texts, kinds, strict=True) if kind == TEXT]
    stub = [text for text in texts[: numbers_at[0]] if text]
    # In '1995, Y1, 2003', the age shows that the second number is a count.
    between = [texts[column] for column in range(numbers_at[0], numbers_at[-1]) if kinds[column] == TEXT]
    if any(map(parse_age, stub)) or (len(numbers_at) == 2 and any(map(parse_age, between))):
        return False
    if any(vocabulary.column_role(text) == "age" for text in words):
        return True
    if follows_data and any(vocabulary.TOTAL.match(plain(text)) for text in stub):
        return False
    # A provisional year has a flag, as in 2022* or 2022p.
    numbers = [re.sub(r"(?<=^\d{4}) ?\D+$", "", texts[column]) for column in numbers_at]
    if not all(re.fullmatch(r"\d+(\.0+)?", text) for text in numbers):
        return False
    steps = np.diff(list(dict.fromkeys(int(float(text)) for text in numbers)))
    starts_with_number = numbers_at[0] == 0

    if kinds[numbers_at[0]] == YEAR:
        if not len(steps):
            # A lone year may also be the label of a row whose values are words or missing.
            has_other_digits = any(re.search(r"\d", text) for text in words)
            return not (has_other_digits or (starts_with_number and words) or (kinds == MISSING).any())
        is_in_order = np.abs(steps).max() <= 10 and abs(np.sign(steps).sum()) == len(steps)
        return bool(is_in_order) and not (starts_with_number and any(map(parse_age, words)))

    if follows_data:
        least_steps = 7
    elif starts_with_number:
        least_steps = 3
    else:
        least_steps = 2
    is_abridged = steps[:2].tolist() == [1, 4]
    is_even = set(steps[2:] if is_abridged else steps) in ({1}, {5}, {10})
    return len(steps) >= least_steps and is_even


def _header_and_lines(
    sheet: Sheet, gap: list[int], columns: range, first_data: int, follows_data: bool
) -> tuple[list[int], list[str]]:
    """Split the rows above a block into those of its header, and its lines of text.

    Rows with several cells are the header. A lone cell is a title, and so is a sentence that commas cut up.
    """
    texts = {row: sheet.row(row, columns) for row in gap}
    width = int(max(np.flatnonzero(sheet.kinds[first_data, columns.start : columns.stop] != EMPTY), default=0)) + 1
    with_several = [row for row in gap if sum(map(bool, texts[row])) > 1]
    header = [row for row in with_several if not _is_prose(texts[row], width, is_lowest=row == with_several[-1])]
    # Under a header, a heading may have a unit or a remark beside it.
    is_headed = follows_data or any(sum(map(bool, texts[row])) == width for row in header[:-1])
    if header and is_headed and width > 2 and _is_heading_with_remark(texts[header[-1]]):
        header.pop()
    header = header[-_MOST_HEADER_ROWS:]
    # A row that is empty in these columns has its text on the far left.
    lines = [_line(texts[row], ", ") or _line(sheet.row(row, range(2)), ", ") for row in gap if row not in header]
    # A lone age is a row with no values.
    return header, [line for line in lines if line and not parse_age(line)]


def _is_heading_with_remark(texts: list[str]) -> bool:
    first, second, *others = texts
    are_sexes = {vocabulary.sex_in(first), vocabulary.sex_in(second)} == {"male", "female"}
    is_header = are_sexes or vocabulary.column_role(first) or parse_period(second)
    return bool(first and second and not any(others) and not is_header)


def _is_prose(texts: list[str], width: int, *, is_lowest: bool) -> bool:
    """Tell whether a row's cells are the pieces of a sentence, above a table that is `width` cells wide."""
    cells = [text for text in texts if text]
    if texts[: len(cells)] != cells:
        return False
    if vocabulary.REMARK.match(cells[0]) and len(cells) < width - 1:
        return True
    if is_lowest:
        return len(cells) < width - 1 and not any(vocabulary.column_role(text) == "age" for text in cells)
    # No header's cell ends in a comma, leaves a bracket open, or says when the file was changed.
    if any(text.count("(") != text.count(")") or _OF_A_SENTENCE.search(text) for text in cells):
        return not vocabulary.column_role(cells[0])
    kinds = {(bool(vocabulary.sex_in(text)), bool(parse_period(text))) for text in cells[1:]}
    return len(cells) < width or (len(kinds) > 1 and width < 6 and not vocabulary.column_role(cells[0]))


def _side_by_side(block: Table) -> list[range]:
    """Return the columns of each table in a block. A new one starts after the last values before other ages."""

    def has_many_labels(column: int) -> bool:
        texts = block.labels(column)
        return texts is not None and len(texts.values) >= 8

    scores = block.age_scores()
    ages = [column for column, score in scores.items() if score >= NAMED or (score > 1.2 and has_many_labels(column))]
    names = dict(zip(block.columns, block.header[-1], strict=True)) if block.header_rows else {}
    codes = [column for column, name in names.items() if vocabulary.column_role(name) in ("sex", "code")]
    values = [
        column
        for column in block.columns
        if column not in (*ages, *codes) and block.share(column, NUMBER) - block.share(column, YEAR) > 0.5
    ]
    edges = [block.columns.start]
    for earlier, later in pairwise(ages):
        between = [column for column in values if earlier < column < later]
        if between and values[-1] > later and not _shares_labels(block, ages[0], later, between[-1] + 1):
            edges.append(between[-1] + 1)
    return [range(start, stop) for start, stop in pairwise([*edges, block.columns.stop])]


def _shares_labels(block: Table, first: int, later: int, edge: int) -> bool:
    """Tell whether the part from `edge` on needs the years and sexes on the far left, as in a long table.

    `first` and `later` are the first column of ages, and the one in that part.
    """
    kinds = block.sheet.kinds[block.rows[:200]]
    has_own_labels = (kinds[:, edge:later] != EMPTY).any()
    return not has_own_labels and bool((kinds[:, block.columns.start : first] != EMPTY).any())
