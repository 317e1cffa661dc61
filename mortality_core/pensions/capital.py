"""The capital for longevity and for mortality by Solvency II's standard formula, its run-off, and the risk margin.

    SCR(t) = the loss at time t from a lasting shock to q, on the policies whose value it raises
    risk margin = cost of capital × Σ max(taper^t, floor) SCR(t) v(t + 1),      for the longevity capital alone

See docs/methods.md#capital.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats, ratio
from mortality_core._util.findings import Finding, FindingKind, Severity
from mortality_core.actuarial.valuation import SHOCK
from mortality_core.pensions.value import Value, in_batches, loops
from mortality_core.rows.calendar import day_named
from mortality_core.settings.year_end import RiskMargin

MORTALITY_SHOCK = 0.15
_NEW_RULES_FROM = "2027-01-30"
# A shock makes no death certain, since the lives that the best estimate expects later on must be shocked too.
_NEARLY_CERTAIN = 0.999

CAPITAL_LEAVES_OUT = FindingKind(
    "capital-leaves-out", Severity.NOTE, "Book", "What the capital and the risk margin leave out."
)
LONGEVITY_LEAVES_OUT = "Chance, and every risk but a lasting fall in mortality. No diversification."
MORTALITY_LEAVES_OUT = "A catastrophe, and premiums. It is not set off against the longevity capital."
MARGIN_LEAVES_OUT = "Mortality, expense, revision, lapse, default and operational risk. It is the longevity part alone."


class Rules(NamedTuple):
    caption: str
    cost_of_capital: float
    margin_taper: float
    margin_floor: float


RULES = {
    "2015": Rules("the rules until January 2027", 0.06, 1, 1),
    "2027": Rules("the rules of 2027", 0.0475, 0.96, 0.5),
}


@dataclass(frozen=True, eq=False)
class RunOff:
    """A value's capital at the times 0, 1, 2 and so on, in the money of each, for the lives expected then."""

    value: Value
    longevity: Floats
    mortality: Floats

    @classmethod
    def of(cls, value: Value) -> "RunOff":
        q = value.lines.q
        lighter = value.with_q(q * (1 - SHOCK))
        heavier = value.with_q(np.minimum(q * (1 + MORTALITY_SHOCK), np.maximum(q, _NEARLY_CERTAIN)))
        by_batch = [
            loops().losses_by_year(*value.arguments(batch), lighter.survivors(batch), heavier.survivors(batch))
            for batch in in_batches(value.chosen)
        ]
        losses = np.sum(by_batch, axis=0)
        times = np.arange(np.flatnonzero(losses.any(0)).max(initial=0) + 1)
        return cls(value, *losses[:, times] / np.exp(value.discount.log_factors(times.astype(float))))

    def risk_margin(self, rules: Rules) -> float:
        times = np.arange(len(self.longevity), dtype=float)
        weights = np.maximum(rules.margin_taper**times, rules.margin_floor) * np.exp(
            self.value.discount.log_factors(times + 1)
        )
        return rules.cost_of_capital * float(weights @ self.longevity)

    def rules(self, settings: RiskMargin) -> Rules:
        """Return the rules that are chosen, or else those of the valuation date, with any constants that are set."""
        in_force = "2027" if self.value.contracts.day >= day_named(_NEW_RULES_FROM) else "2015"
        rules = RULES[settings.rules or in_force]
        own = settings.model_dump(exclude={"rules"}, exclude_none=True)
        if not own:
            return rules
        # The old rules have no taper, and so no floor that would undo one.
        rules = rules._replace(margin_floor=0 if rules.margin_taper == 1 else rules.margin_floor)._replace(**own)
        tapered = (
            f", tapered by {rules.margin_taper:g} a year to {rules.margin_floor:g}" if rules.margin_taper < 1 else ""
        )
        return rules._replace(caption=f"{100 * rules.cost_of_capital:g}% a year{tapered}")

    def table(self, chosen: Rules) -> pd.DataFrame:
        """Return a row for each figure, with what it leaves out. `risk_margin` is the one under the chosen rules."""
        rows = [
            ("best_estimate", "Best estimate", self.value.total, "Expenses, premiums, lapses and options."),
            ("longevity_capital", f"Longevity capital: q {SHOCK:.0%} lower", self.longevity[0], LONGEVITY_LEAVES_OUT),
            (
                "mortality_capital",
                f"Mortality capital: q {MORTALITY_SHOCK:.0%} higher",
                self.mortality[0],
                MORTALITY_LEAVES_OUT,
            ),
        ]
        margins = {"risk_margin": chosen} | {f"risk_margin_{name}": rules for name, rules in RULES.items()}
        for name, rules in margins.items():
            rows.append(
                (name, f"Risk margin for longevity, on {rules.caption}", self.risk_margin(rules), MARGIN_LEAVES_OUT)
            )
        table = pd.DataFrame(rows, columns=["figure", "caption", "amount", "leaves_out"])
        table.insert(3, "share", ratio(table["amount"], self.value.total, 0.0))
        return table

    def by_year(self) -> pd.DataFrame:
        """Return the capital at the start of each year from the valuation date. `capital` is that for longevity."""
        times = np.arange(len(self.longevity))
        years = self.value.contracts.first_year + times
        return pd.DataFrame(
            {"year": years, "capital": self.longevity, "mortality_capital": self.mortality, "time": times}
        )

    @property
    def notes(self) -> list[Finding]:
        return [
            CAPITAL_LEAVES_OUT.found(
                "Each shock is applied only to the policies whose value it raises. The capital is for that one risk, "
                "before any diversification. The risk margin is the longevity part alone, on the valuation's own "
                "interest; the rules ask for the basic risk-free curve."
            )
        ]
