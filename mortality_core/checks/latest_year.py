"""Whether a forecast sets aside what the data say last: by leaving that year out, or by taking it for an excess.

The size of the effect comes from a second forecast, which takes that year as it came. Each check gives one warning, on
the population that is moved most, or None.

See docs/methods.md#checks.
"""

import numpy as np

from mortality_core._util.arrays import ratio, zeroed
from mortality_core._util.errors import MortalityError, listing
from mortality_core.checks.history import effect_on_rates, on_expectancy
from mortality_core.checks.judged import JudgedForecast, Use, worst_first
from mortality_core.data.shocks import pandemic_years
from mortality_core.forecasting.distribution import RateDistribution
from mortality_core.forecasting.recipe import Recipe
from mortality_core.models.catalogue import AUTO

# An excess of the last year that is beyond any winter.
_GREAT_EXCESS = 0.07


def ignores_the_latest_year(judged: JudgedForecast, use: Use) -> str | None:
    recipe, name = judged.recipe, judged.distribution.name
    latest = int(recipe.data._years_with_data(())[-1])
    weight = 0.0 if latest in judged.excluded_years else judged.year_weights.get(latest, 1.0)
    if weight == 1:
        return None
    is_by_choice = latest in recipe.fit.exclude_years or weight > 0
    keeping = recipe.counting((latest,)) if is_by_choice else recipe.at_face_value((latest,))
    effect = ""
    if kept := _made(keeping, judged):
        year, shift, _ = effect_on_rates(judged.distribution, kept, judged, with_bands=False)
        row = int(np.abs(shift).argmax())
        effect = (
            f" For {judged.data.labels[row]}, that moves the death rates of {year} by {shift[row]:+z.1%}"
            f"{on_expectancy(judged, kept, row, f'with {latest} in full')}."
        )
    does = f"gives the weight {weight:g} to" if weight else "ignores"
    is_an_old_rule = name == AUTO and judged.distribution.excess is None
    auto = "today's rule" if is_an_old_rule else AUTO
    return (
        f"{name} {does} the latest year, {latest}.{effect} If that year is sound, count every year: {auto} lets a "
        "passing excess fade."
    )


def ends_in_an_excess(judged: JudgedForecast, use: Use) -> str | None:
    """The pandemic's excess is expected, and has a card of its own. A fall is mostly deaths not yet counted."""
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
    if not (flagged := stands_apart[rows, last]).any():
        return None
    row, others = worst_first(data, np.abs(excess[rows, last]), flagged)
    first = last[row]
    while first and stands_apart[row, first - 1]:
        first -= 1
    run = slice(first, last[row] + 1)
    years, observed = tuple(data.years[run].tolist()), deaths[row, run].sum() / on_trend[row, run].sum() - 1
    kept = _made(judged.recipe.at_face_value(years), judged)
    effect = on_expectancy(judged, kept, row, "if it is taken as it came") if kept else ""
    lasts = " If it lasts, say how much of it does (excess_stays=1)." if observed > 0 else ""
    left_out = listing(sorted({*judged.excluded_years, *years}), limit=99)
    return (
        f"Mortality in {listing(years)} is {abs(observed):.0%} {'above' if observed > 0 else 'below'} its trend for "
        f"{data.labels[row]}{others}. {distribution.name} takes most of that to pass{effect}.{lasts} If the data are "
        f"faulty or incomplete there, leave them out (exclude_years=[{left_out}])."
    )


def _made(recipe: Recipe, judged: JudgedForecast) -> RateDistribution | None:
    try:
        return recipe.central(judged.distribution.years[:1])
    except (MortalityError, np.linalg.LinAlgError):
        return None
