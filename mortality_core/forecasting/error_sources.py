"""Everything that makes a single model's projected predictor uncertain. Bands and paths both start from here.

Each source is a loading on independent standard normal draws e, so that its error is loading @ e:

    eta - central eta = age_loadings @ e[age] + fitted_index_loadings @ e[population] + a bootstrap refit's gap
                      + sum over indices of effect[age] * (loading[year or cohort] @ e[index])

The draws of two period indices are correlated as their past innovations were. `ErrorSources` and `Driver` give the
shapes.

See docs/methods.md#bands.
"""

from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats, Ints, ratio, zeroed
from mortality_core._util.errors import ModelError, MortalityError
from mortality_core._util.messages import Message, model_name
from mortality_core.fitting.grid import Parameters
from mortality_core.forecasting import parameter_error
from mortality_core.forecasting.calendar_draws import Calendar
from mortality_core.forecasting.central import CentralProjection, LevelProjection
from mortality_core.forecasting.indices import Index, origin_and_unit
from mortality_core.models.predictor import Factor

# The most random numbers that are held at once.
MAX_STORED = 1.2e8


class Driver(NamedTuple):
    """An index as it acts on one population. `number` is its place among the model's indices."""

    number: int
    factor: Factor
    loading: Floats  # (year or cohort, draw): from normal draws to the index's effect on the level
    effect: Floats  # (age,): what a unit of the index adds to the predictor
    mix: Floats  # (common source,): a period index's draws are this mix of those that all share
    cohort_of: Ints | None  # (year, age): each cell's row of a cohort index's loading; None for a period index


class ErrorSources(NamedTuple):
    """The sources of the error in one model's projected predictor."""

    age_loadings: Floats  # (population, year, age, draw): age parameters and jump-off; each age has its own draws
    fitted_index_loadings: Floats  # (population, year, age, draw): all ages share the draws
    refits: np.ndarray | None  # (refit, population, year, age): the bootstrap's projections, less their mean
    drivers: list[list[Driver]]  # each population's indices
    calendar: Calendar | None  # the years of the common sources and of the draws; None if the sources are not years


def error_sources(central: CentralProjection, jump_off_sd: Floats | None) -> ErrorSources:
    """Return the sources of error in a projection, as its options switch them on.

    `jump_off_sd` is the noise in the observed rates that the forecast starts from, on the predictor's scale.
    """
    options = central.options
    shape = central.eta.shape
    by_bootstrap = options.parameter_error and options.bootstrap > 0
    by_normal_limit = options.parameter_error and not by_bootstrap
    # The error of fitted indices is small beside that of age parameters, so it counts only where there are none.
    has_age_parameters = any(factor.axis == "age" for factor in central.estimate.model.parameters)
    with_fitted_indices = by_normal_limit and not has_age_parameters

    nothing = np.zeros((*shape, 0))
    age_loadings = [nothing]
    if by_normal_limit:
        age_loadings.append(parameter_error.normal_loadings(central))
    if jump_off_sd is not None:
        age_loadings.append(np.broadcast_to(jump_off_sd, shape)[..., None])

    fitted_index_loadings = nothing
    if with_fitted_indices and isinstance(central, LevelProjection):
        fitted_index_loadings = parameter_error.period_loadings(central)

    refits = _refit_gaps(central) if by_bootstrap else None
    periods = [index for index in central.indices if index.factor.axis == "year"]
    steps = max((index.projection.shocks.shape[1] for index in periods), default=0)
    mixes = _correlation_factor(central.indices)
    calendar = None
    if any(index.factor.scope != "shared" for index in periods) and not central.estimate.problem.first_release:
        calendar = _calendar(periods[0], steps)
    elif 0 < len(mixes) < mixes.shape[1]:
        # The same correlations from fewer draws. Each index's mix then depends on the others.
        mixes = np.transpose(np.linalg.qr(mixes.T, mode="r"))
    drivers = _drivers(central, steps, mixes, with_fitted_indices)
    return ErrorSources(np.concatenate(age_loadings, -1), fitted_index_loadings, refits, drivers, calendar)


