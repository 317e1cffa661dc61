"""The one-year view: how far a value can move when one more year of deaths is known and the model is fitted again.

On each path, next year's true m is drawn from the forecast, and that year's deaths from it. The table takes the true m
for that year, and the refit's forecast for the later ones. Gaps are log m less the central forecast's, over
(path, cell).

Next year has every age that was observed lately, however few the last year had. There is no view where the ages valued
are no longer observed, where the model's yearly steps come from years with too few ages, or where the refits go plainly
beyond the forecast's own run-off.

See docs/methods.md#the-one-year-view.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mortality_core._util.arrays import Bools, Floats, Ints, known_mean, ratio, zeroed
from mortality_core._util.errors import ModelError, MortalityError, listing
from mortality_core._util.findings import FindingKind, Severity
from mortality_core._util.messages import Message, model_name
from mortality_core._util.parallel import run_tasks
from mortality_core.actuarial.valuation import SOLVENCY_QUANTILE, Valuer
from mortality_core.data.conversions import bounded_q, survivors
from mortality_core.data.mortality_data import CELL_ARRAYS, MortalityData
from mortality_core.forecasting.distribution import RateDistribution
from mortality_core.forecasting.error_sources import MAX_STORED
from mortality_core.forecasting.model_distribution import ModelDistribution

# The cells of the data in one task's paths.
_BATCH_CELLS = 250_000
# The quantile would lean to the calm paths if more of the refits than this were lost.
_MOST_LOST = 0.05
# NumPy's generators take no larger count.
_MOST_DEATHS = 1e15
_SLIGHT_MOVE = 0.005
# How many times larger a model's yearly steps may be over all cells than over those with data; and its last step.
_MOST_UNSEEN_STEPS = 1.25
_MOST_LAST_STEP = 3.0
# An age with no data for more years than this is no longer observed.
_LONGEST_LAG = 5
# How many times as far as the run-off the refits may reach. A start from one year's deaths can come near this.
_MOST_REACH = 2.0
# How far the median refit may be from the forecast, in standard deviations of the run-off.
_MOST_DISPLACED = 1.5
# The normal score of 99.5%, which steadies a reach that is read from few paths.
_SOLVENCY_SCORE = 2.576
# In a refusal, a last year with a smaller share of the ages is named as the cause.
_FULL_YEAR = 0.8
# A change of log m that matters to no value, even beside a forecast that has no uncertainty.
_NEGLIGIBLE_GAP = 0.001

REFIT_MOVES_VALUE = FindingKind(
    "refit-moves-value",
    Severity.NOTE,
    "Table",
    f"In the one-year view, a refit moves the value by over {_SLIGHT_MOVE:.1%} even in an ordinary year.",
)


class OneYear(NamedTuple):
    """Each population's values over (valuation year, path), and how many refits failed or did not converge."""

    values: list[dict[str, Floats]]
    lost: int


def one_year_view(valuer: Valuer, paths: int) -> OneYear:
    """Return the valuer's values after one more year and a refit, on this many paths."""
    cells = [valuer.cells(row) for row in range(len(valuer.tables))]
    refits = refitted_gaps(valuer.distribution, cells, paths)
    gaps = valuer.basis.gaps_on(lambda row, *_: np.array([path[row] for path in refits]))
    return OneYear(list(valuer.simulated(gaps)), paths - len(refits))


