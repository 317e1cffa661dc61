"""Boundaries as they are published, and the names that join them."""

import json

import geopandas
import pytest
import shapely

import mortality_core as mc
from mortality_core.data.boundaries import best_boundaries, read_boundaries
from mortality_core.data.mortality_data import Population
from tests.support.maps import POINT, collection, drawn, feature, matched, polygon, read, ring
from tests.support.shared import shared


@pytest.mark.parametrize(
    ("geometry", "size"),
    [
        (collection(polygon(ring(0, 1)), POINT, polygon(ring(2, 4))), 3),
        (collection(collection({"type": "MultiPolygon", "coordinates": [[ring(0, 1)], [], [ring(2, 3)]]})), 2),
        (polygon([[*point, 100] for point in ring(0, 2)]), 2),
        (polygon(ring(0, 2)[:-1]), 2),
        (collection(polygon(ring(0, 2), [[1, 1]]), polygon([[5, 5]] * 4), polygon(), None), 2),
    ],
    ids=["collection", "nested", "heights", "unclosed", "degenerate parts"],
)
def test_every_polygon_of_a_feature_is_drawn(geometry, size):
    boundaries = read(feature(None, name="Nowhere"), feature(POINT, name="Town"), feature(geometry, name="North"))
    assert matched(boundaries, "North", "Town", "Nowhere") == [0, None, None]
    assert drawn(boundaries, "North")[1][0].area == pytest.approx(size)


@pytest.mark.parametrize("codes", [(11, None, 13), (11.0, None, 13.0), ("011", None, 13), (11, "", 13)], ids=str)
@pytest.mark.parametrize("as_id", [False, True])
def test_a_null_code_costs_no_other_area_its_code(codes, as_id):
    features = [
        feature(polygon(ring(n, n + 1)), name=name, id=None) | {"id": code}
        if as_id
        else feature(polygon(ring(n, n + 1)), name=name, code=code)
        for n, (name, code) in enumerate(zip(("North", "Middle", None), codes, strict=True))
    ]
    boundaries = read(*features, feature(polygon(ring(5, 6))) | {"properties": None})
    assert matched(boundaries, "11", "Middle", "13", "None", "nan") == [0, 1, 2, None, None]
    assert [area.name for area in boundaries.areas] == ["North", "Middle", "13", "unnamed"]


def test_topojson_with_collections_and_nulls():
    geometries = [
        {"type": None, "id": 1},
        collection({"type": "Polygon", "arcs": [[0]]}, POINT, {"type": "MultiPolygon", "arcs": [[[1]]]}) | {"id": 2},
        {"type": "Polygon", "arcs": [[2]], "id": None, "properties": {"name": "South", "code": None}},
        {"type": "Polygon", "arcs": [[3]], "properties": {"code": 44}},
    ]
    arcs = [ring(0, 1), ring(2, 4), ring(5, 9), ring(10, 15)]
    topology = {"type": "Topology", "arcs": arcs, "objects": {"areas": collection(*geometries)}}
    _, shapes = drawn(read_boundaries("own.json", json.dumps(topology).encode()), "2", "South", "44")
    assert [shape.area for shape in shapes] == pytest.approx([3, 4, 5])


def test_features_that_are_labelled_alike_are_one_area():
    boundaries = read(*(feature(polygon(ring(west, west + 1)), name="Isles") for west in (0, 3)))
    assert drawn(boundaries, "Isles")[1][0].area == pytest.approx(2)


@pytest.mark.parametrize("point", [[1], [1, None], ["east", 1], [1, float("nan")], [1e300, 1], 7], ids=str)
def test_a_bad_point_is_placed(point):
    with pytest.raises(mc.DataError, match="own.json: .* feature 2 "):
        read(feature(polygon(ring(0, 1))), feature(polygon([[0, 0], point, [1, 1], [0, 0]])))


@pytest.mark.parametrize(
    ("spelling", "area"),
    [
        ("13 Madrid, Comunidad de", "Madrid"),
        ("CATALUNYA", "Cataluña"),
        ("Rioja, La", "La Rioja"),
        ("Euskadi", "País Vasco"),
        ("Vizcaya", "Bizkaia"),
        ("Deutschland", "Germany"),
        ("FRATNP", "France"),
    ],
)
def test_names_join_a_map(spelling, area):
    boundaries = best_boundaries([Population(spelling)])
    assert boundaries.areas[boundaries.match([Population(spelling)])[0]].name == area


def test_names_that_only_look_like_codes_join_no_map():
    assert best_boundaries([Population("CA")]) is None
    assert best_boundaries([Population(f"Region {n}") for n in range(1, 6)]) is None
    assert best_boundaries([Population(code) for code in ("CA", "DE", "GA", "TX", "NY")]) is None


def test_own_boundaries():
    square = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]]}
    document = {
        "type": "FeatureCollection",
        "features": [{"type": "Feature", "properties": {"NAME": "Nörth"}, "geometry": square}],
    }
    assert read_boundaries("own.json", json.dumps(document).encode()).match(
        [Population("north"), Population("south")]
    ) == [0, None]
    for content in (b"{}", b"[1]", b"no", b'{"type": "FeatureCollection", "features": []}'):
        with pytest.raises(mc.DataError, match="own.json"):
            read_boundaries("own.json", content)


def test_a_users_topojson():
    boundaries = read_boundaries("italy.json", shared("samples/italy-regions.topo.json").read_bytes())
    found = boundaries.match([Population(name) for name in ("PIEMONTE", "Valle d'Aosta", "Emilia Romagna", "Atlantis")])
    assert len(boundaries.areas) == 20 and found[3] is None
    assert [boundaries.areas[n].name[:6] for n in found[:3]] == ["Piemon", "Valle ", "Emilia"]


def test_topojson_keeps_its_shapes():
    path = shared("samples/italy-regions.topo.json")
    ours = read_boundaries(path.name, path.read_bytes()).areas
    sizes = [shapely.MultiPolygon([(rings[0], rings[1:]) for rings in area.polygons]).area for area in ours]
    assert sizes == pytest.approx([shape.area for shape in geopandas.read_file(path).geometry], rel=0.02)
