"""The usual tests of a table against deaths, age by age, and what they mean in words.

Neighbouring ages are merged until each group expects five deaths. With z = (A - E) / sqrt(variance) in each,

    chi-square      Σ z², against its distribution
    signs           the number of positive z, against a fair coin
    runs            the number of runs of one sign, against their exact distribution; few runs are a wrong shape

See docs/methods.md#actual-against-expected.
"""

from math import comb

import numpy as np
import pandas as pd
from scipy.special import bdtr, chdtrc

from mortality_core._util.arrays import Floats
from mortality_core.experience.expected import Expected, people
from mortality_core.experience.ratios import FULL_CREDIBILITY, ratio_table

AS_IT_IS, RESCALED = "the basis", "the basis times the ratio"
_LEAST_EXPECTED = 5
_FEWEST_GROUPS = 4
_DEATHS_FOR_A_TREND = 50
_LEVEL = 0.05
_COLUMNS = ["sex", "against", "test", "age_groups", "statistic", "p_value"]


def merged(expected: Floats) -> np.ndarray:
    """Each age's group. A short last group joins the one before."""
    groups, number, gathered = np.zeros(len(expected), dtype=np.int64), 0, 0.0
    for position, deaths in enumerate(expected):
        groups[position] = number
        gathered += deaths
        if gathered >= _LEAST_EXPECTED:
            number, gathered = number + 1, 0.0
    return np.minimum(groups, max(number - 1, 0))


def chance_of_so_few_runs(runs: int, positive: int, negative: int) -> float:
    if not positive or not negative:
        return 1.0

    def ways(plus: int, minus: int) -> int:
        return comb(positive - 1, plus - 1) * comb(negative - 1, minus - 1)

    # r runs are r/2 of each sign, or one more of either.
    count = sum(ways(r // 2, (r + 1) // 2) + ways((r + 1) // 2, r // 2) for r in range(2, runs + 1))
    return count / comb(positive + negative, positive)


def adherence_tests(study: Expected) -> pd.DataFrame:
    rows = []
    for sex, own in study.frame.groupby("sex", sort=False):
        by_age = own.assign(squares=own["expected"] * own["q"] * study.on_initial).groupby("age")
        deaths, expected, squares = by_age[["deaths", "expected", "squares"]].sum().to_numpy(dtype=float).T
        for against, scale, fitted in ((AS_IT_IS, 1.0, 0), (RESCALED, deaths.sum() / expected.sum(), 1)):
            groups = merged(scale * expected)
            if (count := int(groups[-1]) + 1) < _FEWEST_GROUPS:
                continue
            actual, due = np.bincount(groups, deaths), np.bincount(groups, scale * expected)
            # On initial exposure the deaths are binomial.
            z = (actual - due) / np.sqrt(np.maximum(due - scale**2 * np.bincount(groups, squares), due / 10))
            positive, runs = int((z > 0).sum()), 1 + int(np.count_nonzero(np.diff(z > 0)))
            results = {
                "chi-square": (z @ z, chdtrc(count - fitted, z @ z)),
                "signs": (positive, min(2 * bdtr(min(positive, count - positive), count, 0.5), 1)),
                "runs": (runs, chance_of_so_few_runs(runs, positive, count - positive)),
            }
            rows += [(sex, against, test, count, float(value), float(p)) for test, (value, p) in results.items()]
    return pd.DataFrame(rows, columns=_COLUMNS)


def in_words(study: Expected, tests: pd.DataFrame) -> list[str]:
    """For each sex: what the data tell of the level and of the shape by age, and what they cannot."""
    said = []
    for own in ratio_table(study, ["sex"]).to_dict("records"):
        lower, upper = own["ratio_lower_95"], own["ratio_upper_95"]
        text = (
            f"{people(own['sex']).capitalize()}: {own['deaths']:,.0f} deaths against {own['expected']:,.1f} expected, "
            f"a ratio of {own['ratio']:.0%} ({lower:.0%} to {upper:.0%}). "
        )
        if lower <= 1 <= upper:
            text += "The data cannot tell their level from the basis's. "
        else:
            text += f"Their mortality is {'lower' if upper < 1 else 'higher'} than the basis's, beyond chance. "
        if own["credibility"] < 1:
            text += f"Credibility is {own['credibility']:.0%}; it is full at about {FULL_CREDIBILITY:,.0f} deaths. "
        shape = tests[(tests["sex"] == own["sex"]) & (tests["against"] == RESCALED) & (tests["test"] != "signs")]
        if not len(shape):
            text += "There are too few deaths to say anything of the shape by age."
        elif shape["p_value"].min() < _LEVEL / len(shape):
            text += "One ratio does not fit all ages."
        else:
            text += "One ratio for all ages is not rejected."
        if abs(own.get("amount_ratio", own["ratio"]) - own["ratio"]) > 0.03:
            text += (
                f" By amounts it is {own['amount_ratio']:.0%} ({own['amount_ratio_lower_95']:.0%} to "
                f"{own['amount_ratio_upper_95']:.0%})."
            )
        said.append(text)
    return [*said, *_of_the_trend(study.frame)]


def _of_the_trend(frame: pd.DataFrame) -> list[str]:
    """A log-linear drift of the ratio over the years has the information Σ deaths × (year - mean year)²."""
    if "year" not in frame or frame["year"].nunique() < 2 or frame["deaths"].sum() < _DEATHS_FOR_A_TREND:
        return []
    share = frame["expected"] / frame["expected"].sum()
    centred = frame["year"] - share @ frame["year"]
    if not (information := frame["deaths"].sum() * (share @ centred**2)):
        return []
    drift, error = frame["deaths"] @ centred / information, 1.96 / np.sqrt(information)
    if abs(drift) > error:
        return [
            f"The ratio moves by {drift:+.1%} a year (±{error:.1%}), so the portfolio has not followed the basis's "
            "trend. Selection, late reports of deaths and a changing mix all do that."
        ]
    return [f"The data cannot tell the portfolio's trend from the basis's, to within ±{error:.1%} a year."]
