"""The Map page, on built-in boundaries or on the visitor's."""

from functools import partial

from callbacks.content import Content
from callbacks.page import results_page
from callbacks.results import say_where_from, show_cards
from callbacks.visit import Visit
from mortality_core.reporting.card import Card
from mortality_core.reporting.pages import PAGES, cards_for
from mortality_core.study.study_run import StudyRun

# Up to this many populations, even a smoothed map takes a fraction of a second.
_MOST_DRAWN_IN_PLACE = 400


def _fill(visit: Visit, content: Content) -> None:
    say_where_from(visit, content)
    # A map of parameters must say which fit they are of, as the Fit page does.
    show_cards(visit, content, conclusions_first=visit.part == "fit")


def _cards(visit: Visit, results: StudyRun) -> list[Card]:
    draw = partial(cards_for, "map", results, visit.view, visit.boundaries)
    if len(results.data.populations) <= _MOST_DRAWN_IN_PLACE:
        return draw()
    return visit.workspace.lab.work.patiently(visit.workspace.owner, "Drawing the map", draw)


PAGE = results_page(
    PAGES["map"], _fill, cards=_cards, handled_uploads=("map",), held_keys=("colour_by",), is_prepared=True
)
