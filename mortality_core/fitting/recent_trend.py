"""The fit behind a converging trend: each population's `local_trend`, with its reference's slope as the prior.

It is offered as an ordinary estimate on the years that count, so that it has rates, residuals and parameters.
Cells run over (population, year, age).

See docs/methods.md#the-converging-trend.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mortality_core._util.errors import ModelError
from mortality_core._util.threads import one_thread
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.world import World
from mortality_core.fitting.estimate import Estimate
from mortality_core.fitting.estimators import Problem
from mortality_core.fitting.fit_model import check_coverage
from mortality_core.fitting.grid import Grid, Parameters
from mortality_core.fitting.local_trend import LocalTrend, Prior, local_trend
from mortality_core.fitting.references import Reference, reference_for
from mortality_core.fitting.suitability import data_notes, obstacle
from mortality_core.models.declaration import Model
from mortality_core.settings.fit import FitOptions

HALF_LIFE = 2.0
# How far a population's recent slope usually lies from its reference's.
_SLOPE_SD = 0.004
# The settings of a fit that concern it.
FOLLOWED = ("exclude_years", "reference")


@dataclass(frozen=True, eq=False, repr=False)
class TrendEstimate(Estimate):
    """`data` hold the years that count, and `history` all that were given, with the excluded ones."""

    history: MortalityData
    world: World
    reference: Reference
    trends: list[LocalTrend]

    @property
    def likelihood_title(self) -> str:
        return f"{super().likelihood_title}, weighted to the last years"

    @cached_property
    def n_parameters(self) -> int:
        return sum(len(trend.root) for trend in self.trends)

    @cached_property
    def notes(self) -> dict[str, str]:
        known = self.history.without_years(self.options.exclude_years)
        notes = data_notes(self.model, self.likelihood, known, self.options)
        # Smoothing over the ages gives these a rate like their neighbours'.
        notes = {topic: note for topic, note in notes.items() if topic not in ("no deaths", "few deaths")}
        return notes | ({"reference": self.reference.note} if self.reference.note else {})

    def normalised(self, normalisation: str | None) -> Parameters:
        """They need no constraint, so every normalisation gives the same."""
        return super().normalised(self.model.normalisation if normalisation == "first" else normalisation)

    def parameter_columns(self, normalisation: str | None = None) -> dict[str, Any]:
        columns = super().parameter_columns(normalisation)
        for label, trend in zip(self.data.labels, self.trends, strict=True):
            columns["at"] += trend.cohorts.tolist()
            columns["value"] += trend.g.tolist()
            for key, text in (("parameter", "g"), ("population", label), ("axis", "cohort")):
                columns[key] += [text] * len(trend.g)
        return columns

    def without_years(self, years: list[int]) -> TrendEstimate:
        options = self.options.but(exclude_years=(*self.options.exclude_years, *years))
        return fit_recent_trend(self.model, self.history, options, self.world)


def fit_recent_trend(model: Model, history: MortalityData, options: FitOptions, world: World) -> TrendEstimate:
    options = FitOptions(**{name: getattr(options, name) for name in FOLLOWED})
    known = history.without_years(options.exclude_years)
    if reason := obstacle(model, known):
        raise ModelError(f"{model.name} cannot be fitted: {reason}.")
    check_coverage(model, known, known.usable)
    with one_thread():
        reference = reference_for(known, options.reference, world)
        trends = [
            local_trend(known, row, Prior(slope, _SLOPE_SD, HALF_LIFE, cohorts=True))
            for row, slope in enumerate(reference.recent)
        ]
    data = known.take(years=known.years >= min(trend.years[0] for trend in trends))
    grid = Grid(data.years, data.ages)
    has_data = known.usable.any(1)
    parameters = {
        "a": np.where(has_data, [trend.a for trend in trends], np.nan),
        "b": np.where(has_data, [trend.b for trend in trends], np.nan),
        "k": np.array([np.where(np.isin(data.years, t.years), data.years - t.last_year, np.nan) for t in trends]),
    }
    eta = grid.predictor(model.terms, parameters) + [trend.cohort_effect(grid) for trend in trends]
    parameters["k"] *= np.nan
    likelihood = model._likelihood(options)
    return TrendEstimate(
        problem=Problem(model, likelihood, grid, *likelihood.observe(data)),
        data=data,
        fitted_to=data,
        clusters=np.zeros(len(trends), dtype=np.int64),
        parameters=parameters,
        eta=eta,
        converged_for=np.array([trend.converged for trend in trends]),
        iterations=max(trend.steps for trend in trends),
        remarks=(),
        history=history,
        world=world,
        reference=reference,
        trends=trends,
    )
