"""Sorting out the rows of records. Every row that is left out, changed or in doubt is listed by its number."""

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools
from mortality_core._util.errors import DataError, listing
from mortality_core.experience.calendar import YEAR
from mortality_core.experience.lives import Lives
from mortality_core.experience.overlaps import with_amounts_added, without_overlap

LEFT_OUT, KEPT = "left out", "kept"
OLDEST = 122
# What the reader marks on rows, as a fault with its treatment.
MARKS = {
    "disagrees": ("the status and the date of death disagree", "a death"),
    "died_later": ("died after its exit", "not a death"),
    "lacks_exit": ("no exit, though its status should have one", "observed to the study's end"),
}
_DUPLICATE = "a duplicate of an earlier row"
_NO_TIME = "no time between entry and exit"
# Shares of the rows, or of the deaths, from which faults are a warning.
_MANY, _MANY_WITHOUT_TIME, _MANY_LATER = 0.01, 0.05, 0.1


class _Findings:
    def __init__(self, rows: pd.DataFrame) -> None:
        self.rows = rows
        self.sound = np.ones(len(rows), dtype=bool)
        self.found: list[pd.DataFrame] = []

    def add(self, flagged: Bools, fault: str, treatment: str = LEFT_OUT) -> None:
        """A row that is left out already gets no further fault."""
        if (flagged := np.asarray(flagged) & self.sound).any():
            self.found.append(self.rows.loc[flagged, ["file", "row"]].assign(fault=fault, treatment=treatment))
            if treatment == LEFT_OUT:
                self.sound &= ~flagged


def sorted_out(read: tuple[pd.DataFrame, pd.DataFrame], name: str, counts_once: bool, notes: list[str]) -> Lives:
    """`read` has all the rows, and the places of those that are no record."""
    rows, unused = read
    findings = _Findings(rows)
    findings.found.append(unused.assign(treatment=LEFT_OUT))
    _check_each_row(rows, findings)
    lost_deaths = int((rows["died"] & ~findings.sound).sum())
    added = None
    if "id" in rows:
        added = _check_each_life(rows, findings, counts_once)
    else:
        alike = rows.drop(columns=["file", "row"])
        findings.add(_repeated(alike), "the same as an earlier row, but there is no id to tell", KEPT)
    faults = pd.concat(findings.found, ignore_index=True).astype({"file": "str", "fault": "str", "treatment": "str"})
    faults = faults.sort_values(["file", "row"], kind="stable", ignore_index=True)
    if not findings.sound.any():
        raise DataError(f"{name} has no row that can be used. {' '.join(fault_summary(faults))}")
    spells = rows if findings.sound.all() else rows[findings.sound]
    if added is not None:
        spells = pd.concat([spells.drop(added.index.unique()), added[rows.columns]])
    spells = spells.drop(columns=["file", "row", "id", "likeness", *MARKS], errors="ignore").reset_index(drop=True)
    warnings = _warnings(faults, len(rows), lost_deaths, lost_deaths + int(spells["died"].sum()))
    return Lives(name, spells, faults, (*notes, *fault_summary(faults)), tuple(warnings))


def _check_each_row(rows: pd.DataFrame, findings: _Findings) -> None:
    entry, exit_, died = (rows[name].to_numpy() for name in ("entry", "exit", "died"))
    birth = rows["birth"].to_numpy() if "birth" in rows else np.zeros(1)
    findings.add(~np.isfinite(birth) & findings.sound, "the date of birth or the age is missing or cannot be read")
    findings.add(~np.isfinite(entry), "the entry is missing or cannot be read")
    findings.add(np.isinf(exit_), "the exit cannot be read")
    findings.add(np.isnan(exit_) & (died | ("birth" not in rows)), "the exit or the date of death is missing")
    findings.add(exit_ < entry, "exit before entry")
    findings.add(entry < birth, "impossible age: entry before birth")
    with np.errstate(invalid="ignore"):
        findings.add(np.fmax(entry, exit_) - birth >= (OLDEST + 1) * YEAR, f"impossible age: over {OLDEST}")
    findings.add((rows["sex"] == "unknown").to_numpy(), "the sex is missing or unknown")
    if "issue" in rows:
        findings.add((rows["issue"] > entry) | (rows["issue"] < birth), "issue after entry, or before birth")
    findings.add((exit_ == entry) & ~died, _NO_TIME, KEPT)
    for mark in (mark for mark in MARKS if mark in rows):
        findings.add(rows[mark].to_numpy(dtype=bool), *MARKS[mark])
    if "amount" in rows:
        lacks = ~(rows["amount"].to_numpy() >= 0) | np.isinf(rows["amount"].to_numpy())
        findings.add(lacks, "the amount is missing, negative or cannot be read", "counted by lives only")
        if lacks.any():
            rows["amount"] = np.where(lacks, 0.0, rows["amount"])


