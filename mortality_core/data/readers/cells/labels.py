"""The reading of ages and periods as people write them."""

import re
import unicodedata
from collections import Counter
from datetime import date, timedelta
from functools import lru_cache
from itertools import pairwise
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
# The last year of a period follows one of these, and the first year after it follows one of those.
_THROUGH = r"(?i:to|through|thru|t/m|tot en met|bis|à|a|al|au|até|till|til|do)"
_UNTIL = r"(?i:tot|bis unter|to under|to before|to <|- ?<)"
_PERIOD_IN_TEXT = re.compile(
    rf"(?<!\d)(?<!\d[.,]){_YEAR}(?: ?(?:[-–—/~]|{_THROUGH}|{_UNTIL}) ?{_YEAR}|[-–/]\d\d(?![-/]\d))?(?!\d)"
)
_OF_INFANCY = re.compile(
    r"(?i)\D{0,12}\d{1,3}(\D{1,7}\d{1,3})? ?(days?|weeks?|wks?|months?|jours?|semaines?|mois|tagen?|tag|wochen?|"
    r"monat(en?)?|d[ií]as?|semanas?|m[eê]s(es|[ei])?|giorn[io]|settiman[ae]|dagen|weken|maand(en)?|дн\w+|день|нед\w+|"
    r"мес\w+|[日天週周주일]|[个ヶか]?月|개월)"
)
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}( 00:00.*)?|\d\d?[-./ ]+[^\W\d]{3,9}\.?|[^\W\d]{3,9}[-./ ]+\d\d?")


class Age(NamedTuple):
    """An age group. Its `width` is in years, or OPEN, or UNSTATED for a bare number."""

    start: int
    width: int

    @property
    def end(self) -> int:
        return 1000 if self.width == OPEN else self.start + max(self.width, 1)


class Period(NamedTuple):
    """A year or a run of years. `side` is '-' or '+' for a 1 January count before or after a change of territory."""

    first: int
    length: int = 1
    side: str = ""

    @property
    def middle(self) -> int:
        return self.first + (self.length - 1) // 2


class Duration(NamedTuple):
    """A select table's years since entry, and whether its rate there is the ultimate one."""

    elapsed: int
    is_ultimate: bool = False


# Stands for Eurostat's open class until the last closed age is known.
OPEN_CLASS = Age(-1, OPEN)


@lru_cache(maxsize=4096)
def parse_age(text: str) -> Age | None:
    """Return the age or age group of a label that can be read alone."""
    if len(text) > 40 or re.search(r"\d[.,]\d*[1-9]|^[-−]|\d/\d", re.sub(r"^[\[(].*[\])]$", "", text)):
        return None
    if plain(text) in ("y open", "open ended age class"):
        return OPEN_CLASS
    age = _age_in_words(_as_words(_without_brackets(text)))
    return age if age and age.start + max(age.width, 1) <= OLDEST_AGE + 1 else None


def _without_brackets(text: str) -> str:
    """Write an interval as R cuts it, such as '[60,65)' or '(89,Inf]', as '60-64' or '90+'."""
    interval = re.fullmatch(r"([\[(])(-?\d+)[,;] ?(\d+|Inf|inf)([\])])", text)
    if not interval:
        return text
    opening, lower, upper, closing = interval.groups()
    first = max(int(lower) + 1 if opening == "(" else int(lower), 0)
    if not upper.isdigit():
        return f"{first}+"
    last = int(upper) - 1 if closing == ")" else int(upper)
    return f"{first}-{last}"


def _as_words(text: str) -> str:
    """Write a label as plain words and numbers, with words for its signs, and without its unit."""
    text = re.sub(r"(?<=\d)[.,]0+$", "", text)
    text = re.sub(r"(?<=\d\d) ?[-–~～]$", "+", text)
    text = re.sub(r"> ?(\d{1,3})", lambda match: f"{int(match[1]) + 1}+", text)
    text = re.sub(r"(?:<=|≤) ?(\d+)", r"0-\1", text)
    for sign, word in (("+", " plus "), (">=", " ge "), ("≥", " ge "), ("<", " lt ")):
        text = text.replace(sign, word)
    text = re.sub(r"(\d+)", r" \1 ", plain(text)).replace("y mas", "mas")
    return " ".join(re.sub(_UNIT, " ", text).split())


