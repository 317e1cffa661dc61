"""The usual tests of a table against deaths, age by age, and what they mean in words.

Neighbouring ages are merged until each group expects five deaths. With z = (A - E) / sqrt(variance) in each,

    chi-square      Σ z², against its distribution
    signs           the number of positive z, against a fair coin
    runs            the number of runs of one sign, against their exact distribution; few runs are a wrong shape

See docs/methods.md#actual-against-expected.
"""

from collections.abc import Hashable
from math import comb
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtr, chdtrc

from mortality_core._util.arrays import Floats, Ints
from mortality_core.experience.expected import Expected, people
from mortality_core.experience.ratios import FULL_CREDIBILITY, ratio_table

# What the deaths are tested against.
AS_IT_IS = "the basis"
RESCALED = "the basis times the ratio"
_LEAST_EXPECTED = 5
_FEWEST_GROUPS = 4
_DEATHS_FOR_A_TREND = 50
_SIGNIFICANCE = 0.05
# The ratio by amounts is told if it is further than this from the ratio by lives.
_AMOUNTS_DIFFER = 0.03
_COLUMNS = ["sex", "against", "test", "age_groups", "statistic", "p_value"]


def _age_groups(expected: Floats) -> Ints:
    """Return each age's group, from its expected deaths. A short last group joins the one before."""
    groups = np.zeros(len(expected), dtype=np.int64)
    group = 0
    gathered = 0.0
    for position, deaths in enumerate(expected):
        groups[position] = group
        gathered += deaths
        if gathered >= _LEAST_EXPECTED:
            group += 1
            gathered = 0.0
    return np.minimum(groups, max(group - 1, 0))


def chance_of_so_few_runs(runs: int, positive: int, negative: int) -> float:
    """Return the probability of at most this many runs, when so many signs of each kind are in a random order."""
    if not positive or not negative:
        return 1.0

    def ways(positive_runs: int, negative_runs: int) -> int:
        return comb(positive - 1, positive_runs - 1) * comb(negative - 1, negative_runs - 1)

    # r runs are r/2 of each sign, or one more of either.
    count = sum(ways(r // 2, (r + 1) // 2) + ways((r + 1) // 2, r // 2) for r in range(2, runs + 1))
    return count / comb(positive + negative, positive)


def _tests_of(z: Floats, fitted_parameters: int) -> dict[str, tuple[float, float]]:
    """Return each test's statistic and p-value, from the age groups' standardised deviations."""
    positive = int((z > 0).sum())
    negative = len(z) - positive
    runs = 1 + int(np.count_nonzero(np.diff(z > 0)))
    chi_square = float(z @ z)
    return {
        "chi-square": (chi_square, chdtrc(len(z) - fitted_parameters, chi_square)),
        "signs": (positive, min(2 * bdtr(min(positive, negative), len(z), 0.5), 1)),
        "runs": (runs, chance_of_so_few_runs(runs, positive, negative)),
    }


def adherence_tests(experience: Expected) -> pd.DataFrame:
    """Test each sex's deaths against the basis as it is, and against the basis times their ratio."""
    rows = []
    for sex, cells in experience.frame.groupby("sex", sort=False):
        # On initial exposure the deaths are binomial, so their variance is the expected deaths less these squares.
        cells = cells.assign(squares=cells["expected"] * cells["q"] if experience.on_initial else 0.0)
        deaths, expected, squares = cells.groupby("age")[["deaths", "expected", "squares"]].sum().to_numpy(float).T
        for against, scale, fitted_parameters in ((AS_IT_IS, 1.0, 0), (RESCALED, deaths.sum() / expected.sum(), 1)):
            groups = _age_groups(scale * expected)
            group_count = int(groups[-1]) + 1
            if group_count < _FEWEST_GROUPS:
                continue
            actual = np.bincount(groups, deaths)
            due = np.bincount(groups, scale * expected)
            variance = np.maximum(due - scale**2 * np.bincount(groups, squares), due / 10)
            z = (actual - due) / np.sqrt(variance)
            for test, (statistic, p_value) in _tests_of(z, fitted_parameters).items():
                rows.append((sex, against, test, group_count, float(statistic), float(p_value)))
    return pd.DataFrame(rows, columns=_COLUMNS)


def conclusions_of(experience: Expected, tests: pd.DataFrame) -> list[str]:
    """Say what the data can and cannot tell: of each sex's level and shape by age, and then of the trend."""
    conclusions = []
    for ratios in ratio_table(experience, ["sex"]).to_dict("records"):
        sentences = [*_on_the_level(ratios), _on_the_shape(tests[tests["sex"] == ratios["sex"]]), *_on_amounts(ratios)]
        conclusions.append(" ".join(sentences))
    return [*conclusions, *_on_the_trend(experience.frame)]


def _on_the_level(ratios: dict[Hashable, Any]) -> list[str]:
    lower = ratios["ratio_lower_95"]
    upper = ratios["ratio_upper_95"]
    sentences = [
        f"{people(ratios['sex']).capitalize()}: {ratios['deaths']:,.0f} deaths against {ratios['expected']:,.1f} "
        f"expected, a ratio of {ratios['ratio']:.0%} ({lower:.0%} to {upper:.0%})."
    ]
    if lower <= 1 <= upper:
        sentences.append("The data cannot tell their level from the basis's.")
    else:
        sentences.append(f"Their mortality is {'lower' if upper < 1 else 'higher'} than the basis's, beyond chance.")
    if ratios["credibility"] < 1:
        sentences.append(
            f"Credibility is {ratios['credibility']:.0%}; it is full at about {FULL_CREDIBILITY:,.0f} deaths."
        )
    return sentences


def _on_the_shape(tests: pd.DataFrame) -> str:
    of_shape = tests[(tests["against"] == RESCALED) & (tests["test"] != "signs")]
    if of_shape.empty:
        return "There are too few deaths to say anything of the shape by age."
    if of_shape["p_value"].min() < _SIGNIFICANCE / len(of_shape):
        return "One ratio does not fit all ages."
    return "One ratio for all ages is not rejected."


def _on_amounts(ratios: dict[Hashable, Any]) -> list[str]:
    if "amount_ratio" in ratios and abs(ratios["amount_ratio"] - ratios["ratio"]) > _AMOUNTS_DIFFER:
        return [
            f"By amounts it is {ratios['amount_ratio']:.0%} ({ratios['amount_ratio_lower_95']:.0%} to "
            f"{ratios['amount_ratio_upper_95']:.0%})."
        ]
    return []


def _on_the_trend(frame: pd.DataFrame) -> list[str]:
    """Say whether the ratio drifts. A log-linear drift has the information Σ deaths × (year - mean year)²."""
    if "year" not in frame or frame["year"].nunique() < 2 or frame["deaths"].sum() < _DEATHS_FOR_A_TREND:
        return []
    share = frame["expected"] / frame["expected"].sum()
    centred_years = frame["year"] - share @ frame["year"]
    information = frame["deaths"].sum() * (share @ centred_years**2)
    if not information:
        return []
    drift = frame["deaths"] @ centred_years / information
    margin = 1.96 / np.sqrt(information)
    if abs(drift) > margin:
        return [
            f"The ratio moves by {drift:+.1%} a year (±{margin:.1%}), so the portfolio has not followed the basis's "
            "trend. Selection, late reports of deaths and a changing mix all do that."
        ]
    return [f"The data cannot tell the portfolio's trend from the basis's, to within ±{margin:.1%} a year."]
