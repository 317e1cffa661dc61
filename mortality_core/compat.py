"""The functions of the R package CvmortalityMult, with its argument names. docs/cvmortalitymult.md lists what differs.

Vectors are in that package's order: age varies fastest, then period, then population.
"""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_core._util.arrays import Floats
from mortality_core._util.errors import DataError, MortalityError, unknown
from mortality_core.api.backtesting import backtest
from mortality_core.api.fitting import Fit, fit
from mortality_core.api.forecasting import Forecast
from mortality_core.data.build import from_arrays
from mortality_core.data.mortality_data import MortalityData
from mortality_core.settings.keywords import FitKeywords
from mortality_core.validation.measures import MEASURES, error_sums
from mortality_core.validation.splitters import Expanding, Rolling, Sliding

__all__ = ["MeasureAccuracy", "fitLCmulti", "forecast", "multipopulation_cv"]
_MEASURES = ("SSE", "MSE", "MAE", "MAPE")
_ORIGINS: dict[str, type[Expanding | Rolling | Sliding]] = {"true": Expanding, "false": Rolling, "add_remove1": Sliding}


def _data(qxt: ArrayLike, periods: ArrayLike, ages: ArrayLike, count: int, lxt: ArrayLike | None) -> MortalityData:
    """Return the data that the package's vectors describe. The first population is taken for the total."""
    years = np.unique(np.asarray(periods))
    starts = np.unique(np.asarray(ages))
    shape = (count, len(years), len(starts))

    def cells(name: str, values: ArrayLike) -> Floats:
        array = np.asarray(values, dtype=float)
        if array.size != np.prod(shape):
            raise DataError(
                f"{name} has {array.size} values, but nPop x periods x ages is {' x '.join(map(str, shape))}."
            )
        # A matrix has ages in rows and periods in columns, as in R.
        if array.shape == (len(starts), len(years)):
            array = array.T
        return array.reshape(shape)

    names = [f"pop{n + 1}" for n in range(count)]
    data = from_arrays(
        years=years, ages=starts, populations=names, q=cells("qxt", qxt), lx=None if lxt is None else cells("lxt", lxt)
    )
    return replace(data, total=names[0])


def _projection(ktmethod: str, order: ArrayLike | None, model: str, data: MortalityData) -> dict[str, Any]:
    """Return the forecast's settings `kt` and `order`. Only the user's own ARIMA takes an order."""
    if order is None or ktmethod.lower() not in ("arimauser", "arima"):
        return {"kt": ktmethod, "order": None}
    orders = np.atleast_2d(order).tolist()
    if len(orders) <= 1:
        return {"kt": ktmethod, "order": orders[0] if orders else None}
    if model.lower() != "acfm" or len(orders) != len(data.labels):
        raise MortalityError("order is one (p, d, q), or for ACFM one row for each population.")
    return {"kt": ktmethod, "order": dict(zip(("K", *data.labels[1:]), orders, strict=True))}


def _measures(chosen: Any) -> list[str]:
    """Return the library's names for one measure, for a list of them, or for 'All'."""
    if isinstance(chosen, str):
        chosen = [chosen]
    names = [name.upper() for name in chosen]
    for name in names:
        if name not in (*_MEASURES, "ALL"):
            raise MortalityError(unknown("measure", name, (*_MEASURES, "All")))
    if "ALL" in names:
        names = list(_MEASURES)
    return [name.lower() for name in names]


def fitLCmulti(
    model: str,
    qxt: ArrayLike,
    periods: ArrayLike,
    ages: ArrayLike,
    nPop: int,
    lxt: ArrayLike | None = None,
    **options: Unpack[FitKeywords],
) -> Fit:
    """Fit a model to several populations.

    Parameters
    ----------
    model : str
        additive, multiplicative, CFM, joint-K or ACFM. The first population sets ACFM's common trend.
    qxt : array_like
        Probabilities of death: age varies fastest, then period, then population.
    periods, ages : array_like
        The years, and the first age of each group.
    nPop : int
        How many populations.
    lxt : array_like, optional
        Survivors, which weigh the cells. By default they follow from qxt.
    **options
        The settings of `mortality_core.fit`.

    Returns
    -------
    Fit

    Examples
    --------
    >>> import mortality_core as mc
    >>> from mortality_core import compat
    >>> data = mc.simulate_data(populations=3).data
    >>> compat.fitLCmulti("additive", data.q.ravel(), data.years, data.ages, nPop=3).model.formula
    'logit q = a[x] + b[x] k[t] + I[i]'
    """
    return fit(model, _data(qxt, periods, ages, nPop, lxt), **options)


