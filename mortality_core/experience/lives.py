"""Records as they are kept: a row for each spell, with no name and no id. They are personal data."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from mortality_core._util.findings import Finding, as_notes
from mortality_core.experience.ending import own_end
from mortality_core.experience.personal_file import packed, unpacked
from mortality_core.rows.calendar import YEAR, date_text

# What exposure is split by, and what is counted in each cell.
CELL_COLUMNS = (
    "sex",
    "year",
    "age",
    "duration",
    "age_fraction",
    "deaths",
    "exposure",
    "initial_exposure",
    "lives",
    "deaths_amount",
    "exposure_amount",
    "initial_exposure_amount",
    "exposure_amount_squared",
    "lives_amount",
    "lives_amount_squared",
)
# The treatment of a row that is not used.
LEFT_OUT = "left out"
# Any other column of the spells is a group, or a number to rate by.
_SPELL_COLUMNS = ("birth", "entry", "exit", "issue", "died", "sex", "amount")


@dataclass(frozen=True, eq=False, repr=False)
class Lives:
    """A portfolio's records after reading, with the faults that were found in them.

    `spells` has entry, exit, died and sex; and may have birth, issue, amount and columns to group by.
    Times are days since 1970, or without `birth`, days of age. An exit of NaN is a life that is still observed.
    `faults` has file, row, fault and treatment.
    """

    name: str
    spells: pd.DataFrame
    faults: pd.DataFrame
    notes: tuple[str, ...] = ()
    warnings: tuple[Finding, ...] = ()
    simulated: bool = False
    # The file's rows, records, lives, deaths and amounts, before any spells of one life were joined.
    counts: dict[str, float] = field(default_factory=dict)
    # How many amounts make a year, if the file or the user says so.
    amounts_a_year: int | None = None
    # Whether the file says when its policies were issued. It is None where that was not noted.
    has_issues: bool | None = None

    def __repr__(self) -> str:
        return f"Lives({self.describe()})"

    @property
    def has_dates(self) -> bool:
        return "birth" in self.spells

    @property
    def groups(self) -> list[str]:
        return [name for name in self.spells if name not in _SPELL_COLUMNS and name not in self.numbers]

    @property
    def numbers(self) -> list[str]:
        """The further columns that hold numbers, too many to group by. They can be rating factors."""
        return [name for name in self.spells.select_dtypes(float) if name not in _SPELL_COLUMNS]

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the rows, and of the words that results quote."""
        facts = (self.name, list(self.spells), as_notes([*self.notes, *self.warnings]), self.amounts_a_year)
        hashes = pd.util.hash_pandas_object(self.spells, index=False).to_numpy()
        return hashlib.sha256(repr((facts, self.has_issues)).encode() + hashes.tobytes()).hexdigest()

    @cached_property
    def last_day(self) -> float:
        """The latest entry or exit."""
        return float(np.nanmax([self.spells["entry"].max(), self.spells["exit"].max()]))

    @cached_property
    def own_end(self) -> float:
        """The day on which the records end by their own evidence. It is `last_day`, but for a few stray dates."""
        return own_end(self.spells)

    @property
    def totals(self) -> dict[str, float]:
        """The sums that a user ticks off against the source, by their captions.

        The rows are the records and those left out. The deaths and the amount add up likewise.
        """
        records = self.counts.get("records", len(self.spells))
        rows = self.counts.get("rows", records + int((self.faults["treatment"] == LEFT_OUT).sum()))
        deaths = int(self.spells["died"].sum())
        totals = {"Rows": rows, "Records": records, "Rows left out": rows - records}
        totals |= {"Lives": self.counts.get("lives", records), "Deaths": deaths}
        if self.counts.get("deaths", deaths) != deaths:
            totals["Deaths left out"] = self.counts["deaths"] - deaths
        if "amount" in self.spells:
            totals["Amount"] = self.counts.get("amount", float(self.spells["amount"].sum()))
        if self.counts.get("amount_left_out"):
            totals["Amount left out"] = self.counts["amount_left_out"]
        return totals

    def describe(self) -> str:
        """Sum the records up in a phrase, which has no date or age of any one life."""
        first_day = self.spells["entry"].min()
        if self.has_dates:
            span = f"years {date_text(first_day)[:4]}-{date_text(self.last_day)[:4]}"
        else:
            span = f"ages {first_day // YEAR:.0f}-{self.last_day // YEAR:.0f}, with no dates"
        noun = "records" if len(self.spells) > 1 else "record"
        return f"{len(self.spells):,} {noun}, {self.spells['died'].sum():,} ending in death, {span}"

    def to_bytes(self) -> bytes:
        return packed(
            self, "spells", {name: getattr(self, name) for name in ("counts", "amounts_a_year", "has_issues")}
        )

    @classmethod
    def from_bytes(cls, content: bytes) -> "Lives":
        return cls(**unpacked(content, "spells", "file of records"))
