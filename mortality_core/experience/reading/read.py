"""From listings to lives. Of each row only its times, its status, its sex, its amount and its groups are kept."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats, Ints
from mortality_core._util.errors import DataError, counted, listing
from mortality_core._util.findings import Finding, FindingKind, Severity
from mortality_core._util.garbage_collector import collector_paused
from mortality_core.data.readers.answers import NeedsAnswer
from mortality_core.data.readers.cells import vocabulary
from mortality_core.data.readers.cells.numbers import text_of
from mortality_core.data.readers.read import Source
from mortality_core.experience.faults import ERROR_MARK, MARKS, OLDEST, sorted_out
from mortality_core.experience.lives import CELL_COLUMNS, Lives
from mortality_core.experience.reading.amounts import amounts_in, period_named_by
from mortality_core.experience.reading.answers import AMOUNTS_A_YEAR, ANY_GROUP, ROLES, RecordAnswers
from mortality_core.experience.reading.guesses import could_be_deaths
from mortality_core.experience.reading.other_rows import check_total, records_among
from mortality_core.experience.reading.roles import NotRecords, roles_of
from mortality_core.experience.reading.set_aside import Fates, doubts_about_columns
from mortality_core.experience.reading.spells import spells_of, spells_with_status
from mortality_core.rows.answers import NO_LABEL
from mortality_core.rows.calendar import YEAR
from mortality_core.rows.columns import Column, Listing
from mortality_core.rows.dates import settle_dates
from mortality_core.rows.doubts import Doubt
from mortality_core.rows.files import listings_of
from mortality_core.rows.labels import EMPTY, ERROR, group_name, groups_in
from mortality_core.rows.numbers import numbers_in
from mortality_core.rows.roles import Roles, check_keys, check_refused, name_of, notes_on_columns
from mortality_core.rows.sexes import sexes_in
from mortality_core.rows.statuses import Status, statuses_in
from mortality_core.rows.understood import understood_in
from mortality_core.rows.vocabulary import names_an_issue, status_of
from mortality_core.rows.words import words_of

# The units that a header can give to an age or a time observed, and how many of each make a year.
_UNITS = {"months?|meses|mois|monate|mesi|maanden": 12, "days?|dias|jours|tage|giorni|dagen": YEAR}
# The names of columns in the records and in their results, which no group may take.
_RESERVED = {
    *("birth", "entry", "exit", "issue", "died", "row", "file", "id", "amount", "unused", "likeness", *MARKS),
    *("age_band", "expected", "ratio", "credibility", "population", *CELL_COLUMNS),
}


RECORDS_WITH_ERRORS = FindingKind(
    "records-with-errors",
    Severity.CAUTION,
    "Records",
    "A column that is used has a spreadsheet's errors, such as #REF!.",
)


class _TableRows(NamedTuple):
    """What one table holds: its records as named columns, and the file, number and fault of its other rows."""

    place: str
    columns: dict[str, Any]
    unused: pd.DataFrame
    fates: Fates
    warnings: list[Finding]


@dataclass
class RecordReading:
    """One attempt to read records. After a question it holds what was understood so far."""

    answers: RecordAnswers
    notes: list[str] = field(default_factory=list)
    roles: dict[Listing, Roles] = field(default_factory=dict)
    statuses: dict[str, Status] = field(default_factory=dict)
    doubts: list[Doubt] = field(default_factory=list)

    def read(self, sources: Sequence[Source]) -> Lives:
        """Return the lives in these files or DataFrames."""
        with collector_paused():
            return self.lives(listings_of(sources, self.answers, self.notes))

    def lives(self, tables: list[Listing]) -> Lives:
        """Return the lives in tables that are open already."""
        check_keys(tables, [key for key in (*self.answers.columns, *self.answers.keep) if key != ANY_GROUP])
        self._find_roles(tables)
        parts = [self._rows(table, roles) for table, roles in self.roles.items()]
        if len({"birth" in part.columns for part in parts}) > 1:
            places = listing(part.place for part in parts)
            raise DataError(f"Of {places}, some have dates and some only ages. Read them apart.")
        self._describe()
        unused = pd.concat(part.unused for part in parts)
        lives = sorted_out((_joined(parts), unused), name_of(self.roles), self.answers.repeats == "once", self.notes)
        fates = {table: part.fates for table, part in zip(self.roles, parts, strict=True)}
        self.doubts += doubts_about_columns(self.roles, fates, self.answers)
        warnings = [doubt.as_warning() for doubt in self.doubts]
        warnings += [warning for part in parts for warning in part.warnings]
        return replace(
            lives,
            warnings=(*lives.warnings, *dict.fromkeys(warnings)),
            amounts_a_year=AMOUNTS_A_YEAR.get(self._amount_period()),
            has_issues=all(map(_has_issues, self.roles.values())),
        )

    @property
    def understood(self) -> dict[str, Any]:
        """What the reading has settled, asked or not, in the form of answers. An empty one is left open."""
        understood = understood_in(self.roles)
        understood["repeats"] = self.answers.repeats
        if any("sex" not in roles.values() for roles in self.roles.values()):
            understood["sexes"][NO_LABEL] = self.answers.sexes.get(NO_LABEL, "")
        if any("amount" in roles.values() for roles in self.roles.values()):
            understood["amount_per"] = self._amount_period()
        return understood

    def _amount_period(self) -> str:
        amounts = [column for roles in self.roles.values() for column in roles if roles[column] == "amount"]
        return self.answers.amount_per or period_named_by(amounts) or ""

    def _find_roles(self, tables: list[Listing]) -> None:
        """Find the roles in each table. A workbook's cover is passed over, but a file with no records is an error."""
        refused: dict[Listing, DataError] = {}
        for table in tables:
            try:
                self.roles[table] = roles_of(table, self.answers)
            except (NotRecords, NeedsAnswer) as error:
                refused[table] = error
        if len(tables) > 1:
            for table in list(refused):
                if self._take_without_status(table):
                    del refused[table]
        for refusal in refused.values():
            if isinstance(refusal, NeedsAnswer):
                raise refusal
        check_refused(refused, self.roles)
        if not self.roles:
            raise DataError("The files hold no records.")
        if refused:
            self.notes.append(f"Passed over, with no records: {listing(table.place for table in refused)}.")

    def _take_without_status(self, table: Listing) -> bool:
        """Take a table of lives that have no status as the user says, and return whether it is such a table.

        Lives in force often stand in one sheet, and the dead in another.
        """
        try:
            roles = roles_of(table, self.answers, needs_status=False)
        except (NotRecords, NeedsAnswer):
            return False
        if {"status", "death-date"} & set(roles.values()):
            return False
        answer = self.answers.without_status.get(table.key)
        if answer is None:
            proposal = "dead" if status_of(table.key) == "death" else "alive"
            question = f"{table.place} has lives, but no status. Are they all alive, all dead, or to be skipped?"
            raise self.answers.ask(question, "without_status", self.answers.without_status | {table.key: proposal})
        if answer == "skip":
            self.notes.append(f"{table.place}: its lives are left out.")
        else:
            self.notes.append(f"{table.place}: its lives are all taken as {answer}.")
            self.roles[table] = roles
        return True

    def _describe(self) -> None:
        """Put the notes on the columns and the statuses before the others."""
        first_notes = notes_on_columns(self.roles, ROLES, by_name=True)
        for meaning, title in (("death", "A death"), ("other", "Not a death"), ("in-force", "In force")):
            labels = [
                f"'{label}' ({status.rows:,})" for label, status in self.statuses.items() if status.meaning == meaning
            ]
            if labels:
                first_notes.append(f"{title}: {listing(labels, 30)}.")
        self.notes[:] = dict.fromkeys([*first_notes, *self.notes])

    def _rows(self, table: Listing, roles: Roles) -> _TableRows:
        by_role = {role: column for column, role in roles.items() if role != "group"}
        # The ids come first, while little else is in memory: telling them apart takes the most.
        ids = _ids(by_role["id"], as_text=len(self.roles) > 1) if "id" in by_role else None
        times = self._times(table, roles)
        is_record, unused = records_among(table, roles, times)
        if not is_record.all():
            times = {role: values[is_record] for role, values in times.items()}
        columns = self._spells(table, by_role.get("status"), times, is_record)
        columns["row"] = (np.flatnonzero(is_record) + table.first_row).astype(np.int32)
        columns["sex"] = self._sexes(table, by_role.get("sex"), is_record, columns)
        warnings = []
        if "amount" in by_role:
            amounts = amounts_in([column for column in roles if roles[column] == "amount"], self.answers, table.place)
            columns["amount"] = amounts[is_record]
            warnings += check_total(table, amounts, is_record, unused)
        if ids is not None:
            columns["id"] = ids[is_record]
        elif table.sheet:
            columns["likeness"] = _likeness(table, roles)[is_record]
        for column, role in roles.items():
            if role == "group":
                groups = groups_in(column, is_record, self.answers, table.place, self.notes)
                columns[group_name(column, _RESERVED)] = groups
        columns |= _error_marks(roles, is_record)
        warnings += _check_errors(roles, is_record, table.place)
        fates = Fates(is_record, columns["died"] | columns.get("died_later", False), np.isnan(columns["exit"]))
        return _TableRows(table.place, columns, unused, fates, warnings)

    def _times(self, table: Listing, roles: Roles) -> dict[str, Floats]:
        """Return, by role, the dates in days, and the ages and the time observed in years."""
        times = settle_dates(roles, self.answers, table.place, self.notes)
        for column, role in roles.items():
            if role in ("entry-age", "exit-age", "time"):
                times[role] = numbers_in(column, self.answers, table.place) / _units_in_a_year(column)
        return times

    def _spells(
        self, table: Listing, status_column: Column | None, times: dict[str, Floats], is_record: Bools
    ) -> dict[str, Any]:
        if status_column is None:
            spells = spells_of(times, self.notes)
            are_all_dead = self.answers.without_status.get(table.key) == "dead"
            spells.setdefault("died", np.full(is_record.sum(), are_all_dead))
            return spells
        codes, statuses = statuses_in(
            status_column,
            is_record,
            self.answers,
            table.place,
            partial(_ages_at_death, times),
            is_dated="status-date" in times,
        )
        for label, status in statuses.items():
            if label == ERROR:
                continue
            in_other_tables = self.statuses[label].rows if label in self.statuses else 0
            self.statuses[label] = Status(status.meaning, status.rows + in_other_tables)
        return spells_with_status(times, codes, statuses, self.notes)

    def _sexes(self, table: Listing, column: Column | None, is_record: Bools, spells: dict[str, Any]) -> pd.Categorical:
        """Return each record's sex: from its column, the user's answer or the table's name, and otherwise ''."""
        if column:
            evidence = partial(_deaths_and_due, spells)
            return sexes_in(column, is_record, self.answers, table.place, self.notes, self.doubts, evidence)
        sex: str | None = self.answers.sexes.get(NO_LABEL)
        if not sex:
            sex = vocabulary.sex_in(table.place, prose=True)
            if sex in ("male", "female"):
                self.notes.append(f"{table.place} has no column of sexes; its name says {sex}.")
        label = sex if sex in ("male", "female") else ""
        return pd.Categorical.from_codes(np.zeros(is_record.sum(), dtype=np.int8), pd.Index([label]))


