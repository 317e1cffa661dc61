"""Checks of the arguments that several verbs take."""

from collections.abc import Sequence
from typing import Any

from mortality_core._util.errors import MortalityError
from mortality_core.data.mortality_data import MortalityData
from mortality_core.ensembles.forecasters import get_forecaster
from mortality_core.forecasting.distribution import Forecaster
from mortality_core.models.declaration import Model

Models = str | Model | Sequence[str | Model]


def checked_data(data: Any) -> MortalityData:
    """Return the argument if it is a data set, and refuse anything else."""
    if not isinstance(data, MortalityData):
        raise MortalityError(f"Expected data from load, read or from_arrays, not a {type(data).__name__}.")
    return data


def forecasters_of(models: Models) -> list[Forecaster]:
    """Return a forecaster for each distinct model. There must be one at least, and no two may share a name."""
    if isinstance(models, str | Model):
        models = [models]
    forecasters = list(dict.fromkeys(map(get_forecaster, models)))
    if not forecasters:
        raise MortalityError("Choose at least one model.")
    if len({forecaster.name for forecaster in forecasters}) < len(forecasters):
        raise MortalityError("Two different models have the same name. Rename one.")
    return forecasters
