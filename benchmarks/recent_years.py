"""Forecasts from data that run through the pandemic: next year's deaths, revisions, the sexes, and continuity.

Sixteen countries to 2023, ages 50-99, from 1975, each with both sexes unless a row says otherwise. e65 is the years
that a life aged 65 in 2026 lives before 100, along the cohort.
"""

from collections.abc import Callable
from functools import cache
from itertools import product

import numpy as np

import mortality_core as mc
from benchmarks.common import DATA, header, row, sized
from mortality_core._util.arrays import Floats
from mortality_core.ensembles.auto import Recommendation
from mortality_core.ensembles.forecasters import get_forecaster
from mortality_core.forecasting.distribution import Forecaster
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.study.forecast_run import ForecastRun, run_forecast
from mortality_core.trend.method import EXCESS, FULL
from mortality_core.trend.model import Trend

FIRST_YEAR = 1975
ORIGINS = range(2019, 2024)
VALUED_IN = 2026
AGES = (50, 99)
# Next year's deaths are scored at this many of the first ages.
SCORED_AGES = 40
AGE = 65
_FACTORS = np.linspace(0.94, 1.06, 13)
# The constants that rest on hindsight: the excess's half-life, and the size of a wave.
_HALF_LIVES = (0.5, 0.75, 1.0, 1.5)
_WAVES = (0.06, 0.1, 0.15, 0.25)

Predict = Callable[[mc.MortalityData], ForecastRun]


@cache
def countries() -> dict[str, mc.MortalityData]:
    """Return the data of each country that has the last origin's year."""
    data = mc.read(DATA / "world-recent.csv.gz").select(ages=AGES, years=(FIRST_YEAR, ORIGINS[-1]))
    by_name = {name: data.select(populations=name) for name, *_ in data.populations}
    return {name: country for name, country in by_name.items() if country.years[-1] == ORIGINS[-1]}


def predictor(forecaster: Forecaster, **settings: float) -> Predict:
    return lambda data: run_forecast(forecaster, data, 45, FitOptions(), ForecastOptions.of(settings))


def e65(forecast: ForecastRun) -> Floats:
    lived = np.arange(AGES[1] + 1 - AGE)
    m = forecast.distribution.m[:, VALUED_IN - forecast.years[0] + lived, AGE - AGES[0] + lived]
    return 0.5 + np.exp(-m.cumsum(1)).sum(1)


def _until(data: mc.MortalityData, year: int) -> mc.MortalityData:
    return data.select(years=(FIRST_YEAR, year))


def next_year(predict: Predict, data: mc.MortalityData) -> tuple[Floats, float]:
    """Forecast 2023 from 2022. Return each sex's log of actual over forecast deaths, and the band's coverage."""
    forecast = predict(_until(data, ORIGINS[-2]))
    deaths, exposure, q = (cells[:, -1, :SCORED_AGES] for cells in (*data.counts, data.q))
    rates = forecast.rates((95,), observed=True).query(f"year == {ORIGINS[-1]} and age < {AGES[0] + SCORED_AGES}")
    m, lower, upper = (rates[name].to_numpy().reshape(q.shape) for name in ("mx", "qx_lower_95", "qx_upper_95"))
    return np.log(deaths.sum(1) / (exposure * m).sum(1)), float(np.mean((lower <= q) & (q <= upper)))


def revisions(predict: Predict, data: mc.MortalityData) -> Floats:
    """Return the change in each sex's e65 that each new year of data brings."""
    return np.diff([e65(predict(_until(data, origin))) for origin in ORIGINS], axis=0)


def gap_between_sexes(predict: Predict, data: mc.MortalityData) -> float:
    """Return the revision of women's e65 since the first origin, less that of men's. Each sex is given alone."""

    def revision(sex: str) -> Floats:
        of_sex = data.select(sex=sex)
        return e65(predict(of_sex)) - e65(predict(_until(of_sex, ORIGINS[0])))

    return float((revision("female") - revision("male")).item())


