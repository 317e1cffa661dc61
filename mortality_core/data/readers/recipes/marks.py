"""A recipe as it is written down: ranges of cells, each marked with what it holds."""

import json
import os
import re
from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from mortality_core._util.errors import MortalityError, unknown
from mortality_core.data.readers.layout.roles import DIMENSIONS, QUANTITIES, Per, Sex
from mortality_core.settings.base import Options

MARK_ROLES = (*DIMENSIONS, *QUANTITIES, "ax", "value")
CELLS = re.compile(r"([A-Z]{1,3})([1-9][0-9]{0,7})(?::(?=.)([A-Z]{0,3})([1-9][0-9]{0,7})?)?")
_LARGEST_RECIPE = 2**20
_RUNS = r"^([#?0-9a-f-]+:[1-9][0-9]{0,7}( |$))*$"


class Mark(Options):
    """Cells and what they hold. 'B5:B' runs to the last row, and 'B4:4' to the last column."""

    cells: str
    role: str
    file: str | None = None
    sheet: str | None = None
    # Which of the tables of one R object, from 1.
    part: int | None = Field(None, ge=1)
    # For values, what no marked cell says of them.
    sex: Sex | None = None
    population: str | None = Field(None, max_length=200)
    year: int | None = Field(None, ge=1000, le=2999)
    per: Per | None = None

    @property
    def holds_values(self) -> bool:
        return self.role not in DIMENSIONS

    @field_validator("cells")
    @classmethod
    def _a_range(cls, value: str) -> str:
        if not CELLS.fullmatch(value.upper()):
            raise ValueError(f"In the recipe, '{value[:30]}' is not a range of cells such as B5:D40.")
        return value.upper()

    @field_validator("role")
    @classmethod
    def _a_role(cls, value: str) -> str:
        if value not in MARK_ROLES:
            raise ValueError(unknown("role", value[:30], MARK_ROLES))
        return value


class Outline(Options):
    """A sheet of the file that a recipe was made on. `outlines` makes and reads its layout, rows and columns."""

    file: str = ""
    name: str = ""
    hidden: bool = False
    layout: str = Field(default="", max_length=1000)
    rows: str = Field(default="", pattern=_RUNS, max_length=10_000)
    columns: str = Field(default="", pattern=_RUNS, max_length=10_000)


class Origin(Options):
    """The file that a recipe was made on: digests of its cells and of its titles, and its sheets."""

    cells: str
    wording: str = ""
    sheets: tuple[Outline, ...] = Field(min_length=1, max_length=2000)


class Recipe(Options):
    marks: tuple[Mark, ...] = Field(min_length=1, max_length=2000)
    made_on: Origin | None = None


def load_recipe(source: Any) -> Any:
    """Return the recipe in JSON text or in a file.

    Anything else is returned as it is. This is only for what a local user gives: a server takes the recipe itself,
    never a path.
    """
    if not isinstance(source, str | os.PathLike):
        return source
    try:
        if str(source).lstrip().startswith("{"):
            return json.loads(str(source))
        with Path(source).open("rb") as stream:
            return json.loads(stream.read(_LARGEST_RECIPE))
    except OSError as error:
        raise MortalityError(f"Cannot read the recipe {source}: {(error.strerror or 'unreadable').lower()}.") from None
    except (ValueError, RecursionError) as error:
        raise MortalityError(f"The recipe is not valid JSON: {error}.") from None
