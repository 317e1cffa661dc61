"""Which factors to keep.

A factor's test is the likelihood ratio of dropping it from the others that are still in. The factor with the largest
p-value goes, and the rest are tested again, until each p-value is below level / the number of factors tried.

See docs/methods.md#rating-factors.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from mortality_core._util.arrays import sums_by
from mortality_core.rating.candidates import Candidate
from mortality_core.rating.factors import Bands, Curve
from mortality_core.rating.fitting import Fitter
from mortality_core.rating.model import FactorModel
from mortality_core.settings.rating import Rating

# Two neighbouring bands stay apart if merging them would add this much to the deviance: two standard errors, squared.
_WORTH_A_BAND = 4


class Test(NamedTuple):
    """The rise in the deviance from dropping a factor, with its degrees of freedom and its p-value."""

    deviance: float
    degrees: int
    p_value: float


class Choice(NamedTuple):
    """Each factor's test by its name; the names that the tests recommend; and the factors that are kept."""

    tests: dict[str, Test]
    recommended: list[str]
    kept: list[Candidate]


def _test(fitter: Fitter, candidate: Candidate, among: Sequence[Candidate]) -> Test:
    others = [other for other in among if other is not candidate]
    deviance = max(2 * (fitter.plain_fit(among).gain - fitter.plain_fit(others).gain), 0.0)
    degrees = len(candidate.factor.tested)
    return Test(deviance, degrees, float(chdtrc(degrees, deviance)))


def threshold_of(settings: Rating) -> float:
    """Return the p-value below which a factor is recommended."""
    return settings.test_level / len(settings.by)


def chosen(fitter: Fitter, candidates: Sequence[Candidate], settings: Rating) -> Choice:
    """Test the candidates, and keep those that are recommended, unless the user says otherwise."""
    # A factor with one level has nothing to test or to keep.
    tests = {candidate.name: Test(0.0, 0, 1.0) for candidate in candidates}
    testable = [candidate for candidate in candidates if candidate.factor.terms]
    remaining = list(testable)
    while remaining:
        tests |= {candidate.name: _test(fitter, candidate, remaining) for candidate in remaining}
        # Of twins, the one that was named last goes.
        weakest = max(reversed(remaining), key=lambda candidate: np.float32(tests[candidate.name].p_value))
        if tests[weakest.name].p_value < threshold_of(settings):
            break
        remaining.remove(weakest)
    recommended = [candidate.name for candidate in remaining]
    wanted = {*recommended, *settings.include} - set(settings.exclude)
    return Choice(tests, recommended, [candidate for candidate in testable if candidate.name in wanted])


def fitted(fitter: Fitter, kept: Sequence[Candidate], settings: Rating) -> tuple[FactorModel, list[Candidate]]:
    """Return the model of these factors, with the factors as it has them: each number as a curve, or in bands."""
    model = fitter.model(kept)
    if settings.numbers == "curve" or not any(isinstance(candidate.factor, Curve) for candidate in kept):
        return model, list(kept)
    banded = [_in_bands(fitter, model, candidate) for candidate in kept]
    return fitter.model(banded), banded


def _in_bands(fitter: Fitter, model: FactorModel, candidate: Candidate) -> Candidate:
    """Return a number in bands. Neighbouring classes are merged while the fitted curve hardly tells them apart."""
    curve, cells = candidate.factor, fitter.cells
    if not isinstance(curve, Curve):
        return candidate
    expected = sums_by(cells.classes(curve.name), cells.expected, len(candidate.values))
    classes = np.flatnonzero(np.isfinite(candidate.values) & (expected > 0))
    if len(classes) < 2:
        return candidate
    usual_age = np.array([int(np.average(cells.ages, weights=cells.expected))])
    effects = [float(model.relativity(curve.name, value, usual_age)[0][0]) for value in candidate.values[classes]]
    deaths = list(expected[classes] * max(cells.deaths.sum(), 1) / expected.sum())
    edges = [candidate.edges[position - 1] for position in classes[1:]]
    while len(edges) > 1:
        weights = np.array(deaths)
        costs = np.diff(effects) ** 2 / (1 / weights[:-1] + 1 / weights[1:])
        cheapest = int(costs.argmin())
        if costs[cheapest] >= _WORTH_A_BAND:
            break
        pair = slice(cheapest, cheapest + 2)
        effects[pair] = [float(np.average(effects[pair], weights=deaths[pair]))]
        deaths[pair] = [sum(deaths[pair])]
        del edges[cheapest]
    shared = curve.model_dump(include={"name", "typical", "is_log", "rates_the_empty"})
    return replace(candidate, factor=Bands(**shared, edges=tuple(edges)).centred_on(candidate.values, expected))
