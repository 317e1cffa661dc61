"""Every model on every country, on whole files and default settings: is any wrong number handed over in silence?

The criteria are applied to the public results, and share no code with the checks that they test.
"""

import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import product
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np

import mortality_core as mc
from benchmarks.common import DATA, header, row, sized
from mortality_core.data.world import COUNTRIES

SEXES = {"both": None, "males": "male", "females": "female"}
# The cohort's e65 should be above the period's by this many years.
LEAST_GAIN = 0.15
MOST_GAIN = 4.5
_COUNTED = ("runs", "refused", "too low", "too high", "falling q", "erratic", "silent", "warned")


class Outcome(NamedTuple):
    """What is wrong with one model's results. `silent` has those of the `faults` that came with no warning."""

    faults: list[str]
    silent: list[str]
    warned: bool


@cache
def world() -> mc.MortalityData:
    return mc.read(DATA / "world.csv.gz")


def _period_e65(data: mc.MortalityData, years_back: int) -> np.ndarray:
    return mc.values(data, year=int(max(data.years[-1] - years_back, data.years[0])))["life_expectancy"].to_numpy()


def outcome(model: str, data: mc.MortalityData) -> Outcome:
    """Judge a model on these data. The period e65 is both the last observed year's and the forecast's first."""
    forecast = mc.forecast(model, data)
    cohort = mc.values(forecast, cohort=True)
    # Each fault, with the table that should have warned of it.
    faults = []
    did_fall = _period_e65(data, 0) > np.minimum(_period_e65(data, 20), _period_e65(data, 999)) + 0.5
    for period in (_period_e65(data, 0), mc.values(forecast)["life_expectancy"].to_numpy()):
        gain = cohort["life_expectancy"].to_numpy() - period
        if model != "no-change" and (did_fall & (gain < LEAST_GAIN)).any():
            faults.append(("too low", cohort))
        if (gain > MOST_GAIN).any():
            faults.append(("too high", cohort))
    for table in (mc.life_table(forecast, age=65, cohort=True), mc.life_table(forecast, age=65, year=2050)):
        if (table.query("age >= 85").groupby(["population", "sex"])["qx"].diff() < -1e-12).any():
            faults.append(("falling q", table))
    rates = forecast.to_frame(())
    if (rates.query("age >= 85").groupby(["population", "sex", "year"])["qx"].diff() < -1e-12).any():
        faults.append(("erratic", rates))
    silent = {fault for fault, table in faults if not table.attrs["warnings"]}
    return Outcome(sorted({fault for fault, _ in faults}), sorted(silent), bool(cohort.attrs["warnings"]))


def alarms(model: str, data: mc.MortalityData, horizon: int = 30) -> list[str]:
    """Return all the warnings of a fit, its forecast, and the values and table at 65."""
    fit = mc.fit(model, data)
    forecast = fit.forecast(horizon)
    tables = (mc.values(forecast, cohort=True), mc.life_table(forecast, age=65, year=2040))
    of_tables = [warning for table in tables for warning in table.attrs["warnings"]]
    return list(dict.fromkeys([*fit.warnings, *forecast.warnings, *of_tables]))


def sound_data(country: str, sex: str | None) -> mc.MortalityData:
    return world().select(populations=country, sex=sex, ages=(50, 99), years=(1970, 2019))


def _whole_file(model: str, country: str, sex: str | None) -> Outcome | None:
    warnings.simplefilter("ignore", mc.MortalityWarning)
    try:
        return outcome(model, world().select(populations=country, sex=sex))
    except mc.MortalityError:
        return None


def _whole_files(models: Iterable[str], countries: list[str]) -> None:
    header(
        "model",
        "runs",
        "refused",
        "e65 too low",
        "e65 too high",
        "falling q in a table",
        "in the raw rates",
        "in silence",
        "values with a warning",
    )
    cases = list(product(countries, SEXES.values()))
    totals = Counter[str]()
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        for model in models:
            outcomes = list(pool.map(_whole_file, [model] * len(cases), *zip(*cases, strict=True)))
            counts = Counter({"runs": len(cases), "refused": outcomes.count(None)})
            for case, result in zip(cases, outcomes, strict=True):
                if result is None:
                    continue
                counts.update(result.faults)
                counts.update(silent=int(bool(result.silent)), warned=int(result.warned))
                if result.silent:
                    print(f"Silent: {model}, {case}: {result.silent}")
            totals += counts
            _print_counts(f"`{model}`", counts)
    _print_counts("all", totals)


def _print_counts(name: str, counts: Counter[str]) -> None:
    row([name, *(counts[key] for key in _COUNTED)])


def _false_alarms(countries: Sequence[str]) -> None:
    header("ages 50-99, 1970-2019", "western countries", "with any warning")
    for model, (sexes, sex) in product(("auto", "lc-poisson"), SEXES.items()):
        warned = [country for country in countries if alarms(model, sound_data(country, sex))]
        row([f"`{model}`, {sexes}", len(countries), " ".join([str(len(warned)), *warned])])


def main() -> None:
    countries = list(dict.fromkeys(population.name for population in world().populations))
    _false_alarms(sized(COUNTRIES, COUNTRIES[:1]))
    print()
    _whole_files(sized(["auto", *mc.catalogue()], ["m-one"]), sized(countries, countries[:1]))
