"""An upload of records as a grid. A mark gives its columns a role; the cells are shown to their owner alone."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.traces import dots
from mortality_core._util.errors import MortalityError
from mortality_core.data.readers.answers import CELLS
from mortality_core.data.readers.sheet import Sheet, address, column_letters, column_number
from mortality_core.experience.exposure import count_exposure
from mortality_core.experience.lives import Lives
from mortality_core.experience.reading.columns import open_sheets
from mortality_core.settings.portfolio import Counting
from mortality_service.pointing import COLUMNS_AT_ONCE, Grid, place_of
from mortality_service.portfolios import Trial, read_records
from mortality_service.uploads import uploaded_files

_FIRST_ROWS, _LAST_ROWS = 15, 3


@dataclass(frozen=True)
class RecordGrid(Grid):
    """Unlike a table's, its cells are never kept in memory between requests."""

    @cached_property
    def sheets(self) -> list[Sheet]:
        files = uploaded_files(self.store, self.owner, self.details["upload"])
        return open_sheets(files, self.details["answers"].get("encoding"), [])

    def outline(self) -> dict[str, Any]:
        sheets = []
        for sheet in self.sheets:
            height, width = sheet.cells.shape
            rows = sorted({*range(min(_FIRST_ROWS, height)), *range(max(height - _LAST_ROWS, 0), height)})
            place = place_of(sheet, self.sheets)
            sheets.append({"title": sheet.place, "place": place, "height": height, "width": width, "rows": rows})
        marks = [
            {"cells": f"{address(table.first_row - 1, n)}:{column_letters(n)}", "role": role}
            | {"at": self.sheets.index(table.sheet)}
            for table, roles in Trial(self.sheets, self.details["answers"]).reading.roles.items()
            for n, role in ((column.number - 1, role) for column, role in roles.items())
            if table.sheet
        ]
        return {"sheets": sheets, "marks": marks, "columns": COLUMNS_AT_ONCE}

    def placed(self, recipe: Any) -> list[dict[str, Any]]:
        self._with(recipe)
        titles = [sheet.name for sheet in self.sheets]
        return [
            {"cells": mark["cells"], "role": mark["role"]}
            | {"at": titles.index(mark["sheet"]) if mark.get("sheet") in titles else 0}
            for mark in recipe["marks"]
        ]

    def _with(self, recipe: Any) -> dict[str, Any]:
        """The marks as answers: a role for each column, by its number, and the sheets that have marks."""
        marked = {}
        try:
            for mark in recipe["marks"]:
                first, _, last, _ = CELLS.fullmatch(mark["cells"]).groups()  # type: ignore[union-attr]
                for n in range(column_number(first), column_number(last or first) + 1):
                    marked[str(n + 1)] = mark["role"]
            sheets = sorted({mark["sheet"] for mark in recipe["marks"] if "sheet" in mark})
        except (AttributeError, KeyError, TypeError):
            raise MortalityError("Each mark needs its cells, such as B5:B, and its role.") from None
        width = max(sheet.cells.shape[1] for sheet in self.sheets if not sheets or sheet.name in sheets)
        columns = {str(n + 1): "ignore" for n in range(width)} | marked
        return self.details["answers"] | {"columns": columns, "sheets": sheets}

    def trial(self, recipe: Any) -> dict[str, Any]:
        try:
            trial = Trial(self.sheets, self._with(recipe))
            if trial.lives is None:
                return {"error": trial.error}
            figure = _crude_rates(trial.lives)
        except MortalityError as error:
            return {"error": str(error)}
        questions = [{"option": own.option, "text": own.question, "proposal": own._shown} for own in trial.questions]
        evidence = list(dict.fromkeys(trial.lives.notes))
        return {"summary": trial.lives.describe(), "evidence": evidence, "questions": questions, "figure": figure}

    def use(self, recipe: Any) -> Any:
        return read_records(self.store, self.owner, self.details["upload"], self._with(recipe))


def _crude_rates(lives: Lives) -> theme.Figure:
    sums = count_exposure(lives, Counting()).frame.groupby("age")[["deaths", "exposure"]].sum()
    seen = sums[(sums["deaths"] > 0) & (sums["exposure"] > 0)]
    crude = dots("all lives", seen.index, seen["deaths"] / seen["exposure"], theme.PALETTE[0])
    return theme.figure([crude], theme.AGE, theme.axis("Deaths a person-year", type="log"), height=260)
