"""The roles that the values support, for the columns whose headers name none. The user is asked to confirm them."""

from collections.abc import Callable

import numpy as np

from mortality_core._util.arrays import Floats
from mortality_core.pensions.reading import vocabulary
from mortality_core.pensions.reading.answers import BookAnswers
from mortality_core.pensions.reading.headers import named_role
from mortality_core.pensions.reading.looks import MOST, Look, median_of, today
from mortality_core.pensions.reading.money import checks_on, money_among
from mortality_core.pensions.reading.phrases import frequency_in, periods_in, word_in
from mortality_core.rows.answers import NO_LABEL
from mortality_core.rows.calendar import YEAR
from mortality_core.rows.columns import Column
from mortality_core.rows.roles import Roles
from mortality_core.rows.sexes import could_be_sexes
from mortality_core.rows.vocabulary import role_named

_USUAL_FREQUENCIES = {1, 2, 3, 4, 6, 12, 13, 14, 24, 26, 52}
_USUAL_GUARANTEES = ({5, 10, 15, 20}, {60, 120, 180})
_USUAL_SHARES = {25, 30, 33, 37, 40, 45, 50, 52, 55, 60, 66, 67, 70, 75, 80, 100}
LATEST_RETIREMENT = 68
_HIGHEST_INCREASE = 0.085


class Draft:
    """A table's roles while they are worked out. `proposed` has those that rest on the values alone."""

    def __init__(self, looks: dict[Column, Look], roles: Roles, given: Roles) -> None:
        self.looks = looks
        self.roles = roles
        self.given = given
        self.proposed: Roles = {}
        # Statuses under a header such as 'Type', which can still be grouped by.
        self.also_groups: list[Column] = []

    def having(self, *roles: str) -> list[Look]:
        return [look for column, look in self.looks.items() if self.roles.get(column) in roles]

    def free(self, test: Callable[[Look], object]) -> list[Look]:
        """Return the columns that have values and no role, and that pass a test."""
        return [look for column, look in self.looks.items() if column not in self.roles and look.labels and test(look)]

    def propose(self, look: Look, role: str) -> None:
        self.roles[look.column] = role
        self.proposed[look.column] = role

    def propose_first(self, role: str, test: Callable[[Look], object]) -> None:
        """Propose a role that no column has, for the first free column that passes a test."""
        if not self.having(role):
            for look in self.free(test)[:1]:
                self.propose(look, role)

    @property
    def ages(self) -> Floats:
        """The members' ages today, as far as they are known."""
        for look in self.having("birth-date"):
            return (today() - look.days) / YEAR
        for look in self.having("age"):
            return look.numbers
        return np.array([np.nan])


def key_to_change(column: Column, keys: dict[Column, str], answers: BookAnswers) -> str:
    """Return the key under which an answer gives a column another role. A number goes before a name."""
    return str(column.number) if str(column.number) in answers.columns else keys[column]


def propose_roles(draft: Draft, answers: BookAnswers) -> None:
    """Give the draft each role that the values of a free column support."""
    _propose_births(draft)
    draft.propose_first("frequency", lambda look: look.is_frequency_words)
    draft.propose_first("frequency", _is_payments_a_year)
    if NO_LABEL not in answers.sexes:
        draft.propose_first("sex", lambda look: could_be_sexes(look.column) and _is_full(look))
        draft.propose_first("sex", lambda look: look.is_sexes and _is_full(look))
        draft.propose_first("sex", lambda look: len(look.labels) == 2 and _is_full(look) and _could_be_sexes(look))
    draft.propose_first("frequency", lambda look: set(look.labels) == {"M"} and _is_full(look))
    _propose_spouse(draft)
    _settle_amounts(draft)
    _propose_increases(draft)
    if not draft.having("start-date", "deferred"):
        draft.propose_first("start-age", _is_start_ages)
    _propose_guarantee(draft)
    _propose_dates(draft)
    draft.propose_first("timing", _is_timings)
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
        return {word_in(label, "timing") for label in look.labels} == {"advance"}
    if role == "start-age":
        # The valuation date may be some years ago.
        return not draft.having("guarantee", "term") and not (draft.ages < look.numbers + 3).any()
    return role.startswith("spouse") and not draft.having("reversion", "spouse-amount", "lives")


def _is_full(look: Look) -> bool:
    return look.labels.total() >= MOST * len(look.texts)


def _could_be_sexes(look: Look) -> bool:
    if look.is_numeric:
        return set(look.labels) in ({"0", "1"}, {"1", "2"})
    return not look.has_digits and not vocabulary.GROUP.search(look.words) and not look.currencies


def _is_ids(look: Look) -> bool:
    """Return whether a column has a code of its own for each row. Names have no digits, and are not kept."""
    is_unique = len(look.labels) == len(look.texts) and look.column.number == 1
    return is_unique and (look.is_code or (look.has_digits and not look.is_numeric and not look.is_dates))


def _is_payments_a_year(look: Look) -> bool:
    are_usual = look.is_whole and look.distinct <= _USUAL_FREQUENCIES and not look.is_code
    return are_usual and bool(np.mean(look.values >= 12) >= 0.2)


def _is_coded_phases(look: Look) -> bool:
    letters = {label.upper() for label in look.labels}
    return {"P", "D"} <= letters <= set("PDWS")


