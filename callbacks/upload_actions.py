"""What the buttons about uploads ask the server to do. Each serves every kind of input."""

from typing import Any

from callbacks.press import Press
from layouts import notices
from layouts.answers import answers_from
from layouts.widgets import Component
from mortality_core._util.errors import MortalityError
from mortality_core.inputs.kind import InputKind
from mortality_core.inputs.kinds import ATTEMPT, BOOK, DATA, KINDS, RECORDS, kind_of
from mortality_core.inputs.review import Review
from mortality_core.pensions.sample import survivors_of
from mortality_core.rows.calendar import date_text
from mortality_service.uploads import Uploads
from mortality_service.web.responses import delete_upload


def address_key(file: Any) -> str:
    """Return the key under which the address names a stored file."""
    return "upload" if file.kind == ATTEMPT else str(file.kind)


def _uploads(press: Press) -> Uploads:
    return Uploads(press.store, press.owner)


def _query_without(press: Press, kind: InputKind[Any]) -> dict[str, Any]:
    """Return the address's query without its upload of this kind, and without the settings that depend on that."""
    if kind is DATA:
        # Nearly every setting names the data's populations, ages or years.
        return {key: values for key, values in press.visit.query.items() if key == "pinned"}
    return press.query_without(kind.name, *kind.dependent_keys)


def _show(press: Press, file: Any) -> None:
    kind = kind_of(file)
    query = press.query_without() if file.kind == ATTEMPT else _query_without(press, kind)
    press.go(query | {address_key(file): file.id}, "" if kind.stays_on_page else kind.page)


def answer(press: Press) -> None:
    """Read an upload again, with the answers in its form."""
    file = _uploads(press).with_files(press.target)
    answers = answers_from(press.answers, kind_of(file), Review.of_details(file.details))
    _show(press, _uploads(press).read_again(file, answers))


def reuse_recipe(press: Press) -> None:
    """Read an upload again, with the answers that were offered from an earlier file."""
    file = _uploads(press).with_files(press.target)
    offer = file.details.get("offer") or file.details
    _show(press, _uploads(press).read_again(file, offer["answers"]))


def discard(press: Press) -> None:
    _uploads(press).discard(press.store.file(press.target, press.owner, ATTEMPT))
    press.go(press.query_without())


def delete(press: Press) -> Component:
    file = press.store.file(press.target, press.owner, *KINDS)
    kind = kind_of(file)
    delete_upload(press.lab, press.owner, kind, file.id)
    if press.visit.one(kind.name) == file.id:
        press.go(_query_without(press, kind))
    return notices.message(f"{file.name} is deleted.")


def survivors_as_book(press: Press) -> None:
    """Store the survivors of some records as a book, and open its value at the end of the study."""
    lives = _uploads(press).opened(RECORDS, press.target)
    book = _uploads(press).keep(BOOK, survivors_of(lives))
    day = max(date_text(lives.last_day), press.visit.study.portfolio.end or "")
    press.go(_query_without(press, BOOK) | {BOOK.name: book.id, "date": day}, BOOK.page)


def exposure_as_data(press: Press) -> Component:
    cells = press.sound_visit().workspace.inputs().cells
    if cells is None:
        raise MortalityError("Choose records first.")
    data_set = _uploads(press).keep(DATA, cells.to_data(), f"Exposure of {cells.name}")
    return notices.new_data_set(data_set.id)
