"""The frame of a map, and the boxes into which its far islands are moved.

Land is far if no chain of other land leads to it, and it would widen the frame by much. Lengths are on the page: a
degree of longitude counts for less than one of latitude, by the map's `stretch`.
"""

from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Bools, Floats, Ints
from mortality_core.data.longitudes import Outline, ring_area

# Gaps, as shares of the root of the painted land: one that still links land, and one within a group of islands.
_STRAIT = 0.06
_ARCHIPELAGO = 0.3
_MOST_CELLS = 400
# Far land sticks out by this share of the mainland's frame, and has at most this share of its land.
_OVERHANG = 0.4
_MOST_LAND = 0.35
# A far part of an area that lies at home is only left out of the frame, if it has under this share of the area's land.
_ROCK = 0.02
_MOST_BOXES = 8
_FEWEST_ROWS = 4
_BOX_WIDTH = 1.5
_BOX_FILLED = 0.7
# The world's land is 11,000 squares of a degree, and no country's 1,400. Islands keep their places on a world map.
_WORLD = 4000


class Box(NamedTuple):
    """A rectangle, by its lower left and its upper right corner, and the areas that are drawn in it."""

    low: Floats
    high: Floats
    areas: tuple[int, ...] = ()


class Layout(NamedTuple):
    """The outlines as they are drawn, by their areas' positions; the part of the plane to show; and the insets."""

    outlines: dict[int, Outline]
    frame: Box
    boxes: list[Box]
    stretch: float