def refitted_gaps(distribution: RateDistribution, cells: list[tuple[Ints, Ints]], paths: int) -> list[list[Floats]]:
    """Return each population's gaps in its cells, for each path whose refit converged.

    `cells` has, for each population, positions among the forecast's years and among its ages. A view that would
    measure gaps in the data or a fault of the refits, and not the risk of mortality, is a `ModelError`.
    """
    populations, _, ages = distribution.m.shape
    cell_count = sum(len(year_positions) for year_positions, _ in cells)
    if paths * max(populations * ages, cell_count) > MAX_STORED / 4:
        raise MortalityError(f"{paths:,} re-estimations would not fit in memory; ask for fewer, or fewer populations.")
    weights = {row: _weights(distribution, row, age_positions) for row, (_, age_positions) in enumerate(cells)}
    valued = [row for row in weights if weights[row].any()]
    for row in valued:
        _check_still_observed(distribution, row, cells[row][1], weights[row])
        for _, member in distribution.members:
            if isinstance(member, ModelDistribution):
                _check_steps(member, row, distribution.name)
    sample = distribution.sampler(paths)
    every_age = np.arange(ages)
    gaps = np.stack([sample(row, np.zeros_like(every_age), every_age) for row in range(populations)], 1)
    true_m = distribution.m[:, 0] * np.exp(np.minimum(zeroed(gaps), 5))
    # With the model's own dispersion, which also gives a life table the scatter that it has had.
    one_death = np.maximum(zeroed(distribution.noise.sampling[:, 0]), true_m / _MOST_DEATHS)
    rng = np.random.default_rng([distribution.options.seed, 5])
    observed_m = one_death * rng.poisson(zeroed(true_m / one_death))

    size = max(_BATCH_CELLS // distribution.data.q.size, 1)
    batches = [
        (distribution, true_m[first : first + size], observed_m[first : first + size], cells)
        for first in range(0, paths, size)
    ]
    refits = [path for batch in run_tasks("One-year view", _refit_gaps, batches, len(batches)) for path in batch]
    lost = paths - len(refits)
    if lost > _MOST_LOST * paths:
        raise ModelError(
            Message(
                model_name(distribution.name),
                f" has no one-year view: {lost} of {paths} re-estimations failed or did not converge. "
                "Leave out the ages with few deaths, or use a simpler model.",
            )
        )
    for row in valued:
        one_year = np.array([path[row] @ weights[row] for path in refits])
        _check_against_run_off(distribution, row, one_year, zeroed(sample(row, *cells[row])) @ weights[row])
    return refits


def _weights(distribution: RateDistribution, row: int, age_positions: Ints) -> Floats:
    """Return each cell's share in a mean over the cells, by its age's deaths in next year's life table."""
    q = zeroed(bounded_q(distribution.m[row, 0], distribution.data.widths))
    # An age counts once, however many cells follow it, as those of the closure do.
    deaths = (survivors(q) * q)[age_positions] / np.bincount(age_positions)[age_positions]
    return ratio(deaths, deaths.sum(), 0.0)


def _missing(data: MortalityData) -> Bools:
    """Mark the cells that were not observed. An age that nobody reached is not among them."""
    return np.isnan(data.q) & ((data.lx if data.exposure is None else data.exposure) != 0)


def _last_years(data: MortalityData) -> Ints:
    """Return the position of each population's last year with data."""
    return len(data.years) - 1 - data.usable[:, ::-1].any(2).argmax(1)


def _last_years_by_age(data: MortalityData) -> Ints:
    """Return the position of the last year in which each age was observed, over (population, age)."""
    last_years = _last_years(data)
    lacks_age = _missing(data)[np.arange(len(last_years)), last_years] & data.usable.any(1)
    return np.where(lacks_age, len(data.years) - 1 - data.usable[:, ::-1].argmax(1), last_years[:, None])


def _check_still_observed(distribution: RateDistribution, row: int, age_positions: Ints, weights: Floats) -> None:
    """Refuse where most of the ages valued have long had no data: their next year would bring the news of many."""
    data = distribution.data
    last_years = data.years[_last_years(data)]
    end = last_years.max()
    last_by_age = data.years[_last_years_by_age(data)[row, age_positions]]
    has_ended = end - last_by_age > _LONGEST_LAG
    if weights[has_ended].sum() <= 0.5:
        return
    if end - last_years[row] > _LONGEST_LAG:
        cause = f"its data end in {last_years[row]}, and the others' in {end}. Leave it out, or forecast it alone."
    else:
        ages = data.ages[age_positions[has_ended]]
        cause = (
            f"most of the ages valued, from {ages.min()} to {ages.max()}, have no data after "
            f"{last_by_age[has_ended].max()}, though the data run to {end}. Select years and ages that the data fill."
        )
    raise ModelError(Message(model_name(distribution.name), f" has no one-year view of {data.labels[row]}: {cause}"))


def _check_steps(member: ModelDistribution, row: int, name: str) -> None:
    """Refuse a model whose period indices move mostly at ages that were not observed.

    A year with few ages sets its indices from those alone, and the model carries their error to all the others. The
    forecast takes that for the volatility of mortality, so its run-off is as wrong as the refits, and is no check.
    """
    data = member.data
    has_data = data.usable[row].any(0)
    years = np.flatnonzero(data.usable[row].any(1))
    if member.options.look_back:
        years = years[-member.options.look_back :]
    seen = ~_missing(data)[row][np.ix_(years, has_data)]
    if seen.all():
        return
    # The part of the predictor that the period indices make, over (year, age).
    level = np.zeros(seen.shape)
    for index in member.indices:
        if index.factor.axis == "year" and row in index.rows:
            past = index.past[np.searchsorted(index.past_at, data.years[years])]
            level += np.outer(past, member.central.effects[index.factor][row, has_data])
    steps = np.diff(level, axis=0)
    is_seen = seen[1:] & seen[:-1]
    squares = (steps - known_mean(np.where(is_seen, steps, np.nan), 0, keepdims=True)) ** 2
    everywhere = np.nansum(known_mean(squares, 0))
    where_seen = np.nansum(known_mean(np.where(is_seen, squares, np.nan), 0))
    # The forecast starts from the last step, so its error is not thinned by the other years.
    usual_last = np.fmax(where_seen / has_data.sum(), known_mean(np.where(is_seen, squares, np.nan), 1)[-1])
    if known_mean(squares, 1)[-1] > _MOST_LAST_STEP**2 * usual_last:
        step = len(steps) - 1
    elif everywhere > _MOST_UNSEEN_STEPS**2 * where_seen:
        step = int(np.nansum(np.where(is_seen, 0, squares), 1).argmax())
    else:
        return
    thinnest = step + int(seen[step : step + 2].sum(1).argmin())
    raise ModelError(
        Message(
            model_name(name),
            f" has no one-year view: {data.labels[row]} has only {seen[thinnest].sum()} of its {has_data.sum()} ages "
            f"in {data.years[years[thinnest]]}, and the model takes the error of such years for changes in mortality. "
            "Select years and ages that the data fill, or use ",
            model_name("auto"),
            ".",
        )
    )


def _check_against_run_off(distribution: RateDistribution, row: int, one_year: Floats, run_off: Floats) -> None:
    """Refuse refits that go plainly beyond the run-off: one year cannot tell more than all the years to come.

    `one_year` and `run_off` have each path's mean gap.
    """
    sd = max(run_off.std(), _NEGLIGIBLE_GAP)
    ends = [1 - SOLVENCY_QUANTILE, SOLVENCY_QUANTILE]
    reach = np.abs(np.quantile(one_year, ends)).max()
    run_off_reach = max(np.abs(np.quantile(run_off, ends)).max(), _SOLVENCY_SCORE * sd)
    move = np.median(one_year)
    if abs(move) > _MOST_DISPLACED * sd:
        fault = f"even an ordinary year moves its rates by {np.expm1(move):+.0%}"
    elif reach > _MOST_REACH * run_off_reach:
        fault = f"one year moves its rates {reach / run_off_reach:.1f} times as far as the whole run-off does"
    else:
        return
    raise ModelError(
        Message(
            model_name(distribution.name),
            f" has no one-year view of {distribution.data.labels[row]}: when it is fitted again, {fault}. "
            "That is beyond the forecast's own uncertainty, so it is the fit that moves, not mortality. ",
            _remedy(distribution.data, row),
        )
    )


def _remedy(data: MortalityData, row: int) -> str:
    """Return what to do about a fit that one more year throws out."""
    ages_by_year = data.usable[row].sum(1)
    last = np.flatnonzero(ages_by_year)[-1]
    ages = data.usable[row].any(0).sum()
    if ages_by_year[last] < _FULL_YEAR * ages:
        return (
            f"Its last year, {data.years[last]}, has only {ages_by_year[last]} of its {ages} ages: "
            "select years and ages that the data fill."
        )
    return "Fit more years, leave out the ages with few deaths, or use another model."


def notes_on_lags(data: MortalityData) -> list[str]:
    """Return a note on the populations whose data end early, since their next year brings the news of several."""
    last_years = data.years[_last_years(data)]
    early = [f"{data.labels[row]} in {last_years[row]}" for row in np.flatnonzero(last_years < last_years.max())]
    if not early:
        return []
    return [
        f"Some data end before {last_years.max()}: {listing(early)}. "
        "Their one-year view also holds the news of the years that they lack."
    ]


def doubts_about_refits(lost: int, move: float, model: str, what: str, population: str = "") -> list[str]:
    """Return the notes on a one-year view. `move` is the median refit's change in `what`, as a fraction."""
    notes = []
    if lost:
        notes.append(f"The one-year view leaves out {lost} re-estimations that failed or did not converge.")
    if abs(move) > _SLIGHT_MOVE:
        whose = f" ({population})" if population else ""
        notes.append(
            REFIT_MOVES_VALUE.found(
                "Fitting ",
                model,
                f" again moves {what} by {move:+.1%} even in an ordinary year{whose}. "
                "That is part of the one-year figure, but it is no risk of mortality.",
                populations=[population] if population else [],
            )
        )
    return notes


def _refit_gaps(
    distribution: RateDistribution, true_m: Floats, observed_m: Floats, cells: list[tuple[Ints, Ints]]
) -> list[list[Floats]]:
    """Refit on each path of one batch, and return the gaps as `refitted_gaps` does."""
    years = distribution.years[1:] if len(distribution.years) > 1 else distribution.years + distribution.data.step
    populations = len(distribution.m)
    # Where populations are separate problems, the paths are solved at once, as so many more populations.
    together = len(true_m) if distribution.fits_each_alone else 1
    data = distribution.data.take(np.tile(np.arange(populations), together))
    gaps_by_path = []
    for first in range(0, len(true_m), together):
        paths = slice(first, first + together)
        try:
            refit = distribution.updated(with_next_year(data, np.vstack(list(observed_m[paths]))), years)
        except (MortalityError, np.linalg.LinAlgError):
            continue
        converged = np.all([member.estimate.converged_for for _, member in refit.members], axis=0)
        later_m = np.split(refit.m, together)
        for true, later, settled in zip(true_m[paths], later_m, np.split(converged, together), strict=True):
            if settled.all():
                m = np.hstack([true[:, None], later])
                ratios = [m[row][positions] / distribution.m[row][positions] for row, positions in enumerate(cells)]
                gaps_by_path.append([zeroed(np.log(to_central)) for to_central in ratios])
    return gaps_by_path


def with_next_year(data: MortalityData, m: Floats) -> MortalityData:
    """Return the data and one more step, with these rates on each age's latest exposure.

    An age that only the last few years lack is observed too, or a few ages would set the new year's level for all.
    """
    rows = np.arange(len(data.populations))[:, None]
    ages = np.arange(len(data.ages))
    last_year = _last_years(data)[:, None]
    last_by_age = _last_years_by_age(data)
    is_recent = data.years[last_year] - data.years[last_by_age] <= _LONGEST_LAG
    latest = (rows, np.where(is_recent, last_by_age, last_year), ages)
    known = data.usable[latest] & (m >= 0)
    # A cell that is no longer observed, or closed the table, stays as it was.
    added = {"m": np.where(known, m, data.m[latest])}
    added["q"] = np.where(known, bounded_q(m, data.widths) * (m > 0), data.q[latest])
    added["lx"] = survivors(added["q"])
    if data.exposure is not None:
        added["exposure"] = data.exposure[latest]
        added["deaths"] = added["m"] * added["exposure"]
    arrays: dict[str, Any] = {
        name: np.hstack([getattr(data, name), added[name][:, None]]) for name in CELL_ARRAYS if name in added
    }
    return replace(data, years=np.append(data.years, data.years[-1] + data.step), **arrays)
