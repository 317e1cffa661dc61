"""The form in which a page takes a reader's answers. It follows from their declarations, and from the review.

Every answer has a control: a list if it has choices, and else a box. One that is a dictionary has a control for each
key that the reader met, or else a pair of them, for a key and its value. `layouts/answers.py` draws them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args, get_origin

from mortality_core.inputs.review import ALL, Question, Review, by_key
from mortality_core.settings.base import Options
from mortality_core.settings.declaration import Setting, alternatives, settings_in

# The grid is the control of this answer.
RECIPE = "recipe"
# The role of a column that the user does not want used. With no answer, its header would give it its role back.
_IGNORE = "ignore"
_MOST_TABLES_LISTED = 6


@dataclass(frozen=True)
class Control:
    """One control of the form. Its `value` and its `choices` are text, as the browser has them."""

    name: str
    option: str
    # The column, label or table that it answers for. ALL is the whole file, and None a key that is still to be given.
    key: str | None
    label: str
    # The captions of a drop-down list, by their values. Without choices the answer is typed.
    choices: Mapping[str, str] = field(default_factory=dict)
    value: str | list[str] = ""
    # What stands for no answer: what the reader took, if that is known. A list with no words for it needs an answer.
    when_empty: str = ""
    tip: str = ""
    # Whether it answers for one table among several, where another control answers for all.
    is_for_one_table: bool = False

    def answers(self, question: Question) -> bool:
        """Tell whether it holds some of a question's proposal."""
        return self.option == question.option and self.key in (question.keys or by_key(question.proposal))


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    return "" if value is None else str(value).strip()


def _is_dictionary(kind: Any) -> bool:
    return get_origin(kind) is dict


def _declared_choices(setting: Setting, answers: type[Options]) -> dict[Any, str]:
    """Return the values that an answer, or each of its keys, can have. Without any it is typed."""
    if setting.choices:
        return {value: words if isinstance(words, str) else words[0] for value, words in setting.choices.items()}
    if setting.name == "columns":
        return dict(getattr(answers, "role_titles", {}))
    if setting.is_switch:
        return {False: "No", True: "Yes"}
    kinds = [get_args(kind)[1] if _is_dictionary(kind) else kind for kind in setting.types]
    members = [member for kind in kinds for member in alternatives(kind)]
    if any(get_origin(member) is not Literal for member in members):
        return {}
    return {value: str(value).replace("-", " ").capitalize() for member in members for value in get_args(member)}


