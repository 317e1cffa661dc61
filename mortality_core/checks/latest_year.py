"""Whether a forecast sets aside what the data say last: by leaving that year out, or by taking it for an excess.

The size of the effect comes from a second forecast, which takes that year as it came. Each check gives one warning, on
the population that is moved most, or None.

See docs/methods.md#checks.
"""

import numpy as np

from mortality_core._util.arrays import ratio
from mortality_core._util.errors import MortalityError, listing
from mortality_core.checks.evidence import Evidence, Use, worst_first
from mortality_core.checks.history import effect_on_rates, on_expectancy
from mortality_core.data.shocks import PANDEMIC_YEARS
from mortality_core.forecasting.distribution import RateDistribution
from mortality_core.forecasting.recipe import Recipe
from mortality_core.models.catalogue import AUTO

# An excess of the last year that is beyond any winter.
_GREAT_EXCESS = 0.08


def ignores_the_latest_year(evidence: Evidence, use: Use) -> str | None:
    recipe, name = evidence.recipe, evidence.distribution.name
    latest = int(recipe.data._years_with_data(())[-1])
    weight = 0.0 if latest in evidence.excluded_years else evidence.year_weights.get(latest, 1.0)
    if weight == 1:
        return None
    is_by_choice = latest in recipe.fit.exclude_years or weight > 0
    keeping = recipe.counting((latest,)) if is_by_choice else recipe.at_face_value((latest,))
    effect = ""
    if kept := _made(keeping, evidence):
        year, shift, _ = effect_on_rates(evidence.distribution, kept, evidence, with_bands=False)
        row = int(np.abs(shift).argmax())
        effect = (
            f" For {evidence.data.labels[row]}, that moves the death rates of {year} by {shift[row]:+z.1%}"
            f"{on_expectancy(evidence, kept, row, f'with {latest} in full')}."
        )
    does = f"gives the weight {weight:g} to" if weight else "ignores"
    is_an_old_rule = name == AUTO and evidence.distribution.excess is None
    auto = "today's rule" if is_an_old_rule else AUTO
    return (
        f"{name} {does} the latest year, {latest}.{effect} If that year is sound, count every year: {auto} lets a "
        "passing excess fade."
    )


def ends_in_an_excess(evidence: Evidence, use: Use) -> str | None:
    """The pandemic's excess is expected, and has a card of its own. A fall is mostly a year that is not all counted."""
    distribution, data = evidence.distribution, evidence.data
    if distribution.excess is None:
        return None
    rows = np.arange(len(data.populations))
    last = len(data.years) - 1 - data.usable[:, ::-1].any(2).argmax(1)
    deaths, exposure = (cells[rows, last] for cells in data.counts)
    expected = exposure * np.nan_to_num(distribution.fitted[rows, last])
    on_trend = (expected * np.exp(-distribution.excess[rows, last])).sum(1)
    excess = ratio(expected.sum(1), on_trend, 1.0) - 1
    is_expected = np.isin(data.years[last], PANDEMIC_YEARS) & (not data.simulated) & (excess > -2 * _GREAT_EXCESS)
    if not (flagged := (np.abs(excess) > _GREAT_EXCESS) & ~is_expected).any():
        return None
    row, others = worst_first(data, np.abs(excess), flagged)
    year = int(data.years[last[row]])
    observed = deaths[row].sum() / on_trend[row] - 1
    without = _made(evidence.recipe.without((year,)), evidence)
    effect = on_expectancy(evidence, without, row, f"without {year}") if without else ""
    left_out = sorted({*evidence.excluded_years, year})
    return (
        f"Mortality in {year} is {abs(observed):.0%} {'above' if observed > 0 else 'below'} its trend for "
        f"{data.labels[row]}{others}. {distribution.name} takes most of that to pass{effect}. If that year is faulty "
        f"or incomplete, leave it out (exclude_years=[{listing(left_out, 99)}])."
    )


def _made(recipe: Recipe, evidence: Evidence) -> RateDistribution | None:
    try:
        return recipe.central(evidence.distribution.years[:1])
    except (MortalityError, np.linalg.LinAlgError):
        return None
