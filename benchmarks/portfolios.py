"""Whether an own table's 95% bands cover the truth, on simulated portfolios of 200 to 20,000 deaths.

Each portfolio's true mortality is a forecast of the United States, times a shape by age. Its true futures are
that forecast's simulated paths, other than those behind the bands.
The records are simulated life by life, and go through the whole product.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

import mortality_core as mc
from benchmarks.common import header, row, sized
from mortality_core._util.arrays import Floats, Ints
from mortality_core.actuarial.bases.basis import Gaps, RateBasis, scaled_q

_LIVES_A_DEATH = 4.6
_AGES = np.arange(62, 96)
_PRESENT = 2015
_FUTURE = 2040
# The bands rest on this many of the forecast's paths, and the true futures are as many further ones.
_PATHS = 1000
# The log of the true hazard over the reference's. None is drawn from the credibility method's own prior.
SHAPES: dict[str, Callable[[Ints], Floats]] = {
    "the reference": lambda age: np.zeros(len(age)),
    "70% of it": lambda age: np.full(len(age), np.log(0.7)),
    "55% at 60, rising to 100% at 100": lambda age: np.log(0.55) * np.clip((100 - age) / 40, 0, None),
    "a hump of 30% at 75": lambda age: np.log(0.8) + 0.26 * np.exp(-(((age - 75) / 7) ** 2)),
    "a dip of 20% at 68": lambda age: -0.22 * np.exp(-(((age - 68) / 5) ** 2)),
    "waves of 10%": lambda age: np.log(1.2) + 0.1 * np.sin(age / 4),
    "250% at 60, falling to 100% at 100": lambda age: np.log(2.5) * np.clip((100 - age) / 40, 0, None),
}


@dataclass(eq=False)
class _Truth(RateBasis):
    """A portfolio's true rates, which are the reference's moved by a shape."""

    reference: RateBasis
    shape: Callable[[Ints], Floats]

    def __post_init__(self) -> None:
        self.name = "truth"
        self.populations = self.reference.populations

    def age_span(self, row: int) -> tuple[int, int]:
        return self.reference.age_span(row)

    def _q(self, row: int, ages: Ints, years: Ints, durations: Ints) -> Floats:
        return scaled_q(self.reference.q(row, ages, years), self.shape(ages))


def reference() -> mc.Basis:
    # A frozen rule, so that the truth does not move with the recommendation.
    return mc.Basis(mc.forecast("auto-2", mc.load("usa").select(ages=(50, 99), years=(1980, 2019))))


def _annuities(q: Floats) -> Floats:
    return 1 + np.cumprod((1 - q[:, :-1]) / 1.02, axis=1).sum(1)


def _scores_of_sex(
    truth: _Truth, gaps: Gaps, position: int, rates: pd.DataFrame, values: pd.Series
) -> dict[str, float]:
    """Score the own table of one sex. `rates` has its bands by year and age, and `values` its annuity's."""

    def true_q(ages: Ints, years: Ints) -> Floats:
        return scaled_q(truth.q(position, ages, years), gaps(position, ages, years)[_PATHS:])

    scores = {}
    for name, year in (("present", _PRESENT), ("future", _FUTURE)):
        q = true_q(_AGES, np.full(len(_AGES), year))
        bands = rates.xs(year).loc[_AGES]
        scores[name] = np.mean((bands["qx_lower_95"].to_numpy() <= q) & (q <= bands["qx_upper_95"].to_numpy()))
    cohort_ages = np.arange(65, 121)
    annuities = _annuities(true_q(cohort_ages, cohort_ages + 2025 - 65))
    is_covered = (values["annuity_due_lower_95"] <= annuities) & (annuities <= values["annuity_due_upper_95"])
    scores["annuity"] = np.mean(is_covered)
    present_q = true_q(_AGES, np.full(len(_AGES), _PRESENT))[0]
    scores["error"] = np.abs(rates.xs(_PRESENT).loc[_AGES, "qx"] / present_q - 1).mean()
    return scores


def trial(basis: mc.Basis, shape: str, deaths: int, seed: int) -> dict[str, float | str]:
    """Return the shares of true rates, now and in the future, and of true annuities, that lie within their bands."""
    truth = _Truth(basis._rates, SHAPES[shape])
    records = mc.simulate_records(round(deaths * _LIVES_A_DEATH), mc.Basis._of(truth), seed=seed)
    own_table = mc.own_table(records, basis)
    rates = own_table.to_frame([_PRESENT, _FUTURE]).set_index(["sex", "year", "age"]).sort_index()
    values = mc.values(own_table, age=65, year=2025, cohort=True, risk=True, paths=_PATHS).set_index("sex")
    gaps = truth.reference.gaps(2 * _PATHS)
    by_sex = [
        _scores_of_sex(truth, gaps, position, rates.loc[sex], values.loc[sex])
        for position, (_, sex, _) in enumerate(truth.populations)
    ]
    mean_scores = pd.DataFrame(by_sex).mean().to_dict()
    return {"method": own_table.method, "deaths": records.to_frame()["died"].sum()} | mean_scores


def main() -> None:
    basis = reference()
    header("deaths", "portfolios", "q in 2015", "the worst shape", "q in 2040", "annuity", "error in q", "methods")
    for deaths in sized((200, 2000, 20_000), (200,)):
        cases = [
            (shape, 100 * number + repeat) for number, shape in enumerate(SHAPES) for repeat in range(sized(25, 1))
        ]
        trials = pd.DataFrame([{"shape": shape} | trial(basis, shape, deaths, seed) for shape, seed in cases])
        by_shape = trials.groupby("shape")["present"].mean()
        shares = [f"{trials[name].mean():.1%}" for name in ("present", "future", "annuity", "error")]
        shares.insert(1, f"{by_shape.min():.0%}: {by_shape.idxmin()}")
        methods = ", ".join(f"{name} {count}" for name, count in Counter(trials["method"]).most_common())
        row([f"{trials['deaths'].mean():,.0f}", len(trials), *shares, methods])
