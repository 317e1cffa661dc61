"""An upload as a grid of cells, and what a user's marks on it would give."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from pydantic import Field

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.traces import highlighted
from mortality_core._util.errors import DataError, MortalityError, message_of
from mortality_core.actuarial.bases.answers import TableAnswers
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.readers.answers import NeedsAnswer, ReadOptions
from mortality_core.data.readers.cells.sheet import Sheet
from mortality_core.data.readers.read import Reading
from mortality_core.data.readers.recipes import marking
from mortality_core.data.readers.recipes.fitting import fitted_marks, with_origin
from mortality_core.data.readers.recipes.marks import Mark, Recipe
from mortality_core.data.readers.recipes.moving import RECIPE_MISFIT
from mortality_core.inputs.attempt import Attempt, attempted
from mortality_core.inputs.review import ALL, Question, Review, by_key
from mortality_core.reporting.wording import in_words
from mortality_core.settings.base import Options
from mortality_service.uploads import Uploads

COLUMNS_AT_ONCE = 40
_MOST_PROPOSALS = 6
_MOST_CURVES = 6
# Marks give these answers anew.
_REPLACED_BY_MARKS = ("columns", "measure", "per", "sheets", "unusual", "q_covers", "ranges", "relabel")
# These hold for one file only.
_OF_ONE_FILE = ("year", "sex", "sheets", "unusual", "ranges", "relabel")


class Window(Options):
    """Some rows of a sheet, from one column on. All count from 0."""

    sheet: int = Field(ge=0)
    rows: tuple[int, ...] = Field(max_length=2000)
    column: int = Field(0, ge=0)


@lru_cache(maxsize=2)
def _opened(uploads: Uploads, upload_id: str, encoding: str | None) -> Reading:
    """Return a reading that has opened the files. It is remembered, because each mark is tried on the same cells."""
    reading = Reading(ReadOptions(encoding=encoding))
    reading.open(uploads.files_of(upload_id))
    return reading


@dataclass(frozen=True)
class Grid:
    """The cells behind one attempt or data set, on which ages, years and values are marked. Only its owner gets one."""

    uploads: Uploads
    file: Any

    @cached_property
    def review(self) -> Review:
        return Review.of_details(self.file.details)

    @cached_property
    def sheets(self) -> list[Sheet]:
        return self._reading(TableAnswers.of(self.review.answers)).sheets

    def _reading(self, answers: TableAnswers) -> Reading:
        opened = _opened(self.uploads, self.file.details["upload"], answers.encoding)
        return Reading(answers, name=opened.name, sheets=opened.sheets)

    def outline(self) -> dict[str, Any]:
        """Return the sheets, with the user's own marks or else our guess."""
        answers = TableAnswers.of(self.review.proposed_answers)
        reading = self._reading(answers)
        with suppress(DataError):
            reading.settled()
        sheets = []
        for sheet in reading.sheets:
            height, width = sheet.cells.shape
            rows = marking.telling_rows(sheet, [layout for layout, _ in reading.layouts if layout.table.sheet is sheet])
            place = place_of(sheet, reading.sheets)
            title = f"{sheet.place}, part {place['part']}" if "part" in place else sheet.place
            sheets.append({"title": title, "place": place, "height": height, "width": width, "rows": rows})
        if answers.recipe:
            marks = self._on_the_grid(self._fitted(answers))
        else:
            guessed = marking.guessed_marks(reading.layouts)
            marks = [mark | {"at": reading.sheets.index(sheet)} for sheet, mark in guessed]
        return {"sheets": sheets, "marks": marks, "columns": COLUMNS_AT_ONCE}

    def placed(self, recipe: Any) -> list[dict[str, Any]] | None:
        """Return a recipe's marks as they fall on these files, or None if it has a question or a misfit to show."""
        notes: list[str] = []
        try:
            marked = fitted_marks(ReadOptions.of({"recipe": recipe}), self.sheets, notes)
        except NeedsAnswer:
            return None
        return None if RECIPE_MISFIT.among(notes) else self._on_the_grid(marked)

    def read_with(self, recipe: Any) -> Any:
        """Read the files with a recipe as it was written, and return what was stored."""
        return self.uploads.read_again(self.file, self._kept_answers() | {"recipe": recipe}, is_confirmed=False)

    def _fitted(self, answers: ReadOptions) -> dict[Sheet, list[Mark]]:
        """Return the marks as far as the answers settle them. A recipe that does not fit leaves the grid bare."""
        for asks in (True, False):
            with suppress(DataError):
                return fitted_marks(answers, self.sheets, [], asks=asks)
        return {}

    def _on_the_grid(self, marked: dict[Sheet, list[Mark]]) -> list[dict[str, Any]]:
        """Return the marks, each with the number of its sheet among these files."""
        return [
            mark.model_dump(exclude_none=True, exclude={"file", "sheet", "part"}) | {"at": self.sheets.index(sheet)}
            for sheet, marks in marked.items()
            for mark in marks
        ]

    def cells(self, window: Window) -> list[list[str]]:
        """Return the texts of a window's cells, row by row."""
        sheets = self.sheets
        if window.sheet >= len(sheets) or not all(0 <= row < len(sheets[window.sheet].cells) for row in window.rows):
            raise MortalityError("The upload has no such sheet or row.")
        columns = range(window.column, window.column + COLUMNS_AT_ONCE)
        return marking.cell_texts(sheets[window.sheet], list(window.rows), columns)

    def trial(self, recipe: Any) -> dict[str, Any]:
        """Return the curves that these marks give, and the questions whose proposals were taken. Nothing is stored."""
        try:
            attempt = self._attempt(self._answers_with(recipe))
            if attempt.stopped:
                raise attempt.stopped
            return self._preview(attempt.value) | {"questions": [_to_confirm(taken) for taken in attempt.taken]}
        except MortalityError as error:
            return {"error": in_words(message_of(error))}

    def use(self, recipe: Any) -> Any:
        """Read the files with these marks, and return what was stored. That may be a reading to confirm."""
        return self.uploads.read_again(self.file, self._answers_with(recipe), is_confirmed=False)

    def recipe(self, recipe: Any) -> Any:
        """Return these marks with the outline of these files, by which they will fit the next."""
        return with_origin(Recipe.of(recipe).marks, self.sheets)

    def answers_for_another_file(self) -> dict[str, Any]:
        """Return the answers that this data set was read with, but for those that hold for it alone.

        Its recipe is made anew on its own cells, with any sex that was given for it, so that the next file is asked.
        """
        answers = self.review.answers
        own = ReadOptions.of(answers)
        if own.recipe and "made_on" not in own.recipe:
            own = own.but(ranges=own.ranges or "as-marked")
        sexes = set(by_key(own.sex).values())
        is_of_one_sex = len(sexes) == 1 and {evidence.sex for evidence in self.review.evidence} == sexes
        marks = []
        for sheet, its_marks in fitted_marks(own, self.sheets, []).items():
            place = {"file": None, "sheet": None, "part": None} | place_of(sheet, self.sheets)
            for mark in its_marks:
                sex = {"sex": min(sexes)} if is_of_one_sex and mark.holds_values else {}
                marks.append(mark.but(**place, **sex))
        general = {option: answer for option, answer in answers.items() if option not in _OF_ONE_FILE}
        by_table = {"sex": own.sex} if len(sexes) > 1 else {}
        return general | by_table | {"recipe": with_origin(marks, self.sheets)}

    def _answers_with(self, recipe: Any) -> dict[str, Any]:
        return self._kept_answers() | {"recipe": self.recipe(recipe)}

    def _kept_answers(self) -> dict[str, Any]:
        return {option: answer for option, answer in self.review.given.items() if option not in _REPLACED_BY_MARKS}

    def _attempt(self, answers: dict[str, Any]) -> Attempt[Any]:
        return attempted(lambda options: self._reading(options).data(), TableAnswers.of(answers), _MOST_PROPOSALS)

    def _preview(self, value: Any) -> dict[str, Any]:
        """Return a summary, some evidence and a figure of what was read."""
        evidence = [str(evidence) for evidence in value.evidence[:_MOST_CURVES]]
        return {"summary": value.describe(), "evidence": evidence, "figure": _curves(value)}


