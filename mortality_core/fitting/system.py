"""The Newton equations H step = g of a predictor, solved through their structure.

    g[p]   = sum over cells of score * d eta / dp
    H[p,q] = sum over cells of information * (d eta / dp) (d eta / dq) - score * d² eta / dp dq

Parameters fall in three levels, eliminated in turn, so that the work grows linearly with the populations:

    LOCAL   one population and age (a[x,i], b[x,i]): a tiny block for each pair
    OWN     one population (k[t,i], I[i], g[t-x]): a dense block for each population
    SHARED  all populations (B[x], K[t]): one dense block

Eliminating a block A that meets the rest D in B leaves D - Bᵀ A⁻¹ B. With no SHARED parameter the populations are
separate problems, solved side by side. Cells run over (population, year, age); `Equations` gives the blocks' shapes.

See docs/methods.md#estimators.
"""

from dataclasses import dataclass
from functools import reduce
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from mortality_core._util.arrays import Bools, Floats, Ints
from mortality_core.fitting.gauge import idle_directions
from mortality_core.fitting.grid import Grid, Parameters
from mortality_core.models.predictor import Factor, Term, Terms, parameters_of

LOCAL, OWN, SHARED = range(3)
COHORT_RANGE = 1.0
_HELD = 1e30


@dataclass(frozen=True)
class _Block:
    """A factor's place in the equations. `at` numbers a LOCAL factor, and is the first column of any other."""

    factor: Factor
    term: Term
    level: int
    at: int
    size: int

    @property
    def columns(self) -> slice:
        return slice(self.at, self.at + self.size)


class Equations(NamedTuple):
    """The upper triangles of the Hessian, each with the gradient as its last column.

    Columns are the entries of the OWN parameters, then of the SHARED ones. `cross` is where they meet the LOCAL ones.
    """

    local: Floats  # (factor, factor, population, age)
    cross: Floats  # (population, column + 1, factor, age)
    own_rows: Floats  # (population, own column, column + 1)
    shared: Floats  # (shared column, shared column + 1)


class Step(NamedTuple):
    change: Parameters
    decrement: Floats  # gradient . step, for each problem
    definite: Bools  # whether each problem's damped Hessian was positive definite


