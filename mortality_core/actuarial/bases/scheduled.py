"""Observed rates, or a fit with its forecast, as a basis: their closed schedules at single ages.

See docs/methods.md#life-tables.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mortality_core._util.arrays import Floats, Ints
from mortality_core._util.errors import MortalityError
from mortality_core._util.findings import Finding
from mortality_core._util.messages import Message, data_name, model_name
from mortality_core.actuarial.bases.basis import Gaps, Projected, RateBasis
from mortality_core.actuarial.closure import ANCHOR_AGE
from mortality_core.actuarial.schedules import Schedules
from mortality_core.data.mortality_data import MortalityData
from mortality_core.forecasting.distribution import RateDistribution, Sampler
from mortality_core.settings.forecast import MAX_HORIZON

# On a simulated path: how many reliable ages the closure follows, and the age from which it follows them less.
_AGES_BEHIND_CLOSURE = 10
_FULLY_VOLATILE_TO = 88


class Scheduled(RateBasis):
    """The basis of observed rates or of a forecast.

    A forecast is extended as far as it is asked for. `judge` gives its warnings, when they are wanted.
    """

    def __init__(
        self,
        source: MortalityData | RateDistribution,
        judge: Callable[[], Iterable[Finding]] = tuple,
        *,
        until: int = 0,
        plain_closure: bool = False,
    ) -> None:
        self._source = source
        self._judge = judge
        self._plain_closure = plain_closure
        if isinstance(source, MortalityData):
            self.data = source
            self.name = data_name(source.name)
            self.usual_year = int(source.years[-1])
        else:
            self.data = source.data
            self.name = Message(model_name(source.name), " on ", data_name(source.data.name))
            self.usual_year = int(source.years[0])
        self.populations = self.data.populations
        self.total = self.data.total
        self.labels = self.data.labels
        self.schedules = self._reaching(until)

    def _reaching(self, year: int) -> Schedules:
        """Return the schedules, with a forecast extended to this year."""
        source = self._source
        rates = Schedules.observed(source) if isinstance(source, MortalityData) else Schedules.modelled(source, year)
        return replace(rates, plain_closure=self._plain_closure)

    def _extend_to(self, years: Ints) -> None:
        year = min(int(years.max(initial=0)), int(self.data.years[-1]) + MAX_HORIZON)
        if self.is_uncertain and year > self.schedules.years[-1]:
            self.schedules = self._reaching(year)

    def age_span(self, row: int) -> tuple[int, int]:
        has_rates = np.isfinite(self.schedules.m[row]).any(0)
        return int(self.data.ages[has_rates.argmax()]), self.schedules.last_age(row)

    def _q(self, row: int, ages: Ints, years: Ints, durations: Ints) -> Floats:
        self._extend_to(years)
        needed = np.unique(years)
        first = int(ages.min())
        width = self.schedules.last_age(row) + 1 - first
        grid = np.full((len(needed), width), np.nan)

        def fill(chosen: Ints) -> None:
            grid[chosen] = self.schedules.along(row, first, np.repeat(needed[chosen, None], width, axis=1)).q

        reached = np.flatnonzero(needed <= self.schedules.years[-1] + self.data.step // 2)
        try:
            if len(reached):
                fill(reached)
        except MortalityError:
            # A year without a table spoils no other.
            for position in reached:
                with suppress(MortalityError):
                    fill(np.array([position]))
        return grid[np.searchsorted(needed, years), ages - first]

    @property
    def warnings(self) -> tuple[Finding, ...]:
        return tuple(self._judge())

    @property
    def is_uncertain(self) -> bool:
        return not isinstance(self._source, MortalityData)

    @property
    def distribution(self) -> RateDistribution:
        """The forecast, as far as it has been extended."""
        if self.schedules.distribution is None:
            raise MortalityError("Bands, quantiles and stresses need a forecast, not observed rates.")
        return self.schedules.distribution

    @property
    def projected(self) -> Projected | None:
        forecast = self.schedules.distribution
        if forecast is None:
            return None
        return Projected(forecast.last_fitted_year, forecast.options, forecast.converged, len(forecast.members) > 1)

    def _moves_with(self, row: int, ages: Ints) -> tuple[Ints, Floats]:
        """Return, for each age, the position of the age group whose simulated path it follows, and how fully.

        Closed ages take the last ten reliable ages in turn, since one age's error would be taken for the whole
        tail's. At great ages they follow less and less, up to the age at which the closure's improvement ends.
        """
        data = self.data
        rated = np.flatnonzero(np.isfinite(self.schedules.m[row, -1]))
        starts = data.ages[rated]
        is_open = data.open_ended and starts[-1] == data.ages[-1]
        last = self.schedules.last_age(row) if is_open else starts[-1] + data.widths[rated[-1]] - 1
        followed = np.where(ages > last, last - (ages - last - 1) % _AGES_BEHIND_CLOSURE, ages)
        still_from = max(ANCHOR_AGE, last + _AGES_BEHIND_CLOSURE)
        fades_from = np.maximum(np.minimum(followed, last), _FULLY_VOLATILE_TO)
        share = np.where(ages > last, np.clip((still_from - ages) / (still_from - fades_from), 0, 1), 1.0)
        return rated[np.maximum(np.searchsorted(starts, followed, "right") - 1, 0)], share

    def cells(self, row: int, ages: Ints, years: Ints) -> tuple[Ints, Ints, Floats]:
        """Return the positions in the forecast of the years and age groups that these rates follow, and how fully."""
        self._extend_to(years)
        groups, share = self._moves_with(row, ages)
        steps = np.minimum(np.searchsorted(self.distribution.years, years), len(self.distribution.years) - 1)
        return steps, groups, np.where(years > self.data.years[-1], share, 0.0)

    def spread(self, row: int, ages: Ints, years: Ints) -> Floats:
        if not self.is_uncertain:
            return np.zeros(len(ages))
        steps, groups, share = self.cells(row, ages, years)
        return share * self.distribution.spread[row, steps, groups]

    def gaps(self, paths: int) -> Gaps:
        samplers: dict[int, Sampler] = {}

        def sample(row: int, steps: Ints, groups: Ints) -> np.ndarray:
            # The forecast may have been extended since the last call.
            reach = len(self.distribution.years)
            if reach not in samplers:
                samplers[reach] = self.distribution.sampler(paths)
            return samplers[reach](row, steps, groups)

        return self.gaps_on(sample)

    def gaps_on(self, sample: Sampler) -> Gaps:
        """Return the gaps at single ages that follow from these paths of the forecast's cells."""

        def gaps(row: int, ages: Ints, years: Ints) -> np.ndarray:
            steps, groups, share = self.cells(row, ages, years)
            gap = sample(row, steps, groups)
            gap *= share.astype(np.float32)
            gap[:, share == 0] = 0
            return gap

        return gaps

    def known_in(self, year: int) -> Scheduled:
        source, data = self._source, self.data
        if year >= data.years[-1]:
            return self
        if isinstance(source, MortalityData):
            raise MortalityError("observed rates have no projection")
        if len(source.members) > 1:
            raise MortalityError(Message("the weights of ", model_name(source.name), " may have seen the test years"))
        if year < data.years[0]:
            raise MortalityError(Message(data_name(data.name), f" starts after {year}"))
        earlier = data.take(years=data.years <= year)
        ahead = earlier.years[-1] + data.step * np.arange(1, len(data.years) - len(earlier.years) + 1)
        return Scheduled(source.updated(earlier, ahead))

    @property
    def years_left_out(self) -> list[int]:
        if not self.is_uncertain:
            return []
        fitted = self.distribution.members[0][1].estimate.data
        known = self.data._years_with_data(fitted._years_with_data(()))
        return known[known >= fitted.years[0]].tolist()
