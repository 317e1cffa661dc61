"""A fitted model with rating factors. For a life of sex s at age x, whose factors have the columns z,

    log(hazard / the reference's) = δ_s(x) + Σ over factors and columns of z (β1 fade(x) + β2 hump(x) + β3 rest(x))

With u from 0 at age 50 to 1 at 105, these are Hermite's cubics:

    fade = (1 + 2u)(1 - u)²        hump = 27/4 u (1 - u)²        rest = 1 - fade

The hump lets an effect fade sooner or later than that, and the rest lets some of it stay. δ is a sum of smooth curves.

See docs/methods.md#rating-factors.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mortality_core._util.arrays import Floats, Ints
from mortality_core.experience.relations import AGES
from mortality_core.rating.factors import Factor

SHAPES = ("fade", "hump", "rest")
_FADES_FROM, _FADED_AT = 50, 105


def shapes_at(exact_ages: Floats) -> Floats:
    """Return the three shapes, over (..., shape)."""
    u = np.clip((exact_ages - _FADES_FROM) / (_FADED_AT - _FADES_FROM), 0, 1)
    fade = (1 + 2 * u) * (1 - u) ** 2
    return np.stack([fade, 27 / 4 * u * (1 - u) ** 2, 1 - fade], axis=-1)


# A year of age takes the shapes at its middle.
SHAPES_BY_AGE = shapes_at(AGES.astype(float) + 0.5)


def by_shape(columns: Floats, shapes: Floats) -> Floats:
    """Return each column times each shape, over (..., column × shape)."""
    products = columns[..., :, None] * shapes[..., None, :]
    return products.reshape(*products.shape[:-2], products.shape[-2] * products.shape[-1])


@dataclass(frozen=True, eq=False)
class FactorModel:
    """The coefficients run over each sex's curves, and then over each factor's columns and shapes.

    `curves` runs over (age, curve), and `root` is a root of the coefficients' covariance. `whole` has the coefficients
    of the curves when they are fitted with no factors, which give the table of each sex as a whole. The columns of
    `whole_root` stand for the same errors as those of `root`, since both fits rest on the same deaths.
    """

    sexes: tuple[str, ...]
    curves: Floats
    factors: tuple[Factor, ...]
    coefficients: Floats
    root: Floats
    whole: Floats
    whole_root: Floats

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(factor.name for factor in self.factors)

    def blocks(self) -> Iterator[tuple[Factor, slice]]:
        """Yield each factor with the place of its coefficients."""
        start = len(self.whole)
        for factor in self.factors:
            end = start + len(factor.terms) * len(SHAPES)
            yield factor, slice(start, end)
            start = end

    def _of_sex(self, sex: int) -> slice:
        return slice(sex * self.curves.shape[1], (sex + 1) * self.curves.shape[1])

    def whole_by_age(self, sex: int) -> tuple[Floats, Floats]:
        """Return the log ratio of one sex as a whole by age, and a root of its covariance."""
        place = self._of_sex(sex)
        return self.curves @ self.whole[place], self.curves @ self.whole_root[place]

    def design(self, sex: int, ages: Ints, columns: Sequence[Floats]) -> Floats:
        """Return the rows that multiply the coefficients, for one life at these ages.

        Each factor's columns run over (age, column), or hold at all ages.
        """
        of_sexes = np.zeros((len(ages), len(self.whole)))
        of_sexes[:, self._of_sex(sex)] = self.curves[ages]
        return np.hstack([of_sexes, *(by_shape(of_factor, SHAPES_BY_AGE[ages]) for of_factor in columns)])

    def against_the_whole(self, sexes: Ints, ages: Ints, values: Mapping[str, Floats]) -> Floats:
        """Return the log of each life's hazard over that of its sex as a whole, over (life, years from now)."""
        of_sexes = (self.coefficients[: len(self.whole)] - self.whole).reshape(len(self.sexes), -1) @ self.curves.T
        log_ratios = of_sexes[sexes[:, None], ages]
        # Over (life, years from now, shape); the middle axis has one place until a factor moves.
        scores = np.zeros((len(sexes), 1, len(SHAPES)))
        for factor, place in self.blocks():
            columns = columns_ahead(factor, values[factor.name], ages.shape[1])
            scores = scores + columns @ self.coefficients[place].reshape(-1, len(SHAPES))
        for shape in range(len(SHAPES)):
            log_ratios += scores[..., shape] * SHAPES_BY_AGE[ages, shape]
        return log_ratios

    def relativity(self, name: str, value: float, ages: Ints) -> tuple[Floats, Floats]:
        """Return the log of a value's hazard over the base's at these ages, and its standard error."""
        factor, place = next(block for block in self.blocks() if block[0].name == name)
        of_value, of_base = factor.columns(np.array([value, factor.base]))
        contrast = by_shape(of_value - of_base, SHAPES_BY_AGE[ages])
        return contrast @ self.coefficients[place], np.linalg.norm(contrast @ self.root[place], axis=1)


def columns_ahead(factor: Factor, values: Floats, years: int) -> Floats:
    """Return the lives' columns over (life, years from now, column). Unless the factor moves, one year serves."""
    return factor.columns(values[:, None] + np.arange(years if factor.moves else 1))
