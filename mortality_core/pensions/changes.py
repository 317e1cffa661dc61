"""A value under stresses, beside other bases, and the steps from one basis to another.

The waterfall takes its steps in this order. With t0 the valuation's first year, its first step has the new base
table with the old improvements:

    q(x, t) = new q(x, t0) × old q(x, t) / old q(x, t0)

See docs/methods.md#the-waterfall.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mortality_core._util.arrays import ratio
from mortality_core._util.errors import MortalityError
from mortality_core.actuarial.stresses import BEST_ESTIMATE, Origins, factors_of_q
from mortality_core.pensions.risk import forecast_behind
from mortality_core.pensions.value import Value
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.settings.stresses import Stresses


def _with_changes(table: pd.DataFrame) -> pd.DataFrame:
    """From the first row."""
    change = table["value"] - table["value"].iloc[0]
    return table.assign(change=change, change_share=ratio(change, table["value"].iloc[0], 0.0))


def stress_table(value: Value, stresses: Stresses) -> pd.DataFrame:
    """The faster trend starts where a forecast does, or else on the valuation date. So does the pandemic, always."""
    lines, first_year = value.lines, value.contracts.first_year
    origins = Origins(first_year - 1, first_year, ForecastOptions())
    if forecast := forecast_behind(lines):
        origins = Origins(forecast.distribution.last_fitted_year, first_year, forecast.distribution.options)
    factors = factors_of_q(lines.q, lines.ages, lines.years, stresses, origins)
    totals = {BEST_ESTIMATE: value.total} | {name: value.with_q(lines.q * factor).total for name, factor in factors}
    return _with_changes(pd.DataFrame({"scenario": list(totals), "value": list(totals.values())}))


def side_by_side(values: Sequence[tuple[str, Value]]) -> pd.DataFrame:
    """A total that leaves out other policies than the first does has no change: it would not be the basis's doing."""
    rows = [
        {"basis": name, "value": value.total, "duration": value.duration, "policies": len(value.chosen)}
        for name, value in values
    ]
    table, first = _with_changes(pd.DataFrame(rows)), values[0][1]
    table.loc[[not np.array_equal(v.chosen, first.chosen) for _, v in values], ["change", "change_share"]] = np.nan
    return table


def _old_improvements(old: Value, new: Value, chosen: np.ndarray) -> Value:
    """The new value's lives on the new base table, with the old basis's improvements."""
    year = new.contracts.first_year
    # A new line may hold lives of several old ones, if only the old basis has groups. Those share their trend.
    old_line = np.zeros(len(new.lines.q), dtype=np.int64)
    for life in ("member", "spouse"):
        old_line[getattr(new.lines, life)[chosen]] = getattr(old.lines, life)[chosen]
    base = old.lines.in_year(year)
    improved = np.where(old.lines.q < 1, ratio(old.lines.q, base, 1.0), 1.0)[old_line]
    factors = np.ones(new.lines.q.shape)
    width = min(len(factors.T), len(improved.T))
    factors[:, :width] = improved[:, :width]
    return replace(new, chosen=chosen, discount=old.discount).with_q(np.nan_to_num(new.lines.in_year(year)) * factors)


def waterfall(old: Value, new: Value) -> pd.DataFrame:
    """step, change and value: where it stands after the step."""
    same_terms = all(map(np.array_equal, old.contracts.terms, new.contracts.terms))
    if not (same_terms and old.contracts.day == new.contracts.day) or not np.array_equal(
        old.contracts.member.age, new.contracts.member.age
    ):
        raise MortalityError(
            "A waterfall needs the same policies on the same date. Only basis and interest may differ."
        )
    chosen = np.intersect1d(old.chosen, new.chosen)
    if not len(chosen):
        raise MortalityError("No policy can be valued on both bases.")

    def of_shared(value: Value) -> float:
        return float(value.each[np.isin(value.chosen, chosen)].sum())

    stands = {"start": old.total}
    if len(chosen) < len(old.chosen):
        stands["policies dropped"] = of_shared(old)
    stands["base table"] = _old_improvements(old, new, chosen).total
    stands["improvements"] = of_shared(new if old.discount is new.discount else replace(new, discount=old.discount))
    stands["interest"] = of_shared(new)
    if len(chosen) < len(new.chosen):
        stands["policies added"] = new.total
    values = np.array([*stands.values(), new.total])
    changes = np.diff(values, prepend=old.total)
    changes[np.abs(changes) < 1e-12 * old.total] = 0
    return pd.DataFrame({"step": [*stands, "end"], "change": changes, "value": values})
