"""From listings to lives. Of each row only its times, its status, its sex, its amount and its groups are kept."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats, Ints
from mortality_core._util.errors import DataError, listing
from mortality_core._util.garbage_collector import collector_paused
from mortality_core.data.names import plain
from mortality_core.data.readers import vocabulary
from mortality_core.data.readers.answers import NeedsAnswer
from mortality_core.data.readers.numbers import text_of
from mortality_core.data.readers.read import Source
from mortality_core.experience.faults import MARKS, sorted_out
from mortality_core.experience.lives import CELL_COLUMNS, Lives
from mortality_core.experience.reading.answers import ROLES, RecordAnswers, asked
from mortality_core.experience.reading.cell_values import groups_in, numbers_in
from mortality_core.experience.reading.columns import Column, Listing, listings_of
from mortality_core.experience.reading.dates import UNREAD, settle_dates
from mortality_core.experience.reading.roles import (
    NotRecords,
    Roles,
    check_answers,
    doubts_about_dropped,
    roles_of,
)
from mortality_core.experience.reading.spells import spells_of, spells_with_status
from mortality_core.experience.reading.statuses import EMPTY, sexes_in, statuses_in
from mortality_core.experience.reading.vocabulary import status_of, units_in_a_year


@dataclass
class RecordReading:
    """One attempt to read records. After a question it holds what was understood so far."""

    answers: RecordAnswers
    notes: list[str] = field(default_factory=list)
    roles: dict[Listing, Roles] = field(default_factory=dict)
    statuses: dict[str, tuple[str, int]] = field(default_factory=dict)

    def read(self, sources: Sequence[Source]) -> Lives:
        with collector_paused():
            return self.lives(listings_of(sources, self.answers, self.notes))

    def lives(self, tables: list[Listing]) -> Lives:
        check_answers(tables, self.answers)
        self._find_roles(tables)
        parts = [self._rows(table, roles) for table, roles in self.roles.items()]
        places = [table.place for table in self.roles]
        if len({"birth" in part for part in parts}) > 1:
            raise DataError(f"Of {listing(places)}, some have dates and some only ages. Read them apart.")
        self._describe()
        name = listing(dict.fromkeys(place.partition(", sheet")[0] for place in places), 3)
        lives = sorted_out(_joined(parts, places), name, self.answers.repeats == "once", self.notes)
        doubts = [
            text for table, roles in self.roles.items() for text in doubts_about_dropped(table, roles, self.answers)
        ]
        return replace(lives, warnings=(*dict.fromkeys(doubts), *lives.warnings))

    def _find_roles(self, tables: list[Listing]) -> None:
        """A workbook's cover and notes are passed over; a file of its own that holds no records is an error."""
        refused: dict[Listing, DataError] = {}
        for table in tables:
            try:
                self.roles[table] = roles_of(table, self.answers)
            except (NotRecords, NeedsAnswer) as error:
                refused[table] = error
        for table in list(refused) if len(tables) > 1 else ():
            if self._take_without_status(table):
                del refused[table]
        files = {table.sheet.file for table in self.roles if table.sheet}
        for table, cause in sorted(refused.items(), key=lambda pair: not isinstance(pair[1], NeedsAnswer)):
            if isinstance(cause, NeedsAnswer) or not (table.sheet and table.sheet.file in files):
                raise cause
        if not self.roles:
            raise DataError("The files hold no records.")
        if refused:
            self.notes.append(f"Passed over, with no records: {listing(table.place for table in refused)}.")

    def _take_without_status(self, table: Listing) -> bool:
        """Lives in force often stand in one sheet, and the dead in another. Whether this is such a sheet."""
        try:
            roles = roles_of(table, self.answers, needs_status=False)
        except (NotRecords, NeedsAnswer):
            return False
        if {"status", "death-date"} & set(roles.values()):
            return False
        if (answer := self.answers.without_status.get(table.key)) is None:
            proposal = "dead" if status_of(table.key) == "death" else "alive"
            question = f"{table.place} has lives, but no status. Are they all alive, all dead, or to be skipped?"
            raise asked(question, "without_status", self.answers.without_status | {table.key: proposal})
        self.notes.append(
            f"{table.place}: its lives are {'left out' if answer == 'skip' else f'all taken as {answer}'}."
        )
        if answer != "skip":
            self.roles[table] = roles
        return True

    def _describe(self) -> None:
        used = {f"'{c.key}' as {ROLES[role].lower()}" for roles in self.roles.values() for c, role in roles.items()}
        dropped = [c.key for t, roles in self.roles.items() for c in t.columns if c not in roles and c.texts]
        said = [f"Read: {listing(sorted(used), 30)}."]
        if dropped:
            said.append(f"Dropped on reading: {listing(dict.fromkeys(dropped), 30)}.")
        for meaning, title in (("death", "A death"), ("other", "Not a death")):
            if own := [f"'{label}' ({n:,})" for label, (kind, n) in self.statuses.items() if kind == meaning]:
                said.append(f"{title}: {listing(own, 30)}.")
        self.notes[:] = dict.fromkeys([*said, *self.notes])

    def _rows(self, table: Listing, roles: Roles) -> dict[str, Any]:
        by_role = {role: column for column, role in roles.items() if role != "group"}
        # First, while little else is in memory: telling ids apart takes the most.
        ids = _ids(by_role["id"], as_text=len(self.roles) > 1) if "id" in by_role else None
        times = self._times(table, roles)
        kept = np.any([np.isfinite(values) for values in times.values()], axis=0)
        unused = {"no date or age: a total, a heading or a remark": _unused_rows(roles, times, kept)}
        if (overlong := table.overlong_rows()) is not None:
            unused["more cells than the header, as from a separator inside a cell"] = np.flatnonzero(overlong & kept)
            kept &= ~overlong
        if not kept.any():
            raise DataError(f"{table.place} has no rows with a date or an age under its header.")
        times = {role: values if kept.all() else values[kept] for role, values in times.items()}
        if "status" in by_role:
            codes, statuses = statuses_in(by_role["status"], kept, self.answers, table.place)
            for label, (meaning, count) in statuses.items():
                self.statuses[label] = meaning, count + self.statuses.get(label, ("", 0))[1]
            part = spells_with_status(times, codes, {label: kind for label, (kind, _) in statuses.items()}, self.notes)
        else:
            part = spells_of(times, self.notes)
            part.setdefault("died", np.full(kept.sum(), self.answers.without_status.get(table.key) == "dead"))
        part["row"] = (np.flatnonzero(kept) + table.first_row).astype(np.int32)
        part["sex"] = self._sexes(by_role.get("sex"), table, kept)
        if "amount" in by_role:
            part["amount"] = numbers_in(by_role["amount"], table, self.answers.decimal, is_amount=True)[kept]
        if ids is not None:
            part["id"] = ids[kept]
        elif table.sheet:
            part["likeness"] = _likeness(table, roles)[kept]
        groups = {_group_name(c): groups_in(c, kept, table.place) for c, role in roles.items() if role == "group"}
        others = [pd.DataFrame({"row": rows + table.first_row, "fault": fault}) for fault, rows in unused.items()]
        return part | groups | {"unused": pd.concat(others).assign(file=table.place)}

    def _times(self, table: Listing, roles: Roles) -> dict[str, Floats]:
        """By role: dates in days, and ages and the time observed in years."""
        dated = {column: role for column, role in roles.items() if role.endswith("-date")}
        times = settle_dates(dated, self.answers, table.place, self.notes)
        for column, role in roles.items():
            if role in ("entry-age", "exit-age", "time"):
                times[role] = numbers_in(column, table, self.answers.decimal) / units_in_a_year(column.name)
        return times

    def _sexes(self, column: Column | None, table: Listing, kept: Bools) -> pd.Categorical:
        if column:
            return sexes_in(column, kept, self.answers, table.place, self.notes)
        sex: str | None = self.answers.sexes.get("*")
        if not sex and (sex := vocabulary.sex_in(table.place, prose=True)) in ("male", "female"):
            self.notes.append(f"{table.place} has no column of sexes; its name says {sex}.")
        label = sex if sex in ("male", "female") else ""
        return pd.Categorical.from_codes(np.zeros(kept.sum(), dtype=np.int8), pd.Index([label]))


