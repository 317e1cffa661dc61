"""What each column of records holds: by the user's answer, by its header, or, as a question, by its cells."""

import numpy as np

from mortality_core._util.errors import DataError, listing
from mortality_core._util.messages import Message
from mortality_core.data.names import plain
from mortality_core.data.readers.answers import NeedsAnswer
from mortality_core.data.readers.cells import vocabulary
from mortality_core.experience.reading.answers import ANY_GROUP, ROLES, RecordAnswers
from mortality_core.experience.reading.guesses import (
    false_exits,
    holds_ages,
    is_flag,
    names_a_death,
    retirement_among,
    roles_by_cells,
    sex_by_cells,
    unnamed_exits,
)
from mortality_core.rows.columns import Column, Listing
from mortality_core.rows.date_spellings import says_no_date
from mortality_core.rows.dates import holds_dates
from mortality_core.rows.labels import FEW_VALUES, has_few_values
from mortality_core.rows.numbers import numbers_among
from mortality_core.rows.roles import Roles, answer_keys, answered
from mortality_core.rows.vocabulary import asks_if_dead, names_a_date, role_named, status_of

_MOST_CODES = 5
# A life leaves at the earliest of its dates of exit, so several columns may be one.
_REPEATABLE = ("group", "ignore", "exit-date")
_NEEDED = (
    "Records need a status or a date of death; and either dates of birth, entry and exit, or ages at entry and exit."
)


class NotRecords(DataError):
    """A table that holds something other than records."""


def roles_of(table: Listing, answers: RecordAnswers, *, needs_status: bool = True) -> Roles:
    """Return the columns in use, with their roles. A guess from the cells, or between two columns, is a question."""
    given = answered(table, answers)
    named = _roles_by_headers(table, given)
    contested = _settle_rivals(named)
    roles = named | given
    lacking = _lacking(set(roles.values()), needs_status=needs_status)
    if lacking:
        free = [column for column in table.columns if column not in roles]
        guessed = roles_by_cells(free, roles)
        if _is_a_mortality_table(table) or _lacking(set(guessed.values())):
            raise _refusal(table, lacking, answers)
        raise _question(table, guessed, answers, f"its headers do not name {listing(lacking)}")
    if {"exit-date", "exit-age", "status-date"} & set(roles.values()):
        roles = {column: role for column, role in roles.items() if role != "time" or column in given}
    if contested:
        raise _question(table, roles, answers, f"several columns could be the {listing(contested)}")
    _ask_about_exits(table, roles, answers)
    # Amounts that the user names add up.
    single_roles = [role for role in roles.values() if role not in (*_REPEATABLE, "amount")]
    for role in single_roles:
        if single_roles.count(role) > 1:
            raise DataError(f"{table.place}: two columns are given as the {ROLES[role].lower()}.")
    if "sex" not in single_roles:
        roles |= sex_by_cells([column for column in table.columns if column not in roles])
    roles |= dict.fromkeys(_columns_to_group_by(table, roles, answers), "group")
    return {column: roles[column] for column in table.columns if roles.get(column, "ignore") != "ignore"}


def _ask_about_exits(table: Listing, roles: Roles, answers: RecordAnswers) -> None:
    """Ask if the dates contradict the headers on which columns end the observation."""
    given = answered(table, answers)
    free = [column for column in table.columns if column not in roles]
    unnamed = unnamed_exits(free, roles)
    if unnamed:
        cause = f"'{unnamed[0].key}' seems to give the day on which some lives leave"
        raise _question(table, roles | dict.fromkeys(unnamed, "exit-date"), answers, cause)
    outstayed = [column for column in false_exits(roles) if column not in given]
    if outstayed:
        cause = f"'{outstayed[0].key}' is named like an exit, but many lives leave after it"
        raise _question(table, roles | dict.fromkeys(outstayed, "ignore"), answers, cause)


def _roles_by_headers(table: Listing, given: Roles) -> Roles:
    """Return the roles that the headers name, other than for the columns and the roles that the user has given."""
    named = {}
    for column in table.columns:
        role = None if column in given else _role_by_header(column)
        if role and (role == "ignore" or role not in given.values()):
            named[column] = role
    if "death-date" in {*given.values(), *named.values()}:
        named = {column: role for column, role in named.items() if not _holds_places(column)}
    # 'age' beside a date of birth may be the age on any day.
    for column, role in named.items():
        if role == "age":
            is_known = {"birth-date", "entry-age"} & {*given.values(), *named.values()}
            named[column] = "ignore" if is_known else "entry-age"
    return named


def _holds_places(column: Column) -> bool:
    """Return whether a column called 'State' has states such as TX, and no words or letters for a status."""
    labels = set(column.texts)
    are_places = all(len(label) > 1 and not status_of(label) for label in labels)
    return "state" in plain(column.name).split() and are_places


