"""What each of a few scenarios does to the values. h counts the years after the data's last.

    level       q × (1 + shock)
    long-term   m × product over j <= h of (1 - shift × taper[x]) ^ (1 - w[j])       w as in the converging trend
    pandemic    m × (1 + excess × max(1 - (h - 1) / years, 0))

Only projected years move. Factors run over (valuation year, age).

See docs/methods.md#stresses.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats, ratio
from mortality_core._util.errors import MortalityError
from mortality_core.actuarial.life_table import LifeTable
from mortality_core.actuarial.one_year import OneYear, one_year_view
from mortality_core.actuarial.valuation import SOLVENCY_QUANTILE, Valuer, quantile_of
from mortality_core.forecasting.converging import recent_years, set_rate_slope
from mortality_core.settings.stresses import Stresses

VALUES = ("life_expectancy", "annuity_due", "insurance")
BEST_ESTIMATE = "best estimate"
_SLIGHT_MOVE = 0.005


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
    if view.lost:
        yield f"The one-year view leaves out {view.lost} re-estimations that failed or did not converge."
    best = valuer.values()["annuity_due"].to_numpy()
    moves = ratio(np.array([np.median(paths["annuity_due"]) for paths in view.values]), best, 1.0) - 1
    if abs(moves[row := int(np.abs(moves).argmax())]) > _SLIGHT_MOVE:
        yield (
            f"Fitting {valuer.distribution.name} again moves the annuity by {moves[row]:+.1%} even in an ordinary year "
            f"({valuer.data.labels[row]}). That is part of the one-year figure, but it is no risk of mortality."
        )


def _scenarios(valuer: Valuer, row: int, stresses: Stresses) -> Iterator[tuple[str, LifeTable]]:
    table, options = valuer.tables[row], valuer.distribution.options
    calendar = valuer.calendar(row)
    yield f"level {_percent(stresses.level_shock)}", table.shocked(1 + stresses.level_shock)

    since_trend = calendar - valuer.distribution.last_fitted_year
    long_term_years = since_trend - recent_years(since_trend, options)
    faster = np.exp(set_rate_slope(stresses.long_term_shift, valuer.ages(row), options) * long_term_years)
    yield f"long-term rate {_percent(stresses.long_term_shift)}", _with_m_times(table, faster)

    fading = np.maximum(1 - (calendar - valuer.data.years[-1] - 1) / stresses.pandemic_years, 0)
    name = f"pandemic {_percent(stresses.pandemic_excess)}, fading over {stresses.pandemic_years} years"
    yield name.replace(" 1 years", " 1 year"), _with_m_times(table, 1 + stresses.pandemic_excess * fading)


def _with_m_times(table: LifeTable, factor: Floats) -> LifeTable:
    """q = m / (1 + m/2), and certain death stays certain."""
    of_q = factor * (2 + table.mx) / (2 + factor * table.mx)
    return table.shocked(np.where(table.qx == 1, 1.0, of_q))


def _percent(fraction: float) -> str:
    return f"{round(100 * fraction, 10):+g}%"
