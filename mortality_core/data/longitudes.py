"""The flat layout of outlines where longitude wraps, so that what is together on the globe is together on the page."""

import numpy as np

from mortality_core._util.arrays import Floats

# An outline is an area's polygons; a polygon is its outer ring and then its holes.
Polygon = list[Floats]
Outline = list[Polygon]

_TURN = 360.0
# An edge this long is a short one the other way round the globe.
_JUMP = 270.0
# Only islands this far east or west are brought to their mainland, since an area may be a group of countries.
_FAR = 135.0
# The usual layout, with Greenwich in the middle, is given up only for one this much narrower.
_NARROWER = 2 / 3


def in_degrees(outlines: list[Outline]) -> bool:
    """Tell whether the outlines are in longitude and latitude.

    A map in metres, or a diagram, has nothing that wraps.
    """
    points = np.concatenate([polygon[0] for outline in outlines for polygon in outline])
    # With room for outlines that are laid out already, and for rounding at the poles.
    return bool((np.abs(points).max(0) <= (1.5 * _TURN, 91)).all())


def signed_area(ring: Floats) -> float:
    """Return the area within a ring, which is negative if the ring runs clockwise."""
    x, y = (ring - ring[0]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def ring_area(ring: Floats) -> float:
    return abs(signed_area(ring))


def mainland(outline: Outline) -> Floats:
    return outline[0][0] if len(outline) == 1 else max((polygon[0] for polygon in outline), key=ring_area)


def joined(outline: Outline) -> Outline:
    """Return the area in one piece.

    No edge runs across the map, and its islands lie beside the mainland, past 180 degrees if need be.
    """
    polygons = []
    for rings in outline:
        shell, *holes = map(_unwrapped, rings)
        polygons.append([shell, *(hole + _shift(hole, _middle(shell)) for hole in holes)])
    home = _middle(mainland(polygons))
    # Where longitude is counted from 0 to 360, the cut is at Greenwich.
    is_past_180 = home > _TURN / 2

    def beside_mainland(rings: Polygon) -> Polygon:
        if is_past_180 or abs(_middle(rings[0])) > _FAR:
            return [ring + _shift(rings[0], home) for ring in rings]
        return rings

    return list(map(beside_mainland, polygons))


def centred(outlines: list[Outline], chosen: list[int]) -> list[Outline]:
    """Move joined outlines by whole turns, so that the chosen ones lie close together and the rest around them."""
    mainlands = [mainland(outline) for outline in outlines]
    west, east = np.array([(mainlands[area][:, 0].min(), mainlands[area][:, 0].max()) for area in chosen]).T
    # The narrowest layout starts at some area's western edge; these are the widths for each.
    starts = np.unique(west.round())
    widths = ((west.round() - starts[:, None]) % _TURN + (east - west)).max(1)
    best = widths.argmin()
    is_narrower = widths[best] + 1 < _NARROWER * (east.max() - west.min())
    centre = starts[best] + widths[best] / 2 if is_narrower else (west.min() + east.max()) / 2
    centre -= _TURN * round(centre / _TURN)
    shifts = [_shift(ring, centre) for ring in mainlands]
    return [
        [[ring + shift for ring in polygon] for polygon in outline] if shift.any() else outline
        for outline, shift in zip(outlines, shifts, strict=True)
    ]


def _unwrapped(ring: Floats) -> Floats:
    if np.ptp(ring[:, 0]) < _JUMP:
        return ring
    x = np.unwrap(ring[:, 0], discont=_JUMP, period=_TURN)
    # A ring around a pole would no longer close, and a band around the globe would have no width.
    circles_the_globe = abs(x[-1] - x[0]) > _JUMP or np.ptp(x) < 1e-9
    return ring if circles_the_globe else np.column_stack([x, ring[:, 1]])


def _middle(ring: Floats) -> float:
    return float(ring[:, 0].min() + ring[:, 0].max()) / 2


def _shift(ring: Floats, longitude: float) -> Floats:
    """Return the whole turns that bring the ring nearest to this longitude."""
    return np.array([_TURN * round((longitude - _middle(ring)) / _TURN), 0.0])
