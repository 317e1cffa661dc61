"""How far a value can be from its best estimate: by the trend, by chance, and in one year.

    on a path, m = the basis's m × exp(gap)            q = m / (1 + m/2)
    both = the value on a path × the value by chance / the best estimate

Chance is drawn on the best estimate's rates: life by life for the policies with the largest variance, and as one
normal with their exact variance for all the others.

See docs/methods.md#the-risk-in-a-book.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats, ratio
from mortality_core._util.errors import MortalityError
from mortality_core._util.findings import as_notes
from mortality_core._util.messages import Message
from mortality_core.actuarial.bases.scheduled import Scheduled
from mortality_core.actuarial.one_year import doubts_about_refits, refitted_gaps
from mortality_core.actuarial.valuation import RISK_QUANTILES, SHOCK
from mortality_core.forecasting.error_sources import MAX_STORED
from mortality_core.pensions.lines import Lines
from mortality_core.pensions.value import Value

# The policies whose deaths are drawn life by life, and how many of them are in memory together.
_DRAWN_ONE_BY_ONE = 2000
_DRAWN_AT_ONCE = 200
_CHANCE_STREAM = 16


def _moving_cells(lines: Lines) -> dict[int, Bools]:
    """Mark the cells that a path moves, over (line, age), for each row of the basis that has any."""
    is_reached = np.arange(lines.q.shape[1]) < lines.lengths[:, None] - 1
    by_row = {row: is_reached & (lines.row == row)[:, None] for row in np.unique(lines.row).tolist()}
    return {row: cells for row, cells in by_row.items() if cells.any()}


def _on_paths(value: Value, count: int, gaps: Callable[[int, Bools], np.ndarray]) -> Floats:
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
    """Return a row for each path, with the column chance; and trend and both, if the basis is uncertain."""
    chance = chance_paths(value, count, seed)
    if not value.lines.basis.is_uncertain:
        return pd.DataFrame({"chance": chance})
    trend = trend_paths(value, count)
    return pd.DataFrame({"trend": trend, "chance": chance, "both": trend * ratio(chance, value.total, 1.0)})


def forecast_behind(lines: Lines) -> Scheduled | None:
    """Return the forecast whose trend the lines follow, if there is one."""
    basis = lines.basis.followed(int(lines.row.max()))[0]
    return basis if isinstance(basis, Scheduled) and basis.is_uncertain else None


def one_year_paths(value: Value, count: int) -> Floats:
    """Return the value after one more year of the population's deaths and a refit, wherever the refit converged."""
    lines = value.lines
    forecast = forecast_behind(lines)
    if forecast is None:
        raise MortalityError(Message("The one-year view fits a model again, and ", lines.basis.name, " has none."))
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

    return _on_paths(value, len(refits), gaps)


def risk_table(value: Value, paths: pd.DataFrame, refits: int = 0) -> pd.DataFrame:
    """Return a row for each source of risk, with the notes in `attrs`.

    `margin` is the 99.5% quantile, or the shocked value, less the best estimate.
    """
    sources = {str(name): column.to_numpy() for name, column in paths.items()}
    notes: list[str] = [f"The {SHOCK:.0%} shock is a single scenario, so it has no mean, standard deviation or band."]
    if "trend" not in sources:
        notes.append(Message(value.lines.basis.name, " states no uncertainty, so there is no trend's risk."))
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
