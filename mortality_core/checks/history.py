"""Whether the data can carry the forecast: enough deaths, enough years, and no shock taken for a trend.

The warnings quote 95% errors in log m. For deaths D in the years t, and a trend from n years:

    level ±1.96 / √(Σ D)        trend, from few deaths ±1.96 / √(Σ D (t - mean t)²), from few years ±0.05 / √(n - 1)

Deaths run over (population, year, age). Each check gives one warning, on its worst population, or None.

See docs/methods.md#checks.
"""

from contextlib import suppress

import numpy as np

from mortality_core._util.arrays import Floats, ratio, zeroed
from mortality_core._util.errors import MortalityError, listing
from mortality_core.actuarial.schedules import Schedules
from mortality_core.checks.judged import JudgedForecast, Use, expectancy, worst_first
from mortality_core.data.empty_years import fullness
from mortality_core.data.quality import ENOUGH_DEATHS, scarce
from mortality_core.data.shocks import PANDEMIC_YEARS, pandemic_years, shock_years
from mortality_core.fitting.suitability import MIN_YEARS
from mortality_core.forecasting.distribution import RateDistribution
from mortality_core.models.catalogue import AUTO

# The standard deviation of a country's yearly change in log mortality.
_USUAL_SCATTER = 0.025
# An age without data for this many years is out of date. From this age on, few may be alive to give any.
_STALE_YEARS, _THIN_FROM_AGE = 10, 95
_SHOCK_YEARS_AHEAD = 10
_NEGLIGIBLE_SHIFT = 0.01
_NEGLIGIBLE_WIDENING = 0.05


def few_deaths(judged: JudgedForecast, use: Use) -> str | None:
    data = judged.data
    if not (thin := scarce(data)).any():
        return None
    by_cell, _ = data.counts
    deaths = by_cell.sum(2)
    totals = deaths.sum(1)
    row = int(totals.argmin())
    years = data.years - np.average(data.years, weights=deaths[row] + 1e-9)
    level = 1.96 / np.sqrt(max(totals[row], 1.0))
    trend = 1.96 / np.sqrt(max(deaths[row] @ years**2, 1.0))
    fix = f"fix its level of mortality to about ±{level:.0%} and its yearly improvement to ±{trend:.1%}"
    if level > 1:
        fix = "say next to nothing of its mortality"
    others = f" {thin.sum() - 1} more populations have under {ENOUGH_DEATHS:,}." if thin.sum() > 1 else ""
    remedy = "" if judged.distribution.long_term else " Fit it together with a large population if you can."
    return (
        f"How far to trust this: {data.labels[row]} has {totals[row]:,.0f} deaths in all, which {fix}. Its bands and "
        f"quantiles are rough, since chance passes for changes of trend.{remedy}{others}"
    )


def ends_early(judged: JudgedForecast, use: Use) -> str | None:
    data = judged.data
    last = (data.usable.any(2) * data.years).max(1)
    if not (early := np.flatnonzero(last < last.max())).size:
        return None
    who = listing((f"{data.labels[row]} in {last[row]}" for row in early), 4)
    error = 2 * _USUAL_SCATTER * np.sqrt(last.max() - last.min())
    return (
        f"The data end early for {who}. The years up to {last.max()} are filled in by the model, from the others if "
        f"it shares an index, and can be some {error:.0%} off. End the data in {last.min()} to treat all alike."
    )


def ages_end_early(judged: JudgedForecast, use: Use) -> str | None:
    data = judged.data
    last = (data.usable * data.years[:, None]).max(1)
    taken = (data.ages + data.widths > use.age) & (data.ages < _THIN_FROM_AGE)
    stale = taken & (last > 0) & (last <= last.max(1, keepdims=True) - _STALE_YEARS)
    if not stale.any():
        return None
    row, others = worst_first(data, stale.sum(1), np.asarray(stale.any(1)))
    first, *later = np.array(data.age_labels)[stale[row]]
    ages = f"{len(later) + 1} ages from {first} to {later[-1]}" if later else f"age {first}"
    return (
        f"{data.labels[row]} has no data after {last[row, stale[row]].max()} at {ages}{others}. The model alone "
        f"carries those rates on to {last[row].max()}, and they can be far off. Leave out those ages, or end the data "
        "earlier."
    )