def _to_confirm(question: Question) -> dict[str, str]:
    proposed = by_key(question.proposal)
    shown = [str(proposed[key]) if key == ALL else f"{key}: {proposed[key]}" for key in question.keys]
    return {"option": question.option, "text": in_words(question.text), "proposal": ", ".join(shown)}


def place_of(sheet: Sheet, sheets: list[Sheet]) -> dict[str, Any]:
    """Return the names that place a mark on this sheet: no more than it needs, so that it serves the next file too."""
    siblings = [other for other in sheets if other.file == sheet.file]
    parts = [other for other in siblings if other.name == sheet.name]
    place: dict[str, Any] = {}
    if sheet.file and len(siblings) < len(sheets):
        place["file"] = sheet.file
    if sheet.name and len(siblings) > 1:
        place["sheet"] = sheet.name
    if len(parts) > 1:
        place["part"] = parts.index(sheet) + 1
    return place


def _curves(data: MortalityData) -> theme.Figure:
    """Draw q by age, for the populations and years of the evidence."""
    rows = {(population.name, population.sex): row for row, population in enumerate(data.populations)}
    q = np.where(data.usable & (data.q > 0), data.q, np.nan)
    curves = {}
    for evidence in data.evidence[:_MOST_CURVES]:
        row = rows[evidence.population, evidence.sex]
        curves[data.labels[row]] = (data.ages, q[row, np.searchsorted(data.years, evidence.year)])
    lines = highlighted(curves, theme.colours(list(curves), list(curves)))
    return theme.figure(lines, theme.AGE, theme.axis("q", type="log"), height=260)
