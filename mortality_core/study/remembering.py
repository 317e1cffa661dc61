"""How a Study's steps remember: the one memory, the keys that stand for their inputs, and the fits of forecasters.

The steps themselves are in `steps`.
"""

import os
from collections.abc import Callable, Hashable
from dataclasses import fields, replace
from functools import partial, wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

from mortality_core._util.arrays import Ints
from mortality_core._util.memo import Memory
from mortality_core.actuarial.bases.law import Law
from mortality_core.actuarial.bases.standard import StandardTable
from mortality_core.data.mortality_data import MortalityData
from mortality_core.ensembles.auto import Recommendation
from mortality_core.ensembles.average import Average
from mortality_core.ensembles.blend import Blend
from mortality_core.ensembles.old_rules.first_auto import FirstRecommendation
from mortality_core.ensembles.old_rules.second_auto import SecondRecommendation
from mortality_core.experience.cells import Cells
from mortality_core.experience.lives import Lives
from mortality_core.fitting.estimate import Estimate
from mortality_core.forecasting.single import Baseline, Declared
from mortality_core.saved.file import SavedBasis
from mortality_core.settings.base import Options
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.study.forecast_run import ForecastRun
from mortality_core.trend.fit import FOLLOWED, TrendFit
from mortality_core.trend.model import Trend

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# All the Studies that one process runs share it.
MEMORY = Memory(most_bytes=200_000_000)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=MEMORY.renew_locks)


def key_of(value: Any) -> Hashable:
    """Return a small key that is equal for two inputs only if every result from them is."""
    match value:
        case MortalityData():
            # The fingerprint has the labels and the numbers alone, but results and their notes depend on the rest too.
            return value.fingerprint, value.given, value.simulated, value.name, value.notes, repr(value.evidence)
        case Options():
            return type(value), value.model_dump_json()
        case ForecastRun(recipe=recipe):
            return key_of([recipe.forecaster, recipe.data, recipe.fit, recipe.options, value.distribution.years])
        case Cells() | Lives() | StandardTable() | SavedBasis():
            return value.fingerprint
        case Law():
            return Law, value.a, value.b, value.c
        case np.ndarray():
            return tuple(value.tolist())
        case list():
            return tuple(map(key_of, value))
    # Forecasters and splitters are frozen, and equal by their whole declaration. So a model is never known by its name.
    return value


def step(compute: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a function remember its result by its arguments, which must be all that the result depends on."""

    @wraps(compute)
    def remembered(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        key = (compute, key_of([*arguments, *keywords, *keywords.values()]))
        return MEMORY.get(key, partial(compute, *arguments, **keywords))

    return remembered


class _Remembers:
    """The base of a forecaster that is the same as its other base class, but for remembering its fits."""

    def __reduce__(self) -> tuple[Any, ...]:
        """Give a worker in another process the plain forecaster, since nobody would ask it for the same fit again."""
        return type(self).__bases__[-1], _declaration(self)


class _RememberingDeclared(_Remembers, Declared):
    @step
    def estimate(self, data: MortalityData, fit: FitOptions) -> Estimate:
        return super().estimate(data, fit)


class _RememberingBaseline(_Remembers, Baseline):
    @step
    def estimate(self, data: MortalityData, fit: FitOptions) -> Estimate:
        return super().estimate(data, fit)


class _RememberingTrend(_Remembers, Trend):
    def estimate(self, data: MortalityData, fit: FitOptions) -> TrendFit:
        return self._estimate(data, FitOptions(**{name: getattr(fit, name) for name in FOLLOWED}))

    @step
    def _estimate(self, data: MortalityData, followed: FitOptions) -> TrendFit:
        return super().estimate(data, followed)


class _RememberingFirstRule(_Remembers, FirstRecommendation):
    """The rule of release 1.0, which fits and projects its members in one go."""

    @step
    def predict(self, data: MortalityData, years: Ints, fit: FitOptions, forecast: ForecastOptions) -> Blend:
        return super().predict(data, years, fit, forecast)


_REMEMBERING_KINDS: dict[type, Any] = {
    Declared: _RememberingDeclared,
    Baseline: _RememberingBaseline,
    Trend: _RememberingTrend,
    FirstRecommendation: _RememberingFirstRule,
}


def _declaration(forecaster: Any) -> tuple[Any, ...]:
    return tuple(getattr(forecaster, field.name) for field in fields(forecaster))


def remembering(forecaster: Any) -> Any:
    """Return the same forecaster, but one that makes each fit once, whoever asks for it.

    So the fits behind a forecast's checks, a backtest's folds and an average's weights are shared too.
    """
    match forecaster:
        case Average():
            return replace(forecaster, parts=tuple(map(remembering, forecaster.parts)))
        case Recommendation() | SecondRecommendation():
            return replace(forecaster, trend=remembering(forecaster.trend))
    kind = _REMEMBERING_KINDS.get(type(forecaster))
    return kind(*_declaration(forecaster)) if kind else forecaster
