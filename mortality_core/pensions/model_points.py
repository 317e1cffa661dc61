"""A book on rating factors, reduced to one mean life on each line, so that it can meet thousands of paths.

The mean is weighted by how much each member's value moves with his or her hazard. So the mean lives' value has the
spread of the members', to within about 2% of it.

See docs/methods.md#valuing-on-rating-factors.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy  # It loads each part on first use, so that no command waits for sparse arrays at its start.

from mortality_core._util.arrays import Floats, Ints, ratio
from mortality_core.pensions.rated import NOT_RATED, Ratings, rated
from mortality_core.pensions.value import Value
from mortality_core.rating.factors import Factor
from mortality_core.rating.model import columns_ahead

_NUDGE = 0.01
_POLICIES_AT_ONCE = 5000


class ModelPoints(NamedTuple):
    """The value of the mean lives, and a root of the covariance of their log hazards, over (line, age, error)."""

    value: Value
    error_root: np.ndarray


def _weights(value: Value, ratings: Ratings) -> "scipy.sparse.csc_array":
    """Return each chosen policy's share in each line's mean life, over (line, policy)."""
    lines, chosen = value.lines, value.chosen
    nudged = value.with_q(np.where(ratings.is_member[:, None], lines.q * (1 - _NUDGE), lines.q))
    moves = np.abs(nudged.by_policy - value.by_policy) + 1e-12
    later_share = lines.later_share[chosen]
    shares = np.concatenate([moves * (1 - later_share), moves * later_share])
    of_line = np.concatenate([lines.member[chosen], lines.later[chosen]])
    shares = ratio(shares, np.bincount(of_line, shares)[of_line], 0.0)
    policy = np.tile(np.arange(len(chosen)), 2)
    return scipy.sparse.csc_array((shares, (of_line, policy)), shape=(lines.count, len(chosen)))


def _mean_columns(factor: Factor, values: Floats, weights: "scipy.sparse.csc_array", years: int) -> Floats:
    """Return a factor's mean columns, over (line, years from now, column)."""
    means = 0.0
    for first in range(0, len(values), _POLICIES_AT_ONCE):
        some = slice(first, first + _POLICIES_AT_ONCE)
        columns = columns_ahead(factor, values[some], years)
        means += weights[:, some] @ columns.reshape(len(columns), -1)
    return np.reshape(means, (weights.shape[0], -1, len(factor.terms)))


def model_points(value: Value, ratings: Ratings) -> ModelPoints:
    """Return the mean lives of a value whose lines have these ratings."""
    lines, model = value.lines, ratings.model
    weights = _weights(value, ratings)
    years = lines.q.shape[1]
    means = [
        _mean_columns(factor, ratings.values[factor.name][value.chosen], weights, years) for factor in model.factors
    ]
    wholes = [model.whole_by_age(sex) for sex in range(len(model.sexes))]
    log_ratios = np.zeros(lines.q.shape)
    error_root = np.zeros((*lines.q.shape, len(model.root)), dtype=np.float32)
    for line in np.flatnonzero(ratings.sex != NOT_RATED):
        ages: Ints = ratings.ages[line]
        whole, whole_root = wholes[ratings.sex[line]]
        if ratings.is_member[line]:
            design = model.design(ratings.sex[line], ages, [columns[line % lines.count] for columns in means])
            log_ratios[line] = design @ model.coefficients - whole[ages]
            error_root[line] = design @ model.root
        else:
            error_root[line] = whole_root[ages]
    q = rated(lines.q, ratings.q, log_ratios)
    return ModelPoints(replace(value, lines=replace(lines, q=q, ratings=None)), error_root)