def _units_in_a_year(column: Column) -> float:
    for unit, count in _UNITS.items():
        if re.search(rf"\b({unit})\b", words_of(column.heading)):
            return count
    return 1


def _error_marks(roles: Roles, is_record: Bools) -> dict[str, Bools]:
    """Return the marks of the records that have a spreadsheet's error in a column that is used."""
    marks: dict[str, Bools] = {}
    for column, role in roles.items():
        if len(column.error_rows()) and role != "amount":
            mark = {"id": "error_in_id", "group": "error_in_group"}.get(role, ERROR_MARK)
            marks.setdefault(mark, np.zeros(len(is_record), dtype=bool))[column.error_rows()] = True
    return {mark: rows[is_record] for mark, rows in marks.items()}


def _check_errors(roles: Roles, is_record: Bools, place: str) -> list[Finding]:
    """Warn of the errors that take a record out of the count, by lives or by amounts."""
    counts = {
        column.key: int(is_record[column.error_rows()].sum())
        for column, role in roles.items()
        if role not in ("id", "group")
    }
    places = listing(f"'{key}' ({counted(count, 'row')})" for key, count in counts.items() if count)
    if not places:
        return []
    return [
        RECORDS_WITH_ERRORS.found(
            f"{place} has a spreadsheet's errors, such as #REF!, in {places}. Those rows are left out, or for an "
            "amount, counted by lives only. If they are mostly deaths, or mostly survivors, every ratio is biased. "
            "Correct the cells."
        )
    ]


