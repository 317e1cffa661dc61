"""A book on its valuation date: each policy's terms as numbers, and the line of a table that each life follows.

Age is days since birth / 365.25. A life that is born a share f into the year B spends 1 - f of its age x in the year
B + x, and f in the next. Lives of one sex, one whole age and one year of birth share a line.

See docs/methods.md#pensions.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_core._util.arrays import Bools, Floats, Ints
from mortality_core._util.errors import MortalityError
from mortality_core._util.findings import Finding, FindingKind, Severity
from mortality_core.pensions.book import Policies, made_of
from mortality_core.pensions.columns import numbers_of, says, tranches_of
from mortality_core.pensions.starts import starts_on
from mortality_core.rows.calendar import YEAR, day_named, day_of, parts_of
from mortality_core.settings.pensions import EXTRA_MONTHS, MOST_GUARANTEE, Pension

SEXES = ("male", "female", "total")
OLDEST = 130
_USUAL_AGE = 65
_SLACK = 1e-9
_NO_SPOUSE = "a reversion or two lives, but no spouse's age or date of birth"

DIED_LATER = FindingKind(
    "died-after-valuation", Severity.GRAVE, "Book", "A row that is left out as dead was alive on the valuation date."
)


class Terms(NamedTuple):
    """The policies' terms, as arrays over the policies.

    With M and S for the two lives being alive, a payment is due in the share

        of_member M + of_spouse S + of_both M S

    `member_part` and `spouse_part` are how far each life is into its year of age.

    `tranches` are the parts of the amount, and `indexation` their increases; both run over (policy, tranche).
    A year has `frequency` periods, and its amount is split into `payments`. Where those are more, the periods are
    months, and bit k of `doubled` is set if the periods k, k + 12, ... are paid twice.
    """

    amount: Floats
    tranches: Floats
    frequency: Floats
    payments: Floats
    doubled: Ints
    start: Floats
    term: Floats
    guarantee: Floats
    indexation: Floats
    in_arrears: Bools
    is_insurance: Bools
    on_two_lives: Bools
    of_member: Floats
    of_spouse: Floats
    of_both: Floats
    member_part: Floats
    spouse_part: Floats

    def take(self, chosen: Ints) -> "Terms":
        return Terms._make(column[chosen] for column in self)


class Life(NamedTuple):
    """One life of each policy.

    `sex` is a position in SEXES. The present year of age starts in `year`, and its share `overhang` lies in the next.
    """

    sex: Ints
    age: Floats
    year: Ints
    overhang: Floats


@dataclass(frozen=True, eq=False)
class Contracts:
    """A book's policies on one day.

    A policy with no second life has the member in that place too. `faults` is empty where a policy can be valued.
    `findings` are the warnings and the notes on terms that contradict each other on this day.
    `is_a_book` is false for one pension, which has no rows to name, and a year in place of a date.
    `calendar` is the setting of that name; None leaves it to the basis.
    """

    policies: Policies
    day: float
    terms: Terms
    member: Life
    spouse: Life
    faults: np.ndarray
    cohort: bool = True
    findings: tuple[Finding, ...] = ()
    is_a_book: bool = True
    calendar: str | None = None

    def years_until(self, day: float) -> float:
        """Return the calendar years to the close of another day. They are whole on an anniversary."""
        return round(float(_years_until(np.array([day]), self.day)[0]), 12)

    @property
    def first_year(self) -> int:
        """The first year of payments. The valuation is at the close of its day, so 31 December starts the next."""
        return int(parts_of(self.day + 1)[0])

    @property
    def year_gone(self) -> float:
        return _year_gone(self.day)

    @property
    def has_spouse(self) -> Bools:
        """Which policies depend on a second life."""
        return self.terms.of_both != 0

    @property
    def years_since_selection(self) -> Floats:
        """The calendar years since each policy's purchase, or else its start date. NaN if it has neither."""
        purchase = numbers_of(self.policies, "purchase_date")
        selection = np.where(np.isnan(purchase), numbers_of(self.policies, "start_date"), purchase)
        return -_years_until(selection, self.day)

    @property
    def typical_age(self) -> int:
        """The members' mean age by amounts, to the nearest five."""
        sound = self.faults == ""
        if not sound.any():
            return _USUAL_AGE
        return 5 * round(np.average(self.member.age[sound], weights=self.terms.amount[sound] + 1e-9) / 5)


