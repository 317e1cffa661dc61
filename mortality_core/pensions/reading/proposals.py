"""The roles that the values support, for the columns whose headers name none. The user is asked to confirm them."""

from collections.abc import Iterable

import numpy as np

from mortality_core._util.arrays import Floats
from mortality_core.data.names import plain
from mortality_core.pensions.reading import vocabulary
from mortality_core.pensions.reading.answers import BookAnswers
from mortality_core.pensions.reading.draft import Draft
from mortality_core.pensions.reading.events import propose_events
from mortality_core.pensions.reading.headers import named_role
from mortality_core.pensions.reading.looks import Look, median_of, today
from mortality_core.pensions.reading.money import checks_on, money_among
from mortality_core.pensions.reading.phrases import (
    Form,
    form_in,
    frequency_in,
    periods_in,
    tells_of_an_end,
    tells_of_death,
    word_in,
)
from mortality_core.rows.answers import NO_LABEL
from mortality_core.rows.calendar import YEAR
from mortality_core.rows.labels import FEW_VALUES
from mortality_core.rows.sexes import could_be_sexes, holds_titled_names
from mortality_core.rows.vocabulary import has_left, seems_cashed, status_of
from mortality_core.rows.words import says_per_cent

_USUAL_FREQUENCIES = {1, 2, 3, 4, 6, 12, 13, 14, 24, 26, 52}
_USUAL_GUARANTEES = ({5, 10, 15, 20}, {60, 120, 180})
_USUAL_SHARES = {25, 30, 33, 37, 40, 45, 50, 52, 55, 60, 66, 67, 70, 75, 80, 100}
LATEST_RETIREMENT = 68
_HIGHEST_INCREASE = 0.085


def propose_roles(draft: Draft, answers: BookAnswers) -> None:
    """Give the draft each role that the values of a free column support."""
    _propose_by_legend(draft)
    _propose_births(draft)
    draft.propose_first("frequency", lambda look: look.is_frequency_words)
    draft.propose_first("frequency", _is_payments_a_year)
    if NO_LABEL not in answers.sexes:
        draft.propose_first("sex", lambda look: could_be_sexes(look.column) and look.is_full)
        draft.propose_first("sex", lambda look: look.is_sexes and look.is_full)
        for look in draft.unused():
            is_free = look.column not in draft.given and look.is_full and not vocabulary.SPOUSE.search(look.words)
            if is_free and not draft.having("sex") and holds_titled_names(look.column):
                draft.propose(look, "sex")
        draft.propose_first("sex", lambda look: len(look.labels) == 2 and look.is_full and _could_be_sexes(look))
    draft.propose_first("frequency", lambda look: set(look.labels) == {"M"} and look.is_full)
    _propose_spouse(draft)
    _settle_amounts(draft)
    _propose_increases(draft)
    if not draft.having("deferred"):
        draft.propose_first("start-age", lambda look: _starts_the_young(look, draft))
    _propose_guarantee(draft)
    draft.propose_first("form", lambda look: _is_forms(look, draft))
    draft.propose_first("benefit", _is_benefits)
    draft.propose_first("status", _marks_a_few_as_ended)
    propose_events(draft)
    draft.propose_first("comment", _is_comments_on_ends)
    draft.propose_first("timing", lambda look: look.is_timings)
    if not any(periods_in(look.column.heading) for look in draft.having("amount")):
        draft.propose_first("amount-period", _is_periods)
    draft.propose_first("status", lambda look: _is_coded_phases(look) and marks_the_young(look, draft))
    if all(_changes_no_value(draft.looks[column], draft, answers) for column in draft.proposed):
        # These are not worth a stop. They are doubted like any other column that has no role.
        for column in draft.proposed:
            del draft.roles[column]
        draft.proposed.clear()
    else:
        draft.propose_first(
            "status", lambda look: not vocabulary.GROUP.search(look.words) and marks_the_young(look, draft)
        )
        draft.propose_first("id", _is_ids)


def _changes_no_value(look: Look, draft: Draft, answers: BookAnswers) -> bool:
    """Return whether a column that nothing names would, in its proposed role, leave every value as it is."""
    role = draft.proposed[look.column]
    if look.column in draft.given or named_role(look):
        return False
    if role == "frequency":
        return {frequency_in(label).payments for label in look.labels} == {answers.frequency}
    if role == "timing":
        return {word_in(look.column.spelled_out(label), "timing") for label in look.labels} == {"advance"}
    if role == "start-age":
        # The valuation date may be some years ago.
        return not draft.having("guarantee", "term", "form") and not (draft.ages < look.numbers + 3).any()
    return role.startswith("spouse") and not draft.having("reversion", "spouse-amount", "lives", "form")


