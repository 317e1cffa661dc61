"""Deterministic starting values, by least squares on the linearised observations, term after term.

With R what the earlier terms leave and w the weight, a term b[x] k[t] alternates between

    k[t] = sum over x of w R b / sum over x of w b²        b[x] = sum over t of w R k / sum over t of w k²

R and w run over (population, year, age), and each parameter over (population, its axis).

See docs/methods.md#estimators.
"""

import numpy as np

from mortality_core._util.arrays import Floats, ratio
from mortality_core.fitting.grid import Grid, Parameters
from mortality_core.models.losses import Target
from mortality_core.models.predictor import Factor, Term, Terms, factor_on, is_bilinear

_SWEEPS = 3
_SWEEPS_FOR_LATER_TERMS = 12
# A first step of this share of the index's later range is there to part the populations, and is no trend.
_JUMP = 0.25


def starting_values(
    terms: Terms,
    grid: Grid,
    target: Target,
    variant: int = 0,
    pinned: str | None = None,
    held: Parameters | None = None,
) -> Parameters:
    """Return starting values for all parameters. Those in `held` are given.

    Variant n starts the last bilinear term from the residuals' n-th principal direction.
    """
    weight = target.linear_weight
    residual = target.linear if target.offset is None else target.linear - target.offset
    bilinear = [term for term in terms if is_bilinear(term)]
    held = held or {}
    parameters = dict(held)
    # Terms that are given in full come off first.
    for term in sorted(terms, key=lambda term: not all(member.known or member.name in held for member in term)):
        free = [member for member in term if not member.known and member.name not in held]
        for factor in free:
            rows = len(weight) if factor.scope == "population" else 1
            parameters[factor.name] = np.ones((rows, len(grid.labels(factor))))
        if term in bilinear and not any(member.name in held for member in term):
            direction = variant if term is bilinear[-1] else 0
            # The main trend moves all ages alike, so a flat profile finds it. Any later one needs a direction.
            is_main_trend = term is bilinear[0] and target.offset is None and direction == 0
            _start_bilinear(term, parameters, residual, weight, None if is_main_trend else direction)
        elif free:
            last = next((member for member in free if member.is_index), free[0])
            parameters[last.name] = _regressed(last, term, grid, parameters, residual, weight)
        if pinned in [member.name for member in free]:
            _pin(str(pinned), term, terms[0], grid, parameters)
            parameters |= held
        residual = residual - grid.product(term, parameters)
    return parameters


def mirrored(terms: Terms, grid: Grid, pinned: str | None, fitted: Parameters) -> Parameters | None:
    """Return a second start for a + b k I, where k is 0 at first and then jumps by J to part the populations.

    It can jump down from the highest population or up from the lowest, and each way has an optimum. With
    S = max I + min I, the other way starts from a + b J S, k - 2 J and S - I. None if there is no such jump.
    """
    level = terms[0][0]
    term = next((term for term in terms[1:] if pinned in [factor.name for factor in term]), ())
    speed = factor_on(term, "none")
    if not pinned or not speed or len(terms[0]) > 1 or level.axis != "age" or len(fitted[pinned]) > 1:
        return None
    k, speeds = fitted[pinned], fitted[speed.name]
    jump, both_ends = k[0, 1], speeds.max() + speeds.min()
    if abs(jump) <= _JUMP * np.ptp(k[0, 1:]):
        return None
    moved = grid.product(term, fitted | {speed.name: np.full_like(speeds, both_ends)})[:, 1].mean(0)
    later = np.arange(k.shape[1]) > 0
    return fitted | {
        level.name: fitted[level.name] + moved,
        pinned: k - 2 * jump * later,
        speed.name: both_ends - speeds,
    }


def _regressed(factor: Factor, term: Term, grid: Grid, parameters: Parameters, y: Floats, weight: Floats) -> Floats:
    slope = grid.product([other for other in term if other is not factor], parameters)
    weighted = weight * slope
    return ratio(grid.total(factor, weighted * y), grid.total(factor, weighted * slope), 0.0)


def _start_bilinear(
    term: Term, parameters: Parameters, residual: Floats, weight: Floats, direction: int | None
) -> None:
    """Alternate between the two factors, from a flat age profile or from a principal direction."""
    age, year = factor_on(term, "age"), factor_on(term, "year")
    assert age and year
    weighted = weight * residual

    def pooled(values: Floats, factor: Factor) -> Floats:
        return values if factor.scope == "population" else values.sum(0, keepdims=True)

    def solved(top: Floats, bottom: Floats, factor: Factor) -> Floats:
        top = pooled(top, factor)
        bottom = pooled(bottom, factor)
        return top / (bottom + 1e-9 * bottom.max(1, keepdims=True) + 1e-100)

    def profile(k: Floats) -> Floats:
        b = solved((k[:, None] @ weighted)[:, 0], (k[:, None] ** 2 @ weight)[:, 0], age)
        size = np.abs(b).mean(1 if year.scope == "population" else None, keepdims=True)
        return ratio(b, size, 1.0)

    def index(b: Floats) -> Floats:
        return solved((weighted @ b[..., None])[..., 0], (weight @ b[..., None] ** 2)[..., 0], year)

    def principal(gram: Floats, number: int) -> Floats:
        """Return the eigenvector of the largest eigenvalue for 0, of the next for 1, and so on."""
        vectors = np.linalg.eigh(gram).eigenvectors
        return vectors[..., -1 - number % vectors.shape[-1]]

    b = parameters[age.name]
    if direction is not None:
        scaled = np.sqrt(weight) * residual
        if age.scope == "population" or year.scope != "population":
            k = principal(pooled(scaled @ scaled.mT, year), direction)
        else:
            k = index(principal(pooled(scaled.mT @ scaled, age), direction))
        b = profile(k)
    for _ in range(_SWEEPS if direction is None else _SWEEPS_FOR_LATER_TERMS):
        b = profile(index(b))
    parameters[age.name] = b
    parameters[year.name] = index(b)


def _pin(name: str, term: Term, level: Term, grid: Grid, parameters: Parameters) -> None:
    """Move the index to 0 in the first year, and let the first term take up what it can of the shift."""
    shift = parameters[name][:, :1]
    parameters[name] = parameters[name] - shift
    if level is not term and len(level) == 1 and level[0].axis == "age":
        moved = shift * grid.product([other for other in term if other.name != name], parameters)[:, 0]
        a = parameters[level[0].name]
        parameters[level[0].name] = a + (moved if len(a) > 1 else moved.mean(0))
