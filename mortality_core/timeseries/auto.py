"""Hyndman and Khandakar's automatic choice of an ARIMA order.

    KPSS = sum over t of S[t]² / (n² s²)

S is the running sum of the n centred values, and s² their long-run variance. The series, one value for each step, is
differenced until KPSS is at most 0.463 (the 5% point), twice at most. Then p, q and the constant change a step at a
time for as long as the criterion falls.

See docs/methods.md#automatic-arima.
"""

import math

import numpy as np

from mortality_core._util.arrays import Floats
from mortality_core.timeseries.arima import Arima, design_for, fit_design

KPSS_CRITICAL_VALUE = 0.463
ROOT_MARGIN = 1.01
_MAX_MODELS = 94
_NEIGHBOURS = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))


def kpss(values: Floats) -> float:
    """Return the KPSS statistic for level stationarity, with Bartlett weights up to lag floor(3 sqrt(n) / 13)."""
    centred = values - values.mean()
    count = len(values)
    lags = int(3 * math.sqrt(count) / 13)
    variance = centred @ centred + 2 * sum(
        (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)
    )
    sums = centred.cumsum()
    return float(sums @ sums / (count * variance))


def is_constant(values: Floats) -> bool:
    return bool(np.ptp(values) <= 1e-9 * np.abs(values).max())


def differences_needed(series: Floats) -> int:
    values = series[np.isfinite(series)]
    for d in range(2):
        if len(values) < 3 or is_constant(values) or kpss(values) <= KPSS_CRITICAL_VALUE:
            return d
        values = np.diff(values)
    return 2


def auto_arima(
    series: Floats, *, criterion: str = "aicc", max_p: int = 5, max_q: int = 5, d: int | None = None, drift: bool = True
) -> Arima | None:
    """Return the ARIMA process with the lowest criterion, or None if none fits.

    The search goes stepwise from four starting orders, moving to the first neighbour that is better.
    """
    length = int(np.isfinite(series).sum())
    differences = differences_needed(series) if d is None else d
    if length <= differences + 1:
        return None
    max_p = min(max_p, length // 3)
    max_q = min(max_q, length // 3)
    if length <= 3 and criterion == "aicc":
        criterion = "aic"
    allows_constant = differences == 0 or (differences == 1 and drift)
    designs = {constant: design_for(series, differences, constant) for constant in {False, allows_constant}}
    tried: set[tuple[int, int, bool]] = set()
    best: Arima | None = None
    lowest = math.inf

    def improves(p: int, q: int, constant: bool) -> bool:
        """Try an order that is new and within the limits. Keep it if it is the best so far, and tell whether it is."""
        nonlocal best, lowest
        if (p, q, constant) in tried or not (0 <= p <= max_p and 0 <= q <= max_q):
            return False
        tried.add((p, q, constant))
        fit = fit_design(designs[constant], (p, differences, q), constant, strict=True)
        if fit is None:
            return False
        score = fit.criterion(criterion)
        if score < lowest and fit.roots_beyond(ROOT_MARGIN):
            best, lowest = fit, score
            return True
        return False

    first = 1 if length < 10 else 2
    p = min(first, max_p)
    q = min(first, max_q)
    constant = allows_constant
    # As in R, a win of the last start moves the search to (0, 0) but leaves its constant switched on.
    starts = [(p, q, constant), (0, 0, constant), (1, 0, constant), (0, 1, constant), (0, 0, False)]
    for start_p, start_q, start_constant in starts:
        if improves(start_p, start_q, start_constant):
            p, q = start_p, start_q
    while len(tried) < _MAX_MODELS:
        moves = [(p + more_p, q + more_q, constant) for more_p, more_q in _NEIGHBOURS]
        if allows_constant:
            moves.append((p, q, not constant))
        better = next((move for move in moves if improves(*move)), None)
        if better is None:
            break
        p, q, constant = better
    return best
