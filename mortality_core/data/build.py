"""The making of a MortalityData from whichever quantities are known.

What is given stands, and `conversions` fills in the rest. With D deaths, E central exposure, n a group's width, and ax
the years lived in it by those who die in it:

    m = D / E        q = 1 - lx[next] / lx        q = n m / (1 + (n - ax) m)

Arrays run over (population, year, age).

See docs/methods.md#data-and-rates.
"""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from mortality_core._util.arrays import Bools, Floats, Ints, ratio
from mortality_core._util.errors import DataError, unknown
from mortality_core.data import conversions
from mortality_core.data.mortality_data import SEXES, MortalityData, Population

# Published tables close with values such as 1.0000002.
Q_ROUNDING = 1e-4


def from_arrays(
    *,
    years: ArrayLike,
    ages: ArrayLike,
    populations: Sequence[str | tuple[str, ...]] = ("Population",),
    q: ArrayLike | None = None,
    m: ArrayLike | None = None,
    lx: ArrayLike | None = None,
    deaths: ArrayLike | None = None,
    exposure: ArrayLike | None = None,
    ax: ArrayLike | None = None,
    widths: ArrayLike | None = None,
    open_ended: bool = False,
    step: int | None = None,
    name: str = "data",
    total: str | None = None,
) -> MortalityData:
    """Make a data set from arrays of shape (population, year, age), or (year, age) for one population.

    Give deaths with exposure, or q, m or lx. The other quantities are derived. NaN marks a missing cell.

    Parameters
    ----------
    years : array-like of int
        Calendar years in rising order; there may be gaps.
    ages : array-like of int
        The age groups' lower bounds, in rising order.
    populations : sequence, default ("Population",)
        For each one, a name, (name, sex) or (name, sex, code). A sex is "male", "female" or "total".
    q : array-like, optional
        The probability of death over the whole age group.
    m : array-like, optional
        The central death rate.
    lx : array-like, optional
        Survivors to the start of each age group. By default they follow from q, with a radix of 100,000.
    deaths : array-like, optional
        Numbers of deaths. They are used only with `exposure`.
    exposure : array-like, optional
        Central exposure in person-years. With q or m in place of `deaths`, it gives the deaths.
    ax : array-like, optional
        The years lived in an age group by those who die in it. Without `exposure`, it gives q from m, or m from q.
    widths : array-like of int, optional
        Each age group's width. By default it reaches the next age, and the last is as wide as the one before.
    open_ended : bool, default False
        Whether the last group holds all higher ages too, as in "90+".
    step : int, optional
        Calendar years in a forecast step. By default it is 5 or 10 for years so spaced, and otherwise 1.
    name : str, default "data"
        What results and exports call these data.
    total : str, optional
        The name of the population that is the sum of the others. Two-stage models fit their first stage to it.

    Returns
    -------
    MortalityData

    Raises
    ------
    DataError
        If the shapes do not match, or a value is impossible.

    Examples
    --------
    >>> import mortality_core as mc
    >>> data = mc.from_arrays(
    ...     years=[2018, 2019],
    ...     ages=[65, 66],
    ...     populations=[("Scheme", "female")],
    ...     deaths=[[20, 30], [18, 27]],
    ...     exposure=[[1000, 1000], [1000, 1000]],
    ... )
    >>> data.shape
    (1, 2, 2)
    >>> data.q[0].round(4).tolist()
    [[0.0198, 0.0296], [0.0178, 0.0266]]
    """
    people = tuple(Population(label) if isinstance(label, str) else Population(*label) for label in populations)
    if len({(population.name, population.sex) for population in people}) < len(people):
        raise DataError("Two populations have the same name and sex.")
    for population in people:
        if population.sex not in (*SEXES, ""):
            raise DataError(unknown("sex", population.sex, SEXES))
    year_axis = _axis(years, "years")
    age_axis = _axis(ages, "ages")
    sizes = _widths(age_axis) if widths is None else np.asarray(widths, dtype=np.int64)
    if sizes.shape != age_axis.shape or (sizes < 1).any():
        raise DataError("Give one width of at least 1 for each age.")
    given = {"q": q, "m": m, "lx": lx, "deaths": deaths, "exposure": exposure, "ax": ax}
    cells = {
        key: _cells(key, values, people, year_axis, age_axis) for key, values in given.items() if values is not None
    }
    return MortalityData(
        people,
        year_axis,
        age_axis,
        sizes,
        open_ended=open_ended,
        step=step or _step(year_axis),
        name=name,
        total=total,
        **_completed(cells, sizes),
    )


