"""The kinds of control that a setting can have."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from dash import dcc, html

from layouts.ids import Kind, html_id
from layouts.widgets import Component, action_button, attributes, button

_HEADING = "§"
_MOST_WITHOUT_SEARCH = 8


class Choice(NamedTuple):
    """An option of a drop-down. `detail` is a second line: when to use it, or why it is disabled."""

    value: Any
    label: str
    detail: str = ""
    disabled: bool = False
    # The heading of a group of options, which stands above this one.
    heading: str = ""


def declared_choice(value: Any, caption: str | tuple[str, str]) -> Choice:
    """Return one of a setting's `choices`, whose caption may come with a second line."""
    return Choice(value, caption) if isinstance(caption, str) else Choice(value, *caption)


@dataclass(frozen=True)
class Control:
    """How a setting looks, without its value. For a slider, `choices` are its two ends."""

    kind: Literal["one", "many", "text", "switch", "slider", "range"]
    choices: tuple[Any, ...] = ()
    placeholder: str = ""
    # What can be uploaded to add a choice, and its button's caption.
    upload: tuple[str, str] | None = None
    # The key that the upload goes into without leaving the page, if it does not go to its kind's page.
    into: str = ""
    # Whether the chosen upload has its files, so that its reading can be changed.
    can_be_reopened: bool = False

    def build(self, key: str, label: str, tip: str, value: Any) -> Component:
        """Return the control with its caption, showing this value."""
        identifier = Kind.CONTROL.of(key)
        if self.kind == "switch":
            control = dcc.Checklist([{"label": label, "value": "true"}], value, id=identifier)
            return html.Div(control, className="field switch", title=tip, **attributes(data_field=key))
        caption = html.Label(label, htmlFor=html_id(identifier), title=tip)
        parts = [caption, self._input(identifier, value)]
        if self.upload:
            kind, invitation = self.upload
            buttons = [button(invitation, data_upload=kind, data_into=self.into or None)]
            if self.can_be_reopened:
                buttons.append(action_button("Change its reading", "reopen", key))
            parts.append(html.Div(buttons, className="row"))
        return html.Div(parts, className=f"field {self.kind}", **attributes(data_field=key))

    def _input(self, identifier: dict[str, str], value: Any) -> Component:
        if self.kind == "text":
            return dcc.Input(
                value, id=identifier, type="text", debounce=True, placeholder=self.placeholder, autoComplete="off"
            )
        if self.kind in ("slider", "range"):
            slider = dcc.Slider if self.kind == "slider" else dcc.RangeSlider
            low, high = self.choices
            return slider(low, high, 1, value=value, marks=None, id=identifier)
        many = self.kind == "many"
        return dcc.Dropdown(
            [option for choice in self.choices for option in _options(choice)],
            value,
            id=identifier,
            multi=many,
            clearable=many,
            closeOnSelect=not many,
            searchable=len(self.choices) > _MOST_WITHOUT_SEARCH,
            placeholder=self.placeholder,
            maxHeight=420,
        )


def _options(choice: Choice) -> list[Any]:
    """Return a choice as Dash's option, after its heading if it has one.

    CSS draws the title as a second line. A heading is an option that cannot be chosen.
    """
    option = {"value": choice.value, "label": choice.label, "disabled": choice.disabled}
    if choice.detail:
        option |= {"title": choice.detail, "search": f"{choice.value} {choice.detail}"}
    if not choice.heading:
        return [option]
    return [{"value": _HEADING + choice.heading, "label": choice.heading.upper(), "disabled": True}, option]


def one_of(labels: dict[Any, str]) -> Control:
    return Control("one", tuple(Choice(value, label) for value, label in labels.items()))


def several_of(labels: dict[Any, str], placeholder: str) -> Control:
    return Control("many", one_of(labels).choices, placeholder)


def some_of(values: Any, placeholder: str = "None") -> Control:
    """Return a control that picks several values, each of which is its own label."""
    return several_of({value: str(value) for value in values}, placeholder)


def typed(placeholder: str = "") -> Control:
    return Control("text", placeholder=placeholder)


SWITCH = Control("switch")
