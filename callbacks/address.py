"""The address holds the whole state of a page, as flat keys. Here they turn into a Study and a View, and back.

An absent key has its value from the shared study, or else its default. A key with no value resets the setting.
"""

import operator
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from layouts.fields import FIELDS
from mortality_core._util.errors import MortalityError
from mortality_core.api.studies import Study
from mortality_core.ensembles.average import WEIGHTED, members_of
from mortality_core.models.catalogue import AUTO_RULES
from mortality_core.reporting.view import View

Query = dict[str, list[str]]
Flat = dict[str, Any]
_LIMITS = {"gt": "above", "ge": "of at least", "lt": "below", "le": "of at most"}
# The further inputs. Each is a list of files in a Study, and one upload in an address.
UPLOADED = ("records", "standard", "book", "curve")
# key -> (section, setting)
PLACES = {key: (field.section, field.setting.name) for key, field in FIELDS.items()}


def _fraction(text: str, limits: Mapping[str, float]) -> float:
    """From a percentage. The limits are checked here, so that the message has them in per cent too."""
    with suppress(ValueError):
        fraction = round(float(text.rstrip("% ").replace(",", ".")) / 100, 14)
        if all(getattr(operator, kind)(fraction, limit) for kind, limit in limits.items()):
            return fraction
    bounds = " and ".join(f"{_LIMITS[kind]} {100 * limit:g}" for kind, limit in limits.items())
    wanted = f"a percentage {bounds}".strip()
    raise MortalityError(f"give {wanted}, such as 2.5; got '{text}'.")


# The keys that the address writes in a way of its own.
_PARSERS: dict[str, Callable[[str], Any]] = {
    "sex": lambda text: () if text == "all" else tuple(text.split(",")),
    "weighted": lambda text: text == "true",
}


def flattened(study: Study, view: View) -> Flat:
    first, *others = members_of(study.model)
    flat = {
        "data": study.data[0],
        "model": first,
        "average": others,
        "weighted": study.model.startswith(WEIGHTED),
        "horizon": study.horizon,
        "auto_rule": study.auto_rule,
    } | {kind: next(iter(getattr(study, kind)), None) for kind in UPLOADED}
    sections = dict(study) | {"view": view}
    return flat | {
        key: getattr(sections[section], name) for key, (section, name) in PLACES.items() if sections.get(section)
    }


def _nested(flat: Flat) -> tuple[Study, View]:
    # An order goes with the process 'arima' alone, which opens on a random walk.
    order = (flat.get("order") or (0, 1, 0)) if flat.get("kt") == "arima" else None
    sections: dict[str, dict[str, Any]] = {}
    for key, value in (flat | {"order": order}).items():
        section, name = PLACES[key]
        if value is not None:
            sections.setdefault(section, {})[name] = value
    top, view = sections.pop(""), sections.pop("view", {})
    members = dict.fromkeys([top["model"], *top.pop("average", ())])
    prefix = WEIGHTED if top.pop("weighted", False) else ""
    if top["model"] not in AUTO_RULES.values() and len(members) > 1:
        top["model"] = prefix + "+".join(members)
    return Study.of(top | sections | {"summary": True}), View.of(view)


def _value(key: str, texts: list[str]) -> Any:
    texts = [text for text in texts if text.strip()]
    if key == "models" and not texts:
        raise MortalityError("choose at least one.")
    if not texts:
        return None
    field, text = FIELDS[key], texts[-1].strip()
    if key in _PARSERS:
        return _PARSERS[key](text)
    if field.setting.percent:
        return _fraction(text, field.setting.limits)
    if key in UPLOADED:
        return text
    if field.picks_many:
        return texts
    if field.setting.parse:
        return field.setting.parse(text)
    if field.setting.is_list:
        return [item.strip() for item in text.split(",")]
    # A drop-down of numbers comes back as text.
    return next((allowed for allowed in field.setting.allowed if str(allowed) == text), text)


def decoded(query: Query, base: Flat) -> tuple[Study, View, dict[str, str]]:
    """The settings, and the fault of each key that had to be left out."""
    changes, faults = {}, {}
    for key in (key for key in PLACES if key in query):
        try:
            changes[key] = _value(key, query[key])
        except MortalityError as error:
            faults[key] = str(error)
    changes = {key: value for key, value in changes.items() if value is not None or key not in ("data", "model")}
    try:
        return (*_nested(base | changes), faults)
    except MortalityError:
        sound = dict(base)
    for key, value in changes.items():
        try:
            _nested(sound | {key: value})
            sound[key] = value
        except MortalityError as error:
            section, name = PLACES[key]
            faults[key] = str(error).removeprefix(f"{section}.").removeprefix(f"{name}: ")
    return (*_nested(sound), faults)
