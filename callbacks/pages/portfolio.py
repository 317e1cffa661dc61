"""The Portfolio page: the visitor's records, or the sample, against a basis."""

from callbacks.content import Content
from callbacks.page import TO_TAKE_AWAY, results_page
from callbacks.results import review_of, say_where_from, show_cards
from callbacks.titles import Titles, usual_titles
from callbacks.visit import Visit
from layouts.records import faults_notice
from layouts.saving import save_panel
from mortality_core._util.errors import listing
from mortality_core.inputs.review import Review
from mortality_core.reporting.pages import PAGES
from mortality_core.study.steps import OWN_TABLE

SAMPLE_RECORDS = {"records": "Sample portfolio (simulated)"}


def _fill(visit: Visit, content: Content) -> None:
    say_where_from(visit, content)
    records = visit.upload_in_use("records")
    faulty_rows = Review.of_details(records.details).faults if records else 0
    if faulty_rows:
        content.notices.append(faults_notice(faulty_rows))
    if not show_cards(visit, content, conclusions_first=True):
        return
    content.cards.append(save_panel({OWN_TABLE: "the"}, "the own table"))
    if records:
        content.cards.append(review_of(visit, records))


def against_the_basis(visit: Visit) -> Titles:
    if visit.study.standard:
        return Titles(details="Against the standard table. The data and the model are idle.")
    skipped = visit.study.portfolio.skip_years
    titles = usual_titles(visit, f"The study leaves out {listing(skipped)}." if skipped else "")
    return titles._replace(subject=f"Against the forecast of {titles.subject}")


PAGE = results_page(
    PAGES["portfolio"],
    _fill,
    caption="Experience and own table",
    titles=against_the_basis,
    downloads=TO_TAKE_AWAY,
    handled_uploads=("records",),
    samples=SAMPLE_RECORDS,
    is_prepared=True,
)
