"""The columns that play no part in the value. To set aside one that could be a term is the user's choice."""

import re

import numpy as np

from mortality_core._util.errors import listing
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.data.names import plain
from mortality_core.data.readers.cells.error_cells import is_error_cell
from mortality_core.pensions.reading import vocabulary
from mortality_core.pensions.reading.answers import BookAnswers
from mortality_core.pensions.reading.draft import Draft
from mortality_core.pensions.reading.events import falls_at_retirement, start_matters, years_ahead
from mortality_core.pensions.reading.looks import MOST, Look
from mortality_core.pensions.reading.money import follows_from
from mortality_core.pensions.reading.phrases import tells_of_death
from mortality_core.pensions.reading.proposals import marks_the_young
from mortality_core.rows.columns import Column, Listing
from mortality_core.rows.doubts import Doubt
from mortality_core.rows.roles import answer_keys
from mortality_core.rows.vocabulary import counts_lives, role_named

UNUSED_TERMS = FindingKind(
    "unused-terms",
    Severity.GRAVE,
    "Book",
    "A column has no role, but it could change what is paid: it holds money, rates, dates, ages, years or "
    "frequencies, or its header names a term.",
)
IDLE_COLUMNS = FindingKind(
    "idle-columns",
    Severity.CAUTION,
    "Book",
    "A column of money or dates has no role, and seems to change no payment, like a net amount or a date of joining.",
)


def doubts_on_columns(table: Listing, draft: Draft, answers: BookAnswers) -> list[Doubt]:
    """Return the doubts on the columns that could be terms, and that neither have a role nor were set aside."""
    terms, idle = {}, []
    for look in draft.unused():
        if look.column in draft.given:
            continue
        content = _term_like_content(_with_its_rare_values(look, table), draft)
        if content:
            terms[look.column] = content
        elif _seems_idle(look, draft):
            idle.append(look.column)
    keys = answer_keys(table)
    proposal = answers.columns | {keys[column]: draft.roles.get(column, "ignore") for column in (*terms, *idle)}
    doubts = []
    if terms:
        names = listing((f"'{column.key}' ({content})" for column, content in terms.items()), 30)
        question = (
            f"{table.place}: the value takes no account of {names}. If that changes what is paid, the value is wrong. "
            "Give each such column a role, or confirm that it is set aside."
        )
        doubts.append(Doubt(UNUSED_TERMS, answers.ask(question, "columns", proposal)))
    if idle:
        names = listing((f"'{column.key}'" for column in idle), 30)
        question = f"{table.place}: what is paid does not seem to depend on {names}. Confirm that, or give a role."
        doubts.append(Doubt(IDLE_COLUMNS, answers.ask(question, "columns", proposal)))
    return doubts


def _seems_idle(look: Look, draft: Draft) -> bool:
    """Return whether a column holds each policy's own money or date, though one that seems to change no payment."""
    if look.is_dates:
        is_of_the_file = look.is_date_of_the_file or (look.column in draft.looks and look.is_dates_of_the_listing)
        return not is_of_the_file and bool(np.isfinite(look.days).any()) and _are_idle_dates(look, draft)
    return look.is_numeric and bool(len(look.values)) and not look.is_code and _is_idle_money(look, draft)


def _with_its_rare_values(look: Look, table: Listing) -> Look:
    """Return a look at a column's filled cells, where its sample has none. A term may concern a few rows alone."""
    column = look.column
    if set(look.labels) - {"0"} or (column.step == 1 and table.sheet):
        return look
    _, cells = column.coded()
    return Look(Column.of(column.name, column.number, cells))


def _term_like_content(look: Look, draft: Draft) -> str | None:
    """Say what a column holds, if that could be a term of its policies."""
    is_personal = draft.roles.get(look.column) == "ignore"
    if not look.labels and not is_personal and any(map(is_error_cell, look.column.sample_texts)):
        return "errors alone"
    if not look.labels or (look.is_numeric and not len(look.values)):
        return None
    if look.is_dates:
        is_a_code = is_personal and look.share(str.isdecimal) > 0
        return None if is_a_code or _are_idle_dates(look, draft) else "dates"
    if counts_lives(look.column.name) and not look.is_code:
        return None if look.distinct == {1} else "a number of lives"
    content = _content_of_numbers(look, draft) if look.is_numeric else None
    if content or is_personal or look.currencies or look.is_money:
        return content
    return _content_of_labels(look, draft) or ("by its header, a term" if _names_a_term(look) else None)


def _are_idle_dates(look: Look, draft: Draft) -> bool:
    """Return whether dates can change no value: those of the file, of a career, or of starts that play no part."""
    if look.is_date_of_the_file or not np.isfinite(look.days).any():
        return True
    if look.column not in draft.looks or vocabulary.SPOUSE.search(look.words):
        return False
    years = years_ahead(look, draft)
    is_everyones = np.isfinite(years).mean() >= 0.9
    if look.is_dates_of_the_listing or (is_everyones and look.is_of_another_event and not (years > 1).any()):
        return True
    has_a_start = bool(draft.having("start-date", "purchase-date"))
    is_a_start = falls_at_retirement(look, draft) and not (years > 0).any()
    return bool(is_everyones and is_a_start and (has_a_start or not start_matters(look, draft)))


