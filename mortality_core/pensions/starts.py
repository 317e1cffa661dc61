"""When each pension starts or started, and the warnings where that contradicts what the book says of its status.

See docs/pensions.md#payments.
"""

from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Bools, Floats
from mortality_core._util.findings import Finding, FindingKind, Severity
from mortality_core.pensions.book import Policies
from mortality_core.pensions.columns import numbers_of, rows_named, says
from mortality_core.rows.calendar import YEAR

PAID_BEFORE_START_AGE = FindingKind(
    "paid-before-start-age",
    Severity.NOTE,
    "Book",
    "A pension is in payment though its start age lies ahead, as after early retirement. It is paid from now.",
)
PAID_BEFORE_START = FindingKind(
    "paid-before-start",
    Severity.SERIOUS,
    "Book",
    "A pension is in payment though its start date, or the end of its deferment, lies ahead. It is paid from now.",
)
PAID_SINCE_UNKNOWN = FindingKind(
    "paid-since-unknown",
    Severity.SERIOUS,
    "Book",
    "A pension in payment has a guarantee or a term, but the only start that the book gives lies ahead.",
)
DEFERRED_PAST_START = FindingKind(
    "deferred-past-start",
    Severity.SERIOUS,
    "Book",
    "A pension is deferred though its start is past. It starts on the valuation date.",
)
TWO_STARTS = FindingKind(
    "two-starts",
    Severity.SERIOUS,
    "Book",
    "A pension's start date is past and its start age lies ahead, and no status says which holds. It is deferred.",
)


class Starts(NamedTuple):
    """The start of each policy. `wait` is in years from the valuation date, and below zero if the start is past."""

    wait: Floats
    # Which pensions are deferred with no start, and so cannot be valued.
    is_unknown: Bools
    findings: list[Finding]


def starts_on(policies: Policies, day: float, age: Floats) -> Starts:
    """Return the policies' starts, seen from the close of this day. `age` is the members' exact age then.

    The status goes before a start that contradicts it. Of several starts the latest holds, and with none the purchase.
    """
    at_age = numbers_of(policies, "start_age") - age
    on_date = (numbers_of(policies, "start_date") - day) / YEAR
    deferment = numbers_of(policies, "deferred")
    purchase = (numbers_of(policies, "purchase_date") - day) / YEAR
    stated = np.fmax(np.fmax(at_age, on_date), np.where(deferment > 0, deferment, np.nan))
    wait = np.where(np.isnan(stated), purchase, stated)

    is_paid = says(policies, "phase", "in-payment")
    is_deferred = says(policies, "phase", "deferred")
    began = np.select([on_date <= 0, at_age <= 0, purchase <= 0], [on_date, at_age, purchase], np.nan)
    wait = np.where(is_paid, began, wait)
    wait = np.where(is_deferred, np.maximum(wait, 0), wait)

    is_dated_ahead = (on_date > 0) | (deferment > 0)
    runs_from_start = (numbers_of(policies, "guarantee") > 0) | np.isfinite(numbers_of(policies, "term"))
    contradictions = [
        (
            PAID_BEFORE_START_AGE,
            is_paid & (at_age > 0) & ~is_dated_ahead,
            "In payment before the start age",
            "That is taken as the normal retirement age, and the pension is paid from now.",
        ),
        (
            PAID_BEFORE_START,
            is_paid & is_dated_ahead,
            "In payment, but with a start after the valuation date",
            "The pension is paid from now. Check the valuation date, the status and the start.",
        ),
        (
            PAID_SINCE_UNKNOWN,
            is_paid & (stated > 0) & np.isnan(began) & runs_from_start,
            "In payment with a guarantee or a term, but with no past start for it to run from",
            "It runs in full from the valuation date, which overstates it. Give the date on which payments began.",
        ),
        (
            DEFERRED_PAST_START,
            is_deferred & (stated < 0),
            "Deferred, but with a start before the valuation date",
            "The pension starts now, with no arrears and no increase for lateness. Give its expected start.",
        ),
        (
            TWO_STARTS,
            ~is_paid & ~is_deferred & (on_date <= 0) & (at_age > 0),
            "A start date that is past, but a start age that lies ahead",
            "The pension is deferred to that age. If it is in payment, say so in a column of statuses.",
        ),
    ]
    findings = [
        kind.found(f"{what} ({rows_named(policies, is_such)}). {treatment}")
        for kind, is_such, what, treatment in contradictions
        if is_such.any()
    ]
    return Starts(np.nan_to_num(wait), is_deferred & np.isnan(stated), findings)
