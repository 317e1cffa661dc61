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
from mortality_core.actuarial.bases.scheduled import Scheduled
from mortality_core.actuarial.one_year import doubts_about_refits, refitted_gaps
from mortality_core.actuarial.valuation import RISK_QUANTILES, SHOCK
from mortality_core.forecasting.error_sources import MAX_STORED
from mortality_core.pensions.lines import Lines
from mortality_core.pensions.value import Value

_DRAWN_ONE_BY_ONE, _DRAWN_AT_ONCE = 2000, 200
_CHANCE_STREAM = 16


def _moving_cells(lines: Lines) -> dict[int, Bools]:
    """By row of the basis, over (line, age)."""
    is_reached = np.arange(lines.q.shape[1]) < lines.lengths[:, None] - 1
    cells = {row: is_reached & (lines.row == row)[:, None] for row in np.unique(lines.row).tolist()}
    return {row: own for row, own in cells.items() if own.any()}


def _on_paths(value: Value, count: int, gaps: Callable[[int, Bools], np.ndarray]) -> Floats:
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
    order = np.lexsort((lines.spouse[value.chosen], lines.member[value.chosen]))
    return values_on_paths(*value.arguments(value.chosen[order]), value.each[order], alive)


def trend_paths(value: Value, count: int) -> Floats:
    lines, gaps = value.lines, value.lines.basis.gaps(count)
    return _on_paths(value, count, lambda row, cells: gaps(row, lines.ages[cells], lines.years[cells]))


def chance_paths(value: Value, count: int, seed: int) -> Floats:
    from mortality_core.pensions.kernels import values_by_chance

    random = np.random.default_rng([seed, _CHANCE_STREAM])
    order = np.argsort(-value.variances, kind="stable")
    largest, others = order[:_DRAWN_ONE_BY_ONE], order[_DRAWN_ONE_BY_ONE:]
    totals = random.normal(value.each[others].sum(), np.sqrt(value.variances[others].sum()), count)
    for first in range(0, len(largest), _DRAWN_AT_ONCE):
        chosen = value.chosen[largest[first : first + _DRAWN_AT_ONCE]]
        totals += values_by_chance(*value.arguments(chosen), random.random((len(chosen), 2, count)))
    return totals


def simulated(value: Value, count: int, seed: int) -> pd.DataFrame:
    """A row for each path: chance; and trend and both, if the basis is uncertain."""
    chance = chance_paths(value, count, seed)
    if not value.lines.basis.is_uncertain:
        return pd.DataFrame({"chance": chance})
    trend = trend_paths(value, count)
    return pd.DataFrame({"trend": trend, "chance": chance, "both": trend * ratio(chance, value.total, 1.0)})


def forecast_behind(lines: Lines) -> Scheduled | None:
    basis = lines.basis.followed(int(lines.row.max()))[0]
    return basis if isinstance(basis, Scheduled) and basis.is_uncertain else None


def one_year_paths(value: Value, count: int) -> Floats:
    """The value after one more year of the population's deaths and a refit, on each path whose refit converged."""
    lines, moving = value.lines, _moving_cells(value.lines)
    if (forecast := forecast_behind(lines)) is None:
        raise MortalityError(f"The one-year view fits a model again, and {lines.basis.name} has none.")
    # Several of the basis's populations may follow one of the forecast's.
    wanted = np.zeros((len(forecast.populations), *lines.q.shape), dtype=bool)
    places = np.zeros((2, *lines.q.shape), dtype=np.int64)
    shares = np.zeros(lines.q.shape)
    for row, cells in moving.items():
        _, its_row, older = lines.basis.followed(row)
        wanted[its_row] |= cells
        places[0, cells], places[1, cells], shares[cells] = forecast.cells(
            its_row, lines.ages[cells] + older, lines.years[cells]
        )
    refits = refitted_gaps(forecast.distribution, [(places[0, own], places[1, own]) for own in wanted], count)

    def gaps(row: int, cells: Bools) -> Floats:
        its_row = lines.basis.followed(row)[1]
        return np.array([path[its_row][cells[wanted[its_row]]] for path in refits]) * shares[cells]

    return _on_paths(value, len(refits), gaps)


def risk_table(value: Value, paths: pd.DataFrame, refits: int = 0) -> pd.DataFrame:
    """A row for each source of risk. `margin` is the 99.5% quantile, or the shocked value, less the best estimate.

    `attrs` has the notes.
    """
    sources = {str(name): column.to_numpy() for name, column in paths.items()}
    notes = (
        [] if "trend" in sources else [f"{value.lines.basis.name} states no uncertainty, so there is no trend's risk."]
    )
    if refits:
        sources["one year"] = one_year_paths(value, refits)
        move = float(ratio(np.median(sources["one year"]), value.total, 1.0)) - 1
        notes += doubts_about_refits(refits - len(sources["one year"]), move, "the model", "the value")
    rows = [
        {"source": name, "mean": found.mean(), "standard_deviation": found.std(ddof=1)}
        | {column: np.quantile(found, share) for column, share in RISK_QUANTILES.items()}
        for name, found in sources.items()
    ]
    shocked = value.with_q(value.lines.q * (1 - SHOCK)).total
    table = pd.DataFrame([*rows, {"source": f"{SHOCK:.0%} shock", "quantile_99_5": shocked}])
    table["margin"] = table["quantile_99_5"] - value.total
    table["margin_share"] = ratio(table["margin"], value.total, 0.0)
    table.attrs["notes"] = notes
    return table
