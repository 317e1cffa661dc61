"""Actual against expected by any grouping, with intervals and credibility.

    ratio = A / E, between the exact Poisson limits χ²(2.5%; 2A) / 2E and χ²(97.5%; 2A + 2) / 2E
    limited fluctuation     Z = min(1, sqrt(A / (N (1 - q + c)))),   N = (1.96 / 5%)²,   q the observed rate
    Bühlmann-Straub         Z = E / (E + r / τ²),   r the ratio of all groups, τ² the variance between them

By lives c is 0; by amounts it is the amounts' variance over their squared mean. By amounts, A and E are first divided
by φ = Σ amount² × expected / Σ amount × expected, which gives the amount that dies a Poisson count's variance.

See docs/methods.md#actual-against-expected.
"""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from mortality_core._util.arrays import Floats, ratio
from mortality_core.experience.cells import age_bands
from mortality_core.experience.expected import Expected

FULL_CREDIBILITY = (NormalDist().inv_cdf(0.975) / 0.05) ** 2


def poisson_limits(deaths: Floats) -> tuple[Floats, Floats]:
    """Garwood's 95% limits for the mean of a Poisson count."""
    return np.where(deaths > 0, gammaincinv(np.maximum(deaths, 1e-300), 0.025), 0.0), gammaincinv(deaths + 1, 0.975)


def limited_fluctuation(deaths: Floats, rate: Floats, spread: Floats | float = 0.0) -> Floats:
    return np.minimum(np.sqrt(ratio(deaths, FULL_CREDIBILITY * (1 - np.minimum(rate, 1) + spread), 0.0)), 1)


def buhlmann(actual: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """Each group's credibility against all of them together, and its credible ratio."""
    total = expected.sum()
    overall, ratios = ratio(actual.sum(), total, 0.0), ratio(actual, expected, 0.0)
    excess = expected @ (ratios - overall) ** 2 - (np.count_nonzero(expected) - 1) * overall
    between = np.maximum(ratio(excess, total - ratio(expected @ expected, total, 0.0), 0.0), 0)
    credibility = ratio(expected * between, expected * between + overall, 0.0)
    return credibility, overall + credibility * (ratios - overall)


def ratio_table(study: Expected, by: Sequence[str]) -> pd.DataFrame:
    keys, frame = study.cells.keys(by), study.frame
    if "age_band" in keys:
        frame = frame.assign(age_band=age_bands(frame["age"]))
    measures = frame.drop(columns=[*keys, *study.cells.groups, "sex"], errors="ignore").select_dtypes("number")
    sums = measures.groupby([frame[key] for key in keys] or np.zeros(len(frame)), observed=True).sum()
    exposure = "initial_exposure" if study.on_initial else "exposure"
    deaths, lived, expected = (sums[name].to_numpy(dtype=float) for name in ("deaths", exposure, "expected"))
    columns = {"deaths": sums["deaths"].to_numpy(), "exposure": lived, "expected": expected}
    columns |= _against(deaths, expected, limited_fluctuation(deaths, ratio(deaths, lived, 1.0)))
    if study.cells.has_amounts:
        names = ("deaths_amount", f"{exposure}_amount", "expected_amount", "variance_amount")
        died, at_risk, due, variance = (sums[name].to_numpy() for name in names)
        count, total, squares = (sums[name].to_numpy() for name in ("lives", "lives_amount", "lives_amount_squared"))
        spread = ratio(ratio(squares - total**2 / count, count - 1, 0.0), (total / count) ** 2, 0.0)
        unit = ratio(variance, due, 1.0)
        credibility = limited_fluctuation(deaths, ratio(died, at_risk, 1.0), np.maximum(spread, 0))
        by_amounts = {"deaths": died, "exposure": at_risk, "expected": due}
        by_amounts |= _against(ratio(died, unit, 0.0), ratio(due, unit, 0.0), credibility)
        columns |= {f"amount_{name}": values for name, values in by_amounts.items()}
    table = pd.DataFrame(columns, sums.index).reset_index(drop=not keys)
    return table.astype({"age_band": "str"}) if "age_band" in keys else table


def _against(actual: Floats, expected: Floats, credibility: Floats) -> dict[str, Floats]:
    lower, upper = poisson_limits(actual)
    found = {
        "ratio": ratio(actual, expected),
        "ratio_lower_95": ratio(lower, expected),
        "ratio_upper_95": ratio(upper, expected),
        "credibility": credibility,
        "credible_ratio": 1 + credibility * (ratio(actual, expected, 1.0) - 1),
    }
    if len(actual) > 1:
        found["buhlmann_credibility"], found["buhlmann_ratio"] = buhlmann(actual, expected)
    return found
