"""The ways in which a declaration's parameters are estimated.

    newton      minimise the likelihood's loss over all parameters at once
    two-stage   fit a[x] + shared terms to a leader; then each population's a[x,i] + own terms, with the shared
                terms as an offset
    svd, sums   take one term after another from the centred log m (see `components`)

A total beside its parts is fitted after them, with the shared parameters held at theirs.
y and weight run over (population, year, age), and each parameter over (population, its axis).

See docs/methods.md#estimators.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from mortality_core._util.arrays import Bools, Floats, ratio
from mortality_core.fitting.components import sequential_components
from mortality_core.fitting.grid import Grid, Parameters
from mortality_core.fitting.newton import Solution, joined, minimise, rows_of
from mortality_core.fitting.starts import mirrored, starting_values
from mortality_core.fitting.system import System
from mortality_core.models.declaration import Model
from mortality_core.models.likelihoods import Likelihood
from mortality_core.models.likelihoods.base import Share, residual_variance
from mortality_core.models.losses import Target
from mortality_core.models.predictor import Term, Terms, parameters_of, parse

_VARIANCE_ROUNDS = 50
# Losses closer than this share are those of one optimum, reached twice.
_SAME_LOSS = 1e-7


@dataclass(frozen=True)
class Problem:
    """A model and its observations. `leader` is the row that a first stage is fitted to; None pools all but `sums`.

    `shares` says how much each year's cells count, if not all do in full. It is no part of `weight`.
    `totals` are the rows that are sums of others, and have no say in shared parameters or in the criteria.
    `held` are parameters that are given, with a row for each population.
    `first_release` marks a member of auto-1, whose numbers and paths stay as they were released.
    """

    model: Model
    likelihood: Likelihood
    grid: Grid
    y: Floats
    weight: Floats
    leader: int | None = None
    sums: tuple[int, ...] = ()
    shares: Floats | None = None
    first_release: bool = False
    totals: tuple[int, ...] = ()
    held: Parameters = field(default_factory=dict)

    @property
    def counted(self) -> Bools:
        """The mask of the populations that are no totals."""
        return ~np.isin(np.arange(len(self.y)), self.totals)

    @property
    def share(self) -> Share:
        """The `shares` in a shape that multiplies cells."""
        return 1.0 if self.shares is None else self.shares[:, None]

    def target(self, y: Floats, weight: Floats) -> Target:
        """Return what the solver minimises for these cells."""
        whole = self.likelihood.target(y, weight)
        if self.shares is None:
            return whole
        # Penalties reckon in whole deaths. So they are averaged over the targets that keep fewer and fewer years.
        floor, stiffness, pull = np.zeros(len(y)), np.zeros(y.shape), np.zeros(y.shape)
        levels = np.unique(self.shares)
        for level, step in zip(levels, np.diff(levels, prepend=0), strict=True):
            is_kept = self.share >= level
            target = self.likelihood.target(y * is_kept, weight * is_kept)
            floor += step * target.floor
            if target.anchor is not None and target.stiffness is not None:
                stiffness += step * target.stiffness
                pull += step * target.stiffness * target.anchor
        weighted = replace(whole, weight=weight * self.share, linear_weight=whole.linear_weight * self.share)
        return replace(weighted, floor=floor, anchor=ratio(pull, stiffness, 0.0), stiffness=stiffness)


def best_of_starts(system: System, target: Target, starts: int, held: Parameters | None = None) -> Solution:
    """Return the lowest of the optima reached from several starts, for each separate problem."""
    points = [
        starting_values(system.terms, system.grid, target, variant, system.pinned, held) for variant in range(starts)
    ]
    if system.coupled or starts == 1:
        return min(
            (minimise(system, target, point) for point in points), key=lambda solution: float(solution.loss.sum())
        )
    # Separate problems: each start is solved as so many more populations.
    count = len(target.y)
    stacked = {name: np.concatenate([point[name] for point in points]) for name in points[0]}
    solutions = minimise(system, target.rows(np.tile(np.arange(count), starts)), stacked)
    best_start = solutions.loss.reshape(starts, count).argmin(0)
    best = best_start * count + np.arange(count)
    return Solution(
        rows_of(solutions.parameters, best), solutions.loss[best], solutions.converged[best], solutions.iterations
    )


def _newton(problem: Problem, start: Parameters | None) -> Solution:
    model, likelihood = problem.model, problem.likelihood
    system = System(model.terms, problem.grid, model.pinned, own_only=bool(problem.held))
    target = problem.target(problem.y, problem.weight)
    if start is None:
        solution = best_of_starts(system, target, model.starts, problem.held)
    else:
        solution = minimise(system, target, start | problem.held)
    is_free = start is None and not problem.held
    other_way = mirrored(model.terms, problem.grid, model.pinned, solution.parameters) if is_free else None
    if other_way:
        other = minimise(system, target, other_way)
        if other.converged.all() and solution.loss.sum() - other.loss.sum() > _SAME_LOSS * abs(solution.loss.sum()):
            solution = other
    for loss in likelihood.sharper_losses():
        solution = minimise(system, replace(target, loss=loss, smooth=False), solution.parameters, 1e-7)
    if likelihood.own_variances and system.coupled:
        solution = _with_own_variances(problem, system, solution)
    return solution


def _with_own_variances(problem: Problem, system: System, solution: Solution) -> Solution:
    """Weight each population by its inverse residual variance, until the variances settle."""
    variance = np.ones((len(problem.y), 1, 1))
    for _ in range(_VARIANCE_ROUNDS):
        eta = problem.grid.predictor(system.terms, solution.parameters)
        previous = variance
        variance = residual_variance(eta, problem.y, problem.weight, problem.share)
        # A shared index can fit one population exactly, where the likelihood has no maximum.
        variance = np.maximum(variance, 1e-4 * variance.mean() + 1e-20)
        if np.allclose(variance, previous, rtol=1e-4, atol=0):
            return solution
        target = problem.target(problem.y, problem.weight / variance)
        solution = minimise(system, target, solution.parameters)
    return solution._replace(converged=np.zeros(1, dtype=bool))


def stages(model: Model) -> tuple[Terms, Terms]:
    """Return the level with the shared terms, and the level with the populations' own terms, each for separate fits."""
    level, *rest = model.terms
    shared = [term for term in rest if all(factor.scope == "shared" for factor in term)]

    def separate(terms: list[Term]) -> Terms:
        predictor = " + ".join(" ".join(map(str, term)) for term in [level, *terms])
        return parse(predictor.replace(",i]", "]"))

    return separate(shared), separate([term for term in rest if term not in shared])


