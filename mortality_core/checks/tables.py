"""Whether a finished life table, and the values on it, can be priced with.

With L the years lived at each age, e their sum, and l the survivors to the last age ω:

    share of e on the closure = Σ L at the closed ages / e
    years cut off by an abrupt q of 1 = l[ω] (1 / (1.1 m[ω-1] + 0.1) - ½)

Tables run over (valuation year, age), and the first valuation year is judged. Each check gives one warning, or None.

See docs/methods.md#checks.
"""

import numpy as np

from mortality_core._util.arrays import positive_log, zeroed
from mortality_core._util.findings import COMPARE_MODELS, Finding, FindingKind, Remedy, Severity
from mortality_core._util.messages import model_name
from mortality_core.actuarial.closure import RISES_FROM
from mortality_core.actuarial.life_table import LAST_AGE
from mortality_core.actuarial.valuation import Valuer
from mortality_core.checks.judged import Flagged
from mortality_core.checks.subjects import THE_TABLE

_MOST_LEVELLING = 0.25
FALLS_WITH_AGE = FindingKind(
    "falls-with-age", Severity.CAUTION, "Table", f"A model's q still falls with age beyond {RISES_FROM}."
)
LEVELLED = FindingKind(
    "levelled",
    Severity.CAUTION,
    "Table",
    f"A model's rates beyond age {RISES_FROM} were moved by {_MOST_LEVELLING:.0%} to make them rise.",
)


def falls_with_age(valuer: Valuer) -> Finding | None:
    """Warn of a model's table whose oldest ages are out of order. Observed rates are what they are."""
    distribution = valuer.schedules.distribution
    if distribution is None:
        return None
    return _still_falling(valuer, distribution.name) or _levelled_far(valuer, distribution.name)


def _still_falling(valuer: Valuer, model: str) -> Finding | None:
    start = max(RISES_FROM - valuer.age, 0)
    falls = [np.append(zeroed(-np.diff(positive_log(table.qx[0, start:]))), 0) for table in valuer.tables]
    deepest = np.array([np.max(np.maximum(fall, 0)) for fall in falls])
    if not (deepest > 1e-9).any():
        return None
    worst = Flagged.among(valuer.data, deepest > 1e-9, sizes=deepest)
    ages = valuer.age + start + 1 + np.flatnonzero(falls[worst.row] > 1e-9)
    span = f"age {ages[0]}" if len(ages) == 1 else f"ages between {ages[0]} and {ages[-1]}"
    return FALLS_WITH_AGE.found(
        model_name(model),
        f"'s q falls with age at {span} for {worst.label}{worst.likewise}, by up to "
        f"{max(-np.expm1(-deepest[worst.row]), 0.001):.1%} from one age to the next, which real mortality does not. "
        "Compare the table of another model.",
        models=[model],
        populations=worst.labels,
        remedies=[COMPARE_MODELS],
    )


def _levelled_far(valuer: Valuer, model: str) -> Finding | None:
    moves = np.array([np.abs(rates.levelled[0]).max() for rates in valuer.rates])
    if not (moves > _MOST_LEVELLING).any():
        return None
    worst = Flagged.among(valuer.data, moves > _MOST_LEVELLING, sizes=moves)
    return LEVELLED.found(
        model_name(model),
        f"'s rates above age {RISES_FROM} are out of order for {worst.label}{worst.likewise}, and the table moves them "
        f"by up to {np.expm1(moves[worst.row]):.0%} to make them rise. Compare the table of another model.",
        models=[model],
        populations=worst.labels,
        remedies=[COMPARE_MODELS],
    )


# Shares of life expectancy. An open group's own rate fixes the years lived in it, though not their spread by age.
_MOST_ON_CLOSURE = 0.25
_MOST_ON_OPEN_GROUP = 0.75
# How far the closure's rates may be out: more for each age that it starts before 80.
_CLOSURE_ERROR = 0.15
_MORE_FOR_EACH_AGE = 0.015
RESTS_ON_THE_CLOSURE = FindingKind(
    "rests-on-the-closure",
    Severity.CAUTION,
    "Table",
    f"Over {_MOST_ON_CLOSURE:.0%} of the life expectancy is lived at the closed ages, or {_MOST_ON_OPEN_GROUP:.0%} if "
    "they are an open group with a rate.",
)


