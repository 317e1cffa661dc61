"""The search for the years that stand apart from their trend, such as a war's or a pandemic's.

    level[t]  = log(deaths in year t / deaths expected at the rates of all years)
    excess[h] = level[t+h] - level[t] - h drift, from a calm year t; its standard deviation is noise √h

The drift and the noise come from the yearly changes before t. A shock is a run of years whose excess is large, both in
itself and against that deviation. `chance` is the sampling variance of the level, 1 / deaths.
`level` and `chance` run over (population, year), and over the years alone once one series is searched.

See docs/methods.md#shocks.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats, positive_log, ratio, zeroed
from mortality_core._util.errors import listing
from mortality_core._util.memo import Memo
from mortality_core.data.mortality_data import MortalityData

NORMAL_MAD = 1.4826
# The years in which COVID-19 left its mark.
PANDEMIC_YEARS = (2020, 2021, 2022, 2023)
# The least excess of a shock, in log m. A hard winter among the years is part of the usual scatter, but among the last
# three it moves the forecast. A fall must be larger: it is mostly a year whose deaths are not all counted yet.
_RISE = 0.11
_RECENT_RISE = 0.06
_FALL = 0.15
# The excess at which a year still belongs to a shock.
_LINGERS = 0.05

# In standard deviations of the yearly change. Among many populations, one will pass the lower mark by chance.
_SDS_TOGETHER = 3.5
_SDS_ALONE = 5.0
# In the first years of COVID-19 a rise needs less proof.
_PANDEMIC = PANDEMIC_YEARS[:2]
_SDS_PANDEMIC = 2.0

# The years that a series needs for a trend of its own, and the fewest and most changes that estimate it.
_FEWEST_YEARS = 6
_ENOUGH_PAST = 10
_NEARBY_YEARS = 21
# The mean and standard deviation of a yearly change, where there are too few years to estimate them.
_USUAL_DRIFT = -0.015
_USUAL_SCATTER = 0.03

# The years that a shock may take to reach its size, and that it may last.
_BUILDS_UP = 4
_LONGEST = 7
_LONGEST_AT_END = 4
_LONGEST_AT_START = 6


class Shock(NamedTuple):
    """Years in a row, and each one's distance from the trend as a fraction. `who` is empty for all together."""

    years: tuple[int, ...]
    excesses: tuple[float, ...]
    who: str = ""

    @property
    def excess(self) -> float:
        """The first year's distance from the trend."""
        return self.excesses[0]

    def without(self, years: tuple[int, ...]) -> "Shock":
        rest = {year: excess for year, excess in zip(self.years, self.excesses, strict=True) if year not in years}
        return Shock(tuple(rest), tuple(rest.values()), self.who)

    @property
    def description(self) -> str:
        """The shock in one sentence."""
        side, stays = ("above", "high") if self.excess > 0 else ("below", "low")
        place = f" for {self.who}" if self.who else ""
        later = f", and stays {stays} in {listing(self.years[1:])}" if len(self.years) > 1 else ""
        return f"Mortality in {self.years[0]} is {abs(self.excess):.0%} {side} its trend{place}{later}."


# A model, its checks and its backtests all ask about the same data.
_FOUND: Memo[list[Shock]] = Memo(256)


def pandemic_years(data: MortalityData) -> tuple[int, ...]:
    """Return the years of the pandemic that the data have. Made-up data have none."""
    known = data._years_with_data(())
    return () if data.simulated else tuple(year for year in PANDEMIC_YEARS if year in known)


def shock_years(shocks: list[Shock]) -> list[int]:
    return sorted({year for shock in shocks for year in shock.years})


def find_shocks(data: MortalityData) -> list[Shock]:
    """Return the shocks of all populations together and of each one alone, with the latest first."""
    return list(_FOUND.get((data.fingerprint, data.simulated), lambda: _search(data)))


def _search(data: MortalityData) -> list[Shock]:
    deaths, exposure = data.counts
    # Each year's deaths are set against those expected at the rates of all years.
    expected = exposure * zeroed(ratio(deaths.sum(1, keepdims=True), exposure.sum(1, keepdims=True)))
    deaths = deaths.sum(2)
    expected = expected.sum(2)
    level = positive_log(ratio(deaths, expected))
    # A life table's deaths come from its radix, and say nothing of chance.
    chance = np.zeros_like(deaths) if data.deaths is None else ratio(1.0, deaths, 0.0)
    together = _together(level, chance, deaths)
    shocks = list(_runs(data, *together, _SDS_PANDEMIC, _SDS_TOGETHER))
    for row, label in enumerate(data.labels if len(data.labels) > 1 else ()):
        for shock in _runs(data, level[row], chance[row], _SDS_TOGETHER, _SDS_ALONE):
            if not set(shock.years) & set(shock_years(shocks)):
                shocks.append(shock._replace(who=label))
    return sorted(shocks, reverse=True)


def _together(level: Floats, chance: Floats, deaths: Floats) -> tuple[Floats, Floats]:
    """Return the level of all populations together, and its sampling variance.

    The level chains the mean yearly changes, so that a population which starts or ends makes no jump.
    """
    seen = np.flatnonzero(np.isfinite(level).any(0))
    change = np.diff(level[:, seen])
    weight = np.isfinite(change) * deaths.mean(1, keepdims=True)
    chained = np.full(level.shape[1], np.nan)
    if len(seen):
        chained[seen] = np.append(0, ratio((zeroed(change) * weight).sum(0), weight.sum(0), 0.0).cumsum())
    return chained, ratio(chance.any(0), deaths.sum(0), 0.0)


