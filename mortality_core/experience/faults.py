"""Sorting out the rows of records. Every row that is left out, changed or in doubt is listed by its number."""

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools
from mortality_core._util.errors import DataError, counted, listing
from mortality_core._util.findings import Finding, FindingKind, Severity
from mortality_core.experience.lives import LEFT_OUT, Lives
from mortality_core.experience.overlaps import with_amounts_added, without_overlap
from mortality_core.rows.calendar import YEAR
from mortality_core.rows.labels import ERROR

KEPT = "kept"
OLDEST = 122
# What the reader marks on rows, as a fault with its treatment.
ERROR_MARK = "has_error"
TOTAL_ROW = "a total"
MARKS = {
    ERROR_MARK: ("a cell holds a spreadsheet's error", LEFT_OUT),
    "error_in_id": ("the id is a spreadsheet's error", "kept as a life of its own"),
    "error_in_group": ("a group is a spreadsheet's error", f"kept, in the group {ERROR}"),
    "alive_but_died": ("a date of death, though the status is no death", "a death"),
    "disagrees": ("the status is a death, but the date of death is missing", "a death at its exit"),
    "died_later": ("died after its exit", "not a death"),
    "lacks_exit": ("no exit, though its status should have one", "observed to the study's end"),
}
_DIED_LATER = MARKS["died_later"][0]
_CONTRADICTIONS = ("alive_but_died", "lacks_exit")
_DUPLICATE = "a duplicate of an earlier row"
_NO_TIME = "no time between entry and exit"
# Faults are a warning above these shares of the rows, or of the deaths.
_MANY_LEFT_OUT = 0.01
_MANY_WITHOUT_TIME = 0.05
_MANY_LATER = 0.1

RECORDS_LEFT_OUT = FindingKind(
    "records-left-out",
    Severity.CAUTION,
    "Records",
    f"Over {_MANY_LEFT_OUT:.0%} of the rows, or of the deaths, are left out for a fault.",
)
DEATHS_AFTER_EXIT = FindingKind(
    "deaths-after-exit",
    Severity.CAUTION,
    "Records",
    f"Over {_MANY_LATER:.0%} of the deaths are dated after the exit, and so do not count.",
)
STATUS_CONTRADICTED = FindingKind(
    "status-contradicted",
    Severity.CAUTION,
    "Records",
    f"A life has a date of death but a status that is no death, or over {_MANY_LEFT_OUT:.0%} lack their status's exit.",
)
RECORDS_WITHOUT_DEATHS = FindingKind("records-without-deaths", Severity.GRAVE, "Records", "No record ends in death.")
RECORDS_WITHOUT_TIME = FindingKind(
    "records-without-time",
    Severity.CAUTION,
    "Records",
    f"Over {_MANY_WITHOUT_TIME:.0%} of the rows end where they start.",
)


class _FaultList:
    """The faults that have been found so far. `sound` marks the rows that none of them leaves out."""

    def __init__(self, rows: pd.DataFrame, unused: pd.DataFrame) -> None:
        self._rows = rows
        self._tables = [unused.assign(treatment=LEFT_OUT)]
        self.sound = np.ones(len(rows), dtype=bool)

    def add(self, flagged: Bools, fault: str, treatment: str = LEFT_OUT) -> None:
        """List the flagged rows under this fault. A row that is left out already gets no further fault."""
        flagged = np.asarray(flagged) & self.sound
        if not flagged.any():
            return
        self._tables.append(self._rows.loc[flagged, ["file", "row"]].assign(fault=fault, treatment=treatment))
        if treatment == LEFT_OUT:
            self.sound &= ~flagged

    def to_frame(self) -> pd.DataFrame:
        table = pd.concat(self._tables, ignore_index=True).astype({"file": "str", "fault": "str", "treatment": "str"})
        return table.sort_values(["file", "row"], kind="stable", ignore_index=True)


