"""The ways of setting a portfolio against a reference. Each gives δ = log(own hazard / reference's), by group and age.

    reference       δ = 0
    ratio           δ = log(A / E)
    brass           logit q = α + β logit q_reference
    glm             δ = b0 + b1 age + a term for each group, by statsmodels
    whittaker       δ by Whittaker-Henderson, with the expected deaths as exposure
    gompertz        exp(δ) × the reference's hazard = B c^x; makeham adds A
    credibility     the posterior under a prior about 0 that has a level, a slope and a ripple

All are fitted by Poisson likelihood. Outside the ages that hold nearly all expected deaths, δ stays as at the edge.

See docs/methods.md#own-table.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np
import pandas as pd
import scipy

from mortality_core._util.arrays import Floats, Ints, logit, normal_kernel, ratio
from mortality_core._util.errors import ModelError
from mortality_core.experience.laws import law_of_cells
from mortality_core.experience.whittaker import poisson_deviance, whittaker

AGES = np.arange(132)
# δ is a level, a slope and a ripple. Each has a standard deviation, and a distance in years over which it changes.
Prior = tuple[tuple[float, float], ...]
# With their chances: the usual portfolio, one that is far from its reference, and one with humps of its own.
_PRIORS: dict[Prior, float] = {
    ((0.3, np.inf), (0.2, 30.0), (0.06, 8.0)): 0.5,
    ((0.75, np.inf), (0.5, 30.0), (0.1, 8.0)): 0.2,
    ((0.3, np.inf), (0.2, 30.0), (0.15, 6.0)): 0.3,
}
# The share of the expected deaths that lies beyond each edge.
_BEYOND_EDGE = 0.005
_FEWEST_DEATHS = 5


@dataclass(frozen=True, eq=False)
class Counts:
    """Deaths and expected deaths over (group, age); `hazard` is the reference's, by age. `groups` labels the rows."""

    deaths: Floats
    expected: Floats
    hazard: Floats
    groups: pd.DataFrame

    @cached_property
    def pooled(self) -> tuple[Floats, Floats]:
        return self.deaths.sum(0), self.expected.sum(0)

    @cached_property
    def seen(self) -> Ints:
        """The ages with exposure."""
        return np.flatnonzero(self.pooled[1] > 0)

    @cached_property
    def held(self) -> Ints:
        """For each age, the nearest within the edges."""
        share = np.cumsum(self.pooled[1]) / self.pooled[1].sum()
        first, last = np.searchsorted(share, [_BEYOND_EDGE, 1 - _BEYOND_EDGE])
        return np.clip(AGES, first, last)

    def need_deaths(self, ages: int) -> None:
        deaths = self.pooled[0]
        if deaths.sum() < _FEWEST_DEATHS or np.count_nonzero(deaths) < ages:
            raise ModelError(f"it needs {_FEWEST_DEATHS} deaths, at {ages} or more ages")


def _ratio(counts: Counts) -> Floats:
    if not counts.deaths.any():
        raise ModelError("there are no deaths")
    return np.full(len(AGES), np.log(counts.deaths.sum() / counts.expected.sum()))


def _brass(counts: Counts) -> Floats:
    counts.need_deaths(3)
    deaths, expected = (values[counts.seen] for values in counts.pooled)
    reference = logit(-np.expm1(-counts.hazard))
    centre = deaths @ reference[counts.seen] / deaths.sum()

    def delta(line: Floats) -> Floats:
        # The hazard of a q is log(1 + exp(logit q)).
        return np.log(np.logaddexp(0, centre + line[0] + line[1] * (reference - centre)) / counts.hazard)

    def loss(line: Floats) -> float:
        return float(poisson_deviance(deaths, expected * np.exp(delta(line)[counts.seen])).sum() / deaths.sum())

    found = scipy.optimize.minimize(loss, [_ratio(counts)[0], 1.0], bounds=[(-10, 10), (0.05, 5)], tol=1e-13)
    if not 0.05 < found.x[1] < 5:
        raise ModelError("the deaths do not rise with age as the reference's do")
    return delta(found.x)[counts.held]


