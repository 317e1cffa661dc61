"""The rates that a book's lives meet on a basis, over (line, years from now).

A year that the basis lacks takes the rates of its nearest earlier year, or else of its first; a warning says so.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats, Ints
from mortality_core._util.errors import MortalityError, listing, unknown
from mortality_core._util.findings import Finding, FindingKind, Remedy, Severity, reworded
from mortality_core._util.messages import Message
from mortality_core.actuarial.bases.basis import RateBasis
from mortality_core.pensions.contracts import OLDEST, SEXES, Contracts

# A year's rates that fewer lives than this reach need no warning.
_NEGLIGIBLE = 1e-4
_PEOPLE = {"male": "men", "female": "women", "total": "lives of both sexes"}
_NO_ROW = -1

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
TAKE_BOTH_SEXES = Remedy("Take both sexes", {"selection.sex": ["male", "female"]})


@dataclass(frozen=True, eq=False)
class Lines:
    """The lines that a book's lives follow on one basis. `row` is each line's population in that basis.

    `member`, `spouse` and `faults` run over the policies. The first two are each life's line. A fault says why a policy
    cannot be valued, and is empty if it can.
    """

    basis: RateBasis
    row: Ints
    ages: Ints
    years: Ints
    member: Ints
    spouse: Ints
    q: Floats
    faults: np.ndarray
    warnings: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = ()

    def with_q(self, q: Floats) -> "Lines":
        """Return the same lines with other rates. Certain death stays certain."""
        return replace(self, q=np.where(self.q == 1, 1.0, np.minimum(q, 1)))

    @property
    def alive(self) -> Floats:
        """The survivors l, from 1 at each line's whole age. Each line ends in two zeros."""
        count = len(self.q)
        return np.hstack([np.ones((count, 1)), np.cumprod(1 - self.q, axis=1), np.zeros((count, 1))])

    @property
    def lengths(self) -> Ints:
        """The years from each line's whole age until nobody is left."""
        return (self.q == 1).argmax(1) + 1

    def in_year(self, year: int) -> Floats:
        """Return the basis's q of one year at the lines' ages, which is its base table."""
        q, _ = _rates(self.basis, self.row, self.ages, np.full(self.ages.shape, year))
        return q


def _population_names(
    policies: pd.DataFrame, basis: RateBasis, population: str | None
) -> tuple[Ints, list[str | None]]:
    """Return each policy's position among some names of populations, and those names. None is the basis's usual one."""
    known = list(dict.fromkeys(candidate.name for candidate in basis.populations))
    if population is not None and population not in known:
        raise MortalityError(unknown("population", population, known))
    columns = list(basis.named_by)
    if not columns and len(known) > 1:
        columns = [name for name in policies if name.casefold() == "population"]
    if population is not None or not columns:
        return np.zeros(len(policies), dtype=np.int64), [population]
    absent = [name for name in columns if name not in policies]
    if absent:
        raise MortalityError(
            Message(
                "The ",
                basis.name,
                f" has a table for each {listing(absent)}, and the book has no such column. "
                "Make the table without groups, or keep that column of the book.",
            )
        )
    positions, groups = pd.MultiIndex.from_frame(policies[columns]).factorize()
    return positions, [", ".join(map(str, group)) for group in groups]


def _names_with_rates_for(basis: RateBasis, sex: str) -> set[str]:
    return {population.name for population in basis.populations if population.sex in (sex, "total", "")}


def _row_of(basis: RateBasis, sex: str, name: str | None) -> int:
    """Return the population that lives of this sex and group take, or _NO_ROW."""
    if name is not None and name not in _names_with_rates_for(basis, sex):
        return _NO_ROW
    row = basis.row_for(sex, name)
    return _NO_ROW if row is None else row


def _rows(contracts: Contracts, basis: RateBasis, population: str | None) -> tuple[Ints, Ints]:
    """Return the member's and the spouse's population in the basis. A spouse belongs to the member's group."""
    positions, names = _population_names(contracts.policies.rows, basis, population)
    sexes_in_book = np.union1d(contracts.member.sex, contracts.spouse.sex).tolist()
    rows = np.full((len(names), len(SEXES)), _NO_ROW)
    for position, name in enumerate(names):
        for sex in sexes_in_book:
            rows[position, sex] = _row_of(basis, SEXES[sex], name)
    return rows[positions, contracts.member.sex], rows[positions, contracts.spouse.sex]


