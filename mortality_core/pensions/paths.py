"""A value on simulated paths of the rates: the trend's, those of a factor model's coefficients, and one year's refits.

    on a path, m = the basis's m × exp(gap)            q = m / (1 + m/2)

See docs/methods.md#the-risk-in-a-book.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Bools, Floats, Ints, ratio
from mortality_core._util.errors import MortalityError
from mortality_core._util.messages import Message
from mortality_core.actuarial.bases.basis import Gaps, Projected, RateBasis
from mortality_core.actuarial.bases.scheduled import Scheduled
from mortality_core.actuarial.one_year import refitted_gaps
from mortality_core.experience.related import shared_draws
from mortality_core.forecasting.error_sources import MAX_STORED
from mortality_core.pensions.lines import Lines
from mortality_core.pensions.model_points import model_points
from mortality_core.pensions.rated import NOT_RATED, Ratings
from mortality_core.pensions.value import Value, in_batches, loops

TREND, MISESTIMATION = "trend", "mis-estimation"
# (row, cells) -> the gaps over (path, cell), and each cell's standard deviation. `cells` marks some (line, age).
CellGaps = Callable[[int, Bools], tuple[np.ndarray, Floats]]


class OnPaths(NamedTuple):
    """A value on each path, with two figures that tell how the path came out.

    `first_order` is the part of the value's move that is linear in the gaps. `scatter` is a weighted mean of the
    squared gaps over their variances, so its expectation is 1.
    """

    values: Floats
    first_order: Floats
    scatter: Floats


def _moving_cells(lines: Lines) -> dict[int, Bools]:
    """Mark the cells that a path moves, over (line, age), for each row of the basis that has any.

    A follower has the cells of its line, so the first half of a row's cells are the lines'.
    """
    lengths = np.tile(lines.lengths.reshape(2, -1).max(0), 2)
    is_reached = np.arange(lines.q.shape[1]) < lengths[:, None] - 1
    by_row = {row: is_reached & (lines.row == row)[:, None] for row in np.unique(lines.row).tolist()}
    return {row: cells for row, cells in by_row.items() if cells.any()}


def _mean_lives(value: Value) -> tuple[Floats, Floats]:
    """Return the l and the overhang of each line's mean life, by value."""
    lines, values = value.lines, value.by_row
    sums = np.zeros((lines.count, lines.q.shape[1] + 3))
    for batch in in_batches(value.chosen):
        survivors = value.survivors(batch)
        weights = values[batch, None] + 1e-12
        for line, overhang, alive in (
            (lines.member, lines.member_overhang, survivors.alive[: len(batch)]),
            (lines.spouse, lines.spouse_overhang, survivors.alive[survivors.spouse]),
        ):
            places = line[batch, None] * sums.shape[1] + np.arange(sums.shape[1])
            weighted = weights * np.column_stack([alive, overhang[batch]])
            sums += np.bincount(places.ravel(), weighted.ravel(), sums.size).reshape(sums.shape)
    means = ratio(sums, sums[:, :1], 0.0)
    return np.ascontiguousarray(means[:, :-1]), means[:, -1]


def _on_paths(value: Value, count: int, gaps: CellGaps) -> OnPaths:
    lines = value.lines
    central, overhang = _mean_lives(value)
    if central.size * count > 4 * MAX_STORED:
        raise MortalityError(f"{count:,} paths over these ages would not fit in memory; ask for fewer.")
    q = 1 - ratio(central[:, 1:-1], central[:, :-2], 0.0)
    m = q / (1 - q / 2)
    # 1 - q at first, and then its running product.
    alive = np.zeros((*central.shape, count), dtype=np.float32)
    alive[:, 0] = 1
    drawn = []
    for row, cells in _moving_cells(lines).items():
        of_both, spreads = gaps(row, cells)
        cells = cells[: lines.count]
        earlier, later = np.split(of_both.T, 2)
        drawn.append((cells, earlier, spreads[: len(earlier)]))
        rates = later - earlier
        rates *= overhang[cells.nonzero()[0], None].astype(rates.dtype)
        rates += earlier
        np.exp(np.clip(rates, -30, 30, out=rates), out=rates)
        rates *= m[cells, None].astype(rates.dtype)
        alive[:, 1:-1][cells] = np.maximum((2 - rates) / (2 + rates), 0)
    for age in range(1, alive.shape[1]):
        alive[:, age] *= alive[:, age - 1]

    totals, moves, values = np.zeros(count), np.zeros(central.shape), value.by_row
    in_order = value.chosen[np.lexsort((lines.spouse[value.chosen], lines.member[value.chosen]))]
    for batch in in_batches(in_order):
        pairs = np.column_stack([lines.member[batch], lines.spouse[batch]])
        of_batch, its_moves = loops().values_on_paths(*value.arguments(batch), pairs, values[batch], central, alive)
        totals += of_batch
        moves += its_moves

    # A gap at one age moves log l at every later age by -4 m / (4 - m²).
    slopes = np.cumsum(moves[:, ::-1], axis=1)[:, ::-1][:, 1:-1] * ratio(-4 * m, 4 - m**2, 0.0)
    first_order, scatter, weight = np.zeros(count), np.zeros(count), 0.0
    for cells, gap, spreads in drawn:
        first_order += slopes[cells].astype(gap.dtype) @ gap
        scatter += ratio(np.abs(slopes[cells]), spreads, 0.0).astype(gap.dtype) @ gap**2
        weight += float(np.abs(slopes[cells]) @ spreads)
    return OnPaths(totals, first_order, ratio(scatter, weight, 1.0))


