"""The reading of the labels down a table's side. Totals and remarks are left out; any other bad label is a fault."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from mortality_core._util.arrays import Bools, Ints
from mortality_core._util.errors import DataError, listing
from mortality_core.data.names import plain
from mortality_core.data.readers.answers import ReadOptions, as_key
from mortality_core.data.readers.cells import vocabulary
from mortality_core.data.readers.cells.error_cells import is_error_cell
from mortality_core.data.readers.cells.labels import (
    OLDEST_AGE,
    OPEN_CLASS,
    Duration,
    is_part_of_infancy,
    parse_period,
    read_ages,
    read_periods,
)
from mortality_core.data.readers.cells.numbers import EMPTY, NUMBER
from mortality_core.data.readers.cells.sex_labels import read_sexes
from mortality_core.data.readers.cells.sheet import Labels
from mortality_core.data.readers.layout.columns import Layout
from mortality_core.data.readers.layout.context import Context
from mortality_core.data.readers.layout.tables import Table

_MOST_PARTS_OF_INFANCY = 25


def row_labels(
    layout: Layout, context: Context, options: ReadOptions, notes: list[str]
) -> tuple[Ints, dict[str, Labels]]:
    """Return the positions of the table's rows that hold data, and their labels."""
    table, down = layout.table, layout.down
    parsed = _parsed(layout, options, notes)
    value_columns = np.array([head.position for head in layout.heads])
    has_data = (table.sheet.kinds[np.ix_(table.rows, value_columns)] != EMPTY).any(1)
    _refuse_errors(layout, value_columns)
    if "age" in parsed:
        has_data &= ~_parts_of_infancy(layout, parsed["age"], notes)
    for role, labels in parsed.items():
        is_unread = has_data & labels.equal_to(None)
        has_data &= ~is_unread
        _check_unread(layout, role, is_unread, labels, notes)
    with_data = np.flatnonzero(has_data)

    def given(role: str, otherwise: Any) -> Labels:
        return (parsed.get(role) or down.get(role) or Labels.same(otherwise, len(table.rows))).take(with_data)

    if "code" in down and "population" not in down:
        names = given("code", "").map(lambda code: code or None)
    else:
        names = given("population", None)
    populations = names.beside(given("code", context.code))
    durations = given("duration", "")
    first_duration = min((int(text) for text in durations.values if text.isdecimal()), default=0)
    return with_data, {
        "age": given("age", None),
        "period": given("year", None),
        "sex": given("sex", context.sex or ""),
        "population": populations.map(lambda pair: _name_and_code(pair[0] or context.population, pair[1])),
        "duration": durations.map(lambda text: Duration(int(text) - first_duration) if text.isdecimal() else None),
        "measure": given("measure", ""),
        "sex label": (down.get("sex") or Labels.same("", len(table.rows))).take(with_data),
        "split": given("part", ""),
    }


def _parsed(layout: Layout, options: ReadOptions, notes: list[str]) -> dict[str, Labels]:
    """Return the ages, years, sexes and populations that the table has, with None for a label that cannot be read."""
    down, sheet = layout.down, layout.table.sheet
    parsed = {}
    if "age" in down:
        ages, restored = read_ages(down["age"].values)
        if restored:
            groups = listing(f"'{text}' as {ages[text].start}-{ages[text].end - 1}" for text in restored)
            notes.append(f"{sheet.file}: a spreadsheet turned age groups into dates. They are restored: {groups}.")
        parsed["age"] = down["age"].map(ages.get)
    if "year" in down:
        parsed["year"] = down["year"].map(read_periods(down["year"].values).get)
    if "sex" in down:
        parsed["sex"] = down["sex"].map(_sex_reader(down["sex"], layout.legend, options))
    if "population" in down:
        parsed["population"] = down["population"].map(lambda text: text or None)
    return parsed


def _parts_of_infancy(layout: Layout, ages: Labels, notes: list[str]) -> Bools:
    """Flag the rows by days, weeks or months that stand beside a row for the whole first year of life."""
    texts = layout.down["age"]
    is_part = texts.where(is_part_of_infancy)
    if not is_part.any():
        return is_part
    is_whole = ages.where(lambda age: age and age.start == 0)
    if not is_whole.any():
        row = layout.table.rows[is_part.argmax()]
        raise DataError(
            f"{layout.table.sheet.at(row)}: infants are given by days, weeks or months. Add a row for all of age 0."
        )
    # Above age 0, a unit stands only beside the first of its numbers.
    for row in np.flatnonzero(is_part & ~np.append(False, (is_whole | is_part)[:-1])):
        is_part[row : row + is_whole[row : row + _MOST_PARTS_OF_INFANCY].argmax()] = True
    notes.append(f"{layout.table.sheet.file}: infants' rows by days, weeks or months are left out; age 0 holds them.")
    return is_part


