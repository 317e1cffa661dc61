"""A book as it is kept: a row for each policy, with its id but no name. It is personal data."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mortality_core._util.errors import listing
from mortality_core.experience.personal_file import packed, unpacked

# What a policy has where its book says nothing. Dates are days since 1970; a term of NaN is for life.
USUAL = {
    "birth": np.nan,
    "age": np.nan,
    "start_age": np.nan,
    "start_date": np.nan,
    "deferred": 0.0,
    "term": np.nan,
    "end_age": np.nan,
    "guarantee": 0.0,
    "indexation": 0.0,
    "timing": "advance",
    "benefit": "annuity",
    "lives": "member",
    "reversion": 0.0,
    "spouse_birth": np.nan,
    "spouse_age": np.nan,
    "spouse_sex": "other",
}
OWN_COLUMNS = ("file", "row", "id", "sex", "amount", "frequency", *USUAL)
FAULT_COLUMNS = ["file", "row", "id", "fault"]


@dataclass(frozen=True, eq=False, repr=False)
class Policies:
    """`rows` has file, row, id, sex, amount and frequency; any of USUAL's columns; and columns to group by.

    `faults` has the rows that could not be read, with FAULT_COLUMNS and their amount.
    """

    name: str
    rows: pd.DataFrame
    faults: pd.DataFrame
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    simulated: bool = False

    def __repr__(self) -> str:
        return f"Policies({self.describe()})"

    def describe(self) -> str:
        count, unread = len(self.rows), len(self.faults)
        return f"{count:,} {'policy' if count == 1 else 'policies'}" + (
            f", and {_rows(unread)} left out" * bool(unread)
        )

    @property
    def groups(self) -> list[str]:
        return [name for name in self.rows if name not in OWN_COLUMNS]

    @property
    def all_warnings(self) -> list[str]:
        """With that of the rows that could not be read."""
        return [*left_out_warning(self.faults, len(self.rows)), *self.warnings]

    def column(self, name: str) -> pd.Series:
        if name in self.rows:
            return self.rows[name]
        usual = USUAL[name]
        return pd.Series(usual, self.rows.index, dtype="category" if isinstance(usual, str) else float)

    @cached_property
    def fingerprint(self) -> str:
        hashes = [pd.util.hash_pandas_object(frame, index=False).to_numpy() for frame in (self.rows, self.faults)]
        said = repr((self.name, list(self.rows), self.notes, self.warnings))
        return hashlib.sha256(said.encode() + np.concatenate(hashes).tobytes()).hexdigest()

    def to_bytes(self) -> bytes:
        return packed(self, "rows")

    @classmethod
    def from_bytes(cls, content: bytes) -> "Policies":
        return cls(**unpacked(content, "rows", "book"))


def made_of(name: str, columns: dict[str, object], notes: tuple[str, ...] = (), *, simulated: bool = False) -> Policies:
    """From columns that need no reading. A policy's id is its number."""
    rows = pd.DataFrame(columns)
    numbers = np.arange(1, len(rows) + 1)
    rows = rows.assign(file=pd.Categorical.from_codes(0 * numbers, pd.Index([name])), row=numbers, id=numbers)
    return Policies(name, rows, rows.assign(fault="")[[*FAULT_COLUMNS, "amount"]].iloc[:0], notes, (), simulated)


def _rows(count: int) -> str:
    return f"{count:,} row{'s' * (count > 1)}"


def left_out_warning(faults: pd.DataFrame, valued: int) -> list[str]:
    """By their rows alone, since a warning goes into links and reports."""
    if faults.empty:
        return []
    kinds = []
    for (file, fault), own in faults.groupby(["file", "fault"], sort=False, observed=True):
        place = f"{file}, " if faults["file"].nunique() > 1 else ""
        kinds.append(f"{fault} ({place}row{'s' * (len(own) > 1)} {listing(own['row'].tolist(), 6)})")
    return [f"The total leaves out {len(faults):,} of {_rows(len(faults) + valued)}: {'; '.join(kinds)}."]
