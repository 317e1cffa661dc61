"""The error of the fitted parameters: by its large-sample normal limit, or by a bootstrap.

In the limit, each age's parameters are a weighted regression on the indices:

    W = weight * variance(mean) / dispersion     each cell's information
    C = (XᵀWX)⁻¹                                 X: the predictor's derivatives in the fitted years
    loading = X_future C^½                       so that the projected predictor's error is loading @ e

The bootstrap draws new responses from the fit, refits the model to each, and projects every refit.
Loadings run over (population, year, age, draw).

See docs/methods.md#bands.
"""

from dataclasses import replace

import numpy as np

from mortality_core._util.arrays import Floats, ratio, zeroed
from mortality_core._util.errors import ModelError, message_of
from mortality_core._util.messages import Message, model_name
from mortality_core._util.parallel import run_tasks
from mortality_core._util.threads import one_thread
from mortality_core.fitting.estimate import Estimate, cluster_masks
from mortality_core.fitting.estimators import estimate as estimate_parameters
from mortality_core.fitting.fit_model import blanked, solve
from mortality_core.fitting.grid import Grid, Parameters
from mortality_core.fitting.newton import rows_of
from mortality_core.fitting.normalise import Normaliser
from mortality_core.forecasting.central import CentralProjection, LevelProjection
from mortality_core.forecasting.indices import Index
from mortality_core.forecasting.streams import stream_of
from mortality_core.models.predictor import Factor, factor_on

# Ages with almost no data would otherwise have bands without end.
_WIDEST_SD = 2.0
_BATCH_CELLS = 60_000


def normal_loadings(central: CentralProjection) -> Floats:
    """Return the error of the age parameters given the indices, which in a bootstrap is nearly all of it.

    Each age has its own draws.
    """
    # What multiplies each age parameter, for those of a population's own and for those that several share.
    own_multipliers = []
    shared_multipliers = []
    for term in central.estimate.model.terms:
        age = factor_on(term, "age")
        if age:
            multiplier = [factor for factor in term if factor is not age]
            if age.scope == "population":
                own_multipliers.append(multiplier)
            else:
                shared_multipliers.append(multiplier)
    information = central.estimate.cell_information()
    loadings = [np.zeros((*central.eta.shape, 0))]
    if own_multipliers:
        loadings.append(_regression_loadings(central, own_multipliers, information, pooled=False))
    if shared_multipliers:
        loadings.append(_regression_loadings(central, shared_multipliers, information, pooled=True))
    return np.concatenate(loadings, -1)


def _regression_loadings(
    central: CentralProjection, multipliers: list[list[Factor]], information: Floats, pooled: bool
) -> Floats:
    """Return the loadings from each age's regression on these multipliers.

    With `pooled`, all populations but the totals inform the same parameters.
    """
    estimate = central.estimate
    populations, years, _ = information.shape
    past = _derivatives(multipliers, estimate.problem.grid, estimate.parameters, populations)
    future = _derivatives(multipliers, central.grid, central.parameters, populations)

    design = past.transpose(0, 2, 3, 1)  # (population, age, parameter, year)
    weights = information.transpose(0, 2, 1)[:, :, None] + 1 / (_WIDEST_SD**2 * years)
    precision = (design * weights) @ design.mT
    if pooled:
        precision = precision[estimate.informs_shared].sum(0, keepdims=True)
    precision += np.eye(len(multipliers)) * (1e-10 * precision + 1e-100)
    covariance_root = np.linalg.inv(np.linalg.cholesky(precision)).mT

    slopes_by_age = central.level_slopes(past, future).swapaxes(1, 2)
    return (slopes_by_age @ covariance_root).swapaxes(1, 2)


def _derivatives(multipliers: list[list[Factor]], grid: Grid, parameters: Parameters, populations: int) -> Floats:
    """Return the predictor's derivative in each age parameter, over (population, year, age, parameter)."""
    shape = (populations, len(grid.years), len(grid.ages))
    return np.stack([np.broadcast_to(zeroed(grid.product(factors, parameters)), shape) for factors in multipliers], -1)


def period_loadings(central: LevelProjection) -> Floats:
    """Return the error of a model whose only parameters are indices, such as cbd. All ages share the draws.

    The last year's indices set the start, and with the first year's they set the drift. So h years ahead the error is
    e_last + h (e_last - e_first) / span, where each year's e has the covariance (XᵀWX)⁻¹ of its own regression on age.
    """
    estimate = central.estimate
    grid = estimate.problem.grid
    terms = [term for term in estimate.model.terms if factor_on(term, "year")]
    loadings = np.zeros((*central.eta.shape, 2 * len(terms)))
    if not terms:
        return loadings
    design = np.zeros((len(grid.ages), len(terms)))
    for column, term in enumerate(terms):
        design[:, column] = grid.product([factor for factor in term if factor.known], {})[0, 0]

    def error_in_year(weights: Floats) -> Floats:
        precision = (design.T * (weights + 1 / (_WIDEST_SD**2 * len(design)))) @ design
        return design @ np.linalg.inv(np.linalg.cholesky(precision)).T

    drifts = any(index.projection.has_drift for index in central.indices if index.factor.axis == "year")
    for row, weights in enumerate(estimate.cell_information(for_index=True)):
        first, last = np.flatnonzero(weights.any(1))[[0, -1]]
        span = max(grid.years[last] - grid.years[first], 1)
        ahead = np.maximum(central.years - grid.years[last], 0)[:, None, None]
        through_drift = ahead / span if drifts else np.zeros(ahead.shape)
        # A jump-off from observed rates takes the place of the fitted start.
        through_start = np.where(np.isnan(central.shift[row]), 1.0, 0.0)[..., None]
        from_first = -through_drift * error_in_year(weights[first])
        from_last = (through_start + through_drift) * error_in_year(weights[last])
        loadings[row] = np.concatenate([from_first, from_last], -1)
    return loadings


