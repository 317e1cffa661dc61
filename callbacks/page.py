"""How a page of the dashboard declares itself. The declarations are in `callbacks/pages/`, a module for each page."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from callbacks.address import Flat
from callbacks.content import Content
from callbacks.results import show_results, usual_cards
from callbacks.titles import Titles, usual_titles
from callbacks.visit import Visit
from layouts.widgets import Component
from mortality_core.reporting.card import Card
from mortality_core.reporting.pages import Cards, Page
from mortality_core.study.study_run import StudyRun

# The files that a page of values offers in its heading.
TO_TAKE_AWAY = ("workbook.xlsx", "report.html")


@dataclass(frozen=True)
class DashboardPage:
    """All that the dashboard knows of one page. `results_page` makes one from a page of the library."""

    # Its address, and the caption of its tab.
    name: str
    title: str
    # Puts the page's notices and cards into its content. Setting `content.has_controls` to False hides the controls.
    fill: Callable[[Visit, Content], None]
    # The library's page whose cards it shows. Its part and its views decide which controls the page has.
    results: Page | None = None
    # Whether the settings bear on it, so that a wrong one is shown in place of its content.
    shows_the_study: bool = False

    # Tabs that the library does not have follow those that it has, in the order of this number.
    position: int = 50
    # The page whose tab it stands under, and its caption among that tab's pages.
    under: str = ""
    caption: str = ""

    # The heading: its words, the files that it offers (from `exports.files.ALL_FILES`), and the page's other buttons.
    titles: Callable[[Visit], Titles] = usual_titles
    downloads: tuple[str, ...] = ()
    buttons: Callable[[Visit], list[Component]] = lambda visit: []
    can_be_pinned: bool = False
    # Whether it sets the Study against the pinned one, so that a link to it carries both.
    shows_the_pinned: bool = False

    # Draws the cards, for the page and for their downloads.
    cards: Callable[[Visit, StudyRun], list[Card]] = usual_cards
    # Cards that need no result, for the time until the part has been run.
    meanwhile: Cards | None = None
    # An upload's review stands above the cards of its kind's page, except for these kinds, which `fill` deals with.
    handled_uploads: tuple[str, ...] = ()

    # Values for settings that the address and the link leave empty, by their keys, such as {"frequency": 12}.
    needs: Flat = field(default_factory=dict)
    # Keys whose usual value follows from other settings. Using a control on this page fixes them as they are shown.
    held_keys: tuple[str, ...] = ()
    # The kinds of input whose sample it opens on until the visitor chooses another, each with the sample's caption.
    samples: Mapping[str, str] = field(default_factory=dict)
    # The settings that go with those samples, until the visitor chooses another input or comes by a link.
    sample_settings: Flat = field(default_factory=dict)
    # A linked Study may lack a section. The defaults fill that of the page's part, and also these.
    further_sections: tuple[str, ...] = ()
    # Whether the server computes it in advance, as it opens by default, because that takes a while.
    is_prepared: bool = False


def results_page(page: Page, fill: Callable[[Visit, Content], None] = show_results, **behaviour: Any) -> DashboardPage:
    """Return the dashboard's page for a page of cards. `behaviour` are further fields of `DashboardPage`."""
    return DashboardPage(page.name, page.title, fill, results=page, shows_the_study=True, **behaviour)