def _age_in_words(words: str) -> Age | None:
    if words.isascii() and words.isdigit():
        return Age(int(words), UNSTATED)
    between = re.fullmatch(r"([0-9]+) (?:(?:to|a|t|bis|tot|al) )?(unter |under |lt )?([0-9]+)", words)
    if between:
        start = int(between[1])
        end = int(between[3]) if between[2] else int(between[3]) + 1
        if end <= start:
            return None
        return Age(start, OPEN if end > OLDEST_AGE else end - start)
    above = re.fullmatch(rf"([0-9]+) {_ABOVE}|(?:ge|gte|over|mas) ([0-9]+)", words)
    if above:
        return Age(int(above[1] or above[4]), OPEN)
    below = re.fullmatch(rf"{_BELOW} ([1-9][0-9]*|one|un|uno)", words)
    if below:
        return Age(0, int(below[2]) if below[2].isdigit() else 1)
    return None


def is_part_of_infancy(text: str) -> bool:
    """Tell whether a label counts days, weeks or months, and no years."""
    match = _OF_INFANCY.fullmatch(text)
    return bool(match) and not re.search(r"(?i)year|\b1[2-9]\D+[2-9]\d ?m", text)


def read_ages(texts: list[str]) -> tuple[dict[str, Age], list[str]]:
    """Read the distinct labels of one axis, each in the light of the others.

    Return the age of each label that is one, and the labels that a spreadsheet had turned into dates.
    """
    texts = [text for text in texts if not is_part_of_infancy(text)]
    ages = {}
    for text in texts:
        age = parse_age(text) or parse_age(_without_remarks(text))
        if age:
            ages[text] = age
    has_groups = any(age.width > 1 for age in ages.values())
    restored = _restored_from_dates(texts, ages) if has_groups else {}
    return _without_overlap(_by_pattern(texts, ages | restored)), list(restored)


def _restored_from_dates(texts: list[str], ages: dict[str, Age]) -> dict[str, Age]:
    """Return the groups that the other labels stood for: 1-4, 5-9 and 10-14 look like dates to a spreadsheet."""
    restored = {}
    for text in texts:
        if text in ages or not (_DATE.fullmatch(text) or text.isdigit()):
            continue
        is_day_number = re.fullmatch(r"[34]\d{4}", text)
        written = f"{date(1899, 12, 30) + timedelta(int(text))}" if is_day_number else text
        numbers = {int(number) % 100 for number in re.findall(r"[0-9]+", written)}
        for group in (Age(1, 4), Age(5, 5), Age(10, 5), Age(5, 10)):
            is_free = not any(group.start < age.end and age.start < group.end for age in ages.values())
            if is_free and len(numbers & {group.start, group.end - 1}) >= min(len(numbers), 2):
                restored[text] = group
                break
    # If the next group starts at 15, the one that starts at 5 is 5-14.
    if set(restored.values()) == {Age(1, 4), Age(5, 5)} and {age.start for age in ages.values()} & {10, 15} == {15}:
        return {text: Age(5, 10) if age.start == 5 else age for text, age in restored.items()}
    return restored


def _without_remarks(text: str) -> str:
    """Return a label without the axis's name before it, or a footnote's mark after it.

    'Age at time of death, under 1 year 18' has both.
    """
    return re.sub(r"^\D{6,}[,:] |(?<=\d)( [a-z ]{4,})( \d\d?)+$|(?<=[^\W\d]) ?(\(\w\)|\*+)$", r"\1", text)


