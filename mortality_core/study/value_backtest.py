"""A backtest of values: what a model would have said at past dates, beside what came.

At a date T the model sees the years up to T alone. For a life aged x and a term of n years it gives

    annuity_due       the n-year temporary annuity of a life aged x in T + 1, along the cohort
    life_expectancy   the period expectancy at x in T + n

and the same two are then computed from the observed rates.

See docs/methods.md#backtests-of-values.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Ints
from mortality_core._util.errors import MortalityError, listing
from mortality_core._util.parallel import run_tasks
from mortality_core.actuarial.valuation import RISK_QUANTILES, Valuer, quantile_of
from mortality_core.checks.computation import computation_faults
from mortality_core.checks.judged import PENSION_AGE
from mortality_core.checks.settings import remarks_on
from mortality_core.checks.verdicts import carrying
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.shocks import find_shocks, shock_years
from mortality_core.fitting.suitability import MIN_YEARS
from mortality_core.forecasting.distribution import Forecaster, RateDistribution
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.settings.valuation import Valuation
from mortality_core.settings.value_backtest import ValueBacktest
from mortality_core.study.forecast_run import future_years

# In the order of a `_CohortAndPeriod`'s tables.
VALUES = ("annuity_due", "life_expectancy")
_USUAL_TERM, _DATES_APART, _ENOUGH_TRAINING = 20, 5, 15


class _CohortAndPeriod(Valuer):
    """Two tables: the cohort's, held level after the term, and that of the term's last year."""

    def __init__(self, source: MortalityData | RateDistribution, terms: Valuation, origin: int) -> None:
        super().__init__(source, terms, np.array([origin + 1, origin + (terms.term or 1)]))

    def calendar(self, row: int) -> Ints:
        return np.minimum(self.years[:, None] + self.ages(row) - self.age, self.years[-1])


def run_value_backtest(
    forecasters: Sequence[Forecaster],
    data: MortalityData,
    settings: ValueBacktest,
    fit: FitOptions,
    forecast: ForecastOptions,
) -> pd.DataFrame:
    """A row for each model, date, population and value. `attrs['left_out']` says which have none, and why."""
    years = data._years_with_data(fit.exclude_years)
    shocks = shock_years(find_shocks(data))
    while not settings.origins and years[-1] in shocks:
        # A life expectancy in a pandemic's year would test nothing.
        years = years[:-1]
    age = int(np.clip(PENSION_AGE, data.ages[0], data.ages[-1])) if settings.age is None else settings.age
    term, origins = _dates(data, years, age, settings)
    terms = Valuation(age=age, interest=settings.interest, term=term, paths=settings.paths)
    tasks: list[tuple[Any, ...]] = []
    left_out, observed = [], data.without_years(fit.exclude_years)
    for origin in origins:
        first = origin + 1 - (settings.window or 9999)
        train = data.take(years=(data.years >= first) & (data.years <= origin))
        came, reasons = _what_came(observed, train, terms, origin)
        left_out += reasons
        if came:
            tasks += [(model, train.take(list(came)), terms, fit, forecast, came) for model in forecasters]
    outcomes = run_tasks("Backtest of values", _what_was_said, tasks, len(tasks))
    left_out = list(dict.fromkeys([*left_out, *(outcome for outcome in outcomes if isinstance(outcome, str))]))
    if not (rows := [row for outcome in outcomes if not isinstance(outcome, str) for row in outcome]):
        raise MortalityError(left_out[0])
    table = pd.DataFrame(rows)
    order = {forecaster.name: n for n, forecaster in enumerate(forecasters)}
    table = table.sort_values("model", key=lambda names: names.map(order), kind="stable", ignore_index=True)
    remarks = remarks_on(forecasters, data, fit, forecast)
    warnings = [*dict.fromkeys(filter(None, table.pop("faults"))), *remarks.warnings]
    tested = {year for origin in origins for year in range(origin + 1, origin + term + 1)}
    if shocks := sorted(tested & set(shocks)):
        left_out.append(f"The values that came include the shock of {listing(shocks)}, which no model foresees.")
    table.attrs |= {"left_out": left_out, "notes": [*warnings, *left_out, *remarks.notes]}
    return carrying(table, warnings)


def _dates(data: MortalityData, years: Ints, age: int, settings: ValueBacktest) -> tuple[int, list[int]]:
    """The term and the dates. By default a third of the years, at most 20, are tested, and as many train."""
    span = int(years[-1] - years[0]) + data.step
    term = settings.term
    if term is None:
        room = int(years[-1]) - max(settings.origins) if settings.origins else span // 3
        ages_seen = _USUAL_TERM if data.open_ended else int(data.ages[-1] + data.widths[-1]) - age + 1
        term = max(min(_USUAL_TERM, room, ages_seen), 2)
    possible = years[MIN_YEARS - 1 :]
    possible = possible[possible + term <= years[-1]]
    if not len(possible):
        raise MortalityError(
            f"A term of {term} years leaves fewer than {MIN_YEARS} to train on in {years[0]}-{years[-1]}. "
            "Choose a shorter term, or more years."
        )
    if strange := [origin for origin in settings.origins if origin not in possible]:
        raise MortalityError(
            f"The date {listing(strange)} cannot be tested over {term} years: choose years with data in "
            f"{possible[0]}-{possible[-1]}, or a shorter term."
        )
    if settings.origins:
        return term, sorted(set(settings.origins))
    whole = [origin for origin in possible if np.isin(range(origin, origin + term + 1, data.step), years).all()]
    possible = np.array(whole) if whole else possible
    origins = [int(possible[-1])]
    earliest = years[0] + min(_ENOUGH_TRAINING, span // 3) - 1
    for year in possible[::-1].tolist():
        if earliest <= year <= origins[0] - _DATES_APART and len(origins) < settings.dates:
            origins.insert(0, year)
    return term, origins


def _what_came(
    data: MortalityData, train: MortalityData, terms: Valuation, origin: int
) -> tuple[dict[int, list[float]], list[str]]:
    """By row, for the populations that have the years before and after the date; and why the others have none."""
    came, reasons = {}, []
    for row, label in enumerate(data.labels):
        try:
            if train.usable[row].any(1).sum() < MIN_YEARS:
                raise MortalityError("It has too few years before that date.")
            valuer = _CohortAndPeriod(data.take([row]), terms, origin)
            values = valuer.values_of(valuer.tables[0])
            came[row] = [float(values[name][n]) for n, name in enumerate(VALUES)]
        except MortalityError as error:
            reasons.append((label, str(error)))
    if not reasons:
        return came, []
    return came, [f"No values are tested from {origin} for {listing(label for label, _ in reasons)}. {reasons[0][1]}"]


def _what_was_said(
    forecaster: Forecaster,
    train: MortalityData,
    terms: Valuation,
    fit: FitOptions,
    forecast: ForecastOptions,
    came: dict[int, list[float]],
) -> list[dict[str, Any]] | str:
    """The rows of one model at one date, or why it has none."""
    origin = int(train.years[-1])
    try:
        distribution = forecaster.predict(train, future_years(train, 1), fit, forecast.but(bootstrap=0))
        valuer = _CohortAndPeriod(distribution, terms, origin)
        simulated = list(valuer.simulated())
    except (MortalityError, np.linalg.LinAlgError) as error:
        return f"{forecaster.name} has no values from {origin}. {error}"
    faults = " ".join(f"From {origin}, {fault}" for fault in computation_faults(distribution))
    rows = []
    for population, table, paths, real in zip(train.populations, valuer.tables, simulated, came.values(), strict=True):
        central = valuer.values_of(table)
        for n, name in enumerate(VALUES):
            said, ordered = float(central[name][n]), np.sort(paths[name][n : n + 1])
            rows.append(
                {"model": forecaster.name, "population": population.name, "sex": population.sex, "origin": origin}
                | {"value": name, "year": int(valuer.years[n]), "age": terms.age, "term": terms.term}
                | {"forecast": said, "actual": real[n], "error": said / real[n] - 1}
                | {label: float(quantile_of(ordered, share)[0]) for label, share in RISK_QUANTILES.items()}
                | {"converged": distribution.converged, "faults": faults}
            )
    return rows


def value_summary(table: pd.DataFrame) -> pd.DataFrame:
    """By value and model. The interval score is the band's width plus 40 times any miss, over the actual."""
    miss = (table["lower_95"] - table["actual"]).clip(lower=0) + (table["actual"] - table["upper_95"]).clip(lower=0)
    cases = table.assign(
        absolute=table["error"].abs(),
        inside=miss == 0,
        above=table["actual"] > table["quantile_99_5"],
        interval=(table["upper_95"] - table["lower_95"] + 40 * miss) / table["actual"],
    )
    summary = cases.groupby(["value", "model"], sort=False).agg(
        cases=("error", "size"),
        absolute_error=("absolute", "mean"),
        mean_error=("error", "mean"),
        coverage_95=("inside", "mean"),
        above_99_5=("above", "sum"),
        interval_score=("interval", "mean"),
        converged=("converged", "all"),
    )
    return summary.reset_index().sort_values("value", kind="stable", ignore_index=True)
