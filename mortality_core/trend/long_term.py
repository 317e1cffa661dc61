"""The long-term trend of a converging trend, and whose past gives it: the world's, named populations', or the data's.

    recent_slopes[sex][x] = those populations' median slope of log m: the prior of a population's own recent slope
    slope[x]              = the mean of the sexes' medians, so that all populations end up improving alike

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

WORLD = "world"
POOLED = "pooled"
# One population's slope needs more years than a median of many countries does.
_OWN_PAST = Prior(half_life=15.0, slope_sd=0.01)
# Adults' mortality as a multiple of the world's, and the gap in its yearly change, at which data are unlike any country
# on which the method was tried.
_ADULT_AGES = (30, 95)
_LIKE_LEVELS = (0.35, 4.0)
_LIKE_SLOPES = 0.04


class LongTermTrend(NamedTuple):
    """The slopes of log m that populations lean on, and where those come from. Arrays run over age."""

    # By sex: the prior's mean for a population's own recent slope.
    recent_slopes: dict[str, Floats]
    # The slope that every population settles at, and its standard error.
    slope: Floats
    error: Floats
    # How much of those slopes comes from the data themselves, and not from other countries.
    share_from_data: float
    # Whose past it is: in words, and as the value of the setting `reference` that would ask for it.
    source: str
    setting: str | None
    # Why it is not the world's, where that was not asked for.
    note: str = ""


def vintage_of(data: MortalityData, world: World) -> int | None:
    """Return the vintage of the world's table that suits the data: nothing dated after their last year is used."""
    return world.vintage_for(int(data._years_with_data(())[-1]))


def usual_slopes(data: MortalityData, world: World) -> dict[str, Floats]:
    """Return the world's slope of log m for each sex in the data, or 0 before the world's first vintage."""
    vintage = vintage_of(data, world)
    ages = middle_ages(data)
    sexes = dict.fromkeys(population.sex for population in data.populations)
    if vintage is None:
        return {sex: np.zeros(len(ages)) for sex in sexes}
    return {sex: world.slope(vintage, sex, ages) for sex in sexes}


def long_term_trend(
    everyone: Sequence[Series], series_of_row: Callable[[int], Series], asked: str | None, world: World, handover: float
) -> LongTermTrend:
    """Return the long-term trend that the setting `reference` has `asked` for, or by default the one that suits.

    `everyone` stands for the whole data, and `series_of_row` gives a population that is named. The default is the
    world's trend. As data grow unlike the world, their own takes over: from 1 - `handover` times the limit to
    1 + `handover`.
    """
    data = everyone[0].axes
    vintage = vintage_of(data, world)
    usual = usual_slopes(data, world)
    if asked:
        rows = _named_rows(data, asked)
        if rows:
            names = listing(dict.fromkeys(data.populations[row].name for row in rows), 4)
            return _from_populations([series_of_row(row) for row in rows], usual, f"the past trend of {names}", asked)
    if asked == POOLED:
        names = listing(dict.fromkeys(population.name for population in data.populations), 4)
        return _from_populations(everyone, usual, f"the past trend of {names}", POOLED)
    if vintage is None:
        last_year = data._years_with_data(())[-1]
        reason = f"the data end in {last_year}, and the table of other countries starts in {world.vintages[0]}"
        if asked:
            raise ModelError(f"The reference cannot be '{WORLD}': {reason}.")
        return _from_the_data(everyone, usual, reason)

    ages = middle_ages(data)
    of_world = LongTermTrend(
        recent_slopes=usual,
        slope=world.slope(vintage, "", ages),
        error=np.zeros(len(ages)),
        share_from_data=0.0,
        source=f"the median of {len(COUNTRIES)} western countries as of {vintage}",
        setting=WORLD,
    )
    if asked:
        return of_world
    distance, reason = _distance_from_world(everyone, world, vintage)
    if distance <= 1 - handover:
        return of_world
    if distance >= 1 + handover:
        return _from_the_data(everyone, usual, reason)
    share = float(ramp(distance, 1 - handover, 1 + handover))
    of_data = _from_the_data(everyone, usual, reason, f"{share:.0%} ")
    return LongTermTrend(
        recent_slopes={sex: share * of_data.recent_slopes[sex] + (1 - share) * usual[sex] for sex in usual},
        slope=share * of_data.slope + (1 - share) * of_world.slope,
        error=share * of_data.error,
        share_from_data=share,
        source=f"{share:.0%} {of_data.source}, and for the rest {of_world.source}",
        setting=None,
        note=of_data.note,
    )


