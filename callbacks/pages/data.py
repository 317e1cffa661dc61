"""The Data page. For an upload, it also shows how the file was read."""

from callbacks.content import Content
from callbacks.page import results_page
from callbacks.results import add_cards, cards_of, say_where_from
from callbacks.visit import Visit
from layouts.review import upload_panel
from mortality_core.reporting.pages import PAGES


def _fill(visit: Visit, content: Content) -> None:
    say_where_from(visit, content)
    cards = cards_of(visit, visit.workspace.results([]))
    upload = visit.upload_in_use("data")
    if upload and "upload" in upload.details:
        # The review has the evidence for all the populations, selected or not.
        content.cards.append(upload_panel(upload))
        cards = [card for card in cards if card.name != "evidence"]
    add_cards(content, cards)


PAGE = results_page(PAGES["data"], _fill, handled_uploads=("data",))
