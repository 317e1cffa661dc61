"""What human mortality looks like, from the 18th century's worst years to today's best.

A reading is scored by how far its death rates lie outside this range, in logs, and by their Gompertz slope

    log m(x) = a + b x        for x from 40 to 90, where b is about 0.06 to 0.12
"""

import numpy as np

from mortality_core._util.arrays import Floats, Ints, positive_log

# Age, and the lowest and the highest central death rate that national populations have in ordinary years.
_RANGE = np.array(
    [
        (0.5, 0.0015, 0.3),
        (1.5, 0.0001, 0.08),
        (5, 0.00005, 0.018),
        (10, 0.00005, 0.009),
        (20, 0.00015, 0.015),
        (30, 0.00025, 0.018),
        (40, 0.0005, 0.025),
        (50, 0.0013, 0.035),
        (60, 0.003, 0.06),
        (70, 0.007, 0.12),
        (80, 0.02, 0.22),
        (90, 0.08, 0.4),
        (100, 0.25, 0.7),
        (110, 0.4, 1.2),
    ]
)
LEAST_SLOPE, STEEPEST_SLOPE = 0.02, 0.2


def middles(ages: Ints, widths: Ints) -> Floats:
    return ages + widths / 2


def usual_range(middle: Floats) -> tuple[Floats, Floats]:
    """Return the lowest and the highest usual m at these ages."""
    lowest, highest = (np.exp(np.interp(middle, _RANGE[:, 0], np.log(bound))) for bound in _RANGE[:, 1:].T)
    return lowest, highest


def misfit(m: Floats, middle: Floats) -> float:
    """Return the mean distance of log m outside the range: 0 for real rates, and about 1.3 for a tenth of today's."""
    position, span = _positions(m, middle)
    return float(np.mean(span * np.maximum(np.maximum(-position, position - 1), 0))) if len(span) else 0.0


def oddness(m: Floats, middle: Floats) -> float:
    """Return a score that ranks readings which may all be in range, with the lowest for the likeliest.

    A population stands at about the same height in the range at every age.
    """
    position, span = _positions(m, middle)
    if not len(span):
        return 0.0
    return misfit(m, middle) + float(np.var(position) + 0.3 * (np.mean(position) - 0.25) ** 2)


def _positions(m: Floats, middle: Floats) -> tuple[Floats, Floats]:
    """Return each rate's place in the range, from 0 at the bottom to 1 at the top, and the range's height in logs."""
    known = np.isfinite(m) & (m > 0) & (middle < 105)
    lowest, highest = np.log(usual_range(middle[known]))
    return (np.log(m[known]) - lowest) / (highest - lowest), highest - lowest


def slope(values: Floats, middle: Floats, span: float = 8) -> float | None:
    """Return the Gompertz slope b, if there are at least 4 ages between 40 and 90 that lie `span` years apart."""
    y = positive_log(values)
    known = np.isfinite(y) & (middle > 40) & (middle < 91)
    if known.sum() < 4 or np.ptp(middle[known]) < span:
        return None
    x = middle[known] - middle[known].mean()
    return float(x @ y[known] / (x @ x))
