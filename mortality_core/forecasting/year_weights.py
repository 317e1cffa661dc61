"""A weight on a year, read as the share of the forecast that keeps the year.

With the distinct weights w[1] < w[2] < ... < 1, and w[0] = 0, the share w[j+1] - w[j] leaves out every year that
weighs w[j] or less. So the shares that keep a year add up to its weight.

See docs/methods.md#weights-on-years.
"""

from collections.abc import Mapping


def shares_of_years(year_weights: Mapping[int, float] | None) -> list[tuple[float, tuple[int, ...]]]:
    """Return each share with the years that it leaves out, the fewest years first.

    The shares are positive, and sum to 1.

    {2021: 0.1, 2022: 0.25} gives [(0.1, ()), (0.15, (2021,)), (0.75, (2021, 2022))].
    """
    weights = year_weights or {}
    levels = sorted({0.0, *weights.values(), 1.0})
    return [
        (upper - lower, tuple(sorted(year for year, weight in weights.items() if weight <= lower)))
        for lower, upper in zip(levels, levels[1:], strict=False)
    ]
