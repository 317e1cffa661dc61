"""Whether a forecast takes a shock for the trend, or sets aside what the data say last.

The size of the effect comes from a second forecast, which treats those years the other way. Each check gives one
warning, on the population that is moved most, or None.

See docs/methods.md#checks.
"""

from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats, ratio, zeroed
from mortality_core._util.errors import MortalityError, listing
from mortality_core._util.findings import Finding, FindingKind, Remedy, Severity, leave_out
from mortality_core._util.messages import Message, in_code, model_name
from mortality_core.actuarial.schedules import Schedules
from mortality_core.checks.judged import Flagged, JudgedForecast, Use, expectancy
from mortality_core.checks.remedies import THE_AUTOMATIC_MODEL, USE_AUTO
from mortality_core.checks.subjects import THE_DATA
from mortality_core.data.shocks import pandemic_years, shock_years
from mortality_core.forecasting.distribution import RateDistribution
from mortality_core.forecasting.recipe import Recipe
from mortality_core.models.catalogue import AUTO

# Two forecasts are compared this many years ahead.
_YEARS_AHEAD = 10
_NEGLIGIBLE_SHIFT = 0.01
_NEGLIGIBLE_WIDENING = 0.05
SHOCK = FindingKind(
    "shock",
    Severity.SERIOUS,
    "Data",
    f"A [shock](forecasts.md#shocks) is in the fit, and moves the rates by {_NEGLIGIBLE_SHIFT:.0%} or their bands by "
    f"{_NEGLIGIBLE_WIDENING:.0%}.",
)


@THE_DATA
def kept_shocks(judged: JudgedForecast, use: Use) -> Finding | None:
    if not judged.shocks:
        return None
    years = shock_years(judged.shocks)
    weights = {year: judged.year_weights.get(year, 1.0) for year in years}
    effect = "This forecast is built on that."
    if min(weights.values()) < 1:
        shares = listing(f"{year} at {100 * weight:g}%" for year, weight in weights.items())
        effect = f"This forecast is built on that in part: it counts {shares}."
    populations = []
    if judged.calm is not None:
        gap = _gap_between(judged.distribution.without_years([]), judged.calm, judged)
        harm = np.maximum(np.abs(gap.shift) / _NEGLIGIBLE_SHIFT, np.abs(gap.widening) / _NEGLIGIBLE_WIDENING)
        if harm.max() < 1:
            return None
        worst = Flagged.among(judged.data, ~(harm < 1), sizes=harm)
        populations = worst.labels
        effect += (
            f" For {worst.label}, that moves the death rates of {gap.year} by {gap.shift[worst.row]:+z.0%} and the "
            f"width of their bands by {gap.widening[worst.row]:+z.0%}"
            f"{_on_expectancy(judged, judged.calm, worst.row, 'without')}."
        )
    descriptions = " ".join(shock.description for shock in judged.shocks[:3])
    words = Message(
        f"{descriptions} {effect} Leave those years out",
        in_code(f" (exclude_years={sorted({*judged.excluded_years, *years})})"),
    )
    remedies = [leave_out(years)]
    if judged.model != AUTO:
        words += ", or use " + THE_AUTOMATIC_MODEL
        remedies.append(USE_AUTO)
    return SHOCK.found(words, ".", populations=populations, years=years, remedies=remedies)


LATEST_YEAR_SET_ASIDE = FindingKind(
    "latest-year-set-aside", Severity.SERIOUS, "Data", "The model ignores the latest year, or counts it in part."
)
_COUNT_EVERY_YEAR = Remedy("Count every year", {"fit.exclude_years": [], "fit.year_weights": None} | USE_AUTO.changes)


@THE_DATA
def ignores_the_latest_year(judged: JudgedForecast, use: Use) -> Finding | None:
    recipe = judged.recipe
    latest = int(recipe.data._years_with_data(())[-1])
    weight = 0.0 if latest in judged.excluded_years else judged.year_weights.get(latest, 1.0)
    if weight == 1:
        return None
    is_by_choice = latest in recipe.fit.exclude_years or weight > 0
    keeping_it = recipe.counting((latest,)) if is_by_choice else recipe.at_face_value((latest,))
    other = _forecast_if_possible(keeping_it, judged)
    effect = ""
    if other:
        gap = _gap_between(judged.distribution, other, judged, with_bands=False)
        row = int(np.abs(gap.shift).argmax())
        effect = (
            f" For {judged.data.labels[row]}, that moves the death rates of {gap.year} by {gap.shift[row]:+z.1%}"
            f"{_on_expectancy(judged, other, row, f'with {latest} in full')}."
        )
    treats = f"gives the weight {weight:g} to" if weight else "ignores"
    is_an_old_rule = judged.model == AUTO and judged.distribution.excess is None
    return LATEST_YEAR_SET_ASIDE.found(
        model_name(judged.model),
        f" {treats} the latest year, {latest}.{effect} If that year is sound, count every year: ",
        "today's rule" if is_an_old_rule else THE_AUTOMATIC_MODEL,
        " lets a passing excess fade.",
        models=[judged.model],
        years=[latest],
        remedies=[_COUNT_EVERY_YEAR],
    )


