"""The Export page: downloads, and exactly what was run."""

import pandas as pd
from dash import html

from layouts.components import Table
from layouts.widgets import Component, button, notice, panel

# Each file's caption, and what it is for.
_FILES = {
    "workbook.xlsx": (
        "Excel workbook",
        "q by single age to 120, by year and by year of birth; improvements, values and scores.",
    ),
    "report.html": (
        "HTML report",
        "For a validator: conclusion, data, method, backtest, values and limits. It prints on A4.",
    ),
    "board.html": (
        "Pages for the board",
        "Two printable pages on a year-end: the change, the basis, capital and warnings.",
    ),
    "xtbml.zip": ("XTbML tables", "q by single age and year for a valuation system, a file for each population."),
    "study.py": ("Python script", "Gives the same numbers with the library."),
    "study.json": ("Study as JSON", "Every setting, for the command line and the API."),
    "data.zip": ("Data", "The selected data. Keep it beside the script or the Study if you uploaded them."),
    "results.zip": ("All results", "Every table as Parquet, which the library opens."),
}


def download_button(name: str, *, primary: bool = False) -> Component:
    return button(_FILES[name][0], data_download=name, primary=primary)


def unrun_notice(parts: list[str]) -> Component:
    return notice(
        f"Downloads will lack what is not run yet: {', '.join(parts)}. That is long work. Open its page and press Run.",
        tone="warning",
    )


def export_page(settings: pd.DataFrame, script: str, *, has_a_year_end: bool = False) -> list[Component]:
    downloads = [
        html.Div([download_button(name), html.Span(use)], className="row")
        for name, (_, use) in _FILES.items()
        if has_a_year_end or name != "board.html"
    ]
    return [
        panel("Downloads", html.Div(downloads, className="downloads")),
        panel("The same in Python", html.Pre(script, tabIndex=0)),
        panel("Every setting", Table(settings.rename(columns=str.capitalize), "Every setting")),
    ]
