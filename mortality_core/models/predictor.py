"""The notation of a predictor, such as 'a[x] + b[x] k[t] I[i]', and its parts.

    predictor = term + term + ...
    term      = factor factor ...     at most one over age, one over time and one constant
    factor    = name[axis,scope]      axis: x (age), t (year) or t-x (cohort); scope: i (population) or c (cluster)

A factor with no axis is a constant, and one with no scope is shared by all populations.

See docs/methods.md#models.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats
from mortality_core._util.errors import ModelError

Axis = Literal["age", "year", "cohort", "none"]
Scope = Literal["shared", "cluster", "population"]
_AXES: dict[str, Axis] = {"x": "age", "t": "year", "t-x": "cohort"}
_SCOPES: dict[str, Scope] = {"i": "population", "c": "cluster"}
FINENESS = {"shared": 0, "cluster": 1, "population": 2}
_FACTOR = re.compile(r"([A-Za-z]\w*)\[([^\]]*)\]")


class AgeFunction(NamedTuple):
    """A known function of y = age - mean age, and its text in a formula."""

    text: str
    values: Callable[[Floats], Floats]


AGE_FUNCTIONS = {
    "centred": AgeFunction("(x − x̄)", lambda y: y),
    "reversed": AgeFunction("(x̄ − x)", lambda y: -y),
    "quadratic": AgeFunction("((x − x̄)² − σ²)", lambda y: y**2 - np.mean(y**2)),
    "young": AgeFunction("max(x̄ − x, 0)", lambda y: np.maximum(-y, 0)),
}


@dataclass(frozen=True)
class Factor:
    """A vector over one axis: one for all populations, one for each cluster, or one for each population."""

    name: str
    axis: Axis
    scope: Scope
    subscript: str

    @property
    def known(self) -> bool:
        """Whether it is a given function of age, and not a parameter."""
        return self.name in AGE_FUNCTIONS

    @property
    def is_index(self) -> bool:
        return self.axis in ("year", "cohort")

    def __str__(self) -> str:
        return AGE_FUNCTIONS[self.name].text if self.known else f"{self.name}[{self.subscript}]"


Term = tuple[Factor, ...]
Terms = tuple[Term, ...]


def parameters_of(terms: Terms) -> list[Factor]:
    return [factor for term in terms for factor in term if not factor.known]


def factor_on(term: Term, axis: Axis) -> Factor | None:
    """Return the term's parameter over this axis, or None if it has none."""
    return next((factor for factor in term if factor.axis == axis and not factor.known), None)


def is_bilinear(term: Term) -> bool:
    """Tell whether a parameter over age multiplies one over years, as in b[x] k[t]."""
    return factor_on(term, "age") is not None and factor_on(term, "year") is not None


@lru_cache(maxsize=256)
def parse(predictor: str) -> Terms:
    """Read a predictor into its terms. One that names no population or cluster is fitted to each population alone."""
    terms = tuple(_term(text) for text in predictor.split("+"))
    free = parameters_of(terms)
    names = [factor.name for factor in free]
    repeated = [name for name in names if names.count(name) > 1]
    if repeated:
        raise ModelError(f"The parameter '{repeated[0]}' appears twice in '{predictor}'; give each its own name.")
    scopes = {factor.scope for factor in free}
    if {"shared", "cluster"} <= scopes:
        raise ModelError(f"'{predictor}' mixes parameters by cluster with ones shared by all; use one or the other.")
    if scopes == {"shared"}:
        return tuple(_for_each_population(term) for term in terms)
    return terms


def _for_each_population(term: Term) -> Term:
    return tuple(replace(factor, scope="population") for factor in term)


def _term(text: str) -> Term:
    factors = tuple(_factor(name, subscript) for name, subscript in _FACTOR.findall(text))
    if _FACTOR.sub("", text).strip(" *") or all(factor.known for factor in factors):
        raise ModelError(f"Cannot read the term '{text.strip()}'. Write a product of factors, such as b[x] k[t].")
    axes = ["time" if factor.is_index else factor.axis for factor in factors]
    if len(set(axes)) < len(axes):
        raise ModelError(f"The term '{text.strip()}' may have one factor over age, one over time and one constant.")
    return factors


def _factor(name: str, subscript: str) -> Factor:
    marks = subscript.replace(" ", "").split(",")
    axes = [_AXES[mark] for mark in marks if mark in _AXES]
    scopes = [_SCOPES[mark] for mark in marks if mark in _SCOPES]
    if len(axes) + len(scopes) < len(marks) or len(axes) > 1 or len(scopes) > 1:
        raise ModelError(f"Cannot read {name}[{subscript}]: use one of x, t, t-x, and at most one of i, c.")
    if name in AGE_FUNCTIONS and marks != ["x"]:
        raise ModelError(f"'{name}' is a function of age: write {name}[x].")
    axis: Axis = axes[0] if axes else "none"
    scope: Scope = scopes[0] if scopes else "shared"
    return Factor(name, axis, scope, ",".join(marks))