def _by_pattern(texts: list[str], known: dict[str, Age]) -> dict[str, Age]:
    """Return the known ages, and those whose labels follow the axis's pattern.

    In any language, a pattern such as '#세' or '#-# lat' repeats along the axis. A label that breaks the pattern at
    either end is open.
    """
    numbers, patterns = _numbers_and_patterns(texts)
    if len(numbers) < 4 or len(known) == len(numbers):
        return known
    counts = Counter(patterns.values())
    ((usual, count),) = counts.most_common(1)
    if count < max(3, len(numbers) / 3):
        return known
    starts = sorted(in_label[0] for in_label in numbers.values())
    usual_starts = {in_label[0] for text, in_label in numbers.items() if patterns[text] == usual}
    ages = {}
    for text, (first, *last) in numbers.items():
        is_odd = counts[patterns[text]] <= 2
        is_at_top = first > 50 and (first == starts[-1] or starts.count(first) > 1)
        is_at_bottom = first == starts[0] == starts[1] > 0
        if last:
            if not is_odd or usual.count("#") == 2:
                ages[text] = Age(first, OPEN if last[0] >= OLDEST_AGE else last[0] - first + 1)
        elif is_odd and is_at_top:
            ages[text] = Age(first, OPEN)
        elif is_odd and is_at_bottom and len(patterns[text]) > _shortest(first, numbers, patterns):
            ages[text] = Age(0, first)
        elif is_odd and first in usual_starts:
            continue
        elif not is_odd or first < 5 or (first % 10 < 5 and usual.count("#") == 1):
            ages[text] = Age(first, UNSTATED)
    return ages | known


def _numbers_and_patterns(texts: list[str]) -> tuple[dict[str, list[int]], dict[str, str]]:
    """Return the one or two numbers in each label that could be an age, and the label with '#' in their place."""
    numbers, patterns = {}, {}
    for text in texts:
        normal = unicodedata.normalize("NFKC", text)
        in_label = [int(number) for number in re.findall(r"[0-9]{1,9}", normal)]
        is_value = re.search(r"\d[.,]\d|^-\d", normal)
        if 0 < len(in_label) < 3 and in_label == sorted(in_label) and in_label[0] <= OLDEST_AGE and not is_value:
            numbers[text] = in_label
            patterns[text] = re.sub(r"\d+", "#", plain(normal)) + ("+" if "+" in normal else "")
    return numbers, patterns


def _shortest(first: int, numbers: dict[str, list[int]], patterns: dict[str, str]) -> int:
    """Return the length of the shortest pattern among the labels with this one number, or 0 if there is only one.

    'Under 1 year' is longer than '1 year', and '1 to 4 years' is no rival.
    """
    alone = [len(patterns[text]) for text, in_label in numbers.items() if in_label == [first]]
    return min(alone) if len(alone) > 1 else 0


def _without_overlap(ages: dict[str, Age]) -> dict[str, Age]:
    """Return the groups a year narrower if each ends where the next one starts, as in 0-1, 1-5, 5-10."""
    groups = {age for age in ages.values() if age.width > 1}
    starts = {age.start for age in ages.values()}
    if len(groups) < 2 or sum(age.end - 1 in starts for age in groups) < max(2, len(groups) - 1):
        return ages
    has_single_ages = any(age.width <= 1 for age in ages.values() if age.start and age.width != OPEN)
    if has_single_ages and sum(age.end in starts for age in groups) >= len(groups) - 1:
        return ages
    return {text: Age(age.start, age.width - 1) if age.width > 1 else age for text, age in ages.items()}