def _in_years(days: ArrayLike) -> Floats:
    """Return the start of these days as years with a fraction, in months of equal length. NaN stays NaN."""
    year, month, day = parts_of(np.nan_to_num(days))
    days_in_month = day_of(year, month + 1, 1) - day_of(year, month, 1)
    return np.where(np.isnan(days), np.nan, year + (month - 1 + (day - 1) / days_in_month) / 12)


def _years_until(days: Floats, day: float) -> Floats:
    """Return the calendar years from the close of one day to the close of these. They are whole on an anniversary."""
    years = np.full(len(days), np.nan)
    is_given = np.isfinite(days)
    years[is_given] = _in_years(days[is_given] + 1) - _in_years(day + 1)
    return years


def _year_gone(day: float) -> float:
    """Return the share of the calendar year that is over at the close of this day, in months of equal length."""
    return float(_in_years(day + 1) % 1)


def _extra_payments(policies: Policies, day: float, start: Floats, age: Floats) -> Ints:
    """Return `Terms.doubled`. A monthly payment is doubled if it falls in a month with an extra one."""
    frequency = numbers_of(policies, "frequency")
    doubled = np.zeros(len(frequency), dtype=np.int64)
    has_extras = np.isin(frequency, list(EXTRA_MONTHS))
    if not has_extras.any():
        return doubled
    has_extras &= says(policies, "spacing", "calendar") & says(policies, "benefit", "annuity")
    # A start on a date or a birthday opens on that very day, which years of 365.25 days may miss.
    start_date, start_age = numbers_of(policies, "start_date"), numbers_of(policies, "start_age")
    birth = numbers_of(policies, "birth")
    is_on_a_date = (start > 0) & (start == (start_date - day) / YEAR)
    is_on_a_birthday = (start > 0) & (start == start_age - age) & np.isfinite(birth)
    opens = np.select(
        [is_on_a_date, is_on_a_birthday],
        [_in_years(start_date), _in_years(birth) + start_age],
        _in_years(day + 1) + start,
    )
    # In arrears, the payment is on the period's last day.
    lag = np.where(says(policies, "timing", "arrears"), 1 - _SLACK, _SLACK)
    first_month = np.floor(12 * opens + lag).astype(np.int64) % 12 + 1
    for payments, months in EXTRA_MONTHS.items():
        for month in months:
            doubled |= np.where(has_extras & (frequency == payments), 1 << (month - first_month) % 12, 0)
    return doubled


def _life(sex: Ints, birth: Floats, age: Floats, day: float, cohort: bool) -> Life:
    """Return the lives with these dates of birth, or else these ages. An age is exact at the close of the day."""
    has_birth = np.isfinite(birth)
    exact_age = np.where(has_birth, (day - birth) / YEAR, age)
    first_year = int(parts_of(day + 1)[0])
    if not cohort:
        return Life(sex, exact_age, np.full(len(sex), first_year, dtype=np.int64), np.zeros(len(sex)))
    known_age = np.nan_to_num(exact_age)
    born = np.where(has_birth, _in_years(birth), first_year + _year_gone(day) - known_age)
    birth_year, overhang = np.divmod(np.round(born, 9), 1)
    return Life(sex, exact_age, (birth_year + np.floor(known_age)).astype(np.int64), overhang)


