"""Each member's own rates, on a basis with rating factors.

A line has the rates of a sex as a whole. With q0 those before any multiplier or stress, and r a member's hazard over
theirs,

    the member's q = the line's q × (1 - (1 - q0)^r) / q0

So whatever multiplies a line's q multiplies each member's alike.

See docs/methods.md#valuing-on-rating-factors.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats, Ints, ratio
from mortality_core._util.errors import MortalityError, listing
from mortality_core._util.findings import Finding, FindingKind, Severity
from mortality_core._util.messages import Message, either
from mortality_core.data.names import plain
from mortality_core.pensions.book import counted_policies
from mortality_core.pensions.columns import numbers_of, rows_named, says
from mortality_core.pensions.contracts import Contracts
from mortality_core.rating.factors import Categories, Factor
from mortality_core.rating.model import FactorModel
from mortality_core.rating.rates import FactorRates
from mortality_core.settings.rating import AMOUNT, DURATION

# A line that is on another basis, as a spouse's may be.
NOT_RATED = -1
# A large book's typical number may be this many times the records', or this share of it, without a warning.
_OTHER_SCALE = 1.5
# A small one's may be further off by chance: in logs, by this over the root of its policies.
_CHANCE_OF_A_MEDIAN = 2
_LEVELS_NAMED = 6

UNMET_LEVELS = FindingKind(
    "unmet-levels",
    Severity.SERIOUS,
    "Book",
    "A policy has a level that the basis has not met, or no value, under a rating factor. It takes the average effect.",
)
NO_RETIREMENT_DATE = FindingKind(
    "no-retirement-date",
    Severity.CAUTION,
    "Book",
    "The basis rates by the years since retirement, but a policy has no start. It counts as long retired.",
)
OTHER_SCALE = FindingKind(
    "other-scale",
    Severity.SERIOUS,
    "Book",
    f"Under a rating factor, the book's typical number is over {_OTHER_SCALE} times the records', or they over "
    f"{_OTHER_SCALE} times the book's, beyond chance. Pensions and insurances are judged apart.",
)


@dataclass(frozen=True, eq=False)
class Ratings:
    """What sets a book's members apart from their lines.

    `values` has each factor's values, over the policies. `sex` is each line's population in `rates`, and `is_member`
    marks the lines of members. `ages` and `q` are those of `rates` itself, over (line, years from now).
    """

    rates: FactorRates
    model: FactorModel
    values: Mapping[str, Floats]
    sex: Ints
    is_member: Bools
    ages: Ints
    q: Floats

    def log_ratios(self, lines: Ints, policies: Ints) -> Floats:
        """Return log r for these policies' members, who follow these lines."""
        values = {name: self.values[name][policies] for name in self.model.names}
        return self.model.against_the_whole(self.sex[lines], self.ages[lines], values)


def rated(q: Floats, whole: Floats, log_ratios: Floats) -> Floats:
    """Return the own q of lives whose lines have q, and `whole` before any stress. Certain death stays certain."""
    with np.errstate(divide="ignore"):
        own = -np.expm1(np.exp(log_ratios) * np.log1p(-whole))
    return np.where(q == 1, 1.0, np.minimum(q * ratio(own, whole, 1.0), 1))


def _sizes(contracts: Contracts) -> Floats:
    """Return each life's whole yearly amount, so that splitting a policy changes nothing."""
    rows = contracts.policies.rows
    amounts = contracts.terms.amount
    if rows["id"].duplicated().any():
        life = pd.DataFrame({"id": rows["id"].to_numpy(), "sex": contracts.member.sex, "age": contracts.member.age})
        life["is_insurance"] = contracts.terms.is_insurance
        totals = life.assign(amount=amounts).groupby(list(life), dropna=False)["amount"].transform("sum")
        amounts = np.where(rows["id"] == "", amounts, totals)
    return np.where(amounts > 0, amounts, np.nan)


def _years_retired(contracts: Contracts) -> Floats:
    """Return the years since each member's retirement, at the last birthday. They are negative if it lies ahead."""
    policies, wait = contracts.policies, contracts.terms.start
    years = contracts.years_since_selection
    by_age = contracts.member.age - numbers_of(policies, "start_age")
    # A pension that is in payment before its usual age started at some other age.
    years = np.where(np.isnan(years) & ((by_age >= 0) | ~says(policies, "phase", "in-payment")), by_age, years)
    return np.where(wait > 0, -wait, years) - contracts.terms.member_part


