"""From a table's layout to fields: the numbers of one kind, each with its age, period, sex and population."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats, Ints, known_mean
from mortality_core._util.errors import DataError, listing
from mortality_core.data.names import plain
from mortality_core.data.readers import axes, human, vocabulary
from mortality_core.data.readers.answers import ReadOptions, as_key
from mortality_core.data.readers.columns import Layout
from mortality_core.data.readers.context import Context, read_context
from mortality_core.data.readers.headers import Head, sexes_in
from mortality_core.data.readers.labels import OLDEST_AGE, OPEN, OPEN_CLASS, parse_period, read_ages
from mortality_core.data.readers.numbers import EMPTY, NUMBER, decimal_mark, glance
from mortality_core.data.readers.sheet import Labels, Sheet

_SAMPLED_SCHEDULES = 24


@dataclass(eq=False)
class Field:
    """The cells under one header, or in the rows of one indicator.

    `labels` has an age, period, sex, population and duration for each cell. A population is (name, code). A sex that
    the file writes in an unknown way stays as its text. `sample` is (schedule, age): some of the table's schedules,
    the same for all its fields, so that they can be compared.
    """

    layout: Layout
    context: Context
    heads: list[Head]
    words: tuple[str, ...]
    sex: str | None
    rows: Ints
    columns: Ints
    labels: dict[str, Labels]
    sample: Floats = field(init=False)
    ages: Ints = field(init=False)
    widths: Ints = field(init=False)
    decimal: str | None = None
    # What `measures` and `populations` find out.
    measure: str | None = None
    per: int | None = None
    is_confirmed: bool = False
    witness: "Field | None" = None
    name: str = ""

    @property
    def sheet(self) -> Sheet:
        return self.layout.table.sheet

    @property
    def title(self) -> str:
        """For messages."""
        return " ".join(dict.fromkeys(word for word in self.words[-3:] if word))[:60] or self.sheet.name or "values"

    @cached_property
    def profile(self) -> Floats:
        """The sample's mean at each age."""
        return known_mean(self.sample, 0)

    @property
    def middles(self) -> Floats:
        return human.middles(self.ages, self.widths)

    def place(self, cell: int) -> str:
        name = next(head.name for head in self.heads if head.position == self.columns[cell])
        return f"{self.sheet.at(self.rows[cell])}, column {name or self.columns[cell] + 1}"


def fields_of(layout: Layout, options: ReadOptions, notes: list[str]) -> list[Field]:
    table = layout.table
    if not layout.heads:
        return []
    context = read_context(table.sheet, layout.titles)
    kept, down = _row_labels(layout, context, options, notes)
    rows = table.rows[kept]
    if not len(rows):
        return []
    _check_overflow(layout, rows)
    groups: dict[Any, list[Head]] = {}
    seen: dict[Any, int] = {}
    for head in layout.heads:
        key = (head.words, head.sex, head.measure, head.per, head.population)
        # Columns with the same header are still different columns.
        repeat = seen[key, head.period, head.age, head.duration] = (
            seen.get((key, head.period, head.age, head.duration), -1) + 1
        )
        groups.setdefault((key, repeat), []).append(head)
    kinds = down.pop("measure")
    indicators = kinds.present()
    sexes = dict(zip(indicators, sexes_in([(text,) for text in indicators]), strict=True))
    fields = []
    for indicator in indicators:
        own = np.flatnonzero(kinds.where(indicator.__eq__))
        for heads in groups.values():
            sex = heads[0].sex or options.sexes.get(as_key("".join(heads[0].words[-1:]))) or sexes[indicator]
            labels = _cell_labels(heads, down, own, sex)
            cells = np.tile(rows[own], len(heads)), np.repeat([head.position for head in heads], len(own))
            fields.append(Field(layout, context, heads, (*heads[0].words, indicator), sex, *cells, labels))
    _take_samples(fields, options)
    return fields


def _cell_labels(heads: list[Head], down: dict[str, Labels], own: Ints, sex: str | None) -> dict[str, Labels]:
    labels = {role: Labels(np.tile(texts.codes[own], len(heads)), texts.values) for role, texts in down.items()}
    of_cell = np.repeat(np.arange(len(heads), dtype=np.int32), len(own))
    across: dict[str, list[Any]] = {
        "age": [head.age for head in heads],
        "period": [head.period for head in heads],
        "duration": [None if head.duration is None else (head.duration, head.is_ultimate) for head in heads],
        "sex": [sex] * len(heads),
    }
    for role, values in across.items():
        # 'Total' over a column says nothing against a column of sexes.
        if values[0] is not None and not (values[0] == "total" and len(set(down["sex"].values)) > 1):
            labels[role] = Labels(of_cell, values).merged()
    return labels


