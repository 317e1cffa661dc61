"""Directions in which a factor can move while other parameters undo the change.

    scaling    b k             = (b / c) (c k)
    shifting   a + b k         = (a - c b) + b (k + c)
    mixing     b1 k1 + b2 k2   = (b1 - c b2) k1 + b2 (k2 + c k1)

Newton's Hessian is indefinite along them, so the solver forbids steps that way. Each parameter runs over
(population, its axis).

See docs/methods.md#estimators.
"""

from mortality_core._util.arrays import ratio
from mortality_core.fitting.grid import Parameters
from mortality_core.models.predictor import FINENESS, Factor, Term, Terms

# For each factor, the factors whose values it may add for free. None stands for a constant.
Directions = dict[Factor, list[Factor | None]]


def idle_directions(terms: Terms, pinned: str | None) -> Directions:
    """Return the directions in which each factor can move with no effect on the predictor."""
    directions: Directions = {}
    for term in terms:
        free = [member for member in term if not member.known]
        if len(free) == 1:
            continue
        # The finest factor undoes the scaling of the others.
        absorber = max(free, key=lambda member: (FINENESS[member.scope], member.axis == "age"))
        for factor in free:
            of_factor: list[Factor | None] = [] if factor is absorber else [factor]
            if len(term) == 2 and factor.name != pinned:
                of_factor += _through_other_terms(factor, term, terms, may_mix=factor is not absorber)
            if of_factor:
                directions[factor] = of_factor
    return directions


def _through_other_terms(factor: Factor, term: Term, terms: Terms, may_mix: bool) -> list[Factor | None]:
    """Return the shifts and mixes of one factor of a pair."""
    partner = next(member for member in term if member is not factor)
    directions: list[Factor | None] = []
    for other in terms:
        if other is term:
            continue
        twin = next((member for member in other if member.axis == factor.axis), None)
        rest = tuple(member for member in other if member is not twin)
        if not _absorbs(rest, factor, partner):
            continue
        shifts = twin is None and factor.is_index
        mixes = twin is not None and may_mix and FINENESS[twin.scope] <= FINENESS[factor.scope]
        if shifts or mixes:
            directions.append(twin)
    return directions


def untangled(terms: Terms, idle: Directions, parameters: Parameters) -> Parameters:
    """Return parameters of the same predictor, in which each index is uncorrelated with those that it may add.

    Indices that are nearly parallel stall the solver.
    """
    partners = {}
    for term in terms:
        if len(term) == 2:
            first, second = term
            partners[first] = second
            partners[second] = first
    parameters = dict(parameters)
    for factor, directions in idle.items():
        for twin in directions:
            if twin is None or twin is factor or not factor.is_index or partners[factor].known:
                continue
            centred = parameters[twin.name] - parameters[twin.name].mean(1, keepdims=True)
            share = ratio((centred * parameters[factor.name]).sum(1), (centred**2).sum(1), 0.0)[:, None]
            parameters[factor.name] = parameters[factor.name] - share * parameters[twin.name]
            absorber = partners[twin].name
            parameters[absorber] = parameters[absorber] + share * parameters[partners[factor].name]
    return parameters


def _absorbs(rest: Term, factor: Factor, partner: Factor) -> bool:
    """Tell whether `rest` is one parameter that can take up a multiple of the factor's partner."""
    finest = max(FINENESS[factor.scope], FINENESS[partner.scope])
    return len(rest) == 1 and not rest[0].known and rest[0].axis == partner.axis and FINENESS[rest[0].scope] >= finest
