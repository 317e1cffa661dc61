"""Correlated draws for period indices, each of which depends on that index alone.

    e[j,s] = Σ over past years t of F[j,t] z[s,t]

F[j] is index j's past innovations, scaled to length 1, and z[s,t] a standard normal draw that belongs to the future
year s and the past year t. So e[j,s] is standard normal, two indices are correlated as their innovations were, and no
other index enters. Each z and e runs over paths.

See docs/methods.md#simulated-paths.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from mortality_core._util.arrays import Ints

# Single precision halves the time and the memory, and its error is far below that of the sampling.
Draws = NDArray[np.float32]
_LEVELS = 2**16
# So many draws are made at a time, which fit the processor's cache.
_BLOCK = 2**15


class Calendar(NamedTuple):
    """The years of the draws, counted in steps from the year 0, so that they do not depend on the data's span."""

    past: Ints  # of the innovations; consecutive
    future: Ints  # of the draws; 0 stands for the trend's


@cache
def _normal_quantiles() -> Draws:
    quantiles = ndtri((np.arange(_LEVELS) + 0.5) / _LEVELS)
    return (quantiles / quantiles.std()).astype(np.float32)


def calendar_draws(seed: Sequence[int], calendar: Calendar, count: int, mixes: Draws | None) -> Draws:
    """Return e over (future year, index, path), for F = `mixes`.

    With None, return z over (future year, past year, path).

    There is a z for every pair of years, so they are looked up among normal quantiles: that is several times faster
    than NumPy's normal generator.
    """
    years = len(calendar.past)
    quantiles = _normal_quantiles()
    draws = np.zeros((len(calendar.future), years if mixes is None else len(mixes), count), dtype=np.float32)
    # One random word of 64 bits holds four draws.
    words = (int(count) + 3) // 4
    at_once = max(_BLOCK // count, 1)
    for future, of_year in zip(calendar.future.tolist(), draws, strict=True):
        stream = np.random.PCG64([*seed, future]).advance(int(calendar.past[0]) * words)
        for first in range(0, years, at_once):
            block = slice(first, min(first + at_once, years))
            bits = np.asarray(stream.random_raw((block.stop - first, words)), dtype="<u8")
            z = quantiles.take(bits.view("<u2")[:, :count], mode="wrap")
            if mixes is None:
                of_year[block] = z
            else:
                of_year += np.dot(mixes[:, block], z)
    return draws
