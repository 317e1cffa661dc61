"""Contracts valued on one basis and one discount: the total, each policy, groups, cash flows and duration.

Macaulay's duration is Σ time × value of the payment, over the value.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats, Ints, ratio
from mortality_core._util.errors import MortalityError, unknown
from mortality_core._util.findings import Finding, FindingKind, Severity, reworded
from mortality_core._util.messages import Message
from mortality_core.pensions.book import FAULT_COLUMNS, OWN_COLUMNS, left_out_warning
from mortality_core.pensions.columns import rows_named
from mortality_core.pensions.contracts import Contracts, Terms
from mortality_core.pensions.discount import Discount
from mortality_core.pensions.lines import Lines
from mortality_core.pensions.populations import NO_RATES_FOR_A_SEX, places_behind
from mortality_core.settings.pensions import MOST_GUARANTEE

DERIVED_GROUPS = ("sex", "age_band", "status")
# The terms that many policies share, so that a group of them shows no one person.
_SHARED_TERMS = ("benefit", "lives", "timing", "frequency", "indexation", "phase", "spacing")
_UNUSUAL_INTEREST = 0.2
# Each life has rates of its own, so only this many policies are in memory together.
_AT_ONCE = 5000
# The share of the value that may lie beyond the curve without a warning.
_SLIGHT_SHARE = 0.01

UNUSUAL_INTEREST = FindingKind(
    "unusual-interest",
    Severity.CAUTION,
    "Book",
    f"A pension is valued at over {_UNUSUAL_INTEREST:.0%} interest a year.",
)
SHORT_CURVE = FindingKind(
    "short-curve",
    Severity.CAUTION,
    "Book",
    f"Over {_SLIGHT_SHARE:.0%} of the value lies beyond the curve's last maturity.",
)
NOTHING_DUE = FindingKind(
    "nothing-due",
    Severity.CAUTION,
    "Book",
    "A policy is worth nothing, because its term is over or because it starts after the basis's last age.",
)


def loops() -> ModuleType:
    """Return the compiled loops. They are imported here, so that only a valuation waits for the compiler."""
    from mortality_core.pensions import kernels

    return kernels


def in_batches(chosen: Ints) -> list[Ints]:
    return [chosen[first : first + _AT_ONCE] for first in range(0, max(len(chosen), 1), _AT_ONCE)]


class Survivors(NamedTuple):
    """The l of some policies' lives, over (life, years from its whole age). Each starts at 1, and ends in two zeros.

    Policy p's member is life p, and its spouse is life `spouse[p]`. `lengths` are the years until nobody is left.
    """

    alive: Floats
    lengths: Ints
    spouse: Ints


class _Sums(NamedTuple):
    """What the kernel gives. The first three run over the policies, and the last two over the calendar years."""

    value: Floats
    time_weighted_value: Floats
    variance: Floats
    payments: Floats
    value_of_payments: Floats


@dataclass(frozen=True, eq=False)
class Value:
    """The value of some contracts, computed when it is first asked for. `chosen` has the valued policies' positions."""

    contracts: Contracts
    lines: Lines
    discount: Discount
    chosen: Ints

    @classmethod
    def of(cls, contracts: Contracts, lines: Lines, discount: Discount) -> "Value":
        """Return the value of all the policies that have no fault."""
        chosen = np.flatnonzero(lines.faults == "")
        if not len(chosen):
            subject = "The contract cannot" if len(lines.faults) == 1 else "No policy can"
            counts = Counter(lines.faults)
            commonest = max(sorted(counts), key=lambda fault: counts[fault])
            refusal = Message(f"{subject} be valued: ", commonest, ".")
            if NO_RATES_FOR_A_SEX.among([commonest]):
                advice = "Take data of both sexes." if commonest.remedies else "Give a table for each sex."
                refusal = reworded(commonest, refusal, " ", advice)
            raise MortalityError(refusal)
        return cls(contracts, lines, discount, chosen)

    @property
    def places(self) -> str:
        """The names of the places whose mortality the valued members have, if the basis names any."""
        return places_behind(self.lines.basis, np.unique(self.lines.row[self.lines.member[self.chosen]]).tolist())

    def with_q(self, q: Floats) -> "Value":
        """Return the value of the same policies on other rates."""
        return replace(self, lines=self.lines.with_q(q))

    @cached_property
    def monthly(self) -> Floats:
        """The discount as the kernels take it: for each month, v at its start and the change in log v over it."""
        months = np.arange(12 * (self.lines.q.shape[1] + MOST_GUARANTEE + 3))
        log_v = self.discount.log_factors(months / 12)
        return np.column_stack([np.exp(log_v[:-1]), np.diff(log_v)])

    def survivors(self, chosen: Ints) -> Survivors:
        """Return the survivors of these policies' lives."""
        lines = self.lines
        member, later, spouse = lines.member[chosen], lines.later[chosen], lines.spouse[chosen]
        overhang = lines.member_overhang[chosen]

        def alive(of_lines: Ints, policies: Ints, overhangs: Floats, *, are_members: bool) -> tuple[Floats, Ints]:
            if lines.ratings and are_members:
                own = np.arange(len(of_lines))
                return loops().survivors_between(lines.members_q(of_lines, policies), own, own, overhangs)
            return loops().survivors_between(lines.q, of_lines, of_lines + lines.count, overhangs)

        members, lengths = alive(member, chosen, overhang, are_members=True)
        mixed = np.flatnonzero(later != member)
        if len(mixed):
            # A life that was selected between two birthdays is a mixture of the lives selected on them.
            others, their_lengths = alive(later[mixed], chosen[mixed], overhang[mixed], are_members=True)
            share, part = lines.later_share[chosen[mixed]], self.contracts.terms.member_part[chosen[mixed]]
            first, second = ((1 - part + part * of[:, 1])[:, None] for of in (members[mixed], others))
            mixture = (1 - share[:, None]) * members[mixed] / first + share[:, None] * others / second
            members[mixed], lengths[mixed] = mixture / mixture[:, :1], np.maximum(lengths[mixed], their_lengths)
        has_spouse = self.contracts.terms.of_both[chosen] != 0
        married = chosen[has_spouse]
        spouses, spouse_lengths = alive(spouse[has_spouse], married, lines.spouse_overhang[married], are_members=False)
        own_row = np.arange(len(chosen))
        spouse_row = np.where(has_spouse, len(chosen) + np.cumsum(has_spouse) - 1, own_row)
        return Survivors(np.vstack([members, spouses]), np.concatenate([lengths, spouse_lengths]), spouse_row)

    def arguments(self, chosen: Ints) -> tuple[Terms, Survivors, Floats]:
        """Return the arguments that every kernel starts with, for these policies."""
        return self.contracts.terms.take(chosen), self.survivors(chosen), self.monthly

    @cached_property
    def _sums(self) -> _Sums:
        year_gone = self.contracts.year_gone
        sums = [loops().expected_values(*self.arguments(batch), year_gone) for batch in in_batches(self.chosen)]
        by_policy = np.hstack([of_policies for of_policies, _ in sums])
        by_year = np.sum([of_years for _, of_years in sums], axis=0)
        # A Study shares one value between its parts.
        by_policy.flags.writeable = False
        by_year.flags.writeable = False
        return _Sums(*by_policy, *by_year)

    @property
    def by_policy(self) -> Floats:
        """The value of each chosen policy."""
        return self._sums.value

    @property
    def by_row(self) -> Floats:
        """The value of each of the contracts' policies, with 0 for those that are not chosen."""
        values = np.zeros(len(self.contracts.faults))
        values[self.chosen] = self.by_policy
        return values

    @property
    def variances(self) -> Floats:
        """The variance of what each chosen policy really costs, when the rates are known."""
        return self._sums.variance

    @property
    def total(self) -> float:
        return float(self.by_policy.sum())

    @property
    def duration(self) -> float:
        return float(ratio(self._sums.time_weighted_value.sum(), self.total, 0.0))

    def policies(self) -> pd.DataFrame:
        """Return the id, place, value and duration of each chosen policy."""
        rows = self.contracts.policies.rows.iloc[self.chosen]
        durations = ratio(self._sums.time_weighted_value, self.by_policy, 0.0)
        return rows[["id", "file", "row"]].reset_index(drop=True).assign(value=self.by_policy, duration=durations)

    def every_row(self) -> pd.DataFrame:
        """Return each of the book's rows in its order, with its value or its fault."""
        rows = self.policies().astype({"file": "str"}).assign(fault="")
        if len(self._left_out):
            rows = pd.concat([rows, self._left_out.drop(columns="amount")])
        return rows.sort_values(["file", "row"], ignore_index=True)[["id", "value", "duration", "file", "row", "fault"]]

    def cash_flows(self) -> pd.DataFrame:
        """Return the expected payments of each calendar year, up to the last that has any."""
        sums = self._sums
        count = int(np.flatnonzero(sums.payments).max(initial=0)) + 1
        years = self.contracts.first_year + np.arange(count)
        return pd.DataFrame(
            {"year": years, "amount": sums.payments[:count], "present_value": sums.value_of_payments[:count]}
        )

    def labels(self, name: str) -> Any:
        """Return each chosen policy's label under this grouping."""
        contracts = self.contracts
        if name == "age_band":
            bands = contracts.member.age[self.chosen].astype(int) // 5
            labels = [f"{5 * band}-{5 * band + 4}" for band in range(bands.max() + 1)]
            return pd.Categorical.from_codes(bands, pd.Index(labels))
        if name == "status":
            is_deferred = (contracts.terms.start[self.chosen] > 0).astype(int)
            return pd.Categorical.from_codes(is_deferred, pd.Index(["in payment", "deferred"]))
        policies = contracts.policies
        terms = [term for term in _SHARED_TERMS if term in policies.rows]
        columns = {column.casefold(): column for column in ("sex", *terms, *policies.groups)}
        if name.casefold() not in columns:
            hint = " It would show single people." if name in (*OWN_COLUMNS, *policies.further_columns) else ""
            raise MortalityError(unknown("group", name, dict.fromkeys([*DERIVED_GROUPS, *columns.values()])) + hint)
        return policies.rows[columns[name.casefold()]].array[self.chosen]

    def by(self, names: Sequence[str]) -> pd.DataFrame:
        """Return the policies, amount, value and duration of each group. With no names, the book is one group."""
        frame = pd.DataFrame(
            {
                "policies": 1,
                "amount": self.contracts.terms.amount[self.chosen],
                "value": self.by_policy,
                "duration": self._sums.time_weighted_value,
            }
        )
        keys = [pd.Series(self.labels(name), name=name) for name in dict.fromkeys(names)]
        table = frame.groupby(keys or np.zeros(len(frame)), observed=True).sum().reset_index(drop=not keys)
        table["duration"] = ratio(table["duration"], table["value"], 0.0)
        return table.astype({name: "str" for name in table if table[name].dtype == "category"})

    @cached_property
    def _left_out(self) -> pd.DataFrame:
        policies = self.contracts.policies
        has_fault = self.lines.faults != ""
        unvalued = policies.rows[has_fault].assign(fault=self.lines.faults[has_fault])[[*FAULT_COLUMNS, "amount"]]
        both = pd.concat([policies.faults, unvalued]).astype({"file": "str"})
        return both.sort_values(["file", "row"], ignore_index=True)

    @property
    def left_out(self) -> pd.DataFrame:
        """The rows that could not be read or valued, as a copy that the caller may change."""
        return self._left_out.copy()

    @property
    def warnings(self) -> list[Finding]:
        """The warnings of the book and of this valuation, but not those of the basis itself."""
        reasons = self.lines.faults[self.lines.faults != ""]
        return [
            *left_out_warning(self._left_out, len(self.chosen), reasons),
            *self.contracts.policies.warnings,
            *(finding for finding in self.contracts.findings if finding.severity != Severity.NOTE),
            *(self._check_interest() if self.discount.is_flat else self._check_curve()),
            *self.discount.warnings_on(self.contracts.day if self.contracts.is_a_book else None),
            *self.lines.warnings,
            *self._check_payments(),
        ]

    def _check_payments(self) -> list[Finding]:
        """Warn of policies that have an amount, and are worth nothing."""
        contracts = self.contracts
        is_worthless = np.zeros(len(contracts.faults), dtype=bool)
        is_worthless[self.chosen] = (self.by_policy == 0) & (contracts.terms.amount[self.chosen] > 0)
        if not is_worthless.any():
            return []
        rows = f" ({rows_named(contracts.policies, is_worthless)})" if contracts.is_a_book else ""
        return [
            NOTHING_DUE.found(
                f"No payment is due{rows}: the term ends before the next one, or nobody lives to the start. "
                "The value and the duration are 0. Check the term, the start and the valuation date."
            )
        ]

    def _check_interest(self) -> list[Finding]:
        """Warn of a flat rate so high that it was probably meant as a percentage."""
        interest = self.discount.spots[0]
        if interest <= _UNUSUAL_INTEREST:
            return []
        return [
            UNUSUAL_INTEREST.found(
                f"The interest is {self.discount.name} a year. If you meant {interest:g}%, correct it.",
                settings=["interest"],
            )
        ]

    def _check_curve(self) -> list[Finding]:
        """Warn if much of the value is paid after the curve's last maturity."""
        last_maturity = self.discount.maturities[-1]
        beyond = self._sums.value_of_payments[round(last_maturity + self.contracts.year_gone) :]
        share = float(ratio(beyond.sum(), self.total, 0.0))
        if share <= _SLIGHT_SHARE:
            return []
        return [
            SHORT_CURVE.found(
                f"The curve ends at {last_maturity:g} years, and {share:.0%} of the value lies beyond. "
                "Its last forward rate holds there. Give a longer curve."
            )
        ]

    @property
    def notes(self) -> list[str]:
        on_terms = [finding for finding in self.contracts.findings if finding.severity == Severity.NOTE]
        on_rates = [*self.discount.notes, *self.lines.basis.notes, *self.lines.notes]
        return [*self.contracts.policies.notes, *on_terms, *on_rates]
