"""The projection of every index of a fitted model: which process it follows, and which of its values estimate that.

    future values = mean + shocks @ e + trend * u,    e and u standard normal

An index is one series over years or cohorts. k[t,i] gives one for each population, K[t] one for all. Its labels are
counted in equal steps from the first, so gaps in the years keep their length.

See docs/methods.md#index-processes.
"""

from dataclasses import dataclass, replace

import numpy as np

from mortality_core._util.arrays import Bools, Floats, Ints
from mortality_core._util.errors import ModelError, listing, unknown
from mortality_core._util.messages import Message, model_name
from mortality_core.fitting.estimate import Estimate
from mortality_core.fitting.grid import Grid
from mortality_core.fitting.normalise import groups_of
from mortality_core.models.predictor import Factor
from mortality_core.settings.forecast import ForecastOptions, Order
from mortality_core.timeseries.processes import project
from mortality_core.timeseries.projection import Projection, Series

# A cohort seen in fewer cells than this has an effect that is mostly noise, so it is projected instead.
_COHORT_CELLS = 3


@dataclass(frozen=True)
class Index:
    """One series: its past values, its future, and the populations (rows) that it drives."""

    factor: Factor
    owner: str
    rows: Ints
    past_at: Ints
    past: Floats
    future_at: Ints
    projection: Projection

    @property
    def label(self) -> str:
        return f"{self.factor.name} ({self.owner})" if self.owner else self.factor.name


def project_indices(estimate: Estimate, options: ForecastOptions, future: Grid) -> list[Index]:
    """Project each of a fit's indices to the years or cohorts of the `future` grid."""
    indices = []
    for factor in estimate.model.parameters:
        if factor.is_index:
            indices += _project_factor(estimate, factor, options, future)
    _check_orders(indices, options, estimate.data.labels)
    return indices


def origin_and_unit(past_at: Ints, future_at: Ints) -> tuple[int, int]:
    """Return the label of a series' step 0, and the length of a step."""
    origin = int(min(past_at[0], future_at[0]))
    return origin, int(np.gcd.reduce(np.concatenate([past_at, future_at]) - origin))


def _project_factor(estimate: Estimate, factor: Factor, options: ForecastOptions, future: Grid) -> list[Index]:
    """Project one factor, which is an index for each population or cluster that has its own."""
    past_at = estimate.problem.grid.labels(factor)
    future_at = future.labels(factor)
    origin, unit = origin_and_unit(past_at, future_at)
    steps = (past_at - origin) // unit
    targets = (future_at - origin) // unit
    groups = groups_of(factor, estimate.clusters)
    indices = []
    for row, owner in estimate.owners(factor):
        past = estimate.parameters[factor.name][row]
        values = np.full(steps[-1] + 1, np.nan)
        values[steps] = past
        if factor.axis == "cohort":
            values[steps[_thin_cohorts(estimate, row)]] = np.nan
            series = Series(values, informs=np.ones(len(values), dtype=bool))
            projection = project("arima", series, targets, ForecastOptions(), estimate.model.cohort_order)
        else:
            informs = np.zeros(len(values), dtype=bool)
            informs[steps] = _trend_years(past_at, past, options, estimate.model.name)
            process = _process(estimate, factor, options)
            projection = project(process, Series(values, informs), targets, options, _order(factor, owner, options))
        rows = np.flatnonzero(groups == groups[row])
        indices.append(Index(factor, owner, rows, past_at, past, future_at, projection))
    return indices


def _thin_cohorts(estimate: Estimate, row: int) -> Bools:
    """Mark the cohorts that are seen too seldom to keep their fitted effect, unless fewer than three would be left."""
    grid = estimate.problem.grid
    cells = np.bincount(grid.cohort_of[estimate.used[row]], minlength=len(grid.cohorts))
    thin = cells < _COHORT_CELLS
    return thin if (~thin).sum() >= 3 else np.zeros_like(thin)


def _trend_years(years: Ints, values: Floats, options: ForecastOptions, model: str) -> Bools:
    """Mark the years whose values estimate an index's process."""
    chosen = np.isfinite(values)
    available = min(3, chosen.sum())
    if options.trend_exclude:
        chosen &= ~np.isin(years, options.trend_exclude)
    if options.look_back:
        too_early = np.flatnonzero(chosen)[: -options.look_back]
        chosen[too_early] = False
    if chosen.sum() < max(available, 2):
        raise ModelError(
            Message(model_name(model), " cannot be projected: fewer than 3 years are left to estimate its trend.")
        )
    return chosen


def _process(estimate: Estimate, factor: Factor, options: ForecastOptions) -> str:
    """Return the name of the process that a period index follows."""
    model = estimate.model
    process = options.kt or model.process
    if process in ("arima", "auto-arima"):
        return process
    if estimate.likelihood.on_changes:
        return "constant"
    beside_shared = any(other.axis == "year" and other.scope == "shared" for other in model.parameters)
    if process == "coherent" and beside_shared and factor.scope != "shared":
        return "ar1"
    return "rw-drift"


def _order(factor: Factor, owner: str, options: ForecastOptions) -> Order | None:
    """Return the ARIMA order that is given for an index.

    It is looked up by 'k (Madrid)', 'Madrid', 'k' and then '*'.
    """
    if not isinstance(options.order, dict):
        return options.order
    for key in (f"{factor.name} ({owner})", owner, factor.name, "*"):
        if key in options.order:
            return options.order[key]
    name = f"{factor.name} ({owner})" if owner else factor.name
    raise ModelError(
        f"No ARIMA order is given for the index {name}; the orders are for {listing(options.order)}. "
        "'*' names all others."
    )


def _check_orders(indices: list[Index], options: ForecastOptions, populations: tuple[str, ...]) -> None:
    """Raise a ModelError if an order is given for an index that the model lacks.

    One set of orders may serve several models, so k, K and any population are always allowed.
    """
    if not isinstance(options.order, dict):
        return
    keys = []
    for index in indices:
        keys += [index.factor.name, index.label, index.owner, "*"]
    known = dict.fromkeys(key for key in keys if key)
    for key in options.order:
        if key not in (*known, "k", "K", *populations):
            raise ModelError(unknown("index", key, known))


def with_switches(index: Index, options: ForecastOptions) -> Index:
    """Return the index with the sources of uncertainty that are switched off set to 0."""
    projection = index.projection
    if not options.index_error:
        projection = replace(projection, shocks=np.zeros_like(projection.shocks))
    if not (options.index_error and options.drift_error):
        projection = replace(projection, trend=np.zeros_like(projection.trend))
    return replace(index, projection=projection)
