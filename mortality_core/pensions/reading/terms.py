"""The terms of each policy in one table of a book: in years, in fractions and as a year's amount."""

import re
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats
from mortality_core._util.errors import DataError
from mortality_core.data.names import plain
from mortality_core.data.readers.numbers import text_of
from mortality_core.pensions.book import OWN_COLUMNS, USUAL
from mortality_core.pensions.contracts import OLDEST, clashes
from mortality_core.pensions.reading import vocabulary
from mortality_core.pensions.reading.answers import BOOK_ROLES, PERIODS, SHARES, BookAnswers
from mortality_core.rows.answers import NO_LABEL
from mortality_core.rows.calendar import day_named
from mortality_core.rows.columns import OVERLONG, UNREAD, Listing, text_or_empty
from mortality_core.rows.dates import settle_dates
from mortality_core.rows.labels import group_name, groups_in
from mortality_core.rows.numbers import numbers_in
from mortality_core.rows.roles import Roles
from mortality_core.rows.statuses import SEXES, sexes_in, statuses_in
from mortality_core.rows.vocabulary import has_left
from mortality_core.rows.words import says_months, says_per_cent, words_of
from mortality_core.settings.pensions import MOST_GUARANTEE

# The roles of dates, and the names of their columns among the policies.
_DATES = {"birth-date": "birth", "spouse-birth-date": "spouse_birth", "start-date": "start_date"}
# The roles of numbers, each with its lowest and its highest value.
_LIMITS = {
    "amount": (0, 1e15),
    "spouse-amount": (0, 1e15),
    "indexation": (-0.1, 0.2),
    "reversion": (0, 1),
    "guarantee": (0, MOST_GUARANTEE),
    **dict.fromkeys(("age", "spouse-age", "start-age", "end-age", "deferred", "term"), (0, OLDEST)),
}
# A guarantee, or another period, of this many is more likely months than years.
_LONG_GUARANTEE = 36
_LONG_PERIOD = 100
# The names of columns among the policies and in their results, which no group may take.
_RESERVED = {*OWN_COLUMNS, "fault", "value", "duration", "policies", "age_band", "status"}


