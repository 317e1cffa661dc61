"""Closed single-age rates for any calendar year, from observed, fitted or projected ones.

Each year's rates are split into single ages, closed at the oldest ages and, if they are a model's, levelled there.
A table then picks each age from its own year. Between two years t0 and t1 that have a model's rates,

    log m[t] = log m[t0] + (log m[t1] - log m[t0]) (t - t0) / (t1 - t0)

Rates come in over (population, year, age group), and go out for one population over (table, single age).

See docs/methods.md#life-tables.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Bools, Floats, Ints
from mortality_core._util.errors import MortalityError, listing
from mortality_core.actuarial import oldest_ages
from mortality_core.actuarial.closure import RISES_FROM, YOUNGEST_CLOSURE, closed, rising
from mortality_core.actuarial.life_table import LAST_AGE, infant_m, infant_q
from mortality_core.actuarial.oldest_ages import GREAT_AGE, NOT_CLOSED
from mortality_core.actuarial.single_ages import Groups
from mortality_core.data.conversions import bounded_q, m_from_q
from mortality_core.data.mortality_data import MortalityData
from mortality_core.forecasting.distribution import RateDistribution

_GROUP_WIDTH = 5
_SLIGHT_DIP = 0.02


class Rates(NamedTuple):
    """Over (table, single age). `extrapolated` marks the closure; `levelled` is log m less the model's own log m."""

    m: Floats
    q: Floats
    extrapolated: Bools
    levelled: Floats


