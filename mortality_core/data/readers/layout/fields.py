"""The fields of a table: the numbers of one kind, each with its age, period, sex and population."""

import dataclasses
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats, Ints, known_mean
from mortality_core._util.errors import DataError
from mortality_core.data.names import plain
from mortality_core.data.readers.answers import ReadOptions, as_key
from mortality_core.data.readers.assembly import axes
from mortality_core.data.readers.cells import vocabulary
from mortality_core.data.readers.cells.labels import OPEN, OPEN_CLASS, Duration
from mortality_core.data.readers.cells.numbers import NUMBER, decimal_mark, glance
from mortality_core.data.readers.cells.sex_labels import SexLabel, sexes_in_headers
from mortality_core.data.readers.cells.sheet import Labels, Sheet
from mortality_core.data.readers.choosing import first_known, join_distinct
from mortality_core.data.readers.layout.columns import Layout
from mortality_core.data.readers.layout.context import Context, read_context
from mortality_core.data.readers.layout.headers import Head
from mortality_core.data.readers.layout.row_labels import row_labels
from mortality_core.data.readers.meaning import human, logarithms

_SAMPLED_SCHEDULES = 24


@dataclass(eq=False)
class Field:
    """The cells under one header, or in the rows of one indicator.

    `labels` has an age, period, sex, population and duration for each cell. A population is (name, code). A sex that
    the file writes in an unknown way stays as its text; `sex_labels` has each cell's sex as it is written, and `split`
    its month or cause. `sample` is (schedule, age): some of the table's schedules,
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
    sex_labels: Labels
    split: Labels
    sample: Floats = dataclasses.field(init=False)
    ages: Ints = dataclasses.field(init=False)
    widths: Ints = dataclasses.field(init=False)
    decimal: str | None = None
    # The kind of logarithms that its cells hold, if any. The sample has the rates themselves.
    logs: str = ""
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
        """What messages call the field."""
        return " ".join(dict.fromkeys(word for word in self.words[-3:] if word))[:60] or self.sheet.name or "values"

    @cached_property
    def profile(self) -> Floats:
        """The sample's mean at each age."""
        return known_mean(self.sample, 0)

    @property
    def middles(self) -> Floats:
        return human.middles(self.ages, self.widths)

    @property
    def heard(self) -> str:
        """All the words over and around the field, in plain form."""
        return f"{plain(' '.join(self.words))} {self.context.words}"

    def glance(self, chosen: Bools | Ints) -> Floats:
        """Return the numbers in some of the cells, as they most likely read."""
        values = glance(self.sheet.cells[self.rows[chosen], self.columns[chosen]], self.decimal)
        return logarithms.undone(values, self.logs)

    def place(self, cell: int) -> str:
        name = next(head.name for head in self.heads if head.position == self.columns[cell])
        return f"{self.sheet.at(self.rows[cell])}, column {name or self.columns[cell] + 1}"


def fields_of(layout: Layout, options: ReadOptions, notes: list[str]) -> list[Field]:
    """Return a table's fields, with their labels and samples. What they count is settled later."""
    table = layout.table
    if not layout.heads:
        return []
    context = read_context(table.sheet, layout.titles)
    with_data, down = row_labels(layout, context, options, notes)
    rows = table.rows[with_data]
    if not len(rows):
        return []
    _check_overflow(layout, rows)
    groups = _grouped(layout.heads)
    indicator_of_row = down.pop("measure")
    indicators = indicator_of_row.present()
    groups_sexes = sexes_in_headers([heads[0].words for heads in groups])
    indicators_sexes = sexes_in_headers([(indicator,) for indicator in indicators])
    fields = []
    for indicator, indicators_sex in zip(indicators, indicators_sexes, strict=True):
        chosen = np.flatnonzero(indicator_of_row.equal_to(indicator))
        for heads, groups_sex in zip(groups, groups_sexes, strict=True):
            words = (*heads[0].words, indicator)
            named = _sex_of_field(heads[0].sex, words, groups_sex, indicators_sex, options)
            if named:
                words = tuple(named.rest if text == named.text else text for text in words)
            cell_rows = np.tile(rows[chosen], len(heads))
            cell_columns = np.repeat([head.position for head in heads], len(chosen))
            labels = _cell_labels(heads, down, chosen, named)
            sex_labels, split = labels.pop("sex label"), labels.pop("split")
            sex = named.sex if named else None
            fields.append(Field(layout, context, heads, words, sex, cell_rows, cell_columns, labels, sex_labels, split))
    _take_samples(fields, options)
    return fields


def _sex_of_field(
    given: str | None, words: tuple[str, ...], in_header: SexLabel | None, in_row: SexLabel | None, options: ReadOptions
) -> SexLabel | None:
    """Return the sex of the cells under these words. `given` is their column's, which the user may have named."""
    if given and (not in_header or in_header.sex != given):
        return SexLabel("", given, "", "")
    named = in_header or in_row
    if named:
        return named._replace(sex=options.sexes.get(as_key(named.label), named.sex))
    for text in reversed(words):
        label = first_known(label for label in (text, *text.split()) if as_key(label) in options.sexes)
        if label:
            rest = text if vocabulary.measure_in(label) else text.replace(label, "").strip()
            return SexLabel(label, options.sexes[as_key(label)], text, rest)
    return None


