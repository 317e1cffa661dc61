"""Compiled ARMA likelihood and its maximisation.

A design holds the differenced series in row 0, then one differenced dummy for each missing value, then the constant
if there is one. Whitening every row and regressing row 0 on the others gives the exact Gaussian likelihood with the
constant and the variance concentrated out:

    objective = (log(S / n) + log det V / n) / 2        -log L = n (objective + (1 + log 2 pi) / 2)

S is the residual sum of squares, V the covariance of the n known values for unit innovations. A design runs over
(row, step), and x holds the p AR and then the q MA coefficients. The loops are written out, and share one scratch
array, because an order search runs them thousands of times on short series.

See docs/methods.md#index-processes.
"""

import numpy as np

from mortality_core._util.arrays import Floats
from mortality_core._util.compiling import compiled

INFEASIBLE = 1e10
_STEP = 1e-4
_TOLERANCE = 1e-8
_MAX_STEPS = 100
# Rows of the scratch array.
_PHI, _THETA, _PSI, _COVARIANCE, _GAIN, _SHIFT, _SPARE = range(7)
# The rows from here on hold the Yule-Walker equations first, and then the filter's state for each row of the design.
_FREE = 7
_SCRATCH_WIDTH = 12


@compiled
def scratch_for(design: Floats) -> Floats:
    return np.zeros((_FREE + max(_SCRATCH_WIDTH, len(design)), _SCRATCH_WIDTH))


@compiled
def _load(x: Floats, p: int, q: int, partial: bool, work: Floats) -> None:
    """Write the coefficients into the scratch rows.

    With `partial`, x has the AR part as atanh of its partial correlations.
    """
    for j in range(_SCRATCH_WIDTH):
        work[_PHI, j] = 0.0
        work[_THETA, j] = 0.0
    work[_THETA, 0] = 1.0
    for j in range(q):
        work[_THETA, j + 1] = x[p + j]
    for j in range(p):
        value = np.tanh(x[j]) if partial else x[j]
        if partial:
            for k in range(j):
                work[_SPARE, k] = work[_PHI, k] - value * work[_PHI, j - 1 - k]
            for k in range(j):
                work[_PHI, k] = work[_SPARE, k]
        work[_PHI, j] = value


@compiled
def _autocovariances(p: int, q: int, size: int, work: Floats) -> None:
    """Find the autocovariances at lags 0..size for unit innovations, from the Yule-Walker equations."""
    for j in range(q + 1):
        work[_PSI, j] = work[_THETA, j]
        for k in range(min(j, p)):
            work[_PSI, j] += work[_PHI, k] * work[_PSI, j - 1 - k]
    for lag in range(size + 1):
        work[_COVARIANCE, lag] = 0.0
        for j in range(lag, q + 1):
            work[_COVARIANCE, lag] += work[_THETA, j] * work[_PSI, j - lag]
    for lag in range(p + 1):
        for k in range(p + 1):
            work[_FREE + lag, k] = 1.0 if k == lag else 0.0
        for k in range(p):
            work[_FREE + lag, abs(lag - 1 - k)] -= work[_PHI, k]
        work[_FREE + lag, p + 1] = work[_COVARIANCE, lag]
    # Gauss-Jordan elimination with partial pivoting.
    for column in range(p + 1):
        pivot = column
        for row in range(column + 1, p + 1):
            if abs(work[_FREE + row, column]) > abs(work[_FREE + pivot, column]):
                pivot = row
        for k in range(p + 2):
            work[_FREE + column, k], work[_FREE + pivot, k] = work[_FREE + pivot, k], work[_FREE + column, k]
        for row in range(p + 1):
            if row != column:
                share = work[_FREE + row, column] / work[_FREE + column, column]
                for k in range(column, p + 2):
                    work[_FREE + row, k] -= share * work[_FREE + column, k]
    for lag in range(size + 1):
        if lag <= p:
            work[_COVARIANCE, lag] = work[_FREE + lag, p + 1] / work[_FREE + lag, lag]
        else:
            for k in range(p):
                work[_COVARIANCE, lag] += work[_PHI, k] * work[_COVARIANCE, lag - 1 - k]


