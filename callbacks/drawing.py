"""The filling of the shell's slots. Only those that changed are sent."""

import hashlib
from typing import Any

from dash import no_update
from plotly.io.json import to_json_plotly

from callbacks.content import Content
from callbacks.control_values import control_value, settings_in_effect
from callbacks.visit import Visit
from layouts import notices
from layouts.fields import FIELDS
from layouts.shell import CARD_SLOTS, SLOTS


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _blocks(content: Content) -> dict[str, Any]:
    """Return the content by the slots that it fills. The last slot for cards takes all that are left."""
    last = CARD_SLOTS - 1
    blocks = {
        "heading": content.heading,
        "notices": content.notices,
        "notes": notices.notes(content.notes) if content.notes else None,
    }
    blocks |= {f"card {number}": card for number, card in enumerate(content.cards[:last])}
    blocks[f"card {last}"] = content.cards[last:]
    return {slot: block for slot, block in blocks.items() if block not in (None, [])}


def redrawn(
    visit: Visit, content: Content, drawn: dict[str, str], shown: dict[str, Any]
) -> tuple[list[Any], dict[str, str]]:
    """Return each slot's new children, and the signatures of what the page then holds.

    `drawn` has the signatures of what it holds now, and `shown` the controls' values. A control that looks the same and
    shows the right value is left alone, so it keeps the keyboard's focus.
    """
    blocks = _blocks(content)
    signatures = {slot: _digest(to_json_plotly(block)) for slot, block in blocks.items()}
    changed = {slot: block for slot, block in blocks.items() if drawn.get(slot) != signatures[slot]}

    settings = settings_in_effect(visit)
    for key, field in FIELDS.items():
        if not (content.has_controls and field.is_shown(visit.form)):
            continue
        control = field.control_for(visit.form, settings[key])
        value = control_value(visit, key, control, settings[key])
        signatures[key] = _digest(repr(control))
        # The browser has several ways to say that a control is empty.
        has_its_value = (shown.get(key) or None) == (value or None)
        if drawn.get(key) != signatures[key] or not has_its_value:
            changed[key] = control.build(key, field.label, field.setting.tip, value)

    for emptied in drawn.keys() - signatures.keys():
        changed[emptied] = None
    return [changed.get(slot, no_update) for slot in SLOTS], signatures
