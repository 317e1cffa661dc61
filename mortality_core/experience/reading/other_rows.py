"""The rows of a table that are no record: totals, headings, remarks, and those with a stray separator."""

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats, Ints
from mortality_core._util.errors import DataError
from mortality_core._util.findings import Finding, FindingKind, Severity
from mortality_core.data.names import plain
from mortality_core.experience.faults import TOTAL_ROW
from mortality_core.rows.columns import OVERLONG, UNREAD, Listing, text_or_empty
from mortality_core.rows.roles import Roles
from mortality_core.rows.words import any_of

_NO_TIMES = "no date or age: a total, a heading or a remark"
_SUM = any_of("(sub)?totals?, sum, suma, somme, -summe, -gesamt, totale, totaal, totalt")
_AVERAGE = any_of("average, mean, media, promedio, moyenne, mittelwert, durchschnitt, gemiddeld-")
# A total is sought in the first columns; in the last rows, and in the last of those that have no date or age.
_COLUMNS_SEARCHED = 3
_LAST_ROWS = 3
_MOST_TOTALS = 200

TOTAL_DIFFERS = FindingKind(
    "records-total-differs",
    Severity.CAUTION,
    "Records",
    "A row of totals has another amount than the records add up to.",
)


def records_among(table: Listing, roles: Roles, times: dict[str, Floats]) -> tuple[Bools, pd.DataFrame]:
    """Return which rows are records; and the file, number and fault of the others, unless they are empty."""
    is_record = np.any([np.isfinite(values) for values in times.values()], axis=0)
    for column, role in roles.items():
        if role in times:
            is_record[column.error_rows()] = True
    others = _filled_rows(roles, times, ~is_record)
    suspects = others[-_MOST_TOTALS:]
    if "birth-date" not in times:
        # Ages can be summed or averaged, so such a row may look like a life.
        suspects = np.union1d(suspects, np.flatnonzero(is_record)[-_LAST_ROWS:])
    totals = _rows_that_say(table, suspects, with_averages=True)
    is_record[totals] = False
    rows_by_fault = {TOTAL_ROW: totals, _NO_TIMES: np.setdiff1d(others, totals)}
    is_overlong = table.overlong_rows()
    if is_overlong is not None:
        rows_by_fault[OVERLONG] = np.flatnonzero(is_overlong & is_record)
        is_record &= ~is_overlong
    if not is_record.any():
        raise DataError(f"{table.place} has no rows with a date or an age under its header.")
    unused = pd.concat(
        pd.DataFrame({"row": rows + table.first_row, "fault": fault}) for fault, rows in rows_by_fault.items()
    )
    return is_record, unused.assign(file=table.place)[["file", "row", "fault"]]


def _filled_rows(roles: Roles, times: dict[str, Floats], lacks_time: Bools) -> Ints:
    """Return the rows that hold something but no date or age, such as a total or a repeated header."""
    rows = np.flatnonzero(lacks_time)
    if not len(rows):
        return rows
    is_filled = np.any([values[rows] == UNREAD for values in times.values()], axis=0)
    for column, role in roles.items():
        if role not in times:
            is_filled |= column.is_filled(rows)
    return rows[is_filled]


def _rows_that_say(table: Listing, rows: Ints, *, with_averages: bool) -> Ints:
    """Return those of these rows that are called a total. A word that most rows have is a label, and not that."""
    says_it = np.zeros(len(rows), dtype=bool)
    patterns = (_SUM, _AVERAGE) if with_averages else (_SUM,)
    for column in table.columns[:_COLUMNS_SEARCHED] if len(rows) else []:
        if pd.api.types.is_numeric_dtype(column.sample):
            continue
        for position, text in enumerate(map(text_or_empty, column.load().iloc[rows].tolist())):
            if any(pattern.search(plain(text)) for pattern in patterns):
                says_it[position] |= column.texts.count(text) <= max(1, len(column.texts) / 20)
    return rows[says_it]


def check_total(table: Listing, amounts: Floats, is_record: Bools, unused: pd.DataFrame) -> list[Finding]:
    """Warn if neither the last row of totals nor all of them together give the sum of the records' amounts."""
    rows = unused.loc[unused["fault"] == TOTAL_ROW, "row"].to_numpy() - table.first_row
    rows = _rows_that_say(table, rows[np.isfinite(amounts[rows])], with_averages=False)
    if not len(rows):
        return []
    found = amounts[is_record & np.isfinite(amounts)].sum()
    # Each amount may have been rounded to a whole number, and the total not.
    rounding = np.sqrt(is_record.sum())
    if min(abs(amounts[rows[-1]] - found), abs(amounts[rows].sum() - found)) <= rounding:
        return []
    return [
        TOTAL_DIFFERS.found(
            f"{table.place}: the total in row {rows[-1] + table.first_row} is {amounts[rows[-1]]:,.0f}, but the "
            f"records' amounts add up to {found:,.0f}. Rows may be missing, or some amounts may be misread."
        )
    ]
