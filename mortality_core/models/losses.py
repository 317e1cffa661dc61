"""The losses that the solver minimises: half a deviance, with its first two derivatives in the predictor eta.

                 loss                             score = -d loss / d eta    information = d² loss / d eta²
    binomial     w (log(1 + e^eta) - y eta)       w (y - q)                  w q (1 - q)
    poisson      w (e^eta - y eta)                w (y - m)                  w m
    gaussian     w (y - eta)² / 2                 w (y - eta)                w

y is the response, w its weight, q = 1 / (1 + e^-eta) and m = e^eta. A cell that cannot hold its predictor in place
adds stiffness * excess² / 2, where the excess is how far eta lies beyond FREE_RANGE of the cell's anchor.
Cell arrays run over (population, year, age), and the loss over populations.

See docs/methods.md#likelihoods.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, Self

import numpy as np

from mortality_core._util.arrays import Floats, ratio

# A zero or missing cell is free to lie within e^3 (20 times) of its neighbours' rate; beyond that it is penalised.
FREE_RANGE = 3.0
PENALTY = 0.01


class Slope(NamedTuple):
    """Each population's loss, with minus its first derivative and its second derivative in each cell."""

    loss: Floats
    score: Floats
    information: Floats


def inner(a: Floats, b: Floats) -> Floats:
    """Return the sum of a * b over each population's cells."""
    return np.vecdot(a.reshape(len(a), -1), b.reshape(len(b), -1))


def binomial(eta: Floats, y: Floats, weight: Floats) -> Slope:
    eta = np.clip(eta, -200, 200)
    odds = np.exp(eta)
    survival = 1 / (1 + odds)
    deaths = weight * y
    expected = weight * odds * survival
    return Slope(inner(weight, np.log1p(odds)) - inner(deaths, eta), deaths - expected, expected * survival)


def poisson(eta: Floats, y: Floats, weight: Floats) -> Slope:
    eta = np.clip(eta, -200, 200)
    rate = np.exp(eta)
    deaths = weight * y
    expected = weight * rate
    return Slope(inner(weight, rate) - inner(deaths, eta), deaths - expected, expected)


def gaussian(eta: Floats, y: Floats, weight: Floats) -> Slope:
    error = y - eta
    score = weight * error
    return Slope(inner(score, error) / 2, score, weight)


def smooth_check(eta: Floats, y: Floats, weight: Floats, *, quantile: float, rounding: float) -> Slope:
    """Return twice the quantile loss, with its corner rounded so that Newton's method applies."""
    error = y - eta
    size = np.sqrt(error**2 + rounding**2)
    tilt = 2 * quantile - 1
    # Far from the corner the true curvature vanishes; a share of the majorising one keeps the steps finite.
    curvature = (rounding**2 / size**2 + 0.02) / size
    return Slope(inner(weight, size + tilt * error), weight * (error / size + tilt), weight * curvature)


Loss = Callable[[Floats, Floats, Floats], Slope]


@dataclass(frozen=True)
class Target:
    """Observations to fit, over (population, year, age). Cells left out have weight 0 and y = 0.

    `linear` and `linear_weight` are a least-squares stand-in that gives starting values. `floor` is each
    population's loss at a perfect fit. Cells with a positive `stiffness` are penalised far from their `anchor`.
    """

    loss: Loss
    y: Floats
    weight: Floats
    linear: Floats
    linear_weight: Floats
    floor: Floats
    anchor: Floats | None = None
    stiffness: Floats | None = None
    offset: Floats | None = None
    smooth: bool = True

    def rows(self, chosen: Any) -> Self:
        """Return the same target for the chosen populations."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        arrays = {name: value[chosen] for name, value in values.items() if isinstance(value, np.ndarray)}
        return replace(self, **arrays)

    def slope(self, eta: Floats) -> Slope:
        """Return the loss and its derivatives at this predictor, with the penalty."""
        if self.offset is not None:
            eta = eta + self.offset
        loss, score, information = self.loss(eta, self.y, self.weight)
        loss = loss - self.floor
        if self.anchor is not None and self.stiffness is not None:
            gap = eta - self.anchor
            if gap.max() > FREE_RANGE or gap.min() < -FREE_RANGE:
                excess = gap - np.clip(gap, -FREE_RANGE, FREE_RANGE)
                pull = self.stiffness * excess
                loss = loss + inner(pull, excess) / 2
                score = score - pull
                information = information + np.where(excess != 0, self.stiffness, 0.0)
        return Slope(loss, score, information)


def nearby_mean(values: Floats, weight: Floats, prior_weight: Any, overall: Floats) -> Floats:
    """Return the weighted mean of the eleven years around each cell, drawn towards `overall` where they hold little."""
    years = np.arange(values.shape[1])
    window = (np.abs(years[:, None] - years) <= 5).astype(float)
    return ratio(window @ (values * weight) + prior_weight * overall, window @ weight + prior_weight, overall)
