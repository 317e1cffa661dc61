"""The fit of a declared model to data, step by step.

    data -> graduated, if asked -> the likelihood's y and weight -> the estimator's parameters -> normalised

With `refit_k`, each year's index is then moved until sum over x of exposure * exp(a + b k) = sum over x of deaths.
y and weight run over (population, year, age), and each parameter over (population, its axis).

See docs/methods.md#estimators.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from mortality_core._util.arrays import Bools, Floats, Ints, ratio, zeroed
from mortality_core._util.errors import ModelError, listing
from mortality_core._util.messages import Message, model_name, setting_name
from mortality_core._util.threads import one_thread
from mortality_core.data.graduation import graduate
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.sums import Sums, sums_among
from mortality_core.fitting.estimate import Estimate, cluster_masks
from mortality_core.fitting.estimators import Problem, estimate
from mortality_core.fitting.grid import Grid, Parameters
from mortality_core.fitting.normalise import Normaliser, groups_of
from mortality_core.fitting.suitability import MIN_YEARS, can_refit_k, obstacle
from mortality_core.fitting.totals import clusters_with_totals, totals_apart, within_the_parts
from mortality_core.fitting.year_weights import weights_by_year
from mortality_core.models.declaration import Model
from mortality_core.models.predictor import factor_on
from mortality_core.settings.fit import FitOptions


def fit_model(
    declared: Model,
    data: MortalityData,
    options: FitOptions,
    *,
    first_release: bool = False,
    totals: Sums | None = None,
) -> Estimate:
    """Fit a declared model to data.

    `totals` are the sums among the populations, if they are known already. `first_release` is for
    `fit_as_first_released`.
    """
    model = declared.resolved(options, len(data.populations))
    crude = data.without_years(options.exclude_years)
    reason = obstacle(model, crude)
    if reason:
        raise _cannot_be_fitted(model, reason)
    with one_thread():
        year_weights = weights_by_year(crude, options)
        fitted_to = graduate(crude, options.sensitivity, year_weights).data if options.graduate else crude
        likelihood = model._likelihood(options)
        grid = Grid(data.years, data.ages)
        y, weight = likelihood.observe(fitted_to)
        if options.clip_cohorts:
            is_kept = _unclipped(grid, options.clip_cohorts)
            y = y * is_kept
            weight = weight * is_kept
        leader = _leader(model, data, options)
        if totals is None:
            totals = {} if first_release else totals_apart(model, crude, leader)
        if totals and model.estimator != "two-stage":
            is_kept = within_the_parts(weight > 0, totals)
            y = y * is_kept
            weight = weight * is_kept
        check_coverage(model, data, weight > 0)
        clusters: Ints = np.zeros(len(y), dtype=np.int64)
        if model.has_clusters:
            clusters = clusters_with_totals(crude, options.clusters, year_weights, totals)
        is_pooled = model.estimator == "two-stage" and leader is None and not clusters.any()
        sums = tuple(totals or sums_among(crude.exposure, data.populations)) if is_pooled else ()
        shares = None if year_weights is None else likelihood.shares(year_weights)
        problem = Problem(
            model,
            likelihood,
            grid,
            y,
            weight,
            leader=leader,
            sums=sums,
            shares=shares,
            first_release=first_release,
            totals=tuple(totals),
        )
        return solve(problem, crude, fitted_to, clusters)


def fit_as_first_released(declared: Model, data: MortalityData, options: FitOptions) -> Estimate:
    """Fit a member of auto-1, whose numbers are a promise.

    A total counts beside its parts, and random streams go by position.
    """
    return fit_model(declared, data, options, first_release=True)


def solve(
    problem: Problem, data: MortalityData, fitted_to: MortalityData, clusters: Ints, start: Parameters | None = None
) -> Estimate:
    """Estimate the parameters, blank out those that no cell informs, and normalise them."""
    model = problem.model
    grid = problem.grid
    options = problem.likelihood.options
    solution = estimate(problem, cluster_masks(clusters), start)
    raw = blanked(problem, clusters, solution.parameters)
    if options.refit_k and can_refit_k(model):
        raw = _matched_to_deaths(model, grid, raw, fitted_to)
    leading = None
    if model.rotation == "leading":
        one_term = replace(model, predictor=" + ".join(model.predictor.split("+")[:2]), rotation=None, starts=1)
        leading = solve(replace(problem, model=one_term), data, fitted_to, clusters).parameters
    normaliser = Normaliser(model, grid, clusters, raw, problem.shares)
    parameters = normaliser.run(model.normalisation, leading)
    eta = grid.predictor(model.terms, parameters)
    moved_by = np.abs(zeroed(eta - grid.predictor(model.terms, raw))).max()
    if moved_by > 1e-6 or not np.isfinite(eta).any():
        raise _cannot_be_fitted(model, "these data do not determine its parameters")
    barren = fitted_to.usable.any(1) & ~problem.weight.any(1)
    if barren.any() and not problem.likelihood.on_counts:
        parameters = _with_stand_ins(model, parameters, fitted_to, np.asarray(barren))
        eta = grid.predictor(model.terms, parameters)
    remarks = tuple(normaliser.fallbacks.values())
    return Estimate(
        problem, data, fitted_to, clusters, parameters, eta, solution.converged, solution.iterations, remarks
    )


def _cannot_be_fitted(model: Model, reason: str) -> ModelError:
    return ModelError(Message(model_name(model.name), " cannot be fitted: ", reason, "."))


def _unclipped(grid: Grid, clip: int) -> Bools:
    """Return the cells, over (year, age), that lie outside the `clip` oldest and youngest cohorts."""
    if 2 * clip >= len(grid.cohorts) - 1:
        raise ModelError(f"Clipping {clip} cohorts at each end leaves too few of the {len(grid.cohorts)} in the data.")
    return (grid.cohort_of >= clip) & (grid.cohort_of < len(grid.cohorts) - clip)


def check_coverage(model: Model, data: MortalityData, used: Bools) -> None:
    """Raise a ModelError if the `used` cells span too few years, in all or for some population."""
    needed = MIN_YEARS - model._likelihood.years_lost
    has_own_index = any(factor.is_index and factor.scope != "shared" for factor in model.parameters)
    needed_by_each = needed if has_own_index else 1
    is_short = used.any(2).sum(1) < needed_by_each
    if is_short.any() or used.any((0, 2)).sum() < needed:
        names = listing(np.array(data.labels)[is_short] if is_short.any() else data.labels)
        raise _cannot_be_fitted(
            model,
            f"too few years with usable cells in {data.years[0]}-{data.years[-1]} for {names}. "
            "Leave out that population, or choose other years",
        )


def _leader(model: Model, data: MortalityData, options: FitOptions) -> int | None:
    """Return the row of the population that sets a two-stage model's common trend, or None to pool them all.

    The setting `reference` names it. By default it is the data's total, if there is just one.
    """
    if model.estimator != "two-stage" or options.reference == "pooled":
        return None
    if options.reference:
        return data.position(options.reference)
    totals = [row for row, population in enumerate(data.populations) if population.name == data.total]
    return totals[0] if len(totals) == 1 else None


def blanked(problem: Problem, clusters: Ints, parameters: Parameters) -> Parameters:
    """Return the parameters with NaN for each value that no cell informs."""
    used = (problem.weight > 0).astype(float)
    if used.all():
        return parameters
    if problem.leader is not None:
        of_leader = used[problem.leader]
        used = used * of_leader.any(0) * of_leader.any(1, keepdims=True)
    with_gaps = {}
    for factor in problem.model.parameters:
        groups = groups_of(factor, clusters)
        cells: Floats = problem.grid.total(replace(factor, scope="population"), used)
        together = np.zeros((groups.max() + 1, cells.shape[1]))
        np.add.at(together, groups, cells)
        with_gaps[factor.name] = np.where(together[groups] > 0, parameters[factor.name], np.nan)
    return with_gaps


def _with_stand_ins(model: Model, parameters: Parameters, data: MortalityData, barren: Bools) -> Parameters:
    """Give a small level rate to the `barren` ages, which have nothing but zeros and so no logarithm to fit."""
    filled = dict(parameters)
    for term in model.terms:
        age = factor_on(term, "age")
        if age:
            stand_in = np.log(data.pooled_rate) if len(term) == 1 else 0.0
            filled[age.name] = np.where(barren & np.isnan(parameters[age.name]), stand_in, parameters[age.name])
    return filled


def _matched_to_deaths(model: Model, grid: Grid, parameters: Parameters, data: MortalityData) -> Parameters:
    """Move each year's index until fitted deaths equal observed deaths, as Lee and Carter's second stage does."""
    age = factor_on(model.terms[1], "age")
    year = factor_on(model.terms[1], "year")
    assert age and year
    deaths, exposure = data.counts
    matched: dict[str, Any] = dict(parameters)
    b = zeroed(parameters[age.name])[:, None]
    longest_step = 1 / np.abs(b).max(2)
    observed = deaths.sum(2)
    for _ in range(100):
        expected = zeroed(exposure * np.exp(grid.predictor(model.terms, matched)))
        total = expected.sum(2)
        # Newton's method on log(observed / total). A year with no deaths stays as it is.
        gap = np.log(np.where(observed > 0, ratio(observed, total, 1.0), 1.0))
        if np.abs(gap).max() < 1e-10:
            return matched
        slope = ratio((expected * b).sum(2), total, 1.0)
        step = gap / np.where(slope == 0, 1.0, slope)
        matched[year.name] = matched[year.name] + np.clip(step, -longest_step, longest_step)
    raise ModelError(
        Message(
            model_name(model.name),
            f": no value of {year} gives each year's total deaths. Fit without ",
            setting_name("refit_k"),
            ".",
        )
    )
