"""The role in a book that a column's header names, if its values can bear it."""

import re

from mortality_core.pensions.contracts import OLDEST
from mortality_core.pensions.reading import vocabulary
from mortality_core.pensions.reading.looks import Look
from mortality_core.pensions.reading.phrases import per_cents_in, rate_in, word_in, years_in
from mortality_core.rows.dates import holds_dates
from mortality_core.rows.vocabulary import role_named, status_of

# The longest guarantee in months. Larger numbers under such a header are money.
_LONGEST_PERIOD = 600


def named_role(look: Look) -> str | None:
    """Return the role that a column's header names, or None."""
    if vocabulary.SPOUSE.search(look.words):
        return _role_for_the_spouse(look)
    if vocabulary.PART.search(look.words) and look.has_digits:
        return "amount-part"
    if look.is_flags and vocabulary.PHASE_FLAG.fullmatch(look.words) and look.column.name != "deferred":
        return "status"
    role = _whole_header_role(look) or _term_named(look)
    if role in ("term", "guarantee") and look.is_dates:
        is_the_end = role == "term" or vocabulary.END_OF_PAYMENTS.search(look.words)
        return {"term": "end-date", "guarantee": "guarantee-end-date"}[role] if is_the_end else None
    if role in ("term", "guarantee") and vocabulary.REMAINING.search(look.words):
        return f"{role}-left"
    if role == "deferred" and look.is_dates:
        return "start-date" if re.search(r"\b(to|until)\b", look.words) else None
    return role or _role_about_the_life(look)


def _whole_header_role(look: Look) -> str | None:
    for role, pattern in vocabulary.WHOLE_HEADERS.items():
        if not pattern.fullmatch(look.words):
            continue
        # A 'benefit' in numbers is an amount, and a 'benefit type' may be a group such as 'Ill health'.
        if role == "benefit" and look.labels and look.share(lambda text: word_in(text, "benefit")) < 0.5:
            return None
        return "start-date" if role == "start-age" and look.is_dates else role
    return None


def _term_named(look: Look) -> str | None:
    """Return the term that a word of the header names. 'Indexed pension' names none, since its values are money."""
    if vocabulary.AGE.search(look.words):
        return None
    for role, pattern in vocabulary.TERMS.items():
        if pattern.search(look.words) and _can_bear(look, role):
            return role
    return None


def _can_bear(look: Look, role: str) -> bool:
    if role == "timing":
        return not look.is_money and not look.is_dates
    if look.is_dates:
        return role in ("guarantee", "deferred")
    if role in ("guarantee", "deferred"):
        is_money = role_named(look.column.name) == "amount" and (look.is_money or role == "deferred")
        is_money |= look.is_money and not look.lies_within(0, _LONGEST_PERIOD)
        is_a_flag = role == "guarantee" and look.is_flags and not vocabulary.IN_YEARS.search(look.words)
        return not (is_money or is_a_flag) and (
            look.has_digits or look.share(lambda text: years_in(text) is not None) >= 0.5
        )
    if look.is_money:
        return False
    if role == "frequency":
        if look.is_timings and not look.is_frequency_words:
            return False
        return not (vocabulary.TERMS["indexation"].search(look.words) or re.search("premium|extra", look.words))
    if role == "reversion":
        return look.has_digits or look.share(lambda text: "%" in text) > 0
    if look.is_flags and look.has_digits and re.search(r"indexed|flag|ind\b|linked", look.words):
        return False
    is_readable = look.has_digits or look.is_increase_words or look.share(lambda text: rate_in(text) is not None) > 0
    # pandas calls its column of row numbers 'index'.
    is_something_else = vocabulary.ABOUT_A_TERM.search(look.words) or (look.words == "index" and look.is_code)
    return (is_readable or look.is_flags) and not is_something_else


def _role_about_the_life(look: Look) -> str | None:
    """Return the role in a book of a column that records could have too."""
    column, words = look.column, look.words
    role = role_named(column.name)
    if role == "exit-age":
        return None if vocabulary.OTHER_EVENTS.search(words.replace("exit", "")) else "end-age"
    if role == "entry-age" and vocabulary.START_OF_AGE.search(words):
        return "start-age"
    if role == "death" and not look.is_money:
        return "death-date" if holds_dates(column) or look.is_dates or not look.labels else "status"
    if role == "birth-date":
        return role if look.has_digits and not look.lies_within(0, OLDEST) else None
    # Eight digits may look like a date.
    is_a_large_amount = role == "amount" and look.share(str.isdecimal) == 1
    if look.is_dates and role not in ("id", "ignore") and not is_a_large_amount:
        return _role_of_dates(look, role)
    # Records take the words of 'Pension in payment' and 'Retirement pension per year' for those of an entry.
    is_a_pension = vocabulary.PENSION.search(words) and look.is_money and not look.could_be_years
    if role == "amount" or (is_a_pension and role in (None, "entry")):
        is_a_rate = look.has_per_cents or ("%" in column.name and not per_cents_in(column.name))
        return "amount" if look.has_digits and not is_a_rate and not look.is_named_by(vocabulary.CODE) else None
    if role == "status":
        # A 'State pension' is money, and a marital status is a group.
        if look.is_money or vocabulary.MARITAL.search(words):
            return None
        # A 'state' may be Texas, and a 'reason' that of a retirement.
        return role if vocabulary.NAMES_A_STATUS.search(words) or look.share(status_of) > 0 else None
    if role == "id" and look.labels.total() > 100 and len(look.labels) <= 10:
        return None
    return role if role in ("id", "sex", "ignore") else None


def _role_of_dates(look: Look, role: str | None) -> str | None:
    if vocabulary.START_OF_DATE.search(look.words) and not re.search("service|employ|member", look.words):
        return "start-date"
    if role == "issue" or vocabulary.PURCHASE.search(look.words):
        return "purchase-date"
    return "end-date" if look.words == "end date" and not look.years_ago > 0 else None


def _role_for_the_spouse(look: Look) -> str | None:
    role = role_named(vocabulary.SPOUSE.sub("", look.words))
    if vocabulary.AGE.search(look.words) and not look.is_dates:
        return None if re.search("diff|gap", look.words) else "spouse-age"
    if role in ("birth-date", "sex"):
        return f"spouse-{role}"
    if role in ("ignore", "id"):
        return "ignore"
    if look.labels and not look.is_numeric:
        return None
    if look.is_money:
        return "spouse-amount" if role == "amount" else None
    if vocabulary.TERMS["indexation"].search(look.words):
        return None
    names_a_share = vocabulary.SHARE.search(look.words) or vocabulary.TERMS["reversion"].search(look.words)
    if names_a_share or "%" in look.column.name or look.has_per_cents:
        return "reversion"
    if role == "amount":
        return "reversion" if len(look.values) and look.values.max() <= 100 else "spouse-amount"
    return None
