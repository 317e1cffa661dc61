"""The Tables page: life tables and unit values."""

from callbacks.page import TO_TAKE_AWAY, results_page
from mortality_core.reporting.pages import PAGES

PAGE = results_page(
    PAGES["tables"], caption="Life tables and unit values", downloads=TO_TAKE_AWAY, can_be_pinned=True, is_prepared=True
)
