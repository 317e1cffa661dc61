"""What a column holds, judged by its values alone. A reader asks this of the columns that it would set aside."""

import re
from enum import StrEnum

import numpy as np

from mortality_core._util.arrays import Floats
from mortality_core.data.names import plain
from mortality_core.rows.columns import Column
from mortality_core.rows.dates import holds_dates
from mortality_core.rows.labels import FEW_VALUES
from mortality_core.rows.numbers import numbers_among, says_no_number
from mortality_core.rows.words import CURRENCY, NO, YES

OLDEST_AGE = 130
_YOUNGEST_ADULT = 18
_FIRST_YEAR, _LAST_YEAR = 1880, 2100
# Whole numbers that all have this many digits, or more, are references and not money.
_DIGITS_OF_AN_ID = 8
_FEWEST_STEPS = 5
_SPAN_OF_TIME = re.compile(r"\d+ ?(y|yrs?|years?|m|mths?|months?|anos?|ans?|jahre?|anni|jaar|meses|mois|monate)\b")


class Holds(StrEnum):
    """The kinds of content. Each value is the phrase by which a message names it."""

    NOTHING = "nothing"
    DATES = "dates"
    CALENDAR_YEARS = "calendar years"
    # Numbers with a currency, or beyond any age. Excel's dates look the same, where they are not stored as dates.
    MONEY = "amounts"
    # Numbers with a per cent sign, or fractions up to 1.
    RATES = "rates"
    # Numbers that are mostly from 18 to 130. They could also be shares in per cent, or months.
    AGES = "numbers like ages"
    # Numbers that are mostly under 18: counts of years or of lives, rates in per cent, or codes.
    SMALL_NUMBERS = "small numbers"
    FLAGS = "yes and no"
    CODES = "codes"
    IDS = "ids"
    TEXT = "text"

    @property
    def is_quantity(self) -> bool:
        """Whether it is a date or a number, which could enter a calculation."""
        return self not in (Holds.NOTHING, Holds.FLAGS, Holds.CODES, Holds.IDS, Holds.TEXT)


def what_it_holds(column: Column) -> Holds:
    """Return the kind of content in a column's sample. Empty cells, errors and marks such as n/a do not count."""
    texts = [text for text in column.texts if not says_no_number(text)]
    if not texts:
        return Holds.NOTHING
    if holds_dates(column):
        return Holds.DATES
    if all(text.casefold() in YES | NO or (text.isalpha() and plain(text) in YES | NO) for text in set(texts)):
        return Holds.FLAGS
    numbers = numbers_among(column)
    return _kind_of_numbers(numbers, texts, column.step) if len(numbers) else _kind_of_words(texts)


def _kind_of_numbers(numbers: Floats, texts: list[str], step: int) -> Holds:
    sizes = np.abs(numbers[numbers != 0])
    if not len(sizes):
        return Holds.NOTHING
    if any("%" in text for text in texts):
        return Holds.RATES
    if any(re.search(CURRENCY, text) for text in texts):
        return Holds.MONEY
    are_whole = bool((sizes % 1 == 0).all())
    if are_whole and np.mean((sizes >= _FIRST_YEAR) & (sizes <= _LAST_YEAR)) > 0.9:
        return Holds.CALENDAR_YEARS
    if are_whole and _number_the_rows(numbers, texts, step):
        return Holds.IDS
    if sizes.max() <= 1:
        return Holds.FLAGS if are_whole else Holds.RATES
    if np.mean(sizes > OLDEST_AGE) > 0.1:
        return Holds.MONEY
    return Holds.AGES if np.median(sizes) >= _YOUNGEST_ADULT else Holds.SMALL_NUMBERS


def _number_the_rows(numbers: Floats, texts: list[str], step: int) -> bool:
    """Return whether whole numbers all differ, and either leave few gaps or are written as references are."""
    if len(numbers) < 2 or len(set(numbers)) < len(numbers):
        return False
    lengths = set(map(len, texts))
    if len(lengths) == 1 and all(map(str.isdigit, texts)):
        has_leading_zeros = any(text.startswith("0") for text in texts)
        if min(lengths) >= _DIGITS_OF_AN_ID or (has_leading_zeros and min(lengths) > 2):
            return True
    if are_references(numbers):
        return True
    could_be_ages = numbers.min() > 1 and numbers.max() <= OLDEST_AGE
    return bool(np.ptp(numbers) < 2 * step * len(numbers)) and not could_be_ages


def are_references(numbers: Floats) -> bool:
    """Return whether whole numbers were handed out in turn: they rise down the file, and by little beside their size.

    Amounts may be sorted too, but they are spread far more widely, or are round.
    """
    steps = np.diff(numbers)
    steps = steps[steps != 0]
    if len(steps) < _FEWEST_STEPS or numbers.min() <= _LAST_YEAR or not (numbers % 5).any():
        return False
    return bool(np.mean(steps > 0) >= 0.9 and numbers.max() < 2 * numbers.min())


def _kind_of_words(texts: list[str]) -> Holds:
    """Tell terms in words, such as '3% fixed' beside 'Nil', from codes, ids and free text."""
    distinct = set(texts)

    def many(found: int) -> bool:
        return 4 * found >= len(distinct)

    if many(sum(bool(re.search(r"\d ?%", text)) for text in distinct)):
        return Holds.RATES
    if many(sum(bool(re.search(CURRENCY, text) and re.search(r"\d", text)) for text in distinct)):
        return Holds.MONEY
    if many(sum(bool(_SPAN_OF_TIME.match(plain(text))) for text in distinct)):
        return Holds.SMALL_NUMBERS
    bare_numbers = [float(text.replace(",", ".")) for text in distinct if re.fullmatch(r"\d+([.,]\d+)?", text)]
    if 2 * len(bare_numbers) >= len(distinct) and max(bare_numbers) > 0:
        return _kind_of_numbers(np.array(bare_numbers), [], step=0)
    if len(distinct) == len(texts) and all(re.fullmatch(r"\S*\d\S*", text) for text in texts):
        return Holds.IDS
    return Holds.CODES if len(distinct) <= min(FEW_VALUES, len(texts) / 2 + 1) else Holds.TEXT
