"""A book as it is kept: a row for each policy, with its id but no name. It is personal data."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.errors import listing
from mortality_core._util.findings import Finding, FindingKind, Severity, as_notes
from mortality_core._util.messages import Message, joined
from mortality_core.experience.personal_file import packed, unpacked

# What a policy has where its book says nothing. Dates are days since 1970; a term of NaN is for life.
USUAL = {
    "birth": np.nan,
    "age": np.nan,
    "start_age": np.nan,
    "start_date": np.nan,
    "purchase_date": np.nan,
    # 'in-payment' or 'deferred', where the book says which.
    "phase": "unknown",
    "deferred": 0.0,
    "term": np.nan,
    "end_age": np.nan,
    "end_date": np.nan,
    "guarantee": 0.0,
    "guarantee_end_date": np.nan,
    # These two are what is left on the valuation date, however long ago the start was.
    "term_left": np.nan,
    "guarantee_left": np.nan,
    "indexation": 0.0,
    "timing": "advance",
    # By the calendar, 13 payments are monthly with an extra one in December. 'even' makes them four-weekly.
    "spacing": "calendar",
    "benefit": "annuity",
    "lives": "member",
    "reversion": 0.0,
    "spouse_birth": np.nan,
    "spouse_age": np.nan,
    "spouse_sex": "other",
}
# Any other column of a book is a group, or a number to rate by.
OWN_COLUMNS = ("file", "row", "id", "sex", "amount", "frequency", *USUAL)
# `amount` is the whole yearly amount. Parts of it with increases of their own stand in amount_2 and indexation_2,
# amount_3 and indexation_3, and so on. The rest of it rises by `indexation`.
TRANCHE_COLUMN = re.compile(r"(amount|indexation)_\d+")
FAULT_COLUMNS = ["file", "row", "id", "fault"]

POLICIES_LEFT_OUT = FindingKind(
    "policies-left-out",
    Severity.GRAVE,
    "Book",
    "The total leaves out a row of the book, because the row cannot be read or the basis has no rates for its lives.",
)


@dataclass(frozen=True, eq=False, repr=False)
class Policies:
    """A book after reading, with the rows that could not be read.

    `rows` has file, row, id, sex, amount and frequency; any of USUAL's columns; and columns to group by.
    `faults` has the rows that could not be read, with FAULT_COLUMNS and their amount.
    `endings` says 'death' or 'gone' for each id that has such a row. `days_of_death` has those rows' dates, if any.
    `answers` are those with which the file was read. Release 1.1 kept none of the three.
    """

    name: str
    rows: pd.DataFrame
    faults: pd.DataFrame
    notes: tuple[str, ...] = ()
    warnings: tuple[Finding, ...] = ()
    simulated: bool = False
    endings: dict[str, str] | None = None
    days_of_death: list[float] = field(default_factory=list)
    answers: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"Policies({self.describe()})"

    def describe(self) -> str:
        """Sum the book up in a phrase, which tells nothing of any one policy."""
        policies = counted_policies(len(self.rows))
        if self.faults.empty:
            return policies
        return f"{policies}, and {_counted_rows(len(self.faults))} left out"

    @property
    def totals(self) -> dict[str, float]:
        """The sums that a user ticks off against the source, by their captions.

        The policies and the rows left out add up to the rows. Policies with one id count as one life.
        """
        amounts, ids = self.rows["amount"], self.rows["id"]
        is_insurance = self.column("benefit") == "insurance"
        totals = {
            "Rows": len(self.rows) + len(self.faults),
            "Policies": len(self.rows),
            "Lives": int((~ids.duplicated() | (ids == "")).sum()),
            "Yearly amount": float(amounts[~is_insurance].sum()),
        }
        if is_insurance.any():
            totals["Sum insured"] = float(amounts[is_insurance].sum())
        return totals | {"Rows left out": len(self.faults), "Amount left out": float(self.faults["amount"].sum())}

    @property
    def groups(self) -> list[str]:
        return [name for name in self.further_columns if self.rows[name].dtype != float]

    @property
    def further_columns(self) -> list[str]:
        """The columns that are no terms: the groups, and numbers that are kept for a rating factor."""
        return [name for name in self.rows if name not in OWN_COLUMNS and not TRANCHE_COLUMN.fullmatch(name)]

    @property
    def all_warnings(self) -> list[Finding]:
        """The warnings, led by that of the rows that could not be read."""
        return [*left_out_warning(self.faults, len(self.rows)), *self.warnings]

    def column(self, name: str) -> pd.Series:
        """Return a column of the book, or its usual value for every policy if the book lacks it."""
        if name in self.rows:
            return self.rows[name]
        usual = USUAL[name]
        return pd.Series(usual, self.rows.index, dtype="category" if isinstance(usual, str) else float)

    def numbered(self) -> "Policies":
        """Return the book with each row's position for its id."""
        ids = np.arange(len(self.rows) + len(self.faults))
        rows, faults = self.rows.assign(id=ids[: len(self.rows)]), self.faults.assign(id=ids[len(self.rows) :])
        return replace(self, rows=rows, faults=faults, endings={})

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the rows and of the facts' words, which is the same in whatever format they were stored."""
        hashes = [pd.util.hash_pandas_object(frame, index=False).to_numpy() for frame in (self.rows, self.faults)]
        facts = repr((self.name, list(self.rows), tuple(as_notes(self.notes)), tuple(as_notes(self.warnings))))
        facts += repr((self.endings, self.days_of_death)) if self.endings or self.days_of_death else ""
        return hashlib.sha256(facts.encode() + np.concatenate(hashes).tobytes()).hexdigest()

    def to_bytes(self) -> bytes:
        return packed(self, "rows", {name: getattr(self, name) for name in ("endings", "days_of_death", "answers")})

    @classmethod
    def from_bytes(cls, content: bytes) -> "Policies":
        return cls(**unpacked(content, "rows", "book"))


