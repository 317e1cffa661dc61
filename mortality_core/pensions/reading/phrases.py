"""One cell or header as a frequency, a rate, a number of years, or the period of an amount."""

import math
import re
import unicodedata
from typing import NamedTuple

from mortality_core.data.names import plain
from mortality_core.pensions.reading import vocabulary
from mortality_core.pensions.reading.answers import FOUR_WEEKLY, UNKNOWN
from mortality_core.rows.vocabulary import has_left, names_death, seems_cashed
from mortality_core.rows.words import words_of
from mortality_core.settings.pensions import FREQUENCIES

_NUMBER = r"-?\d+(?:[.,]\d+)?"
_PER_CENT = re.compile(rf"({_NUMBER}) ?(?:%|pct|per ?cent)", re.IGNORECASE)
_COUNT = re.compile(
    r"\b(\d+) ?(x|times|(monthly )?(payments?|instal?lments?)|pagas|pagos|mensuali\w+|mensilita|rate|fois|mal|"
    r"ve[cz]es|volte|p ?a|((a|per) )?(year|yr|annum))\b(?! (a |per )?(month|week))"
)
_MONTHS_APART = re.compile(
    r"(?:every |cada |tous les |alle )?(\d+) ?(?:m|mths?|mthly|months?|monthly|meses|mois|monat\w*)"
)
_WEEKS_APART = re.compile(r"(?:every |cada |alle )?(\d+) ?(?:w|wks?|wkly|weeks?|weekly|semanas|wochen\w*|weken)")
_BY_WEEKS_APART = {"1": "52", "2": "26", "4": FOUR_WEEKLY, "13": "4", "26": "2"}
_TIMING = re.compile(r"\b(paid |(in )?(advance|arrears?)\b)")


class Frequency(NamedTuple):
    """What a label may mean: a number of payments a year as text, FOUR_WEEKLY or UNKNOWN."""

    meaning: str = UNKNOWN
    is_certain: bool = False

    @property
    def payments(self) -> int:
        """The payments a year, and 0 if they are unknown."""
        return int({FOUR_WEEKLY: "13", UNKNOWN: "0"}.get(self.meaning, self.meaning))


def frequency_in(text: str) -> Frequency:
    """Return how often a label such as '12', 'Q', 'six-monthly' or '14 pagas' says that a pension is paid."""
    number = re.fullmatch(_NUMBER, text)
    if number:
        payments = float(text.replace(",", "."))
        # Thirteen payments are four-weekly, or monthly with an extra one.
        return Frequency(f"{payments:g}", payments != 13) if payments in FREQUENCIES else Frequency()
    words = _TIMING.sub("", plain(text)).strip()
    for digits, numeral in vocabulary.NUMERALS.items():
        words = re.sub(rf"\b({numeral})\b", digits, words)
    if re.match(r"twice (month|year|annual)", plain(text)):
        return Frequency("24" if "month" in words else "2", True)
    for meaning, pattern in vocabulary.LIKELY_FREQUENCIES.items():
        if pattern.fullmatch(words):
            return Frequency(meaning)
    return _counted_frequency(words) or _named_frequency(words)