def _named_rows(data: MortalityData, asked: str) -> list[int]:
    """Return the rows of the populations that are named, as in 'A; B'.

    The words 'world' and 'pooled' name none, but a population that is called so is meant before the word is.
    """
    try:
        return data.find(asked)
    except DataError:
        if asked in (WORLD, POOLED):
            return []
    names = [name.strip() for name in asked.split(";") if name.strip()]
    return list(dict.fromkeys(row for name in names for row in data.find(name)))


def _from_the_data(
    everyone: Sequence[Series], usual: dict[str, Floats], reason: str, how_far: str = ""
) -> LongTermTrend:
    """Return the data's own trend, with a note that gives the `reason` why it is not the world's."""
    note = (
        f"The long-term trend is {how_far}the data's own, not other countries': {reason}. A population's own past is a "
        "weaker guide, and the bands were calibrated on the other kind."
    )
    return _from_populations(everyone, usual, "the data's own past trend", POOLED)._replace(note=note)


def _from_populations(chosen: Sequence[Series], usual: dict[str, Floats], source: str, setting: str) -> LongTermTrend:
    """Return the long-term trend that the past of the chosen populations gives."""
    trends = [local_trend(series, usual[series.who.sex], _OWN_PAST) for series in chosen]
    slopes_by_sex: dict[str, list[Floats]] = {}
    for series, trend in zip(chosen, trends, strict=True):
        slopes_by_sex.setdefault(series.who.sex, []).append(trend.b)
    medians: dict[str, Floats] = {sex: np.median(slopes, axis=0) for sex, slopes in slopes_by_sex.items()}
    slope: Floats = np.mean(list(medians.values()), axis=0)
    return LongTermTrend(
        recent_slopes={sex: medians.get(sex, slope) for sex in usual},
        slope=slope,
        error=np.median([_slope_error(trend) for trend in trends], axis=0) / np.sqrt(len(chosen)),
        share_from_data=1.0,
        source=source,
        setting=setting,
    )


def _slope_error(trend: LocalTrend) -> Floats:
    return np.linalg.norm(trend.loadings()[len(trend.a) :], axis=1)


def _distance_from_world(everyone: Sequence[Series], world: World, vintage: int) -> tuple[float, str]:
    """Return how unlike the world's countries the typical population is, where 1 is the limit, and in what way."""
    data = everyone[0].axes
    if data.simulated:
        return np.inf, "these data are simulated"
    ages = middle_ages(data)
    adult = (ages >= _ADULT_AGES[0]) & (ages <= _ADULT_AGES[1])
    lag = (data.years - vintage)[:, None]
    levels = []
    gaps = []
    for series in everyone:
        log_m = world.level(vintage, series.who.sex, ages) + world.slope(vintage, series.who.sex, ages) * lag
        # Each of the last 30 years' deaths, against those at the world's rates.
        above = positive_log(ratio(series.deaths @ adult, (series.exposure * np.exp(log_m)) @ adult))
        last_year = data.years[np.isfinite(above)].max(initial=0)
        known = np.flatnonzero(np.isfinite(above) & (data.years > last_year - 30))
        if len(known) > 2:
            levels.append(np.median(above[known[-5:]]))
            gaps.append(_clear_slope(data.years[known], above[known]))
    if not levels:
        return 0.0, ""
    level = float(np.median(levels))
    gap = float(np.median(gaps))
    by_level = (float(max(level / np.log(_LIKE_LEVELS))), f"adults' mortality here is {np.exp(level):.2g} times theirs")
    by_slope = (abs(gap) / _LIKE_SLOPES, f"adults' mortality here has moved by {gap:+.0%} a year against theirs")
    return max(by_level, by_slope)


def _clear_slope(years: Ints, values: Floats) -> float:
    """Return the least-squares slope, less three standard errors.

    It is 0 over too few years to tell a trend from a spell.
    """
    if years[-1] - years[0] < 9:
        return 0.0
    time = years - years.mean()
    slope = time @ values / (time @ time)
    error = np.sqrt(np.sum((values - values.mean() - slope * time) ** 2) / (len(years) - 2) / (time @ time))
    return float(np.sign(slope) * max(abs(slope) - 3 * error, 0))