def forecast(
    object: Fit, nahead: int, ktmethod: str = "arimapdq", order: ArrayLike | None = None, **options: Any
) -> Forecast:
    """Project a fit.

    Parameters
    ----------
    object : Fit
        From `fitLCmulti`.
    nahead : int
        How many periods.
    ktmethod : {"arimapdq", "arima010", "arimauser"}, default "arimapdq"
        The automatic ARIMA, a random walk with drift, or an ARIMA of the given order.
    order : array_like, optional
        p, d, q for "arimauser"; for ACFM there may be a row for each population.
    **options
        The other settings of `mortality_core.Fit.forecast`.

    Returns
    -------
    Forecast

    Examples
    --------
    >>> import mortality_core as mc
    >>> from mortality_core import compat
    >>> data = mc.simulate_data(populations=3).data
    >>> fitted = compat.fitLCmulti("additive", data.q.ravel(), data.years, data.ages, nPop=3)
    >>> compat.forecast(fitted, nahead=10, ktmethod="arima010")
    Forecast(additive, 2021-2030)
    """
    return object.forecast(nahead, **_projection(ktmethod, order, object.model.name, object.data), **options)


def multipopulation_cv(
    qxt: ArrayLike,
    model: str,
    periods: ArrayLike,
    ages: ArrayLike,
    nPop: int,
    lxt: ArrayLike | None = None,
    ktmethod: str = "arimapdq",
    order: ArrayLike | None = None,
    *,
    nahead: int,
    trainset1: int,
    fixed_train_origin: bool | str = True,
    measures: Any = "MSE",
    **options: Any,
) -> dict[str, Any]:
    """Cross-validate a model over the periods.

    Parameters
    ----------
    qxt, model, periods, ages, nPop, lxt
        As in `fitLCmulti`.
    ktmethod, order
        As in `forecast`.
    nahead : int
        Test periods of a fold.
    trainset1 : int
        Training periods of the first fold.
    fixed_train_origin : True, False or "add_remove1", default True
        The schemes `Expanding`, `Rolling` and `Sliding`.
    measures : str or list of str, default "MSE"
        SSE, MSE, MAE, MAPE or All.
    **options
        The other settings of `mortality_core.backtest`.

    Returns
    -------
    dict
        meas_ages, meas_periodsfut, meas_pop and meas_total, with a column for each measure; and the whole `backtest`.

    Examples
    --------
    >>> import mortality_core as mc
    >>> from mortality_core import compat
    >>> data = mc.simulate_data(populations=3).data
    >>> scheme = {"nahead": 5, "trainset1": 15, "ktmethod": "arima010", "measures": "MAPE"}
    >>> scores = compat.multipopulation_cv(data.q.ravel(), "CFM", data.years, data.ages, nPop=3, **scheme)
    >>> scores["meas_total"].round(3)
        MAPE
    0  0.063
    """
    origin = str(fixed_train_origin).lower()
    data = _data(qxt, periods, ages, nPop, lxt)
    names = _measures(measures)
    if origin not in _ORIGINS:
        raise MortalityError(f"fixed_train_origin is True, False or 'add_remove1', not {fixed_train_origin!r}.")
    result = backtest(
        model, data, _ORIGINS[origin](trainset1, nahead), **_projection(ktmethod, order, model, data), **options
    )

    def table(by: str) -> pd.DataFrame:
        scores = result.scores(names, by)
        if by != "total":
            scores = scores.set_index(by)
        return scores[names].rename(columns=str.upper)

    groupings = {"meas_ages": "age", "meas_periodsfut": "fold", "meas_pop": "population", "meas_total": "total"}
    return {key: table(by) for key, by in groupings.items()} | {"backtest": result}


def MeasureAccuracy(
    measure: Any, qxt_re: ArrayLike, qxt_aju: ArrayLike, wxt: ArrayLike | None = None
) -> dict[str, float]:
    """Measure the errors of fitted rates.

    Parameters
    ----------
    measure : str or list of str
        SSE, MSE, MAE, MAPE or All.
    qxt_re, qxt_aju : array_like
        The observed and the fitted rates.
    wxt : array_like, optional
        Each cell's weight; 0 leaves it out.

    Returns
    -------
    dict
        Each measure's value.

    Examples
    --------
    >>> from mortality_core import compat
    >>> round(compat.MeasureAccuracy("MAPE", [0.010, 0.020], [0.011, 0.020])["MAPE"], 3)
    0.05
    """
    observed = np.asarray(qxt_re, dtype=float)
    fitted = np.asarray(qxt_aju, dtype=float)
    weights = np.ones_like(observed) if wxt is None else np.asarray(wxt, dtype=float)
    if not observed.shape == fitted.shape == weights.shape:
        raise DataError(
            f"qxt_re, qxt_aju and wxt must have one shape; got {observed.shape}, {fitted.shape} and {weights.shape}."
        )
    scored = np.isfinite(observed + fitted) & (weights > 0)
    if not scored.any():
        raise DataError("No cell has both rates and a positive weight.")
    sums = {
        key: (cells * np.where(scored, weights, 0)).sum()
        for key, cells in error_sums(observed, fitted, observed, scored).items()
    }
    return {name.upper(): float(MEASURES[name].compute(sums)) for name in _measures(measure)}
