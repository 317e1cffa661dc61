"""Damped Newton iterations, on one coupled problem or on many separate ones at once.

    (H + damping * diag H) step = g        g = Jᵀ score        H = Jᵀ diag(information) J - (1 - caution) C

J is the predictor's Jacobian, and C the score times its second derivatives. C misleads far from the optimum, so caution
starts at 1 (Gauss-Newton) and falls to 0 (Newton) as steps gain what they promise, which is g . step / 2.

The loss, damping and caution have one entry for each problem: each population, or all of them if they are coupled.

See docs/methods.md#estimators.
"""

from typing import Any, NamedTuple

import numpy as np

from mortality_core._util.arrays import Bools, Floats
from mortality_core.fitting.gauge import untangled
from mortality_core.fitting.grid import Parameters
from mortality_core.fitting.system import System
from mortality_core.models.losses import Slope, Target

TOLERANCE = 1e-9
MAX_ITERATIONS = 400
_PLAIN_STEPS = 6
# Separate problems go in batches that fit the processor's cache.
_BATCH_CELLS = 60_000


class Solution(NamedTuple):
    """The parameters that a solver reached. `loss` and `converged` have one entry for each problem."""

    parameters: Parameters
    loss: Floats
    converged: Bools
    iterations: int


def joined(parts: list[Solution]) -> Solution:
    """Stack the solutions for several sets of populations into one."""
    return Solution(
        {name: np.concatenate([part.parameters[name] for part in parts]) for name in parts[0].parameters},
        np.concatenate([part.loss for part in parts]),
        np.concatenate([part.converged for part in parts]),
        max(part.iterations for part in parts),
    )


def rows_of(parameters: Parameters, rows: Any) -> Parameters:
    return {name: values[rows] for name, values in parameters.items()}


def minimise(system: System, target: Target, start: Parameters, tolerance: float = TOLERANCE) -> Solution:
    """Minimise the target's loss, until a full Newton step would lower it by less than the share `tolerance`."""
    size = max(1, _BATCH_CELLS // target.y[0].size)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        if system.coupled or len(target.y) <= size:
            return _iterate(system, target, start, tolerance)
        batches = [slice(first, first + size) for first in range(0, len(target.y), size)]
        return joined([_iterate(system, target.rows(rows), rows_of(start, rows), tolerance) for rows in batches])


def _slope(system: System, target: Target, parameters: Parameters) -> Slope:
    slope = target.slope(system.grid.predictor(system.terms, parameters))
    loss = slope.loss + sum((excess**2).sum(1) / 2 for excess in system.cohort_excess(parameters))
    return slope._replace(loss=loss.sum(keepdims=True) if system.coupled else loss)


def _iterate(system: System, target: Target, start: Parameters, tolerance: float) -> Solution:
    """Take Newton steps until every problem has finished.

    A problem that has finished is stored in `result`, and dropped from the arrays that the others go on in.
    """
    current = dict(start)
    slope = _slope(system, target, start)
    problems = len(slope.loss)
    result = Solution(
        {name: values.copy() for name, values in start.items()}, slope.loss.copy(), np.zeros(problems, dtype=bool), 0
    )
    active = np.arange(problems)
    damping = np.full(problems, 1e-9 if system.linear else 1e-5)
    caution = np.ones(problems)
    ages_only = None
    size = target.linear_weight.sum((1, 2))
    if system.coupled:
        size = size.sum(keepdims=True)
    # A change of the loss below this is rounding error.
    rounding = 1e-13 * size + 1e-300

    for iteration in range(1, MAX_ITERATIONS + 1):
        curved = None
        if not system.linear and iteration > 1:
            curved = slope.score * (1 - caution)[:, None, None]
        step = system.step(system.equations(current, slope.score, slope.information, curved), current, damping)
        trial = current | {name: current[name] + change for name, change in step.change.items()}
        if iteration > _PLAIN_STEPS and system.locals and target.smooth and step.definite.any():
            if ages_only is None:
                ages_only = System(system.terms, system.grid, ages_only=True)
            trial = _polished(ages_only, target, untangled(system.terms, system.idle, trial))

        trial_slope = _slope(system, target, trial)
        gain = slope.loss - trial_slope.loss
        accepted = step.definite & (gain > -rounding)
        # Heavy damping shortens a step, which must not pass for being near the optimum.
        undamped_decrement = step.decrement * np.maximum(1, damping * 1e4)
        converged = step.definite & (undamped_decrement < tolerance * np.abs(slope.loss) + rounding)
        if accepted.all():
            current, slope = trial, trial_slope
        elif accepted.any():
            current = {name: np.where(accepted[:, None], trial[name], values) for name, values in current.items()}
            slope = _chosen_slope(accepted, trial_slope, slope)
        agreement = 2 * gain / step.decrement
        damping = _next_damping(damping, caution, accepted, step.definite, agreement)
        caution = _next_caution(caution, accepted, agreement)

        finished = converged | (damping > 1e8) | (iteration == MAX_ITERATIONS)
        if finished.any():
            # A coupled problem's rows all finish together.
            here = slice(None) if system.coupled else finished
            in_result = slice(None) if system.coupled else active[finished]
            for name, values in current.items():
                result.parameters[name][in_result] = values[here]
            result.loss[in_result] = slope.loss[here]
            result.converged[in_result] = converged[here]
            if finished.all():
                break
            go_on = ~finished
            active, damping, caution, rounding = (values[go_on] for values in (active, damping, caution, rounding))
            current = rows_of(current, go_on)
            target = target.rows(go_on)
            slope = Slope(*(values[go_on] for values in slope))
    return result._replace(iterations=iteration)


def _chosen_slope(accepted: Bools, new: Slope, old: Slope) -> Slope:
    cells = accepted[:, None, None]
    return Slope(
        np.where(accepted, new.loss, old.loss),
        np.where(cells, new.score, old.score),
        np.where(cells, new.information, old.information),
    )


def _polished(ages: System, target: Target, parameters: Parameters) -> Parameters:
    """Take one Newton step on the age parameters alone, which keeps a step on the floor of a curved valley."""
    slope = target.slope(ages.grid.predictor(ages.terms, parameters))
    step = ages.step(ages.equations(parameters, slope.score, slope.information, None), parameters, np.full(1, 1e-9))
    return parameters | {name: parameters[name] + change for name, change in step.change.items()}


def _next_damping(damping: Floats, caution: Floats, accepted: Bools, definite: Bools, agreement: Floats) -> Floats:
    """Return the next damping: less after a step that did as it promised, and more after one that failed.

    `agreement` is the gain over the promise.
    """
    easing = np.full(len(damping), 2.0)
    easing[agreement > 0.25] = 0.5
    easing[agreement > 0.7] = 0.1
    # An indefinite Hessian is met with more caution first, and with more damping only when that has run out.
    raised = np.where(definite | (caution == 1), np.maximum(damping * 8, 1e-8), damping)
    return np.maximum(np.where(accepted, damping * easing, raised), 1e-12)


def _next_caution(caution: Floats, accepted: Bools, agreement: Floats) -> Floats:
    bolder = np.where(np.abs(agreement - 1) < 0.2, 0.0, caution / 3)
    warier = np.minimum(np.maximum(caution * 4, 0.1), 1.0)
    return np.where(accepted, bolder, warier)
