"""Ready examples: addresses that set everything up."""

from urllib.parse import urlencode

from dash import html

from layouts.widgets import Component, panel
from mortality_core.settings.validation import USUAL_MODELS


def examples(spain: str) -> Component:
    """`spain` is the real data set, or the simulated one where that is not here."""
    paper = {"data": spain, "sex": "male", "model": "additive", "kt": "auto-arima", "models": USUAL_MODELS}
    ready = (
        ("The set-up of Atance and Debón (2025)", "five group models on the males of Spain's regions, with ARIMA",
         "validation", paper | {"train": 8, "test_years": 5, "measure": "mse"}),
        ("A long-term rate of your own", "women in the United States, improving by 1.5% a year in the long run",
         "forecast", {"data": "usa", "sex": "female", "long_term_rate_percent": 1.5}),
        ("A cohort model at pension ages", "M7 on men in the United States, before the pandemic",
         "fit", {"data": "usa", "model": "m7", "ages": [55, 89], "years": [1970, 2019], "clip_cohorts": 3}),
        ("From records to the value of a book", "the sample portfolio's own table, and the sample book on it",
         "book", {"data": spain, "records": "sample", "book": "sample"}),
    )  # fmt: skip
    items = [
        html.Li([html.A(title, href=f"{page}?{urlencode(settings, doseq=True)}"), f": {what}."])
        for title, what, page, settings in ready
    ]
    return panel("Ready examples", html.Ul(items))
