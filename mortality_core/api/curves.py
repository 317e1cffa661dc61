"""A curve of spot rates."""

import datetime

import numpy as np
from numpy.typing import ArrayLike

from mortality_core._util.arrays import Floats
from mortality_core.data.readers.read import Source
from mortality_core.inputs.kinds import CURVE
from mortality_core.pensions.discount import Discount
from mortality_core.pensions.reading.curve_answers import CurveAnswers


class Curve:
    """Spot rates by maturity, compounded yearly. Made by `read_curve`; give it wherever `interest` is taken.

    Examples
    --------
    >>> import mortality_core as mc
    >>> mc.read_curve(("curve.csv", b"maturity,spot\\n1,0.02\\n30,0.03\\n"))
    Curve(curve.csv is read as fractions. Its spot rates are compounded yearly: 2.000% at 1 year and 3.000% at 30 ...)
    """

    def __init__(self, discount: Discount) -> None:
        self._discount = discount

    def __repr__(self) -> str:
        return f"Curve({' '.join([*self._discount.notes, *self._discount.warnings])})"

    def discount(self, times: ArrayLike) -> Floats:
        """Return the discount factors at these times.

        Their log is linear between maturities. Beyond the last, the last forward rate holds.

        Parameters
        ----------
        times : float or array-like
            In years from now.

        Returns
        -------
        numpy.ndarray

        Examples
        --------
        >>> import mortality_core as mc
        >>> mc.read_curve(("curve.csv", b"maturity,spot\\n1,0.02\\n30,0.03\\n")).discount([1, 30]).round(4)
        array([0.9804, 0.412 ])
        """
        return np.exp(self._discount.log_factors(np.asarray(times, dtype=float)))


def read_curve(
    source: Source,
    *,
    unit: str | None = None,
    sheet: str | None = None,
    name: str | None = None,
    date: str | datetime.date | None = None,
    rates: str | None = None,
    compounding: str | None = None,
    maturities: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Curve:
    """Read a curve of interest rates, whose maturities run down or across. A file may hold many.

    Parameters
    ----------
    source : str, Path, tuple or DataFrame
        As for `read`.
    unit : {"fraction", "percent", "basis-points", "discount-factor"}, optional
        Needed unless the file says, or no number is above 0.1, which makes them fractions.
    sheet, name : str, optional
        Which curve is meant, where there are several: its sheet, and its name there, such as "Euro".
    date : str or date, optional
        The curve's date, as "2024-12-31". It chooses among several, and maturities that are dates count from it.
    rates : {"spot", "forward", "par"}, optional
        What the rates are. A forward rate runs from the maturity before to its own. Both it and a par yield are
        converted to spot rates.
    compounding : {"yearly", "half-yearly", "quarterly", "monthly", "continuous"}, optional
        Yearly, unless the file states or proves another. For par yields it is also how often coupons are paid.
    maturities : {"years", "months", "days"}, optional
        The unit of maturities that are bare numbers.
    decimal : {".", ","}, optional
        The decimal mark. By default both are.
    encoding : str, optional
        The encoding of text that is not Unicode, such as "cp1252".

    Returns
    -------
    Curve

    Raises
    ------
    NeedsAnswer
        If the file has several curves, or their meaning is in doubt. Its `choices` list the curves.

    Examples
    --------
    >>> import mortality_core as mc
    >>> mc.read_curve(("curve.csv", b"years,rate\\n1,2.2\\n10,2.5\\n"), unit="percent").discount(10).round(4).item()
    0.7812
    >>> mc.read_curve(("curves.csv", b"term,EUR,USD\\n1,0.02,0.04\\n10,0.025,0.045\\n"), name="USD")
    Curve(curves.csv, 'USD' is read as fractions. Its spot rates are compounded yearly: 4.000% at 1 year and ...)
    """
    which = {"sheet": sheet, "name": name, "date": date}
    meaning = {"unit": unit, "rates": rates, "compounding": compounding, "maturities": maturities}
    writing = {"decimal": decimal, "encoding": encoding}
    return Curve(CURVE.read([source], CurveAnswers.of(which | meaning | writing)))
