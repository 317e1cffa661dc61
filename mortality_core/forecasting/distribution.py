"""The interface of every forecast, whether it is one model's or an average of several.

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
    """A forecast's centre, its spread and its paths.

    `data` are the training data, and `years` those of the forecast.
    """

    name: str
    data: MortalityData
    years: Ints
    options: ForecastOptions

    @property
    @abstractmethod
    def m(self) -> Floats:
        """The central rates."""

    @property
    @abstractmethod
    def spread(self) -> Floats:
        """The standard deviation of the underlying log m."""

    @property
    @abstractmethod
    def noise(self) -> Noise:
        """The scatter of an observed rate about the underlying one."""

    @property
    @abstractmethod
    def members(self) -> list[tuple[float, ModelForecast]]:
        """The single models behind this forecast, with their weights."""

    @abstractmethod
    def sampler(self, paths: int, stream: int = 0) -> Sampler:
        """Return the function that gives paths.

        Draws are fixed by the seed, so its separate calls see the same paths.
        """

    @abstractmethod
    def extended(self, years: Ints) -> RateDistribution:
        """Return the forecast of the same fit and settings for other years."""

    @abstractmethod
    def without_years(self, years: list[int]) -> RateDistribution:
        """Return the forecast of the same models and weights, fitted without these years, and with no bootstrap."""

    @abstractmethod
    def updated(self, data: MortalityData, years: Ints) -> RateDistribution:
        """Return the forecast of the same models, weights and settings, fitted again to data that go on for longer."""

    @cached_property
    def _extensions(self) -> dict[int, RateDistribution]:
        return {}

    def reaching(self, year: int) -> RateDistribution:
        """Return this forecast, extended if it ends before that year."""
        if year <= self.years[-1]:
            return self
        if year not in self._extensions:
            self._extensions[year] = self.extended(np.arange(self.years[0], year + self.data.step, self.data.step))
        return self._extensions[year]

    def quantile(self, z: float) -> Floats:
        """Return the underlying m at normal score z."""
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
        """The account of how an average or a rule arrived at this forecast. A declared model has none."""
        return ""

    @property
    def long_term(self) -> LongTerm | None:
        """The long-term rate, if the model has one in place of a trend that goes on."""
        return None

    @property
    def excess(self) -> Floats | None:
        """The excess of log m over its trend, if the model has one: in the data's years, and then in the forecast's."""
        return None

    @property
    def fits_each_alone(self) -> bool:
        """Whether each population is a problem of its own, whatever its name and whoever stands beside it."""
        return False

    def stands_alone(self, rows: list[int]) -> bool:
        """Tell whether these populations would get the same forecast without the others."""
        return self.fits_each_alone

    @property
    def log_bias(self) -> Floats:
        return np.asarray(sum(weight * member.estimate.log_bias for weight, member in self.members))

    @property
    @abstractmethod
    def fitted(self) -> Floats:
        """The fitted m in the data's own years."""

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
        """The label of each thing that is projected, with its process in words."""

    @property
    def fallen_indices(self) -> list[str]:
        """The labels, as in `processes`, of the indices whose ARIMA process fell back to a random walk."""
        return []

    @property
    def lost_refits(self) -> int:
        """The number of bootstrap refits that did not converge."""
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
        """Return the same forecaster, but taking these years as they came.

        It neither leaves them out nor finds an excess in them.
        """
