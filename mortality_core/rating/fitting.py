"""Fitting a factor model to cells.

The priors draw each sex towards the reference as the method `credibility` does, and each factor's levels towards each
other. How far is learnt from the factor's own deaths: its strength τ is the spread of its effects.

See docs/methods.md#rating-factors.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy

from mortality_core._util.arrays import Floats, sums_by
from mortality_core.experience.regression import Regression, Rows, poisson_regression, prior_rows
from mortality_core.experience.relations import AGES, likely_prior
from mortality_core.rating.candidates import Candidate
from mortality_core.rating.cells import FactorCells, too_many_cells
from mortality_core.rating.model import FactorModel, by_shape, shapes_at

# The prior correlation between the curves of two sexes.
_SEXES_ALIKE = 0.6
# A curve that carries less of the prior's variance than this, summed over the ages, is left out.
_NEGLIGIBLE_VARIANCE = 2e-3
# The standard deviations of the fade, the hump and the rest, in units of the factor's strength.
_SHARES_OF_SHAPES = np.array([1.0, 0.25, 0.3])
# The strength under which a factor is tested. It only keeps a level with no deaths finite.
_WIDE = 3.0
_STRENGTHS = np.geomspace(0.01, _WIDE, 60)
_USUAL_STRENGTH = 0.5
_MOST_NUMBERS = 70_000_000
# A cell may have a death on its first day, and so no exposure.
_LEAST_EXPECTED = 1e-9


def _at(curves: Floats, exact_ages: Floats) -> Floats:
    """Return curves, which are given at the middle of each year of age, at these exact ages."""
    distinct, positions = np.unique(exact_ages, return_inverse=True)
    return np.column_stack([np.interp(distinct, AGES + 0.5, curve) for curve in curves.T])[positions]


def _strength(estimates: Floats, covariance: Floats, prior: Floats) -> float:
    """Return τ as the geometric mean of its posterior, from a factor's unshrunk estimates. Its prior is half-Cauchy."""
    variances = covariance + _STRENGTHS[:, None, None] ** 2 * prior
    squares = np.linalg.solve(variances, estimates) @ estimates
    log_weights = -(squares + np.linalg.slogdet(variances)[1]) / 2
    weights = np.exp(log_weights - log_weights.max()) * _STRENGTHS / (1 + (_STRENGTHS / _USUAL_STRENGTH) ** 2)
    return float(np.exp(np.average(np.log(_STRENGTHS), weights=weights)))


