"""Whether each pension is paid in advance or in arrears. A code is a question."""

import numpy as np
import pandas as pd

from mortality_core._util.errors import listing
from mortality_core.data.names import plain
from mortality_core.pensions.reading import vocabulary
from mortality_core.pensions.reading.phrases import word_in
from mortality_core.pensions.reading.table import Table
from mortality_core.rows.answers import NO_LABEL
from mortality_core.rows.columns import Column
from mortality_core.rows.labels import EMPTY, answer_for
from mortality_core.rows.words import NO, YES, words_of

_MOST_CODES = 6
_OPPOSITE = {"advance": "arrears", "arrears": "advance"}


def read_timings(table: Table, rows: pd.DataFrame) -> None:
    """Give the rows their `timing`, or ask what its codes mean. A stray word among known ones is a fault."""
    column, answers = table.column("timing"), table.answers
    if column is None:
        if NO_LABEL in answers.timings:
            rows["timing"] = answers.timings[NO_LABEL]
        return
    codes, labels, counts = table.labels(column)
    counts.pop(EMPTY, None)
    meanings = {label: answer_for(label, counts, answers.timings) or word_in(label, "timing") for label in counts}
    if not any(meanings.values()) and 0 < len(counts) <= _MOST_CODES:
        shown = listing(f"'{label}' ({count:,})" for label, count in counts.items())
        question = f"{table.place}: '{column.key}' has {shown}. Is each paid in advance, or in arrears?"
        raise answers.ask(question, "timings", answers.timings | _likely_timings(column, counts))
    table.account.settle("timings", {label: meaning for label, meaning in meanings.items() if meaning})
    is_unknown = np.array([label != EMPTY and not meanings.get(label) for label in labels])
    table.fault(is_unknown[codes], f"'{column.key}' is not advance or arrears")
    rows["timing"] = np.array([meanings.get(label) or "advance" for label in labels])[codes]


def _likely_timings(column: Column, counts: dict[str, int]) -> dict[str, str]:
    """Return the timing to propose for each code: by the legend, as a yes or no to the header, or by custom."""
    header = words_of(column.name)
    named = [timing for timing, pattern in vocabulary.CELL_WORDS["timing"].items() if pattern.search(header)]
    codes = {plain(label) for label in counts}
    likely = {}
    for label in counts:
        if len(named) == 1 and codes <= YES | NO:
            by_custom = named[0] if plain(label) in YES else _OPPOSITE[named[0]]
        else:
            is_the_later_code = codes in ({"0", "1"}, {"1", "2"}) and plain(label) == max(codes)
            is_arrears = is_the_later_code or vocabulary.LIKELY_ARREARS.fullmatch(plain(label))
            by_custom = "arrears" if is_arrears else "advance"
        likely[label] = word_in(column.spelled_out(label), "timing") or by_custom
    return likely