@compiled
def whiten(x: Floats, p: int, q: int, partial: bool, design: Floats, out: Floats, work: Floats) -> float:
    """Write each row's standardised one-step errors into `out`, and return the log determinant of the covariance.

    It is a Kalman filter in Chandrasekhar form: a stationary start makes each change of the state's covariance rank
    one.
    """
    _load(x, p, q, partial, work)
    size = max(p, q + 1)
    _autocovariances(p, q, size, work)
    variance = work[_COVARIANCE, 0]
    for j in range(size):
        work[_GAIN, j] = work[_SHIFT, j] = work[_COVARIANCE, j + 1]
    for row in range(len(design)):
        for j in range(size + 1):
            work[_FREE + row, j] = 0.0
    determinant, logged = 1.0, 0.0
    for t in range(design.shape[1]):
        if not variance > 1e-12:
            return np.nan
        determinant *= variance
        if determinant > 1e100:
            logged += np.log(determinant)
            determinant = 1.0
        precision = 1 / variance
        root = np.sqrt(precision)
        for row in range(len(design)):
            error = design[row, t] - work[_FREE + row, 0]
            out[row, t] = error * root
            ahead = 0.0
            for k in range(p):
                ahead += work[_PHI, k] * work[_FREE + row, size - 1 - k]
            work[_FREE + row, size] = ahead
            for j in range(size):
                work[_FREE + row, j] = work[_FREE + row, j + 1] + work[_GAIN, j] * error * precision
        lead = work[_SHIFT, 0] * precision
        ahead = 0.0
        for k in range(p):
            ahead += work[_PHI, k] * work[_SHIFT, size - 1 - k]
        work[_SHIFT, size] = ahead
        # Both vectors are kept in units that make the rank-one weight -1 / variance.
        for j in range(size):
            moved, gain = work[_SHIFT, j + 1], work[_GAIN, j]
            work[_GAIN, j] = gain - lead * moved
            work[_SHIFT, j] = moved - lead * gain
        variance *= 1 - lead * lead
    return logged + np.log(determinant)


@compiled
def _conditional_errors(x: Floats, p: int, q: int, design: Floats, out: Floats) -> None:
    """Write into `out` the one-step errors given the first p values, with earlier errors taken as 0."""
    for row in range(len(design)):
        for t in range(design.shape[1]):
            error = 0.0
            if t >= p:
                error = design[row, t]
                for k in range(p):
                    error -= x[k] * design[row, t - 1 - k]
                for k in range(min(q, t)):
                    error -= x[p + k] * out[row, t - 1 - k]
            out[row, t] = error


@compiled
def objective(x: Floats, p: int, q: int, exact: bool, design: Floats, missing: int, out: Floats, work: Floats) -> float:
    """Return minus the log-likelihood for each observation, less its constant part.

    The exact likelihood takes the AR part as partial correlations; the conditional one takes plain coefficients.
    """
    rows, length = design.shape
    logged = 0.0
    if not exact:
        _conditional_errors(x, p, q, design, out)
    else:
        logged = whiten(x, p, q, True, design, out, work)
    # Gram-Schmidt: take each regressor out of the series and of the regressors after it.
    for row in range(1, rows):
        size = 0.0
        for t in range(length):
            size += out[row, t] ** 2
        if size > 1e-20:
            if exact and row <= missing:
                logged += np.log(size)
            for other in range(rows):
                if other == 0 or other > row:
                    share = 0.0
                    for t in range(length):
                        share += out[row, t] * out[other, t]
                    share /= size
                    for t in range(length):
                        out[other, t] -= share * out[row, t]
    squares = 0.0
    for t in range(length):
        squares += out[0, t] ** 2
    value = 0.5 * (np.log(squares / (length - missing)) + logged / (length - missing))
    return value if np.isfinite(value) else INFEASIBLE