def marks_the_young(look: Look, draft: Draft) -> bool:
    """Return whether the lives with one label are all below the age of retirement, unlike most of the others."""
    if look.has_digits or not 1 < len(look.labels) <= 6:
        return False
    texts, ages = np.array(look.texts), draft.ages
    for label in look.labels:
        own, others = ages[texts == label], ages[texts != label]
        is_young = median_of(own) < 62 and not (own > LATEST_RETIREMENT).any()
        # In a small book, any label may fall on the youngest by chance.
        is_no_chance = (
            np.mean(ages <= LATEST_RETIREMENT) ** len(own) < 0.1 or _is_coded_phases(look) or median_of(own) < 50
        )
        if is_young and is_no_chance and median_of(others) > LATEST_RETIREMENT:
            return True
    return False


def _is_timings(look: Look) -> bool:
    return len(look.labels) <= 4 and look.share(lambda text: word_in(text, "timing")) == 1


def _is_periods(look: Look) -> bool:
    is_about_another_term = vocabulary.TERMS["indexation"].search(look.words) or "premium" in look.words
    return look.has_few_labels and not is_about_another_term and look.share(periods_in) == 1 and not look.has_digits


def _is_of_another_event(look: Look) -> bool:
    return bool(vocabulary.OTHER_EVENTS.search(look.words))


def is_date_of_the_file(look: Look) -> bool:
    """Return whether a column only repeats the date at which the book was drawn up."""
    return look.is_dates and len(look.labels) == 1 and bool(vocabulary.DATE_OF_THE_FILE.search(look.words))


def _is_ages(look: Look) -> bool:
    return look.lies_within(18, 115) and not (look.has_per_cents or look.is_code or _is_of_another_event(look))


def _is_start_ages(look: Look) -> bool:
    is_few_and_whole = look.is_whole and len(look.distinct) <= 8 and bool(look.distinct & {60, 62, 63, 65, 66, 67})
    return is_few_and_whole and look.lies_within(50, 70) and _is_ages(look)


def _propose_births(draft: Draft) -> None:
    """Propose the member's date of birth, which comes before the other dates by decades, or failing that an age."""
    if draft.having("birth-date", "age"):
        return
    dated = draft.free(lambda look: (look.is_dates or look.is_years) and _is_full(look) and look.years_ago > 18)
    earliest = max((look.years_ago for look in dated), default=0)
    ages = draft.free(lambda look: _is_ages(look) and _is_full(look))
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
    if _is_start_ages(look) and 50 not in per_cents:
        return False
    # With no spouse in the book, a share may as well be one of part-time work, or of reinsurance.
    has_spouses = draft.having("spouse-birth-date", "spouse-age") or vocabulary.SPOUSE.search(look.words)
    return bool(has_spouses or (per_cents & {50, 66, 67} and per_cents <= {50, 60, 66, 67}))


def _is_increases(look: Look) -> bool:
    if look.is_increase_words:
        return True
    if vocabulary.OTHER_RATES.search(look.words) or vocabulary.ABOUT_A_TERM.search(look.words):
        return False
    if not look.has_few_labels or look.is_code or _is_of_another_event(look):
        return False
    if look.lies_within(0.002, _HIGHEST_INCREASE):
        return True
    # Bare numbers are per cents if they look like no code and no count: 2.5, or 0 and 3.
    is_steps_of_a_quarter = look.lies_within(0.5, 5) and not (look.values % 0.25).any() and len(look.distinct) <= 6
    is_no_count = "%" in look.column.heading or (not look.is_whole and look.values.max(initial=0) > 1)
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
    if not money.is_certain:
        draft.proposed |= settled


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
        if not look.distinct or look.has_per_cents or look.is_code or _is_of_another_event(look):
            return False
        is_usual = any(look.distinct <= usual for usual in _USUAL_GUARANTEES) and bool(look.distinct & {5, 10, 120})
        is_named_otherwise = "%" in look.column.heading or vocabulary.GROUP.search(look.words) or "term" in look.words
        return is_usual and not is_named_otherwise

    if not draft.having("guarantee-left", "guarantee-end-date"):
        draft.propose_first("guarantee", is_guarantees)


def _propose_dates(draft: Draft) -> None:
    """Propose dates that fall at about the age of retirement as the start, where a start changes the value."""
    has_periods = bool(draft.having("guarantee", "term"))

    def is_the_end(look: Look) -> bool:
        return look.is_dates and bool(vocabulary.END_OF_PAYMENTS.search(look.words)) and look.years_ago < 0

    def is_the_start(look: Look) -> bool:
        if not look.is_dates or _is_of_another_event(look) or role_named(look.column.name) in ("exit", "status-date"):
            return False
        years_ahead = (look.days - today()) / YEAR
        ages = (draft.ages + years_ahead)[np.isfinite(draft.ages + years_ahead)]
        is_at_retirement = len(ages) > 0 and np.mean((ages >= 49) & (ages <= 76)) >= 0.9
        matters = has_periods or (years_ahead > 1).any()
        return bool(is_at_retirement and matters) and not is_date_of_the_file(look)

    if not draft.having("term", "term-left", "end-age"):
        draft.propose_first("end-date", is_the_end)
    if not draft.having("purchase-date", "start-age", "deferred"):
        draft.propose_first("start-date", is_the_start)
