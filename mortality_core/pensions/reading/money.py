"""Which of a table's columns of money are amounts that add up, and which only repeat them."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Bools, Floats
from mortality_core.pensions.reading import vocabulary
from mortality_core.pensions.reading.looks import Look
from mortality_core.pensions.reading.phrases import periods_in

# Among more columns of money than this, the only sum that is tried is that of all the others.
_MOST_COMBINED = 7
# A column of money that is this many times another is a price or a fund, and no part of a pension.
_PRICE = 8
# A relation must hold in this share of the rows. The others are then warned of.
_NEARLY_ALL = 0.9
_FEWEST_TO_TELL = 5


class Money(NamedTuple):
    """The columns that add up to the amount, those that check them, and whether the file leaves no doubt of it."""

    amounts: list[Look]
    checks: list[Look]
    is_certain: bool
    # The same pension as it once was, or would have been.
    rivals: Sequence[Look] = ()


def agree(larger: Floats, smaller: Floats, times: Floats | float = 1) -> Bools:
    """Return where one amount is so many times another, allowing for rounding to whole units."""
    rounding = np.minimum(1.0 + 0.5 * times, 0.01 * np.abs(larger))
    return np.abs(larger - smaller * times) <= rounding


def _sum_of(looks: Sequence[Look]) -> Floats:
    return np.nansum([look.numbers for look in looks], axis=0)


def _agreement(parts: Sequence[Look], check: Look, payments: Floats | float) -> float:
    """Return the share of the rows in which a column is the sum of these parts, for the same or another period."""
    total, other = _sum_of(parts), np.nan_to_num(check.numbers)
    is_paid = (total != 0) | (other != 0)
    if not is_paid.any():
        return 0.0
    trials = [agree(total, other, times) for times in (payments, 12, 52)]
    if len(parts) > 1:
        trials += [agree(other, total, times) for times in (1, payments, 12, 52)]
    elif agree(total, other).all():
        # Equal columns may be equal tranches.
        return 0.0
    return max(float(trial[is_paid].mean()) for trial in trials)


def checks_on(amounts: Sequence[Look], others: Sequence[Look], payments: Floats | float) -> list[Look]:
    """Return those of the other columns that repeat the amounts' sum, for the same period or for another."""
    checks = []
    for other in others:
        is_their_year = len(amounts) == 1 and periods_in(other.column.heading) == ["year"]
        pair = ([other], amounts[0]) if is_their_year else (amounts, other)
        if not vocabulary.OTHER_MONEY.search(other.words) and _agreement(*pair, payments) >= _NEARLY_ALL:
            checks.append(other)
    return checks


def money_among(named: list[Look], unnamed: list[Look], payments: Floats | float, increases: int) -> Money:
    """Choose the amounts among the columns whose headers name one, and the other columns of money.

    `payments` has each row's payments a year, and `increases` is the number of columns that may be increases.
    """
    if any(look.is_money for look in named):
        # A 'pension type' and an 'annuity factor' are numbers too.
        named = [look for look in named if look.is_money or not len(look.values) or _is_a_small_tranche(look)]
    candidates = sorted([*named, *unnamed], key=lambda look: look.column.number)
    rivals = [look for look in candidates if any(_gives_way(look, other) for other in named if other is not look)]
    if rivals and set(named) - set(rivals):
        named, unnamed = ([look for look in looks if look not in rivals] for looks in (named, unnamed))
        return money_among(named, unnamed, payments, increases)._replace(rivals=rivals)
    pensions = [look for look in candidates if not vocabulary.OTHER_MONEY.search(look.words)]
    named_pensions = [look for look in pensions if look in named]
    if not pensions or (len(candidates) == 1 and named):
        return Money((named or candidates)[:1], [], len(named) == 1)
    proved = _proved_by_a_check(pensions, payments)
    if proved:
        checks = [look for look in pensions if look not in proved and _agreement(proved, look, payments) >= _NEARLY_ALL]
        is_exact = all(_agreement(proved, check, payments) == 1 for check in checks)
        accounts_for_all = all(look in proved or look in checks for look in named_pensions)
        # Money of no known name that is twelve times the pension may be its price.
        is_known = any(look in named for look in (proved if len(proved) == 1 else [*proved, *checks]))
        return Money(proved, checks, is_exact and accounts_for_all and is_known)
    if not named_pensions:
        return Money(_unnamed_amounts(pensions, increases), [], False)
    amounts = _named_amounts(named_pensions, pensions)
    are_tranches = all(vocabulary.TRANCHE.search(look.words) for look in amounts)
    return Money(amounts, [], amounts == named_pensions and (len(amounts) == 1 or are_tranches))


def _gives_way(look: Look, other: Look) -> bool:
    """Return whether two columns are one pension in the same rows, and the headers say that the other is today's."""
    is_paid = look.numbers > 0
    if not is_paid.any() or np.mean(other.numbers[is_paid] > 0) < _NEARLY_ALL or vocabulary.CURRENT.search(look.words):
        return False
    if vocabulary.OTHER_MONEY.search(other.words) or vocabulary.TRANCHE.search(f"{look.words} {other.words}"):
        return False
    if vocabulary.OTHER_MONEY.search(vocabulary.AT_THE_START.sub("", look.words)):
        return False
    is_unreduced = vocabulary.UNREDUCED.search(look.words) and vocabulary.CURRENT.search(other.words)
    return bool(is_unreduced or vocabulary.AT_THE_START.search(look.words)) and not vocabulary.ADDITION.search(
        other.words
    )


