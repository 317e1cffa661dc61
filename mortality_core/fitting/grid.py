"""The place of each parameter among the cells, and the predictor's value.

    eta[i,t,x] = sum over terms of the product of their factors, each read at that cell's age, year or cohort t - x

Cells run over (population, year, age), and each parameter over (population, its axis).

See docs/methods.md#models.
"""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from mortality_core._util.arrays import Floats, Ints
from mortality_core.models.predictor import AGE_FUNCTIONS, Factor, Terms

# Each value has shape (population, length of its axis). A shared one has a single row, or equal rows.
Parameters = dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Grid:
    """The years and ages of some cells, and the cohorts that follow from them."""

    years: Ints
    ages: Ints

    @cached_property
    def cohorts(self) -> Ints:
        """The years of birth, in rising order."""
        return np.unique(self.years[:, None] - self.ages)

    @cached_property
    def cohort_of(self) -> Ints:
        """Each cell's position in `cohorts`, over (year, age)."""
        return np.searchsorted(self.cohorts, self.years[:, None] - self.ages)

    def labels(self, factor: Factor) -> Ints:
        """Return the ages, years or cohorts that the factor has a value for, or a single 0 for a constant."""
        if factor.axis == "age":
            return self.ages
        if factor.axis == "year":
            return self.years
        if factor.axis == "cohort":
            return self.cohorts
        return np.zeros(1, dtype=np.int64)

    def values(self, factor: Factor, parameters: Parameters) -> Floats:
        if factor.known:
            return AGE_FUNCTIONS[factor.name].values(self.ages - self.ages.mean())[None]
        return parameters[factor.name]

    def spread(self, factor: Factor, parameters: Parameters) -> Floats:
        """Return the factor as an array that broadcasts over (population, year, age)."""
        values = self.values(factor, parameters)
        if factor.axis == "cohort":
            return values[:, self.cohort_of]
        return values[:, :, None] if factor.axis == "year" else values[:, None, :]

    def product(self, factors: tuple[Factor, ...] | list[Factor], parameters: Parameters) -> Floats:
        if not factors:
            return np.ones((1, 1, 1))
        return reduce(np.multiply, (self.spread(factor, parameters) for factor in factors))

    def predictor(self, terms: Terms, parameters: Parameters) -> Floats:
        total = reduce(np.add, (self.product(term, parameters) for term in terms))
        shape = (len(total), len(self.years), len(self.ages))
        return total if total.shape == shape else np.broadcast_to(total, shape).copy()

    def total(self, factor: Factor, cells: Floats) -> Floats:
        """Return the sum of the cells that each of the factor's entries acts on."""
        if factor.scope != "population":
            cells = cells.sum(0, keepdims=True)
        if factor.axis == "cohort":
            size = len(self.cohorts)
            bins = self.cohort_of + size * np.arange(len(cells))[:, None, None]
            return np.bincount(bins.ravel(), cells.ravel(), size * len(cells)).reshape(-1, size).astype(float)
        if factor.axis == "age":
            return np.ones(cells.shape[1]) @ cells
        by_year = cells @ np.ones(cells.shape[2])
        return by_year if factor.axis == "year" else by_year.sum(1, keepdims=True)
