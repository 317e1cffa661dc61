"""The dashboard's pages. Each module here declares one as `PAGE`, and its tab, its address and its controls follow.

A page of the library (`reporting/pages.py`) needs a module only if it does more than show its cards.
"""

import pkgutil
from importlib import import_module

from callbacks.page import DashboardPage, results_page
from callbacks.visit import FIRST_PAGE, Visit
from mortality_core.reporting.pages import PAGES, Page
from mortality_service.lab import Lab


def _plain_page(page: Page, declared: list[DashboardPage]) -> DashboardPage:
    """Return the dashboard's page for cards that have no module here.

    It borrows the opening settings of a page that shows the same part, such as the sample records for a portfolio.
    """
    for other in declared:
        if other.results and other.results.part == page.part:
            return results_page(page, needs=other.needs, samples=other.samples, further_sections=other.further_sections)
    return results_page(page)


def _all_pages() -> dict[str, DashboardPage]:
    """Return the pages by name, in the order of their tabs."""
    modules = [import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]
    declared = sorted((module.PAGE for module in modules), key=lambda page: page.position)
    of_the_library = {name: _plain_page(page, declared) for name, page in PAGES.items()}
    return of_the_library | {page.name: page for page in declared}


ALL_PAGES = _all_pages()


def navigation() -> tuple[dict[str, str], dict[str, str]]:
    """Return the tabs' titles by their pages' names: first those of results, then the others."""
    tabs = [page for page in ALL_PAGES.values() if not page.under]
    steps = {page.name: page.title for page in tabs if page.results}
    others = {page.name: page.title for page in tabs if not page.results}
    return steps, others


def pages_under_one_tab(page: DashboardPage) -> list[DashboardPage]:
    """Return this page and those that share its tab."""
    tab = page.under or page.name
    return [other for other in ALL_PAGES.values() if tab in (other.name, other.under)]


def page_at(path: str) -> DashboardPage:
    """Return the page that a path names, or else the first one."""
    _, _, name = path.rstrip("/").rpartition("/")
    return ALL_PAGES.get(name, ALL_PAGES[FIRST_PAGE])


def visit_at(lab: Lab, owner: str, path: str, search: str) -> Visit:
    """Return the visit to an address."""
    return Visit.at(lab, owner, page_at(path), search)
