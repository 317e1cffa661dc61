"""The Fit page. For an average or the automatic model, it first says which fit it shows."""

from callbacks.page import results_page
from callbacks.results import show_explained_results
from mortality_core.reporting.pages import PAGES

PAGE = results_page(PAGES["fit"], show_explained_results)
