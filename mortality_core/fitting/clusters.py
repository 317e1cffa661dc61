"""The clusters of populations, for the models that share an index within a cluster.

    e[i,t]   = life expectancy over the ages in the data
    gap[i,t] = e[i,t] - its mean over populations

Ward's method groups the rows of gap, which runs over (population, year).

See docs/methods.md#models.
"""

import numpy as np

from mortality_core._util.arrays import Floats, Ints, known_mean, ratio, zeroed
from mortality_core._util.errors import ModelError, listing
from mortality_core.data import conversions
from mortality_core.data.mortality_data import MortalityData


def assign_clusters(
    data: MortalityData, wanted: int | dict[str, int | str] | None, year_weights: Floats | None = None
) -> Ints:
    """Return each population's cluster, numbered from 0 in order of first appearance.

    `wanted` is the number of clusters, or each population's cluster by name. By default there are about
    sqrt(populations / 2).
    """
    count = len(data.populations)
    if isinstance(wanted, dict):
        names = _as_given(data, wanted)
    elif wanted is not None and wanted > count:
        raise ModelError(f"{wanted} clusters were asked for, but there are only {count} populations.")
    else:
        by_default = min(count, max(2, round((count / 2) ** 0.5)))
        names = _by_life_expectancy(data, wanted or by_default, year_weights)
    order = list(dict.fromkeys(names))
    return np.array([order.index(name) for name in names])


def _as_given(data: MortalityData, clusters: dict[str, int | str]) -> list[str]:
    """Return the name of each population's cluster, as the user gave it."""
    by_row = {}
    for name, cluster in clusters.items():
        for row in data.find(name):
            by_row[row] = str(cluster)
    absent = [label for row, label in enumerate(data.labels) if row not in by_row]
    if absent:
        raise ModelError(f"No cluster is given for {listing(absent)}. Give one for every population.")
    return [by_row[row] for row in range(len(data.populations))]


def _by_life_expectancy(data: MortalityData, clusters: int, year_weights: Floats | None) -> list[str]:
    """Return the name of each population's cluster, by Ward's method on its yearly life expectancy."""
    if clusters == 1:
        return [""] * len(data.populations)
    # Imported here because it is slow to load, and few models need it.
    from scipy.cluster.hierarchy import cut_tree, linkage

    mean_q = zeroed(known_mean(np.where(data.usable, data.q, np.nan), 0, keepdims=True))
    q = np.where(data.usable, data.q, mean_q)
    expectancy = (conversions.survivors(q) * (1 - q / 2) * data.widths).sum(2) / conversions.RADIX
    seen = data.usable.any(2)
    mean_expectancy = ratio((expectancy * seen).sum(0), seen.sum(0), 0.0)
    share = seen * (1.0 if year_weights is None else year_weights)
    gap = share * np.where(seen, expectancy - mean_expectancy, 0.0)
    # A population keeps its usual gap in the years that it lacks, and for the share of a year that does not count.
    gap += (1 - share) * ratio(gap.sum(1, keepdims=True), share.sum(1, keepdims=True), 0.0)
    return [str(label) for label in cut_tree(linkage(gap, "ward"), clusters).ravel()]
