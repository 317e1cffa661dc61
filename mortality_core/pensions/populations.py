"""Which of a basis's populations each life of a book takes, by its sex and by its group's label."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Ints
from mortality_core._util.errors import MortalityError, listing, unknown
from mortality_core._util.findings import TAKE_BOTH_SEXES, Finding, FindingKind, Severity, reworded
from mortality_core._util.messages import Message, setting_name
from mortality_core.actuarial.bases.basis import RateBasis
from mortality_core.actuarial.bases.scheduled import Scheduled
from mortality_core.data.readers.cells.vocabulary import sex_in
from mortality_core.pensions.contracts import SEXES, Contracts
from mortality_core.pensions.couples import Couples
from mortality_core.rows.labels import EMPTY, as_known, joined_labels

NO_ROW = -1
_PEOPLE = {"male": "men", "female": "women", "total": "lives of both sexes"}
_OTHER_SEX = {"male": "female", "female": "male"}
# A lone letter in a name, or the code of a published table, such as PERM2020, GRF95, TGH05, AM92 and S3PFA.
_SEX_IN_A_CODE = re.compile(
    r"(?<![A-Za-z])(?:(?:PER|GR|GK|EV|ER|TG|T(?=[HF] ?\d)|A(?=[MF]\d))?([MFH])|[PI][A-Z]?([MF])[AL])(?![A-Za-z])"
)

TABLE_OF_THE_OTHER_SEX = FindingKind(
    "table-of-the-other-sex",
    Severity.GRAVE,
    "Book",
    "A table with no stated sex has one sex in its name, and lives of the other sex are valued on it.",
)
NO_RATES_FOR_A_SEX = FindingKind(
    "no-rates-for-a-sex",
    Severity.GRAVE,
    "Book",
    "The basis has no rates for the sex of a member or a spouse. If that leaves no policy to value, it is the refusal.",
)


class Taken(NamedTuple):
    """The population that one life of each policy takes in a basis, or NO_ROW; and its fault, if it lacks one."""

    rows: Ints
    faults: np.ndarray
    sexes_by_row: dict[int, set[str]]


def populations_taken(
    contracts: Contracts, sexes: Ints, is_there: Bools, basis: RateBasis, population: str | None
) -> Taken:
    """Return the populations that lives of these sexes take, in the policies that have such a life."""
    groups, names = _population_names(contracts.policies.rows, basis, population)
    # These run over (group, sex).
    has_lives = np.zeros((len(names), len(SEXES)), dtype=bool)
    has_lives[groups[is_there], sexes[is_there]] = True
    rows = np.full(has_lives.shape, NO_ROW)
    faults = np.full(has_lives.shape, "", dtype=object)
    sexes_by_row: dict[int, set[str]] = {}
    for group, sex in np.argwhere(has_lives).tolist():
        row = _row_of(basis, SEXES[sex], names[group])
        if row is None:
            faults[group, sex] = _why_no_row(basis, SEXES[sex], names[group])
        else:
            rows[group, sex] = row
            sexes_by_row.setdefault(row, set()).add(SEXES[sex])
    return Taken(rows[groups, sexes], np.where(is_there, faults[groups, sexes], ""), sexes_by_row)


class Households(NamedTuple):
    """The basis that has both lives of each policy, their populations in it, and the fault of one that has none."""

    basis: RateBasis
    member: Ints
    spouse: Ints
    faults: np.ndarray
    warnings: list[Finding]
    notes: list[str]


def households_on(contracts: Contracts, basis: RateBasis, of_spouses: RateBasis, population: str | None) -> Households:
    """Return the populations that the lives take. A spouse is of the member's place, but not of the member's group."""
    has_spouse = contracts.has_spouse
    if not has_spouse.any():
        of_spouses = basis
    members = populations_taken(contracts, contracts.member.sex, np.ones_like(has_spouse), basis, population)
    their_population = population if population in _names_in(of_spouses) else None
    spouses = populations_taken(contracts, contracts.spouse.sex, has_spouse, of_spouses, their_population)
    for_the_spouse = {fault: reworded(fault, "for the spouse, ", fault) for fault in set(spouses.faults) - {""}}
    faults = members.faults.copy()
    for policy in np.flatnonzero((faults == "") & (spouses.faults != "")):
        faults[policy] = for_the_spouse[spouses.faults[policy]]

    whole, spouse_rows = basis, spouses.rows
    sexes_by_basis: dict[RateBasis, dict[int, set[str]]] = {}
    for taken, side in ((members, basis), (spouses, of_spouses)):
        for row, sexes in taken.sexes_by_row.items():
            sexes_by_basis.setdefault(side, {}).setdefault(row, set()).update(sexes)
    notes = [note for side, sexes in sexes_by_basis.items() for note in _notes(side, sexes)]
    warnings = [warning for side, sexes in sexes_by_basis.items() for warning in _check_sexes(side, sexes)]
    if of_spouses is not basis:
        whole = Couples(basis, of_spouses)
        spouse_rows = np.where(spouse_rows == NO_ROW, NO_ROW, spouse_rows + len(basis.populations))
        whose = "their sex as a whole on " if of_spouses.name == basis.name else ""
        notes.append(Message(f"Spouses take the rates of {whose}", of_spouses.name, "."))
    if NO_RATES_FOR_A_SEX.among(for_the_spouse):
        notes.append(
            Message("To value those spouses, give them a basis of their own with ", setting_name("spouse_basis"), ".")
        )
    has_one_population = population is None and len(_names_in(basis)) == 1 and not (basis.named_by or basis.rated_by)
    if has_one_population and _population_columns(contracts.policies.rows):
        notes.append(Message(basis.name, " has one population, so the book's column 'population' chooses no rates."))
    return Households(whole, members.rows, spouse_rows, faults, warnings, notes)


def _names_in(basis: RateBasis) -> list[str]:
    return list(dict.fromkeys(population.name for population in basis.populations))


def _population_columns(policies: pd.DataFrame) -> list[str]:
    return [name for name in policies if name.casefold() == "population"]


def _population_names(
    policies: pd.DataFrame, basis: RateBasis, population: str | None
) -> tuple[Ints, list[str | None]]:
    """Return each policy's position among some names of populations, and those names. None is the basis's usual one."""
    known = _names_in(basis)
    if population is not None and population not in known:
        raise MortalityError(unknown("population", population, known))
    columns = list(basis.named_by)
    if not columns and len(known) > 1:
        columns = _population_columns(policies)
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
    return positions, [as_known(joined_labels(group), known) for group in groups]


def _row_of(basis: RateBasis, sex: str, name: str | None) -> int | None:
    """Return the population that lives of this sex and group take, if there is one."""
    if name is None:
        return basis.row_for(sex)
    rows = {population.sex: row for row, population in enumerate(basis.populations) if population.name == name}
    return next((rows[wanted] for wanted in (sex, "total", "") if wanted in rows), None)


def _why_no_row(basis: RateBasis, sex: str, name: str | None) -> Finding:
    """Say why the basis has no population for lives of this sex and group, with any remedy."""
    known = _names_in(basis)
    if name is not None and name not in known:
        if name == EMPTY:
            return Finding("no population is given, and ", basis.name, " has several")
        return Finding(basis.name, f" has no population “{name}”, only {listing([f'“{name}”' for name in known], 4)}")
    if any(population.sex == sex for population in basis.populations):
        return Finding(basis.name, f" has no rates for {_PEOPLE[sex]} in “{name}”")
    rests_on_data = isinstance(basis.followed(0)[0], Scheduled)
    remedies = [TAKE_BOTH_SEXES] if rests_on_data and sex != "total" else []
    return NO_RATES_FOR_A_SEX.found(basis.name, f" has no rates for {_PEOPLE[sex]}", remedies=remedies)


def places_behind(basis: RateBasis, rows: Iterable[int]) -> str:
    """Return the names of the places whose mortality these of a basis's populations have, as in 'Madrid'.

    An own table has that of its reference. A law, or a standard table of one population, has only its own name.
    """
    names = []
    for row in rows:
        origin, its_row, _ = basis.followed(row)
        if isinstance(origin, Scheduled) or origin.projected or len(_names_in(origin)) > 1:
            names.append(origin.populations[its_row].name)
    return listing(dict.fromkeys(names))


def _sex_named(name: str) -> str:
    """Return the one sex that a table's name gives, in a word or in a code, or else ''."""
    letters = {"".join(groups) for groups in _SEX_IN_A_CODE.findall(name)}
    sexes = {"female" if letter == "F" else "male" for letter in letters}
    return sex_in(name, prose=True) or (sexes.pop() if len(sexes) == 1 else "")