def _axis(values: ArrayLike, what: str) -> Ints:
    try:
        axis = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise DataError(f"The {what} must be numbers.") from None
    if axis.ndim != 1 or not axis.size or (axis != np.round(axis)).any() or (np.diff(axis) <= 0).any():
        raise DataError(f"The {what} must be whole numbers in rising order, each once.")
    return axis.astype(np.int64)


def _step(years: Ints) -> int:
    """Return the calendar years in a forecast step.

    Tables every five or ten years are forecast at that spacing; any other gaps are missing years.
    """
    spacing = int(np.gcd.reduce(np.diff(years)))
    return spacing if spacing in (5, 10) else 1


def _widths(ages: Ints) -> Ints:
    gaps = np.diff(ages)
    return np.append(gaps, gaps[-1] if len(gaps) else 1)


def _cells(key: str, values: ArrayLike, people: tuple[Population, ...], years: Ints, ages: Ints) -> Floats:
    shape = (len(people), len(years), len(ages))
    try:
        array = np.array(values, dtype=float, ndmin=3)
    except (TypeError, ValueError):
        raise DataError(f"{key} must be an array of numbers.") from None
    if array.shape != shape:
        raise DataError(f"{key} has shape {array.shape}; (population, year, age) is {shape}.")
    bad: Bools = (array < 0) | np.isinf(array)
    if key == "q":
        bad |= array > 1 + Q_ROUNDING
    if bad.any():
        i, t, x = np.argwhere(bad)[0]
        allowed = "between 0 and 1" if key == "q" else "finite and not negative"
        raise DataError(
            f"{key} is {array[i, t, x]:g} for {people[i].name}, {years[t]}, age {ages[x]}: it must be {allowed}."
        )
    return np.minimum(array, 1.0) if key == "q" else array


def _completed(cells: dict[str, Floats], widths: Ints) -> dict[str, Any]:
    """Return all of a data set's arrays, and what was `given`, from the arrays that are known."""
    q, m, lx, deaths, exposure = (cells.get(key) for key in ("q", "m", "lx", "deaths", "exposure"))
    given: Literal["counts", "rates", "life table"] = "rates" if q is None and m is not None else "life table"
    if q is None and m is None and lx is not None and (deaths is None or exposure is None):
        q = conversions.q_from_survivors(lx)
        if (q < -Q_ROUNDING).any():
            raise DataError("lx rises with age: survivors can only fall.")
        q = np.maximum(q, 0.0)
    if "ax" in cells and exposure is None:
        a = np.where(cells["ax"] <= widths, cells["ax"], np.nan)
        if q is None and m is not None:
            q = np.minimum(widths * m / (1 + (widths - a) * m), 1)
            given = "life table"
        elif q is not None:
            # Where all die, the group is open and a is its whole expectancy.
            m = _filled(m, np.where(q == 1, ratio(1.0, cells["ax"]), ratio(q, widths - (widths - a) * q)))
    if q is not None:
        m = _filled(m, conversions.m_from_q(q, widths))
    if exposure is not None and deaths is not None:
        given = "counts"
        m = ratio(deaths, exposure)
    elif exposure is not None and m is not None:
        given = "counts"
        m = np.where(exposure > 0, m, np.nan)
        deaths = m * exposure
    else:
        deaths = exposure = None
    if m is None:
        raise DataError("Give deaths with exposure, or q, m or lx.")
    q = _filled(q, conversions.q_from_m(m, widths))
    if not np.isfinite(q).any():
        raise DataError("Every cell is missing.")
    built = conversions.survivors(q)
    if lx is not None:
        # Tables round lx to 0 at the highest ages, where q is still given.
        built = np.where(lx > 0, lx, built * np.nan_to_num(lx[..., :1] / conversions.RADIX, nan=1.0))
    return {"q": q, "m": m, "lx": built, "deaths": deaths, "exposure": exposure, "given": given}


def _filled(values: Floats | None, derived: Floats) -> Floats:
    return derived if values is None else np.where(np.isnan(values), derived, values)