def sorted_out(read: tuple[pd.DataFrame, pd.DataFrame], name: str, counts_once: bool, notes: list[str]) -> Lives:
    """Return the records that can be used, with the list of their faults.

    `read` has all the rows, and the places of those that are no record.
    """
    rows, unused = read
    faults = _FaultList(rows, unused)
    _check_each_row(rows, faults)
    lost_deaths = int((rows["died"] & ~faults.sound).sum())
    deaths_in_file = int(rows["died"].sum() + rows.get("died_later", np.zeros(0)).sum())
    recut_spells = None
    if "id" in rows:
        recut_spells = _check_each_life(rows, faults, counts_once)
    else:
        is_repeated = _repeated(rows.drop(columns=["file", "row"]))
        faults.add(is_repeated, "the same as an earlier row, but there is no id to tell", KEPT)
    fault_table = faults.to_frame()
    if not faults.sound.any():
        raise DataError(f"{name} has no row that can be used. {' '.join(fault_summary(fault_table))}")

    spells = rows if faults.sound.all() else rows[faults.sound]
    counts = _counts(rows, faults.sound, len(unused)) | {"deaths": deaths_in_file}
    if recut_spells is not None:
        spells = pd.concat([spells.drop(recut_spells.index.unique()), recut_spells[rows.columns]])
    spells = spells.drop(columns=["file", "row", "id", "likeness", *MARKS], errors="ignore").reset_index(drop=True)
    warnings = _warnings(fault_table, len(rows), lost_deaths, lost_deaths + int(spells["died"].sum()))
    return Lives(name, spells, fault_table, (*notes, *fault_summary(fault_table)), tuple(warnings), counts=counts)


def _counts(rows: pd.DataFrame, is_sound: Bools, other_rows: int) -> dict[str, float]:
    """Return the counts of the rows as the file has them, for `Lives.totals`."""
    records = lives = int(is_sound.sum())
    if "id" in rows:
        shared = rows.loc[_shares_an_id(rows, is_sound), _of_one_life(rows)]
        lives -= int(shared.duplicated().sum())
    counts: dict[str, float] = {"rows": len(rows) + other_rows, "records": records, "lives": lives}
    if "amount" in rows:
        amounts = rows["amount"].to_numpy()
        counts |= {"amount": float(amounts[is_sound].sum()), "amount_left_out": float(amounts[~is_sound].sum())}
    return counts


def _shares_an_id(rows: pd.DataFrame, is_sound: Bools) -> Bools:
    ids = rows["id"].to_numpy()
    return (ids >= 0) & is_sound & (np.bincount(ids + 1)[ids + 1] > 1)


def _of_one_life(rows: pd.DataFrame) -> list[str]:
    """Return the columns in which all the rows of one life agree."""
    return [name for name in ("id", "sex", "birth") if name in rows]


def _check_each_row(rows: pd.DataFrame, faults: _FaultList) -> None:
    """List what is wrong with each row by itself, and set the amounts that cannot be used to 0."""
    entry = rows["entry"].to_numpy()
    exit_ = rows["exit"].to_numpy()
    died = rows["died"].to_numpy()
    birth = rows["birth"].to_numpy() if "birth" in rows else np.zeros(1)
    if ERROR_MARK in rows:
        faults.add(rows[ERROR_MARK].to_numpy(dtype=bool), *MARKS[ERROR_MARK])
    faults.add(~np.isfinite(birth), "the date of birth or the age is missing or cannot be read")
    faults.add(~np.isfinite(entry), "the entry is missing or cannot be read")
    faults.add(np.isinf(exit_), "the exit cannot be read")
    faults.add(np.isnan(exit_) & (died | ("birth" not in rows)), "the exit or the date of death is missing")
    faults.add(exit_ < entry, "exit before entry")
    faults.add(entry < birth, "impossible age: entry before birth")
    with np.errstate(invalid="ignore"):
        faults.add(np.fmax(entry, exit_) - birth >= (OLDEST + 1) * YEAR, f"impossible age: over {OLDEST}")
    faults.add((rows["sex"] == "unknown").to_numpy(), "the sex is missing or unknown")
    if "issue" in rows:
        faults.add((rows["issue"] > entry) | (rows["issue"] < birth), "issue after entry, or before birth")
    faults.add((exit_ == entry) & ~died, _NO_TIME, KEPT)
    for mark, (fault, treatment) in MARKS.items():
        if mark in rows:
            faults.add(rows[mark].to_numpy(dtype=bool), fault, treatment)
    if "amount" in rows:
        amounts = rows["amount"].to_numpy()
        lacks_amount = ~(amounts >= 0) | np.isinf(amounts)
        faults.add(lacks_amount, "the amount is missing, negative or cannot be read", "counted by lives only")
        if lacks_amount.any():
            rows["amount"] = np.where(lacks_amount, 0.0, amounts)