def made_of(name: str, columns: dict[str, object], notes: tuple[str, ...] = (), *, simulated: bool = False) -> Policies:
    """Return a book from columns that need no reading. A policy's id is its number."""
    rows = pd.DataFrame(columns)
    numbers = np.arange(1, len(rows) + 1)
    files = pd.Categorical.from_codes(np.zeros_like(numbers), pd.Index([name]))
    rows = rows.assign(file=files, row=numbers, id=numbers)
    no_faults = rows.assign(fault="")[[*FAULT_COLUMNS, "amount"]].iloc[:0]
    return Policies(name, rows, no_faults, notes, (), simulated, {})


def counted_policies(count: int) -> str:
    return "1 policy" if count == 1 else f"{count:,} policies"


def _counted_rows(count: int) -> str:
    return f"{count:,} rows" if count > 1 else f"{count} row"


def left_out_warning(faults: pd.DataFrame, valued: int, reasons: Iterable[str] = ()) -> list[Finding]:
    """Warn of the policies that a total leaves out. It names only their rows, as it goes into links and reports.

    `reasons` has some of the faults as messages or findings, since a table forgets their marks and their remedies.
    """
    if faults.empty:
        return []
    messages = {str(reason): reason for reason in reasons}
    has_several_files = faults["file"].nunique() > 1
    causes = []
    for (file, fault), alike in faults.groupby(["file", "fault"], sort=False, observed=True):
        place = f"{file}, " if has_several_files else ""
        noun = "rows" if len(alike) > 1 else "row"
        reason = messages.get(str(fault), str(fault))
        causes.append(Message(reason, f" ({place}{noun} {listing(alike['row'].tolist(), 6)})"))
    remedies = {remedy.caption: remedy for reason in as_notes(messages.values()) for remedy in reason.remedies}
    return [
        POLICIES_LEFT_OUT.found(
            f"The total leaves out {len(faults):,} of {_counted_rows(len(faults) + valued)}: ",
            joined("; ", causes),
            ".",
            remedies=remedies.values(),
        )
    ]
