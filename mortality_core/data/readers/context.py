"""What a table's titles, its sheet's name and its file's name say about the cells in it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import PurePosixPath

import numpy as np

from mortality_core._util.errors import DataError
from mortality_core.data.names import plain
from mortality_core.data.readers import vocabulary
from mortality_core.data.readers.labels import Period, parse_period, period_in, period_of, read_ages, without_periods
from mortality_core.data.readers.sheet import Labels, Sheet
from mortality_core.data.readers.tables import Table

_HMD_TITLE = re.compile(
    r"(?:(\w+): )?(.+?) ?, (?:Total Population, )?(?:Deaths|Exposure|Death rates|Life ?tables|Population size)\b",
    re.IGNORECASE,
)
_HMD_FILE = re.compile(r"([A-Z]{3}[A-Z_]{0,4})\.(?:c?Deaths|c?Exposures|c?Mx|Population|[mfb]lt(?:per|coh))")


@dataclass(frozen=True)
class Context:
    """`population` is stated in the file. `words` are all that is heard, in plain form."""

    sex: str | None
    measure: str | None
    period: Period | None
    per: int | None
    january: bool
    population: str | None
    code: str
    words: str


def read_context(sheet: Sheet, titles: list[str]) -> Context:
    """A table's own title is heard first, then the sheet's name, the other titles upwards, and the file's name."""
    file = PurePosixPath(sheet.file).name
    # A web address names the publisher's department, not the table; the SOA numbers its files.
    lines = [re.sub(r"(?:https?://|www\.)\S+", "", title) for title in reversed(titles)]
    lines = [line for line in lines if not vocabulary.REMARK.match(line) or line.startswith(("#", "("))]
    heard = [sheet.name, *lines, re.sub(r"^t\d+\b", "", file)]
    if any(re.search(r"\(Lexis", title) for title in titles):
        raise DataError(f"{sheet.place} is arranged by Lexis triangle. Use the file by calendar year and age.")
    stated = next((found for t in titles if (found := _HMD_TITLE.match(t)) and re.search(r"\(|modified", t)), None)
    coded = _HMD_FILE.match(file)
    sexes = [
        *(vocabulary.sex_in(text) for text in heard[:4] if len(text) < 3),
        *(vocabulary.sex_in(text, prose=True) for text in heard),
        lettered_sex(sheet.name),
        *("total" for title in titles if re.search(r"(\), |^Sex[:,]? )Total\b", title)),
    ]
    measures = [
        vocabulary.measure_in(sheet.name) if plain(sheet.name) == "q" else None,
        *(vocabulary.measure_in(text, prose=True) for text in heard),
    ]
    dated = [re.split("(?i)last modified|updated", text)[0] for text in heard]
    return Context(
        sex=next(filter(None, sexes), None),
        measure=next(filter(None, measures), None),
        period=next(filter(None, map(period_in, heard)), None),
        per=next(filter(None, map(vocabulary.unit_in, heard[:-1])), None),
        january=any(vocabulary.JANUARY.search(plain(text)) for text in dated) or bool(coded and "Population" in file),
        population=stated[2].strip() if stated else None,
        code=(stated and stated[1]) or (coded[1] if coded else ""),
        words=plain(" ".join(heard)),
    )


def lettered_sex(name: str) -> str | None:
    """The sex in a sheet's name such as 'Scheme F' or 'M 2019'; but 'Table F' only counts tables."""
    words = re.split(r"[\W_]+", name)
    letters = [word for word in words if word in ("M", "F")]
    is_numbering = any(plain(word) in ("table", "tab", "sheet", "appendix", "annex", "part") for word in words)
    return vocabulary.sex_in(letters[0]) if len(letters) == 1 and not is_numbering else None


def file_nickname(sheet: Sheet) -> str:
    """What is left of the names of the file and its folder."""
    path = PurePosixPath(sheet.file)
    coded = _HMD_FILE.match(path.name)
    folders = [part for part in path.parts[1:-1] if vocabulary.leftover(part)]
    return coded[1] if coded else vocabulary.leftover(path.name) or "".join(folders[-1:])


def headings_of(table: Table, ages: Labels | None) -> list[Labels]:
    """Labels that stand above their rows: on lines of their own, or among the ages with a total beside them."""
    found = _section_labels(table)
    if ages:
        known, _ = read_ages(ages.values)

        def is_heading(text: str) -> bool:
            return text not in known and bool(parse_period(text) or not re.search(r"\d", text))

        others = ages.map(lambda text: text if is_heading(text) else "").merged()
        if len(others.values) > 2 and others.values[others.codes[0]]:
            found.append(others.filled())
    return found


def _section_labels(table: Table) -> list[Labels]:
    """The sex, the period and the other words that head each section. One that has none keeps those before it."""
    if len(table.sections) < 2:
        return []
    starts, headings = zip(*table.sections, strict=True)
    of_row = np.searchsorted(starts, table.rows, "right") - 1

    letters = vocabulary.sex_letters(line for lines in headings for line in lines)

    def sex(line: str) -> str | None:
        return vocabulary.sex_in(line, prose=len(line.split()) > 2) or next(
            filter(None, map(letters.get, line.split())), None
        )

    def period(line: str) -> str | None:
        found = period_of(line)
        return found and f"{found.first}-{found.first + found.length - 1}"

    def words(line: str) -> str | None:
        return " ".join(
            word for word in vocabulary.without(without_periods(line), vocabulary.SEXES) if word not in letters
        )

    def last_said(read: Callable[[str], str | None]) -> list[str]:
        own = ([line for line in reversed(lines) if not vocabulary.REMARK.match(line)] for lines in headings)
        return [next(filter(None, map(read, lines)), "") for lines in own]

    found = [last_said(sex), last_said(period), distinguishing(last_said(words))]
    # The first section's lines are the whole table's titles too, so they alone prove nothing.
    return [Labels.of(texts).filled().take(of_row) for texts in found if any(texts[1:])]


def distinguishing(texts: list[str]) -> list[str]:
    """Without the words that all start or end with: 'Life table for Victoria' beside 'Life table for Tasmania'."""
    split = [re.sub(r"(?i)\b(tab(le|elle|la|leau)?|sheet)\.? ?[\d.]+\w?\b", " ", text).split() for text in texts]
    said = [words for words in split if words]
    for end in (0, -1):
        while len({tuple(words) for words in said}) > 1 and all(
            len(words) > 1 and words[end] == said[0][end] for words in said
        ):
            if any(not words[1:][0][0].isalpha() for words in said if end == 0):
                break
            for words in said:
                words.pop(end)
    return [" ".join(words) for words in split]
