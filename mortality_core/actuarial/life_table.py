"""Life-table columns and present values from central rates at single ages.

    q = m / (1 + (1 - a) m)        l[x+1] = l[x] (1 - q[x])        e[x] = q[x] / m[x] + (1 - q[x]) e[x+1]
    annuity-due = Σ v^j l[j]       insurance = Σ v^(j+1) l[j] q[j]

a is the share of the year lived by those who die: ½, except at age 0. v = 1 / (1 + interest), and j counts the years
from the first age, where l = 1.
Columns run over (table, age), and values over the tables. A table is one valuation year or one simulated path.

See docs/methods.md#life-tables.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats

# Where the closure ends. A table that was given beyond it goes on to its own last age.
LAST_AGE = 120
# An extreme path can bring m near 0 even there, and 1/m would then be centuries.
_MOST_YEARS_AT_LAST_AGE = 2.0


class _Line(NamedTuple):
    """The line a = intercept + slope m, which holds for m below `limit`."""

    intercept: float
    slope: float
    limit: float


# Andreev and Kingkade's a at age 0: two lines, then a constant.
_INFANT = {
    "male": ((_Line(0.14929, -1.99545, 0.0230), _Line(0.02832, 3.26021, 0.08307)), 0.29915),
    "female": ((_Line(0.14903, -2.05527, 0.01724), _Line(0.04667, 3.88089, 0.06891)), 0.31411),
}


def infant_a(m: Floats, sex: str) -> Floats:
    """Return the share of the year lived by infants who die. For both sexes together it is the mean of the two."""
    if sex not in _INFANT:
        return (infant_a(m, "male") + infant_a(m, "female")) / 2
    lines, constant = _INFANT[sex]
    return np.select([m < line.limit for line in lines], [line.intercept + line.slope * m for line in lines], constant)


def infant_q(m: Floats, sex: str) -> Floats:
    return m / (1 + (1 - infant_a(m, sex)) * m)


def infant_m(q: Floats, sex: str) -> Floats:
    """Return the rate whose life-table q at age 0 is the given one."""
    m = q
    for _ in range(12):
        m = q / (1 - (1 - infant_a(m, sex)) * q)
    return m


@dataclass(frozen=True, eq=False)
class LifeTable:
    """Life tables of one sex, with a radix of 1. Nobody outlives their last age.

    `mx` runs over (table, age) from `first_age`.
    `given_q` is q where it is known beside m. Otherwise q = m / (1 + (1 - a) m), with a = 1/2 after age 0.
    `rounding` is the unit to which a publisher rounded the two.
    """

    mx: Floats
    first_age: int
    sex: str = ""
    given_q: Floats | None = None
    rounding: float = 0.0

    @classmethod
    def of_q(cls, q: Floats, first_age: int, sex: str) -> "LifeTable":
        """Return the tables that have these probabilities of death."""
        m = q / (1 - q / 2)
        if first_age == 0:
            m[:, 0] = infant_m(q[:, 0], sex)
        return cls(m, first_age, sex, q)

    @cached_property
    def qx(self) -> Floats:
        if self.given_q is not None:
            q = self.given_q.copy()
        else:
            # 2 m / (m + 2), in place, since there may be millions of cells.
            q = self.mx + 2
            np.divide(self.mx, q, out=q)
            q *= 2
            if self.first_age == 0:
                q[:, 0] = infant_q(self.mx[:, 0], self.sex)
        q[:, -1] = 1
        return np.minimum(q, 1, out=q)

    @cached_property
    def lx(self) -> Floats:
        alive = np.ones_like(self.qx)
        # For many paths, a loop over the ages is several times faster than cumprod.
        for age, surviving in enumerate((1 - self.qx).T[:-1]):
            alive[:, age + 1] = alive[:, age] * surviving
        return alive

    @cached_property
    def lived(self) -> Floats:
        """The years lived at each age by one who reaches it: q/m, which is 1/m in the open age."""
        lived = np.divide(self.qx, self.mx, out=np.ones_like(self.mx), where=self.mx > 0)
        lived[:, -1] = np.minimum(lived[:, -1], _MOST_YEARS_AT_LAST_AGE)
        if self.rounding:
            # Small rates are mostly rounding. Their ratio gives a only where the usual a cannot explain it.
            usual = LifeTable(self.mx, self.first_age, self.sex)
            explained = np.abs(usual.qx - self.qx) < 2 * self.rounding
            lived[:, :-1] = np.where(explained, usual.lived, np.clip(lived, 1 - self.qx, 1))[:, :-1]
        return lived

    @cached_property
    def ex(self) -> Floats:
        """The life expectancy, by recursion from the top, so that it exists even at ages that nobody reaches."""
        expectancy = self.lived.copy()
        for age in range(expectancy.shape[1] - 2, -1, -1):
            expectancy[:, age] += (1 - self.qx[:, age]) * expectancy[:, age + 1]
        return expectancy

    def values(self, interest: float, term: int | None, deferred: int) -> dict[str, Floats]:
        """Return the expectancies, annuities and insurance of a life at the first age.

        All but `life_expectancy` cover `term` years after `deferred` years.
        """
        years = np.arange(self.mx.shape[1])
        discount = ((1 + interest) ** -years.astype(float)).astype(self.mx.dtype)
        end = deferred + (term or len(years))
        covered = (years >= deferred) & (years < end)
        person_years = self.lx * self.lived
        return {
            "life_expectancy": person_years.sum(1),
            "truncated_expectancy": person_years @ covered.astype(self.mx.dtype),
            "annuity_due": self.lx @ (discount * covered),
            "annuity_immediate": self.lx @ (discount * ((years > deferred) & (years <= end))),
            "insurance": (self.lx * self.qx) @ (discount * covered) / (1 + interest),
        }

    def shocked(self, factor: float | Floats) -> "LifeTable":
        """Return the table with q multiplied by `factor`: one number, or one for each cell."""
        m = self.of_q(np.minimum(self.qx * factor, 1), self.first_age, self.sex).mx
        m[:, -1] = (self.mx * factor)[:, -1]
        return LifeTable(m, self.first_age, self.sex)
