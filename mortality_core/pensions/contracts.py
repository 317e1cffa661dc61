"""A book on its valuation date: each policy's terms as numbers, and the line of a table that each life follows.

Age is days since birth / 365.25. A life born in year B has the rate q(x, B + x) at age x. Lives of one sex, one
whole age and one year of birth share a line.

See docs/methods.md#pensions.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats, Ints
from mortality_core._util.errors import MortalityError
from mortality_core.pensions.book import Policies, made_of
from mortality_core.rows.calendar import YEAR, day_named, day_of, parts_of
from mortality_core.settings.pensions import Pension

SEXES = ("male", "female", "total")
OLDEST = 130
_USUAL_AGE = 65


class Terms(NamedTuple):
    """The policies' terms, as arrays over the policies.

    With M and S for the two lives being alive, a payment is due in the share

        of_member M + of_spouse S + of_both M S

    `member_part` and `spouse_part` are how far each life is into its year of age.
    """

    amount: Floats
    frequency: Floats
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
    """One life of each policy. `sex` is a position in SEXES, and `year` is that whose rate the present age takes."""

    sex: Ints
    age: Floats
    year: Ints


@dataclass(frozen=True, eq=False)
class Contracts:
    """A book's policies on one day.

    A policy with no second life has the member in that place too. `faults` is empty where a policy can be valued.
    """

    policies: Policies
    day: float
    terms: Terms
    member: Life
    spouse: Life
    faults: np.ndarray
    cohort: bool = True

    @property
    def first_year(self) -> int:
        """The first year of payments. The valuation is at the close of its day, so 31 December starts the next."""
        return int(parts_of(self.day + 1)[0])

    @property
    def year_gone(self) -> float:
        return _year_gone(self.day)

    @property
    def typical_age(self) -> int:
        """The members' mean age by amounts, to the nearest five."""
        sound = self.faults == ""
        if not sound.any():
            return _USUAL_AGE
        return 5 * round(np.average(self.member.age[sound], weights=self.terms.amount[sound] + 1e-9) / 5)


def _year_gone(day: float) -> float:
    """Return the share of the calendar year that is over at the close of this day, in months of equal length."""
    year, month, _ = parts_of(day + 1)
    month_start = day_of(year, month, 1)
    month_stop = day_of(year, month + 1, 1)
    return float(month - 1 + (day + 1 - month_start) / (month_stop - month_start)) / 12


def _life(sex: Ints, birth: Floats, age: Floats, day: float, cohort: bool) -> Life:
    """Return the lives with these dates of birth, or else these ages. An age is exact at the close of the day."""
    has_birth = np.isfinite(birth)
    exact_age = np.where(has_birth, (day - birth) / YEAR, age)
    first_year = int(parts_of(day + 1)[0])
    if not cohort:
        return Life(sex, exact_age, np.full(len(sex), first_year, dtype=np.int64))
    known_age = np.nan_to_num(exact_age)
    implied_birth_year = np.floor(first_year + _year_gone(day) - known_age + 1e-9)
    birth_year = np.where(has_birth, parts_of(np.nan_to_num(birth))[0], implied_birth_year)
    return Life(sex, exact_age, (birth_year + np.floor(known_age)).astype(np.int64))


def contracts_on(policies: Policies, date: str, *, cohort: bool = True) -> Contracts:
    """Return the policies as they stand at the close of this date, which is written as '2024-12-31'."""

    def number(name: str) -> Floats:
        return policies.column(name).to_numpy(dtype=float)

    def has(name: str, word: str) -> Bools:
        return (policies.column(name) == word).to_numpy()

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
    spouse = Life(
        sex=np.where(needs_spouse, named_spouse.sex, member.sex),
        age=np.where(needs_spouse, named_spouse.age, member.age),
        year=np.where(needs_spouse, named_spouse.year, member.year),
    )
    wait = np.nan_to_num(np.fmax(number("start_age") - member.age, (number("start_date") - day) / YEAR))
    wait = np.where(number("deferred") > 0, np.fmax(wait, number("deferred")), wait)
    # A term and a guarantee run from the start, so one that is past has used some of them.
    start = np.maximum(wait, 0)
    elapsed = np.maximum(-wait, 0)
    term = np.fmin.reduce([number("term") - elapsed, number("end_age") - member.age - start], initial=np.inf)
    terms = Terms(
        amount=number("amount"),
        frequency=number("frequency"),
        start=start,
        term=np.maximum(term, 0),
        guarantee=np.maximum(number("guarantee") - elapsed, 0),
        indexation=number("indexation"),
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
    faults[spouse.age < 0] = "the spouse is born after the valuation date"
    faults[spouse.age >= OLDEST + 1] = f"the spouse is over {OLDEST}"
    faults[member.age < 0] = "born after the valuation date"
    faults[member.age >= OLDEST + 1] = f"over {OLDEST} years old"
    # Copies, since pandas lends read-only arrays, for which the loops would be compiled a second time.
    return Contracts(policies, day, terms.take(np.arange(len(sex))), member, spouse, faults, cohort)


def clashes(rows: pd.DataFrame, has_spouse: Bools) -> dict[str, Bools]:
    """Mark the rows whose terms contradict each other, under each fault.

    `rows` has reversion, lives, benefit, guarantee and term.
    """
    reverts = rows["reversion"].to_numpy() > 0
    on_two_lives = (rows["lives"] != "member").to_numpy()
    is_insurance = (rows["benefit"] == "insurance").to_numpy()
    guarantee = rows["guarantee"].to_numpy()
    return {
        "a reversion or two lives, but no spouse's age or date of birth": (reverts | on_two_lives) & ~has_spouse,
        "a reversion beside joint life or last survivor": reverts & on_two_lives,
        "insurance with a reversion or a guarantee": is_insurance & (reverts | (guarantee > 0)),
        "a guarantee longer than the term": guarantee > rows["term"].to_numpy(),
    }


def one_contract(
    pension: Pension, sex: str, age: float, year: int, term: float | None, deferred: float, *, cohort: bool
) -> Contracts:
    """Return a book of one, valued at the start of that year."""
    columns = pension.model_dump(exclude={"member", "months"}) | {"sex": sex, "age": age + pension.months / 12}
    columns |= {"term": np.nan if term is None else term, "deferred": deferred}
    has_spouse = pension.spouse_age is not None
    columns["spouse_age"] = pension.spouse_age if has_spouse else np.nan
    policies = made_of("One pension", {name: [value] for name, value in columns.items()})
    for fault, flagged in clashes(policies.rows, np.array([has_spouse])).items():
        if flagged.any():
            raise MortalityError(f"The contract has {fault}.")
    return contracts_on(policies, f"{year - 1:04d}-12-31", cohort=cohort)