def _two_stage(problem: Problem, start: Parameters | None) -> Solution:
    """Fit the shared terms to the leader; then each other population's own terms, with those as offset."""
    y, weight, grid = problem.y, problem.weight, problem.grid
    first, second = stages(problem.model)
    level = parameters_of(first)[0].name
    others = np.arange(len(y)) != problem.leader
    if problem.leader is None:
        counted = weight.copy()
        counted[list(problem.sums)] = 0
        lives = counted.sum(0, keepdims=True)
        group = problem.target(ratio((y * counted).sum(0, keepdims=True), lives, 0.0), lives)
    else:
        group = problem.target(y[~others], weight[~others])
    common = best_of_starts(System(first, grid), group, 1)
    # Where the leader has no data the shared terms are unknown, and so is the offset.
    seen = (group.weight.any(1, keepdims=True) & group.weight.any(2, keepdims=True)).astype(float)
    offset = np.repeat(grid.predictor(first[1:], common.parameters), others.sum(), axis=0)
    target = replace(problem.target(y[others] * seen, weight[others] * seen), offset=offset)
    departures = best_of_starts(System(second, grid), target, problem.model.starts)
    parameters = dict(common.parameters)
    for name, values in departures.parameters.items():
        parameters[name] = np.zeros((len(y), values.shape[1]))
        if name == level:
            # The leader keeps the first stage's level.
            parameters[name] += common.parameters[level]
        parameters[name][others] = values
    converged = np.full(len(y), common.converged[0])
    converged[others] &= departures.converged
    return Solution(parameters, departures.loss, converged, max(common.iterations, departures.iterations))