def _repeated(rows: pd.DataFrame) -> Bools:
    """Mark the rows that equal an earlier one. It compares hashes, as whole rows would take far more memory."""
    hashes = np.zeros(len(rows), dtype=np.uint64)
    for _, column in rows.items():
        hashes *= np.uint64(1_000_003)
        hashes ^= pd.util.hash_pandas_object(column, index=False).to_numpy()
    order = np.argsort(hashes, kind="stable")
    repeated = np.zeros(len(rows), dtype=bool)
    hashes.sort()
    repeated[order[1:][hashes[1:] == hashes[:-1]]] = True
    return repeated


def _check_each_life(rows: pd.DataFrame, faults: _FaultList, counts_once: bool) -> pd.DataFrame | None:
    """List the duplicates, the overlaps and the time after a death, among rows that share an id.

    With `counts_once` it trims `rows`. For lives that hold several amounts at once, it then returns new spells under
    their rows' labels.
    """
    is_shared = _shares_an_id(rows, faults.sound)
    if not is_shared.any():
        return None
    shared = rows[is_shared]

    def among_all(flagged: pd.Series) -> Bools:
        return np.isin(np.arange(len(rows)), flagged.index[flagged.to_numpy(dtype=bool)])

    is_copy = shared.drop(columns=["file", "row"]).duplicated()
    faults.add(among_all(is_copy), _DUPLICATE, LEFT_OUT if counts_once else KEPT)
    shared = shared[~is_copy]
    life = shared.groupby(_of_one_life(rows), observed=True).ngroup()
    is_reused = life != life.groupby(shared["id"]).transform("first")
    faults.add(among_all(is_reused), "its id has another birth or sex in an earlier row", "kept as another life")

    spells = shared.assign(life=life, exit=shared["exit"].fillna(np.inf)).sort_values(["life", "entry", "exit"])
    trimmed = without_overlap(spells, ["life"])
    loses_its_death = trimmed["died"].ne(spells["died"])
    overlaps = (trimmed["entry"] > spells["entry"]) | (loses_its_death & trimmed["exit"].eq(spells["exit"]))
    outlives = ~overlaps & ((trimmed["exit"] < spells["exit"]) | loses_its_death)
    adds_amount = pd.Series(False, spells.index)
    if "amount" in rows:
        adds_amount = overlaps & without_overlap(spells, ["life", "amount"])["entry"].lt(trimmed["entry"])
    treatment = "counted once" if counts_once else KEPT
    faults.add(among_all(overlaps & ~adds_amount), "overlaps another spell of its id", treatment)
    faults.add(
        among_all(adds_amount), "overlaps a spell of its id with another amount", f"{treatment}, with both amounts"
    )
    faults.add(among_all(outlives), "goes on after its id's death, or repeats it", treatment)
    if not counts_once:
        return None

    _write_back(rows, spells, trimmed)
    if not adds_amount.any():
        return None
    holds_several = spells["life"].isin(spells["life"][adds_amount])
    recut = with_amounts_added(spells[holds_several], trimmed[holds_several])
    return recut.assign(exit=recut["exit"].replace(np.inf, np.nan))


