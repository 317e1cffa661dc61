"""The kinds of rating factor. Each turns a life's value into a few columns, whose weighted sum is that life's effect.

A value is a number: a level's position, an amount, or the years since retirement. NaN is a value that the factor has
not met. The columns are centred on the portfolio, so such a life takes the average effect.
"""

import re
from abc import abstractmethod
from typing import Annotated, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from mortality_core._util.arrays import Floats
from mortality_core.data.readers.cells.numbers import decimal_mark, glance
from mortality_core.rows.labels import EMPTY, as_known

# The value of a life whose number is missing, where the records had enough of those to rate them.
NO_NUMBER = -np.inf
# The completed years at which the levels of the years since retirement start. The last level is the base.
YEARS_RETIRED = (0, 1, 2, 3, 5, 10)
_WHOLE_NUMBER = re.compile(r"^(-?\d+)[.,]0{1,2}$")
_BENDS = np.arange(1, 5)
# A curve's columns rise by this much over its span, which makes its coefficients about as large as a category's.
_SPAN_OF_A_CURVE = 3


def numbers_among_labels(column: pd.Series) -> Floats:
    """Return a column of numbers or of labels as numbers, with NaN for what is none."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return column.to_numpy(dtype=float)
    labels = column.cat.categories.astype("str").to_numpy(dtype=object)
    numbers = glance(labels, decimal_mark(labels))
    return np.where(np.isfinite(numbers), numbers, np.nan)[column.cat.codes.to_numpy()]


def _steps_apart(positions: Floats) -> Floats:
    """Return the covariance of a random walk from the base, at these positions on either side of it."""
    distances = np.abs(positions)
    return (distances[:, None] + distances - np.abs(positions[:, None] - positions)) / 2


class _Factor(BaseModel):
    """What all kinds share. `centre` has the portfolio's mean of each column."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    # Whether a life's value rises by one each year.
    moves: ClassVar[bool] = False

    name: str
    centre: tuple[float, ...] = ()

    @abstractmethod
    def _columns(self, values: Floats) -> Floats:
        """Return the columns before they are centred, over (..., column)."""

    @property
    @abstractmethod
    def shown(self) -> dict[str, float]:
        """The values whose relativities are shown, by their labels."""

    @property
    @abstractmethod
    def base(self) -> float:
        """The value whose relativity is 1."""

    @property
    @abstractmethod
    def terms(self) -> list[str]:
        """The name of each column."""

    @property
    @abstractmethod
    def prior(self) -> Floats:
        """The covariance of the columns' coefficients, for a factor of strength 1."""

    @abstractmethod
    def values_of(self, column: pd.Series) -> Floats:
        """Return the values of the lives that have these labels or numbers."""

    @property
    def tested(self) -> list[int]:
        """The columns that its test has."""
        return list(range(len(self.terms)))

    def columns(self, values: Floats) -> Floats:
        """Return the centred columns of these values, over (..., column)."""
        return np.where(np.isnan(values)[..., None], 0.0, self._columns(values) - np.array(self.centre or 0.0))

    def centred_on(self, values: Floats, weights: Floats) -> "Factor":
        """Return the factor whose columns have a mean of 0 over these values."""
        is_met = ~np.isnan(values)
        if not is_met.any():
            return self  # type: ignore[return-value]
        centre = np.average(self._columns(values[is_met]), axis=0, weights=weights[is_met] + 1e-12)
        return self.model_copy(update={"centre": tuple(centre.tolist())})  # type: ignore[return-value]


class Categories(_Factor):
    """A factor with unordered levels, of which the first is the base. Several rare labels may share a level."""

    kind: Literal["categories"] = "categories"
    levels: tuple[str, ...]
    level_of: dict[str, int]

    def _columns(self, values: Floats) -> Floats:
        return (values[..., None] == np.arange(1, len(self.levels))).astype(float)

    @property
    def shown(self) -> dict[str, float]:
        return {level: float(position) for position, level in enumerate(self.levels)}

    @property
    def base(self) -> float:
        return 0.0

    @property
    def terms(self) -> list[str]:
        return list(self.levels[1:])

    @property
    def prior(self) -> Floats:
        # Each level has an effect of its own, and a coefficient is its distance from the base's.
        return (np.eye(len(self.terms)) + 1) / 2

    def _position_of(self, label: str) -> float:
        known = as_known(label, self.level_of)
        if known not in self.level_of:
            # One file may have the code 1 where another has 1.0.
            code = _WHOLE_NUMBER.sub(r"\1", label)
            known = next((name for name in self.level_of if _WHOLE_NUMBER.sub(r"\1", name) == code), known)
        return self.level_of.get(known, np.nan)

    def values_of(self, column: pd.Series) -> Floats:
        codes, labels = pd.factorize(column, use_na_sentinel=False)
        return np.array([self._position_of(str(label)) for label in labels], dtype=float)[codes]


