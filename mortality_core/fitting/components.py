"""Estimators that take one component after another from centred log rates: by SVD, or by sums and regression.

    a[x] = mean over t of log m[x,t]       R = log m - a
    k[t] = R's leading singular vector ('svd'), or the sum over x of R[x,t] ('sums')
    b[x] = sum over t of k R / sum over t of k²

The next term is taken from R - b k, and a shared term from the mean of R over populations.
log m runs over (population, year, age), and each parameter over (population, its axis).

See docs/methods.md#estimators.
"""

from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Bools, Floats, ratio
from mortality_core.fitting.grid import Grid, Parameters
from mortality_core.fitting.newton import Solution
from mortality_core.models.declaration import Model
from mortality_core.models.losses import FREE_RANGE, nearby_mean
from mortality_core.models.predictor import factor_on

_MAX_FILLS = 2000
_SETTLED = 1e-5
_MEMORY = 6
_PATIENCE = 20
_MOMENTUM = 0.95


class _Fill(NamedTuple):
    """The fit's values in the cells left out, and how far they are from the values that it was given."""

    values: Floats
    move: Floats


def sequential_components(
    model: Model, grid: Grid, y: Floats, used: Bools, shares: Floats | None, held: Parameters
) -> Solution:
    """Estimate a model's terms one after another. The terms in `held` are given.

    A year whose share is w enters twice: as observed with the weight w, and as left out with the weight 1 - w.
    """
    if shares is None:
        if used.all():
            return Solution(_decompose(model, y, None, held), np.zeros(1), np.ones(1, dtype=bool), 1)
        return _filled_in(model, grid, y, used, _first_guess(y, used.astype(float)), None, held)
    lowered = np.flatnonzero(shares < 1)
    rows = np.append(np.arange(len(shares)), lowered)
    observed = used[:, rows]
    observed[:, len(shares) :] = False
    anchor = _first_guess(y, used * shares[:, None])[:, rows]
    weights = np.append(shares, 1 - shares[lowered])
    indices = [factor.name for factor in model.parameters if factor.axis == "year"]
    held = {name: values[:, rows] if name in indices else values for name, values in held.items()}
    solution = _filled_in(model, Grid(grid.years[rows], grid.ages), y[:, rows], observed, anchor, weights, held)
    of_real_years = {name: solution.parameters[name][:, : len(shares)] for name in indices}
    return solution._replace(parameters=solution.parameters | of_real_years)


def _filled_in(
    model: Model, grid: Grid, y: Floats, used: Bools, anchor: Floats, weights: Floats | None, held: Parameters
) -> Solution:
    """Fill the cells left out from the fit, again and again, until they settle. `weights` run over the years."""
    gaps = ~used
    filled = np.where(used, y, anchor)
    low = anchor[gaps] - FREE_RANGE
    high = anchor[gaps] + FREE_RANGE
    # An age that a population never has cannot settle by itself, so it keeps its first guess.
    never = np.broadcast_to(~used.any(1, keepdims=True), y.shape)[gaps]
    low[never] = high[never] = anchor[gaps][never]
    history: list[_Fill] = []
    smallest_distance = np.inf
    last_progress = 0
    velocity = np.zeros(len(low))
    for fills in range(1, _MAX_FILLS + 1):  # noqa: B007
        parameters = _decompose(model, filled, weights, held)
        fresh = np.clip(grid.predictor(model.terms, parameters)[gaps], low, high)
        move = fresh - filled[gaps]
        settled = bool(np.abs(move).max() < _SETTLED)
        if settled:
            break
        distance = float(move @ move)
        if distance < smallest_distance / 2:
            smallest_distance = distance
            last_progress = fills
        if fills - last_progress > _PATIENCE:
            # Extrapolation is caught where the fill almost settles. Momentum carries it past.
            velocity = move + _MOMENTUM * velocity if move @ velocity > 0 else move
            filled[gaps] = np.clip(filled[gaps] + velocity, low, high)
            history = []
            continue
        if not history or distance < history[-1].move @ history[-1].move:
            history = [*history[-_MEMORY:], _Fill(fresh, move)]
        else:
            history = []
        filled[gaps] = np.clip(_accelerated(history), low, high) if len(history) > 2 else fresh
    return Solution(parameters, np.zeros(1), np.array([settled]), fills)


def _first_guess(y: Floats, used: Floats) -> Floats:
    """Return a value for every cell, from the used cells of its age in the years around it."""
    everyone = ratio((y * used).sum((0, 1), keepdims=True), used.sum((0, 1), keepdims=True), 0.0)
    overall = ratio((y * used).sum(1, keepdims=True), used.sum(1, keepdims=True), everyone)
    return nearby_mean(y, used, 1e-6, overall)


def _accelerated(history: list[_Fill]) -> Floats:
    """Return Anderson's extrapolation of a fixed-point iteration from its last values and moves."""
    values = np.array([fill.values for fill in history])
    moves = np.array([fill.move for fill in history])
    mix = np.linalg.lstsq(np.diff(moves, axis=0).T, moves[-1], rcond=1e-8)[0]
    return values[-1] - mix @ np.diff(values, axis=0)


def _decompose(model: Model, log_m: Floats, weights: Floats | None, held: Parameters) -> Parameters:
    """Take the level, and then each term in turn, out of log rates that have no gaps."""
    level, *terms = model.terms
    mean = np.average(log_m, 1, weights)
    parameters = {level[0].name: mean}
    residual = log_m - mean[:, None]
    for term in terms:
        age = factor_on(term, "age")
        year = factor_on(term, "year")
        assert age and year
        if year.name in held:
            b = held[age.name]
            k = held[year.name]
        else:
            part = residual if age.scope == "population" else residual.mean(0, keepdims=True)
            k = part.sum(2) if model.estimator == "sums" else _leading_index(part, weights)
            weighted = k if weights is None else k * weights
            b = ratio((weighted[:, None] @ part)[:, 0], (weighted * k).sum(1, keepdims=True), 0.0)
        parameters[age.name] = b
        parameters[year.name] = k
        residual = residual - k[:, :, None] * b[:, None]
    return parameters


def _leading_index(part: Floats, weights: Floats | None) -> Floats:
    """Return the leading left singular vector, from the smaller of the two Gram matrices."""
    _, years, ages = part.shape
    if years <= ages and weights is None:
        return np.linalg.eigh(part @ part.mT).eigenvectors[..., -1]
    weighted = part if weights is None else part * weights[:, None]
    age_profile = np.linalg.eigh(part.mT @ weighted).eigenvectors[..., -1:]
    return (part @ age_profile)[..., 0]
