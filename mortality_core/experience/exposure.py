"""Deaths and exposure from records, in cells of sex, group, year and age, or policy year.

    central exposure = days observed / 365.25            by policy year: days / the days in that policy year
    initial exposure = central exposure + the time from each death to the next birthday or anniversary

Cells are aggregates: they are all that a Study, a link or a report holds of the records.

See docs/methods.md#exposure.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats, Ints
from mortality_core._util.errors import DataError, MortalityError, listing, unknown
from mortality_core.data.build import from_arrays
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.names import plain
from mortality_core.data.readers import vocabulary
from mortality_core.experience.calendar import YEAR, date_text, day_named, parts_of
from mortality_core.experience.lives import CELL_COLUMNS, Lives
from mortality_core.settings.portfolio import Counting

# What any cells can be grouped by, beside the records' own columns.
AXES = ("sex", "age", "age_band", "year", "duration")
# Someone who knows the portfolio could recognise a life in a cell with fewer than this.
FEWEST_LIVES = 5
RECOGNISABLE = "Someone who knows the portfolio could recognise a person there"
_MOST_SUMS = 60_000_000
_STEPS = 131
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
        keys = [_axis_named(name) or _column_named(name, self.groups) for name in by]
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
        return (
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


def _column_named(name: str, groups: list[str]) -> str:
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


def count_exposure(lives: Lives, counting: Counting) -> Cells:
    # Imported here, so that only a count waits for the compiler.
    from mortality_core.experience import counting as loop

    spells = lives.spells
    keys = ["sex", *dict.fromkeys(_column_named(name, lives.groups) for name in own_columns(counting.by))]
    by_policy = counting.split == "policy-year"
    by_year = lives.has_dates and not by_policy
    window, warnings = window_of(lives, counting)
    entries = spells["entry"].to_numpy()
    births = spells["birth"].to_numpy() if lives.has_dates else np.zeros(len(spells))
    anchors = spells.get("issue", spells["entry"]).to_numpy() if by_policy else births
    axes: dict[str, tuple[Ints, Any]] = {key: (spells[key].array.codes, spells[key].array.categories) for key in keys}
    if by_policy:
        axes |= _at_issue(births, anchors, lives.has_dates)
    lines, labels = _lines(axes)

    last = min(max(lives.last_day + 1, window[2]), window[1])
    first_year, last_year = parts_of([min(max(entries.min(), window[0]), last), last])[0] if by_year else (0, 0)
    steps = int(max(last - anchors.min(), 0) / YEAR) + 2
    if (window[2] - births[spells["exit"].isna().to_numpy()] > (_STEPS - 1) * YEAR).any():
        raise DataError(
            f"Some lives with no exit would be over 130 by {date_text(last)}. Give their exits, or an earlier end."
        )
    shape = len(labels), last_year - first_year + 1, min(steps, _STEPS), 10 if "amount" in spells else 4
    if np.prod(shape) > _MOST_SUMS:
        raise MortalityError(f"{listing(keys)} make {len(labels):,} groups, too many to count. Group by fewer.")
    sums = np.zeros(shape)
    true_dates = lives.has_dates and counting.convention not in ("pyears", "elt")
    exit_day_counts = lives.has_dates and counting.convention == "actxps"
    flags = by_year, by_policy, true_dates, counting.convention == "pyears", exit_day_counts
    amounts = spells["amount"].to_numpy() if "amount" in spells else np.zeros(0)
    columns = (lines, anchors, entries, spells["exit"].to_numpy(), spells["died"].to_numpy(), amounts)
    origin = int(first_year) - loop.FIRST_YEAR if by_year else 0
    loop.count(sums, *map(_read_only, columns), window, loop.NEW_YEARS, origin, flags)

    line, year, step = np.nonzero(sums[..., loop.LIVES])
    if not sums[..., loop.TIME].any():
        raise DataError(f"No life is observed in the study's window. {lives.name} has {lives.describe()}.")
    frame, found = labels.iloc[line].reset_index(drop=True), sums[line, year, step].T
    if by_policy:
        frame = frame.assign(
            **{axis: frame[axis] + step for axis in ("year", "age") if axis in frame}, duration=step + 1
        )
    else:
        frame = frame.assign(**({"year": first_year + year} if by_year else {}), age=step)
    frame["deaths"], frame["exposure"] = found[loop.DEATHS].astype(np.int64), found[loop.TIME]
    frame["initial_exposure"], frame["lives"] = found[loop.TIME] + found[loop.REST], found[loop.LIVES].astype(np.int64)
    if "amount" in spells:
        frame["deaths_amount"], frame["exposure_amount"] = found[loop.DEATHS_AMOUNT], found[loop.TIME_AMOUNT]
        frame["initial_exposure_amount"] = found[loop.TIME_AMOUNT] + found[loop.REST_AMOUNT]
        frame["exposure_amount_squared"] = found[loop.TIME_SQUARED]
        frame["lives_amount"], frame["lives_amount_squared"] = found[loop.LIVES_AMOUNT], found[loop.LIVES_SQUARED]
    order = [name for name in (*keys, "year", "age", "duration") if name in frame]
    frame = frame.sort_values(order, ignore_index=True)
    return Cells(lives.name, frame, counting.alone, lives.notes, (*lives.warnings, *warnings), lives.simulated)


def _read_only(values: np.ndarray) -> np.ndarray:
    """Numba compiles anew for each mix of writable and read-only arrays."""
    view = np.ascontiguousarray(values).view()
    view.flags.writeable = False
    return view


def window_of(lives: Lives, counting: Counting) -> tuple[tuple[float, float, float], list[str]]:
    """The first day, the day after the last, and the exit of those who have none; and the warnings."""
    if not lives.has_dates:
        if counting.start or counting.end:
            raise MortalityError("The records have ages and no dates, so the study cannot have a first or last day.")
        return (-np.inf, np.inf, lives.last_day), []
    start = -np.inf if counting.start is None else day_named(counting.start)
    still_in, warnings = int(lives.spells["exit"].isna().sum()), []
    last = lives.last_day if counting.end is None else day_named(counting.end)
    if still_in and counting.end is None:
        warnings.append(
            f"Lives with no exit ({still_in:,}) are observed up to the records' last date, in "
            f"{date_text(last)[:7]}. If the extract is later, or its last deaths are not reported yet, mortality is "
            "misstated. Give the study's last day."
        )
    elif still_in and last > lives.last_day + YEAR:
        warnings.append(
            f"The study ends on {counting.end}, but the records' last date is in {date_text(lives.last_day)[:7]}. "
            f"Lives with no exit ({still_in:,}) are taken to survive all that time. Give an earlier last day."
        )
    if min(last, last if still_in else lives.last_day) > day_named(date.today().isoformat()):
        warnings.append(
            "Some of the exposure lies in the future, where no death can have been seen, so mortality is understated. "
            "Give the study's last day."
        )
    return (start, np.inf if counting.end is None else last + 1, last + 1), warnings


def _at_issue(births: Floats, issues: Floats, has_dates: bool) -> dict[str, tuple[Ints, Any]]:
    """The year of issue and the age last birthday then."""
    if not has_dates:
        found = {"age": (issues // YEAR).astype(np.int64)}
    else:
        (born, *birthday), (year, *day) = parts_of(births), parts_of(issues)
        is_before_birthday = 100 * day[0] + day[1] < 100 * birthday[0] + birthday[1]
        found = {"year": year, "age": year - born - is_before_birthday}
    return {name: (axis - axis.min(), pd.RangeIndex(axis.min(), axis.max() + 1)) for name, axis in found.items()}


def _lines(axes: dict[str, tuple[Ints, Any]]) -> tuple[Ints, pd.DataFrame]:
    """Each spell's position among the combinations of these labels, and those combinations."""
    sizes = [len(labels) for _, labels in axes.values()]
    if len(axes) == 1:
        lines, used = axes["sex"][0], np.arange(sizes[0])
    else:
        lines, used = pd.factorize(np.ravel_multi_index([codes for codes, _ in axes.values()], sizes))
    positions = np.unravel_index(used, sizes)
    labels = {name: labels[at] for (name, (_, labels)), at in zip(axes.items(), positions, strict=True)}
    return lines.astype(np.int32), pd.DataFrame(labels)
