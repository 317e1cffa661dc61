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

from mortality_core._util.arrays import Floats, Ints, ratio
from mortality_core._util.errors import MortalityError
from mortality_core._util.messages import Message
from mortality_core.actuarial.stresses import BEST_ESTIMATE, Origins, factors_of_q
from mortality_core.pensions.paths import projection_behind
from mortality_core.pensions.rated import column_for
from mortality_core.pensions.value import Value
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.settings.stresses import Stresses


def _with_changes(table: pd.DataFrame) -> pd.DataFrame:
    """Add each value's change from that of the first row."""
    change = table["value"] - table["value"].iloc[0]
    return table.assign(change=change, change_share=ratio(change, table["value"].iloc[0], 0.0))


def stress_table(value: Value, stresses: Stresses, interest_shift: float = 0) -> pd.DataFrame:
    """Return the value under each scenario.

    The faster trend starts where a forecast does, or else on the valuation date. The pandemic always starts on the
    valuation date. With an `interest_shift`, a last scenario adds that to every spot rate.
    """
    lines = value.lines
    first_year = value.contracts.first_year
    forecast = projection_behind(lines)
    if forecast:
        origins = Origins(forecast.last_fitted_year, first_year, forecast.options)
    else:
        origins = Origins(first_year - 1, first_year, ForecastOptions())
    totals = {BEST_ESTIMATE: value.total}
    for name, factor in factors_of_q(lines.q, lines.ages, lines.years, stresses, origins):
        totals[name] = value.with_q(lines.q * factor).total
    if interest_shift:
        shifted = replace(value.discount, spots=value.discount.spots + interest_shift)
        totals[f"interest {100 * interest_shift:+g}%"] = replace(value, discount=shifted).total
    return _with_changes(pd.DataFrame({"scenario": list(totals), "value": list(totals.values())}))


def side_by_side(values: Sequence[tuple[str, Value]]) -> pd.DataFrame:
    """Return a row for each named value, with its change from the first.

    A total that leaves out other policies than the first does has no change, as that would not be the basis's doing.
    The notes in `attrs` say so.
    """
    rows = [
        {"basis": str(name), "value": value.total, "duration": value.duration, "policies": len(value.chosen)}
        for name, value in values
    ]
    table = _with_changes(pd.DataFrame(rows))
    _, first = values[0]
    has_other_policies = [not np.array_equal(value.chosen, first.chosen) for _, value in values]
    table.loc[has_other_policies, ["change", "change_share"]] = np.nan
    table.attrs["notes"] = [
        Message(name, " values other policies than the first basis does, so it has no change to show.")
        for (name, _), differs in zip(values, has_other_policies, strict=True)
        if differs
    ]
    return table


def factor_effects(value: Value) -> pd.DataFrame:
    """Return what each rating factor is worth: the value with it, less that on the model fitted without it.

    `raised` and `lowered` are the sums of the rises and of the falls in the policies' values, and add up to `change`.
    A factor that the basis leaves out has a row if the book has its column.
    """
    ratings = value.lines.ratings
    if ratings is None:
        raise MortalityError(Message(value.lines.basis.name, " does not value this book on rating factors."))
    rows = []
    for name, model in ratings.rates.variants.items():
        columns = {factor.name: column_for(value.contracts, factor) for factor in model.factors}
        if any(column is None for column in columns.values()):
            continue
        values = {factor.name: factor.values_of(columns[factor.name]) for factor in model.factors}
        other = replace(value, lines=replace(value.lines, ratings=replace(ratings, model=model, values=values)))
        is_kept = name in ratings.model.names
        with_it, without = (value, other) if is_kept else (other, value)
        changes = with_it.by_policy - without.by_policy
        rows.append((name, is_kept, with_it.total, without.total, changes.clip(min=0).sum(), changes.clip(max=0).sum()))
    table = pd.DataFrame(rows, columns=["factor", "kept", "value_with", "value_without", "raised", "lowered"])
    change = table["value_with"] - table["value_without"]
    return table.assign(
        change=change, change_share=ratio(change.astype(float), table["value_without"].astype(float), 0.0)
    )


def _old_improvements(old: Value, new: Value, chosen: Ints) -> Value:
    """Value the chosen policies on the new base table, with the old basis's improvements and the old interest."""
    year = new.contracts.first_year
    # A new line may hold lives of several old ones, if only the old basis has groups. Those share their trend.
    old_line = np.zeros(len(new.lines.q), dtype=np.int64)
    old_line[new.lines.later[chosen]] = old.lines.later[chosen]
    old_line[new.lines.member[chosen]] = old.lines.member[chosen]
    old_line[new.lines.spouse[chosen]] = old.lines.spouse[chosen]
    old_line[new.lines.count :] = old_line[: new.lines.count] + old.lines.count
    old_base = old.lines.in_year(year)
    improvements = np.where(old.lines.q < 1, ratio(old.lines.q, old_base, 1.0), 1.0)[old_line]
    factors = np.ones(new.lines.q.shape)
    width = min(new.lines.q.shape[1], old.lines.q.shape[1])
    factors[:, :width] = improvements[:, :width]
    new_base = np.nan_to_num(new.lines.in_year(year))
    return replace(new, chosen=chosen, discount=old.discount).with_q(new_base * factors)


def is_of_the_same_policies(old: Value, new: Value) -> bool:
    """Tell whether two values are of the same policies on the same date."""
    first, second = old.contracts, new.contracts
    has_same_terms = all(map(np.array_equal, first.terms, second.terms))
    return has_same_terms and first.day == second.day and np.array_equal(first.member.age, second.member.age)


def basis_steps(old: Value, new: Value) -> Floats:
    """Return the new value's policies on the old basis, and then after each step, over (4, policy).

    Both are of the same contracts. A policy that the old basis lacks is on the new rates from the start.
    """
    shared = np.intersect1d(old.chosen, new.chosen)
    is_shared = np.isin(new.chosen, shared)
    at_old_interest = (
        new if np.array_equal(old.discount.frame, new.discount.frame) else replace(new, discount=old.discount)
    )
    values = np.array([at_old_interest.by_policy] * 3 + [new.by_policy])
    values[0, is_shared] = old.by_row[shared]
    values[1, is_shared] = _old_improvements(old, new, shared).by_policy
    return values


def waterfall(old: Value, new: Value) -> pd.DataFrame:
    """Return the steps between two values of the same policies on one date, each with the value after it."""
    shared = np.intersect1d(old.chosen, new.chosen)
    if not len(shared):
        raise MortalityError("No policy can be valued on both bases.")

    on_the_way = basis_steps(old, new)[:, np.isin(new.chosen, shared)].sum(1)
    after_step = {"start": old.total}
    if len(shared) < len(old.chosen):
        after_step["policies dropped"] = on_the_way[0]
    after_step |= dict(zip(("base table", "improvements", "interest"), on_the_way[1:], strict=True))
    if len(shared) < len(new.chosen):
        after_step["policies added"] = new.total
    after_step["end"] = new.total
    values = np.array(list(after_step.values()))
    changes = np.diff(values, prepend=old.total)
    changes[np.abs(changes) < 1e-12 * old.total] = 0
    return pd.DataFrame({"step": list(after_step), "change": changes, "value": values})
