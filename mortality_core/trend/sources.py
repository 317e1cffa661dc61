"""The steps of the fit, in their order. Each population ends with one or more sources, whose shares sum to 1.

    1. Regions are pooled, and each is set against its pool.                        `regions`, `departures`
    2. The excess is taken out of each pool, and of each place that stands alone.   `excess`
    3. What is left gives the reference.                                            `references`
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
from mortality_core.trend.method import Method
from mortality_core.trend.references import Reference, reference_for, usual_slopes, vintage_of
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
    reference: Reference

    @cached_property
    def past(self) -> Past:
        return past_of(self.calm, self.trend, self.reference.recent[self.calm.who.sex])


class Source(NamedTuple):
    """A piece as one population takes it: as it is, or as the pool from which `region` departs."""

    share: float
    piece: Piece
    region: Region | None = None

    @property
    def series(self) -> Series:
        """The population's own."""
        return self.region.series if self.region else self.piece.calm

    @property
    def level(self) -> Floats:
        """Over age, in the piece's last year."""
        return self.piece.trend.a + (self.region.departure.level if self.region else 0)

    @property
    def slope(self) -> Floats:
        return self.piece.trend.b + (self.region.departure.slope if self.region else 0)

    @property
    def excess(self) -> Excess:
        """Over (year, age)."""
        if self.region is None:
            return self.piece.excess
        return Excess(*(pool + own[:, None] for pool, own in zip(self.piece.excess, self.region.excess, strict=True)))

    @property
    def last_excess(self) -> Floats:
        """Over age: what is left to fade after the piece's last year."""
        return self.excess.fading[self.piece.calm.seen[-1]]


def sources_of(known: MortalityData, options: FitOptions, method: Method) -> list[list[Source]]:
    """For each population. Those of the fit with the most years come first."""
    sources: list[list[Source]] = [[] for _ in known.populations]
    for share, left_out in shares_of_years(lowered_years(known, options)):
        found = _Steps(known.without_years(left_out), options, method).sources()
        for own, more in zip(sources, found, strict=True):
            own += [source._replace(share=share * source.share) for source in more]
    return sources


class _Steps:
    """Each step remembers its results, so that a place is fitted only if some population needs it, and then once."""

    def __init__(self, data: MortalityData, options: FitOptions, method: Method) -> None:
        self.data = data
        self.options = options
        self.method = method
        self.world = method.known_world
        self.series = [Series.of(data, row) for row in range(len(data.populations))]
        if method.excess:
            self.series = [series.weighted(own) for series, own in zip(self.series, fullness(data), strict=True)]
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
        found = []
        for row, series in enumerate(self.series):
            region = self.regions.get(row)
            own_share = region.own_share if region else 1.0
            own = [Source(own_share, self._piece(series))] if own_share > 0 else []
            borrowed = [Source(1 - own_share, self._piece(region.pool), region)] if region and own_share < 1 else []
            found.append(borrowed + own)
        return found

    def _without_excess(self, series: Series) -> tuple[Series, Excess]:
        if self.method.excess is None:
            return series, Excess(*np.zeros((2, *series.deaths.shape)))
        if series not in self._calm:
            place, usual = self._place_of.get(series, [series]), usual_slopes(self.data, self.world)
            found = excess_of_place(place, [usual[own.who.sex] for own in place], self.method.excess)
            self._calm |= zip(place, found, strict=True)
        return self._calm[series]

    @cached_property
    def _reference(self) -> Reference:
        pooled_sexes = {pool.who.sex for pool in self.pools}
        everyone = [*self.pools, *(series for series in self.series if series.who.sex not in pooled_sexes)]
        return reference_for(
            [self._without_excess(series)[0] for series in everyone],
            lambda row: self._without_excess(self.series[row])[0],
            self.options.reference,
            self.world,
            self.method.handover,
        )

    def _piece(self, series: Series) -> Piece:
        if series not in self._pieces:
            place = self._place_of.get(series, [series])
            calm = [self._without_excess(own) for own in place]
            trends = [local_trend(own, self._reference.recent[own.who.sex], self.method.prior) for own, _ in calm]
            for own, (calm_series, excess), trend in zip(place, calm, self._tied(place, trends), strict=True):
                passing = excess.passing.copy()
                passing[np.searchsorted(self.data.years, trend.years)] += trend.winters
                self._pieces[own] = Piece(calm_series, excess._replace(passing=passing), trend, self._reference)
        return self._pieces[series]

    def _tied(self, place: Sequence[Series], trends: list[LocalTrend]) -> list[LocalTrend]:
        by_sex = {series.who.sex: trend for series, trend in zip(place, trends, strict=True)}
        vintage, ages = vintage_of(self.data, self.world), middle_ages(self.data)
        if vintage is None or len(place) != len(SEXES) or set(by_sex) != set(SEXES):
            return trends
        usual_gap = self.world.level(vintage, "male", ages) - self.world.level(vintage, "female", ages)
        by_sex["male"], by_sex["female"] = tied(by_sex["male"], by_sex["female"], usual_gap, ages)
        return list(by_sex.values())
