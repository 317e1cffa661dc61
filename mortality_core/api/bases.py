"""A basis: anything that gives q by sex, age and year."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_core._util.arrays import Floats
from mortality_core._util.errors import MortalityError, unknown
from mortality_core._util.findings import Finding, as_notes
from mortality_core._util.messages import Message
from mortality_core.actuarial.bases.answers import TableAnswers
from mortality_core.actuarial.bases.basis import RateBasis, adjusted
from mortality_core.actuarial.bases.law import Law
from mortality_core.api.forecasting import Forecast
from mortality_core.checks.verdicts import issue
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.readers.read import Source
from mortality_core.data.readers.recipes.marks import load_recipe
from mortality_core.experience.projection import rate_table
from mortality_core.inputs.kinds import STANDARD
from mortality_core.rating.rates import table_of_life
from mortality_core.saved.file import SavedBasis, basis_from_bytes, flat_file_in
from mortality_core.settings.documenting import takes_settings
from mortality_core.settings.keywords import LabelKeywords, TableKeywords
from mortality_core.settings.portfolio import Comparing
from mortality_core.settings.rating import Label
from mortality_core.study import valuation_run
from mortality_core.study.experience_run import as_basis, remarked
from mortality_core.study.saving import saved_file


class Basis:
    """A source of q by sex, age and year, wherever it came from.

    `life_table`, `values` and `actual_to_expected` take one. `read_basis` makes one from a standard table's files or
    a saved basis, and `own_table` and `rating_factors` from a portfolio.

    Parameters
    ----------
    source : MortalityData or Forecast
        Observed rates, or a forecast, which is extended as far as it is needed.

    Examples
    --------
    >>> import mortality_core as mc
    >>> mc.Basis(mc.load("usa")).q("female", 65, 2019)
    0.00955
    """

    def __init__(self, source: "MortalityData | Forecast") -> None:
        self._source = source_of(source)
        self._rates = as_basis(self._source)

    @staticmethod
    def _of(rates: RateBasis) -> "Basis":
        return Basis(rates)  # type: ignore[arg-type]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name})"

    @staticmethod
    def makeham(a: float, b: float, c: float) -> "Basis":
        """Return the law μ(x) = A + B c^x, for both sexes and all years, up to age 130. With A = 0 it is Gompertz's.

        Parameters
        ----------
        a, b, c : float
            A, B and c, as `fit_law` gives them.

        Returns
        -------
        Basis

        Examples
        --------
        >>> import mortality_core as mc
        >>> law = mc.Basis.makeham(0.00022, 2.7e-6, 1.124)
        >>> mc.values(law, age=65, interest=0.05)["annuity_due"].round(4).item()
        13.5498
        """
        return Basis._of(Law(a, b, c))

    @property
    def name(self) -> str:
        """The name by which results call it.

        Examples
        --------
        >>> import mortality_core as mc
        >>> mc.Basis.makeham(0, 2.7e-6, 1.124).name
        'Gompertz(2.7e-06, 1.124)'
        """
        return self._rates.name

    @property
    def notes(self) -> list[Finding]:
        """The notes on what was assumed in making it.

        Examples
        --------
        >>> import mortality_core as mc
        >>> mc.Basis.makeham(0, 2.7e-6, 1.124).notes
        []
        """
        return as_notes(self._rates.notes)

    @property
    def warnings(self) -> list[Finding]:
        """The reasons why its numbers may be unsafe.

        Examples
        --------
        >>> import mortality_core as mc
        >>> mc.Basis(mc.load("usa")).warnings
        []
        """
        return as_notes(self._rates.warnings)

    @property
    def factors(self) -> list[str]:
        """The rating factors on which it values each policy of a book, if it has any.

        Examples
        --------
        >>> import mortality_core as mc
        >>> records = mc.simulate_records(factors=True)
        >>> mc.rating_factors(records, mc.load("usa"), by=["health", "region"]).factors
        ['health']
        """
        return list(self._rates.rated_by)

    @property
    def label(self) -> dict[str, Any]:
        """A saved basis's name, version, date, note and checksum, with what it was `made_from`. Any other has none.

        Examples
        --------
        >>> import mortality_core as mc
        >>> _ = mc.save_basis(mc.load("usa"), "usa.zip", name="United States", version="2")
        >>> mc.read_basis("usa.zip").label["version"]
        '2'
        """
        return self._rates.described if isinstance(self._rates, SavedBasis) else {}

    def of_life(self, levels: Mapping[str, Any]) -> "Basis":
        """Return the table of lives with these levels, from a basis with rating factors.

        Parameters
        ----------
        levels : dict
            A level or a number for each factor. One that is not named is at its base.

        Returns
        -------
        Basis

        Examples
        --------
        >>> import mortality_core as mc
        >>> records = mc.simulate_records(factors=True)
        >>> model = mc.rating_factors(records, mc.load("usa"), by="health")
        >>> model.of_life({"health": "ill health"}).q("male", 65) > 2 * model.of_life({}).q("male", 65)
        True
        """
        return Basis._of(table_of_life(self._rates, levels))

    def adjusted(self, multiplier: float = 1.0, age_shift: int = 0) -> "Basis":
        """Return the basis with q(x) = multiplier × q(x + age_shift). A closing q of 1 stays 1.

        Parameters
        ----------
        multiplier : float, default 1.0
            0.9 is 90% of the table.
        age_shift : int, default 0
            -2 rates each life two years younger.

        Returns
        -------
        Basis

        Examples
        --------
        >>> import mortality_core as mc
        >>> mc.Basis(mc.load("usa")).adjusted(0.9, -2)
        Basis(90% of usa, ages -2)
        """
        checked = Comparing.of({"multiplier": multiplier, "age_shift": age_shift})
        return Basis._of(adjusted(self._rates, checked.multiplier, checked.age_shift))

    def q(
        self,
        sex: str,
        age: ArrayLike,
        year: ArrayLike | None = None,
        duration: ArrayLike | None = None,
        population: str | None = None,
    ) -> float | Floats:
        """Return the probability of death within a year. Arrays are broadcast, and a missing rate is an error.

        Parameters
        ----------
        sex : str
            "male", "female" or "total". A basis for both sexes serves either.
        age : int or array-like
            The attained age.
        year : int or array-like, optional
            The calendar year; by default the basis's own.
        duration : int or array-like, optional
            On a select table, the policy year from 1. By default it is the one given to `read_basis`, or else
            the rates are ultimate.
        population : str, optional
            Its name, if the basis has several.

        Returns
        -------
        float or numpy.ndarray

        Examples
        --------
        >>> import mortality_core as mc
        >>> mc.Basis(mc.load("usa")).q("male", [65, 66], [2018, 2019]).tolist()
        [0.01627, 0.01725]
        """
        rates = self._rates
        names = [known.name for known in rates.populations]
        if population is not None and population not in names:
            raise MortalityError(unknown("population", population, dict.fromkeys(names)))
        row = rates.row_for(sex, population) if sex in ("male", "female", "total", "") else None
        if row is None:
            labels = ", ".join(rates.labels)
            raise MortalityError(Message(self.name, f" has no rates for the sex '{sex}'. It has {labels}."))
        if year is None:
            year = rates.usual_year or 0
        ages, years, durations = np.broadcast_arrays(
            age, year, (rates.policy_year or 0) if duration is None else duration
        )
        if any((axis != np.round(axis)).any() for axis in (ages, years, durations)):
            raise MortalityError("Ages, years and durations must be whole numbers.")
        q = rates.q(row, ages.ravel(), years.ravel(), durations.ravel())
        is_missing = np.isnan(q)
        if is_missing.any():
            first = is_missing.argmax()
            raise MortalityError(f"{rates.labels[row]} has no rate at age {ages.flat[first]} in {years.flat[first]}.")
        return q.reshape(ages.shape) if ages.ndim else float(q[0])

    def to_frame(self, years: Sequence[int] | None = None) -> pd.DataFrame:
        """Return the ultimate rates as a tidy table, wherever the basis has one.

        Parameters
        ----------
        years : list of int, optional
            By default the basis's own year.

        Returns
        -------
        pandas.DataFrame
            population, sex, year, age and qx; with qx_lower_95 and qx_upper_95 for a forecast or an own table.

        Examples
        --------
        >>> import mortality_core as mc
        >>> mc.Basis(mc.load("usa")).to_frame([2018, 2019]).shape
        (484, 5)
        """
        wanted = [self._rates.usual_year or date.today().year] if years is None else years
        table = rate_table(self._rates, np.asarray(wanted, dtype=np.int64))
        if not len(table):
            raise MortalityError(Message(self.name, " has no rates in these years."))
        return remarked(table, self.warnings, self.notes)


def source_of(source: Any) -> valuation_run.Source:
    """Return the data, the forecast or the rates inside a user's argument."""
    if isinstance(source, Basis):
        return source._source
    if isinstance(source, Forecast):
        return source._run
    if not isinstance(source, MortalityData | RateBasis):
        raise MortalityError(
            f"Expected data from load, read or from_arrays, a forecast or a basis, not a {type(source).__name__}."
        )
    return source


