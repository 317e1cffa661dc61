"""What the buttons about uploads ask the server to do. Each serves every kind of input."""

from typing import Any

from callbacks.press import Press
from layouts import notices
from layouts.further_inputs import FURTHER_INPUTS
from layouts.widgets import Component
from mortality_core._util.errors import MortalityError
from mortality_core.inputs.forms import AnswerForm
from mortality_core.inputs.kind import InputKind
from mortality_core.inputs.kinds import ATTEMPT, DATA, KINDS, kind_of
from mortality_core.inputs.review import Review
from mortality_service.pointing import Grid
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
    """Confirm a reading, or accept the proposal of its open question. If an answer was changed, only read again."""
    file = _uploads(press).with_files(press.target)
    review = Review.of_details(file.details)
    if AnswerForm(kind_of(file).answers, review).changes(press.answers):
        read_again(press)
    else:
        _show(press, _uploads(press).read_again(file, review.proposed_answers, is_confirmed=review.is_read))


def read_again(press: Press) -> None:
    """Read an upload with the answers in its form, and show that reading."""
    file = _uploads(press).with_files(press.target)
    form = AnswerForm(kind_of(file).answers, Review.of_details(file.details))
    answers = form.answers_with(form.changes(press.answers))
    _show(press, _uploads(press).read_again(file, answers, is_confirmed=False))


def reopen(press: Press) -> None:
    """Show again the reading of the table or the curve in use, so that its answers can be changed."""
    file = press.visit.upload_in_use(press.target) if press.target in FURTHER_INPUTS else None
    if file is None or "upload" not in file.details:
        raise MortalityError("Its file is no longer kept. Upload it again.")
    _show(press, _uploads(press).read_again(file, Review.of_details(file.details).given, is_confirmed=False))


def read_as_other(press: Press) -> None:
    """Read records as a book, or a book as records."""
    attempt = press.store.file(press.target, press.owner, ATTEMPT)
    mistaken_for = kind_of(attempt).mistaken_for
    if mistaken_for:
        _show(press, _uploads(press).read_as(KINDS[mistaken_for[0]], attempt))


def reuse_recipe(press: Press) -> None:
    """Read an upload again, with the recipe and the answers of the earlier file that was offered."""
    uploads = _uploads(press)
    file = uploads.with_files(press.target)
    offer = file.details.get("offer") or {}
    # Releases 1.0 and 1.1 named the earlier file, but did not store its id.
    stored = press.store.files_of(press.owner, kind_of(file).name, with_details=True)
    offered = [other for other in stored if other.id == offer.get("id", other.id) and other.name == offer.get("name")]
    earlier = next((other for other in offered if "recipe" in other.details["answers"]), None)
    if earlier is None:
        raise MortalityError("The file whose recipe was offered is deleted. Mark the cells again, or load its recipe.")
    answers = Grid(uploads, earlier).answers_for_another_file()
    _show(press, uploads.read_again(file, answers, is_confirmed=False))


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


def exposure_as_data(press: Press) -> Component:
    cells = press.sound_visit().workspace.inputs().cells
    if cells is None:
        raise MortalityError("Choose records first.")
    data_set = _uploads(press).keep(DATA, cells.to_data(), f"Exposure of {cells.name}")
    return notices.new_data_set(data_set.id)
