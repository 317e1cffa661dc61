"""The terms that need a start: a deferred pension, a guarantee and a term.

The contradictions that only a valuation date reveals are in `pensions.starts`.
"""

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.pensions.reading import vocabulary
from mortality_core.pensions.reading.looks import today
from mortality_core.pensions.reading.statuses import ages_today
from mortality_core.pensions.reading.table import Table
from mortality_core.rows.columns import Column
from mortality_core.rows.doubts import Doubt
from mortality_core.rows.words import words_of

UNDATED_PERIOD = FindingKind(
    "undated-period",
    Severity.GRAVE,
    "Book",
    "A guarantee or a term has no start to run from, so all of it is taken to lie ahead.",
)
_USUAL_START_AGE = 65


def settle_starts(table: Table, rows: pd.DataFrame, written: dict[Column, Floats]) -> None:
    """Give each deferred pension a start, or ask for one, and doubt the periods that have none to run from."""
    _defer_by_headers(table, rows, written)
    if "phase" in rows:
        _start_the_deferred(table, rows)
    undated = [role for role in ("guarantee", "term") if role in rows]
    if undated:
        has_a_start = _is_given(rows, "start_age", "start_date", "purchase_date", "deferred")
        for role in undated:
            _doubt_undated(table, rows, role, (rows[role] > 0).to_numpy() & table.is_sound, has_a_start)


def _is_given(rows: pd.DataFrame, *names: str) -> Bools:
    return rows.reindex(columns=list(names)).notna().any(axis=1).to_numpy()


def _defer_by_headers(table: Table, rows: pd.DataFrame, written: dict[Column, Floats]) -> None:
    """Take the amounts under a header such as 'Deferred pension' as deferred, where no status says otherwise."""
    for column in table.columns("amount"):
        if vocabulary.DEFERRED.search(words_of(column.name)):
            phases = np.asarray(rows.get("phase", "unknown"), dtype=object)
            rows["phase"] = np.where((written[column] > 0) & (phases == "unknown"), "deferred", phases)


def _start_the_deferred(table: Table, rows: pd.DataFrame) -> None:
    has_a_start = _is_given(rows, "start_age", "start_date") | np.asarray(rows.get("deferred", 0) > 0)
    is_waiting = (rows["phase"] == "deferred").to_numpy() & ~has_a_start & table.is_sound
    if not is_waiting.any():
        return
    start_ages = rows.reindex(columns=["start_age"])["start_age"]
    age = table.answers.deferred_to
    if age is None:
        commonest = next(iter(start_ages.mode()), _USUAL_START_AGE)
        question = (
            f"{table.place} has deferred pensions with no start ({table.rows_named(is_waiting)}). At what age do they "
            "start?"
        )
        raise table.answers.ask(question, "deferred_to", int(commonest) if commonest % 1 == 0 else commonest)
    rows["start_age"] = start_ages.mask(is_waiting, age)
    table.note(f"Where the book does not say, a deferred pension starts at {age:g}.")


def _doubt_undated(table: Table, rows: pd.DataFrame, role: str, has_one: Bools, has_a_start: Bools) -> None:
    is_undated = has_one & ~has_a_start
    if not is_undated.any():
        return
    column = table.column(role) or table.columns("form")[0]
    text = (
        f"{table.place}: '{column.key}' has no start to run from ({table.rows_named(is_undated)}), so all of it is "
        "taken to lie ahead. If it began earlier, the value is too high: give the date of the start or of the purchase."
    )
    dates = rows.reindex(columns=["start_date", "purchase_date", "start_age"])
    has_begun = (dates["start_date"].fillna(dates["purchase_date"]) < today()) | (dates["start_age"] < ages_today(rows))
    if (has_one & has_begun).any() or not table.column(role):
        # Other rows have used part of theirs, or a form names it, so it cannot be what is left.
        table.account.warnings.append(UNDATED_PERIOD.found(text))
        return
    proposal = {table.key_to_change(column): f"{role}-left"}
    asked = table.answers.ask(f"{text} Is it what is left?", "columns", table.answers.columns | proposal)
    table.account.doubts.append(Doubt(UNDATED_PERIOD, asked))
