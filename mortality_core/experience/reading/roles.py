"""What each column of a listing holds: by the user's answer, by its header, or as a question, by its cells."""

import re

import numpy as np

from mortality_core._util.errors import DataError, listing, unknown
from mortality_core.data.names import plain
from mortality_core.data.readers import vocabulary
from mortality_core.data.readers.numbers import glance
from mortality_core.experience.reading.answers import ANY_GROUP, ROLES, RecordAnswers, asked
from mortality_core.experience.reading.columns import Column, Listing
from mortality_core.experience.reading.dates import DateColumn, is_date
from mortality_core.experience.reading.vocabulary import (
    CURRENCY,
    NO,
    YES,
    asks_if_dead,
    counts_lives,
    role_named,
    status_of,
)

MOST_GROUPS = 30
_MOST_CODES = 5
_OLDEST = 130
# A life leaves at the earliest of its dates of exit, so several columns may be one.
_REPEATABLE = ("group", "ignore", "exit-date")
_NEEDED = (
    "Records need a status or a date of death; and either dates of birth, entry and exit, or ages at entry and exit."
)
Roles = dict[Column, str]


class NotRecords(DataError):
    """A sheet that holds something else."""


def numbers_among(column: Column) -> np.ndarray:
    """Of the sample, if most of it is numbers."""
    texts = [re.sub(CURRENCY, "", text) for text in column.texts]
    values = glance(np.array(texts, dtype=object), None) if texts else np.array([])
    known = values[np.isfinite(values)]
    return known if len(known) > 0.8 * len(values) else known[:0]


def holds_dates(column: Column) -> bool:
    texts = column.texts[:200]
    return sum(map(is_date, texts)) > len(texts) / 3


def _holds_ages(column: Column) -> bool:
    values = numbers_among(column)
    return bool(len(values) and np.mean((values >= 0) & (values <= _OLDEST)) > 0.6)


def _is_flag(column: Column) -> bool:
    return sum(plain(text) in YES | NO for text in column.texts) > 0.9 * len(column.texts)


def has_few_values(column: Column) -> bool:
    return 0 < len(set(column.texts)) <= min(MOST_GROUPS, len(column.texts) / 2)


def _by_header(column: Column) -> str | None:
    """The header's role, if the cells can bear it."""
    role = role_named(column.name)
    is_dated = holds_dates(column) or not column.texts or np.median(numbers_among(column).tolist() or [0]) > 1800
    if role == "death":
        is_coded = len(set(column.texts)) <= _MOST_CODES or not len(numbers_among(column))
        return "death-date" if is_dated else "status" if is_coded else None
    if role in ("entry", "exit", "issue"):
        if is_dated:
            return f"{role}-date"
        if _is_flag(column) or not _holds_ages(column):
            return "status" if any(map(status_of, set(column.texts))) else None
        # 'term' and 'start' over small numbers may be anything.
        return f"{role}-age" if plain(column.name) in ("entry", "exit") else None
    if (
        role in ("birth-date", "status-date")
        and not is_dated
        or role in ("amount", "time")
        and not len(numbers_among(column))
    ):
        return None
    if role == "id" and has_few_values(column) and len(column.texts) > 10 * MOST_GROUPS:
        return None
    return role


def _answered(column: Column, answers: RecordAnswers) -> str | None:
    for key, role in answers.columns.items():
        if key == str(column.number) or (not key.isdigit() and plain(key) == plain(column.name)):
            return role
    return None


def _lacking(found: set[str]) -> list[str]:
    has_entry = bool(found & {"entry-date", "issue-date"})
    needs = {
        "a status": found & {"status", "death-date"},
        "a date of birth or an age at entry": "entry-age" in found or "birth-date" in found,
        "a date of entry": has_entry or "entry-age" in found or "birth-date" not in found,
        "an exit": found & {"exit-date", "death-date", "status-date", "exit-age", "time"},
    }
    return [what for what, met in needs.items() if not met]


