"""The controls of a reader's answers, from `inputs/forms.py`: under their questions, in sections, or folded."""

from typing import Any

from dash import dcc, html

from layouts.ids import Kind, html_id
from layouts.widgets import Component, notice
from mortality_core.inputs.forms import AnswerForm, Control
from mortality_core.inputs.kind import InputKind
from mortality_core.inputs.review import Review
from mortality_core.reporting.wording import in_words

_MOST_WITHOUT_SEARCH = 40


def _field(control: Control) -> Component:
    identifier = Kind.ANSWER.of(control.name)
    options: list[Any] = [{"value": value, "label": caption} for value, caption in control.choices.items()]
    style: dict[str, Any] = {"searchable": len(options) > _MOST_WITHOUT_SEARCH, "maxHeight": 320}
    box: Component
    if isinstance(control.value, list):
        box = dcc.Dropdown(options, control.value, id=identifier, multi=True, placeholder=control.when_empty, **style)
    elif options:
        empty = [{"value": "", "label": control.when_empty}] if control.when_empty else []
        box = dcc.Dropdown([*empty, *options], control.value, id=identifier, clearable=False, **style)
    else:
        box = dcc.Input(control.value, id=identifier, type="text", placeholder=control.when_empty)
    return html.Div([html.Label(control.label, htmlFor=html_id(identifier)), box], className="field", title=control.tip)


def _fields(controls: list[Control]) -> Component:
    """Return controls side by side. A key that is still to be given stays beside its value."""
    fields = [_field(control) for control in controls if control.key is not None]
    spare = [_field(control) for control in controls if control.key is None]
    pairs = [html.Div(spare[first : first + 2], className="units pair") for first in range(0, len(spare), 2)]
    return html.Div([*fields, *pairs], className="units answers")


def _fold(title: str, controls: list[Control], *, is_open: bool) -> list[Component]:
    return [html.Details([html.Summary(title), _fields(controls)], open=is_open)] if controls else []


def _without_name(text: str, name: str) -> str:
    """Return a question without the file's name at its start, since the panel's title has that."""
    words = in_words(text)
    if not words.startswith((f"{name}: ", f"{name}, ")):
        return words
    rest = words[len(name) + 2 :]
    return rest[:1].upper() + rest[1:]


def answer_form(
    kind: InputKind[Any], review: Review, name: str, *, is_stored: bool = False
) -> tuple[list[Component], ...]:
    """Return the questions with their controls, and every other control. Those of a stored input are all folded."""
    form = AnswerForm(kind.answers, review)
    left = list(form.controls)

    def taken(controls: list[Control]) -> list[Control]:
        left[:] = [control for control in left if control not in controls]
        return controls

    questions = []
    for question in review.all_questions:
        controls = taken([control for control in left if control.answers(question)])
        text = _without_name(question.text, name)
        questions.append(notice(text, *([_fields(controls)] if controls else []), tone="warning question"))
    others = []
    for title, options in () if is_stored else kind.sections.items():
        controls = taken([control for control in left if control.option in options and control.key is not None])
        others += [html.H3(title), _fields(controls)] if controls else []
    given = [] if is_stored else taken(list(filter(form.is_given, left)))
    others += [html.H3("Your answers"), _fields(given)] if given else []
    for_one_table = taken([control for control in left if control.is_for_one_table])
    # A table that is refused opens its grid instead.
    others += _fold("Change how it is read", left, is_open=bool(review.error) and kind.marks != "cells")
    return questions, others + _fold("Change it for one table only", for_one_table, is_open=False)
