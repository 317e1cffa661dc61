"""What the buttons that fetch data, and that go on from there, ask the server to do."""

from urllib.parse import urlencode

from callbacks.pages import visit_at
from callbacks.press import Press
from callbacks.resolving import showing
from layouts import fetching, notices
from layouts.widgets import Component
from mortality_core._util.errors import MortalityError
from mortality_core.data.sources.catalogue import OFFERS
from mortality_core.data.sources.failures import FetchError
from mortality_core.inputs.kinds import DATA
from mortality_service.fetching import fetch_for
from mortality_service.refusals import Cancelled

_VALIDATION = "validation"


def fetch(press: Press) -> Component:
    """Fetch the data that the button names, or else those that are chosen beside it, and put them in use."""
    offer = OFFERS.get(press.target or str(press.answers.get(fetching.CHOICE)))
    if offer is None:
        raise MortalityError("Choose the data in the list first.")
    try:
        file, is_new = fetch_for(press.lab, press.owner, offer)
    except FetchError as error:
        return fetching.failure(error)
    except Cancelled:
        return notices.message("The fetch is cancelled.")
    is_in_use = press.visit.one(DATA.name) == file.id
    press.go(press.query_without() if is_in_use else showing(press.query_without(), file), DATA.page)
    return None if is_new else notices.message("Nothing has changed since you fetched these data today.")


def rank(press: Press) -> None:
    """Open the Validation page. If its backtest is long work, start it too."""
    query = press.query_without()
    workspace = visit_at(press.lab, press.owner, _VALIDATION, urlencode(query, doseq=True)).sound().workspace
    if _VALIDATION in workspace.unrun():
        workspace.start(_VALIDATION)
    press.go(query, _VALIDATION)
