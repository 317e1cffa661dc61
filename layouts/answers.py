"""The form for a reader's questions and for the answers given so far, and how it is read back."""

from typing import Any, NamedTuple

from dash import dcc, html

from layouts.ids import Kind, html_id
from layouts.widgets import Component
from mortality_core.inputs.forms import AnswerField, Section
from mortality_core.inputs.kind import InputKind
from mortality_core.inputs.review import Review


class _Entry(NamedTuple):
    """What one control holds. `key` names the table or column that it answers for, and is None if it is for all."""

    control_id: str
    key: str | None
    value: Any


def _entries(option: str, answer: Any) -> list[_Entry]:
    if isinstance(answer, dict):
        return [_Entry(f"{option} {number}", key, value) for number, (key, value) in enumerate(answer.items())]
    return [_Entry(option, None, "true" if answer is True else answer)]


def _label(field: AnswerField, key: str | None) -> str:
    if not key:
        return field.label
    if key == "*":
        return f"{field.label} (other tables)"
    return f"{field.label} {key}" if field.takes_key else f"{field.label} ({key})"


def _control(field: AnswerField, entry: _Entry) -> Component:
    identifier = Kind.ANSWER.of(entry.control_id)
    if not field.choices:
        return dcc.Input(str(entry.value or ""), id=identifier, type="text")
    captions = {"": field.empty_caption, **field.choices}
    if entry.value:
        captions.setdefault(entry.value, entry.value)
    options: list[Any] = [{"value": value, "label": caption} for value, caption in captions.items()]
    return dcc.Dropdown(options, entry.value or "", id=identifier, clearable=False, searchable=False, maxHeight=320)


def _controls(review: Review, option: str, field: AnswerField) -> list[Component]:
    """Return the labelled controls of one answer."""
    controls = []
    for entry in _entries(option, review.proposed_answers.get(option)):
        text = _label(field, entry.key)
        if field.shows_counts and entry.key in review.counts:
            text += f" ({review.counts[entry.key]:,})"
        label = html.Label(text, htmlFor=html_id(Kind.ANSWER.of(entry.control_id)))
        controls.append(html.Div([label, _control(field, entry)], className="field"))
    return controls


def _fields_of(kind: InputKind[Any]) -> dict[str, AnswerField]:
    return {option: field for section in kind.form for option, field in section.fields.items()}


def is_overruling(kind: InputKind[Any], review: Review) -> bool:
    """Return whether confirming the open question would overrule the reader's doubt."""
    field = _fields_of(kind).get(review.question.option) if review.question else None
    return field is not None and field.overrules


def question_controls(kind: InputKind[Any], review: Review) -> list[Component]:
    """Return the controls that answer the open question, with its proposal and its own choices filled in."""
    question, fields = review.question, _fields_of(kind)
    if question is None or question.option not in fields:
        return []
    field = fields[question.option]
    if question.choices:
        field = field._replace(choices={choice: choice for choice in question.choices})
    return _controls(review, question.option, field)


def section_controls(section: Section, review: Review) -> list[Component]:
    """Return the controls of a section, other than those of the open question."""
    asked = review.question.option if review.question else None
    controls = []
    for option, field in section.fields.items():
        if option != asked and (field.is_always_shown or review.answers.get(option)):
            controls += _controls(review, option, field)
    return controls


def answers_from(values: dict[str, Any], kind: InputKind[Any], review: Review) -> dict[str, Any]:
    """Return the answers that the controls' values give. Those that have no control, such as a recipe, stay."""
    answers = review.proposed_answers
    for option, field in _fields_of(kind).items():
        by_key = {}
        for entry in _entries(option, answers.pop(option, None)):
            value = values.get(entry.control_id)
            if str(value or "").strip():
                by_key[entry.key] = value
            elif entry.value and field.when_emptied:
                by_key[entry.key] = field.when_emptied
        if by_key:
            answers[option] = by_key.get(None, by_key)
    return answers
