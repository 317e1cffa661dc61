"""Single ages from age groups.

A group of width n has the total hazard H = -log(1 - q). log(H / n) is joined by straight lines between the groups'
middles, which gives a shape s at each single age. Within each group,

    q[x] = 1 - exp(-H s[x] / Σ s)

Deaths fall evenly over each single age. Arrays have any shape with age last: groups going in, single ages coming out.

See docs/methods.md#age-groups.
"""

import numpy as np

from mortality_core._util.arrays import Floats, Ints, ratio
from mortality_core.data.conversions import LARGEST_Q

_LEAST_HAZARD = 1e-9


class Groups:
    """Age groups, and the single ages from the first one's start to the last one's end.

    Ages that no group covers are interpolated. `next_q` is q at the few single ages after the last group, if known.
    """

    def __init__(self, ages: Ints, widths: Ints, next_q: Floats | None = None) -> None:
        single = np.arange(ages[0], ages[-1] + widths[-1])
        self._widths = widths
        self._are_single = len(single) == len(ages)
        self._group_of = np.searchsorted(ages, single, "right") - 1
        self._starts = ages - ages[0]
        self._covered = single < (ages + widths)[self._group_of]
        middles = ages + (widths - 1) / 2
        self._next_hazard = []
        if next_q is not None:
            middles = np.append(middles, single[-1] + (next_q.shape[-1] + 1) / 2)
            self._next_hazard = [-np.log1p(-np.minimum(next_q, LARGEST_Q)).mean(-1, keepdims=True)]
        self._between = _interpolation(middles, single)

    def _summed(self, values: Floats) -> Floats:
        """Sum the values of single ages within each group."""
        return np.add.reduceat(values * self._covered, self._starts, axis=-1)

    def _spread(self, values: Floats, uncovered: float) -> Floats:
        """Give each single age its group's value, or `uncovered` if it is in no group."""
        return np.where(self._covered, values[..., self._group_of], uncovered)

    def _split(self, hazard: Floats) -> Floats:
        """Return q at single ages from each group's total hazard.

        The log hazard is linear between the groups' middles, then scaled so that each group keeps its own sum.
        """
        yearly = np.concatenate([hazard / self._widths, *self._next_hazard], axis=-1)
        # A group with no deaths says nothing of its neighbours' slopes.
        padded = np.concatenate([yearly[..., :1], yearly, yearly[..., -1:]], axis=-1)
        yearly = np.where(yearly > 0, yearly, (padded[..., :-2] + padded[..., 2:]) / 2)
        shape = np.exp(np.log(np.maximum(yearly, _LEAST_HAZARD)) @ self._between)
        return -np.expm1(-shape * self._spread(hazard / self._summed(shape), 1.0))

    def _alive(self, q: Floats) -> Floats:
        """Return the share that reaches each single age, of those who enter its group."""
        lost = -np.log1p(-np.minimum(q, LARGEST_Q))
        before = lost.cumsum(-1) - lost
        return np.exp(before[..., self._starts][..., self._group_of] - before)

    def q_keeping_q(self, q: Floats) -> Floats:
        """Return the single-age q that give each group its probability of death."""
        return q if self._are_single else self._split(-np.log1p(-np.minimum(q, LARGEST_Q)))

    def q_keeping_m(self, m: Floats) -> Floats:
        """Return the single-age q that give each group its central rate, deaths over years lived.

        Survivors thin out as the hazard rises, so a group's q is above the 1 - exp(-n m) of a constant hazard.
        """
        if self._are_single:
            return np.minimum(m / (1 + m / 2), 1)
        m = np.minimum(m, 1.9)
        hazard = m * self._widths
        for _ in range(100):
            q = self._split(hazard)
            alive = self._alive(q)
            shortfall = ratio(m * self._summed(alive * (1 - q / 2)), self._summed(alive * q), 1.0)
            if np.abs(shortfall - 1).max() < 1e-11:
                break
            hazard = hazard * shortfall
        return q

    def m_keeping_both(self, single_q: Floats, m: Floats) -> Floats:
        """Return the single-age m of groups whose q and m are both given.

        Together they fix a, the share of the year lived by those who die: years lived = deaths / m = survivors +
        a deaths.
        """
        if self._are_single:
            return m
        alive = self._alive(single_q)
        deaths = self._summed(alive * single_q)
        survivors = self._summed(alive * (1 - single_q))
        years_lived = ratio(deaths, m, survivors)
        a = np.clip(ratio(years_lived - survivors, deaths, 0.5), 0, 1)
        rates = ratio(single_q, 1 - (1 - self._spread(a, 0.5)) * single_q, 2.0)
        # Rounding can ask for an a outside 0 to 1. The given m stands all the same.
        return rates * self._spread(ratio(m * (survivors + a * deaths), deaths, 1.0), 1.0)


def _interpolation(knots: Floats, targets: Ints) -> Floats:
    """Return the matrix of straight lines between knots, continued beyond both ends."""
    if len(knots) == 1:
        return np.ones((1, len(targets)))
    left = np.clip(np.searchsorted(knots, targets) - 1, 0, len(knots) - 2)
    share = (targets - knots[left]) / (knots[left + 1] - knots[left])
    weights = np.zeros((len(knots), len(targets)))
    columns = np.arange(len(targets))
    weights[left, columns] = 1 - share
    weights[left + 1, columns] = share
    return weights