@lru_cache(maxsize=4096)
def parse_period(text: str) -> Period | None:
    """Return the period that a whole label is: a year, a span of years, or a year's first, middle or last day."""
    text = re.sub(r"^([12])[ ,.'](\d{3})$", r"\1\2", text)
    remark = r"[*†‡]+|\([^\d()]+\)|[(\[]?\w[)\]⁾]|[^\W\d](?:\.? ?\d\)|\.)?|JJ00"
    year = re.fullmatch(rf"(?:[XYy]R?|[Yy]ear[ _]?)?{_YEAR}(?:[.,][05]0*| ?(?:{remark})|([+-]))?", text)
    if year:
        return Period(int(year[1]), 1, year[2] or "")
    until = re.fullmatch(rf"{_YEAR} ?{_UNTIL} ?{_YEAR}(?: ?(?:{remark}))?|\[{_YEAR}[,;-] ?{_YEAR}[)\[]", text)
    if until:
        first, end = (int(year) for year in until.groups() if year)
        return Period(first, end - first) if 0 < end - first <= 10 else None
    span = re.fullmatch(rf"(?:X|[^\W\d]{{2,4}} )?{_YEAR} ?(?:[-–—/~._]|{_THROUGH}) ?(\d\d)?(\d\d) ?(?:{remark})?", text)
    if span:
        first = int(span[1])
        century, last_digits = span[2], span[3]
        last = int(century + last_digits) if century else first + (int(last_digits) - first) % 100
        is_short = 0 < last - first <= 10 or (century and last == first)
        return Period(first, last - first + 1) if is_short else None
    day = r"(?:0?1[-/.]0?1|12[-/.]31|31[-/.]12|0?7[-/.]0?1|0?1[-/.]0?7|0?6[-/.]30|30[-/.]0?6)"
    dated = re.fullmatch(rf"{_YEAR}[-/.]{day}(?:[ T]00:00.*)?|{day}[-/.]{_YEAR}|1 de enero de {_YEAR}", text)
    return Period(int(dated[1] or dated[2] or dated[3])) if dated else None


def read_periods(texts: list[str]) -> dict[str, Period]:
    """Read the distinct labels of one axis. Their neighbours show whether the year that ends a period is in it.

    2010-2015 beside 2015-2020 has five years, and so has '2016 tot 2020' beside '2021 tot 2025'.
    """
    periods = {text: period for text in texts for period in [parse_period(text)] if period}
    spans = {text: period for text, period in periods.items() if period.length > 1}
    lengths = {period.length for period in spans.values()}
    steps = {later - earlier for earlier, later in pairwise(sorted({period.first for period in spans.values()}))}
    if len(lengths) != 1 or len(steps) != 1:
        return periods
    (length,), (step,) = lengths, steps
    shares_ends = step == length - 1 and step % 5 == 0
    leaves_gaps = step == length + 1 and all(re.search(_UNTIL, text) for text in spans)
    if shares_ends or leaves_gaps:
        periods |= {text: Period(period.first, step) for text, period in spans.items()}
    return periods


def periods_in(text: str) -> list[Period]:
    """Return the years and short periods that a title or a name mentions. Dates of publication do not count."""
    return [period for period in _mentioned(text) if period]


def _mentioned(text: str) -> list[Period | None]:
    """Return the distinct periods in a text, with None for a span that is too long to be one."""
    text = re.split(r"(?i)modified|updated?|extracted|released?|published|stand:|©|\d\d?[/.]\d\d?[/.]", text)[0]
    matches = _PERIOD_IN_TEXT.finditer(re.sub(r"\d{4}-\d\d-\d\d", "", text))
    return list(dict.fromkeys(parse_period(match[0]) for match in matches))


def period_in(text: str) -> Period | None:
    """Return the one year or short period that a title or a name mentions."""
    periods = _mentioned(text)
    period = periods[0] if len(periods) == 1 else None
    return period if period and 1700 <= period.first <= 2200 else None


def period_of(text: str) -> Period | None:
    """Return the period that a label is, or else the one that it mentions."""
    return parse_period(text) or period_in(text)


def without_periods(text: str) -> str:
    """Return a text without its years and periods. A year inside a name, as in 'DAV1994T', stays."""

    def replacement(match: re.Match[str]) -> str:
        is_in_a_name = re.match(r"[A-Z]\b", text[match.end() :])
        return match[0] if is_in_a_name else " "

    return " ".join(_PERIOD_IN_TEXT.sub(replacement, text).split())
