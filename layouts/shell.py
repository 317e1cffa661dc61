"""The shell of every page: header, settings on the left, results on the right. Callbacks fill its slots."""

import json
from pathlib import Path

from dash import dcc, html

from layouts.fields import FIELDS, fields_in
from layouts.ids import Id, Kind
from layouts.widgets import Component, action_button, attributes, button
from mortality_core.inputs.kinds import KINDS
from mortality_core.settings.declaration import Panel

ASSETS = Path(__file__).parents[1] / "assets"
CARD_SLOTS = 30
_CARDS = [f"card {number}" for number in range(CARD_SLOTS)]
SLOTS = ("heading", "notices", "notes", *_CARDS, *FIELDS)
INDEX_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title>{%favicon%}{%css%}</head>
<body>{%app_entry%}{%config%}{%scripts%}{%renderer%}</body>
</html>"""


def _slot(key: str) -> Component:
    """Return an empty place, which the server fills with a control or with a piece of the page's content."""
    return html.Div(id=Kind.SLOT.of(key), className="slot")


def _links(pages: dict[str, str], label: str) -> Component:
    return html.Nav(
        [html.A(title, href=page, **attributes(data_page=page)) for page, title in pages.items()],
        **attributes(aria_label=label),
    )


def _section(panel: Panel) -> Component:
    """Return one group of settings, which can be folded away."""
    slots = [_slot(field.key) for field in fields_in(panel)]
    if panel == Panel.DATA:
        upload = [
            button("Upload files…", data_upload="data"),
            html.A("CSV template", href="download/template.csv", download="template.csv"),
        ]
        slots.insert(1, html.Div(upload, className="row"))
    return html.Details(
        [html.Summary(panel.value), html.Div(slots, className="fields")], open=panel != Panel.MORE, className="section"
    )


def shell(steps: dict[str, str], other_pages: dict[str, str]) -> Component:
    """Return the shell. Its tabs are given as titles by name: the `steps` show results, and the other pages do not."""
    header = html.Header(
        [
            html.A("Skip to the results", href=f"#{Id.RESULTS}", className="skip", **attributes(data_skip="")),
            html.Span("Mortality Lab", className="brand"),
            _links(steps, "Steps"),
            _links(other_pages, "More"),
            button("◐", data_theme="", aria_label="Switch between light and dark", title="Light or dark"),
            action_button("Save", "save", title="Keep this study, for you alone"),
            action_button("Share", "share", primary=True),
        ]
    )
    results = [
        _slot("heading"),
        html.Div([_slot(field.key) for field in fields_in(Panel.TOOLBAR)], className="toolbar"),
        _slot("notices"),
        html.Div([_slot(card) for card in _CARDS], className="cards"),
        _slot("notes"),
    ]
    # assets/address.js needs these to know which keys outlive a change of an input, or of the model.
    keys_by_input = {name: kind.dependent_keys for name, kind in KINDS.items()} | {"model": ("of_model",)}
    return html.Div(
        [
            header,
            html.Aside(
                [_section(panel) for panel in Panel if panel != Panel.TOOLBAR], **attributes(aria_label="Settings")
            ),
            html.Main(results, id=Id.RESULTS, tabIndex=-1),
            html.Div(id=Id.MESSAGE, role="status"),
            dcc.Location(id=Id.ADDRESS, refresh=False),
            dcc.Interval(id=Id.POLL, interval=700, disabled=True),
            *(dcc.Store(id=name) for name in (Id.ACTION, Id.DRAWN, Id.POLLED, Id.REFRESH)),
        ],
        className="frame",
        **attributes(data_inputs=json.dumps(keys_by_input)),
    )
