"""The library's verbs. Settings are keywords, listed in docs/library.md."""

from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

import pandas as pd

from mortality_core.actuarial.valuation import Valuer
from mortality_core.arrays import Ints
from mortality_core.data.table import MortalityData
from mortality_core.errors import MortalityError
from mortality_core.fitting.fitted import Fit
from mortality_core.forecasters import Single, get_forecaster
from mortality_core.forecasting.forecast import Forecast, future_years
from mortality_core.forecasting.outlook import Forecaster, Outlook
from mortality_core.models.catalogue import CATALOGUE
from mortality_core.models.declaration import Model
from mortality_core.options import FitOptions, ForecastOptions, Valuation, split_options
from mortality_core.validation.backtest import Backtest
from mortality_core.validation.criteria import criteria_table
from mortality_core.validation.folds import run_folds
from mortality_core.validation.scoring import Scorer
from mortality_core.validation.splitters import Splitter
from mortality_core.work import Executor, Progress, working

Models = str | Model | Sequence[str | Model]


def catalogue() -> dict[str, Model]:
    """The built-in models by name."""
    return dict(CATALOGUE)


def fit(model: str | Model, data: MortalityData, **options: Any) -> Fit:
    """Fit one model. 'auto' and averages have no parameters of their own, so they give their heaviest member's fit."""
    forecaster, settings = get_forecaster(model), FitOptions.of(options)
    if isinstance(forecaster, Single):
        return Fit(forecaster.estimate(_checked(data), settings))
    blend = forecaster.predict(_checked(data), future_years(data, 1), settings, ForecastOptions())
    weight, member = max(blend.members, key=lambda pair: pair[0])
    remark = (
        f"{forecaster.name} is an average of forecasts. "
        f"This is the fit of its heaviest member, {member.name} ({weight:.0%})."
    )
    return Fit(member.estimate, (remark,))


def forecast(model: str | Model, data: MortalityData, horizon: int = 10, **options: Any) -> Forecast:
    """Fit and project a model, an average ('cfm+acfm', 'weighted:cfm+acfm') or the recommendation 'auto'."""
    return Forecast(get_forecaster(model).predict(_checked(data), future_years(data, horizon), *split_options(options)))


def backtest(
    models: Models,
    data: MortalityData,
    scheme: Splitter,
    *,
    bands: bool = True,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Backtest:
    """Refit each model on each fold's training years, and keep its predictions for the test years.

    `bands=False` is faster: it keeps the central rates only, without bands, parameters or processes. `executor` is
    anything with `submit`. `progress(stage, done, total)` may raise to stop. Excluded years neither train nor test.
    """
    if not isinstance(scheme, Splitter):
        raise MortalityError(f"The scheme must be a splitter, such as Expanding(train=8, horizon=5); got {scheme!r}.")
    settings, projection = split_options(options)
    folds = scheme.split(years_with_data(_checked(data), settings))
    with working(executor, progress) if executor or progress else nullcontext():
        predictions = run_folds(_forecasters(models), data, folds, settings, projection, detail=bands)
    return Backtest(Scorer(data, folds, predictions), scheme)


def years_with_data(data: MortalityData, settings: FitOptions) -> Ints:
    years = data._years_with_data(settings.exclude_years)
    if not len(years):
        raise MortalityError("Every year is left out. Keep at least three.")
    return years


def compare(models: Models, data: MortalityData, **options: Any) -> pd.DataFrame:
    """In-sample AIC, AICc and BIC, with differences and ranks among the models that share a likelihood and cells."""
    return criteria_table(_forecasters(models), _checked(data), FitOptions.of(options))


def life_table(
    source: MortalityData | Forecast,
    *,
    year: int | None = None,
    age: int | None = None,
    cohort: bool = False,
    abridged: bool = False,
) -> pd.DataFrame:
    """A table from `age` to 120 for each population, from observed rates or from a forecast and the fit behind it."""
    valuer = Valuer(_rates(source), Valuation.of({"year": year, "age": age, "cohort": cohort}))
    return _annotated(valuer.life_table(abridged), valuer)


def values(source: MortalityData | Forecast, *, risk: bool = False, **terms: Any) -> pd.DataFrame:
    """Life expectancy, annuities and insurance for each population. Keywords: age, year, cohort, interest, term,
    deferred, paths. `risk` adds simulated bands, the annuity's 99.5% quantile and its value after a 20% shock."""
    valuer = Valuer(_rates(source), Valuation.of(terms))
    return _annotated(valuer.risk() if risk else valuer.values(), valuer)


def _annotated(table: pd.DataFrame, valuer: Valuer) -> pd.DataFrame:
    table.attrs["notes"] = [*valuer.warnings, *valuer.schedules.notes]
    return table


def _rates(source: MortalityData | Forecast) -> MortalityData | Outlook:
    return source._outlook if isinstance(source, Forecast) else _checked(source)


def _checked(data: Any) -> MortalityData:
    if not isinstance(data, MortalityData):
        raise MortalityError(f"Expected data from load, read or from_arrays, not a {type(data).__name__}.")
    return data


def _forecasters(models: Models) -> list[Forecaster]:
    found = list(dict.fromkeys(map(get_forecaster, [models] if isinstance(models, str | Model) else models)))
    if not found:
        raise MortalityError("Choose at least one model.")
    if len({forecaster.name for forecaster in found}) < len(found):
        raise MortalityError("Two different models have the same name. Rename one.")
    return found
