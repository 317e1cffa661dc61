"""From listings to policies. A row with a fault is left out whole, and listed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mortality_core._util.errors import DataError, listing
from mortality_core._util.findings import Finding, FindingKind, Severity
from mortality_core._util.garbage_collector import collector_paused
from mortality_core.data.readers.read import Source
from mortality_core.pensions.book import FAULT_COLUMNS, USUAL, Policies
from mortality_core.pensions.reading.answers import BOOK_ROLES, BookAnswers
from mortality_core.pensions.reading.roles import NotABook, doubts_about, role_of, roles_of
from mortality_core.pensions.reading.terms import TermsReading
from mortality_core.rows.columns import Listing
from mortality_core.rows.doubts import Doubt
from mortality_core.rows.files import listings_of
from mortality_core.rows.labels import EMPTY
from mortality_core.rows.roles import Roles, check_keys, check_refused, name_of, notes_on_columns

SHEET_LEFT_OUT = FindingKind(
    "sheet-left-out",
    Severity.GRAVE,
    "Book",
    "A sheet seems to hold lives, but is left out because it lacks a sex, an age or an amount.",
)
NO_REVERSION = FindingKind(
    "no-reversion", Severity.CAUTION, "Book", "The book has spouses, but no policy pays them anything."
)
REPEATED_IDS = FindingKind(
    "repeated-ids", Severity.CAUTION, "Book", "Several rows have one id. Each is valued as a separate life."
)


@dataclass
class BookReading:
    """One attempt to read a book. After a question it holds what was understood so far."""

    answers: BookAnswers
    notes: list[str] = field(default_factory=list)
    roles: dict[Listing, Roles] = field(default_factory=dict)
    doubts: list[Doubt] = field(default_factory=list)

    def read(self, sources: Sequence[Source]) -> Policies:
        """Return the policies in these files or DataFrames."""
        with collector_paused():
            return self.policies(listings_of(sources, self.answers, self.notes))

    def policies(self, tables: list[Listing]) -> Policies:
        """Return the policies in tables that are open already."""
        check_keys(tables, self.answers.columns)
        passed_over = self._find_roles(tables)
        rows, faults = self._rows_and_faults()
        warnings = _on_sheets_left_out(passed_over) + _on_unpaid_spouses(rows)
        for table, roles in self.roles.items():
            warnings += doubts_about(table, roles, self.answers)
        warnings += _on_repeated_ids(rows)
        warnings += [doubt.as_warning() for doubt in self.doubts]
        notes = [*notes_on_columns(self.roles, BOOK_ROLES), *self._assumptions(), *self.notes]
        return Policies(name_of(self.roles), rows, faults, tuple(dict.fromkeys(notes)), tuple(dict.fromkeys(warnings)))

    def _find_roles(self, tables: list[Listing]) -> list[Listing]:
        """Find the roles in each table, and return the sheets that are passed over since they hold no book."""
        refused: dict[Listing, NotABook] = {}
        for table in tables:
            try:
                self.roles[table] = roles_of(table, self.answers)
            except NotABook as error:
                refused[table] = error
        widest_first = sorted(refused, key=lambda table: -len(table.columns))
        check_refused({table: refused[table] for table in widest_first}, self.roles)
        if not self.roles:
            raise DataError("The files hold no policies.")
        if refused:
            self.notes.append(f"Passed over, with no policies: {listing(table.place for table in refused)}.")
        return list(refused)

    def _rows_and_faults(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the sound rows of all the tables, and the rows with a fault."""
        parts = [TermsReading(table, roles, self.answers, self.notes).rows() for table, roles in self.roles.items()]
        rows = pd.concat(parts, ignore_index=True)
        rows = rows.fillna({name: usual for name, usual in USUAL.items() if name in rows})
        labelled = [name for name in rows if name != "id" and not pd.api.types.is_numeric_dtype(rows[name])]
        rows = rows.assign(**{name: rows[name].astype("str").fillna(EMPTY).astype("category") for name in labelled})
        is_sound = rows["fault"] == ""
        faults = rows.loc[~is_sound, [*FAULT_COLUMNS, "amount"]].astype({"file": "str", "fault": "str"})
        if not is_sound.any():
            first = f": {faults['fault'].iloc[0]} (row {faults['row'].iloc[0]})" if len(faults) else ""
            raise DataError(f"{listing(table.place for table in self.roles)} has no policy that can be read{first}.")
        return rows[is_sound].drop(columns="fault").reset_index(drop=True), faults

    def _assumptions(self) -> list[str]:
        """Return notes on what is assumed because no table has a column for it."""
        roles = {role for table_roles in self.roles.values() for role in table_roles.values()}
        notes = []
        if "timing" not in roles:
            notes.append("Payments are in advance.")
        if "spouse-sex" not in roles and {"spouse-birth-date", "spouse-age"} & roles:
            notes.append("A spouse is of the other sex.")
        return notes


def _on_sheets_left_out(passed_over: Iterable[Listing]) -> list[Finding]:
    """Warn of each sheet that is passed over, though it seems to hold lives."""
    return [
        SHEET_LEFT_OUT.found(f"The total leaves out {table.place}, which lacks a sex, an age or an amount.")
        for table in passed_over
        if {"birth-date", "age", "amount"} & set(map(role_of, table.columns))
    ]


def _on_unpaid_spouses(rows: pd.DataFrame) -> list[Finding]:
    has_spouses = rows.reindex(columns=["spouse_birth", "spouse_age"]).notna().any(axis=None)
    is_paid = np.any(rows.get("reversion", 0) > 0) or np.any(rows.get("lives", "member") != "member")
    if is_paid or not has_spouses:
        return []
    return [NO_REVERSION.found("The book has spouses but no reversion, so nothing is valued for them.")]


def _on_repeated_ids(rows: pd.DataFrame) -> list[Finding]:
    repeats = rows.loc[rows["id"].duplicated() & (rows["id"] != ""), "row"].tolist()
    if not repeats:
        return []
    noun = "rows" if len(repeats) > 1 else "row"
    return [
        REPEATED_IDS.found(
            f"An earlier row has the same id as {noun} {listing(repeats, 6)}. Each is valued, and as a life of its "
            "own. Take out any that is there twice by mistake."
        )
    ]