@dataclass(frozen=True, eq=False)
class Schedules:
    """Rates over (population, `years`, the data's age groups). `distribution` is None for observed rates.

    `m` is NaN at the oldest ages, from where the closure is better than the rates.
    """

    data: MortalityData
    years: Ints
    m: Floats
    distribution: RateDistribution | None = None
    plain_closure: bool = False

    @classmethod
    def observed(cls, data: MortalityData) -> "Schedules":
        return cls(data, data.years, np.where(oldest_ages.unreliable_observed(data), np.nan, data.m))

    @classmethod
    def modelled(cls, distribution: RateDistribution, until: int) -> "Schedules":
        """Fitted rates, then projected ones; the forecast is extended as far as `until`."""
        data = distribution.data
        distribution = distribution.reaching(until)
        m = np.hstack([distribution.fitted, distribution.m])
        m = np.where(oldest_ages.unreliable_projected(data)[:, None], np.nan, m)
        return cls(data, np.append(data.years, distribution.years), m, distribution)

    @cached_property
    def _closing(self) -> Ints:
        """Over (population, `years`). A model's table is closed if the data's are, at one age in all years."""
        positions = oldest_ages.closing_positions(self.data)
        if self.distribution is None:
            return positions
        highest = positions.max(1, keepdims=True)
        has_data = self.data.usable.any(2)
        steady = ((positions == highest) | ~has_data).all(1, keepdims=True)
        return np.broadcast_to(np.where(steady, highest, NOT_CLOSED), self.m.shape[:2])

    def closing_age(self, row: int) -> int | None:
        """The age by which the owner of this population's tables has closed them all."""
        positions = self._closing[row, np.isfinite(self.m[row]).any(1)]
        if not len(positions) or positions.min() == NOT_CLOSED:
            return None
        return int((self.data.ages + self.data.widths - 1)[positions.max()])

    def last_age(self, row: int) -> int:
        return self._last_ages[row]

    @cached_property
    def _last_ages(self) -> list[int]:
        return [self._find_last_age(row) for row in range(len(self.m))]

    def _find_last_age(self, row: int) -> int:
        if (closing := self.closing_age(row)) is not None:
            return closing
        rated = np.isfinite(self.m[row]).any(0) | np.isin(np.arange(len(self.data.ages)), self._closing[row])
        return int(self.data.ages[rated].max(initial=LAST_AGE))

    def along(self, row: int, age: int, years: Ints) -> Rates:
        """Tables from `age` to the last age, whose calendar years at those ages are the rows of `years`."""
        needed = np.unique(years)
        q, m, closing = self._observed_in(row, needed) if self.distribution is None else self._modelled_in(row, needed)
        first = int(np.searchsorted(self.data.ages, age, "right")) - 1
        if age >= GREAT_AGE and (rated := np.flatnonzero(np.isfinite(q).all(0))).size:
            first = min(first, int(rated[-1]))
        ends = np.full(len(needed), q.shape[1])
        for at in np.flatnonzero(np.isnan(q).any(1) | (closing != NOT_CLOSED)):
            known = np.isfinite(q[at]) if closing[at] == NOT_CLOSED else np.isfinite(q[at, : closing[at]])
            ends[at] = self._end(row, needed[at], known, first)
        found = np.empty((len(Rates._fields), len(needed), years.shape[1]))
        # Years whose rates end alike are split and closed together.
        for end, closed_at in set(zip(ends.tolist(), closing.tolist(), strict=True)):
            alike = (ends == end) & (closing == closed_at)
            rates = self._single_ages(row, q[alike], m[alike], first, end, closed_at)
            if age == 0:
                rates = self._with_infants(row, rates)
            found[:, alike] = np.array(rates)[..., -years.shape[1] :]
        m, q, extrapolated, levelled = found[:, np.searchsorted(needed, years), np.arange(years.shape[1])]
        rates = Rates(m, q, extrapolated > 0, levelled)
        return rates if self.distribution is None else _without_slight_dips(rates, age)

    def _observed_in(self, row: int, years: Ints) -> tuple[Floats, Floats, Ints]:
        at = np.abs(self.years[:, None] - years).argmin(0)
        # Tables for every five years stand for the years around them.
        if len(absent := years[np.abs(self.years[at] - years) > self.data.step // 2]):
            raise MortalityError(
                f"The data have no year {listing(absent, 3)}. A model can project or fill in that year."
            )
        if not (rated := np.isfinite(self.data.q[row]).any(1))[at].all():
            span = f"{self.years[rated][0]}-{self.years[rated][-1]}"
            raise MortalityError(
                f"{self.data.labels[row]} has no data for {listing(years[~rated[at]], 3)}. "
                f"Choose a year in {span}, or a model."
            )
        m = self.m[row, at]
        handed_over = np.isnan(m) & np.isfinite(self.data.m[row, at])
        return np.where(handed_over, np.nan, self.data.q[row, at]), m, self._closing[row, at]

    def _modelled_in(self, row: int, years: Ints) -> tuple[Floats, Floats, Ints]:
        """log m is linear over the years between those that have a rate."""
        known = np.isfinite(self.m[row])
        if not known.any() or years[0] < self.years[known.any(1)][0]:
            span = f"start in {self.years[known.any(1)][0]}" if known.any() else "are missing"
            raise MortalityError(f"There is no table for {years[0]}: the rates of {self.data.labels[row]} {span}.")
        at = np.searchsorted(self.years, years)
        m = np.where((self.years[at] == years)[:, None], self.m[row, at], np.nan)
        for x in np.flatnonzero(known.any(0) & np.isnan(m).any(0)):
            m[:, x] = np.exp(np.interp(years, self.years[known[:, x]], np.log(self.m[row, known[:, x], x])))
        return bounded_q(m, self.data.widths), m, self._closing[row, at]

    def _end(self, row: int, year: int, known: Bools, first: int) -> int:
        """The position after the last usable group. From 90 on, a gap ends the table; below, it is an error."""
        data = self.data
        gaps = first + np.flatnonzero(~known[first:])
        if not len(gaps):
            return len(known)
        if gaps[0] == first or (data.ages[gaps[0]] < GREAT_AGE and known[gaps[0] :].any()):
            raise MortalityError(
                f"{data.labels[row]} has no rate at age {data.age_labels[gaps[0]]} in {year}, so it has no table."
            )
        return int(gaps[0])

    def _single_ages(self, row: int, q: Floats, m: Floats, first: int, end: int, closing: int) -> Rates:
        """Schedules whose own rates stop before position `end`, as far as the last age."""
        data = self.data
        last_age = self.last_age(row)
        all_die = data.deaths is None and bool((q[:, -1] == 1).all())
        is_open = end == len(data.ages) > 1 and (data.open_ended or data.ages[-1] >= LAST_AGE or all_die)
        stop = end - 1 if is_open else end
        # Younger ages are included as far as they are known, since the closure and the splitting of groups lean on
        # them.
        start = int(np.flatnonzero(~np.isfinite(q[:, : min(first + 1, end)]).all(0)).max(initial=-1)) + 1
        if start >= stop:
            raise MortalityError(f"{data.labels[row]} has no rates below its last age group to build a table from.")
        first_age = int(data.ages[start])
        groups = slice(start, stop)
        own_q, own_m = self._split(q, m, groups)
        # A closing q of 1 implies an m of 2 that says nothing about the group's expectancy.
        open_rate = np.where(m[:, -1] == 2, np.nan, m[:, -1]) if is_open else None
        top = last_age if closing == NOT_CLOSED else int(data.ages[closing]) - 1
        unlevelled = closed(own_m, first_age, top, open_rate, plain=self.plain_closure)
        following = unlevelled[:, own_m.shape[1] :][:, :_GROUP_WIDTH]
        if data.widths[groups][-1] > 1 and following.shape[1] == _GROUP_WIDTH:
            # The last group bends towards the closure, as it will when the table is read back as data.
            own_q, own_m = self._split(q, m, groups, following / (1 + following / 2))
            unlevelled[:, : own_m.shape[1]] = own_m
        if open_rate is not None and data.ages[-1] == last_age and (open_rate > 0).all():
            own_q = np.column_stack([own_q, np.ones(len(m))])
            own_m = np.column_stack([own_m, open_rate])
            unlevelled[:, -1] = open_rate
        rates = unlevelled if self.distribution is None else rising(unlevelled, first_age)

        shape = (len(m), last_age + 1 - first_age)
        own = own_m.shape[1]
        below = rates.shape[1]
        table = Rates(np.full(shape, 2.0), np.ones(shape), np.zeros(shape, dtype=bool), np.zeros(shape))
        table.m[:, :below] = rates
        table.q[:, :below] = np.minimum(rates / (1 + rates / 2), 1)
        kept = rates[:, :own] == own_m[:, :below]
        table.q[:, : kept.shape[1]][kept] = own_q[:, :below][kept]
        table.extrapolated[:, own:below] = True
        if self.distribution is not None:
            table.levelled[:, :below] = np.log(rates / unlevelled)
        if closing != NOT_CLOSED and (width := data.widths[closing]) > 1:
            # Deaths fall evenly over the closing group.
            evenly = 1 / np.arange(width, 0, -1)
            table.q[:, below : below + width] = evenly
            table.m[:, below : below + width] = evenly / (1 - evenly / 2)
        elif closing != NOT_CLOSED:
            table.m[:, below] = oldest_ages.rate_at_last_age(table.m[:, : below + 1], first_age + np.arange(below + 1))
        return table

    @cached_property
    def _given(self) -> tuple[bool, bool]:
        """Whether q, and whether m, stand as they are. The data's other rate is only a conversion."""
        data = self.data
        if data.given != "life table":
            return False, True
        known = data.usable & (data.q < 1)
        if np.allclose(data.m[known], m_from_q(data.q, data.widths)[known], rtol=1e-12, atol=0):
            return True, False
        if self.distribution is None:
            return True, True
        on_q = sum(weight for weight, member in self.distribution.members if member.estimate.likelihood.on_q)
        return on_q > 0.5, on_q <= 0.5

    @cached_property
    def rounding(self) -> float:
        """The unit of the last decimal where both q and m are kept, else 0."""
        if not all(self._given):
            return 0.0
        rates = self.data.m[self.data.usable]
        decimals = next((n for n in range(2, 12) if np.allclose(rates, rates.round(n), rtol=0, atol=1e-13)), 12)
        return 10.0**-decimals

    def _split(self, q: Floats, m: Floats, chosen: slice, next_q: Floats | None = None) -> tuple[Floats, Floats]:
        """q and m at the single ages of the chosen groups."""
        data = self.data
        keeps_q, keeps_m = self._given
        q = q[:, chosen]
        m = m[:, chosen]
        ages = data.ages[chosen]
        widths = data.widths[chosen]
        groups = Groups(ages, widths, next_q)
        single_q = groups.q_keeping_q(q) if keeps_q else groups.q_keeping_m(m)
        if keeps_q and keeps_m:
            return single_q, groups.m_keeping_both(single_q, m)
        return single_q, single_q / (1 - single_q / 2)

    def _with_infants(self, row: int, table: Rates) -> Rates:
        """Those who die at age 0 live far less than half the year. A table that is closed young is a textbook's."""
        keeps_q, keeps_m = self._given
        sex = self.data.populations[row].sex
        if (keeps_q and keeps_m) or self.last_age(row) < YOUNGEST_CLOSURE:
            return table
        if keeps_q or self.data.widths[0] > 1:
            table.m[:, 0] = infant_m(table.q[:, 0], sex)
        else:
            table.q[:, 0] = infant_q(table.m[:, 0], sex)
        return table

    def notes(self, tables: list[Rates], age: int) -> list[str]:
        """What these tables from `age`, one for each population, add to the data."""
        data = self.data
        notes = []
        closed_widths = data.widths[:-1] if data.open_ended else data.widths
        if (closed_widths > 1).any() or (np.diff(data.ages) > 1).any():
            kept = " and its ".join(compress(["probability of death", "central rate"], self._given))
            notes.append(f"Age groups are split into single ages along a rising hazard; each group keeps its {kept}.")
        if starts := {age + int(t.extrapolated.any(0).argmax()) for t in tables if t.extrapolated.any()}:
            where = "All these rates" if min(starts) == age else f"Rates above age {min(starts) - 1}"
            further = " Some populations' own rates go further." if len(starts) > 1 else ""
            notes.append(f"{where} come from a Kannisto closure to {LAST_AGE}, not from the data.{further}")
        if ends := {end for row in range(len(tables)) if (end := self.closing_age(row)) not in (None, LAST_AGE)}:
            notes.append(f"The data close the table: nobody lives beyond age {listing(sorted(filter(None, ends)))}.")
        if (moved := max(np.abs(table.levelled).max() for table in tables)) > 0.005:
            notes.append(
                f"Where the model's rates dip with age above {RISES_FROM} they are levelled, "
                f"by {np.expm1(moved):.0%} at most."
            )
        if self.distribution is not None and data.step > 1:
            notes.append(f"Rates are interpolated between the forecast's steps of {data.step} years.")
        return notes


def _without_slight_dips(rates: Rates, first_age: int) -> Rates:
    """Along a cohort each age has another year's rates, so even rising schedules can give a table that dips.

    A deeper dip in the model's own rates is left for the judge to name.
    """
    old = first_age + np.arange(rates.m.shape[1]) >= RISES_FROM
    highest = np.maximum.accumulate(rates.m * old, axis=1)
    in_closure = np.maximum.accumulate(rates.m * rates.extrapolated, axis=1) * rates.extrapolated
    is_slight = rates.m > (1 - _SLIGHT_DIP) * highest
    m = np.maximum(np.where(is_slight, highest, 0.0), np.maximum(rates.m, in_closure))
    q = np.where(m > rates.m, np.minimum(m / (1 + m / 2), 1), rates.q)
    return Rates(m, q, rates.extrapolated, rates.levelled + np.log(m / rates.m))