def _row_labels(
    layout: Layout, context: Context, options: ReadOptions, notes: list[str]
) -> tuple[Ints, dict[str, Labels]]:
    """Which rows hold data, and their labels. Totals and remarks are left out; any other bad label is a fault."""
    table, down = layout.table, layout.down
    count, sheet = len(table.rows), table.sheet
    readers: dict[str, Callable[[str], Any]] = {
        "year": parse_period,
        "sex": _sex_reader(down.get("sex"), options, sheet, notes),
    }
    if "age" in down:
        ages, restored = read_ages(down["age"].values)
        readers = {"age": ages.get} | readers
        if restored:
            groups = listing(f"'{text}' as {ages[text].start}-{ages[text].end - 1}" for text in restored)
            notes.append(f"{sheet.file}: a spreadsheet turned age groups into dates. They are restored: {groups}.")
    readers["population"] = lambda text: text or None
    is_kept = (sheet.kinds[np.ix_(table.rows, np.array([head.position for head in layout.heads]))] != EMPTY).any(1)
    parsed = {role: down[role].map(read) for role, read in readers.items() if role in down}
    for role, labels in parsed.items():
        unread = is_kept & labels.where(lambda value: value is None)
        is_kept &= ~unread
        _check_unread(layout, role, unread, labels, notes)
    kept = np.flatnonzero(is_kept)

    def given(role: str, otherwise: Any) -> Labels:
        return (parsed.get(role) or down.get(role) or Labels.same(otherwise, count)).take(kept)

    names = (
        given("population", None)
        if "population" in down or "code" not in down
        else given("code", "").map(lambda code: code or None)
    )
    durations = given("duration", "")
    first = min((int(text) for text in durations.values if text.isdecimal()), default=0)
    return kept, {
        "age": given("age", None),
        "period": given("year", None),
        "sex": given("sex", context.sex or ""),
        "population": names.beside(given("code", context.code)).map(
            lambda pair: _name_and_code(pair[0] or context.population, pair[1])
        ),
        "duration": durations.map(lambda text: (int(text) - first, False) if text.isdecimal() else None),
        "measure": given("measure", ""),
    }


def _check_unread(layout: Layout, role: str, unread: Bools, parsed: Labels, notes: list[str]) -> None:
    table, texts = layout.table, layout.down[role]
    starts = sorted({age.start for age in parsed.values if age and age != OPEN_CLASS}) if role == "age" else []
    steps = np.diff(starts)
    # Where no age is missing, a label without digits is a total or 'unknown' in some language.
    is_whole = len(starts) > 7 and (steps[1:] >= steps[:-1]).all() and steps.max() <= 10
    values = [head.position for head in layout.heads]
    left_out = []
    for code in np.unique(texts.codes[unread]):
        text, rows = texts.values[code], table.rows[unread & (texts.codes == code)]
        if OLDEST_AGE in starts and text.isdigit():
            notes.append(f"{table.sheet.file}: ages above {OLDEST_AGE} are left out.")
            continue
        if (
            vocabulary.TOTAL.match(plain(text))
            or vocabulary.NOT_AN_AGE.search(plain(text))
            or (is_whole and text and (parse_period(text) or not re.search(r"\d", text)))
        ):
            left_out.append(f"'{text[:40]}'")
            continue
        for row in rows[(table.sheet.kinds[np.ix_(rows, values)] >= NUMBER).any(1)]:
            cells = [cell for cell in table.sheet.row(row, table.columns) if cell]
            is_total = not text and any(vocabulary.TOTAL.match(plain(cell)) for cell in (*cells[:2], cells[-1]))
            is_remark = vocabulary.REMARK.match(cells[0]) or vocabulary.TOTAL.match(plain(cells[0]))
            if not is_total and not (is_remark and not any(map(parse_period, cells[1:2]))):
                what = "an age, such as 65, 65-69 or 90+" if role == "age" else f"a {role}"
                cause = f"'{text[:40]}' cannot be read as {what}" if text else f"the {role} is missing"
                raise DataError(f"{table.sheet.at(row)}: {cause}.")
    if left_out:
        notes.append(
            f"{table.sheet.file}: rows that are totals, or of unknown {role}, are left out: {listing(left_out, 4)}."
        )


