"""A finding's remedy as a button. A remedy names settings by their path in the Study, and a button by their keys."""

from typing import Any

from callbacks.address import encoded
from callbacks.control_values import settings_in_effect, years_weighted_zero
from callbacks.visit import Visit
from layouts.fields import FIELDS, keys_for_model
from layouts.widgets import Component, setting_button
from mortality_core._util.errors import unknown
from mortality_core._util.findings import Finding, Remedy

_KEYS = {field.path: key for key, field in FIELDS.items()}


def remedy_button(remedy: Remedy, visit: Visit, *, primary: bool = False) -> Component:
    return setting_button(remedy.caption, address_changes(remedy, visit), data_to=remedy.page, primary=primary)


def remedy_buttons(message: str, visit: Visit) -> list[Component]:
    """Return a button for each of a finding's remedies that does something here. Other messages have none."""
    remedies = message.remedies if isinstance(message, Finding) else ()
    return [remedy_button(remedy, visit) for remedy in remedies if _helps(remedy, visit)]


def _helps(remedy: Remedy, visit: Visit) -> bool:
    sexes = set(remedy.changes.get("selection.sex") or ())
    if sexes:
        # A result knows only the selected data, and so not whether the data set has another sex.
        whole, selected = visit.form.whole, visit.form.data
        return sexes <= {one.sex for one in whole.populations} and sexes != {one.sex for one in selected.populations}
    return bool(remedy.changes or remedy.adds) or remedy.page != visit.page


def address_changes(remedy: Remedy, visit: Visit) -> dict[str, Any]:
    """Return the keys of the address that carry out a remedy on this visit's Study, with their new values."""
    current = settings_in_effect(visit)
    values: dict[str, Any] = {}
    for path, value in remedy.changes.items():
        key = _key_of(path)
        if FIELDS[key].is_span and value is not None:
            value = [old if new is None else new for old, new in zip(current[key], value, strict=True)]
        values[key] = value
    for path, items in remedy.adds.items():
        key = _key_of(path)
        values[key] = _extended(values.get(key, current.get(key)) or (), items)

    if years_weighted_zero(visit) and remedy.changes.keys() & {"fit.exclude_years", "fit.year_weights"}:
        # A typed weight of 0 is a year left out, so the address must then say each of the two as the Study has it.
        fit = visit.study.fit
        left_out = _extended(fit.exclude_years, remedy.adds.get("fit.exclude_years", []))
        values["exclude_years"] = remedy.changes.get("fit.exclude_years", left_out)
        values.setdefault("year_weights", fit.year_weights)

    changes = {key: encoded(key, value) for key, value in values.items()}
    if values.get("model"):
        changes |= keys_for_model(values["model"])
    return changes


def _key_of(path: str) -> str:
    if path not in _KEYS:
        raise LookupError(unknown("setting of a remedy", path, _KEYS))
    return _KEYS[path]


def _extended(items: Any, more: list[Any]) -> list[Any]:
    """Return each item once. Numbers, such as years, are put in order, and names keep theirs."""
    merged = list(dict.fromkeys([*items, *more]))
    return merged if any(isinstance(item, str) for item in merged) else sorted(merged)
