"""Makeham's law as a basis. Gompertz's is the case A = 0.

μ(x) = A + B c^x        q(x) = 1 - exp(-A - B c^x (c - 1) / log c)
"""

from dataclasses import dataclass

import numpy as np

from mortality_core._util.arrays import Floats, Ints
from mortality_core._util.errors import MortalityError
from mortality_core.actuarial.bases.basis import RateBasis
from mortality_core.data.mortality_data import Population

_LAST_AGE = 130
_SPELLINGS = {"gompertz": "gompertz:B,c", "makeham": "makeham:A,B,c"}


@dataclass(eq=False)
class Law(RateBasis):
    """Makeham's law with the parameters A, B and c. It holds for both sexes and in all years."""

    a: float
    b: float
    c: float

    def __post_init__(self) -> None:
        if not (0 <= self.a < 1 and 0 < self.b < 1 and 1 < self.c < 2):
            raise MortalityError(
                "The law μ(x) = A + B c^x needs 0 ≤ A < 1, 0 < B < 1 and 1 < c < 2, such as 0.00022, 2.7e-6 and 1.124; "
                f"got {self.a:g}, {self.b:g} and {self.c:g}."
            )
        if self.a:
            self.name = f"Makeham({self.a:g}, {self.b:g}, {self.c:g})"
        else:
            self.name = f"Gompertz({self.b:g}, {self.c:g})"
        self.populations = (Population(self.name),)

    def age_span(self, row: int) -> tuple[int, int]:
        return 0, _LAST_AGE

    def _q(self, row: int, ages: Ints, years: Ints, durations: Ints) -> Floats:
        integral = self.a + self.b * self.c ** ages.astype(float) * (self.c - 1) / np.log(self.c)
        return np.where(ages == _LAST_AGE, 1.0, -np.expm1(-integral))


def law_named(text: str) -> Law | None:
    """Return the law written as 'makeham:0.00022,2.7e-6,1.124' or 'gompertz:2.7e-6,1.124', or None for other text."""
    kind, colon, numbers = text.partition(":")
    if not colon or kind.lower() not in _SPELLINGS:
        return None
    spelling = _SPELLINGS[kind.lower()]
    try:
        values = [float(number) for number in numbers.split(",")]
    except ValueError:
        values = []
    if len(values) != spelling.count(",") + 1:
        raise MortalityError(f"Write the law μ(x) = A + B c^x as {spelling}, not '{text[:60]}'.")
    return Law(*values) if kind.lower() == "makeham" else Law(0.0, *values)
