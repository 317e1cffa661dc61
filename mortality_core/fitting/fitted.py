"""The interface of any model's fit: its rates, residuals and criteria, and its parameters with their panels.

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
    """The way in which a parameter is shown. Without a `meaning` it gets the usual one for its axis."""

    symbol: str
    multiplies: bool
    meaning: str = ""


def check_normalisation(normalisation: str | None) -> None:
    if normalisation not in (None, "sum", "first"):
        raise MortalityError(unknown("normalisation", normalisation, ("sum", "first")))


class Fitted(ABC):
    """The fit of any model.

    `data` are the crude observations and `fitted_to` those that the fit saw; they differ after graduation.
    """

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
        """The notes on what was left out or assumed, by topic. An average gives each topic once."""

    @property
    @abstractmethod
    def panels(self) -> dict[str, Panel]:
        """Each parameter's panel, by the parameter's name."""

    @abstractmethod
    def parameter_columns(self, normalisation: str | None = None) -> dict[str, Any]:
        """Return the columns of a tidy table of the parameters: parameter, population, axis, at and value."""

    @abstractmethod
    def standard_errors(self, normalisation: str | None = None) -> Floats:
        """Return the standard error for each row of `parameter_columns`, in its order."""

    # What a kind of model may have

    @property
    def share(self) -> Share:
        """The share with which each year's cells count."""
        return 1.0

    @property
    def share_in_criteria(self) -> Share:
        return self.share

    @property
    def cluster_numbers(self) -> dict[str, int]:
        """Each population's cluster, numbered from 1, by the population's label."""
        return {}

    @property
    def cancellation(self) -> Floats:
        """Each population's ratio of how far one term moves over the years to how far all of them move together."""
        return np.ones(len(self.eta))

    # What follows from those

    @property
    def options(self) -> FitOptions:
        return self.likelihood.options

    @property
    def likelihood_title(self) -> str:
        """The likelihood in words. It is equal between fits whose AIC may be compared."""
        return f"{self.likelihood.kind}, graduated" if self.options.graduate else self.likelihood.kind

    @property
    def converged(self) -> bool:
        return bool(self.converged_for.all())

    @cached_property
    def used(self) -> Bools:
        """The cells that the fit rests on."""
        return (self.observations[1] > 0) & np.isfinite(self.eta)

    @cached_property
    def year_weights(self) -> dict[int, float]:
        """The weights of those of the data's years that count in part."""
        return lowered_years(self.data, self.options)

    @property
    def note_on_weights(self) -> dict[str, str]:
        """The note on the years that count in part, under its topic. It is empty if all count in full."""
        if not self.year_weights:
            return {}
        weights = listing(f"{year} at {100 * weight:g}%" for year, weight in self.year_weights.items())
        return {"year weights": f"Some years count in part, in the fit and in a forecast from it: {weights}."}

    @property
    def n_cells(self) -> float:
        return float((self.used * self.share_in_criteria).sum())

    @cached_property
    def _cells(self) -> tuple[Floats, Floats, Floats]:
        """The predictor, the response and the weight, all 0 in the cells left out."""
        y, weight = self.observations
        return np.where(self.used, self.eta, 0.0), y * self.used, weight * self.used

    @cached_property
    def log_bias(self) -> Floats:
        """The amount that the likelihood adds to the predictor before it becomes a rate. For most it is 0."""
        return self.likelihood.log_bias(*self._cells, self.share)

    @cached_property
    def m(self) -> Floats:
        return self.likelihood.fitted_m(self.eta + self.log_bias, self.fitted_to)

    @cached_property
    def q(self) -> Floats:
        return bounded_q(self.m, self.data.widths)

    @cached_property
    def deviances(self) -> Floats:
        """Each cell's part of the deviance."""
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
        """Return the residuals, with NaN in the cells left out.

        They are scaled by each population's dispersion, and not by a year's weight.
        """
        if kind not in ("deviance", "pearson"):
            raise MortalityError(unknown("kind of residual", kind, ("deviance", "pearson")))
        raw = self._pearson
        if kind == "deviance":
            raw = self.likelihood.deviance_residuals(self._pearson, self.likelihood.deviances(*self._cells))
        return np.where(self.used, raw / np.sqrt(self.dispersion), np.nan)