# An excess of the last year that is beyond any winter.
_GREAT_EXCESS = 0.07
ENDS_IN_AN_EXCESS = FindingKind(
    "ends-in-an-excess",
    Severity.SERIOUS,
    "Data",
    f"The model is `auto`, and the latest year is {_GREAT_EXCESS:.0%} off the trend but no part of the pandemic.",
)


@THE_DATA
def ends_in_an_excess(judged: JudgedForecast, use: Use) -> Finding | None:
    """Warn of a last year far off the trend. The pandemic's excess is expected, and has a card of its own.

    A year far below the trend mostly lacks deaths that are not counted yet.
    """
    distribution, data = judged.distribution, judged.data
    if distribution.excess is None:
        return None
    deaths, exposure = data.counts
    expected = exposure * zeroed(distribution.fitted)
    on_trend = (expected * np.exp(-distribution.excess[:, : len(data.years)])).sum(2)
    excess = ratio(expected.sum(2), on_trend, 1.0) - 1
    is_the_pandemic = np.isin(data.years, pandemic_years(data)) & (excess > 0)
    stands_apart = (np.abs(excess) > _GREAT_EXCESS) & ~is_the_pandemic
    last = len(data.years) - 1 - (on_trend[:, ::-1] > 0).argmax(1)
    rows = np.arange(len(last))
    if not stands_apart[rows, last].any():
        return None
    worst = Flagged.among(data, stands_apart[rows, last], sizes=np.abs(excess[rows, last]))
    row = worst.row
    first = last[row]
    while first and stands_apart[row, first - 1]:
        first -= 1
    run = slice(first, last[row] + 1)
    years = tuple(data.years[run].tolist())
    observed = deaths[row, run].sum() / on_trend[row, run].sum() - 1

    other = _forecast_if_possible(judged.recipe.at_face_value(years), judged)
    effect = _on_expectancy(judged, other, row, "if it is taken as it came") if other else ""
    remedies = [leave_out(years)]
    if_it_lasts = ""
    if observed > 0:
        if_it_lasts = Message(" If it lasts, say how much of it does", in_code(" (excess_stays=1)"), ".")
        remedies.append(Remedy("Keep the excess for good", {"forecast.excess_stays": 1.0}))
    side = "above" if observed > 0 else "below"
    return ENDS_IN_AN_EXCESS.found(
        f"Mortality in {listing(years)} is {abs(observed):.0%} {side} its trend for {worst.label}{worst.likewise}. ",
        model_name(judged.model),
        f" takes most of that to pass{effect}.",
        if_it_lasts,
        " If the data are faulty or incomplete there, leave them out",
        in_code(f" (exclude_years={sorted(map(int, {*judged.excluded_years, *years}))})"),
        ".",
        models=[judged.model],
        populations=worst.labels,
        years=years,
        remedies=remedies,
    )


def _forecast_if_possible(recipe: Recipe, judged: JudgedForecast) -> RateDistribution | None:
    try:
        return recipe.central(judged.distribution.years[:1])
    except (MortalityError, np.linalg.LinAlgError):
        return None


class _Gap(NamedTuple):
    """How far one forecast's deaths and the width of their bands lie above another's in `year`, by population."""

    year: int
    shift: Floats
    widening: Floats


def _gap_between(
    forecast: RateDistribution, other: RateDistribution, judged: JudgedForecast, with_bands: bool = True
) -> _Gap:
    wanted_year = int(forecast.years[0]) + _YEARS_AHEAD - 1
    totals, widths = [], []
    for distribution in (forecast.reaching(wanted_year), other.reaching(wanted_year)):
        at = int(np.searchsorted(distribution.years, wanted_year))
        deaths = zeroed(distribution.m[:, at]) * judged.exposure
        totals.append(deaths.sum(1))
        width = ratio((deaths * zeroed(distribution.spread[:, at])).sum(1), totals[-1], 0.0) if with_bands else 0.0
        widths.append(width)
    return _Gap(int(distribution.years[at]), ratio(totals[0], totals[1], 1.0) - 1, ratio(widths[0], widths[1], 1.0) - 1)


def _on_expectancy(judged: JudgedForecast, other: RateDistribution, row: int, how_it_differs: str) -> str:
    """Return a clause that sets this forecast's cohort life expectancy beside the other's, if both have one."""
    year = int(other.years[0])
    try:
        age, cohort = judged.expectancies.age, judged.expectancies.cohort[row]
        schedules = Schedules.modelled(other, int(judged.extended.years[-1]))
        (others_cohort,) = expectancy(schedules, row, age, year, (True,))
    except MortalityError:
        return ""
    return f"; cohort e{age} in {year} is {cohort:.2f}, and {others_cohort:.2f} {how_it_differs}"
