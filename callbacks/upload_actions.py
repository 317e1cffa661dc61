"""What the buttons about uploads ask the server to do. Each serves every kind of input."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from callbacks.press import Press
from callbacks.resolving import INTO, meant_as, showing, with_input
from layouts import notices
from layouts.further_inputs import FURTHER_INPUTS
from layouts.widgets import Component
from mortality_core._util.errors import MortalityError
from mortality_core.inputs.forms import AnswerForm
from mortality_core.inputs.kinds import ATTEMPT, KINDS, OPENING_KINDS, kind_of
from mortality_core.inputs.review import Review
from mortality_service.grid_steps import read_like
from mortality_service.refusals import NotFound
from mortality_service.rows_of_people import keep_exposure

_AFTER_THE_BACKUP = (
    "A backup or another reader is holding the store. "
    "The disk is wiped when that ends, and such a backup may keep a copy."
)


def address_key(file: Any) -> str:
    """Return the key under which the address names a stored file."""
    return "upload" if file.kind == ATTEMPT else str(file.kind)


def _show(press: Press, file: Any, into: str = "") -> None:
    kind, query = kind_of(file), press.query_without()
    query |= {INTO: [into]} if into else {}
    press.go(showing(query, file), "" if kind.stays_on_page or meant_as(query, file) else kind.page)


def _read(press: Press, reading: Callable[..., Any], *arguments: Any, **keywords: Any) -> None:
    """Read an upload in a work process, and show what was stored."""
    _show(press, press.patiently("Reading the upload", reading, *arguments, **keywords))


def _on_its_file(action: Callable[[Press, Any], None]) -> Callable[[Press], None]:
    """Give an action the attempt or the input that its button is about.

    A press is sent again if its answer was lost. If the first has finished the reading, the second only shows it.
    """

    @wraps(action)
    def pressed(press: Press) -> None:
        try:
            action(press, press.visit.uploads.with_files(press.target))
        except NotFound:
            confirmed = press.visit.uploads.confirmed(press.target)
            if confirmed is None:
                raise
            _show(press, confirmed)

    return pressed


@_on_its_file
def answer(press: Press, file: Any) -> None:
    """Confirm a reading, or accept the proposal of its open question. If an answer was changed, only read again."""
    review = Review.of_details(file.details)
    if AnswerForm(kind_of(file).answers, review).changes(press.answers):
        read_again(press)
    else:
        _read(press, press.visit.uploads.read_again, file, review.proposed_answers, is_confirmed=review.is_read)


@_on_its_file
def read_again(press: Press, file: Any) -> None:
    """Read an upload with the answers in its form, and show that reading."""
    form = AnswerForm(kind_of(file).answers, Review.of_details(file.details))
    answers = form.answers_with(form.changes(press.answers))
    _read(press, press.visit.uploads.read_again, file, answers, is_confirmed=False)


def reopen(press: Press) -> None:
    """Show again the reading of the table or the curve in use, so that its answers can be changed."""
    file = press.visit.upload_in_use(press.target) if press.target in FURTHER_INPUTS else None
    if file is None or "upload" not in file.details:
        raise MortalityError("Its file is no longer kept. Upload it again.")
    answers = Review.of_details(file.details).given
    attempt = press.patiently("Reading the upload", press.visit.uploads.read_again, file, answers, is_confirmed=False)
    _show(press, attempt, press.target if press.target in OPENING_KINDS else "")


def read_as_other(press: Press) -> None:
    """Read records as a book, or a book as records."""
    attempt = press.store.file(press.target, press.owner, ATTEMPT)
    mistaken_for = kind_of(attempt).mistaken_for
    if mistaken_for:
        _read(press, press.visit.uploads.read_as, KINDS[mistaken_for[0]], attempt)


@_on_its_file
def reuse_recipe(press: Press, file: Any) -> None:
    """Read an upload again, with the recipe and the answers of the earlier file that was offered."""
    offer = file.details.get("offer") or {}
    # Releases 1.0 and 1.1 named the earlier file, but did not store its id.
    stored = press.store.files_of(press.owner, kind_of(file).name, with_details=True)
    offered = [other for other in stored if other.id == offer.get("id", other.id) and other.name == offer.get("name")]
    earlier = next((other for other in offered if "recipe" in other.details["answers"]), None)
    if earlier is None:
        raise MortalityError("The file whose recipe was offered is deleted. Mark the cells again, or load its recipe.")
    _read(press, read_like, press.visit.uploads, file, earlier)


def discard(press: Press) -> Component:
    attempt = press.visit.own_file(press.target, ATTEMPT)
    is_wiped = press.lab.delete_upload(attempt) if attempt else True
    press.go(press.query_without(INTO))
    return None if is_wiped else notices.message(f"The upload is discarded. {_AFTER_THE_BACKUP}", tone="warning")


def delete(press: Press) -> Component:
    """Delete an input, and take it and whatever goes with it out of the address."""
    try:
        file = press.store.file(press.target, press.owner, *KINDS)
    except NotFound:
        return notices.message("That upload is deleted already.")
    gone = [file, *(other for other in press.visit.uploads.made_of(file) if kind_of(other).is_personal)]
    is_wiped = press.lab.delete_upload(file)
    query = press.visit.query
    for deleted in gone:
        for key in [key for key in (deleted.kind, *OPENING_KINDS) if press.visit.one(key) == deleted.id]:
            query = with_input(query, key, None, kind_of(deleted).dependent_keys)
    if query != press.visit.query:
        press.go(query)
    text = f"{' and '.join(deleted.name for deleted in gone)} {'is' if len(gone) == 1 else 'are'} deleted."
    return notices.message(text) if is_wiped else notices.message(f"{text} {_AFTER_THE_BACKUP}", tone="warning")


def exposure_as_data(press: Press) -> Component:
    return notices.new_data_set(press.visit.sound().workspace.patiently("Making the data set", keep_exposure))
