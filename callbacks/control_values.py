"""What each control shows for a visit."""

from contextlib import suppress
from typing import Any

from callbacks.address import flattened
from callbacks.visit import Visit
from layouts.controls import Control
from layouts.fields import FIELDS
from mortality_core._util.errors import MortalityError
from mortality_core.reporting.cards.map_cards import subject_of
from mortality_core.settings.parsers import parse_year_weights
from mortality_core.settings.valuation import Valuation


def settings_in_effect(visit: Visit) -> dict[str, Any]:
    """The flat settings, with what an unset one comes to where a control must show something."""
    form, view = visit.form, visit.view
    study = visit.study.but(validation=form.validation, valuation=visit.study.valuation or Valuation())
    flat, data, whole = flattened(study, view), form.data, form.whole
    lengths = form.validation.lengths(len(data._years_with_data(study.fit.exclude_years)))
    sexes = [p.sex for p in data.populations]
    return flat | {
        "sex": ",".join(flat["sex"]) or "all",
        "ages": flat["ages"] or (int(whole.ages[0]), int(whole.ages[-1])),
        "years": flat["years"] or (int(whole.years[0]), int(whole.years[-1])),
        "exclude_years": _picked_to_leave_out(visit),
        "train": lengths["train"],
        "test_years": lengths["horizon"],
        "highlight": [name for name in view.highlight if name in data.labels]
        if "highlight" in visit.query
        else view.highlighted(data),
        "models": [] if visit.query.get("models") == [""] else flat["models"],
        "at_age": int(data.ages[view.age_position(data)]),
        "at_year": int(data.years[view.year_position(data)]),
        "of_model": view.of_model if view.of_model in form.validation.models else None,
        "value_on": flat["value_on"] or ("own" if study.records else "standard" if study.standard else "forecast"),
        "member": flat.get("member")
        or data.labels[next((n for n, p in enumerate(data.populations) if p.name == data.total), 0)],
        "colour_by": subject_of(study, view),
        "map_sex": view.map_sex if view.map_sex in sexes else sexes[0],
    }


def _picked_to_leave_out(visit: Visit) -> list[int]:
    """Not those that only a typed weight of 0 leaves out: once in this list, they would stay out at any weight."""
    by_weight: set[int] = set()
    with suppress(MortalityError):
        by_weight = {year for year, weight in parse_year_weights(visit.one("year_weights")).items() if weight == 0}
    picked = visit.query.get("exclude_years", [])
    return [year for year in visit.study.fit.exclude_years if year not in by_weight or str(year) in picked]


def control_value(visit: Visit, key: str, control: Control, setting: Any) -> Any:
    if control.kind == "text":
        # What was typed stays as typed, even if it is wrong.
        if key in visit.query:
            return visit.one(key)
        return FIELDS[key].text_of(setting)
    if control.kind == "switch":
        return ["true"] if setting else []
    if control.kind == "many":
        offered = {choice.value for choice in control.choices}
        return [value for value in setting if value in offered]
    if control.kind == "range":
        low, high = control.choices
        return [min(max(end, low), high) for end in setting]
    return "" if setting is None else setting