def _glm(counts: Counts) -> Floats:
    counts.need_deaths(3)
    for name, labels in counts.groups.items():
        if (deaths := pd.Series(counts.deaths.sum(1)).groupby(labels.to_numpy()).sum()).min() == 0:
            raise ModelError(f"{name} '{deaths.idxmin()}' has no deaths")
    terms = np.ones((len(counts.deaths), 1))
    if len(counts.groups.columns):
        terms = np.hstack([terms, pd.get_dummies(counts.groups.astype("str"), drop_first=True).to_numpy(dtype=float)])
    group, age = np.nonzero(counts.expected > 0)
    decades = (AGES - 75) / 10
    design = np.column_stack([terms[group], decades[age]])
    beta = _poisson_regression(design, counts.deaths[group, age], counts.expected[group, age])
    return (terms @ beta[:-1])[:, None] + beta[-1] * decades[counts.held]


def _poisson_regression(design: Floats, deaths: Floats, expected: Floats) -> Floats:
    """deaths ~ Poisson(expected exp(design beta)), by reweighted least squares. Twin columns share their effect."""
    mean = (deaths + expected * deaths.sum() / expected.sum()) / 2
    for _ in range(100):
        root, working = np.sqrt(mean), np.log(mean / expected) + deaths / mean - 1
        beta = np.linalg.lstsq(design * root[:, None], working * root)[0]
        if np.abs(beta).max() > 15:
            break
        mean, before = expected * np.exp(design @ beta), mean
        if np.allclose(mean, before, rtol=1e-10, atol=0):
            return beta
    raise ModelError("it did not converge")


def _whittaker(counts: Counts) -> Floats:
    counts.need_deaths(5)
    first, last = counts.seen[[0, -1]]
    deaths, expected = counts.pooled
    fit = whittaker(deaths[first : last + 1], expected[first : last + 1])
    if not fit.converged:
        raise ModelError("it did not converge")
    return fit.log_rate[counts.held - first]


def _law(law: str, counts: Counts) -> Floats:
    counts.need_deaths(3)
    deaths, expected = counts.pooled
    fit = law_of_cells(law, AGES.astype(float), deaths, ratio(expected, counts.hazard, 0.0))
    if not fit.converged:
        raise ModelError("it did not converge")
    return np.log(fit.hazard(AGES.astype(float) + 0.5) / counts.hazard)[counts.held]


@cache
def _prior_root(prior: Prior) -> Floats:
    """δ = root × independent standard normals. A few of them carry all of the prior."""
    covariance = sum(sd**2 * normal_kernel(AGES, distance) for sd, distance in prior)
    values, vectors = np.linalg.eigh(covariance)
    kept = values > 1e-7
    return vectors[:, kept] * np.sqrt(values[kept])


def _under(prior: Prior, deaths: Floats, expected: Floats) -> tuple[Floats, Floats, float]:
    """δ by age, a root of its covariance, and the log of the evidence for this prior, by Laplace's approximation."""
    root = _prior_root(prior)
    scores = np.zeros(root.shape[1])
    for _ in range(100):
        fitted = expected * np.exp(root @ scores)
        precision = np.eye(len(scores)) + root.T @ (fitted[:, None] * root)
        step = np.linalg.solve(precision, root.T @ (deaths - fitted) - scores)
        scores += step / max(1, np.abs(root @ step).max())
        if np.abs(step).max() < 1e-8:
            break
    factor = np.linalg.cholesky(precision)
    evidence = deaths @ root @ scores - fitted.sum() - scores @ scores / 2 - np.log(np.diag(factor)).sum()
    return root @ scores, np.linalg.solve(factor, root.T).T, float(evidence)


def posterior(deaths: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """δ by age, and a root of its covariance, averaged over the priors by their evidence."""
    modes, roots, evidence = zip(*(_under(prior, deaths, expected) for prior in _PRIORS), strict=True)
    weights = np.array(list(_PRIORS.values())) * np.exp(np.array(evidence) - max(evidence))
    weights /= weights.sum()
    mean = weights @ np.array(modes)
    parts = [
        np.column_stack([root, mode - mean]) * share**0.5
        for mode, root, share in zip(modes, roots, weights, strict=True)
    ]
    return mean, np.hstack(parts)


RELATIONS: dict[str, Callable[[Counts], Floats]] = {
    "credibility": lambda counts: posterior(*counts.pooled)[0],
    "reference": lambda counts: np.zeros(len(AGES)),
    "ratio": _ratio,
    "brass": _brass,
    "glm": _glm,
    "whittaker": _whittaker,
    "gompertz": partial(_law, "gompertz"),
    "makeham": partial(_law, "makeham"),
}


def log_ratio(method: str, counts: Counts) -> Floats:
    """δ over (group, age)."""
    return np.broadcast_to(RELATIONS[method](counts), counts.deaths.shape)
