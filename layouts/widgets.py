"""Small pieces that all pages use. Buttons carry their meaning in data- attributes, which assets/presses.js acts on."""

import json
from typing import Any

from dash import html

from mortality_core._util.findings import Finding
from mortality_core.reporting.wording import in_words

Component = Any


def attributes(**named: Any) -> dict[str, Any]:
    """Return keywords as HTML attributes, such as data_x as data-x."""
    return {name.replace("_", "-"): value for name, value in named.items()}


def button(label: str, *, primary: bool = False, **named: Any) -> Component:
    return html.Button(label, className="button primary" if primary else "button", type="button", **attributes(**named))


def action_button(label: str, action: str, target: str = "", **named: Any) -> Component:
    """Return a button that asks the server to do one of `callbacks.actions.ACTIONS`."""
    return button(label, data_action=action, data_target=target, **named)


def setting_button(label: str, changes: dict[str, Any], **named: Any) -> Component:
    """Return a button that changes keys of the address. None removes a key, and no text resets its setting."""
    return button(label, data_set=json.dumps(changes), **named)


def notice(text: str, *extras: Component, tone: str = "info") -> Component:
    """Return a message in a box, as a page words it. `tone` is info, warning or error."""
    # A finding's code lets a script tell what is said without reading the words.
    code = attributes(data_code=text.code) if isinstance(text, Finding) else {}
    role = "alert" if tone == "error" else None
    return html.Div([html.P(in_words(text)), *extras], className=f"notice {tone}", role=role, **code)


def bullets(texts: list[str]) -> Component:
    return html.Ul([html.Li(in_words(text)) for text in texts])


def panel(title: str, *content: Component) -> Component:
    return html.Section([html.H2(title), *content], className="card wide prose")
