"""A recipe, fitted to the files at hand.

A recipe from the grid carries an outline of the file that it was made on. On that file its marks stand as they are. On
another they follow the tables, later sheets take them too, and what was typed is asked again. A recipe with no outline
cannot tell a longer file from a range that stops on purpose, so it asks.
"""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any, TypeVar

from mortality_core._util.errors import DataError, listing
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.data.readers import flags
from mortality_core.data.readers.answers import NeedsAnswer, ReadOptions
from mortality_core.data.readers.cells.labels import period_in
from mortality_core.data.readers.cells.sheet import Sheet
from mortality_core.data.readers.layout.tables import find_tables
from mortality_core.data.readers.recipes import outlines, retyping
from mortality_core.data.readers.recipes.marked_cells import area_of, marks_by_sheet
from mortality_core.data.readers.recipes.marks import Mark, Origin, Outline, Recipe
from mortality_core.data.readers.recipes.moving import RECIPE_MISFIT, moved, row_runs_under, to_the_end
from mortality_core.data.readers.recipes.retyping import Marked

Answers = TypeVar("Answers", bound=ReadOptions)

RECIPE_STOPS_SHORT = FindingKind(
    "recipe-stops-short",
    Severity.CAUTION,
    "Reading",
    "A recipe that does not know its own file ends before the table does, and only what it marks is read.",
)


def with_origin(marks: Any, sheets: list[Sheet]) -> dict[str, Any]:
    """Return, as JSON, the recipe of these marks with the outline of the sheets that they were made on."""
    recipe = Recipe.of({"marks": marks})
    marked = marks_by_sheet(recipe.marks, sheets)
    described = []
    for sheet in sheets:
        tables = find_tables(sheet)
        outline = Outline(
            file=sheet.file, name=sheet.name, hidden=sheet.hidden, layout=outlines.layout_signature(sheet, tables)
        )
        if sheet in marked:
            rows = row_runs_under([area_of(mark, sheet.cells.shape) for mark in marked[sheet]], sheet, tables)
            columns = outlines.column_runs(sheet, tables)
            outline = outline.but(rows=outlines.written(rows), columns=outlines.written(columns))
        described.append(outline)
    origin = Origin(cells=outlines.fingerprint(sheets), wording=retyping.wording(marked), sheets=tuple(described))
    return recipe.but(made_on=origin).model_dump(mode="json", exclude_defaults=True)


def fitted_marks(options: ReadOptions, sheets: list[Sheet], notes: list[str], *, asks: bool = True) -> Marked:
    """Return the marks of the recipe in `options` that fall on each sheet. Unless it `asks`, it drops what it would."""
    if not options.recipe:
        return {}
    recipe = Recipe.of(options.recipe)
    origin = recipe.made_on
    is_another_file = origin is not None and origin.cells != outlines.fingerprint(sheets)
    if origin and is_another_file and options.ranges != "as-marked":
        marked = _on_another_file(recipe.marks, origin, sheets, notes)
    else:
        marked = marks_by_sheet(recipe.marks, sheets)
    if origin is None and options.ranges == "as-marked":
        _warn_of_what_is_unread(marked, sheets, notes)
    elif origin is None:
        longer = _read_on(marked, sheets)
        if longer and not options.ranges and asks:
            question = f"{_what_goes_on(marked, longer)} Read on to the end, or only what is marked?"
            raise NeedsAnswer(question, "ranges", "to-end")
        marked |= longer
        is_another_file = bool(longer) or retyping.names_another_country(marked)
    if options.sheets:
        marked = {sheet: marks for sheet, marks in marked.items() if sheet.name in ("", *options.sheets)}
    _name_the_skipped(marked, sheets, origin, notes)
    if not (is_another_file and marked):
        return marked
    if not asks:
        return {sheet: retyping.without_typing(marks, recipe.marks) for sheet, marks in marked.items()}
    is_next_edition = origin is not None and origin.wording == retyping.wording(marked)
    sure_years = {mark.year for sheet, marks in marked.items() for mark in marks if mark.year == _year_of(sheet)}
    return retyping.retyped(marked, options, is_next_edition=is_next_edition, sure_years=set(filter(None, sure_years)))


def as_stored(answers: Answers) -> Answers:
    """Return a Study's answers, in which a recipe with no outline reads only what it marks unless `ranges` is given."""
    has_bare_recipe = answers.recipe and "made_on" not in answers.recipe
    return answers.but(ranges=answers.ranges or "as-marked") if has_bare_recipe else answers


def _warn_of_what_is_unread(marked: Marked, sheets: list[Sheet], notes: list[str]) -> None:
    # Marks that the tables do not explain are still read as they stand.
    with suppress(DataError):
        longer = _read_on(marked, sheets)
        if longer:
            warning = f"{_what_goes_on(marked, longer)} Only what is marked is read. "
            notes.append(RECIPE_STOPS_SHORT.found(warning, flags.RANGES, " reads on to the end."))


def _year_of(sheet: Sheet | Outline) -> int | None:
    """Return the year that a sheet's name gives."""
    period = period_in(sheet.name)
    return period.middle if period else None


