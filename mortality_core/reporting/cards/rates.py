"""The axes of rates: the scale that the view asks for, and ages."""

from typing import Any

import numpy as np

from mortality_core._util.arrays import Floats, Ints, logit, positive_log
from mortality_core._util.drawing.theme import AGE, axis
from mortality_core.data.conversions import m_from_q
from mortality_core.data.mortality_data import MortalityData
from mortality_core.reporting.view import Scene

_TITLES = {"logit": "logit q", "q": "q, probability of death", "log-m": "log m (deaths a person-year)"}


def on_view_scale(scene: Scene, q: Floats) -> Floats:
    """Age is the last axis. A zero has no logit or logarithm, and is not drawn there."""
    if scene.view.rate == "q":
        return q
    return logit(q) if scene.view.rate == "logit" else positive_log(m_from_q(q, scene.data.widths))


def observed(scene: Scene) -> Floats:
    return on_view_scale(scene, np.where(scene.data.usable, scene.data.q, np.nan))


def hollow(years: Ints, left_out: list[int]) -> dict[str, Any]:
    """For the markers of observed rates, so that the years left out of the fit show."""
    return {"symbol": ["circle-open" if year in left_out else "circle" for year in years]} if left_out else {}


def rate_axis(scene: Scene) -> dict[str, Any]:
    return axis(_TITLES[scene.view.rate])


def heat_map_ages(data: MortalityData) -> tuple[Any, dict[str, Any]]:
    """The coordinates and the axis. Groups go by their labels, since a cell centred on its lower bound would
    mislead."""
    if (np.diff(data.ages) == 1).all():
        return data.ages, AGE | {"showgrid": False, "zeroline": False}
    return np.array(data.age_labels), axis("Age group (years)", type="category", showgrid=False, automargin=True)