def _in_cells(
    gaps: Gaps, spread: Callable[[int, Ints, Ints], Floats], row: int, ages: Ints, years: Ints
) -> tuple[np.ndarray, Floats]:
    """Return the gaps and their standard deviations. Many lines share a cell, which is drawn once."""
    _, first, place = np.unique(1000 * years + ages, return_index=True, return_inverse=True)
    return gaps(row, ages[first], years[first]).T[place].T, np.nan_to_num(spread(row, ages[first], years[first]))[place]


def rate_paths(value: Value, count: int) -> dict[str, OnPaths]:
    """Return the expected value on the paths of each source of risk that the basis has."""
    lines, basis = value.lines, value.lines.basis
    if lines.ratings:
        return _rated_paths(value, lines.ratings, count)
    if not basis.is_uncertain:
        return {}
    gaps = basis.gaps(count)

    def trend_gaps(row: int, cells: Bools) -> tuple[np.ndarray, Floats]:
        return _in_cells(gaps, basis.spread, row, lines.ages[cells], lines.years[cells])

    return {TREND: _on_paths(value, count, trend_gaps)}


def _rated_paths(value: Value, ratings: Ratings, count: int) -> dict[str, OnPaths]:
    lines, points = value.lines, model_points(value, ratings)
    of_model, of_others = ratings.rates.trend_gaps(count), lines.basis.gaps(count)
    draws = shared_draws(count, points.error_root.shape[-1])

    def trend_gaps(row: int, cells: Bools) -> tuple[np.ndarray, Floats]:
        sex = int(ratings.sex[cells.any(1)][0])
        if sex == NOT_RATED:
            return _in_cells(of_others, lines.basis.spread, row, lines.ages[cells], lines.years[cells])
        return _in_cells(of_model, ratings.rates.trend_spread, sex, ratings.ages[cells], lines.years[cells])

    def misestimation_gaps(row: int, cells: Bools) -> tuple[np.ndarray, Floats]:
        root = points.error_root[cells]
        return (root @ draws.T).T, np.linalg.norm(root, axis=1).astype(float)

    other_rows = np.unique(lines.row[(ratings.sex == NOT_RATED) & (lines.lengths > 1)]).tolist()
    has_trend = any(lines.basis.followed(row)[0].is_uncertain for row in other_rows)
    sources: dict[str, CellGaps] = {TREND: trend_gaps} if has_trend or ratings.rates.reference.is_uncertain else {}
    sources[MISESTIMATION] = misestimation_gaps
    offset = value.total - points.value.total
    paths = {name: _on_paths(points.value, count, gaps) for name, gaps in sources.items()}
    return {name: of_source._replace(values=of_source.values + offset) for name, of_source in paths.items()}


def has_normal_paths(lines: Lines) -> bool:
    """Tell whether the gaps of every life's trend are normal."""
    forecasts = [lines.basis.followed(row)[0].projected for row in _moving_cells(lines)]
    return all(forecast.has_normal_paths for forecast in forecasts if forecast)


def followed_by_members(lines: Lines) -> RateBasis:
    return lines.basis.followed(int(lines.row[lines.member].max()))[0]


def projection_behind(lines: Lines) -> Projected | None:
    """Return the facts of the forecast whose trend the members follow, if there is one. It may be a saved one."""
    return followed_by_members(lines).projected


def forecast_behind(lines: Lines) -> Scheduled | None:
    """Return the forecast whose trend the members follow, if it can be fitted again."""
    basis = followed_by_members(lines)
    return basis if isinstance(basis, Scheduled) and basis.is_uncertain else None


def one_year_paths(value: Value, count: int) -> Floats:
    """Return the value after one more year of the population's deaths and a refit, wherever the refit converged."""
    lines = value.lines
    forecast = forecast_behind(lines)
    if forecast is None:
        raise MortalityError(Message("The one-year view fits a model again, and ", lines.basis.name, " has none."))
    if any(lines.basis.followed(row)[0].name != forecast.name for row in _moving_cells(lines)):
        raise MortalityError("The one-year view needs the members and the spouses to follow one forecast.")
    # Several of the basis's populations may follow one of the forecast's.
    wanted = np.zeros((len(forecast.populations), *lines.q.shape), dtype=bool)
    year_positions = np.zeros(lines.q.shape, dtype=np.int64)
    age_positions = np.zeros(lines.q.shape, dtype=np.int64)
    shares = np.zeros(lines.q.shape)
    for row, cells in _moving_cells(lines).items():
        _, forecast_row, age_shift = lines.basis.followed(row)
        wanted[forecast_row] |= cells
        year_positions[cells], age_positions[cells], shares[cells] = forecast.cells(
            forecast_row, lines.ages[cells] + age_shift, lines.years[cells]
        )
    positions = [(year_positions[cells], age_positions[cells]) for cells in wanted]
    refits = refitted_gaps(forecast.distribution, positions, count)

    def gaps(row: int, cells: Bools) -> tuple[Floats, Floats]:
        _, forecast_row, _ = lines.basis.followed(row)
        among_wanted = cells[wanted[forecast_row]]
        return np.array([path[forecast_row][among_wanted] for path in refits]) * shares[cells], np.zeros(cells.sum())

    points = model_points(value, lines.ratings).value if lines.ratings else value
    return _on_paths(points, len(refits), gaps).values + (value.total - points.total)
