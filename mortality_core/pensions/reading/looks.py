"""What the values in a column's sample look like, whatever its header says."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import cached_property

import numpy as np

from mortality_core._util.arrays import Bools, Floats
from mortality_core.data.names import plain
from mortality_core.data.readers.cells.error_cells import is_error_cell
from mortality_core.data.readers.cells.numbers import decimal_mark, glance
from mortality_core.data.readers.cells.vocabulary import sex_in
from mortality_core.pensions.contracts import OLDEST
from mortality_core.pensions.reading import vocabulary
from mortality_core.pensions.reading.phrases import frequency_in, periods_in, rate_in, word_in, years_in
from mortality_core.rows.calendar import YEAR, day_named
from mortality_core.rows.columns import Column, Listing
from mortality_core.rows.contents import are_references
from mortality_core.rows.date_spellings import is_date, says_no_date
from mortality_core.rows.dates import DateColumn
from mortality_core.rows.labels import FEW_VALUES
from mortality_core.rows.placeholders import without_lone_placeholders
from mortality_core.rows.vocabulary import names_a_number, role_named
from mortality_core.rows.words import CURRENCY, NO, YES, words_of

# The share of a column's cells that must be of a kind, since a few may be mistyped.
MOST = 0.75
_CELLS_TRIED = 100
_NO_VALUE = re.compile(r"(?i)[-.–— ]*|n/?a|nan|nat|null")


def today() -> float:
    """Return the present day. A book is read without its valuation date, which is seldom long ago."""
    return day_named(date.today().isoformat())


class Look:
    """A column's sample, without the rows that are no policy. Its arrays run over those rows, as in other columns."""

    def __init__(self, column: Column, is_policy: Bools | None = None) -> None:
        self.column = column
        self.words = words_of(column.name)
        self._rows = np.arange(len(column.sample)) if is_policy is None else np.flatnonzero(is_policy)

    def under(self, header: str) -> "Look":
        """Return a look at the same cells under another header."""
        return Look(replace(self.column, name=header), np.isin(np.arange(len(self.column.sample)), self._rows))

    @cached_property
    def texts(self) -> list[str]:
        """Each row's text, which is empty for an error or for a sign such as 'n/a'."""
        texts = self.column.sample_texts
        blanks = {text for text in set(texts) if _NO_VALUE.fullmatch(text) or is_error_cell(text)}
        return ["" if texts[row] in blanks else texts[row] for row in self._rows.tolist()]

    @cached_property
    def labels(self) -> Counter[str]:
        """The distinct texts, with their numbers of rows."""
        return Counter(filter(None, self.texts))

    def share(self, test: Callable[[str], object]) -> float:
        """Return the share of the filled cells that pass a test. Of many distinct cells, the commonest are tried."""
        tried = self.labels.most_common(_CELLS_TRIED)
        return sum(rows for text, rows in tried if test(text)) / max(sum(rows for _, rows in tried), 1)

    def is_named_by(self, pattern: re.Pattern[str]) -> bool:
        """Return whether the header's last word is one of these, as in 'Sort code' but not in 'Scheme service'."""
        return bool(pattern.search(self.words.rpartition(" ")[2]))

    @property
    def is_full(self) -> bool:
        return self.labels.total() >= MOST * len(self.texts)

    @property
    def is_of_another_event(self) -> bool:
        """Whether its header names an event that changes no payment, such as joining."""
        return bool(vocabulary.OTHER_EVENTS.search(self.words))

    @property
    def is_flags(self) -> bool:
        """Whether it holds yes and no, or 1 and 0."""
        labels = {label.lower() for label in self.labels}
        return bool(labels & YES) and labels <= YES | NO

    @cached_property
    def has_digits(self) -> bool:
        """Whether half of the cells have a digit. An empty column may hold anything."""
        return not self.labels or self.share(re.compile(r"\d").search) >= 0.5

    @cached_property
    def numbers(self) -> Floats:
        """Each row's number, or NaN. A rate or a period in words counts, such as 'Nil' or '5 years'."""
        labels = list(self.labels)
        if not labels or not self.share(lambda text: re.search(r"\d", text) or rate_in(text) in (0, 0.5)):
            return np.full(len(self.texts), np.nan)
        cells = np.array([re.sub(CURRENCY, "", label).strip() for label in labels], dtype=object)
        may_have_thousands = any(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell) for cell in cells)
        values = glance(cells, decimal_mark(cells) or ("," if may_have_thousands else "."))
        if len(labels) <= FEW_VALUES:
            for position in np.flatnonzero(np.isnan(values)):
                rate = rate_in(labels[position])
                values[position] = rate if rate is not None else years_in(labels[position])
        by_label = dict(zip(labels, values, strict=True))
        return np.array([by_label.get(text, np.nan) for text in self.texts])

    @cached_property
    def is_numeric(self) -> bool:
        is_mostly_numbers = np.isfinite(self.numbers).sum() >= MOST * self.labels.total()
        return bool(self.labels and is_mostly_numbers) and not self.is_dates

    @cached_property
    def values(self) -> Floats:
        """The numbers other than zero, if the column is one of numbers."""
        return self.numbers[np.abs(self.numbers) > 0] if self.is_numeric else np.array([])

    @property
    def distinct(self) -> set[float]:
        return set(np.round(self.values, 4).tolist())

    @property
    def is_whole(self) -> bool:
        return bool(len(self.values)) and not (self.values % 1).any() and self.share(str.isdecimal) >= MOST

    @cached_property
    def has_per_cents(self) -> bool:
        return self.share(lambda text: "%" in text) > 0

    def lies_within(self, lowest: float, highest: float) -> bool:
        """Return whether the column is one of numbers, and nine in ten of those other than zero lie in this range."""
        return bool(len(self.values) and np.mean((self.values >= lowest) & (self.values <= highest)) >= 0.9)

    @property
    def is_years(self) -> bool:
        """Whether it holds calendar years."""
        return self.is_whole and self.lies_within(1900, 2100)

    @property
    def is_money(self) -> bool:
        if not len(self.values) or self.has_per_cents:
            return False
        return bool(np.median(self.values) > OLDEST or self.share(re.compile(CURRENCY).search) > 0)

    @cached_property
    def is_code(self) -> bool:
        """Whether it holds whole numbers that only name something, as ids, postcodes and telephone numbers do."""
        if self.share(re.compile(r"\+?\d[\d -]*").fullmatch) < MOST or not len(self.values):
            return False
        is_named_as_codes = self.is_named_by(vocabulary.CODE) or self.words.startswith(("cod", "num "))
        is_named_as_codes |= names_a_number(self.column.name) and not periods_in(self.column.name)
        if is_named_as_codes or role_named(self.column.name) in ("id", "ignore"):
            return self.is_money or self._counts_rows
        if self.is_whole and self.is_full and self._are_references:
            return True
        is_long_and_even = len({len(text) for text in self.labels}) == 1 and self.lies_within(1e5, np.inf)
        is_round = not (self.values % 10).any()
        has_leading_zeros = self.share(re.compile(r"[0+]\d{2}").match) > 0
        return self._counts_rows or has_leading_zeros or (is_long_and_even and not is_round)

    @property
    def _are_references(self) -> bool:
        """Whether its numbers were handed out in turn, or all differ and have one width, unlike amounts."""
        lowest, highest = self.values.min(), self.values.max()
        is_even = len({len(text) for text in self.labels}) == 1 and len(self.labels) == len(self.texts) >= 20
        # Excel's numbers for the coming decades lie close together too.
        are_close = highest < 1.25 * lowest and not self.lies_within(44_000, 62_000)
        is_a_key = is_even and lowest > 2100 and (self.column.number == 1 or are_close)
        return role_named(self.column.name) != "amount" and (is_a_key or are_references(self.values))

    @property
    def _counts_rows(self) -> bool:
        """Whether its numbers rise by about one from row to row, as the file has them."""
        steps = np.diff(self.numbers[np.isfinite(self.numbers)])
        if not len(steps) or (steps <= 0).any() or self.share(str.isdecimal) < 1:
            return False
        is_rising_by_one = np.median(steps) <= self.column.step
        could_be_ages = self.lies_within(18, OLDEST) and self.values.min() >= 18
        return bool(is_rising_by_one or (len(steps) >= 10 and np.median(steps) < 10)) and not could_be_ages

    @cached_property
    def is_dates(self) -> bool:
        """Whether it holds dates. Placeholders count, and so do Excel's numbers of days under a date's header."""
        if vocabulary.DATE.search(self.words) and self.share(re.compile(r"0|[1-7]\d{4}|2958465").fullmatch) >= MOST:
            return True
        if vocabulary.YEAR_OF_A_START.fullmatch(self.words):
            return self.share(re.compile(r"(19|20)\d\d").fullmatch) >= MOST
        has_dates = self.share(is_date) > 0 or self.share(re.compile(r"9999\D\d|\d\D9999").search) > 0
        return has_dates and self.share(lambda text: is_date(text) or says_no_date(text)) >= MOST

    @property
    def could_be_years(self) -> bool:
        """Whether it holds calendar years, and not round amounts such as 2000."""
        return self.is_years and bool((self.values % 100).any())

    @cached_property
    def days(self) -> Floats:
        """Each row's date as a day, or NaN. Of a year of two digits, the century is that of a date in the past."""
        dates = DateColumn.of(Column.of(self.column.name, self.column.number, self.column.sample.iloc[self._rows]))
        order = dates.possible_orders()[0]
        days = np.where(np.isfinite(dates.days[order]), dates.days[order], np.nan)
        is_a_century_late = (dates.parts[order][:, 0] < 100) & (days > today() + YEAR)
        return without_lone_placeholders(np.where(is_a_century_late, days - 100 * YEAR, days)[dates.codes])

    @property
    def has_short_years(self) -> bool:
        return not self.share(re.compile(r"\d{4}").search)

    @property
    def is_date_of_the_file(self) -> bool:
        """Whether it only repeats the date at which the book was drawn up."""
        return self.is_dates and len(self.labels) == 1 and bool(vocabulary.DATE_OF_THE_FILE.search(self.words))

    @property
    def is_dates_of_the_listing(self) -> bool:
        """Whether every row has one of a few dates that lie close together, as the months of a payroll do."""
        if not self.is_dates or len(self.labels) > min(24, self.labels.total() / 3):
            return False
        days = self.days[np.isfinite(self.days)]
        return bool(len(days) >= 0.95 * len(self.texts) and np.ptp(days) < 2.1 * YEAR and days.max() < today() + YEAR)

    @property
    def years_ago(self) -> float:
        """The median of the years since its dates, or NaN."""
        return median_of(today() - self.days) / YEAR

    @property
    def has_few_labels(self) -> bool:
        return 0 < len(self.labels) <= FEW_VALUES

    @property
    def is_sexes(self) -> bool:
        if not 0 < len(self.labels) <= 6 or {"m", "q"} <= {label.lower() for label in self.labels}:
            return False
        return self.share(lambda text: sex_in(text) in ("male", "female")) >= MOST

    @property
    def is_timings(self) -> bool:
        """Whether it holds words such as 'advance', or codes that the legend explains so."""
        return (
            0 < len(self.labels) <= 4 and self.share(lambda text: word_in(self.column.spelled_out(text), "timing")) == 1
        )

    @property
    def is_frequency_words(self) -> bool:
        """Whether it holds words such as 'monthly'. Single letters count only as M beside other frequencies."""
        if not self.has_few_labels or self.share(str.isdecimal) > MOST:
            return False
        letters = {plain(label) for label in self.labels}
        if all(len(letter) <= 1 for letter in letters):
            return "m" in letters and len(letters) > 1 and letters <= set("mqayht")
        return self.share(_is_a_frequency_word) >= 0.5

    @property
    def is_increase_words(self) -> bool:
        """Whether it holds labels such as 'CPI' or '3% fixed', beside any such as 'Nil'."""
        is_telling = self.share(lambda text: vocabulary.INDEX.search(plain(text)) or plain(text) == "level") > 0
        could_be_one = self.share(lambda text: vocabulary.INDEX.search(plain(text)) or rate_in(text) is not None)
        return self.has_few_labels and is_telling and could_be_one >= MOST

    @property
    def currencies(self) -> set[str]:
        """The currencies that it names, if it is a column of them."""
        is_known = self.share(lambda text: text.upper() in vocabulary.CURRENCY_CODES) >= 0.5
        if is_known or (vocabulary.CURRENCY_HEADER.search(self.words) and not self.is_money):
            return {label.upper() for label in self.labels}
        return set()


def _is_a_frequency_word(text: str) -> bool:
    """Return whether a label names a frequency by more than a letter, as 'Plan A' does not."""
    words = [word for word in plain(text).split() if len(word) > 1 or word.isdecimal()]
    is_a_phrase = len(words) <= 4 and not all(map(str.isdecimal, words)) and "%" not in text and not years_in(text)
    return is_a_phrase and frequency_in(" ".join(words)).payments > 0


def median_of(values: Floats) -> float:
    """Return the median of the values that are known, or NaN if none is."""
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def looks_of(table: Listing) -> dict[Column, Look]:
    """Return each column's look, leaving out the rows of totals and of remarks."""
    whole = [Look(column) for column in table.columns]
    filled = np.sum([np.array(look.texts, dtype=object) != "" for look in whole], axis=0)
    is_policy = filled >= min(2, len(whole))
    # A row of totals has fewer cells than a policy.
    for row in np.flatnonzero(filled < np.max(filled, initial=0)):
        first_text = next((look.texts[row] for look in whole if look.texts[row]), "")
        if vocabulary.TOTAL.match(plain(first_text)):
            is_policy[row] = False
    if is_policy.all():
        return {look.column: look for look in whole}
    return {column: Look(column, is_policy) for column in table.columns}
