"""The independent errors of log m around a converging trend. Each gives its variance, and its draws for the paths.

    Line       a level and a slope by age, and cohorts' effects, with their loadings on the same draws
    Walk       the future's own changes; ages move together the more the closer they are
    Common     one draw that moves every cell, each by its own amount
    Separate   one draw for each cohort, or for each age

Each draw has a random stream of its own, so a path is the same whichever cells are asked for. Cells run over
(year, age), and gaps over (cell, path).

See docs/methods.md#the-converging-trends-bands.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortality_core._util.arrays import Floats, Ints

Key = tuple[int, ...]
# (the stream's key, how many) -> standard normal draws, over (draw, path).
Normal = Callable[[Key, int], np.ndarray]
# (year positions, age positions) -> gaps.
Gaps = Callable[[Ints, Ints], np.ndarray]

# Ages this far apart have a correlation of 0.6; and the number of curves by age that give it.
_AGE_LENGTH = 35.0
AGE_CURVES = 5


def _single_precision(values: Floats) -> np.ndarray:
    return values.astype(np.float32)


class Error(ABC):
    """One independent error of log m."""

    @property
    @abstractmethod
    def variance(self) -> Floats: ...

    @abstractmethod
    def variance_of_total(self, shares: Floats) -> Floats:
        """Return, for each year, the variance of the mean log m with these weights over (year, age)."""

    @abstractmethod
    def drawn(self, normal: Normal) -> Gaps:
        """Make this error's draws, and return the function that gives its gaps in any cells."""


@dataclass(frozen=True, eq=False)
class Line(Error):
    """The error of a fitted level, slope and cohort effects.

    The loadings run over (age or cohort, draw). `slope_years` says how many years of the slope each year has had.
    """

    key: Key
    level: Floats
    slope: Floats
    slope_years: Floats
    cohorts: Floats
    cohort_of: Ints

    @cached_property
    def variance(self) -> Floats:
        a = self.level
        b = self.slope
        g = self.cohorts
        years = self.slope_years[:, None]
        cohort = self.cohort_of
        age = np.arange(len(a))
        variance = (a**2).sum(1) + 2 * years * (a * b).sum(1) + years**2 * (b**2).sum(1)
        variance += 2 * (g @ a.T)[cohort, age] + 2 * years * (g @ b.T)[cohort, age]
        return variance + (g**2).sum(1)[cohort]

    def variance_of_total(self, shares: Floats) -> Floats:
        """Return the variance from the level and the slope alone, since the small cohort effects cancel."""
        return ((shares @ self.level + self.slope_years[:, None] * (shares @ self.slope)) ** 2).sum(1)

    def drawn(self, normal: Normal) -> Gaps:
        draws = normal(self.key, self.level.shape[1])

        def gaps(years: Ints, ages: Ints) -> np.ndarray:
            of_ages = self.level[ages] + self.slope_years[years, None] * self.slope[ages]
            return _single_precision(of_ages + self.cohorts[self.cohort_of[years, ages]]) @ draws

        return gaps


@dataclass(frozen=True, eq=False)
class Walk(Error):
    """The error from the future's own changes.

    `by_year` runs over (year, future year) and `scale` over age. `streams` has each random stream's share of the
    variance.
    """

    streams: dict[Key, float]
    by_year: Floats
    ages: Floats
    scale: Floats

    @cached_property
    def _by_age(self) -> Floats:
        """The curves, over (age, curve), that give a correlation of about exp(-distance² / 2 length²)."""
        centres = np.linspace(-10, 130, AGE_CURVES)
        curves = np.exp(-(((self.ages[:, None] - centres) / _AGE_LENGTH) ** 2))
        return curves * (self.scale / np.linalg.norm(curves, axis=1))[:, None]

    @cached_property
    def variance(self) -> Floats:
        return np.outer((self.by_year**2).sum(1), self.scale**2)

    def variance_of_total(self, shares: Floats) -> Floats:
        return (self.by_year**2).sum(1) * ((shares @ self._by_age) ** 2).sum(1)

    def drawn(self, normal: Normal) -> Gaps:
        count, steps = self.by_year.shape
        shocks = np.sum([share**0.5 * normal(key, steps * AGE_CURVES) for key, share in self.streams.items()], axis=0)
        curves = (_single_precision(self.by_year) @ shocks.reshape(steps, -1)).reshape(count, AGE_CURVES, -1)

        def gaps(years: Ints, ages: Ints) -> np.ndarray:
            by_cell = np.empty((len(years), curves.shape[2]), dtype=np.float32)
            for year in np.unique(years):
                by_cell[years == year] = _single_precision(self._by_age[ages[years == year]]) @ curves[year]
            return by_cell

        return gaps


@dataclass(frozen=True, eq=False)
class Common(Error):
    """An error with one draw, which moves each cell by its own `sd`."""

    key: Key
    sd: Floats

    @property
    def variance(self) -> Floats:
        return self.sd**2

    def variance_of_total(self, shares: Floats) -> Floats:
        return (shares * self.sd).sum(1) ** 2

    def drawn(self, normal: Normal) -> Gaps:
        draw = normal(self.key, 1)
        return lambda years, ages: _single_precision(self.sd[years, ages, None]) * draw


@dataclass(frozen=True, eq=False)
class Separate(Error):
    """An error with a draw for each cohort, or for each age. `position_of` gives each cell's place in `sd`."""

    key: Key
    sd: Floats
    position_of: Ints

    @property
    def variance(self) -> Floats:
        return self.sd[self.position_of] ** 2

    def variance_of_total(self, shares: Floats) -> Floats:
        """Return 0, since the separate errors cancel."""
        return np.zeros(len(shares))

    def drawn(self, normal: Normal) -> Gaps:
        paths = normal(self.key, 0).shape[1]

        def gaps(years: Ints, ages: Ints) -> np.ndarray:
            positions = self.position_of[years, ages]
            by_cell = np.zeros((len(years), paths), dtype=np.float32)
            for position in np.unique(positions[self.sd[positions] > 1e-6]).tolist():
                by_cell[positions == position] = float(self.sd[position]) * normal((*self.key, position), 1)
            return by_cell

        return gaps
