"""A whole column as numbers, or as groups."""

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats
from mortality_core._util.errors import DataError
from mortality_core.data.readers.numbers import decimal_mark, glance
from mortality_core.experience.reading.answers import asked
from mortality_core.experience.reading.columns import Column, Listing
from mortality_core.experience.reading.dates import UNREAD
from mortality_core.experience.reading.roles import MOST_GROUPS
from mortality_core.experience.reading.statuses import labels_of
from mortality_core.experience.reading.vocabulary import CURRENCY, role_named

_MOST_GROUP_VALUES = 1000


def numbers_in(column: Column, table: Listing, decimal: str | None, *, is_amount: bool = False) -> Floats:
    """NaN for an empty cell, and minus infinity for one that is no number."""
    cells = column.load()
    if pd.api.types.is_numeric_dtype(cells):
        return cells.to_numpy(dtype=float, na_value=np.nan)
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    texts = pd.Series(distinct).astype("str").fillna("").str.replace(CURRENCY, "", regex=True).str.strip()
    is_stored = np.array([type(cell) in (int, float) for cell in distinct]) if cells.dtype == object else False
    written = texts[~np.broadcast_to(is_stored, len(texts))]
    mark = decimal or decimal_mark(written.iloc[:50_000].to_numpy(dtype=object))
    if mark is None and is_amount and written.str.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}").any():
        question = f"{table.place}: '{column.key}' has amounts like 1.234 or 1,234. Which is the decimal mark?"
        raise asked(question, "decimal", "." if written.str.contains(",").any() else ",")
    values = _plain_numbers(texts) if mark != "," else np.full(len(texts), np.nan)
    if (rest := np.isnan(values)).any():
        originals = np.where(is_stored, np.asarray(distinct, dtype=object), texts.to_numpy(dtype=object))
        values[rest] = glance(originals[rest], mark)
    is_empty = texts.str.fullmatch(r"(?i)[-.–—]*|n/?a|nan|null|none").to_numpy(dtype=bool)
    return np.where(np.isnan(values) & ~is_empty, UNREAD, values)[codes]


def _plain_numbers(texts: pd.Series) -> Floats:
    """A million exact ages need not pass through Python one by one."""
    return np.array(texts.where(texts.str.fullmatch(r"[0-9]+(\.[0-9]+)?")).astype("double[pyarrow]"), dtype=float)


def groups_in(column: Column, kept: Bools, place: str) -> pd.Categorical:
    codes, labels = labels_of(column, kept)
    is_personal = len(labels) > len(codes) / 2 and (len(labels) > MOST_GROUPS or role_named(column.name) == "ignore")
    if is_personal or len(labels) > _MOST_GROUP_VALUES:
        raise DataError(
            f"{place}: '{column.key}' has {len(labels):,} different values in {len(codes):,} rows. "
            "That is too many to group by: the groups would show single people."
        )
    return pd.Categorical.from_codes(codes, pd.Index(labels))