def few_years(judged: JudgedForecast, use: Use) -> str | None:
    """A trend from n years is trusted for n²/4 years ahead, and for 3 n at most."""
    data = judged.data
    look_back = judged.distribution.options.look_back
    counts = data.usable.any(2).sum(1) * data.step
    span = min(int(counts.min()), (look_back or len(data.years)) * data.step)
    ahead = use.year - judged.distribution.last_fitted_year
    if judged.holds_level or ahead <= span * min(3, span / 4):
        return None
    who = f" for {data.labels[counts.argmin()]}" if counts.min() < counts.max() and span == counts.min() else ""
    if (long_term := judged.distribution.long_term) and not long_term.is_from_these_data:
        return (
            f"With {span} years of data{who}, a forecast {ahead} years ahead rests on the long-term rate: nothing here "
            "shows that these lives improve at that pace. Fit more years, or look less far ahead."
        )
    error = 2 * _USUAL_SCATTER / np.sqrt(max(span - 1, 1))
    remedy = "Raise look_back" if span < counts.min() else "Fit more years"
    return (
        f"A trend from {span} years of data{who} is projected {ahead} years ahead. So few years leave the yearly "
        f"improvement uncertain by about ±{error:.1%}, and the rates of {use.year} by a factor of "
        f"{np.exp(error * ahead):.1f}, which the bands may not show. {remedy}, or look less far ahead."
    )


def empty_years(judged: JudgedForecast, use: Use) -> str | None:
    data = judged.data
    if not (is_empty := fullness(data) < 1).any():
        return None
    row, others = worst_first(data, is_empty.sum(1), np.asarray(is_empty.any(1)))
    has_excess = judged.distribution.excess is not None
    fate = "gives that next to no weight" if has_excess else "takes that for real, so its numbers can be far off"
    return (
        f"{data.labels[row]} has next to no deaths in {listing(data.years[is_empty[row]])}{others}, as if zeros stood "
        f"for missing values. {judged.distribution.name} {fate}. Leave those cells empty in the file."
    )


def starts_in_the_pandemic(judged: JudgedForecast, use: Use) -> str | None:
    data = judged.data
    years = pandemic_years(data)
    if judged.distribution.excess is None or not years or data.years[-1] > PANDEMIC_YEARS[-1] + MIN_YEARS:
        return None
    if (data._years_with_data(()) < years[0]).sum() >= MIN_YEARS:
        return None
    return (
        f"Fewer than {MIN_YEARS} years come before the pandemic, so its excess cannot be told from the trend. The "
        "recovery from it can pass for improvement, and add a year to life expectancy. Add earlier years."
    )


def kept_shocks(judged: JudgedForecast, use: Use) -> str | None:
    """The size of the harm comes from a second fit, without those years."""
    if not judged.shocks:
        return None
    effect = "This forecast is built on that."
    weights = {year: judged.year_weights.get(year, 1.0) for year in shock_years(judged.shocks)}
    if min(weights.values()) < 1:
        counted = listing(f"{year} at {100 * weight:g}%" for year, weight in weights.items())
        effect = f"This forecast is built on that in part: it counts {counted}."
    if judged.calm is not None:
        year, shift, widening = effect_on_rates(judged.distribution.without_years([]), judged.calm, judged)
        harm = np.maximum(np.abs(shift) / _NEGLIGIBLE_SHIFT, np.abs(widening) / _NEGLIGIBLE_WIDENING)
        if harm.max() < 1:
            return None
        row = int(harm.argmax())
        effect += (
            f" For {judged.data.labels[row]}, that moves the death rates of {year} by "
            f"{shift[row]:+z.0%} and the width of their bands by {widening[row]:+z.0%}"
            f"{on_expectancy(judged, judged.calm, row, 'without')}."
        )
    years = sorted({*judged.excluded_years, *shock_years(judged.shocks)})
    other = "" if judged.distribution.name == AUTO else ", or use auto"
    findings = " ".join(shock.finding for shock in judged.shocks[:3])
    return f"{findings} {effect} Leave those years out (exclude_years={years}){other}."


def effect_on_rates(
    forecast: RateDistribution, other: RateDistribution, judged: JudgedForecast, with_bands: bool = True
) -> tuple[int, Floats, Floats]:
    """A year some way ahead; and for each population, how far its deaths and their bands then lie above the other's."""
    wanted = int(forecast.years[0]) + _SHOCK_YEARS_AHEAD - 1
    rates, bands = [], []
    for own in (forecast.reaching(wanted), other.reaching(wanted)):
        at = int(np.searchsorted(own.years, wanted))
        deaths = zeroed(own.m[:, at]) * judged.exposure
        rates.append(deaths.sum(1))
        bands.append(ratio((deaths * zeroed(own.spread[:, at])).sum(1), rates[-1], 0.0) if with_bands else 0.0)
    return int(own.years[at]), ratio(rates[0], rates[1], 1.0) - 1, ratio(bands[0], bands[1], 1.0) - 1


def on_expectancy(judged: JudgedForecast, other: RateDistribution, row: int, how_it_differs: str) -> str:
    """A clause that sets this forecast's cohort life expectancy beside the other's."""
    with suppress(MortalityError):
        own, year = judged.expectancies, int(other.years[0])
        schedules = Schedules.modelled(other, int(judged.extended.years[-1]))
        (others,) = expectancy(schedules, row, own.age, year, (True,))
        return f"; cohort e{own.age} in {year} is {own.cohort[row]:.2f}, and {others:.2f} {how_it_differs}"
    return ""
