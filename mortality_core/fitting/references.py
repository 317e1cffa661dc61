"""Whose experience a converging trend leans on: the world's, named populations', or the data's own.

    recent[i,x]  = the references' median slope of log m, for population i's sex: the prior of its own recent slope
    long_term[x] = the mean of the sexes' medians, so that all populations end up improving alike

See docs/methods.md#the-converging-trend.
"""

from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats, Ints, positive_log, ratio
from mortality_core._util.errors import DataError, ModelError, listing
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.world import COUNTRIES, SEXES, World
from mortality_core.fitting.local_trend import LocalTrend, Prior, local_trend, middle_ages

WORLD, POOLED = "world", "pooled"
# A median of many countries can follow the last few years. One population's slope needs longer.
_WORLD_HALF_LIFE, _OWN_HALF_LIFE = 5.0, 15.0
_WORLD_SLOPE_SD, _OWN_SLOPE_SD = 0.02, 0.01
_WORLD_AGES = np.arange(0, 101, 10)
_FEWEST_WORLD_YEARS = 8
# Adults' mortality as a multiple of the world's, and the gap in its yearly change, beyond which data are unlike any
# country on which the method was tried.
_ADULT_AGES = (30, 95)
_LIKE_LEVELS, _LIKE_SLOPES = (0.35, 4.0), 0.04


class Reference(NamedTuple):
    """`error` is the standard error of `long_term`. `source` names it in words, and `setting` as `reference` would.

    `note` says why it is not the world, where that was not asked for.
    """

    recent: Floats
    long_term: Floats
    error: Floats
    source: str
    setting: str
    note: str = ""


def reference_for(data: MortalityData, asked: str | None, world: World) -> Reference:
    """Nothing dated after the data's last year is used."""
    last_year = int(data._years_with_data(())[-1])
    vintage = world.vintage_for(last_year)
    ages = middle_ages(data)
    everyone = list(range(len(data.populations)))
    too_early = f"the data end in {last_year}, and the table of other countries starts in {world.vintages[0]}"
    if vintage is None:
        usual = np.zeros((len(everyone), len(ages)))
    else:
        usual = np.array([world.slope(vintage, population.sex, ages) for population in data.populations])
    if asked and (rows := _named(data, asked)):
        names = listing(dict.fromkeys(data.populations[row].name for row in rows), 4)
        return _from_populations(data, rows, usual, f"the past trend of {names}", asked)
    if vintage is None and asked == WORLD:
        raise ModelError(f"The reference cannot be '{WORLD}': {too_early}.")
    reason = too_early if vintage is None else "" if asked else _unlike(data, world, vintage)
    if vintage is None or reason:
        note = (
            f"The long-term trend is the data's own, not other countries': {reason}. A population's own past is a "
            "weaker guide, and the bands were calibrated on the other kind."
        )
        return _from_populations(data, everyone, usual, "the data's own past trend", POOLED)._replace(note=note)
    source = f"the median of {len(COUNTRIES)} western countries as of {vintage}"
    return Reference(usual, world.slope(vintage, "", ages), np.zeros(len(ages)), source, WORLD)


def _named(data: MortalityData, asked: str) -> list[int]:
    """None for the world. A population that is called 'world' or 'pooled' is meant before the word is."""
    try:
        return data.find(asked)
    except DataError:
        if asked in (WORLD, POOLED):
            return list(range(len(data.populations))) if asked == POOLED else []
    return list(dict.fromkeys(row for name in asked.split(";") if name.strip() for row in data.find(name.strip())))


def _from_populations(data: MortalityData, rows: list[int], usual: Floats, source: str, setting: str) -> Reference:
    trends = {row: local_trend(data, row, Prior(usual[row], _OWN_SLOPE_SD, _OWN_HALF_LIFE)) for row in rows}
    sexes = [population.sex for population in data.populations]
    medians = {
        sex: np.median([trend.b for row, trend in trends.items() if sexes[row] == sex], axis=0)
        for sex in dict.fromkeys(sexes[row] for row in rows)
    }
    long_term = np.mean(list(medians.values()), axis=0)
    error = np.median([_slope_error(trend) for trend in trends.values()], axis=0) / np.sqrt(len(rows))
    return Reference(np.array([medians.get(sex, long_term) for sex in sexes]), long_term, error, source, setting)


