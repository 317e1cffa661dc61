"""The members' basis and the spouses' as one, so that a book's lines can follow either."""

import numpy as np

from mortality_core._util.arrays import Floats, Ints
from mortality_core._util.findings import Finding
from mortality_core.actuarial.bases.basis import Gaps, RateBasis


class Couples(RateBasis):
    """The members' populations, and then the spouses'. It goes by the name of the members' basis."""

    def __init__(self, members: RateBasis, spouses: RateBasis) -> None:
        self.members = members
        self.spouses = spouses
        self.name = members.name
        self.populations = (*members.populations, *spouses.populations)
        self.usual_year = max(members.usual_year or 0, spouses.usual_year or 0) or None
        self.notes = (*members.notes, *spouses.notes)

    def _side(self, row: int) -> tuple[RateBasis, int]:
        """Return the basis that has this population, and its row there."""
        count = len(self.members.populations)
        return (self.members, row) if row < count else (self.spouses, row - count)

    def age_span(self, row: int) -> tuple[int, int]:
        basis, its_row = self._side(row)
        return basis.age_span(its_row)

    def _q(self, row: int, ages: Ints, years: Ints, durations: Ints) -> Floats:
        basis, its_row = self._side(row)
        return basis.q(its_row, ages, years, durations)

    @property
    def warnings(self) -> tuple[Finding, ...]:
        return (*self.members.warnings, *self.spouses.warnings)

    @property
    def is_uncertain(self) -> bool:
        return self.members.is_uncertain or self.spouses.is_uncertain

    def spread(self, row: int, ages: Ints, years: Ints) -> Floats:
        basis, its_row = self._side(row)
        return basis.spread(its_row, ages, years)

    def gaps(self, paths: int) -> Gaps:
        by_basis = {basis: basis.gaps_or_none(paths) for basis in (self.members, self.spouses)}

        def gaps(row: int, ages: Ints, years: Ints) -> np.ndarray:
            basis, its_row = self._side(row)
            return by_basis[basis](its_row, ages, years)

        return gaps

    def followed(self, row: int) -> tuple[RateBasis, int, int]:
        basis, its_row = self._side(row)
        return basis.followed(its_row)
