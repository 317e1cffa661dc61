"""Finding the populations that are sums of others, so that no life is counted twice."""

import numpy as np

from mortality_core._util.arrays import Floats, zeroed
from mortality_core._util.errors import listing
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.names import plain
from mortality_core.data.readers import vocabulary

_MOST_POPULATIONS = 200
_TOLERANCE = 0.002


def whole_group(data: MortalityData, notes: list[str]) -> str | None:
    """The name of the population that holds all the others. Smaller sums are only noted."""
    own = [n for n, p in enumerate(data.populations) if p.sex == data.populations[0].sex]
    names = [data.populations[n].name for n in own]
    sums = {}
    if data.exposure is not None and 2 < len(own) <= _MOST_POPULATIONS:
        sums = {
            names[n]: [names[part] for part in parts]
            for n, parts in sums_among(zeroed(data.exposure[own]).reshape(len(own), -1)).items()
        }
    for name, parts in sums.items():
        notes.append(f"{name} is the sum of {listing(parts, 4)}, so it is never pooled with them.")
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


def sums_among(exposure: Floats) -> dict[int, list[int]]:
    """For each row of (population, cell) that is the sum of other rows, those rows."""
    from scipy.optimize import nnls

    cells = exposure[:, :: max(1, exposure.shape[1] // 1500)]
    sizes = cells.sum(1)
    sums: dict[int, list[int]] = {}
    for n in np.argsort(sizes)[2:]:
        # Sums of sums are traced down to their smallest parts.
        parts = [k for k in np.flatnonzero((sizes < sizes[n]) & (sizes > 0)) if k not in sums]
        if len(parts) < 2 or sizes[parts].sum() < sizes[n] * (1 - _TOLERANCE):
            continue
        try:
            weights = (
                np.ones(len(parts))
                if sizes[parts].sum() < sizes[n] * (1 + _TOLERANCE)
                else nnls(cells[parts].T, cells[n])[0]
            )
        except RuntimeError:
            continue
        chosen = [int(k) for k, weight in zip(parts, weights, strict=True) if weight > 0.5]
        if len(chosen) > 1 and np.abs(cells[chosen].sum(0) - cells[n]).sum() < _TOLERANCE * sizes[n]:
            sums[int(n)] = chosen + [
                k for k, own in sums.items() if set(own) <= {*chosen, *sums} and set(own) - set(sums) <= set(chosen)
            ]
    return sums