def _calendar(index: Index, steps: int) -> Calendar:
    """Return the calendar of the draws from one period index, since all of them share their years."""
    origin, unit = origin_and_unit(index.past_at, index.future_at)
    past = origin // unit + np.arange(len(index.projection.innovations))
    return Calendar(past, np.append(0, index.future_at[-1] // unit + np.arange(1 - steps, 1)))


def _drivers(central: CentralProjection, steps: int, mixes: Floats, with_fitted_cohorts: bool) -> list[list[Driver]]:
    """Return, for each population, the indices that act on it."""
    drivers: list[list[Driver]] = [[] for _ in central.eta]
    for number, index in enumerate(central.indices):
        if index.factor.axis == "cohort":
            loading = _cohort_loading(central, index, with_fitted_cohorts)
            cohort_of = central.grid.cohort_of[-len(central.years) :]
        else:
            loading = _period_loading(central, index, steps)
            cohort_of = None
        for row in index.rows:
            effect = central.direction * central.effects[index.factor][row]
            drivers[row].append(Driver(number, index.factor, loading, effect, mixes[number], cohort_of))
    return drivers


def _period_loading(central: CentralProjection, index: Index, steps: int) -> Floats:
    """Return a period index's loading, over (year, draw). The trend's draw comes first, then one for each step."""
    years, steps_of_index = index.projection.shocks.shape
    loading = np.zeros((years, 1 + steps))
    loading[:, 0] = index.projection.trend
    # Indices may end in different years; their shocks line up from the last target backwards.
    loading[:, 1 + steps - steps_of_index :] = index.projection.shocks
    return central.to_level(loading, axis=0)


def _cohort_loading(central: CentralProjection, index: Index, with_fitted_cohorts: bool) -> Floats:
    columns = [index.projection.trend, index.projection.shocks]
    if with_fitted_cohorts:
        # Before the shocks, whose number grows with the horizon.
        columns.insert(1, parameter_error.cohort_loadings(central.estimate, index))
    return np.column_stack(columns)


def _correlation_factor(indices: list[Index]) -> Floats:
    """Return F, with a row for each index, such that F Fᵀ is the correlation of the period indices' innovations.

    It may be singular.
    """
    years = max((len(index.projection.innovations) for index in indices), default=1)
    innovations = np.zeros((len(indices), years))
    for row, index in zip(innovations, indices, strict=True):
        if index.factor.axis == "year":
            row[: len(index.projection.innovations)] = zeroed(index.projection.innovations)
    return ratio(innovations, np.linalg.norm(innovations, axis=1, keepdims=True), 0.0)


def converged_refits(central: CentralProjection) -> list[Parameters]:
    """Return the parameters of the bootstrap's refits that converged."""
    estimate = central.estimate
    options = central.options
    if options.bootstrap * central.eta.size > MAX_STORED:
        most = int(MAX_STORED // central.eta.size)
        raise MortalityError(
            f"The bootstrap would not fit in memory: use at most {most} refits, or fewer years, ages or populations."
        )
    refits = parameter_error.bootstrap_parameters(estimate, options.bootstrap, options.seed)
    if len(refits) < 2:
        raise ModelError(Message(model_name(estimate.model.name), ": the bootstrap refits did not converge."))
    return refits


def _refit_gaps(central: CentralProjection) -> np.ndarray:
    """Return each bootstrap refit's projection less their mean, over (refit, population, year, age)."""
    refits = converged_refits(central)
    gaps: np.ndarray = np.empty((len(refits), *central.eta.shape), dtype=np.float32)
    for gap, parameters in zip(gaps, refits, strict=True):
        gap[:] = parameter_error.refitted_eta(central, parameters)
    gaps -= gaps.mean(0)
    return gaps