def contracts_on(policies: Policies, date: str, *, cohort: bool = True, calendar: str | None = None) -> Contracts:
    """Return the policies as they stand at the close of this date, which is written as '2024-12-31'."""
    number = partial(numbers_of, policies)
    has = partial(says, policies)
    day = day_named(date)
    sex = np.select([has("sex", "male"), has("sex", "female")], [0, 1], 2)
    opposite_sex = np.where(sex < 2, 1 - sex, sex)
    spouse_sex = np.select([has("spouse_sex", word) for word in ("male", "female", "same")], [0, 1, sex], opposite_sex)
    member = _life(sex, number("birth"), number("age"), day, cohort)
    named_spouse = _life(spouse_sex, number("spouse_birth"), number("spouse_age"), day, cohort)

    is_joint = has("lives", "joint")
    is_last_survivor = has("lives", "last-survivor")
    reversion = np.where(is_last_survivor, 1.0, number("reversion"))
    needs_spouse = is_joint | (reversion > 0)
    spouse = Life._make(np.where(needs_spouse, hers, his) for hers, his in zip(named_spouse, member, strict=True))
    starts = starts_on(policies, day, member.age)
    # A term and a guarantee run from the start, so one that is past has used some of them.
    start = np.maximum(starts.wait, 0)
    elapsed = np.maximum(-starts.wait, 0)
    ends = [number("term") - elapsed, number("term_left"), number("end_age") - member.age - start]
    term = np.maximum(np.fmin.reduce([*ends, _years_until(number("end_date"), day) - start], initial=np.inf), 0)
    guaranteed_to = _years_until(number("guarantee_end_date"), day) - start
    guarantee = np.fmax.reduce([number("guarantee") - elapsed, number("guarantee_left"), guaranteed_to], initial=0)
    tranches, indexation = tranches_of(policies)
    doubled = _extra_payments(policies, day, start, member.age)
    terms = Terms(
        amount=number("amount"),
        tranches=tranches,
        frequency=np.where(doubled > 0, 12.0, number("frequency")),
        payments=number("frequency"),
        doubled=doubled,
        start=start,
        term=term,
        guarantee=np.minimum(guarantee, np.minimum(term, MOST_GUARANTEE)),
        indexation=indexation,
        in_arrears=has("timing", "arrears"),
        is_insurance=has("benefit", "insurance"),
        on_two_lives=is_joint | is_last_survivor,
        of_member=np.where(is_joint, 0.0, 1.0),
        of_spouse=np.where(is_joint, 0.0, reversion),
        of_both=np.where(is_joint, 1.0, -reversion),
        member_part=member.age % 1,
        spouse_part=spouse.age % 1,
    )
    faults = np.full(len(sex), "", dtype=object)
    # Of two faults in one policy, the later line's stands.
    faults[starts.is_unknown] = "deferred, with no age or date at which it starts"
    faults[spouse.age < 0] = "the spouse is born after the valuation date"
    faults[spouse.age >= OLDEST + 1] = f"the spouse is over {OLDEST}"
    faults[member.age < 0] = "born after the valuation date"
    faults[member.age >= OLDEST + 1] = f"over {OLDEST} years old"
    # Copies, since pandas lends read-only arrays, for which the loops would be compiled a second time.
    terms = terms.take(np.arange(len(sex)))
    findings = (*starts.findings, *_on_later_deaths(policies, day))
    return Contracts(policies, day, terms, member, spouse, faults, cohort, findings, calendar=calendar)


def _on_later_deaths(policies: Policies, day: float) -> list[Finding]:
    count = sum(died > day for died in policies.days_of_death)
    if not count:
        return []
    return [
        DIED_LATER.found(
            f"Of the rows that are left out as dead, {count:,} died after the valuation date. To value those lives as "
            "they were on that day, clear their dates of death and their statuses."
        )
    ]


def clashes(rows: pd.DataFrame, has_spouse: Bools) -> dict[str, Bools]:
    """Mark the rows whose terms contradict each other, under each fault.

    `rows` has reversion, lives, benefit, guarantee and term.
    """
    reverts = rows["reversion"].to_numpy() > 0
    on_two_lives = (rows["lives"] != "member").to_numpy()
    is_insurance = (rows["benefit"] == "insurance").to_numpy()
    guarantee = rows["guarantee"].to_numpy()
    return {
        _NO_SPOUSE: (reverts | on_two_lives) & ~has_spouse,
        "a reversion beside joint life or last survivor": reverts & on_two_lives,
        "insurance with a reversion or a guarantee": is_insurance & (reverts | (guarantee > 0)),
        "a guarantee longer than the term": guarantee > rows["term"].to_numpy(),
    }


def one_contract(
    pension: Pension,
    sex: str,
    age: float,
    year: int,
    term: float | None,
    deferred: float,
    *,
    cohort: bool,
    calendar: str | None = None,
) -> Contracts:
    """Return a book of one, valued at the start of that year."""
    columns = pension.model_dump(exclude={"member", "months"}) | {"sex": sex, "age": age + pension.months / 12}
    columns |= {"term": np.nan if term is None else term, "deferred": deferred}
    has_spouse = pension.spouse_age is not None
    columns["spouse_age"] = pension.spouse_age if has_spouse else np.nan
    policies = made_of("One pension", {name: [value] for name, value in columns.items()})
    for fault, flagged in clashes(policies.rows, np.array([has_spouse])).items():
        if flagged.any():
            advice = "Give the spouse's age." if fault == _NO_SPOUSE else "Change one of the two."
            raise MortalityError(f"The contract has {fault}. {advice}")
    return replace(contracts_on(policies, f"{year - 1:04d}-12-31", cohort=cohort, calendar=calendar), is_a_book=False)