def _refuse_errors(layout: Layout, value_columns: Ints) -> None:
    """Refuse a row of numbers that has a spreadsheet's error for a label."""
    table = layout.table
    for role, texts in layout.down.items():
        errors = [text for text in texts.values if is_error_cell(text)]
        for text in errors if role != "code" else ():
            rows = table.rows[texts.equal_to(text)]
            for row in rows[(table.sheet.kinds[np.ix_(rows, value_columns)] >= NUMBER).any(1)]:
                raise DataError(
                    f"{table.sheet.at(row)}: the {role} is a spreadsheet's error, {text}. Correct that cell."
                )


def _check_unread(layout: Layout, role: str, is_unread: Bools, parsed: Labels, notes: list[str]) -> None:
    """Note the rows whose label is a total or 'unknown', and refuse any other row of numbers with an unread label."""
    table, texts = layout.table, layout.down[role]
    starts = sorted({age.start for age in parsed.values if age and age != OPEN_CLASS}) if role == "age" else []
    steps = np.diff(starts)
    has_every_age = len(starts) > 7 and (steps[1:] >= steps[:-1]).all() and steps.max() <= 10
    value_columns = [head.position for head in layout.heads]
    left_out = []
    for code in np.unique(texts.codes[is_unread]):
        text = texts.values[code]
        if OLDEST_AGE in starts and text.isdigit():
            notes.append(f"{table.sheet.file}: ages above {OLDEST_AGE} are left out.")
            continue
        says_total = vocabulary.TOTAL.match(plain(text)) or vocabulary.NOT_AN_AGE.search(plain(text))
        # Where no age is missing, a label without digits is a total or 'unknown' in some language.
        is_spare = has_every_age and text and (parse_period(text) or not re.search(r"\d", text))
        # Below the last age, a label such as 'P1' is a symbol in the notes.
        is_symbol = has_every_age and re.fullmatch(r"[^\W\d]+\d", text)
        is_footer = is_symbol and not (parsed.where(bool) & (np.cumsum(texts.codes == code) > 0)).any()
        if says_total or is_spare or is_footer:
            left_out.append(f"'{text[:40]}'")
            continue
        rows = table.rows[is_unread & (texts.codes == code)]
        for row in rows[(table.sheet.kinds[np.ix_(rows, value_columns)] >= NUMBER).any(1)]:
            if not _is_total_or_remark(table, row, text):
                what = "an age, such as 65, 65-69 or 90+" if role == "age" else f"a {role}"
                cause = f"'{text[:40]}' cannot be read as {what}" if text else f"the {role} is missing"
                raise DataError(f"{table.sheet.at(row)}: {cause}.")
    if left_out:
        notes.append(
            f"{table.sheet.file}: rows that are totals, or of unknown {role}, are left out: {listing(left_out, 4)}."
        )


def _is_total_or_remark(table: Table, row: int, label: str) -> bool:
    cells = [cell for cell in table.sheet.row(row, table.columns) if cell]
    if not label and any(vocabulary.TOTAL.match(plain(cell)) for cell in (*cells[:2], cells[-1])):
        return True
    opens_as_remark = vocabulary.REMARK.match(cells[0]) or vocabulary.TOTAL.match(plain(cells[0]))
    year_follows = len(cells) > 1 and parse_period(cells[1])
    return bool(opens_as_remark and not year_follows)


def _sex_reader(texts: Labels, legend: dict[str, str], options: ReadOptions) -> Callable[[str], str | None]:
    """Return a function that reads one of these labels as a sex. One that it does not know stays as its text."""
    sexes = read_sexes(texts.values) | legend

    def read(text: str) -> str | None:
        sex = options.sexes.get(as_key(text)) or sexes.get(text)
        return sex or (None if not text or vocabulary.TOTAL.match(plain(text)) else text)

    return read


def _name_and_code(name: str | None, code: str) -> tuple[str | None, str]:
    """Return a population's name and code, which INE writes together, as in '13 Madrid, Comunidad de'."""
    match = re.fullmatch(r"(\d\d) ([^\W\d].{2,})", name or "")
    return (match[2], match[1]) if match and not code else (name, code)