def _counted_frequency(words: str) -> Frequency | None:
    """Read a frequency that has a number in it, such as '3 monthly' or '14 payments'."""
    months, weeks, count = _MONTHS_APART.fullmatch(words), _WEEKS_APART.fullmatch(words), _COUNT.search(words)
    if months and months[1] in ("1", "2", "3", "4", "6", "12"):
        return Frequency(str(12 // int(months[1])), True)
    if weeks and weeks[1] in _BY_WEEKS_APART:
        return Frequency(_BY_WEEKS_APART[weeks[1]], True)
    numbers = re.findall(r"\d+", words)
    if count and len(numbers) == 1 and int(count[1]) in FREQUENCIES:
        return Frequency(str(int(count[1])), count[1] != "13" or bool(re.search("mon|mens|paga", words)))
    if "14" in numbers or numbers == ["12", "2"] or "2 extra" in words:
        return Frequency("14")
    return Frequency("13") if "13" in numbers or numbers == ["12", "1"] else None


def _named_frequency(words: str) -> Frequency:
    for meaning, pattern in vocabulary.FREQUENCIES.items():
        if pattern.search(words):
            rest = pattern.sub("", words).split()
            others = " ".join(word for word in rest if word != meaning)
            return Frequency(meaning, not vocabulary.CHANGES_A_FREQUENCY.search(others))
    return Frequency()


def per_cents_in(text: str) -> list[float]:
    """Return as fractions the numbers in a text that have a per cent sign."""
    return [float(number.replace(",", ".")) / 100 for number in _PER_CENT.findall(text)]


def rate_in(text: str) -> float | None:
    """Return the fixed rate or share that a cell such as 'Nil', '3% p.a.', '2/3' or 'half' states, or None."""
    # A cell may say it in two languages.
    if all(vocabulary.NO_INCREASE.fullmatch(plain(part)) for part in text.split(" / ")):
        return 0.0
    fraction = re.fullmatch(r"([1-4]) ?[/⁄] ?([2-5])(rds?|ths?)?", unicodedata.normalize("NFKC", text))
    if fraction:
        return int(fraction[1]) / int(fraction[2])
    for share, pattern in vocabulary.SHARES_IN_WORDS.items():
        if pattern.fullmatch(plain(text)):
            return share
    rates = per_cents_in(text)
    other_words = vocabulary.BESIDE_A_RATE.sub("", plain(_PER_CENT.sub(" ", text))).strip()
    return rates[0] if len(rates) == 1 and not other_words else None


def years_in(text: str) -> float | None:
    """Return the years that a cell such as '10 years', '60 months' or 'None' states, or None."""
    if vocabulary.NOTHING.fullmatch(plain(text)):
        return 0.0
    written = re.fullmatch(rf"({_NUMBER})[ -]?(\D+)", text)
    if not written:
        return None
    number, unit = float(written[1].replace(",", ".")), plain(written[2])
    if re.fullmatch(r"y|yrs?|years?|anos?|ans?|jahre?|anni|jaar", unit):
        return number
    return number / 12 if re.fullmatch(r"m|mths?|months?|meses|mois|monate?|mesi", unit) else None


class Form(NamedTuple):
    """The terms in a form of annuity. One that the form names, but gives no number for, is NaN."""

    reversion: float = 0.0
    guarantee: float = 0.0


def form_in(text: str) -> Form | None:
    """Return the terms of a label such as 'J&S 50%', '10CC' or 'Single life', or None if it is no known form."""
    text = _PER_CENT.sub(lambda rate: rate[0] if per_cents_in(rate[0])[0] > 0.2 else "", text)
    words = plain(re.sub(r"(33|66)([.,]\d+|[ -]?[12]/3)", r"\1", text).replace("2/3", "66").replace("1/2", "50"))
    is_joint, is_certain = vocabulary.JOINT.search(words), vocabulary.CERTAIN.search(words)
    if vocabulary.OTHER_FORMS.search(words) or not (is_joint or is_certain or vocabulary.SINGLE_LIFE.search(words)):
        return None
    numbers = [int(number) for number in re.findall(r"\d+", words) if len(number) <= 3]
    in_months = [number for number in numbers if number in (120, 180, 240) or re.search(rf"{number} ?m", words)]
    shares = [number for number in numbers if is_joint and 25 <= number <= 100 and number not in in_months]
    periods = [number for number in numbers if number not in shares[:1] and number <= 360]
    years = [period / 12 if period >= 36 else period for period in periods]
    share = {33: 1 / 3, 66: 2 / 3, 67: 2 / 3}.get(shares[0], shares[0] / 100) if shares else math.nan
    return Form(share if is_joint else 0.0, next(iter(years), math.nan) if is_certain else 0.0)


def tells_of_death(comment: str) -> bool:
    """Return whether a comment says that the member has died, as 'Wife died in May' does not."""
    words = plain(comment)
    death = names_death(words)
    if not death:
        return comment.startswith("†") or bool(re.match(r"(passed away|rip|dec d|decd|dod)\b", words))
    before, after = words[: death.start()], words[death.end() :]
    is_of_another = any(
        pattern.search(before) for pattern in (vocabulary.SPOUSE, vocabulary.SURVIVOR, vocabulary.SOMEONE_ELSE)
    )
    is_no_event = re.match(
        r" (benefit|grant|in service|member s|(of |du |de la |del )?(spouse|wife|husband|conj|cony))", after
    )
    return not is_of_another and not is_no_event and death[0] != "tot"


def tells_of_an_end(comment: str) -> bool:
    """Return whether a comment speaks of a transfer or a cash-out, as 'Paid by bank transfer' does not."""
    return (has_left(comment) or seems_cashed(comment)) and not re.search(r"\b(by|bank) transfer", plain(comment))


def periods_in(header: str) -> list[str]:
    """Return the periods that a header names for its amounts, among the keys of `vocabulary.PERIODS`."""
    words = words_of(header)
    # 'Annual pension, paid monthly' names one period.
    without_frequency = vocabulary.PAID_BY.sub("", words)
    if vocabulary.PERIODS["year"].search(without_frequency):
        words = without_frequency
    periods = [period for period, pattern in vocabulary.PERIODS.items() if pattern.search(words)]
    if "other" in periods:
        return ["other"]
    if "viertel" in words:
        return ["quarter"]
    # A 'monthly instalment' is a month's.
    return [period for period in periods if period != "payment"] or periods


def word_in(text: str, role: str) -> str | None:
    """Return what a cell means in a column of words, such as 'arrears' for a timing, or None if it means nothing."""
    for meaning, pattern in vocabulary.CELL_WORDS[role].items():
        if pattern.search(plain(text)):
            return meaning
    return None
