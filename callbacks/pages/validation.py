"""The Validation page. Its diagram of the folds follows the controls even before the backtest is run."""

from callbacks.page import results_page
from callbacks.visit import Visit
from layouts.widgets import Component, setting_button
from mortality_core.reporting.cards.fold_cards import fold_diagram
from mortality_core.reporting.pages import PAGES
from mortality_core.validation.measures import MEASURES


def _buttons(visit: Visit) -> list[Component]:
    """Offer the map of the errors: in the chosen measure, or else as MSE, since a deviance grows with the area."""
    if len({population.name for population in visit.form.data.populations}) < 2:
        return []
    measure = visit.view.measure if visit.one("measure") or visit.workspace.link else "mse"
    changes = {"colour_by": "error", "measure": measure}
    return [setting_button(f"Map of {MEASURES[measure].title}", changes, data_to="map")]


PAGE = results_page(PAGES["validation"], meanwhile=fold_diagram, buttons=_buttons, is_prepared=True)
