"""A column as labels, or as groups by which results can be split."""

import re
from collections.abc import Collection, Iterable, Mapping
from unicodedata import normalize

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats, Ints
from mortality_core._util.errors import DataError
from mortality_core._util.messages import Message
from mortality_core.data.names import plain
from mortality_core.data.readers.answers import as_key
from mortality_core.data.readers.cells.error_cells import is_error_cell
from mortality_core.rows.answers import RowAnswers
from mortality_core.rows.columns import Column, text_or_empty
from mortality_core.rows.numbers import numbers_among, numbers_in
from mortality_core.rows.vocabulary import role_named

# The labels of an empty cell, and of one that holds a spreadsheet's error.
EMPTY = "(empty)"
ERROR = "(error)"
# A column with up to this many different values looks like one of codes or of groups.
FEW_VALUES = 30
_MOST_GROUPS = 1000


def has_few_values(column: Column) -> bool:
    """Return whether a column's sample repeats a few values, as codes and groups do."""
    return 0 < len(set(column.texts)) <= min(FEW_VALUES, len(column.texts) / 2)


def labels_of(column: Column, rows: Bools, notes: list[str] | None = None) -> tuple[Ints, list[str]]:
    """Return each of these rows' position among the labels, and the labels as they are written.

    Words that differ only in case are one label, with a note. Codes such as b and B stay apart.
    """
    cell_codes, cells = column.coded()
    codes, used = pd.factorize(cell_codes[rows])
    written = [_label_of(cell) for cell in cells.iloc[used].tolist()]
    first_spelling: dict[str, str] = {}
    spellings = [first_spelling.setdefault(_without_case(label), label) for label in written]
    if notes is not None and spellings != written:
        notes.append(f"'{column.key}': words that differ only in their capitals are one label.")
    positions, labels = pd.factorize(np.array(spellings, dtype=object))
    return positions.astype(np.int32)[codes], labels.tolist()


def _label_of(cell: object) -> str:
    text = normalize("NFC", text_or_empty(cell))
    return ERROR if is_error_cell(text) else text or EMPTY


def _without_case(label: str) -> str:
    """Return a label with its words in lower case. One or two letters alone are a code, and keep their case."""
    return re.sub(r"(?i)[^\W\d_]{3,}|\bno\b", lambda word: word[0].casefold(), label)


def word_of(label: str) -> str:
    """Return a label as the plain word by which its meaning is looked up. The code 1.0 is 1."""
    return plain(re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", label))


def few_labels(column: Column, rows: Bools, what: str, answers: RowAnswers, place: str) -> tuple[Ints, dict[str, int]]:
    """Return positions as `labels_of` does, and each label's rows. Many are refused, since a question quotes them."""
    codes, labels = labels_of(column, rows)
    if len({label.casefold() for label in labels}) > FEW_VALUES:
        cause = f"{place}: '{column.key}' has {len(labels):,} different values, too many for a {what}. "
        raise DataError(Message(cause, "Name the right column with ", answers.where_to_name_columns, "."))
    column.label_counts = dict(zip(labels, np.bincount(codes, minlength=len(labels)).tolist(), strict=True))
    return codes, column.label_counts


def answer_for(label: str, labels: Collection[str], answers: Mapping[str, str]) -> str | None:
    """Return the answer for one of a column's labels.

    An answer may differ from its label in case. It may also lack the label's commas, quotes and equals signs, unless
    it is then another of the labels.
    """
    if label in answers:
        return answers[label]
    for key, answer in answers.items():
        is_alike = as_key(key).casefold() == as_key(label).casefold() and key not in labels
        if is_alike or key.casefold() == label.casefold():
            return answer
    return None


def joined_labels(labels: Iterable[object]) -> str:
    """Return the name of a group that has a label in each of several columns. No two groups get the same name."""
    texts = [str(label) for label in labels]
    if len(texts) == 1:
        return texts[0]
    return ", ".join('"' + text.replace('"', '""') + '"' if re.search('[,"]', text) else text for text in texts)


def groups_in(
    column: Column, rows: Bools, answers: RowAnswers, place: str, notes: list[str]
) -> pd.Categorical | Floats:
    """Return each of these rows' group. Too many for groups are kept as numbers if they are such, and else refused."""
    codes, labels = labels_of(column, rows, notes)
    role = role_named(column.name)
    is_personal = len(labels) > len(codes) / 2 and (len(labels) > FEW_VALUES or role == "ignore")
    if not is_personal and len(labels) <= _MOST_GROUPS:
        return pd.Categorical.from_codes(codes, pd.Index(labels))
    if role in ("id", "ignore") or not len(numbers_among(column)):
        raise DataError(
            f"{place}: '{column.key}' has {len(labels):,} different values in {len(codes):,} rows. "
            "That is too many to group by: the groups would show single people."
        )
    notes.append(f"'{column.key}' has too many values to group by. It is kept as a number, for a rating factor.")
    numbers = numbers_in(column, answers, place, is_amount=True)[rows]
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _as_typed(label: str) -> str:
    """Return a label without its case, its runs of spaces, and the shape of its apostrophes."""
    return " ".join(normalize("NFC", label).replace("\N{RIGHT SINGLE QUOTATION MARK}", "'").casefold().split())


def as_known(label: str, known: Collection[str]) -> str:
    """Return the one known label that differs from this one only as typing does, or else the label itself."""
    if label in known:
        return label
    alike = [name for name in known if _as_typed(name) == _as_typed(label)]
    return alike[0] if len(alike) == 1 else label


def group_name(column: Column, reserved: Collection[str]) -> str:
    """Return the name under which a column of groups is kept. It is none of those `reserved` for other columns."""
    name = column.name[:60] or f"column {column.number}"
    return f"{name} group" if plain(name).replace(" ", "_") in reserved else name
