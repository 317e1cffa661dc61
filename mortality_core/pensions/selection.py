"""Where each member stands in a select table. Spouses take its ultimate rates.

A member who was selected at the age s + f, for a whole s, is a mixture of two lives of the member's own age:

    survival = (1 - f) × that of a life selected at s + f × that of a life selected at s + 1

So the value moves smoothly with the dates, and at a whole age of selection it is the table's own.

See docs/methods.md#pensions.
"""

from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Bools, Floats, Ints
from mortality_core._util.findings import Finding, FindingKind, Severity
from mortality_core._util.messages import Message
from mortality_core.actuarial.bases.basis import RateBasis
from mortality_core.pensions.columns import rows_named
from mortality_core.pensions.contracts import OLDEST, Contracts

NO_SELECTION_DATE = FindingKind(
    "no-selection-date",
    Severity.SERIOUS,
    "Book",
    "The basis is a select table, but a policy has no purchase date or start date. It takes the ultimate rates.",
)


class Selection(NamedTuple):
    """The members' places in a select table, as arrays over the policies.

    `policy_year` is that in which a life selected at s passes the member's present year of age, and
    `later_policy_year` that of a life selected at s + 1. They are 0 or less before the selection, and `ultimate` after
    the select years. `later_share` is f. `is_selected` tells whether the selection is past.
    """

    policy_year: Ints
    later_policy_year: Ints
    ultimate: Ints
    later_share: Floats
    is_selected: Bools
    warnings: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = ()


def selection_of(contracts: Contracts, basis: RateBasis) -> Selection:
    """Return the members' places in the basis. In one that is not select, all are at its ultimate rates."""
    age = contracts.member.age
    ultimate = np.full(len(age), basis.select_years + 1)
    if not basis.select_years:
        return Selection(ultimate, ultimate, ultimate, np.zeros(len(age)), np.ones(len(age), dtype=bool))

    years_since = contracts.years_since_selection
    is_undated = np.isnan(years_since)
    years_since[is_undated] = basis.policy_year - 1 if basis.policy_year else basis.select_years + 1
    # Rounded, so that a whole age of selection is whole.
    selected_at, later_share = np.divmod(np.round(age - years_since, 9), 1)
    policy_year = np.maximum(np.floor(age) - selected_at + 1, -OLDEST).astype(np.int64)
    later_share[policy_year > ultimate] = 0

    warnings = []
    notes = []
    is_unplaced = is_undated & (contracts.faults == "")
    if is_unplaced.any() and not basis.policy_year:
        rows = "" if is_undated.all() else f" ({rows_named(contracts.policies, is_unplaced)})"
        warnings.append(
            NO_SELECTION_DATE.found(
                basis.name,
                f" is a select table, but there is no date of selection{rows}, so its ultimate rates are used. That "
                f"understates a pension bought in the last {basis.select_years} years. Give a book a purchase date, "
                "or read the table with the policy year that the lives are in.",
            )
        )
    if is_unplaced.any() and basis.policy_year:
        notes.append(f"A member with no date of selection is now at the start of policy year {basis.policy_year}.")
    if not is_undated.all():
        notes.append(
            Message(
                basis.name,
                " is a select table. A member is selected on the purchase date, or else on the start date. "
                "A spouse takes the ultimate rates.",
            )
        )
    return Selection(
        policy_year=np.minimum(policy_year, ultimate),
        later_policy_year=np.minimum(policy_year - 1, ultimate),
        ultimate=ultimate,
        later_share=later_share,
        is_selected=years_since >= 0,
        warnings=tuple(warnings),
        notes=tuple(notes),
    )


def select_durations(policy_year: Ints, is_selected: Bools, steps: Ints, select_years: int) -> Ints:
    """Return the policy year over (line, years from now), with 0 wherever the ultimate rates hold.

    They hold before a selection that lies ahead. A life that is selected already is in its first year at least.
    """
    durations = np.maximum(policy_year[:, None] + steps, np.where(is_selected, 1, 0)[:, None])
    return np.where(durations > select_years, 0, durations)
