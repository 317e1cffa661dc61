"""Reading a table's header rows: which year, age, duration, sex and words stand over each column."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

from mortality_core.data.names import plain
from mortality_core.data.readers import vocabulary
from mortality_core.data.readers.age_runs import age_score
from mortality_core.data.readers.labels import Age, Period, parse_period, period_of, read_ages, without_periods
from mortality_core.data.readers.sheet import Labels


@dataclass(frozen=True)
class Head:
    """What stands over a column of values. `words` run from the top row down, without the years and ages.

    `measure`, `per` and `population` are the user's answers. `duration` counts the years since entry.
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


def spread(header: list[list[str]], stub: set[int]) -> list[list[str]]:
    """With each merged cell repeated over the columns that it spans. `stub` are the columns of row labels."""
    levels, breaks = [], set(stub) | {n + 1 for n in stub}
    for level in header[:-1]:
        cells = _by_repeats(level, header[-1], stub) or list(level)
        for n in range(1, len(cells)):
            if not cells[n] and n not in breaks:
                cells[n] = cells[n - 1]
        # A cell does not reach past the end of the one above it.
        if len({text for n, text in enumerate(cells) if text and n not in stub}) > 1:
            breaks |= {n for n in range(1, len(cells)) if cells[n] != cells[n - 1]}
        levels.append(cells)
    lowest = list(header[-1]) if header else []
    # A unit under a row of years spans them.
    for n in range(1, len(lowest) if levels else 0):
        if not lowest[n] and all(parse_period(text) for text in header[-2][n - 1 : n + 1]):
            lowest[n] = lowest[n - 1]
    return [*levels, lowest] if header else []


def _by_repeats(level: list[str], lowest: list[str], stub: set[int]) -> list[str] | None:
    """Where the lowest row repeats itself and each repeat has one label, that may stand in its middle."""
    columns = [n for n, text in enumerate(lowest) if text and n not in stub]
    starts = [n for n in columns if lowest[n] == lowest[columns[0]]]
    groups = [range(start, stop) for start, stop in pairwise([*starts, len(level)])]
    labels = [[level[n] for n in group if level[n] and n not in stub] for group in groups]
    if len(groups) < 2 or any(len(own) != 1 for own in labels):
        return None
    cells = list(level)
    for group, (label,) in zip(groups, labels, strict=True):
        cells[group.start : group.stop] = [label] * len(group)
    return cells


def axis_of(texts: list[str], *, has_ages: bool, has_years: bool) -> str | None:
    """'year', 'age' or 'duration' if the labels over the columns of numbers run along that axis."""
    labels = [text for text in texts if text]
    periods = [period for text in labels if (period := period_of(text))]
    is_exact = sum(bool(parse_period(text)) for text in labels)
    if not has_years and (is_exact > len(labels) / 3 or len(periods) > max(len(labels) / 2, 1)):
        return "year"
    if not has_ages:
        return "age" if len(labels) > 1 and age_score(Labels.of(labels)) and len(set(labels)) > 2 else None
    counted = [int(found[1]) for text in labels if (found := _DURATION.fullmatch(text))]
    is_count = (
        len(counted) > 1 and counted[0] in (0, 1) and counted == list(range(counted[0], counted[0] + len(counted)))
    )
    return "duration" if is_count and len(counted) >= len(labels) - 2 else None


_DURATION = re.compile(r"(?i)(?:durations?|dur\.?|year)? ?(\d{1,2})\+?")


def heads_of(levels: list[list[str]], axes: list[str | None], columns: dict[int, int]) -> list[Head]:
    """`columns` are the positions in the sheet of the header's columns of numbers. Those off an axis are dropped."""
    heads = {n: Head(position) for n, position in columns.items()}
    for level, axis in zip(levels, axes, strict=True):
        texts = {n: level[n] for n in heads}
        if axis == "year":
            heads = {
                n: replace(
                    head,
                    period=period_of(texts[n]),
                    words=(*head.words, "" if parse_period(texts[n]) else without_periods(texts[n])),
                )
                for n, head in heads.items()
                # A scale that stands beside the base table has no year of its own.
                if period_of(texts[n]) or "improvement" in map(vocabulary.measure_in, head.words)
            }
        elif axis == "age":
            ages, _ = read_ages(list(dict.fromkeys(texts.values())))
            heads = {
                n: replace(head, age=ages[texts[n]], words=(*head.words, _stem(texts[n])))
                for n, head in heads.items()
                if texts[n] in ages
            }
        elif axis == "duration":
            select = [n for n in heads if _DURATION.fullmatch(texts[n]) or vocabulary.ULTIMATE.match(plain(texts[n]))]
            heads = {
                n: replace(
                    heads[n], duration=elapsed, is_ultimate=texts[n].endswith("+") or not _DURATION.fullmatch(texts[n])
                )
                for elapsed, n in enumerate(select)
            }
        else:
            heads = {n: replace(head, words=(*head.words, texts[n])) for n, head in heads.items()}
    sexes = sexes_in([head.words for head in heads.values()])
    names = [" ".join(dict.fromkeys(level[n] for level in levels[-3:] if level[n])) for n in heads]
    return [replace(head, sex=sex, name=name) for head, sex, name in zip(heads.values(), sexes, names, strict=True)]


def _stem(text: str) -> str:
    """The measure in a label such as 'q65'."""
    stem = re.match(r"[^\W\d]*", text)
    return stem[0] if stem and vocabulary.measure_in(stem[0]) else ""


def sexes_in(headers: list[tuple[str, ...]]) -> list[str | None]:
    """For each column, the sex in the lowest row that names one.

    'M' and 'T' are sexes only beside an 'F', and 'Total' only beside a sex. Beside q(y), q(x) is the men's.
    """
    texts = {text for words in headers for text in words if text}
    by_letter = any(plain(text) in ("f", "w") for text in texts)
    named = {text: vocabulary.sex_in(text) for text in texts if by_letter or len(text) > 1 or not text.isascii()}
    if letters := vocabulary.sex_letters(texts):
        named = {
            text: named.get(text) or next(filter(None, map(letters.get, re.split(r"[\W_]+", text))), None)
            for text in texts
        }
    if not {"male", "female"} & set(named.values()):
        named = {
            text: sex
            for text, sex in named.items()
            if sex
            and plain(text) not in ("total", "all", "totale")
            and len(text.split()) > 1
            and not vocabulary.TOTAL.match(plain(text))
        }
        letters = {
            text: found[1] for text in texts if (found := re.match(r"(?:[qlm]|qbar|G\d)[ _(]?([xy])(?![a-z])", text))
        }
        if "y" in letters.values():
            named = {text: "male" if letter == "x" else "female" for text, letter in letters.items()}
    # Under 'Males', 'Total' is all the males.
    ranked = [
        sorted(filter(None, map(named.get, reversed(words))), key=lambda sex: sex == "total") for words in headers
    ]
    return [sexes[0] if sexes else None for sexes in ranked]