def _unused_rows(roles: Roles, times: dict[str, Floats], kept: Bools) -> Ints:
    """Rows that hold something but no date or age, such as a total or a repeated header."""
    if kept.all():
        return np.array([], dtype=np.int64)
    others = np.flatnonzero(~kept)
    filled = np.any([values[others] == UNREAD for values in times.values()], axis=0)
    for column in (column for column, role in roles.items() if role not in times):
        filled |= np.array([pd.notna(cell) and bool(text_of(cell)) for cell in column.load().iloc[others].tolist()])
    return others[filled]


def _ids(column: Column, *, as_text: bool) -> Any:
    """A number for each id, and -1 for none. Several tables keep the text until they are joined."""
    cells = column.load()
    if cells.dtype == object or (as_text and pd.api.types.is_numeric_dtype(cells)):
        cells = cells.map(text_of, na_action="ignore").astype("str")
    if not pd.api.types.is_numeric_dtype(cells):
        cells = cells.astype("str").str.strip().replace("", None)
    return cells.array if as_text else pd.factorize(cells)[0].astype(np.int32)


def _likeness(table: Listing, roles: Roles) -> Ints:
    """Equal for rows that are equal in the columns that are dropped, such as the name."""
    others = [column.coded()[0] for column in table.columns if column not in roles]
    numbers = np.zeros(len(table.columns[0].load()), dtype=np.int64)
    for codes in others:
        numbers = pd.factorize(numbers * (int(codes.max()) + 1) + codes)[0]
    return numbers


def _group_name(column: Column) -> str:
    reserved = {*CELL_COLUMNS, "birth", "entry", "exit", "issue", "died", "row", "file", "id", "amount", "age_band"}
    reserved |= {*MARKS, "unused", "likeness", "expected", "ratio", "credibility", "population"}
    name = column.name[:60] or f"column {column.number}"
    return f"{name} group" if plain(name).replace(" ", "_") in reserved else name


def _joined(parts: list[dict[str, Any]], places: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """All the rows, and the file and number of those that are no record."""
    files = pd.Index(list(dict.fromkeys(places)))
    unused = pd.concat(part.pop("unused") for part in parts)[["file", "row", "fault"]]
    frames = []
    for part, place in zip(parts, places, strict=True):
        file = pd.Categorical.from_codes(np.full(len(part["row"]), files.get_loc(place), dtype=np.int16), files)
        frames.append(pd.DataFrame(part | {"file": file}, copy=False))
    if len(frames) == 1:
        return frames[0], unused
    rows = pd.concat(frames, ignore_index=True)
    if "amount" in rows and not all("amount" in part for part in parts):
        raise DataError(f"Of {listing(places)}, some have amounts and some do not. Read them apart.")
    for name in {name for part in parts for name, values in part.items() if isinstance(values, pd.Categorical)}:
        rows[name] = rows[name].astype(object).fillna(EMPTY).astype("category")
    for name, otherwise in (("issue", rows["entry"]), ("likeness", 0), *((mark, False) for mark in MARKS)):
        if name in rows:
            rows[name] = rows[name].fillna(otherwise).infer_objects()
    if "id" in rows:
        rows["id"] = pd.factorize(rows["id"])[0]
    return rows, unused
