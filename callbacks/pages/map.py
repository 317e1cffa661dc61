"""The Map page, on built-in boundaries or on the visitor's."""

from callbacks.content import Content
from callbacks.page import results_page
from callbacks.results import say_where_from, show_cards
from callbacks.visit import Visit
from layouts.widgets import Component, button, setting_button
from mortality_core.reporting.card import Card
from mortality_core.reporting.pages import PAGES, cards_for
from mortality_core.study.study_run import StudyRun


def _fill(visit: Visit, content: Content) -> None:
    say_where_from(visit, content)
    # A map of parameters must say which fit they are of, as the Fit page does.
    show_cards(visit, content, conclusions_first=visit.part == "fit")


def _cards(visit: Visit, results: StudyRun) -> list[Card]:
    workspace = visit.workspace
    boundaries = workspace.lab.boundaries(visit.map_id, workspace.owner, workspace.link) if visit.map_id else None
    return cards_for("map", results, visit.view, boundaries)


def _buttons(visit: Visit) -> list[Component]:
    buttons = [button("Upload boundaries…", data_upload="map")]
    if visit.map_id:
        buttons.append(setting_button("Built-in maps", {"map": ""}))
    return buttons


PAGE = results_page(PAGES["map"], _fill, cards=_cards, buttons=_buttons, handled_uploads=("map",), is_prepared=True)
