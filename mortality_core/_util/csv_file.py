"""CSV in which text stays text."""

import pandas as pd


def csv_text(frame: pd.DataFrame, note: str = "") -> str:
    """Return a table as CSV, with any `note` as a last column.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    if note:
        frame = frame.assign(note=str(note))
    guarded_columns = {}
    for name, column in frame.items():
        if not pd.api.types.is_numeric_dtype(column):
            guards = {text: f"'{text}" for text in column.unique() if _is_formula(text)}
            guarded_columns[str(name)] = column.astype(object).replace(guards) if guards else column
    guarded = frame.assign(**guarded_columns).rename(columns=lambda name: f"'{name}" if _is_formula(name) else name)
    return guarded.to_csv(index=False, lineterminator="\n")


def _is_formula(value: object) -> bool:
    return isinstance(value, str) and value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r", "\n"))