@compiled
def minimise(x: Floats, p: int, q: int, exact: bool, design: Floats, missing: int) -> tuple[float, bool]:
    """Minimise the objective by BFGS, with a backtracking line search and central differences.

    Leave the optimum in x, and return its value and whether the search settled.
    """
    out = np.empty_like(design)
    work = scratch_for(design)
    size = p + q
    value = objective(x, p, q, exact, design, missing, out, work)
    if size == 0:
        return value, True
    if value >= INFEASIBLE:
        return value, False
    inverse = np.zeros((size, size))  # of the Hessian
    gradient = np.zeros(size)
    change = np.zeros(size)  # of the gradient, over the last step
    bent = np.zeros(size)  # inverse @ change
    direction = np.zeros(size)
    trial = np.zeros(size)
    fresh = True  # whether `inverse` starts again from the identity
    stalled = False
    for _ in range(_MAX_STEPS):
        # The gradient, by central differences.
        along = 0.0
        for j in range(size):
            centre = x[j]
            x[j] = centre + _STEP
            above = objective(x, p, q, exact, design, missing, out, work)
            x[j] = centre - _STEP
            below = objective(x, p, q, exact, design, missing, out, work)
            x[j] = centre
            slope = (above - below) / (2 * _STEP)
            change[j] = slope - gradient[j]
            gradient[j] = slope
            along += change[j] * direction[j]
        # The BFGS update.
        fresh = fresh or not along > 0
        curvature = 0.0
        for j in range(size):
            bent[j] = 0.0
            for k in range(size):
                bent[j] += inverse[j, k] * change[k]
            curvature += bent[j] * change[j]
        for j in range(size):
            for k in range(size):
                if fresh:
                    inverse[j, k] = 1.0 if j == k else 0.0
                else:
                    outer = (1 + curvature / along) * direction[j] * direction[k]
                    inverse[j, k] += (outer - bent[j] * direction[k] - direction[j] * bent[k]) / along
        # The line search.
        descent = 0.0
        for j in range(size):
            direction[j] = 0.0
            for k in range(size):
                direction[j] -= inverse[j, k] * gradient[k]
            descent += direction[j] * gradient[j]
        length = 1.0
        reached = value
        while descent < 0 and length > 1e-9:
            for j in range(size):
                trial[j] = x[j] + length * direction[j]
            tried = objective(trial, p, q, exact, design, missing, out, work)
            if tried <= value + 1e-4 * length * descent:
                reached = tried
                for j in range(size):
                    x[j] = trial[j]
                    direction[j] *= length
                break
            length *= 0.2
        stalled = value - reached < _TOLERANCE
        value = reached
        if stalled and fresh:
            break
        fresh = stalled
    return value, stalled


@compiled
def coefficients(x: Floats, p: int, q: int) -> Floats:
    """Turn the optimiser's partial correlations into AR and MA coefficients."""
    work = np.zeros((_FREE, _SCRATCH_WIDTH))
    plain = x.copy()
    _load(x, p, q, True, work)
    for j in range(p):
        plain[j] = work[_PHI, j]
    return plain


@compiled
def partial_correlations(polynomial: Floats, radius: float) -> Floats:
    """Return the partial correlations of a polynomial, scaled to a radius.

    All lie inside (-1, 1) just when every root of 1 - sum(c[j] z^(j+1)) lies beyond the radius.
    """
    values, spare = polynomial.copy(), polynomial.copy()
    for j in range(len(values)):
        values[j] *= radius ** (j + 1)
    for j in range(len(values) - 1, 0, -1):
        for k in range(j):
            spare[k] = (values[k] + values[j] * values[j - 1 - k]) / (1 - values[j] ** 2)
        for k in range(j):
            values[k] = spare[k]
    return values
