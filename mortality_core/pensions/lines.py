"""The rates that a book's lives meet on a basis, over (line, years from now).

A line has q(x, B + x) for one year of birth B, and its follower has q(x, B + x + 1). A life with the overhang f has

    q(x) = (1 - f) × the line's q + f × its follower's

So its value is continuous in its date of birth. By the older convention, and on a table by year of birth, f is 0.
A year that the basis lacks takes the rates of its nearest earlier year, or else of its first; a warning says so.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats, Ints
from mortality_core._util.findings import Finding, FindingKind, Severity, reworded
from mortality_core._util.messages import Message, setting_name
from mortality_core.actuarial.bases.basis import RateBasis
from mortality_core.experience.expected import check_factors
from mortality_core.experience.relations import AGES
from mortality_core.pensions.contracts import OLDEST, Contracts
from mortality_core.pensions.populations import NO_ROW, households_on
from mortality_core.pensions.rated import NOT_RATED, Ratings, rated, values_in
from mortality_core.pensions.selection import select_durations, selection_of
from mortality_core.rating.rates import FactorRates
from mortality_core.settings.pensions import EXACT

# A year's rates that fewer lives than this reach need no warning.
_NEGLIGIBLE = 1e-4

BASIS_ENDS_EARLY = FindingKind(
    "basis-ends-early",
    Severity.SERIOUS,
    "Book",
    "The lives reach years after the basis's last, so that year's rates hold with no further improvement.",
)
BASIS_STARTS_LATE = FindingKind(
    "basis-starts-late",
    Severity.CAUTION,
    "Book",
    "The basis starts after the valuation, so its first year's rates hold.",
)

BY_YEAR_OF_BIRTH = FindingKind(
    "rates-by-birth-year",
    Severity.NOTE,
    "Book",
    "All who are born in one year take the same rates, as the table is by year of birth or the setting says so.",
)


@dataclass(frozen=True, eq=False)
class Lines:
    """The lines that a book's lives follow on one basis, and then their followers in the same order.

    `row` is each line's population in that basis. The fields from `member` to `faults` run over the policies. `member`
    and `spouse` are each life's line. On a select table, the share `later_share` of a member follows the line `later`,
    of lives selected a year older. A fault says why a policy cannot be valued, and is empty if it can. With `ratings`,
    each member has rates of his or her own.
    """

    basis: RateBasis
    row: Ints
    ages: Ints
    years: Ints
    durations: Ints
    q: Floats
    member: Ints
    later: Ints
    later_share: Floats
    spouse: Ints
    member_overhang: Floats
    spouse_overhang: Floats
    faults: np.ndarray
    warnings: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = ()
    ratings: Ratings | None = None

    def with_q(self, q: Floats) -> "Lines":
        """Return the same lines with other rates. Certain death stays certain."""
        return replace(self, q=np.where(self.q == 1, 1.0, np.minimum(q, 1)))

    @property
    def count(self) -> int:
        """The number of lines, without their followers. A line's follower stands this far after it."""
        return len(self.q) // 2

    @property
    def lengths(self) -> Ints:
        """The years from each line's whole age until nobody is left."""
        return (self.q == 1).argmax(1) + 1

    def members_q(self, lines: Ints, policies: Ints) -> Floats:
        """Return the own q of these policies' members, who follow these lines. It needs `ratings`."""
        assert self.ratings
        overhang = self.member_overhang[policies, None]
        q, whole = (of[lines] + overhang * (of[lines + self.count] - of[lines]) for of in (self.q, self.ratings.q))
        return rated(q, whole, self.ratings.log_ratios(lines, policies))

    def in_year(self, year: int) -> Floats:
        """Return the basis's q of one year at the lines' ages, which is its base table."""
        q, _ = _rates(self.basis, self.row, self.ages, np.full(self.ages.shape, year), self.durations)
        return q


def _rates(basis: RateBasis, rows: Ints, ages: Ints, years: Ints, durations: Ints) -> tuple[Floats, Ints]:
    """Return q over (line, years from now), and the year that each rate was taken from."""
    q = np.full(ages.shape, np.nan)
    years_taken = years.copy()
    for row in np.unique(rows[rows != NO_ROW]).tolist():
        of_row = rows == row
        q[of_row], years_taken[of_row] = _rates_of_row(basis, row, ages[of_row], years[of_row])
        select = of_row[:, None] & (durations > 0) & (ages < basis.age_span(row)[1])
        if select.any():
            # The ultimate rates may start at a later age than the select ones, and then tell nothing of the year.
            years_taken[select] = np.where(np.isnan(q), years, years_taken)[select]
            q[select] = basis.q(row, ages[select], years_taken[select], durations[select])
    return q, years_taken


