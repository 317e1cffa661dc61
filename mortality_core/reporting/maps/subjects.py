"""Everything that a map can show."""

from collections.abc import Callable
from dataclasses import dataclass

from mortality_core.models.catalogue import CATALOGUE
from mortality_core.reporting.maps import model_layers, observed_layers
from mortality_core.reporting.maps.layer import Layer
from mortality_core.reporting.maps.placing import Places
from mortality_core.reporting.view import Scene, View
from mortality_core.study.document import StudyDocument


@dataclass(frozen=True)
class Subject:
    """Something that can be mapped: its layer, the part of the results that holds it, and the views that bear on it."""

    title: str
    layer: Callable[[Scene, Places], Layer]
    part: str | None
    views: tuple[str, ...] = ()
    # Whether it shows the Study's model.
    is_of_the_model: bool = False


_SHADES = ("quartiles", "reverse")
_PERIOD = ("at_year", "pooled_years", *_SHADES)
_SCORES = ("measure", "scale")
SUBJECTS = {
    "observed": Subject("Life expectancy, observed", observed_layers.observed_expectancies, None, ("at_age", *_PERIOD)),
    "ratio": Subject("Ratio of deaths", observed_layers.death_ratios, None, ("estimate", *_PERIOD)),
    "parameter": Subject("Population effect", model_layers.population_effects, "fit", _SHADES, True),
    "clusters": Subject("Clusters", model_layers.clusters, "fit", (), True),
    "expectancy": Subject("Life expectancy, projected", model_layers.projected_expectancies, "tables", _SHADES, True),
    "error": Subject("Forecast error", model_layers.forecast_errors, "validation", (*_SCORES, *_SHADES), True),
    "best": Subject("Best model", model_layers.best_models, "validation", _SCORES),
}


def subject_of(study: StudyDocument, view: View) -> str:
    """Return the subject that the view asks for, or else the first that the Study's model can show."""
    model = CATALOGUE.get(study.model)
    if view.colour_by:
        return view.colour_by
    if model and model_layers.has_an_effect(model):
        return "parameter"
    return "clusters" if model and model.has_clusters else "error"
