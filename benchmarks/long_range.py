"""Twenty years ahead on 26 countries: rates and annuities, with each country left out of its own prior."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import mortality_core as mc
from benchmarks.common import DATA, duration, header, row, sized, timed
from benchmarks.sweep import world
from mortality_core._util.arrays import Floats, Ints, positive_log
from mortality_core.data.shocks import shock_years
from mortality_core.data.world import COUNTRIES, World
from mortality_core.ensembles.forecasters import get_forecaster
from mortality_core.ensembles.old_rules.shock_years import shocks_to_leave_out
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.study.forecast_run import run_forecast
from mortality_core.trend.model import Trend
from mortality_core.trend.vintages import country_trends, world_from

AGES = (50, 89)
HORIZON = 20
FEWEST_YEARS = 15
RATE_ORIGINS = (1989, 1999, 2009)
ANNUITY_ORIGINS = (1979, 1989, 1999)
AGE = 65
INTEREST = 0.02
MODELS = ("auto", "auto-2", "auto-1", "lc-poisson")


@cache
def world_data() -> mc.MortalityData:
    return world().select(years=(1950, 2019))


@cache
def _western_trends(vintage: int) -> tuple[mc.MortalityData, Ints, Floats]:
    countries = world_data().select(populations=COUNTRIES)
    vintages = np.array([vintage])
    return countries, vintages, country_trends(countries, vintages)


def world_without(country: str, vintage: int) -> World:
    """Return what was known of the other countries' trends at the end of this year."""
    return world_from(*_western_trends(vintage), without=country)


def forecast_of(model: str, train: mc.MortalityData, horizon: int) -> mc.Forecast:
    """Forecast one country. A rule that borrows from other countries does not borrow from this one."""
    if model not in ("auto", "auto-2"):
        return mc.forecast(model, train, horizon)
    rule: Any = get_forecaster(model)
    left_out = shock_years(shocks_to_leave_out(train)) if model == "auto-2" else []
    others = world_without(train.populations[0].name, int(np.setdiff1d(train.years, left_out)[-1]))
    rule = replace(rule, trend=Trend(method=rule.trend.method._replace(world=others)))
    return mc.Forecast(run_forecast(rule, train, horizon, FitOptions(), ForecastOptions()))


def cases(
    origins: Sequence[int], first_year: int, most_years: int, ages: tuple[int, int] = AGES, horizon: int = HORIZON
) -> Iterator[tuple[mc.MortalityData, mc.MortalityData]]:
    """Yield the training and the test years of each country and sex alone."""
    origins = sized(origins, [1999])
    for name, sex, _ in sized(world_data().populations, world_data().populations[:1]):
        data = world_data().select(populations=name, sex=sex, ages=ages)
        for origin in origins:
            start = max(first_year, origin - most_years + 1, int(data.years[0]))
            if origin - start + 1 >= FEWEST_YEARS and origin < data.years[-1]:
                yield data.select(years=(start, origin)), data.select(years=(origin + 1, origin + horizon))


def rate_cases(models: Sequence[str] = MODELS, ages: tuple[int, int] = AGES) -> pd.DataFrame:
    """Return a row for each model, case and decade ahead. `ratio` is the MSE of log m over Lee-Carter's."""
    rows = []
    for train, test in cases(RATE_ORIGINS, 1960, 99, ages):
        country, sex, _ = train.populations[0]
        for model in models:
            frame = forecast_of(model, train, len(test.years)).to_frame(observed=True)
            m, lower, upper = (
                frame[name].to_numpy().reshape(test.shape) for name in ("mx", "qx_lower_95", "qx_upper_95")
            )
            squares = (np.log(m) - positive_log(test.m)) ** 2
            inside = (test.m > 0) & (lower <= test.q) & (test.q <= upper)
            for decade in range(0, len(test.years), 10):
                years = np.s_[:, decade : decade + 10]
                case = (country, sex, train.years[-1], f"{decade + 1}-{decade + 10}")
                rows.append((model, *case, np.nanmean(squares[years]), inside[years].sum(), (test.m[years] > 0).sum()))
    table = pd.DataFrame(rows, columns=["model", "country", "sex", "origin", "years", "mse", "inside", "cells"])
    keys = ["country", "sex", "origin", "years"]
    table = table.merge(table[table["model"] == "lc-poisson"][[*keys, "mse"]], on=keys, suffixes=("", "_plain"))
    return table.assign(ratio=table["mse"] / table["mse_plain"])


