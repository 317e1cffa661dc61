"""The Forecast page. It first says how the forecast was made."""

from callbacks.page import results_page
from callbacks.results import show_explained_results
from mortality_core.reporting.pages import PAGES

PAGE = results_page(PAGES["forecast"], show_explained_results, can_be_pinned=True, is_prepared=True)
