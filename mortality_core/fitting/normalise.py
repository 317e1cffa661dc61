"""The form in which parameters are reported, and the steps to it. No step changes the predictor.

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
    """Return, for each population, the number of the group of populations that share its value of this factor."""
    if factor.scope == "cluster":
        return clusters
    if factor.scope == "population":
        return np.arange(len(clusters))
    return np.zeros(len(clusters), dtype=np.int64)


@dataclass
class Normaliser:
    """The steps that normalise a copy of some parameters, which have a row for each population and NaN where unknown.

    With `shares`, a sum over the years is weighted by them, so that the form does not jump as a year's share ends.
    """

    model: Model
    grid: Grid
    clusters: Ints
    parameters: Parameters
    shares: Floats | None = None
    fallbacks: dict[str, str] = field(default_factory=dict)

    def run(self, style: str, leading: Parameters | None = None, rotate: bool = True) -> Parameters:
        """Return the parameters in the `style` 'sum' or 'first'.

        `leading` is the one-term fit that the rotation 'leading' points along.
        """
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
        """The factor over age that is a term by itself, such as a[x], if there is one."""
        return next((term[0] for term in self.model.terms if len(term) == 1 and term[0].axis == "age"), None)

    def _typical(self, by_population: Floats, factors: tuple[Factor, ...], style: str) -> Floats:
        """Return one value for each group that the coarsest factor ties together: its first member's, or its mean."""
        groups = groups_of(min(factors, key=lambda factor: FINENESS[factor.scope]), self.clusters)
        if style == "first":
            _, first_members = np.unique(groups, return_index=True)
            return by_population[first_members][groups, None]
        return (np.bincount(groups, by_population) / np.bincount(groups))[groups, None]

    def _mean(self, factor: Factor, values: Floats) -> Floats:
        if self.shares is None or factor.axis != "year":
            return zeroed(known_mean(values, 1))
        return ratio(zeroed(values) @ self.shares, np.isfinite(values) @ self.shares, 0.0)

    def _cohort_shares(self) -> Floats:
        """Return how much each cohort counts: as much as the fullest of the years that it is seen in."""
        if self.shares is None:
            return np.ones(len(self.grid.cohorts))
        fullest = np.zeros(len(self.grid.cohorts))
        np.maximum.at(fullest, self.grid.cohort_of, self.shares[:, None])
        return fullest

    def _centre(self, term: Term, style: str) -> None:
        """Shift a term's index so that its mean, or its first value, is 0. The level takes up the shift."""
        level = self._level
        # What moves is a period index, or a constant that stands alone.
        moving = factor_on(term, "year")
        if moving is None and len(term) == 1:
            moving = factor_on(term, "none")
        if level is None or moving is None or moving.name == self.model.pinned:
            return
        rest = [factor for factor in term if factor is not moving]
        if any(not factor.known and FINENESS[factor.scope] > FINENESS[level.scope] for factor in rest):
            return
        values = self.parameters[moving.name]
        by_population = _first_known(values) if style == "first" else self._mean(moving, values)
        shift = self._typical(by_population, (moving, level), style)
        self.parameters[moving.name] = values - shift
        self.parameters[level.name] = (
            self.parameters[level.name] + shift * self.grid.product(rest, self.parameters)[:, 0]
        )

    def _scale(self, term: Term, style: str) -> None:
        """Scale a term's other factors so that their sum, or their first value, is 1. The index takes up the scale."""
        index = next((factor for factor in term if factor.is_index), None)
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
        periods = [term for term in self.model.terms if factor_on(term, "year") and len(parameters_of((term,))) == 1]
        if any(factor.scope != cohort.scope for factor in parameters_of(tuple(periods))):
            periods = []
        if level is not None and FINENESS[level.scope] < FINENESS[cohort.scope]:
            level = None
        shapes = np.zeros((len(periods), len(grid.ages)))
        for column, term in enumerate(periods):
            shapes[column] = grid.product([factor for factor in term if factor.known], {})[0, 0]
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
        for row, known in enumerate(np.isfinite(values)):
            trend[row, :absorbed] = np.linalg.lstsq((powers * root)[:absorbed, known].T, (values[row] * root)[known])[0]
        self.parameters[cohort.name] = values - trend @ powers
        for column, term in enumerate(periods):
            name = next(factor.name for factor in term if not factor.known)
            self.parameters[name] = self.parameters[name] + trend @ by_year[..., column]
        if level is not None:
            self.parameters[level.name] = self.parameters[level.name] + trend @ by_age

    def _rotate(self, terms: list[Term], leading: Parameters | None) -> None:
        """Replace (B, K) by (B M⁻ᵀ, K M) for the matrix M that the model's rotation asks for."""
        factors = parameters_of(tuple(terms))
        profiles = [factor for factor in factors if factor.axis == "age"]
        indices = [factor for factor in factors if factor.axis == "year"]
        b = zeroed(np.stack([self.parameters[factor.name] for factor in profiles], -1))
        k = zeroed(np.stack([self.parameters[factor.name] for factor in indices], -1))
        mix = self._mix(b, k, profiles[0], indices[0], leading)
        self._replace_known(profiles, b @ np.linalg.inv(mix).mT)
        self._replace_known(indices, k @ mix)

    def _mix(self, b: Floats, k: Floats, profile: Factor, index: Factor, leading: Parameters | None) -> Floats:
        """Return M for each population.

        b and k have a column for each term. `profile` and `index` are the factors of the first term.
        """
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
        for row in np.flatnonzero(_full_rank(b_gram) & _full_rank(k_gram)):
            if leading is None:
                # The SVD of B Kᵀ: make the indices orthonormal, then turn to the profiles' principal axes.
                whiten = np.linalg.inv(np.linalg.cholesky(k_gram[row])).T
                unmix = np.linalg.inv(whiten)
                principal_axes = np.linalg.eigh(unmix @ b_gram[row] @ unmix.T).eigenvectors[:, ::-1]
                mix[row] = whiten @ principal_axes
            else:
                # Point the first term's index and profile along those of the one-term fit.
                along_k = np.linalg.solve(k_gram[row], weighted_k[row].T @ zeroed(leading[index.name][row]))
                on_b1, on_b2 = np.linalg.solve(b_gram[row], b[row].T @ zeroed(leading[profile.name][row]))
                mix[row] = np.column_stack([along_k, [-on_b2, on_b1]])
        return mix

    def _replace_known(self, factors: list[Factor], columns: Floats) -> None:
        """Give each factor its column of new values, but keep NaN where it was unknown."""
        for column, factor in enumerate(factors):
            unknown = np.isnan(self.parameters[factor.name])
            self.parameters[factor.name] = np.where(unknown, np.nan, columns[..., column])


def _first_known(values: Floats) -> Floats:
    return zeroed(values[np.arange(len(values)), np.isfinite(values).argmax(1)])


def _full_rank(gram: Floats) -> Bools:
    return np.linalg.det(gram) > 1e-10 * gram[:, 0, 0] * gram[:, 1, 1]