def rates_of(source: Any) -> RateBasis:
    """Return a user's argument as a basis's rates."""
    return source._rates if isinstance(source, Basis) else as_basis(source_of(source))


@takes_settings(TableAnswers)
def read_basis(*sources: Source, **answers: Unpack[TableKeywords]) -> Basis:
    """Read a saved basis, or a standard table: by age, by year or select, with or without improvements.

    No table is bundled. A saved basis that has been changed is refused.

    Parameters
    ----------
    *sources : str, Path, tuple or DataFrame
        A file from `save_basis`; or, as for `read`, a table's files and those of its improvement scale.
    **answers
        What the files do not say themselves: which table, its base year and its formula; and the keywords of `read`.

    Returns
    -------
    Basis
        A table with one year or none, and no improvements, holds in all years.

    Raises
    ------
    NeedsAnswer
        If the files are ambiguous. A base year is always asked for.

    Examples
    --------
    >>> import mortality_core as mc
    >>> lines = ["age,qx,improvement", *(f"{x},{0.01 * 1.1 ** (x - 65):.6f},0.02" for x in range(60, 100))]
    >>> table = mc.read_basis(("table.csv", "\\n".join(lines).encode()), base_year=2020, formula="compound")
    >>> round(table.q("male", 65, 2022), 6)
    0.009604
    """
    options = TableAnswers.of(answers | {"recipe": load_recipe(answers.get("recipe"))})
    return Basis._of(STANDARD.read(sources, options))


