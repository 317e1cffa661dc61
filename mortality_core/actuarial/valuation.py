"""Life tables, values and their uncertainty, as tidy tables.

A life aged x in year t takes m[t, x+j] in a period table, and m[t+j, x+j] in a cohort table. On a simulated path,

    m = the central table's m × exp(share × gap)

`gap` is the path's log m less the central forecast's. `share` is 1 at the model's own ages, and fades in the closure.
Each population's table runs over (valuation year, age), and its simulated values over (valuation year, path).

See docs/methods.md#values.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats, Ints, ratio
from mortality_core._util.errors import MortalityError
from mortality_core.actuarial.bases.basis import Gaps, RateBasis
from mortality_core.actuarial.bases.scheduled import Scheduled
from mortality_core.actuarial.life_table import LAST_AGE, LifeTable
from mortality_core.actuarial.schedules import Rates
from mortality_core.data.conversions import RADIX
from mortality_core.data.mortality_data import MortalityData
from mortality_core.forecasting.distribution import RateDistribution
from mortality_core.settings.forecast import MAX_HORIZON
from mortality_core.settings.valuation import Valuation

# Solvency II's standard formula for longevity.
SHOCK = 0.2
SOLVENCY_QUANTILE = 0.995
RISK_QUANTILES = {"lower_95": 0.025, "upper_95": 0.975, "quantile_99_5": SOLVENCY_QUANTILE}
_BANDS = {"lower_95": 0.025, "lower_80": 0.1, "upper_80": 0.9, "upper_95": 0.975}
_QUANTILES_OF_VALUES = {"life_expectancy": _BANDS, "annuity_due": _BANDS | {"99_5": SOLVENCY_QUANTILE}}


class BasisValuer:
    """The tables of one life in each population of a basis, for each of several valuation years.

    On a select table the life has just been selected, unless the basis names its policy year.
    """

    def __init__(self, basis: RateBasis, terms: Valuation, years: Ints | None = None) -> None:
        self.basis = basis
        self.terms = terms
        self.policy_year = basis.policy_year or 1
        rows = range(len(basis.populations))
        self.age = max(basis.age_span(row)[0] for row in rows) if terms.age is None else terms.age
        self.years = np.array([terms.year or basis.usual_year or date.today().year]) if years is None else years
        self.tables = tuple(self._table(row) for row in self._rows_valued())

    def _rows_valued(self) -> Sequence[int]:
        return range(len(self.basis.populations))

    def _table(self, row: int) -> LifeTable:
        ages = self.ages(row)
        calendar = self.calendar(row)
        q = self.basis.q(row, ages, calendar, ages - self.age + self.policy_year)
        if np.isnan(q).any():
            raise self._no_table(row, np.isnan(q))
        return LifeTable.of_q(q, self.age, self.basis.populations[row].sex)

    def _no_table(self, row: int, is_missing: Bools) -> MortalityError:
        """Return the error that names the first missing rate, since every value would be blank without it."""
        table, position = np.argwhere(is_missing)[0]
        return MortalityError(
            f"{self.basis.labels[row]} has no rate at age {self.ages(row)[position]} in "
            f"{self.calendar(row)[table, position]}, so there is no table from age {self.age} in {self.years[table]}."
        )

    def ages(self, row: int) -> Ints:
        """Return the ages of one population's tables."""
        _, last_age = self.basis.age_span(row)
        if self.age > last_age:
            raise MortalityError(
                f"There is no table from age {self.age}: that of {self.basis.labels[row]} ends at age {last_age}."
            )
        return np.arange(self.age, last_age + 1)

    def calendar(self, row: int) -> Ints:
        """Return the year in which the life has each age, over (valuation year, age)."""
        ages = self.ages(row)
        elapsed = ages - self.age if self.terms.cohort else np.zeros_like(ages)
        return self.years[:, None] + elapsed

    def _lived_through(self, row: int) -> tuple[Ints, Ints]:
        """Return the age and the year of each of the tables' cells."""
        return np.tile(self.ages(row), len(self.years)), self.calendar(row).ravel()

    @property
    def notes(self) -> list[str]:
        if not self.basis.select_years:
            return list(self.basis.notes)
        selected_at = self.age - self.policy_year + 1
        return [*self.basis.notes, f"The life was selected at {selected_at}, and is in policy year {self.policy_year}."]

    def frame(self, parts: list[dict[str, Any]], rows: Sequence[int] | None = None) -> pd.DataFrame:
        """Stack one set of equally long columns for each population, and label the rows with those populations."""
        lengths = [len(part["age"]) for part in parts]
        populations = self.basis.populations if rows is None else [self.basis.populations[row] for row in rows]
        labels = {
            "population": np.repeat([population.name for population in populations], lengths),
            "sex": np.repeat([population.sex for population in populations], lengths),
        }
        return pd.DataFrame(labels | {name: np.concatenate([part[name] for part in parts]) for name in parts[0]})

    def values_of(self, table: LifeTable) -> dict[str, Floats]:
        return table.values(self.terms.interest, self.terms.term, self.terms.deferred)

    def life_table(self, abridged: bool = False) -> pd.DataFrame:
        """Return each population's life table for the first valuation year."""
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
        """Return the values of each population in each valuation year."""
        return self.frame([self._central(table) for table in self.tables], self._rows_valued())

    def _central(self, table: LifeTable) -> dict[str, Any]:
        return {"year": self.years, "age": np.full(len(self.years), self.age)} | self.values_of(table)

    def risk(self, rows: Sequence[int] | None = None) -> pd.DataFrame:
        """Return the values with their bands, the annuity's 99.5% quantile, and its value after the flat shock.

        The standard error of each simulated quantile follows, under the quantile's name and `_error`.
        """
        parts = []
        rows = range(len(self.tables)) if rows is None else rows
        for row, simulated in zip(rows, self.simulated(rows=rows), strict=True):
            table = self.tables[row]
            part = self._central(table)
            errors: dict[str, Floats] = {}
            for name, shares in _QUANTILES_OF_VALUES.items():
                paths = np.sort(simulated[name]).astype(float)
                part |= {f"{name}_{band}": quantile_of(paths, share) for band, share in shares.items()}
                errors |= {f"{name}_{band}_error": quantile_error(paths, share) for band, share in shares.items()}
            part["annuity_due_shocked"] = self.values_of(table.shocked(1 - SHOCK))["annuity_due"]
            parts.append(part | errors)
        return self.frame(parts, rows)

    def simulated(self, gaps: Gaps | None = None, rows: Sequence[int] | None = None) -> Iterator[dict[str, Floats]]:
        """Yield each population's values in turn, on the basis's own paths or on those of `gaps`."""
        gaps = gaps or self.basis.gaps(self.terms.paths)
        for row in range(len(self.tables)) if rows is None else rows:
            table = self.tables[row]
            ages = self.ages(row)
            gap = gaps(row, *self._lived_through(row)).T
            gap[table.mx.ravel() == 2] = 0
            rates = np.exp(np.clip(gap, -30, 30, out=gap), out=gap) * table.mx.reshape(-1, 1).astype(np.float32)
            # One table for each valuation year and path, with the paths side by side in memory.
            by_age = rates.reshape(len(self.years), len(ages), -1).transpose(1, 0, 2).reshape(len(ages), -1)
            values = self.values_of(LifeTable(by_age.T, self.age, table.sex))
            yield {name: by_path.reshape(len(self.years), -1) for name, by_path in values.items()}


