"""Everything that can be asked for a forecast, by name: a model, 'a+b', 'weighted:a+b', 'auto' or 'auto-1'."""

from mortality_core.ensembles.auto import Recommendation
from mortality_core.ensembles.average import WEIGHTED, Average, members_of
from mortality_core.ensembles.first_auto import FirstRecommendation
from mortality_core.forecasting.distribution import Forecaster
from mortality_core.forecasting.single import single
from mortality_core.models.catalogue import AUTO, FIRST_AUTO, get_model
from mortality_core.models.declaration import Model


def get_forecaster(model: str | Model) -> Forecaster:
    if isinstance(model, str):
        name = model.strip().lower()
        if name == AUTO:
            return Recommendation()
        if name == FIRST_AUTO:
            return FirstRecommendation()
        if "+" in name:
            parts = dict.fromkeys(get_model(part) for part in members_of(name))
            return Average(tuple(map(single, parts)), name.startswith(WEIGHTED))
    return single(get_model(model))
