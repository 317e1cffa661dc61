"""A curve of spot rates."""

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
        return f"Curve({' '.join(self._discount.notes)})"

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


def read_curve(source: Source, *, unit: str | None = None) -> Curve:
    """Read two columns: maturities in years, and spot rates that are compounded yearly.

    Parameters
    ----------
    source : str, Path, tuple or DataFrame
        As for `read`.
    unit : {"fraction", "percent", "basis-points", "discount-factor"}, optional
        Needed unless the file says, or no number is above 0.1, which makes them fractions.

    Returns
    -------
    Curve

    Raises
    ------
    NeedsAnswer
        If the unit is in doubt.

    Examples
    --------
    >>> import mortality_core as mc
    >>> mc.read_curve(("curve.csv", b"years,rate\\n1,2.2\\n10,2.5\\n"), unit="percent").discount(10).round(4).item()
    0.7812
    """
    return Curve(CURVE.read([source], CurveAnswers.of({"unit": unit})))
