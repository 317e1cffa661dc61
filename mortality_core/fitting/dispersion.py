"""Each age's dispersion of deaths, drawn towards its population's as if by `prior_years` more years.

    dispersion[x] = (Σ w squares + prior_years × the population's mean) / (Σ w + prior_years),    summed over the years

Cells run over (year, age), with or without a population before them.

See docs/methods.md#bands.
"""

import numpy as np

from mortality_core._util.arrays import Floats, ratio, zeroed


def steadied_dispersion(squares: Floats, expected: Floats, prior_years: int) -> Floats:
    """Return each age's dispersion. A cell that expects less than one death counts for less.

    The years' axis stays, with one entry.
    """
    weight = np.where(np.isfinite(squares), np.minimum(zeroed(expected), 1.0), 0.0)
    total = (zeroed(squares) * weight).sum(-2, keepdims=True)
    years = weight.sum(-2, keepdims=True)
    of_population = ratio(total.sum(-1, keepdims=True), years.sum(-1, keepdims=True), 1.0)
    return (total + prior_years * of_population) / (years + prior_years)
