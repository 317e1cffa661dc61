"""The Tables page: life tables and unit values."""

from callbacks.content import Content
from callbacks.page import TO_TAKE_AWAY, results_page
from callbacks.results import say_where_from, show_cards
from callbacks.visit import Visit
from layouts.saving import save_panel
from mortality_core.reporting.pages import PAGES
from mortality_core.study.steps import FORECAST


def _fill(visit: Visit, content: Content) -> None:
    say_where_from(visit, content)
    if show_cards(visit, content):
        content.cards.append(save_panel({FORECAST: "the"}, "the forecast of the selected populations"))


PAGE = results_page(
    PAGES["tables"],
    _fill,
    caption="Life tables and unit values",
    downloads=TO_TAKE_AWAY,
    can_be_pinned=True,
    is_prepared=True,
)
