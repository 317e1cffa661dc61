"""The filling of the shell's slots. Only those that changed are sent."""

import hashlib
from typing import Any, NamedTuple

from dash import no_update
from plotly.io.json import to_json_plotly

from callbacks.content import Content
from callbacks.control_values import control_value, settings_in_effect
from callbacks.frame import content_of
from callbacks.page import DashboardPage
from callbacks.visit import Visit
from layouts import notices
from layouts.fields import FIELDS
from layouts.shell import CARD_SLOTS, SLOTS
from layouts.widgets import notice


class Drawing(NamedTuple):
    """One answer to the browser: each slot's new children, and the signatures of what the page then holds."""

    children: list[Any]
    signatures: dict[str, str]
    # The query string, as the server has brought it up to date.
    search: str
    has_a_study: bool = False
    waiting: bool = False
    # The present values of the page's `held_keys`.
    held: dict[str, Any] | None = None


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


def drawn_for(visit: Visit, drawn: dict[str, str], shown: dict[str, Any]) -> Drawing:
    """Return what the visited page shows.

    `drawn` has the signatures of what it holds now, and `shown` the controls' values. A control that looks the same and
    shows the right value is left alone, so it keeps the keyboard's focus.
    """
    content = content_of(visit)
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

    children = _children(changed, drawn, signatures)
    held = {key: settings[key] for key in visit.declared.held_keys}
    return Drawing(children, signatures, visit.search, visit.has_a_study, content.waiting, held)


def interrupted(page: DashboardPage, search: str, reason: str, drawn: dict[str, str]) -> Drawing:
    """Return a page whose drawing was cancelled or went beyond a cap. The controls stay, and the numbers go."""
    way_out = notice(reason, notices.reset_button(), tone="error")
    blocks = _blocks(Content(notices.heading(page.title), [way_out]))
    signatures = dict.fromkeys(blocks, "") | {key: drawn[key] for key in drawn if key in FIELDS}
    return Drawing(_children(blocks, drawn, signatures), signatures, search)


def _children(changed: dict[str, Any], drawn: dict[str, str], signatures: dict[str, str]) -> list[Any]:
    """Return each slot's children. One that was drawn, and has no signature any more, is emptied."""
    changed = changed | dict.fromkeys(drawn.keys() - signatures.keys())
    return [changed.get(slot, no_update) for slot in SLOTS]