def _on_another_file(marks: tuple[Mark, ...], origin: Origin, sheets: list[Sheet], notes: list[str]) -> Marked:
    """Return the marks of each sheet that the old file had too, or that is like some that were marked there."""
    old_marks = marks_by_sheet(marks, origin.sheets)
    has_several_files = len({outline.file for outline in origin.sheets}) > 1

    def name_of(sheet: Sheet | Outline) -> str:
        return f"{PurePosixPath(sheet.file).name} {sheet.name}".strip() if has_several_files else sheet.name

    tables = {sheet: find_tables(sheet) for sheet in sheets}
    present = {name_of(sheet) for sheet in sheets}
    taken: dict[Sheet, tuple[Outline, list[Mark]]] = {}
    for sheet in sheets:
        namesakes = [outline for outline in origin.sheets if name_of(outline) == name_of(sheet)]
        if namesakes:
            # The tables of one R object have one name, and go by their order.
            part = [other for other in sheets if (other.file, other.name) == (sheet.file, sheet.name)].index(sheet)
            models = namesakes[part : part + 1]
        else:
            layout = "" if sheet.hidden else outlines.layout_signature(sheet, tables[sheet])
            alike = {old: name_of(old) for old in origin.sheets if outlines.is_same_layout(old.layout, layout)}
            models = _nearest_by_name(name_of(sheet), alike, present)
        shared = _shared_marks(sheet, {model: old_marks.get(model, []) for model in models}, is_new=not namesakes)
        if shared:
            taken[sheet] = (models[-1], shared)
    if not taken and len(old_marks) == 1:
        largest = max(sheets, key=lambda sheet: (not sheet.hidden, sheet.cells.size))
        taken[largest] = next(iter(old_marks.items()))

    used = {name_of(model) for model, _ in taken.values()}
    missing = [name_of(old) for old in old_marks if name_of(old) not in present | used]
    if missing and not taken:
        raise DataError(f"The recipe marks cells of {listing(missing)}, which are not among these files and sheets.")
    if missing:
        notes.append(RECIPE_MISFIT.found(f"The recipe also marks {listing(missing)}, which these files lack."))
    marked = {sheet: moved(its, model, sheet, tables[sheet], notes) for sheet, (model, its) in taken.items()}
    if not any(marked.values()):
        raise DataError(f"The recipe fits nothing in {sheets[0].file}. Mark the cells again.")
    return {sheet: its for sheet, its in marked.items() if its}


def _nearest_by_name(name: str, alike: dict[Outline, str], present: set[str]) -> list[Outline]:
    """Return the old sheets that a new one of their layout continues. `alike` has their names."""
    words = set(outlines.words_of(name))
    words_of = {old: frozenset(outlines.words_of(old_name)) for old, old_name in alike.items()}
    same_words = [old for old in alike if words_of[old] == words]
    if same_words:
        return same_words
    most = max((len(words & words_of[old]) for old in alike), default=0)
    nearest = [old for old in alike if len(words & words_of[old]) == most]
    # 'Lower bound' does not continue 'Rates', but 'Murcia' continues 'Madrid' and 'Galicia'.
    is_a_series = len({words_of[old] for old in nearest}) > 1
    is_renamed = not any(alike[old] in present for old in nearest)
    return nearest if is_a_series or is_renamed else []


def _shared_marks(sheet: Sheet, models: dict[Any, list[Mark]], *, is_new: bool) -> list[Mark]:
    """Return the last model's marks, without the labels in which the models differ. If their roles do, return none."""

    def differ(key: str) -> bool:
        return len({frozenset(getattr(mark, key) for mark in marks) for marks in models.values()}) > 1

    if not models or differ("role"):
        return []
    model, marks = list(models.items())[-1]
    changes: dict[str, Any] = {key: None for key in ("population", "sex", "year", "per") if differ(key)}
    if is_new and _year_of(sheet) and {mark.year for mark in marks} - {None} == {_year_of(model)}:
        changes["year"] = _year_of(sheet)
    return [mark.but(**changes) if mark.holds_values else mark for mark in marks]


def _read_on(marked: Marked, sheets: list[Sheet]) -> Marked:
    """Return new marks for the sheets whose tables go on beyond theirs, and for the later sheets of a yearly series."""
    later: Marked = {}
    for sheet in sheets:
        year = _year_of(sheet)
        if year and sheet not in marked and not sheet.hidden:
            series = {other: marks for other, marks in marked.items() if _are_of_one_series(sheet, other)}
            if len(series) > 1 and all(year > (_year_of(other) or 0) for other in series):
                later[sheet] = _shared_marks(sheet, series, is_new=True)
    longer = {sheet: to_the_end(marks, sheet) for sheet, marks in (marked | later).items()}
    extended = {sheet: marks for sheet, marks in longer.items() if marks}
    return {sheet: marks for sheet, marks in later.items() if marks} | extended


def _are_of_one_series(sheet: Sheet, other: Sheet) -> bool:
    return sheet.file == other.file and outlines.words_of(sheet.name) == outlines.words_of(other.name)


def _what_goes_on(marked: Marked, longer: Marked) -> str:
    unmarked = [sheet for sheet in longer if sheet not in marked]
    if unmarked:
        return f"{unmarked[0].file} has later sheets than its recipe marks: {_names(unmarked)}."
    sheet = next(iter(longer))
    cells = listing((mark.cells for mark in marked[sheet] if mark.holds_values), 3)
    return f"{sheet.place}: the table goes on beyond the recipe's cells {cells}."


def _name_the_skipped(marked: Marked, sheets: list[Sheet], origin: Origin | None, notes: list[str]) -> None:
    """Note the sheets that are not read. It is a misfit unless the user saw them all when marking."""
    files = {sheet.file for sheet in marked}
    skipped = [sheet for sheet in sheets if sheet.file in files and sheet not in marked and not sheet.hidden]
    if skipped:
        note = f"Sheets that the recipe does not mark are not read: {_names(skipped)}."
        seen = {outline.name for outline in origin.sheets} if origin else set()
        notes.append(note if all(sheet.name in seen for sheet in skipped) else RECIPE_MISFIT.found(note))


def _names(sheets: Iterable[Sheet]) -> str:
    return listing(dict.fromkeys(sheet.name for sheet in sheets), 40)
