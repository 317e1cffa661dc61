"""The terms that a title or a header states for all of a book, such as 'paid quarterly in arrears'."""

import pandas as pd

from mortality_core._util.errors import listing
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.pensions.reading import vocabulary
from mortality_core.pensions.reading.phrases import per_cents_in
from mortality_core.pensions.reading.table import Table
from mortality_core.rows.words import words_of

TERMS_IN_TITLE = FindingKind(
    "terms-in-title", Severity.GRAVE, "Book", "A title or a footnote speaks of a term for which the book has no column."
)
# For each such term: its words, and the columns among the policies that would hold it.
_TERMS = {
    "a spouse's pension": (vocabulary.SHARE_IN_A_TITLE, ("reversion", "lives")),
    "a guarantee": (vocabulary.GUARANTEE_IN_A_TITLE, ("guarantee", "guarantee_left", "guarantee_end_date")),
}
_STARTS = ("phase", "start_age", "start_date", "deferred")


def read_remarks(table: Table, rows: pd.DataFrame) -> None:
    """Take a timing from the titles or an amount's header, and warn of the other terms that only they name."""
    headings = [column.heading for column in table.columns("amount")]
    words = " ".join(map(words_of, (*table.remarks, *headings)))
    unused = [term for term, (pattern, names) in _TERMS.items() if pattern.search(words) and not set(names) & set(rows)]
    if "timing" not in rows and vocabulary.ARREARS_IN_A_TITLE.search(words):
        if vocabulary.ADVANCE_IN_A_TITLE.search(words):
            unused.append("payment in arrears")
        else:
            rows["timing"] = "arrears"
            table.note("Payments are in arrears, as a title or a header says.")
    # A workbook's notes may speak of the deferred members on another sheet.
    own_words = " ".join(map(words_of, (*table.source.titles, *headings)))
    if vocabulary.DEFERRED.search(own_words) and not set(_STARTS) & set(rows):
        unused.append("deferment")
    unused += _rates_in_remarks(table, rows)
    if unused:
        table.account.warnings.append(
            TERMS_IN_TITLE.found(
                f"{table.place}: a title, a header or a footnote speaks of {listing(dict.fromkeys(unused))}, but no "
                "column gives it, so the value has none. Add a column if it applies."
            )
        )


def _rates_in_remarks(table: Table, rows: pd.DataFrame) -> list[str]:
    """Return the terms that the per cents in the titles could be, in whatever language, and that the book lacks."""
    remarks = [remark for remark in table.remarks if not vocabulary.OTHER_RATES.search(words_of(remark))]
    rates = [rate for remark in remarks for rate in per_cents_in(remark)]
    terms = []
    if any(0 < rate < 0.1 for rate in rates) and "indexation" not in rows:
        terms.append("a rate that may be a yearly increase")
    if any(0.25 <= rate < 1 for rate in rates) and not {"reversion", "lives"} & set(rows):
        terms.append("a share that may be a spouse's")
    return terms
