"""What a review shows of a mortality table's reading: its columns and labels, and a few of its figures."""

import datetime
from collections.abc import Callable
from typing import Any

import numpy as np

from mortality_core._util.errors import counted
from mortality_core.actuarial.bases.standard import StandardTable
from mortality_core.data.evidence import AGE
from mortality_core.data.names import plain
from mortality_core.data.readers.captions import ROLE_CAPTIONS, SEX_CAPTIONS
from mortality_core.data.readers.cells.sheet import column_letters
from mortality_core.data.readers.layout.columns import Layout
from mortality_core.data.readers.layout.fields import Field
from mortality_core.data.readers.layout.roles import QUANTITIES
from mortality_core.data.readers.layout.tables import Table, find_tables
from mortality_core.data.readers.meaning.measures import Tables, short_key
from mortality_core.data.readers.naming.sexes import sexes_as_read
from mortality_core.data.readers.read import Reading
from mortality_core.inputs.review import ALL, Understanding

_MOST_COLUMNS = 40
_MOST_TABLES = 3


def understanding_of(reading: Reading) -> Understanding:
    """Return what a reading has understood, as far as it came."""
    tables = [fields for _, fields in reading.layouts if fields]
    understanding = Understanding(tables=[short_key(fields, tables) for fields in tables])
    understanding.choices["sheets"] = list(dict.fromkeys(sheet.name for sheet in reading.sheets if sheet.name))
    understanding.add_encoding(reading.notes)
    every_field = [field for fields in tables for field in fields]
    understanding.answers |= {
        "sheets": list(dict.fromkeys(field.sheet.name for field in every_field if field.sheet.name)),
        "sexes": sexes_as_read(every_field),
        "decimal": _the_one({field.decimal for field in every_field}),
    }
    by_table: dict[str, Callable[[Field], Any]] = {
        "measure": lambda field: field.measure if field.measure in QUANTITIES else None,
        "per": lambda field: field.per if field.measure in ("q", "m") else None,
        "year": _year_in_title,
        "sex": lambda field: field.context.sex,
    }
    for option, of_field in by_table.items():
        found = [_the_one(set(map(of_field, fields))) for fields in tables]
        for_all = _the_one(set(found)) if None not in found else None
        understanding.answers[option] = dict(zip(understanding.tables, found, strict=True)) | {ALL: for_all}
    if not reading.options.recipe:
        _add_columns(understanding, reading, tables)
    return understanding


def _the_one(values: set[Any]) -> Any:
    known = values - {None}
    return known.pop() if len(known) == 1 else None


def _year_in_title(field: Field) -> int | None:
    has_no_years = None in field.labels["period"].values
    return field.context.period.middle if has_no_years and field.context.period else None


def _add_columns(understanding: Understanding, reading: Reading, tables: Tables) -> None:
    """Add the columns of each of a few tables. Of many, the first stands for all."""
    listed: list[tuple[str, Table, dict[int, str]]] = []
    if 1 < len(tables) <= _MOST_TABLES:
        for key, fields in zip(understanding.tables, tables, strict=True):
            listed.append((f"{key}!", fields[0].layout.table, _roles_of(fields[0].layout, fields)))
    elif reading.layouts:
        layout, fields = max(reading.layouts, key=lambda pair: bool(pair[1]))
        listed.append(("", layout.table, _roles_of(layout, fields)))
    elif reading.sheets:
        found = find_tables(max(reading.sheets, key=lambda sheet: sheet.cells.size))
        longest = sorted(found, key=lambda table: len(table.rows))[-1:]
        listed += [("", table, dict.fromkeys(table.columns, "")) for table in longest]

    given = {plain(key): key for key in reading.options.columns}
    for scope, table, roles in listed:
        header = table.header
        for position, role in list(roles.items())[:_MOST_COLUMNS]:
            name = " ".join(level[position - table.columns.start] for level in header[-2:]).strip()
            key = given.get(plain(scope + name), f"{scope}{position + 1}") if name else f"{scope}{position + 1}"
            caption = f"{column_letters(position)}: {name[:40]}".removesuffix(": ")
            understanding.answers.setdefault("columns", {})[key] = role
            understanding.captions.setdefault("columns", {})[key] = f"{caption} ({scope[:-1]})" if scope else caption


def _roles_of(layout: Layout, fields: list[Field]) -> dict[int, str]:
    """Return the role of each column by its position. Those that stand for years or ages are left to the grid."""
    roles = dict.fromkeys(layout.table.columns, "") | layout.label_columns
    for field in fields:
        role = {"headcount": "exposure", None: "value"}.get(field.measure, str(field.measure))
        if "measure" in layout.down:
            role = "value"
        with_sex = [choice for choice in (f"{role}:{field.sex}", role) if choice in ROLE_CAPTIONS]
        for head in field.heads:
            roles[head.position] = with_sex[0] if with_sex else ""
    across = {head.position for head in layout.heads if head.period or head.age}
    return {position: role for position, role in roles.items() if len(across) < 4 or position not in across}


def figures_of(table: StandardTable) -> dict[str, str]:
    """Return q at 65 for each sex, and its fall in the following year, by their captions."""
    years = table.cells.loc[table.cells["kind"] == "ultimate", "step"]
    year = table.base_year or int(np.clip(datetime.date.today().year, years.min(), years.max()))
    figures = {}
    for row, population in enumerate(table.populations):
        age = int(np.clip(AGE, *table.age_span(row)))
        q, next_q = table.q(row, age, [year, year + 1])
        whose = SEX_CAPTIONS[population.sex].lower() if population.sex in SEX_CAPTIONS else ""
        if np.isfinite(q):
            figures[", ".join(filter(None, [f"q{age}", whose, str(year or "")]))] = f"{q:.5g}"
        if table.base_year and q > 0 and np.isfinite(next_q):
            figures[", ".join(filter(None, [f"Yearly improvement at {age}", whose]))] = f"{1 - next_q / q:.2%}"
    if table.select_years:
        figures["Select period"] = counted(table.select_years, "year")
    return figures
