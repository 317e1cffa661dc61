"""Single ages from age groups."""

import numpy as np

from mortality_core.arrays import Floats, Ints, ratio
from mortality_core.data.conversions import LARGEST_Q

_LEAST_HAZARD = 1e-9


def single_age_q(q: Floats, ages: Ints, widths: Ints) -> Floats:
    """q for each age from the first group's start to the last group's end. Age is the last axis.

    The log hazard is linear between the groups' middles, then scaled so that each group keeps its survival.
    Ages that no group covers are interpolated.
    """
    single = np.arange(ages[0], ages[-1] + widths[-1])
    if len(single) == len(ages):
        return q
    group = np.searchsorted(ages, single, "right") - 1
    covered = single < ages[group] + widths[group]
    hazard = -np.log1p(-np.minimum(q, LARGEST_Q))
    shape = np.exp(np.log(np.maximum(hazard / widths, _LEAST_HAZARD)) @ _interpolation(ages + (widths - 1) / 2, single))
    members = (group[:, None] == np.arange(len(ages))) & covered[:, None]
    scale = np.where(covered, ratio(hazard, shape @ members)[..., group], 1.0)
    return -np.expm1(-shape * scale)


def _interpolation(knots: Floats, targets: Ints) -> Floats:
    """The matrix of straight lines between knots, continued beyond both ends."""
    if len(knots) == 1:
        return np.ones((1, len(targets)))
    left = np.clip(np.searchsorted(knots, targets) - 1, 0, len(knots) - 2)
    share = (targets - knots[left]) / (knots[left + 1] - knots[left])
    weights = np.zeros((len(knots), len(targets)))
    weights[left, np.arange(len(targets))], weights[left + 1, np.arange(len(targets))] = 1 - share, share
    return weights
