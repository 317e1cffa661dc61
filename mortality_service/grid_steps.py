"""What the grid of an upload asks the server. assets/grid.js is the other side."""

from collections.abc import Callable
from typing import Any, NamedTuple

from mortality_core._util.errors import unknown
from mortality_core.inputs.kinds import kind_of
from mortality_service.pointing import Grid, Window
from mortality_service.pointing_at_records import RecordGrid
from mortality_service.refusals import NotFound
from mortality_service.uploads import Uploads

_GRIDS = {"cells": Grid, "columns": RecordGrid}


class Stored(NamedTuple):
    """The answer of a step that has stored a new reading."""

    file: Any


def grid_step(uploads: Uploads, file_id: str, step: str, sent: Any) -> Any:
    """Return the answer to one step, as JSON or as `Stored`. What is `sent` is a window of cells, or a recipe."""
    file = uploads.with_files(file_id)
    marks = kind_of(file).marks
    if marks is None:
        raise NotFound("This upload has no grid.")
    grid = _GRIDS[marks](uploads, file)
    steps: dict[str, Callable[[], Any]] = {
        "outline": grid.outline,
        "cells": lambda: grid.cells(Window.of(sent)),
        "place": lambda: _loaded(grid, sent),
        "recipe": lambda: grid.recipe(sent),
        "try": lambda: grid.trial(sent),
        "use": lambda: Stored(grid.use(sent)),
    }
    if step not in steps:
        raise NotFound(unknown("step", step, steps))
    return steps[step]()


def _loaded(grid: Grid, recipe: Any) -> Any:
    """Return a recipe's marks for the grid, or else the reading that asks about it."""
    marks = grid.placed(recipe)
    return Stored(grid.read_with(recipe)) if marks is None else marks


def read_like(uploads: Uploads, file: Any, earlier: Any) -> Any:
    """Read an upload with the recipe and the answers of an earlier one, and return what was stored."""
    return uploads.read_again(file, Grid(uploads, earlier).answers_for_another_file(), is_confirmed=False)
