"""The Data page. It offers to fetch data, and shows where they came from, or how an upload was read."""

from callbacks.content import Content
from callbacks.page import results_page
from callbacks.results import add_cards, cards_of, say_where_from
from callbacks.visit import Visit
from layouts import fetching
from layouts.review import upload_panel
from layouts.widgets import notice
from mortality_core.data.sources.catalogue import warnings_of
from mortality_core.data.sources.settings import is_switched_on
from mortality_core.reporting.pages import PAGES


def _fill(visit: Visit, content: Content) -> None:
    content.notices.insert(0, fetching.fetch_controls(is_switched_on=is_switched_on()))
    say_where_from(visit, content)
    _cite(visit, content)
    cards = cards_of(visit, visit.workspace.results([]))
    upload = visit.upload_in_use("data")
    if upload and "upload" in upload.details:
        # The review has the evidence for all the populations, selected or not.
        content.cards.append(upload_panel(upload))
        cards = [card for card in cards if card.name != "evidence"]
    elif visit.workspace.whole.source:
        # A publisher's own tables need less checking, so the pictures come first.
        cards = sorted(cards, key=lambda card: card.figure is None)
    add_cards(content, cards)


def _cite(visit: Visit, content: Content) -> None:
    """Give the source and the warnings of fetched data. Beside the paper's data, offer INE's latest."""
    whole = visit.workspace.whole
    if whole.source:
        content.notices.append(fetching.source(whole.source))
        content.notices += [notice(warning, tone="warning") for warning in warnings_of(whole)]
    elif visit.study.data == ("spain",) and is_switched_on():
        content.notices.append(fetching.newer_than_spain())


PAGE = results_page(PAGES["data"], _fill, handled_uploads=("data",))
