"""The search for the populations that are sums of others, so that no life is counted twice.

See docs/methods.md#totals-beside-their-parts.
"""

from collections.abc import Sequence

import numpy as np

from mortality_core._util.arrays import Floats, zeroed
from mortality_core.data.mortality_data import MortalityData, Population
from mortality_core.data.nuts import nation_among

# Among more populations than this, the search for any sum at all would take too long.
_MOST_POPULATIONS = 200
_CELLS_COMPARED = 400
_TOLERANCE = 0.002

# For each row that is a sum, all the rows within it: its smallest parts, and any lesser sums of those.
Sums = dict[int, list[int]]


def sums_in(data: MortalityData) -> Sums:
    """Return the populations whose exposure and deaths are both sums of others'. Data without counts have none."""
    if data.deaths is None or data.exposure is None or len(data.populations) < 3:
        return {}
    deaths, exposure = _sampled(data.deaths), _sampled(data.exposure)
    if not deaths.any():
        return {}
    # Exposures of one shape can add up by chance, so the deaths get as much say.
    found = _sums(np.hstack([exposure, deaths * (exposure.sum() / deaths.sum())]), data.populations)
    return found | {row: parts for row, parts in _nations(data).items() if row not in found}


def _nations(data: MortalityData) -> Sums:
    """Return each sex's nation with its NUTS regions, if those have most of its people.

    Their codes say that they lie within it, even where some lack years and so nothing adds up.
    """
    sizes = data.counts[1].sum((1, 2))
    sums = {}
    for sex in dict.fromkeys(population.sex for population in data.populations):
        codes = {row: population.code for row, population in enumerate(data.populations) if population.sex == sex}
        nation = nation_among(list(codes.values()))
        parts = [row for row, code in codes.items() if code != nation]
        for row in codes.keys() - set(parts):
            if sizes[parts].sum() > sizes[row] / 2:
                sums[row] = parts
    return sums


def sums_among(exposure: Floats | None, populations: Sequence[Population] = ()) -> Sums:
    """Return each row of (population, year, age) that is the sum of other rows, with those rows.

    Among over 200 rows it finds only a grand total. Given the rows' `populations`, it finds one for each sex, and both
    sexes beside males and females.
    """
    return {} if exposure is None or len(exposure) < 3 else _sums(_sampled(exposure), populations)


def _sampled(values: Floats) -> Floats:
    """Return some evenly spread cells, over (population, cell)."""
    cells = values.reshape(len(values), -1)
    return zeroed(cells[:, np.unique(np.linspace(0, cells.shape[1] - 1, _CELLS_COMPARED).astype(int))])


def _adds_up(cells: Floats, total: int, parts: Sequence[int]) -> bool:
    gap = np.abs(cells[list(parts)].sum(0) - cells[total]).sum()
    return len(parts) > 1 and bool(gap < _TOLERANCE * cells[total].sum())


def _sums(cells: Floats, populations: Sequence[Population]) -> Sums:
    sexes = np.array([population.sex for population in populations])
    searches = [_search(cells), _both_sexes(cells, populations)]
    if len(set(sexes)) > 1:
        for sex in np.unique(sexes):
            rows = np.flatnonzero(sexes == sex)
            searches.append({int(rows[total]): rows[parts].tolist() for total, parts in _search(cells[rows]).items()})
    sums: Sums = {}
    # The smallest first, so that a sum can take in the parts of its parts.
    for total in sorted({total for search in searches for total in search}, key=lambda row: cells[row].sum()):
        parts = [part for search in searches for part in search.get(total, ())]
        sums[total] = list(dict.fromkeys([*parts, *(inner for part in parts for inner in sums.get(part, ()))]))
    return sums


def _search(cells: Floats) -> Sums:
    return _any_sums(cells) if len(cells) <= _MOST_POPULATIONS else _grand_total(cells)


def _grand_total(cells: Floats) -> Sums:
    sizes = cells.sum(1)
    largest = int(sizes.argmax())
    parts = [row for row in np.flatnonzero(sizes > 0).tolist() if row != largest]
    return {largest: parts} if _adds_up(cells, largest, parts) else {}


def _both_sexes(cells: Floats, populations: Sequence[Population]) -> Sums:
    row_of = {(population.name, population.sex): row for row, population in enumerate(populations)}
    sums = {}
    for (name, sex), row in row_of.items():
        parts = [row_of[name, one] for one in ("male", "female") if (name, one) in row_of]
        if sex not in ("male", "female") and _adds_up(cells, row, parts):
            sums[row] = parts
    return sums


def _any_sums(cells: Floats) -> Sums:
    """Return every sum among the rows, from the non-negative least squares of each row on the smaller ones."""
    from scipy.optimize import nnls

    sizes = cells.sum(1)
    sums: Sums = {}
    for total in np.argsort(sizes)[2:].tolist():
        # Sums of sums are traced down to their smallest parts.
        smaller = [row for row in np.flatnonzero((sizes < sizes[total]) & (sizes > 0)).tolist() if row not in sums]
        if len(smaller) < 2 or sizes[smaller].sum() < sizes[total] * (1 - _TOLERANCE):
            continue
        if sizes[smaller].sum() < sizes[total] * (1 + _TOLERANCE):
            parts = smaller
        else:
            try:
                weights, _ = nnls(cells[smaller].T, cells[total])
            except RuntimeError:
                continue
            parts = [row for row, weight in zip(smaller, weights, strict=True) if weight > 0.5]
        if _adds_up(cells, total, parts):
            lesser_sums = [row for row, within in sums.items() if set(within) - set(sums) <= set(parts)]
            sums[total] = parts + lesser_sums
    return sums
