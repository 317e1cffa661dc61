"""The one panel for an upload of any kind: its totals, what is asked, what was understood, and the file as a grid."""

from collections.abc import Sequence
from typing import Any

from dash import html

from layouts import components
from layouts.answers import answer_form
from layouts.widgets import Component, action_button, bullets, button, notice, panel
from mortality_core.data.readers.assembly.check import UNUSUAL_DATA
from mortality_core.data.readers.captions import LABEL_ROLES, VALUE_ROLES
from mortality_core.data.readers.formats.encodings import GUESSED_ENCODING
from mortality_core.data.readers.recipes.moving import RECIPE_MISFIT
from mortality_core.inputs.forms import RECIPE
from mortality_core.inputs.kind import InputKind
from mortality_core.inputs.kinds import ATTEMPT, kind_of
from mortality_core.inputs.review import Review
from mortality_core.reporting.cards.data_cards import evidence_card

# The notes that are shown as warnings.
_TO_LOOK_AT = (UNUSUAL_DATA, GUESSED_ENCODING, RECIPE_MISFIT)
# The answer whose proposal overrules the reader's doubt, so that the page does not urge the user to confirm it.
_OVERRULING = "unusual"


def upload_panel(file: Any, made_of_it: Sequence[Any] = ()) -> Component:
    """Return the panel of a stored file, which is an attempt or a finished upload. Other inputs may be made of it."""
    kind, review = kind_of(file), Review.of_details(file.details)
    if file.kind == ATTEMPT:
        content = _of_an_attempt(file, kind, review)
    else:
        content = _of_a_stored_input(file, kind, review, delete_button(kind, file.id, made_of_it))
    # The key makes the browser start each reading afresh.
    reading = html.Div(content, className="prose reading", key=file.id)
    return panel(f"Your {kind.title.lower()}: {file.name}", *_offer(file), reading)


def delete_button(kind: InputKind[Any], file_id: str, made_of_it: Sequence[Any] = ()) -> Component:
    """Return the button that deletes an input. It first asks, and names the inputs that were made of this one."""
    caption = "Delete for good" if kind.is_personal else "Delete"
    sentences = ["Delete this upload for good?" if kind.is_personal else "Delete this upload?"]
    for other in made_of_it:
        fate = "is deleted with it" if kind_of(other).is_personal else "holds sums, and stays until you delete it"
        sentences.append(f"“{other.name}” {fate}.")
    return action_button(caption, "delete-upload", file_id, data_confirm=" ".join([*sentences, kind.on_deleting]))


def _of_an_attempt(file: Any, kind: InputKind[Any], review: Review) -> list[Component]:
    content = _totals(review, file.details.get("before", {}))
    if review.error:
        content.append(notice(review.error + " What was loaded before is unchanged.", tone="error"))
    else:
        content.append(html.P(_what_to_do(review), className="aid"))
    questions, other_controls = answer_form(kind, review, file.name) if review.has_answers else ([], [])
    warnings = [*review.warnings, *_to_look_at(review)]
    content += [*questions, *(notice(warning, tone="warning") for warning in warnings), *other_controls]
    content.append(_buttons_of_an_attempt(file, kind, review))
    if review.error:
        content.append(html.P("Discard erases the file now. Otherwise it is erased after a day.", className="aid"))
    elif kind.is_personal:
        content.append(html.P(f"On confirming, the file is erased. {kind.on_confirming}", className="aid"))
    elif kind.keeps_files and kind.stays_on_page and review.has_answers:
        content.append(html.P("The file is kept for you alone, so that you can change its reading.", className="aid"))
    if review.has_answers:
        content += _grid(file, kind, review)
    notes = [note for note in review.notes if note not in warnings]
    if notes:
        content += [html.H3("What we found"), bullets(notes)]
    return content


def _what_to_do(review: Review) -> str:
    if review.question:
        return "Our proposal is filled in: check it, then confirm."
    proposals = ", and our proposals below" if review.questions else ""
    return f"So far read as {review.summary}. Check the figures against your source{proposals}. Then confirm."


def _buttons_of_an_attempt(file: Any, kind: InputKind[Any], review: Review) -> Component:
    buttons = []
    if not review.error:
        overrules = any(question.option == _OVERRULING for question in review.all_questions)
        buttons.append(action_button("Confirm", "answer", file.id, primary=not overrules))
    if review.has_answers:
        if not review.question:
            buttons.append(action_button("Read again", "read-again", file.id, primary=bool(review.error)))
        buttons += _add_files(file, kind)
    if kind.mistaken_for:
        buttons.append(action_button(kind.mistaken_for[1], "read-as-other", file.id))
    buttons.append(action_button("Discard", "discard", file.id))
    if review.is_read:
        buttons.append(html.Span("You changed an answer. Read again, to see its effect.", className="if-changed"))
    return html.Div(buttons, className="row decide")


def _headlines(review: Review) -> dict[str, str]:
    sums = {caption: f"{total:,.2f}".removesuffix(".00") for caption, total in review.totals.items()}
    return sums | dict(review.figures)


def _totals(review: Review, before: dict[str, Any]) -> list[Component]:
    """Return the figures to tick off. One that the last answer changed says what it was `before`."""
    earlier = _headlines(Review.of_details(before))
    boxes = []
    for caption, figure in _headlines(review).items():
        change = [html.Span(f"was {earlier[caption]}")] if earlier.get(caption, figure) != figure else []
        boxes.append(html.P([html.Span(caption), html.Strong(figure), *change]))
    return [html.Div(boxes, className="headlines totals")] if boxes else []


def _to_look_at(review: Review) -> list[Any]:
    return [note for kind in _TO_LOOK_AT for note in kind.among(review.notes)]


def _of_a_stored_input(file: Any, kind: InputKind[Any], review: Review, delete: Component) -> list[Component]:
    content = [*_totals(review, {}), html.P(f"Read as {review.summary}. {kind.once_stored}".strip())]
    to_look_at = _to_look_at(review)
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
        return [*content, html.Div([*buttons, delete], className="row")]
    content.append(html.Div([*buttons, *_add_files(file, kind)], className="row"))
    _, folds = answer_form(kind, review, file.name, is_stored=True)
    again = html.Div(action_button("Read again", "read-again", file.id), className="row if-unfolded")
    return [*content, *_grid(file, kind, review), html.Div([*folds, again], className="prose")]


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
    if kind.marks == "cells":
        # A question on a recipe is answered above the grid, whose own button would do without what was typed.
        is_open = bool(review.error or (review.question and RECIPE not in review.given))
        return [components.Grid(file.id, LABEL_ROLES, VALUE_ROLES, is_open=is_open)]
    if kind.marks == "columns":
        titles = getattr(kind.answers, "role_titles", {})
        roles = {role: caption for role, caption in titles.items() if role != "ignore"}
        return [components.Grid(file.id, roles, {}, is_open=not review.is_read)]
    return []
