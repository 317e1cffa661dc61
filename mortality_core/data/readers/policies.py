"""Telling a file of policy records from a table. The message quotes no cell: the rows are personal data."""

import re

import numpy as np

from mortality_core._util.errors import DataError
from mortality_core.data.names import plain
from mortality_core.data.readers.numbers import EMPTY, TEXT, glance, text_of
from mortality_core.data.readers.sheet import Sheet

_ROWS = 300
_DATE = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ](\d\d?|[A-Za-z]{3,9})[-/. ]\d{2,4}|(19|20)\d\d[01]\d[0-3]\d")
_RECORD_WORDS = re.compile(
    r"(birth|entry|exit|issue|term|death|start|end) ?date|date ?(of|de|in|out)|\bdob\b|(entry|exit) ?age|"
    r"age at (entry|exit)|pol(icy)? ?(num|no|id)|\bstatus\b|\bdied\b|is ?dead|fecha de|geburtsdatum|"
    r"sum assured|policy term"
)


class HoldsRecords(DataError):
    """The file holds policy records, which are personal data, and not a mortality table."""


def refuse_policy_records(sheet: Sheet) -> None:
    """Records have days of the year that differ from row to row, or an exact age beside a flag for death."""
    cells = sheet.cells[:_ROWS, :60]
    if len(cells) < 3:
        return
    filled = sheet.kinds[:_ROWS, :60]
    header = int(((filled == TEXT).sum(1) >= (filled != EMPTY).sum(1).max() - 1).argmax())
    named = sum(bool(_RECORD_WORDS.search(plain(text_of(cell)))) for cell in cells[header] if len(str(cell)) < 40)
    dates, exact_ages, flags = 0, 0, 0
    for column in cells[header + 1 :].T:
        texts = [text for text in map(text_of, column[:100]) if text]
        days = {found[0] for text in texts if (found := _DATE.match(text))}
        dates += len(days) > max(len(texts) / 3, 2) and len({re.sub(r"\d{4}", "", day) for day in days}) > 2
        flags += len(texts) > 20 and set(map(str.lower, texts)) in ({"0", "1"}, {"true", "false"})
    numbers = glance(cells[header + 1 : header + 60].ravel(), None).reshape(-1, cells.shape[1])
    if len(numbers) > 20:
        is_exact = numbers != np.round(numbers)
        exact_ages = int((((numbers > 15) & (numbers < 110) & is_exact).mean(0) > 0.8).sum())
        # Dates as fractions of years jump about; a small exposure changes smoothly with age.
        is_dated = ((numbers > 1850) & (numbers < 2100) & is_exact).mean(0) > 0.9
        dates += (
            int(is_dated.sum())
            if (np.ptp(np.nanmedian(numbers[:, is_dated], 0)) if is_dated.any() else 0) > 30 and is_dated.sum() < 6
            else 0
        )
    if dates > 1 or named > 2 or (dates and named + flags) or (flags and exact_ages + named > 1):
        raise HoldsRecords(
            f"{sheet.place} holds policy records, a row for each life, and not a mortality table. Give them to the "
            "Portfolio page, to `mortality exposure` or to `read_records`."
        )