def _is_idle_money(look: Look, draft: Draft) -> bool:
    """Return whether numbers add nothing to what is owed: by their header, or since they follow from the amounts."""
    if look.is_money and vocabulary.NOT_OWED.search(look.words):
        is_owed = vocabulary.OTHER_MONEY.search(vocabulary.NOT_OWED.sub("", look.words))
        return not (is_owed or vocabulary.SPOUSE.search(look.words) or vocabulary.ADDITION.search(look.words))
    others = [other for other in draft.unused() if other.is_numeric]
    return look.column in draft.looks and follows_from(look, draft.having("amount"), others)


def _is_a_few_codes(look: Look) -> bool:
    """Return whether every row has one of a few whole numbers of one width, as with cost centres."""
    is_even = look.is_whole and len({len(text) for text in look.labels}) == 1 and look.lies_within(2101, np.inf)
    is_few = 1 < len(look.labels) <= look.labels.total() / 5 and look.labels.total() == len(look.texts)
    return is_even and is_few and bool((look.values % 50).any())


def _content_of_numbers(look: Look, draft: Draft) -> str | None:
    if look.is_code or _is_a_few_codes(look) or _is_the_members_age(look, draft) or _is_idle_money(look, draft):
        return None
    if look.is_whole and look.distinct <= {1, 2} and len(look.labels) <= 2 and set(look.labels) != {"0", "2"}:
        # Flags and codes.
        return None
    is_named_as_codes = look.is_named_by(vocabulary.GROUP) or look.is_named_by(vocabulary.CODE)
    if look.is_whole and is_named_as_codes and not look.is_money and not look.lies_within(50, 70):
        return None
    if look.share(lambda text: plain(text) in ("no", "n", "none", "false")) == 1:
        return None
    if look.is_years:
        return "calendar years, or money"
    if look.is_money:
        return "money"
    return "rates" if look.has_per_cents or look.lies_within(-1, 1) else "ages, years or rates"


def _is_the_members_age(look: Look, draft: Draft) -> bool:
    """Return whether a column only repeats the dates of birth, as ages on one day or as years."""
    if len(look.distinct) < 3 or look.column not in draft.looks:
        return False
    ages = -look.numbers if look.is_years else look.numbers
    differences = (ages - draft.ages)[np.isfinite(ages - draft.ages)]
    if not len(differences):
        return False
    return bool(np.ptp(differences) <= 1.1 and (look.is_years or abs(differences[0]) < 10))


def _content_of_labels(look: Look, draft: Draft) -> str | None:
    if look.share(tells_of_death) > 0 and not look.is_full and not vocabulary.SPOUSE.search(look.words):
        return "comments on deaths"
    if look.is_frequency_words:
        return "frequencies"
    if look.is_increase_words or look.has_per_cents:
        return "rates"
    units = {re.sub(r"^[\d.,' ]+", "", label) for label in look.labels}
    if len(units) <= 2 and look.share(re.compile(r"\d[\d.,' ]* [^\W\d]+\.?").fullmatch) >= MOST:
        return "numbers with a unit"
    if not look.has_few_labels:
        return None
    patterns = [vocabulary.TERM_LABELS]
    if not draft.having("reversion", "spouse-amount", "lives", "form"):
        patterns.append(vocabulary.TWO_LIVES)
    labels = [plain(look.column.spelled_out(label)) for label in look.labels]
    if draft.having("guarantee", "guarantee-left", "guarantee-end-date"):
        labels = [vocabulary.TERMS["guarantee"].sub("", label) for label in labels]
    if not draft.having("benefit") and any(map(vocabulary.INSURANCE.search, labels)):
        return "labels that name an insurance, though every row is valued as a pension"
    if any(pattern.search(label) for pattern in patterns for label in labels):
        return "labels that name a guarantee, an increase, a timing or a second life"
    return "labels that may mark deferred pensions" if _could_be_phases(look, draft) else None


def _could_be_phases(look: Look, draft: Draft) -> bool:
    """Return whether labels tell the young from the old, in a book where that could change when someone is paid."""
    if draft.having("start-date", "deferred", "status") or look.column not in draft.looks:
        return False
    if not marks_the_young(look, draft):
        return False
    for start_ages in draft.having("start-age"):
        # Those below their start age are deferred already, so it matters only if they have several labels.
        return len(set(np.array(look.texts)[draft.ages < start_ages.numbers])) > 1
    return True


def _names_a_term(look: Look) -> bool:
    terms = (vocabulary.SPOUSE, vocabulary.OTHER_TERMS, *vocabulary.TERMS.values())
    return any(pattern.search(look.words) for pattern in terms) or role_named(look.column.name) == "exit"
