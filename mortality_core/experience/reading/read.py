"""From listings to lives. Of each row only its times, its status, its sex, its amount and its groups are kept."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats, Ints
from mortality_core._util.errors import DataError, listing
from mortality_core._util.garbage_collector import collector_paused
from mortality_core.data.names import plain
from mortality_core.data.readers import vocabulary
from mortality_core.data.readers.answers import NeedsAnswer
from mortality_core.data.readers.numbers import decimal_mark, glance, text_of
from mortality_core.data.readers.read import Source
from mortality_core.experience.calendar import YEAR, years_before
from mortality_core.experience.faults import sorted_out
from mortality_core.experience.lives import CELL_COLUMNS, Lives
from mortality_core.experience.reading.answers import ROLES, RecordAnswers, asked
from mortality_core.experience.reading.columns import Column, Listing, listings_of
from mortality_core.experience.reading.dates import UNREAD, settle_dates
from mortality_core.experience.reading.roles import NotRecords, Roles, check_answers, roles_of
from mortality_core.experience.reading.statuses import labels_of, sexes_in, statuses_in
from mortality_core.experience.reading.vocabulary import CURRENCY

_MOST_GROUP_VALUES = 1000
# An empty exit is in doubt if a smaller share than this of its status have none.
_RARE = 0.2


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
        return sorted_out(_joined(parts, places), name, self.answers.repeats == "once", self.notes)

    def _find_roles(self, tables: list[Listing]) -> None:
        """A workbook's cover and notes are passed over; a file of its own that holds no records is an error."""
        refused: dict[Listing, DataError] = {}
        for table in tables:
            try:
                self.roles[table] = roles_of(table, self.answers)
            except (NotRecords, NeedsAnswer) as error:
                refused[table] = error
        files = {table.sheet.file for table in self.roles if table.sheet}
        for table, cause in sorted(refused.items(), key=lambda pair: not isinstance(pair[1], NeedsAnswer)):
            if isinstance(cause, NeedsAnswer) or not (table.sheet and table.sheet.file in files):
                raise cause
        if not self.roles:
            raise DataError("The files hold no records.")
        if refused:
            self.notes.append(f"Passed over, with no records: {listing(table.place for table in refused)}.")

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
        dated = {role: column for role, column in by_role.items() if role.endswith("-date")}
        times = settle_dates(dated, self.answers, table.place, self.notes)
        for role in by_role.keys() & {"entry-age", "exit-age", "time"}:
            times[role] = self._numbers(by_role[role], table, is_amount=False)
        kept = np.any([np.isfinite(values) for values in times.values()], axis=0)
        if not kept.any():
            raise DataError(f"{table.place} has no rows with a date or an age under its header.")
        unused = _unused_rows(roles, times, kept) + table.first_row
        part = _spells({role: values if kept.all() else values[kept] for role, values in times.items()}, self.notes)
        if "status" in by_role:
            codes, statuses = statuses_in(by_role["status"], kept, self.answers, table.place)
            died = np.array([meaning == "death" for meaning, _ in statuses.values()])[codes]
            is_open = np.isnan(part["exit"])
            part["lacks_exit"] = is_open & (np.bincount(codes, is_open) < _RARE * np.bincount(codes))[codes]
            part["disagrees"] = part["died"] != died if "died" in part else np.zeros(len(died), dtype=bool)
            part["died"] = died | part.get("died", False)
            for label, (meaning, count) in statuses.items():
                self.statuses[label] = meaning, count + self.statuses.get(label, ("", 0))[1]
        part["row"] = (np.flatnonzero(kept) + table.first_row).astype(np.int32)
        part["sex"] = self._sexes(by_role.get("sex"), table, kept)
        if "amount" in by_role:
            part["amount"] = self._numbers(by_role["amount"], table, is_amount=True)[kept]
        if ids is not None:
            part["id"] = ids[kept]
        elif table.sheet:
            part["likeness"] = _likeness(table, roles)[kept]
        groups = {_group_name(c): _groups(c, kept, table.place) for c, role in roles.items() if role == "group"}
        return part | groups | {"unused": unused}

    def _sexes(self, column: Column | None, table: Listing, kept: Bools) -> pd.Categorical:
        if column:
            return sexes_in(column, kept, self.answers, table.place, self.notes)
        sex: str | None = self.answers.sexes.get("*")
        if not sex and (sex := vocabulary.sex_in(table.place, prose=True)) in ("male", "female"):
            self.notes.append(f"{table.place} has no column of sexes; its name says {sex}.")
        label = sex if sex in ("male", "female") else ""
        return pd.Categorical.from_codes(np.zeros(kept.sum(), dtype=np.int8), pd.Index([label]))

    def _numbers(self, column: Column, table: Listing, *, is_amount: bool) -> Floats:
        """NaN for an empty cell, and minus infinity for one that is no number."""
        cells = column.load()
        if pd.api.types.is_numeric_dtype(cells):
            return cells.to_numpy(dtype=float, na_value=np.nan)
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        texts = pd.Series(distinct).astype("str").fillna("").str.replace(CURRENCY, "", regex=True).str.strip()
        is_stored = np.array([type(cell) in (int, float) for cell in distinct]) if cells.dtype == object else False
        written = texts[~np.broadcast_to(is_stored, len(texts))]
        mark = self.answers.decimal or decimal_mark(written.iloc[:50_000].to_numpy(dtype=object))
        if mark is None and is_amount and written.str.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}").any():
            question = f"{table.place}: '{column.key}' has amounts like 1.234 or 1,234. Which is the decimal mark?"
            raise asked(question, "decimal", "." if written.str.contains(",").any() else ",")
        values = _plain_numbers(texts) if mark != "," else np.full(len(texts), np.nan)
        if (rest := np.isnan(values)).any():
            originals = np.where(is_stored, np.asarray(distinct, dtype=object), texts.to_numpy(dtype=object))
            values[rest] = glance(originals[rest], mark)
        is_empty = texts.str.fullmatch(r"(?i)[-.–—]*|n/?a|nan|null|none").to_numpy(dtype=bool)
        return np.where(np.isnan(values) & ~is_empty, UNREAD, values)[codes]


