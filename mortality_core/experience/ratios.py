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
    """Return Garwood's 95% limits for the mean of a Poisson count."""
    lower = np.where(deaths > 0, gammaincinv(np.maximum(deaths, 1e-300), 0.025), 0.0)
    upper = gammaincinv(deaths + 1, 0.975)
    return lower, upper


def limited_fluctuation(deaths: Floats, rate: Floats, spread: Floats | float = 0.0) -> Floats:
    """Return the credibility Z of the module's equation, in which `rate` is q and `spread` is c."""
    return np.minimum(np.sqrt(ratio(deaths, FULL_CREDIBILITY * (1 - np.minimum(rate, 1) + spread), 0.0)), 1)


def buhlmann(actual: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """Return each group's credibility against all of them together, and its credible ratio."""
    total = expected.sum()
    overall = ratio(actual.sum(), total, 0.0)
    ratios = ratio(actual, expected, 0.0)
    excess = expected @ (ratios - overall) ** 2 - (np.count_nonzero(expected) - 1) * overall
    between = np.maximum(ratio(excess, total - ratio(expected @ expected, total, 0.0), 0.0), 0)
    credibility = ratio(expected * between, expected * between + overall, 0.0)
    return credibility, overall + credibility * (ratios - overall)


def ratio_table(experience: Expected, by: Sequence[str]) -> pd.DataFrame:
    """Return actual against expected for each group: by lives, and by amounts if the records have them."""
    keys = experience.cells.keys(by)
    frame = experience.frame
    if "age_band" in keys:
        frame = frame.assign(age_band=age_bands(frame["age"]))
    measures = frame.drop(columns=[*keys, *experience.cells.groups, "sex"], errors="ignore").select_dtypes("number")
    groups = [frame[key] for key in keys] if keys else np.zeros(len(frame))
    sums = measures.groupby(groups, observed=True).sum()

    exposure_column = "initial_exposure" if experience.on_initial else "exposure"
    deaths = sums["deaths"].to_numpy(dtype=float)
    exposure = sums[exposure_column].to_numpy(dtype=float)
    expected = sums["expected"].to_numpy(dtype=float)
    columns = {"deaths": sums["deaths"].to_numpy(), "exposure": exposure, "expected": expected}
    columns |= _ratio_columns(deaths, expected, limited_fluctuation(deaths, ratio(deaths, exposure, 1.0)))
    if experience.cells.has_amounts:
        columns |= {f"amount_{name}": values for name, values in _by_amounts(sums, exposure_column).items()}
    table = pd.DataFrame(columns, sums.index).reset_index(drop=not keys)
    return table.astype({"age_band": "str"}) if "age_band" in keys else table


def both_sexes_table(experience: Expected, by: Sequence[str]) -> pd.DataFrame | None:
    """Return the same for both sexes together, or None if there is only one."""
    if experience.frame["sex"].nunique() < 2:
        return None
    return ratio_table(experience, [key for key in experience.cells.keys(by) if key != "sex"])


def _by_amounts(sums: pd.DataFrame, exposure_column: str) -> dict[str, Floats]:
    """Return the same columns as by lives, with each life weighted by its amount."""
    died = sums["deaths_amount"].to_numpy()
    at_risk = sums[f"{exposure_column}_amount"].to_numpy()
    expected = sums["expected_amount"].to_numpy()
    lives = sums["lives"].to_numpy()
    total = sums["lives_amount"].to_numpy()
    variance = ratio(sums["lives_amount_squared"].to_numpy() - total**2 / lives, lives - 1, 0.0)
    spread = np.maximum(ratio(variance, (total / lives) ** 2, 0.0), 0)
    credibility = limited_fluctuation(sums["deaths"].to_numpy(dtype=float), ratio(died, at_risk, 1.0), spread)
    # This is φ of the module's docstring.
    unit = ratio(sums["variance_amount"].to_numpy(), expected, 1.0)
    ratios = _ratio_columns(ratio(died, unit, 0.0), ratio(expected, unit, 0.0), credibility)
    return {"deaths": died, "exposure": at_risk, "expected": expected} | ratios


def _ratio_columns(actual: Floats, expected: Floats, credibility: Floats) -> dict[str, Floats]:
    lower, upper = poisson_limits(actual)
    columns = {
        "ratio": ratio(actual, expected),
        "ratio_lower_95": ratio(lower, expected),
        "ratio_upper_95": ratio(upper, expected),
        "credibility": credibility,
        "credible_ratio": 1 + credibility * (ratio(actual, expected, 1.0) - 1),
    }
    if len(actual) > 1:
        columns["buhlmann_credibility"], columns["buhlmann_ratio"] = buhlmann(actual, expected)
    return columns
