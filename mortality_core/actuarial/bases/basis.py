"""What every basis offers, and a basis with a multiplier and an age shift.

    q(row, age, year, duration)     the probability of death; NaN where the basis has none, and 1 beyond its last age
    hazard = -log(1 - q)            the constant force of mortality over that year of age

`row` is a population's position. `duration` is the policy year, from 1; 0 stands for the ultimate rates.

See docs/methods.md#bases.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mortality_core._util.arrays import Floats, Ints
from mortality_core._util.errors import MortalityError, listing
from mortality_core._util.findings import Finding
from mortality_core._util.messages import Message
from mortality_core.data.mortality_data import Population
from mortality_core.settings.forecast import ForecastOptions

# (row, ages, years) -> log m less its central value, over (path, cell).
Gaps = Callable[[int, Ints, Ints], np.ndarray]
# A table's closing q of 1 has no finite hazard.
_LARGEST_Q = 0.9


def hazard(q: Floats) -> Floats:
    """Return the constant force of mortality that gives these probabilities of death."""
    return -np.log1p(-np.minimum(q, _LARGEST_Q))


def scaled_q(q: Floats, log_ratio: ArrayLike) -> Floats:
    """Return q after its hazard is multiplied by exp(log_ratio). Certain death stays certain."""
    return 1 - (1 - q) ** np.exp(log_ratio)


class Projected(NamedTuple):
    """What a valuation needs to know of the forecast that a basis follows."""

    last_fitted_year: int
    options: ForecastOptions
    converged: bool
    is_an_average: bool = False

    @property
    def has_normal_paths(self) -> bool:
        """Whether log m is normal on its paths. Those of an average, or of a bootstrap, are a mixture."""
        return not self.is_an_average and not self.options.bootstrap


class RateBasis(ABC):
    """Anything that gives q by population, age and year."""

    # It is a `Message` where it names a model or a data set, so put it into a sentence with `Message`.
    name: str
    populations: tuple[Population, ...]
    # The population that is the sum of the others, if there is one.
    total: str | None = None
    # The year of a table when none is asked for. None if the rates hold in all years.
    usual_year: int | None = None
    select_years: int = 0
    # On a select table, the policy year in which the user says that the lives are now. They move on from there.
    policy_year: int | None = None
    notes: tuple[str, ...] = ()
    # The records' columns whose values, joined by commas, name its populations.
    named_by: tuple[str, ...] = ()
    # The rating factors by which each life's rates differ from its population's.
    rated_by: tuple[str, ...] = ()
    # For a basis from a saved file: the kind, the name and the fingerprint of each thing that it was made from.
    made_from: tuple[dict[str, str], ...] = ()

    @abstractmethod
    def age_span(self, row: int) -> tuple[int, int]:
        """Return the first age, and the last that anyone reaches."""

    @abstractmethod
    def _q(self, row: int, ages: Ints, years: Ints, durations: Ints) -> Floats:
        """Return q for three lists of one length, whose ages lie within the span."""

    def q(self, row: int, ages: ArrayLike, years: ArrayLike, durations: ArrayLike = 0) -> Floats:
        """Return the probability of death, with NaN below the first age and 1 above the last. Arrays are broadcast."""
        x, t, d = (np.asarray(axis, dtype=np.int64) for axis in np.broadcast_arrays(ages, years, durations))
        first, last = self.age_span(row)
        q = np.where(x < first, np.nan, 1.0)
        inside = (x >= first) & (x <= last)
        if inside.any():
            q[inside] = self._q(row, x[inside], t[inside], d[inside])
        return q

    @property
    def warnings(self) -> tuple[Finding, ...]:
        return ()

    @property
    def is_uncertain(self) -> bool:
        """Whether it has a spread and simulated paths."""
        return False

    def spread(self, row: int, ages: Ints, years: Ints) -> Floats:
        """Return the standard deviation of log m, for two lists of one length."""
        return np.zeros(len(ages))

    def gaps(self, paths: int) -> Gaps:
        """Return the function that gives, on each of so many simulated paths, log m less its central value."""
        raise MortalityError(
            Message("Bands and quantiles need a forecast or an own table; ", self.name, " has no uncertainty.")
        )

    def gaps_or_none(self, paths: int) -> Gaps:
        """Return the same as `gaps`. A basis with no uncertainty has gaps of 0."""
        if self.is_uncertain:
            return self.gaps(paths)
        return lambda row, ages, years: np.zeros((paths, len(ages)), dtype=np.float32)

    @property
    def projected(self) -> Projected | None:
        """The facts of its forecast, if it is one."""
        return None

    @property
    def years_left_out(self) -> list[int]:
        """The years with data that its forecast's fit does not follow, such as a pandemic's."""
        return []

    @property
    def is_by_birth(self) -> bool:
        """Whether it is a table by year of birth, so that all who are born in one year have the same rates."""
        return False

    @property
    def for_spouses(self) -> RateBasis:
        """The basis that spouses take. It is another one where the rates depend on facts about the member."""
        return self

    @property
    def unadjusted(self) -> tuple[RateBasis, int]:
        """The basis before any multiplier and age shift, and how much older a life is on it."""
        return self, 0

    def followed(self, row: int) -> tuple[RateBasis, int, int]:
        """Return the basis whose trend this population has, its row there, and how much older a life is on it."""
        return self, row, 0

    def known_in(self, year: int) -> RateBasis:
        """Return the basis as it could have been made at the end of that year. A published table stays as it is."""
        return self

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """Each population's name, with its sex if it has one."""
        return tuple(f"{name} ({sex})" if sex else name for name, sex, _ in self.populations)

    def row_for(self, sex: str, name: str | None = None) -> int | None:
        """Return the population for lives of this sex: that of their sex, or else one of both sexes, or else None.

        Among several, it is the one with this `name`, or else their total.
        """
        for wanted in (sex, "total", ""):
            rows = [row for row, population in enumerate(self.populations) if population.sex == wanted]
            named = [row for row in rows if self.populations[row].name == name]
            whole = [row for row in rows if self.populations[row].name == self.total]
            chosen = named or whole or rows
            if len(chosen) == 1:
                return chosen[0]
            if chosen:
                labels = listing(self.labels[row] for row in rows)
                raise MortalityError(Message(self.name, f" has several populations: {labels}. Choose one."))
        return None