class TermsReading:
    """The reading of one table's rows. The first fault that is found in a row is its fault."""

    def __init__(self, table: Listing, roles: Roles, answers: BookAnswers, notes: list[str]) -> None:
        self.table = table
        self.roles = roles
        self.answers = answers
        self.notes = notes
        self.by_role = {role: column for column, role in roles.items() if role not in ("group", "ignore")}
        self.faults = np.full(len(table.columns[0].load()), "", dtype=object)
        self.every_row = np.ones(len(self.faults), dtype=bool)

    def rows(self) -> pd.DataFrame:
        """Return the terms, place, id and groups of each row that is not empty, and its fault or ''."""
        if not len(self.faults):
            raise DataError(f"{self.table.place} has no rows under its header.")
        is_overlong = self.table.overlong_rows()
        if is_overlong is not None:
            self._fault(is_overlong, OVERLONG)
        dates = self._dates()
        numbers = {role.replace("-", "_"): self._numbers(role) for role in _LIMITS if role in self.by_role}
        rows = pd.DataFrame(dates | numbers)
        has_age = _has_either(rows, "birth", "age")
        self._fault(~has_age, "no date of birth or age")
        self._fault(rows["amount"].isna(), "no amount")
        self._check_status()
        rows["sex"] = self._sexes("sex")
        self._fault(rows["sex"] == "unknown", "no sex")
        if "spouse-sex" in self.by_role:
            rows["spouse_sex"] = self._sexes("spouse-sex").astype("str")
            rows["spouse_sex"] = rows["spouse_sex"].replace("unknown", "other")
        for role in ("timing", "benefit", "lives"):
            if role in self.by_role:
                rows[role] = self._meanings(role, USUAL[role])
        rows["frequency"] = self._frequency(rows)
        self._settle_spouse_amounts(rows)
        self._settle_amounts(rows)
        self._check_clashes(rows)
        rows = rows.assign(file=self.table.place, row=np.arange(len(rows)) + self.table.first_row, fault=self.faults)
        return rows.assign(id=self._ids(rows["row"]), **self._groups())[self._is_filled(has_age)]

    def _fault(self, is_faulty: Any, fault: str) -> None:
        """Give these rows a fault, unless they have one."""
        positions = np.flatnonzero(is_faulty)
        self.faults[positions[self.faults[positions] == ""]] = fault

    def _is_filled(self, has_age: Bools) -> Bools:
        """Return which rows hold anything. Only those without an age need a look."""
        is_filled = has_age.copy()
        without_age = np.flatnonzero(~has_age)
        if len(without_age):
            for column in self.table.columns:
                is_filled[without_age] |= column.is_filled(without_age)
        return is_filled

    def _dates(self) -> dict[str, Floats]:
        today = day_named(date.today().isoformat())
        days_by_role = settle_dates(self.roles, self.answers, self.table.place, self.notes, entry=today)
        for role, days in days_by_role.items():
            self._fault(days == UNREAD, f"the {_title(role)} cannot be read")
        if "death-date" in days_by_role:
            self._fault(np.isfinite(days_by_role["death-date"]), "a date of death")
        return {name: _without_unread(days_by_role[role]) for role, name in _DATES.items() if role in days_by_role}

    def _numbers(self, role: str) -> Floats:
        column = self.by_role[role]
        values = numbers_in(column, self.answers, self.table.place, is_amount=role in ("amount", "spouse-amount"))
        self._fault(values == UNREAD, f"the {_title(role)} is not a number")
        values = _without_unread(values)
        if role in SHARES:
            values = self._as_fractions(role, values)
        elif role in PERIODS:
            values = values / self._units_in_a_year(role, values)
        if role == "term" and (values == 0).any():
            self.notes.append(f"'{column.key}': a term of 0 is for life.")
        if role in ("age", "spouse-age") and not (values % 1 > 0).any():
            self.notes.append(f"'{column.key}': a whole age is taken as exact on the valuation date.")
        if role in ("term", "spouse-age", "end-age"):
            values[values == 0] = np.nan
        lowest, highest = _LIMITS[role]
        self._fault(values < lowest, f"the {_title(role)} is below {lowest:g}")
        self._fault(values > highest, f"the {_title(role)} is above {highest:g}")
        return values

    def _as_fractions(self, role: str, values: Floats) -> Floats:
        """Return a column's shares as fractions. Cells that have a per cent sign are fractions already."""
        column = self.by_role[role]
        codes, cells = column.coded()
        is_bare = np.array(["%" not in text_of(cell) for cell in cells.tolist()])[codes]
        sizes = np.abs(values[is_bare & (np.abs(values) > 0)])
        if not len(sizes):
            return values
        _, highest = _LIMITS[role]
        are_large = np.mean(sizes > highest) > 0.5
        unit = self.answers.units.get(role)
        if unit is None:
            unit = "percent" if are_large else "fraction"
            if are_large != says_per_cent(column.name):
                question = f"{self.table.place}: is '{column.key}' in per cent, or in fractions?"
                raise self.answers.ask(question, "units", self.answers.units | {role: unit})
        if unit == "percent":
            self.notes.append(f"'{column.key}' is in per cent.")
            return np.where(is_bare, values / 100, values)
        self.notes.append(f"'{column.key}' is in fractions, not per cent.")
        return values

    def _units_in_a_year(self, role: str, values: Floats) -> int:
        """Return 12 for a column in months, and 1 for one in years. Long periods with no unit are a question."""
        column = self.by_role[role]
        if role in self.answers.units:
            return 12 if self.answers.units[role] == "months" else 1
        if says_months(column.name):
            return 12
        periods = values[values > 0]
        long = _LONG_GUARANTEE if role == "guarantee" else _LONG_PERIOD
        if len(periods) and np.median(periods) >= long:
            question = f"{self.table.place}: is '{column.key}' in years, or in months?"
            raise self.answers.ask(question, "units", self.answers.units | {role: "months"})
        return 1

    def _check_status(self) -> None:
        if "status" not in self.by_role:
            return
        codes, statuses = statuses_in(self.by_role["status"], self.every_row, self.answers, self.table.place)
        has_ended = np.array([status.meaning == "death" or has_left(label) for label, status in statuses.items()])
        self._fault(has_ended[codes], "the status is dead or gone")

    def _sexes(self, role: str) -> pd.Categorical:
        """Return each row's sex, or its spouse's. The cell of a row with a fault is not read, so it asks nothing."""
        sexes = pd.Categorical.from_codes(np.full(len(self.faults), SEXES.index("unknown")), pd.Index(SEXES))
        is_sound = self.faults == ""
        if role not in self.by_role:
            sexes[:] = self.answers.sexes[NO_LABEL]
        elif is_sound.any():
            answers = self.answers
            if role == "spouse-sex":
                answers = answers.but(sexes={label: sex for label, sex in answers.sexes.items() if label != NO_LABEL})
            sexes[is_sound] = sexes_in(self.by_role[role], is_sound, answers, self.table.place, self.notes)
        return sexes

    def _meanings(self, role: str, usual: Any) -> np.ndarray:
        """Return what each cell of a column of words means. One that is empty or has a fault gets the usual value."""
        column = self.by_role[role]
        codes, cells = column.coded()
        texts = map(text_or_empty, cells.tolist())
        meanings = [_meaning_of(text, role) if text else usual for text in texts]
        wanted = "1 to 12" if role == "frequency" else " or ".join(map(str, vocabulary.CELL_WORDS[role]))
        self._fault(np.array([meaning is None for meaning in meanings])[codes], f"'{column.key}' is not {wanted}")
        return np.array([usual if meaning is None else meaning for meaning in meanings])[codes]

    def _frequency(self, rows: pd.DataFrame) -> Floats:
        """Return each row's payments a year, and 0 where they are not known. An insurance needs none."""
        usual = self.answers.frequency or 0
        has_column = "frequency" in self.by_role
        frequency = self._meanings("frequency", usual) if has_column else np.full(len(rows), usual)
        if "benefit" in rows:
            frequency = np.where((frequency == 0) & (rows["benefit"] == "insurance"), 1, frequency)
        if not has_column and (frequency[self.faults == ""] == 0).any():
            question = f"{self.table.place} does not say how often pensions are paid. How many times a year?"
            raise self.answers.ask(question, "frequency", 12)
        if usual:
            self.notes.append(f"Where the book does not say, there are {usual} payments a year.")
        self._fault(frequency == 0, "no frequency")
        return frequency

    def _settle_spouse_amounts(self, rows: pd.DataFrame) -> None:
        """Turn the spouses' amounts into shares of the members'."""
        if "spouse_amount" in rows:
            share = rows.pop("spouse_amount") / rows["amount"].where(rows["amount"] > 0)
            self._fault(share > 1, "the spouse's amount is above the member's")
            rows["reversion"] = share.fillna(rows.get("reversion", 0))

    def _settle_amounts(self, rows: pd.DataFrame) -> None:
        """Make each pension's amount that of a year. A header that names another period is a question."""
        column = self.by_role["amount"]
        words = words_of(column.name)
        period = self.answers.amounts
        if period is None and (vocabulary.MONTHLY.search(words) or vocabulary.OTHER_PERIOD.search(words)):
            question = f"{self.table.place}: is '{column.key}' a year's pension, a month's, or one payment?"
            raise self.answers.ask(question, "amounts", "month" if vocabulary.MONTHLY.search(words) else "payment")
        if period in ("month", "payment"):
            times_a_year = 12 if period == "month" else rows["frequency"]
            rows["amount"] *= np.where(rows.get("benefit", "annuity") == "insurance", 1, times_a_year)
        self.notes.append(f"'{column.key}' is the amount of one {period or 'year'}.")

    def _check_clashes(self, rows: pd.DataFrame) -> None:
        """Give a fault to each row whose terms cannot hold together."""
        usual_terms = {name: usual for name, usual in USUAL.items() if name not in rows}
        has_spouse = _has_either(rows, "spouse_birth", "spouse_age")
        for fault, is_faulty in clashes(rows.assign(**usual_terms), has_spouse).items():
            self._fault(is_faulty, fault)

    def _ids(self, row_numbers: pd.Series) -> pd.Series:
        """Return the ids as text. Without ids, a policy is known by its row."""
        if "id" not in self.by_role:
            return "row " + row_numbers.astype("str")
        cells = self.by_role["id"].load().reset_index(drop=True)
        if cells.dtype == object or pd.api.types.is_float_dtype(cells):
            cells = cells.map(text_of, na_action="ignore")
        return cells.astype("str").fillna("").str.strip()

    def _groups(self) -> dict[str, pd.Categorical]:
        return {
            group_name(column, _RESERVED): groups_in(column, self.every_row, self.table.place)
            for column, role in self.roles.items()
            if role == "group"
        }


def _title(role: str) -> str:
    """Return a role as a fault names it."""
    return BOOK_ROLES[role].lower().removesuffix(", years")


def _without_unread(values: Floats) -> Floats:
    return np.where(values == UNREAD, np.nan, values)


def _has_either(rows: pd.DataFrame, birth: str, age: str) -> Bools:
    """Return which rows have a date of birth or an age. Either column may be absent."""
    return rows.reindex(columns=[birth, age]).notna().any(axis=1).to_numpy()


def _meaning_of(text: str, role: str) -> Any:
    """Return what a cell means in a column of this role, such as 12 for 'monthly', or None if it means nothing."""
    whole_number = re.fullmatch(r"(\d+)([.,]0*)?", text)
    if role == "frequency" and whole_number:
        payments = int(whole_number[1])
        return payments if 1 <= payments <= 12 else None
    for meaning, pattern in vocabulary.CELL_WORDS[role].items():
        if pattern.search(plain(text)):
            return meaning
    return None
