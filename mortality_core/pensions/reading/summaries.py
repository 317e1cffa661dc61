"""The rows of a book that are no policies: empty ones, remarks and totals. A total is checked against its rows."""

import numpy as np

from mortality_core._util.arrays import Bools, Floats
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.data.names import plain
from mortality_core.pensions.reading import vocabulary
from mortality_core.pensions.reading.table import Table
from mortality_core.rows.columns import Column, text_or_empty

TOTAL_DIFFERS = FindingKind(
    "total-differs", Severity.GRAVE, "Book", "A book's own row of totals is not the sum of the rows that were read."
)


def policy_rows(table: Table, has_age: Bools, written: dict[Column, Floats]) -> Bools:
    """Return which rows are meant as policies. Only those without an age need a look."""
    is_policy = has_age.copy()
    without_age = np.flatnonzero(~has_age)
    if not len(without_age):
        return is_policy
    cells = [column.load().iloc[without_age].tolist() for column in table.source.columns]
    sex_column = table.column("sex")
    first_policy, last_policy = has_age.argmax(), table.size - 1 - has_age[::-1].argmax()
    totals = []
    for row, row_cells in zip(without_age.tolist(), zip(*cells, strict=True), strict=True):
        texts = [text_or_empty(cell) for cell in row_cells]
        filled = [text for text in texts if text]
        if not filled:
            continue
        words = [plain(text) for text in filled]
        sex = plain(texts[sex_column.number - 1]) if sex_column else ""
        has_a_sex = bool(sex) and not vocabulary.TOTAL.search(sex)
        is_text = len(filled) == 1 or (row > last_policy and not any(values[row] > 0 for values in written.values()))
        is_a_remark = is_text and len(words[0].split()) > 2 and not first_policy < row < last_policy
        if is_a_remark or vocabulary.AVERAGE.fullmatch(words[0]):
            continue
        if has_a_sex:
            is_policy[row] = True
        elif any(map(vocabulary.TOTAL.search, words)) or (row > last_policy and _is_the_sum(row, has_age, written)):
            totals.append(row)
        else:
            is_policy[row] = True
    _reconcile(table, totals, is_policy, written)
    return is_policy


def _adds_up(total: float, amounts: Floats) -> bool:
    """Return whether a total is the sum of these amounts, each of which may have been rounded as it is shown."""
    are_whole = not (np.nan_to_num(amounts) % 1).any()
    rounding = (0.5 if are_whole else 0.005) * np.sqrt(len(amounts)) + (0.5 if total % 1 == 0 else 0.01)
    return bool(abs(np.nansum(amounts) - total) <= min(rounding, 1e-3 * total))


def _is_the_sum(row: int, is_policy: Bools, written: dict[Column, Floats]) -> bool:
    return any(values[row] > 0 and _adds_up(values[row], values[is_policy]) for values in written.values())


def _reconcile(table: Table, totals: list[int], is_policy: Bools, written: dict[Column, Floats]) -> None:
    """Note the totals that are the sum of all the rows or of those since the last total, and warn of any other."""
    agrees, differs = np.zeros((2, table.size), dtype=bool)
    for column in table.columns("amount"):
        amounts = np.where(is_policy, written[column], np.nan)
        for previous, row in zip([0, *totals], totals, strict=False):
            total = written[column][row]
            if np.isfinite(total):
                is_the_sum = _adds_up(total, amounts[previous:row]) or _adds_up(total, amounts)
                (agrees if is_the_sum else differs)[row] = True
    if differs.any():
        table.account.warnings.append(
            TOTAL_DIFFERS.found(
                f"{table.place}: the total in {table.rows_named(differs)} is not the sum of the amounts. Rows may be "
                "missing from the file, or the total may be out of date."
            )
        )
    elif agrees.any():
        table.note(
            f"{table.place}: the total in {table.rows_named(agrees)} agrees with the amounts as they are written."
        )