def _grouped(heads: list[Head]) -> list[list[Head]]:
    """Group the columns that differ only in their period, age, duration or part of the year."""
    groups: dict[Any, list[Head]] = {}
    seen: Counter[Any] = Counter()
    for head in heads:
        kind = (head.words, head.sex, head.measure, head.per, head.population)
        whole_header = (kind, head.period, head.age, head.duration, head.part)
        # Columns with the same header are still different columns.
        groups.setdefault((kind, seen[whole_header]), []).append(head)
        seen[whole_header] += 1
    return list(groups.values())


def _cell_labels(heads: list[Head], down: dict[str, Labels], rows: Ints, sex: SexLabel | None) -> dict[str, Labels]:
    """Return each cell's labels, from the header where it has them, and otherwise from these rows of `down`."""
    labels = {role: Labels(np.tile(texts.codes[rows], len(heads)), texts.values) for role, texts in down.items()}
    head_of_cell = np.repeat(np.arange(len(heads), dtype=np.int32), len(rows))
    across: dict[str, list[Any]] = {
        "age": [head.age for head in heads],
        "period": [head.period for head in heads],
        "duration": [None if head.duration is None else Duration(head.duration, head.is_ultimate) for head in heads],
    }
    # 'Total' over a column says nothing against a column of sexes.
    if sex and not (sex.sex == "total" and len(set(down["sex"].values)) > 1):
        across |= {"sex": [sex.sex] * len(heads), "sex label": [sex.label] * len(heads)}
    for role, values in across.items():
        if values[0] is not None:
            labels[role] = Labels(head_of_cell, values).merged()
    if any(head.part for head in heads):
        parts = Labels(head_of_cell, [head.part for head in heads]).beside(labels["split"])
        labels["split"] = parts.map(lambda pair: join_distinct(pair, " | ")).merged()
    return labels


def _check_overflow(layout: Layout, rows: Ints) -> None:
    """Refuse a row that runs past the header, as one with a decimal comma does in a comma-separated file."""
    table = layout.table
    if table.sheet.separator not in (",", " ") or not table.header_rows:
        return
    named = [column for level in table.header for column, name in enumerate(level) if name]
    beyond = (table.sheet.kinds[rows, table.columns[max(named)] + 1 : table.columns.stop] >= NUMBER).any(1)
    if beyond.any():
        raise DataError(
            f"{table.sheet.at(rows[beyond.argmax()])}: it has more cells than the header. "
            f"Does a number hold a '{table.sheet.separator}'?"
        )


def _take_samples(fields: list[Field], options: ReadOptions) -> None:
    """Give each field of a table its `sample`, with its `ages`, `widths` and `decimal` mark."""
    sheet = fields[0].sheet
    labels = {age for field in fields for age in field.labels["age"].present()} - {OPEN_CLASS}
    groups, group_of = axes.age_axis(labels, options.single_ages, [])
    position_of = {label: groups.index(group) for label, group in group_of.items()}
    widths = [5 if age.width == OPEN and len(groups) < 40 else max(age.width, 1) for age in groups]

    schedules = [_schedule_numbers(field) for field in fields]
    chosen = _evenly_spread(schedules)
    places, contents = [], []
    for field, schedule in zip(fields, schedules, strict=True):
        ages = field.labels["age"]
        age_position = np.array([position_of.get(age, -1) for age in ages.values])[ages.codes]
        cells = np.flatnonzero(np.isin(schedule, chosen) & (age_position >= 0))
        places.append((np.searchsorted(chosen, schedule[cells]), age_position[cells]))
        contents.append(sheet.cells[field.rows[cells], field.columns[cells]])

    everything = np.concatenate(contents)
    mark = options.decimal or decimal_mark(everything)
    if mark is None and sheet.separator == ",":
        mark = "."
    values_by_field = np.split(glance(everything, mark), np.cumsum([len(cells) for cells in contents]))
    for field, place, values in zip(fields, places, values_by_field, strict=False):
        field.sample = np.full((len(chosen), len(groups)), np.nan)
        field.sample[place] = values
        field.ages = np.array([age.start for age in groups], dtype=np.int64)
        field.widths = np.array(widths, dtype=np.int64)
        field.decimal = mark
        field.logs = logarithms.kind_of(field.sample, field.middles, field.heard)
        field.sample = logarithms.undone(field.sample, field.logs)


def _schedule_numbers(field: Field) -> Ints:
    """Return a number for each cell's schedule, or -1 where the cell holds no number.

    A schedule is one run of ages. The sex is part of it only where rows differ in sex.
    """
    labels = field.labels
    years = np.array([period.middle if period else 0 for period in labels["period"].values])[labels["period"].codes]
    numbers: Any = years + 3000 * labels["population"].codes.astype(np.int64)
    numbers = 256 * numbers + labels["duration"].codes
    numbers = 64 * numbers + (labels["sex"].codes if field.sex is None else 0)
    return np.where(field.sheet.kinds[field.rows, field.columns] >= NUMBER, numbers, -1)


def _evenly_spread(schedules: list[Ints]) -> Ints:
    """Return the numbers of a few schedules, from the first to the last."""
    distinct = np.sort(pd.unique(np.concatenate([pd.unique(numbers) for numbers in schedules])))
    distinct = distinct[distinct >= 0]
    if not len(distinct):
        return distinct
    return distinct[np.unique(np.linspace(0, len(distinct) - 1, _SAMPLED_SCHEDULES).astype(int))]
