"""What the fit of any model offers: its rates, residuals and criteria, and its parameters with their panels.

    Pearson residual  = (y - mean) * sqrt(weight / variance(mean))
    deviance residual = sign(y - mean) * sqrt(the cell's deviance)
    dispersion        = sum of squared Pearson residuals / (cells * freedom), for each population

y, weight, mean and variance are the likelihood's. In a sum, each cell counts by its year's weight. Cell arrays run over
(population, year, age), and a population's own numbers over (population, 1, 1).

See docs/methods.md#criteria-and-residuals.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from mortality_core._util.arrays import Bools, Floats, ratio
from mortality_core._util.errors import MortalityError, listing, unknown
from mortality_core.data.conversions import bounded_q
from mortality_core.data.mortality_data import MortalityData
from mortality_core.fitting.year_weights import lowered_years
from mortality_core.models.declaration import Model
from mortality_core.models.likelihoods import Likelihood
from mortality_core.models.likelihoods.base import Share
from mortality_core.settings.fit import FitOptions


class Panel(NamedTuple):
    """How a parameter is shown. Without a `meaning` it gets the usual one for its axis."""

    symbol: str
    multiplies: bool
    meaning: str = ""


def check_normalisation(normalisation: str | None) -> None:
    if normalisation not in (None, "sum", "first"):
        raise MortalityError(unknown("normalisation", normalisation, ("sum", "first")))


class Fitted(ABC):
    """`data` are the crude observations and `fitted_to` those that the fit saw; they differ after graduation."""

    data: MortalityData
    fitted_to: MortalityData
    # The predictor, NaN in the cells that the fit says nothing of.
    eta: Floats
    converged_for: Bools

    # What each kind of model gives

    @property
    @abstractmethod
    def model(self) -> Model: ...

    @property
    @abstractmethod
    def likelihood(self) -> Likelihood: ...

    @property
    @abstractmethod
    def observations(self) -> tuple[Floats, Floats]:
        """The likelihood's y and weight."""

    @property
    @abstractmethod
    def n_parameters(self) -> float: ...

    @property
    @abstractmethod
    def freedom(self) -> Floats:
        """Each population's share of cells that the parameters do not use up, roughly and quickly."""

    @property
    @abstractmethod
    def notes(self) -> dict[str, str]:
        """What was left out or assumed, by topic."""

    @property
    @abstractmethod
    def panels(self) -> dict[str, Panel]:
        """By the parameter's name."""

    @abstractmethod
    def parameter_columns(self, normalisation: str | None = None) -> dict[str, Any]:
        """parameter, population, axis, at, value: the columns of a tidy table."""

    @abstractmethod
    def standard_errors(self, normalisation: str | None = None) -> Floats:
        """For the rows of that table, in their order."""

    # What a kind of model may have

    @property
    def share(self) -> Share:
        """How much each year's cells count."""
        return 1.0

    @property
    def share_in_criteria(self) -> Share:
        return self.share

    @property
    def cluster_numbers(self) -> dict[str, int]:
        """By the population's label, from 1."""
        return {}

    @property
    def cancellation(self) -> Floats:
        """For each population: how many times as far one term moves over the years as all of them together."""
        return np.ones(len(self.eta))

    # What follows from those

    @property
    def options(self) -> FitOptions:
        return self.likelihood.options

    @property
    def likelihood_title(self) -> str:
        """Equal between fits whose AIC may be compared."""
        return self.likelihood.kind + (", graduated" if self.options.graduate else "")

    @property
    def converged(self) -> bool:
        return bool(self.converged_for.all())

    @cached_property
    def used(self) -> Bools:
        return (self.observations[1] > 0) & np.isfinite(self.eta)

    @cached_property
    def year_weights(self) -> dict[int, float]:
        """Of the data's years that count in part."""
        return lowered_years(self.data, self.options)

    @property
    def note_on_weights(self) -> dict[str, str]:
        weights = listing(f"{year} at {100 * weight:g}%" for year, weight in self.year_weights.items())
        note = f"Some years count in part, in the fit and in a forecast from it: {weights}."
        return {"year weights": note} if self.year_weights else {}

    @property
    def n_cells(self) -> float:
        return float((self.used * self.share_in_criteria).sum())

    @cached_property
    def _cells(self) -> tuple[Floats, Floats, Floats]:
        """Predictor, response and weight, all 0 in the cells left out."""
        y, weight = self.observations
        return np.where(self.used, self.eta, 0.0), y * self.used, weight * self.used

    @cached_property
    def log_bias(self) -> Floats:
        """What the likelihood adds to the predictor before it becomes a rate; 0 for most."""
        return self.likelihood.log_bias(*self._cells, self.share)

    @cached_property
    def m(self) -> Floats:
        return self.likelihood.fitted_m(self.eta + self.log_bias, self.fitted_to)

    @cached_property
    def q(self) -> Floats:
        return bounded_q(self.m, self.data.widths)

    @cached_property
    def deviances(self) -> Floats:
        """What each cell adds to the deviance."""
        return self.share_in_criteria * self.likelihood.deviances(*self._cells)

    @cached_property
    def log_likelihood(self) -> float:
        return self.likelihood.log_likelihood(*self._cells, self.share_in_criteria)

    @cached_property
    def _pearson(self) -> Floats:
        eta, y, weight = self._cells
        mean = self.likelihood.mean(eta)
        return (y - mean) * np.sqrt(weight / self.likelihood.variance(mean))

    @cached_property
    def dispersion(self) -> Floats:
        """Pearson's estimate for each population, shaped to broadcast over cells."""
        counted = self.used * self.share
        squares = (counted * self._pearson**2).sum((1, 2), keepdims=True)
        return np.maximum(ratio(squares, counted.sum((1, 2), keepdims=True) * self.freedom, 1.0), 1e-20)

    def residuals(self, kind: Literal["deviance", "pearson"] = "deviance") -> Floats:
        """Scaled by each population's dispersion, and not by a year's weight; NaN in the cells left out."""
        if kind not in ("deviance", "pearson"):
            raise MortalityError(unknown("kind of residual", kind, ("deviance", "pearson")))
        raw = self._pearson
        if kind == "deviance":
            raw = self.likelihood.deviance_residuals(self._pearson, self.likelihood.deviances(*self._cells))
        return np.where(self.used, raw / np.sqrt(self.dispersion), np.nan)
