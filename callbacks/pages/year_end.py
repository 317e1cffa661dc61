"""The Year-end page: why the value of the visitor's book moved, or the sample's, and the capital behind it."""

from callbacks.content import Content
from callbacks.page import results_page
from callbacks.results import say_where_from, show_cards
from callbacks.titles import Titles
from callbacks.value_titles import value_titles
from callbacks.visit import Visit
from layouts.saving import save_panel
from layouts.widgets import Component, notice, setting_button
from layouts.year_end import movers_panel, sample_notice, second_book, upload_button
from mortality_core._util.findings import Finding
from mortality_core.experience.sample import SAMPLE
from mortality_core.pensions.sample import SAMPLE_BOOK_NOTICE
from mortality_core.reporting.conclusion import whom
from mortality_core.reporting.pages import PAGES
from mortality_core.settings.valuation import Valuation
from mortality_core.study.parts.facts import YearEndFacts
from mortality_core.study.parts.year_end import SAME_BASIS, SAME_INTEREST, YEAR_END
from mortality_core.study.steps import leading_basis, opening_date_of
from mortality_service.saved_bases import OPENING

_BOOKS = ("opening_book", "book")
# The upload that answers a warning, by its code.
_UPLOADS = {SAME_BASIS.code: "opening_standard", SAME_INTEREST.code: "opening_curve"}


def _still_the_sample(visit: Visit) -> list[str]:
    return [field for field in _BOOKS if getattr(visit.study, field) == (SAMPLE,)]


def _fill(visit: Visit, content: Content) -> None:
    say_where_from(visit, content)
    samples = _still_the_sample(visit)
    if len(samples) == 1:
        content.cards.append(second_book(samples[0]))
        return
    if not show_cards(visit, content):
        return
    workspace = visit.workspace
    part = workspace.part(YEAR_END.name)
    assert part and isinstance(part.facts, YearEndFacts)
    content.notices = [_with_its_upload(shown, part.facts.warnings) for shown in content.notices]
    if not samples and not workspace.link:
        # A wrong date is the cause of other warnings.
        content.notices[:0] = _on_the_usual_settings(visit)
    # One who came by a link has the sums alone.
    if workspace.has_rows_for(YEAR_END.name):
        content.cards.append(movers_panel(workspace.key(YEAR_END.name)))
        sides = {leading_basis(visit.study): part.facts.closing, OPENING: part.facts.opening}
        unsaved = [name for name, side in sides.items() if not side.checksum]
        if unsaved:
            whose = {name: "last year's" if name == OPENING else "this year's" for name in unsaved}
            files = {name: "opening-basis.zip" if name == OPENING else "closing-basis.zip" for name in unsaved}
            content.cards.append(save_panel(whose, "the rates behind these figures", files))


def _on_the_usual_settings(visit: Visit) -> list[Component]:
    """Say so while the visitor's own books are valued on a date, a rate or a basis that nobody chose."""
    study, notices = visit.study, []
    if "date" not in visit.query:
        text = f"The books are taken as those of {opening_date_of(study)} and {study.pricing.date}."
        text += " Both dates can be changed on the left."
        notices.append(notice(text, setting_button("That is right", {"date": study.pricing.date}), tone="warning"))
    if not study.curve and "interest_percent" not in visit.query:
        text = f"This year's interest is the usual {Valuation().interest:.0%}. Set it under Contract, or give a curve."
        notices.append(notice(text, upload_button("curve"), tone="warning"))
    if not ({"data", "model", "basis", "standard", "records"} & visit.query.keys()):
        text = f"This year's mortality is the usual forecast for {whom(visit.workspace.data)}."
        keep = setting_button("That is right", {"model": study.model})
        notices.append(notice(text, upload_button("standard"), keep, tone="warning"))
    return notices


def _with_its_upload(shown: Component, warnings: list[Finding]) -> Component:
    """Return a notice with the button that uploads what it misses."""
    code = getattr(shown, "data-code", None)
    if code == SAMPLE_BOOK_NOTICE.code:
        return sample_notice(SAMPLE_BOOK_NOTICE)
    for warning in warnings:
        if warning.code == code and code in _UPLOADS:
            return notice(warning, upload_button(_UPLOADS[code]), tone="warning")
    return shown


def _titles(visit: Visit) -> Titles:
    study = visit.study
    dates = f"From {opening_date_of(study)} to {study.pricing.date}"
    titles = value_titles(visit)
    return titles._replace(details=f"{dates}." if study.standard else f"{dates}. {titles.details}")


PAGE = results_page(
    PAGES["year-end"],
    _fill,
    under="portfolio",
    titles=_titles,
    downloads=("board.html", "workbook.xlsx"),
    handled_uploads=("book",),
    samples={"book": "Sample book (simulated)", "opening_book": "Sample book, a year earlier"},
    sample_settings={"opening_interest_percent": 0.0225, "unseen_years": 2},
    further_sections=("valuation",),
)
