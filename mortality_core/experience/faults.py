"""Sorting out the rows of records. Every row that is left out, changed or in doubt is listed by its number."""

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools
from mortality_core._util.errors import DataError, listing
from mortality_core.experience.calendar import YEAR
from mortality_core.experience.lives import Lives

LEFT_OUT, KEPT = "left out", "kept"
OLDEST = 122
_NO_TIME = "no time between entry and exit"
# Shares of the rows, or of the deaths, from which faults are a warning.
_MANY, _MANY_WITHOUT_TIME = 0.01, 0.05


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
    findings.found.append(unused.assign(fault="no date or age: a total, a heading or a remark", treatment=LEFT_OUT))
    _check_each_row(rows, findings)
    lost_deaths = int((rows["died"] & ~findings.sound).sum())
    if "id" in rows:
        _check_each_life(rows, findings, counts_once)
    else:
        alike = rows.drop(columns=["file", "row"])
        findings.add(_repeated(alike), "the same as an earlier row, but there is no id to tell", KEPT)
    faults = pd.concat(findings.found, ignore_index=True).astype({"file": "str", "fault": "str", "treatment": "str"})
    faults = faults.sort_values(["file", "row"], kind="stable", ignore_index=True)
    if not findings.sound.any():
        raise DataError(f"{name} has no row that can be used. {' '.join(fault_summary(faults))}")
    spells = rows.drop(columns=["file", "row", "id", "likeness", "disagrees", "lacks_exit"], errors="ignore")
    spells = spells if findings.sound.all() else spells[findings.sound].reset_index(drop=True)
    warnings = _warnings(faults, len(rows), lost_deaths, int(rows["died"].sum()))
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
    if "disagrees" in rows:
        findings.add(rows["disagrees"].to_numpy(dtype=bool), "the status and the date of death disagree", "a death")
    if "lacks_exit" in rows:
        lacks_exit = rows["lacks_exit"].to_numpy(dtype=bool)
        findings.add(lacks_exit, "no exit, though its status usually has one", "observed to the study's end")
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


def _check_each_life(rows: pd.DataFrame, findings: _Findings, counts_once: bool) -> None:
    """Among rows that share an id: duplicates, overlaps, and time after a death."""
    ids = rows["id"].to_numpy()
    is_shared = (ids >= 0) & findings.sound & (np.bincount(ids + 1)[ids + 1] > 1)
    if not is_shared.any():
        return
    shared = rows[is_shared]

    def among_all(flagged: pd.Series) -> Bools:
        return np.isin(np.arange(len(rows)), flagged.index[flagged.to_numpy(dtype=bool)])

    is_copy = shared.drop(columns=["file", "row"]).duplicated()
    findings.add(among_all(is_copy), "a duplicate of an earlier row", LEFT_OUT if counts_once else KEPT)
    shared = shared[~is_copy]
    life = shared.groupby([name for name in ("id", "sex", "birth") if name in rows], observed=True).ngroup()
    is_reused = life != life.groupby(shared["id"]).transform("first")
    findings.add(among_all(is_reused), "its id has another birth or sex in an earlier row", "kept as another life")

    spells = shared.assign(life=life, exit=shared["exit"].fillna(np.inf)).sort_values(["life", "entry", "exit"])
    of_life = spells["life"]
    death = spells["exit"].where(spells["died"]).groupby(of_life).transform("min").fillna(np.inf)
    is_the_death = spells["died"] & (spells["exit"] == death)
    is_the_death &= is_the_death.groupby(of_life).cumsum() == 1
    outlives = (spells["exit"] > death) | (spells["died"] & ~is_the_death)
    exit_ = np.minimum(spells["exit"], death)
    covered = exit_.groupby(of_life).cummax().groupby(of_life).shift().fillna(-np.inf)
    overlaps = (spells["entry"] < covered) & (spells["entry"] < exit_)
    treatment = "counted once" if counts_once else KEPT
    findings.add(among_all(overlaps), "overlaps another spell of its id", treatment)
    findings.add(among_all(outlives & ~overlaps), "goes on after its id's death, or repeats it", treatment)
    if counts_once:
        if "issue" not in rows:
            rows["issue"] = rows["entry"]
            rows.loc[spells.index, "issue"] = spells["entry"].groupby(of_life).transform("min")
        entry = np.minimum(np.maximum(spells["entry"], covered), exit_)
        rows.loc[spells.index, "entry"] = entry.where(np.isfinite(entry), spells["entry"])
        rows.loc[spells.index, "exit"] = exit_.replace(np.inf, np.nan).where(np.isfinite(entry), spells["entry"])
        rows.loc[spells.index, "died"] = is_the_death


def fault_summary(faults: pd.DataFrame) -> list[str]:
    """A line for each kind, with its first rows."""
    lines = []
    for (fault, treatment), own in faults.groupby(["fault", "treatment"], sort=False):
        rows = "1 row" if len(own) == 1 else f"{len(own):,} rows"
        lines.append(f"{rows}, {treatment}: {fault} (row {listing(own['row'].tolist(), 3)}).")
    return lines


def _warnings(faults: pd.DataFrame, rows: int, lost_deaths: int, deaths: int) -> list[str]:
    found = []
    lost = int((faults["treatment"] == LEFT_OUT).sum())
    if lost > _MANY * rows or lost_deaths > _MANY * deaths:
        found.append(
            f"{lost:,} of {rows:,} rows are left out for a fault, and with them {lost_deaths:,} of {deaths:,} deaths. "
            "If they differ from the rest, every ratio is biased. Correct the rows in the list of faults."
        )
    if (idle := int((faults["fault"] == _NO_TIME).sum())) > _MANY_WITHOUT_TIME * rows:
        found.append(
            f"{idle:,} of {rows:,} rows end where they start, and add no exposure. If these are survivors whose exit "
            "is not filled in, mortality is overstated. Check the column of exits."
        )
    return found
