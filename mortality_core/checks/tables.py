"""Whether a finished life table, and the values on it, can be priced with.

With L the years lived at each age, e their sum, and l the survivors to the last age ω:

    share of e on the closure = Σ L at the closed ages / e
    years cut off by an abrupt q of 1 = l[ω] (1 / (1.1 m[ω-1] + 0.1) - ½)

Tables run over (valuation year, age), and the first valuation year is judged. Each check gives one warning, or None.

See docs/methods.md#checks.
"""

import numpy as np

from mortality_core._util.arrays import Floats, positive_log, zeroed
from mortality_core.actuarial.closure import RISES_FROM
from mortality_core.actuarial.life_table import LAST_AGE, LifeTable
from mortality_core.actuarial.valuation import Valuer
from mortality_core.checks.judged import worst_first

# Shares of life expectancy. An open group's own rate fixes the years lived in it, though not their spread by age.
_MOST_ON_CLOSURE = 0.25
_MOST_ON_OPEN_GROUP = 0.75
# How far the closure's rates may be out: more for each age that it starts before 80.
_CLOSURE_ERROR = 0.15
_MORE_FOR_EACH_AGE = 0.015
_MOST_LEVELLING = 0.25
_MOST_YEARS_CUT_OFF = 0.1
_FEWEST_DEATHS = 300


def _years_lived(table: LifeTable) -> Floats:
    return table.lx[0] * table.lived[0]


def rests_on_closure(valuer: Valuer) -> str | None:
    data = valuer.data
    shares = np.array(
        [_years_lived(t) @ r.extrapolated[0] / t.ex[0, 0] for t, r in zip(valuer.tables, valuer.rates, strict=True)]
    )
    has_open_rate = data.open_ended & np.isfinite(valuer.schedules.m[:, -1, -1])
    if not (flagged := shares > np.where(has_open_rate, _MOST_ON_OPEN_GROUP, _MOST_ON_CLOSURE)).any():
        return None
    row, others = worst_first(data, shares, flagged)
    table = valuer.tables[row]
    closure = valuer.rates[row].extrapolated
    terms = valuer.terms
    start = valuer.age + int(closure[0].argmax())
    error = _CLOSURE_ERROR + _MORE_FOR_EACH_AGE * max(80 - start, 0)
    before = table.values(terms.interest, terms.term, terms.deferred)
    after = table.shocked(1 - error * closure).values(terms.interest, terms.term, terms.deferred)
    years = after["life_expectancy"][0] - before["life_expectancy"][0]
    annuity = after["annuity_due"][0] / before["annuity_due"][0] - 1 if before["annuity_due"][0] else 0.0
    remedy = "Use data that reach higher ages"
    if start <= data.ages[-1]:
        remedy = "The data say little of these ages: compare a standard table"
    return (
        f"{shares[row]:.0%} of e{valuer.age} for {data.labels[row]}{others} is lived from age {start} on, where the "
        f"rates are a closure and not estimates. An error of {error:.0%} there moves it by {years:.1f} "
        f"years, and the annuity by {annuity:.1%}. {remedy}."
    )


def closed_abruptly(valuer: Valuer) -> str | None:
    """A q of 1 while many still live is often an open group that lost its plus sign."""
    lost = np.zeros(len(valuer.tables))
    for row, table in enumerate(valuer.tables):
        closing = valuer.schedules.closing_age(row)
        if closing not in (None, LAST_AGE) and table.mx.shape[1] > 1 and 0 < table.qx[0, -2] < 0.4:
            # Where m rises by a tenth with each age, e is about 1 / (m + 0.1).
            lost[row] = table.lx[0, -1] * (1 / (1.1 * table.mx[0, -2] + 0.1) - 0.5)
    if not (flagged := lost > _MOST_YEARS_CUT_OFF).any():
        return None
    row, others = worst_first(valuer.data, lost, flagged)
    age = valuer.ages(row)[-1]
    table = valuer.tables[row]
    return (
        f"The table of {valuer.data.labels[row]}{others} is closed at {age}, where q leaps from {table.qx[0, -2]:.2f} "
        f"to 1. If that row stands for {age} and over, e{valuer.age} is about {lost[row]:.1f} years too low: "
        f"write it as {age}+, or choose ages up to {age - 1}."
    )


def falls_with_age(valuer: Valuer) -> str | None:
    """Of a model's table. Observed rates are what they are."""
    if (distribution := valuer.schedules.distribution) is None:
        return None
    start = max(RISES_FROM - valuer.age, 0)
    falls = [np.append(zeroed(-np.diff(positive_log(table.qx[0, start:]))), 0) for table in valuer.tables]
    sizes = np.array([np.max(np.maximum(fall, 0)) for fall in falls])
    if (flagged := sizes > 1e-9).any():
        row, others = worst_first(valuer.data, sizes, flagged)
        ages = valuer.age + start + 1 + np.flatnonzero(falls[row] > 1e-9)
        span = f"age {ages[0]}" if len(ages) == 1 else f"ages between {ages[0]} and {ages[-1]}"
        return (
            f"{distribution.name}'s q falls with age at {span} for {valuer.data.labels[row]}{others}, by up to "
            f"{max(-np.expm1(-sizes[row]), 0.001):.1%} from one age to the next, which real mortality does not. "
            "Compare the table of another model."
        )
    levelled = np.array([np.abs(rates.levelled[0]).max() for rates in valuer.rates])
    if not (flagged := levelled > _MOST_LEVELLING).any():
        return None
    row, others = worst_first(valuer.data, levelled, flagged)
    return (
        f"{distribution.name}'s rates above age {RISES_FROM} are out of order for {valuer.data.labels[row]}{others}, "
        f"and the table moves them by up to {np.expm1(levelled[row]):.0%} to make them rise. "
        "Compare the table of another model."
    )


def few_observed_deaths(valuer: Valuer) -> str | None:
    data = valuer.data
    if valuer.schedules.distribution is not None or data.deaths is None:
        return None
    by_cell, _ = data.counts
    deaths = np.zeros(len(valuer.tables))
    for row in range(len(deaths)):
        ages = valuer.ages(row)
        years = valuer.calendar(row)[0]
        used = (data.ages + data.widths > ages[0]) | (data.ages == data.ages[-1])
        year_of_each_age = years[np.clip(data.ages[used] - ages[0], 0, len(ages) - 1)]
        at = np.abs(data.years[:, None] - year_of_each_age).argmin(0)
        deaths[row] = by_cell[row, at, np.flatnonzero(used)].sum()
    on_closure = np.array([rates.extrapolated[0, 0] for rates in valuer.rates])
    if not (flagged := (deaths < _FEWEST_DEATHS) & ~on_closure).any():
        return None
    row, others = worst_first(data, -deaths, flagged)
    return (
        f"The table of {data.labels[row]}{others} rests on {deaths[row]:,.0f} deaths, which fix its level of "
        f"mortality to about ±{1.96 / np.sqrt(max(deaths[row], 4)):.0%}. Use a model's rates, which pool the years."
    )
