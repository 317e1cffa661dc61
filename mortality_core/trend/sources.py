"""The steps of the fit, in their order. Each population ends with one or more sources, whose shares sum to 1.

    1. Regions are pooled, and each is set against its pool.                        `regions`, `departures`
    2. The excess is taken out of each pool, and of each place that stands alone.   `excess`
    3. What is left gives the long-term trend.                                      `long_term`
    4. Each of them gets its level and slope, and the sexes are tied.               `local`, `sexes`

A large region has two sources, its pool and itself. Years that count in part give more: the same steps without them.

See docs/methods.md#the-converging-trend.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats
from mortality_core.data.empty_years import fullness
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.world import SEXES
from mortality_core.fitting.year_weights import lowered_years
from mortality_core.forecasting.year_weights import shares_of_years
from mortality_core.settings.fit import FitOptions
from mortality_core.trend.excess import Excess, excess_of_place
from mortality_core.trend.local import LocalTrend, local_trend
from mortality_core.trend.long_term import LongTermTrend, long_term_trend, usual_slopes, vintage_of
from mortality_core.trend.method import Method
from mortality_core.trend.regions import Region, places_of, regions_of
from mortality_core.trend.relatedness import are_countries
from mortality_core.trend.series import Series, middle_ages
from mortality_core.trend.sexes import tied
from mortality_core.trend.steadiness import Past, past_of


@dataclass(frozen=True, eq=False)
class Piece:
    """The fit of one population, or of one pool. `calm` is the series that `trend` was fitted to.

    `excess` runs over (year, age). What passes includes the trend's ordinary winters.
    """

    calm: Series
    excess: Excess
    trend: LocalTrend
    long_term: LongTermTrend

    @cached_property
    def past(self) -> Past:
        return past_of(self.calm, self.trend, self.long_term.recent_slopes[self.calm.who.sex])


class Source(NamedTuple):
    """A piece as one population takes it: as it is, or as the pool from which `region` departs."""

    share: float
    piece: Piece
    region: Region | None = None

    @property
    def series(self) -> Series:
        """The population's own series, which is not its pool's."""
        return self.region.series if self.region else self.piece.calm

    @property
    def level(self) -> Floats:
        """The level of log m in the piece's last year, over age."""
        return self.piece.trend.a + (self.region.departure.level if self.region else 0)

    @property
    def slope(self) -> Floats:
        return self.piece.trend.b + (self.region.departure.slope if self.region else 0)

    @property
    def excess(self) -> Excess:
        """The piece's excess, with that of the region on top of it, over (year, age)."""
        if self.region is None:
            return self.piece.excess
        of_pool = self.piece.excess
        of_region = self.region.excess
        return Excess(of_pool.fading + of_region.fading[:, None], of_pool.passing + of_region.passing[:, None])

    @property
    def last_excess(self) -> Floats:
        """The excess that is left to fade after the piece's last year, over age."""
        return self.excess.fading[self.piece.calm.seen[-1]]


def sources_of(known: MortalityData, options: FitOptions, method: Method) -> list[list[Source]]:
    """Return each population's sources. Those of the fit with the most years come first."""
    sources: list[list[Source]] = [[] for _ in known.populations]
    for share, left_out in shares_of_years(lowered_years(known, options)):
        of_this_share = _Steps(known.without_years(left_out), options, method).sources()
        for of_population, more in zip(sources, of_this_share, strict=True):
            of_population += [source._replace(share=share * source.share) for source in more]
    return sources


class _Steps:
    """The steps of one fit.

    Each step remembers its results, so that a place is fitted only if some population needs it, and then once.
    """

    def __init__(self, data: MortalityData, options: FitOptions, method: Method) -> None:
        self.data = data
        self.options = options
        self.method = method
        self.world = method.known_world
        self.series = [Series.of(data, row) for row in range(len(data.populations))]
        if method.excess:
            self.series = [series.weighted(full) for series, full in zip(self.series, fullness(data), strict=True)]
        is_pooled = options.pooling == "together" or (options.pooling is None and not are_countries(data))
        self.regions = regions_of(self.series, method.excess) if method.excess and is_pooled else {}
        self.pools = list(dict.fromkeys(region.pool for region in self.regions.values()))
        places = [[self.series[row] for row in place] for place in places_of(data)]
        places.insert(0, [pool for pool in self.pools if pool.who.sex in SEXES])
        # The series that share their evidence with each one, itself included.
        self._place_of = {series: place for place in places for series in place} if method.excess else {}
        self._calm: dict[Series, tuple[Series, Excess]] = {}
        self._pieces: dict[Series, Piece] = {}

    def sources(self) -> list[list[Source]]:
        """Return each population's sources: first its pool, if it borrows from one, and then itself."""
        by_population = []
        for row, series in enumerate(self.series):
            region = self.regions.get(row)
            own_share = region.own_share if region else 1.0
            sources = []
            if region and own_share < 1:
                sources.append(Source(1 - own_share, self._piece(region.pool), region))
            if own_share > 0:
                sources.append(Source(own_share, self._piece(series)))
            by_population.append(sources)
        return by_population

    def _without_excess(self, series: Series) -> tuple[Series, Excess]:
        """Return the series with its excess taken out, and that excess."""
        if self.method.excess is None:
            return series, Excess(*np.zeros((2, *series.deaths.shape)))
        if series not in self._calm:
            place = self._place_of.get(series, [series])
            usual = usual_slopes(self.data, self.world)
            of_sexes = excess_of_place(place, [usual[sibling.who.sex] for sibling in place], self.method.excess)
            self._calm |= zip(place, of_sexes, strict=True)
        return self._calm[series]

    @cached_property
    def _long_term(self) -> LongTermTrend:
        pooled_sexes = {pool.who.sex for pool in self.pools}
        everyone = [*self.pools, *(series for series in self.series if series.who.sex not in pooled_sexes)]
        return long_term_trend(
            [self._without_excess(series)[0] for series in everyone],
            lambda row: self._without_excess(self.series[row])[0],
            self.options.reference,
            self.world,
            self.method.handover,
        )

    def _piece(self, series: Series) -> Piece:
        """Return the fit of a series. The other sex of its place is fitted with it."""
        if series not in self._pieces:
            place = self._place_of.get(series, [series])
            separated = [self._without_excess(sibling) for sibling in place]
            recent_slopes = self._long_term.recent_slopes
            trends = [local_trend(calm, recent_slopes[calm.who.sex], self.method.prior) for calm, _ in separated]
            for sibling, (calm, excess), trend in zip(place, separated, self._tied(place, trends), strict=True):
                passing = excess.passing.copy()
                passing[np.searchsorted(self.data.years, trend.years)] += trend.winters
                self._pieces[sibling] = Piece(calm, excess._replace(passing=passing), trend, self._long_term)
        return self._pieces[series]

    def _tied(self, place: Sequence[Series], trends: list[LocalTrend]) -> list[LocalTrend]:
        """Return a place's trends, with men's and women's drawn towards the usual gap if it has both."""
        by_sex = {series.who.sex: trend for series, trend in zip(place, trends, strict=True)}
        vintage = vintage_of(self.data, self.world)
        ages = middle_ages(self.data)
        if vintage is None or len(place) != len(SEXES) or set(by_sex) != set(SEXES):
            return trends
        usual_gap = self.world.level(vintage, "male", ages) - self.world.level(vintage, "female", ages)
        by_sex["male"], by_sex["female"] = tied(by_sex["male"], by_sex["female"], usual_gap, ages)
        return list(by_sex.values())
