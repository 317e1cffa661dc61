"""The Pension page: the value of one real pension."""

from callbacks.defaults import MONTHLY_PENSION
from callbacks.page import TO_TAKE_AWAY, results_page
from callbacks.value_titles import value_titles
from mortality_core.reporting.pages import PAGES

PAGE = results_page(
    PAGES["pension"],
    under="tables",
    caption="Value one pension",
    titles=value_titles,
    downloads=TO_TAKE_AWAY,
    needs=MONTHLY_PENSION,
    further_sections=("valuation",),
)