def _rates(basis: RateBasis, rows: Ints, ages: Ints, years: Ints) -> tuple[Floats, Ints]:
    """Return q over (line, years from now), and the year that each rate was taken from."""
    q = np.full(ages.shape, np.nan)
    years_taken = years.copy()
    for row in np.unique(rows[rows != _NO_ROW]).tolist():
        of_row = rows == row
        q[of_row], years_taken[of_row] = _rates_of_row(basis, row, ages[of_row], years[of_row])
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


def _fault(basis: RateBasis, sex: str, row: int, age: int, q: Floats) -> Finding | None:
    """Say why the lives of one line cannot be valued, if they cannot, with any remedy."""
    if row == _NO_ROW:
        if _names_with_rates_for(basis, sex):
            return Finding(basis.name, " has no rates for its group")
        remedies = [] if sex == "total" else [TAKE_BOTH_SEXES]
        return Finding(basis.name, f" has no rates for {_PEOPLE[sex]}", remedies=remedies)
    first_age, last_age = basis.age_span(row)
    if age > last_age:
        return Finding(f"older than {last_age}, where ", basis.name, " ends")
    if age < first_age:
        return Finding(f"younger than {first_age}, where ", basis.name, " starts")
    if np.isnan(q).any():
        return Finding(basis.name, " lacks a rate at an age to come")
    return None


def lines_on(contracts: Contracts, basis: RateBasis, population: str | None = None) -> Lines:
    """Sort the contracts' lives into lines, and look up the rates of each line in the basis."""
    # These run over the lives: all the members, and then all the spouses.
    member, spouse = contracts.member, contracts.spouse
    is_sound = np.tile(contracts.faults == "", 2)
    sex = np.concatenate([member.sex, spouse.sex])
    row = np.concatenate(_rows(contracts, basis, population))
    age = np.where(is_sound, np.concatenate([member.age, spouse.age]), contracts.typical_age).astype(np.int64)
    year = np.where(is_sound, np.concatenate([member.year, spouse.year]), contracts.first_year)
    key = ((row + 1) * len(SEXES) + sex) * 10**7 + year * 1000 + age
    _, first_lives, line_of_life = np.unique(key, return_index=True, return_inverse=True)
    member_line, spouse_line = np.split(line_of_life, 2)

    # From here on they run over the lines.
    sex, row, age, year = sex[first_lives], row[first_lives], age[first_lives], year[first_lives]
    last_ages = [basis.age_span(used)[1] for used in np.unique(row[row != _NO_ROW]).tolist()]
    steps = np.arange(max([OLDEST, *last_ages]) + 1 - age.min())
    ages = age[:, None] + steps
    years = year[:, None] + (steps if contracts.cohort else np.zeros_like(steps))
    q, years_taken = _rates(basis, row, ages, years)

    member_faults = np.full(len(q), "", dtype=object)
    spouse_faults = np.full(len(q), "", dtype=object)
    for line in range(len(q)):
        fault = _fault(basis, SEXES[sex[line]], row[line], age[line], q[line])
        if fault:
            q[line] = 1
            member_faults[line] = fault
            spouse_faults[line] = reworded(fault, "for the spouse, ", fault)
    faults = np.where(contracts.faults == "", member_faults[member_line], contracts.faults)
    faults = np.where(faults == "", spouse_faults[spouse_line], faults)
    lines = Lines(basis, row, ages, years, member_line, spouse_line, q, faults)
    return replace(lines, warnings=_check_years(lines, years_taken), notes=_notes(lines, sex))


def _check_years(lines: Lines, years_taken: Ints) -> tuple[Finding, ...]:
    """Warn where the lives take the rates of another year than their own."""
    matters = (lines.alive[:, :-2] > _NEGLIGIBLE) & (lines.q < 1)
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


def _notes(lines: Lines, sex: Ints) -> tuple[str, ...]:
    """Say which of the basis's rates the lives take, where that is not plain. `sex` runs over the lines."""
    basis = lines.basis
    has_row = lines.row != _NO_ROW
    used = [basis.populations[row] for row in np.unique(lines.row[has_row]).tolist()]
    notes: list[str] = []
    if basis.select_years:
        notes.append(Message(basis.name, " is a select table. The lives take its ultimate rates."))
    if len(np.unique(sex[has_row])) > len({population.sex for population in used}):
        notes.append(Message(basis.name, " has one table for both sexes."))
    if len({population.name for population in basis.populations}) > 1:
        names = dict.fromkeys(population.name for population in used)
        notes.append(f"The lives take the rates of {listing(names)}.")
    return tuple(notes)
