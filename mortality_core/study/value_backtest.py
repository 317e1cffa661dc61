"""A backtest of values: what a model would have said at past dates, beside what came.

At a date T the model sees the years up to T alone. For a life aged x and a term of n years it gives

    annuity_due       the n-year temporary annuity of a life aged x in T + 1, along the cohort
    life_expectancy   the period expectancy at x in T + n

and the same two are then computed from the observed rates.

See docs/methods.md#backtests-of-values.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Ints
from mortality_core._util.errors import MortalityError, listing, message_of
from mortality_core._util.findings import Finding, FindingKind, Severity, as_notes, reworded
from mortality_core._util.messages import model_name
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
VALUES_NOT_TESTED = FindingKind(
    "values-not-tested",
    Severity.NOTE,
    "Backtest",
    "A model or a population has no values at one of the dates of a backtest of values.",
)
TESTED_ON_A_SHOCK = FindingKind(
    "values-tested-on-a-shock", Severity.NOTE, "Backtest", "The years that test a backtest's values include a shock."
)
_USUAL_TERM = 20
_DATES_APART = 5
_ENOUGH_TRAINING = 15


class _CohortAndPeriod(Valuer):
    """A valuer of two tables: the cohort's, held level after the term, and that of the term's last year."""

    def __init__(self, source: MortalityData | RateDistribution, terms: Valuation, origin: int) -> None:
        super().__init__(source, terms, np.array([origin + 1, origin + (terms.term or 1)]))

    def calendar(self, row: int) -> Ints:
        return np.minimum(self.years[:, None] + self.ages(row) - self.age, self.years[-1])


class _Outcome(NamedTuple):
    """One model's rows at one date and the faults of its forecast, or else why it has no rows."""

    rows: list[dict[str, Any]]
    faults: list[Finding]
    failure: Finding | None = None


def run_value_backtest(
    forecasters: Sequence[Forecaster],
    data: MortalityData,
    settings: ValueBacktest,
    fit: FitOptions,
    forecast: ForecastOptions,
) -> pd.DataFrame:
    """Return a row for each model, date, population and value. `attrs['left_out']` says which have none, and why."""
    years = data._years_with_data(fit.exclude_years)
    shocks = shock_years(find_shocks(data))
    while not settings.origins and years[-1] in shocks:
        # A life expectancy in a pandemic's year would test nothing.
        years = years[:-1]
    age = int(np.clip(PENSION_AGE, data.ages[0], data.ages[-1])) if settings.age is None else settings.age
    term, origins = _dates(data, years, age, settings)
    terms = Valuation(age=age, interest=settings.interest, term=term, paths=settings.paths)
    observed = data.without_years(fit.exclude_years)

    tasks: list[tuple[Any, ...]] = []
    left_out = []
    for origin in origins:
        first = origin + 1 - (settings.window or 9999)
        train = data.take(years=(data.years >= first) & (data.years <= origin))
        actuals, reasons = _what_came(observed, train, terms, origin)
        left_out += reasons
        if actuals:
            tasks += [(model, train.take(list(actuals)), terms, fit, forecast, actuals) for model in forecasters]
    outcomes = run_tasks("Backtest of values", _what_was_said, tasks, len(tasks))
    left_out = as_notes([*left_out, *(outcome.failure for outcome in outcomes if outcome.failure)])

    # The tasks run date by date, and the table runs model by model.
    by_model = [outcome for number in range(len(forecasters)) for outcome in outcomes[number :: len(forecasters)]]
    rows = [row for outcome in by_model for row in outcome.rows]
    if not rows:
        raise MortalityError(left_out[0])
    table = pd.DataFrame(rows)
    remarks = remarks_on(forecasters, data, fit, forecast)
    warnings = as_notes([*(fault for outcome in by_model for fault in outcome.faults), *remarks.warnings])
    tested_years = {year for origin in origins for year in range(origin + 1, origin + term + 1)}
    tested_shocks = sorted(tested_years & set(shocks))
    if tested_shocks:
        sentence = f"The values that came include the shock of {listing(tested_shocks)}, which no model foresees."
        left_out.append(TESTED_ON_A_SHOCK.found(sentence, years=tested_shocks))
    table.attrs |= {"left_out": left_out, "notes": as_notes([*warnings, *left_out, *remarks.notes])}
    return carrying(table, warnings)


def _dates(data: MortalityData, years: Ints, age: int, settings: ValueBacktest) -> tuple[int, list[int]]:
    """Return the term and the dates. By default a third of the years, at most 20, are tested, and as many train."""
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
    untestable = [origin for origin in settings.origins if origin not in possible]
    if untestable:
        raise MortalityError(
            f"The date {listing(untestable)} cannot be tested over {term} years: choose years with data in "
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
) -> tuple[dict[int, list[float]], list[Finding]]:
    """Return the observed values by row, and a note on any populations that lack the years before or after the date."""
    actuals = {}
    reasons = {}
    for row, label in enumerate(data.labels):
        try:
            if train.usable[row].any(1).sum() < MIN_YEARS:
                raise MortalityError("It has too few years before that date.")
            valuer = _CohortAndPeriod(data.take([row]), terms, origin)
            values = valuer.values_of(valuer.tables[0])
            actuals[row] = [float(values[name][position]) for position, name in enumerate(VALUES)]
        except MortalityError as error:
            reasons[label] = message_of(error)
    if not reasons:
        return actuals, []
    first_reason = next(iter(reasons.values()))
    note = VALUES_NOT_TESTED.found(
        f"No values are tested from {origin} for {listing(reasons)}. ",
        first_reason,
        populations=reasons,
        years=[origin],
    )
    return actuals, [note]


def _what_was_said(
    forecaster: Forecaster,
    train: MortalityData,
    terms: Valuation,
    fit: FitOptions,
    forecast: ForecastOptions,
    actuals: dict[int, list[float]],
) -> _Outcome:
    """Return what one model said at one date, beside the values that came."""
    origin = int(train.years[-1])
    try:
        distribution = forecaster.predict(train, future_years(train, 1), fit, forecast.but(bootstrap=0))
        valuer = _CohortAndPeriod(distribution, terms, origin)
        simulated = list(valuer.simulated())
    except (MortalityError, np.linalg.LinAlgError) as error:
        name = forecaster.name
        failure = VALUES_NOT_TESTED.found(
            model_name(name), f" has no values from {origin}. ", message_of(error), models=[name], years=[origin]
        )
        return _Outcome([], [], failure)
    faults = [reworded(fault, f"From {origin}, ", fault) for fault in computation_faults(distribution)]
    rows = []
    by_population = zip(train.populations, valuer.tables, simulated, actuals.values(), strict=True)
    for population, table, paths, actual in by_population:
        central = valuer.values_of(table)
        for position, name in enumerate(VALUES):
            predicted = float(central[name][position])
            ordered = np.sort(paths[name][position : position + 1])
            quantiles = {label: float(quantile_of(ordered, share)[0]) for label, share in RISK_QUANTILES.items()}
            row = {
                "model": forecaster.name,
                "population": population.name,
                "sex": population.sex,
                "origin": origin,
                "value": name,
                "year": int(valuer.years[position]),
                "age": terms.age,
                "term": terms.term,
                "forecast": predicted,
                "actual": actual[position],
                "error": predicted / actual[position] - 1,
                **quantiles,
                "converged": distribution.converged,
            }
            rows.append(row)
    return _Outcome(rows, faults)


def value_summary(table: pd.DataFrame) -> pd.DataFrame:
    """Return a backtest's errors and coverage, by value and model.

    The interval score is the band's width plus 40 times any miss, over the actual value.
    """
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
