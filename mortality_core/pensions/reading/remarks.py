"""The terms that a title or a header states for all of a book, such as 'paid quarterly in arrears'."""

import pandas as pd

from mortality_core._util.errors import listing
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.pensions.reading import vocabulary
from mortality_core.pensions.reading.table import Table
from mortality_core.rows.words import words_of

TERMS_IN_TITLE = FindingKind(
    "terms-in-title", Severity.GRAVE, "Book", "A title or a footnote speaks of a term for which the book has no column."
)
# For each such term: its words, and the columns among the policies that would hold it.
_TERMS = {
    "a spouse's pension": (vocabulary.SHARE_IN_A_TITLE, ("reversion", "lives")),
    "a guarantee": (vocabulary.GUARANTEE_IN_A_TITLE, ("guarantee", "guarantee_left", "guarantee_end_date")),
    "deferment": (vocabulary.DEFERRED, ("phase", "start_age", "start_date", "deferred")),
}


def read_remarks(table: Table, rows: pd.DataFrame) -> None:
    """Take a timing from the titles or an amount's header, and warn of the other terms that only they name."""
    words = " ".join(
        words_of(text) for text in (*table.remarks, *(column.heading for column in table.columns("amount")))
    )
    if "timing" not in rows and "in arrear" in words and "in advance" not in words:
        rows["timing"] = "arrears"
        table.note("Payments are in arrears, as a title or a header says.")
    unused = [term for term, (pattern, names) in _TERMS.items() if pattern.search(words) and not set(names) & set(rows)]
    if unused:
        table.account.warnings.append(
            TERMS_IN_TITLE.found(
                f"{table.place}: a title, a header or a footnote speaks of {listing(unused)}, but no column gives it, "
                "so the value has none. Add a column if it applies."
            )
        )
