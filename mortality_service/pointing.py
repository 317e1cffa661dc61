"""An upload as a grid of cells, and what a user's marks on it would give."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from pydantic import Field

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.traces import highlighted
from mortality_core._util.errors import DataError, MortalityError
from mortality_core.actuarial.bases.answers import TableAnswers
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.readers import marking
from mortality_core.data.readers.answers import NeedsAnswer, ReadOptions
from mortality_core.data.readers.read import Reading
from mortality_core.data.readers.recipes import marks_by_sheet
from mortality_core.data.readers.sheet import Sheet
from mortality_core.settings.base import Options
from mortality_service.store import Store
from mortality_service.uploads import read_standard_upload, read_upload, uploaded_files

COLUMNS_AT_ONCE = 40
_MOST_QUESTIONS, _MOST_CURVES = 6, 6
# Marks say these anew.
_REPLACED_BY_MARKS = ("columns", "measure", "per", "sheets", "unusual", "q_covers")


class Window(Options):
    """Some rows of a sheet, from one column on. All count from 0."""

    sheet: int = Field(ge=0)
    rows: tuple[int, ...] = Field(max_length=2000)
    column: int = Field(0, ge=0)


@lru_cache(maxsize=2)
def _opened(store: Store, owner: str, upload_id: str, encoding: str | None) -> Reading:
    """Kept, because each mark is tried on the same cells."""
    reading = Reading(ReadOptions(encoding=encoding))
    reading.open(uploaded_files(store, owner, upload_id))
    return reading


@dataclass(frozen=True)
class Grid:
    """The cells of one attempt to read an upload. Only its owner gets one."""

    store: Store
    owner: str
    details: dict[str, Any]

    @cached_property
    def sheets(self) -> list[Sheet]:
        return self._reading(self.details["answers"]).sheets

    def _reading(self, answers: dict[str, Any]) -> Reading:
        opened = _opened(self.store, self.owner, self.details["upload"], answers.get("encoding"))
        return Reading(TableAnswers.of(answers), name=opened.name, sheets=opened.sheets)

    def outline(self) -> dict[str, Any]:
        """The sheets, with the user's own marks or else our guess."""
        answers = dict(self.details["answers"])
        if question := self.details.get("question"):
            answers[question["option"]] = question["proposal"]
        reading = self._reading(answers)
        with suppress(DataError):
            reading.settled()
        marks = [mark | {"at": reading.sheets.index(sheet)} for sheet, mark in marking.guessed_marks(reading.layouts)]
        sheets = []
        for sheet in reading.sheets:
            height, width = sheet.cells.shape
            rows = marking.telling_rows(sheet, [layout for layout, _ in reading.layouts if layout.table.sheet is sheet])
            place = place_of(sheet, reading.sheets)
            title = f"{sheet.place}, part {place['part']}" if "part" in place else sheet.place
            sheets.append({"title": title, "place": place, "height": height, "width": width, "rows": rows})
        if "recipe" in answers:
            marks = self.placed(answers["recipe"])
        return {"sheets": sheets, "marks": marks, "columns": COLUMNS_AT_ONCE}

    def placed(self, recipe: Any) -> list[dict[str, Any]]:
        """A recipe's marks, each with the number of its sheet among these files."""
        reading = self._reading(self._with(recipe))
        found = marks_by_sheet(reading.options.marks, reading.sheets)
        return [
            mark.model_dump(exclude_none=True, exclude={"file", "sheet", "part"}) | {"at": reading.sheets.index(sheet)}
            for sheet, marks in found.items()
            for mark in marks
        ]

    def cells(self, window: Window) -> list[list[str]]:
        sheets = self.sheets
        if window.sheet >= len(sheets) or not all(0 <= row < len(sheets[window.sheet].cells) for row in window.rows):
            raise MortalityError("The upload has no such sheet or row.")
        columns = range(window.column, window.column + COLUMNS_AT_ONCE)
        return marking.cell_texts(sheets[window.sheet], list(window.rows), columns)

    def _with(self, recipe: Any) -> dict[str, Any]:
        kept = {key: value for key, value in self.details["answers"].items() if key not in _REPLACED_BY_MARKS}
        return kept | {"recipe": recipe}

    def trial(self, recipe: Any) -> dict[str, Any]:
        """The curves that these marks give. Open questions take their proposals, and are listed; nothing is stored."""
        answers = self._with(recipe)
        questions: list[dict[str, str]] = []
        try:
            while True:
                try:
                    data = self._reading(answers).data()
                    break
                except NeedsAnswer as asked:
                    if len(questions) == _MOST_QUESTIONS:
                        raise DataError(asked.question) from None
                    answers[asked.option] = asked.proposal
                    questions.append({"option": asked.option, "text": asked.question, "proposal": asked._shown})
        except MortalityError as error:
            return {"error": str(error)}
        evidence = [str(own) for own in data.evidence[:_MOST_CURVES]]
        return {"summary": data.describe(), "evidence": evidence, "questions": questions, "figure": _curves(data)}

    def use(self, recipe: Any) -> Any:
        read = read_standard_upload if self.details.get("purpose") == "standard" else read_upload
        return read(self.store, self.owner, self.details["upload"], self._with(recipe))


def place_of(sheet: Sheet, sheets: list[Sheet]) -> dict[str, Any]:
    """No more names than a mark needs, so that the recipe serves the next file too."""
    siblings = [other for other in sheets if other.file == sheet.file]
    parts = [other for other in siblings if other.name == sheet.name]
    place = {
        "file": len(siblings) < len(sheets) and sheet.file,
        "sheet": len(siblings) > 1 and sheet.name,
        "part": len(parts) > 1 and parts.index(sheet) + 1,
    }
    return {key: value for key, value in place.items() if value}


def _curves(data: MortalityData) -> theme.Figure:
    """q by age, for the populations and years of the evidence."""
    rows = {population[:2]: n for n, population in enumerate(data.populations)}
    q, curves = np.where(data.usable & (data.q > 0), data.q, np.nan), {}
    for evidence in data.evidence[:_MOST_CURVES]:
        row = rows[evidence.population, evidence.sex]
        curves[data.labels[row]] = (data.ages, q[row, np.searchsorted(data.years, evidence.year)])
    lines = highlighted(curves, theme.colours(list(curves), list(curves)))
    return theme.figure(lines, theme.AGE, theme.axis("q", type="log"), height=260)
