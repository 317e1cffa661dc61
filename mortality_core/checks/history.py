"""Whether the data can carry the forecast: they need enough deaths and enough years, up to the last one.

The warnings quote 95% errors in log m. For deaths D in the years t, and a trend from n years:

    level ±1.96 / √(Σ D)        trend, from few deaths ±1.96 / √(Σ D (t - mean t)²), from few years ±0.05 / √(n - 1)

Deaths run over (population, year, age). Each check gives one warning, on its worst population, or None.

See docs/methods.md#checks.
"""

import numpy as np

from mortality_core._util.errors import listing
from mortality_core._util.findings import Finding, FindingKind, Remedy, Severity
from mortality_core._util.messages import model_name, setting_name
from mortality_core.checks.judged import Flagged, JudgedForecast, Use
from mortality_core.checks.remedies import Advice
from mortality_core.checks.subjects import THE_DATA
from mortality_core.data.empty_years import fullness
from mortality_core.data.quality import ENOUGH_DEATHS, scarce
from mortality_core.data.shocks import PANDEMIC_YEARS, pandemic_years
from mortality_core.fitting.suitability import MIN_YEARS

# The standard deviation of a country's yearly change in log mortality.
_USUAL_SCATTER = 0.025

EMPTY_YEAR = FindingKind(
    "empty-year", Severity.GRAVE, "Data", "A year has next to no deaths, as if zeros stood for missing values."
)


@THE_DATA
def empty_years(judged: JudgedForecast, use: Use) -> Finding | None:
    data = judged.data
    is_empty = fullness(data) < 1
    if not is_empty.any():
        return None
    worst = Flagged.among(data, np.asarray(is_empty.any(1)), sizes=is_empty.sum(1))
    years = data.years[is_empty[worst.row]]
    has_excess = judged.distribution.excess is not None
    fate = "gives that next to no weight" if has_excess else "takes that for real, so its numbers can be far off"
    return EMPTY_YEAR.found(
        f"{worst.label} has next to no deaths in {listing(years)}{worst.likewise}, as if zeros stood for missing "
        "values. ",
        model_name(judged.model),
        f" {fate}. Leave those cells empty in the file.",
        models=[judged.model],
        populations=worst.labels,
        years=years,
    )


FEW_DEATHS = FindingKind(
    "few-deaths", Severity.CAUTION, "Data", f"A population has under {ENOUGH_DEATHS:,} deaths in all."
)


@THE_DATA
def few_deaths(judged: JudgedForecast, use: Use) -> Finding | None:
    data = judged.data
    is_thin = scarce(data)
    if not is_thin.any():
        return None
    deaths_by_cell, _ = data.counts
    deaths = deaths_by_cell.sum(2)
    totals = deaths.sum(1)
    row = int(totals.argmin())
    years = data.years - np.average(data.years, weights=deaths[row] + 1e-9)
    level_error = 1.96 / np.sqrt(max(totals[row], 1.0))
    trend_error = 1.96 / np.sqrt(max(deaths[row] @ years**2, 1.0))
    if level_error > 1:
        tell = "say next to nothing of its mortality"
    else:
        tell = (
            f"fix its level of mortality to about ±{level_error:.0%} and its yearly improvement to ±{trend_error:.1%}"
        )
    others = f" {is_thin.sum() - 1} more populations have under {ENOUGH_DEATHS:,}." if is_thin.sum() > 1 else ""
    advice = "" if judged.distribution.long_term else " Fit it together with a large population if you can."
    return FEW_DEATHS.found(
        f"How far to trust this: {data.labels[row]} has {totals[row]:,.0f} deaths in all, which {tell}. Its bands and "
        f"quantiles are rough, since chance passes for changes of trend.{advice}{others}",
        populations=Flagged.among(data, is_thin, sizes=-totals).labels,
    )


STARTS_IN_THE_PANDEMIC = FindingKind(
    "starts-in-the-pandemic",
    Severity.CAUTION,
    "Data",
    f"The model is `auto`, and under {MIN_YEARS} years come before [the pandemic](forecasts.md#the-pandemic).",
)


@THE_DATA
def starts_in_the_pandemic(judged: JudgedForecast, use: Use) -> Finding | None:
    data = judged.data
    years = pandemic_years(data)
    if judged.distribution.excess is None or not years or data.years[-1] > PANDEMIC_YEARS[-1] + MIN_YEARS:
        return None
    if (data._years_with_data(()) < years[0]).sum() >= MIN_YEARS:
        return None
    return STARTS_IN_THE_PANDEMIC.found(
        f"Fewer than {MIN_YEARS} years come before the pandemic, so its excess cannot be told from the trend. The "
        "recovery from it can pass for improvement, and add a year to life expectancy. Add earlier years.",
        years=years,
    )


