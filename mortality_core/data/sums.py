"""Finding the populations that are sums of others, so that no life is counted twice."""

import numpy as np

from mortality_core._util.arrays import Floats, zeroed

_MOST_POPULATIONS, _CELLS_COMPARED = 200, 400
_TOLERANCE = 0.002


def sums_among(exposure: Floats | None) -> dict[int, list[int]]:
    """For each row of (population, year, age) that is the sum of other rows, those rows."""
    if exposure is None or not 2 < len(exposure) <= _MOST_POPULATIONS:
        return {}
    from scipy.optimize import nnls

    cells = zeroed(exposure).reshape(len(exposure), -1)
    cells = cells[:, np.unique(np.linspace(0, cells.shape[1] - 1, _CELLS_COMPARED).astype(int))]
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
