"""What all pages have in common: a heading, and the handling of faults. Nothing here knows a page by its name."""

import random

from callbacks.content import Content
from callbacks.pages import ALL_PAGES, pages_under_one_tab
from callbacks.remedies import remedy_buttons
from callbacks.results import review_of
from callbacks.visit import FIRST_PAGE, Visit
from layouts import notices
from layouts.export_page import download_button
from layouts.review import upload_panel
from layouts.widgets import Component, notice
from mortality_core._util.errors import message_of
from mortality_core.inputs.kinds import KINDS
from mortality_service.lab import Lab
from mortality_service.refusals import Fault, NotFound, as_refusal
from mortality_service.store import NOBODY


def content_of(visit: Visit) -> Content:
    """Return what the visited page shows. A fault becomes a notice on it."""
    page = visit.declared
    attempt = visit.pending_upload
    if attempt:
        # The data that were loaded before would be taken for the upload's.
        heading = notices.heading(page.title, details="Your upload is not in use yet.")
        return Content(heading, cards=[upload_panel(attempt)], has_controls=False)
    if not page.shows_the_study:
        content = Content(notices.heading(page.title))
    elif visit.faults:
        return Content(notices.heading(page.title), notices.wrong_settings(visit.faults))
    else:
        content = Content(_heading(visit))
    content.notices += [notice(remark, tone="warning") for remark in visit.remarks]
    try:
        page.fill(visit, content)
    except Exception as error:
        refusal = as_refusal(error, f"page {page.name}")
        reason = message_of(refusal)
        is_a_dead_end = isinstance(refusal, Fault | NotFound)
        ways_out = [notices.reset_button()] if is_a_dead_end else remedy_buttons(reason, visit)
        content.notices.append(notice(reason, *ways_out, tone="error"))
    content.cards = [*_reviews(visit), *content.cards]
    return content


def _reviews(visit: Visit) -> list[Component]:
    """Return the panels of the uploads that the address names, for the kinds that belong to this page alone."""
    page = visit.declared
    kinds = [kind for kind in KINDS.values() if kind.page == page.name and not kind.stays_on_page]
    names = [kind.name for kind in kinds if kind.name not in page.handled_uploads]
    uploads = [visit.own_file(visit.one(name), name) for name in names]
    return [review_of(visit, upload) for upload in uploads if upload]


def _heading(visit: Visit) -> Component:
    page = visit.declared
    titles = page.titles(visit)
    title = ALL_PAGES[page.under or page.name].title
    if titles.model:
        title += f": {titles.model}"

    buttons = [download_button(name, primary=name == page.downloads[0]) for name in page.downloads]
    buttons += page.buttons(visit)
    if page.can_be_pinned:
        buttons.append(notices.pin_button(has_a_pin=bool(visit.one("pinned") and visit.pinned)))

    captions = {sibling.name: sibling.caption or sibling.title for sibling in pages_under_one_tab(page)}
    tabs = notices.tabs(captions, page.name) if len(captions) > 1 else None
    return notices.heading(title, *buttons, subject=titles.subject, details=titles.details, tabs=tabs)


def prepare_first_page(lab: Lab) -> None:
    """Compute the first page as it opens by default."""
    content_of(Visit.at(lab, NOBODY, ALL_PAGES[FIRST_PAGE], ""))


def prepare_slow_pages(lab: Lab) -> None:
    """Compute the pages that take a while, as they open by default and then for the other sex.

    Each web process takes them in an order of its own, and so finds some that the others have stored.
    """
    pages = [page for page in ALL_PAGES.values() if page.is_prepared]
    for search in ("", "?sex=female"):
        for page in random.sample(pages, len(pages)):
            if not (search and page.samples):  # A sample has both sexes.
                content_of(Visit.at(lab, NOBODY, page, search))