def _check_sexes(basis: RateBasis, sexes_by_row: dict[int, set[str]]) -> list[Finding]:
    """Warn of each table that is of one sex by its name alone, and is taken by lives of the other."""
    warnings = []
    for row, sexes in sexes_by_row.items():
        population = basis.populations[row]
        named = _sex_named(population.name)
        if not population.sex and _OTHER_SEX.get(named) in sexes:
            warnings.append(
                TABLE_OF_THE_OTHER_SEX.found(
                    "By its name, ",
                    basis.name,
                    f" seems to be for {_PEOPLE[named]}, but {_PEOPLE[_OTHER_SEX[named]]} are valued on it. "
                    "Give a table for each sex.",
                    populations=[basis.labels[row]],
                )
            )
    return warnings


def _notes(basis: RateBasis, sexes_by_row: dict[int, set[str]]) -> list[str]:
    """Say which of the basis's rates the lives take, where that is not plain."""
    notes: list[str] = []
    if any(len(sexes) > 1 for sexes in sexes_by_row.values()):
        notes.append(Message(basis.name, " has one table for both sexes."))
    if len(_names_in(basis)) > 1:
        names = dict.fromkeys(basis.populations[row].name for row in sorted(sexes_by_row))
        notes.append(f"The lives take the rates of {listing(names)}.")
    return notes