@dataclass(eq=False)
class Adjusted(RateBasis):
    """Another basis with a multiplier and an age shift. A closing q of 1 stays 1.

    q(x) = min(1, multiplier × q(x + age_shift))
    """

    basis: RateBasis
    multiplier: float
    age_shift: int

    def __post_init__(self) -> None:
        basis = self.basis
        self.name = self.name_on(basis.name)
        self.populations = basis.populations
        self.total = basis.total
        self.notes = basis.notes
        self.usual_year = basis.usual_year
        self.select_years = basis.select_years
        self.policy_year = basis.policy_year
        self.named_by = basis.named_by
        self.rated_by = basis.rated_by

    def name_on(self, name: str) -> Message:
        """Return what it is called if the other basis has this name, such as '90% of PER2020, ages -1'."""
        share = f"{self.multiplier * 100:g}% of " if self.multiplier != 1 else ""
        shift = f", ages {self.age_shift:+d}" if self.age_shift else ""
        return Message(share, name, shift)

    def age_span(self, row: int) -> tuple[int, int]:
        first, last = self.basis.age_span(row)
        return max(first - self.age_shift, 0), last - self.age_shift

    def _q(self, row: int, ages: Ints, years: Ints, durations: Ints) -> Floats:
        q = self.basis.q(row, ages + self.age_shift, years, durations)
        return np.where(q == 1, 1.0, np.minimum(self.multiplier * q, 1))

    @property
    def warnings(self) -> tuple[Finding, ...]:
        return self.basis.warnings

    @property
    def is_uncertain(self) -> bool:
        return self.basis.is_uncertain

    def spread(self, row: int, ages: Ints, years: Ints) -> Floats:
        return self.basis.spread(row, ages + self.age_shift, years)

    def gaps(self, paths: int) -> Gaps:
        gaps = self.basis.gaps(paths)
        return lambda row, ages, years: gaps(row, ages + self.age_shift, years)

    @property
    def years_left_out(self) -> list[int]:
        return self.basis.years_left_out

    @property
    def for_spouses(self) -> RateBasis:
        spouses = self.basis.for_spouses
        return self if spouses is self.basis else adjusted(spouses, self.multiplier, self.age_shift)

    @property
    def unadjusted(self) -> tuple[RateBasis, int]:
        basis, older = self.basis.unadjusted
        return basis, older + self.age_shift

    def followed(self, row: int) -> tuple[RateBasis, int, int]:
        basis, its_row, older = self.basis.followed(row)
        return basis, its_row, older + self.age_shift

    def known_in(self, year: int) -> RateBasis:
        return Adjusted(self.basis.known_in(year), self.multiplier, self.age_shift)


def adjusted(basis: RateBasis, multiplier: float, age_shift: int) -> RateBasis:
    """Return the basis with this multiplier and age shift, or the basis itself if they change nothing."""
    return basis if (multiplier, age_shift) == (1, 0) else Adjusted(basis, multiplier, age_shift)
