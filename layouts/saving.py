"""The panel that saves a page's basis as a file. It is no card, so no export has it."""

from dash import dcc, html

from layouts.widgets import Component, button, panel


def _box(caption: str, name: str, placeholder: str) -> Component:
    box = dcc.Input(
        "", id=f"label-{name}", name=f"label_{name}", type="text", placeholder=placeholder, autoComplete="off"
    )
    return html.Label([caption, box], className="link")


def save_panel(bases: dict[str, str], what: str, files: dict[str, str] | None = None) -> Component:
    """Return the panel for the Study's bases of these names, each with the word for it. `what` the file holds.

    `files` has the names of any that are not to be called basis.zip.
    """
    files = files or {}
    boxes = [
        _box("Name", "name", "such as: Pensioners 2025"),
        _box("Version", "version", "1"),
        _box("Note", "note", "such as who approved it"),
    ]
    buttons = [
        button(
            f"Save {word} basis",
            primary=not number,
            data_download=f"bases/{name}.zip",
            data_file=files.get(name, "basis.zip"),
        )
        for number, (name, word) in enumerate(bases.items())
    ]
    if len(bases) == 1:
        (name,) = bases
        buttons.append(
            button("Flat CSV for a valuation system", data_download=f"bases/{name}.csv", data_file="basis.csv")
        )
    aid = f"One file with {what}, a checksum and no personal row. Upload it as a table to get the same values again."
    return panel(
        "Save this basis" if len(bases) == 1 else "Save the bases",
        html.P(aid, className="aid"),
        html.Div(boxes, className="row"),
        html.Div(buttons, className="row"),
    )
