"""A fitted model's central projection: its indices at their expected values, from the jump-off onwards.

For a model of levels, with the shift of `jump_off`, which is 0 if that is 'fitted':

    eta[t] = predictor(age parameters, projected indices[t]) + log_bias + shift

For a model of improvements z, whose data end in year T:

    eta[t] = log(base m) + sum over T < s <= t of log((2 - z[s]) / (2 + z[s]))

`eta` runs over (population, future year, age), and `shift` over (population, 1, age).

See docs/methods.md#central-forecast.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from mortality_core._util.arrays import Bools, Floats, Ints, known_mean, ratio, zeroed
from mortality_core.fitting.estimate import Estimate
from mortality_core.fitting.grid import Grid, Parameters
from mortality_core.forecasting.indices import Index, project_indices, with_switches
from mortality_core.forecasting.jump_off import base_years, jump_off_shift
from mortality_core.models.likelihoods.improvement import improvements, log_change
from mortality_core.models.predictor import Factor
from mortality_core.settings.forecast import ForecastOptions

_IMPROVEMENT_BASE_YEARS = 3


@dataclass(frozen=True, eq=False)
class CentralProjection(ABC):
    """A fit's predictor in future years, with every index at its mean. `central_projection` makes the right kind."""

    estimate: Estimate
    options: ForecastOptions
    years: Ints

    # 1 if mortality rises with the predictor, -1 if it falls.
    direction: ClassVar[int]

    @property
    @abstractmethod
    def grid(self) -> Grid:
        """The cells that the predictor is needed for."""

    @property
    @abstractmethod
    def base_years(self) -> Ints:
        """The positions of the years whose observed rates set the jump-off. There are none for 'fitted'."""

    @property
    @abstractmethod
    def starts_observed(self) -> Bools:
        """The mask of where the forecast starts from observed rates. It broadcasts over the cells."""

    @property
    @abstractmethod
    def start(self) -> Floats:
        """The fitted m, shifted as the jump-off shifts the forecast."""

    @property
    @abstractmethod
    def eta(self) -> Floats:
        """The projected logit q or log m, over (population, `years`, age)."""

    @abstractmethod
    def to_level(self, values: Floats, axis: int = 1) -> Floats:
        """Turn values over the grid's years into their effect on the level in `years`."""

    @abstractmethod
    def level_slopes(self, past: Floats, future: Floats) -> Floats:
        """Turn the predictor's derivatives, over (population, year, age, parameter), into those of `eta`."""

    @cached_property
    def seen(self) -> Ints:
        """The positions of the years that the fit has data for."""
        return np.flatnonzero(self.estimate.fitted_to.usable.any((0, 2)))

    @cached_property
    def indices(self) -> list[Index]:
        return [with_switches(index, self.options) for index in project_indices(self.estimate, self.options, self.grid)]

    @cached_property
    def parameters(self) -> Parameters:
        """The fit's parameters, with the indices' projected values in place of their past."""
        parameters = dict(self.estimate.parameters)
        for factor in self.estimate.model.parameters:
            if factor.is_index:
                parameters[factor.name] = np.zeros((len(self.estimate.eta), len(self.grid.labels(factor))))
        for index in self.indices:
            parameters[index.factor.name][index.rows] = index.projection.mean
        return parameters

    @cached_property
    def effects(self) -> dict[Factor, Floats]:
        """The effect of a unit of each index on the predictor, over (population, age)."""
        shape = (len(self.estimate.eta), len(self.grid.ages))
        effects = {}
        for term in self.estimate.model.terms:
            for factor in term:
                if factor.is_index:
                    others = self.grid.product([other for other in term if other is not factor], self.parameters)
                    effects[factor] = np.broadcast_to(zeroed(others[:, 0]), shape)
        return effects

    def _predictor(self) -> Floats:
        return self.grid.predictor(self.estimate.model.terms, self.parameters)


class LevelProjection(CentralProjection):
    """The projection of a predictor that is the level of mortality, so that each year stands by itself."""

    direction = 1

    @cached_property
    def grid(self) -> Grid:
        return Grid(self.years, self.estimate.data.ages)

    @cached_property
    def base_years(self) -> Ints:
        return base_years(self.estimate, self.options)

    @cached_property
    def shift(self) -> Floats:
        return jump_off_shift(self.estimate, self.base_years)

    @property
    def starts_observed(self) -> Bools:
        return np.isfinite(self.shift)

    @property
    def start(self) -> Floats:
        estimate = self.estimate
        return estimate.likelihood.m(estimate.eta + estimate.log_bias + zeroed(self.shift), estimate.data.widths)

    @cached_property
    def eta(self) -> Floats:
        return self._predictor() + self.estimate.log_bias + zeroed(self.shift)

    def to_level(self, values: Floats, axis: int = 1) -> Floats:
        return values

    def level_slopes(self, past: Floats, future: Floats) -> Floats:
        if not len(self.base_years):
            return future
        # The shift takes back whatever a parameter adds in the base years.
        return future - self.starts_observed[..., None] * past[:, self.base_years].mean(1, keepdims=True)


class ChangeProjection(CentralProjection):
    """The projection of a predictor that is a yearly improvement.

    A year's level is the sum of all the steps that lead up to it.
    """

    direction = -1

    @cached_property
    def grid(self) -> Grid:
        data = self.estimate.data
        last_seen = data.years[self.seen[-1]]
        every_step = np.arange(self.years[-1], last_seen, -data.step)
        return Grid(np.union1d(every_step, self.years), data.ages)

    @property
    def base_years(self) -> Ints:
        return self.seen[-_IMPROVEMENT_BASE_YEARS:]

    @property
    def starts_observed(self) -> Bools:
        return np.ones((1, 1, 1), dtype=bool)

    @property
    def start(self) -> Floats:
        return self.estimate.m

    @cached_property
    def eta(self) -> Floats:
        changes = log_change(zeroed(self._predictor()))
        return np.log(self._base_m()) + self.to_level(changes)

    def to_level(self, values: Floats, axis: int = 1) -> Floats:
        return np.take(values.cumsum(axis), np.searchsorted(self.grid.years, self.years), axis)

    def level_slopes(self, past: Floats, future: Floats) -> Floats:
        return self.to_level(future)

    def _base_m(self) -> Floats:
        """Return the mean m of the last three years, advanced one step by the mean z of the last two."""
        data = self.estimate.fitted_to
        years = self.base_years
        _, exposure = data.counts
        recent_m = known_mean(np.where(data.usable, data.m, np.nan)[:, years], 1)
        half_a_death = np.minimum(ratio(0.5, exposure[:, years].sum(1)), data.pooled_rate)
        recent_m = np.where(recent_m == 0, half_a_death, recent_m)
        recent_z = known_mean(improvements(data)[:, years[-2:]], 1)
        usual_z = zeroed(known_mean(self.estimate.eta, 1))
        base = recent_m * np.exp(log_change(np.where(np.isfinite(recent_z), recent_z, usual_z)))
        # Where the last years are missing, the rate of all years is carried forward from their middle.
        middle_year = ratio((exposure * data.years[:, None]).sum(1), exposure.sum(1))
        carried = data.pooled_rate * np.exp(log_change(usual_z) * (data.years[years[-1]] - middle_year) / data.step)
        return np.where(np.isfinite(base), base, carried)[:, None]


def central_projection(estimate: Estimate, options: ForecastOptions, years: Ints) -> CentralProjection:
    if estimate.likelihood.on_changes:
        return ChangeProjection(estimate, options, years)
    return LevelProjection(estimate, options, years)