class _Number(_Factor):
    """A factor that is a number. `typical` is the portfolio's median, and `is_log` says that ratios are what counts."""

    typical: float
    is_log: bool
    rates_the_empty: bool

    @abstractmethod
    def _of_numbers(self, values: Floats) -> Floats:
        """Return the columns of lives that have a number."""

    def _columns(self, values: Floats) -> Floats:
        is_empty = ~np.isfinite(values)
        columns = self._of_numbers(np.where(is_empty, self.typical, values))
        return np.concatenate([columns, is_empty[..., None]], axis=-1) if self.rates_the_empty else columns

    @property
    def base(self) -> float:
        return self.typical

    @property
    def _empty(self) -> dict[str, float]:
        return {EMPTY: NO_NUMBER} if self.rates_the_empty else {}

    def _with_the_empty(self, prior: Floats) -> Floats:
        if not self.rates_the_empty:
            return prior
        widened = np.pad(prior, (0, 1))
        widened[-1, -1] = 1
        return widened

    def values_of(self, column: pd.Series) -> Floats:
        numbers = numbers_among_labels(column)
        return np.where(np.isnan(numbers) & self.rates_the_empty, NO_NUMBER, numbers)


class Curve(_Number):
    """A smooth effect, which is level beyond its span.

    With u from 0 to 1 over the span, the columns are u and sin(kπu). A prior of 1/k² on the k-th sine makes their sum
    a smoothing spline.
    """

    kind: Literal["curve"] = "curve"
    span: tuple[float, float]
    shown_at: tuple[float, ...]

    def _of_numbers(self, values: Floats) -> Floats:
        scale = np.log if self.is_log else np.asarray
        lowest, highest = scale(self.span)
        u = ((scale(np.clip(values, *self.span)) - lowest) / (highest - lowest))[..., None]
        return _SPAN_OF_A_CURVE * np.concatenate([u, np.sin(np.pi * _BENDS * u)], axis=-1)

    @property
    def shown(self) -> dict[str, float]:
        return {f"{value:.12g}": value for value in self.shown_at} | self._empty

    @property
    def terms(self) -> list[str]:
        return ["slope", *(f"bend {bend}" for bend in _BENDS), *self._empty]

    @property
    def prior(self) -> Floats:
        return self._with_the_empty(np.diag(np.append(1.0, 0.4 / _BENDS**2) ** 2))

    @property
    def tested(self) -> list[int]:
        return [0, 1, *range(1 + len(_BENDS), len(self.terms))]


def band_labels(edges: tuple[float, ...]) -> list[str]:
    """Return the label of each band between these edges. A band includes its lower edge."""
    texts = [f"{edge:,.12g}" for edge in edges]
    inner = [f"{low} to {high}" for low, high in zip(texts, texts[1:], strict=False)]
    return [f"under {texts[0]}", *inner, f"{texts[-1]} and over"]


class Bands(_Number):
    """A number in bands. The base is the band of the typical life."""

    kind: Literal["bands"] = "bands"
    edges: tuple[float, ...]

    @property
    def _base_band(self) -> int:
        return int(np.searchsorted(self.edges, self.typical, "right"))

    @property
    def _other_bands(self) -> np.ndarray:
        return np.delete(np.arange(len(self.edges) + 1), self._base_band)

    def _of_numbers(self, values: Floats) -> Floats:
        return (np.searchsorted(self.edges, values, "right")[..., None] == self._other_bands).astype(float)

    @property
    def shown(self) -> dict[str, float]:
        starts = [float(np.nextafter(self.edges[0], -np.inf)), *self.edges]
        return dict(zip(band_labels(self.edges), starts, strict=True)) | self._empty

    @property
    def terms(self) -> list[str]:
        return [*(band_labels(self.edges)[band] for band in self._other_bands), *self._empty]

    @property
    def prior(self) -> Floats:
        return self._with_the_empty(_steps_apart(self._other_bands - float(self._base_band)))


class YearsRetired(_Factor):
    """The years since retirement, at the start of a year of age. The columns are that year's shares of each level.

    A life that has not retired yet, or whose retirement is unknown, is at the base. Records tell nothing of the levels
    that none of their lives was in, so the prior gives those the effect of their neighbours.
    """

    moves: ClassVar[bool] = True

    kind: Literal["years-retired"] = "years-retired"

    def _columns(self, values: Floats) -> Floats:
        starts, ends = np.array(YEARS_RETIRED[:-1]), np.array(YEARS_RETIRED[1:])
        years = values[..., None]
        return np.clip(years + 1, starts, ends) - np.clip(years, starts, ends)

    @property
    def shown(self) -> dict[str, float]:
        spans = zip(YEARS_RETIRED, YEARS_RETIRED[1:], strict=False)
        labels = [str(start) if end == start + 1 else f"{start} to {end - 1}" for start, end in spans]
        return dict(zip([*labels, f"{YEARS_RETIRED[-1]} and over"], map(float, YEARS_RETIRED), strict=True))

    @property
    def base(self) -> float:
        return float(YEARS_RETIRED[-1])

    @property
    def terms(self) -> list[str]:
        return list(self.shown)[:-1]

    @property
    def prior(self) -> Floats:
        return _steps_apart(np.arange(len(self.terms), 0.0, -1)) / len(self.terms)

    def values_of(self, column: pd.Series) -> Floats:
        return np.nan_to_num(numbers_among_labels(column), nan=self.base)


Factor = Annotated[Categories | Curve | Bands | YearsRetired, Field(discriminator="kind")]
