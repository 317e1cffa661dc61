"""The reading of a table's header rows: which year, age, duration, sex and words stand over each column."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

from mortality_core.data.names import plain
from mortality_core.data.readers.cells import vocabulary
from mortality_core.data.readers.cells.labels import (
    Age,
    Period,
    parse_period,
    period_of,
    read_ages,
    read_periods,
    without_periods,
)
from mortality_core.data.readers.cells.sex_labels import lettered, sexes_in_headers
from mortality_core.data.readers.cells.sheet import Labels
from mortality_core.data.readers.cells.year_parts import dated_parts, year_parts
from mortality_core.data.readers.choosing import join_distinct
from mortality_core.data.readers.layout.age_runs import age_score

_DURATION = re.compile(r"(?i)(?:durations?|dur\.?|year)? ?(\d{1,2})\+?")


@dataclass(frozen=True)
class Head:
    """What stands over a column of values. `words` run from the top row down, without the years and ages.

    `measure`, `per` and `population` are the user's answers. `duration` counts the years since entry, and `part`
    is a part of the year, such as 'month 3'.
    """

    position: int
    name: str = ""
    words: tuple[str, ...] = ()
    sex: str | None = None
    period: Period | None = None
    age: Age | None = None
    duration: int | None = None
    is_ultimate: bool = False
    measure: str | None = None
    per: int | None = None
    population: str | None = None
    part: str = ""


def spread(header: list[list[str]], stub: set[int]) -> list[list[str]]:
    """Return the header with each merged cell repeated over the columns that it spans.

    `stub` are the columns of row labels.
    """
    if not header:
        return []
    levels = []
    breaks = set(stub) | {column + 1 for column in stub}
    for level in header[:-1]:
        cells = _by_repeats(level, header[-1], stub) or list(level)
        for column in range(1, len(cells)):
            if not cells[column] and column not in breaks:
                cells[column] = cells[column - 1]
        # A cell does not reach past the end of the one above it.
        if len({text for column, text in enumerate(cells) if text and column not in stub}) > 1:
            breaks |= {column for column in range(1, len(cells)) if cells[column] != cells[column - 1]}
        levels.append(cells)
    lowest = list(header[-1])
    # A unit under a row of years spans them.
    for column in range(1, len(lowest) if levels else 0):
        if not lowest[column] and all(parse_period(text) for text in header[-2][column - 1 : column + 1]):
            lowest[column] = lowest[column - 1]
    return [*levels, lowest]


def _by_repeats(level: list[str], lowest: list[str], stub: set[int]) -> list[str] | None:
    """Return a row with its labels spread over the repeats of the lowest row, if each repeat has one label.

    Such a label may stand in the middle of its columns.
    """
    columns = [column for column, text in enumerate(lowest) if text and column not in stub]
    starts = [column for column in columns if lowest[column] == lowest[columns[0]]]
    groups = [range(start, stop) for start, stop in pairwise([*starts, len(level)])]
    labels = [[level[column] for column in group if level[column] and column not in stub] for group in groups]
    if len(groups) < 2 or any(len(in_group) != 1 for in_group in labels):
        return None
    cells = list(level)
    for group, (label,) in zip(groups, labels, strict=True):
        cells[group.start : group.stop] = [label] * len(group)
    return cells


def axis_of(texts: list[str], *, has_ages: bool, has_years: bool) -> str | None:
    """Return 'year', 'age' or 'duration' if the labels over the columns of numbers run along that axis."""
    labels = [text for text in texts if text]
    exact_years = sum(bool(parse_period(text)) for text in labels)
    mentioned_years = sum(bool(period_of(text)) for text in labels)
    mentioned_years = max(mentioned_years, len(dated_parts(labels)))
    if not has_years and (exact_years > len(labels) / 3 or mentioned_years > max(len(labels) / 2, 1)):
        return "year"
    if not has_ages:
        return "age" if len(set(labels)) > 2 and age_score(Labels.of(labels)) else None
    durations = [int(match[1]) for match in map(_DURATION.fullmatch, labels) if match]
    if len(durations) < 2 or len(durations) < len(labels) - 2:
        return None
    first = durations[0]
    return "duration" if first in (0, 1) and durations == list(range(first, first + len(durations))) else None


def heads_of(levels: list[list[str]], axes: list[str | None], columns: dict[int, int]) -> list[Head]:
    """Return the head of each column of numbers, without those that lie off an axis.

    `axes` says which axis each level runs along, if any. `columns` gives the position in the sheet of each of the
    header's columns of numbers.
    """
    heads = {column: Head(position) for column, position in columns.items()}
    for level, axis in zip(levels, axes, strict=True):
        if axis == "year":
            heads = _with_periods(heads, level)
        elif axis == "age":
            heads = _with_ages(heads, level)
        elif axis == "duration":
            heads = _with_durations(heads, level)
        else:
            heads = {column: replace(head, words=(*head.words, level[column])) for column, head in heads.items()}
    heads = dict(zip(heads, _with_parts(list(heads.values())), strict=True))
    sexes = sexes_in([head.words for head in heads.values()])
    return [
        replace(head, sex=sex, name=join_distinct(level[column] for level in levels[-3:]))
        for (column, head), sex in zip(heads.items(), sexes, strict=True)
    ]


def _with_periods(heads: dict[int, Head], level: list[str]) -> dict[int, Head]:
    texts = list(dict.fromkeys(level[column] for column in heads))
    periods, parts, letters = read_periods(texts), dated_parts(texts), lettered(texts)
    dated = {}
    for column, head in heads.items():
        text = level[column]
        period = periods.get(text) or period_of(text)
        if text in parts:
            year, part = parts[text]
            dated[column] = _as_part(
                replace(head, period=Period(year), words=(*head.words, text)), len(head.words), part
            )
        elif period and text in letters:
            rest = f"{without_periods(letters[text].rest)} {letters[text].label}".strip()
            dated[column] = replace(head, period=period, words=(*head.words, rest))
        # A scale that stands beside the base table has no year of its own.
        elif period or "improvement" in map(vocabulary.measure_in, head.words):
            rest = "" if parse_period(text) else without_periods(text)
            dated[column] = replace(head, period=period, words=(*head.words, rest))
    return dated


def _with_ages(heads: dict[int, Head], level: list[str]) -> dict[int, Head]:
    ages, _ = read_ages(list(dict.fromkeys(level[column] for column in heads)))
    return {
        column: replace(head, age=ages[level[column]], words=(*head.words, _stem(level[column])))
        for column, head in heads.items()
        if level[column] in ages
    }


def _with_durations(heads: dict[int, Head], level: list[str]) -> dict[int, Head]:
    select: dict[int, Head] = {}
    for column, head in heads.items():
        text = level[column]
        is_numbered = _DURATION.fullmatch(text)
        if is_numbered or vocabulary.ULTIMATE.match(plain(text)):
            select[column] = replace(head, duration=len(select), is_ultimate=text.endswith("+") or not is_numbered)
    return select


def _stem(text: str) -> str:
    """Return the measure in a label such as 'q65'."""
    stem = re.match(r"[^\W\d]*", text)
    return stem[0] if stem and vocabulary.measure_in(stem[0]) else ""


def sexes_in(headers: list[tuple[str, ...]]) -> list[str | None]:
    """Return each column's sex, from the lowest row of its header that names one."""
    return [label.sex if label else None for label in sexes_in_headers(headers)]


def _with_parts(heads: list[Head]) -> list[Head]:
    """Return the heads with the month, quarter or week that a row of the header gives them."""
    for row in range(min((len(head.words) for head in heads), default=0)):
        parts = year_parts(list(dict.fromkeys(head.words[row] for head in heads)))
        if parts:
            kind = next(iter(parts.values())).split()[0]
            totals = {head.words[row] for head in heads if vocabulary.WHOLE.fullmatch(plain(head.words[row]))}
            parts |= dict.fromkeys(totals, f"{kind} total")
            return [_as_part(head, row, parts[head.words[row]]) if head.words[row] in parts else head for head in heads]
    return heads


def _as_part(head: Head, row: int, part: str) -> Head:
    """Return a head with this part of the year. Of the words that named it, those for a measure or a sex stay."""
    kept = [word for word in re.split(r"[\W_]+", head.words[row]) if len(word) > 1 and _is_measure_or_sex(word)]
    return replace(head, part=part, words=(*head.words[:row], " ".join(kept), *head.words[row + 1 :]))


def _is_measure_or_sex(word: str) -> bool:
    return bool(vocabulary.measure_in(word)) or vocabulary.sex_in(word) in ("male", "female")
