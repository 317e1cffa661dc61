"""What each control shows for a visit."""

from typing import Any

from callbacks.address import Flat, flattened
from callbacks.visit import Visit
from layouts.controls import Control
from layouts.fields import FIELDS
from mortality_core._util.errors import MortalityError
from mortality_core.data.mortality_data import MortalityData
from mortality_core.reporting.maps.subjects import subject_of
from mortality_core.settings.parsers import parse_year_weights
from mortality_core.settings.valuation import Valuation
from mortality_core.study.parts.catalogue import values_a_book
from mortality_core.study.steps import leading_basis


def settings_in_effect(visit: Visit) -> Flat:
    """Return the flat settings, with what an unset one comes to where a control must show something."""
    form = visit.form
    view = visit.view
    data = form.data
    study = visit.study.but(validation=form.validation, valuation=visit.study.valuation or Valuation())
    flat = flattened(study, view)
    lengths = form.validation.lengths(len(data._years_with_data(study.fit.exclude_years)))
    return flat | {
        "sex": ",".join(flat["sex"]) or "all",
        "ages": flat["ages"] or (int(form.whole.ages[0]), int(form.whole.ages[-1])),
        "years": flat["years"] or (int(form.whole.years[0]), int(form.whole.years[-1])),
        "exclude_years": _picked_to_leave_out(visit),
        "train": lengths["train"],
        "test_years": lengths["horizon"],
        "highlight": _highlighted(visit),
        "models": [] if visit.query.get("models") == [""] else flat["models"],
        "at_age": int(data.ages[view.age_position(data)]),
        "at_year": int(data.years[view.year_position(data)]),
        "of_model": view.of_model if view.of_model in form.validation.models else None,
        "value_on": leading_basis(study, for_a_book=values_a_book(visit.part)),
        "member": flat.get("member") or _usual_member(data),
        "colour_by": subject_of(study, view),
        "map_sex": view.sex_on_the_map(data),
        "map": visit.map_id,
    }


def years_weighted_zero(visit: Visit) -> set[int]:
    """Return the years to which the address gives the weight 0. The Study has them among the years left out."""
    try:
        weights = parse_year_weights(visit.one("year_weights"))
    except MortalityError:
        return set()
    return {year for year, weight in weights.items() if weight == 0}


def _picked_to_leave_out(visit: Visit) -> list[int]:
    """Return the years left out, but for those that only a typed weight of 0 leaves out.

    Once in this control's list, those would stay out at any weight.
    """
    by_weight = years_weighted_zero(visit)
    picked = visit.query.get("exclude_years", [])
    return [year for year in visit.study.fit.exclude_years if year not in by_weight or str(year) in picked]


def _highlighted(visit: Visit) -> list[str]:
    """Return the populations that were picked, even if that is none, or else the usual few. A map has no such."""
    data = visit.form.data
    if "highlight" in visit.query or visit.form.maps:
        return [label for label in visit.view.highlight if label in data.labels]
    return visit.view.highlighted(data)


def _usual_member(data: MortalityData) -> str:
    """Return the label of the first total, or else of the first population."""
    for label, population in zip(data.labels, data.populations, strict=True):
        if population.name == data.total:
            return label
    return data.labels[0]


def control_value(visit: Visit, key: str, control: Control, setting: Any) -> Any:
    """Return a setting's value in the form that its kind of control takes."""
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
