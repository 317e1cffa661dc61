"""The Export page: downloads, and exactly what was run."""

import pandas as pd
from dash import html

from layouts.components import Table
from layouts.widgets import Component, button, panel

_FILES = {
    "workbook.xlsx": ("Excel workbook", "Values, life tables, age by year sheets, parameters, scores and settings."),
    "report.html": (
        "HTML report",
        "Every figure, warning, setting and version in one file, for a model-validation record.",
    ),
    "study.py": ("Python script", "Gives the same numbers with the library."),
    "study.json": ("Study as JSON", "For the command 'mortality run' and the API."),
    "data.zip": ("Data", "The selected data. Keep it beside the script or the Study if you uploaded them."),
    "results.zip": ("All results", "Every table as Parquet; Results.load opens it."),
}


def download_button(name: str, *, primary: bool = False) -> Component:
    return button(_FILES[name][0], data_download=name, primary=primary)


def export_page(settings: pd.DataFrame, script: str) -> list[Component]:
    downloads = [
        html.Div([download_button(name), html.Span(use)], className="row") for name, (_, use) in _FILES.items()
    ]
    return [
        panel("Downloads", html.Div(downloads, className="downloads")),
        panel("The same in Python", html.Pre(script, tabIndex=0)),
        panel("Every setting", Table(settings.rename(columns=str.capitalize), "Every setting")),
    ]
