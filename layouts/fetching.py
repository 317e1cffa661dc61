"""What the Data page shows about fetching: the choice, a data set's source, and a failure with its addresses."""

from dash import dcc, html

from layouts import notices
from layouts.ids import Kind, html_id
from layouts.widgets import Component, action_button, notice
from mortality_core.data.origin import Origin
from mortality_core.data.sources.catalogue import OFFERS
from mortality_core.data.sources.failures import FetchError
from mortality_core.data.sources.settings import SWITCHED_OFF

CHOICE = "fetch"
_INVITATION = "Get the latest data…"


def fetch_controls(*, is_switched_on: bool) -> Component:
    """Return the list of all that can be fetched, and its button. With fetching off, that gives the addresses."""
    identifier = Kind.ANSWER.of(CHOICE)
    options = [
        {"value": key, "label": offer.title, "search": f"{offer.title} {offer.source}"} for key, offer in OFFERS.items()
    ]
    label = html.Label(_INVITATION, htmlFor=html_id(identifier))
    choice = dcc.Dropdown(options, id=identifier, placeholder=_INVITATION, clearable=False, maxHeight=420)
    if is_switched_on:
        rest = [action_button("Fetch", "fetch")]
    else:
        rest = [
            action_button("Show its addresses", "fetch"),
            html.Span("Fetching is switched off.", title=SWITCHED_OFF),
        ]
    return html.Div([html.Div([label, choice], className="field"), *rest], className="row fetch")


def newer_than_spain() -> Component:
    return notice(
        "These are the paper's tables, which end in 2020.",
        action_button("Fetch INE's latest", "fetch", "ine-ES-regions"),
    )


def source(origin: Origin) -> Component:
    return notice(f"Source: {origin}.", action_button("Rank the models", "rank", primary=True))


def failure(error: FetchError) -> Component:
    links = [
        html.Li([html.A(title.capitalize(), href=address, target="_blank", rel="noreferrer"), html.Code(address)])
        for title, address in error.addresses.items()
    ]
    return notices.message(
        f"{error.reason} You can save these files yourself, and upload the tables together.",
        html.Ul(links, className="addresses"),
        tone="error",
    )