def _slope_error(trend: LocalTrend) -> Floats:
    return np.linalg.norm(np.linalg.inv(trend.root)[len(trend.a) :], axis=1)


def _unlike(data: MortalityData, world: World, vintage: int) -> str:
    """Why the typical population of these data is unlike the world's countries; empty if it is not."""
    if data.simulated:
        return "these data are simulated"
    ages = middle_ages(data)
    adult = (ages >= _ADULT_AGES[0]) & (ages <= _ADULT_AGES[1])
    levels, gaps = [], []
    for population, deaths, exposure in zip(data.populations, *data.counts, strict=True):
        lag = (data.years - vintage)[:, None]
        log_m = world.level(vintage, population.sex, ages) + world.slope(vintage, population.sex, ages) * lag
        # Each of the last 30 years' deaths, against those at the world's rates.
        excess = positive_log(ratio(deaths @ adult, (exposure * np.exp(log_m)) @ adult))
        known = np.flatnonzero(np.isfinite(excess) & (data.years > data.years[np.isfinite(excess)].max(initial=0) - 30))
        if len(known) > 2:
            levels.append(np.median(excess[known[-5:]]))
            gaps.append(_clear_slope(data.years[known], excess[known]))
    if not levels:
        return ""
    level, gap = float(np.exp(np.median(levels))), float(np.median(gaps))
    if not _LIKE_LEVELS[0] < level < _LIKE_LEVELS[1]:
        return f"adults' mortality here is {level:.2g} times theirs"
    if abs(gap) > _LIKE_SLOPES:
        return f"adults' mortality here has moved by {gap:+.0%} a year against theirs"
    return ""


def _clear_slope(years: Ints, values: Floats) -> float:
    """The least-squares slope, less three standard errors; 0 over too few years to tell a trend from a spell."""
    if years[-1] - years[0] < 9:
        return 0.0
    time = years - years.mean()
    slope = time @ values / (time @ time)
    error = np.sqrt(np.sum((values - values.mean() - slope * time) ** 2) / (len(years) - 2) / (time @ time))
    return float(np.sign(slope) * max(abs(slope) - 3 * error, 0))


def country_trends(countries: MortalityData, vintages: Ints) -> Floats:
    """Over (population, vintage, age, level and slope), each from the years up to its vintage; NaN if too few."""
    countries = countries.select(ages=(0, int(_WORLD_AGES[-1])))
    prior = Prior(np.zeros(len(countries.ages)), _WORLD_SLOPE_SD, _WORLD_HALF_LIFE)
    trends = np.full((len(countries.populations), len(vintages), len(_WORLD_AGES), 2), np.nan)
    for at, vintage in enumerate(vintages):
        known = countries.take(years=countries.years <= vintage)
        has_data = np.asarray(known.usable.any(2))
        for row in np.flatnonzero(has_data[:, -1] & (has_data.sum(1) >= _FEWEST_WORLD_YEARS)).tolist():
            trend = local_trend(known, row, prior)
            trends[row, at] = np.transpose([np.interp(_WORLD_AGES, middle_ages(known), v) for v in (trend.a, trend.b)])
    return trends


def world_from(countries: MortalityData, vintages: Ints, trends: Floats, without: str = "") -> World:
    """The medians of `country_trends` by sex. `without` names a country to leave out."""
    medians = [
        np.nanmedian(trends[[p.sex == sex and p.name != without for p in countries.populations]], axis=0)
        for sex in SEXES
    ]
    levels, slopes = np.moveaxis(np.stack(medians, -1), 2, 0)
    return World(vintages, _WORLD_AGES, levels, slopes)
