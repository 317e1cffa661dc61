"""The pages of results. The dashboard, the report and `Results.figures` all draw from here.

To add a page, add a `Page` to PAGES, with a function that yields its cards. Its tab, its address, its controls and its
section of the report follow. What a page does on the dashboard besides is declared in `callbacks/pages/`.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from mortality_core._util.drawing.theme import stamped
from mortality_core._util.errors import MortalityError, unknown
from mortality_core._util.messages import joined
from mortality_core.data.boundaries import Boundaries
from mortality_core.reporting.card import Card
from mortality_core.reporting.cards import fold_cards, map_cards, validation_cards, value_cards
from mortality_core.reporting.cards.compare_cards import compare_cards
from mortality_core.reporting.cards.data_cards import data_cards
from mortality_core.reporting.cards.factor_cards import factor_cards
from mortality_core.reporting.cards.fit_cards import fit_cards
from mortality_core.reporting.cards.forecast_cards import forecast_cards
from mortality_core.reporting.cards.pension_cards import book_cards, pension_cards
from mortality_core.reporting.cards.portfolio_cards import portfolio_cards
from mortality_core.reporting.cards.summary_cards import summary_cards
from mortality_core.reporting.cards.table_cards import table_cards
from mortality_core.reporting.cards.year_end_cards import year_end_cards
from mortality_core.reporting.maps.subjects import SUBJECTS, subject_of
from mortality_core.reporting.view import Scene, View
from mortality_core.study.document import StudyDocument
from mortality_core.study.parts.catalogue import PARTS
from mortality_core.study.study_run import StudyRun

Cards = Callable[[Scene], Iterator[Card]]


@dataclass(frozen=True)
class Page:
    """A page of cards, and what they are drawn from."""

    # Its address, and the caption of its tab.
    name: str
    title: str
    cards: Cards
    # The part of the results that the cards read (study/parts/), or None for the data alone. The page gets the controls
    # of the settings that this part depends on, and its warnings.
    part: str | None = None
    # The settings of `View` that the cards read. They get controls too.
    views: tuple[str, ...] = ()

    @property
    def possible_parts(self) -> set[str]:
        """The parts that it may show, under any Study and view."""
        return {self.part} if self.part else set()

    def part_for(self, study: StudyDocument, view: View) -> str | None:
        return self.part

    def views_for(self, study: StudyDocument, view: View) -> tuple[str, ...]:
        return self.views

    def shows_the_model(self, study: StudyDocument, view: View) -> bool:
        """Tell whether the cards are about the Study's model."""
        return self.part is not None and PARTS[self.part].uses("", "model")

    def caveat(self, scene: Scene) -> str:
        """Return what must stand beside the numbers of every card."""
        part = self.part_for(scene.results.study, scene.view)
        return scene.results.caveat(part) if part else scene.results.caveat()

    def draw(self, scene: Scene) -> list[Card]:
        """Return the cards, each with its caveat, or say why these results cannot give them."""
        results = scene.results
        part = self.part_for(results.study, scene.view)
        if part and not results.has(part):
            raise MortalityError(results.errors.get(part, f"This Study has no {part} results."))
        if "measure" in self.views_for(results.study, scene.view):
            scene.check_measure()
        return with_caveat(self.cards(scene), self.caveat(scene))


class _MapPage(Page):
    """The map, whose part and views depend on what it is coloured by."""

    @property
    def possible_parts(self) -> set[str]:
        return {subject.part for subject in SUBJECTS.values() if subject.part}

    def part_for(self, study: StudyDocument, view: View) -> str | None:
        return SUBJECTS[subject_of(study, view)].part

    def views_for(self, study: StudyDocument, view: View) -> tuple[str, ...]:
        subject = subject_of(study, view)
        # Errors are those of the Study's model, unless the view has singled out another.
        of_another_model = ("of_model",) if subject == "error" and view.of_model else ()
        return self.views + SUBJECTS[subject].views + of_another_model

    def shows_the_model(self, study: StudyDocument, view: View) -> bool:
        return SUBJECTS[subject_of(study, view)].is_of_the_model


class _ComparePage(Page):
    """The comparison, whose cards have the numbers of two studies and so the caveats of both."""

    def caveat(self, scene: Scene) -> str:
        if scene.pinned is None:
            return super().caveat(scene)
        _, pinned = scene.pinned
        # A book's caveat stands on the one card that has its value.
        caveats = [side.caveat(*(part for part in side.parts if part != "book")) for side in (scene.results, pinned)]
        return joined(" ", dict.fromkeys(caveats))


def _validation_cards(scene: Scene) -> Iterator[Card]:
    yield from fold_cards.fold_diagram(scene)
    yield validation_cards.league_card(scene)
    if scene.table("validation/league")["rank"].notna().any():
        yield from validation_cards.comparison_cards(scene)
        yield from validation_cards.scheme_card(scene)
    yield from value_cards.value_cards(scene)
    yield from fold_cards.criteria_cards(scene)
    yield from fold_cards.fold_details(scene)


# In the order of the tabs.
_PAGES = (
    Page("summary", "Summary", summary_cards, part="summary"),
    Page("data", "Data", data_cards, views=("highlight", "at_age", "at_year", "rate")),
    Page(
        "fit",
        "Fit",
        fit_cards,
        part="fit",
        views=("highlight", "at_age", "at_year", "rate", "scale", "normalisation", "residual", "by"),
    ),
    Page("forecast", "Forecast", forecast_cards, part="forecast", views=("highlight", "at_age", "rate")),
    Page(
        "validation",
        "Validation",
        _validation_cards,
        part="validation",
        views=("highlight", "measure", "scale", "of_model"),
    ),
    _MapPage("map", "Map", map_cards.map_cards, views=("colour_by", "map_sex", "highlight", "join", "level")),
    Page("tables", "Tables", table_cards, part="tables", views=("highlight", "abridged")),
    Page("pension", "Pension", pension_cards, part="pension"),
    Page("portfolio", "Portfolio", portfolio_cards, part="portfolio", views=("at_age",)),
    Page("factors", "Rating factors", factor_cards, part="factors"),
    Page("book", "Book", book_cards, part="book"),
    Page("year-end", "Year-end", year_end_cards, part="year_end"),
    _ComparePage("compare", "Compare", compare_cards, part="summary"),
)
PAGES = {page.name: page for page in _PAGES}


def get_page(name: str) -> Page:
    if name not in PAGES:
        raise MortalityError(unknown("page", name, PAGES))
    return PAGES[name]


def cards_for(
    name: str,
    results: StudyRun,
    view: View,
    boundaries: Boundaries | None = None,
    pinned: tuple[str, StudyRun] | None = None,
) -> list[Card]:
    """Return the cards of the page of this name."""
    return get_page(name).draw(Scene(results, view, boundaries, pinned))


def with_caveat(cards: Iterable[Card], caveat: str) -> list[Card]:
    """Return the cards with a caveat on each figure, and as the stamp of each that has none."""
    if not caveat:
        return list(cards)
    return [
        replace(card, stamp=card.stamp or caveat, figure=stamped(card.figure, caveat) if card.figure else None)
        for card in cards
    ]
