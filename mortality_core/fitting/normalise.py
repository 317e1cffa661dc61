"""Putting parameters in the form in which they are reported. No step changes the predictor.

    detrend   g -> g - p(t - x)                    the other terms take up the polynomial p
    rotate    (B, K) -> (B M⁻ᵀ, K M)               for two terms of age times year, with M a 2 x 2 matrix
    centre    (a, k) -> (a + c b, k - c)           so that k sums to 0, or is 0 in the first year
    scale     (b, k) -> (b / c, c k)               so that b sums to 1, or is 1 at the first age

Which of these are free follows from the terms, so a declaration needs no constraints of its own.
Each parameter runs over (population, its axis).

See docs/methods.md#normalisation.
"""

from dataclasses import dataclass, field

import numpy as np

from mortality_core._util.arrays import Bools, Floats, Ints, known_mean, ratio, zeroed
from mortality_core.fitting.grid import Grid, Parameters
from mortality_core.models.declaration import Model
from mortality_core.models.predictor import FINENESS, Factor, Term, factor_on, is_bilinear, parameters_of

# A divisor below this share of the factor's typical size would blow the factor up.
_NEAR_ZERO = 0.01


def groups_of(factor: Factor, clusters: Ints) -> Ints:
    """For each population, the number of the group of populations that share its value of this factor."""
    if factor.scope == "cluster":
        return clusters
    if factor.scope == "population":
        return np.arange(len(clusters))
    return np.zeros(len(clusters), dtype=np.int64)