def _ages_at_death(times: dict[str, Floats]) -> Floats:
    """Return the age in days of each record whose dates could be those of a death, and NaN for the others."""
    if "status-date" in times:
        times = times | {"exit-date": np.fmin(times.get("exit-date", np.nan), times["status-date"])}
    spells = spells_of(times, [])
    if "birth" not in spells:
        return np.full(len(spells["entry"]), np.nan)
    is_possible = spells["died"] if "death-date" in times else could_be_deaths(spells["exit"])
    with np.errstate(invalid="ignore"):
        return np.where(is_possible, spells["exit"] - spells["birth"], np.nan)


def _deaths_and_due(spells: dict[str, Any]) -> tuple[Floats, Floats]:
    """Return each record's death, and the deaths due to it if mortality rises by a tenth with each year of age."""
    birth = spells.get("birth", 0.0)
    ends = np.fmax(spells["entry"], spells["exit"])
    exits = np.where(np.isnan(spells["exit"]), np.max(ends[np.isfinite(ends)], initial=0), spells["exit"])
    with np.errstate(invalid="ignore", over="ignore"):
        due = np.exp((exits - birth) / YEAR / 10) - np.exp((spells["entry"] - birth) / YEAR / 10)
        is_sound = np.isfinite(due) & (due >= 0) & (exits - birth < OLDEST * YEAR)
    return np.where(is_sound, spells["died"], 0.0), np.where(is_sound, due, 0.0)


