"""What each column of a book holds, by the user's answer or by its header."""

import re

from mortality_core._util.errors import DataError, listing
from mortality_core._util.findings import Finding, FindingKind, Severity
from mortality_core._util.messages import Message, in_code
from mortality_core.pensions.reading import vocabulary
from mortality_core.pensions.reading.answers import BOOK_ROLES, BookAnswers
from mortality_core.rows.answers import NO_LABEL
from mortality_core.rows.columns import Column, Listing
from mortality_core.rows.dates import holds_dates
from mortality_core.rows.labels import FEW_VALUES, has_few_values
from mortality_core.rows.numbers import numbers_among
from mortality_core.rows.roles import Roles, answer_keys, answered
from mortality_core.rows.vocabulary import counts_lives, role_named
from mortality_core.rows.words import words_of

UNUSED_TERMS = FindingKind(
    "unused-terms",
    Severity.GRAVE,
    "Book",
    "A column has no role, but its header suggests that it changes what is paid, as a lump sum or a currency does.",
)


class NotABook(DataError):
    """A table that holds something other than a book."""


def role_of(column: Column) -> str | None:
    """Return the role in a book that a column's header names, if its cells can bear it."""
    words = words_of(column.name)
    if vocabulary.SPOUSE.search(words):
        return _role_for_the_spouse(column, words)
    is_numeric = 2 * sum(bool(re.search(r"\d", text)) for text in column.texts) >= len(column.texts)
    for role, pattern in vocabulary.WHOLE_HEADERS.items():
        # A 'benefit' in numbers is an amount.
        if pattern.fullmatch(words) and not (role == "benefit" and is_numeric):
            return role
    for role, pattern in vocabulary.TERMS.items():
        can_bear_it = is_numeric or role in vocabulary.CELL_WORDS
        if pattern.search(words) and can_bear_it and not vocabulary.AGE.search(words):
            is_deferred_pension = role == "deferred" and role_named(column.name) == "amount"
            return None if is_deferred_pension else role
    return _role_about_the_life(column, words, is_numeric)


def _role_about_the_life(column: Column, words: str, is_numeric: bool) -> str | None:
    """Return the role in a book of a column that records could have too."""
    role = role_named(column.name)
    if role == "exit-age":
        return "end-age"
    if role == "entry-age" and vocabulary.START_OF_AGE.search(words):
        return "start-age"
    if role == "entry" and vocabulary.START_OF_DATE.search(words) and holds_dates(column):
        return "start-date"
    if role == "death":
        return "death-date" if holds_dates(column) or not column.texts else "status"
    if role == "amount":
        return role if is_numeric else None
    return role if role in ("id", "sex", "birth-date", "status", "ignore") else None


def _role_for_the_spouse(column: Column, words: str) -> str | None:
    role = role_named(vocabulary.SPOUSE.sub("", words))
    if role in ("birth-date", "sex"):
        return f"spouse-{role}"
    if vocabulary.AGE.search(words):
        return None if re.search("diff|gap", words) else "spouse-age"
    if role in ("ignore", "id"):
        return "ignore"
    values = numbers_among(column)
    if not len(values):
        return None
    if vocabulary.SHARE.search(words) or "%" in column.name or vocabulary.TERMS["reversion"].search(words):
        return "reversion"
    if role == "amount":
        return "spouse-amount" if values.max() > 100 else "reversion"
    return None


def roles_of(table: Listing, answers: BookAnswers) -> Roles:
    """Return the columns' roles. A column that has none, and has few values, is kept to group by."""
    given = answered(table, answers)
    roles = {}
    for column in table.columns:
        role = given.get(column) or role_of(column)
        if role and (column in given or role not in given.values()):
            roles[column] = role
    ids = [column for column, role in roles.items() if role == "id"]
    roles |= dict.fromkeys(ids[1:], "ignore")
    _ask_about_rivals(table, roles, answers)
    _check_is_a_book(table, set(roles.values()), answers)
    return roles | {column: "group" for column in table.columns if column not in roles and _is_a_group(column)}


def _ask_about_rivals(table: Listing, roles: Roles, answers: BookAnswers) -> None:
    """Ask which column has a role that several have, and propose the first."""
    columns_by_role: dict[str, list[Column]] = {}
    for column, role in roles.items():
        if role not in ("group", "ignore"):
            columns_by_role.setdefault(role, []).append(column)
    rivals = {role: columns for role, columns in columns_by_role.items() if len(columns) > 1}
    if not rivals:
        return
    keys = answer_keys(table)
    proposal = {}
    for role, (first, *others) in rivals.items():
        proposal[keys[first]] = role
        proposal |= {keys[column]: "ignore" for column in others}
    first_role = next(iter(rivals))
    names = listing(f"'{column.key}'" for column in rivals[first_role])
    question = f"{table.place}: {names} could each be the {BOOK_ROLES[first_role].lower()}. Which is it?"
    raise answers.ask(question, "columns", answers.columns | proposal)


def _check_is_a_book(table: Listing, roles: set[str], answers: BookAnswers) -> None:
    lacking = []
    if "sex" not in roles and NO_LABEL not in answers.sexes:
        lacking.append("a sex")
    if "amount" not in roles:
        lacking.append("an amount")
    if not roles & {"birth-date", "age"}:
        lacking.append("a date of birth or an age")
    if lacking:
        raise NotABook(
            Message(
                f"{table.place} has no column that is known as {' or as '.join(lacking)}. ",
                "A book needs a sex, a date of birth or an age, and an amount. Name them with ",
                answers.where_to_name_columns,
                in_code(", as in 'Born=birth-date,4=amount'"),
                ".",
            )
        )


def _is_a_group(column: Column) -> bool:
    """Return whether a column has few values. In a small book, half as many as it has rows are few."""
    repeats_in_a_small_book = (
        0 < len(column.texts) <= FEW_VALUES and len(set(column.texts)) <= len(column.texts) / 2 + 1
    )
    return bool(column.name) and (has_few_values(column) or repeats_in_a_small_book) and not holds_dates(column)


def doubts_about(table: Listing, roles: Roles, answers: BookAnswers) -> list[Finding]:
    """Warn of columns that play no part in the value but look as if they should, unless the user has said so."""
    given = answered(table, answers)
    unused = [column for column in table.columns if column not in given and roles.get(column, "group") == "group"]
    names = [f"'{column.key}'" for column in unused if column.texts and _may_change_payments(column)]
    if not names:
        return []
    return [
        UNUSED_TERMS.found(
            f"The value takes no account of {listing(names)}. If that changes what is paid, the value is wrong. "
            "Give each such column a role, or the role ignore."
        )
    ]


def _may_change_payments(column: Column) -> bool:
    words = words_of(column.name)
    terms = (vocabulary.SPOUSE, vocabulary.OTHER_TERMS, *vocabulary.TERMS.values())
    if any(pattern.search(words) for pattern in terms):
        return True
    if role_named(column.name) == "exit" or counts_lives(column.name):
        return True
    return bool(vocabulary.CURRENCY_HEADER.search(words)) and len(set(column.texts)) > 1
