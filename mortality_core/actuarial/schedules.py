"""Closed single-age rates for any calendar year, from observed, fitted or projected ones."""

from dataclasses import dataclass

import numpy as np

from mortality_core.actuarial.closure import closed
from mortality_core.actuarial.life_table import LAST_AGE, infant_m
from mortality_core.actuarial.single_ages import single_age_q
from mortality_core.arrays import Floats, Ints
from mortality_core.data.conversions import bounded_q
from mortality_core.data.table import MortalityData
from mortality_core.errors import MortalityError, listing
from mortality_core.fitting.suitability import FEW_DEATHS
from mortality_core.forecasting.outlook import Outlook

_GREAT_AGE = 90


@dataclass(frozen=True, eq=False)
class Schedules:
    """Rates over (population, `years`, the data's age groups). `outlook` is None for observed rates."""

    data: MortalityData
    years: Ints
    m: Floats
    outlook: Outlook | None = None

    @classmethod
    def observed(cls, data: MortalityData) -> "Schedules":
        return cls(data, data.years, data.m)

    @classmethod
    def modelled(cls, outlook: Outlook, until: int) -> "Schedules":
        """Fitted rates, then projected ones; the forecast is extended as far as `until`."""
        data = outlook.data
        if until > outlook.years[-1]:
            outlook = outlook.extended(np.arange(outlook.years[0], until + data.step, data.step))
        m = np.hstack([outlook.fitted, outlook.m])
        if data.deaths is not None:
            # From the first great age with next to no deaths, the closure is better than the model's rates.
            thin = np.logical_or.accumulate(
                (data.counts[0].sum(1) < FEW_DEATHS) & (data.ages >= _GREAT_AGE) & (data.ages > data.ages[0]), axis=1
            )
            m = np.where(thin[:, None], np.nan, m)
        return cls(data, np.append(data.years, outlook.years), m, outlook)

    def along(self, row: int, age: int, years: Ints) -> Floats:
        """m at each age from `age` to LAST_AGE, for tables whose calendar years at those ages are the rows of
        `years`."""
        needed = np.unique(years)
        q, m = self._observed_in(row, needed) if self.outlook is None else self._modelled_in(row, needed)
        first = int(np.searchsorted(self.data.ages, age, "right")) - 1
        if age >= _GREAT_AGE and (rated := np.flatnonzero(np.isfinite(q).all(0))).size:
            first = min(first, int(rated[-1]))
        ends = np.full(len(needed), q.shape[1])
        for at in np.flatnonzero(np.isnan(q).any(1)):
            ends[at] = self._end(row, needed[at], np.isfinite(q[at]), first)
        rates = np.empty((len(needed), LAST_AGE + 1 - age))
        for end in np.unique(ends):
            rates[ends == end] = self._closed(row, q[ends == end], m[ends == end], age, first, int(end))
        return rates[np.searchsorted(needed, years), np.arange(rates.shape[1])]

    def _observed_in(self, row: int, years: Ints) -> tuple[Floats, Floats]:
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
        return self.data.q[row, at], self.m[row, at]

    def _modelled_in(self, row: int, years: Ints) -> tuple[Floats, Floats]:
        """log m is linear over the years between those that have a rate."""
        known = np.isfinite(self.m[row])
        if not known.any() or years[0] < self.years[known.any(1)][0]:
            span = f"start in {self.years[known.any(1)][0]}" if known.any() else "are missing"
            raise MortalityError(f"There is no table for {years[0]}: the rates of {self.data.labels[row]} {span}.")
        at = np.searchsorted(self.years, years)
        m = np.where((self.years[at] == years)[:, None], self.m[row, at], np.nan)
        for x in np.flatnonzero(known.any(0) & np.isnan(m).any(0)):
            m[:, x] = np.exp(np.interp(years, self.years[known[:, x]], np.log(self.m[row, known[:, x], x])))
        return bounded_q(m, self.data.widths), m

    def _end(self, row: int, year: int, known: np.ndarray, first: int) -> int:
        """The position after the last usable group. From 90 on, a gap ends the table; below, it is an error."""
        data = self.data
        gaps = first + np.flatnonzero(~known[first:])
        if not len(gaps):
            return len(known)
        if gaps[0] == first or (data.ages[gaps[0]] < _GREAT_AGE and known[gaps[0] :].any()):
            raise MortalityError(
                f"{data.labels[row]} has no rate at age {data.age_labels[gaps[0]]} in {year}, so it has no table."
            )
        return int(gaps[0])

    def _closed(self, row: int, q: Floats, m: Floats, age: int, first: int, end: int) -> Floats:
        data, sex = self.data, self.data.populations[row].sex
        is_open = end == len(data.ages) > 1 and (data.open_ended or bool((q[:, -1] == 1).all() and data.deaths is None))
        # Younger ages are included as far as they are known, since the closure and the splitting of groups lean on
        # them.
        start = int(np.flatnonzero(~np.isfinite(q[:, : first + 1]).all(0)).max(initial=-1)) + 1
        groups = slice(start, end - is_open)
        if start >= end - is_open:
            raise MortalityError(f"{data.labels[row]} has no rates below the open age group to build a table from.")
        single = single_age_q(q[:, groups], data.ages[groups], data.widths[groups])
        rates = single / (1 - single / 2)
        if data.ages[start] == 0 and data.given == "life table":
            rates[:, 0] = infant_m(single[:, 0], sex)
        # A closing q of 1 implies an m of 2 that says nothing about the group's expectancy.
        open_rate = np.where(m[:, -1] == 2, np.nan, m[:, -1]) if is_open and data.open_ended else None
        return closed(rates, int(data.ages[start]), open_rate)[:, age - data.ages[start] :]

    @property
    def notes(self) -> list[str]:
        """What the tables add to the data."""
        data, notes = self.data, []
        closed_widths = data.widths[: len(data.widths) - data.open_ended]
        if (closed_widths > 1).any() or (np.diff(data.ages) > 1).any():
            notes.append(
                "Age groups are split into single ages; each group keeps its probability of survival. "
                "Expectancies can differ by 0.1 to 0.2 years from those of single-age data."
            )
        ends = (np.isfinite(self.m).any(1) * np.arange(len(data.ages))).max(1)
        known = ends.min()
        last = (
            data.ages[known] - 1
            if data.open_ended and known == len(data.ages) - 1
            else data.ages[known] + data.widths[known] - 1
        )
        if last < LAST_AGE:
            notes.append(
                f"Rates above age {last} come from a Kannisto closure to {LAST_AGE}, not from the data."
                + " Some populations' own rates go further." * bool(ends.max() > known)
            )
        if self.outlook is not None and data.step > 1:
            notes.append(f"Rates are interpolated between the forecast's steps of {data.step} years.")
        return notes
