"""Which population, if any, holds all the others."""

from mortality_core._util.errors import listing
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.names import plain
from mortality_core.data.readers import vocabulary
from mortality_core.data.sums import sums_among


def whole_group(data: MortalityData, notes: list[str]) -> str | None:
    """The name of the population that holds all the others. Smaller sums are only noted."""
    own = [n for n, p in enumerate(data.populations) if p.sex == data.populations[0].sex]
    names = [data.populations[n].name for n in own]
    found = sums_among(None if data.exposure is None else data.exposure[own])
    sums = {names[n]: [names[part] for part in parts] for n, parts in found.items()}
    for name, parts in sums.items():
        notes.append(f"{name} is the sum of {listing(parts, 4)}, so it is never added to them.")
    inner = {part for parts in sums.values() for part in parts}
    tops = [name for name in sums if name not in inner and len(inner) == len(names) - 1]
    worded = [
        name for name in names if vocabulary.TOTAL.match(plain(name)) and plain(name).split()[0] in ("all", "total")
    ]
    return (
        data.total
        or next(iter(tops), None)
        or (worded[0] if len(worded) == 1 and len(names) > 2 and not sums else None)
    )
