"""What each of a few scenarios does to the values.

    level       q × (1 + shock)
    long-term   m × product over j <= h of (1 - shift × taper[x]) ^ (1 - w[j])       w as in the converging trend
    pandemic    m × (1 + excess × max(1 - (h - 1) / years, 0))

h counts the years after the data's last; for the pandemic it counts from 1 in the valuation year.
Only projected years move. Factors run over (valuation year, age).

See docs/methods.md#stresses.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats, Ints, ratio
from mortality_core._util.errors import MortalityError
from mortality_core._util.findings import as_notes
from mortality_core._util.messages import model_name
from mortality_core.actuarial.life_table import LifeTable
from mortality_core.actuarial.one_year import OneYear, doubts_about_refits, notes_on_lags, one_year_view
from mortality_core.actuarial.valuation import SOLVENCY_QUANTILE, Valuer, quantile_error, quantile_of
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.settings.stresses import Stresses
from mortality_core.trend.projection import recent_years, set_rate_slope

VALUES = ("life_expectancy", "annuity_due", "insurance")
BEST_ESTIMATE = "best estimate"


def stress_table(valuer: Valuer, stresses: Stresses) -> pd.DataFrame:
    """Return a row for each population and scenario, with the notes in `attrs`."""
    first_year = int(valuer.distribution.years[0])
    year = int(valuer.years[0])
    if year <= valuer.data.years[-1]:
        raise MortalityError(f"Stresses move projected rates, and {year} is past. Choose a year from {first_year} on.")
    notes = []
    if not valuer.terms.cohort:
        notes.append(f"On the period basis, the stresses move the rates of {year} alone.")
    by_population = []
    for row, best_estimate in enumerate(valuer.tables):
        scenarios = {BEST_ESTIMATE: valuer.values_of(best_estimate)}
        for name, stressed in _scenarios(valuer, row, stresses):
            scenarios[name] = valuer.values_of(stressed)
        by_population.append(scenarios)
    if stresses.one_year:
        view = one_year_view(valuer, stresses.one_year)
        # The year is bad for one who pays annuities, so the insurance is taken from the other end.
        shares = dict.fromkeys(VALUES, SOLVENCY_QUANTILE) | {"insurance": 1 - SOLVENCY_QUANTILE}
        errors = []
        for scenarios, paths in zip(by_population, view.values, strict=True):
            ordered = {name: np.sort(paths[name]) for name in VALUES}
            scenarios["one-year 99.5%"] = {name: quantile_of(ordered[name], shares[name]) for name in VALUES}
            errors.append({name: float(quantile_error(ordered[name], shares[name])[0]) for name in VALUES})
        notes.append(_note_on_errors(errors, stresses.one_year - view.lost))
        notes += _notes_on_refits(view, valuer) + notes_on_lags(valuer.data)
    table = valuer.frame([_columns_of(scenarios, year, valuer.age) for scenarios in by_population])
    table.attrs["notes"] = as_notes(notes)
    return table


def _columns_of(scenarios: dict[str, dict[str, Floats]], year: int, age: int) -> dict[str, Any]:
    """Return one population's columns: each scenario's values, and their change from the first scenario's."""
    labels = {"year": np.full(len(scenarios), year), "age": np.full(len(scenarios), age), "scenario": list(scenarios)}
    values = {
        name: np.concatenate([scenario[name] for scenario in scenarios.values()]).astype(float) for name in VALUES
    }
    changes = {f"{name}_change": ratio(column, column[0]) - 1 for name, column in values.items()}
    return labels | values | changes


def _note_on_errors(errors: list[dict[str, float]], refits: int) -> str:
    """Return the note on the one-year row's standard errors. Of several populations it has the largest of each."""
    largest = {name: f"{max(error[name] for error in errors):.2g}" for name in VALUES}
    bound = "at most " if len(errors) > 1 else ""
    return (
        f"From {refits:,} re-estimations, the one-year 99.5% has a standard error of {bound}{largest['annuity_due']} "
        f"in the annuity-due, {largest['life_expectancy']} in life expectancy and {largest['insurance']} in the "
        "insurance. Four times as many would halve it."
    )


def _notes_on_refits(view: OneYear, valuer: Valuer) -> list[str]:
    """Return the notes on a one-year view, for the population whose annuity moves most in an ordinary year."""
    best_estimates = valuer.values()["annuity_due"].to_numpy()
    medians = np.array([np.median(paths["annuity_due"]) for paths in view.values])
    moves = ratio(medians, best_estimates, 1.0) - 1
    row = int(np.abs(moves).argmax())
    model = model_name(valuer.distribution.name)
    return doubts_about_refits(view.lost, moves[row], model, "the annuity", valuer.data.labels[row])


def _scenarios(valuer: Valuer, row: int, stresses: Stresses) -> Iterator[tuple[str, LifeTable]]:
    """Yield each scenario's name, with one population's table under it."""
    table = valuer.tables[row]
    distribution = valuer.distribution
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
    """Yield each scenario's name, and what it multiplies these q by."""
    yield f"level {_percent(stresses.level_shock)}", 1 + stresses.level_shock

    ahead = np.maximum(years - origins.trend, 1)
    long_term_years = np.where(years > origins.trend, ahead - recent_years(ahead, origins.options), 0)
    faster = np.exp(set_rate_slope(stresses.long_term_shift, ages, origins.options) * long_term_years)
    yield f"long-term rate {_percent(stresses.long_term_shift)}", _factor_of_q(q, faster)

    fading = np.clip(1 - (years - origins.pandemic) / stresses.pandemic_years, 0, 1)
    length = "1 year" if stresses.pandemic_years == 1 else f"{stresses.pandemic_years} years"
    name = f"pandemic {_percent(stresses.pandemic_excess)}, fading over {length}"
    yield name, _factor_of_q(q, 1 + stresses.pandemic_excess * fading)


def _factor_of_q(q: Floats, factor_of_m: Floats) -> Floats:
    """Return what q = m / (1 + m/2) is multiplied by when m is. Certain death stays certain."""
    return np.where(q == 1, 1.0, factor_of_m / (1 + (factor_of_m - 1) * q / 2))


def _percent(fraction: float) -> str:
    return f"{round(100 * fraction, 10):+g}%"
