"""Fitting a declared model to data.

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
    """`totals` are the sums among the populations, if they are known already."""
    model = declared.resolved(options, len(data.populations))
    crude = data.without_years(options.exclude_years)
    if reason := obstacle(model, crude):
        raise ModelError(f"{model.name} cannot be fitted: {reason}.")
    with one_thread():
        year_weights = weights_by_year(crude, options)
        fitted_to = graduate(crude, options.sensitivity, year_weights).data if options.graduate else crude
        likelihood = model._likelihood(options)
        grid = Grid(data.years, data.ages)
        y, weight = likelihood.observe(fitted_to)
        if options.clip_cohorts:
            kept = _unclipped(grid, options.clip_cohorts)
            y, weight = y * kept, weight * kept
        leader = _leader(model, data, options)
        if totals is None:
            totals = {} if first_release else totals_apart(model, crude, leader)
        if totals and model.estimator != "two-stage":
            kept = within_the_parts(weight > 0, totals)
            y, weight = y * kept, weight * kept
        check_coverage(model, data, weight > 0)
        clusters: Ints = np.zeros(len(y), dtype=np.int64)
        if model.has_clusters:
            clusters = clusters_with_totals(crude, options.clusters, year_weights, totals)
        is_pooled = model.estimator == "two-stage" and leader is None and not clusters.any()
        sums = tuple(totals or sums_among(crude.exposure, data.populations)) if is_pooled else ()
        shares = None if year_weights is None else likelihood.shares(year_weights)
        problem = Problem(model, likelihood, grid, y, weight, leader, sums, shares, first_release, tuple(totals))
        return solve(problem, crude, fitted_to, clusters)


def fit_as_first_released(declared: Model, data: MortalityData, options: FitOptions) -> Estimate:
    """For auto-1, whose numbers are a promise: a total counts beside its parts, and random streams go by position."""
    return fit_model(declared, data, options, first_release=True)


def refitted(estimate: Estimate, **changes: Any) -> Estimate:
    """The same model and clusters, with changed options."""
    key = repr(changes)
    if key not in estimate.variants:
        estimate.variants[key] = fit_alike(estimate, estimate.data, estimate.options.but(**changes))
    return estimate.variants[key]


def fit_alike(estimate: Estimate, data: MortalityData, options: FitOptions) -> Estimate:
    """The same model and clusters, on these data of the same populations."""
    if estimate.model.has_clusters:
        options = options.but(clusters=dict(zip(estimate.data.labels, estimate.clusters.tolist(), strict=True)))
    # The totals stay totals, even beside a simulated year whose deaths do not add up. With the clusters given, their
    # parts are not needed.
    totals: Sums = {row: [] for row in estimate.problem.totals}
    return fit_model(estimate.model, data, options, first_release=estimate.problem.first_release, totals=totals)


def with_years_blanked(estimate: Estimate, years: tuple[int, ...]) -> Estimate:
    """The same parameters, without these years' cells and the values of the indices that rest on them alone."""
    key = f"blanked {years}"
    if key not in estimate.variants:
        model, problem = estimate.model, estimate.problem
        data, fitted_to = estimate.data.without_years(years), estimate.fitted_to.without_years(years)
        if reason := obstacle(model, data):
            raise ModelError(f"{model.name} cannot be projected: {reason}.")
        likelihood = model._likelihood(estimate.options.but(exclude_years=(*estimate.options.exclude_years, *years)))
        kept = likelihood.observe(fitted_to)[1] > 0
        problem = replace(problem, likelihood=likelihood, y=problem.y * kept, weight=problem.weight * kept)
        check_coverage(model, data, problem.weight > 0)
        left = blanked(problem, estimate.clusters, estimate.parameters)
        parameters = estimate.parameters | {f.name: left[f.name] for f in model.parameters if f.is_index}
        eta = problem.grid.predictor(model.terms, parameters)
        estimate.variants[key] = replace(
            estimate, problem=problem, data=data, fitted_to=fitted_to, parameters=parameters, eta=eta
        )
    return estimate.variants[key]


def solve(
    problem: Problem, data: MortalityData, fitted_to: MortalityData, clusters: Ints, start: Parameters | None = None
) -> Estimate:
    """Estimate, blank out what no cell informs, and normalise."""
    model, grid, options = problem.model, problem.grid, problem.likelihood.options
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
    drift = np.abs(zeroed(eta - grid.predictor(model.terms, raw))).max()
    if drift > 1e-6 or not np.isfinite(eta).any():
        raise ModelError(f"{model.name} cannot be fitted: these data do not determine its parameters.")
    barren = fitted_to.usable.any(1) & ~problem.weight.any(1)
    if barren.any() and not problem.likelihood.on_counts:
        parameters = _with_stand_ins(model, parameters, fitted_to, np.asarray(barren))
        eta = grid.predictor(model.terms, parameters)
    remarks = tuple(normaliser.fallbacks.values())
    return Estimate(
        problem, data, fitted_to, clusters, parameters, eta, solution.converged, solution.iterations, remarks
    )


def _unclipped(grid: Grid, clip: int) -> Bools:
    if 2 * clip >= len(grid.cohorts) - 1:
        raise ModelError(f"Clipping {clip} cohorts at each end leaves too few of the {len(grid.cohorts)} in the data.")
    return (grid.cohort_of >= clip) & (grid.cohort_of < len(grid.cohorts) - clip)


def check_coverage(model: Model, data: MortalityData, used: Bools) -> None:
    needed = MIN_YEARS - model._likelihood.years_lost
    own_index = any(f.is_index and f.scope != "shared" for f in model.parameters)
    needed_by_each = needed if own_index else 1
    short = used.any(2).sum(1) < needed_by_each
    if short.any() or used.any((0, 2)).sum() < needed:
        names = listing(np.array(data.labels)[short] if short.any() else data.labels)
        raise ModelError(
            f"{model.name} cannot be fitted: too few years with usable cells in {data.years[0]}-{data.years[-1]} "
            f"for {names}. Leave out that population, or choose other years."
        )


def _leader(model: Model, data: MortalityData, options: FitOptions) -> int | None:
    if model.estimator != "two-stage" or options.reference == "pooled":
        return None
    if options.reference:
        return data.position(options.reference)
    totals = [i for i, population in enumerate(data.populations) if population.name == data.total]
    return totals[0] if len(totals) == 1 else None


def blanked(problem: Problem, clusters: Ints, parameters: Parameters) -> Parameters:
    """NaN for each parameter that no cell informs."""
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
    """Ages with nothing but zeros have no logarithm to fit: give them a small level rate."""
    filled = dict(parameters)
    for term in model.terms:
        if age := factor_on(term, "age"):
            stand_in = np.log(data.pooled_rate) if len(term) == 1 else 0.0
            filled[age.name] = np.where(barren & np.isnan(parameters[age.name]), stand_in, parameters[age.name])
    return filled


def _matched_to_deaths(model: Model, grid: Grid, parameters: Parameters, data: MortalityData) -> Parameters:
    """Lee and Carter's second stage: move each year's index until fitted deaths equal observed deaths."""
    age, year = factor_on(model.terms[1], "age"), factor_on(model.terms[1], "year")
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
    raise ModelError(f"{model.name}: no value of {year} gives each year's total deaths. Fit without refit_k.")