def roles_of(table: Listing, answers: RecordAnswers, *, needs_status: bool = True) -> Roles:
    """The columns in use. A guess from the cells alone, or between two columns, is a question."""
    given = {column: role for column in table.columns if (role := _answered(column, answers))}
    named = {c: role for c in table.columns if c not in given and (role := _by_header(c))}
    named = {c: role for c, role in named.items() if role == "ignore" or role not in given.values()}
    # 'age' beside a date of birth may be the age on any day.
    for column in [c for c, role in named.items() if role == "age"]:
        is_entry = not {"birth-date", "entry-age"} & {*given.values(), *named.values()}
        named[column] = "entry-age" if is_entry else "ignore"
    rivals = _without_rivals(named)
    roles = named | given
    if lacking := _lacking({*roles.values(), *(() if needs_status else ("death-date",))}):
        guessed = roles | _by_cells([c for c in table.columns if c not in roles], set(roles.values()))
        is_a_table = any(vocabulary.measure_in(c.name) in ("q", "m", "lx", "exposure") for c in table.columns)
        if is_a_table or _lacking(set(guessed.values())):
            headers = listing((c.name[:30] for c in table.columns if c.name), 15)
            raise NotRecords(
                f"{table.place} does not hold records: it lacks {listing(lacking)}. {_NEEDED} "
                f"{f'Its columns are: {headers}. ' if headers else ''}Name them with --record-columns."
            )
        raise _question(table, guessed, answers, f"its headers do not name {listing(lacking)}")
    if {"exit-date", "exit-age", "status-date"} & set(roles.values()):
        roles = {column: role for column, role in roles.items() if role != "time" or column in given}
    if rivals:
        raise _question(table, roles, answers, f"several columns could be the {listing(rivals)}")
    used = [role for role in roles.values() if role not in _REPEATABLE]
    if repeated := [role for role in used if used.count(role) > 1]:
        raise DataError(f"{table.place}: two columns are given as the {ROLES[repeated[0]].lower()}.")
    if "sex" not in used:
        roles |= dict.fromkeys([c for c in table.columns if c not in roles and _holds_sexes(c)][:1], "sex")
    roles |= dict.fromkeys(_kept(table, roles, answers), "group")
    return {column: roles[column] for column in table.columns if roles.get(column, "ignore") != "ignore"}


def _without_rivals(named: Roles) -> list[str]:
    """Leaves each role to one column, and gives the roles for which that was a guess."""
    doubtful = []
    for role in set(named.values()) - set(_REPEATABLE):
        rivals = [column for column, own in named.items() if own == role]
        if role == "status":
            telling = [c for c in rivals if asks_if_dead(c.name) or "death" in map(status_of, set(c.texts))]
            others, rivals = [c for c in rivals if telling and c not in telling], telling or rivals
            for column in others:
                del named[column]
            if len(rivals) > 1 and _is_flag(rivals[0]) != _is_flag(rivals[1]):
                named[rivals.pop(_is_flag(rivals[0]))] = "ignore"
        named |= dict.fromkeys(rivals[1:], "ignore")
        if len(rivals) > 1:
            doubtful.append(ROLES[role].lower())
    return sorted(doubtful)


def _holds_sexes(column: Column) -> bool:
    sexes = [vocabulary.sex_in(text) for text in column.texts[:200]]
    return {"male", "female"} <= set(sexes) and sum(sex in ("male", "female") for sex in sexes) > 0.9 * len(sexes)


