"""Reading ages and periods as people write them."""

import re
import unicodedata
from collections import Counter
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from mortality_core.data.names import plain

OLDEST_AGE = 130
OPEN = -1
UNSTATED = 0
_UNIT = r"\b(y|yr|yrs|years?|old|aged?|ages|anos?|anys?|ans?|jahre?n?|anni|anno|jaar|ar|edad|de|da|von|from|x|of)\b"
_ABOVE = (
    r"(and|or|y|o|et|ou|und|oder|e|en|of|i)? ?(over|above|older|more|up|plus|mas|mes|mehr|alter|oltre|piu|mais|ouder|"
    r"ge|gte)"
)
_BELOW = r"(under|below|less than|lt|menos|menores|moins|unter|meno di|jonger dan)"
_YEAR = r"(1[5-9]\d\d|2[0-2]\d\d)"
_PERIOD_IN_TEXT = re.compile(rf"(?<!\d)(?<!\d[.,]){_YEAR}(?: ?(?:[-–—/~]|to) ?{_YEAR}|[-–/]\d\d(?![-/]\d))?(?!\d)")
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}( 00:00.*)?|\d\d?[-./ ]+[^\W\d]{3,9}\.?|[^\W\d]{3,9}[-./ ]+\d\d?")


class Age(NamedTuple):
    """`width` is in years, or OPEN, or UNSTATED for a bare number."""

    start: int
    width: int

    @property
    def end(self) -> int:
        return 1000 if self.width == OPEN else self.start + max(self.width, 1)


class Period(NamedTuple):
    """`side` is '-' or '+' for a 1 January count before or after a change of territory."""

    first: int
    length: int = 1
    side: str = ""

    @property
    def middle(self) -> int:
        return self.first + (self.length - 1) // 2


# Stands for Eurostat's open class until the last closed age is known.
OPEN_CLASS = Age(-1, OPEN)


@lru_cache(maxsize=4096)
def parse_age(text: str) -> Age | None:
    """A label that can be read alone."""
    if len(text) > 40 or re.search(r"\d[.,]\d*[1-9]|^[-−]|\d/\d", re.sub(r"^[\[(].*[\])]$", "", text)):
        return None
    if plain(text) in ("y open", "open ended age class"):
        return OPEN_CLASS
    if interval := re.fullmatch(r"([\[(])(-?\d+)[,;] ?(\d+|Inf|inf)([\])])", text):
        first = max(int(interval[2]) + (interval[1] == "("), 0)
        text = f"{first}-{int(interval[3]) - (interval[4] == ')')}" if interval[3].isdigit() else f"{first}+"
    text = re.sub(r"(?<=\d\d) ?[-–~～]$", "+", re.sub(r"(?<=\d)[.,]0+$", "", text))
    text = re.sub(r"(?:<=|≤) ?(\d+)", r"0-\1", re.sub(r"> ?(\d{1,3})", lambda n: f"{int(n[1]) + 1}+", text))
    for sign, word in (("+", " plus "), (">=", " ge "), ("≥", " ge "), ("<", " lt ")):
        text = text.replace(sign, word)
    words = " ".join(re.sub(_UNIT, " ", re.sub(r"(\d+)", r" \1 ", plain(text)).replace("y mas", "mas")).split())
    age = None
    if words.isascii() and words.isdigit():
        age = Age(int(words), UNSTATED)
    elif found := re.fullmatch(r"([0-9]+) (?:(?:to|a|t|bis|tot|al) )?(unter |under |lt )?([0-9]+)", words):
        start, under, limit = found.groups()
        end = int(limit) if under else int(limit) + 1
        age = Age(int(start), OPEN if end > OLDEST_AGE else end - int(start)) if end > int(start) else None
    elif found := re.fullmatch(rf"([0-9]+) {_ABOVE}|(?:ge|gte|over|mas) ([0-9]+)", words):
        age = Age(int(found[1] or found[4]), OPEN)
    elif found := re.fullmatch(rf"{_BELOW} ([1-9][0-9]*|one|un|uno)", words):
        age = Age(0, int(found[2]) if found[2].isdigit() else 1)
    return age if age and age.start + max(age.width, 1) <= OLDEST_AGE + 1 else None


def read_ages(texts: list[str]) -> tuple[dict[str, Age], list[str]]:
    """The distinct labels of one axis, each read in the light of the others; and those that had turned into dates."""
    ages = {text: age for text in texts if (age := parse_age(text) or parse_age(_without_remarks(text)))}
    if not any(age.width > 1 for age in ages.values()):
        return _without_overlap(_by_pattern(texts, ages)), []
    # The groups 1-4, 5-9 and 10-14 look like dates to a spreadsheet.
    restored = {}
    for text in (text for text in texts if text not in ages and (_DATE.fullmatch(text) or text.isdigit())):
        written = f"{date(1899, 12, 30) + timedelta(int(text))}" if re.fullmatch(r"[34]\d{4}", text) else text
        numbers = {int(number) % 100 for number in re.findall(r"[0-9]+", written)}
        for group in (Age(1, 4), Age(5, 5), Age(10, 5), Age(5, 10)):
            is_free = not any(group.start < age.end and age.start < group.end for age in ages.values())
            if is_free and len(numbers & {group.start, group.end - 1}) >= min(len(numbers), 2):
                restored[text] = group
                break
    if set(restored.values()) == {Age(1, 4), Age(5, 5)} and {age.start for age in ages.values()} & {10, 15} == {15}:
        restored = {text: Age(5, 10) if age.start == 5 else age for text, age in restored.items()}
    return _without_overlap(_by_pattern(texts, ages | restored)), list(restored)