def _rates_of_row(basis: RateBasis, row: int, ages: Ints, years: Ints) -> tuple[Floats, Ints]:
    """Return q and the year that each rate was taken from, for the lines of one population."""
    _, last_age = basis.age_span(row)
    is_in_table = ages <= last_age
    needed = years[is_in_table] if is_in_table.any() else years[:, 0]
    # The grid runs on to a year that has rates, so that a year before the basis starts finds its first one.
    usual_year = basis.usual_year or needed.min()
    grid_years = np.union1d(np.arange(needed.min(), max(needed.max(), usual_year) + 1), [usual_year])
    ages = np.minimum(ages, last_age)
    grid = basis.q(row, np.arange(ages.min(), last_age + 1)[:, None], grid_years)

    # For each cell of the grid, the position of the nearest earlier year with a rate, or else of the first.
    with_rate = pd.DataFrame(np.where(np.isfinite(grid), np.arange(len(grid_years)), np.nan))
    nearest = with_rate.ffill(axis=1).bfill(axis=1).fillna(0).to_numpy(dtype=np.int64)
    age_positions = ages - ages.min()
    year_positions = nearest[age_positions, np.minimum(np.searchsorted(grid_years, years), len(grid_years) - 1)]
    is_last = ages == last_age
    q = np.where(is_last, 1.0, grid[age_positions, year_positions])
    return q, np.where(is_last, years, grid_years[year_positions])


def _fault(basis: RateBasis, row: int, age: int, q: Floats) -> Finding | None:
    """Say why the lives of one line cannot be valued, if they cannot."""
    if row == NO_ROW:
        return Finding(basis.name, " has no rates for its lives")
    first_age, last_age = basis.age_span(row)
    if age > last_age:
        return Finding(f"older than {last_age}, where ", basis.name, " ends")
    if age < first_age:
        return Finding(f"younger than {first_age}, where ", basis.name, " starts")
    if np.isnan(q).any():
        return Finding(basis.name, " lacks a rate at an age to come")
    return None


def lines_on(
    contracts: Contracts, of_members: RateBasis, population: str | None = None, of_spouses: RateBasis | None = None
) -> Lines:
    """Sort the contracts' lives into lines, and look up the rates of each line. Spouses may have another basis."""
    # A table that is given for the spouses is taken as it is, unless it goes by the members' groups.
    if of_spouses is None or of_spouses.named_by:
        of_spouses = (of_spouses or of_members).for_spouses
    taken = households_on(contracts, of_members, of_spouses, population)
    basis = taken.basis
    selection = selection_of(contracts, of_members)
    is_rated = contracts.is_a_book and isinstance(of_members.unadjusted[0], FactorRates)
    member, spouse = contracts.member, contracts.spouse
    is_sound = contracts.faults == ""
    is_mixed = selection.later_share > 0
    has_spouse = contracts.has_spouse

    def of_lives(members: Any, later: Any, spouses: Any) -> Any:
        """Line up the members, the later lives of those who are a mixture, and the spouses."""
        return np.concatenate([members, later[is_mixed], spouses[has_spouse]])

    row = of_lives(taken.member, taken.member, taken.spouse)
    is_sound = of_lives(is_sound, is_sound, is_sound)
    age = np.where(is_sound, of_lives(member.age, member.age, spouse.age), contracts.typical_age).astype(np.int64)
    year = np.where(is_sound, of_lives(member.year, member.year, spouse.year), contracts.first_year)
    policy_year = of_lives(selection.policy_year, selection.later_policy_year, selection.ultimate)
    is_selected = of_lives(selection.is_selected, selection.is_selected, np.ones_like(has_spouse))
    key = ((((row + 1) * 10**5 + year) * 1000 + age) * 1000 + policy_year) * 2 + is_selected
    # A line's rated members are averaged for the paths, so they share it with no spouse and no other kind of benefit.
    benefits = np.where(contracts.terms.is_insurance, 2, 1) * is_rated
    role = of_lives(benefits, benefits, np.zeros_like(benefits))
    key = 3 * key + role
    _, first_lives, line_of_life = np.unique(key, return_index=True, return_inverse=True)
    member_line, later_lines, spouse_lines = np.split(line_of_life, [len(is_mixed), len(is_mixed) + is_mixed.sum()])
    later_line, spouse_line = member_line.copy(), member_line.copy()
    later_line[is_mixed], spouse_line[has_spouse] = later_lines, spouse_lines

    # From here on they run over the lines, and then over their followers.
    count = len(first_lives)
    year = np.concatenate([year[first_lives], year[first_lives] + 1])
    first_lives = np.tile(first_lives, 2)
    row, age = row[first_lives], age[first_lives]
    last_ages = [basis.age_span(used)[1] for used in np.unique(row[row != NO_ROW]).tolist()]
    steps = np.arange(max([OLDEST, *last_ages]) + 1 - age.min())
    ages = age[:, None] + steps
    years = year[:, None] + (steps if contracts.cohort else np.zeros_like(steps))
    durations = select_durations(policy_year[first_lives], is_selected[first_lives], steps, of_members.select_years)
    q, years_taken = _rates(basis, row, ages, years, durations)

    member_faults = np.full(len(q), "", dtype=object)
    spouse_faults = np.full(len(q), "", dtype=object)
    for line in range(count):
        fault = _fault(basis, row[line], age[line], q[[line, line + count]])
        if fault:
            q[[line, line + count]] = 1
            member_faults[line] = fault
            spouse_faults[line] = reworded(fault, "for the spouse, ", fault)
    faults = contracts.faults.copy()
    # Of two faults in one policy, the first stands.
    for further in (taken.faults, member_faults[member_line], member_faults[later_line], spouse_faults[spouse_line]):
        is_faulty = np.flatnonzero(further != "")
        is_first = is_faulty[faults[is_faulty] == ""]
        faults[is_first] = further[is_first]
    is_exact = _goes_by_the_day(contracts, basis, row[:count])
    overhangs = member.overhang * is_exact[member_line], spouse.overhang * is_exact[spouse_line]
    of_policies = member_line, later_line, selection.later_share, spouse_line, *overhangs, faults
    lines = Lines(basis, row, ages, years, durations, q, *of_policies)
    warnings = [*taken.warnings, *selection.warnings, *_check_years(lines, years_taken)]
    notes = [*selection.notes, *taken.notes, *_on_years_of_birth(contracts, lines)]
    ratings = None
    if is_rated:
        ratings, on_factors = _ratings(contracts, lines, of_members, of_spouses, role[first_lives] > 0)
        warnings += on_factors
    else:
        warnings += check_factors(of_members)
    return replace(lines, warnings=tuple(warnings), notes=tuple(notes), ratings=ratings)


