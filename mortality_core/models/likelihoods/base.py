"""The interface of a likelihood: what it tells the rest of the library.

    y, weight   the response of each cell and its weight, both 0 in a cell that is left out
    eta         the model's predictor
    share       how much of each cell counts: its year's weight, and 1 as a rule
    E[y]   = mean(eta)
    Var[y] = dispersion * variance(E[y]) / weight

Arrays run over (population, year, age). The defaults suit a predictor of log m.

See docs/methods.md#likelihoods.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from mortality_core._util.arrays import Floats, Ints, positive_log, ratio, zeroed
from mortality_core.data import conversions
from mortality_core.data.mortality_data import MortalityData
from mortality_core.models.losses import Loss, Target
from mortality_core.settings.fit import FitOptions

# The axes of one population's cells.
CELLS = (1, 2)
LARGEST_LOG_RATE = 5.0

Resampler = Callable[[np.random.Generator], Floats]
# How much each cell counts. It broadcasts over the cells.
Share = Floats | float


class Likelihood(ABC):
    """The distribution of a model's observations.

    A subclass gives `name`, `kind` and the abstract methods, and overrides what else differs.
    """

    # What `Model(likelihood=...)` calls it.
    name: ClassVar[str]
    # Its description, which is equal between likelihoods whose AIC may be compared.
    kind: ClassVar[str]
    # The left side of a model's formula.
    response: ClassVar[str] = "log m"
    link_name: ClassVar[str] = "log"

    # Of the fit's settings that only some likelihoods honour, those that this one does; `weights` is below.
    settings: ClassVar[tuple[str, ...]] = ()
    # The values of the setting `weights` that it honours besides the default, with their labels.
    weightings: ClassVar[dict[str, str]] = {}
    default_weighting: ClassVar[str] = ""

    # Whether the rate that it fits is q. The other rate is a conversion.
    on_q: ClassVar[bool] = False
    # Whether it is a distribution of deaths, so that cells weigh by their size and a zero is an observation.
    on_counts: ClassVar[bool] = False
    # Whether the response is the change from one year to the next, and not a level.
    on_changes: ClassVar[bool] = False
    # How many of the data's first years have no response.
    years_lost: ClassVar[int] = 0
    # Whether it can fill in years that are held out between known ones.
    fills_gaps: ClassVar[bool] = True

    # Whether the estimators 'svd' and 'sums' may stand in for Newton's method.
    allows_components: ClassVar[bool] = False
    # Whether a joint fit weighs each population by its own residual variance.
    own_variances: ClassVar[bool] = False
    # The time of a fit, in units of a Poisson fit's.
    effort: ClassVar[int] = 1

    def __init__(self, options: FitOptions) -> None:
        self.options = options

    # Fitting

    @classmethod
    def obstacle(cls, data: MortalityData, years_needed: int) -> str | None:
        """Return this likelihood's own reason why it cannot be fitted to these data, or None if it has none."""
        return None

    @abstractmethod
    def observe(self, data: MortalityData) -> tuple[Floats, Floats]:
        """Return the response and its weight. Both are 0 in the cells that this likelihood cannot use."""

    def shares(self, year_weights: Floats) -> Floats:
        """Return how much each year's responses count, given how much each year's data do."""
        return year_weights

    @abstractmethod
    def target(self, y: Floats, weight: Floats) -> Target:
        """Return what the solver minimises."""

    def sharper_losses(self) -> list[Loss]:
        """Return ever closer stand-ins for a loss with a corner.

        Each is minimised from the optimum of the one before.
        """
        return []

    # Judging a fit

    @abstractmethod
    def deviances(self, eta: Floats, y: Floats, weight: Floats) -> Floats:
        """Return each cell's part of the deviance."""

    @abstractmethod
    def log_likelihood(self, eta: Floats, y: Floats, weight: Floats, share: Share) -> float:
        """Return the log-likelihood of all cells together, each times its share, with its constants."""

    def mean(self, eta: Floats) -> Floats:
        """Return the expected response."""
        return eta

    def variance(self, mean: Floats) -> Floats:
        """Return the variance of one observation of weight 1, apart from the dispersion."""
        return np.ones_like(mean)

    def deviance_residuals(self, pearson: Floats, deviances: Floats) -> Floats:
        return np.sign(pearson) * np.sqrt(deviances)

    def resampler(self, mean: Floats, y: Floats, size: Floats, freedom: Floats) -> Resampler:
        """Return a function that draws new responses for the bootstrap. `size` is the weight over the dispersion.

        Residuals change sign at random, so each age keeps its own spread. `freedom` is the share of their variance
        that the fit has left in them.
        """
        residuals = (y - mean) / np.sqrt(freedom)
        return lambda random: mean + residuals * random.choice([-1.0, 1.0], mean.shape)

    # Between the predictor and the rates

    def link(self, rate: Floats) -> Floats:
        """Take a rate to the predictor's scale. The rate is q if `on_q`, and otherwise m."""
        return positive_log(rate)

    def m(self, eta: Floats, widths: Ints) -> Floats:
        """Return the central rate for a value on the link's scale."""
        return np.exp(np.clip(eta, np.log(conversions.SMALLEST_RATE), LARGEST_LOG_RATE))

    def log_bias(self, eta: Floats, y: Floats, weight: Floats, share: Share) -> Floats:
        """Return what is added to the predictor before it becomes a rate, over (population, 1, 1)."""
        return np.zeros((len(eta), 1, 1))

    def fitted_m(self, eta: Floats, data: MortalityData) -> Floats:
        """Return the fitted central rate of each of the data's cells."""
        return self.m(eta, data.widths)

    def log_m_slope(self, eta: Floats, widths: Ints) -> Floats:
        """Return d log m / d eta."""
        return np.ones((1, 1, 1))

    def log_m_gaps(self, gaps: np.ndarray, eta: Floats, m: Floats, widths: Ints) -> np.ndarray:
        """Turn simulated departures of the predictor, over (cell, path), into those of log m. It may overwrite them.

        `eta` and `m` are the central values. They and `widths` run over the cells.
        """
        return gaps


def residual_variance(eta: Floats, y: Floats, weight: Floats, share: Share) -> Floats:
    """Return each population's mean weighted squared residual, over (population, 1, 1)."""
    squares = np.where(weight > 0, weight * (y - eta) ** 2, np.nan)
    counted = np.isfinite(squares) * share
    return ratio((zeroed(squares) * counted).sum(CELLS, keepdims=True), counted.sum(CELLS, keepdims=True), 0.0)
