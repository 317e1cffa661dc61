"""The Book page: the value of the visitor's book of pensions, or of the sample."""

from callbacks.content import Content
from callbacks.page import TO_TAKE_AWAY, results_page
from callbacks.results import say_where_from, show_cards
from callbacks.value_titles import value_titles
from callbacks.visit import Visit
from layouts.one_policy import policy_panel
from layouts.records import by_lives, no_book_yet
from layouts.review import upload_panel
from layouts.widgets import Component, button
from mortality_core.experience.sample import SAMPLE
from mortality_core.reporting.pages import PAGES
from mortality_core.study.steps import OWN_TABLE, leading_basis
from mortality_service.rows_of_people import largest, obstacle_to_valuing

_POLICIES_OFFERED = 5


def _fill(visit: Visit, content: Content) -> None:
    say_where_from(visit, content)
    records = visit.upload_in_use("records")
    if _waits_for_a_book(visit):
        obstacle = visit.workspace.patiently("Opening the records", obstacle_to_valuing, records.id)
        content.cards.append(no_book_yet(records.id, records.name, obstacle))
        return
    if not show_cards(visit, content):
        return
    # One who came by a link has the sums alone.
    if visit.workspace.has_rows_for("book"):
        offered = visit.workspace.patiently("Finding the largest policies", largest, _POLICIES_OFFERED)
        content.cards.append(policy_panel(offered, visit.workspace.key("book")))
    book = visit.upload_in_use("book")
    if book:
        content.cards.append(upload_panel(book))
        if records and _could_be_weighted_by_amounts(visit):
            content.notices.append(by_lives())


def _waits_for_a_book(visit: Visit) -> bool:
    """Tell whether the visitor has records and no book, and so would take the sample's value for theirs."""
    return visit.study.book == (SAMPLE,) and not visit.one("book") and visit.upload_in_use("records") is not None


def _could_be_weighted_by_amounts(visit: Visit) -> bool:
    """Tell whether the book is valued on an own table by lives, though the records have amounts."""
    if leading_basis(visit.study) != OWN_TABLE or visit.study.portfolio.amounts:
        return False
    cells = visit.workspace.inputs().cells
    return cells is not None and cells.has_amounts


def _buttons(visit: Visit) -> list[Component]:
    """Offer each policy's value, except to one who came by a link and so has only the sums."""
    if (visit.study.book == (SAMPLE,) and not _waits_for_a_book(visit)) or visit.upload_in_use("book"):
        return [button("Value by policy", data_download="policies.csv")]
    return []


PAGE = results_page(
    PAGES["book"],
    _fill,
    under="portfolio",
    caption="Value the book",
    titles=value_titles,
    downloads=TO_TAKE_AWAY,
    buttons=_buttons,
    can_be_pinned=True,
    handled_uploads=("book",),
    samples={"book": "Sample book (simulated)"},
)
