"""The tables to price with: q by single age to the table's end, by calendar year and by year of birth.

They are too large to store with every result, so they are made when a file is. The forecast is run again for that, and
must give the stored rates.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_core._util.errors import MortalityError
from mortality_core.experience.projection import rate_table
from mortality_core.settings.forecast import MAX_HORIZON
from mortality_core.settings.valuation import Valuation
from mortality_core.study.experience_run import as_basis
from mortality_core.study.parts.forecast import forecast_of
from mortality_core.study.study_run import StudyRun

# Beyond the valuation year: enough to follow a life of 20 to 120.
_YEARS_AHEAD = 100
_OLDEST_NOW = 100
MOST_POPULATIONS = 60


@dataclass(frozen=True, eq=False)
class PricingTable:
    """`q` has a row for each age and a column for each calendar year. `part` is the one whose warnings it has."""

    label: str
    q: pd.DataFrame
    part: str

    def by_birth(self, year: int) -> pd.DataFrame:
        """For those born early enough to be followed through the table's years, and alive in this year."""
        ages, years = self.q.index.to_numpy(), self.q.columns.to_numpy()
        births = np.arange(year - _OLDEST_NOW, max(years[-1] - ages[-1], year - _OLDEST_NOW) + 1)
        at = births + ages[:, None] - years[0]
        q = np.take_along_axis(self.q.to_numpy(), np.clip(at, 0, len(years) - 1), axis=1)
        return pd.DataFrame(np.where((at >= 0) & (at < len(years)), q, np.nan), self.q.index, births)

    def improvements(self) -> pd.DataFrame:
        """1 - q(x, t) / q(x, t - 1)."""
        return (1 - self.q / self.q.shift(axis=1)).iloc[:, 1:]


def valuation_year(results: StudyRun) -> int:
    data = results.data
    return max((results.study.valuation or Valuation()).year or 0, int(data.years[-1]) + 1)


def label_of(name: str, sex: str) -> str:
    return f"{name} ({sex})" if sex else name


def _wide(rates: pd.DataFrame, part: str, prefix: str = "") -> list[PricingTable]:
    return [
        PricingTable(
            prefix + label_of(str(name), str(sex)),
            own.pivot(index="age", columns="year", values="qx"),
            part,
        )
        for (name, sex), own in rates.groupby(["population", "sex"], sort=False)
    ]


def _of_the_forecast(results: StudyRun) -> list[PricingTable]:
    study, data = results.study, results.data
    if not results.has("forecast"):
        raise MortalityError(results.errors.get("forecast", "These results have no forecast."))
    forecast = forecast_of(study.but(forecast=study.forecast.but(bootstrap=0)), data)
    stored = results.table("forecast/rates")["mx"].to_numpy()
    if not np.allclose(forecast.distribution.m.ravel(), stored, rtol=1e-6, atol=0, equal_nan=True):
        raise MortalityError("This version projects other rates than the stored ones. Run the study again.")
    basis = as_basis(forecast, plain_closure=(study.valuation or Valuation()).closure == "kannisto")
    last = int(data.years[-1])
    years = np.arange(last + 1, min(valuation_year(results) + _YEARS_AHEAD, last + MAX_HORIZON) + 1)
    rates = rate_table(basis, years, rows=range(min(len(data.populations), MOST_POPULATIONS)), bands=False)
    if not len(rates):
        raise MortalityError("These ages are too few, or too young, to close a life table.")
    return _wide(rates, "tables" if results.has("tables") else "forecast")


def pricing_tables(results: StudyRun) -> tuple[list[PricingTable], list[str]]:
    """The own table, if it has years, and the forecast's; and why any are missing."""
    has_own = "portfolio/rates" in results.table_names and "year" in results.table("portfolio/rates")
    tables = _wide(results.table("portfolio/rates"), "portfolio", "Own table, ") if has_own else []
    try:
        tables += _of_the_forecast(results)
    except MortalityError as error:
        return tables, [f"There are no single-age tables of the forecast. {error}"]
    is_cut = len(results.data.populations) > MOST_POPULATIONS
    return tables, [f"Only the first {MOST_POPULATIONS} populations have single-age tables. Select fewer."] * is_cut
