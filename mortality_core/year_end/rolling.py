"""The opening book as it would stand on the closing date, and what it is then worth for each outcome of the two lives.

See docs/methods.md#the-change-between-two-dates.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mortality_core._util.arrays import Bools, Floats, ratio
from mortality_core.pensions.book import TRANCHE_COLUMN
from mortality_core.pensions.columns import numbers_of, tranches_of
from mortality_core.pensions.contracts import Contracts, contracts_on
from mortality_core.pensions.lines import Lines
from mortality_core.pensions.starts import starts_on
from mortality_core.pensions.value import Value, in_batches, loops
from mortality_core.rows.calendar import date_text

# The lines of any contracts, on one basis.
LinesFor = Callable[[Contracts], Lines]
# Years of 365.25 days differ from those of the calendar by less than this.
_A_FEW_DAYS = 0.01


def rolled_forward(contracts: Contracts, day: float) -> Contracts:
    """Return the same policies at the close of a later day, with the increases that were assumed, and nobody dead."""
    if day == contracts.day:
        return contracts
    policies, years = contracts.policies, contracts.years_until(day)
    rows = policies.rows.copy()
    in_payment_for = np.maximum(years - contracts.terms.start, 0)

    tranches, increases = tranches_of(policies)
    tranches = tranches * (1 + increases) ** int(years)
    further = [name for name in rows if TRANCHE_COLUMN.fullmatch(name) and name.startswith("amount")]
    rows = rows.assign(amount=tranches.sum(1), **dict(zip(further, tranches.T[1:], strict=True)))
    for name in {"age", "spouse_age"} & set(rows):
        rows[name] = rows[name] + years
    for name, used in {"deferred": years, "term_left": in_payment_for, "guarantee_left": in_payment_for}.items():
        if name in rows:
            rows[name] = np.maximum(rows[name] - used, 0)
    if "phase" in rows:
        has_started = (rows["phase"] == "deferred") & (in_payment_for > 0)
        rows["phase"] = rows["phase"].astype("str").mask(has_started, "in-payment").astype("category")
    rolled = contracts_on(replace(policies, rows=rows), date_text(day), cohort=contracts.cohort)

    # A term or a guarantee with no date to run from has run since the opening date, or since the end of its deferment.
    then, now = (np.maximum(-starts_on(of.policies, of.day, of.member.age).wait, 0) for of in (contracts, rolled))
    uncounted = in_payment_for - (now - then)
    uncounted[np.abs(uncounted) < _A_FEW_DAYS] = 0
    if uncounted.any() and {"term", "guarantee"} & set(rows):
        rows = rows.assign(
            **{name: np.maximum(numbers_of(policies, name) - uncounted, 0) for name in ("term", "guarantee")}
        )
        rolled = contracts_on(replace(policies, rows=rows), date_text(day), cohort=contracts.cohort)
    return replace(rolled, calendar=contracts.calendar, is_a_book=contracts.is_a_book)


@dataclass(frozen=True, eq=False)
class Period:
    """What the opening basis expects of each opening policy. All arrays run over the policies that it valued.

    `lasts` has the probabilities that the member and the spouse are alive on the closing date, and `reaches_start`
    those that they are alive when the pension starts, or else on that date. `terms` are those of `values_by_life`.
    """

    years: float
    rolled: Contracts
    payments: Floats
    value_of_payments: Floats
    lasts: Floats
    reaches_start: Floats
    terms: Floats
    on_two_lives: Bools

    @classmethod
    def of(cls, opening: Value, day: float, lines_for: LinesFor) -> "Period":
        contracts, chosen = opening.contracts, opening.chosen
        years = contracts.years_until(day)

        def through(batch: np.ndarray) -> Floats:
            terms, survivors, monthly = opening.arguments(batch)
            # The later payments are not needed.
            return loops().through_a_period(
                terms._replace(term=np.minimum(terms.term, years + 1)), survivors, monthly, years
            )

        sums = np.hstack([through(batch) for batch in in_batches(chosen)])
        rolled = rolled_forward(contracts, day)
        later = Value(rolled, lines_for(rolled), opening.discount.forward(years), chosen)
        # A life that has passed the basis's last age has a fault now, and lines on which it dies within the year.
        terms = np.concatenate(
            [loops().values_by_life(*later.arguments(batch)) for batch in in_batches(chosen)], axis=2
        )
        return cls(years, rolled, sums[0], sums[1], sums[2:4], sums[4:6], terms, contracts.terms.on_two_lives[chosen])

    def value_if(self, alive: Floats) -> Floats:
        """Return the closing values, if the member and the spouse are alive with these probabilities.

        A guarantee runs on after a death, if the pension had started. The day of a death is not known, so for a pension
        that started within the period that counts with its probability.
        """
        had_started = ratio(self.reaches_start - self.lasts, 1 - self.lasts, 0.0)
        in_guarantee = alive + (1 - alive) * had_started
        # A reversion is not guaranteed.
        in_guarantee[1] = np.where(self.on_two_lives, in_guarantee[1], alive[1])
        member, spouse = np.stack([alive, in_guarantee], axis=1)
        return (self.terms * np.stack([member, spouse, member * spouse], axis=1)).sum((0, 1))