def _goes_by_the_day(contracts: Contracts, basis: RateBasis, rows: Ints) -> Bools:
    """Mark the lines whose lives' rates go by their day of birth, and not by its year alone."""
    if contracts.calendar:
        return np.full(len(rows), contracts.calendar == EXACT)
    by_birth = [row for row in np.unique(rows[rows != NO_ROW]).tolist() if basis.followed(row)[0].is_by_birth]
    return ~np.isin(rows, by_birth)


def _on_years_of_birth(contracts: Contracts, lines: Lines) -> list[Finding]:
    """Say so if some lives' rates go by their year of birth alone, where their day would make a difference."""
    has_a_trend = (lines.q[: lines.count] != lines.q[lines.count :]).any(1)
    is_rounded = (lines.member_overhang != contracts.member.overhang) & has_a_trend[lines.member]
    is_rounded |= (lines.spouse_overhang != contracts.spouse.overhang) & has_a_trend[lines.spouse]
    if not is_rounded.any():
        return []
    cause = "As set" if contracts.calendar else Message(lines.basis.name, " is taken as a table by year of birth, so")
    return [
        BY_YEAR_OF_BIRTH.found(
            cause,
            " all who are born in the year B take q(x, B + x) at age x. To go by the day of birth, change ",
            setting_name("calendar"),
            ".",
            settings=["calendar"],
        )
    ]


def _ratings(
    contracts: Contracts, lines: Lines, of_members: RateBasis, of_spouses: RateBasis, is_member: Bools
) -> tuple[Ratings, list[Finding]]:
    """Return the members' ratings on a basis with factors, and the warnings on their values."""
    rates, older = of_members.unadjusted
    assert isinstance(rates, FactorRates)
    values, warnings = values_in(contracts, of_members.name, rates.model)
    is_on_the_model = (lines.row != NO_ROW) & (is_member | (of_spouses.unadjusted == (rates, older)))
    sex = np.where(is_on_the_model, lines.row % len(rates.populations), NOT_RATED)
    q = lines.q
    if of_members is not rates:
        q, _ = _rates(rates, sex, np.maximum(lines.ages + older, 0), lines.years, lines.durations)
    ages = np.clip(lines.ages + older, 0, AGES[-1])
    return Ratings(rates, rates.model, values, sex, is_member, ages, np.nan_to_num(q, nan=1.0)), warnings


def _check_years(lines: Lines, years_taken: Ints) -> tuple[Finding, ...]:
    """Warn where the lives take the rates of another year than their own."""
    is_followed = np.arange(len(lines.q)) < lines.count
    is_followed[lines.member[lines.member_overhang > 0] + lines.count] = True
    is_followed[lines.spouse[lines.spouse_overhang > 0] + lines.count] = True
    alive = np.hstack([np.ones((len(lines.q), 1)), np.cumprod(1 - lines.q[:, :-1], axis=1)])
    matters = is_followed[:, None] & (alive > _NEGLIGIBLE) & (lines.q < 1)
    after_the_end = matters & (years_taken < lines.years)
    # A life can be up to a year behind the valuation date, which is no fault of the basis.
    before_the_start = matters & (years_taken > lines.years + 1)
    warnings = []
    if after_the_end.any():
        last_year = years_taken[after_the_end].max()
        warnings.append(
            BASIS_ENDS_EARLY.found(
                lines.basis.name,
                f" has no rates for {lines.years[after_the_end].min()} and later, so those of {last_year} hold, "
                "with no further improvement. That understates a pension. Project them with a model or a scale.",
                years=[last_year],
            )
        )
    if before_the_start.any():
        first_year = years_taken[before_the_start].min()
        warnings.append(
            BASIS_STARTS_LATE.found(
                lines.basis.name,
                f" starts in {first_year}, so earlier years take that year's rates.",
                years=[first_year],
            )
        )
    return tuple(warnings)