def _role_by_header(column: Column) -> str | None:
    """Return the role that a column's header names, if its cells can bear it."""
    role = role_named(column.name)
    if role == "death":
        if _may_hold_dates(column):
            return "death-date"
        is_coded = len(set(column.texts)) <= _MOST_CODES or not len(numbers_among(column))
        return "status" if is_coded else None
    if role in ("entry", "exit", "issue"):
        return _role_at_event(column, role)
    if role in ("birth-date", "status-date") and not _may_hold_dates(column):
        return None
    has_only_errors = not column.texts and not column.is_empty
    if role in ("amount", "time") and not len(numbers_among(column)) and not has_only_errors:
        return None
    if role == "id" and has_few_values(column) and len(column.texts) > 10 * FEW_VALUES:
        return None
    return role


def _role_at_event(column: Column, event: str) -> str | None:
    """Return whether a column that is named after an entry, an exit or an issue has its date, its age or a status."""
    if _may_hold_dates(column):
        return f"{event}-date"
    if is_flag(column) or not holds_ages(column):
        return "status" if any(map(status_of, set(column.texts))) else None
    # 'term' and 'start' over small numbers may be anything.
    return f"{event}-age" if plain(column.name) in ("entry", "exit") else None


def _may_hold_dates(column: Column) -> bool:
    """Return whether a column is empty, or holds dates, or numbers as large as years and Excel's serial numbers."""
    if not column.texts or holds_dates(column):
        return True
    if names_a_date(column.name) and all(map(says_no_date, set(column.texts))):
        return True
    numbers = numbers_among(column)
    # Excel's first days are placeholders.
    numbers = numbers[numbers > 1]
    return bool(len(numbers) and np.median(numbers) > 1800)


def _settle_rivals(named: Roles) -> list[str]:
    """Leave each role to its first column, and return the titles of the roles for which that is a guess."""
    contested = []
    for role in set(named.values()) - set(_REPEATABLE):
        rivals = [column for column in named if named[column] == role]
        if role == "status":
            rivals = _likeliest_statuses(rivals, named)
        named |= dict.fromkeys(rivals[1:], "ignore")
        retirement = retirement_among(rivals) if role == "entry-date" and "issue-date" not in named.values() else None
        if retirement:
            named |= dict.fromkeys(rivals, role) | {retirement: "issue-date"}
        if len(rivals) > 1:
            contested.append(ROLES[role].lower())
    return sorted(contested)


def _likeliest_statuses(rivals: list[Column], named: Roles) -> list[Column]:
    """Return the columns that could still be the status, and take that role from the others.

    A column that speaks of death goes before one that does not, and then a flag goes before words.
    """
    of_death = [column for column in rivals if asks_if_dead(column.name) or names_a_death(column)]
    likeliest = of_death or list(rivals)
    for column in rivals:
        if column not in likeliest:
            del named[column]
    if len(likeliest) > 1 and is_flag(likeliest[0]) != is_flag(likeliest[1]):
        of_words = likeliest[1] if is_flag(likeliest[0]) else likeliest[0]
        likeliest.remove(of_words)
        named[of_words] = "ignore"
    return likeliest


def _lacking(roles: set[str], *, needs_status: bool = True) -> list[str]:
    """Return what records need and these roles do not give. Lives that need no status need no exit either."""
    lacking = []
    if needs_status and not roles & {"status", "death-date"}:
        lacking.append("a status")
    if not roles & {"birth-date", "entry-age"}:
        lacking.append("a date of birth or an age at entry")
    elif not roles & {"entry-date", "issue-date", "entry-age"}:
        lacking.append("a date of entry")
    if needs_status and not roles & {"exit-date", "death-date", "status-date", "exit-age", "time"}:
        lacking.append("an exit")
    return lacking


def _is_a_mortality_table(table: Listing) -> bool:
    return any(vocabulary.measure_in(column.name) in ("q", "m", "lx", "exposure") for column in table.columns)


def _refusal(table: Listing, lacking: list[str], answers: RecordAnswers) -> NotRecords:
    cause = f"{table.place} does not hold records: it lacks {listing(lacking)}. {_NEEDED} "
    headers = [column.name[:30] for column in table.columns if column.name]
    if headers:
        cause += f"Its columns are: {listing(headers, 15)}. "
    return NotRecords(Message(cause, "Name them with ", answers.where_to_name_columns, "."))


def _question(table: Listing, roles: Roles, answers: RecordAnswers, cause: str) -> NeedsAnswer:
    given = answered(table, answers)
    keys = answer_keys(table)
    proposal = {keys[column]: roles[column] for column in table.columns if column in roles and column not in given}
    return answers.ask(f"{table.place}: {cause}. Which column holds what?", "columns", answers.columns | proposal)


def _columns_to_group_by(table: Listing, roles: Roles, answers: RecordAnswers) -> list[Column]:
    """Return the columns that the user asked to keep, and that have no other use."""
    wanted = {plain(name) for name in answers.keep} - {""}
    unused = [column for column in table.columns if roles.get(column, "ignore") == "ignore"]
    groups = [column for column in unused if plain(column.name) in wanted]
    if ANY_GROUP in answers.keep:
        unknown = [column for column in unused if column not in roles and column.name]
        groups += [column for column in unknown if has_few_values(column) and not holds_dates(column)]
    return groups
