"""The Summary page, on which the dashboard opens: the conclusion, and where to go from it."""

from callbacks.content import Content
from callbacks.defaults import usual_data
from callbacks.page import TO_TAKE_AWAY, results_page
from callbacks.remedies import remedy_button
from callbacks.results import say_where_from, show_cards
from callbacks.visit import Visit
from layouts import notices
from layouts.examples import examples
from mortality_core.checks.remedies import USE_AUTO
from mortality_core.models.catalogue import AUTO
from mortality_core.reporting.pages import PAGES
from mortality_core.study.document import name_today


def _fill(visit: Visit, content: Content) -> None:
    say_where_from(visit, content)
    if not show_cards(visit, content):
        return
    is_on_auto = name_today(visit.study, visit.study.model) == AUTO
    first_steps = [] if is_on_auto else [remedy_button(USE_AUTO, visit, primary=True)]
    content.cards.insert(1, notices.next_steps(*first_steps))
    content.cards.append(examples(usual_data()))


PAGE = results_page(
    PAGES["summary"],
    _fill,
    downloads=TO_TAKE_AWAY,
    can_be_pinned=True,
    further_sections=("valuation",),
    is_prepared=True,
)
