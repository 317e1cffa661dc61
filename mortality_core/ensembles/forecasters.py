"""Everything that can be asked for a forecast, by name: a model, 'a+b', 'weighted:a+b', 'auto' or an older 'auto'."""

from typing import Any

from mortality_core.ensembles.auto import Recommendation
from mortality_core.ensembles.average import WEIGHTED, Average, members_of
from mortality_core.ensembles.old_rules.first_auto import FirstRecommendation
from mortality_core.ensembles.old_rules.second_auto import SecondRecommendation
from mortality_core.forecasting.distribution import Forecaster
from mortality_core.forecasting.single import Baseline, Declared, Single
from mortality_core.models.catalogue import AUTO, BASELINE, FIRST_AUTO, SECOND_AUTO, get_model
from mortality_core.models.declaration import Model, TrendModel
from mortality_core.trend.model import Trend

RULES: dict[str, Forecaster] = {
    AUTO: Recommendation(),
    FIRST_AUTO: FirstRecommendation(),
    SECOND_AUTO: SecondRecommendation(),
}


def get_forecaster(model: str | Model) -> Forecaster:
    """Return the forecaster for a name, or for a model of the user's own."""
    if isinstance(model, str):
        name = model.strip().lower()
        if name in RULES:
            return RULES[name]
        if "+" in name:
            parts = dict.fromkeys(get_model(part) for part in members_of(name))
            return Average(tuple(map(_single, parts)), name.startswith(WEIGHTED))
    return _single(get_model(model))


def _single(model: Model) -> Single[Any]:
    if isinstance(model, TrendModel):
        return Trend(model)
    return Baseline(model) if model.name == BASELINE else Declared(model)
