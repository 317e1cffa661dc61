"""Whittaker-Henderson on a table of deaths and exposure: by age, or by age and year or duration."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mortality_core._util.errors import DataError, listing
from mortality_core._util.findings import Finding, FindingKind, Severity
from mortality_core.experience.whittaker import whittaker

# The normal quantile of a 95% band.
_Z = 1.959964
# The axes that can stand beside age, the usual one first.
SECOND_AXES = ("duration", "year")

GRADUATION_NOT_CONVERGED = FindingKind(
    "graduation-not-converged", Severity.GRAVE, "Portfolio", "A Whittaker-Henderson graduation does not converge."
)


def graduated(
    counts: pd.DataFrame,
    smoothing: Sequence[float] | None = None,
    *,
    axes: Sequence[str] | None = None,
    ages: tuple[int, int] | None = None,
    classical: bool = False,
) -> pd.DataFrame:
    """Return the smoothed rates and their bands, with a row for each cell of the grid.

    Rows with the same labels are summed. `ages` may reach beyond the data, where the cells have no weight.
    """
    if not axes:
        second_axes = [axis for axis in SECOND_AXES if axis in counts]
        axes = ["age", *second_axes[:1]]
    sums = _summed(counts, list(axes))
    spans = {axis: (sums[axis].min(), sums[axis].max()) for axis in axes}
    if ages:
        spans["age"] = ages
    labels = [range(int(first), int(last) + 1) for first, last in spans.values()]
    grid = pd.MultiIndex.from_product(labels, names=list(axes)).to_frame(index=False)
    table = grid.merge(sums, how="left").fillna(0.0)
    shape = tuple(map(len, labels))
    deaths = table["deaths"].to_numpy(dtype=float).reshape(shape)
    exposure = table["exposure"].to_numpy(dtype=float).reshape(shape)

    fit = whittaker(deaths, exposure, smoothing, classical=classical)
    log_mu = fit.log_rate.ravel()
    error = fit.standard_error.ravel()
    table = table.assign(log_mu=log_mu, standard_error=error, mu=np.exp(log_mu))
    for name, z in (("qx", 0), ("qx_lower_95", -_Z), ("qx_upper_95", _Z)):
        table[name] = -np.expm1(-np.exp(np.minimum(log_mu + z * error, 50)))
    table.attrs = {"smoothing": fit.smoothing, "edf": fit.edf, "deviance": fit.deviance, "converged": fit.converged}
    return table


def _summed(counts: pd.DataFrame, axes: list[str]) -> pd.DataFrame:
    """Check the table, and sum its deaths and exposure along these axes."""
    needed = [*axes, "deaths", "exposure"]
    absent = [name for name in needed if name not in counts]
    if absent:
        raise DataError(f"The table lacks the column {listing(absent)}. It has {listing(counts.columns, 20)}.")
    numbers = counts[needed].apply(pd.to_numeric, errors="coerce").dropna(subset=axes)
    if len(axes) > 2 or len(numbers) < len(counts) or (numbers[axes] % 1 != 0).any(axis=None):
        raise DataError(f"Graduate along one or two columns of whole numbers; got {listing(axes)}.")
    if (numbers[["deaths", "exposure"]] < 0).any(axis=None):
        raise DataError("Deaths and exposure cannot be negative.")
    return numbers.dropna().astype(dict.fromkeys(axes, int)).groupby(axes).sum().reset_index()


def check_graduation(table: pd.DataFrame) -> list[Finding]:
    """Return the warnings of a table that `graduated` made."""
    if table.attrs["converged"]:
        return []
    return [GRADUATION_NOT_CONVERGED.found("The graduation did not converge. Narrow the ages, or give λ.")]