def _ids(column: Column, *, as_text: bool) -> Any:
    """Return a number for each id, and -1 for none. Several tables keep their ids `as_text` until they are joined."""
    cells = column.load()
    if cells.dtype == object or (as_text and pd.api.types.is_numeric_dtype(cells)):
        cells = cells.map(text_of, na_action="ignore").astype("str")
    errors = column.error_rows(cells)
    if not pd.api.types.is_numeric_dtype(cells):
        cells = cells.astype("str").str.strip().replace("", None)
        if len(errors):
            cells.iloc[errors] = None
    return cells.array if as_text else pd.factorize(cells)[0].astype(np.int32)


def _has_issues(roles: Roles) -> bool:
    """Return whether a table says when its policies were issued, and not only when their observation began."""
    return any(
        role == "issue-date" or (role.startswith("entry") and names_an_issue(column.name))
        for column, role in roles.items()
    )


def _likeness(table: Listing, roles: Roles) -> Ints:
    """Return a number for each row, which is equal for rows that are equal in the dropped columns, such as the name."""
    numbers = np.zeros(len(table.columns[0].load()), dtype=np.int64)
    for column in table.columns:
        if column not in roles:
            codes, _ = column.coded()
            numbers = pd.factorize(numbers * (int(codes.max()) + 1) + codes)[0]
    return numbers


def _joined(parts: list[_TableRows]) -> pd.DataFrame:
    """Return the records of all the tables as one, with each record's file."""
    files = pd.Index(list(dict.fromkeys(part.place for part in parts)))
    frames = []
    for part in parts:
        codes = np.full(len(part.columns["row"]), files.get_loc(part.place), dtype=np.int16)
        frames.append(pd.DataFrame(part.columns | {"file": pd.Categorical.from_codes(codes, files)}, copy=False))
    if len(frames) == 1:
        return frames[0]
    rows = pd.concat(frames, ignore_index=True)
    if "amount" in rows and not all("amount" in part.columns for part in parts):
        places = listing(part.place for part in parts)
        raise DataError(f"Of {places}, some have amounts and some do not. Read them apart.")
    labelled = {name for part in parts for name, values in part.columns.items() if isinstance(values, pd.Categorical)}
    for name in labelled:
        rows[name] = rows[name].astype(object).fillna(EMPTY).astype("category")
    where_a_table_lacks_it = {"issue": rows["entry"], "likeness": 0} | dict.fromkeys(MARKS, False)
    for name, value in where_a_table_lacks_it.items():
        if name in rows:
            rows[name] = rows[name].fillna(value).infer_objects()
    if "id" in rows:
        rows["id"] = pd.factorize(rows["id"])[0]
    return rows
