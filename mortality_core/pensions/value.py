"""Contracts valued on one basis and one discount: the total, each policy, groups, cash flows and duration.

Macaulay's duration is Σ time × value of the payment, over the value.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats, Ints, ratio
from mortality_core._util.errors import MortalityError, unknown
from mortality_core.pensions.book import FAULT_COLUMNS, OWN_COLUMNS, left_out_warning
from mortality_core.pensions.contracts import Contracts
from mortality_core.pensions.discount import Discount
from mortality_core.pensions.lines import Lines
from mortality_core.settings.pensions import MOST_GUARANTEE

DERIVED_GROUPS = ("sex", "age_band", "status")
_UNUSUAL_INTEREST = 0.2
# Of the value: what may lie beyond the curve without a warning.
_SLIGHT = 0.01


@dataclass(frozen=True, eq=False)
class Value:
    """`chosen` are the positions of the policies that are valued."""

    contracts: Contracts
    lines: Lines
    discount: Discount
    chosen: Ints

    @classmethod
    def of(cls, contracts: Contracts, lines: Lines, discount: Discount) -> "Value":
        chosen = np.flatnonzero(lines.faults == "")
        if not len(chosen):
            whom = "The contract cannot" if len(lines.faults) == 1 else "No policy can"
            raise MortalityError(f"{whom} be valued: {pd.Series(lines.faults).mode()[0]}.")
        return cls(contracts, lines, discount, chosen)

    def with_q(self, q: Floats) -> "Value":
        return replace(self, lines=self.lines.with_q(q))

    def arguments(self, chosen: Ints) -> tuple[Any, ...]:
        """What every kernel starts with, for these policies."""
        lines = self.lines
        months = np.arange(12 * (lines.q.shape[1] + MOST_GUARANTEE + 3))
        log_v = self.discount.log_factors(months / 12)
        monthly = np.column_stack([np.exp(log_v[:-1]), np.diff(log_v)])
        terms = self.contracts.terms.take(chosen)
        return terms, lines.member[chosen], lines.spouse[chosen], lines.alive, lines.lengths, monthly

    @cached_property
    def _computed(self) -> tuple[Floats, Floats]:
        from mortality_core.pensions.kernels import expected_values

        return expected_values(*self.arguments(self.chosen), self.contracts.year_gone)

    @property
    def each(self) -> Floats:
        return self._computed[0][0]

    @property
    def variances(self) -> Floats:
        """Of what each policy really costs, when the rates are known."""
        return self._computed[0][2]

    @property
    def total(self) -> float:
        return float(self.each.sum())

    @property
    def duration(self) -> float:
        return float(ratio(self._computed[0][1].sum(), self.total, 0.0))

    def policies(self) -> pd.DataFrame:
        rows = self.contracts.policies.rows.iloc[self.chosen]
        columns = {"value": self.each, "duration": ratio(self._computed[0][1], self.each, 0.0)}
        return rows[["id", "file", "row"]].reset_index(drop=True).assign(**columns)

    def every_row(self) -> pd.DataFrame:
        """Each of the book's rows in its order, with its value or its fault."""
        valued = self.policies().astype({"file": "str"}).assign(fault="")
        rows = pd.concat([valued, self.left_out.drop(columns="amount")]) if len(self.left_out) else valued
        return rows.sort_values(["file", "row"], ignore_index=True)[["id", "value", "duration", "file", "row", "fault"]]

    def cash_flows(self) -> pd.DataFrame:
        paid, worth = self._computed[1]
        count = int(np.flatnonzero(paid).max(initial=0)) + 1
        years = self.contracts.first_year + np.arange(count)
        return pd.DataFrame({"year": years, "amount": paid[:count], "present_value": worth[:count]})

    def _group(self, name: str) -> Any:
        contracts, policies = self.contracts, self.contracts.policies
        if name == "age_band":
            starts = contracts.member.age[self.chosen].astype(int) // 5
            return pd.Categorical.from_codes(
                starts, pd.Index([f"{5 * n}-{5 * n + 4}" for n in range(starts.max() + 1)])
            )
        if name == "status":
            is_deferred = (contracts.terms.start[self.chosen] > 0).astype(int)
            return pd.Categorical.from_codes(is_deferred, pd.Index(["in payment", "deferred"]))
        terms = [own for own in ("benefit", "lives", "timing", "frequency", "indexation") if own in policies.rows]
        known = {own.casefold(): own for own in ("sex", *terms, *policies.groups)}
        if name.casefold() not in known:
            hint = " It would show single people." if name in OWN_COLUMNS else ""
            raise MortalityError(unknown("group", name, dict.fromkeys([*DERIVED_GROUPS, *known.values()])) + hint)
        return policies.rows[known[name.casefold()]].array[self.chosen]

    def by(self, names: Sequence[str]) -> pd.DataFrame:
        sums = {"policies": 1, "amount": self.contracts.terms.amount[self.chosen], "value": self.each}
        frame = pd.DataFrame(sums | {"duration": self._computed[0][1]})
        keys = [pd.Series(self._group(name), name=name) for name in dict.fromkeys(names)]
        table = frame.groupby(keys or np.zeros(len(frame)), observed=True).sum().reset_index(drop=not keys)
        table["duration"] = ratio(table["duration"], table["value"], 0.0)
        return table.astype({name: "str" for name in table if table[name].dtype == "category"})

    @cached_property
    def left_out(self) -> pd.DataFrame:
        policies, faults = self.contracts.policies, self.lines.faults
        unvalued = policies.rows[faults != ""].assign(fault=faults[faults != ""])[[*FAULT_COLUMNS, "amount"]]
        both = pd.concat([policies.faults, unvalued]).astype({"file": "str"})
        return both.sort_values(["file", "row"], ignore_index=True)

    @property
    def warnings(self) -> list[str]:
        """Those of the book and of this valuation, but not of the basis itself."""
        found = [*left_out_warning(self.left_out, len(self.chosen)), *self.contracts.policies.warnings]
        discount = self.discount
        if discount.is_flat and discount.spots[0] > _UNUSUAL_INTEREST:
            found.append(f"The interest is {discount.name} a year. If you meant {discount.spots[0]:g}%, correct it.")
        if (beyond := self._beyond_the_curve) > _SLIGHT:
            found.append(
                f"The curve ends at {discount.maturities[-1]:g} years, and {beyond:.0%} of the value lies beyond. "
                "Its last forward rate holds there. Give a longer curve."
            )
        return [*found, *self.lines.warnings]

    @property
    def _beyond_the_curve(self) -> float:
        worth = self._computed[1][1][round(self.discount.maturities[-1] + self.contracts.year_gone) :]
        return 0.0 if self.discount.is_flat else float(ratio(worth.sum(), self.total, 0.0))

    @property
    def notes(self) -> list[str]:
        return [*self.contracts.policies.notes, *self.discount.notes, *self.lines.basis.notes, *self.lines.notes]
