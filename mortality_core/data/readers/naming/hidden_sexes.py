"""Two or three series with no sex that differ as men and women do, under codes or words that the reader lacks."""

import re
from collections.abc import Callable

import numpy as np

from mortality_core._util.arrays import Bools, Floats
from mortality_core._util.errors import listing
from mortality_core.data.boundaries import country_in
from mortality_core.data.names import plain
from mortality_core.data.readers import flags
from mortality_core.data.readers.answers import NeedsAnswer, ReadOptions
from mortality_core.data.readers.cells import measure_words
from mortality_core.data.readers.cells.sheet import Labels
from mortality_core.data.readers.layout.fields import Field
from mortality_core.data.readers.meaning.measures import Tables, all_fields, column_scope, in_use
from mortality_core.data.readers.naming.levels import adult_gaps, log_rates
from mortality_core.data.readers.naming.sexes import SEX_UNSURE

# Men's log rates lie this far above women's. Places that have names seldom differ by as much.
_LEAST_GAP_OF_CODES, _LEAST_GAP_OF_WORDS, _WIDEST_GAP = 0.1, 0.25, 1.3
_OTHER_GROUPS = re.compile(
    r"\b(smok\w*|(north|south|east|west)\w*|urban|rural|high\w*|low\w*|manual|collar|disabled|healthy|ill|active|"
    r"retired|white|black|region|area|scheme|plan|class|product|scenario|basis|column|duration|status|ns|sm|yes|true)\b|"
    r"\w\W*\d\d|\b[ay]$"
)


def look_for_sexes(tables: Tables, options: ReadOptions, notes: list[str]) -> None:
    """Ask about a column whose labels may be sexes, and warn of such headers, headings and sheets."""
    used = in_use(tables)
    fields = all_fields(used)
    if not fields or any(field.labels["sex"].values != [""] for field in fields):
        return
    found = _column_of_sexes(used)
    if found:
        header, labels = found
        proposal = {
            f"{column_scope(table, tables)}{position + 1}": "sex"
            for table in used
            for position, texts in table[0].layout.categories.items()
            if set(texts.present()) == set(labels)
        }
        question = (
            f"{fields[0].sheet.place}: the rates of {listing(map(repr, labels))} in '{header}' differ as men's and "
            "women's do. Does that column hold the sexes, or populations?"
        )
        raise NeedsAnswer(question, "columns", options.columns | proposal)

    def named(name: str) -> Callable[[Field], Bools]:
        return lambda field: field.labels["population"].where(lambda population: population[0] == name)

    if any(field.context.population or "population" in field.layout.label_columns.values() for field in fields):
        return
    names = sorted({name for field in fields for name, _ in field.labels["population"].present()})
    if _may_be_sexes(names, "") and _differ_as_sexes(names, [log_rates(fields, named(name)) for name in names]):
        warning = f"{listing(map(repr, names))} have no sex, but differ as men and women do. If they are the sexes, "
        notes.append(SEX_UNSURE.found(warning, flags.SEXES, " or ", flags.DATA_SEX, " says which."))


def _column_of_sexes(tables: Tables) -> tuple[str, list[str]] | None:
    """Return the header and the labels of an unknown column that looks like the sexes, in the first table."""
    layout = tables[0][0].layout

    def labelled(label: str, texts: Labels) -> Callable[[Field], Bools]:
        return lambda field: texts.equal_to(label)[np.searchsorted(layout.table.rows, field.rows)]

    for position, texts in layout.categories.items():
        header = layout.names[position - layout.table.columns.start] or f"number {position + 1}"
        labels = texts.present()
        if not _may_be_sexes(labels, header):
            continue
        if _differ_as_sexes(labels, [log_rates(tables[0], labelled(label, texts)) for label in labels]):
            return header, labels
    return None


def _may_be_sexes(labels: list[str], header: str) -> bool:
    texts = [plain(text) for text in (*labels, header)]
    is_known = any(_OTHER_GROUPS.search(text) or measure_words.INSURED.search(text) for text in texts)
    return len(labels) in (2, 3) and not is_known and not any(len(label) > 2 and country_in(label) for label in labels)


def _differ_as_sexes(labels: list[str], rates: list[Floats]) -> bool:
    """Tell whether one series lies clearly above another at nearly all adult ages, and any third midway."""
    gaps = [adult_gaps(own, rates[0]) for own in rates]
    if min(map(len, gaps)) < 8:
        return False
    levels = np.array([np.median(own) for own in gaps])
    widest = adult_gaps(rates[levels.argmax()], rates[levels.argmin()])
    least = _LEAST_GAP_OF_CODES if max(map(len, labels)) < 3 else _LEAST_GAP_OF_WORDS
    if not (least < np.ptp(levels) < _WIDEST_GAP and (widest > 0).mean() > 0.8):
        return False
    return len(labels) == 2 or bool(0.25 < (np.median(levels) - levels.min()) / np.ptp(levels) < 0.8)
