"""Synthetic deaths and exposures of any size, from known parameters.

    logit q[i,t,x] = a[x] + b[x] k[t] + I[i]        deaths ~ Binomial(lives at risk, q)

i is the population, t the year and x the age. a is a human age pattern, b falls with age, k is a random walk with
drift, and I is normal. q, deaths and exposure run over (population, year, age).

See docs/methods.md#simulated-data.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats, expit, logit, ratio
from mortality_core.data import conversions
from mortality_core.data.build import from_arrays
from mortality_core.data.mortality_data import MortalityData


class Simulated(NamedTuple):
    """Simulated data, and the true a, b, k and I of logit q = a[x] + b[x] k[t] + I[i].

    They are normalised as `additive` reports them.
    """

    data: MortalityData
    parameters: dict[str, Floats]


def simulate_data(
    populations: int | Sequence[str] = 5,
    years: Sequence[int] = range(1991, 2021),
    ages: Sequence[int] = range(50, 90),
    *,
    lives: float | Sequence[float] = 20_000,
    sex: str = "male",
    seed: int = 0,
) -> Simulated:
    """Draw deaths and exposures from the `additive` model, with its true parameters to compare a fit against.

    Parameters
    ----------
    populations : int or sequence of str, default 5
        How many there are, or their names.
    years : sequence of int, default 1991 to 2020
        Calendar years in rising order.
    ages : sequence of int, default 50 to 89
        The age groups' lower bounds, in rising order.
    lives : float or sequence of float, default 20,000
        The number who reach the first age each year: one for all populations, or one for each.
    sex : {"male", "female", "total"}, default "male"
        Females start from 0.6 times the others' death rates.
    seed : int, default 0
        The same seed gives the same data.

    Returns
    -------
    Simulated
        A named pair. `data` is the MortalityData. `parameters` holds the arrays a, b, k and I of
        logit q = a[x] + b[x] k[t] + I[i], normalised as `additive` reports them.

    Examples
    --------
    >>> import mortality_core as mc
    >>> data, truth = mc.simulate_data(["North", "South"], years=range(2000, 2020), ages=range(60, 90))
    >>> data.shape
    (2, 20, 30)
    >>> {name: len(values) for name, values in truth.items()}
    {'a': 30, 'b': 30, 'k': 20, 'I': 2}
    """
    random = np.random.default_rng(seed)
    names = (
        [f"Population {number + 1}" for number in range(populations)]
        if isinstance(populations, int)
        else list(populations)
    )
    frame = from_arrays(years=years, ages=ages, q=np.zeros((len(years), len(ages))))
    middle = frame.ages + frame.widths / 2
    infancy = 0.006 * (frame.ages == 0)
    background = 2e-4
    accident_hump = 7e-4 * np.exp(-(((middle - 25) / 9) ** 2))
    ageing = 0.9 * expit(0.1 * (middle - 104))
    hazard = infancy + background + accident_hump + ageing
    start = conversions.q_from_m(hazard * (0.6 if sex == "female" else 1.0), frame.widths)
    b = 1.15 - 0.008 * middle + 0.1 * np.sin(middle / 9)
    steps = np.diff(frame.years)
    k = np.cumsum([0, *random.normal(-0.03 * b[0] * steps, 0.025 * b[0] * np.sqrt(steps))])
    truth = {"a": logit(start), "b": b / b[0], "k": k, "I": np.append(0, random.normal(0, 0.08, len(names) - 1))}
    q = expit(truth["a"] + truth["b"] * k[:, None] + truth["I"][:, None, None])
    born = np.broadcast_to(np.asarray(lives, dtype=float), len(names))[:, None, None]
    at_risk = np.maximum(np.round(born * conversions.survivors(start) / conversions.RADIX), 1) * np.ones_like(q)
    deaths = random.binomial(at_risk.astype(np.int64), q).astype(float)
    rate = conversions.m_from_q(np.minimum(deaths / at_risk, conversions.LARGEST_Q), frame.widths)
    exposure = ratio(deaths, rate, at_risk * frame.widths)
    data = from_arrays(
        years=years,
        ages=ages,
        populations=[(name, sex) for name in names],
        deaths=deaths,
        exposure=exposure,
        name="simulated",
    )
    return Simulated(replace(data, simulated=True), truth)