def column_for(contracts: Contracts, factor: Factor) -> pd.Series | None:
    """Return the book's labels or numbers under a factor, or None if it has no such column."""
    if factor.name == AMOUNT:
        return pd.Series(_sizes(contracts))
    if factor.name == DURATION:
        return pd.Series(_years_retired(contracts))
    policies = contracts.policies
    wanted = plain(factor.name).removesuffix(" group")
    names = [name for name in policies.further_columns if plain(name).removesuffix(" group") == wanted]
    return policies.rows[factor.name if factor.name in names else names[0]] if names else None


def values_in(contracts: Contracts, name: str, model: FactorModel) -> tuple[dict[str, Floats], list[Finding]]:
    """Return the policies' values under each factor of a basis of this name, with the warnings on them."""
    values, warnings = {}, []
    for factor in model.factors:
        column = column_for(contracts, factor)
        if column is None:
            advice = either(
                f"If its file has one, read it with keep={factor.name!r}.",
                "If its file has one, give it the role Group.",
            )
            raise MortalityError(
                Message(name, f" rates lives by '{factor.name}', and the book has no such column. ", advice)
            )
        values[factor.name] = factor.values_of(column)
        is_sound = contracts.faults == ""
        warnings += _check_unmet(contracts, factor, column, is_sound & np.isnan(values[factor.name]))
        if factor.moves:
            warnings += _check_starts(contracts, is_sound & column.isna().to_numpy())
        else:
            is_insurance = contracts.terms.is_insurance
            for whose, chosen in (("pensions", ~is_insurance), ("insurances", is_insurance)):
                warnings += _check_scale(factor, values[factor.name][is_sound & chosen], whose)
    return values, warnings


def _policies_named(contracts: Contracts, chosen: Bools) -> str:
    return f"{counted_policies(int(chosen.sum()))} ({rows_named(contracts.policies, chosen)})"


def _check_unmet(contracts: Contracts, factor: Factor, column: pd.Series, is_unmet: Bools) -> list[Finding]:
    if not is_unmet.any():
        return []
    cause, advice = "no number is given", "Fill those in."
    if isinstance(factor, Categories):
        labels = column[is_unmet].astype("str").value_counts().index
        # Numbers that were too many to group by could show a person.
        unmet = listing([f"“{label}”" for label in labels], _LEVELS_NAMED) if column.dtype != float else "the values"
        known = listing([f"“{label}”" for label in factor.level_of], _LEVELS_NAMED)
        cause, advice = f"the basis has not met {unmet}", f"Write them as one of {known}."
    return [
        UNMET_LEVELS.found(
            f"Under '{factor.name}', {cause}. That concerns {_policies_named(contracts, is_unmet)}, for which the "
            f"factor's average effect is taken. {advice}"
        )
    ]


def _check_starts(contracts: Contracts, is_undated: Bools) -> list[Finding]:
    if not is_undated.any():
        return []
    return [
        NO_RETIREMENT_DATE.found(
            f"The basis rates by the years since retirement, but no start is given for "
            f"{_policies_named(contracts, is_undated)}. They count as long retired. Give the book a start date."
        )
    ]


def _check_scale(factor: Factor, values: Floats, whose: str) -> list[Finding]:
    """Warn if the book's numbers seem to be in another unit than the records', or of another time."""
    known = values[np.isfinite(values)]
    if isinstance(factor, Categories) or factor.base <= 0 or not len(known):
        return []
    times = float(np.median(known)) / factor.base
    limit = _OTHER_SCALE * np.exp(_CHANCE_OF_A_MEDIAN / np.sqrt(len(known)))
    if 1 / limit <= times <= limit:
        return []
    advice = " A record's amount counts as a year's, unless its header or amount_per says otherwise."
    return [
        OTHER_SCALE.found(
            f"Under '{factor.name}', the typical value of the book's {whose} is {times:.3g} times that of the records. "
            "If the two are other things, in other units, or in the money of other years, the rating is wrong."
            + (advice if factor.name == AMOUNT else "")
        )
    ]
