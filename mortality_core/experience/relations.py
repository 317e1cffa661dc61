"""The ways of setting a portfolio against a reference. Each gives δ = log(own hazard / reference's), by group and age.

    reference       δ = 0
    ratio           δ = log(A / E)
    brass           logit q = α + β logit q_reference
    glm             δ = b0 + b1 age + a term for each group, by Poisson regression
    whittaker       δ by Whittaker-Henderson, with the expected deaths as exposure
    gompertz        exp(δ) × the reference's hazard = B c^x; makeham adds A
    credibility     the posterior, averaged over three priors about 0 that each have a level, a slope and a ripple

Each takes the deaths to be Poisson. Outside the ages that hold nearly all expected deaths, δ stays as it is at the
edge; only under credibility does it run on, towards its prior.

See docs/methods.md#own-table.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np
import pandas as pd
import scipy

from mortality_core._util.arrays import Floats, Ints, logit, normal_kernel, ratio
from mortality_core._util.errors import ModelError
from mortality_core.experience.laws import law_of_cells
from mortality_core.experience.regression import Rows, poisson_regression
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
_LARGEST_COEFFICIENT = 15


@dataclass(frozen=True, eq=False)
class Counts:
    """Deaths and expected deaths over (group, age). `hazard` is the reference's, by age. `groups` labels the rows."""

    deaths: Floats
    expected: Floats
    hazard: Floats
    groups: pd.DataFrame

    @cached_property
    def pooled(self) -> tuple[Floats, Floats]:
        """The deaths and the expected deaths of all groups together, by age."""
        return self.deaths.sum(0), self.expected.sum(0)

    @cached_property
    def seen(self) -> Ints:
        """The ages with exposure."""
        return np.flatnonzero(self.pooled[1] > 0)

    @cached_property
    def held(self) -> Ints:
        """The age whose δ each age takes: itself, or the edge that it lies beyond."""
        share = np.cumsum(self.pooled[1]) / self.pooled[1].sum()
        first, last = np.searchsorted(share, [_BEYOND_EDGE, 1 - _BEYOND_EDGE])
        return np.clip(AGES, first, last)

    def need_deaths(self, ages: int) -> None:
        """Refuse to go on unless there are enough deaths, at this many ages."""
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
    reference_logit = logit(-np.expm1(-counts.hazard))
    centre = deaths @ reference_logit[counts.seen] / deaths.sum()

    def delta(line: Floats) -> Floats:
        # The hazard of a q is log(1 + exp(logit q)).
        return np.log(np.logaddexp(0, centre + line[0] + line[1] * (reference_logit - centre)) / counts.hazard)

    def loss(line: Floats) -> float:
        return float(poisson_deviance(deaths, expected * np.exp(delta(line)[counts.seen])).sum() / deaths.sum())

    optimum = scipy.optimize.minimize(loss, [_ratio(counts)[0], 1.0], bounds=[(-10, 10), (0.05, 5)], tol=1e-13)
    if not 0.05 < optimum.x[1] < 5:
        raise ModelError("the deaths do not rise with age as the reference's do")
    return delta(optimum.x)[counts.held]


def _glm(counts: Counts) -> Floats:
    counts.need_deaths(3)
    for name, labels in counts.groups.items():
        deaths = pd.Series(counts.deaths.sum(1)).groupby(labels.to_numpy()).sum()
        if deaths.min() == 0:
            raise ModelError(f"{name} '{deaths.idxmin()}' has no deaths")
    terms = np.ones((len(counts.deaths), 1))
    if len(counts.groups.columns):
        terms = np.hstack([terms, pd.get_dummies(counts.groups.astype("str"), drop_first=True).to_numpy(dtype=float)])
    group, age = np.nonzero(counts.expected > 0)
    decades = (AGES - 75) / 10
    design = np.column_stack([terms[group], decades[age]])
    # Twin columns share their effect.
    distinct = scipy.linalg.orth(design.T @ design)
    rows = Rows(design @ distinct, counts.deaths[group, age], counts.expected[group, age])
    beta = distinct @ poisson_regression(rows).coefficients
    if np.abs(beta).max() > _LARGEST_COEFFICIENT:
        raise ModelError("it did not converge")
    return (terms @ beta[:-1])[:, None] + beta[-1] * decades[counts.held]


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
    """Return the root in δ = root × independent standard normals. A few of those carry all of the prior."""
    covariance = sum(sd**2 * normal_kernel(AGES, distance) for sd, distance in prior)
    values, vectors = np.linalg.eigh(covariance)
    matters = values > 1e-7
    return vectors[:, matters] * np.sqrt(values[matters])


def _posterior_under(prior: Prior, deaths: Floats, expected: Floats) -> tuple[Floats, Floats, float]:
    """Return δ by age, a root of its covariance, and the log of the prior's evidence, by Laplace's approximation."""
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


def _weights_of_priors(evidence: Sequence[float]) -> Floats:
    weights = np.array(list(_PRIORS.values())) * np.exp(np.array(evidence) - max(evidence))
    return weights / weights.sum()


def likely_prior(deaths: Floats, expected: Floats) -> Floats:
    """Return the covariance of δ over (age, age), averaged over the priors by their evidence."""
    weights = _weights_of_priors([_posterior_under(prior, deaths, expected)[2] for prior in _PRIORS])
    return np.tensordot(weights, [_prior_root(prior) @ _prior_root(prior).T for prior in _PRIORS], 1)


def posterior(deaths: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """Return δ by age, and a root of its covariance, averaged over the priors by their evidence."""
    posteriors = [_posterior_under(prior, deaths, expected) for prior in _PRIORS]
    modes, roots, evidence = zip(*posteriors, strict=True)
    weights = _weights_of_priors(evidence)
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
    """Return δ over (group, age), as this method fits it."""
    return np.broadcast_to(RELATIONS[method](counts), counts.deaths.shape)
