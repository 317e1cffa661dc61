"""What the figures of several pages share: the scale of rates that the view asks for, and the axes."""

from collections.abc import Collection
from typing import Any

import numpy as np

from mortality_core._util.arrays import Floats, Ints, logit, positive_log
from mortality_core._util.drawing.theme import AGE, YEAR, axis
from mortality_core.data.conversions import m_from_q
from mortality_core.data.mortality_data import MortalityData
from mortality_core.reporting.view import Scene

# The axis of a parameter, by what the parameter runs along.
AXES = {"age": AGE, "year": YEAR, "cohort": YEAR | axis("Year of birth", hoverformat="d")}
# The edges of a fan, as its columns' names end.
SIDES = ("lower_80", "upper_80", "lower_95", "upper_95")
_RATE_TITLES = {"logit": "logit q", "q": "q, probability of death", "log-m": "log m (deaths a person-year)"}


def on_view_scale(scene: Scene, q: Floats) -> Floats:
    """Return q, whose last axis is age, on the scale that the view asks for.

    A zero has no logit or logarithm, and is not drawn on those scales.
    """
    if scene.view.rate == "q":
        return q
    if scene.view.rate == "logit":
        return logit(q)
    return positive_log(m_from_q(q, scene.data.widths))


def observed(scene: Scene) -> Floats:
    """Return the usable observed rates on the view's scale, over (population, year, age)."""
    return on_view_scale(scene, np.where(scene.data.usable, scene.data.q, np.nan))


def hollow(years: Ints, left_out: Collection[int]) -> dict[str, Any]:
    """Return the settings of a marker that is hollow in the years that were left out of the fit."""
    if not left_out:
        return {}
    return {"symbol": ["circle-open" if year in left_out else "circle" for year in years]}


def rate_axis(scene: Scene) -> dict[str, Any]:
    return axis(_RATE_TITLES[scene.view.rate])


def heat_map_ages(data: MortalityData) -> tuple[Any, dict[str, Any]]:
    """Return the ages' coordinates in a heat map, and their axis.

    Age groups go by their labels, since a cell that is centred on its lower bound would mislead.
    """
    if (np.diff(data.ages) == 1).all():
        return data.ages, AGE | {"showgrid": False, "zeroline": False}
    return np.array(data.age_labels), axis("Age group (years)", type="category", showgrid=False, automargin=True)