def with_last_year_times(data: mc.MortalityData, factor: float) -> mc.MortalityData:
    deaths = data.counts[0] * np.where(data.years == data.years[-1], factor, 1.0)[:, None]
    labels = {"years": data.years, "ages": data.ages, "populations": data.populations}
    return mc.from_arrays(**labels, deaths=deaths, exposure=data.exposure)  # type: ignore[arg-type]


def steps(predict: Predict, data: mc.MortalityData) -> Floats:
    """Return the step in e65 for each 1% more of the last year's deaths."""
    return np.diff([e65(predict(with_last_year_times(data, factor))) for factor in _FACTORS], axis=0)


def root_mean_square(values: object) -> float:
    return float(np.sqrt(np.mean(np.square(np.asarray(values)))))


def figures(predict: Predict, chosen: list[mc.MortalityData]) -> dict[str, float]:
    errors, coverages = zip(*(next_year(predict, data) for data in chosen), strict=True)
    revised = np.array([revisions(predict, data) for data in chosen])
    stepped = np.array([steps(predict, data) for data in chosen])
    return {
        "next year": root_mean_square(errors),
        "coverage": float(np.mean(coverages)),
        "revision": root_mean_square(revised),
        "largest revision": float(np.abs(revised).max()),
        "sexes": root_mean_square([gap_between_sexes(predict, data) for data in chosen]),
        "largest step": float(np.abs(stepped).max()),
        "wrong way": int((stepped > 0).sum()),
    }


def _with_constants(half_life: float, wave: float) -> Predict:
    whole, band, region = (prior._replace(half_life=half_life) for prior in EXCESS[:3])
    rule = EXCESS._replace(whole=whole._replace(pandemic=wave), band=band, region=region)
    return predictor(Recommendation(Trend(method=FULL._replace(excess=rule))), excess_half_life=half_life)


def _left_out(chosen: list[mc.MortalityData]) -> None:
    """Print the errors under each pair of constants, and each country's under those that did best on the others."""
    grid = sized(list(product(_HALF_LIVES, _WAVES)), [(1.0, 0.1)])
    # The mean square errors, over (pair of constants, country).
    squares = np.zeros((len(grid), len(chosen)))
    for position, (half_life, wave) in enumerate(grid):
        predict = _with_constants(half_life, wave)
        squares[position] = [np.mean(next_year(predict, data)[0] ** 2) for data in chosen]
    best = (squares.sum(1, keepdims=True) - squares).argmin(0)
    header("next year's deaths, by the excess's half-life", *(f"waves of {wave:.0%}" for wave in _WAVES))
    cells_by_half_life: dict[float, list[str]] = {}
    for (half_life, _), by_country in zip(grid, squares, strict=True):
        cells_by_half_life.setdefault(half_life, []).append(f"{by_country.mean() ** 0.5:.2%}")
    for half_life, cells in cells_by_half_life.items():
        row([half_life, *cells])
    error = np.sqrt(squares[best, np.arange(len(chosen))].mean())
    winners = sorted({grid[position] for position in best})
    print(f"\nWith each country left out of that choice: {error:.2%}. Chosen: {winners}.")


def main() -> None:
    chosen = sized(list(countries().values()), list(countries().values())[:1])
    models = ("auto", "auto-2")
    by_model = [figures(predictor(get_forecaster(model)), chosen) for model in models]
    header(f"{len(chosen)} countries", *(f"`{model}`" for model in models))
    for title, form in {
        "next year's deaths, from 2022": "{next year:.2%}",
        "their 95% coverage": "{coverage:.1%}",
        "revision of e65 by a new year: typical; largest": "{revision:.2f}; {largest revision:.2f}",
        "gap between the sexes' revisions": "{sexes:.2f}",
        "largest step in e65 for 1% of the last year's deaths; steps the wrong way": "{largest step:.2f}; {wrong way}",
    }.items():
        row([title, *(form.format_map(numbers) for numbers in by_model)])
    print()
    _left_out(chosen)
