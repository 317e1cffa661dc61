"""From listings to policies. A row with a fault is left out whole, and listed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats
from mortality_core._util.errors import DataError, listing, unknown
from mortality_core._util.garbage_collector import collector_paused
from mortality_core.data.names import plain
from mortality_core.data.readers.numbers import text_of
from mortality_core.data.readers.read import Source
from mortality_core.experience.calendar import day_named
from mortality_core.experience.reading.cell_values import groups_in, numbers_in
from mortality_core.experience.reading.columns import Column, Listing, listings_of
from mortality_core.experience.reading.dates import UNREAD, settle_dates
from mortality_core.experience.reading.statuses import EMPTY, sexes_in, statuses_in
from mortality_core.experience.reading.vocabulary import has_left, words_of
from mortality_core.pensions.book import FAULT_COLUMNS, OWN_COLUMNS, USUAL, Policies
from mortality_core.pensions.contracts import OLDEST, clashes
from mortality_core.pensions.reading import roles as known
from mortality_core.pensions.reading.answers import BOOK_ROLES, BookAnswers, asked
from mortality_core.pensions.reading.roles import NotABook, Roles
from mortality_core.settings.pensions import MOST_GUARANTEE

_DATES = {"birth-date": "birth", "spouse-birth-date": "spouse_birth", "start-date": "start_date"}
_LIMITS = {
    "amount": (0, 1e15),
    "spouse-amount": (0, 1e15),
    "indexation": (-0.1, 0.2),
    "reversion": (0, 1),
    "guarantee": (0, MOST_GUARANTEE),
    **dict.fromkeys(("age", "spouse-age", "start-age", "end-age", "deferred", "term"), (0, OLDEST)),
}
# A guarantee of this many is more likely months than years.
_LONG_GUARANTEE = 36
_RESERVED = {*OWN_COLUMNS, "fault", "value", "duration", "policies", "age_band", "status"}


@dataclass
class BookReading:
    """One attempt to read a book. After a question it holds what was understood so far."""

    answers: BookAnswers
    notes: list[str] = field(default_factory=list)
    roles: dict[Listing, Roles] = field(default_factory=dict)

    def read(self, sources: Sequence[Source]) -> Policies:
        with collector_paused():
            return self.policies(listings_of(sources, self.answers.of_records, self.notes))

    def policies(self, tables: list[Listing]) -> Policies:
        warnings = self._find_roles(tables)
        parts = [_Sheet(table, roles, self.answers, self.notes).rows() for table, roles in self.roles.items()]
        rows = pd.concat(parts, ignore_index=True)
        rows = rows.fillna({name: usual for name, usual in USUAL.items() if name in rows})
        texts = [name for name in rows if name != "id" and not pd.api.types.is_numeric_dtype(rows[name])]
        rows = rows.assign(**{name: rows[name].astype("str").fillna(EMPTY).astype("category") for name in texts})
        is_sound = rows["fault"] == ""
        faults = rows.loc[~is_sound, [*FAULT_COLUMNS, "amount"]].astype({"file": "str", "fault": "str"})
        if not is_sound.any():
            first = f": {faults['fault'].iloc[0]} (row {faults['row'].iloc[0]})" if len(faults) else ""
            raise DataError(f"{listing(table.place for table in self.roles)} has no policy that can be read{first}.")
        rows = rows[is_sound].drop(columns="fault").reset_index(drop=True)
        warnings += _on_idle_spouses(rows)
        warnings += [text for own in self.roles.items() for text in known.doubts_about(*own, self.answers)]
        name = listing(dict.fromkeys(table.place.partition(", sheet")[0] for table in self.roles), 3)
        said = dict.fromkeys([*self._described(), *self.notes])
        return Policies(name, rows, faults, tuple(said), tuple(dict.fromkeys([*warnings, *_on_repeats(rows)])))

    def _find_roles(self, tables: list[Listing]) -> list[str]:
        """Gives a warning for each sheet that is passed over, though it seems to hold lives."""
        names = [column.name for table in tables for column in table.columns if column.name]
        keys = {*map(plain, names), *(str(column.number) for table in tables for column in table.columns)}
        if strange := [key for key in self.answers.columns if plain(key) not in keys]:
            raise DataError(unknown("column", strange[0], dict.fromkeys(name[:30] for name in names)))
        refused: dict[Listing, NotABook] = {}
        for table in tables:
            try:
                self.roles[table] = known.roles_of(table, self.answers)
            except NotABook as error:
                refused[table] = error
        files = {table.sheet.file for table in self.roles if table.sheet}
        for table, cause in sorted(refused.items(), key=lambda pair: -len(pair[0].columns)):
            if not (table.sheet and table.sheet.file in files):
                raise cause
        if not self.roles:
            raise DataError("The files hold no policies.")
        if refused:
            self.notes.append(f"Passed over, with no policies: {listing(table.place for table in refused)}.")
        return [
            f"The total leaves out {table.place}, which lacks a sex, an age or an amount."
            for table in refused
            if {"birth-date", "age", "amount"} & set(map(known.role_of, table.columns))
        ]

    def _described(self) -> list[str]:
        roles = {column: role for own in self.roles.values() for column, role in own.items() if role != "ignore"}
        used = dict.fromkeys(f"'{column.key}' as {BOOK_ROLES[role].lower()}" for column, role in roles.items())
        dropped = dict.fromkeys(c.key for table in self.roles for c in table.columns if c not in roles and c.texts)
        said = [f"Read: {listing(used, 30)}.", *([f"Dropped on reading: {listing(dropped, 30)}."] if dropped else [])]
        if "timing" not in roles.values():
            said.append("Payments are in advance.")
        if "spouse-sex" not in roles.values() and {"spouse-birth-date", "spouse-age"} & set(roles.values()):
            said.append("A spouse is of the other sex.")
        return said


def _on_idle_spouses(rows: pd.DataFrame) -> list[str]:
    has_spouses = rows.reindex(columns=["spouse_birth", "spouse_age"]).notna().any(axis=None)
    is_paid = np.any(rows.get("reversion", 0) > 0) or np.any(rows.get("lives", "member") != "member")
    return (
        ["The book has spouses but no reversion, so nothing is valued for them."] if has_spouses and not is_paid else []
    )


def _on_repeats(rows: pd.DataFrame) -> list[str]:
    again = rows.loc[rows["id"].duplicated() & (rows["id"] != ""), "row"]
    if again.empty:
        return []
    return [
        f"An earlier row has the same id as row{'s' * (len(again) > 1)} {listing(again.tolist(), 6)}. Each is "
        "valued, and as a life of its own. Take out any that is there twice by mistake."
    ]


class _Sheet:
    """One listing's rows. The first fault that is found in a row is its fault."""

    def __init__(self, table: Listing, roles: Roles, answers: BookAnswers, notes: list[str]) -> None:
        self.table, self.roles, self.answers, self.notes = table, roles, answers, notes
        self.column = {role: column for column, role in roles.items() if role not in ("group", "ignore")}
        self.faults = np.full(len(table.columns[0].load()), "", dtype=object)

    def fault(self, found: Any, text: str) -> None:
        at = np.flatnonzero(found)
        self.faults[at[self.faults[at] == ""]] = text

    def rows(self) -> pd.DataFrame:
        if not len(self.faults):
            raise DataError(f"{self.table.place} has no rows under its header.")
        if (overlong := self.table.overlong_rows()) is not None:
            self.fault(overlong, "more cells than the header, as from a separator inside a cell")
        rows = pd.DataFrame(
            self._dates() | {role.replace("-", "_"): self._numbers(role) for role in _LIMITS if role in self.column}
        )
        has_age = rows.reindex(columns=["birth", "age"]).notna().any(axis=1).to_numpy()
        self.fault(~has_age, "no date of birth or age")
        self.fault(rows["amount"].isna(), "no amount")
        self._status()
        rows["sex"] = self._sexes("sex")
        self.fault(rows["sex"] == "unknown", "no sex")
        if "spouse-sex" in self.column:
            rows["spouse_sex"] = self._sexes("spouse-sex").astype("str")
            rows["spouse_sex"] = rows["spouse_sex"].replace("unknown", "other")
        for role in ("timing", "benefit", "lives"):
            if role in self.column:
                rows[role] = self._words(role, USUAL[role])
        rows["frequency"] = self._frequency(rows)
        self._settle_amounts(rows)
        has_spouse = rows.reindex(columns=["spouse_birth", "spouse_age"]).notna().any(axis=1).to_numpy()
        terms = {name: usual for name, usual in USUAL.items() if name not in rows}
        for fault, found in clashes(rows.assign(**terms), has_spouse).items():
            self.fault(found, fault)
        is_row = self._is_row(has_age)
        rows = rows.assign(file=self.table.place, row=np.arange(len(rows)) + self.table.first_row, fault=self.faults)
        return rows.assign(id=self._ids(rows["row"]), **self._groups())[is_row]

    def _is_row(self, has_age: Bools) -> Bools:
        """All but the empty ones."""
        is_row, others = has_age.copy(), np.flatnonzero(~has_age)
        for column in self.table.columns if len(others) else ():
            is_row[others] |= np.array([pd.notna(c) and bool(text_of(c)) for c in column.load().iloc[others].tolist()])
        return is_row

    def _title(self, role: str) -> str:
        return BOOK_ROLES[role].lower().removesuffix(", years")

    def _dates(self) -> dict[str, Floats]:
        dated = {column: role for role, column in self.column.items() if role.endswith("-date")}
        today = day_named(date.today().isoformat())
        days = settle_dates(dated, self.answers.of_records, self.table.place, self.notes, entry=today)
        for role, own in days.items():
            self.fault(own == UNREAD, f"the {self._title(role)} cannot be read")
        self.fault(np.isfinite(days.get("death-date", [])), "a date of death")
        return {
            name: np.where(days[role] == UNREAD, np.nan, days[role]) for role, name in _DATES.items() if role in days
        }

    def _numbers(self, role: str) -> Floats:
        column, (low, high) = self.column[role], _LIMITS[role]
        values = numbers_in(column, self.table, self.answers.decimal, is_amount=role.endswith("amount"))
        self.fault(values == UNREAD, f"the {self._title(role)} is not a number")
        values = np.where(values == UNREAD, np.nan, values)
        if role in ("indexation", "reversion"):
            values = self._fractions(role, values)
        elif role in ("term", "guarantee", "deferred"):
            values = values / self._in_a_year(role, values)
        if role == "term" and (values == 0).any():
            self.notes.append(f"'{column.key}': a term of 0 is for life.")
            values[values == 0] = np.nan
        if role.endswith("age") and role not in ("start-age", "end-age") and not (values % 1 > 0).any():
            self.notes.append(f"'{column.key}': a whole age is taken as exact on the valuation date.")
        if role in ("spouse-age", "end-age"):
            values[values == 0] = np.nan
        self.fault(values < low, f"the {self._title(role)} is below {low:g}")
        self.fault(values > high, f"the {self._title(role)} is above {high:g}")
        return values

    def _fractions(self, role: str, values: Floats) -> Floats:
        """Cells that have their own per cent sign are fractions already."""
        column, high = self.column[role], _LIMITS[role][1]
        codes, cells = column.coded()
        is_bare = np.array(["%" not in text_of(cell) for cell in cells.tolist()])[codes]
        bare = np.abs(values[is_bare & (np.abs(values) > 0)])
        if not len(bare):
            return values
        is_large, is_named = np.mean(bare > high) > 0.5, bool(known.PER_CENT.search(column.name.lower()))
        unit = self.answers.units.get(role) or ("percent" if is_named and is_large else None)
        if unit is None and (is_large or is_named):
            question = f"{self.table.place}: is '{column.key}' in per cent, or in fractions?"
            raise asked(question, "units", self.answers.units | {role: "percent" if is_large else "fraction"})
        self.notes.append(f"'{column.key}' is in {'per cent' if unit == 'percent' else 'fractions, not per cent'}.")
        return np.where(is_bare, values / 100, values) if unit == "percent" else values

    def _in_a_year(self, role: str, values: Floats) -> int:
        column = self.column[role]
        unit = self.answers.units.get(role) or ("months" if known.MONTHS.search(words_of(column.name)) else None)
        given = values[values > 0]
        if unit is None and len(given) and np.median(given) >= (_LONG_GUARANTEE if role == "guarantee" else 100):
            question = f"{self.table.place}: is '{column.key}' in years, or in months?"
            raise asked(question, "units", self.answers.units | {role: "months"})
        return 12 if unit == "months" else 1

    def _status(self) -> None:
        if column := self.column.get("status"):
            every = np.ones(len(self.faults), dtype=bool)
            codes, statuses = statuses_in(column, every, self.answers.of_records, self.table.place)
            has_ended = np.array([meaning == "death" or has_left(label) for label, (meaning, _) in statuses.items()])
            self.fault(has_ended[codes], "the status is dead or gone")

    def _sexes(self, role: str) -> pd.Categorical:
        sexes = pd.Categorical.from_codes(np.full(len(self.faults), 2), pd.Index(["male", "female", "unknown"]))
        is_sound = self.faults == ""
        if role not in self.column:
            sexes[:] = self.answers.sexes["*"]
        elif is_sound.any():
            answers = self.answers.of_records
            if role == "spouse-sex":
                answers = answers.but(sexes={label: sex for label, sex in answers.sexes.items() if label != "*"})
            sexes[is_sound] = sexes_in(self.column[role], is_sound, answers, self.table.place, self.notes)
        return sexes

    def _words(self, role: str, usual: Any) -> np.ndarray:
        def meaning(text: str) -> Any:
            if role == "frequency" and (number := re.fullmatch(r"(\d+)([.,]0*)?", text)):
                return int(number[1]) if 1 <= int(number[1]) <= 12 else None
            found = (word for word, pattern in known.WORDS[role].items() if pattern.search(plain(text)))
            return next(found, None) if text else usual

        codes, cells = self.column[role].coded()
        meanings = [meaning(text_of(cell) if pd.notna(cell) else "") for cell in cells.tolist()]
        wanted = "1 to 12" if role == "frequency" else " or ".join(map(str, known.WORDS[role]))
        self.fault(np.array([own is None for own in meanings])[codes], f"'{self.column[role].key}' is not {wanted}")
        return np.array([usual if own is None else own for own in meanings])[codes]

    def _frequency(self, rows: pd.DataFrame) -> Floats:
        usual = self.answers.frequency or 0
        found = self._words("frequency", usual) if "frequency" in self.column else np.full(len(rows), usual)
        if "benefit" in rows:
            found = np.where((found == 0) & (rows["benefit"] == "insurance"), 1, found)
        if "frequency" not in self.column and (found[self.faults == ""] == 0).any():
            raise asked(
                f"{self.table.place} does not say how often pensions are paid. How many times a year?", "frequency", 12
            )
        if usual:
            self.notes.append(f"Where the book does not say, there are {usual} payments a year.")
        self.fault(found == 0, "no frequency")
        return found

    def _settle_amounts(self, rows: pd.DataFrame) -> None:
        column = self.column["amount"]
        if "spouse_amount" in rows:
            share = rows.pop("spouse_amount") / rows["amount"].where(rows["amount"] > 0)
            self.fault(share > 1, "the spouse's amount is above the member's")
            rows["reversion"] = share.fillna(rows.get("reversion", 0))
        words, per = words_of(column.name), self.answers.amounts
        if per is None and (known.MONTHLY.search(words) or known.OTHER_PERIOD.search(words)):
            question = f"{self.table.place}: is '{column.key}' a year's pension, a month's, or one payment?"
            raise asked(question, "amounts", "month" if known.MONTHLY.search(words) else "payment")
        if per in ("month", "payment"):
            times = 12 if per == "month" else rows["frequency"]
            rows["amount"] *= np.where(rows.get("benefit", "annuity") == "insurance", 1, times)
        self.notes.append(f"'{column.key}' is the amount of one {per or 'year'}.")

    def _ids(self, numbers: pd.Series) -> pd.Series:
        """Without ids, a policy is known by its row."""
        if "id" not in self.column:
            return "row " + numbers.astype("str")
        cells = self.column["id"].load().reset_index(drop=True)
        if cells.dtype == object or pd.api.types.is_float_dtype(cells):
            cells = cells.map(text_of, na_action="ignore")
        return cells.astype("str").fillna("").str.strip()

    def _groups(self) -> dict[str, pd.Categorical]:
        def name(column: Column) -> str:
            own = column.name[:60] or f"column {column.number}"
            return f"{own} group" if plain(own).replace(" ", "_") in _RESERVED else own

        every = np.ones(len(self.faults), dtype=bool)
        return {name(c): groups_in(c, every, self.table.place) for c, role in self.roles.items() if role == "group"}
