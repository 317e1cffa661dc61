"""Variants of a fit: the same model with other options, on longer data, or with some years blanked."""

from dataclasses import replace
from typing import Any

from mortality_core._util.errors import ModelError
from mortality_core._util.messages import Message, model_name
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.sums import Sums
from mortality_core.fitting.estimate import Estimate
from mortality_core.fitting.fit_model import blanked, check_coverage, fit_model
from mortality_core.fitting.suitability import obstacle
from mortality_core.settings.fit import FitOptions


def refitted(estimate: Estimate, **changes: Any) -> Estimate:
    """Return the fit of the same model and clusters, with changed options. It is made once, and remembered."""
    options = estimate.options.but(**changes)
    if options == estimate.options:
        return estimate
    key = repr(changes)
    if key not in estimate.variants:
        estimate.variants[key] = fit_alike(estimate, estimate.data, options)
    return estimate.variants[key]


def fit_alike(estimate: Estimate, data: MortalityData, options: FitOptions) -> Estimate:
    """Fit the same model, with the same clusters, to other data of the same populations."""
    if estimate.model.has_clusters:
        options = options.but(clusters=dict(zip(estimate.data.labels, estimate.clusters.tolist(), strict=True)))
    # The totals stay totals, even beside a simulated year whose deaths do not add up. With the clusters given, their
    # parts are not needed.
    totals: Sums = {row: [] for row in estimate.problem.totals}
    return fit_model(estimate.model, data, options, first_release=estimate.problem.first_release, totals=totals)


def with_years_blanked(estimate: Estimate, years: tuple[int, ...]) -> Estimate:
    """Return the same fit without these years' cells, and without the values of indices that rest on them alone.

    Nothing is estimated again. The result is remembered.
    """
    key = f"blanked {years}"
    if key not in estimate.variants:
        estimate.variants[key] = _with_years_blanked(estimate, years)
    return estimate.variants[key]


def _with_years_blanked(estimate: Estimate, years: tuple[int, ...]) -> Estimate:
    model = estimate.model
    data = estimate.data.without_years(years)
    fitted_to = estimate.fitted_to.without_years(years)
    reason = obstacle(model, data)
    if reason:
        raise ModelError(Message(model_name(model.name), " cannot be projected: ", reason, "."))
    likelihood = model._likelihood(estimate.options.but(exclude_years=(*estimate.options.exclude_years, *years)))
    _, weight_without = likelihood.observe(fitted_to)
    still_used = weight_without > 0
    whole = estimate.problem
    problem = replace(whole, likelihood=likelihood, y=whole.y * still_used, weight=whole.weight * still_used)
    check_coverage(model, data, problem.weight > 0)
    informed = blanked(problem, estimate.clusters, estimate.parameters)
    indices = {factor.name: informed[factor.name] for factor in model.parameters if factor.is_index}
    parameters = estimate.parameters | indices
    eta = problem.grid.predictor(model.terms, parameters)
    return replace(estimate, problem=problem, data=data, fitted_to=fitted_to, parameters=parameters, eta=eta)
