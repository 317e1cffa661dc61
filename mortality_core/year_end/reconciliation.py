"""What a year-end shows beside its steps: the policies and their amounts reconciled, and the deaths."""

from contextlib import suppress

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from mortality_core._util.arrays import Bools, Floats, ratio
from mortality_core._util.errors import MortalityError
from mortality_core.pensions.contracts import one_contract
from mortality_core.pensions.discount import Discount
from mortality_core.pensions.lines import lines_on
from mortality_core.pensions.value import Value
from mortality_core.settings.pensions import Pension
from mortality_core.year_end.matching import NEW, Fate
from mortality_core.year_end.movement import Movement

QUOTED_AGE = 65
QUOTED_MATURITIES = (10, 20)


def _counted(value: Value, amounts: Floats, marked: Bools | bool) -> Floats:
    """Return the number of some of a value's policies, their yearly amount, and their sum insured."""
    is_insurance = value.contracts.terms.is_insurance[value.chosen]
    return np.array([np.ones(len(amounts)), amounts * ~is_insurance, amounts * is_insurance]) @ np.broadcast_to(
        marked, len(amounts)
    )


def reconciliation(movement: Movement) -> pd.DataFrame:
    """Return the way from the opening book's policies and amounts to the closing book's. The lines between add up.

    Those who die or leave go at their opening amounts.
    """
    opening, closing, match = movement.opening, movement.closing, movement.match
    before = opening.contracts.terms.amount[opening.chosen]
    after = closing.contracts.terms.amount[closing.chosen]
    rolled = movement.period.rolled.terms.amount[opening.chosen]
    stayed = match.fate == Fate.STAYED
    origin_fate = np.where(match.origin == NEW, "", match.fate[match.origin])
    lines = {
        "opening": _counted(opening, before, True),
        "deaths": -_counted(opening, before, match.fate == Fate.DIED),
        "survivors": _counted(closing, after, origin_fate == Fate.DIED),
        "exits": -_counted(opening, before, match.fate == Fate.LEFT),
        "ended": -_counted(opening, before, match.fate == Fate.ENDED),
        "left_out": _counted(closing, after, match.was_left_out)
        - _counted(opening, before, match.fate == Fate.LEFT_OUT),
        "assumed_increases": _counted(opening, rolled, stayed) - _counted(opening, before, stayed),
        "changes": _counted(closing, after, origin_fate == Fate.STAYED) - _counted(opening, rolled, stayed),
        "entrants": _counted(closing, after, (match.origin == NEW) & ~match.was_left_out),
        "closing": _counted(closing, after, True),
    }
    table = pd.DataFrame(lines.values(), columns=["policies", "amount", "sum_insured"]).round(6) + 0.0
    table.insert(0, "line", list(lines))
    return table.astype({"policies": int}).drop(columns=[] if table["sum_insured"].any() else ["sum_insured"])


def deaths_table(movement: Movement) -> pd.DataFrame:
    """Return the members' deaths against those that the opening basis expected, by lives and by amounts.

    The 95% limits are Poisson's. By amounts, both counts are first divided by Σ a² q / Σ a q.
    """
    opening, fate = movement.opening, movement.match.fate
    contracts, chosen = opening.contracts, opening.chosen
    q = np.where(np.isin(fate, [Fate.ENDED, Fate.LEFT_OUT]), 0, 1 - movement.period.lasts[0])
    ids = contracts.policies.rows["id"].iloc[chosen].astype("str").to_numpy()
    policies = pd.DataFrame({"q": q, "died": fate == Fate.DIED, "amount": contracts.terms.amount[chosen]})
    keys = [np.where(ids == "", chosen, -1), ids, contracts.member.sex[chosen], contracts.member.age[chosen]]
    lives = policies.groupby(keys, sort=False).agg({"q": "max", "died": "max", "amount": "sum"})
    rows = []
    for name, weights in {"lives": np.ones(len(lives)), "amounts": lives["amount"].to_numpy()}.items():
        actual, expected = weights @ lives["died"], weights @ lives["q"]
        size = float(ratio(weights**2 @ lives["q"], expected, 1.0))
        lower = gammaincinv(actual / size, 0.025) if actual else 0.0
        ends = np.array([actual, size * lower, size * gammaincinv(actual / size + 1, 0.975)])
        rows.append((name, float(actual), float(expected), *ratio(ends, expected)))
    return pd.DataFrame(rows, columns=["by", "actual", "expected", "ratio", "ratio_lower_95", "ratio_upper_95"])


def _expectancy(value: Value, sex: str, year: int) -> float:
    """Return the cohort life expectancy of that sex as a whole on a value's basis, or NaN if it has none."""
    contract = one_contract(Pension(), sex, QUOTED_AGE, year, None, 0, cohort=True)
    basis = value.lines.basis
    rows = np.unique(value.lines.row[value.lines.member[value.chosen]])
    names = {basis.populations[row].name for row in rows}
    basis = getattr(basis, "members", basis)
    with suppress(MortalityError):
        population = names.pop() if len(names) == 1 and not basis.named_by else None
        lines = lines_on(contract, basis.for_spouses, population if basis.for_spouses is basis else None)
        return Value.of(contract, lines, Discount.flat(0)).total - 0.5
    return np.nan


def bases_table(movement: Movement) -> pd.DataFrame:
    """Return a few figures of each basis, for a life of the same age in the same year, and each date's spot rates."""
    values = movement.opening, movement.closing
    year = movement.closing.contracts.first_year
    rows = [
        (f"life_expectancy_{sex}", QUOTED_AGE, *(_expectancy(value, sex, year) for value in values))
        for sex in ("male", "female")
    ]
    for maturity in QUOTED_MATURITIES:
        spots = (float(np.expm1(-value.discount.log_factors(np.array(maturity)) / maturity)) for value in values)
        rows.append(("spot_rate", maturity, *spots))
    return pd.DataFrame(rows, columns=["figure", "at", "opening", "closing"]).dropna(
        subset=["opening", "closing"], how="all"
    )