def _sex_reader(
    texts: Labels | None, options: ReadOptions, sheet: Sheet, notes: list[str]
) -> Callable[[str], str | None]:
    labels = {plain(text) for text in texts.values} if texts else set()

    def read(text: str) -> str | None:
        if as_key(text) in options.sexes:
            return options.sexes[as_key(text)]
        if text in vocabulary.SEX_CODES and "0" not in labels:
            notes.append(f"{sheet.file}: sex code {text} is read as {vocabulary.SEX_CODES[text]}.")
            return vocabulary.SEX_CODES[text]
        if plain(text) == "m" and "h" in labels:
            return "female"  # hombre, mujer
        return vocabulary.sex_in(text) or (None if not text or vocabulary.TOTAL.match(plain(text)) else text)

    return read


def _name_and_code(name: str | None, code: str) -> tuple[str | None, str]:
    """INE writes '13 Madrid, Comunidad de'."""
    found = re.fullmatch(r"(\d\d) ([^\W\d].{3,})", name or "")
    return (found[2], found[1]) if found and not code else (name, code)


def _check_overflow(layout: Layout, rows: Ints) -> None:
    """A decimal comma in a comma-separated file pushes cells past the header."""
    table = layout.table
    if table.sheet.separator not in (",", " ") or not table.header_rows:
        return
    named = [n for level in table.header for n, name in enumerate(level) if name]
    beyond = (table.sheet.kinds[rows, table.columns[max(named)] + 1 : table.columns.stop] >= NUMBER).any(1)
    if beyond.any():
        raise DataError(
            f"{table.sheet.at(rows[beyond.argmax()])}: it has more cells than the header. "
            f"Does a number hold a '{table.sheet.separator}'?"
        )


def _take_samples(fields: list[Field], options: ReadOptions) -> None:
    sheet = fields[0].sheet
    labels = {age for f in fields for age in f.labels["age"].present()} - {OPEN_CLASS}
    groups, group_of = axes.age_axis(labels, options.single_ages, [])
    position = {label: groups.index(group) for label, group in group_of.items()}
    widths = np.array(
        [5 if age.width == OPEN and len(groups) < 40 else max(age.width, 1) for age in groups], dtype=np.int64
    )
    # A schedule is one run of ages. The sex is part of it only where rows differ in sex.
    parts = []
    for f in fields:
        periods = f.labels["period"].map(lambda period: period.middle if period else 0)
        ids: Any = np.array(periods.values)[periods.codes] + 3000 * f.labels["population"].codes.astype(np.int64)
        ids = 256 * ids + f.labels["duration"].codes
        ids = 64 * ids + (f.labels["sex"].codes if f.sex is None else 0)
        parts.append(np.where(sheet.kinds[f.rows, f.columns] >= NUMBER, ids, -1))
    every = np.sort(pd.unique(np.concatenate([pd.unique(ids) for ids in parts])))
    every = every[every >= 0]
    chosen = every[np.unique(np.linspace(0, len(every) - 1, _SAMPLED_SCHEDULES).astype(int))] if len(every) else every
    picked = []
    for f, ids in zip(fields, parts, strict=True):
        x = np.array([position.get(age, -1) for age in f.labels["age"].values])[f.labels["age"].codes]
        cells = np.flatnonzero(np.isin(ids, chosen) & (x >= 0))
        picked.append((np.searchsorted(chosen, ids[cells]), x[cells], sheet.cells[f.rows[cells], f.columns[cells]]))
    everything = np.concatenate([cells for *_, cells in picked])
    mark = options.decimal or decimal_mark(everything) or ("." if sheet.separator == "," else None)
    values = np.split(glance(everything, mark), np.cumsum([len(cells) for *_, cells in picked]))
    for f, (schedule, x, _), own in zip(fields, picked, values, strict=False):
        f.sample = np.full((len(chosen), len(groups)), np.nan)
        f.sample[schedule, x] = own
        f.ages, f.widths, f.decimal = np.array([age.start for age in groups], dtype=np.int64), widths, mark
