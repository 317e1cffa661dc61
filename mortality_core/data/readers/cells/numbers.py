"""The reading of single cells: as text, and as numbers, whose decimal and thousands marks the values reveal."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mortality_core._util.arrays import Bools, Floats
from mortality_core._util.errors import DataError
from mortality_core.data.readers.answers import NeedsAnswer
from mortality_core.data.readers.cells.error_cells import is_error_cell

Cells = NDArray[np.object_]
# What a cell holds. SMALL and YEAR are whole numbers that could be an age or a year.
EMPTY, MISSING, TEXT, NUMBER, SMALL, YEAR = range(6)

_NO_VALUE = (
    r"(?i)[-.…:–—*/·]*|x|n/?a|n[./][abcdv]\.?|s/[di]|k\.a\.|н[./]?д\.?|(?-i:nd)|nan|null|none|inf|<na>|np|"
    r"suppressed|unreliable|not ?applicable|not ?available|missing"
)
# Publishers flag a value with a letter, stars or a word in brackets.
_FLAG = r" [bcdefimnprsuz]{1,3}$|(\d)(?:\*+|[EFpr]| ?\([A-Za-z ]+\))$"
_SPACING = "[ \t\u00a0\u202f\u2009\u200b'’]"
_NUMBER = r"[-+]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?[%‰]?"
_WHOLE_BY_EXPONENT = re.compile(r"[0-9](\.[0-9]{1,3}0*)?[eE]\+0?[0-3]")
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:{0}\d{{3}})+"


def text_of(cell: Any) -> str:
    """Return a cell as a label: trimmed, with whole numbers written without a decimal part."""
    if isinstance(cell, float):
        if math.isnan(cell):
            return ""
        return str(int(cell)) if cell.is_integer() else repr(cell)
    text = " ".join(str(cell).replace("\u200b", "").replace("\ufeff", "").split())
    text = _plain_digits(text)
    # Spreadsheets wrap cells as ="0-4", or prefix an apostrophe, to keep them from turning into dates.
    if len(text) > 1 and text[-1] == '"' and text.startswith(('="', '"')):
        return text[text.index('"') + 1 : -1].strip()
    return text[1:] if len(text) > 1 and text[0] == "'" and text[1] in "0123456789=+-@" else text


def _plain_digits(text: str) -> str:
    """Return a text with the digits 0 to 9 for those of any script, and a year such as 2.019E+03 written out."""
    if not text.isascii():
        text = re.sub(r"\d", lambda digit: str(int(digit[0])), text)
        text = re.sub(r"(?<=\d)．(?=\d)", ".", text)
    if _WHOLE_BY_EXPONENT.fullmatch(text) and float(text).is_integer():
        return str(int(float(text)))
    return text


def looks_numeric(text: str) -> bool:
    return bool(re.fullmatch(_NUMBER, text))


def _stored(cells: Cells) -> Bools:
    """Flag the cells that the file stored as numbers, and not as text."""
    if pd.api.types.infer_dtype(cells, skipna=False) == "string":
        return np.zeros(len(cells), dtype=bool)
    return np.array([type(cell) in (float, int) for cell in cells], dtype=bool)


def _cleaned(cells: Cells) -> pd.Series:
    """Return the cells' texts without quotation marks, publishers' flags and spaces."""
    texts = pd.Series(cells, dtype=object).astype("str").fillna("")
    odd = texts.str.contains(r"[^0-9.,]")
    if odd.any():
        rare = odd & texts.str.contains(r"[^ -~]|[eE]\+0?[0-3]$")
        if rare.any():
            texts[rare] = texts[rare].map(_plain_digits)
        tidied = texts[odd].str.strip().str.replace(r'^=?"|"$', "", regex=True).str.replace(_FLAG, r"\1", regex=True)
        texts[odd] = tidied.str.replace(_SPACING, "", regex=True).str.replace("−", "-", regex=False)
    return texts


def _has_no_value(texts: pd.Series) -> pd.Series:
    """Flag the signs for a missing value, and a spreadsheet's errors."""
    flagged = texts.str.fullmatch(_NO_VALUE)
    may_be_error = texts.str.startswith("#") | texts.str.startswith("Err:")
    if may_be_error.any():
        flagged[may_be_error] = texts[may_be_error].map(is_error_cell).astype(bool)
    return flagged


def kinds_of(cells: Cells) -> NDArray[np.int8]:
    """Return each cell's kind: EMPTY, MISSING, TEXT, NUMBER, SMALL or YEAR."""
    stored = _stored(cells)
    texts = _cleaned(cells[~stored])
    kinds = np.empty(len(cells), dtype=np.int8)
    tests = [texts == "", texts.str.fullmatch(_NUMBER), _has_no_value(texts)]
    kinds[~stored] = np.select([test.to_numpy(dtype=bool) for test in tests], [EMPTY, NUMBER, MISSING], TEXT)
    values = np.full(len(cells), -1.0)
    values[stored] = cells[stored]
    kinds[stored] = np.where(np.isnan(values[stored]), MISSING, NUMBER)
    whole = texts.str.fullmatch(r"[0-9]{1,4}(\.0+)?").to_numpy(dtype=bool)
    values[np.flatnonzero(~stored)[whole]] = texts[whole].astype(float)
    is_whole = values == np.round(values)
    kinds[is_whole & (values >= 0) & (values <= 130)] = SMALL
    kinds[is_whole & (values >= 1500) & (values < 2300)] = YEAR
    return kinds


