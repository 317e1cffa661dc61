"""Forms of annuity, such as 'J&S 50%' and '10CC', which hold a spouse's share and a guarantee in one label."""

import numpy as np
import pandas as pd

from mortality_core._util.findings import FindingKind, Severity
from mortality_core.pensions.reading.phrases import Form, form_in
from mortality_core.pensions.reading.table import Table
from mortality_core.rows.labels import EMPTY

UNKNOWN_FORM = FindingKind(
    "unknown-form", Severity.GRAVE, "Book", "A form of annuity is not understood, and is valued as one for life."
)


def read_forms(table: Table, rows: pd.DataFrame) -> None:
    """Give the rows the `reversion` and the `guarantee` of their forms, where no column of its own gives them."""
    column = table.column("form")
    if column is None:
        return
    codes, labels, _ = table.labels(column)
    forms = [Form() if label == EMPTY else form_in(column.spelled_out(label)) for label in labels]
    is_unknown = np.array([form is None for form in forms])[codes]
    shares, years = np.array([form or Form() for form in forms], dtype=float)[codes].T
    own_columns = {
        "reversion": (shares, table.columns("reversion", "spouse-amount", "lives")),
        "guarantee": (years, table.columns("guarantee", "guarantee-left", "guarantee-end-date")),
    }
    for term, (values, columns) in own_columns.items():
        if not columns and (values != 0).any():
            rows[term] = np.nan_to_num(values)
            is_unknown |= np.isnan(values)
    table.note(f"'{column.key}': a form gives a spouse's share on the member's death, and years that are guaranteed.")
    if (is_unknown & table.is_sound).any():
        table.account.warnings.append(
            UNKNOWN_FORM.found(
                f"{table.place}: the form in '{column.key}' does not say its terms "
                f"({table.rows_named(is_unknown & table.is_sound)}), so it is valued for life. Write it as in "
                "'J&S 50%' or '10 years certain and life', or give each term a column."
            )
        )
