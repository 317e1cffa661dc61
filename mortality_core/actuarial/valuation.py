"""Life tables, values and their uncertainty, as tidy tables.

A life aged x in year t takes m[t, x+j] in a period table, and m[t+j, x+j] in a cohort table. On a simulated path,

    m = the central table's m × exp(share × gap)

`gap` is the path's log m less the central forecast's. `share` is 1 at the model's own ages, and fades in the closure.
Each population's table runs over (valuation year, age), and its simulated values over (valuation year, path).

See docs/methods.md#values.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats, Ints, ratio
from mortality_core._util.errors import MortalityError
from mortality_core.actuarial.closure import ANCHOR_AGE
from mortality_core.actuarial.life_table import LAST_AGE, LifeTable
from mortality_core.actuarial.schedules import Schedules
from mortality_core.data.conversions import RADIX
from mortality_core.data.mortality_data import MortalityData
from mortality_core.forecasting.distribution import RateDistribution, Sampler
from mortality_core.settings.forecast import MAX_HORIZON
from mortality_core.settings.valuation import Valuation

# Solvency II's standard formula for longevity.
SHOCK = 0.2
SOLVENCY_QUANTILE = 0.995
# On a simulated path: how many reliable ages the closure follows, and the age from which it follows them less.
_AGES_BEHIND_CLOSURE = 10
_FULLY_VOLATILE_TO = 88
_BANDS = {"lower_95": 0.025, "lower_80": 0.1, "upper_80": 0.9, "upper_95": 0.975}


class Valuer:
    """The tables of one life in each population, for each of several valuation years."""

    def __init__(self, source: MortalityData | RateDistribution, terms: Valuation, years: Ints | None = None) -> None:
        self.data = data = source if isinstance(source, MortalityData) else source.data
        self.terms = terms
        self.age = int(data.ages[0]) if terms.age is None else terms.age
        if self.age < data.ages[0]:
            raise MortalityError(f"There is no table from age {self.age}: the rates start at age {data.ages[0]}.")
        usual = data.years[-1] if isinstance(source, MortalityData) else source.years[0]
        self.years = np.array([terms.year or usual]) if years is None else years
        if self.years[-1] > data.years[-1] + MAX_HORIZON:
            raise MortalityError(f"The year {self.years[-1]} is more than {MAX_HORIZON} years after the data end.")
        years_lived = max(LAST_AGE, int(data.ages[-1])) - self.age
        until = int(self.years[-1])
        if terms.cohort:
            until += max(years_lived, 0)
        rates = Schedules.observed(source) if isinstance(source, MortalityData) else Schedules.modelled(source, until)
        self.schedules = replace(rates, plain_closure=terms.closure == "kannisto")
        self.rates = [self.schedules.along(row, self.age, self.calendar(row)) for row in range(len(data.populations))]
        self.tables = [
            LifeTable(rates.m, self.age, population.sex, rates.q, self.schedules.rounding)
            for rates, population in zip(self.rates, data.populations, strict=True)
        ]

    def ages(self, row: int) -> Ints:
        if self.age > (last := self.schedules.last_age(row)):
            raise MortalityError(
                f"There is no table from age {self.age}: that of {self.data.labels[row]} ends at age {last}."
            )
        return np.arange(self.age, last + 1)

    def calendar(self, row: int) -> Ints:
        """The year in which the life has each age, over (valuation year, age)."""
        ages = self.ages(row)
        elapsed = ages - self.age if self.terms.cohort else np.zeros_like(ages)
        return self.years[:, None] + elapsed

    @property
    def notes(self) -> list[str]:
        return self.schedules.notes(self.rates, self.age)

    def frame(self, parts: list[dict[str, Any]]) -> pd.DataFrame:
        """One set of equally long columns for each population, stacked."""
        lengths = [len(part["age"]) for part in parts]
        people = self.data.populations
        who = {
            "population": np.repeat([p.name for p in people], lengths),
            "sex": np.repeat([p.sex for p in people], lengths),
        }
        return pd.DataFrame(who | {name: np.concatenate([part[name] for part in parts]) for name in parts[0]})

    def values_of(self, table: LifeTable) -> dict[str, Floats]:
        return table.values(self.terms.interest, self.terms.term, self.terms.deferred)

    def life_table(self, abridged: bool = False) -> pd.DataFrame:
        return self.frame([self._columns(row, abridged) for row in range(len(self.tables))])

    def _columns(self, row: int, abridged: bool) -> dict[str, Any]:
        table = self.tables[row]
        ages = self.ages(row)
        reached = np.arange(len(ages)) <= (table.qx[0] == 1).argmax()
        opens_a_group = (ages % 5 == 0) | (ages == 1) | (ages == self.age)
        starts = np.flatnonzero(reached & opens_a_group if abridged else reached)
        alive = RADIX * table.lx[0]
        lived = alive * table.lived[0]
        group_lived = np.add.reduceat(lived, starts)
        if abridged:
            q = 1 - np.multiply.reduceat(1 - table.qx[0], starts)
            m = ratio(np.add.reduceat(lived * table.mx[0], starts), group_lived, table.mx[0, starts])
        else:
            q = table.qx[0, starts]
            m = table.mx[0, starts]
        return {
            "year": self.calendar(row)[0, starts],
            "age": ages[starts],
            "mx": m,
            "qx": q,
            "lx": alive[starts],
            "dx": np.add.reduceat(alive * table.qx[0], starts),
            "Lx": group_lived,
            "Tx": (alive * table.ex[0])[starts],
            "ex": table.ex[0, starts],
        }

    def values(self) -> pd.DataFrame:
        return self.frame([self._central(table) for table in self.tables])

    def _central(self, table: LifeTable) -> dict[str, Any]:
        return {"year": self.years, "age": np.full(len(self.years), self.age)} | self.values_of(table)

    def risk(self) -> pd.DataFrame:
        """The values with their bands, the annuity's 99.5% quantile, and its value after the flat shock."""
        parts = []
        for table, simulated in zip(self.tables, self.simulated(), strict=True):
            part = self._central(table)
            for name, shares in (("life_expectancy", _BANDS), ("annuity_due", _BANDS | {"99_5": SOLVENCY_QUANTILE})):
                paths = np.sort(simulated[name]).astype(float)
                part |= {f"{name}_{band}": quantile_of(paths, share) for band, share in shares.items()}
            parts.append(part | {"annuity_due_shocked": self.values_of(table.shocked(1 - SHOCK))["annuity_due"]})
        return self.frame(parts)

    def _moves_with(self, row: int, ages: Ints) -> tuple[Ints, Floats]:
        """For each age: the position of the age group whose simulated path it follows, and how fully.

        Closed ages take the last ten reliable ages in turn, since one age's error would be taken for the whole
        tail's. At great ages they follow less and less, up to the age at which the closure's improvement ends.
        """
        rated = np.flatnonzero(np.isfinite(self.schedules.m[row, -1]))
        starts = self.data.ages[rated]
        is_open = self.data.open_ended and starts[-1] == self.data.ages[-1]
        last = ages[-1] if is_open else starts[-1] + self.data.widths[rated[-1]] - 1
        followed = np.where(ages > last, last - (ages - last - 1) % _AGES_BEHIND_CLOSURE, ages)
        still = max(ANCHOR_AGE, last + _AGES_BEHIND_CLOSURE)
        fades_from = np.maximum(np.minimum(followed, last), _FULLY_VOLATILE_TO)
        share = np.where(ages > last, np.clip((still - ages) / (still - fades_from), 0, 1), 1.0)
        return rated[np.maximum(np.searchsorted(starts, followed, "right") - 1, 0)], share

    @property
    def distribution(self) -> RateDistribution:
        """The forecast, extended as far as the tables need."""
        if self.schedules.distribution is None:
            raise MortalityError("Bands, quantiles and stresses need a forecast, not observed rates.")
        return self.schedules.distribution

    def cells(self, row: int) -> tuple[Ints, Ints]:
        """The positions, among the forecast's years and ages, of the cells that the tables' rates move with."""
        groups, _ = self._moves_with(row, self.ages(row))
        return np.searchsorted(self.distribution.years, self.calendar(row).ravel()), np.tile(groups, len(self.years))

    def simulated(self, sample: Sampler | None = None) -> Iterator[dict[str, Floats]]:
        """One population at a time, on the forecast's own paths or on these."""
        sample = sample or self.distribution.sampler(self.terms.paths)
        for row, table in enumerate(self.tables):
            ages = self.ages(row)
            calendar = self.calendar(row).ravel()
            _, share = self._moves_with(row, ages)
            gap = sample(row, *self.cells(row)).T
            gap *= np.tile(share, len(self.years))[:, None].astype(np.float32)
            gap[(calendar <= self.data.years[-1]) | (table.mx.ravel() == 2)] = 0
            rates = np.exp(np.clip(gap, -30, 30, out=gap), out=gap) * table.mx.reshape(-1, 1).astype(np.float32)
            # One table for each valuation year and path, with the paths side by side in memory.
            by_age = rates.reshape(len(self.years), len(ages), -1).transpose(1, 0, 2).reshape(len(ages), -1)
            values = self.values_of(LifeTable(by_age.T, self.age, table.sex))
            yield {name: by_path.reshape(len(self.years), -1) for name, by_path in values.items()}


def quantile_of(ordered: Floats, share: float) -> Floats:
    """Of each sorted row."""
    below, part = divmod(share * (ordered.shape[1] - 1), 1)
    return (1 - part) * ordered[:, int(below)] + part * ordered[:, int(below) + 1]