def annuity_cases(models: Sequence[str] = MODELS) -> pd.DataFrame:
    """Return a row for each model and case, in fractions of the annuity on the rates that came."""
    rows = []
    for train, test in cases(ANNUITY_ORIGINS, 1950, 40):
        if len(test.years) < HORIZON:
            continue
        country, sex, _ = train.populations[0]
        ahead = np.arange(HORIZON - 1)
        alive = np.append(1, np.cumprod(1 - test.q[0, ahead, AGE - AGES[0] + ahead]))
        real = alive @ (1 + INTEREST) ** -np.arange(HORIZON)
        for model in models:
            forecast = forecast_of(model, train, HORIZON)
            values = mc.values(forecast, age=AGE, cohort=True, term=HORIZON, interest=INTEREST, risk=True).iloc[0]
            errors = [values[f"annuity_due{suffix}"] / real - 1 for suffix in ("", "_lower_95", "_upper_95", "_99_5")]
            rows.append((model, country, sex, train.years[-1], *errors))
    return pd.DataFrame(rows, columns=["model", "country", "sex", "origin", "error", "lower", "upper", "extreme"])


def rate_figures(table: pd.DataFrame) -> dict[str, float]:
    return {
        "score": float(np.exp(np.log(table["ratio"]).mean())),
        "coverage": table["inside"].sum() / table["cells"].sum(),
    }


def annuity_figures(table: pd.DataFrame) -> dict[str, float]:
    miss = table["lower"].clip(lower=0) - table["upper"].clip(upper=0)
    return {
        "absolute": float(table["error"].abs().mean()),
        "mean": float(table["error"].mean()),
        "coverage": float((miss == 0).mean()),
        "above": int((table["extreme"] < 0).sum()),
        "interval": float(100 * (table["upper"] - table["lower"] + 40 * miss).mean()),
    }


def _parts(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the whole table, and its rows by origin and by group of countries."""
    is_western = table["country"].isin(COUNTRIES)
    parts = {"all": table} | {f"origin {origin}": rows for origin, rows in table.groupby("origin")}
    parts |= {"the 16 western countries": table[is_western], "the 10 others": table[~is_western]}
    return {name: part for name, part in parts.items() if len(part)}


def _times() -> None:
    england = mc.read(DATA / "england-wales-males.csv")
    everyone = sized(world(), world().take([0]))
    plain = mc.forecast("lc-poisson", england)
    refits = sized(1000, 200)
    header("with bands and warnings", "time")
    works: dict[str, Callable[[], object]] = {
        "`auto` on 52 populations, ages 0-110, 20 years": lambda: mc.forecast("auto", everyone, HORIZON).to_frame(),
        "1,000 re-estimations of `lc-poisson`, 51 years x 101 ages": lambda: mc.stress(plain, one_year=refits),
    }
    for name, work in works.items():
        row([name, duration(timed(work, 3)[0])])
    print()


def main() -> None:
    _times()
    header("rates: MSE against `lc-poisson`'s; 95% coverage", "cases", *(f"`{model}`" for model in MODELS))
    by_ages = {"": rate_cases(), ", ages 0-99": rate_cases(ages=(0, 99))}
    for ages, table in by_ages.items():
        for years, of_years in table.groupby("years"):
            parts = {"all": of_years} if ages else _parts(of_years)
            for name, part in parts.items():
                by_model = [rate_figures(part[part["model"] == model]) for model in MODELS]
                cells = [f"{figures['score']:.3f}; {figures['coverage']:.1%}" for figures in by_model]
                row([f"years {years}, {name}{ages}", len(part) // len(MODELS), *cells])
    print()
    header("annuities", "cases", "absolute error", "mean error", "95% coverage", "above 99.5%", "interval score")
    for model, table in annuity_cases().groupby("model", sort=False):
        parts = _parts(table) if model == "auto" else {"all": table}
        for name, part in parts.items():
            figures = annuity_figures(part)
            errors = [f"{figures['absolute']:.2%}", f"{figures['mean']:+.2%}", f"{figures['coverage']:.1%}"]
            row([f"`{model}`, {name}", len(part), *errors, figures["above"], f"{figures['interval']:.2f}"])
