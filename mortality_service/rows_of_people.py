"""The tasks that read the rows of records or of a book for their owner. Each runs in a work process."""

from mortality_core._util.csv_file import csv_text
from mortality_core._util.errors import MortalityError, message_of
from mortality_core.api.pensions import Policy
from mortality_core.inputs.kinds import BOOK, DATA, RECORDS
from mortality_core.pensions.one_policy import largest_policies
from mortality_core.pensions.survivors import survivors_of, valuation_day
from mortality_core.study.pension_run import ValueRun
from mortality_core.study.remembering import MEMORY
from mortality_core.study.steps import Steps
from mortality_service.refusals import NotFound
from mortality_service.uploads import Uploads, exposure_name
from mortality_service.workspace import Workspace


def faults_csv(uploads: Uploads, records_id: str) -> str:
    """Return the rows of some records that were left out, changed or in doubt."""
    return csv_text(uploads.opened(RECORDS, records_id).faults)


def policies_csv(workspace: Workspace) -> str:
    """Return each row of the book with its value or its fault."""
    with MEMORY.in_use():
        return csv_text(value_of_own_book(workspace).value.every_row())


def policy_of(workspace: Workspace, wanted: str | int | None) -> Policy:
    """Return the terms and the cash flows of the policy with this id or row, or else of the largest."""
    with MEMORY.in_use():
        return Policy(value_of_own_book(workspace), wanted)


def value_of_own_book(workspace: Workspace) -> ValueRun:
    if not workspace.study.book or workspace.inputs("book").book is None:
        raise NotFound("This study has no book of yours.")
    return Steps(workspace.study, workspace.data, workspace.inputs_with_rows("book")).book_value()


def largest(workspace: Workspace, count: int) -> dict[str, str]:
    """Return the ids of the book's largest policies, by their places."""
    return largest_policies(_uploads(workspace).opened(BOOK, workspace.study.book[0]), count)


def obstacle_to_valuing(workspace: Workspace, records_id: str) -> str:
    """Return why the survivors of these records cannot be valued, if they cannot."""
    lives = _uploads(workspace).opened(RECORDS, records_id)
    try:
        valuation_day(lives, workspace.study.portfolio.end)
    except MortalityError as error:
        return message_of(error)
    return ""


def keep_survivors(workspace: Workspace, records_id: str, amounts: str | None, frequency: int) -> tuple[str, float]:
    """Store the survivors of some records as a book. Return its id, and the study's last day."""
    uploads, end = _uploads(workspace), workspace.study.portfolio.end
    lives = uploads.opened(RECORDS, records_id)
    book = uploads.keep(BOOK, survivors_of(lives, end, amounts, frequency), records_id)
    return book.id, valuation_day(lives, end)


def keep_exposure(workspace: Workspace) -> str:
    """Store the exposure of the Study's records as a data set, and return its id."""
    cells = workspace.inputs().cells
    if cells is None:
        raise MortalityError("Choose records first.")
    data_set = _uploads(workspace).keep(DATA, cells.to_data(), workspace.study.records[0], exposure_name(cells.name))
    return str(data_set.id)


def _uploads(workspace: Workspace) -> Uploads:
    return Uploads(workspace.lab.store, workspace.owner)
