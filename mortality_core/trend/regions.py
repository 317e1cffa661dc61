"""Which populations borrow from each other, and how much.

Regions are set against a pool: their total, or the sum of those that are no sums themselves. A region's forecast is

    (1 - own share) × (the pool's + its departure) + own share × its forecast alone          in log m

The own share is 0 in a small region. `relatedness` says how it rises.

See docs/methods.md#regions.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import ratio
from mortality_core.data.mortality_data import MortalityData, Population
from mortality_core.data.sums import sums_in
from mortality_core.data.world import SEXES
from mortality_core.trend.departures import Departure, departures
from mortality_core.trend.excess import Excess, ExcessRule, log_ratio, split
from mortality_core.trend.relatedness import relatedness
from mortality_core.trend.series import SCATTER_YEARS, Series, middle_ages

# A place's rows: those of men and women, who share their evidence, or that of any other sex.
Place = tuple[int, ...]


class Region(NamedTuple):
    """One sex of a region, against its pool. `excess` runs over the years, and comes on top of the pool's."""

    series: Series
    pool: Series
    departure: Departure
    excess: Excess
    own_share: float


def _family(sex: str) -> str:
    """Men and women are taken together, and any other sex by itself."""
    return "" if sex in SEXES else f"sex {sex}"


def places_of(data: MortalityData) -> list[Place]:
    rows: dict[tuple[str, str], list[int]] = {}
    for row, population in enumerate(data.populations):
        rows.setdefault((population.name, _family(population.sex)), []).append(row)
    return [tuple(own) for own in rows.values()]


def regions_of(series: Sequence[Series], rule: ExcessRule) -> dict[int, Region]:
    """By row, for those that have a pool. `series` are all the rows of one data set."""
    data = series[0].axes
    families: dict[str, list[Place]] = {}
    for place in places_of(data):
        families.setdefault(_family(data.populations[place[0]].sex), []).append(place)
    found: dict[int, Region] = {}
    for places in families.values():
        by_sex: dict[str, list[int]] = {}
        for row in (row for place in places for row in place):
            by_sex.setdefault(data.populations[row].sex, []).append(row)
        groups = {sex: group for sex, rows in by_sex.items() if (group := _group(series, rows))}
        members = {row for group in groups.values() for row in (*group.parts, *group.sums)}
        regions = [own for place in places if (own := tuple(row for row in place if row in members))]
        if regions:
            found |= _against_pools(series, regions, groups, rule)
    return found


class _Group(NamedTuple):
    """One sex's pool; the rows of its smallest parts; and those of sums of some, which have no say in anything."""

    pool: Series
    parts: list[int]
    sums: list[int]


def _group(series: Sequence[Series], rows: list[int]) -> _Group | None:
    """Of the rows of one sex. The total of them all is no region, and is fitted as it stands."""
    data = series[0].axes
    within = {rows[at]: len(inner) for at, inner in sums_in(data.take(rows)).items()}
    totals = [row for row in rows if series[row].who.name == data.total or within.get(row) == len(rows) - 1]
    parts = [row for row in rows if row not in within and row not in totals]
    sums = [row for row in within if row not in totals]
    # A total that is no sum of the others holds more lives than they do, or is a life table.
    for total in (series[row] for row in totals if row not in within):
        if parts and all(_covers(total, series[row]) for row in parts):
            return _Group(total, parts, sums)
    return _Group(_added_up([series[row] for row in parts]), parts, sums) if len(parts) > 1 else None


def _covers(total: Series, part: Series) -> bool:
    has_its_ages = (total.exposure.any(0) >= part.exposure.any(0)).all()
    return bool(has_its_ages and total.seen[-1] >= part.seen[-1])


def _added_up(parts: list[Series]) -> Series:
    data = parts[0].axes
    # A life table weighs by the deaths that its scatter shows.
    weights = [1 / np.median(part.dispersion) if data.deaths is None else 1.0 for part in parts]
    deaths = np.array([weight * part.deaths for weight, part in zip(weights, parts, strict=True)])
    exposure = np.array([weight * part.exposure for weight, part in zip(weights, parts, strict=True)])
    # Each part's exposure is scaled by its level, so that the pool does not move when a part starts, ends or grows.
    levels = np.ones((len(parts), 1, 1))
    for _ in range(5):
        rates = ratio(deaths.sum(0), (levels * exposure).sum(0), 0.0)
        levels = ((deaths.sum((1, 2)) + 0.5) / ((exposure * rates).sum((1, 2)) + 0.5))[:, None, None]
    return Series(Population("", parts[0].who.sex), data, deaths.sum(0), (levels * exposure).sum(0))


def _against_pools(
    series: Sequence[Series], regions: list[Place], groups: dict[str, _Group], rule: ExcessRule
) -> dict[int, Region]:
    data = series[0].axes
    sexes, pools = list(groups), {sex: group.pool for sex, group in groups.items()}
    sums = {row for group in groups.values() for row in group.sums}
    has_a_say = np.array([not sums.issuperset(place) for place in regions])
    rates = [ratio(pool.deaths, pool.exposure, 0.0) for pool in pools.values()]
    deaths, expected = np.zeros((2, len(regions), len(sexes), *data.shape[1:]))
    positions = {row: (at, sexes.index(series[row].who.sex)) for at, place in enumerate(regions) for row in place}
    for row, (at, sex) in positions.items():
        deaths[at, sex] = series[row].deaths * (rates[sex] > 0) / series[row].dispersion
        expected[at, sex] = series[row].exposure * rates[sex] / series[row].dispersion

    yearly_deaths, yearly_expected = deaths.sum((1, 3)), expected.sum((1, 3))
    yearly_expected *= (yearly_deaths.sum(1, keepdims=True) + 0.5) / (yearly_expected.sum(1, keepdims=True) + 0.5)
    z, chance = log_ratio(yearly_deaths, yearly_expected), 1 / (yearly_expected + 0.5)
    excesses = [split(*own, data, rule.region, rule, is_relative=True) for own in zip(z, chance, strict=True)]
    in_all = np.array([excess.total for excess in excesses])
    expected *= np.exp(in_all)[:, None, :, None]

    known = data.years <= max(data.years[pool.seen[-1]] for pool in pools.values())
    deaths, expected, years = deaths[:, :, known], expected[:, :, known], data.years[known]
    deaths_of_pool = max(map(_yearly_deaths, pools.values()))
    borrowed, pace = relatedness(deaths.sum(3), expected.sum(3), years, has_a_say, deaths_of_pool)
    found = departures(deaths, expected, years, middle_ages(data), has_a_say, pace)
    return {
        row: Region(series[row], pools[sexes[sex]], found[at][sex], excesses[at], 1 - float(borrowed[at]))
        for row, (at, sex) in positions.items()
    }


def _yearly_deaths(pool: Series) -> float:
    return float((pool.deaths / pool.dispersion)[pool.seen[-SCATTER_YEARS:]].sum(1).mean())
