"""Matching the words of headers and cells; and the words for yes and no, for units and for months."""

import re

from mortality_core.data.names import plain


def any_of(words: str) -> re.Pattern[str]:
    """Return a pattern for any of these words, which are separated by commas and are patterns themselves.

    Each matches a whole word. With a hyphen at either end, as in 'retire-', it matches a part of one.
    """
    parts = [rf"\b{word}\b".replace(r"\b-", "").replace(r"-\b", "") for word in words.split(", ")]
    return re.compile("|".join(parts))


def words_of(header: str) -> str:
    """Return a header as plain words, so that 'birthDate' and 'BIRTH_DATE' are both 'birth date'."""
    return plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header))


CURRENCY = (
    r"(?i)\b(r|us|c|ca|a|au|nz|hk|mx)\$|[€$£¥₹]|\b(eur|usd|gbp|chf|cad|aud|brl|sek|nok|dkk|pln|czk|huf|kr)\b|zł|kč"
)
YES = frozenset({"1", "true", "t", "yes", "y", "si", "s", "oui", "ja", "j", "sim", "x", "wahr", "vrai", "verdadero"})
NO = frozenset({"", "0", "false", "f", "no", "n", "non", "nein", "nao", "nee", "falsch", "faux", "falso"})
_IN_MONTHS = any_of("months?, meses, mois, monate")
_IN_PER_CENT = re.compile(r"%|\b(pct|per ?cent\w*|porcentaje|prozent)\b")
# How the name of each month starts, from January.
_MONTH_NAMES = (
    "jan ene gen",
    "feb fev",
    "mar mrz maa mrt mae",
    "apr abr avr",
    "may mai mag mei",
    "jun juin giu",
    "jul juil lug",
    "aug ago aou",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dic dez des",
)


def says_months(header: str) -> bool:
    """Return whether a header says that its column is in months."""
    return bool(_IN_MONTHS.search(words_of(header)))


def says_per_cent(header: str) -> bool:
    """Return whether a header says that its column is in per cent."""
    return bool(_IN_PER_CENT.search(header.lower()))


def month_named(word: str) -> int | None:
    """Return the number of the month that a plain word names, or None."""
    for month, starts in enumerate(_MONTH_NAMES, 1):
        if word.startswith(tuple(starts.split())):
            return month
    return None
