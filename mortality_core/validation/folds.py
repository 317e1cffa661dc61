"""The one backtest loop: every forecaster on every fold, here or on an executor.

A forecaster sees only a copy of the fold's training years. An observed log m varies around its prediction by

    spread² + sampling / m        spread² = variance of the underlying log m + misfit

`m` and `spread` run over (population, test year, age), `sampling` over (population, 1, age), and `log_bias` over
(population, 1, 1).

See docs/methods.md#backtests.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mortality_core._util.arrays import Bools, Floats, Ints
from mortality_core._util.errors import MortalityError, listing, message_of
from mortality_core._util.findings import Finding
from mortality_core._util.messages import Message, model_name
from mortality_core._util.parallel import run_tasks
from mortality_core.data import conversions
from mortality_core.data.mortality_data import MortalityData
from mortality_core.fitting.clusters import assign_clusters
from mortality_core.fitting.suitability import MIN_YEARS
from mortality_core.forecasting.distribution import Forecaster, RateDistribution
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.validation.splitters import Fold

# Gives the warnings that a fold's forecast is to carry.
Inspector = Callable[[RateDistribution], Sequence[Finding]]


@dataclass(frozen=True)
class Settings:
    """The settings that all the folds of a backtest share. Without `detail` a prediction has its central rates only."""

    fit: FitOptions
    forecast: ForecastOptions
    detail: bool = False
    inspector: Inspector | None = None


@dataclass(frozen=True)
class Prediction:
    """One forecaster's prediction on one fold. If it failed, `m` is None and `failure` says why."""

    m: Floats | None = None
    log_bias: Floats | None = None
    spread: Floats | None = None
    sampling: Floats | None = None
    n_parameters: float = np.nan
    converged: bool = True
    warnings: tuple[Finding, ...] = ()
    processes: tuple[tuple[str, str], ...] = ()
    parameters: dict[str, Any] | None = None
    failure: Message | None = None


def training_data(data: MortalityData, fold: Fold) -> MortalityData:
    """Return a copy of the fold's training years alone, so that nothing downstream can see a test year."""
    return data.take(years=np.searchsorted(data.years, fold.train))


def sitting_out(train: MortalityData) -> Bools:
    """Mark the populations with too few training years, unless that is all of them."""
    short = train.usable.any(2).sum(1) < MIN_YEARS
    return np.asarray(short & ~short.all())


def predict_fold(forecaster: Forecaster, train: MortalityData, years: Ints, settings: Settings) -> Prediction:
    """Return a forecaster's prediction for these years.

    A population that sits out is withheld from every forecaster alike, and gets no rates.
    """
    sits_out = sitting_out(train)
    if not sits_out.any():
        return _predict(forecaster, train, years, settings)
    rest = train.take(~sits_out)
    fit = settings.fit
    if isinstance(fit.clusters, dict):
        # A fault in the clusters is for the models that use them to report.
        with suppress(MortalityError):
            clusters = assign_clusters(train, fit.clusters)[~sits_out].tolist()
            settings = replace(settings, fit=fit.but(clusters=dict(zip(rest.labels, clusters, strict=True))))
    prediction = _predict(forecaster, rest, years, settings)
    if prediction.failure:
        absent = listing(np.array(train.labels)[sits_out])
        return replace(prediction, failure=Message(f"Without {absent} in this fold: ", prediction.failure))

    def widened(values: Floats | None) -> Floats | None:
        """Return the values with a row of NaN for each population that sits out."""
        if values is None:
            return None
        whole = np.full((len(sits_out), *values.shape[1:]), np.nan)
        whole[~sits_out] = values
        return whole

    return replace(
        prediction,
        m=widened(prediction.m),
        log_bias=widened(prediction.log_bias),
        spread=widened(prediction.spread),
        sampling=widened(prediction.sampling),
    )


def _predict(forecaster: Forecaster, train: MortalityData, years: Ints, settings: Settings) -> Prediction:
    """Return the prediction for all the populations given. A refusal or a numerical fault becomes its failure."""
    interpolates = years[0] < train.years[-1]
    try:
        distribution = forecaster.predict(train, years, settings.fit, settings.forecast)
        warnings = tuple(settings.inspector(distribution)) if settings.inspector else ()
        prediction = Prediction(
            distribution.m, distribution.log_bias, converged=distribution.converged, warnings=warnings
        )
        if not settings.detail:
            return prediction
        if not interpolates:
            prediction = replace(
                prediction, spread=distribution.spread_with_misfit, sampling=distribution.noise.sampling
            )
        if len(distribution.members) > 1:
            return replace(prediction, processes=(("", distribution.explanation),))
        _, single = distribution.members[0]
        return replace(
            prediction,
            n_parameters=single.estimate.n_parameters,
            processes=tuple(single.processes),
            parameters=single.estimate.parameter_columns(),
        )
    except MortalityError as error:
        return Prediction(failure=message_of(error))
    except (np.linalg.LinAlgError, ArithmeticError) as error:
        name = model_name(forecaster.name)
        return Prediction(failure=Message(name, f" met a numerical fault on these years ({error})."))


def run_folds(
    forecasters: Sequence[Forecaster],
    data: MortalityData,
    folds: Sequence[Fold],
    settings: Settings,
) -> dict[str, list[Prediction]]:
    """Return each forecaster's predictions by its name, in the order of the folds."""

    def tasks() -> Iterator[tuple[Forecaster, MortalityData, Ints, Settings]]:
        for fold in folds:
            train = training_data(data, fold)
            for forecaster in forecasters:
                yield forecaster, train, fold.test, settings

    predictions = run_tasks("Backtest", predict_fold, tasks(), len(folds) * len(forecasters))
    return {
        forecaster.name: predictions[position :: len(forecasters)] for position, forecaster in enumerate(forecasters)
    }


def on_scale(m: Floats, widths: Ints, scale: str) -> Floats:
    """Return a predicted or bounding m as q, m or log m."""
    if scale == "q":
        return conversions.q_from_m(m, widths)
    return m if scale == "m" else np.log(np.maximum(m, conversions.SMALLEST_RATE))