def _components(problem: Problem, start: Parameters | None) -> Solution:
    return sequential_components(
        problem.model, problem.grid, problem.y, problem.weight > 0, problem.shares, problem.held
    )


_ESTIMATORS: dict[str, Callable[[Problem, Parameters | None], Solution]] = {
    "newton": _newton,
    "two-stage": _two_stage,
    "svd": _components,
    "sums": _components,
}


def estimate(problem: Problem, groups: list[Bools], start: Parameters | None = None) -> Solution:
    """Solve each cluster of populations on its own. Parameters and flags come back with a row for each population."""
    solved: list[tuple[Bools, Solution]] = []
    for rows in groups:
        parts, totals = rows & problem.counted, rows & ~problem.counted
        # A first stage keeps the totals out by itself.
        if not (parts.any() and totals.any()) or problem.model.estimator == "two-stage":
            solved.append((rows, _solve_rows(problem, rows, start)))
        else:
            of_parts = _solve_rows(problem, parts, start)
            solved += [(parts, of_parts), (totals, _solve_totals(problem, totals, start, of_parts))]
    whole = joined([solution for _, solution in solved])
    order = np.argsort(np.concatenate([np.flatnonzero(rows) for rows, _ in solved]))
    return whole._replace(parameters=rows_of(whole.parameters, order), converged=whole.converged[order])


def _solve_rows(problem: Problem, rows: Bools, start: Parameters | None) -> Solution:
    part = problem if rows.all() else replace(problem, y=problem.y[rows], weight=problem.weight[rows], totals=())
    start_of_rows = None if start is None else _start_for(problem.model, start, rows)
    solution = _ESTIMATORS[problem.model.estimator](part, start_of_rows)
    count = len(part.y)
    full = {name: np.broadcast_to(values, (count, values.shape[1])) for name, values in solution.parameters.items()}
    return Solution(full, solution.loss, np.broadcast_to(solution.converged, count), solution.iterations)


def _solve_totals(problem: Problem, totals: Bools, start: Parameters | None, of_parts: Solution) -> Solution:
    """Estimate the totals' own parameters, with the shared ones held at the parts'."""
    count, factors = int(totals.sum()), problem.model.parameters
    held = {
        factor.name: np.tile(of_parts.parameters[factor.name][:1], (count, 1))
        for factor in factors
        if factor.scope != "population"
    }
    solution = Solution(held, np.zeros(count), np.ones(count, dtype=bool), 0)
    if len(held) < len(factors):
        solution = _solve_rows(replace(problem, held=held), totals, start)
    return solution._replace(converged=solution.converged & of_parts.converged.all())


def _start_for(model: Model, start: Parameters, rows: Bools) -> Parameters:
    """Return one cluster's starting values, with a single row for each parameter that its populations share."""
    chosen = {}
    for factor in model.parameters:
        values = start[factor.name][rows]
        chosen[factor.name] = values if factor.scope == "population" else values[:1]
    return chosen


def count_parameters(problem: Problem, groups: list[Bools]) -> float:
    """Return the number of free parameters.

    One that only years of lower weight inform counts as the largest of their weights.
    """
    used = problem.weight > 0
    if problem.shares is None:
        return _rank(problem, groups, used)
    levels = np.unique(problem.shares)
    ranks = [_rank(problem, groups, used & (problem.share >= level)) for level in levels]
    return float(np.diff(levels, prepend=0) @ ranks)


def _rank(problem: Problem, groups: list[Bools], used: Bools) -> int:
    """Return the rank of the predictor's Jacobian, or for two stages the sum of each stage's. Totals add nothing."""
    model, counted = problem.model, problem.counted
    if model.estimator != "two-stage":
        system = System(model.terms, problem.grid, model.pinned)
        return sum(system.rank(used[rows & counted]) for rows in groups if counted[rows].any())
    first, second = stages(model)
    others = np.arange(len(used)) != problem.leader
    group = np.asarray(used[counted].any(0, keepdims=True) if problem.leader is None else used[~others])
    count = System(first, problem.grid).rank(group) + System(second, problem.grid).rank(used[others & counted])
    if problem.leader is None:
        # A pooled first stage has a level that belongs to no population.
        count -= int(group.any(1).sum())
    return count
