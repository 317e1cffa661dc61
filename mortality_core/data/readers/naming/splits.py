"""The labels that split one population's deaths, such as months and causes, told apart from those of populations.

A column that says what it is has the role 'part' already. Any other gives itself away by its exposure, which is the
same for all its labels or is not split by it. `part_sums` adds the parts up.
"""

import os
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats, ratio
from mortality_core._util.errors import listing
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.data.names import plain
from mortality_core.data.readers import flags
from mortality_core.data.readers.answers import NeedsAnswer, ReadOptions
from mortality_core.data.readers.assembly.part_sums import A_CAUSE, CAUSES_UNSURE, NEARLY_EQUAL, PARTS_MISSING
from mortality_core.data.readers.cells import vocabulary
from mortality_core.data.readers.cells.labels import Period
from mortality_core.data.readers.cells.numbers import MISSING, glance
from mortality_core.data.readers.cells.sheet import Labels
from mortality_core.data.readers.cells.year_parts import dated_parts, year_parts
from mortality_core.data.readers.choosing import first_known, join_distinct
from mortality_core.data.readers.layout.fields import Field
from mortality_core.data.readers.meaning import human
from mortality_core.data.readers.meaning.measures import AT_RISK, USED, Tables, all_fields, column_scope
from mortality_core.data.readers.naming.levels import AGES, mean_by_age

_COUNTS = AT_RISK | {"deaths"}

SHARED_EXPOSURE = FindingKind(
    "shared-exposure",
    Severity.NOTE,
    "Reading",
    "Populations have the very same exposure, so they may be parts of one population's deaths.",
)


def settle_splits(tables: Tables, notes: list[str]) -> None:
    """Keep the parts of counts apart from their populations. Rates do not add up, so theirs name populations."""
    has_deaths = any(field.measure == "deaths" for field in all_fields(tables))
    if has_deaths:
        _split_by_names(tables, "sheet_name")
        _split_by_names(tables, "file_name")
    for fields in tables:
        _warn_of_one_cause(fields, notes)
        split = [field for field in fields if field.split.values != [""]]
        is_counted = has_deaths and any(field.measure in _COUNTS for field in split)
        for field in split:
            if not is_counted:
                _name_by_split(field)
            elif field.measure in USED - _COUNTS:
                field.measure = "ignore"
            elif field.measure == "deaths":
                _note_missing(field, notes)


def _warn_of_one_cause(fields: list[Field], notes: list[str]) -> None:
    """Warn of a table that names a cause of death in a title, or all down a column, and has no other."""
    if any(field.split.values != [""] for field in fields) or not any(
        field.measure in USED - AT_RISK for field in fields
    ):
        return
    words = plain(" ".join(fields[0].layout.titles))
    cause = A_CAUSE.search(words)
    if cause and not re.search(r"\ball causes?\b|\ba00 [y-z]", words):
        warning = f"{fields[0].sheet.file} speaks of '{cause[0]}', so its deaths may be those of one cause alone."
        notes.append(CAUSES_UNSURE.found(warning))


def _split_by_names(tables: Tables, attribute: str) -> None:
    """Take a part of the year from the name of each sheet or file, as in 'March' or 'deaths 2019-03.csv'."""
    names = {getattr(fields[0].context, attribute) for fields in tables}
    rests = {name: _own_part(name, names) for name in names}
    distinct = list(dict.fromkeys(rests.values()))
    dated = dated_parts(distinct)
    parts = {rest: part for rest, (_, part) in dated.items()} or year_parts(distinct)
    for field in all_fields(tables):
        name = getattr(field.context, attribute)
        rest = rests[name]
        if rest in parts:
            field.split = Labels.same(parts[rest], len(field.rows)).beside(field.split).map(_joined)
            period = Period(dated[rest][0]) if rest in dated else field.context.period
            without_part: dict[str, Any] = {attribute: name.replace(rest, "")}
            field.context = replace(field.context, period=period, **without_part)


def _own_part(name: str, names: set[str]) -> str:
    """Return a name without its extension, and without the words that all the names start with."""
    start = re.sub(r"[^\W_]*$", "", re.sub(r"\d.*", "", os.path.commonprefix(list(names))))
    return re.sub(r"(\.[A-Za-z]{2,7})+$", "", name.removeprefix(start))


def _joined(parts: tuple[str, str]) -> str:
    return join_distinct(parts, " | ")


def _name_by_split(field: Field) -> None:
    def named(pair: tuple[tuple[str | None, str], str]) -> tuple[str | None, str]:
        (name, code), part = pair
        return (join_distinct([name or "", part.replace(" | ", " ")]), "") if part else (name, code)

    field.labels["population"] = field.labels["population"].beside(field.split).map(named)
    field.split = Labels.same("", len(field.rows))


def _note_missing(deaths: Field, notes: list[str]) -> None:
    is_missing = deaths.sheet.kinds[deaths.rows, deaths.columns] == MISSING
    if is_missing.any():
        place = deaths.place(int(is_missing.argmax()))
        notes.append(
            PARTS_MISSING.found(
                f"{place}: this and {is_missing.sum() - 1:,} more parts of the deaths have no number. "
                "A sum that lacks one may be too low."
            )
        )


