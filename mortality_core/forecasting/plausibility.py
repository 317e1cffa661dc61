"""Signs that a projection should not be trusted, although its fit converged."""

import numpy as np

from mortality_core.arrays import Bools, Floats, known_mean, ratio, zeroed
from mortality_core.errors import listing
from mortality_core.forecasting.surface import Surface

_CANCELLING = 2.5
_WILD_YEARLY_CHANGE = 0.08
_YEARS_CHECKED = 10


def doubt_about(surface: Surface, m: Floats) -> str | None:
    estimate, data = surface.estimate, surface.estimate.data
    labels = np.array(data.labels)
    if (tangled := _cancelling(surface)).any():
        return (
            f"its terms move far in opposite directions and cancel in the fit ({listing(labels[tangled], 3)}). "
            "Projected one by one they no longer cancel, so backtest this forecast before you rely on it."
        )
    ahead = surface.years - data.years[surface.seen[-1]]
    at = int(np.abs(ahead - _YEARS_CHECKED).argmin())
    if ahead[at] < _YEARS_CHECKED / 2:
        return None
    exposure = data.counts[1][:, surface.seen[-1]]
    last, later = (zeroed(rates * exposure).sum(1) for rates in (estimate.m[:, surface.seen[-1]], m[:, at]))
    wild = np.abs(np.log(np.maximum(ratio(later, last, 1.0), 1e-300))) > _WILD_YEARLY_CHANGE * ahead[at]
    if wild.any():
        return (
            f"projected mortality moves by over {_WILD_YEARLY_CHANGE:.0%} a year for {listing(labels[wild], 3)}, "
            "which real populations do not keep up."
        )
    return None


def _cancelling(surface: Surface) -> Bools:
    """For each population, whether one term varies over the years far more than all of them together."""
    estimate = surface.estimate
    moving = [term for term in estimate.model.terms if any(f.is_index for f in term)]
    if len(moving) < 2 or surface.accumulates:
        return np.zeros(len(estimate.eta), dtype=bool)

    def movement(values: Floats) -> Floats:
        values = np.where(estimate.used, values, np.nan)
        return zeroed((values - known_mean(values, 1, keepdims=True)) ** 2 * estimate.problem.weight).sum((1, 2))

    largest = np.max([movement(estimate.problem.grid.product(term, estimate.parameters)) for term in moving], axis=0)
    return largest > _CANCELLING**2 * movement(estimate.eta)
