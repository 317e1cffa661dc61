"""Whittaker-Henderson on a table of deaths and exposure: by age, or by age and year or duration."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mortality_core._util.errors import DataError, listing
from mortality_core.experience.whittaker import whittaker

_Z = 1.959964
_SECOND_AXES = ("duration", "year")


def graduated(
    counts: pd.DataFrame,
    smoothing: Sequence[float] | None = None,
    *,
    axes: Sequence[str] | None = None,
    ages: tuple[int, int] | None = None,
    classical: bool = False,
) -> pd.DataFrame:
    """Rows with the same labels are summed. `ages` may reach beyond the data, where the cells have no weight."""
    axes = list(axes or ["age", *[axis for axis in _SECOND_AXES if axis in counts][:1]])
    if absent := [name for name in (*axes, "deaths", "exposure") if name not in counts]:
        raise DataError(f"The table lacks the column {listing(absent)}. It has {listing(counts.columns, 20)}.")
    numbers = counts[[*axes, "deaths", "exposure"]].apply(pd.to_numeric, errors="coerce").dropna(subset=axes)
    if len(axes) > 2 or len(numbers) < len(counts) or (numbers[axes] % 1 != 0).any(axis=None):
        raise DataError(f"Graduate along one or two columns of whole numbers; got {listing(axes)}.")
    if (numbers[["deaths", "exposure"]] < 0).any(axis=None):
        raise DataError("Deaths and exposure cannot be negative.")
    sums = numbers.dropna().astype(dict.fromkeys(axes, int)).groupby(axes).sum().reset_index()
    spans = {axis: (sums[axis].min(), sums[axis].max()) for axis in axes} | ({"age": ages} if ages else {})
    labels = [range(int(first), int(last) + 1) for first, last in spans.values()]
    grid = pd.MultiIndex.from_product(labels, names=axes).to_frame(index=False)
    table = grid.merge(sums, how="left").fillna(0.0)
    shape = tuple(map(len, labels))
    deaths, exposure = (table[name].to_numpy(dtype=float).reshape(shape) for name in ("deaths", "exposure"))
    fit = whittaker(deaths, exposure, smoothing, classical=classical)
    log_mu, error = fit.log_rate.ravel(), fit.standard_error.ravel()
    table = table.assign(log_mu=log_mu, standard_error=error, mu=np.exp(log_mu))
    for name, z in (("qx", 0), ("qx_lower_95", -_Z), ("qx_upper_95", _Z)):
        table[name] = -np.expm1(-np.exp(np.minimum(log_mu + z * error, 50)))
    table.attrs = {"smoothing": fit.smoothing, "edf": fit.edf, "deviance": fit.deviance, "converged": fit.converged}
    return table