def _plain_numbers(texts: pd.Series) -> Floats:
    """A million exact ages need not pass through Python one by one."""
    return np.array(texts.where(texts.str.fullmatch(r"\d+(\.\d+)?")).astype("double[pyarrow]"), dtype=float)


def _unused_rows(roles: Roles, times: dict[str, Floats], kept: Bools) -> Ints:
    """Rows that hold something but no date or age, such as a total or a repeated header."""
    if kept.all():
        return np.array([], dtype=np.int64)
    others = np.flatnonzero(~kept)
    filled = np.any([values[others] == UNREAD for values in times.values()], axis=0)
    for column in (column for column, role in roles.items() if role not in times):
        filled |= np.array([pd.notna(cell) and bool(text_of(cell)) for cell in column.load().iloc[others].tolist()])
    return others[filled]


def _spells(times: dict[str, Floats], notes: list[str]) -> dict[str, Any]:
    """birth, entry, exit and issue in days; and died, if there are dates of death. With ages alone, no birth."""
    entry = times.get("entry-date", times.get("issue-date"))
    age = times.get("entry-age")
    birth = times.get("birth-date")
    spells: dict[str, Any] = {}
    with np.errstate(invalid="ignore"):
        if entry is None:
            assert age is not None
            entry = age * YEAR if birth is None else birth + np.round(age * YEAR)
        elif birth is None and age is not None:
            birth = years_before(times.get("issue-date", entry), age)
        if age is not None and "birth-date" not in times and (age == np.round(age))[np.isfinite(age)].all():
            notes.append("The ages at entry are whole numbers, and are taken as exact: a life enters on its birthday.")
        if "exit-date" in times or "death-date" in times:
            exit_ = times.get("exit-date", np.full(len(entry), np.nan))
        elif "exit-age" in times:
            lived = times["exit-age"] * YEAR
            if birth is None:
                exit_ = lived
            else:
                exit_ = birth + np.round(lived) if age is None else entry + np.round(lived - age * YEAR)
        else:
            exit_ = entry + (times["time"] * YEAR if birth is None else np.round(times["time"] * YEAR))
    if (death := times.get("death-date")) is not None:
        # Someone who died after leaving was no longer observed.
        spells["died"] = np.isfinite(death) & ~(death > exit_)
        exit_ = np.where(spells["died"] | (death == UNREAD), death, exit_)
    if birth is not None:
        spells["birth"] = birth
    if "issue-date" in times and "entry-date" in times:
        spells["issue"] = np.where(np.isfinite(times["issue-date"]), times["issue-date"], entry)
    return spells | {"entry": entry, "exit": exit_}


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
    reserved |= {"unused", "likeness", "lacks_exit", "disagrees", "expected", "ratio", "credibility", "population"}
    name = column.name[:60] or f"column {column.number}"
    return f"{name} group" if plain(name).replace(" ", "_") in reserved else name


def _groups(column: Column, kept: Bools, place: str) -> pd.Categorical:
    codes, labels = labels_of(column, kept)
    if len(labels) > _MOST_GROUP_VALUES:
        raise DataError(
            f"{place}: '{column.key}' has {len(labels):,} different values, too many to group by; "
            f"the limit is {_MOST_GROUP_VALUES:,}."
        )
    return pd.Categorical.from_codes(codes, pd.Index(labels))


def _joined(parts: list[dict[str, Any]], places: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """All the rows, and the file and number of those that are no record."""
    files = pd.Index(list(dict.fromkeys(places)))
    unused = pd.concat(
        pd.DataFrame({"file": place, "row": part.pop("unused")}) for part, place in zip(parts, places, strict=True)
    )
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
        rows[name] = rows[name].astype(object).fillna("(empty)").astype("category")
    for name, otherwise in (("issue", rows["entry"]), ("disagrees", False), ("lacks_exit", False), ("likeness", 0)):
        if name in rows:
            rows[name] = rows[name].fillna(otherwise).infer_objects()
    if "id" in rows:
        rows["id"] = pd.factorize(rows["id"])[0]
    return rows, unused
