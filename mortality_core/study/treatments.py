"""The same forecast made again: with the pandemic's years left out or left in, and from each of the last few years.

    excess[t] = deaths in year t / deaths on the trend - 1

The trend is the model's own, if it has an excess. For any other model it is its forecast from the years before the
pandemic. A year to come is reckoned on the latest exposure.

See docs/forecasts.md#the-pandemic.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats, Ints, ratio, zeroed
from mortality_core._util.errors import MortalityError, listing, message_of
from mortality_core._util.findings import Finding, FindingKind, Severity, reworded
from mortality_core.actuarial.valuation import Valuer
from mortality_core.checks.computation import computation_faults
from mortality_core.checks.verdicts import carrying
from mortality_core.data.shocks import PANDEMIC_YEARS, pandemic_years
from mortality_core.fitting.suitability import MIN_YEARS
from mortality_core.forecasting.distribution import RateDistribution
from mortality_core.forecasting.noise import latest_exposure
from mortality_core.forecasting.recipe import Recipe
from mortality_core.settings.valuation import Valuation
from mortality_core.study.forecast_run import ForecastRun

AS_CHOSEN, LEFT_OUT, LEFT_IN = "this treatment", "years left out", "years left in"
VALUES = ("life_expectancy", "annuity_due")
NOT_REMADE = FindingKind(
    "forecast-not-remade",
    Severity.NOTE,
    "Forecast",
    "A forecast cannot be made from an earlier year, or under another treatment of the pandemic, so it has no row.",
)
_ORIGINS = 5
_YEARS_TO_COME = 8
# Forecasts, or the recipes that will make them, by their treatment or their origin.
Forecasts = dict[str | int, RateDistribution | Recipe]


class _SomeValues(Valuer):
    """A valuer that builds the tables of a few populations alone, for their `values`."""

    def __init__(self, distribution: RateDistribution, terms: Valuation, rows: list[int]) -> None:
        self._rows = rows
        super().__init__(distribution, terms)

    def _rows_valued(self) -> list[int]:
        return self._rows


class Treatments:
    """One forecast made again in several ways. The rows, the life and the contract stay the same in each."""

    def __init__(self, forecast: ForecastRun, terms: Valuation, rows: Sequence[int] | None = None) -> None:
        recipe = forecast.recipe
        rows = list(range(len(recipe.data.populations)) if rows is None else rows)
        self._forecast = forecast
        self._rows = rows
        self._populations = [recipe.data.populations[row] for row in rows]
        self._terms = terms.but(year=terms.year or forecast.years[0])
        # The other populations take part only where the model leans on them.
        if forecast.distribution.stands_alone(rows):
            recipe = replace(recipe, data=recipe.data.take(rows))
        self._recipe = recipe

    def _positions(self, distribution: RateDistribution) -> list[int]:
        """Return the rows that the chosen populations have in this forecast."""
        return [distribution.data.populations.index(population) for population in self._populations]

    def _values(self, distribution: RateDistribution) -> pd.DataFrame:
        positions = self._positions(distribution)
        values = _SomeValues(distribution, self._terms, positions).values().set_axis(positions)
        return values[["population", "sex", "year", "age", *VALUES]].assign(converged=distribution.converged)

    def _compared(self, column: str, forecasts: Forecasts, opening: str) -> pd.DataFrame:
        """Return the values on each forecast, with its key in this column.

        A forecast that cannot be made is named in the notes, and spoils no other. `opening` starts what is said of one
        forecast, and has braces for its key.
        """
        frames = []
        faults: list[Finding] = []
        failures: list[Finding] = []
        for key, forecast in forecasts.items():
            label = opening.format(key)
            try:
                distribution = forecast.central() if isinstance(forecast, Recipe) else forecast
                faults += [reworded(fault, f"{label}, ", fault) for fault in computation_faults(distribution)]
                values = self._values(distribution)
            except MortalityError as error:
                origins = [key] if isinstance(key, int) else []
                failures.append(NOT_REMADE.found(f"{label} there are no values. ", message_of(error), years=origins))
            else:
                values.insert(2, column, key)
                frames.append(values)
        if not frames:
            raise MortalityError(failures[-1])
        table = pd.concat(frames).sort_index(kind="stable").reset_index(drop=True)
        table.attrs["notes"] = [*faults, *failures]
        return carrying(table, faults)

    def _pandemic_years(self) -> tuple[int, ...]:
        years = pandemic_years(self._recipe.data)
        if not years:
            raise MortalityError(f"The data have no real year of the pandemic, {listing(PANDEMIC_YEARS)}.")
        return years

    def pandemic(self) -> pd.DataFrame:
        """Return the values as chosen, with the pandemic's years left out, and with them taken as they came."""
        years = self._pandemic_years()
        forecasts: Forecasts = {
            AS_CHOSEN: self._forecast.distribution,
            LEFT_OUT: self._recipe.without(years),
            LEFT_IN: self._recipe.at_face_value(years),
        }
        table = self._compared("treatment", forecasts, "With the {}")
        return _with_changes(table, table.groupby(["population", "sex"])[list(VALUES)].transform("first"))

    def revisions(self) -> pd.DataFrame:
        """Return the values as forecast from each of the last years with data, each on the years up to it alone."""
        *earlier, latest = self._recipe.data._years_with_data(())[-_ORIGINS:].tolist()
        forecasts: Forecasts = {year: self._recipe.until(year) for year in earlier}
        table = self._compared("origin", forecasts | {latest: self._forecast.distribution}, "From {}")
        return _with_changes(table, table.groupby(["population", "sex"])[list(VALUES)].shift())

    def excess(self) -> pd.DataFrame:
        """Return the excess from the pandemic's first year on, as it was observed and as the model's rates have it."""
        first = self._pandemic_years()[0]
        data = self._forecast.recipe.data.take(self._rows)
        if (data._years_with_data(()) < first).sum() < MIN_YEARS:
            raise MortalityError(f"An excess needs a trend, from at least {MIN_YEARS} years before {first}.")
        chosen = self._forecast.distribution.reaching(int(data.years[-1]) + _YEARS_TO_COME)
        past = data.years >= first
        to_come = chosen.years <= data.years[-1] + max(_YEARS_TO_COME, data.step)
        years = np.append(data.years[past], chosen.years[to_come])
        m = np.hstack([chosen.fitted[self._rows][:, past], chosen.m[self._rows][:, to_come]])
        trend = self._trend(chosen, years)
        deaths, exposure = (cells[:, past] for cells in data.counts)
        exposure = np.hstack([exposure, latest_exposure(data).repeat(to_come.sum(), axis=1)]) * np.isfinite(trend)
        on_trend = (exposure * zeroed(trend)).sum(2)
        observed = np.full(on_trend.shape, np.nan)
        observed[:, : past.sum()] = ratio((deaths * (exposure[:, : past.sum()] > 0)).sum(2), on_trend[:, : past.sum()])
        modelled = np.where(np.isfinite(m).any(2), ratio((exposure * zeroed(m)).sum(2), on_trend), np.nan)
        columns = {"observed": observed[..., None] - 1, "modelled": modelled[..., None] - 1}
        return data.take(ages=[0]).cell_frame(years, **columns).drop(columns="age")

    def _trend(self, chosen: RateDistribution, years: Ints) -> Floats:
        """Return m on the trend, over (population, these years, age)."""
        if chosen.excess is None:
            before = self._recipe.until(int(years[0]) - 1).central(years)
            return before.m[self._positions(before)]
        all_years = np.append(chosen.data.years, chosen.years)
        log_trend = (np.log(np.hstack([chosen.fitted, chosen.m])) - chosen.excess)[self._rows]
        # A year that is left out has no fitted rates, so the trend is drawn through it.
        filled = [pd.DataFrame(rates, all_years).interpolate("index").loc[years].to_numpy() for rates in log_trend]
        return np.exp(filled)


def _with_changes(table: pd.DataFrame, before: pd.DataFrame) -> pd.DataFrame:
    """Add the change of life expectancy in years, and that of the annuity as a fraction."""
    table["life_expectancy_change"] = table["life_expectancy"] - before["life_expectancy"]
    table["annuity_due_change"] = ratio(table["annuity_due"].to_numpy(), before["annuity_due"].to_numpy()) - 1
    return table