def _without_remarks(text: str) -> str:
    """'Age at time of death, under 1 year 18' repeats the axis's name, and ends in the number of a footnote."""
    return re.sub(r"^\D{6,}[,:] |(?<=\d)( [a-z ]{4,})( \d\d?)+$|(?<=[^\W\d]) ?(\(\w\)|\*+)$", r"\1", text)


def _by_pattern(texts: list[str], known: dict[str, Age]) -> dict[str, Age]:
    """In any language, '#세' or '#-# lat' repeats along the axis. A label that breaks the pattern at either end is
    open.
    """
    numbers, patterns = {}, {}
    for text in texts:
        normal = unicodedata.normalize("NFKC", text)
        found = [int(number) for number in re.findall(r"[0-9]{1,9}", normal)]
        is_number = re.search(r"\d[.,]\d|^-\d", normal)
        if 0 < len(found) < 3 and found == sorted(found) and found[0] <= OLDEST_AGE and not is_number:
            numbers[text], patterns[text] = found, re.sub(r"\d+", "#", plain(normal)) + "+" * ("+" in normal)
    if len(numbers) < 4 or len(known) == len(numbers):
        return known
    counts = Counter(patterns.values())
    ((usual, count),) = counts.most_common(1)
    if count < max(3, len(numbers) / 3):
        return known
    starts = sorted(found[0] for found in numbers.values())
    ages = {}
    for text, (first, *last) in numbers.items():
        is_odd = counts[patterns[text]] <= 2
        if last:
            is_pair = patterns[text] == usual or usual.count("#") == 2
            ages[text] = Age(first, OPEN if last[0] >= OLDEST_AGE else last[0] - first + 1) if is_pair else None
        elif is_odd and first > 50 and (first == starts[-1] or starts.count(first) > 1):
            ages[text] = Age(first, OPEN)
        elif (
            is_odd and first == starts[0] == starts[1] > 0 and len(patterns[text]) > _shortest(first, numbers, patterns)
        ):
            ages[text] = Age(0, first)
        elif not is_odd or first < 5 or first % 10 < 5 and usual.count("#") == 1:
            ages[text] = Age(first, UNSTATED)
    return {text: age for text, age in ages.items() if age} | known


def _shortest(first: int, numbers: dict[str, list[int]], patterns: dict[str, str]) -> int:
    """'Under 1 year' is longer than '1 year', and '1 to 4 years' is no rival."""
    alone = [len(patterns[text]) for text, found in numbers.items() if found == [first]]
    return min(alone) if len(alone) > 1 else 0


def _without_overlap(ages: dict[str, Age]) -> dict[str, Age]:
    """In 0-1, 1-5, 5-10 each group ends where the next one starts."""
    groups = {age for age in ages.values() if age.width > 1}
    starts = {age.start for age in ages.values()}
    if len(groups) < 2 or sum(age.end - 1 in starts for age in groups) < max(2, len(groups) - 1):
        return ages
    if sum(age.end in starts for age in groups) >= len(groups) - 1 and any(
        a.width <= 1 for a in ages.values() if a.start and a.width != OPEN
    ):
        return ages
    return {text: Age(age.start, age.width - 1) if age.width > 1 else age for text, age in ages.items()}


@lru_cache(maxsize=4096)
def parse_period(text: str) -> Period | None:
    text = re.sub(r"^([12])[ ,.'](\d{3})$", r"\1\2", text)
    remark = r"\*+|\([^\d()]+\)|\(?\d\)|[^\W\d]\.?|JJ00"
    if found := re.fullmatch(rf"(?:[XYy]R?|[Yy]ear[ _]?)?{_YEAR}(?:[.,][05]0*| ?(?:{remark})|([+-]))?", text):
        return Period(int(found[1]), 1, found[2] or "")
    if found := re.fullmatch(rf"X?{_YEAR} ?(?:[-–—/~._]|to) ?(\d\d)?(\d\d) ?(?:{remark})?", text):
        first = int(found[1])
        last = int(found[2] + found[3]) if found[2] else first + (int(found[3]) - first) % 100
        return Period(first, last - first + 1) if 0 < last - first <= 10 or found[2] and last == first else None
    day = r"(?:0?1[-/.]0?1|12[-/.]31|31[-/.]12|0?7[-/.]0?1|0?1[-/.]0?7|0?6[-/.]30|30[-/.]0?6)"
    if found := re.fullmatch(rf"{_YEAR}[-/.]{day}(?:[ T]00:00.*)?|{day}[-/.]{_YEAR}|1 de enero de {_YEAR}", text):
        return Period(int(found[1] or found[2] or found[3]))
    return None


def period_in(text: str) -> Period | None:
    """The one year or short period that a title or a name mentions. Dates of publication do not count."""
    text = re.split(r"(?i)modified|updated?|extracted|released?|published|stand:|©|\d\d?[/.]\d\d?[/.]", text)[0]
    found = {parse_period(match[0]) for match in _PERIOD_IN_TEXT.finditer(re.sub(r"\d{4}-\d\d-\d\d", "", text))}
    period = found.pop() if len(found) == 1 else None
    return period if period and 1700 <= period.first <= 2200 else None


def period_of(text: str) -> Period | None:
    """The period that a label is, or else the one that it mentions."""
    return parse_period(text) or period_in(text)


def without_periods(text: str) -> str:
    """A year inside a name, as in 'DAV1994T', stays."""
    return " ".join(
        _PERIOD_IN_TEXT.sub(lambda found: found[0] if re.match("[A-Z]\\b", text[found.end() :]) else " ", text).split()
    )