class _Parts:
    """All the polygons of some areas: each one's area, corners and land."""

    def __init__(self, outlines: dict[int, Outline], painted: list[int], in_degrees: bool) -> None:
        self.polygons = [polygon for outline in outlines.values() for polygon in outline]
        self.areas = np.repeat(list(outlines), [len(outline) for outline in outlines.values()])
        self.lows = np.array([polygon[0].min(0) for polygon in self.polygons])
        self.highs = np.array([polygon[0].max(0) for polygon in self.polygons])
        # The length of a degree of longitude, as a share of one of latitude.
        latitudes = np.minimum(np.abs(self.lows + self.highs)[:, 1] / 2, 85) if in_degrees else 0.0
        self.widths = np.cos(np.radians(latitudes)) * np.ones(len(self.polygons))
        self.land = self.widths * [ring_area(polygon[0]) for polygon in self.polygons]
        self.is_painted = np.isin(self.areas, painted)

    def box(self, chosen: Bools) -> Box:
        return Box(self.lows[chosen].min(0), self.highs[chosen].max(0), tuple(np.unique(self.areas[chosen]).tolist()))

    def stretch(self, chosen: Bools) -> float:
        """Return how much longer a degree of latitude is than one of longitude, among the chosen polygons."""
        return float(1 / np.average(self.widths[chosen], weights=self.land[chosen] + 1e-300))

    def linked(self, chosen: Bools, gap: float) -> Ints:
        """Number the groups of the chosen polygons that follow each other within about this gap. The others get 0."""
        from scipy.ndimage import label

        low, high, _ = self.box(chosen)
        cell = max(gap, float((high - low).max()) / _MOST_CELLS)
        firsts, lasts = (((corners[chosen] - low) // cell).astype(int) for corners in (self.lows, self.highs))
        is_land = np.zeros(lasts.max(0) + 1, dtype=bool)
        for (left, bottom), (right, top) in zip(firsts.tolist(), lasts.tolist(), strict=True):
            is_land[left : right + 1, bottom : top + 1] = True
        groups = np.zeros(len(chosen), dtype=np.int64)
        groups[chosen] = label(is_land, np.ones((3, 3)))[0][tuple(firsts.T)]
        return groups


def laid_out(outlines: dict[int, Outline], painted: list[int], *, in_degrees: bool, may_move: bool) -> Layout:
    """Return the layout of a map that is framed around the painted areas."""
    parts = _Parts(outlines, painted, in_degrees)
    is_world = in_degrees and parts.land.sum() > _WORLD
    framed = _home_parts(parts) if is_world else parts.is_painted
    groups: list[Bools] = []
    if may_move and not is_world:
        framed, groups = _home_and_far(parts, parts.stretch(framed))
    stretch = parts.stretch(framed)
    frame = parts.box(framed)
    if not groups:
        return Layout(outlines, frame, [], stretch)

    boxes = _boxes_beside(frame, [parts.box(group) for group in groups], stretch)
    frame = Box(np.minimum(frame.low, boxes[-1].low), frame.high)
    # Land without data makes way for the boxes.
    is_under_a_box = ((parts.lows < boxes[0].high) & (parts.highs > frame.low)).all(1) & ~parts.is_painted
    polygons = list(parts.polygons)
    for group, box in zip(groups, boxes, strict=True):
        low, high, _ = parts.box(group)
        shape = np.array([stretch / parts.stretch(group), 1])
        scale = shape * _BOX_FILLED * ((box.high - box.low) / (shape * (high - low))).min()
        for part in np.flatnonzero(group):
            polygons[part] = [(ring - (low + high) / 2) * scale + (box.low + box.high) / 2 for ring in polygons[part]]
    moved: dict[int, Outline] = {}
    for part in np.flatnonzero(~is_under_a_box):
        moved.setdefault(int(parts.areas[part]), []).append(polygons[part])
    return Layout(moved, frame, boxes, stretch)


def _home_and_far(parts: _Parts, stretch: float) -> tuple[Bools, list[Bools]]:
    """Return the painted polygons to frame, and the groups of those that go into boxes."""
    land = parts.land * parts.is_painted
    size = float(np.sqrt(land.sum()))
    landmasses = parts.linked(np.ones_like(parts.is_painted), _STRAIT * size)
    is_mainland = landmasses == np.bincount(landmasses, land).argmax()
    is_home = parts.is_painted & is_mainland
    is_apart = parts.is_painted & ~is_home
    if not is_apart.any():
        return is_home, []
    groups = parts.linked(is_apart, _ARCHIPELAGO * size)
    # An area that has no part at home stays together.
    for area in set(parts.areas[is_apart]) - set(parts.areas[is_home]):
        its_groups = groups[parts.areas == area]
        groups[np.isin(groups, its_groups)] = its_groups[0]

    low, high, _ = parts.box(is_home)
    on_the_page = np.array([1 / stretch, 1])
    framed, far = parts.is_painted.copy(), []
    for number in np.unique(groups[is_apart]):
        group = groups == number
        its_low, its_high, _ = parts.box(group)
        overhang = (np.maximum(low - its_low, its_high - high) * on_the_page).max()
        is_small = land[group].sum() < _MOST_LAND * parts.land[is_mainland].sum()
        if is_small and overhang > _OVERHANG * ((high - low) * on_the_page).max():
            framed &= ~group
            if any(_share_in(group, area, parts) > _ROCK for area in set(parts.areas[group])):
                far.append(group)
    if len(far) > _MOST_BOXES:
        return parts.is_painted, []
    return framed, sorted(far, key=lambda group: -parts.highs[group, 1].max())


def _share_in(group: Bools, area: int, parts: _Parts) -> float:
    own_land = parts.land * (parts.areas == area)
    return float(own_land[group].sum() / (own_land.sum() or 1))


def _boxes_beside(frame: Box, groups: list[Box], stretch: float) -> list[Box]:
    """Return a column of boxes to the left of the frame, the last at its foot."""
    width, height = frame.high - frame.low
    step = max(height, width / stretch / 2) / max(len(groups), _FEWEST_ROWS)
    size = np.array([_BOX_WIDTH * step * stretch, 0.94 * step])
    foot = np.array([frame.low[0] - 1.08 * size[0], min(frame.low[1], frame.high[1] - step * len(groups))])
    corners = [foot + np.array([0, step * row]) for row in range(len(groups))][::-1]
    return [Box(corner, corner + size, group.areas) for corner, group in zip(corners, groups, strict=True)]


def _home_parts(parts: _Parts) -> Bools:
    """Mark each painted country's mainland, any other large part, and the islands that lead off them."""
    is_framed = np.zeros_like(parts.is_painted)
    for area in np.unique(parts.areas[parts.is_painted]):
        own = np.flatnonzero(parts.areas == area)
        lows, highs, land = parts.lows[own], parts.highs[own], parts.land[own]
        is_near = land >= land.max() / 2
        while not (is_framed[own] == is_near).all():
            is_framed[own] = is_near
            gaps = np.maximum(lows - highs[is_near].max(0), lows[is_near].min(0) - highs).max(1)
            is_near = gaps <= np.sqrt(land.max()) / 3
    return is_framed
