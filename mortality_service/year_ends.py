"""The tasks that read the rows of two books for their owner. Each runs in a work process."""

import pandas as pd

from mortality_core._util.csv_file import csv_text
from mortality_core._util.errors import MortalityError, message_of
from mortality_core.data.readers.answers import NeedsAnswer
from mortality_core.study.parts.facts import Facts
from mortality_core.study.parts.part import Part
from mortality_core.study.parts.year_end import YEAR_END, year_end_of
from mortality_core.study.remembering import MEMORY
from mortality_core.study.steps import Steps
from mortality_core.study.year_end_run import YearEndRun
from mortality_core.year_end.movement import Movement
from mortality_service.refusals import NotFound
from mortality_service.rows_of_people import value_of_own_book
from mortality_service.workspace import Workspace

# A stored value and the same value computed today may differ by this share.
_SAME_VALUE = 1e-9


def _movement_of_own_books(workspace: Workspace) -> Movement:
    if not workspace.study.opening_book or not workspace.has_rows_for(YEAR_END.name):
        raise NotFound("This study has no two books of yours.")
    with MEMORY.in_use():
        return year_end_of(Steps(workspace.study, workspace.data, workspace.inputs_with_rows(YEAR_END.name))).movement


def movements_csv(workspace: Workspace) -> str:
    """Return each policy's steps, the largest surprise first."""
    movement = _movement_of_own_books(workspace)
    return csv_text(movement.movers(len(movement.opening.chosen) + len(movement.closing.chosen)))


def largest_movers(workspace: Workspace, count: int) -> pd.DataFrame:
    return _movement_of_own_books(workspace).movers(count)


def steps_between(now: Workspace, pinned: Workspace, totals: tuple[float, float]) -> Part:
    """Return the steps from a pinned study's book to the present one's, or why there are none.

    `totals` are the two values as they are shown, which may have been stored by an earlier release.
    """
    try:
        with MEMORY.in_use():
            runs = value_of_own_book(pinned), value_of_own_book(now)
            if any(abs(run.value.total - total) > _SAME_VALUE * total for run, total in zip(runs, totals, strict=True)):
                return Part.refused("A stored value is not the one that this release computes.")
            run = YearEndRun.of(*runs, now.study.year_end.missing if now.study.year_end else None)
            return Part(Facts(warnings=run.on_the_movement), {"steps": run.movement.steps()})
    except NeedsAnswer:
        return Part.refused(
            "Some ids are only in the pinned book. The Year-end page, under Portfolio, asks about them."
        )
    except MortalityError as error:
        return Part.refused(message_of(error))
