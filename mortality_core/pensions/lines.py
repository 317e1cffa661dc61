"""The rates that a book's lives meet on a basis, over (line, years from now).

A year that the basis lacks takes the rates of its nearest earlier year, or else of its first; a warning says so.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats, Ints
from mortality_core._util.errors import MortalityError, listing, unknown
from mortality_core.actuarial.bases.basis import RateBasis
from mortality_core.pensions.contracts import OLDEST, SEXES, Contracts

# A year's rates that fewer lives than this reach need no warning.
_NEGLIGIBLE = 1e-4
_PEOPLE = ("men", "women", "lives of both sexes")
_NO_ROW = -1


@dataclass(frozen=True, eq=False)
class Lines:
    """`member`, `spouse` and `faults` run over the policies. `row` is each line's population in the basis."""

    basis: RateBasis
    row: Ints
    ages: Ints
    years: Ints
    member: Ints
    spouse: Ints
    q: Floats
    faults: np.ndarray
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def with_q(self, q: Floats) -> "Lines":
        """Certain death stays certain."""
        return replace(self, q=np.where(self.q == 1, 1.0, np.minimum(q, 1)))

    @property
    def alive(self) -> Floats:
        """l, from 1 at each line's whole age. It ends in two zeros."""
        edge = np.ones((len(self.q), 1))
        return np.hstack([edge, np.cumprod(1 - self.q, axis=1), 0 * edge])

    @property
    def lengths(self) -> Ints:
        """The years from each line's whole age until nobody is left."""
        return (self.q == 1).argmax(1) + 1

    def in_year(self, year: int) -> Floats:
        """The basis's q of one year at the lines' ages: its base table."""
        return _rates(self.basis, self.row, self.ages, np.full(self.ages.shape, year))[0]


def _rows(contracts: Contracts, basis: RateBasis, population: str | None) -> tuple[Ints, Ints]:
    """The member's and the spouse's population in the basis. A spouse belongs to the member's group."""
    rows, known = contracts.policies.rows, [own.name for own in basis.populations]
    if population is not None and population not in known:
        raise MortalityError(unknown("population", population, dict.fromkeys(known)))
    keys = [name for name in rows if name.casefold() == "population"] if len(set(known)) > 1 else []
    keys = list(basis.named_by) or keys
    codes, names = np.zeros(len(rows), dtype=np.int64), [population]
    if keys and population is None:
        if absent := [key for key in keys if key not in rows]:
            raise MortalityError(
                f"The {basis.name} has a table for each {listing(absent)}, and the book has no such column. "
                "Make the table without groups, or keep that column of the book."
            )
        codes, groups = pd.MultiIndex.from_frame(rows[keys]).factorize()
        names = [", ".join(map(str, group)) for group in groups]

    def row_of(sex: str, name: str | None) -> int:
        if name is not None and not any(
            own[:2] in ((name, sex), (name, "total"), (name, "")) for own in basis.populations
        ):
            return _NO_ROW
        found = basis.row_for(sex, name)
        return _NO_ROW if found is None else found

    wanted = np.union1d(contracts.member.sex, contracts.spouse.sex)
    table = np.array([[row_of(sex, name) if n in wanted else _NO_ROW for n, sex in enumerate(SEXES)] for name in names])
    return table[codes, contracts.member.sex], table[codes, contracts.spouse.sex]


def _rates(basis: RateBasis, rows: Ints, ages: Ints, years: Ints) -> tuple[Floats, Ints]:
    """q, and the year that each was taken from."""
    q, taken = np.full(ages.shape, np.nan), years.copy()
    for row in np.unique(rows[rows != _NO_ROW]).tolist():
        last, own = basis.age_span(row)[1], rows == row
        x, t = np.minimum(ages[own], last), years[own]
        needed = t[ages[own] <= last] if (ages[own] <= last).any() else t[:, 0]
        span = np.union1d(np.arange(needed.min(), needed.max() + 1), [basis.usual_year or needed.min()])
        grid = basis.q(row, np.arange(x.min(), last + 1)[:, None], span)
        source = pd.DataFrame(np.where(np.isfinite(grid), np.arange(len(span)), np.nan)).ffill(axis=1).bfill(axis=1)
        at = source.fillna(0).to_numpy(dtype=np.int64)[x - x.min(), np.minimum(np.searchsorted(span, t), len(span) - 1)]
        q[own], taken[own] = np.where(x == last, 1.0, grid[x - x.min(), at]), np.where(x == last, t, span[at])
    return q, taken


