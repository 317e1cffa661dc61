"""A basis that is a reference, moved by δ at each age, and projected with the reference's trend.

    hazard(x, t) = exp(δ(x)) × the reference's hazard(x, t)
    variance of its log = level(x)² + trend(x, t)²

level² is δ's mean squared error. trend² is the reference's variance in year t, less that in the study's middle year,
which δ has absorbed.

See docs/methods.md#own-table.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats, Ints, ratio
from mortality_core._util.findings import Finding
from mortality_core.actuarial.bases.basis import Gaps, RateBasis, scaled_q
from mortality_core.data.mortality_data import Population
from mortality_core.experience.relations import AGES

_SEED = 15


class Relation(NamedTuple):
    """How one population stands to its row of the reference: δ by age, and a root of the covariance of δ's error."""

    reference_row: int
    middle_year: int
    log_ratio: Floats
    error_root: Floats


def shared_draws(paths: int, errors: int) -> np.ndarray:
    """Return the standard normal draws, over (path, error), of populations that were fitted together."""
    return np.random.default_rng(_SEED).standard_normal((paths, errors), dtype=np.float32)


class RelatedRates(RateBasis):
    """The rates of these relations to a reference.

    If they were `fitted_together`, the columns of their roots stand for the same errors. Otherwise each sex has errors
    of its own. `spouses` is the table that spouses take, where that is another.
    """

    def __init__(
        self,
        name: str,
        reference: RateBasis,
        relations: Mapping[Population, Relation],
        *,
        fitted_together: bool = False,
        spouses: RateBasis | None = None,
    ) -> None:
        self.name = name
        self.reference = reference
        self.populations = tuple(relations)
        self.relations = tuple(relations.values())
        self.fitted_together = fitted_together
        self.spouses = spouses
        self.select_years = reference.select_years
        self.policy_year = reference.policy_year
        self.usual_year = reference.usual_year

    @property
    def warnings(self) -> tuple[Finding, ...]:
        return (self.spouses or self.reference).warnings

    @property
    def for_spouses(self) -> RateBasis:
        return self.spouses or self

    def age_span(self, row: int) -> tuple[int, int]:
        return self.reference.age_span(self.reference_row(row))

    def reference_row(self, row: int) -> int:
        return self.relations[row].reference_row

    def followed(self, row: int) -> tuple[RateBasis, int, int]:
        return self.reference.followed(self.reference_row(row))

    def middle_year(self, row: int) -> int:
        return self.relations[row].middle_year

    def log_ratio(self, row: int, ages: Ints) -> Floats:
        """Return δ at these ages."""
        return self.relations[row].log_ratio[np.minimum(ages, AGES[-1])]

    def reference_q(self, row: int, ages: Ints, years: Ints, durations: Ints | int = 0) -> Floats:
        return self.reference.q(self.reference_row(row), ages, years, durations)

    def _q(self, row: int, ages: Ints, years: Ints, durations: Ints) -> Floats:
        return scaled_q(self.reference_q(row, ages, years, durations), self.log_ratio(row, ages))

    @property
    def is_uncertain(self) -> bool:
        return True

    def error_root(self, row: int, ages: Ints) -> Floats:
        """Return a root of the covariance of δ's error, with a row for each of these ages."""
        return self.relations[row].error_root[np.minimum(ages, AGES[-1])]

    def _trend_share(self, row: int, ages: Ints, years: Ints) -> tuple[Floats, Floats]:
        """Return the reference's spread, and the share of it that δ has not absorbed."""
        reference_row = self.reference_row(row)
        absorbed = self.reference.spread(reference_row, ages, np.full(len(ages), self.middle_year(row)))
        spread = self.reference.spread(reference_row, ages, years)
        return spread, np.sqrt(np.maximum(1 - ratio(absorbed, spread, 1.0) ** 2, 0))

    def spread(self, row: int, ages: Ints, years: Ints) -> Floats:
        return np.sqrt((self.error_root(row, ages) ** 2).sum(1) + self.trend_spread(row, ages, years) ** 2)

    def trend_spread(self, row: int, ages: Ints, years: Ints) -> Floats:
        """Return the spread of the reference's trend alone."""
        trend, share = self._trend_share(row, ages, years)
        return share * trend

    def trend_gaps(self, paths: int) -> Gaps:
        """Return the gaps of the reference's trend alone."""
        of_reference = self.reference.gaps_or_none(paths)

        def gaps(row: int, ages: Ints, years: Ints) -> np.ndarray:
            _, share = self._trend_share(row, ages, years)
            return of_reference(self.reference_row(row), ages, years) * share.astype(np.float32)

        return gaps

    def _draws(self, row: int, paths: int) -> np.ndarray:
        errors = self.relations[row].error_root.shape[1]
        if self.fitted_together:
            return shared_draws(paths, errors)
        # The groups of one sex share their draws, all but that of the group's own term.
        sex = list(dict.fromkeys(population.sex for population in self.populations)).index(self.populations[row].sex)
        draws = np.random.default_rng([_SEED, sex]).standard_normal((paths, errors), dtype=np.float32)
        draws[:, -1] = np.random.default_rng([_SEED, sex, row + 1]).standard_normal(paths)
        return draws

    def gaps(self, paths: int) -> Gaps:
        trend_gaps = self.trend_gaps(paths)

        def gaps(row: int, ages: Ints, years: Ints) -> np.ndarray:
            level_gaps = self._draws(row, paths) @ self.error_root(row, ages).astype(np.float32).T
            return level_gaps + trend_gaps(row, ages, years)

        return gaps