def _write_back(rows: pd.DataFrame, spells: pd.DataFrame, trimmed: pd.DataFrame) -> None:
    """Put the trimmed spells into `rows`. Both get an issue, if a life's later spells need it for their policy year."""
    first_entry = spells["entry"].groupby(spells["life"]).transform("min")
    if "issue" not in rows and (first_entry < trimmed["entry"]).any():
        trimmed["issue"] = np.minimum(first_entry, trimmed["entry"])
        rows["issue"] = rows["entry"]
        rows.loc[spells.index, "issue"] = trimmed["issue"]
    # A spell that lies wholly within one that is still open has nothing left.
    is_void = np.isinf(trimmed["entry"])
    void_day = spells["entry"][is_void]
    trimmed.loc[is_void, ["entry", "exit"]] = np.column_stack([void_day, void_day])
    rows.loc[trimmed.index, "entry"] = trimmed["entry"]
    rows.loc[trimmed.index, "died"] = trimmed["died"]
    rows.loc[trimmed.index, "exit"] = trimmed["exit"].replace(np.inf, np.nan)


def fault_summary(faults: pd.DataFrame) -> list[str]:
    """Return a line for each kind of fault, with its first rows."""
    lines = []
    for (fault, treatment), alike in faults.groupby(["fault", "treatment"], sort=False):
        count = "1 row" if len(alike) == 1 else f"{len(alike):,} rows"
        lines.append(f"{count}, {treatment}: {fault} (row {listing(alike['row'].tolist(), 3)}).")
    return lines


def _warnings(faults: pd.DataFrame, rows: int, lost_deaths: int, deaths: int) -> list[Finding]:
    """Warn of the faults that are common enough to bias the study."""
    lost_rows = int(((faults["treatment"] == LEFT_OUT) & ~faults["fault"].isin([_DUPLICATE, TOTAL_ROW])).sum())
    later_deaths = int((faults["fault"] == _DIED_LATER).sum())
    without_time = int((faults["fault"] == _NO_TIME).sum())
    warnings = []
    if lost_rows > _MANY_LEFT_OUT * rows or lost_deaths > _MANY_LEFT_OUT * deaths:
        warnings.append(
            RECORDS_LEFT_OUT.found(
                f"{lost_rows:,} of {rows:,} rows are left out for a fault, and with them {lost_deaths:,} of "
                f"{deaths:,} known deaths. If they differ from the rest, every ratio is biased. Correct the rows in "
                "the list of faults."
            )
        )
    if later_deaths > _MANY_LATER * (deaths + later_deaths):
        warnings.append(
            DEATHS_AFTER_EXIT.found(
                f"{later_deaths:,} of {deaths + later_deaths:,} deaths are dated after the exit, and do not count. "
                "If the exit is only the last payment, or the end of service, mortality is understated. Drop that "
                "column, or correct it."
            )
        )
    elif not deaths:
        warnings.append(RECORDS_WITHOUT_DEATHS.found("No record ends in death. Check which statuses are a death."))
    alive_but_died, lacks_exit = (int((faults["fault"] == MARKS[mark][0]).sum()) for mark in _CONTRADICTIONS)
    if alive_but_died:
        warnings.append(
            STATUS_CONTRADICTED.found(
                f"A date of death stands beside a status that is no death in {counted(alive_but_died, 'row')}. They "
                "count as deaths. If the status is right, mortality is overstated. Correct the one or the other."
            )
        )
    if lacks_exit > _MANY_LEFT_OUT * rows:
        warnings.append(
            STATUS_CONTRADICTED.found(
                f"A status that should have an exit has none in {lacks_exit:,} of {rows:,} rows. They are observed to "
                "the study's end. If they had left, mortality is understated. Give their exits."
            )
        )
    if without_time > _MANY_WITHOUT_TIME * rows:
        warnings.append(
            RECORDS_WITHOUT_TIME.found(
                f"{without_time:,} of {rows:,} rows end where they start, and add no exposure. If these are "
                "survivors whose exit is not filled in, mortality is overstated. Check the column of exits."
            )
        )
    return warnings
