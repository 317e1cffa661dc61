"""The Validation page. Its diagram of the folds follows the controls even before the backtest is run."""

from callbacks.page import results_page
from mortality_core.reporting.cards.fold_cards import fold_diagram
from mortality_core.reporting.pages import PAGES

PAGE = results_page(PAGES["validation"], meanwhile=fold_diagram, is_prepared=True)
