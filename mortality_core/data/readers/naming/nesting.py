"""The search for the population, if any, that holds all the others."""

from mortality_core._util.errors import listing
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.names import plain
from mortality_core.data.readers.cells import vocabulary
from mortality_core.data.sums import sums_among


def whole_group(data: MortalityData, notes: list[str]) -> str | None:
    """Return the name of the population that holds all the others. Smaller sums are only noted."""
    rows = [row for row, population in enumerate(data.populations) if population.sex == data.populations[0].sex]
    names = [data.populations[row].name for row in rows]
    by_position = sums_among(None if data.exposure is None else data.exposure[rows])
    sums = {names[total]: [names[part] for part in parts] for total, parts in by_position.items()}
    for name, parts in sums.items():
        notes.append(f"{name} is the sum of {listing(parts, 4)}, so it is never added to them.")
    if data.total:
        return data.total
    inner = {part for parts in sums.values() for part in parts}
    for name in sums:
        if name not in inner and len(inner) == len(names) - 1:
            return name
    called_total = [
        name for name in names if vocabulary.TOTAL.match(plain(name)) and plain(name).split()[0] in ("all", "total")
    ]
    return called_total[0] if len(called_total) == 1 and len(names) > 2 and not sums else None
