"""A portfolio's deaths and exposure in cells. They are all that a Study, a link or a report holds of the records."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.errors import MortalityError, unknown
from mortality_core._util.findings import Finding, FindingKind, Severity, as_notes
from mortality_core._util.messages import Message, in_code
from mortality_core._util.stored_messages import restored_notes, restored_warnings, stored
from mortality_core.data.build import from_arrays
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.names import plain
from mortality_core.data.readers.cells import vocabulary
from mortality_core.experience.lives import CELL_COLUMNS
from mortality_core.rows.labels import joined_labels
from mortality_core.settings.portfolio import Counting

# What any cells can be grouped by, beside the records' own columns.
AXES = ("sex", "age", "age_band", "year", "duration")
# The name of the population that holds all the lives of one sex, when there are no groups.
WHOLE_PORTFOLIO = "Portfolio"
# Someone who knows the portfolio could recognise a life in a cell with fewer than this.
FEWEST_LIVES = 5
RECOGNISABLE = "Someone who knows the portfolio could recognise a person there"
BAND_WIDTH = 5

SMALL_CELLS = FindingKind(
    "small-cells",
    Severity.NOTE,
    "Records",
    f"A portfolio's cell or a book's group holds under {FEWEST_LIVES} lives. Sharing needs the owner's consent.",
)

YEARS_FROM_ENTRY = FindingKind(
    "years-from-entry",
    Severity.NOTE,
    "Records",
    "The records have no date of issue, so policy years run from the entry.",
)


@dataclass(frozen=True, eq=False)
class Cells:
    """A portfolio's sums in each cell, and the settings by which they were counted.

    `frame` has those of CELL_COLUMNS that the records allow, and the groups. By policy year, `age_fraction` says how
    far past their birthday the cell's lives are at its start, on average. Without it they start on their birthday.
    """

    name: str
    frame: pd.DataFrame
    counting: Counting
    notes: tuple[str, ...] = ()
    warnings: tuple[Finding, ...] = ()
    simulated: bool = False

    @property
    def groups(self) -> list[str]:
        return [name for name in self.frame if name not in CELL_COLUMNS]

    @property
    def has_amounts(self) -> bool:
        return "deaths_amount" in self.frame

    @property
    def table(self) -> pd.DataFrame:
        """The cells as users see them, without the columns that only serve rates, intervals and credibility."""
        inner_sums = ["age_fraction", "exposure_amount_squared", "lives_amount", "lives_amount_squared"]
        return self.frame.drop(columns=inner_sums, errors="ignore")

    @property
    def facts(self) -> dict[str, Any]:
        """Everything but `frame`, as JSON of the format WITH_FINDINGS."""
        return {
            "name": self.name,
            "counting": self.counting.model_dump(mode="json"),
            "notes": [stored(note) for note in self.notes],
            "warnings": [stored(warning) for warning in self.warnings],
            "simulated": self.simulated,
        }

    @classmethod
    def of_facts(cls, frame: pd.DataFrame, facts: dict[str, Any]) -> "Cells":
        """Return the cells that were stored as this frame and these facts, in any format."""
        return cls(
            name=str(facts["name"]),
            frame=frame,
            counting=Counting.of(facts["counting"]),
            notes=tuple(restored_notes(facts["notes"])),
            warnings=tuple(restored_warnings(facts["warnings"])),
            simulated=bool(facts["simulated"]),
        )

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the numbers and of the facts' words, which is the same in whatever format they were stored."""
        facts = self.facts | {"notes": as_notes(self.notes), "warnings": as_notes(self.warnings)}
        numbers = pd.util.hash_pandas_object(self.frame, index=False).to_numpy()
        return hashlib.sha256(repr((facts, list(self.frame))).encode() + numbers.tobytes()).hexdigest()

    def serves(self, counting: Counting) -> bool:
        """Tell whether the records would give these same cells under those settings."""
        is_counted_alike = self.counting.but(by=()) == counting.alone.but(by=())
        wanted_groups = {plain(name) for name in own_columns(counting.by)}
        return is_counted_alike and wanted_groups <= {plain(name) for name in self.groups}

    def keys(self, by: Sequence[str]) -> list[str]:
        """Return the frame's names for these groups."""
        keys = [_axis_named(name) or column_named(name, self.groups) for name in by]
        if "year" in keys and "year" not in self.frame:
            raise MortalityError("The records have no dates, so they cannot be grouped by year.")
        if "duration" in keys and "duration" not in self.frame:
            raise MortalityError("To group by duration, split the exposure by policy year.")
        return list(dict.fromkeys(keys))

    @property
    def small_cells(self) -> Finding | None:
        """The note on cells that could identify a person, which the owner must see before sharing them."""
        if self.simulated or "lives" not in self.frame:
            return None
        is_small = self.frame["lives"] < FEWEST_LIVES
        if not is_small.any():
            return None
        with_a_death = int((is_small & (self.frame["deaths"] > 0)).sum())
        revealed = "their death and their amount" if self.has_amounts else "their death"
        return SMALL_CELLS.found(
            f"{is_small.sum():,} of the portfolio's {len(is_small):,} cells hold fewer than {FEWEST_LIVES} lives, and "
            f"{with_a_death:,} of those a death. {RECOGNISABLE}, and see {revealed}."
        )

    def to_data(self, *, amounts: bool = False, year: int | None = None) -> MortalityData:
        """Return the cells as data that a model can be fitted to, with a population for each sex and group."""
        if amounts and not self.has_amounts:
            raise MortalityError("The records have no amounts.")
        frame = self.frame
        if "year" not in frame:
            if year is None:
                question = "The records have no dates. Say which year their exposure stands for"
                raise MortalityError(Message(question, in_code(" (year=)"), "."))
            frame = frame.assign(year=year)
        rows, keys = pd.MultiIndex.from_frame(frame[[*self.groups, "sex"]]).factorize()
        years = np.arange(frame["year"].min(), frame["year"].max() + 1)
        ages = np.arange(frame["age"].min(), frame["age"].max() + 1)
        positions = (rows, frame["year"].to_numpy() - years[0], frame["age"].to_numpy() - ages[0])
        deaths, exposure = np.zeros((2, len(keys), len(years), len(ages)))
        # By amounts, the unit is the mean amount at risk, so that a death still counts for about one.
        unit = frame["exposure_amount"].sum() / frame["exposure"].sum() if amounts else 1.0
        suffix = "_amount" if amounts else ""
        np.add.at(deaths, positions, frame[f"deaths{suffix}"].to_numpy() / unit)
        np.add.at(exposure, positions, frame[f"exposure{suffix}"].to_numpy() / unit)

        notes = [*self.warnings, *self.notes]
        unrated = deaths[exposure == 0].sum()
        if unrated:
            notes.append(f"{unrated:.0f} deaths fall on the first day of a cell with no exposure, which has no rate.")
        small_cells = self.small_cells
        if small_cells:
            # The gate on sharing looks for this finding among the data's notes.
            notes.append(small_cells)
        populations = [(joined_labels(group) or WHOLE_PORTFOLIO, sex) for *group, sex in keys]
        data = from_arrays(
            years=years, ages=ages, populations=populations, deaths=deaths, exposure=exposure, name=self.name
        )
        return replace(data, notes=tuple(as_notes(notes)), simulated=self.simulated)


