"""The populations that borrow from each other, and how much they borrow.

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
    """Return the key of the sexes that are taken together: men with women, and any other sex by itself."""
    return "" if sex in SEXES else f"sex {sex}"


def places_of(data: MortalityData) -> list[Place]:
    """Return the rows of each place, in the order of the data."""
    rows: dict[tuple[str, str], list[int]] = {}
    for row, population in enumerate(data.populations):
        rows.setdefault((population.name, _family(population.sex)), []).append(row)
    return [tuple(of_place) for of_place in rows.values()]


def regions_of(series: Sequence[Series], rule: ExcessRule) -> dict[int, Region]:
    """Return the populations that have a pool, by row. `series` are all the rows of one data set."""
    data = series[0].axes
    families: dict[str, list[Place]] = {}
    for place in places_of(data):
        families.setdefault(_family(data.populations[place[0]].sex), []).append(place)
    regions: dict[int, Region] = {}
    for places in families.values():
        groups = _groups_by_sex(series, places)
        members = {row for group in groups.values() for row in (*group.parts, *group.sums)}
        members_by_place = [tuple(row for row in place if row in members) for place in places]
        pooled_places = [place for place in members_by_place if place]
        if pooled_places:
            regions |= _against_pools(series, pooled_places, groups, rule)
    return regions


class _Group(NamedTuple):
    """One sex's pool, the rows of its smallest parts, and the rows that are sums of some and so have no say."""

    pool: Series
    parts: list[int]
    sums: list[int]


def _groups_by_sex(series: Sequence[Series], places: list[Place]) -> dict[str, _Group]:
    """Return the group of each sex that has a pool among these places."""
    rows_by_sex: dict[str, list[int]] = {}
    for place in places:
        for row in place:
            rows_by_sex.setdefault(series[row].who.sex, []).append(row)
    groups = {sex: _group(series, rows) for sex, rows in rows_by_sex.items()}
    return {sex: group for sex, group in groups.items() if group is not None}


def _group(series: Sequence[Series], rows: list[int]) -> _Group | None:
    """Return the group that the rows of one sex form, or None if they have no pool.

    The total of them all is no region, and is fitted as it stands.
    """
    data = series[0].axes
    parts_in_sum = {rows[at]: len(inner) for at, inner in sums_in(data.take(rows)).items()}
    totals = [row for row in rows if series[row].who.name == data.total or parts_in_sum.get(row) == len(rows) - 1]
    parts = [row for row in rows if row not in parts_in_sum and row not in totals]
    sums = [row for row in parts_in_sum if row not in totals]
    # A total that is no sum of the others holds more lives than they do, or is a life table.
    for total in (series[row] for row in totals if row not in parts_in_sum):
        if parts and all(_covers(total, series[row]) for row in parts):
            return _Group(total, parts, sums)
    if len(parts) < 2:
        return None
    return _Group(_added_up([series[row] for row in parts]), parts, sums)


def _covers(total: Series, part: Series) -> bool:
    """Tell whether a total has all the ages of a part, and goes on as long."""
    has_its_ages = (total.exposure.any(0) >= part.exposure.any(0)).all()
    return bool(has_its_ages and total.seen[-1] >= part.seen[-1])


def _added_up(parts: list[Series]) -> Series:
    """Return the pool that is the sum of these parts."""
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
    """Set each region against its pool: find its excess, how much it borrows, and its departure."""
    data = series[0].axes
    sexes = list(groups)
    pools = {sex: group.pool for sex, group in groups.items()}
    sums = {row for group in groups.values() for row in group.sums}
    has_a_say = np.array([not sums.issuperset(place) for place in regions])
    rates = [ratio(pool.deaths, pool.exposure, 0.0) for pool in pools.values()]
    deaths, expected = np.zeros((2, len(regions), len(sexes), *data.shape[1:]))
    positions = {row: (at, sexes.index(series[row].who.sex)) for at, place in enumerate(regions) for row in place}
    for row, (at, sex) in positions.items():
        deaths[at, sex] = series[row].deaths * (rates[sex] > 0) / series[row].dispersion
        expected[at, sex] = series[row].exposure * rates[sex] / series[row].dispersion

    yearly_deaths = deaths.sum((1, 3))
    yearly_expected = expected.sum((1, 3))
    yearly_expected *= (yearly_deaths.sum(1, keepdims=True) + 0.5) / (yearly_expected.sum(1, keepdims=True) + 0.5)
    z = log_ratio(yearly_deaths, yearly_expected)
    chance = 1 / (yearly_expected + 0.5)
    excesses = [split(z[at], chance[at], data, rule.region, rule, is_relative=True) for at in range(len(regions))]
    in_all = np.array([excess.total for excess in excesses])
    expected *= np.exp(in_all)[:, None, :, None]

    known = data.years <= max(data.years[pool.seen[-1]] for pool in pools.values())
    deaths = deaths[:, :, known]
    expected = expected[:, :, known]
    years = data.years[known]
    deaths_of_pool = max(map(_yearly_deaths, pools.values()))
    borrowed, pace = relatedness(deaths.sum(3), expected.sum(3), years, has_a_say, deaths_of_pool)
    departure_of = departures(deaths, expected, years, middle_ages(data), has_a_say, pace)
    return {
        row: Region(series[row], pools[sexes[sex]], departure_of[at][sex], excesses[at], 1 - float(borrowed[at]))
        for row, (at, sex) in positions.items()
    }


def _yearly_deaths(pool: Series) -> float:
    """Return the mean of a pool's recent yearly deaths, over their dispersion."""
    return float((pool.deaths / pool.dispersion)[pool.seen[-SCATTER_YEARS:]].sum(1).mean())