def _fault(basis: RateBasis, sex: int, row: int, age: int, q: Floats) -> str:
    if row == _NO_ROW:
        has_sex = any(own.sex in (SEXES[sex], "total", "") for own in basis.populations)
        return f"{basis.name} has no rates for {'its group' if has_sex else _PEOPLE[sex]}"
    first, last = basis.age_span(row)
    if age > last:
        return f"older than {last}, where {basis.name} ends"
    if age < first:
        return f"younger than {first}, where {basis.name} starts"
    return f"{basis.name} lacks a rate at an age to come" if np.isnan(q).any() else ""


def lines_on(contracts: Contracts, basis: RateBasis, population: str | None = None) -> Lines:
    count, is_sound = len(contracts.faults), np.tile(contracts.faults == "", 2)
    sex, age, year = (np.concatenate(pair) for pair in zip(contracts.member, contracts.spouse, strict=True))
    row = np.concatenate(_rows(contracts, basis, population))
    age = np.where(is_sound, age, contracts.typical_age).astype(np.int64)
    year = np.where(is_sound, year, contracts.first_year)
    key = ((row + 1) * len(SEXES) + sex) * 10**7 + year * 1000 + age
    _, first, line = np.unique(key, return_index=True, return_inverse=True)
    sex, row, age, year = sex[first], row[first], age[first], year[first]

    ends = [basis.age_span(own)[1] for own in np.unique(row[row != _NO_ROW]).tolist()]
    steps = np.arange(max(max(ends, default=OLDEST), OLDEST) + 1 - age.min())
    ages, years = age[:, None] + steps, year[:, None] + steps * contracts.cohort
    q, taken = _rates(basis, row, ages, years)
    reasons = np.array([_fault(basis, *own) for own in zip(sex, row, age, q, strict=True)], dtype=object)
    q[reasons != ""] = 1
    of_spouse = np.array([reason and f"for the spouse, {reason}" for reason in reasons], dtype=object)
    faults = contracts.faults.copy()
    for found in (reasons[line[:count]], of_spouse[line[count:]]):
        faults = np.where(faults == "", found, faults)
    lines = Lines(basis, row, ages, years, line[:count], line[count:], q, faults)
    return replace(lines, warnings=_on_other_years(lines, taken), notes=_notes(lines, sex))


def _on_other_years(lines: Lines, taken: Ints) -> tuple[str, ...]:
    """A life can be up to a year behind the valuation date, which is no fault of the basis."""
    matters, name = (lines.alive[:, :-2] > _NEGLIGIBLE) & (lines.q < 1), lines.basis.name
    found = []
    if (late := matters & (taken < lines.years)).any():
        found.append(
            f"{name} has no rates for {lines.years[late].min()} and later, so those of {taken[late].max()} hold, "
            "with no further improvement. That understates a pension. Project them with a model or a scale."
        )
    if (early := matters & (taken > lines.years + 1)).any():
        found.append(f"{name} starts in {taken[early].min()}, so earlier years take that year's rates.")
    return tuple(found)


def _notes(lines: Lines, sex: np.ndarray) -> tuple[str, ...]:
    basis, has_row = lines.basis, lines.row != _NO_ROW
    used = [basis.populations[row] for row in np.unique(lines.row[has_row]).tolist()]
    notes = []
    if basis.select_years:
        notes.append(f"{basis.name} is a select table. The lives take its ultimate rates.")
    if len(np.unique(sex[has_row])) > len({own.sex for own in used}):
        notes.append(f"{basis.name} has one table for both sexes.")
    if len({own.name for own in basis.populations}) > 1:
        notes.append(f"The lives take the rates of {listing(dict.fromkeys(own.name for own in used))}.")
    return tuple(notes)