def _converted(texts: pd.Series, mark: str | None) -> tuple[Floats, Bools]:
    """Return the numbers, and flag the texts that are neither a number nor a sign for a missing one."""
    scale = np.where(texts.str.endswith("%"), 0.01, np.where(texts.str.endswith("‰"), 0.001, 1.0))
    bare = texts.str.rstrip("%‰")
    point, group = (",", r"\.") if mark == "," else (r"\.", ",")
    pattern = rf"(?:(?:[-+]?\d+|{_GROUPED.format(group)})(?:{point}\d*)?|[-+]?{point}\d+)(?:[eE][-+]?\d+)?"
    valid = bare.str.fullmatch(pattern).to_numpy(dtype=bool)
    plain = bare[valid].str.replace(group[-1], "", regex=False).str.replace(",", ".", regex=False).str.lstrip("+")
    values = np.full(len(texts), np.nan)
    values[valid] = plain.astype("double[pyarrow]").to_numpy(dtype=float)
    wrong = ~valid
    wrong[~valid] = ~_has_no_value(texts[~valid]).to_numpy(dtype=bool)
    return values * scale, wrong


def glance(cells: Cells, decimal: str | None) -> Floats:
    """Return the numbers as they most likely read, for scoring. Anything else is NaN."""
    stored = _stored(cells)
    values = np.full(len(cells), np.nan)
    values[stored] = cells[stored]
    if not stored.all():
        texts = _cleaned(cells[~stored])
        marked = texts.str.contains(r"\d[.,]\d").to_numpy()
        mark = decimal or _proven_mark(texts)
        if mark is None and marked.any():
            mark = _mark_of_ambiguous(texts, marked, whole=True)
        values[~stored] = _converted(texts, mark)[0]
    return np.where(np.abs(values) < 1e30, values, np.nan)


def parse_numbers(
    cells: Cells, place: Callable[[int], str], decimal: str | None, *, whole: bool, usual: str | None
) -> Floats:
    """Return the cells' numbers, with NaN for missing values.

    Refuse any other text, and ask about an unclear mark. `whole` says that these are counts. `usual` is the decimal
    mark that the rest of the table suggests. `place` names the cell at a position, for errors.
    """
    stored = _stored(cells)
    values = np.full(len(cells), np.nan)
    values[stored] = cells[stored]
    if stored.all():
        return values
    texts = _cleaned(cells[~stored])
    positions = np.flatnonzero(~stored)
    mark = decimal or _proven_mark(texts[:: max(1, len(texts) // 50_000)]) or _proven_mark(texts)
    if mark is None:
        marked = texts.str.contains(r"\d[.,]\d").to_numpy()
        if marked.any():
            mark = usual or _mark_of_ambiguous(texts, marked, whole)
            if mark is None:
                at = int(positions[marked.argmax()])
                raise _question_about_mark(place(at), text_of(cells[at]))
    values[~stored], wrong = _converted(texts, mark)
    if wrong.any():
        at = int(positions[wrong.argmax()])
        text = text_of(cells[at])
        hint = f" with '{mark or '.'}' as the decimal mark, as in the other rows" if looks_numeric(text) else ""
        raise DataError(f"{place(at)}: '{text[:40]}' is not a number{hint}. Correct it, or leave the cell empty.")
    return values


def _question_about_mark(place: str, text: str) -> NeedsAnswer:
    mark = "," if "," in text else "."
    question = f"{place}: in '{text}', is '{mark}' a decimal mark or a thousands mark? Which is the decimal mark?"
    return NeedsAnswer(question, "decimal", ".")


def decimal_mark(cells: Cells) -> str | None:
    """Return the mark that most of these cells prove to be the decimal one, or None if all read either way."""
    written = cells[~_stored(cells)]
    return _proven_mark(_cleaned(written)) if len(written) else None


def _proven_mark(texts: pd.Series) -> str | None:
    votes = {}
    for mark, point, group in ((".", r"\.", ","), (",", ",", r"\.")):
        alone = texts.str.fullmatch(rf"[-+]?\d*{point}\d+(?:[eE][-+]?\d+)?[%‰]?")
        after_groups = texts.str.fullmatch(rf"{_GROUPED.format(group)}(?:{point}\d*|{group}\d{{3}})")
        votes[mark] = int((alone & ~texts.str.fullmatch(_GROUPED.format(point)) | after_groups).sum())
    return max(votes, key=lambda mark: votes[mark]) if any(votes.values()) else None


def _mark_of_ambiguous(texts: pd.Series, marked: Bools, whole: bool) -> str | None:
    """Return the likely decimal mark where every marked value is like 1.234, or None if it is unclear.

    Rates have no thousands; counts do if their small values carry no mark.
    """
    seen, other = (",", ".") if texts[marked].str.contains(",").any() else (".", ",")
    unmarked_lengths = texts[~marked & texts.str.fullmatch(r"[1-9]\d*")].str.len()
    if not whole or (unmarked_lengths > 3).any():
        return seen
    return other if (len(unmarked_lengths) and marked.sum() >= 5) or (texts == f"100{seen}000").any() else None
