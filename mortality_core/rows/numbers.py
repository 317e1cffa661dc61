"""A column as numbers. The reader of mortality data finds the decimal mark, and reads each cell."""

import re

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats
from mortality_core.data.readers.cells.numbers import decimal_mark, glance
from mortality_core.rows.answers import RowAnswers
from mortality_core.rows.columns import UNREAD, Column
from mortality_core.rows.words import CURRENCY

_NO_NUMBER = r"(?i)[-.–—]*|n/?a|nan|null|none"
_EITHER_MARK = r"[1-9]\d{0,2}[.,]\d{3}"
# The decimal mark is sought in this many distinct cells.
_CELLS_FOR_THE_MARK = 50_000


def numbers_in(column: Column, answers: RowAnswers, place: str, *, is_amount: bool = False) -> Floats:
    """Return each row's number: NaN for an empty cell, and UNREAD for an error or any other that is no number.

    Amounts such as 1.234 are a question, unless other cells prove the decimal mark.
    """
    if pd.api.types.is_numeric_dtype(column.sample):
        cells = column.load()
        column.error_rows(cells)
        return cells.to_numpy(dtype=float, na_value=np.nan)
    codes, distinct = column.coded()
    texts = distinct.astype("str").fillna("").str.replace(CURRENCY, "", regex=True).str.strip()
    # A spreadsheet stores most numbers as numbers, and those have no decimal mark.
    is_stored = np.zeros(len(texts), dtype=bool)
    if distinct.dtype == object:
        is_stored[:] = [type(cell) in (int, float) for cell in distinct]
    written = texts[~is_stored]
    mark = answers.decimal or decimal_mark(written.iloc[:_CELLS_FOR_THE_MARK].to_numpy(dtype=object))
    if mark is None and is_amount and written.str.fullmatch(_EITHER_MARK).any():
        question = f"{place}: '{column.key}' has amounts like 1.234 or 1,234. Which is the decimal mark?"
        raise answers.ask(question, "decimal", "." if written.str.contains(",").any() else ",")
    if mark:
        column.understood["decimal"] = mark
    values = _plain_numbers(texts) if mark != "," else np.full(len(texts), np.nan)
    is_left = np.isnan(values)
    if is_left.any():
        originals = np.where(is_stored, np.asarray(distinct, dtype=object), texts.to_numpy(dtype=object))
        values[is_left] = glance(originals[is_left], mark)
    is_empty = texts.str.fullmatch(_NO_NUMBER).to_numpy(dtype=bool)
    return np.where(np.isnan(values) & ~is_empty, UNREAD, values)[codes]


def _plain_numbers(texts: pd.Series) -> Floats:
    """Return the numbers of digits and a point, and NaN for others. A million ages then need no loop in Python."""
    return np.array(texts.where(texts.str.fullmatch(r"[0-9]+(\.[0-9]+)?")).astype("double[pyarrow]"), dtype=float)


def says_no_number(text: str) -> bool:
    """Return whether a cell is a mark for no number, such as a dash or n/a."""
    return bool(re.fullmatch(_NO_NUMBER, text))


def numbers_among(column: Column) -> Floats:
    """Return the numbers in a column's sample if most of it is numbers, and otherwise none."""
    without_currency = (re.sub(CURRENCY, "", text).strip() for text in column.texts)
    texts = [text for text in without_currency if not says_no_number(text)]
    if not texts:
        return np.array([])
    values = glance(np.array(texts, dtype=object), None)
    numbers = values[np.isfinite(values)]
    return numbers if len(numbers) > 0.8 * len(values) else np.array([])


def small_numbers(texts: list[str]) -> Floats:
    """Return numbers too small for a thousands mark, such as rates of interest, with NaN for what is no number."""
    cells = np.array(texts, dtype=object)
    mark_in_use = "," if any("," in text for text in texts) else "."
    return glance(cells, decimal_mark(cells) or mark_in_use)
