"""The one panel for an upload of any kind: what was understood, what is asked, and the file as a grid."""

from typing import Any

from dash import html

from layouts import components
from layouts.answers import is_overruling, question_controls, section_controls
from layouts.widgets import Component, action_button, bullets, button, notice, panel
from mortality_core.data.readers.check import UNUSUAL_DATA
from mortality_core.data.readers.formats.encodings import GUESSED_ENCODING
from mortality_core.experience.reading.answers import ROLES
from mortality_core.inputs.forms import LABEL_ROLES, VALUE_ROLES
from mortality_core.inputs.kind import InputKind
from mortality_core.inputs.kinds import ATTEMPT, kind_of
from mortality_core.inputs.review import Review
from mortality_core.reporting.cards.data_cards import evidence_card

# The roles that a grid offers for labels and for values, by what a kind marks.
_GRID_ROLES = {
    "cells": (LABEL_ROLES, VALUE_ROLES),
    "columns": ({role: caption for role, caption in ROLES.items() if role != "ignore"}, {}),
}


def upload_panel(file: Any) -> Component:
    """Return the panel of a stored file, which is either an attempt or a finished upload."""
    kind, review = kind_of(file), Review.of_details(file.details)
    content = _of_an_attempt(file, kind, review) if file.kind == ATTEMPT else _of_a_stored_input(file, kind, review)
    return panel(f"Your {kind.title.lower()}: {file.name}", *_offer(file), *content)


def delete_button(kind: InputKind[Any], file_id: str) -> Component:
    caption = "Delete for good" if kind.is_personal else "Delete"
    question = "Delete this upload for good?" if kind.is_personal else "Delete this upload?"
    return action_button(caption, "delete-upload", file_id, data_confirm=f"{question} {kind.on_deleting}")


def _of_an_attempt(file: Any, kind: InputKind[Any], review: Review) -> list[Component]:
    content = [notice(text + " Our proposal is filled in below.", tone="warning") for text in review.questions]
    if review.question:
        text = review.question.text + " Our proposal is filled in: check it, then confirm."
        content += [notice(text, tone="warning"), html.Div(question_controls(kind, review), className="units")]
    elif review.error:
        content.append(notice(review.error + " What was loaded before is unchanged.", tone="error"))
    else:
        content.append(html.P(f"So far read as {review.summary}. Check the answers, then confirm."))

    open_sections = _open_sections(kind, review)
    content += open_sections
    if kind.is_personal:
        content.append(html.P(f"On confirming, the file is erased. {kind.on_confirming}", className="aid"))
    buttons = [*_add_files(file, kind), action_button("Discard", "discard", file.id)]
    if open_sections or not review.error:
        buttons.insert(0, action_button("Confirm", "answer", file.id, primary=not is_overruling(kind, review)))
    content.append(html.Div(buttons, className="row"))

    if review.warnings or review.notes:
        content += [html.H3("What we found"), bullets([*review.warnings, *review.notes])]
    return [*content, *_grid(file, kind, review), *_folded_sections(file, kind, review)]


def _of_a_stored_input(file: Any, kind: InputKind[Any], review: Review) -> list[Component]:
    content: list[Component] = [html.P(f"Read as {review.summary}. {kind.once_stored}".strip())]
    to_look_at = [*UNUSUAL_DATA.among(review.notes), *GUESSED_ENCODING.among(review.notes)]
    content += [notice(note, tone="warning") for note in to_look_at]
    if not kind.findings_go_with_results:
        content += [notice(warning, tone="warning") for warning in review.warnings]
        content.append(bullets([note for note in review.notes if note not in to_look_at]))
    if review.evidence:
        card = evidence_card(list(review.evidence))
        table = components.Table(card.shown, card.title)
        content += [html.P(card.aid, className="aid"), html.Div(table, className="evidence")]

    buttons = [button(caption, data_page=page, primary=True) for page, caption in kind.next_pages.items()]
    buttons += [action_button(caption, action, file.id) for action, caption in kind.actions.items()]
    has_its_files = "upload" in file.details
    if not has_its_files:
        return [*content, html.Div([*buttons, delete_button(kind, file.id)], className="row")]
    content.append(html.Div([*buttons, *_add_files(file, kind)], className="row"))
    return [*content, *_grid(file, kind, review), *_folded_sections(file, kind, review)]


def _offer(file: Any) -> list[Component]:
    """Return the offer to use the recipe of an earlier file that has the same layout, if there is one."""
    offer = file.details.get("offer")
    if not offer:
        return []
    reuse = action_button("Use the same recipe", "reuse-recipe", file.id, primary=True)
    return [notice(f"This file is laid out like {offer['name']}, whose cells you marked.", reuse)]


def _add_files(file: Any, kind: InputKind[Any]) -> list[Component]:
    """Return the button that adds files. Only a table's cells can be spread over several, as deaths and exposures."""
    if kind.marks != "cells":
        return []
    return [button("Add files…", data_upload=kind.name, data_target=file.id)]


def _grid(file: Any, kind: InputKind[Any], review: Review) -> list[Component]:
    if kind.marks is None:
        return []
    return [components.Grid(file.id, *_GRID_ROLES[kind.marks], is_open=not review.is_read)]


def _open_sections(kind: InputKind[Any], review: Review) -> list[Component]:
    content = []
    for section in kind.form:
        controls = section_controls(section, review)
        if controls and not section.is_folded:
            content += [html.H3(section.title), html.Div(controls, className="units")]
    return content


def _folded_sections(file: Any, kind: InputKind[Any], review: Review) -> list[Component]:
    content = []
    for section in kind.form:
        if section.is_folded:
            controls = html.Div(section_controls(section, review), className="units")
            again = html.Div(action_button("Read again", "answer", file.id), className="row")
            content.append(html.Details([html.Summary(section.title), html.Div([controls, again], className="prose")]))
    return content
