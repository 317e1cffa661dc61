"""Which of a basis's populations each life of a book takes, by its sex and by its group's label."""

import re
from collections.abc import Iterable
from typing import NamedTuple
from unicodedata import normalize

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Ints
from mortality_core._util.errors import MortalityError, listing, unknown
from mortality_core._util.findings import TAKE_BOTH_SEXES, Finding, FindingKind, Severity, reworded
from mortality_core._util.messages import Message
from mortality_core.actuarial.bases.basis import RateBasis
from mortality_core.actuarial.bases.scheduled import Scheduled
from mortality_core.data.readers.cells.vocabulary import sex_in
from mortality_core.pensions.contracts import SEXES, Contracts
from mortality_core.rows.labels import EMPTY, joined_labels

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
    """Each policy's member's and spouse's population in the basis, or NO_ROW; and its fault, if it lacks one."""

    member: Ints
    spouse: Ints
    faults: np.ndarray
    warnings: list[Finding]
    notes: list[str]


def populations_taken(contracts: Contracts, basis: RateBasis, population: str | None) -> Taken:
    """Return the populations that the lives take. A spouse belongs to the member's group."""
    policies = contracts.policies.rows
    groups, names = _population_names(policies, basis, population)
    member_sex, spouse_sex = contracts.member.sex, contracts.spouse.sex
    # These run over (group, sex).
    has_lives = np.zeros((len(names), len(SEXES)), dtype=bool)
    has_lives[groups, member_sex] = has_lives[groups, spouse_sex] = True
    rows = np.full(has_lives.shape, NO_ROW)
    member_faults = np.full(has_lives.shape, "", dtype=object)
    spouse_faults = np.full(has_lives.shape, "", dtype=object)
    sexes_by_row: dict[int, set[str]] = {}
    for group, sex in np.argwhere(has_lives).tolist():
        row = _row_of(basis, SEXES[sex], names[group])
        if row is None:
            fault = _why_no_row(basis, SEXES[sex], names[group])
            member_faults[group, sex] = fault
            spouse_faults[group, sex] = reworded(fault, "for the spouse, ", fault)
        else:
            rows[group, sex] = row
            sexes_by_row.setdefault(row, set()).add(SEXES[sex])
    member, spouse = rows[groups, member_sex], rows[groups, spouse_sex]
    faults = np.where(member == NO_ROW, member_faults[groups, member_sex], spouse_faults[groups, spouse_sex])
    notes = _notes(basis, sexes_by_row)
    if names == [None] and _population_columns(policies):
        notes.append(Message(basis.name, " has one population, so the book's column 'population' chooses no rates."))
    return Taken(member, spouse, faults, _check_sexes(basis, sexes_by_row), notes)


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
    return positions, [_as_the_basis_writes(joined_labels(group), known) for group in groups]


def _as_the_basis_writes(label: str, known: list[str]) -> str:
    """Return the one known name that differs from a label only as typing does, or else the label."""
    if label in known:
        return label
    alike = [name for name in known if _as_typed(name) == _as_typed(label)]
    return alike[0] if len(alike) == 1 else label


def _as_typed(label: str) -> str:
    """Return a label without its case, its runs of spaces, and the shape of its apostrophes."""
    return " ".join(normalize("NFC", label).replace("\N{RIGHT SINGLE QUOTATION MARK}", "'").casefold().split())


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
        if isinstance(origin, Scheduled) or len(_names_in(origin)) > 1:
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
