"""The roles that a user gives to columns, the tables that are passed over, and the notes on what was read."""

import re
from collections.abc import Collection, Iterable, Mapping

from mortality_core._util.errors import DataError, listing, unknown
from mortality_core.data.names import plain
from mortality_core.rows.answers import RowAnswers
from mortality_core.rows.columns import Column, Listing

# What each column of one listing holds, such as 'birth-date'.
Roles = dict[Column, str]


def answered(table: Listing, answers: RowAnswers) -> Roles:
    """Return the roles that the user gave. A key is a column's number if it can be, and that goes before a name."""
    by_key = {plain(key): role for key, role in answers.columns.items()}
    numbers = {str(column.number) for column in table.columns}
    by_name = {key: role for key, role in by_key.items() if key not in numbers}
    roles = {}
    for column in table.columns:
        role = by_key.get(str(column.number)) or by_name.get(plain(column.name))
        if role:
            roles[column] = role
    return roles


def answer_keys(table: Listing) -> dict[Column, str]:
    """Return the key of each column in an answer: its name, or its number where the name would not tell it."""
    names = [plain(column.name) for column in table.columns]
    keys = {}
    for column, name in zip(table.columns, names, strict=True):
        is_telling = name and names.count(name) == 1 and not name.isdigit()
        keys[column] = column.key if is_telling else str(column.number)
    return keys


def check_keys(tables: list[Listing], keys: Iterable[str]) -> None:
    """Refuse a key that names no column of any table, since it is a typing error."""
    columns = [column for table in tables for column in table.columns]
    names = [column.name for column in columns if column.name]
    known = {plain(name) for name in names} | {str(column.number) for column in columns}
    for key in keys:
        if plain(key) not in known:
            short_names = dict.fromkeys(re.sub(r"\s+", " ", name)[:30] for name in names)
            raise DataError(unknown("column", key, short_names))


def check_refused(refused: Mapping[Listing, DataError], understood: Collection[Listing]) -> None:
    """Raise the first refusal of a table whose file has no table that is understood.

    So a workbook's cover and notes can be passed over, but not a whole file.
    """
    files = {table.sheet.file for table in understood if table.sheet}
    for table, refusal in refused.items():
        if not (table.sheet and table.sheet.file in files):
            raise refusal


def name_of(tables: Iterable[Listing]) -> str:
    """Return a name for what was read from these tables, which lists their files."""
    return listing(dict.fromkeys(table.source_name for table in tables), 3)


def notes_on_columns(roles: Mapping[Listing, Roles], titles: Mapping[str, str], *, by_name: bool = False) -> list[str]:
    """Return notes on which columns were read as what, in the files' order or `by_name`, and on those dropped."""
    read, dropped = [], []
    for table, table_roles in roles.items():
        in_use = {column: role for column, role in table_roles.items() if role != "ignore"}
        read += [f"'{column.key}' as {titles[role].lower()}" for column, role in in_use.items()]
        dropped += [column.key for column in table.columns if column not in in_use and not column.is_empty]
    if by_name:
        read.sort()
    notes = [f"Read: {listing(dict.fromkeys(read), 30)}."]
    if dropped:
        notes.append(f"Dropped on reading: {listing(dict.fromkeys(dropped), 30)}.")
    return notes
