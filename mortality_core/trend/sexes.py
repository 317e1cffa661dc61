"""Men's and women's levels in one place, drawn towards the usual gap between them as far as their deaths are few.

    a[men, x] - a[women, x] ~ Normal(the world's gap[x], smooth in age)

Both posteriors are normal, so this is one more observation, and Bayes's rule moves their means. A country's own deaths
outweigh it. In a small area it keeps the sexes from crossing by chance.

See docs/methods.md#the-converging-trend.
"""

import numpy as np
from scipy.linalg import cho_solve

from mortality_core._util.arrays import Floats, normal_kernel
from mortality_core.trend.local import LocalTrend

# The gap's standard deviation is this share of the gap: once for all ages, and once for ages so far apart.
_GAP_SHARE = 0.2
_AGE_LENGTH = 12.0
# What one age may differ by from its neighbours.
_OWN_SD = 0.1


def tied(men: LocalTrend, women: LocalTrend, usual_gap: Floats, ages: Floats) -> tuple[LocalTrend, LocalTrend]:
    """Return men's and women's trends, drawn towards the usual gap between them.

    `usual_gap` is men's log m less women's, over age. The errors stay as they were, on the safe side.
    """
    count = len(ages)
    sd = _GAP_SHARE * np.abs(usual_gap)
    of_gap = np.outer(sd, sd) * (1 + normal_kernel(ages, _AGE_LENGTH)) + _OWN_SD**2 * np.eye(count)
    # Over (parameter, age): each parameter's covariance with a.
    of_men, of_women = (cho_solve((trend.root, False), np.eye(len(trend.root), count)) for trend in (men, women))
    gap = men.a - women.a - women.b * (men.last_year - women.last_year)
    pull = np.linalg.solve(of_men[:count] + of_women[:count] + of_gap, usual_gap - gap)
    return _moved(men, of_men @ pull), _moved(women, -of_women @ pull)


def _moved(trend: LocalTrend, step: Floats) -> LocalTrend:
    a, b, g = np.split(step, [len(trend.a), 2 * len(trend.a)])
    return trend._replace(a=trend.a + a, b=trend.b + b, g=trend.g + g)