def _could_be_sexes(look: Look) -> bool:
    if look.is_numeric:
        return set(look.labels) in ({"0", "1"}, {"1", "2"})
    are_words = not look.has_digits and all(len(label.split()) <= 2 for label in look.labels)
    return are_words and not vocabulary.GROUP.search(look.words) and not look.currencies


def _is_ids(look: Look) -> bool:
    """Return whether a column has a code of its own for each row. Names have no digits, and are not kept."""
    is_unique = (len(look.labels) == len(look.texts) or len(look.labels) > FEW_VALUES) and look.column.number == 1
    return is_unique and (look.is_code or (look.has_digits and not look.is_numeric and not look.is_dates))


def _is_payments_a_year(look: Look) -> bool:
    are_usual = look.is_whole and look.distinct <= _USUAL_FREQUENCIES and not look.is_code
    return are_usual and bool(np.mean(look.values >= 12) >= 0.2)


def _is_coded_phases(look: Look) -> bool:
    letters = {label.upper() for label in look.labels}
    return {"P", "D"} <= letters <= set("PDWS")


def marks_the_young(look: Look, draft: Draft) -> bool:
    """Return whether the lives with one label are all below the age of retirement, unlike most of the others."""
    are_small_codes = look.share(lambda text: len(text) == 1) == 1 and look.labels.total() >= 20
    if (look.has_digits and not are_small_codes) or not 1 < len(look.labels) <= 6:
        return False
    texts, ages = np.array(look.texts), draft.ages
    for label in look.labels:
        own, others = ages[texts == label], ages[texts != label]
        is_young = median_of(own) < 62 and not (own > LATEST_RETIREMENT).any()
        # In a small book, any label may fall on the youngest by chance.
        is_no_chance = (
            np.mean(ages <= LATEST_RETIREMENT) ** len(own) < 0.1 or _is_coded_phases(look) or median_of(own) < 50
        )
        is_no_chance = is_no_chance and (len(own) >= 5 or not look.has_digits)
        if is_young and is_no_chance and median_of(others) > LATEST_RETIREMENT:
            return True
    return False


def _is_periods(look: Look) -> bool:
    is_about_another_term = vocabulary.TERMS["indexation"].search(look.words) or "premium" in look.words
    return look.has_few_labels and not is_about_another_term and look.share(periods_in) == 1 and not look.has_digits


def _is_ages(look: Look) -> bool:
    return look.lies_within(18, 115) and not (look.has_per_cents or look.is_code or look.is_of_another_event)


def _is_start_ages(look: Look) -> bool:
    is_few = len(look.distinct) <= 12 and bool(look.distinct & {60, 62, 63, 64, 65, 66, 67, 68})
    return is_few and look.lies_within(50, 70) and _is_ages(look)


def _starts_the_young(look: Look, draft: Draft) -> bool:
    """Return whether ages could be those at the start, for lives that no date of a start covers."""
    if not look.lies_within(50, 70) or not _is_ages(look):
        return False
    has_one = look.numbers > 0
    if any(np.isfinite(start.days[has_one]).all() for start in draft.having("start-date")):
        return False
    is_for_the_young = not has_one.all() and np.mean(draft.ages[has_one] < look.numbers[has_one] + 2) >= 0.9
    return _is_start_ages(look) or bool(is_for_the_young)


def _propose_births(draft: Draft) -> None:
    """Propose the member's date of birth, which comes before the other dates by decades, or failing that an age."""
    if draft.having("birth-date", "age"):
        return
    dated = draft.free(lambda look: (look.is_dates or look.is_years) and look.is_full and look.years_ago > 18)
    earliest = max((look.years_ago for look in dated), default=0)
    ages = draft.free(lambda look: _is_ages(look) and look.is_full)
    if dated and (earliest > 45 or not ages):
        # The spouse's date may be the earlier one, but it stands after the member's.
        draft.propose(next(look for look in dated if look.years_ago > earliest - 15), "birth-date")
    elif ages:
        draft.propose(max(ages, key=lambda look: len(look.distinct)), "age")
    elif draft.having("amount"):
        # A spreadsheet's dates may be saved as days since 1900.
        draft.propose_first("birth-date", lambda look: look.is_whole and look.lies_within(3000, 33_000))


