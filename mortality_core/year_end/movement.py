"""The steps from the opening value to the closing one, for each policy. Each has all those above it already changed.

    payments    less those that the opening basis expected in the period
    unwind      the expected closing value - (the opening value + payments)
    deaths      the rolled policies' value for the lives as they turned out - that expected value
    exits       less the rolled value of the policies that do not go on
    changes     the closing terms of those that go on - their rolled terms
    entrants    the new ids
    base_table, improvements, interest      the closing basis's level, its trend, and the closing curve

See docs/methods.md#the-change-between-two-dates.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats
from mortality_core._util.errors import MortalityError, message_of
from mortality_core._util.messages import Message
from mortality_core.pensions.changes import basis_steps
from mortality_core.pensions.value import Value
from mortality_core.rows.calendar import date_text
from mortality_core.year_end.matching import NEW, Fate, Match, match_books
from mortality_core.year_end.rolling import LinesFor, Period

STEPS = (
    *("opening", "payments", "unwind", "deaths", "exits", "changes", "entrants"),
    *("base_table", "improvements", "interest", "closing"),
)
# The steps that last year's valuation could not foresee, and that are a policy's own.
_OF_EXPERIENCE = ["deaths", "exits", "changes", "entrants"]
# A step below this share of a policy's value is the rounding of the sums.
_ROUNDING = 1e-11


@dataclass(frozen=True, eq=False)
class Movement:
    """Two values of a book, and the way from one to the other.

    `rolled` is each opening policy's value on the closing date, for its lives as they turned out. `on_the_way` has the
    closing policies' values on the opening basis, and after each of the three steps of the basis. `is_beyond_basis`
    marks those that the opening basis cannot value; they come in on the closing basis.
    """

    opening: Value
    closing: Value
    period: Period
    match: Match
    rolled: Floats
    on_the_way: Floats
    is_beyond_basis: Bools

    @classmethod
    def of(cls, opening: Value, closing: Value, lines_for: LinesFor, missing: str | None = None) -> "Movement":
        """Return the movement. `lines_for` gives any contracts' lines on the opening basis."""
        first, last = opening.contracts.day, closing.contracts.day
        if last < first:
            raise MortalityError(f"The closing date, {date_text(last)}, is before the opening one, {date_text(first)}.")
        period = Period.of(opening, last, lines_for)
        match = match_books(opening, closing, period, missing)
        rolled = period.value_if(np.array([match.fate != Fate.DIED, ~match.spouse_died], dtype=float))

        contracts = replace(closing.contracts, calendar=opening.contracts.calendar)
        try:
            lines = lines_for(contracts)
        except MortalityError as error:
            raise MortalityError(
                Message("The closing book must be valued on the opening basis too. ", message_of(error))
            ) from None
        is_beyond_basis = lines.faults[closing.chosen] != ""
        earlier = Value(contracts, lines, opening.discount.forward(period.years), closing.chosen[~is_beyond_basis])
        return cls(opening, closing, period, match, rolled, basis_steps(earlier, closing), is_beyond_basis)

    @cached_property
    def expected(self) -> Floats:
        """Each opening policy's expected value on the closing date."""
        return self.period.value_if(self.period.lasts)

    @cached_property
    def restart(self) -> float:
        """The part of the unwind that is no interest.

        Any valuation counts payments and increases from its own date. So the closing one moves them, unless the period
        is a whole number of their intervals.
        """
        period = self.period
        growth = np.exp(-self.opening.discount.log_factors(np.array(period.years)))
        return float(self.expected.sum() - growth * (self.opening.total - period.value_of_payments.sum()))

    @cached_property
    def is_exit(self) -> Bools:
        """Which opening policies have nothing that goes on in the closing book."""
        return ~self.match.has_successor & ~np.isin(self.match.fate, [Fate.STAYED, Fate.LEFT_OUT])

    @cached_property
    def _of_opening(self) -> pd.DataFrame:
        """The steps up to the changes, for each opening policy."""
        value, payments, origin = self.opening.by_policy, self.period.payments, self.match.origin
        on_closing_terms = np.bincount(origin[origin != NEW], self.on_the_way[0, origin != NEW], len(value))
        steps = {
            "opening": value,
            "payments": -payments,
            "unwind": self.expected - value + payments,
            "deaths": self.rolled - self.expected,
            "exits": -self.rolled * self.is_exit,
            "changes": on_closing_terms - self.rolled * ~self.is_exit,
        }
        return _rounded(pd.DataFrame(steps), value)

    @cached_property
    def _of_closing(self) -> pd.DataFrame:
        """The other steps, for each closing policy."""
        match, on_opening_basis = self.match, self.on_the_way[0]
        steps = {
            "changes": on_opening_basis * match.was_left_out,
            "entrants": on_opening_basis * ((match.origin == NEW) & ~match.was_left_out),
            **dict(zip(STEPS[-4:-1], np.diff(self.on_the_way, axis=0), strict=True)),
            "closing": self.closing.by_policy,
        }
        return _rounded(pd.DataFrame(steps), self.closing.by_policy)

    def steps(self) -> pd.DataFrame:
        """Return each step's amount, and the value after it."""
        amounts = self._of_opening.sum().add(self._of_closing.sum(), fill_value=0)[list(STEPS)].to_numpy()
        after = np.append(np.cumsum(amounts[:-1]), amounts[-1])
        return pd.DataFrame({"step": STEPS, "amount": amounts, "value": after})

    def by(self, names: Sequence[str]) -> pd.DataFrame:
        """Return the steps of each group. `moved` is the value of the policies that came from other groups, less those
        that went to them."""
        names = list(dict.fromkeys(names)) or ["sex"]
        before, after = (
            pd.DataFrame({name: pd.Series(value.labels(name)).astype("str") for name in names})
            for value in (self.opening, self.closing)
        )
        goes_on = self.match.origin != NEW
        earlier = before.iloc[self.match.origin[goes_on]].reset_index(drop=True)
        moved = np.where((earlier == after[goes_on].reset_index(drop=True)).all(axis=1), 0, self.on_the_way[0, goes_on])
        parts = [
            before.join(self._of_opening).assign(opening_policies=1),
            after.join(self._of_closing).assign(closing_policies=1),
            earlier.assign(moved=-moved),
            after[goes_on].assign(moved=moved),
        ]
        columns = ["opening_policies", "closing_policies", *STEPS[:7], "moved", *STEPS[7:]]
        table = pd.concat(parts).groupby(names, sort=False)[columns].sum().reset_index()
        order = table[names].apply(
            lambda labels: labels.str.replace(r"\d+", lambda digits: digits[0].zfill(9), regex=True)
        )
        table = table.loc[order.sort_values(names).index].reset_index(drop=True)
        return table.astype(dict.fromkeys(columns[:2], int))

    def policies(self) -> pd.DataFrame:
        """Return the steps of each opening policy, and then of each new one. These rows are personal data."""
        origin, count = self.match.origin, len(self.match.fate)
        is_new = origin == NEW
        places = np.where(is_new, count + np.cumsum(is_new) - 1, origin)
        steps = pd.concat([self._of_opening, self._of_closing.set_axis(places)]).groupby(level=0)[list(STEPS)].sum()
        before, after = (value.contracts.policies.rows.iloc[value.chosen] for value in (self.opening, self.closing))
        fates = np.where(self.match.spouse_died, "spouse died", self.match.fate)
        named = pd.DataFrame(
            {
                "id": np.concatenate([before["id"].astype("str"), after["id"].astype("str")[is_new]]),
                "fate": np.concatenate([fates, np.where(self.match.was_left_out, "left out before", "new")[is_new]]),
                "opening_row": pd.Series(before["row"].to_numpy(), dtype="Int64"),
            },
            index=steps.index,
        )
        named["closing_row"] = pd.Series(after["row"].to_numpy(), places, dtype="Int64").groupby(level=0).first()
        return named.join(steps)

    def movers(self, count: int) -> pd.DataFrame:
        """Return the policies whose deaths, exits, changes or entry moved the value most, with that `surprise`."""
        policies = self.policies()
        policies["surprise"] = policies[_OF_EXPERIENCE].sum(axis=1)
        return policies.loc[policies["surprise"].abs().nlargest(count).index].reset_index(drop=True)


def _rounded(steps: pd.DataFrame, values: Floats) -> pd.DataFrame:
    return steps.mask(steps.abs().le(_ROUNDING * values, axis=0), 0.0)
