"""The pages of results. The dashboard, the report and `Results.figures` all draw from here.

To add a page, add a `Page` to PAGES, with a function that yields its cards. Its tab, its address, its controls and its
section of the report follow.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from mortality_core._util.drawing.theme import stamped
from mortality_core._util.errors import MortalityError, unknown
from mortality_core.data.boundaries import Boundaries
from mortality_core.reporting.card import Card
from mortality_core.reporting.cards import fold_cards, map_cards, validation_cards, value_cards
from mortality_core.reporting.cards.data_cards import data_cards
from mortality_core.reporting.cards.fit_cards import fit_cards
from mortality_core.reporting.cards.forecast_cards import forecast_cards
from mortality_core.reporting.cards.pension_cards import book_cards, pension_cards
from mortality_core.reporting.cards.portfolio_cards import portfolio_cards
from mortality_core.reporting.cards.summary_cards import compare_cards, summary_cards
from mortality_core.reporting.cards.table_cards import table_cards
from mortality_core.reporting.view import Scene, View
from mortality_core.study.document import StudyDocument
from mortality_core.study.study_run import StudyRun

Cards = Callable[[Scene], Iterator[Card]]


@dataclass(frozen=True)
class Page:
    # Its address, and the caption of its tab.
    name: str
    title: str
    cards: Cards
    # The part of the results that the cards read (study/parts/), or None for the data alone. The page gets the controls
    # of the settings that this part depends on, and its warnings.
    part: str | None = None
    # The settings of `View` that the cards read. They get controls too.
    views: tuple[str, ...] = ()
    # Cards that need no result, for the time until the part has been run.
    meanwhile: Cards | None = None
    # Files to offer in the heading, from `exports.files.FILES`.
    downloads: tuple[str, ...] = ()
    # What a user can upload here: 'data', 'records' and 'book' show how a file was read, and 'map' takes boundaries.
    upload: str = ""
    # The page whose tab it stands under, and its caption among that tab's pages.
    under: str = ""
    subtitle: str = ""

    @property
    def possible_parts(self) -> set[str]:
        return {self.part} if self.part else set()

    def part_for(self, study: StudyDocument, view: View) -> str | None:
        return self.part

    def views_for(self, study: StudyDocument, view: View) -> tuple[str, ...]:
        return self.views


class _MapPage(Page):
    """What it needs depends on what the map is coloured by."""

    @property
    def possible_parts(self) -> set[str]:
        return {subject.part for subject in map_cards.SUBJECTS.values()}

    def part_for(self, study: StudyDocument, view: View) -> str:
        return map_cards.SUBJECTS[map_cards.subject_of(study, view)].part

    def views_for(self, study: StudyDocument, view: View) -> tuple[str, ...]:
        return self.views + map_cards.SUBJECTS[map_cards.subject_of(study, view)].views


def _validation_cards(scene: Scene) -> Iterator[Card]:
    yield from fold_cards.fold_diagram(scene)
    yield validation_cards.league_card(scene)
    if scene.table("validation/league")["rank"].notna().any():
        yield from validation_cards.comparison_cards(scene)
        yield from validation_cards.scheme_card(scene)
    yield from value_cards.value_cards(scene)
    yield from fold_cards.criteria_cards(scene)
    yield from fold_cards.fold_details(scene)


_TO_TAKE_AWAY = ("workbook.xlsx", "report.html")
# In the order of the tabs.
_PAGES = (
    Page("summary", "Summary", summary_cards, part="summary", downloads=_TO_TAKE_AWAY),
    Page("data", "Data", data_cards, views=("highlight", "at_age", "at_year", "rate"), upload="data"),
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
        meanwhile=fold_cards.fold_diagram,
    ),
    _MapPage("map", "Map", map_cards.map_cards, views=("colour_by", "map_sex"), upload="map"),
    Page(
        "tables",
        "Tables",
        table_cards,
        part="tables",
        views=("highlight", "abridged"),
        downloads=_TO_TAKE_AWAY,
        subtitle="Life tables and unit values",
    ),
    Page(
        "pension",
        "Pension",
        pension_cards,
        part="pension",
        downloads=_TO_TAKE_AWAY,
        under="tables",
        subtitle="Value one pension",
    ),
    Page(
        "portfolio",
        "Portfolio",
        portfolio_cards,
        part="portfolio",
        views=("at_age",),
        downloads=_TO_TAKE_AWAY,
        upload="records",
        subtitle="Experience and own table",
    ),
    Page(
        "book",
        "Book",
        book_cards,
        part="book",
        downloads=_TO_TAKE_AWAY,
        upload="book",
        under="portfolio",
        subtitle="Value the book",
    ),
    Page("compare", "Compare", compare_cards, part="summary"),
)
PAGES = {page.name: page for page in _PAGES}


def get_page(name: str) -> Page:
    if name not in PAGES:
        raise MortalityError(unknown("page", name, PAGES))
    return PAGES[name]


def warnings_for(results: StudyRun, part: str, view: View) -> list[str]:
    """A part's warnings, with that of the ranking on view in place of the default ranking's."""
    warnings = results.parts[part].warnings
    if part != "validation" or "warning" not in (league := results.table("validation/league")):
        return warnings
    of_ranking = league.groupby(["scale", "measure"])["warning"].first()
    others = [warning for warning in warnings if warning != of_ranking["q", "mse"]]
    return [*others, *filter(None, [of_ranking[view.scale, view.measure]])]


def findings_of(results: StudyRun, part: str) -> list[str]:
    """What a part concludes, in words."""
    facts = results.parts[part].facts
    return [*facts["findings"], *filter(None, [facts.get("explanation")])] if "findings" in facts else []


def cards_for(
    name: str,
    results: StudyRun,
    view: View,
    boundaries: Boundaries | None = None,
    pinned: tuple[str, StudyRun] | None = None,
) -> list[Card]:
    page = get_page(name)
    part = page.part_for(results.study, view)
    if part and not results.has(part):
        raise MortalityError(results.errors.get(part, f"This Study has no {part} results."))
    if part == "validation" and view.measure not in results.table("validation/scores"):
        raise MortalityError(
            f"These results were stored without the measure '{view.measure}'. Choose another, or run them again."
        )
    caveat = results.caveat(part) if part else results.caveat()
    if pinned:
        caveats = (own.caveat(*own.parts.keys() - {"book"}) for own in (results, pinned[1]))
        caveat = " ".join(dict.fromkeys(filter(None, caveats)))
    return with_caveat(page.cards(Scene(results, view, boundaries, pinned)), caveat)


def with_caveat(cards: Iterable[Card], caveat: str) -> list[Card]:
    if not caveat:
        return list(cards)
    return [
        replace(card, stamp=card.stamp or caveat, figure=card.figure and stamped(card.figure, caveat)) for card in cards
    ]