class Valuer(BasisValuer):
    """A valuer on data or a forecast. Its tables keep m beside q, and know which of their rates are a closure."""

    basis: Scheduled

    def __init__(self, source: MortalityData | RateDistribution, terms: Valuation, years: Ints | None = None) -> None:
        data = source if isinstance(source, MortalityData) else source.data
        self.data = data
        age = int(data.ages[0]) if terms.age is None else terms.age
        if age < data.ages[0]:
            raise MortalityError(f"There is no table from age {age}: the rates start at age {data.ages[0]}.")
        if years is not None:
            until = int(years[-1])
        elif terms.year:
            until = terms.year
        else:
            until = int(data.years[-1] if isinstance(source, MortalityData) else source.years[0])
        if until > data.years[-1] + MAX_HORIZON:
            raise MortalityError(f"The year {until} is more than {MAX_HORIZON} years after the data end.")
        if terms.cohort:
            until += max(max(LAST_AGE, int(data.ages[-1])) - age, 0)
        basis = Scheduled(source, until=until, plain_closure=terms.closure == "kannisto")
        self.schedules = basis.schedules
        self._rates: list[Rates] = []
        super().__init__(basis, terms.model_copy(update={"age": age}), years)

    def _table(self, row: int) -> LifeTable:
        rates = self.schedules.along(row, self.age, self.calendar(row))
        is_missing = np.isnan(rates.m) | np.isnan(rates.q)
        if is_missing.any():
            raise self._no_table(row, is_missing)
        self._rates.append(rates)
        return LifeTable(rates.m, self.age, self.data.populations[row].sex, rates.q, self.schedules.rounding)

    @property
    def rates(self) -> tuple[Rates, ...]:
        """The rates behind each population's tables."""
        return tuple(self._rates)

    @property
    def notes(self) -> list[str]:
        return self.schedules.notes(self.rates, self.age)

    @property
    def distribution(self) -> RateDistribution:
        """The forecast, extended as far as the tables need."""
        return self.basis.distribution

    def cells(self, row: int) -> tuple[Ints, Ints]:
        """Return the positions, among the forecast's years and ages, of the cells that the tables' rates move with."""
        return self.basis.cells(row, *self._lived_through(row))[:2]


def quantile_of(ordered: Floats, share: float) -> Floats:
    """Return the quantile of each row, whose values are sorted already."""
    below, part = divmod(share * (ordered.shape[1] - 1), 1)
    return (1 - part) * ordered[:, int(below)] + part * ordered[:, int(below) + 1]


def quantile_error(ordered: Floats, share: float) -> Floats:
    """Return the standard error of `quantile_of` for each row, whose values are sorted already and independent.

    The share of all outcomes that lies below the k-th of n values is Beta(k, n + 1 - k). The error is the standard
    deviation of the values under that law (Maritz and Jarrett), so it assumes no shape for their distribution.
    """
    count = ordered.shape[1]
    rank = share * (count - 1) + 1
    middles = (np.arange(count) + 0.5) / count
    log_density = (rank - 1) * np.log(middles) + (count - rank) * np.log1p(-middles)
    weights = np.exp(log_density - log_density.max())
    weights /= weights.sum()
    # From one of the values, so that equal values have an error of exactly 0.
    offsets = ordered.astype(float) - ordered[:, [int(rank) - 1]]
    return np.sqrt((offsets - (offsets @ weights)[:, None]) ** 2 @ weights)
