"""How far a value can be from its best estimate: by the trend, by mis-estimation, by chance, and in one year.

    on a path, m = the basis's m × exp(gap)            q = m / (1 + m/2)
    both = the value on the trend's path × the value by chance / the best estimate
    all = both × the value on mis-estimated coefficients / the best estimate

Chance is drawn on the best estimate's rates: life by life for the policies with the largest variance, and as one
normal with their exact variance for all the others. Mis-estimation is the uncertainty of a factor model's coefficients.

See docs/methods.md#the-risk-in-a-book.
"""

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats, ratio
from mortality_core._util.errors import MortalityError
from mortality_core._util.findings import as_notes
from mortality_core._util.messages import Message
from mortality_core.actuarial.bases.basis import Projected, RateBasis
from mortality_core.actuarial.bases.scheduled import Scheduled
from mortality_core.actuarial.one_year import doubts_about_refits, refitted_gaps
from mortality_core.actuarial.valuation import RISK_QUANTILES, SHOCK
from mortality_core.experience.related import RelatedRates
from mortality_core.forecasting.error_sources import MAX_STORED
from mortality_core.pensions.couples import Couples
from mortality_core.pensions.lines import Lines
from mortality_core.pensions.model_points import CellGaps, model_points
from mortality_core.pensions.rated import NOT_RATED, Ratings
from mortality_core.pensions.value import Value

# The policies whose deaths are drawn life by life, and how many of them are in memory together.
_DRAWN_ONE_BY_ONE = 2000
_DRAWN_AT_ONCE = 200
_CHANCE_STREAM = 16
MISESTIMATION = "mis-estimation"


def _moving_cells(lines: Lines) -> dict[int, Bools]:
    """Mark the cells that a path moves, over (line, age), for each row of the basis that has any."""
    is_reached = np.arange(lines.q.shape[1]) < lines.lengths[:, None] - 1
    by_row = {row: is_reached & (lines.row == row)[:, None] for row in np.unique(lines.row).tolist()}
    return {row: cells for row, cells in by_row.items() if cells.any()}


def _on_paths(value: Value, count: int, gaps: CellGaps) -> Floats:
    """Return the value on each path. `gaps` gives the paths' gaps in some cells of one row, over (path, cell)."""
    from mortality_core.pensions.kernels import values_on_paths

    lines = value.lines
    width = int(lines.lengths.max()) + 2
    if len(lines.q) * width * count > 4 * MAX_STORED:
        raise MortalityError(f"{count:,} paths over these ages would not fit in memory; ask for fewer.")
    # 1 - q at first, and then its running product.
    alive = np.zeros((len(lines.q), width, count), dtype=np.float32)
    alive[:, 0] = 1
    for row, cells in _moving_cells(lines).items():
        m = gaps(row, cells).T
        np.exp(np.clip(m, -30, 30, out=m), out=m)
        m *= (lines.q / (1 - lines.q / 2))[cells, None].astype(m.dtype)
        alive[:, 1:-1][cells[:, : width - 2]] = np.maximum((2 - m) / (2 + m), 0)
    for age in range(1, width):
        alive[:, age] *= alive[:, age - 1]
    totals = np.zeros(count)
    # A value is linear in the member's l, so a mixture of two lines is the sum of its shares of them.
    for member, share in ((lines.member, 1 - lines.later_share), (lines.later, lines.later_share)):
        has_share = np.flatnonzero(share[value.chosen] > 0)
        order = has_share[np.lexsort((lines.spouse[value.chosen[has_share]], member[value.chosen[has_share]]))]
        chosen = value.chosen[order]
        terms, survivors, monthly = value.arguments(chosen)
        terms = terms._replace(tranches=terms.tranches * share[chosen, None])
        survivors = survivors._replace(member=member[chosen], later=member[chosen])
        totals += values_on_paths(terms, survivors, monthly, value.by_policy[order] * share[chosen], alive)
    return totals


def trend_paths(value: Value, count: int) -> Floats:
    """Return the expected value on each of the basis's own paths."""
    lines = value.lines
    gaps = lines.basis.gaps(count)
    return _on_paths(value, count, lambda row, cells: gaps(row, lines.ages[cells], lines.years[cells]))


def _rated_paths(value: Value, ratings: Ratings, count: int) -> dict[str, Floats]:
    """Return the value on the trend's paths, if it has any, and on those of the coefficients."""
    lines, points = value.lines, model_points(value, ratings)
    of_model, of_others = ratings.rates.trend_gaps(count), lines.basis.gaps(count)

    def trend_gaps(row: int, cells: Bools) -> np.ndarray:
        sex = int(ratings.sex[cells.any(1)][0])
        if sex == NOT_RATED:
            return of_others(row, lines.ages[cells], lines.years[cells])
        return of_model(sex, ratings.ages[cells], lines.years[cells])

    other_rows = np.unique(lines.row[(ratings.sex == NOT_RATED) & (lines.lengths > 1)]).tolist()
    has_trend = any(lines.basis.followed(row)[0].is_uncertain for row in other_rows)
    sources: dict[str, CellGaps] = {"trend": trend_gaps} if has_trend or ratings.rates.reference.is_uncertain else {}
    sources[MISESTIMATION] = points.misestimation_gaps(count)
    offset = value.total - points.value.total
    return {name: _on_paths(points.value, count, gaps) + offset for name, gaps in sources.items()}


