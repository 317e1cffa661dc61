"""What each of a few scenarios does to the values. h counts the years after the data's last; the pandemic's from 1 in
the valuation year.

    level       q × (1 + shock)
    long-term   m × product over j <= h of (1 - shift × taper[x]) ^ (1 - w[j])       w as in the converging trend
    pandemic    m × (1 + excess × max(1 - (h - 1) / years, 0))

Only projected years move. Factors run over (valuation year, age).

See docs/methods.md#stresses.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats, Ints, ratio
from mortality_core._util.errors import MortalityError
from mortality_core.actuarial.life_table import LifeTable
from mortality_core.actuarial.one_year import OneYear, doubts_about_refits, one_year_view
from mortality_core.actuarial.valuation import SOLVENCY_QUANTILE, Valuer, quantile_of
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.settings.stresses import Stresses
from mortality_core.trend.projection import recent_years, set_rate_slope

VALUES = ("life_expectancy", "annuity_due", "insurance")
BEST_ESTIMATE = "best estimate"


def stress_table(valuer: Valuer, stresses: Stresses) -> pd.DataFrame:
    """A row for each population and scenario. `attrs` has the notes."""
    first_year, year = int(valuer.distribution.years[0]), int(valuer.years[0])
    if year <= valuer.data.years[-1]:
        raise MortalityError(f"Stresses move projected rates, and {year} is past. Choose a year from {first_year} on.")
    notes = [] if valuer.terms.cohort else [f"On the period basis, the stresses move the rates of {year} alone."]
    by_population = [
        {BEST_ESTIMATE: valuer.values_of(table)}
        | {name: valuer.values_of(stressed) for name, stressed in _scenarios(valuer, row, stresses)}
        for row, table in enumerate(valuer.tables)
    ]
    if stresses.one_year:
        view = one_year_view(valuer, stresses.one_year)
        for scenarios, paths in zip(by_population, view.values, strict=True):
            # The year is bad for one who pays annuities, so the insurance is taken from the other end.
            shares = dict.fromkeys(VALUES, SOLVENCY_QUANTILE) | {"insurance": 1 - SOLVENCY_QUANTILE}
            scenarios["one-year 99.5%"] = {name: quantile_of(np.sort(paths[name]), shares[name]) for name in VALUES}
        notes += _doubts(view, valuer)
    parts = []
    for scenarios in by_population:
        values = {name: np.concatenate([found[name] for found in scenarios.values()]).astype(float) for name in VALUES}
        changes = {f"{name}_change": ratio(column, column[0]) - 1 for name, column in values.items()}
        life = {"year": np.full(len(scenarios), year), "age": np.full(len(scenarios), valuer.age)}
        parts.append(life | {"scenario": list(scenarios)} | values | changes)
    table = valuer.frame(parts)
    table.attrs["notes"] = notes
    return table


def _doubts(view: OneYear, valuer: Valuer) -> Iterator[str]:
    best = valuer.values()["annuity_due"].to_numpy()
    moves = ratio(np.array([np.median(paths["annuity_due"]) for paths in view.values]), best, 1.0) - 1
    row = int(np.abs(moves).argmax())
    return doubts_about_refits(view.lost, moves[row], valuer.distribution.name, "the annuity", valuer.data.labels[row])


def _scenarios(valuer: Valuer, row: int, stresses: Stresses) -> Iterator[tuple[str, LifeTable]]:
    table, distribution = valuer.tables[row], valuer.distribution
    origins = Origins(distribution.last_fitted_year, int(valuer.years[0]), distribution.options)
    for name, factor in factors_of_q(table.qx, valuer.ages(row), valuer.calendar(row), stresses, origins):
        yield name, table.shocked(factor)


class Origins(NamedTuple):
    """The last year before the faster trend, the pandemic's first year, and the settings that shape the trend."""

    trend: int
    pandemic: int
    options: ForecastOptions


def factors_of_q(
    q: Floats, ages: Ints, years: Ints, stresses: Stresses, origins: Origins
) -> Iterator[tuple[str, Floats | float]]:
    """Each scenario's name, and what it multiplies these q by."""
    yield f"level {_percent(stresses.level_shock)}", 1 + stresses.level_shock

    ahead = np.maximum(years - origins.trend, 1)
    long_term_years = np.where(years > origins.trend, ahead - recent_years(ahead, origins.options), 0)
    faster = np.exp(set_rate_slope(stresses.long_term_shift, ages, origins.options) * long_term_years)
    yield f"long-term rate {_percent(stresses.long_term_shift)}", _of_q(q, faster)

    fading = np.clip(1 - (years - origins.pandemic) / stresses.pandemic_years, 0, 1)
    name = f"pandemic {_percent(stresses.pandemic_excess)}, fading over {stresses.pandemic_years} years"
    yield name.replace(" 1 years", " 1 year"), _of_q(q, 1 + stresses.pandemic_excess * fading)


def _of_q(q: Floats, of_m: Floats) -> Floats:
    """q = m / (1 + m/2), and certain death stays certain."""
    return np.where(q == 1, 1.0, of_m / (1 + (of_m - 1) * q / 2))


def _percent(fraction: float) -> str:
    return f"{round(100 * fraction, 10):+g}%"