def split_by_columns(fields: list[Field], tables: Tables, options: ReadOptions) -> None:
    """Make parts of the named columns of deaths that stand beside one column of lives, or ask whether they are."""
    for sex in dict.fromkeys(field.sex for field in fields):
        deaths = [field for field in fields if field.measure == "deaths" and field.sex == sex]
        lives = [field for field in fields if field.measure in AT_RISK and field.sex == sex]
        if len(deaths) < 2 or len(lives) != 1 or not all(field.name for field in deaths):
            continue
        if not all(field.heads[0].measure for field in deaths) and not _has_total([field.name for field in deaths]):
            scope = column_scope(fields, tables)
            columns = [head.position + 1 for field in fields if field.measure == "deaths" for head in field.heads]
            question = (
                f"{fields[0].sheet.place} has several columns of deaths for one exposure: "
                f"{listing((repr(field.name) for field in deaths), 4)}. Do they add up? Ignore those that do not."
            )
            raise NeedsAnswer(
                question, "columns", {f"{scope}{column}": "deaths" for column in columns} | options.columns
            )
        for field in deaths:
            field.split = field.split.beside(Labels.same(field.name, len(field.rows))).map(_joined)
        for field in (*deaths, *lives):
            field.name = ""


def _has_total(labels: list[str]) -> bool:
    return any(vocabulary.WHOLE.fullmatch(plain(label)) for label in labels)


def ask_about_splits(tables: Tables, options: ReadOptions, notes: list[str]) -> None:
    """Ask about a column whose labels were taken as populations, if they have no exposure of their own."""
    all_lives = [field for field in all_fields(tables) if field.measure in AT_RISK]
    proposal = {}
    names = []
    for fields in tables:
        deaths = first_known(field for field in fields if field.measure == "deaths")
        if not deaths or not all_lives:
            continue
        lives = first_known(field for field in fields if field.measure in AT_RISK)
        layout = deaths.layout
        for position, labels in layout.categories.items():
            name = layout.names[position - layout.table.columns.start] or f"column {position + 1}"
            if (
                _shares_lives(deaths, lives, position, name, notes)
                if lives
                else _lacks_lives(deaths, all_lives, labels)
            ):
                proposal[f"{column_scope(fields, tables)}{position + 1}"] = "part"
                names.append(f"{deaths.sheet.place}: the labels in '{name}'")
    if proposal:
        question = (
            f"{names[0]} have no exposure of their own. Do they split the deaths of one population, as months or "
            "causes do (the role 'part'), or is each a population?"
        )
        raise NeedsAnswer(question, "columns", options.columns | proposal)


def _lacks_lives(deaths: Field, lives: list[Field], labels: Labels) -> bool:
    """Tell whether the lives, in other tables, are by everything that the deaths are by, except these labels."""
    of_deaths = {name for name, _ in deaths.labels["population"].present()}
    of_lives = {name for field in lives for name, _ in field.labels["population"].present()}
    shared = set(map(plain, of_deaths)) & set(map(plain, of_lives))
    return not shared and len(of_deaths) == len(of_lives) * len(labels.present())


def _shares_lives(deaths: Field, lives: Field, position: int, name: str, notes: list[str]) -> bool:
    """Tell whether the labels in this column have the same lives, and their deaths look like parts of a whole."""
    labels = deaths.layout.categories[position].present()
    spread = _spread_of_lives(lives, position)
    is_calendar = set(labels) in ({str(number) for number in range(1, count + 1)} for count in (12, 52, 53))
    if is_calendar or not spread <= 1:
        return is_calendar and spread < NEARLY_EQUAL

    def means(field: Field) -> Floats:
        return mean_by_age(field, np.ones(len(field.rows), dtype=bool))

    m = ratio(means(deaths), means(lives))
    middles = AGES + np.median(deaths.widths) / 2
    if _has_total(labels) or human.oddness(m * len(labels), middles) < human.oddness(m, middles):
        return True
    note = f"{deaths.sheet.file}: all the labels in '{name}' have the same exposure, and each is read as a population. "
    notes.append(
        SHARED_EXPOSURE.found(note, "If their deaths add up, give it the role 'part' with ", flags.COLUMNS, ".")
    )
    return False


def _spread_of_lives(lives: Field, position: int) -> float:
    """Return the usual ratio of the most lives to the fewest, among the cells that differ only in this column."""
    layout = lives.layout
    ages = lives.labels["age"]
    present = ages.present()
    cells = np.flatnonzero(ages.equal_to(present[len(present) // 2]))
    rows = np.searchsorted(layout.table.rows, lives.rows[cells])
    others = [other for other, role in layout.label_columns.items() if role == "population" and other != position]
    keys = [lives.labels[role].codes[cells] for role in ("period", "sex", "duration")] + [lives.split.codes[cells]]
    keys += [labels.codes[rows] for labels in map(layout.table.labels, others) if labels]
    values = pd.Series(glance(lives.sheet.cells[lives.rows[cells], lives.columns[cells]], lives.decimal))
    extremes = values.groupby(keys).agg(["min", "max", "count"]).query("count > 1 and max > 0")
    return float((extremes["max"] / extremes["min"]).median()) if len(extremes) else np.inf
