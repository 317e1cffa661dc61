"""What a table's titles, its sheet's name and its file's name say about the cells in it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import PurePosixPath

import numpy as np

from mortality_core._util.errors import DataError
from mortality_core.data.names import plain
from mortality_core.data.readers.cells import measure_words, vocabulary
from mortality_core.data.readers.cells.labels import (
    Period,
    parse_period,
    period_in,
    period_of,
    read_ages,
    without_periods,
)
from mortality_core.data.readers.cells.sex_labels import SURE_PAIRS, is_letter, lettered, pair_among
from mortality_core.data.readers.cells.sheet import Labels, Sheet
from mortality_core.data.readers.choosing import first_known
from mortality_core.data.readers.layout.tables import Table


def _cut_anywhere(*phrases: str) -> str:
    """Return a pattern for these phrases, as they stand in a title that was pasted over several cells."""
    return "|".join("[ ,]*".join(phrase.replace(" ", "")) for phrase in phrases)


_HMD_TITLE = re.compile(
    rf"(?:(\w+): )?(.+?)[ ,]*, (?:(?:{_cut_anywhere('Total Population')})[ ,]+)?"
    rf"(?:{_cut_anywhere('Deaths', 'Exposure', 'Death rates', 'Life tables', 'Population size')})\b",
    re.IGNORECASE,
)
_HMD_FILE = re.compile(r"([A-Z]{3}[A-Z_]{0,4})\.(?:c?Deaths|c?Exposures|c?Mx|Population|[mfb]lt(?:per|coh))")


@dataclass(frozen=True)
class Context:
    """What is said about a whole table, outside its cells. `population` is the one that the file states.

    `words` are all the words that were heard, in plain form. `sheet_name` and `file_name` lose a letter for the sex.
    """

    sex: str | None
    measure: str | None
    period: Period | None
    per: int | None
    january: bool
    population: str | None
    code: str
    words: str
    sheet_name: str
    file_name: str


def read_context(sheet: Sheet, titles: list[str]) -> Context:
    """Return what is said about a table. The sheet's name is heard first, then the titles upwards, then the file's."""
    file = PurePosixPath(sheet.file).name
    # A web address names the publisher's department, not the table; the SOA numbers its files.
    lines = [re.sub(r"(?:https?://|www\.)\S+", "", title) for title in reversed(titles)]
    lines = [line for line in lines if not vocabulary.REMARK.match(line) or line.startswith(("#", "("))]
    heard = [sheet.name, *lines, re.sub(r"^t\d+\b", "", file)]
    if any(re.search(r"\(Lexis", title) for title in titles):
        raise DataError(f"{sheet.place} is arranged by Lexis triangle. Use the file by calendar year and age.")
    code, population = _stated_by_hmd(titles)
    hmd_file = _HMD_FILE.match(file)
    if hmd_file and not code:
        code = hmd_file[1]
    sexes = [
        *(vocabulary.sex_in(text) for text in heard[:4] if len(text) < 3 and not is_letter(sheet.name)),
        *(vocabulary.sex_in(text, prose=True) for text in heard),
        *("total" for title in titles if re.search(r"(\), |^Sex[:,]? )Total\b", title)),
    ]
    measures = [
        vocabulary.measure_in(sheet.name) if plain(sheet.name) == "q" else None,
        *(vocabulary.measure_in(text, prose=True) for text in heard),
    ]
    undated = [re.split("(?i)last modified|updated", text)[0] for text in heard]
    says_january = any(measure_words.JANUARY.search(plain(text)) for text in undated)
    return Context(
        sex=first_known(sexes),
        measure=first_known(measures),
        period=first_known(map(period_in, heard)),
        per=first_known(map(measure_words.unit_in, heard[:-1])),
        january=says_january or bool(hmd_file and "Population" in file),
        population=population,
        code=code,
        words=plain(" ".join(heard)),
        sheet_name=sheet.name,
        file_name=sheet.file,
    )


def _stated_by_hmd(titles: list[str]) -> tuple[str, str | None]:
    """Return the code and the population in a title as the Human Mortality Database writes it, if there is one."""
    for title in titles:
        match = _HMD_TITLE.match(title)
        if match and re.search(r"\(|modified", title):
            return match[1] or "", match[2].strip()
    return "", None


def file_nickname(file: str) -> str:
    """Return what the name of the file, or else of its folder, says about the population."""
    path = PurePosixPath(file)
    hmd_file = _HMD_FILE.match(path.name)
    if hmd_file:
        return hmd_file[1]
    folders = [part for part in path.parts[1:-1] if vocabulary.leftover(part)]
    return vocabulary.leftover(path.name) or "".join(folders[-1:])


def headings_of(table: Table, ages: Labels | None) -> list[Labels]:
    """Return the labels that stand above their rows: on lines of their own, or among the ages beside a total."""
    headings = _section_labels(table)
    if ages:
        known, _ = read_ages(ages.values)

        def is_heading(text: str) -> bool:
            return text not in known and bool(parse_period(text) or not re.search(r"\d", text))

        others = ages.map(lambda text: text if is_heading(text) else "").merged()
        if len(others.values) > 2 and others.values[others.codes[0]]:
            headings.append(others.filled())
    return headings


def _section_labels(table: Table) -> list[Labels]:
    """Return the sex, the period and the other words that head each section. One without keeps those before it."""
    if len(table.sections) < 2:
        return []
    starts, headings = zip(*table.sections, strict=True)
    section_of_row = np.searchsorted(starts, table.rows, "right") - 1
    return [labels.take(section_of_row) for labels in parts_of_headings(list(headings))]


def parts_of_headings(headings: list[list[str]]) -> list[Labels]:
    """Return the sexes, the periods and the other words in these headings, as far as any but the first has them."""
    letters = lettered(line for lines in headings for line in lines)
    are_letters_sure = pair_among(label.label for label in letters.values()) in SURE_PAIRS

    both = _heading_of_both_sexes([lines[-1] for lines in headings if lines])

    def sex(line: str) -> str | None:
        if line == both:
            names_each = {vocabulary.sex_in(word, prose=True) for word in line.split()} >= {"male", "female"}
            return "total" if names_each else line
        if line in letters:
            return letters[line].sex if are_letters_sure else letters[line].label
        return vocabulary.sex_in(line, prose=len(line.split()) > 2)

    def period(line: str) -> str | None:
        span = period_of(line)
        return f"{span.first}-{span.first + span.length - 1}" if span else None

    def other_words(line: str) -> str:
        if line == both:
            return ""
        if line in letters:
            return vocabulary.text_without(without_periods(letters[line].rest))
        return vocabulary.text_without(without_periods(line), *([vocabulary.SEXES] if sex(line) else []))

    def of_each_section(read: Callable[[str], str | None]) -> list[str]:
        """Return what `read` finds in the lowest line of each heading that has it."""
        return [
            first_known(read(line) for line in reversed(lines) if not vocabulary.REMARK.match(line)) or ""
            for lines in headings
        ]

    # A unit or a remark beside each lowest heading does not hide the heading above it.
    lowest = {other_words(lines[-1]) for lines in headings if lines}
    names = of_each_section(lambda line: None if {other_words(line)} == lowest else other_words(line))
    periods = of_each_section(period)
    # One number in the later headings alone is from the page before, such as a form's number in its footer.
    is_of_a_footer = not periods[0] and len(set(periods)) == 2
    labels = [of_each_section(sex), [] if is_of_a_footer else periods, distinguishing(names)]
    # The first section's lines are the whole table's titles too, so they alone prove nothing.
    return [Labels.of(texts).filled() for texts in labels if any(texts[1:])]


def _heading_of_both_sexes(headings: list[str]) -> str | None:
    """Return the one unknown heading that comes as often as those that say only 'men' and 'women'."""
    sexes = [vocabulary.SEXES.get(plain(heading)) for heading in headings]
    unknown = [heading for heading, sex in zip(headings, sexes, strict=True) if not sex]
    is_third = set(sexes) == {"male", "female", None} and len(unknown) == sexes.count("male") == sexes.count("female")
    if not is_third or len(set(unknown)) > 1 or parse_period(unknown[0]) or vocabulary.sex_in(unknown[0]):
        return None
    return unknown[0]


def distinguishing(texts: list[str]) -> list[str]:
    """Return the texts without the words that all of them start or end with.

    'Life table for Victoria' beside 'Life table for Tasmania' gives 'Victoria' and 'Tasmania'.
    """
    split = [re.sub(r"(?i)\b(tab(le|elle|la|leau)?|sheet)\.? ?[\d.]+\w?\b", " ", text).split() for text in texts]
    phrases = [words for words in split if words]

    def all_share(end: int) -> bool:
        differ = len({tuple(words) for words in phrases}) > 1
        return differ and all(len(words) > 1 and words[end] == phrases[0][end] for words in phrases)

    # The word before a number stays, as in 'Region 1'.
    while all_share(0) and all(words[1][0].isalpha() for words in phrases):
        for words in phrases:
            words.pop(0)
    while all_share(-1):
        for words in phrases:
            words.pop()
    return [" ".join(words) for words in split]
