"""The test that tells policy records from a table. Its message quotes no cell, since the rows are personal data."""

import re

import numpy as np

from mortality_core._util.arrays import Floats
from mortality_core._util.errors import DataError
from mortality_core.data.names import plain
from mortality_core.data.readers.cells.numbers import EMPTY, TEXT, glance, text_of
from mortality_core.data.readers.cells.sheet import Sheet

_ROWS = 300
_COLUMNS = 60
_DATE = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ](\d\d?|[A-Za-z]{3,9})[-/. ]\d{2,4}|(19|20)\d\d[01]\d[0-3]\d")
_RECORD_WORDS = re.compile(
    r"(birth|entry|exit|issue|term|death|start|end) ?date|date ?(of|de|in|out)|\bdob\b|(entry|exit) ?age|"
    r"age at (entry|exit)|pol(icy)? ?(num|no|id)|\bstatus\b|\bdied\b|is ?dead|fecha de|geburtsdatum|"
    r"sum assured|policy term"
)


class HoldsRecords(DataError):
    """The file holds policy records, which are personal data, and not a mortality table."""


def refuse_policy_records(sheet: Sheet) -> None:
    """Raise HoldsRecords if the sheet has a row for each life.

    Records have days of the year that differ from row to row, or an exact age beside a flag for death.
    """
    cells = sheet.cells[:_ROWS, :_COLUMNS]
    if len(cells) < 3:
        return
    kinds = sheet.kinds[:_ROWS, :_COLUMNS]
    header = int(((kinds == TEXT).sum(1) >= (kinds != EMPTY).sum(1).max() - 1).argmax())
    # Each of these counts columns.
    named = sum(bool(_RECORD_WORDS.search(plain(text_of(cell)))) for cell in cells[header] if len(str(cell)) < 40)
    dates = exact_ages = flags = 0
    for column in cells[header + 1 :].T:
        texts = [text for text in map(text_of, column[:100]) if text]
        dates += _are_dates(texts)
        flags += len(texts) > 20 and set(map(str.lower, texts)) in ({"0", "1"}, {"true", "false"})
    numbers = glance(cells[header + 1 : header + 60].ravel(), None).reshape(-1, cells.shape[1])
    if len(numbers) > 20:
        exact_ages = int((_share_of_fractions(numbers, 15, 110) > 0.8).sum())
        dates += _count_fractional_dates(numbers)
    if dates > 1 or named > 2 or (dates and named + flags) or (flags and exact_ages + named > 1):
        raise HoldsRecords(
            f"{sheet.place} holds policy records, a row for each life, and not a mortality table. Give them to the "
            "Portfolio page, to `mortality exposure` or to `read_records`."
        )


def _are_dates(texts: list[str]) -> bool:
    """Tell whether many of a column's texts are dates, on more than two days of the year."""
    days = {match[0] for match in map(_DATE.match, texts) if match}
    days_of_the_year = {re.sub(r"\d{4}", "", day) for day in days}
    return len(days) > max(len(texts) / 3, 2) and len(days_of_the_year) > 2


def _share_of_fractions(numbers: Floats, lowest: int, highest: int) -> Floats:
    """Return the share of each column's numbers that lie between these bounds and are not whole."""
    return ((numbers > lowest) & (numbers < highest) & (numbers != np.round(numbers))).mean(0)


def _count_fractional_dates(numbers: Floats) -> int:
    """Count the columns of dates such as 1951.37. Births lie decades before entries; exposures of that size do not."""
    dated = numbers[:, _share_of_fractions(numbers, 1850, 2100) > 0.9]
    count = dated.shape[1]
    return count if 0 < count < 6 and np.ptp(np.nanmedian(dated, 0)) > 30 else 0
