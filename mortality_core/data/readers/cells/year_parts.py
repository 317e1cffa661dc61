"""The reading of months, quarters, weeks and days. Each is written anew as its kind and its number, as in 'month 3'."""

import re
from collections import Counter
from datetime import date

import numpy as np

from mortality_core.data.names import plain
from mortality_core.data.readers.cells import vocabulary

IN_A_YEAR = {"day": 365, "week": 52, "month": 12, "quarter": 4}
TRIANGLE = "Lexis triangle"
_MOST = {"day": 366, "week": 53, "month": 12, "quarter": 4}
_FEWEST_PARTS = 3
_MONTHS = [
    "january enero janvier januar gennaio janeiro januari",
    "february febrero fevrier februar febbraio fevereiro februari",
    "march marzo mars marz marco maart marts mrt mrz",
    "april abril avril aprile",
    "may mayo mai maggio maio mei maj",
    "june junio juin juni giugno junho",
    "july julio juillet juli luglio julho",
    "august agosto aout augustus augusti",
    "september septiembre septembre settembre setembro",
    "october octubre octobre oktober ottobre outubro",
    "november noviembre novembre novembro",
    "december diciembre decembre dezember dicembre dezembro desember",
]
_MONTH_OF = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
}
_KINDS_BY_LETTER = {"m": "month", "mm": "month", "q": "quarter", "t": "quarter", "k": "quarter", "w": "week"}
_YEAR = r"(?:1[89]|2[01])\d\d"
_SHORT_YEAR = re.compile(r"[^\W\d]{3,9}\.?[-/ ]\d\d")
_DATE = re.compile(rf"(?:({_YEAR})[-/.](\d\d?)[-/.](\d\d?)|(\d\d?)[-/.](\d\d?)[-/.]({_YEAR}))(?:[ T]00:00.*)?")


def year_parts(labels: list[str], name: str = "") -> dict[str, str]:
    """Return the part of a year that each label is, if they are such parts. `name` is that of their column.

    Bare numbers are parts only under a name that says which. Labels that are none, such as 'Total', are not returned.
    """
    named_kind = vocabulary.YEAR_PARTS.get(plain(name))
    parts = {label: part for label in labels for part in [_part(label, named_kind)] if part}
    if not parts:
        return _in_their_order(labels, named_kind) if named_kind else {}
    ((kind, _),) = Counter(kind for kind, _ in parts.values()).most_common(1)
    numbers = {label: number for label, (its_kind, number) in parts.items() if its_kind == kind}
    distinct = set(numbers.values())
    is_run = len(distinct) >= _FEWEST_PARTS and {1, 2, 3} <= distinct
    if not (is_run or kind == named_kind) or max(distinct) > _MOST[kind]:
        return {}
    return {label: f"{kind} {number}" for label, number in numbers.items()}


def _in_their_order(labels: list[str], kind: str) -> dict[str, str]:
    """Return the parts that words of an unknown language are, in a column whose name says their kind."""
    words = [label for label in labels if label and not vocabulary.TOTAL.match(plain(label))]
    return {word: f"{kind} {number}" for number, word in enumerate(words, 1)} if len(words) <= _MOST[kind] else {}


def _part(label: str, named_kind: str | None) -> tuple[str, int] | None:
    words = re.findall(r"[^\W\d]+|[0-9]{1,4}", plain(label))
    months = [_MONTH_OF[word] for word in words if word in _MONTH_OF]
    numbers = [int(word) for word in words if word.isdecimal()]
    if len(months) == 1 and len(words) < 4:
        return "month", months[0]
    if len(numbers) != 1:
        return None
    kinds = [vocabulary.YEAR_PARTS[word] for word in words if word in vocabulary.YEAR_PARTS]
    # In a header, q1 and m1 are rates at age 1.
    if len(words) == 2 and (label[0].isupper() or label[0].isdigit()):
        kinds += [_KINDS_BY_LETTER[word] for word in words if word in _KINDS_BY_LETTER]
    kind = named_kind or (kinds[0] if kinds else None)
    return (kind, numbers[0]) if kind else None


def dated_parts(labels: list[str]) -> dict[str, tuple[int, str]]:
    """Return the year and its part for labels such as '2019-03', '2019Q1' or '1 Mar 2019', if a year has several."""
    if len(labels) > 2 and all(map(_SHORT_YEAR.fullmatch, labels)):
        return _of_short_years(labels)
    years = {label: re.search(rf"(?<![\d.,]){_YEAR}(?=\D|$|\d\d$)|(?<=\.){_YEAR}$", label) for label in labels}
    found = {label: year for label, year in years.items() if year}
    if max(Counter(year[0] for year in found.values()).values(), default=0) < _FEWEST_PARTS:
        return {}
    if all(map(_DATE.fullmatch, found)):
        return _of_dates(list(found))
    rests = {label: (label[: year.start()] + label[year.end() :]).strip(" -/._") for label, year in found.items()}
    distinct = list(dict.fromkeys(rests.values()))
    is_bare = all(re.fullmatch(r"(\d\d?)?", rest) for rest in distinct) and {1, 2, 3} <= {
        int(rest) for rest in distinct if rest
    }
    highest = max((int(rest) for rest in distinct if rest.isdecimal()), default=0)
    parts = year_parts(distinct, ("month" if highest <= 12 else "week") if is_bare else "")
    return {label: (int(found[label][0]), parts[rest]) for label, rest in rests.items() if rest in parts}


def _of_short_years(labels: list[str]) -> dict[str, tuple[int, str]]:
    """Return the months that a spreadsheet wrote as 'Jan-19'. Counts by month are not from the future."""
    latest = date.today().year
    years = {label: latest - (latest - int(label[-2:])) % 100 for label in labels}
    return {label: (years[label], part) for label, part in year_parts(labels).items()}


def _of_dates(labels: list[str]) -> dict[str, tuple[int, str]]:
    """Return the part that each date stands for. Their spacing shows its kind, and whether the day comes first."""
    readings = []
    for is_day_first in (True, False):
        try:
            dates = [_date(label, is_day_first) for label in labels]
        except ValueError:
            continue
        readings.append((float(np.median(np.diff(sorted({day.toordinal() for day in dates})))), dates))
    if not readings:
        return {}
    # Read the wrong way round, the firsts of twelve months are twelve days of January.
    spacing, dates = max(readings, key=lambda reading: reading[0])

    def part(day: date) -> str:
        day_of_year = day.timetuple().tm_yday
        if spacing > 60:
            return f"quarter {(day.month + 2) // 3}"
        if spacing > 20:
            return f"month {day.month}"
        return f"week {(day_of_year + 6) // 7}" if spacing > 4 else f"day {day_of_year}"

    return {label: (day.year, part(day)) for label, day in zip(labels, dates, strict=True)}


def _date(label: str, is_day_first: bool) -> date:
    match = _DATE.fullmatch(label)
    assert match
    if match[1]:
        return date(int(match[1]), int(match[2]), int(match[3]))
    day, month = (match[4], match[5]) if is_day_first else (match[5], match[4])
    return date(int(match[6]), int(month), int(day))
