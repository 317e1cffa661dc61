"""Likelihoods of the number of deaths D.

    binomial   D ~ Binomial(lives, q)        eta = logit q    y = D / lives       weight = lives
    poisson    D ~ Poisson(exposure * m)     eta = log m      y = D / exposure    weight = exposure

A cell's deviance is twice its log-likelihood at a mean of y, less twice that at the fitted mean.
Arrays run over (population, year, age).

See docs/methods.md#likelihoods.
"""

from abc import abstractmethod
from typing import ClassVar

import numpy as np
from scipy.special import gammaln, xlogy

from mortality_core._util.arrays import Floats, Ints, expit, logit, ratio
from mortality_core.data import conversions
from mortality_core.data.mortality_data import MortalityData
from mortality_core.models import losses
from mortality_core.models.likelihoods.base import CELLS, Likelihood, Resampler, Share
from mortality_core.models.losses import Loss, Target

# NumPy's generators take no larger count.
_LARGEST_SIZE = 1e15


class Counts(Likelihood):
    """A likelihood of the number of deaths. `ceiling` is the largest rate that there can be."""

    on_counts = True
    loss: ClassVar[Loss]
    ceiling: ClassVar[float]

    @abstractmethod
    def kernel(self, mean: Floats, y: Floats, weight: Floats) -> Floats:
        """Return each cell's log-likelihood, without the part that is free of the mean."""

    def variance(self, mean: Floats) -> Floats:
        return mean * (1 - mean / self.ceiling)

    def deviances(self, eta: Floats, y: Floats, weight: Floats) -> Floats:
        saturated = self.kernel(y, y, weight)
        fitted = self.kernel(self.mean(eta), y, weight)
        return np.maximum(2 * (saturated - fitted), 0.0)

    def target(self, y: Floats, weight: Floats) -> Target:
        deaths = y * weight
        # Half a death, on the scale of these weights: the least that could have been seen.
        fewest_deaths = np.where(deaths > 0, deaths, np.inf).min(CELLS, keepdims=True)
        half_death = 0.5 * np.minimum(fewest_deaths, 1.0)
        highest = 0.99 * self.ceiling

        # Starting values come from rates that are drawn towards their age's rate over all years.
        age_weight = weight.sum(1, keepdims=True)
        age_deaths = np.maximum(deaths.sum(1, keepdims=True), half_death)
        age_rate = np.minimum(ratio(age_deaths, age_weight, 0.01), highest)
        prior_weight = half_death / age_rate
        smoothed = np.minimum((deaths + half_death) / (weight + prior_weight), highest)
        linear = self.link(smoothed)

        # Where nobody dies, or everybody, the best predictor is infinite: tie it to the years around it.
        anchor = stiffness = None
        unbounded = (deaths <= 0) | (y >= self.ceiling)
        if unbounded.any():
            nearby = np.minimum(losses.nearby_mean(y, weight, prior_weight, age_rate), highest)
            anchor = self.link(nearby)
            usual_weight = ratio(age_weight, (weight > 0).sum(1, keepdims=True), 0.0)
            stiffness = losses.PENALTY * unbounded * usual_weight * self.variance(nearby)
            towards_observed = np.where(weight > 0, np.where(y > 0, 0.5, -0.5), 0.0)
            linear = np.where(unbounded, anchor + towards_observed, linear)

        floor = -self.kernel(y, y, weight).sum(CELLS)
        return Target(type(self).loss, y, weight, linear, weight * self.variance(smoothed), floor, anchor, stiffness)


class Binomial(Counts):
    """The binomial likelihood of deaths among the lives at the start of the age group."""

    name = "binomial"
    kind = "binomial on q"
    response = "logit q"
    link_name = "logit"
    settings = ("link",)
    weightings = {"none": "None"}
    default_weighting = "lx, or lives at risk"
    on_q = True
    loss = losses.binomial
    ceiling = 1.0

    def observe(self, data: MortalityData) -> tuple[Floats, Floats]:
        weight = data.usable.astype(float) if self.options.weights == "none" else data.lives
        return np.where(data.usable, data.q, 0.0), weight

    def kernel(self, mean: Floats, y: Floats, weight: Floats) -> Floats:
        return weight * (y * _log(mean) + (1 - y) * _log(1 - mean))

    def log_likelihood(self, eta: Floats, y: Floats, weight: Floats, share: Share) -> float:
        lives = np.round(weight)
        deaths = np.round(weight * y)
        ways = gammaln(lives + 1) - gammaln(deaths + 1) - gammaln(lives - deaths + 1)
        return float((share * (self.kernel(self.mean(eta), y, weight) + ways)).sum())

    def mean(self, eta: Floats) -> Floats:
        return np.clip(expit(eta), conversions.SMALLEST_RATE, conversions.LARGEST_Q)

    def resampler(self, mean: Floats, y: Floats, size: Floats, freedom: Floats) -> Resampler:
        lives = np.clip(np.round(size), 1, _LARGEST_SIZE)
        return lambda random: random.binomial(lives.astype(np.int64), mean) / lives

    def link(self, rate: Floats) -> Floats:
        return logit(rate)

    def m(self, eta: Floats, widths: Ints) -> Floats:
        return conversions.m_from_q(self.mean(eta), widths)

    def log_m_slope(self, eta: Floats, widths: Ints) -> Floats:
        q = self.mean(eta)
        return np.where(widths == 1, (1 - q) / (1 - q / 2), -q / np.log1p(-q))

    def log_m_gaps(self, gaps: np.ndarray, eta: Floats, m: Floats, widths: Ints) -> np.ndarray:
        # This is `m_from_q` in terms of the odds. It works in place, because the paths are many.
        gaps += eta[:, None].astype(np.float32)
        odds = np.exp(np.clip(gaps, -34, 20, out=gaps), out=gaps)
        single_age = widths == 1
        single_odds = odds[single_age]
        hazard = odds if single_age.all() else np.log1p(odds, out=odds)
        hazard[single_age] = single_odds / (1 + single_odds / 2)
        hazard /= (widths * m)[:, None].astype(np.float32)
        return np.log(hazard, out=hazard)


class Poisson(Counts):
    """The Poisson likelihood of deaths in the central exposure."""

    name = "poisson"
    kind = "Poisson on deaths"
    settings = ("link",)
    loss = losses.poisson
    ceiling = np.inf

    def observe(self, data: MortalityData) -> tuple[Floats, Floats]:
        _, exposure = data.counts
        return np.where(data.usable, data.m, 0.0), exposure

    def kernel(self, mean: Floats, y: Floats, weight: Floats) -> Floats:
        return weight * (y * _log(mean) - mean)

    def log_likelihood(self, eta: Floats, y: Floats, weight: Floats, share: Share) -> float:
        deaths = weight * y
        by_cell = self.kernel(self.mean(eta), y, weight) + xlogy(deaths, weight) - gammaln(deaths + 1)
        return float((share * by_cell).sum())

    def mean(self, eta: Floats) -> Floats:
        return self.m(eta, widths=np.ones(1, dtype=np.int64))

    def resampler(self, mean: Floats, y: Floats, size: Floats, freedom: Floats) -> Resampler:
        exposure = np.minimum(size, _LARGEST_SIZE)
        return lambda random: random.poisson(exposure * mean) / exposure


def _log(values: Floats) -> Floats:
    """Return a logarithm that is finite at 0, for products whose other factor is 0 there."""
    return np.log(np.maximum(values, 1e-300))
