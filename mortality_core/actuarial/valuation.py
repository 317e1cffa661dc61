"""Life tables, values and their uncertainty, as tidy tables."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mortality_core.actuarial.life_table import LAST_AGE, LifeTable
from mortality_core.actuarial.schedules import Schedules
from mortality_core.arrays import Floats, Ints, ratio
from mortality_core.data.conversions import RADIX
from mortality_core.data.table import MortalityData
from mortality_core.errors import MortalityError
from mortality_core.forecasting.forecast import Forecast
from mortality_core.forecasting.outlook import Outlook
from mortality_core.options import MAX_HORIZON, Valuation

# Solvency II's standard formula for longevity.
SHOCK, SOLVENCY_QUANTILE = 0.2, 0.995
_BANDS = {"lower_95": 0.025, "lower_80": 0.1, "upper_80": 0.9, "upper_95": 0.975}


class Valuer:
    """The tables of one life in each population, for each of several valuation years."""

    def __init__(self, source: MortalityData | Outlook, terms: Valuation, years: Ints | None = None) -> None:
        self.data = data = source if isinstance(source, MortalityData) else source.data
        self.terms, self.age = terms, int(data.ages[0]) if terms.age is None else terms.age
        if self.age < data.ages[0]:
            raise MortalityError(f"There is no table from age {self.age}: the rates start at age {data.ages[0]}.")
        usual = data.years[-1] if isinstance(source, MortalityData) else source.years[0]
        self.years = np.array([terms.year or usual]) if years is None else years
        if self.years[-1] > data.years[-1] + MAX_HORIZON:
            raise MortalityError(f"The year {self.years[-1]} is more than {MAX_HORIZON} years after the data end.")
        self.ages = np.arange(self.age, LAST_AGE + 1)
        self.calendar = self.years[:, None] + (self.ages - self.age) * terms.cohort
        last = int(self.calendar.max())
        self.schedules = (
            Schedules.observed(source) if isinstance(source, MortalityData) else Schedules.modelled(source, last)
        )
        self.tables = [
            LifeTable(self.schedules.along(row, self.age, self.calendar), self.age, population.sex)
            for row, population in enumerate(data.populations)
        ]

    @property
    def warnings(self) -> tuple[str, ...]:
        """Of the forecast as far as these tables needed it."""
        return Forecast(self.schedules.outlook).warnings if self.schedules.outlook else ()

    def _frame(self, parts: list[dict[str, Any]]) -> pd.DataFrame:
        """One set of equally long columns for each population, stacked."""
        length, people = len(next(iter(parts[0].values()))), self.data.populations
        who = {
            "population": np.repeat([p.name for p in people], length),
            "sex": np.repeat([p.sex for p in people], length),
        }
        return pd.DataFrame(who | {name: np.concatenate([part[name] for part in parts]) for name in parts[0]})

    def _values(self, table: LifeTable) -> dict[str, Floats]:
        return table.values(self.terms.interest, self.terms.term, self.terms.deferred)

    def life_table(self, abridged: bool = False) -> pd.DataFrame:
        starts = np.flatnonzero((self.ages % 5 == 0) | (self.ages == 1) | (self.ages == self.age) | (not abridged))
        parts = []
        for table in self.tables:
            alive = RADIX * table.lx[0]
            deaths, lived = (np.add.reduceat(alive * share[0], starts) for share in (table.qx, table.lived))
            q = 1 - np.multiply.reduceat(1 - table.qx[0], starts) if abridged else table.qx[0]
            parts.append(
                {
                    "year": self.calendar[0, starts],
                    "age": self.ages[starts],
                    "mx": ratio(deaths, lived, table.mx[0, starts]),
                    "qx": q,
                }
                | {
                    "lx": alive[starts],
                    "dx": deaths,
                    "Lx": lived,
                    "Tx": (alive * table.ex[0])[starts],
                    "ex": table.ex[0, starts],
                }
            )
        return self._frame(parts)

    def values(self) -> pd.DataFrame:
        return self._frame([self._central(table) for table in self.tables])

    def _central(self, table: LifeTable) -> dict[str, Any]:
        return {"year": self.years, "age": np.full(len(self.years), self.age)} | self._values(table)

    def risk(self) -> pd.DataFrame:
        """The values with their bands, the annuity's 99.5% quantile, and its value after the flat shock."""
        parts = []
        for table, simulated in zip(self.tables, self._simulated(), strict=True):
            part = self._central(table)
            for name, shares in (("life_expectancy", _BANDS), ("annuity_due", _BANDS | {"99_5": SOLVENCY_QUANTILE})):
                paths = np.sort(simulated[name]).astype(float)
                part |= {f"{name}_{band}": _quantile(paths, share) for band, share in shares.items()}
            parts.append(part | {"annuity_due_shocked": self._values(table.shocked(1 - SHOCK))["annuity_due"]})
        return self._frame(parts)

    def _simulated(self) -> Iterator[dict[str, Floats]]:
        """One population at a time. A single age moves with its group, and closed ages with the last group."""
        outlook = self.schedules.outlook
        if outlook is None:
            raise MortalityError("Bands and quantiles need a forecast, not observed rates.")
        sample = outlook.sampler(self.terms.paths)
        for row, table in enumerate(self.tables):
            rated = np.flatnonzero(np.isfinite(outlook.m[row, 0]))
            groups = rated[np.maximum(np.searchsorted(self.data.ages[rated], self.ages, "right") - 1, 0)]
            calendar = self.calendar.ravel()
            gap = sample(row, np.searchsorted(outlook.years, calendar), np.tile(groups, len(self.years))).T
            gap[calendar <= self.data.years[-1]] = 0
            rates = np.exp(np.clip(gap, -30, 30, out=gap), out=gap) * table.mx.reshape(-1, 1).astype(np.float32)
            # One table for each valuation year and path, with the paths side by side in memory.
            by_age = rates.reshape(len(self.years), len(self.ages), -1).transpose(1, 0, 2).reshape(len(self.ages), -1)
            yield {
                name: v.reshape(len(self.years), -1)
                for name, v in self._values(LifeTable(by_age.T, self.age, table.sex)).items()
            }


def _quantile(ordered: Floats, share: float) -> Floats:
    """Of each sorted row."""
    below, part = divmod(share * (ordered.shape[1] - 1), 1)
    return (1 - part) * ordered[:, int(below)] + part * ordered[:, int(below) + 1]
