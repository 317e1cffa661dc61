"""The tables to price with: q by single age to the table's end, by calendar year and by year of birth.

They are too large to store with every result, so they are made when a file is. The forecast is run again for that, and
must give the stored rates.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_core._util.errors import MortalityError, message_of
from mortality_core._util.messages import Message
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
    """One population's rates. `q` has a row for each age and a column for each calendar year."""

    population: str
    sex: str
    q: pd.DataFrame
    # The part of the results whose warnings the table has.
    part: str

    @property
    def is_own_table(self) -> bool:
        return self.part == "portfolio"

    @property
    def label(self) -> str:
        name = f"Own table, {self.population}" if self.is_own_table else self.population
        return f"{name} ({self.sex})" if self.sex else name

    def by_birth(self, year: int) -> pd.DataFrame:
        """Return q by age and year of birth, for those alive in this year whom the table follows to its last age."""
        ages, years = self.q.index.to_numpy(), self.q.columns.to_numpy()
        first_birth = year - _OLDEST_NOW
        births = np.arange(first_birth, max(years[-1] - ages[-1], first_birth) + 1)
        columns = births + ages[:, None] - years[0]
        q = np.take_along_axis(self.q.to_numpy(), np.clip(columns, 0, len(years) - 1), axis=1)
        is_in_table = (columns >= 0) & (columns < len(years))
        return pd.DataFrame(np.where(is_in_table, q, np.nan), self.q.index, births)

    def improvements(self) -> pd.DataFrame:
        """Return the yearly falls, 1 - q(x, t) / q(x, t - 1)."""
        return (1 - self.q / self.q.shift(axis=1)).iloc[:, 1:]


def pricing_tables(results: StudyRun) -> tuple[list[PricingTable], list[str]]:
    """Return the own table, if it has years, and the forecast's tables; and the reasons why any are missing."""
    tables = []
    if "portfolio/rates" in results.table_names and "year" in results.table("portfolio/rates"):
        tables += _by_population(results.table("portfolio/rates"), "portfolio")
    try:
        tables += _of_the_forecast(results)
    except MortalityError as error:
        return tables, [Message("There are no single-age tables of the forecast. ", message_of(error))]
    if len(results.data.populations) > MOST_POPULATIONS:
        return tables, [f"Only the first {MOST_POPULATIONS} populations have single-age tables. Select fewer."]
    return tables, []


def valuation_year(results: StudyRun) -> int:
    """Return the Study's valuation year, or the first year after the data if that is later."""
    terms = results.study.valuation or Valuation()
    return max(terms.year or 0, int(results.data.years[-1]) + 1)


def _by_population(rates: pd.DataFrame, part: str) -> list[PricingTable]:
    return [
        PricingTable(str(population), str(sex), rows.pivot(index="age", columns="year", values="qx"), part)
        for (population, sex), rows in rates.groupby(["population", "sex"], sort=False)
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
    last_observed = int(data.years[-1])
    last_projected = min(valuation_year(results) + _YEARS_AHEAD, last_observed + MAX_HORIZON)
    years = np.arange(last_observed + 1, last_projected + 1)
    rates = rate_table(basis, years, rows=range(min(len(data.populations), MOST_POPULATIONS)), bands=False)
    if not len(rates):
        raise MortalityError("These ages are too few, or too young, to close a life table.")
    return _by_population(rates, "tables" if results.has("tables") else "forecast")
