"""A fitted model: its parameters, rates, residuals and criteria.

    Pearson residual  = (y - mean) * sqrt(weight / variance(mean))
    deviance residual = sign(y - mean) * sqrt(the cell's deviance)
    dispersion        = sum of squared Pearson residuals / (cells * freedom), for each population

y, weight, mean and variance are the likelihood's. In a sum, each cell counts by its year's weight. Cell arrays run over
(population, year, age), a population's own numbers over (population, 1, 1), and each parameter over (population, its
axis).

See docs/methods.md#criteria-and-residuals.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from mortality_core._util.arrays import Bools, Floats, Ints, positive_log, ratio, zeroed
from mortality_core._util.errors import MortalityError, listing, unknown
from mortality_core._util.threads import one_thread
from mortality_core.data.conversions import bounded_q
from mortality_core.data.mortality_data import MortalityData
from mortality_core.fitting.estimators import Problem, count_parameters
from mortality_core.fitting.grid import Parameters
from mortality_core.fitting.normalise import Normaliser, groups_of
from mortality_core.fitting.suitability import data_notes
from mortality_core.fitting.year_weights import lowered_years
from mortality_core.models.declaration import Model
from mortality_core.models.likelihoods import Likelihood
from mortality_core.models.predictor import Factor
from mortality_core.settings.fit import FitOptions


def cluster_masks(clusters: Ints) -> list[Bools]:
    return [clusters == number for number in range(clusters.max() + 1)]


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """`data` are the crude observations and `fitted_to` those that the fit saw; they differ after graduation."""

    problem: Problem
    data: MortalityData
    fitted_to: MortalityData
    clusters: Ints
    parameters: Parameters
    eta: Floats
    converged_for: Bools
    iterations: int
    remarks: tuple[str, ...]

    @property
    def model(self) -> Model:
        return self.problem.model

    @property
    def likelihood(self) -> Likelihood:
        return self.problem.likelihood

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
    def bootstraps(self) -> dict[tuple[int, int], list[Parameters]]:
        """Refits by (count, seed), kept so that a longer forecast need not repeat them."""
        return {}

    @cached_property
    def variants(self) -> dict[str, Estimate]:
        """The same model under changed options, kept for the same reason."""
        return {}

    @cached_property
    def used(self) -> Bools:
        return (self.problem.weight > 0) & np.isfinite(self.eta)

    @cached_property
    def year_weights(self) -> dict[int, float]:
        """Of the data's years that count in part."""
        return lowered_years(self.data, self.options)

    @cached_property
    def _share_in_criteria(self) -> Floats:
        """A total's lives are counted in its parts."""
        return self.problem.counted[:, None, None] * np.asarray(self.problem.share, dtype=float)

    @property
    def n_cells(self) -> float:
        return float((self.used * self._share_in_criteria).sum())

    @cached_property
    def informs_shared(self) -> Bools:
        """Over populations: all but the totals, unless those have a cluster to themselves."""
        counted = self.problem.counted
        return counted | ~np.isin(self.clusters, self.clusters[counted])

    @cached_property
    def _cells(self) -> tuple[Floats, Floats, Floats]:
        """Predictor, response and weight, all 0 in the cells left out."""
        return np.where(self.used, self.eta, 0.0), self.problem.y * self.used, self.problem.weight * self.used

    @cached_property
    def log_bias(self) -> Floats:
        """What the likelihood adds to the predictor before it becomes a rate; 0 for most."""
        return self.likelihood.log_bias(*self._cells, self.problem.share)

    @cached_property
    def m(self) -> Floats:
        return self.likelihood.fitted_m(self.eta + self.log_bias, self.fitted_to)

    @cached_property
    def q(self) -> Floats:
        return bounded_q(self.m, self.data.widths)

    @property
    def log_m(self) -> Floats:
        return positive_log(self.m) - self.log_bias

    @cached_property
    def deviances(self) -> Floats:
        """What each cell adds to the deviance."""
        return self._share_in_criteria * self.likelihood.deviances(*self._cells)

    @cached_property
    def log_likelihood(self) -> float:
        return self.likelihood.log_likelihood(*self._cells, self._share_in_criteria)

    @cached_property
    def n_parameters(self) -> float:
        with one_thread():
            return count_parameters(self.problem, cluster_masks(self.clusters))

    @cached_property
    def freedom(self) -> Floats:
        """Each population's share of cells that the parameters do not use up, roughly and quickly."""
        cells = (self.used * self.problem.share).sum((1, 2))
        parameters = 0.0
        for factor in self.model.parameters:
            sharers = 1 if factor.scope == "population" else int(self.problem.counted.sum())
            parameters += len(self.problem.grid.labels(factor)) / sharers
        # About one constraint goes with each factor but the first.
        free = parameters - len(self.model.parameters) + 1
        return np.clip(1 - ratio(free, cells, 1.0), 0.1, 1.0)[:, None, None]

    @property
    def index_freedom(self) -> float:
        """The share of each year's cells that its indices do not use up."""
        count, ages = int(self.problem.counted.sum()), self.eta.shape[2]
        indices = sum(1 if f.scope == "population" else 1 / count for f in self.model.parameters if f.axis == "year")
        return max(1 - indices / ages, 0.1)

    @cached_property
    def _pearson(self) -> Floats:
        eta, y, weight = self._cells
        mean = self.likelihood.mean(eta)
        return (y - mean) * np.sqrt(weight / self.likelihood.variance(mean))

    @cached_property
    def dispersion(self) -> Floats:
        """Pearson's estimate for each population, shaped to broadcast over cells."""
        counted = self.used * self.problem.share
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

    @cached_property
    def notes(self) -> dict[str, str]:
        """What was left out or assumed, by topic."""
        problem = self.problem
        notes = data_notes(self.model, problem.likelihood, self.data, self.options, problem.totals)
        if self.model.estimator == "two-stage":
            group = "all populations pooled" if problem.reference is None else self.data.labels[problem.reference]
            notes["first stage"] = f"The first stage is fitted to {group}."
        if self.year_weights:
            weights = listing(f"{year} at {100 * weight:g}%" for year, weight in self.year_weights.items())
            notes["year weights"] = f"Some years count in part, in the fit and in a forecast from it: {weights}."
        return notes | {remark: remark for remark in self.remarks}

    def owners(self, factor: Factor) -> list[tuple[int, str]]:
        """One row and one label for each distinct vector of the factor. A shared factor's label is empty."""
        rows = np.unique(groups_of(factor, self.clusters), return_index=True)[1].tolist()
        if factor.scope == "shared":
            return [(row, "") for row in rows]
        if factor.scope == "cluster":
            return [(row, f"Cluster {number}") for number, row in enumerate(rows, start=1)]
        # The reference of a two-stage fit has a level, but no term of its own.
        absent = self.problem.reference if factor not in self.model.terms[0] else None
        return [(row, self.data.labels[row]) for row in rows if row != absent]

    @cached_property
    def _normalised(self) -> dict[str | None, Parameters]:
        return dict.fromkeys((None, self.model.normalisation), self.parameters)

    def normalised(self, normalisation: str | None) -> Parameters:
        if normalisation not in (None, "sum", "first"):
            raise MortalityError(unknown("normalisation", normalisation, ("sum", "first")))
        if normalisation and normalisation not in self._normalised:
            normaliser = Normaliser(self.model, self.problem.grid, self.clusters, self.parameters, self.problem.shares)
            self._normalised[normalisation] = normaliser.run(normalisation, rotate=False)
        return self._normalised[normalisation]

    def parameter_columns(self, normalisation: str | None = None) -> dict[str, Any]:
        """parameter, population, axis, at, value: the columns of a tidy table."""
        parameters = self.normalised(normalisation)
        columns: dict[str, list[Any]] = {"parameter": [], "population": [], "axis": [], "at": [], "value": []}
        for factor in self.model.parameters:
            for row, label in self.owners(factor):
                known = np.isfinite(parameters[factor.name][row])
                columns["at"] += self.problem.grid.labels(factor)[known].tolist()
                columns["value"] += zeroed(parameters[factor.name][row])[known].tolist()
                for key, text in (("parameter", factor.name), ("population", label), ("axis", factor.axis)):
                    columns[key] += [text] * int(known.sum())
        return columns
