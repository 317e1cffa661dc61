"""The address holds the whole state of a page, as flat keys. Here they turn into a Study and a View, and back.

An absent key has its value from the shared study, or else its default. A key with no value resets the setting.
"""

import operator
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from layouts.fields import FIELDS
from layouts.further_inputs import FURTHER_INPUTS
from mortality_core._util.errors import MortalityError, message_of
from mortality_core._util.messages import Message, Piece
from mortality_core.api.studies import Study
from mortality_core.ensembles.average import WEIGHTED, members_of
from mortality_core.models.catalogue import AUTO_RULES
from mortality_core.reporting.view import View

# The texts of each key, as the browser sent them.
Query = dict[str, list[str]]
# The value of each setting, by its key.
Flat = dict[str, Any]


class Place(NamedTuple):
    """Where a key's setting is: in a section of the Study, in 'view', or with no section at the top of the Study."""

    section: str
    name: str


PLACES = {key: Place(field.section, field.setting.name) for key, field in FIELDS.items()}
_LIMITS_IN_WORDS = {"gt": "above", "ge": "of at least", "lt": "below", "le": "of at most"}
_RANDOM_WALK = (0, 1, 0)
# The keys that the address writes in a way of its own.
_PARSERS: dict[str, Callable[[str], Any]] = {
    "sex": lambda text: () if text == "all" else tuple(text.split(",")),
    "weighted": lambda text: text == "true",
}


def flattened(study: Study, view: View) -> Flat:
    """Return the settings by their keys. A section that the Study lacks gives none."""
    first, *others = members_of(study.model)
    flat: Flat = {
        "data": study.data[0],
        "model": first,
        "average": others,
        "weighted": study.model.startswith(WEIGHTED),
        "horizon": study.horizon,
        "auto_rule": study.auto_rule,
    }
    for kind in FURTHER_INPUTS:
        # It is a list of files in a Study, and one upload in an address.
        files = getattr(study, kind)
        flat[kind] = files[0] if files else None
    sections = dict(study) | {"view": view}
    for key, place in PLACES.items():
        if sections.get(place.section):
            flat[key] = getattr(sections[place.section], place.name)
    return flat


def _nested(flat: Flat) -> tuple[Study, View]:
    """Return the Study and the view that have these settings."""
    # An order goes with the process 'arima' alone, which opens on a random walk.
    order = None
    if flat.get("kt") == "arima":
        order = flat.get("order") or _RANDOM_WALK
    sections: dict[str, dict[str, Any]] = {}
    for key, value in (flat | {"order": order}).items():
        if value is not None:
            section, name = PLACES[key]
            sections.setdefault(section, {})[name] = value
    top = sections.pop("")
    view = sections.pop("view", {})
    top.pop("map", None)
    # Settings of the factors may linger from the sample records, which only the Portfolio page opens on.
    if not top.get("records"):
        sections.pop("rating", None)
    if not top.get("opening_book"):
        sections.pop("year_end", None)

    members = dict.fromkeys([top["model"], *top.pop("average", ())])
    prefix = WEIGHTED if top.pop("weighted", False) else ""
    if top["model"] not in AUTO_RULES.values() and len(members) > 1:
        top["model"] = prefix + "+".join(members)
    return Study.of(top | sections | {"summary": True}), View.of(view)


def _fraction(percentage: str, limits: Mapping[str, float]) -> float:
    """Read a percentage as a fraction. The limits are checked here, so that the message has them in per cent too."""
    with suppress(ValueError):
        fraction = round(float(percentage.rstrip("% ").replace(",", ".")) / 100, 14)
        if all(getattr(operator, comparison)(fraction, limit) for comparison, limit in limits.items()):
            return fraction
    bounds = " and ".join(f"{_LIMITS_IN_WORDS[comparison]} {100 * limit:g}" for comparison, limit in limits.items())
    wanted = f"a percentage {bounds}".strip()
    raise MortalityError(f"give {wanted}, such as 2.5; got '{percentage}'.")


def _value(key: str, texts: list[str]) -> Any:
    """Read a key's texts as its setting's value. None resets the setting."""
    texts = [text for text in texts if text.strip()]
    if key == "models" and not texts:
        raise MortalityError("choose at least one.")
    if not texts:
        return None
    field = FIELDS[key]
    text = texts[-1].strip()
    if key in _PARSERS:
        return _PARSERS[key](text)
    if field.setting.percent:
        return _fraction(text, field.setting.limits)
    if key in FURTHER_INPUTS:
        return text
    if field.picks_many:
        return texts
    if field.setting.parse:
        return field.setting.parse(text)
    if field.setting.is_list:
        return [item.strip() for item in text.split(",")]
    # A drop-down of numbers comes back as text.
    return next((allowed for allowed in field.setting.allowed if str(allowed) == text), text)


def encoded(key: str, value: Any) -> str | list[Any]:
    """Write a setting's value as the address has it. A list stands for a repeated key, and no text for the default."""
    field = FIELDS[key]
    if isinstance(value, bool):
        return "true" if value else "false"
    if field.picks_many and key not in _PARSERS and isinstance(value, list | tuple):
        return list(value)
    return field.text_of(value)


def decoded(query: Query, base: Flat) -> tuple[Study, View, list[Message]]:
    """Return the Study and the view that the address makes of the base, and the fault of each key that is left out."""
    changes: Flat = {}
    faults = []
    for key in PLACES:
        if key not in query:
            continue
        try:
            value = _value(key, query[key])
        except MortalityError as error:
            faults.append(_fault(key, error))
            continue
        # The data and the model cannot be reset, since the library's defaults are not the dashboard's.
        if value is not None or key not in ("data", "model"):
            changes[key] = value
    with suppress(MortalityError):
        return (*_nested(base | changes), faults)

    # Some change is wrong. Take them one at a time, and keep those that work.
    sound = dict(base)
    for key, value in changes.items():
        try:
            _nested(sound | {key: value})
        except MortalityError as error:
            faults.append(_fault(key, error))
        else:
            sound[key] = value
    return (*_nested(sound), faults)


def _fault(key: str, error: MortalityError) -> Message:
    """Return a key's error under its control's label, which replaces the setting's name if the error opens with it."""
    field = FIELDS[key]
    first, *rest = message_of(error).pieces
    if first in (Piece(field.path, "setting"), Piece(field.setting.name, "setting")):
        return Message(field.label, *rest)
    return Message(f"{field.label}: ", first, *rest)
