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
from mortality_core.experience.calendar import YEAR, day_named, day_of, parts_of
from mortality_core.pensions.book import Policies, made_of
from mortality_core.settings.pensions import Pension

SEXES = ("male", "female", "total")
OLDEST = 130
_USUAL_AGE = 65


class Terms(NamedTuple):
    """Over the policies. With M and S for the two lives being alive, a payment is due in the share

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
    """Over the policies. `sex` is a position in SEXES, and `year` is the one whose rate the present age takes."""

    sex: Ints
    age: Floats
    year: Ints


@dataclass(frozen=True, eq=False)
class Contracts:
    """A policy with no second life has the member in that place too. `faults` is empty where a policy can be valued."""

    policies: Policies
    day: float
    terms: Terms
    member: Life
    spouse: Life
    faults: np.ndarray
    cohort: bool = True

    @property
    def first_year(self) -> int:
        """The valuation is at the close of its day, so 31 December starts the next year."""
        return int(parts_of(self.day + 1)[0])

    @property
    def year_gone(self) -> float:
        return _year_gone(self.day)

    @property
    def typical_age(self) -> int:
        """By amounts, to the nearest five."""
        if not (sound := self.faults == "").any():
            return _USUAL_AGE
        return 5 * round(np.average(self.member.age[sound], weights=self.terms.amount[sound] + 1e-9) / 5)


def _year_gone(day: float) -> float:
    """The share of the calendar year that is over at the close of this day, in months of equal length."""
    year, month, _ = parts_of(day + 1)
    opens, closes = day_of(year, month, 1), day_of(year, month + 1, 1)
    return float(month - 1 + (day + 1 - opens) / (closes - opens)) / 12


def _life(sex: Ints, birth: Floats, age: Floats, day: float, cohort: bool) -> Life:
    """An age that is given is exact at the close of the day."""
    exact = np.where(np.isfinite(birth), (day - birth) / YEAR, age)
    known = np.nan_to_num(exact)
    year = int(parts_of(day + 1)[0])
    born = np.where(
        np.isfinite(birth), parts_of(np.nan_to_num(birth))[0], np.floor(year + _year_gone(day) - known + 1e-9)
    )
    return Life(sex, exact, (born + np.floor(known) if cohort else np.full(len(sex), year)).astype(np.int64))


def contracts_on(policies: Policies, date: str, *, cohort: bool = True) -> Contracts:
    def number(name: str) -> Floats:
        return policies.column(name).to_numpy(dtype=float)

    def has(name: str, word: str) -> Bools:
        return (policies.column(name) == word).to_numpy()

    day = day_named(date)
    sex = np.select([has("sex", "male"), has("sex", "female")], [0, 1], 2)
    other = np.where(sex < 2, 1 - sex, sex)
    spouse_sex = np.select([has("spouse_sex", word) for word in ("male", "female", "same")], [0, 1, sex], other)
    member = _life(sex, number("birth"), number("age"), day, cohort)
    second = _life(spouse_sex, number("spouse_birth"), number("spouse_age"), day, cohort)

    is_joint, is_last = has("lives", "joint"), has("lives", "last-survivor")
    reversion = np.where(is_last, 1.0, number("reversion"))
    needs_spouse = is_joint | (reversion > 0)
    spouse = Life._make(np.where(needs_spouse, its, own) for its, own in zip(second, member, strict=True))
    wait = np.nan_to_num(np.fmax(number("start_age") - member.age, (number("start_date") - day) / YEAR))
    wait = np.where(number("deferred") > 0, np.fmax(wait, number("deferred")), wait)
    # A term and a guarantee run from the start, so one that is past has used some of them.
    start, elapsed = np.maximum(wait, 0), np.maximum(-wait, 0)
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
        on_two_lives=is_joint | is_last,
        of_member=np.where(is_joint, 0.0, 1.0),
        of_spouse=np.where(is_joint, 0.0, reversion),
        of_both=np.where(is_joint, 1.0, -reversion),
        member_part=member.age % 1,
        spouse_part=spouse.age % 1,
    )
    faults = np.full(len(sex), "", dtype=object)
    for fault, found in {
        "the spouse is born after the valuation date": spouse.age < 0,
        f"the spouse is over {OLDEST}": spouse.age >= OLDEST + 1,
        "born after the valuation date": member.age < 0,
        f"over {OLDEST} years old": member.age >= OLDEST + 1,
    }.items():
        faults[found] = fault
    # Copies, since pandas lends read-only arrays, for which the loops would be compiled a second time.
    return Contracts(policies, day, terms.take(np.arange(len(sex))), member, spouse, faults, cohort)


def clashes(rows: pd.DataFrame, has_spouse: Bools) -> dict[str, Bools]:
    """Terms that contradict each other. `rows` has reversion, lives, benefit, guarantee and term."""
    reverts, on_two = rows["reversion"].to_numpy() > 0, (rows["lives"] != "member").to_numpy()
    is_insurance, guarantee = (rows["benefit"] == "insurance").to_numpy(), rows["guarantee"].to_numpy()
    return {
        "a reversion or two lives, but no spouse's age or date of birth": (reverts | on_two) & ~has_spouse,
        "a reversion beside joint life or last survivor": reverts & on_two,
        "insurance with a reversion or a guarantee": is_insurance & (reverts | (guarantee > 0)),
        "a guarantee longer than the term": guarantee > rows["term"].to_numpy(),
    }


def one_contract(
    pension: Pension, sex: str, age: float, year: int, term: float | None, deferred: float, *, cohort: bool
) -> Contracts:
    """A book of one, valued at the start of that year."""
    columns = pension.model_dump(exclude={"member", "months"}) | {"sex": sex, "age": age + pension.months / 12}
    columns |= {"term": np.nan if term is None else term, "deferred": deferred}
    has_spouse = pension.spouse_age is not None
    columns["spouse_age"] = pension.spouse_age if has_spouse else np.nan
    policies = made_of("One pension", {name: [value] for name, value in columns.items()})
    for fault, found in clashes(policies.rows, np.array([has_spouse])).items():
        if found.any():
            raise MortalityError(f"The contract has {fault}.")
    return contracts_on(policies, f"{year - 1:04d}-12-31", cohort=cohort)
