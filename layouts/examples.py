"""Ready examples: addresses that set everything up."""

from urllib.parse import urlencode

from dash import html

from layouts.widgets import Component, panel
from mortality_core.settings.validation import USUAL_MODELS


def _example(title: str, description: str, page: str, **keys: object) -> Component:
    return html.Li([html.A(title, href=f"{page}?{urlencode(keys, doseq=True)}"), f": {description}."])


def examples(spain: str) -> Component:
    """Return the list of examples. `spain` names the real data set, or the simulated one where that is not here."""
    items = [
        _example(
            "The set-up of Atance and Debón (2025)", "five group models on the males of Spain's regions, with ARIMA",
            "validation", data=spain, sex="male", model="additive", kt="auto-arima", models=USUAL_MODELS, train=8,
            test_years=5, measure="mse",
        ),
        _example(
            "A long-term rate of your own", "women in the United States, improving by 1.5% a year in the long run",
            "forecast", data="usa", sex="female", long_term_rate_percent=1.5,
        ),
        _example(
            "A cohort model at pension ages", "M7 on men in the United States, before the pandemic",
            "fit", data="usa", model="m7", ages=[55, 89], years=[1970, 2019], clip_cohorts=3,
        ),
        _example(
            "From records to the value of a book", "the sample portfolio's own table, and the sample book on it",
            "book", data=spain, records="sample", book="sample",
        ),
    ]  # fmt: skip
    return panel("Ready examples", html.Ul(items))
