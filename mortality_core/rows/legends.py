"""What a file says about its rows: titles, footnotes, sheets of notes, and legends such as '1 = male, 2 = female'.

A legend guides the proposals for a column and its codes. Such text may name people, so none of it is quoted.
"""

import re
from dataclasses import dataclass, field

from mortality_core.data.names import plain
from mortality_core.data.readers.cells.sheet import Sheet
from mortality_core.rows.columns import Column, Listing

_LINES_BELOW = 15
# A sheet of notes has no more rows, and no more cells in a row, than these.
_MOST_NOTES, _MOST_CELLS = 200, 4
_WORDS_OF_A_SENTENCE = 4
_CODE = r"[^\W_]{1,4}"
_CODE_AND_SIGN = re.compile(rf"(?<![^\W_])({_CODE}) ?=|(?:^|(?<=[,;:(] )|(?<=\())([A-Z\d]{{1,2}})(?::| [-–]) ")
# The filled cells of one row.
Line = list[str]


@dataclass
class _Entry:
    """A part of a legend: the column that it names, if any, its other words, and what its codes mean."""

    column: Column | None = None
    description: str = ""
    meanings: dict[str, str] = field(default_factory=dict)


def read_legends(tables: list[Listing], sheets: list[Sheet]) -> None:
    """Give each table its `titles` and its `cover`, and its columns their `description` and their `legend`."""
    notes = {sheet: _notes_in(sheet) for sheet in sheets if sheet.name}
    for table in tables:
        if table.sheet:
            others = [sheet for sheet in notes if sheet.file == table.sheet.file and sheet is not table.sheet]
            _explain(table, _lines_around(table, table.sheet), [line for sheet in others for line in notes[sheet]])


def _explain(table: Listing, own: list[Line], of_others: list[Line]) -> None:
    entries = [_Entry(column, "", _meanings_in([column.heading])) for column in table.columns]
    for entry in [*entries, *_entries_in([*own, *of_others], table)]:
        column = entry.column or _only_column_with(entry.meanings, table)
        if column:
            column.legend |= entry.meanings
            column.description = column.description or entry.description
    table.titles = [" ".join(line) for line in own]
    table.cover = [" ".join(line) for line in of_others if _is_prose(line) and not _column_named(line[0], table)]


def _lines(sheet: Sheet, rows: range) -> list[Line]:
    lines = (list(filter(None, sheet.row(row, range(sheet.cells.shape[1])))) for row in rows)
    return list(filter(None, lines))


def _lines_around(table: Listing, sheet: Sheet) -> list[Line]:
    """Return the titles above a table, and the lines of text under it."""
    height = len(sheet.cells)
    has_units = any(column.unit for column in table.columns)
    above = _lines(sheet, range(table.first_row - 2 - has_units))
    below = _lines(sheet, range(max(height - _LINES_BELOW, table.first_row), height))
    # In a text file, a footnote is cut at its commas.
    return above + [line for line in below if len(line) == 1 or _is_prose(line) or "=" in line[0]]


def _is_prose(line: Line) -> bool:
    has_a_figure = any(re.fullmatch(r"\W?[\d\W]{2,}", cell) and "%" not in cell for cell in line)
    return max(len(cell.split()) for cell in line) >= _WORDS_OF_A_SENTENCE and not has_a_figure


def _notes_in(sheet: Sheet) -> list[Line]:
    """Return a sheet's lines if it is one of notes, and not a table of lives."""
    lines = _lines(sheet, range(len(sheet.cells))) if len(sheet.cells) <= _MOST_NOTES else []
    return lines if all(len(line) <= _MOST_CELLS for line in lines) else []


def _entries_in(lines: list[Line], table: Listing) -> list[_Entry]:
    """Return a legend's parts. A line that holds nothing but codes continues the part above it."""
    entries = [_Entry()]
    for line in (part for whole in lines for part in _by_column(whole, table)):
        column = _column_named(line[0], table)
        if column:
            line = [*filter(None, re.split("[:=]", line[0], maxsplit=1)[1:]), *line[1:]]
        meanings = _meanings_in(line)
        is_repeated = bool(meanings.keys() & entries[-1].meanings.keys())
        if column or not meanings or is_repeated or len(meanings) > 1:
            is_under_its_name = not column and meanings and not entries[-1].meanings
            description = _CODE_AND_SIGN.split(" ".join(line))[0].strip() if len(meanings) != 1 else ""
            entries.append(_Entry(entries[-1].column if is_under_its_name else column, description))
        entries[-1].meanings |= meanings
    return entries


def _by_column(line: Line, table: Listing) -> list[Line]:
    """Cut a line such as 'ZW = payments a year; ZA: V = in advance' wherever it turns to another column."""
    parts: list[Line] = [[]]
    for cell in line:
        for clause in re.split(r";\s*", cell):
            if parts[-1] and re.search("[:=]", clause) and _column_named(clause, table):
                parts.append([])
            parts[-1].append(clause)
    return parts if len(parts) > 1 else [line]


def _column_named(text: str, table: Listing) -> Column | None:
    """Return the column whose name a text is, or has before a colon or an equals sign."""
    name = plain(re.split("[:=]", text)[0])
    return next((column for column in table.columns if name and plain(column.name) == name), None)


def _meanings_in(line: Line) -> dict[str, str]:
    """Return what a line says that codes mean, as in '1 = male, 2 = female', or with a code in a cell of its own."""
    if len(line) == 2 and re.fullmatch(_CODE, line[0]) and "=" not in line[1]:
        return {plain(line[0]): line[1]}
    text = ", ".join(line).strip()
    signs = list(_CODE_AND_SIGN.finditer(text))
    ends = [sign.start() for sign in signs[1:]] + [len(text)]
    return {
        plain(sign[1] or sign[2]): text[sign.end() : end].strip(" ,;./()")
        for sign, end in zip(signs, ends, strict=False)
    }


def _only_column_with(meanings: dict[str, str], table: Listing) -> Column | None:
    """Return the one column that has several of these codes, and no others."""
    if len(meanings) < 2:
        return None
    fitting = []
    for column in table.columns:
        codes = set(map(plain, set(column.texts)))
        if len(codes) > 1 and codes <= meanings.keys() and not column.legend:
            fitting.append(column)
    return fitting[0] if len(fitting) == 1 else None
