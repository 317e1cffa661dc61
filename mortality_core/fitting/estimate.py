"""The fit of a declared model. Each parameter runs over (population, its axis).

See docs/methods.md#models.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mortality_core._util.arrays import Bools, Floats, Ints, known_mean, ratio, zeroed
from mortality_core._util.threads import one_thread
from mortality_core.data.mortality_data import MortalityData
from mortality_core.fitting.estimators import Problem, count_parameters
from mortality_core.fitting.fitted import Fitted, Panel, check_normalisation
from mortality_core.fitting.grid import Parameters
from mortality_core.fitting.normalise import Normaliser, groups_of
from mortality_core.fitting.parameter_bands import standard_errors
from mortality_core.fitting.suitability import data_notes
from mortality_core.models.declaration import Model
from mortality_core.models.likelihoods import Likelihood
from mortality_core.models.likelihoods.base import Share
from mortality_core.models.predictor import Factor


def cluster_masks(clusters: Ints) -> list[Bools]:
    """Return, for each cluster, the mask of its populations."""
    return [clusters == number for number in range(clusters.max() + 1)]


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Fitted):
    """A declared model, fitted to some data.

    `parameters` are normalised, and `remarks` say where their normalisation fell back on another.
    """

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
    def observations(self) -> tuple[Floats, Floats]:
        return self.problem.y, self.problem.weight

    @property
    def share(self) -> Share:
        return self.problem.share

    @cached_property
    def bootstraps(self) -> dict[tuple[int, int], list[Parameters]]:
        """The bootstrap's refits by (count, seed), kept so that a longer forecast need not repeat them."""
        return {}

    @cached_property
    def variants(self) -> dict[str, Estimate]:
        """The fits of the same model under changed options, kept so that they are made only once."""
        return {}

    @cached_property
    def share_in_criteria(self) -> Floats:
        """Each cell's share in the criteria. A total has none, since its lives are counted in its parts."""
        return self.problem.counted[:, None, None] * np.asarray(self.problem.share, dtype=float)

    @cached_property
    def informs_shared(self) -> Bools:
        """The populations that inform shared parameters: all but the totals, unless those are a cluster alone."""
        counted = self.problem.counted
        return counted | ~np.isin(self.clusters, self.clusters[counted])

    @cached_property
    def n_parameters(self) -> float:
        with one_thread():
            return count_parameters(self.problem, cluster_masks(self.clusters))

    @cached_property
    def freedom(self) -> Floats:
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
        populations = int(self.problem.counted.sum())
        ages = self.eta.shape[2]
        period_indices = [factor for factor in self.model.parameters if factor.axis == "year"]
        indices = sum(1 if factor.scope == "population" else 1 / populations for factor in period_indices)
        return max(1 - indices / ages, 0.1)

    @cached_property
    def notes(self) -> dict[str, str]:
        problem = self.problem
        notes = data_notes(self.model, problem.likelihood, self.data, self.options, problem.totals)
        if self.model.estimator == "two-stage":
            group = "all populations pooled" if problem.leader is None else self.data.labels[problem.leader]
            notes["first stage"] = f"The first stage is fitted to {group}."
        return notes | self.note_on_weights | {remark: remark for remark in self.remarks}

    @property
    def cluster_numbers(self) -> dict[str, int]:
        if not self.model.has_clusters:
            return {}
        return dict(zip(self.data.labels, (self.clusters + 1).tolist(), strict=True))

    @property
    def cancellation(self) -> Floats:
        moving = [term for term in self.model.terms if any(factor.is_index for factor in term)]
        if len(moving) < 2 or self.likelihood.on_changes:
            return super().cancellation

        def movement(values: Floats) -> Floats:
            values = np.where(self.used, values, np.nan)
            weight = self.problem.weight * self.share
            return zeroed((values - known_mean(values, 1, keepdims=True)) ** 2 * weight).sum((1, 2))

        largest = np.max([movement(self.problem.grid.product(term, self.parameters)) for term in moving], axis=0)
        return np.sqrt(ratio(largest, movement(self.eta), 0.0))

    @property
    def panels(self) -> dict[str, Panel]:
        return {factor.name: Panel(str(factor), len(term) > 1) for term in self.model.terms for factor in term}

    def cell_information(self, *, for_index: bool = False) -> Floats:
        """Return one over the variance of each cell's observation, on the predictor's scale, times its year's weight.

        An index takes a year in full whatever its weight, so `for_index` leaves that out.
        """
        mean = self.likelihood.mean(zeroed(self.eta))
        whole = self.used * self.problem.weight * self.likelihood.variance(mean) / self.dispersion
        return whole if for_index else whole * self.share

    def standard_errors(self, normalisation: str | None = None) -> Floats:
        return standard_errors(self, normalisation)

    def owners(self, factor: Factor) -> list[tuple[int, str]]:
        """Return one row and one label for each distinct vector of the factor. A shared factor's label is empty."""
        rows = np.unique(groups_of(factor, self.clusters), return_index=True)[1].tolist()
        if factor.scope == "shared":
            return [(row, "") for row in rows]
        if factor.scope == "cluster":
            return [(row, f"Cluster {number}") for number, row in enumerate(rows, start=1)]
        # The leader of a two-stage fit has a level, but no term of its own.
        absent = self.problem.leader if factor not in self.model.terms[0] else None
        return [(row, self.data.labels[row]) for row in rows if row != absent]

    @cached_property
    def _normalised(self) -> dict[str | None, Parameters]:
        return dict.fromkeys((None, self.model.normalisation), self.parameters)

    def normalised(self, normalisation: str | None) -> Parameters:
        """Return the parameters under a normalisation. None stands for the model's own."""
        check_normalisation(normalisation)
        if normalisation and normalisation not in self._normalised:
            normaliser = Normaliser(self.model, self.problem.grid, self.clusters, self.parameters, self.problem.shares)
            self._normalised[normalisation] = normaliser.run(normalisation, rotate=False)
        return self._normalised[normalisation]

    def parameter_columns(self, normalisation: str | None = None) -> dict[str, Any]:
        parameters = self.normalised(normalisation)
        columns: dict[str, list[Any]] = {"parameter": [], "population": [], "axis": [], "at": [], "value": []}
        for factor in self.model.parameters:
            for row, label in self.owners(factor):
                known = np.isfinite(parameters[factor.name][row])
                count = int(known.sum())
                columns["parameter"] += [factor.name] * count
                columns["population"] += [label] * count
                columns["axis"] += [factor.axis] * count
                columns["at"] += self.problem.grid.labels(factor)[known].tolist()
                columns["value"] += zeroed(parameters[factor.name][row])[known].tolist()
        return columns
