"""What every forecast offers, whether it is one model's or an average of several.

    m                 the central rate
    spread            the standard deviation of the underlying log m
    quantile(z)       the underlying m at normal score z; by default m * exp(z * spread)

Arrays run over (population, year, age). A `ModelForecast` is one model's: `model_distribution` has a declared model's,
and `trend.forecast` the converging trend's. `ensembles.blend` has an average's.

See docs/methods.md#bands.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from mortality_core._util.arrays import Floats, Ints
from mortality_core.data.mortality_data import MortalityData
from mortality_core.fitting.fitted import Fitted
from mortality_core.forecasting.indices import Index
from mortality_core.forecasting.noise import Noise
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import ForecastOptions

# (population, year positions, age positions) -> log m less its central value, over (path, cell).
Sampler = Callable[[int, Ints, Ints], np.ndarray]


class LongTerm(NamedTuple):
    """The slope of log m, over age, that a forecast settles at; and where that comes from, in words."""

    slope: Floats
    source: str
    is_from_these_data: bool


class RateDistribution(ABC):
    """`data` are the training data, and `years` those of the forecast."""

    name: str
    data: MortalityData
    years: Ints
    options: ForecastOptions

    @property
    @abstractmethod
    def m(self) -> Floats: ...

    @property
    @abstractmethod
    def spread(self) -> Floats:
        """The standard deviation of the underlying log m."""

    @property
    @abstractmethod
    def noise(self) -> Noise: ...

    @property
    @abstractmethod
    def members(self) -> list[tuple[float, ModelForecast]]:
        """The single models behind this forecast, with their weights."""

    @abstractmethod
    def sampler(self, paths: int, stream: int = 0) -> Sampler:
        """Draws are fixed by the seed, so separate calls of the sampler see the same paths."""

    @abstractmethod
    def extended(self, years: Ints) -> RateDistribution:
        """The same fit and settings for other years."""

    @abstractmethod
    def without_years(self, years: list[int]) -> RateDistribution:
        """The same models and weights, fitted without these years, and with no bootstrap."""

    @abstractmethod
    def updated(self, data: MortalityData, years: Ints) -> RateDistribution:
        """The same models, weights and settings, fitted again to these data, which go on for longer."""

    @cached_property
    def _extensions(self) -> dict[int, RateDistribution]:
        return {}

    def reaching(self, year: int) -> RateDistribution:
        """This forecast, extended if it ends before that year."""
        if year <= self.years[-1]:
            return self
        if year not in self._extensions:
            self._extensions[year] = self.extended(np.arange(self.years[0], year + self.data.step, self.data.step))
        return self._extensions[year]

    def quantile(self, z: float) -> Floats:
        """The underlying m at normal score z."""
        return np.exp(np.minimum(np.log(self.m) + z * self.spread, 5.0))

    @property
    def spread_with_misfit(self) -> Floats:
        """The standard deviation of an observed log m, but for the sampling of its deaths."""
        return np.sqrt(self.spread**2 + self.noise.misfit)

    @property
    def heaviest(self) -> int:
        """The position of the member with the greatest weight."""
        return int(np.argmax([weight for weight, _ in self.members]))

    @property
    def last_fitted_year(self) -> int:
        """The last year with data that the fit did not leave out."""
        _, member = self.members[0]
        return int(member.estimate.data._years_with_data(())[-1])

    @property
    def explanation(self) -> str:
        return ""

    @property
    def long_term(self) -> LongTerm | None:
        """If the model has a long-term rate, in place of a trend that goes on."""
        return None

    @property
    def excess(self) -> Floats | None:
        """If the model has one: log m less its trend, in the data's years and then in the forecast's."""
        return None

    @property
    def fits_each_alone(self) -> bool:
        """Whether each population is a problem of its own, whatever its name and whoever stands beside it."""
        return False

    def stands_alone(self, rows: list[int]) -> bool:
        """Whether these populations would get the same forecast without the others."""
        return self.fits_each_alone

    @property
    def log_bias(self) -> Floats:
        return np.asarray(sum(weight * member.estimate.log_bias for weight, member in self.members))

    @property
    @abstractmethod
    def fitted(self) -> Floats:
        """m in the data's own years."""

    @property
    def converged(self) -> bool:
        return all(member.estimate.converged for _, member in self.members)

    @property
    def notes(self) -> list[str]:
        """The members' notes, each topic once, as the member with the most years has it."""
        by_topic: dict[str, str] = {}
        members = [member for _, member in self.members]
        for member in sorted(members, key=lambda member: -len(member.data.years)):
            for topic, note in member.estimate.notes.items():
                by_topic.setdefault(topic, note)
        return list(by_topic.values())


class ModelForecast(RateDistribution):
    """The forecast of one model, from one fit."""

    estimate: Fitted

    @property
    def members(self) -> list[tuple[float, ModelForecast]]:
        return [(1.0, self)]

    @property
    @abstractmethod
    def start(self) -> Floats:
        """The fitted rates, shifted as the jump-off shifts the forecast."""

    @property
    @abstractmethod
    def starts_observed(self) -> bool:
        """Whether the jump-off is from observed rates."""

    @property
    @abstractmethod
    def indices(self) -> list[Index]:
        """The series to draw, each with its past and its future."""

    @property
    @abstractmethod
    def processes(self) -> list[tuple[str, str]]:
        """What is projected, and how, in words."""

    @property
    def fallen_indices(self) -> list[str]:
        """The labels, as in `processes`, of the indices whose ARIMA process fell back to a random walk."""
        return []

    @property
    def lost_refits(self) -> int:
        """How many bootstrap refits did not converge."""
        return 0

    @abstractmethod
    def extended(self, years: Ints) -> ModelForecast: ...

    @abstractmethod
    def without_years(self, years: list[int]) -> ModelForecast: ...

    @abstractmethod
    def updated(self, data: MortalityData, years: Ints) -> ModelForecast: ...


class Forecaster(Protocol):
    """A single model, an average of models, or the recommendation."""

    @property
    def name(self) -> str: ...

    def predict(
        self, data: MortalityData, years: Ints, fit: FitOptions, forecast: ForecastOptions
    ) -> RateDistribution: ...

    def keeping(self, years: tuple[int, ...]) -> Forecaster:
        """The same, but it takes these years as they came: it neither leaves them out nor finds an excess in them."""
