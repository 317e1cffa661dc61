"""The likelihood of improvement rates.

    z[t] = 2 (m[t-1] - m[t]) / (m[t-1] + m[t]) ~ Normal(eta, s² / weight)
    fitted m[t] = observed m[t-1] * (2 - eta) / (2 + eta)

s² is a population's own residual variance. The weight is 1; with weights='deaths' it is in proportion to the two
years' deaths, as the precision of z is by chance. Arrays run over (population, year, age).

See docs/methods.md#likelihoods.
"""

import numpy as np

from mortality_core._util.arrays import Floats, ratio, zeroed
from mortality_core.data.mortality_data import MortalityData
from mortality_core.models.likelihoods.base import CELLS
from mortality_core.models.likelihoods.log_rates import Gaussian


class Improvement(Gaussian):
    name = "improvement"
    kind = "Gaussian on improvements"
    response = "z"
    weightings = {"deaths": "Deaths, for the m- models"}
    on_changes = True
    years_lost = 1
    fills_gaps = False
    effort = 3

    @classmethod
    def obstacle(cls, data: MortalityData, years_needed: int) -> str | None:
        if _follows(data).sum() < years_needed - cls.years_lost:
            return "improvement rates need consecutive years"
        return None

    def observe(self, data: MortalityData) -> tuple[Floats, Floats]:
        z = improvements(data)
        if self.options.weights != "deaths":
            return zeroed(z), np.isfinite(z).astype(float)
        deaths, _ = data.counts
        weight = np.where(np.isfinite(z), deaths + np.roll(deaths, 1, axis=1), 0.0)
        lowered = self.options.year_weights or {}
        counted = np.isfinite(z) * self.shares(np.array([lowered.get(year, 1.0) for year in data.years]))[:, None]
        usual = ratio((weight * counted).sum(CELLS, keepdims=True), counted.sum(CELLS, keepdims=True))
        return zeroed(z), ratio(weight, usual, 0.0)

    def shares(self, year_weights: Floats) -> Floats:
        """Return how much each year's improvement counts: as the lesser of its two years, since it needs both."""
        return np.minimum(year_weights, np.append(1.0, year_weights[:-1]))

    def fitted_m(self, eta: Floats, data: MortalityData) -> Floats:
        return _previous_rates(data) * np.exp(log_change(eta))


def improvements(data: MortalityData) -> Floats:
    """Return the improvement rates z, with NaN where one touches a zero, a missing cell or a gap in the years."""
    before = _previous_rates(data)
    now = _positive_rates(data)
    return 2 * (before - now) / (before + now)


def log_change(z: Floats) -> Floats:
    """Return log(m[t] / m[t-1]) for an improvement z, which is kept inside (-2, 2)."""
    z = np.clip(z, -1.9, 1.9)
    return np.log((2 - z) / (2 + z))


def _follows(data: MortalityData) -> np.ndarray:
    """Tell, for each year but the first, whether it is one step after the one before."""
    return np.diff(data.years) <= data.step


def _positive_rates(data: MortalityData) -> Floats:
    return np.where(data.usable & (data.m > 0), data.m, np.nan)


def _previous_rates(data: MortalityData) -> Floats:
    """Return the positive observed m of one step before each cell."""
    earlier = np.full(data.shape, np.nan)
    earlier[:, 1:] = np.where(_follows(data)[:, None], _positive_rates(data)[:, :-1], np.nan)
    return earlier
