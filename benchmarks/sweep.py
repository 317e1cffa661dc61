"""Every model on every country, on whole files and default settings: is any wrong number handed over in silence?

The criteria are applied to the public results, and share no code with the checks that they test.
"""

import warnings
from collections import Counter
from collections.abc import Iterable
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
LEAST_GAIN, MOST_GAIN = 0.15, 4.5


class Outcome(NamedTuple):
    """`faults` name what is wrong; `silent` those of them that came with no warning."""

    faults: list[str]
    silent: list[str]
    warned: bool


@cache
def world() -> mc.MortalityData:
    return mc.read(DATA / "world.csv.gz")


def _period_e65(data: mc.MortalityData, years_back: int) -> np.ndarray:
    return mc.values(data, year=int(max(data.years[-1] - years_back, data.years[0])))["life_expectancy"].to_numpy()


def outcome(model: str, data: mc.MortalityData) -> Outcome:
    """The period e65 is taken both from the last observed year and from the forecast's first."""
    forecast = mc.forecast(model, data)
    cohort, found = mc.values(forecast, cohort=True), []
    did_fall = _period_e65(data, 0) > np.minimum(_period_e65(data, 20), _period_e65(data, 999)) + 0.5
    for period in (_period_e65(data, 0), mc.values(forecast)["life_expectancy"].to_numpy()):
        gain = cohort["life_expectancy"].to_numpy() - period
        if model != "no-change" and (did_fall & (gain < LEAST_GAIN)).any():
            found.append(("too low", cohort))
        if (gain > MOST_GAIN).any():
            found.append(("too high", cohort))
    for table in (mc.life_table(forecast, age=65, cohort=True), mc.life_table(forecast, age=65, year=2050)):
        if (table.query("age >= 85").groupby(["population", "sex"])["qx"].diff() < -1e-12).any():
            found.append(("falling q", table))
    rates = forecast.to_frame(())
    if (rates.query("age >= 85").groupby(["population", "sex", "year"])["qx"].diff() < -1e-12).any():
        found.append(("erratic", rates))
    silent = {fault for fault, table in found if not table.attrs["warnings"]}
    return Outcome(sorted({fault for fault, _ in found}), sorted(silent), bool(cohort.attrs["warnings"]))


def alarms(model: str, data: mc.MortalityData, horizon: int = 30) -> list[str]:
    """All that is said of a fit, its forecast, and the values and table at 65."""
    fit = mc.fit(model, data)
    forecast = fit.forecast(horizon)
    tables = (mc.values(forecast, cohort=True), mc.life_table(forecast, age=65, year=2040))
    return list(dict.fromkeys([*fit.warnings, *forecast.warnings, *(w for t in tables for w in t.attrs["warnings"])]))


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
    cases, totals = list(product(countries, SEXES.values())), Counter[str]()
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        for model in models:
            outcomes = list(pool.map(_whole_file, [model] * len(cases), *zip(*cases, strict=True)))
            counts = Counter({"runs": len(cases), "refused": outcomes.count(None)})
            for case, found in zip(cases, outcomes, strict=True):
                if found:
                    counts.update(found.faults)
                    counts.update(silent=int(bool(found.silent)), warned=int(found.warned))
                    if found.silent:
                        print(f"Silent: {model}, {case}: {found.silent}")
            totals += counts
            _print_counts(f"`{model}`", counts)
    _print_counts("all", totals)


def _print_counts(name: str, counts: Counter[str]) -> None:
    row(
        [
            name,
            *(
                counts[key]
                for key in ("runs", "refused", "too low", "too high", "falling q", "erratic", "silent", "warned")
            ),
        ]
    )


def _false_alarms(countries: Iterable[str]) -> None:
    header("ages 50-99, 1970-2019", "western countries", "with any warning")
    for model, (sexes, sex) in product(("auto", "lc-poisson"), SEXES.items()):
        warned = {country: alarms(model, sound_data(country, sex)) for country in countries}
        names = [country for country, said in warned.items() if said]
        row([f"`{model}`, {sexes}", len(warned), f"{len(names)} {' '.join(names)}".strip()])


def main() -> None:
    countries = list(dict.fromkeys(population.name for population in world().populations))
    _false_alarms(sized(COUNTRIES, COUNTRIES[:1]))
    print()
    _whole_files(sized(["auto", *mc.catalogue()], ["m-one"]), sized(countries, countries[:1]))