@dataclass
class Normaliser:
    """Works on a copy of parameters that have a row for each population, and NaN where nothing is known.

    With `shares`, a sum over the years is weighted by them, so that the form does not jump as a year's share ends.
    """

    model: Model
    grid: Grid
    clusters: Ints
    parameters: Parameters
    shares: Floats | None = None
    fallbacks: dict[str, str] = field(default_factory=dict)

    def run(self, style: str, leading: Parameters | None = None, rotate: bool = True) -> Parameters:
        """`leading` is the one-term fit that the rotation 'leading' points along."""
        self.parameters = dict(self.parameters)
        for term in self.model.terms:
            if len(term) == 1 and term[0].axis == "cohort":
                self._detrend(term[0])
        bilinear = [term for term in self.model.terms if is_bilinear(term)]
        if rotate and self.model.rotation and len(bilinear) == 2:
            for term in self.model.terms:
                self._centre(term, "sum")
            self._rotate(bilinear, leading)
        for term in self.model.terms:
            self._centre(term, style)
            self._scale(term, style)
        return self.parameters

    @property
    def _level(self) -> Factor | None:
        return next((t[0] for t in self.model.terms if len(t) == 1 and t[0].axis == "age"), None)

    def _typical(self, each: Floats, factors: tuple[Factor, ...], style: str) -> Floats:
        """One value for each group that the coarsest factor ties together: its first member's, or its mean."""
        groups = groups_of(min(factors, key=lambda f: FINENESS[f.scope]), self.clusters)
        if style == "first":
            _, first_members = np.unique(groups, return_index=True)
            return each[first_members][groups, None]
        return (np.bincount(groups, each) / np.bincount(groups))[groups, None]

    def _mean(self, factor: Factor, values: Floats) -> Floats:
        if self.shares is None or factor.axis != "year":
            return zeroed(known_mean(values, 1))
        return ratio(zeroed(values) @ self.shares, np.isfinite(values) @ self.shares, 0.0)

    def _cohort_shares(self) -> Floats:
        """A cohort counts as the fullest of the years that it is seen in."""
        if self.shares is None:
            return np.ones(len(self.grid.cohorts))
        fullest = np.zeros(len(self.grid.cohorts))
        np.maximum.at(fullest, self.grid.cohort_of, self.shares[:, None])
        return fullest

    def _centre(self, term: Term, style: str) -> None:
        level = self._level
        # What moves is a period index, or a constant that stands alone.
        moving = factor_on(term, "year")
        if moving is None and len(term) == 1:
            moving = factor_on(term, "none")
        if level is None or moving is None or moving.name == self.model.pinned:
            return
        rest = [f for f in term if f is not moving]
        if any(not f.known and FINENESS[f.scope] > FINENESS[level.scope] for f in rest):
            return
        values = self.parameters[moving.name]
        each = _first_known(values) if style == "first" else self._mean(moving, values)
        shift = self._typical(each, (moving, level), style)
        self.parameters[moving.name] = values - shift
        self.parameters[level.name] = (
            self.parameters[level.name] + shift * self.grid.product(rest, self.parameters)[:, 0]
        )

    def _scale(self, term: Term, style: str) -> None:
        index = next((f for f in term if f.is_index), None)
        for factor in term:
            if index is None or factor is index or factor.known:
                continue
            values = self.parameters[factor.name]
            pair = (factor, index)
            size = self._typical(np.abs(zeroed(values)).sum(1), pair, "sum")
            divisor = self._typical(zeroed(values).sum(1), pair, "sum")
            weak = np.abs(divisor) < _NEAR_ZERO * size
            divisor = np.where(weak, size, divisor)
            if style == "first":
                first = self._typical(_first_known(values), pair, "first")
                small = np.abs(first) < _NEAR_ZERO * size / values.shape[1]
                divisor = np.where(small, divisor, first)
                weak = weak & small
                if small.any():
                    self.fallbacks[factor.name] = (
                        f"The first {factor} is near 0 in places, so there it sums to 1 instead."
                    )
            if weak.any():
                self.fallbacks[factor.name] = (
                    f"{factor} sums to nearly 0 in places, so there its absolute values sum to 1."
                )
            divisor = np.where(size > 0, divisor, 1.0)
            self.parameters[factor.name] = values / divisor
            self.parameters[index.name] = self.parameters[index.name] * divisor

    def _detrend(self, cohort: Factor) -> None:
        """Take from the cohort effect the polynomial of the highest degree that the other terms can absorb."""
        grid, level = self.grid, self._level
        periods = [t for t in self.model.terms if factor_on(t, "year") and len(parameters_of((t,))) == 1]
        if any(f.scope != cohort.scope for f in parameters_of(tuple(periods))):
            periods = []
        if level is not None and FINENESS[level.scope] < FINENESS[cohort.scope]:
            level = None
        shapes = np.zeros((len(periods), len(grid.ages)))
        for j, term in enumerate(periods):
            shapes[j] = grid.product([f for f in term if f.known], {})[0, 0]
        # Split the powers 0, 1 and 2 of the cohort among the period terms and the level.
        powers = ((grid.cohorts - grid.cohorts.mean()) / len(grid.cohorts)) ** np.arange(3)[:, None]
        by_year = powers[:, grid.cohort_of] @ np.linalg.pinv(shapes)
        left = powers[:, grid.cohort_of] - by_year @ shapes
        by_age = np.zeros((3, len(grid.ages))) if level is None else left.mean(1)
        unabsorbed = np.abs(left - by_age[:, None]).max((1, 2))
        absorbed = 0
        while absorbed < 3 and unabsorbed[absorbed] < 1e-10:
            absorbed += 1
        values = self.parameters[cohort.name]
        trend = np.zeros((len(values), 3))
        root = np.sqrt(self._cohort_shares())
        for i, known in enumerate(np.isfinite(values)):
            trend[i, :absorbed] = np.linalg.lstsq((powers * root)[:absorbed, known].T, (values[i] * root)[known])[0]
        self.parameters[cohort.name] = values - trend @ powers
        for j, term in enumerate(periods):
            name = next(f.name for f in term if not f.known)
            self.parameters[name] = self.parameters[name] + trend @ by_year[..., j]
        if level is not None:
            self.parameters[level.name] = self.parameters[level.name] + trend @ by_age

    def _rotate(self, terms: list[Term], leading: Parameters | None) -> None:
        """Replace (B, K) by (B M⁻ᵀ, K M) for the matrix M that the model's rotation asks for."""
        factors = parameters_of(tuple(terms))
        profiles = [f for f in factors if f.axis == "age"]
        indices = [f for f in factors if f.axis == "year"]
        b = zeroed(np.stack([self.parameters[f.name] for f in profiles], -1))
        k = zeroed(np.stack([self.parameters[f.name] for f in indices], -1))
        mix = self._mix(b, k, profiles[0], indices[0], leading)
        self._replace_known(profiles, b @ np.linalg.inv(mix).mT)
        self._replace_known(indices, k @ mix)

    def _mix(self, b: Floats, k: Floats, profile: Factor, index: Factor, leading: Parameters | None) -> Floats:
        """M for each population. b and k have a column for each term; `profile` and `index` are the first term's."""
        b_gram = b.mT @ b
        weighted_k = k if self.shares is None else k * self.shares[:, None]
        k_gram = k.mT @ weighted_k
        mix = np.tile(np.eye(2), (len(b), 1, 1))
        if self.model.rotation == "common":
            # Take from the own index its regression on the common one.
            mix[:, 0, 1] = -ratio(k_gram[:, 0, 1], k_gram[:, 0, 0], 0.0)
            return mix
        # Populations that share one side must all be rotated alike.
        if profile.scope != "population":
            k_gram = np.broadcast_to(k_gram.sum(0), k_gram.shape)
        if index.scope != "population":
            b_gram = np.broadcast_to(b_gram.sum(0), b_gram.shape)
        for i in np.flatnonzero(_full_rank(b_gram) & _full_rank(k_gram)):
            if leading is None:
                # The SVD of B Kᵀ: make the indices orthonormal, then turn to the profiles' principal axes.
                whiten = np.linalg.inv(np.linalg.cholesky(k_gram[i])).T
                unmix = np.linalg.inv(whiten)
                principal_axes = np.linalg.eigh(unmix @ b_gram[i] @ unmix.T).eigenvectors[:, ::-1]
                mix[i] = whiten @ principal_axes
            else:
                # Point the first term's index and profile along those of the one-term fit.
                along_k = np.linalg.solve(k_gram[i], weighted_k[i].T @ zeroed(leading[index.name][i]))
                on_b1, on_b2 = np.linalg.solve(b_gram[i], b[i].T @ zeroed(leading[profile.name][i]))
                mix[i] = np.column_stack([along_k, [-on_b2, on_b1]])
        return mix

    def _replace_known(self, factors: list[Factor], columns: Floats) -> None:
        for column, factor in enumerate(factors):
            unknown = np.isnan(self.parameters[factor.name])
            self.parameters[factor.name] = np.where(unknown, np.nan, columns[..., column])


def _first_known(values: Floats) -> Floats:
    return zeroed(values[np.arange(len(values)), np.isfinite(values).argmax(1)])


def _full_rank(gram: Floats) -> Bools:
    return np.linalg.det(gram) > 1e-10 * gram[:, 0, 0] * gram[:, 1, 1]
