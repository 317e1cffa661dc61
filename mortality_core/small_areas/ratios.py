"""An area's deaths against those expected at the whole's rates: the standardised mortality ratio.

    O = Σ deaths        E = Σ exposure × the whole's m, by year and age        crude ratio = O / E

O is taken as Poisson. Its interval and its test are exact, through the gamma distribution.
Arrays run over the populations.

See docs/methods.md#small-areas.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gammaincc, gammaincinv

from mortality_core._util.arrays import Floats, Ints, ratio
from mortality_core.experience.ratios import poisson_limits
from mortality_core.small_areas.period import Period

# The share of areas that chance alone puts outside the funnel's inner and its outer limits.
INNER_LIMITS = 0.05
OUTER_LIMITS = 0.002


class Estimates(NamedTuple):
    """A value for each population, with its 95% interval. NaN stands for none."""

    value: Floats
    lower: Floats
    upper: Floats


class Deaths(NamedTuple):
    observed: Floats
    expected: Floats

    @classmethod
    def from_age(cls, period: Period, first: int) -> "Deaths":
        """Return each population's deaths in the age groups from position `first` on."""
        deaths, exposure = (counts[..., first:] for counts in period.data.counts)
        whole_rates = ratio(*period.whole_counts, 0.0)[:, first:]
        return cls(deaths.sum((1, 2)), (exposure * whole_rates).sum((1, 2)))

    def crude(self) -> Estimates:
        lower, upper = poisson_limits(self.observed)
        return Estimates(*(ratio(deaths, self.expected) for deaths in (self.observed, lower, upper)))

    def beyond_chance(self) -> Ints:
        """Return 1 for each population above the funnel's outer limits, -1 below them, and 0 within."""
        is_known = self.expected > 0
        as_many_or_more = np.where(self.observed > 0, gammainc(np.maximum(self.observed, 1e-9), self.expected), 1.0)
        as_few_or_fewer = gammaincc(self.observed + 1, self.expected)
        is_high, is_low = (is_known & (chance < OUTER_LIMITS / 2) for chance in (as_many_or_more, as_few_or_fewer))
        return is_high.astype(np.int64) - is_low


def funnel_limits(deaths: Floats, outside: float) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
    """Return the funnel's lower and upper curve, each as the expected deaths and the ratios.

    At each point, so many `deaths` are just too few, or just too many, for chance.
    """
    too_few_for = gammaincinv(deaths + 1, 1 - outside / 2)
    too_many_for = gammaincinv(np.maximum(deaths, 1), outside / 2)
    return (too_few_for, deaths / too_few_for), (too_many_for, np.maximum(deaths, 1) / too_many_for)