@dataclass(eq=False)
class Fitter:
    """Fits sets of factors to the same cells. It fits none twice."""

    cells: FactorCells
    _plain_fits: dict[tuple[Candidate, ...], Regression] = field(default_factory=dict)

    @cached_property
    def curves(self) -> Floats:
        """The curves that make up δ, over (age, curve), each as large as its prior. They are level beyond the cells."""
        cells = self.cells.by(())
        ages = cells.ages.astype(np.int64)
        deaths, expected = (sums_by(ages, values, len(AGES)) for values in (cells.deaths, cells.expected))
        seen = np.arange(max(ages.min() - 2, 0), min(ages.max() + 2, AGES[-1]) + 1)
        variances, curves = np.linalg.eigh(likely_prior(deaths, expected)[np.ix_(seen, seen)])
        matters = np.flatnonzero(variances > _NEGLIGIBLE_VARIANCE)[::-1]
        # An eigenvector's sign is arbitrary, and must not depend on the machine.
        curves = curves[:, matters] * np.sqrt(variances[matters]) * np.sign(curves[0, matters])
        return curves[np.clip(AGES, seen[0], seen[-1]) - seen[0]]

    def _rows(self, candidates: Sequence[Candidate], strengths: Sequence[float] | None) -> Rows:
        """Return the cells' rows and the priors'. Without strengths, the tested columns only fade."""
        names = [candidate.name for candidate in candidates]
        cells = self.cells.by(names)
        sexes, count = len(cells.sexes), self.curves.shape[1]
        priors = [np.kron(_SEXES_ALIKE + (1 - _SEXES_ALIKE) * np.eye(sexes), np.eye(count))]
        for position, candidate in enumerate(candidates):
            factor = candidate.factor
            if strengths is None:
                priors.append(_WIDE**2 * np.eye(len(factor.tested)))
            else:
                priors.append(np.kron(strengths[position] ** 2 * factor.prior, np.diag(_SHARES_OF_SHAPES**2)))
        of_priors = prior_rows(scipy.linalg.block_diag(*priors))
        if len(cells) * len(of_priors.deaths) > _MOST_NUMBERS:
            raise too_many_cells(names)

        design = np.zeros((len(cells) + len(of_priors.deaths), len(of_priors.deaths)))
        design[len(cells) :] = of_priors.design
        start = 0
        for block in self._blocks(cells, candidates, is_plain=strengths is None):
            design[: len(cells), start : start + block.shape[1]] = block
            start += block.shape[1]
        expected = np.maximum(cells.expected, _LEAST_EXPECTED)
        return Rows(design, np.append(cells.deaths, of_priors.deaths), np.append(expected, of_priors.expected))

    def _blocks(self, cells: FactorCells, candidates: Sequence[Candidate], *, is_plain: bool) -> Iterator[Floats]:
        """Yield the design's columns for the sexes, and then for each factor."""
        yield by_shape(np.eye(len(cells.sexes))[cells.sex], _at(self.curves, cells.ages))
        shapes = shapes_at(cells.ages)
        for candidate in candidates:
            columns = candidate.factor.columns(candidate.values)
            if is_plain:
                yield columns[:, candidate.factor.tested][cells.classes(candidate.name)] * shapes[:, :1]
            else:
                yield by_shape(columns[cells.classes(candidate.name)], shapes)

    def plain_fit(self, candidates: Sequence[Candidate]) -> Regression:
        """Return the fit in which these factors only fade, and are not shrunk. The tests compare such fits."""
        key = tuple(candidates)
        if key not in self._plain_fits:
            self._plain_fits[key] = poisson_regression(self._rows(candidates, None))
        return self._plain_fits[key]

    def rows(self, candidates: Sequence[Candidate]) -> Rows:
        """Return the table to which the model of these factors is fitted."""
        plain = self.plain_fit(candidates)
        strengths = []
        start = len(self.plain_fit(()).coefficients)
        for candidate in candidates:
            tested = candidate.factor.tested
            place = slice(start, start + len(tested))
            prior = candidate.factor.prior[np.ix_(tested, tested)]
            strengths.append(_strength(plain.coefficients[place], plain.covariance[place, place], prior))
            start = place.stop
        return self._rows(candidates, strengths)

    def model(self, candidates: Sequence[Candidate]) -> FactorModel:
        """Return the model of these factors."""
        whole = self.plain_fit(())
        fit = poisson_regression(self.rows(candidates)) if candidates else whole
        root = scipy.linalg.cholesky(fit.covariance, lower=True)
        # Both fits solve the same equations for the sexes' curves, so the whole's error follows from the model's.
        whole_root = whole.covariance @ np.linalg.inv(root).T[: len(whole.coefficients)]
        factors = tuple(candidate.factor for candidate in candidates)
        return FactorModel(
            self.cells.sexes, self.curves, factors, fit.coefficients, root, whole.coefficients, whole_root
        )

    def log_ratios(self, model: FactorModel, candidates: Sequence[Candidate], cells: FactorCells) -> Floats:
        """Return the log of the model's deaths over the reference's, in any cells that have its factors' classes."""
        log_ratios = np.zeros(len(cells))
        start = 0
        for block in self._blocks(cells, candidates, is_plain=False):
            log_ratios += block @ model.coefficients[start : start + block.shape[1]]
            start += block.shape[1]
        return log_ratios