class System:
    def __init__(
        self, terms: Terms, grid: Grid, pinned: str | None = None, *, ages_only: bool = False, own_only: bool = False
    ) -> None:
        """Lay out the equations of these terms.

        With `ages_only`, all but the LOCAL parameters are held where they are. With `own_only`, the SHARED ones are.
        """
        self.terms = terms
        self.grid = grid
        self.pinned = pinned
        self.blocks: list[_Block] = []
        # How many LOCAL factors there are, how many columns, and how many of those are OWN.
        self.locals = self.columns = 0
        self._add_blocks(LOCAL)
        if not ages_only:
            self._add_blocks(OWN)
        self.own_columns = self.columns
        if not (ages_only or own_only):
            self._add_blocks(SHARED)
        self.coupled = self.columns > self.own_columns
        self.linear = all(len(parameters_of((term,))) == 1 for term in terms)
        self.idle = idle_directions(terms, pinned)
        if own_only:
            self.idle = {factor: along for factor, along in self.idle.items() if _level(factor) != SHARED}
        self.restrained = [
            block for block in self.blocks if block.factor.axis == "cohort" and block.level == OWN and not self.linear
        ]

    def _add_blocks(self, level: int) -> None:
        for term in self.terms:
            for factor in term:
                if factor.known or _level(factor) != level:
                    continue
                size = len(self.grid.labels(factor))
                if level == LOCAL:
                    self.blocks.append(_Block(factor, term, level, self.locals, size))
                    self.locals += 1
                else:
                    self.blocks.append(_Block(factor, term, level, self.columns, size))
                    self.columns += size

    def cohort_excess(self, parameters: Parameters) -> list[Floats]:
        """Return how far cohort effects lie beyond their free range. The loss rises by half the square of that.

        Beside a bilinear term, a cohort trend and a period trend can cancel and grow without limit.
        """
        values = [parameters[block.factor.name] for block in self.restrained]
        return [g - np.clip(g, -COHORT_RANGE, COHORT_RANGE) for g in values]

    def _restrain(self, equations: Equations, parameters: Parameters) -> None:
        """Add the cohort penalty, and stiffen the directions that change nothing."""
        for block, excess in zip(self.restrained, self.cohort_excess(parameters), strict=True):
            equations.own_rows[:, block.columns, -1] -= excess
            self._diagonal(equations, block)[excess != 0] += 1
        for block in self.blocks:
            if block.level == LOCAL or block.factor not in self.idle:
                continue
            scale = self._diagonal(equations, block)
            normals = np.empty((len(scale), len(self.idle[block.factor]), block.size))
            for j, along in enumerate(self.idle[block.factor]):
                values = np.ones(1) if along is None else parameters[along.name]
                normals[:, j] = scale * values / np.sqrt((scale * values**2).sum(1, keepdims=True) + 1e-100)
            self._square(equations, block, block)[:] += normals.mT @ normals

    def _square(self, equations: Equations, p: _Block, q: _Block) -> Floats:
        """Return a writable view of the part of the Hessian where two blocks meet."""
        if p.level == LOCAL:
            return equations.cross[:, q.columns, p.at].mT
        if p.level == OWN:
            return equations.own_rows[:, p.columns, q.columns]
        return equations.shared[None, self._shared_columns(p), self._shared_columns(q)]

    def _shared_columns(self, block: _Block) -> slice:
        first = block.at - self.own_columns
        return slice(first, first + block.size)

    def _positions(self, factor: Factor) -> Ints:
        if factor.axis == "cohort":
            return self.grid.cohort_of
        positions = np.arange(len(self.grid.labels(factor)))
        return positions[:, None] if factor.axis == "year" else positions[None, :]

    def equations(self, parameters: Parameters, score: Floats, information: Floats, curved: Floats | None) -> Equations:
        """Return Newton's equations at these parameters.

        `curved` is the score that weights the predictor's own curvature. None gives Gauss-Newton's equations.
        """
        count, _, ages = score.shape
        own_columns = self.own_columns
        shared_columns = self.columns - own_columns
        equations = Equations(
            np.zeros((self.locals, self.locals, count, ages)),
            np.zeros((count, self.columns + 1, self.locals, ages)),
            np.zeros((count, own_columns, self.columns + 1)),
            np.zeros((shared_columns, shared_columns + 1)),
        )
        spread = {factor: self.grid.spread(factor, parameters) for term in self.terms for factor in term}

        def others(term: Term, *without: Factor) -> Floats | None:
            rest = [spread[factor] for factor in term if factor not in without]
            return reduce(np.multiply, rest) if rest else None

        # The predictor's derivative in a factor is the product of the term's other factors; None stands for 1.
        slopes = [others(block.term, block.factor) for block in self.blocks]
        weighted = [information if slope is None else information * slope for slope in slopes]
        for block, slope in zip(self.blocks, slopes, strict=True):
            gradient = self._summed(score, slope, block.factor)
            if block.level == LOCAL:
                equations.cross[:, -1, block.at] = gradient
            elif block.level == OWN:
                equations.own_rows[:, block.columns, -1] = gradient
            else:
                equations.shared[self._shared_columns(block), -1] = gradient.sum(0)
        for j, k in combinations_with_replacement(range(len(self.blocks)), 2):
            p, q = self.blocks[j], self.blocks[k]
            entries = self._paired(weighted[j], slopes[k], p.factor, q.factor)
            if curved is not None and j != k and p.term is q.term:
                entries = entries - self._paired(curved, others(p.term, p.factor, q.factor), p.factor, q.factor)
            self._place(equations, p, q, entries)
        return equations

    def _summed(self, cells: Floats, slope: Floats | None, factor: Factor) -> Floats:
        """Return, for each population, the sum of cells * slope over each entry of the factor."""
        if slope is not None and factor.axis == "age" and slope.shape[1:] == (cells.shape[1], 1):
            return (slope.mT @ cells)[:, 0]
        if slope is not None and factor.axis == "year" and slope.shape[1:] == (1, cells.shape[2]):
            return (cells @ slope.mT)[..., 0]
        by_population = Factor(factor.name, factor.axis, "population", "")
        return self.grid.total(by_population, cells if slope is None else cells * slope)

    def _paired(self, cells: Floats, slope: Floats | None, p: Factor, q: Factor) -> Floats:
        """Return the entries where two factors meet: along a vector if they share an axis, or else in cells."""
        if p.axis == q.axis or "none" in (p.axis, q.axis):
            return self._summed(cells, slope, q if p.axis == "none" else p)
        return cells if slope is None else cells * slope

    def _place(self, equations: Equations, p: _Block, q: _Block, entries: Floats) -> None:
        if q.level == LOCAL:
            equations.local[p.at, q.at] = entries
            return
        block = self._square(equations, p, q)
        if p.level == SHARED:
            entries = entries.sum(0, keepdims=True)
        axes = (p.factor.axis, q.factor.axis)
        if p.factor.axis == q.factor.axis:
            np.einsum("ijj->ij", block)[:] = entries
        elif "none" in axes:
            block[:] = entries.reshape(block.shape)
        elif "cohort" in axes:
            block[:, self._positions(p.factor), self._positions(q.factor)] = entries
        else:
            block[:] = entries if p.factor.axis == "year" else entries.mT

    def step(self, equations: Equations, parameters: Parameters, damping: Floats) -> Step:
        """Solve with each diagonal entry raised by the share `damping`. The equations are used up."""
        self._damp(equations, damping)
        self._restrain(equations, parameters)
        self._eliminate_ages(equations)
        solution, decrement, definite = self._solve_columns(equations)
        by_age = self._solve_ages(equations, solution)
        change = {}
        for block in self.blocks:
            if block.level == LOCAL:
                change[block.factor.name] = by_age[:, block.at]
            elif block.level == OWN:
                change[block.factor.name] = solution[:, block.columns]
            else:
                change[block.factor.name] = solution[:1, block.columns]
        return Step(change, decrement, definite)

    def _solve_columns(self, equations: Equations) -> tuple[Floats, Floats, Bools]:
        """Return the step of the OWN and SHARED parameters over (population, column), and `Step`'s other two fields."""
        _, cross, own_rows, shared = equations
        count, split = len(own_rows), self.own_columns
        age_decrement = (cross[:, -1] ** 2).sum((1, 2))
        solution = np.zeros((count, self.columns))
        if not self.columns:
            return solution, age_decrement, np.ones(count, dtype=bool)

        solved, definite = self._eliminate_populations(equations)
        own_gradient = own_rows[..., -1]
        own_step = solved[..., -1]
        if not self.coupled:
            return own_step, age_decrement + (own_gradient * own_step).sum(1), definite

        shared_gradient = shared[:, -1]
        _, shared_step, failed = lapack.dposv(shared[:, :-1], shared_gradient)
        all_definite = bool(definite.all()) and not failed
        decrement = age_decrement.sum() + (own_gradient * own_step).sum() + shared_step @ shared_gradient
        if all_definite:
            solution[:, split:] = shared_step
        # Each population's own step gives way to the shared one.
        solution[:, :split] = own_step - solved[..., :-1] @ solution[0, split:]
        return solution, np.array([decrement]), np.array([all_definite])

    def _solve_ages(self, equations: Equations, solution: Floats) -> Floats:
        """Return the step of the LOCAL parameters over (population, factor, age), by back-substitution."""
        local, cross = equations.local, equations.cross
        gradient = cross[:, -1]
        coupling = cross[:, :-1].reshape(len(cross), self.columns, gradient[0].size)
        by_age = gradient - (solution[:, None] @ coupling).reshape(gradient.shape)
        for j in reversed(range(self.locals)):
            for k in range(j + 1, self.locals):
                by_age[:, j] -= local[j, k] * by_age[:, k]
            by_age[:, j] /= local[j, j]
        return by_age

    def _diagonal(self, equations: Equations, block: _Block) -> Floats:
        """Return a writable view of the block's diagonal."""
        if block.level == LOCAL:
            return equations.local[block.at, block.at]
        return np.einsum("ijj->ij", self._square(equations, block, block))

    def _damp(self, equations: Equations, damping: Floats) -> None:
        for block in self.blocks:
            diagonal = self._diagonal(equations, block)
            # An entry that no cell informs has no gradient either: any positive diagonal leaves it where it is.
            least = 1e-13 * diagonal.max(1, keepdims=True) + 1e-100
            diagonal += damping[:, None] * (diagonal + 1e6 * least) + least
            if block.factor.name == self.pinned:
                diagonal[:, 0] = _HELD

    def _eliminate_ages(self, equations: Equations) -> None:
        """Cholesky-factor every age's block at once, and take its Schur complement from the other levels."""
        local, cross, own_rows, shared = equations
        for j in range(self.locals):
            for k in range(j):
                local[j, j:] -= local[k, j] * local[k, j:]
                cross[:, :, j] -= local[k, j][:, None] * cross[:, :, k]
            root = np.sqrt(np.maximum(local[j, j], 1e-100))
            local[j, j + 1 :] /= root
            local[j, j] = root
            cross[:, :, j] *= (1 / root)[:, None]
        if self.locals:
            whitened = cross.reshape(len(cross), self.columns + 1, -1)
            split = self.own_columns
            own_rows -= whitened[:, :split] @ whitened.mT
            if self.coupled:
                common = whitened[:, split:]
                shared -= (common @ common.mT).sum(0)[:-1]

    def _eliminate_populations(self, equations: Equations) -> tuple[Floats, Bools]:
        """Solve each population's block against its other columns, and take the complement from the shared level."""
        own_rows, shared, split = equations.own_rows, equations.shared, self.own_columns
        solved = np.zeros_like(own_rows[..., split:])
        definite = np.ones(len(own_rows), dtype=bool)
        if not split:
            return solved, definite
        for i in range(len(own_rows)):
            _, answer, failed = lapack.dposv(own_rows[i, :, :split], own_rows[i, :, split:])
            if failed:
                definite[i] = False
            else:
                solved[i] = answer
        if self.coupled:
            width = solved.shape[-1]
            shared -= own_rows[..., split:-1].reshape(-1, width - 1).T @ solved.reshape(-1, width)
        return solved, definite

    def rank(self, used: Bools) -> int:
        """Return the rank of the predictor's Jacobian over the used cells, at parameters in general position."""
        random = np.random.default_rng(0)
        parameters = {}
        for block in self.blocks:
            rows = 1 if block.level == SHARED else len(used)
            parameters[block.factor.name] = random.normal(size=(rows, block.size))
        if self.pinned:
            parameters[self.pinned][:, 0] = 0
        equations = self.equations(parameters, np.zeros(used.shape), used.astype(float), None)
        local, _, own_rows, shared = equations
        rank = _rank(local.transpose(2, 3, 0, 1), np.einsum("jjix->ixj", local))
        self._damp(equations, np.full(1, 1e-12))
        own_diagonal = np.einsum("ijj->ij", own_rows[..., : self.own_columns]).copy()
        shared_diagonal = np.diag(shared).copy()
        self._eliminate_ages(equations)
        self._eliminate_populations(equations)
        rank += _rank(own_rows[..., : self.own_columns], own_diagonal) + _rank(shared[:, :-1], shared_diagonal)
        if self.pinned:
            rank -= len(parameters[self.pinned])
        return rank


def _level(factor: Factor) -> int:
    if factor.scope != "population":
        return SHARED
    return LOCAL if factor.axis == "age" else OWN


def _rank(upper: Floats, diagonal: Floats) -> int:
    """Return the summed rank of symmetric matrices, given by their upper triangles, after scaling `diagonal` to 1."""
    if not upper.size:
        return 0
    scale = np.where(diagonal > 1e-6, 1 / np.sqrt(np.maximum(diagonal, 1e-6)), 0.0)
    return int((np.linalg.eigvalsh(upper * scale[..., None] * scale[..., None, :], "U") > 1e-8).sum())