def chance_paths(value: Value, count: int, seed: int) -> Floats:
    """Return what is really paid on each path, when the rates are known and only the deaths are random."""
    from mortality_core.pensions.kernels import values_by_chance

    random = np.random.default_rng([seed, _CHANCE_STREAM])
    order = np.argsort(-value.variances, kind="stable")
    largest, others = order[:_DRAWN_ONE_BY_ONE], order[_DRAWN_ONE_BY_ONE:]
    totals = random.normal(value.by_policy[others].sum(), np.sqrt(value.variances[others].sum()), count)
    for first in range(0, len(largest), _DRAWN_AT_ONCE):
        chosen = value.chosen[largest[first : first + _DRAWN_AT_ONCE]]
        totals += values_by_chance(*value.arguments(chosen), random.random((len(chosen), 2, count)))
    return totals


def simulated(value: Value, count: int, seed: int) -> pd.DataFrame:
    """Return a row for each path, with a column for each source of risk that the basis has, and for them together."""
    lines = value.lines
    paths = {}
    if lines.ratings:
        paths = _rated_paths(value, lines.ratings, count)
    elif lines.basis.is_uncertain:
        paths["trend"] = trend_paths(value, count)
    together = paths["chance"] = chance_paths(value, count, seed)
    for source, name in (("trend", "both"), (MISESTIMATION, "all")):
        if source in paths:
            together = paths[name] = paths[source] * ratio(together, value.total, 1.0)
    return pd.DataFrame(paths)


def _followed_by_members(lines: Lines) -> RateBasis:
    return lines.basis.followed(int(lines.row[lines.member].max()))[0]


def projection_behind(lines: Lines) -> Projected | None:
    """Return the facts of the forecast whose trend the members follow, if there is one. It may be a saved one."""
    return _followed_by_members(lines).projected


def forecast_behind(lines: Lines) -> Scheduled | None:
    """Return the forecast whose trend the members follow, if it can be fitted again."""
    basis = _followed_by_members(lines)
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

    def gaps(row: int, cells: Bools) -> Floats:
        _, forecast_row, _ = lines.basis.followed(row)
        among_wanted = cells[wanted[forecast_row]]
        return np.array([path[forecast_row][among_wanted] for path in refits]) * shares[cells]

    points = model_points(value, lines.ratings).value if lines.ratings else value
    return _on_paths(points, len(refits), gaps) + (value.total - points.total)


def _is_estimated(basis: RateBasis) -> bool:
    members = basis.members if isinstance(basis, Couples) else basis
    return isinstance(members.unadjusted[0], RelatedRates)


def risk_table(value: Value, paths: pd.DataFrame, refits: int = 0) -> pd.DataFrame:
    """Return a row for each source of risk, with the notes in `attrs`.

    `margin` is the 99.5% quantile, or the shocked value, less the best estimate.
    """
    sources = {str(name): column.to_numpy() for name, column in paths.items()}
    notes: list[str] = [f"The {SHOCK:.0%} shock is a single scenario, so it has no mean, standard deviation or band."]
    if "trend" not in sources:
        behind = _followed_by_members(value.lines) if value.lines.ratings else value.lines.basis
        notes.append(Message(behind.name, " states no uncertainty, so there is no trend's risk."))
    elif MISESTIMATION not in sources and _is_estimated(value.lines.basis):
        notes.append("On this table, the trend's risk includes the mis-estimation of its level.")
    if refits:
        sources["one year"] = one_year_paths(value, refits)
        move = float(ratio(np.median(sources["one year"]), value.total, 1.0)) - 1
        notes += doubts_about_refits(refits - len(sources["one year"]), move, "the model", "the value")
    rows = []
    for name, values in sources.items():
        quantiles = {column: np.quantile(values, share) for column, share in RISK_QUANTILES.items()}
        rows.append({"source": name, "mean": values.mean(), "standard_deviation": values.std(ddof=1), **quantiles})
    shocked = value.with_q(value.lines.q * (1 - SHOCK)).total
    table = pd.DataFrame([*rows, {"source": f"{SHOCK:.0%} shock", "quantile_99_5": shocked}])
    table["margin"] = table["quantile_99_5"] - value.total
    table["margin_share"] = ratio(table["margin"], value.total, 0.0)
    table.attrs["notes"] = as_notes(notes)
    return table