FEW_YEARS = FindingKind(
    "few-years", Severity.CAUTION, "Data", "A trend from n years is taken more than n²/4 or 3n years ahead."
)


@THE_DATA
def few_years(judged: JudgedForecast, use: Use) -> Finding | None:
    data = judged.data
    look_back = judged.distribution.options.look_back
    years_of_each = data.usable.any(2).sum(1) * data.step
    fewest = int(years_of_each.min())
    span = min(fewest, (look_back or len(data.years)) * data.step)
    ahead = use.year - judged.distribution.last_fitted_year
    if judged.holds_level or ahead <= span * min(3, span / 4):
        return None
    is_one_shorter = span == fewest < years_of_each.max()
    populations = [data.labels[years_of_each.argmin()]] if is_one_shorter else []
    who = f" for {populations[0]}" if populations else ""
    long_term = judged.distribution.long_term
    if long_term and not long_term.is_from_these_data:
        return FEW_YEARS.found(
            f"With {span} years of data{who}, a forecast {ahead} years ahead rests on the long-term rate: nothing here "
            "shows that these lives improve at that pace. Fit more years, or look less far ahead.",
            populations=populations,
        )
    error = 2 * _USUAL_SCATTER / np.sqrt(max(span - 1, 1))
    advice = Advice("Fit more years")
    if span < fewest:
        from_all_years = Remedy("Take the trend from all years", {"forecast.look_back": None})
        advice = Advice("Raise " + setting_name("look_back"), (from_all_years,))
    return FEW_YEARS.found(
        f"A trend from {span} years of data{who} is projected {ahead} years ahead. So few years leave the yearly "
        f"improvement uncertain by about ±{error:.1%}, and the rates of {use.year} by a factor of "
        f"{np.exp(error * ahead):.1f}, which the bands may not show. ",
        advice.words + ", or look less far ahead.",
        populations=populations,
        remedies=advice.remedies,
    )


ENDS_EARLY = FindingKind("ends-early", Severity.CAUTION, "Data", "A population's data end before the others'.")


@THE_DATA
def ends_early(judged: JudgedForecast, use: Use) -> Finding | None:
    data = judged.data
    last_years = (data.usable.any(2) * data.years).max(1)
    earliest, latest = int(last_years.min()), int(last_years.max())
    if earliest == latest:
        return None
    rows = np.flatnonzero(last_years < latest)
    who = listing((f"{data.labels[row]} in {last_years[row]}" for row in rows), 4)
    error = 2 * _USUAL_SCATTER * np.sqrt(latest - earliest)
    return ENDS_EARLY.found(
        f"The data end early for {who}. The years up to {latest} are filled in by the model, from the others if "
        f"it shares an index, and can be some {error:.0%} off. End the data in {earliest} to treat all alike.",
        populations=[data.labels[row] for row in rows],
        remedies=[Remedy(f"End the data in {earliest}", {"selection.years": [None, earliest]})],
    )


# An age without data for this many years is out of date.
_STALE_YEARS = 10
# From this age on, few may be alive to give any.
_THIN_FROM_AGE = 95
AGES_END_EARLY = FindingKind(
    "ages-end-early",
    Severity.CAUTION,
    "Data",
    f"An age under {_THIN_FROM_AGE} has had no data for {_STALE_YEARS} years.",
)


@THE_DATA
def ages_end_early(judged: JudgedForecast, use: Use) -> Finding | None:
    data = judged.data
    last_years = (data.usable * data.years[:, None]).max(1)
    is_taken = (data.ages + data.widths > use.age) & (data.ages < _THIN_FROM_AGE)
    is_stale = is_taken & (last_years > 0) & (last_years <= last_years.max(1, keepdims=True) - _STALE_YEARS)
    if not is_stale.any():
        return None
    worst = Flagged.among(data, np.asarray(is_stale.any(1)), sizes=is_stale.sum(1))
    row = worst.row
    last_year = last_years[row, is_stale[row]].max()
    first, *later = np.array(data.age_labels)[is_stale[row]]
    ages = f"{len(later) + 1} ages from {first} to {later[-1]}" if later else f"age {first}"
    return AGES_END_EARLY.found(
        f"{worst.label} has no data after {last_year} at {ages}{worst.likewise}. The model "
        f"alone carries those rates on to {last_years[row].max()}, and they can be far off. Leave out those ages, or "
        "end the data earlier.",
        populations=worst.labels,
        years=[last_year],
    )
