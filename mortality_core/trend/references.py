"""Whose experience a converging trend leans on: the world's, named populations', or the data's own.

    recent[sex][x] = the references' median slope of log m: the prior of a population's own recent slope
    long_term[x]   = the mean of the sexes' medians, so that all populations end up improving alike

See docs/methods.md#the-converging-trend.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats, Ints, positive_log, ramp, ratio
from mortality_core._util.errors import DataError, ModelError, listing
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.world import COUNTRIES, World
from mortality_core.trend.local import LocalTrend, Prior, local_trend
from mortality_core.trend.series import Series, middle_ages

WORLD, POOLED = "world", "pooled"
# One population's slope needs more years than a median of many countries does.
_OWN_PAST = Prior(half_life=15.0, slope_sd=0.01)
# Adults' mortality as a multiple of the world's, and the gap in its yearly change, at which data are unlike any country
# on which the method was tried.
_ADULT_AGES = (30, 95)
_LIKE_LEVELS, _LIKE_SLOPES = (0.35, 4.0), 0.04


class Reference(NamedTuple):
    """`recent` is by sex, and `error` is the standard error of `long_term`. `own_share` of them is from the data.

    `source` names it in words, and `setting` as the setting `reference` would. `note` says why it is not the world,
    where that was not asked for.
    """

    recent: dict[str, Floats]
    long_term: Floats
    error: Floats
    own_share: float
    source: str
    setting: str | None
    note: str = ""


def vintage_of(data: MortalityData, world: World) -> int | None:
    """Nothing dated after the data's last year is used."""
    return world.vintage_for(int(data._years_with_data(())[-1]))


def usual_slopes(data: MortalityData, world: World) -> dict[str, Floats]:
    """By sex: the world's, or 0 before its first vintage."""
    vintage, ages = vintage_of(data, world), middle_ages(data)
    sexes = dict.fromkeys(population.sex for population in data.populations)
    return {sex: np.zeros(len(ages)) if vintage is None else world.slope(vintage, sex, ages) for sex in sexes}


def reference_for(
    everyone: Sequence[Series], of_row: Callable[[int], Series], asked: str | None, world: World, handover: float
) -> Reference:
    """`everyone` stands for the whole data, and `of_row` gives a population that is named.

    As data grow unlike the world, their own trend takes over: from 1 - `handover` times the limit to 1 + `handover`.
    """
    data = everyone[0].axes
    vintage, usual = vintage_of(data, world), usual_slopes(data, world)
    if asked and (rows := _named(data, asked)):
        names = listing(dict.fromkeys(data.populations[row].name for row in rows), 4)
        return _from_populations([of_row(row) for row in rows], usual, f"the past trend of {names}", asked)
    if asked == POOLED:
        names = listing(dict.fromkeys(population.name for population in data.populations), 4)
        return _from_populations(everyone, usual, f"the past trend of {names}", POOLED)
    if vintage is None:
        last_year = data._years_with_data(())[-1]
        reason = f"the data end in {last_year}, and the table of other countries starts in {world.vintages[0]}"
        if asked:
            raise ModelError(f"The reference cannot be '{WORLD}': {reason}.")
        return _own(everyone, usual, reason)

    ages = middle_ages(data)
    source = f"the median of {len(COUNTRIES)} western countries as of {vintage}"
    of_world = Reference(usual, world.slope(vintage, "", ages), np.zeros(len(ages)), 0.0, source, WORLD)
    distance, reason = (0.0, "") if asked else _distance(everyone, world, vintage)
    if distance <= 1 - handover:
        return of_world
    if distance >= 1 + handover:
        return _own(everyone, usual, reason)
    share = float(ramp(distance, 1 - handover, 1 + handover))
    own = _own(everyone, usual, reason, f"{share:.0%} ")
    return Reference(
        {sex: share * own.recent[sex] + (1 - share) * usual[sex] for sex in usual},
        share * own.long_term + (1 - share) * of_world.long_term,
        share * own.error,
        share,
        f"{share:.0%} {own.source}, and for the rest {source}",
        None,
        own.note,
    )


def _named(data: MortalityData, asked: str) -> list[int]:
    """None for 'world' and 'pooled'. A population that is called so is meant before the word is."""
    try:
        return data.find(asked)
    except DataError:
        if asked in (WORLD, POOLED):
            return []
    return list(dict.fromkeys(row for name in asked.split(";") if name.strip() for row in data.find(name.strip())))


def _own(everyone: Sequence[Series], usual: dict[str, Floats], reason: str, how_far: str = "") -> Reference:
    note = (
        f"The long-term trend is {how_far}the data's own, not other countries': {reason}. A population's own past is a "
        "weaker guide, and the bands were calibrated on the other kind."
    )
    return _from_populations(everyone, usual, "the data's own past trend", POOLED)._replace(note=note)


def _from_populations(chosen: Sequence[Series], usual: dict[str, Floats], source: str, setting: str) -> Reference:
    trends = [(series.who.sex, local_trend(series, usual[series.who.sex], _OWN_PAST)) for series in chosen]
    medians: dict[str, Floats] = {
        sex: np.median([trend.b for own, trend in trends if own == sex], axis=0)
        for sex in dict.fromkeys(sex for sex, _ in trends)
    }
    long_term: Floats = np.mean(list(medians.values()), axis=0)
    error = np.median([_slope_error(trend) for _, trend in trends], axis=0) / np.sqrt(len(chosen))
    return Reference({sex: medians.get(sex, long_term) for sex in usual}, long_term, error, 1.0, source, setting)


def _slope_error(trend: LocalTrend) -> Floats:
    return np.linalg.norm(trend.loadings()[len(trend.a) :], axis=1)


def _distance(everyone: Sequence[Series], world: World, vintage: int) -> tuple[float, str]:
    """How unlike the world's countries the typical population is, where 1 is the limit; and in what."""
    data = everyone[0].axes
    if data.simulated:
        return np.inf, "these data are simulated"
    ages = middle_ages(data)
    adult = (ages >= _ADULT_AGES[0]) & (ages <= _ADULT_AGES[1])
    lag = (data.years - vintage)[:, None]
    levels, gaps = [], []
    for series in everyone:
        log_m = world.level(vintage, series.who.sex, ages) + world.slope(vintage, series.who.sex, ages) * lag
        # Each of the last 30 years' deaths, against those at the world's rates.
        above = positive_log(ratio(series.deaths @ adult, (series.exposure * np.exp(log_m)) @ adult))
        known = np.flatnonzero(np.isfinite(above) & (data.years > data.years[np.isfinite(above)].max(initial=0) - 30))
        if len(known) > 2:
            levels.append(np.median(above[known[-5:]]))
            gaps.append(_clear_slope(data.years[known], above[known]))
    if not levels:
        return 0.0, ""
    level, gap = float(np.median(levels)), float(np.median(gaps))
    return max(
        (float(max(level / np.log(_LIKE_LEVELS))), f"adults' mortality here is {np.exp(level):.2g} times theirs"),
        (abs(gap) / _LIKE_SLOPES, f"adults' mortality here has moved by {gap:+.0%} a year against theirs"),
    )


def _clear_slope(years: Ints, values: Floats) -> float:
    """The least-squares slope, less three standard errors; 0 over too few years to tell a trend from a spell."""
    if years[-1] - years[0] < 9:
        return 0.0
    time = years - years.mean()
    slope = time @ values / (time @ time)
    error = np.sqrt(np.sum((values - values.mean() - slope * time) ** 2) / (len(years) - 2) / (time @ time))
    return float(np.sign(slope) * max(abs(slope) - 3 * error, 0))