def cells_of_data(data: MortalityData) -> Cells:
    """Return the cells of deaths and exposure that were summed elsewhere."""
    if data.deaths is None or (data.widths > 1).any():
        raise MortalityError(f"An experience study needs records, or deaths and exposure at single ages: {data!r}.")
    frame = data.to_frame().drop(columns=["qx", "mx"]).query("exposure > 0 and deaths >= 0")
    frame = frame.assign(initial_exposure=frame["exposure"] + frame["deaths"] / 2).reset_index(drop=True)
    if frame["population"].nunique() == 1:
        frame = frame.drop(columns="population")
    return Cells(data.name, frame, Counting(), simulated=data.simulated)


def _axis_named(name: str) -> str | None:
    """Return the one of AXES that this name stands for, if there is one."""
    key = plain(name).replace(" ", "_")
    if key in AXES:
        return key
    return "sex" if vocabulary.column_role(name) == "sex" else None


def own_columns(by: Sequence[str]) -> list[str]:
    """Return those of these groups that are columns of the records, and not axes."""
    return [name for name in by if not _axis_named(name)]


def column_named(name: str, groups: list[str]) -> str:
    """Return the group that a user means by this name, whatever its case and accents."""
    if name in groups:
        return name
    for group in groups:
        if plain(group) in (plain(name), f"{plain(name)} group"):
            return group
    raise MortalityError(
        f"{unknown('group', name, [*AXES, *groups])} Other columns are dropped on reading, unless `keep` names them."
    )


def age_bands(ages: pd.Series) -> pd.Series:
    """Return each age's band, such as '65-69', as categories that sort by age."""
    starts = np.unique(ages // BAND_WIDTH * BAND_WIDTH)
    labels = pd.Index([f"{start}-{start + BAND_WIDTH - 1}" for start in starts])
    bands = pd.Categorical.from_codes(np.searchsorted(starts, ages, "right") - 1, labels, ordered=True)
    return pd.Series(bands, ages.index)