def _runs(data: MortalityData, level: Floats, chance: Floats, pandemic_sds: float, other_sds: float) -> Iterator[Shock]:
    """Yield the shocks in one series of levels.

    A shock leaves the trend within a few years and comes back to it, unless the data end first.
    """
    known = np.isfinite(level)
    years = data.years[known]
    level = level[known]
    chance = chance[known]
    times = years / data.step
    pandemic = np.abs(years[:, None] - _PANDEMIC).min(1) <= data.step // 2
    if data.simulated:
        pandemic[:] = False
    least = np.where((times > times.max(initial=0) - 3) | pandemic, _RECENT_RISE, _RISE)
    calm = 0
    if len(years) < _FEWEST_YEARS:
        drift = np.full(len(years), _USUAL_DRIFT * data.step)
        scatter = _USUAL_SCATTER * np.sqrt(data.step)
        noise = np.maximum(scatter, np.sqrt(2 * chance))
        other_sds = np.inf
    else:
        changes = np.diff(level) / np.diff(times)
        by_chance = np.sqrt(chance[1:] + chance[:-1])
        drift, scatters = _usual_change(changes)
        noise = np.maximum(scatters, by_chance)
        calm, excess = _opening_shock(times, level, by_chance, _LONGEST_AT_START // data.step)
        if calm:
            yield Shock(tuple(years[:calm].tolist()), tuple(np.expm1(excess).tolist()))
    sds = np.where(pandemic, pandemic_sds, other_sds)
    while calm < len(years) - 1:
        later = slice(calm + 1, calm + 2 + _LONGEST)
        ahead = times[later] - times[calm]
        excesses = level[later] - level[calm] - drift[calm] * ahead
        length = _length(excesses, noise[calm] * np.sqrt(ahead) + 1e-12, sds[later], least[later])
        # Among tables for every five years, more than one in a row is a change of trend.
        if data.step > 1 and length > 1:
            length = 0
        if length:
            yield Shock(tuple(years[later][:length].tolist()), tuple(np.expm1(excesses[:length]).tolist()))
        calm += length + 1


def _opening_shock(times: Floats, level: Floats, by_chance: Floats, longest: int) -> tuple[int, Floats]:
    """Return the number of years of a shock in which the data begin, and each one's excess.

    Such data show only the shock's end: the first years stand above the trend of those after them.
    """
    changes = np.diff(level) / np.diff(times)
    # Read backwards, each change is set against the later ones.
    drift, scatter = _usual_change(changes[::-1])
    drift, scatter = drift[::-1], scatter[::-1]
    for count in range(min(longest, len(level) - _FEWEST_YEARS + 1), 0, -1):
        excess = level[:count] - level[count] - drift[count - 1] * (times[:count] - times[count])
        noise = max(scatter[count - 1], by_chance[count - 1])
        if excess.min() > max(_FALL, _SDS_TOGETHER * noise) and excess.max() > _SDS_ALONE * noise:
            return count, excess
    return 0, np.zeros(0)


def _length(excess: Floats, noise: Floats, sds: Floats, least: Floats) -> int:
    """Return how many of the years after a calm one belong to a shock, given their distance from its trend."""
    size = np.sign(excess[0]) * excess
    # A far greater leap soon after is where the shock really starts.
    leaps = np.diff(size) > 3 * np.maximum.accumulate(size)[:-1]
    if size[0] < _LINGERS or leaps[: _BUILDS_UP - 1].any():
        return 0
    # The further from the calm year, the less sure is its trend.
    apart = size > np.maximum(_LINGERS * np.arange(1, len(size) + 1) ** 0.25, np.minimum(noise, size.max() / 3))
    length = len(apart) if apart.all() else int(apart.argmin())
    least_size = least if excess[0] > 0 else _FALL
    proven = size > np.maximum(least_size, sds * noise)
    if not proven[: min(length, _BUILDS_UP)].any():
        return 0
    if length <= (_LONGEST_AT_END if apart.all() else _LONGEST):
        return length
    # The level has moved for good. Only a peak that stands above what follows is a shock.
    back = np.flatnonzero(-np.diff(size) > max(_RISE, _SDS_TOGETHER * noise[0]))
    return int(back[-1]) + 1 if len(back) else 0


def _usual_change(changes: Floats) -> tuple[Floats, Floats]:
    """Return the mean and standard deviation of the yearly changes before each one, without the outlying ones.

    The first years have too few before them, and take the first changes of the series.
    """
    ends = np.maximum(np.arange(len(changes)), min(_ENOUGH_PAST, len(changes)))
    positions = ends[:, None] - 1 - np.arange(_NEARBY_YEARS)
    past = np.where(positions >= 0, changes[np.maximum(positions, 0)], np.nan)
    count = (positions >= 0).sum(1, keepdims=True)

    def median(values: Floats) -> Floats:
        return np.take_along_axis(np.sort(values), np.hstack([(count - 1) // 2, count // 2]), 1).mean(1, keepdims=True)

    distance = np.abs(past - median(past))
    overall = np.median(np.abs(changes - np.median(changes)))
    # A median of few distances can be far too small by chance.
    rough = NORMAL_MAD * np.maximum(median(distance), overall) * (1 + 2 / count)
    calm = np.where(distance <= 2.5 * rough + 1e-12, past, np.nan)
    return np.nanmean(calm, axis=1), np.nanstd(calm, axis=1, ddof=1)