def _propose_spouse(draft: Draft) -> None:
    """Propose a second life of about the member's age, and the share that goes with it."""

    def is_near_the_member(ages: Floats) -> bool:
        return 0.05 < median_of(np.abs(ages - draft.ages)) < 12

    def is_a_second_age(look: Look) -> bool:
        # The member's own age, on any one day, differs from today's by the same in every row.
        differences = (look.numbers - draft.ages)[look.numbers > 0]
        is_own_age = np.ptp(differences[np.isfinite(differences)]) <= 1.1 if np.isfinite(differences).any() else True
        return not is_own_age and not _is_start_ages(look) and is_near_the_member(look.numbers)

    if not draft.having("spouse-age"):
        draft.propose_first(
            "spouse-birth-date", lambda look: look.is_dates and is_near_the_member((today() - look.days) / YEAR)
        )
    if not draft.having("spouse-amount", "lives"):
        draft.propose_first("reversion", lambda look: _is_shares(look, draft))
    if draft.having("reversion", "spouse-amount") and not draft.having("spouse-birth-date"):
        draft.propose_first("spouse-age", lambda look: _is_ages(look) and is_a_second_age(look))
    if draft.having("spouse-birth-date", "spouse-age"):
        draft.propose_first("spouse-sex", lambda look: look.is_sexes)
        if not draft.having("reversion"):
            draft.propose_first("spouse-amount", lambda look: look.is_money and _goes_with_spouses(look, draft))


def _goes_with_spouses(look: Look, draft: Draft) -> bool:
    """Return whether a column has a number in just those rows that have a spouse, where some have none."""
    for spouse in draft.having("spouse-birth-date", "spouse-age"):
        has_spouse = np.isfinite(spouse.days) if spouse.is_dates else spouse.numbers > 0
        return bool(not has_spouse.all() and np.mean(has_spouse == (look.numbers > 0)) >= 0.95)
    return False


def _is_shares(look: Look, draft: Draft) -> bool:
    if not len(look.values) or len(look.distinct) > 8 or vocabulary.OTHER_RATES.search(look.words):
        return False
    are_fractions = look.values.max() <= 1
    per_cents = set(np.floor(look.values * (100 if are_fractions else 1) + 1e-6).tolist())
    if not per_cents <= _USUAL_SHARES or (per_cents == {100} and not look.has_per_cents):
        return False
    if _goes_with_spouses(look, draft):
        return True
    if (_is_start_ages(look) or _starts_the_young(look, draft)) and 50 not in per_cents:
        return False
    # With no spouse in the book, a share may as well be one of part-time work, or of reinsurance.
    has_spouses = draft.having("spouse-birth-date", "spouse-age") or vocabulary.SPOUSE.search(look.words)
    return bool(has_spouses or (per_cents & {50, 66, 67} and per_cents <= {50, 60, 66, 67}))


def _is_increases(look: Look) -> bool:
    if look.is_increase_words:
        return True
    if vocabulary.OTHER_RATES.search(look.words) or vocabulary.ABOUT_A_TERM.search(look.words):
        return False
    if not look.has_few_labels or look.is_code or look.is_of_another_event:
        return False
    if look.lies_within(0.002, _HIGHEST_INCREASE):
        return True
    if says_per_cent(look.column.heading) and look.lies_within(0.1, 100 * _HIGHEST_INCREASE):
        return True
    # Bare numbers are per cents if they look like no code and no count: 2.5, or 0 and 3.
    is_steps_of_a_quarter = look.lies_within(0.5, 5) and not (look.values % 0.25).any() and len(look.distinct) <= 6
    is_no_count = not look.is_whole and look.values.max(initial=0) > 1
    is_no_count |= 3 in look.distinct and 1 not in look.distinct and not vocabulary.GROUP.search(look.words)
    return is_steps_of_a_quarter and is_no_count and not look.has_per_cents


def _settle_amounts(draft: Draft) -> None:
    """Settle which columns of money add up and which are checks. That is proposed, unless the file proves it."""
    payments: Floats | float = 14
    for look in draft.having("frequency"):
        by_label = {label: frequency_in(label).payments or 12 for label in list(look.labels)[:100]}
        payments = np.array([by_label.get(text, 12) for text in look.texts], dtype=float)
    named = draft.having("amount")
    unnamed = draft.free(lambda look: look.is_money and not look.is_code and not look.could_be_years)
    if "amount" in draft.given.values():
        draft.roles |= {look.column: "amount-check" for look in checks_on(named, unnamed, payments)}
        return
    if not named and not unnamed:
        draft.propose_first("amount", lambda look: look.is_money and not look.is_code)
        draft.propose_first("amount", lambda look: look.is_money and look.column.number > 1)
        draft.propose_first("amount", lambda look: look.lies_within(20, np.inf) and not look.is_code)
        return
    increases = len(draft.having("indexation") + draft.free(_is_increases))
    money = money_among(named, unnamed, payments, increases)
    for look in named:
        del draft.roles[look.column]
    settled = {look.column: "amount" for look in money.amounts} | {look.column: "amount-check" for look in money.checks}
    draft.roles |= settled
    if not money.is_certain or money.rivals:
        draft.proposed |= settled
    for look in money.rivals:
        draft.propose(look, "ignore")


