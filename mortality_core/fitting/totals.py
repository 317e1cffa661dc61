"""The totals that a fit keeps out of its shared parameters, and the cells and clusters that they get.

Cells run over (population, year, age).

See docs/methods.md#totals-beside-their-parts.
"""

import numpy as np

from mortality_core._util.arrays import Bools, Floats, Ints
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.sums import Sums, sums_in
from mortality_core.fitting.clusters import assign_clusters
from mortality_core.models.declaration import Model


def totals_apart(model: Model, data: MortalityData, leader: int | None) -> Sums:
    """Return the totals that are to be fitted after their parts.

    There are none where nothing is shared, or where a total is the leader and so sets the shared terms by design.
    """
    if all(factor.scope == "population" for factor in model.parameters):
        return {}
    sums = sums_in(data)
    return {} if leader in sums else sums


def within_the_parts(used: Bools, totals: Sums) -> Bools:
    """Return the cells, over (year, age), where some part has the year and some part has the age.

    Elsewhere nothing shared is known.
    """
    of_parts = np.asarray(np.delete(used, list(totals), axis=0).any(0))
    return np.asarray(of_parts.any(0) & of_parts.any(1, keepdims=True))


def clusters_with_totals(
    data: MortalityData, wanted: int | dict[str, int | str] | None, year_weights: Floats | None, totals: Sums
) -> Ints:
    """Return each population's cluster.

    They are found among the parts, and a total joins the one with most of its exposure.
    """
    parts = np.setdiff1d(np.arange(len(data.populations)), list(totals))
    if not totals or isinstance(wanted, dict) or (wanted or 0) > len(parts):
        return assign_clusters(data, wanted, year_weights)
    clusters = np.zeros(len(data.populations), dtype=np.int64)
    clusters[parts] = assign_clusters(data.take(parts), wanted, year_weights)
    _, exposure = data.counts
    for total, within in totals.items():
        its_parts = np.intersect1d(within, parts)
        clusters[total] = np.bincount(clusters[its_parts], exposure[its_parts].sum((1, 2))).argmax()
    return clusters