def write_basis(content: bytes, path: Path) -> None:
    """Write a basis's file, or its flat file alone if the path ends in .csv."""
    try:
        path.write_bytes(flat_file_in(content) if path.suffix.lower() == ".csv" else content)
    except OSError as error:
        raise MortalityError(f"Cannot write {path}: {(error.strerror or 'unwritable').lower()}.") from None


@takes_settings(Label)
def save_basis(basis: "Basis | Forecast | MortalityData", path: str | Path, **label: Unpack[LabelKeywords]) -> Basis:
    """Save a basis as one file with a checksum, from which `read_basis` gives the same values in any later release.

    It holds no personal row, and nothing pickled.

    Parameters
    ----------
    basis : Basis, Forecast or MortalityData
        A forecast, a table, an own table or rating factors.
    path : str or Path
        The zip file to write. A name that ends in .csv gets the flat file alone, for a valuation system.
    **label
        The basis's name, version, date and note.

    Returns
    -------
    Basis
        The basis as it is saved. Its `label` has the checksum.

    Examples
    --------
    >>> import mortality_core as mc
    >>> records = mc.simulate_records(factors=True)
    >>> model = mc.rating_factors(records, mc.load("usa"))
    >>> mc.save_basis(model, "pensioners.zip", name="Pensioners", version="2025.1")
    Basis(Pensioners, version 2025.1)
    """
    saved = basis_from_bytes(
        Path(path).name, saved_file(source_of(basis), Label.of({"name": Path(path).stem[:120]} | label))
    )
    write_basis(saved.content, Path(path))
    issue(lambda: saved.warnings)
    return Basis._of(saved)
