"""The page of rating factors, under Portfolio."""

from callbacks.content import Content
from callbacks.page import TO_TAKE_AWAY, results_page
from callbacks.pages.portfolio import SAMPLE_RECORDS, against_the_basis
from callbacks.results import review_of, say_where_from, show_cards
from callbacks.visit import Visit
from layouts.saving import save_panel
from layouts.widgets import Component, setting_button
from mortality_core.experience.sample import SAMPLE
from mortality_core.reporting.pages import PAGES
from mortality_core.study.steps import FACTORS


def _fill(visit: Visit, content: Content) -> None:
    say_where_from(visit, content)
    if not show_cards(visit, content, conclusions_first=True):
        return
    if visit.workspace.has_rows_for("factors"):
        content.cards.append(save_panel({FACTORS: "the"}, "the factors and the reference's projection"))
    records = visit.upload_in_use("records")
    if records:
        content.cards.append(review_of(visit, records))


def _buttons(visit: Visit) -> list[Component]:
    changes = {"value_on": FACTORS}
    link = visit.workspace.link
    # This page opens on the sample records, and the book's does not.
    if not visit.one("records") and not (link and link.study.records):
        changes["records"] = SAMPLE
    return [setting_button("Value the book on them", changes, data_to="book")]


PAGE = results_page(
    PAGES["factors"],
    _fill,
    under="portfolio",
    titles=against_the_basis,
    downloads=TO_TAKE_AWAY,
    buttons=_buttons,
    needs={"numbers": "curve"},
    samples=SAMPLE_RECORDS,
    further_sections=("portfolio",),
)