def _by_cells(free: list[Column], taken: set[str]) -> Roles:
    """Dates in the order of their medians are birth, entry and exit; ages likewise."""

    def middle(column: Column) -> float:
        days = DateColumn.of(Column(column.name, 0, column.sample, lambda: column.sample))
        known = days.days[days.possible_orders()[0]][days.codes]
        return float(np.median(known[np.isfinite(known)].tolist() or [np.inf]))

    dates = sorted(filter(holds_dates, free), key=middle)
    ages = [c for c in free if _holds_ages(c) and not has_few_values(c) and not _is_flag(c) and not _counts_rows(c)]
    wanted = [role for role in ("birth-date", "entry-date", "exit-date") if role not in taken]
    guessed = dict(zip(dates, wanted, strict=False))
    if len(guessed) < len(wanted):
        wanted = [role for role in ("entry-age", "exit-age") if role not in taken]
        guessed = dict(zip(sorted(ages, key=lambda c: np.median(numbers_among(c))), wanted, strict=False))
    rest = [c for c in free if c not in guessed]
    if "sex" not in taken:
        guessed |= dict.fromkeys(list(filter(_holds_sexes, rest))[:1], "sex")
    if not taken & {"status", "death-date"}:
        few = [c for c in rest if c not in guessed and (has_few_values(c) or _is_flag(c))]
        few.sort(
            key=lambda c: ("death" not in map(status_of, set(c.texts)), not _is_flag(c), len(c.texts[0]), -c.number)
        )
        guessed |= dict.fromkeys(few[:1], "status")
    return guessed


def _counts_rows(column: Column) -> bool:
    return len(column.texts) > 2 and bool((np.diff(numbers_among(column)) == 1).all())


def answer_keys(table: Listing) -> dict[Column, str]:
    """Each column's name, or its number where the name would not tell it."""
    names = [plain(column.name) for column in table.columns]
    return {
        column: column.key if name and names.count(name) == 1 and not name.isdigit() else str(column.number)
        for column, name in zip(table.columns, names, strict=True)
    }


def _question(table: Listing, roles: Roles, answers: RecordAnswers, cause: str) -> DataError:
    proposal = {key: roles[c] for c, key in answer_keys(table).items() if c in roles and not _answered(c, answers)}
    return asked(f"{table.place}: {cause}. Which column holds what?", "columns", answers.columns | proposal)


def _kept(table: Listing, roles: Roles, answers: RecordAnswers) -> list[Column]:
    wanted = {plain(name) for name in answers.keep}
    kept = [c for c in table.columns if plain(c.name) in wanted - {""} and roles.get(c, "ignore") == "ignore"]
    if ANY_GROUP in answers.keep:
        kept += [c for c in table.columns if c not in roles and c.name and has_few_values(c) and not holds_dates(c)]
    return kept


def doubts_about_dropped(table: Listing, roles: Roles, answers: RecordAnswers) -> list[str]:
    """Dropped columns that look as if they change the count, unless the user has said to drop them."""
    doubts = []
    for column in table.columns:
        if column in roles or _answered(column, answers) or not column.name or role_named(column.name) == "ignore":
            continue
        if holds_dates(column) and len(column.texts) < 0.9 * len(column.sample):
            doubts.append(
                f"'{column.key}' has dates for some rows only, and is dropped. If such a date ends the observation, "
                "those lives are counted for too long. Give the column a role, or the role ignore."
            )
        elif counts_lives(column.name) and (numbers_among(column) > 1).any() and not _counts_rows(column):
            doubts.append(
                f"'{column.key}' is dropped, and each row counts as one life. If it says how many lives a row stands "
                "for, the results are wrong: give a row for each life, or deaths and exposure by age."
            )
    return doubts


def check_answers(tables: list[Listing], answers: RecordAnswers) -> None:
    """An answer that reaches nothing is a typing error."""
    names = [column.name for table in tables for column in table.columns if column.name]
    known = {*map(plain, names), *(str(column.number) for table in tables for column in table.columns)}
    for key in (*answers.columns, *answers.keep):
        if key != ANY_GROUP and plain(key) not in known:
            raise DataError(unknown("column", key, dict.fromkeys(re.sub(r"\s+", " ", name)[:30] for name in names)))
