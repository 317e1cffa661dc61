"""The evidence for a reading: one figure for each population, traced back to the cells that it came from."""

import numpy as np

from mortality_core._util.arrays import Ints
from mortality_core.data.evidence import AGE, Evidence, rough_e65
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.readers.assembly.records import Records
from mortality_core.data.readers.choosing import join_distinct


def evidence_of(data: MortalityData, records: list[Records], cells: list[Ints]) -> tuple[Evidence, ...]:
    """Return each population's evidence. `cells` has the position of each record's values in the flattened data."""
    # For each telling cell of the data, the sheet and the address of each measure's first value.
    sources: dict[int, dict[str, tuple[str, str]]] = {cell: {} for cell in _telling_cells(data)}
    quoted = _measures_to_quote({part.measure for part in records})
    for part, positions in zip(records, cells, strict=True):
        if part.measure in quoted:
            for number in np.flatnonzero(np.isin(positions, list(sources))):
                sources[positions[number]].setdefault(part.measure, (part.sheet.place, part.cell(int(number))))
    return tuple(_evidence(data, cell, list(places.values())[:2]) for cell, places in sources.items())


def _telling_cells(data: MortalityData) -> list[int]:
    """Return a cell for each population: at the age nearest to 65, in the latest nearly whole year with deaths."""
    has_deaths = data.usable & (data.q > 0)
    holds_65 = (data.ages <= AGE) & (data.ages + data.widths > AGE)
    distance = np.where(holds_65, 0, np.abs(data.ages - AGE))
    cells = []
    for row in np.flatnonzero(data.usable.any((1, 2))).tolist():
        candidates = has_deaths[row] if has_deaths[row].any() else data.usable[row]
        age = int(np.where(candidates.any(0), distance, np.inf).argmin())
        ages_in_year = np.where(candidates[:, age], data.usable[row].sum(1), 0)
        year = np.flatnonzero(ages_in_year >= 0.8 * ages_in_year.max())[-1]
        cells.append(int(np.ravel_multi_index((row, year, age), data.shape)))
    return cells


def _measures_to_quote(given: set[str]) -> set[str]:
    """Return those of the given measures that q comes from."""
    if "q" in given:
        return {"q"}
    if "deaths" in given:
        return {"deaths", "exposure", "initial", "january-population"}
    return {"m"} if "m" in given else given


def _evidence(data: MortalityData, cell: int, sources: list[tuple[str, str]]) -> Evidence:
    row, year, age = map(int, np.unravel_index(cell, data.shape))
    addresses: dict[str, list[str]] = {}
    for place, address in sources:
        addresses.setdefault(place, []).append(address)
    cells = "; ".join(f"{place}, {join_distinct(in_place, ' and ')}" for place, in_place in addresses.items())
    q = data.q[row, year]
    e65 = rough_e65(np.where(data.usable[row, year], q, np.nan), data.ages, data.widths)
    name, sex, _ = data.populations[row]
    return Evidence(name, sex, int(data.years[year]), data.age_labels[age], float(q[age]), e65, cells or data.name)
