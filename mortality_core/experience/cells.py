"""A portfolio's deaths and exposure in cells. They are all that a Study, a link or a report holds of the records."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.errors import MortalityError, unknown
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.data.build import from_arrays
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.names import plain
from mortality_core.data.readers import vocabulary
from mortality_core.experience.lives import CELL_COLUMNS
from mortality_core.settings.portfolio import Counting

# What any cells can be grouped by, beside the records' own columns.
AXES = ("sex", "age", "age_band", "year", "duration")
# Someone who knows the portfolio could recognise a life in a cell with fewer than this.
FEWEST_LIVES = 5
RECOGNISABLE = "Someone who knows the portfolio could recognise a person there"
SMALL_CELLS = FindingKind(
    "small-cells",
    Severity.NOTE,
    "Records",
    f"A portfolio's cell or a book's group holds under {FEWEST_LIVES} lives. Sharing needs the owner's consent.",
)
_BAND = 5


@dataclass(frozen=True, eq=False)
class Cells:
    """`frame` has those of CELL_COLUMNS that the records allow, and the groups. `counting` says how it was made."""

    name: str
    frame: pd.DataFrame
    counting: Counting
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    simulated: bool = False

    @property
    def groups(self) -> list[str]:
        return [name for name in self.frame if name not in CELL_COLUMNS]

    @property
    def has_amounts(self) -> bool:
        return "deaths_amount" in self.frame

    @property
    def table(self) -> pd.DataFrame:
        """Without the sums that only serve intervals and credibility."""
        helpers = ["exposure_amount_squared", "lives_amount", "lives_amount_squared"]
        return self.frame.drop(columns=helpers, errors="ignore")

    @property
    def facts(self) -> dict[str, Any]:
        """With `frame`, all that it is made of."""
        said = {"notes": list(self.notes), "warnings": list(self.warnings), "simulated": self.simulated}
        return {"name": self.name, "counting": self.counting.model_dump(mode="json")} | said

    @classmethod
    def of_facts(cls, frame: pd.DataFrame, facts: dict[str, Any]) -> "Cells":
        said = tuple(map(str, facts["notes"])), tuple(map(str, facts["warnings"]))
        return cls(str(facts["name"]), frame, Counting.of(facts["counting"]), *said, bool(facts["simulated"]))

    @cached_property
    def fingerprint(self) -> str:
        numbers = pd.util.hash_pandas_object(self.frame, index=False).to_numpy()
        return hashlib.sha256(repr((self.facts, list(self.frame))).encode() + numbers.tobytes()).hexdigest()

    def serves(self, counting: Counting) -> bool:
        """Whether the records would give these same cells under those settings."""
        wanted = {plain(name) for name in own_columns(counting.by)}
        return self.counting.but(by=()) == counting.alone.but(by=()) and wanted <= set(map(plain, self.groups))

    def keys(self, by: Sequence[str]) -> list[str]:
        """The frame's names for these groups."""
        keys = [_axis_named(name) or column_named(name, self.groups) for name in by]
        if "year" in keys and "year" not in self.frame:
            raise MortalityError("The records have no dates, so they cannot be grouped by year.")
        if "duration" in keys and "duration" not in self.frame:
            raise MortalityError("To group by duration, split the exposure by policy year.")
        return list(dict.fromkeys(keys))

    @property
    def small_cells(self) -> str | None:
        """What its owner must know before sharing it."""
        if self.simulated or "lives" not in self.frame or not (small := self.frame["lives"] < FEWEST_LIVES).any():
            return None
        deaths = int((small & (self.frame["deaths"] > 0)).sum())
        shown = "their death and their amount" if self.has_amounts else "their death"
        return SMALL_CELLS.found(
            f"{small.sum():,} of the portfolio's {len(small):,} cells hold fewer than {FEWEST_LIVES} lives, and "
            f"{deaths:,} of those a death. {RECOGNISABLE}, and see {shown}."
        )

    def to_data(self, *, amounts: bool = False, year: int | None = None) -> MortalityData:
        """A population for each sex and group."""
        frame, notes = self.frame, list(self.notes)
        if amounts and not self.has_amounts:
            raise MortalityError("The records have no amounts.")
        if "year" not in frame:
            if year is None:
                raise MortalityError("The records have no dates. Say which year their exposure stands for (year=).")
            frame = frame.assign(year=year)
        keys = [*self.groups, "sex"]
        rows, people = pd.MultiIndex.from_frame(frame[keys]).factorize()
        years, ages = (np.arange(frame[axis].min(), frame[axis].max() + 1) for axis in ("year", "age"))
        at = rows, frame["year"].to_numpy() - years[0], frame["age"].to_numpy() - ages[0]
        deaths, exposure = np.zeros((2, len(people), len(years), len(ages)))
        # By amounts, the unit is the mean amount at risk, so that a death still counts for about one.
        unit = frame["exposure_amount"].sum() / frame["exposure"].sum() if amounts else 1.0
        for sums, name in ((deaths, "deaths"), (exposure, "exposure")):
            np.add.at(sums, at, frame[f"{name}_amount" if amounts else name].to_numpy() / unit)
        if lost := deaths[exposure == 0].sum():
            notes.append(f"{lost:.0f} deaths fall on the first day of a cell with no exposure, which has no rate.")
        names = [(", ".join(map(str, key[:-1])) or "Portfolio", key[-1]) for key in people]
        data = from_arrays(years=years, ages=ages, populations=names, deaths=deaths, exposure=exposure, name=self.name)
        notes += filter(None, [self.small_cells])
        return replace(data, notes=(*self.warnings, *notes), simulated=self.simulated)


def cells_of_data(data: MortalityData) -> Cells:
    """Counts that were summed elsewhere."""
    if data.deaths is None or (data.widths > 1).any():
        raise MortalityError(f"An experience study needs records, or deaths and exposure at single ages: {data!r}.")
    frame = data.to_frame().drop(columns=["qx", "mx"]).query("exposure > 0 and deaths >= 0")
    frame = frame.assign(initial_exposure=frame["exposure"] + frame["deaths"] / 2).reset_index(drop=True)
    if frame["population"].nunique() == 1:
        frame = frame.drop(columns="population")
    return Cells(data.name, frame, Counting(), simulated=data.simulated)


def _axis_named(name: str) -> str | None:
    if (key := plain(name).replace(" ", "_")) in AXES:
        return key
    return "sex" if vocabulary.column_role(name) == "sex" else None


def own_columns(by: Sequence[str]) -> list[str]:
    """Those of these groups that are columns of the records."""
    return [name for name in by if not _axis_named(name)]


def column_named(name: str, groups: list[str]) -> str:
    for group in groups:
        if plain(group) in (plain(name), f"{plain(name)} group"):
            return group
    raise MortalityError(
        f"{unknown('group', name, [*AXES, *groups])} Other columns are dropped on reading, unless `keep` names them."
    )


def age_bands(ages: pd.Series) -> pd.Series:
    """In the order of the ages."""
    starts = np.unique(ages // _BAND * _BAND)
    labels = pd.Index([f"{start}-{start + _BAND - 1}" for start in starts])
    bands = pd.Categorical.from_codes(np.searchsorted(starts, ages, "right") - 1, labels, ordered=True)
    return pd.Series(bands, ages.index)
