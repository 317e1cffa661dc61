"""A column as labels, or as groups by which results can be split."""

from collections.abc import Collection
from unicodedata import normalize

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Ints
from mortality_core._util.errors import DataError
from mortality_core.data.names import plain
from mortality_core.data.readers.answers import as_key
from mortality_core.rows.columns import Column, text_or_empty
from mortality_core.rows.vocabulary import role_named

# The label of an empty cell.
EMPTY = "(empty)"
# A column with up to this many different values looks like one of codes or of groups.
FEW_VALUES = 30
_MOST_GROUPS = 1000


def has_few_values(column: Column) -> bool:
    """Return whether a column's sample repeats a few values, as codes and groups do."""
    return 0 < len(set(column.texts)) <= min(FEW_VALUES, len(column.texts) / 2)


def labels_of(column: Column, rows: Bools) -> tuple[Ints, list[str]]:
    """Return each of these rows' position among the labels, and the labels. Those that differ only in case are one."""
    cell_codes, cells = column.coded()
    codes, used = pd.factorize(cell_codes[rows])
    first_spelling: dict[str, str] = {}
    spellings = []
    for cell in cells.iloc[used].tolist():
        text = as_key(normalize("NFC", text_or_empty(cell)))
        spellings.append(first_spelling.setdefault(text.casefold(), text) or EMPTY)
    positions, labels = pd.factorize(np.array(spellings, dtype=object))
    return positions.astype(np.int32)[codes], labels.tolist()


def groups_in(column: Column, rows: Bools, place: str) -> pd.Categorical:
    """Return each of these rows' group. A column whose groups would show single people is refused."""
    codes, labels = labels_of(column, rows)
    is_personal = len(labels) > len(codes) / 2 and (len(labels) > FEW_VALUES or role_named(column.name) == "ignore")
    if is_personal or len(labels) > _MOST_GROUPS:
        raise DataError(
            f"{place}: '{column.key}' has {len(labels):,} different values in {len(codes):,} rows. "
            "That is too many to group by: the groups would show single people."
        )
    return pd.Categorical.from_codes(codes, pd.Index(labels))


def group_name(column: Column, reserved: Collection[str]) -> str:
    """Return the name under which a column of groups is kept. It is none of those `reserved` for other columns."""
    name = column.name[:60] or f"column {column.number}"
    return f"{name} group" if plain(name).replace(" ", "_") in reserved else name
