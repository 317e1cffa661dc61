"""The standard error of each fitted parameter, with the parameters of the other axes held as they are.

    covariance = (XᵀWX)⁻¹        for the parameters of one age, one year, one cohort or one population together

W is each cell's information, and X the predictor's derivatives.

See docs/methods.md#parameter-bands.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mortality_core._util.arrays import Floats, zeroed
from mortality_core.fitting.grid import Parameters
from mortality_core.fitting.normalise import groups_of
from mortality_core.models.predictor import Factor

if TYPE_CHECKING:
    from mortality_core.fitting.estimate import Estimate


def _of_a_block(estimate: Estimate, parameters: Parameters, block: list[tuple[Factor, list[Factor]]]) -> Floats:
    """Return the standard errors of factors of one axis and scope, over (factor, population, axis).

    `block` holds each factor with the factors that multiply it.
    """
    grid = estimate.problem.grid
    first = block[0][0]
    weights = estimate.cell_information(for_index=first.is_index)
    slopes = [zeroed(grid.product(multiplier, parameters)) for _, multiplier in block]
    by_population = Factor(first.name, first.axis, "population", "")
    groups = groups_of(first, estimate.clusters)
    sharing = (groups[:, None] == groups).astype(float)
    if first.scope != "population":
        sharing *= estimate.informs_shared
    precision = np.array([[sharing @ grid.total(by_population, weights * a * b) for a in slopes] for b in slopes])
    precision = precision.transpose(2, 3, 0, 1)
    precision += np.eye(len(block)) * (1e-10 * precision + 1e-100)
    return np.sqrt(np.abs(np.diagonal(np.linalg.inv(precision), axis1=2, axis2=3))).transpose(2, 0, 1)


def standard_errors(estimate: Estimate, normalisation: str | None = None) -> Floats:
    """Return the standard error for each row of the estimate's table of parameters, under that normalisation."""
    parameters = estimate.normalised(normalisation)
    blocks: dict[tuple[str, str], list[tuple[Factor, list[Factor]]]] = {}
    for term in estimate.model.terms:
        for factor in term:
            if not factor.known:
                multipliers = [other for other in term if other is not factor]
                blocks.setdefault((factor.axis, factor.scope), []).append((factor, multipliers))
    errors: dict[str, Floats] = {}
    for block in blocks.values():
        names = [factor.name for factor, _ in block]
        errors |= zip(names, _of_a_block(estimate, parameters, block), strict=True)
    by_owner = [
        errors[factor.name][row][np.isfinite(parameters[factor.name][row])]
        for factor in estimate.model.parameters
        for row, _ in estimate.owners(factor)
    ]
    stacked = np.concatenate(by_owner)
    # Where no cell informs a parameter, its error is that of the ridge above.
    return np.where(stacked < 1e20, stacked, np.nan)