@THE_TABLE
def rests_on_closure(valuer: Valuer) -> Finding | None:
    data = valuer.data
    shares = np.zeros(len(valuer.tables))
    for row, (table, rates) in enumerate(zip(valuer.tables, valuer.rates, strict=True)):
        years_lived = table.lx[0] * table.lived[0]
        shares[row] = years_lived @ rates.extrapolated[0] / table.ex[0, 0]
    has_open_rate = data.open_ended & np.isfinite(valuer.schedules.m[:, -1, -1])
    is_too_much = shares > np.where(has_open_rate, _MOST_ON_OPEN_GROUP, _MOST_ON_CLOSURE)
    if not is_too_much.any():
        return None
    worst = Flagged.among(data, is_too_much, sizes=shares)
    table = valuer.tables[worst.row]
    is_closed = valuer.rates[worst.row].extrapolated
    terms = valuer.terms
    start = valuer.age + int(is_closed[0].argmax())
    error = _CLOSURE_ERROR + _MORE_FOR_EACH_AGE * max(80 - start, 0)
    before = table.values(terms.interest, terms.term, terms.deferred)
    after = table.shocked(1 - error * is_closed).values(terms.interest, terms.term, terms.deferred)
    years = after["life_expectancy"][0] - before["life_expectancy"][0]
    annuity = after["annuity_due"][0] / before["annuity_due"][0] - 1 if before["annuity_due"][0] else 0.0
    advice = "Use data that reach higher ages"
    if start <= data.ages[-1]:
        advice = "The data say little of these ages: compare a standard table"
    return RESTS_ON_THE_CLOSURE.found(
        f"{shares[worst.row]:.0%} of e{valuer.age} for {worst.label}{worst.likewise} is lived from age {start} on, "
        f"where the rates are a closure and not estimates. An error of {error:.0%} there moves it by {years:.1f} "
        f"years, and the annuity by {annuity:.1%}. {advice}.",
        populations=worst.labels,
    )


_MOST_YEARS_CUT_OFF = 0.1
CLOSED_ABRUPTLY = FindingKind(
    "closed-abruptly",
    Severity.CAUTION,
    "Table",
    "A table ends with q = 1 while many still live, like an open group that lost its plus sign.",
)


@THE_TABLE
def closed_abruptly(valuer: Valuer) -> Finding | None:
    years_lost = np.zeros(len(valuer.tables))
    for row, table in enumerate(valuer.tables):
        is_closed_early = valuer.schedules.closing_age(row) not in (None, LAST_AGE)
        if is_closed_early and table.mx.shape[1] > 1 and 0 < table.qx[0, -2] < 0.4:
            # Where m rises by a tenth with each age, e is about 1 / (m + 0.1).
            years_lost[row] = table.lx[0, -1] * (1 / (1.1 * table.mx[0, -2] + 0.1) - 0.5)
    if not (years_lost > _MOST_YEARS_CUT_OFF).any():
        return None
    worst = Flagged.among(valuer.data, years_lost > _MOST_YEARS_CUT_OFF, sizes=years_lost)
    age = int(valuer.ages(worst.row)[-1])
    q_before = valuer.tables[worst.row].qx[0, -2]
    return CLOSED_ABRUPTLY.found(
        f"The table of {worst.label}{worst.likewise} is closed at {age}, where q leaps from {q_before:.2f} to 1. If "
        f"that row stands for {age} and over, e{valuer.age} is about {years_lost[worst.row]:.1f} years too low: "
        f"write it as {age}+, or choose ages up to {age - 1}.",
        populations=worst.labels,
        remedies=[Remedy(f"Take ages up to {age - 1}", {"selection.ages": [None, age - 1]})],
    )


_FEWEST_DEATHS = 300
FEW_OBSERVED_DEATHS = FindingKind(
    "few-observed-deaths", Severity.CAUTION, "Table", f"An observed table rests on under {_FEWEST_DEATHS} deaths."
)


@THE_TABLE
def few_observed_deaths(valuer: Valuer) -> Finding | None:
    data = valuer.data
    if valuer.schedules.distribution is not None or data.deaths is None:
        return None
    deaths_by_cell, _ = data.counts
    deaths = np.zeros(len(valuer.tables))
    for row in range(len(deaths)):
        ages = valuer.ages(row)
        years = valuer.calendar(row)[0]
        is_taken = (data.ages + data.widths > ages[0]) | (data.ages == data.ages[-1])
        year_of_each_age = years[np.clip(data.ages[is_taken] - ages[0], 0, len(ages) - 1)]
        nearest_year = np.abs(data.years[:, None] - year_of_each_age).argmin(0)
        deaths[row] = deaths_by_cell[row, nearest_year, np.flatnonzero(is_taken)].sum()
    is_all_closure = np.array([rates.extrapolated[0, 0] for rates in valuer.rates])
    is_thin = (deaths < _FEWEST_DEATHS) & ~is_all_closure
    if not is_thin.any():
        return None
    worst = Flagged.among(data, is_thin, sizes=-deaths)
    count = deaths[worst.row]
    return FEW_OBSERVED_DEATHS.found(
        f"The table of {worst.label}{worst.likewise} rests on {count:,.0f} deaths, which fix its level of "
        f"mortality to about ±{1.96 / np.sqrt(max(count, 4)):.0%}. Use a model's rates, which pool the years.",
        populations=worst.labels,
    )
