"""The panel that saves a page's basis as a file. It is no card, so no export has it."""

from dash import dcc, html

from layouts.widgets import Component, button, panel


def _box(caption: str, name: str, placeholder: str) -> Component:
    box = dcc.Input(
        "", id=f"label-{name}", name=f"label_{name}", type="text", placeholder=placeholder, autoComplete="off"
    )
    return html.Label([caption, box], className="link")


def save_panel(basis: str, what: str) -> Component:
    """Return the panel for the Study's basis of this name. `what` is that basis in words."""
    boxes = [
        _box("Name", "name", "such as: Pensioners 2025"),
        _box("Version", "version", "1"),
        _box("Note", "note", "such as who approved it"),
    ]
    buttons = [
        button("Save the basis", primary=True, data_download=f"bases/{basis}.zip", data_file="basis.zip"),
        button("Flat CSV for a valuation system", data_download=f"bases/{basis}.csv", data_file="basis.csv"),
    ]
    aid = f"One file with {what}, a checksum and no personal row. Upload it as a table to get the same values again."
    return panel(
        "Save this basis",
        html.P(aid, className="aid"),
        html.Div(boxes, className="row"),
        html.Div(buttons, className="row"),
    )
