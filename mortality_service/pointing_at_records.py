"""An upload of records or of a book as a grid. A mark gives its columns a role. Only their owner is shown the cells."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from mortality_core._util.drawing import theme
from mortality_core._util.drawing.traces import dots
from mortality_core._util.errors import MortalityError
from mortality_core.data.readers.cells.sheet import Sheet, address, column_letters, column_number
from mortality_core.data.readers.recipes.marks import CELLS
from mortality_core.experience.exposure import count_exposure
from mortality_core.experience.lives import Lives
from mortality_core.inputs.attempt import Attempt
from mortality_core.inputs.columns import Tables, attempt_book, attempt_records
from mortality_core.inputs.kinds import BOOK, kind_of
from mortality_core.pensions.book import Policies
from mortality_core.reporting.wording import in_words
from mortality_core.rows.answers import RowAnswers
from mortality_core.rows.files import listings_in, open_sheets
from mortality_core.rows.roles import answer_keys
from mortality_core.settings.portfolio import Counting
from mortality_service.pointing import COLUMNS_AT_ONCE, Grid, place_of

_FIRST_ROWS = 15
_LAST_ROWS = 3


@dataclass(frozen=True)
class RecordGrid(Grid):
    """The grid of a file of records or of a book. Unlike a table's, its cells are never kept between requests."""

    @cached_property
    def sheets(self) -> list[Sheet]:
        return open_sheets(self.uploads.files_behind(self.file), self.review.answers.get("encoding"), [])

    @cached_property
    def _tables(self) -> Tables:
        return Tables(partial(listings_in, self.sheets))

    def outline(self) -> dict[str, Any]:
        sheets = []
        for sheet in self.sheets:
            height, width = sheet.cells.shape
            rows = sorted({*range(min(_FIRST_ROWS, height)), *range(max(height - _LAST_ROWS, 0), height)})
            place = place_of(sheet, self.sheets)
            sheets.append({"title": sheet.place, "place": place, "height": height, "width": width, "rows": rows})
        self._attempt(self.review.answers)
        marks = []
        for table, roles in self._tables.roles.items():
            for column, role in roles.items():
                if table.sheet and role != "ignore":
                    cells = f"{address(table.first_row - 1, column.number - 1)}:{column_letters(column.number - 1)}"
                    marks.append({"cells": cells, "role": role, "at": self.sheets.index(table.sheet)})
        return {"sheets": sheets, "marks": marks, "columns": COLUMNS_AT_ONCE}

    def placed(self, recipe: Any) -> list[dict[str, Any]]:
        self._answers_with(recipe)  # This refuses what is not a recipe.
        titles = [sheet.name for sheet in self.sheets]
        marks = []
        for mark in recipe["marks"]:
            sheet_number = titles.index(mark["sheet"]) if mark.get("sheet") in titles else 0
            marks.append({"cells": mark["cells"], "role": mark["role"], "at": sheet_number})
        return marks

    def recipe(self, recipe: Any) -> Any:
        """Return the marks as they are, since they stand for whole columns."""
        return recipe

    def _answers_with(self, recipe: Any) -> dict[str, Any]:
        """Return the marks as answers: a role for each column, by its number, and the sheets that have marks."""
        marked = {}
        try:
            for mark in recipe["marks"]:
                first, _, last, _ = CELLS.fullmatch(mark["cells"]).groups()  # type: ignore[union-attr]
                for position in range(column_number(first), column_number(last or first) + 1):
                    marked[str(position + 1)] = mark["role"]
            sheets = sorted({mark["sheet"] for mark in recipe["marks"] if "sheet" in mark})
        except (AttributeError, KeyError, TypeError):
            raise MortalityError("Each mark needs its cells, such as B5:B, and its role.") from None
        return self.review.given | {"columns": self._set_aside(sheets) | marked, "sheets": sheets}

    def _set_aside(self, sheets: list[str]) -> dict[str, str]:
        """Return the role 'ignore' for the columns that the user chose to do without, if they are left unmarked.

        One that the reader had set aside by itself gets none, so that any question about it stays.
        """
        review = self.review
        as_read = review.understanding.answers.get("columns", {})
        chosen = {key for key, role in as_read.items() if role not in ("", "ignore")} | {
            *review.given.get("columns", ())
        }
        tables = self._tables.opened(RowAnswers(sheets=tuple(sheets), encoding=review.answers.get("encoding")))
        keys = [(str(column.number), key) for table in tables for column, key in answer_keys(table).items()]
        return {number: "ignore" for number, key in keys if chosen & {number, key}}

    def _attempt(self, answers: dict[str, Any]) -> Attempt[Any]:
        attempt_rows = attempt_book if kind_of(self.file) is BOOK else attempt_records
        return attempt_rows(self._tables, answers)

    def _preview(self, value: Lives | Policies) -> dict[str, Any]:
        totals = [f"{caption}: {total:,.2f}".removesuffix(".00") for caption, total in value.totals.items()]
        evidence = [*totals, *(in_words(note) for note in dict.fromkeys(value.notes))]
        figure = _crude_rates(value) if isinstance(value, Lives) else None
        return {"summary": value.describe(), "evidence": evidence, "figure": figure}


def _crude_rates(lives: Lives) -> theme.Figure:
    sums = count_exposure(lives, Counting()).frame.groupby("age")[["deaths", "exposure"]].sum()
    seen = sums[(sums["deaths"] > 0) & (sums["exposure"] > 0)]
    crude = dots("all lives", seen.index, seen["deaths"] / seen["exposure"], theme.PALETTE[0])
    return theme.figure([crude], theme.AGE, theme.axis("Deaths a person-year", type="log"), height=260)
