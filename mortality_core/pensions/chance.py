"""Chance: what a book really costs when the rates are known, and only the deaths are random.

The policies with the largest variance are drawn life by life, in a few groups. All the others are one normal, with
their exact variance. The groups are independent, so the total's distribution is the convolution of theirs.

See docs/methods.md#the-risk-in-a-book.
"""

from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats, ratio
from mortality_core.pensions.outcomes import SHARES, Outcomes
from mortality_core.pensions.value import Value, loops

_DRAWN_ONE_BY_ONE = 2000
_GROUPS = 16
_STREAM = 16
# The paths come in this many independent rounds, whose spread gives the error.
_ROUNDS = 8
# A small book costs little, so it gets up to this many times the paths: here are the policies for which it gets once.
_MOST_REPEATS, _FEW_POLICIES = 20, 200
_POINTS = 2**13


class Chance(NamedTuple):
    """What each group costs over (group, round, path), with its exact mean and variance. The last group is normal."""

    costs: Floats
    means: Floats
    variances: Floats
    random_normals: Floats

    def paths(self, count: int) -> Floats:
        """Return the whole book's cost on so many paths."""
        drawn = self.costs.sum(0).ravel()[:count]
        return drawn + self.means[-1] + np.sqrt(self.variances[-1]) * self.random_normals[:count]

    def outcomes(self) -> Outcomes:
        without_each = [self._quantiles(np.delete(self.costs, left_out, axis=1)) for left_out in range(_ROUNDS)]
        return Outcomes.by_jackknife(self._quantiles(self.costs), without_each)

    def _quantiles(self, costs: Floats) -> Floats:
        costs = costs.reshape(len(costs), -1)
        # Each group is given its exact mean and variance. One policy alone keeps the very amounts that it can cost.
        if len(costs) > 1:
            scales = np.sqrt(ratio(self.variances[:-1], costs.var(1), 1.0))
            costs = (costs - costs.mean(1, keepdims=True)) * scales[:, None] + self.means[:-1, None]
        deviation = np.sqrt(self.variances[-1])
        lowest = costs.min(1, keepdims=True)
        span = np.ptp(costs, axis=1).sum() + 12 * deviation
        if span <= 0:
            return np.full(len(SHARES), self.means.sum())
        step = span / (_POINTS - 2 * _GROUPS)

        frequencies = 2 * np.pi * np.fft.rfftfreq(_POINTS, step)
        transform = np.exp(-6j * deviation * frequencies - (deviation * frequencies) ** 2 / 2)
        for positions in (costs - lowest) / step:
            below = positions.astype(int)
            masses = np.bincount(below, below + 1 - positions, _POINTS) + np.bincount(
                below + 1, positions - below, _POINTS
            )
            transform *= np.fft.rfft(masses / len(positions))
        shares = np.cumsum(np.maximum(np.fft.irfft(transform), 0))
        grid = lowest.sum() + self.means[-1] - 6 * deviation + step * (np.arange(_POINTS) + 0.5)
        quantiles = np.interp(SHARES, shares / shares[-1], grid)
        return np.clip(quantiles, 0, grid[0] + span - step / 2)


def chance_of(value: Value, count: int, seed: int) -> Chance:
    """Draw the deaths on at least so many paths. Within a round, each life's draws are one from each equal stratum."""
    random = np.random.default_rng([seed, _STREAM])
    order = np.argsort(-value.variances, kind="stable")
    largest, others = order[:_DRAWN_ONE_BY_ONE], order[_DRAWN_ONE_BY_ONE:]
    groups = [largest[first::_GROUPS] for first in range(min(_GROUPS, len(largest)))]
    in_a_round = -(-count // _ROUNDS) * int(np.clip(_FEW_POLICIES // len(largest), 1, _MOST_REPEATS))
    costs = []
    for group in groups:
        shape = (len(group), 2, _ROUNDS, in_a_round)
        strata = random.permuted(np.broadcast_to(np.arange(in_a_round), shape), axis=-1)
        draws = ((strata + random.random(shape)) / in_a_round).reshape(len(group), 2, -1)
        costs.append(loops().values_by_chance(*value.arguments(value.chosen[group]), draws).reshape(_ROUNDS, -1))
    means, variances = ([of[group].sum() for group in (*groups, others)] for of in (value.by_policy, value.variances))
    return Chance(np.array(costs), np.array(means), np.array(variances), random.standard_normal(count))
