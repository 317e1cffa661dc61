"""Simplifying without gaps, and which areas touch."""

import json

import numpy as np
import pytest
import shapely

from mortality_core.data import own_boundaries
from mortality_core.data.boundaries import Boundaries, builtin_boundaries, read_boundaries
from mortality_core.data.neighbours import neighbours_among
from mortality_core.data.shapes import shapes_of
from tests.support.districts import Districts
from tests.support.maps import drawn, feature, matched, polygon, read, ring


def shapes_in(boundaries):
    return shapes_of(boundaries.laid_out(list(range(len(boundaries.areas)))))


def holes_and_overlap(shapes):
    shapes = shapely.make_valid(shapes)
    land = shapely.union_all(shapes)
    holes = sum(
        shapely.Polygon(hole).area for part in shapely.get_parts(land) for hole in getattr(part, "interiors", ())
    )
    return holes / land.area, shapely.area(shapes).sum() / land.area - 1


def shared_borders():
    """Return districts whose meandering borders have the same points on both sides."""
    districts = Districts(40)
    borders = shapely.segmentize(shapely.union_all(shapely.boundary(districts.shapes())), 0.002)
    borders = shapely.transform(borders, lambda points: np.round(points + 0.004 * np.sin(200 * points[:, ::-1]), 5))
    cells = shapely.get_parts(shapely.polygonize(shapely.get_parts(borders)))
    return [feature(cell.__geo_interface__, name=f"Cell {number:02}") for number, cell in enumerate(cells)]


def test_neither_reading_nor_drawing_opens_a_gap():
    features = shared_borders()
    boundaries = read(*features)
    points = shapely.get_num_coordinates(shapes_in(boundaries)).sum()
    assert 20_000 < points < 0.7 * sum(len(one["geometry"]["coordinates"][0]) for one in features)
    assert holes_and_overlap(shapes_in(boundaries)) == pytest.approx((0, 0), abs=1e-9)
    _, shapes = drawn(boundaries, *(area.name for area in boundaries.areas))
    assert shapely.get_num_coordinates(shapes).sum() < points
    assert holes_and_overlap(shapes) == pytest.approx((0, 0), abs=1e-6)


@pytest.mark.parametrize("name", ["spain-regions", "spain-provinces"])
def test_the_built_in_maps_have_no_gaps(name):
    assert holes_and_overlap(shapes_in(builtin_boundaries(name))) == pytest.approx((0, 0), abs=1e-4)


@pytest.mark.parametrize(
    ("province", "around"),
    [
        ("Madrid", ["Toledo", "Ávila", "Segovia", "Guadalajara", "Cuenca"]),
        ("Huelva", ["Badajoz", "Sevilla", "Cádiz"]),
        ("Baleares", []),
        ("Ceuta", []),
    ],
)
def test_the_neighbours_of_spains_provinces(province, around):
    provinces = builtin_boundaries("spain-provinces")
    pairs = neighbours_among(provinces, list(range(len(provinces.areas))))
    own, *others = matched(provinces, province, *around)
    assert sorted(pairs[:, ::-1][pairs == own]) == sorted(others)


def test_a_sliver_parts_no_neighbours_and_a_strait_does():
    boundaries = read(*(feature(polygon(ring(west, west + 1)), id=west) for west in (0, 1.002, 2.2)))
    assert np.sort(neighbours_among(boundaries, [0, 1, 2])).tolist() == [[0, 1]]


def test_a_layer_that_is_left_out_is_named(monkeypatch):
    monkeypatch.setattr(own_boundaries, "_MAX_AREAS", 2)
    objects = {
        name: {"type": "GeometryCollection", "geometries": [{"type": "Polygon", "arcs": [[n]], "id": n} for n in arcs]}
        for name, arcs in {"towns": range(3), "regions": range(2)}.items()
    }
    topology = {"type": "Topology", "objects": objects, "arcs": [ring(west, west + 1) for west in range(3)]}
    boundaries = read_boundaries("own.json", json.dumps(topology).encode())
    stored = Boundaries.from_geojson(json.loads(json.dumps(boundaries.to_geojson())))
    assert len(stored.areas) == 2 and "3 areas is left out" in stored.notes[0]


@pytest.mark.parametrize(
    ("properties", "credit"),
    [
        ({"name": "North"}, "Boundaries: own.json"),
        ({"name": "North", "credit": "© The survey"}, "© The survey"),
        ({"NUTS_ID": "ES30", "LEVL_CODE": 2, "CNTR_CODE": "ES"}, "© EuroGeographics for the administrative boundaries"),
    ],
)
def test_boundaries_keep_their_credit(properties, credit):
    assert read(feature(polygon(ring(0, 1)), **properties)).credit == credit
