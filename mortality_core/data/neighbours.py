"""Which areas of a map touch."""

import numpy as np

from mortality_core._util.arrays import Ints
from mortality_core.data.boundaries import Boundaries
from mortality_core.data.shapes import shapes_of

# Outlines that were drawn or simplified one by one may stand apart by this share of the smaller area's size.
_SLIVER = 0.01


def neighbours_among(boundaries: Boundaries, chosen: list[int]) -> Ints:
    """Return each pair of the chosen areas that share a border or a corner, by their positions in `chosen`."""
    import shapely

    if not chosen:
        return np.empty((0, 2), dtype=np.int64)
    outlines = boundaries.laid_out(chosen)
    shapes = shapes_of([outlines[position] for position in chosen])
    slivers = _SLIVER * np.sqrt(shapely.area(shapes))
    one, other = shapely.STRtree(shapes).query(shapes, "dwithin", slivers)
    levels = np.array([boundaries.areas[position].level for position in chosen])
    # Each pair counts once, from the side of the smaller area.
    ranks = np.argsort(np.argsort(slivers, kind="stable"))
    is_a_pair = (ranks[one] < ranks[other]) & (levels[one] == levels[other])
    return np.column_stack([one[is_a_pair], other[is_a_pair]])
