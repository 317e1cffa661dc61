"""The making of the world's table: several countries' median level and slope, each vintage from its own past alone.

Up to 2019 the years are taken as they came. A later vintage is that of 2019 plus the change in the median since then,
with each country's excess taken out. So a newer release of the data, or a country whose series ends, makes no jump.

See docs/methods.md#the-converging-trend.
"""

import numpy as np

from mortality_core._util.arrays import Floats, Ints
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.world import SEXES, World
from mortality_core.trend.excess import ExcessRule, excess_of_place
from mortality_core.trend.local import Prior, local_trend
from mortality_core.trend.regions import places_of
from mortality_core.trend.series import Series, middle_ages

# A median of many countries can follow the last few years.
_PRIOR = Prior(half_life=5.0, slope_sd=0.02)
_AGES = np.arange(0, 101, 10)
_FEWEST_YEARS = 8


def country_trends(countries: MortalityData, vintages: Ints, rule: ExcessRule | None = None) -> Floats:
    """Fit each country as it stood in each vintage, over (population, vintage, age, level and slope).

    A value is NaN if the years are too few, or lack the vintage's own.
    """
    countries = countries.select(ages=(0, int(_AGES[-1])))
    ages = middle_ages(countries)
    flat = np.zeros(len(ages))
    trends = np.full((len(countries.populations), len(vintages), len(_AGES), 2), np.nan)
    for at, vintage in enumerate(vintages):
        known = countries.take(years=countries.years <= vintage)
        has_data = np.asarray(known.usable.any(2))
        is_ready = has_data[:, -1] & (has_data.sum(1) >= _FEWEST_YEARS)
        for place in places_of(known):
            rows = [row for row in place if is_ready[row]]
            sexes = [Series.of(known, row) for row in rows]
            if rule and sexes:
                sexes = [calm for calm, _ in excess_of_place(sexes, [flat] * len(sexes), rule)]
            for row, series in zip(rows, sexes, strict=True):
                trend = local_trend(series, flat, _PRIOR)
                trends[row, at] = np.transpose([np.interp(_AGES, ages, values) for values in (trend.a, trend.b)])
    return trends


def world_from(countries: MortalityData, vintages: Ints, trends: Floats, without: str = "") -> World:
    """Return the world whose table is the medians of `country_trends` by sex.

    `without` names a country to leave out.
    """
    medians = []
    for sex in SEXES:
        chosen = [population.sex == sex and population.name != without for population in countries.populations]
        medians.append(np.nanmedian(trends[chosen], axis=0))
    levels, slopes = np.moveaxis(np.stack(medians, -1), 2, 0)
    return World(vintages, _AGES, levels, slopes)


def continued(world: World, countries: MortalityData, vintages: Ints, trends: Floats, without: str = "") -> World:
    """Return the world with later vintages added.

    The first of `vintages` is the world's last, and a country that ends keeps its slope.
    """
    trends = trends.copy()
    for at in range(1, len(vintages)):
        carried = trends[:, at - 1].copy()
        carried[..., 0] += carried[..., 1] * (vintages[at] - vintages[at - 1])
        trends[:, at] = np.where(np.isnan(trends[:, at]), carried, trends[:, at])
    later = world_from(countries, vintages, trends, without)
    levels = np.concatenate([world.levels, world.levels[-1] + later.levels[1:] - later.levels[0]])
    slopes = np.concatenate([world.slopes, world.slopes[-1] + later.slopes[1:] - later.slopes[0]])
    return World(np.append(world.vintages, vintages[1:]), _AGES, levels, slopes)
