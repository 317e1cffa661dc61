"""What is said about the ages at which a standard table, or its scale, has no value."""

import numpy as np

from mortality_core._util.arrays import Ints
from mortality_core._util.errors import listing
from mortality_core._util.findings import Finding, FindingKind, Severity
from mortality_core.data.mortality_data import Population
from mortality_core.data.readers.cells.labels import parse_age
from mortality_core.data.readers.cells.numbers import text_of
from mortality_core.data.readers.layout.fields import Field
from mortality_core.data.readers.meaning.alignment import ages_of

# A column that starts or ends more than so many ages off its table's is meant to, as pensioners' rates from 50 are.
_FEW_AGES = 2

EMPTY_CELLS_IN_TABLE = FindingKind(
    "empty-cells-in-table",
    Severity.CAUTION,
    "Reading",
    "A standard table or its scale has an empty cell among its values, or at its first or last age.",
)


def empty_cells(field: Field, population: Population | None = None) -> list[Finding]:
    """Return a warning on stray gaps in a field's values for one population, and a note on the ages that it omits."""
    labels = field.labels
    chosen = np.ones(len(field.rows), dtype=bool)
    if population:
        chosen = labels["population"].where(lambda pair: pair[0] == population.name)
        chosen &= labels["sex"].equal_to(population.sex)
    if not chosen.any():
        return []
    ages = ages_of(labels["age"])[chosen]
    values = field.glance(chosen)
    schedules = labels["population"].beside(labels["sex"]).beside(labels["period"]).beside(labels["duration"])
    schedule = schedules.codes[chosen]
    listed = _listed_ages(field, ages, field.rows[chosen])

    inner: set[int] = set()
    below: set[int] = set()
    above: set[int] = set()
    certain_death = {"q": field.per or 1, "p": 0, "lx": 0}.get(str(field.measure))
    for number in np.unique(schedule):
        is_known = (schedule == number) & np.isfinite(values) & (ages >= 0)
        if not is_known.any():
            continue
        known = ages[is_known]
        inner |= {age for age in listed if known.min() < age < known.max()} - set(known.tolist())
        has_cell = listed if len(set(schedule)) == 1 else set(ages[(schedule == number) & (ages >= 0)].tolist())
        below |= {age for age in has_cell if age < known.min()}
        if values[is_known][known.argmax()] != certain_death:
            above |= {age for age in has_cell if age > known.max()}

    place = f"{field.sheet.place}: '{field.title}' has no value at age"
    stray = inner.union(*(ends for ends in (below, above) if len(ends) <= _FEW_AGES))
    findings = []
    if stray:
        findings.append(EMPTY_CELLS_IN_TABLE.found(f"{place} {listing(sorted(stray))}. {_consequence(field)}"))
    for ends in (below, above):
        if len(ends) > _FEW_AGES and not field.layout.by_birth:
            findings.append(Finding(f"{place}s {min(ends)}-{max(ends)}, in some or all of its columns."))
    return findings


def _listed_ages(field: Field, ages: Ints, rows: Ints) -> set[int]:
    """Return the ages that should have a value. A row with nothing but its age is not among the field's cells."""
    listed = set(ages[ages >= 0].tolist())
    layout, sheet = field.layout, field.sheet
    columns = [column for column, role in layout.label_columns.items() if role == "age"]
    for row, step in ((rows.min(), -1), (rows.max(), 1)):
        while columns and listed and 0 <= row + step < len(sheet.cells):
            row += step
            age = parse_age(text_of(sheet.cells[row, columns[0]]))
            if age is None or age.start not in (min(listed) - 1, max(listed) + 1):
                break
            listed.add(age.start)
    if len(listed) > 1 and (np.diff(sorted(listed)) == 1).mean() > 0.8:
        listed |= set(range(min(listed), max(listed)))
    return listed


def _consequence(field: Field) -> str:
    if field.measure == "improvement":
        return "The nearest age's improvement stands in, or none does. Fill the cell."
    if any(field.labels["duration"].present()):
        return "The ultimate rate stands in, if there is one. Fill the cell."
    return "Younger lives get no value, and at the oldest ages a closure stands in. Fill the cell."
