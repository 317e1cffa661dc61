"""The arithmetic of rates: their units and compounding, their conversion to spot rates, and their agreement.

With m periods a year, a rate r has the force of interest  d = m log(1 + r/m),  and d = r if it is continuous.

    spot rates      -log v(T) = T d(T)
    forward rates   -log v(T) = the sum of d(t) (t - the maturity before t), over the maturities t up to T
    par yields      1 = v(T) + r(T)/m (the sum of v over the coupon dates up to T), with r linear between maturities
"""

from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Bools, Floats

# How many of each unit make a rate of 1.
DIVISORS = {"fraction": 1, "percent": 100, "basis-points": 10_000}
_PERIODS = {"yearly": 1, "half-yearly": 2, "quarterly": 4, "monthly": 12, "continuous": np.inf}
# Ways of counting days change a maturity by about this share.
_DAY_COUNT = 1e-3


class Writing(NamedTuple):
    """How rates are written."""

    unit: str
    compounding: str


def _forces(rates: Floats, compounding: str) -> Floats:
    periods = _PERIODS[compounding]
    if np.isinf(periods):
        return rates
    return periods * np.log1p(np.where(rates > -periods, rates / periods, np.nan))


def spot_rates(times: Floats, rates: Floats, kind: str, compounding: str) -> Floats:
    """Return spot rates that are compounded yearly, from fractions of any kind. NaN stands for an impossible one."""
    if (kind, compounding) == ("spot", "yearly"):
        return rates
    forces = _forces(rates, compounding)
    if kind == "forward":
        forces = np.cumsum(forces * np.diff(times, prepend=0)) / times
    elif kind == "par":
        forces = _forces_of_par_yields(times, rates, compounding)
    return np.expm1(np.minimum(forces, 10))


def spots_of_factors(times: Floats, factors: Floats) -> Floats:
    """Return the spot rates, compounded yearly, that give these discount factors."""
    with np.errstate(over="ignore"):
        return np.where(factors > 0, factors, np.nan) ** (-1 / times) - 1


def _forces_of_par_yields(times: Floats, yields: Floats, compounding: str) -> Floats:
    """Return the spot forces by bootstrapping. A maturity before the first coupon has simple interest."""
    periods = min(_PERIODS[compounding], 365)
    coupon_dates = np.arange(1, np.ceil(times[-1] * periods) + 1) / periods
    factors = []
    annuity = 0.0
    with np.errstate(all="ignore"):
        for coupon in np.interp(coupon_dates, times, yields) / periods:
            factors.append((1 - coupon * annuity) / (1 + coupon))
            annuity += factors[-1]
        logs = np.interp(times, coupon_dates, np.log(factors))
        return np.where(times < coupon_dates[0], np.log1p(yields * times), -logs) / times


def are_likely(spots: Floats) -> Bools:
    """Return which rates are possible, and not far from the others."""
    usual = np.median(np.nan_to_num(spots))
    return (spots > -0.2) & (spots < 1) & (np.abs(spots - usual) < max(0.15, 2 * abs(usual)))


def look_like_factors(values: Floats) -> bool:
    """Return whether numbers start near 1 and fall, as discount factors do. Negative rates raise the first ones."""
    if len(values) < 3 or not 0.85 < values[0] <= 1.02 or values.min() <= 0:
        return False
    falls = np.diff(values) < 0
    return bool(values.max() < 1.2 and (falls | (values[1:] > 1)).all() and (falls[-1] or values[0] > 1))


def _rounding(values: Floats) -> float:
    """Return half a unit of the last decimal that any of these numbers uses."""
    for decimals in range(10):
        if np.allclose(values, values.round(decimals), rtol=0, atol=1e-12):
            return 0.5 * 10.0**-decimals
    return 1e-10


def misfits_to_factors(times: Floats, rates: Floats, factors: Floats) -> dict[Writing, Floats]:
    """Return, for each way of writing spot rates, how far they miss each discount factor. Rounding explains up to 1."""
    factors = np.maximum(factors, 1e-300)
    logs = -np.log(factors)
    misfits = {}
    for unit, divisor in DIVISORS.items():
        # A round rate such as 3% is exact, and is not taken to stand for 3.4%.
        of_rates = min(_rounding(rates) / divisor, 5e-5)
        allowed = 1.5 * (times * of_rates + _rounding(factors) / factors) + _DAY_COUNT * np.abs(logs)
        for compounding in _PERIODS:
            gaps = np.abs(times * _forces(rates / divisor, compounding) - logs) / allowed
            misfits[Writing(unit, compounding)] = np.nan_to_num(gaps, nan=np.inf)
    return misfits


def misfits_to_forwards(times: Floats, spots: Floats, forwards: Floats) -> Floats:
    """Return how far spot rates, as fractions, miss forward rates in their likeliest unit. Up to 1 is agreement.

    A forward rate may start or end at its maturity, or be instantaneous. So the rate over each step need only lie
    between those at the step's two ends, and a step of over a year proves nothing.
    """
    steps = np.diff(times)
    implied = np.diff(times * np.log1p(spots)) / steps
    allowed = 0.001 + 0.05 * np.abs(implied) + 2 * times[1:] * min(_rounding(spots), 5e-5) / steps
    misfits = []
    for divisor in DIVISORS.values():
        ends = np.sort([forwards[:-1] / divisor, forwards[1:] / divisor], axis=0)
        gaps = np.abs(implied - np.clip(implied, *ends))
        misfits.append(np.append(0, np.where(steps <= 1, gaps / allowed, 0)))
    return min(misfits, key=np.sum)


def are_forwards_of(times: Floats, spots: Floats, others: Floats) -> bool:
    """Return whether the other numbers are plainly the forward rates of these, in the same unit."""
    if len(times) < 6:
        return False
    implied = np.diff(times * spots) / np.diff(times)
    apart = np.abs(others - spots).mean()
    gap = min(np.abs(implied - others[1:]).mean(), np.abs(implied - others[:-1]).mean())
    # A curve that is only shifted can resemble them by chance.
    return bool(gap < 0.15 * apart < (others - spots).std())