def _propose_increases(draft: Draft) -> None:
    """Propose a column of increases for each amount that lacks one. If there are too many, propose which to keep."""
    wanted = len(draft.having("amount", "amount-part"))
    named = draft.having("indexation")
    if "indexation" in draft.given.values() and len(named) <= wanted:
        return
    candidates = named + draft.free(_is_increases)
    candidates.sort(key=lambda look: (look.column not in draft.given, bool(vocabulary.IN_DEFERMENT.search(look.words))))
    chosen = named if len(named) == wanted else candidates[:wanted]
    if set(chosen) == set(named):
        return
    for look in candidates:
        if look in chosen:
            draft.propose(look, "indexation")
        elif look.column in draft.given or any(look.texts == other.texts for other in chosen):
            draft.propose(look, "ignore")
        else:
            draft.roles.pop(look.column, None)


def _propose_guarantee(draft: Draft) -> None:
    def is_guarantees(look: Look) -> bool:
        if not look.distinct or look.has_per_cents or look.is_code or look.is_of_another_event:
            return False
        is_usual = any(look.distinct <= usual for usual in _USUAL_GUARANTEES) and bool(look.distinct & {5, 10, 120})
        is_named_otherwise = "%" in look.column.heading or vocabulary.GROUP.search(look.words) or "term" in look.words
        return is_usual and not is_named_otherwise

    if not draft.having("guarantee-left", "guarantee-end-date"):
        draft.propose_first("guarantee", is_guarantees)


def _propose_by_legend(draft: Draft) -> None:
    """Propose the roles that the file's legend names, or that it gives to a column's codes."""
    for look in draft.free(lambda look: look.column.description):
        role = named_role(look.under(look.column.description))
        if role and role not in ("ignore", "id") and not draft.having(role):
            draft.propose(look, role)
    draft.propose_first("status", lambda look: _names_statuses(look, look.column.legend.values()))
    draft.propose_first(
        "frequency",
        lambda look: look.column.legend and look.share(lambda text: _is_in_words(look.column.spelled_out(text))) == 1,
    )


def _is_in_words(frequency: str) -> bool:
    return len(frequency) > 3 and frequency_in(frequency).is_certain


def _names_statuses(look: Look, labels: Iterable[str]) -> bool:
    """Return whether some of a column's few labels say that a pension is deferred or has ended."""
    if len(look.labels) > 10 or not look.is_full or vocabulary.SPOUSE.search(look.words):
        return False
    if vocabulary.ORIGIN.search(look.words) or look.is_of_another_event:
        return False
    return any(
        status_of(label) == "death" or has_ended(label) or vocabulary.DEFERRED.search(plain(label)) for label in labels
    )


def _marks_a_few_as_ended(look: Look) -> bool:
    """Return whether labels such as 'Commuted' mark the lesser part of a book. A 'Closed' section is a group."""
    if look.has_digits or len(look.labels) > 10 or vocabulary.GROUP.search(look.words):
        return False
    ended = [label for label in look.labels if has_ended(label) or (tells_of_death(label) and status_of(label))]
    return look.share(ended.count) <= 0.4 and _names_statuses(look, ended)


def has_ended(status: str) -> bool:
    """Return whether a status suggests that nothing is due, as 'Commuted' and 'Ceased' do."""
    return has_left(status) or seems_cashed(status) or bool(vocabulary.ENDED.search(plain(status)))


def _is_forms(look: Look, draft: Draft) -> bool:
    """Return whether labels are forms of annuity, and give a term that no column of its own does."""
    if (
        not look.has_few_labels
        or look.is_numeric
        or look.share(lambda text: form_in(look.column.spelled_out(text))) < 0.5
    ):
        return False
    forms = [form_in(look.column.spelled_out(label)) or Form() for label in look.labels]
    adds_shares = any(form.reversion > 0 for form in forms) and not draft.having("reversion", "spouse-amount", "lives")
    has_guarantees = draft.having("guarantee", "guarantee-left", "guarantee-end-date")
    return adds_shares or (any(form.guarantee > 0 for form in forms) and not has_guarantees)


def _is_benefits(look: Look) -> bool:
    """Return whether every label names an annuity or an insurance, and both kinds are there."""
    kinds = {word_in(label, "benefit") for label in look.labels} if look.has_few_labels else set()
    return kinds == {"annuity", "insurance"} and not any(status_of(label) == "death" for label in look.labels)


def _is_comments_on_ends(look: Look) -> bool:
    is_about_another = vocabulary.SPOUSE.search(look.words) or vocabulary.ORIGIN.search(look.words)
    is_free_text = not look.is_full or not look.has_few_labels
    tells_of_either = look.share(tells_of_death) > 0 or (not look.is_full and look.share(tells_of_an_end) > 0)
    return is_free_text and not is_about_another and not look.is_numeric and tells_of_either