def _repeated(rows: pd.DataFrame) -> Bools:
    """By a hash of each row: comparing whole rows would take several times the memory."""
    hashes = np.zeros(len(rows), dtype=np.uint64)
    for _, column in rows.items():
        hashes *= np.uint64(1_000_003)
        hashes ^= pd.util.hash_pandas_object(column, index=False).to_numpy()
    order = np.argsort(hashes, kind="stable")
    repeated = np.zeros(len(rows), dtype=bool)
    hashes.sort()
    repeated[order[1:][hashes[1:] == hashes[:-1]]] = True
    return repeated


def _check_each_life(rows: pd.DataFrame, findings: _Findings, counts_once: bool) -> pd.DataFrame | None:
    """Among rows that share an id: duplicates, overlaps, and time after a death.

    It trims `rows`. For lives that hold several amounts at once, it gives new spells under their rows' labels.
    """
    ids = rows["id"].to_numpy()
    is_shared = (ids >= 0) & findings.sound & (np.bincount(ids + 1)[ids + 1] > 1)
    if not is_shared.any():
        return None
    shared = rows[is_shared]

    def among_all(flagged: pd.Series) -> Bools:
        return np.isin(np.arange(len(rows)), flagged.index[flagged.to_numpy(dtype=bool)])

    is_copy = shared.drop(columns=["file", "row"]).duplicated()
    findings.add(among_all(is_copy), _DUPLICATE, LEFT_OUT if counts_once else KEPT)
    shared = shared[~is_copy]
    life = shared.groupby([name for name in ("id", "sex", "birth") if name in rows], observed=True).ngroup()
    is_reused = life != life.groupby(shared["id"]).transform("first")
    findings.add(among_all(is_reused), "its id has another birth or sex in an earlier row", "kept as another life")

    spells = shared.assign(life=life, exit=shared["exit"].fillna(np.inf)).sort_values(["life", "entry", "exit"])
    once = without_overlap(spells, ["life"])
    overlaps = once["entry"] > spells["entry"]
    overlaps |= once["died"].ne(spells["died"]) & once["exit"].eq(spells["exit"])
    outlives = ~overlaps & ((once["exit"] < spells["exit"]) | once["died"].ne(spells["died"]))
    adds = pd.Series(False, spells.index)
    if "amount" in rows:
        adds = overlaps & without_overlap(spells, ["life", "amount"])["entry"].lt(once["entry"])
    treatment = "counted once" if counts_once else KEPT
    findings.add(among_all(overlaps & ~adds), "overlaps another spell of its id", treatment)
    findings.add(among_all(adds), "overlaps a spell of its id with another amount", f"{treatment}, with both amounts")
    findings.add(among_all(outlives), "goes on after its id's death, or repeats it", treatment)
    if not counts_once:
        return None
    first_entry = spells["entry"].groupby(spells["life"]).transform("min")
    if "issue" not in rows and (first_entry < once["entry"]).any():
        rows["issue"] = rows["entry"]
        rows.loc[spells.index, "issue"] = once["issue"] = np.minimum(first_entry, once["entry"])
    # A spell that lies wholly within one that is still open has nothing left.
    is_void = np.isinf(once["entry"])
    once.loc[is_void, ["entry", "exit"]] = np.column_stack([spells["entry"][is_void]] * 2)
    rows.loc[once.index, "entry"], rows.loc[once.index, "died"] = once["entry"], once["died"]
    rows.loc[once.index, "exit"] = once["exit"].replace(np.inf, np.nan)
    if not adds.any():
        return None
    several = spells["life"].isin(spells["life"][adds])
    added = with_amounts_added(spells[several], once[several])
    return added.assign(exit=added["exit"].replace(np.inf, np.nan))


def fault_summary(faults: pd.DataFrame) -> list[str]:
    """A line for each kind, with its first rows."""
    lines = []
    for (fault, treatment), own in faults.groupby(["fault", "treatment"], sort=False):
        rows = "1 row" if len(own) == 1 else f"{len(own):,} rows"
        lines.append(f"{rows}, {treatment}: {fault} (row {listing(own['row'].tolist(), 3)}).")
    return lines


def _warnings(faults: pd.DataFrame, rows: int, lost_deaths: int, deaths: int) -> list[str]:
    found = []
    lost = int(((faults["treatment"] == LEFT_OUT) & (faults["fault"] != _DUPLICATE)).sum())
    if lost > _MANY * rows or lost_deaths > _MANY * deaths:
        found.append(
            f"{lost:,} of {rows:,} rows are left out for a fault, and with them {lost_deaths:,} of {deaths:,} deaths. "
            "If they differ from the rest, every ratio is biased. Correct the rows in the list of faults."
        )
    if (later := int((faults["fault"] == MARKS["died_later"][0]).sum())) > _MANY_LATER * (deaths + later):
        found.append(
            f"{later:,} of {deaths + later:,} deaths are dated after the exit, and do not count. If the exit is only "
            "the last payment, or the end of service, mortality is understated. Drop that column, or correct it."
        )
    elif not deaths:
        found.append("No record ends in death. Check which statuses are a death.")
    if (idle := int((faults["fault"] == _NO_TIME).sum())) > _MANY_WITHOUT_TIME * rows:
        found.append(
            f"{idle:,} of {rows:,} rows end where they start, and add no exposure. If these are survivors whose exit "
            "is not filled in, mortality is overstated. Check the column of exits."
        )
    return found