def cohort_loadings(estimate: Estimate, index: Index) -> Floats:
    """Return the error of each cohort effect that the fit has estimated, over (future cohort, source)."""
    by_cell = estimate.cell_information(for_index=True)
    totals = estimate.problem.grid.total(replace(index.factor, scope="population"), by_cell)
    seen = np.isin(index.future_at, index.past_at) & ~index.projection.shocks.any(1)
    rows = index.rows if index.factor.scope == "population" else index.rows[estimate.informs_shared[index.rows]]
    information = totals[rows].sum(0)[np.searchsorted(index.past_at, index.future_at[seen])]
    return np.eye(len(seen))[:, seen] * np.minimum(ratio(1.0, np.sqrt(information), 0.0), _WIDEST_SD)


def bootstrap_parameters(estimate: Estimate, count: int, seed: int) -> list[Parameters]:
    """Return the parameters of the refits that converged.

    Each refit has its own random stream, so batches and workers do not change them.
    """
    if (count, seed) not in estimate.bootstraps:
        size = max(1, _BATCH_CELLS // estimate.eta.size)
        # `replace` leaves the cached arrays behind, so that less is sent to each worker.
        batches = [(replace(estimate), range(begin, min(begin + size, count)), seed) for begin in range(0, count, size)]
        stage = Message("Bootstrap of ", model_name(estimate.model.name))
        by_batch = run_tasks(stage, _refit_batch, batches, len(batches))
        estimate.bootstraps[count, seed] = [refit for batch in by_batch for refit in batch]
    return estimate.bootstraps[count, seed]


def _refit_batch(estimate: Estimate, numbers: range, seed: int) -> list[Parameters]:
    """Return the parameters of those of the refits with these numbers that converge."""
    model = estimate.model
    start = {name: zeroed(values) for name, values in estimate.parameters.items()}
    in_one_step = model.estimator == "newton" and model.rotation != "leading" and not estimate.options.refit_k
    separate = all(factor.scope == "population" for factor in model.parameters)
    with one_thread():
        samples = _resampled(estimate, numbers, seed)
        if in_one_step and separate:
            return _refit_together(estimate, samples, start)
        refits = (
            solve(replace(estimate.problem, y=y), estimate.data, estimate.fitted_to, estimate.clusters, start)
            for y in samples
        )
        return [refit.parameters for refit in refits if refit.converged]


def _resampled(estimate: Estimate, numbers: range, seed: int) -> list[Floats]:
    """Draw new responses from the fitted model, with its estimated dispersion."""
    problem = estimate.problem
    used = estimate.used
    mean = estimate.likelihood.mean(zeroed(estimate.eta))
    size = np.where(used, problem.weight, 1.0) / estimate.dispersion
    if problem.first_release:
        draw = estimate.likelihood.resampler(mean, problem.y, size, estimate.freedom)
        return [used * draw(np.random.default_rng([seed, 1, number])) for number in numbers]
    samples = np.zeros((len(numbers), *mean.shape))
    for row, population in enumerate(estimate.data.populations):
        # Only the cells that it uses, so that the others' years and ages do not move its draws along.
        cells = used[row]
        draw = estimate.likelihood.resampler(
            mean[row][cells], problem.y[row][cells], size[row][cells], estimate.freedom[row, 0]
        )
        stream = stream_of(population)
        for sample, number in zip(samples, numbers, strict=True):
            sample[row][cells] = draw(np.random.default_rng([seed, 1, number, stream]))
    return list(samples)


def _refit_together(estimate: Estimate, samples: list[Floats], start: Parameters) -> list[Parameters]:
    """Refit all the samples at once, as so many more populations. The populations must be separate problems."""
    problem = estimate.problem
    model = estimate.model
    populations = len(estimate.eta)
    count = len(samples)
    stacked = replace(problem, y=np.concatenate(samples), weight=np.tile(problem.weight, (count, 1, 1)))
    stacked_start = rows_of(start, np.tile(np.arange(populations), count))
    one_cluster = np.zeros(len(stacked.y), dtype=np.int64)
    solution = estimate_parameters(stacked, cluster_masks(one_cluster), stacked_start)
    raw = blanked(stacked, one_cluster, solution.parameters)
    parameters = Normaliser(model, problem.grid, one_cluster, raw, problem.shares).run(model.normalisation)
    refits = [slice(number * populations, (number + 1) * populations) for number in range(count)]
    return [rows_of(parameters, rows) for rows in refits if solution.converged[rows].all()]


def refitted_eta(central: CentralProjection, parameters: Parameters) -> Floats:
    """Return the projection of one bootstrap refit, less the fit's own."""
    estimate = central.estimate
    eta = estimate.problem.grid.predictor(estimate.model.terms, parameters)
    refit = replace(central, estimate=replace(estimate, parameters=parameters, eta=eta))
    try:
        return zeroed(refit.eta - central.eta)
    except ModelError as error:
        raise ModelError(Message("A bootstrap refit failed. ", message_of(error))) from None