def _is_a_small_tranche(look: Look) -> bool:
    return bool(vocabulary.TRANCHE.search(look.words) or periods_in(look.column.heading))


def _proved_by_a_check(pensions: list[Look], payments: Floats | float) -> list[Look]:
    """Return the most columns whose sum another column repeats. Of a month's and a year's, that is the year's."""
    largest = len(pensions) - 1
    for size in range(largest, 0 if len(pensions) <= _MOST_COMBINED else largest - 1, -1):
        for parts in combinations(pensions, size):
            for check in pensions:
                is_a_year_already = size == 1 and periods_in(check.column.heading) == ["year"]
                if check in parts or is_a_year_already or not all(len(part.values) for part in parts):
                    continue
                if _agreement(parts, check, payments) >= _NEARLY_ALL:
                    return list(parts)
    return []


def _named_amounts(named: list[Look], pensions: list[Look]) -> list[Look]:
    """Return the amounts that add up, where headers name some and no column proves it."""
    totals = [look for look in named if vocabulary.TOTAL.search(look.words)]
    if totals:
        return totals[:1]
    amounts = [look for look in named if not any(_is_an_older_copy(look, other) for other in named)]
    if any(periods_in(look.column.heading) == ["year"] for look in amounts):
        amounts = [look for look in amounts if not _is_a_payment(look)]
    are_tranches = all(vocabulary.TRANCHE.search(look.words) for look in amounts)
    return [
        look
        for look in pensions
        if look in amounts
        or vocabulary.ADDITION.search(look.words)
        or (are_tranches and vocabulary.TRANCHE.search(look.words))
    ]


def _is_a_payment(look: Look) -> bool:
    """Return whether a header is that of less than a year's pension. Beside a year's, it is seldom a tranche."""
    periods = periods_in(look.column.heading)
    names_a_payment = vocabulary.PAYMENT.search(vocabulary.IN_PAYMENT_AMOUNT.sub("", look.words))
    return periods != ["year"] and bool(periods or names_a_payment) and not vocabulary.TRANCHE.search(look.words)


def _is_an_older_copy(look: Look, other: Look) -> bool:
    """Return whether a column is a little below another in every row, as last year's pension or a net one is."""
    if look is other or vocabulary.TRANCHE.search(look.words) or not len(other.values):
        return False
    is_paid = other.numbers > 0
    ratios = look.numbers[is_paid] / other.numbers[is_paid]
    if (ratios == 1).all():
        return look.column.number > other.column.number
    # Years of increases leave a pension at its start far below today's, but never above it.
    lowest = 0.25 if len(ratios) >= 20 and ratios.max() > 0.95 and np.median(ratios) > 0.55 else 0.75
    return bool(is_paid.any() and ((ratios >= lowest) & (ratios <= 1)).all())


def follows_from(look: Look, amounts: Sequence[Look], others: Sequence[Look]) -> bool:
    """Return whether a column is worked out from the amounts, as a net amount, a tax, a year's sum or a price is."""
    total = _sum_of(amounts)
    is_paid = total > 0
    if is_paid.sum() < _FEWEST_TO_TELL:
        return False
    numbers = np.nan_to_num(look.numbers)
    for other in others:
        # Net and tax make up the amount, and a factor leads to it.
        trials = [agree(total, numbers + np.nan_to_num(other.numbers)), agree(total, numbers * other.numbers)]
        if other is not look and len(other.values) and max(trial[is_paid].mean() for trial in trials) >= _NEARLY_ALL:
            return True
    low, high = np.quantile(numbers[is_paid] / total[is_paid], [0.1, 0.9])
    is_a_little_less = low > 0.76 and high < 1
    is_a_multiple = low > 3.5 and high < 1.02 * low
    is_a_price = low > 4.5 and high < 5 * low
    return bool(is_a_little_less or is_a_multiple or is_a_price) and not vocabulary.OTHER_MONEY.search(look.words)


def _unnamed_amounts(pensions: list[Look], increases: int) -> list[Look]:
    """Return the likeliest amounts where no header names one: the first, and any that go with it."""
    fullest = max(len(look.values) for look in pensions)
    smallest = min(np.median(look.values) for look in pensions if len(look.values) == fullest)
    likely = [look for look in pensions if np.median(look.values) < _PRICE * smallest]
    likely = [look for look in likely if not any(_is_an_older_copy(look, other) for other in likely)]
    if len(likely) == increases:
        return likely

    def signs(look: Look) -> tuple[bool, bool]:
        has_telling_words = periods_in(look.column.heading) or vocabulary.TRANCHE.search(look.words)
        return bool(has_telling_words), len(look.values) >= fullest / 2

    first = max(likely, key=signs)
    stem = {word for word in first.words.split() if len(word) > 3}
    is_a_tranche = bool(vocabulary.TRANCHE.search(first.words))
    return [
        look
        for look in likely
        if look is first or stem & set(look.words.split()) or (is_a_tranche and vocabulary.TRANCHE.search(look.words))
    ]
