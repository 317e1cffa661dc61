"""The names, sexes and years that were typed into a recipe. They were meant for one file, so another asks again."""

from pathlib import PurePosixPath
from typing import Any

from mortality_core._util.errors import DataError, listing
from mortality_core.data.boundaries import country_in
from mortality_core.data.names import plain
from mortality_core.data.readers.answers import NeedsAnswer, ReadOptions, as_key
from mortality_core.data.readers.cells.sheet import Sheet
from mortality_core.data.readers.layout.context import Context, file_nickname, read_context
from mortality_core.data.readers.recipes import outlines
from mortality_core.data.readers.recipes.marked_cells import area_of
from mortality_core.data.readers.recipes.marks import Mark

Marked = dict[Sheet, list[Mark]]
_LINES_HEARD = 12


def lines_above(sheet: Sheet, mark: Mark) -> list[str]:
    """Return the text above a block of values: the titles to its left, and its own header."""
    area = area_of(mark, sheet.cells.shape)
    lines = []
    for row in range(max(area.rows.start - _LINES_HEARD, 0), min(area.rows.start, len(sheet.cells))):
        texts = [text for text in sheet.row(row, range(area.columns.stop)) if text]
        is_a_title = len(texts) == 1
        lines.append(texts[0] if is_a_title else " ".join(sheet.row(row, area.columns)))
    return lines


def wording(marked: Marked) -> str:
    """Return a digest of what a file says it is, but for its numbers. It is the same for its next year's edition."""
    sheet, mark = _first_block(marked)
    said = " ".join([file_nickname(sheet.file), sheet.name, *lines_above(sheet, mark)])
    return outlines.digest(sorted(set(outlines.words_of(said))))


def names_another_country(marked: Marked) -> bool:
    """Tell whether the one name that was typed is a country, and the file's name is of another."""
    names = _typed(marked, "population")
    if len(names) != 1:
        return False
    countries = {country_in(names[0]), country_in(PurePosixPath(next(iter(marked)).file).stem)}
    return None not in countries and len(countries) == 2


def retyped(marked: Marked, options: ReadOptions, *, is_next_edition: bool, sure_years: set[int]) -> Marked:
    """Return the marks with the names, the sex and the years that the user gives for this file, or ask for them.

    Different sexes tell a layout's blocks apart, and stay. So do the `sure_years`, which the sheets' names bear out.
    """
    sexes = _typed(marked, "sex")
    years = [year for year in _typed(marked, "year") if year not in sure_years]
    changes: dict[str, dict[Any, Any]] = {"population": {}, "sex": {}, "year": {}}
    relabelled = _relabelled(marked, years if len(years) > 1 else [], options, is_next_edition)
    for label, answer in relabelled.items():
        changes["year" if isinstance(label, int) else "population"][label] = answer
    if len(sexes) == 1:
        proposal = _heard(marked, "sex", sexes[0]).sex or sexes[0]
        changes["sex"][sexes[0]] = _answered(marked, options, "sex", sexes[0], proposal)
    if len(years) == 1:
        year = _likely_year(marked, years[0], is_next_edition)
        changes["year"][years[0]] = _answered(marked, options, "year", years[0], year)

    def changed(mark: Mark) -> Mark:
        typed = {key: getattr(mark, key) for key in changes}
        return mark.but(**{key: changes[key].get(value, value) for key, value in typed.items()})

    return {sheet: [changed(mark) for mark in marks] for sheet, marks in marked.items()}


def without_typing(marks: list[Mark], all_marks: tuple[Mark, ...]) -> list[Mark]:
    """Return the marks without what `retyped` would ask for."""
    has_one_sex = len({mark.sex for mark in all_marks if mark.sex}) == 1
    return [mark.but(population=None, year=None, sex=None if has_one_sex else mark.sex) for mark in marks]


def _typed(marked: Marked, key: str) -> list[Any]:
    return list(dict.fromkeys(getattr(mark, key) for marks in marked.values() for mark in marks if getattr(mark, key)))


def _first_block(marked: Marked, key: str = "role", value: Any = None) -> tuple[Sheet, Mark]:
    """Return the first mark that has this value typed into it, or else the first that holds values."""
    every = [(sheet, mark) for sheet, marks in marked.items() for mark in marks]
    return min(every, key=lambda pair: (getattr(pair[1], key) != value, not pair[1].holds_values))


def _heard(marked: Marked, key: str, value: Any) -> Context:
    sheet, mark = _first_block(marked, key, value)
    # A lone letter over a column that had to be marked is no sex.
    return read_context(sheet, [line for line in lines_above(sheet, mark) if len(line) > 2])


def _answered(marked: Marked, options: ReadOptions, option: str, typed: Any, proposal: Any) -> Any:
    """Return the answer that stands in for what was typed, or None if the answer is by table and so applies later."""
    answer = getattr(options, option)
    if not answer:
        file = next(iter(marked)).file
        question = f"The recipe was made on another file, whose {option} was given as {typed}. Which is that of {file}?"
        raise NeedsAnswer(question, option, proposal)
    return None if isinstance(answer, dict) else answer


def _relabelled(marked: Marked, years: list[int], options: ReadOptions, is_next_edition: bool) -> dict[Any, Any]:
    """Return the user's answer for each typed name, and for each of these years."""
    names = _typed(marked, "population")
    given = {as_key(label): answer.strip() for label, answer in options.relabel.items() if answer.strip()}
    unanswered = [label for label in (*names, *years) if as_key(str(label)) not in given]
    if unanswered:
        proposal = {}
        for label in unanswered:
            if isinstance(label, int):
                proposal[str(label)] = str(_likely_year(marked, label, is_next_edition))
            else:
                is_kept = is_next_edition or len(names) > 1
                proposal[as_key(label)] = as_key(label if is_kept else _likely_name(marked, label))
        raise NeedsAnswer(
            f"The recipe was made on another file, for which {listing(map(str, unanswered))} was typed. "
            f"What stands in its place in {next(iter(marked)).file}?",
            "relabel",
            options.relabel | proposal,
        )
    # An answer that repeats a name keeps the quotes and commas that a proposal cannot hold.
    answers: dict[Any, Any] = {name: given[as_key(name)] for name in names if given[as_key(name)] != as_key(name)}
    for year in years:
        if not given[str(year)].isdecimal():
            raise DataError(f"Give a year in place of {year}; got '{given[str(year)][:30]}'.")
        answers[year] = int(given[str(year)])
    return answers


def _likely_year(marked: Marked, typed: int, is_next_edition: bool) -> int:
    sheet, mark = _first_block(marked, "year", typed)
    period = _heard(marked, "year", typed).period
    # A year in the title is not that of each of several blocks.
    is_alone = len({other.year for other in marked[sheet] if other.year}) == 1
    if period and (is_alone or str(period.first) in "".join(lines_above(sheet, mark)[-1:])):
        return period.middle
    return typed + 1 if is_next_edition else typed


def _likely_name(marked: Marked, typed: str) -> str:
    sheet, mark = _first_block(marked, "population", typed)
    said = [*(line[:200] for line in lines_above(sheet, mark)), sheet.name, PurePosixPath(sheet.file).stem]
    if any(f" {plain(typed)} " in f" {plain(text)} " for text in said):
        return typed
    countries = [country_in(text) for text in said]
    return next(filter(None, countries), None) or file_nickname(sheet.file) or typed
