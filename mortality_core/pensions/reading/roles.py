"""What each column of a book holds: by the user's answer, by its header, or as its values propose."""

import re
from functools import partial
from typing import NamedTuple

from mortality_core._util.errors import DataError, listing
from mortality_core._util.messages import Message, either, in_code
from mortality_core.data.names import plain
from mortality_core.data.readers.answers import NeedsAnswer
from mortality_core.pensions.reading import vocabulary
from mortality_core.pensions.reading.answers import BOOK_ROLES, REPEATABLE, BookAnswers
from mortality_core.pensions.reading.draft import Draft, key_to_change
from mortality_core.pensions.reading.headers import named_role
from mortality_core.pensions.reading.looks import Look, looks_of
from mortality_core.pensions.reading.proposals import propose_roles
from mortality_core.pensions.reading.statuses import holds_statuses
from mortality_core.pensions.reading.table import title_of
from mortality_core.rows.answers import NO_LABEL
from mortality_core.rows.columns import Column, Listing
from mortality_core.rows.labels import FEW_VALUES, has_few_values
from mortality_core.rows.roles import Roles, answer_keys, answered


class NotABook(DataError):
    """A table that holds something other than a book."""


class Layout(NamedTuple):
    """A table's roles, and the question that must be answered before they hold.

    `is_named` says that headers and answers name a sex, an age and an amount, so that the table is surely a book.
    """

    draft: Draft
    question: NeedsAnswer | None
    is_named: bool


def role_of(column: Column) -> str | None:
    """Return the role in a book that a column's header names, if its cells can bear it."""
    return named_role(Look(column))


def layout_of(table: Listing, answers: BookAnswers) -> Layout:
    """Return the columns' roles. A column that has none, and has few values, is kept to group by."""
    looks, given = looks_of(table), answered(table, answers)
    kept = {plain(name).removesuffix(" group") for name in answers.keep}
    given = {
        column: "group" for column in looks if plain(column.name) in kept and not named_role(looks[column])
    } | given
    roles = {}
    for column, look in looks.items():
        role = given.get(column) or named_role(look)
        if role and (column in given or role not in given.values()):
            roles[column] = role
    # A column that the user pairs with an amount holds its increases.
    paired = {plain(answer) for answer in answers.increases.values() if not re.match(r"[-.\d]", answer)}
    increases = {column: "indexation" for column in looks if plain(column.name) in paired and column not in roles}
    roles |= increases
    draft = Draft(looks, roles, given | increases)
    is_named = not _lacking(roles, answers)
    roles |= {look.column: "ignore" for look in draft.having("id")[1:]}
    has_starts = bool(draft.having("start-age", "start-date", "deferred"))
    roles |= {look.column: "status" for look in draft.free(partial(holds_statuses, has_starts=has_starts))}
    draft.also_groups = [look.column for look in draft.having("status") if not named_role(look) and _is_a_group(look)]
    _choose_among_rivals(draft)
    propose_roles(draft, answers)
    draft.also_groups += [look.column for look in draft.having("form") if _is_a_group(look)]
    _check_is_a_book(table, roles, answers)
    roles |= {look.column: "group" for look in draft.free(_is_a_group)}
    return Layout(draft, _question_on(table, draft, answers), is_named)


def _choose_among_rivals(draft: Draft) -> None:
    """Of several columns with a role that only one can have, propose one and free the others."""
    for role in BOOK_ROLES:
        rivals = draft.having(role)
        if role in REPEATABLE or len(rivals) < 2:
            continue
        # A policy may start long before its payments do.
        chosen = min(rivals, key=lambda look: look.years_ago) if role == "start-date" else rivals[0]
        for look in rivals:
            if look is chosen:
                draft.propose(look, role)
            elif look.column in draft.given or look.texts == chosen.texts:
                draft.propose(look, "ignore")
            else:
                del draft.roles[look.column]


def _question_on(table: Listing, draft: Draft, answers: BookAnswers) -> NeedsAnswer | None:
    """Return the one question on all the roles that are only proposed."""
    if not draft.proposed:
        return None
    keys = answer_keys(table)
    proposed = [column for column in table.columns if column in draft.proposed]
    titles = {role: title_of(role) for role in BOOK_ROLES} | {"ignore": "not to be valued"}
    readings = [f"'{column.key}' as {titles[draft.proposed[column]]}" for column in proposed]
    question = f"{table.place}: the headers do not settle every column. The values suggest {listing(readings, 30)}."
    if len(draft.having("amount")) > 1:
        question += " The amounts add up."
    proposal = {key_to_change(column, keys, answers): draft.proposed[column] for column in proposed}
    return answers.ask(f"{question} Is that right?", "columns", answers.columns | proposal)


def _lacking(roles: Roles, answers: BookAnswers) -> list[str]:
    lacking = []
    if "sex" not in roles.values() and NO_LABEL not in answers.sexes:
        lacking.append("a sex")
    if "amount" not in roles.values():
        lacking.append("an amount")
    if not {"birth-date", "age"} & set(roles.values()):
        lacking.append("a date of birth or an age")
    return lacking


def _check_is_a_book(table: Listing, roles: Roles, answers: BookAnswers) -> None:
    lacking = _lacking(roles, answers)
    if not lacking:
        return
    remedy = Message(
        "A book needs a sex, a date of birth or an age, and an amount. Name them with ",
        answers.where_to_name_columns,
        in_code(", as in 'Born=birth-date,4=amount'"),
        ".",
    )
    if lacking == ["a sex"]:
        remedy = Message(
            "If it has one, name it with ",
            answers.where_to_name_columns,
            ". If all its lives have one sex, or your basis is the same for both, give a sex with ",
            either(f"{answers.flag_of('sexes')} '*=female'", "'Sex written (where none is given)'"),
            ".",
        )
    raise NotABook(Message(f"{table.place} has no column that is known as {' or as '.join(lacking)}. ", remedy))


def _is_a_group(look: Look) -> bool:
    """Return whether a column has few values. In a small book, half as many as it has rows are few."""
    labels, rows = len(look.labels), look.labels.total()
    if look.words == "population":
        return labels <= max(FEW_VALUES, rows / 2)
    if not look.column.name or look.is_dates:
        return False
    is_few_in_a_small_book = rows <= FEW_VALUES and (labels <= rows / 2 + 1 or vocabulary.GROUP.fullmatch(look.words))
    return has_few_values(look.column) or bool(is_few_in_a_small_book)
