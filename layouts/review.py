"""After an upload: what was understood or what is asked, the evidence, and the file as a grid."""

from typing import Any

from dash import html

from layouts import components
from layouts.answers import LABELS, VALUES, answer_fields
from layouts.widgets import Component, action_button, button, notice, panel, setting_button
from mortality_core.data.evidence import Evidence
from mortality_core.reporting.cards.data_cards import evidence_card


def review(attempt_id: str, name: str, details: dict[str, Any]) -> Component:
    question, is_read = details.get("question"), "summary" in details
    asked, others = answer_fields(details)
    buttons = [more := button("Add files…", data_upload=details.get("purpose", "data"), data_target=attempt_id)]
    if is_read:
        lead = [html.P(f"Read as {details['summary']}."), *_evidence(details)]
        buttons.insert(0, button("Go on to the forecast", data_page="summary", primary=True))
    else:
        buttons.append(setting_button("Discard", {"upload": None}))
        lead = [notice(f"{details.get('error')} The data that were loaded before are unchanged.", tone="error")]
    if question:
        text = f"{question['text']} Our proposal is filled in: check it, then confirm."
        lead = [notice(text, tone="warning"), html.Div(asked, className="units")]
        is_overruling = question["option"] == "unusual"
        buttons.insert(0, action_button("Confirm", "answer", attempt_id, primary=not is_overruling))
    if offer := details.get("offer"):
        reuse = action_button("Use the same recipe", "reuse-recipe", attempt_id, primary=True)
        lead.insert(0, notice(f"This file is laid out like {offer['name']}, whose cells you marked.", reuse))
    again = html.Div(action_button("Read again", "answer", attempt_id), className="row")
    settings = html.Details(
        [
            html.Summary("Units, year and encoding"),
            html.Div([html.Div(others, className="units"), again], className="prose"),
        ]
    )
    if details.get("purpose") == "curve":
        return panel(f"Your curve: {name}", *lead, html.Div([b for b in buttons if b is not more], className="row"))
    grid = components.Grid(attempt_id, LABELS, VALUES, is_open=not is_read)
    return panel(f"Your upload: {name}", *lead, html.Div(buttons, className="row"), grid, settings)


def _evidence(details: dict[str, Any]) -> list[Component]:
    """With the notes that ask for a look."""
    shown = [
        notice(note, tone="warning") for note in details["notes"] if note.startswith("Unusual:") or "--encoding" in note
    ]
    if evidence := [Evidence(**own) for own in details.get("evidence", [])]:
        card = evidence_card(evidence)
        shown += [
            html.P(card.aid, className="aid"),
            html.Div(components.Table(card.shown, card.title), className="evidence"),
        ]
    return shown
