"""From listings to policies. A row with a fault is left out whole, and listed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.errors import DataError, listing
from mortality_core._util.findings import Finding, FindingKind, Severity
from mortality_core._util.garbage_collector import collector_paused
from mortality_core.data.names import plain
from mortality_core.data.readers.read import Source
from mortality_core.pensions.book import FAULT_COLUMNS, TRANCHE_COLUMN, USUAL, Policies
from mortality_core.pensions.reading.answers import BOOK_ROLES, BookAnswers
from mortality_core.pensions.reading.draft import Draft
from mortality_core.pensions.reading.repeats import settle_repeats
from mortality_core.pensions.reading.roles import Layout, NotABook, layout_of, role_of
from mortality_core.pensions.reading.table import Account, Table
from mortality_core.pensions.reading.terms import rows_of
from mortality_core.pensions.reading.unused import doubts_on_columns
from mortality_core.rows.answers import NO_LABEL
from mortality_core.rows.columns import Listing
from mortality_core.rows.doubts import Doubt
from mortality_core.rows.files import listings_of
from mortality_core.rows.labels import EMPTY
from mortality_core.rows.roles import Roles, check_keys, check_refused, name_of, notes_on_columns
from mortality_core.rows.understood import understood_in

SHEET_LEFT_OUT = FindingKind(
    "sheet-left-out",
    Severity.GRAVE,
    "Book",
    "A sheet seems to hold lives, but is left out because it lacks a sex, an age or an amount.",
)
NO_REVERSION = FindingKind(
    "no-reversion", Severity.CAUTION, "Book", "The book has spouses, but no policy pays them anything."
)
IDLE_INCREASE = FindingKind(
    "idle-increase",
    Severity.SERIOUS,
    "Book",
    "An increase is given for a name that is no amount and no label of the book.",
)


@dataclass
class BookReading:
    """One attempt to read a book. After a question it holds what was understood so far."""

    answers: BookAnswers
    notes: list[str] = field(default_factory=list)
    roles: dict[Listing, Roles] = field(default_factory=dict)
    doubts: list[Doubt] = field(default_factory=list)
    _account: Account = field(default_factory=Account)

    @property
    def understood(self) -> dict[str, Any]:
        """What was settled, asked or not, in the form of answers. An empty answer is left open."""
        return understood_in(self.roles) | self._account.settled

    @property
    def counts(self) -> dict[str, int]:
        """The number of rows that have each status."""
        return dict(self._account.counts)

    def read(self, sources: Sequence[Source]) -> Policies:
        """Return the policies in these files or DataFrames."""
        with collector_paused():
            return self.policies(listings_of(sources, self.answers, self.notes))

    def policies(self, tables: list[Listing]) -> Policies:
        """Return the policies in tables that are open already."""
        self._account = Account(self.notes, doubts=self.doubts)
        check_keys(tables, self.answers.columns)
        drafts = self._find_roles(tables)
        rows, faults, endings = self._rows_and_faults(drafts)
        for table, draft in drafts.items():
            self.doubts += doubts_on_columns(table, draft, self.answers)
        warnings = [*self._account.warnings, *_on_unpaid_spouses(rows)]
        warnings += self._on_idle_increases(tables)
        warnings += [doubt.as_warning() for doubt in self.doubts]
        notes = [*notes_on_columns(self.roles, BOOK_ROLES), *self._assumptions(rows), *self.notes]
        remarks = tuple(dict.fromkeys(notes)), tuple(dict.fromkeys(warnings))
        answers = self.answers.model_dump(mode="json", exclude_defaults=True)
        deaths = sorted(self._account.days_of_death)
        return Policies(
            name_of(self.roles), rows, faults, *remarks, endings=endings, days_of_death=deaths, answers=answers
        )

    def _find_roles(self, tables: list[Listing]) -> dict[Listing, Draft]:
        """Return the roles in each table that holds a book, or ask about them. Other sheets are passed over."""
        layouts: dict[Listing, Layout] = {}
        refused: dict[Listing, DataError] = {}
        for table in tables:
            try:
                layouts[table] = layout_of(table, self.answers)
            except NotABook as error:
                refused[table] = error
        plain_books = {table.sheet.file for table, layout in layouts.items() if table.sheet and layout.is_named}
        # Beside a sheet that is plainly the book, one that only could be may as well list deaths or transfers.
        doubtful = [
            table
            for table, layout in layouts.items()
            if layout.question and not layout.is_named and table.sheet and table.sheet.file in plain_books
        ]
        layouts = {table: layout for table, layout in layouts.items() if table not in doubtful}
        self.roles = {table: layout.draft.roles for table, layout in layouts.items()}
        widest_first = sorted(refused, key=lambda table: -len(table.columns))
        check_refused({table: refused[table] for table in widest_first}, self.roles)
        if not self.roles:
            raise DataError("The files hold no policies.")
        for layout in layouts.values():
            if layout.question:
                raise layout.question
        if refused or doubtful:
            self.notes.append(
                f"Passed over, with no policies: {listing(table.place for table in [*refused, *doubtful])}."
            )
        self._account.warnings += _on_sheets_left_out([*filter(_seems_to_hold_lives, refused), *doubtful])
        return {table: layout.draft for table, layout in layouts.items()}

    def _rows_and_faults(self, drafts: dict[Listing, Draft]) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, str]]:
        """Return the sound rows of all the tables, the rows with a fault, and the ids that have ended."""
        tables = [Table(table, draft, self.answers, self._account) for table, draft in drafts.items()]
        parts = [rows_of(table, is_one_of_several=len(tables) > 1) for table in tables]
        rows = settle_repeats(pd.concat(parts, ignore_index=True), self.answers, self._account)
        ended = rows[(rows["_ending"] != "") & (rows["id"] != "")].sort_values(
            "_ending", ascending=False, kind="stable"
        )
        endings = dict(zip(ended["id"], ended["_ending"], strict=True))
        rows = rows.drop(columns="_ending")
        usual = USUAL | dict.fromkeys(filter(TRANCHE_COLUMN.fullmatch, rows.columns), 0.0)
        rows = rows.fillna({name: value for name, value in usual.items() if name in rows and rows[name].hasnans})
        labelled = [name for name in rows if name != "id" and not pd.api.types.is_numeric_dtype(rows[name])]
        rows = rows.assign(**{name: rows[name].astype("str").fillna(EMPTY).astype("category") for name in labelled})
        is_sound = rows["fault"] == ""
        faults = rows.loc[~is_sound, [*FAULT_COLUMNS, "amount"]].astype({"file": "str", "fault": "str"})
        if not is_sound.any():
            first = f": {faults['fault'].iloc[0]} (row {faults['row'].iloc[0]})" if len(faults) else ""
            raise DataError(f"{listing(table.place for table in self.roles)} has no policy that can be read{first}.")
        return rows[is_sound].drop(columns="fault").reset_index(drop=True), faults, endings

    def _assumptions(self, rows: pd.DataFrame) -> list[str]:
        """Return notes on what is assumed because no table has a column for it."""
        roles = {role for table_roles in self.roles.values() for role in table_roles.values()}
        notes = []
        if "timing" not in rows:
            notes.append("Payments are in advance.")
        if "spouse-sex" not in roles and {"spouse-birth-date", "spouse-age"} & roles:
            notes.append("A spouse is of the other sex.")
        return notes

    def _on_idle_increases(self, tables: list[Listing]) -> list[Finding]:
        """Warn of the answers on increases that concern no amount and no label, as after a typing error."""
        known = {plain(key) for key in self._account.settled["increases"]}
        known |= {str(column.number) for table in tables for column in table.columns}
        idle = [f"'{key}'" for key in self.answers.increases if key != NO_LABEL and plain(key) not in known]
        if not idle:
            return []
        return [IDLE_INCREASE.found(f"An increase is given for {listing(idle)}, but no amount or label has that name.")]


def _seems_to_hold_lives(table: Listing) -> bool:
    return bool({"birth-date", "age", "amount"} & set(map(role_of, table.columns)))


def _on_sheets_left_out(tables: Iterable[Listing]) -> list[Finding]:
    return [
        SHEET_LEFT_OUT.found(f"The total leaves out {table.place}, whose headers lack a sex, an age or an amount.")
        for table in tables
    ]


def _on_unpaid_spouses(rows: pd.DataFrame) -> list[Finding]:
    has_spouses = rows.reindex(columns=["spouse_birth", "spouse_age"]).notna().any(axis=None)
    is_paid = np.any(rows.get("reversion", 0) > 0) or np.any(rows.get("lives", "member") != "member")
    if is_paid or not has_spouses:
        return []
    return [NO_REVERSION.found("The book has spouses but no reversion, so nothing is valued for them.")]