class AnswerForm:
    """The controls for one review, and the answers that their values give."""

    def __init__(self, answers: type[Options], review: Review) -> None:
        self.review = review
        self._settings = {setting.name: setting for setting in settings_in(answers) if setting.name != RECIPE}
        self._declared = {name: _declared_choices(setting, answers) for name, setting in self._settings.items()}
        self.controls = [control for setting in self._settings.values() for control in self._controls_of(setting)]

    def _controls_of(self, setting: Setting) -> list[Control]:
        name, understanding = setting.name, self.review.understanding
        answered = by_key(self.review.proposed_answers.get(name))
        as_read = by_key(understanding.answers.get(name))
        choices = {_text(value): caption for value, caption in self._declared[name].items()}
        captions = understanding.captions.get(name, {})
        choices = choices or {choice: captions.get(choice, choice) for choice in understanding.choices.get(name, ())}
        blank = Control(name, name, ALL, setting.caption, choices, tip=setting.description)
        if all(map(_is_dictionary, setting.types)):
            keys = list(as_read | answered)
            keyed = [self._for_a_label(blank, n, key, (as_read | answered)[key]) for n, key in enumerate(keys)]
            return keyed if as_read else [*keyed, *_pair(blank, [])]

        for_all = _filled(blank, answered.get(ALL), as_read.get(ALL), setting.default)
        if setting.is_list:
            return [_of_several(for_all, answered.get(ALL) or [])]
        if not any(map(_is_dictionary, setting.types)):
            return [for_all]
        blank = replace(blank, is_for_one_table=True)
        tables = understanding.tables if len(understanding.tables) > 1 else []
        listed = dict.fromkeys([*(tables if len(tables) <= _MOST_TABLES_LISTED else []), *answered])
        controls = [for_all]
        for number, key in enumerate(key for key in listed if key != ALL):
            control = replace(blank, name=f"{name} {number}", key=key, label=f"{setting.caption} ({key})")
            controls.append(_filled(control, answered.get(key), as_read.get(key)))
        return controls + (_pair(blank, tables) if len(tables) > _MOST_TABLES_LISTED else [])

    def _for_a_label(self, blank: Control, number: int, key: str, value: Any) -> Control:
        """Return the control of a column or a label, with what it is taken for filled in."""
        caption = self.review.understanding.captions.get(blank.option, {}).get(key) or key
        label = f"{blank.label} {'(where none is given)' if caption == ALL else caption}"
        control = _filled(replace(blank, name=f"{blank.name} {number}", key=key, label=label), value, None)
        if _IGNORE not in control.choices:
            return control
        if control.value or self.review.is_read:
            return replace(control, value=control.value or _IGNORE, when_empty="")
        return replace(control, when_empty="Not known")

    def is_given(self, control: Control) -> bool:
        """Tell whether a control holds an answer of the user's own."""
        return control.key in by_key(self.review.given.get(control.option))

    def changes(self, values: Mapping[str, Any]) -> dict[tuple[str, str], Any]:
        """Return the values that differ from those shown, by answer and key. `values` are by the controls' names."""
        changes: dict[tuple[str, str], Any] = {}
        for control in self.controls:
            value = values.get(control.name, control.value)
            value = list(map(str, value or [])) if isinstance(control.value, list) else _text(value)
            if control.key is None:
                key = _text(values.get(f"{control.option} key"))
                if key and value and control.name == f"{control.option} value":
                    changes[control.option, key] = value
            elif value != control.value:
                changes[control.option, control.key] = value or (_IGNORE if _IGNORE in control.choices else "")
        return changes

    def answers_with(self, changes: Mapping[tuple[str, str], Any]) -> dict[str, Any]:
        """Return the user's answers with these changes.

        A proposal that was taken, and left alone, is no answer yet. The reader asks again, since it may now propose
        another. But a change to part of a proposal accepts the rest of it.
        """
        review = self.review
        answers = {option: by_key(answer) for option, answer in review.given.items() if option in self._settings}
        for question in review.all_questions:
            is_touched = any((question.option, key) in changes for key in question.keys)
            if is_touched or question is review.question:
                proposed = by_key(review.proposed_answers.get(question.option))
                kept = {key: proposed[key] for key in question.keys or proposed if key in proposed}
                answers[question.option] = answers.get(question.option, {}) | kept
        for (option, key), value in changes.items():
            answers[option] = answers.get(option, {}) | {key: self._meant(option, value)}

        result = {option: answer for option, answer in review.given.items() if option not in self._settings}
        for option, answer in answers.items():
            answer = {key: value for key, value in answer.items() if value not in ("", [], None)}
            is_plain = list(answer) == [ALL] and not all(map(_is_dictionary, self._settings[option].types))
            if answer:
                result[option] = answer[ALL] if is_plain else answer
        return result

    def _meant(self, option: str, text: Any) -> Any:
        """Return the value that a control's text stands for."""
        if self._settings[option].is_list and isinstance(text, str):
            return [part.strip() for part in text.split(",") if part.strip()]
        return next((value for value in self._declared[option] if _text(value) == text), text)


def _filled(control: Control, answer: Any, as_read: Any, default: Any = None) -> Control:
    """Return a control that holds an answer, if there is one, and says what no answer means."""
    value = ", ".join(answer) if isinstance(answer, list) else _text(answer)
    taken = ", ".join(as_read) if isinstance(as_read, list | tuple) else _text(as_read)
    choices = dict(control.choices)
    if choices and value and not isinstance(answer, list):
        choices.setdefault(value, value)
    when_empty = choices.get(_text(default)) or _text(default or None) or "Automatic"
    if taken and not value:
        when_empty = f"As read: {choices.get(taken, taken)}"
    return replace(control, choices=choices, value=value, when_empty=when_empty)


def _of_several(control: Control, answer: list[str]) -> Control:
    """Return the control of an answer that is a list. With no choices, its items are typed between commas."""
    if not control.choices:
        return control
    return replace(control, choices={item: item for item in answer} | dict(control.choices), value=list(answer))


def _pair(blank: Control, keys: list[str]) -> list[Control]:
    """Return the two controls with which an answer is given for a key that has no control of its own."""
    key_control = replace(blank, name=f"{blank.name} key", key=None, choices={key: key for key in keys})
    if keys:
        key_control = replace(key_control, label=f"{blank.label}, in the table …", when_empty="–")
    else:
        key_control = replace(key_control, label=f"{blank.label} …", when_empty="type it as the file has it")
    value_control = replace(blank, name=f"{blank.name} value", key=None, label="… is taken as", when_empty="–")
    return [key_control, value_control]
