"""Closed single-age rates for any calendar year, from observed, fitted or projected ones.

Each year's rates are split into single ages, closed at the oldest ages and, if they are a model's, levelled there.
A table then picks each age from its own year. Between two years t0 and t1 that have a model's rates,

    log m[t] = log m[t0] + (log m[t1] - log m[t0]) (t - t0) / (t1 - t0)

Rates come in over (population, year, age group), and go out for one population over (table, single age).

See docs/methods.md#life-tables.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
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
# Levelling that moves log m by less than this needs no note.
_SLIGHT_LEVELLING = 0.005


class Rates(NamedTuple):
    """Rates over (table, single age).

    `extrapolated` marks the closure. `levelled` is log m less the model's own log m.
    """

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
        """Return the data's own rates. A cell that has a published q but no counts takes its m from that q."""
        m = np.where(np.isnan(data.m), m_from_q(data.q, data.widths), data.m)
        return cls(data, data.years, np.where(oldest_ages.unreliable_observed(data), np.nan, m))

    @classmethod
    def modelled(cls, distribution: RateDistribution, until: int) -> "Schedules":
        """Return the fitted rates, and then the projected ones. The forecast is extended as far as `until`."""
        data = distribution.data
        distribution = distribution.reaching(until)
        m = np.hstack([distribution.fitted, distribution.m])
        m = np.where(oldest_ages.unreliable_projected(data)[:, None], np.nan, m)
        return cls(data, np.append(data.years, distribution.years), m, distribution)

    @cached_property
    def _closing(self) -> Ints:
        """The position of the age that closes each table, over (population, `years`).

        A model's table is closed if the data's are, at one age in all years.
        """
        positions = oldest_ages.closing_positions(self.data)
        if self.distribution is None:
            return positions
        highest = positions.max(1, keepdims=True)
        has_data = self.data.usable.any(2)
        steady = ((positions == highest) | ~has_data).all(1, keepdims=True)
        return np.broadcast_to(np.where(steady, highest, NOT_CLOSED), self.m.shape[:2])

    def closing_age(self, row: int) -> int | None:
        """Return the age by which the owner of this population's tables has closed them all, if there is one."""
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
        closing_age = self.closing_age(row)
        if closing_age is not None:
            return closing_age
        rated = np.isfinite(self.m[row]).any(0) | np.isin(np.arange(len(self.data.ages)), self._closing[row])
        return int(self.data.ages[rated].max(initial=LAST_AGE))

    def along(self, row: int, age: int, years: Ints) -> Rates:
        """Return tables from `age` to the last age, whose calendar years at those ages are the rows of `years`."""
        needed = np.unique(years)
        q, m, closing = self._observed_in(row, needed) if self.distribution is None else self._modelled_in(row, needed)
        first = int(np.searchsorted(self.data.ages, age, "right")) - 1
        always_rated = np.flatnonzero(np.isfinite(q).all(0))
        if age >= GREAT_AGE and always_rated.size:
            first = min(first, int(always_rated[-1]))
        firsts = self._first_positions(first, age, years, q)
        ends = np.full(len(needed), q.shape[1])
        for position in np.flatnonzero(np.isnan(q).any(1) | (closing != NOT_CLOSED)):
            known = np.isfinite(q[position])
            if closing[position] != NOT_CLOSED:
                known = known[: closing[position]]
            ends[position] = self._end(row, needed[position], known, firsts[position])
        by_year = np.full((len(Rates._fields), len(needed), years.shape[1]), np.nan)
        # Years whose rates start and end alike are split and closed together.
        for start, end, closed_at in set(zip(firsts.tolist(), ends.tolist(), closing.tolist(), strict=True)):
            alike = (firsts == start) & (ends == end) & (closing == closed_at)
            rates = self._single_ages(row, q[alike], m[alike], start, end, closed_at)
            if age == 0 and start == first:
                rates = self._with_infants(row, rates)
            age_count = min(years.shape[1], rates.m.shape[1])
            by_year[:, alike, -age_count:] = np.array(rates)[..., -age_count:]
        m, q, extrapolated, levelled = by_year[:, np.searchsorted(needed, years), np.arange(years.shape[1])]
        rates = Rates(m, q, extrapolated > 0, levelled)
        return rates if self.distribution is None else _without_slight_dips(rates, age)

    def _first_positions(self, first: int, age: int, years: Ints, q: Floats) -> Ints:
        """Return the age group from which each of the distinct `years` must have rates.

        That is `first` as a rule. But a table by year of birth has no young ages in its late years, and a cohort
        that is old by then does not need them.
        """
        first_known = np.isfinite(q).argmax(1)
        if (first_known <= first).all():
            return np.full(len(q), first)
        ages = np.broadcast_to(age + np.arange(years.shape[1]), years.shape)
        youngest = np.array([ages[years == year].min() for year in np.unique(years)])
        is_enough = self.data.ages[first_known] <= youngest
        return np.where(is_enough, np.maximum(first_known, first), first)

    def _observed_in(self, row: int, years: Ints) -> tuple[Floats, Floats, Ints]:
        """Return the observed q and m of these years, and the position of the age that closes each year's table."""
        nearest = np.abs(self.years[:, None] - years).argmin(0)
        # Tables for every five years stand for the years around them.
        absent = years[np.abs(self.years[nearest] - years) > self.data.step // 2]
        if len(absent):
            raise MortalityError(
                f"The data have no year {listing(absent, 3)}. A model can project or fill in that year."
            )
        has_rates = np.isfinite(self.data.q[row]).any(1)
        if not has_rates.any():
            raise MortalityError(f"{self.data.labels[row]} has no rates in any year. Choose the other populations.")
        if not has_rates[nearest].all():
            span = f"{self.years[has_rates][0]}-{self.years[has_rates][-1]}"
            raise MortalityError(
                f"{self.data.labels[row]} has no data for {listing(years[~has_rates[nearest]], 3)}. "
                f"Choose a year in {span}, or a model."
            )
        m = self.m[row, nearest]
        q = self.data.q[row, nearest]
        # A group in which all die has no m of its own. Any other q without an m gives way to the closure.
        all_die = (q == 1) & np.isnan(self.data.m[row, nearest]) & (self.data.deaths is None)
        return np.where(np.isnan(m) & ~all_die, np.nan, q), m, self._closing[row, nearest]

    def _modelled_in(self, row: int, years: Ints) -> tuple[Floats, Floats, Ints]:
        """Return the same as `_observed_in`, for a model. log m is linear between the years that have a rate."""
        known = np.isfinite(self.m[row])
        rated_years = self.years[known.any(1)]
        if not len(rated_years) or years[0] < rated_years[0]:
            span = f"start in {rated_years[0]}" if len(rated_years) else "are missing"
            raise MortalityError(f"There is no table for {years[0]}: the rates of {self.data.labels[row]} {span}.")
        positions = np.searchsorted(self.years, years)
        m = np.where((self.years[positions] == years)[:, None], self.m[row, positions], np.nan)
        for group in np.flatnonzero(known.any(0) & np.isnan(m).any(0)):
            has_rate = known[:, group]
            m[:, group] = np.exp(np.interp(years, self.years[has_rate], np.log(self.m[row, has_rate, group])))
        return bounded_q(m, self.data.widths), m, self._closing[row, positions]

    def _end(self, row: int, year: int, known: Bools, first: int) -> int:
        """Return the position after the last usable group. From 90 on, a gap ends the table; below, it is an error."""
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
        """Split and close schedules whose own rates stop before position `end`, as far as the last age."""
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
        # The count of ages with their own rates, and of those below the age that closes the table.
        given = own_m.shape[1]
        below = rates.shape[1]
        table = Rates(np.full(shape, 2.0), np.ones(shape), np.zeros(shape, dtype=bool), np.zeros(shape))
        table.m[:, :below] = rates
        table.q[:, :below] = np.minimum(rates / (1 + rates / 2), 1)
        unchanged = rates[:, :given] == own_m[:, :below]
        table.q[:, : unchanged.shape[1]][unchanged] = own_q[:, :below][unchanged]
        table.extrapolated[:, given:below] = True
        if self.distribution is not None:
            table.levelled[:, :below] = np.log(rates / unlevelled)
        if closing == NOT_CLOSED:
            return table
        width = data.widths[closing]
        if width > 1:
            # Deaths fall evenly over the closing group.
            evenly = 1 / np.arange(width, 0, -1)
            table.q[:, below : below + width] = evenly
            table.m[:, below : below + width] = evenly / (1 - evenly / 2)
        else:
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
        for decimals in range(2, 12):
            if np.allclose(rates, rates.round(decimals), rtol=0, atol=1e-13):
                return 10.0**-decimals
        return 10.0**-12

    def _split(self, q: Floats, m: Floats, chosen: slice, next_q: Floats | None = None) -> tuple[Floats, Floats]:
        """Return q and m at the single ages of the chosen groups."""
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
        """Set q or m at age 0, where those who die live far less than half the year.

        A table that is closed young is a textbook's, and stays as it is.
        """
        keeps_q, keeps_m = self._given
        sex = self.data.populations[row].sex
        if (keeps_q and keeps_m) or self.last_age(row) < YOUNGEST_CLOSURE:
            return table
        if keeps_q or self.data.widths[0] > 1:
            table.m[:, 0] = infant_m(table.q[:, 0], sex)
        else:
            table.q[:, 0] = infant_q(table.m[:, 0], sex)
        return table

    def notes(self, tables: Sequence[Rates], age: int) -> list[str]:
        """Say what these tables from `age`, one for each population, add to the data."""
        data = self.data
        notes = []
        closed_widths = data.widths[:-1] if data.open_ended else data.widths
        if (closed_widths > 1).any() or (np.diff(data.ages) > 1).any():
            names = ("probability of death", "central rate")
            given = " and its ".join(name for name, is_given in zip(names, self._given, strict=True) if is_given)
            notes.append(f"Age groups are split into single ages along a rising hazard; each group keeps its {given}.")
        closure_starts = {age + int(table.extrapolated.any(0).argmax()) for table in tables if table.extrapolated.any()}
        if closure_starts:
            where = "All these rates" if min(closure_starts) == age else f"Rates above age {min(closure_starts) - 1}"
            further = " Some populations' own rates go further." if len(closure_starts) > 1 else ""
            notes.append(f"{where} come from a Kannisto closure to {LAST_AGE}, not from the data.{further}")
        closing_ages = {self.closing_age(row) for row in range(len(tables))}
        unusual_ends = sorted(end for end in closing_ages if end is not None and end != LAST_AGE)
        if unusual_ends:
            notes.append(f"The data close the table: nobody lives beyond age {listing(unusual_ends)}.")
        moved = max(np.abs(table.levelled).max() for table in tables)
        if moved > _SLIGHT_LEVELLING:
            notes.append(
                f"Where the model's rates dip with age above {RISES_FROM} they are levelled, "
                f"by {np.expm1(moved):.0%} at most."
            )
        if self.distribution is not None and data.step > 1:
            notes.append(f"Rates are interpolated between the forecast's steps of {data.step} years.")
        return notes


def _without_slight_dips(rates: Rates, first_age: int) -> Rates:
    """Level the slight dips at the oldest ages of a table.

    Along a cohort each age has another year's rates, so even rising schedules can give a table that dips.
    A deeper dip in the model's own rates is left for the judge to name.
    """
    old = first_age + np.arange(rates.m.shape[1]) >= RISES_FROM
    highest = np.maximum.accumulate(rates.m * old, axis=1)
    in_closure = np.maximum.accumulate(rates.m * rates.extrapolated, axis=1) * rates.extrapolated
    is_slight = rates.m > (1 - _SLIGHT_DIP) * highest
    m = np.maximum(np.where(is_slight, highest, 0.0), np.maximum(rates.m, in_closure))
    q = np.where(m > rates.m, np.minimum(m / (1 + m / 2), 1), rates.q)
    return Rates(m, q, rates.extrapolated, rates.levelled + np.log(m / rates.m))
