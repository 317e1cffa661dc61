"""The frame of a map, also across the antimeridian."""

import numpy as np
import pytest
import shapely

from mortality_core.data.boundaries import Area, Boundaries, builtin_boundaries, read_boundaries
from mortality_core.reporting.maps.choropleth import Paint, choropleth
from tests.support.maps import collection, drawn, feature, polygon, read, ring
from tests.support.shared import shared


def width(shape):
    return shape.bounds[2] - shape.bounds[0]


@pytest.mark.parametrize(
    "rings",
    [
        [ring(177, 180), ring(-180, -179)],
        [ring(179, 180), ring(-180, -177)],
        [ring(177, -179)],
        [ring(-179, 177)],
        [ring(177, 181)],
        [ring(357, 360), ring(0, 1)],
    ],
    ids=["cut", "cut, mostly west", "uncut", "uncut, from the west", "past 180", "0 to 360"],
)
@pytest.mark.parametrize("stored_as_it_came", [False, True])
def test_an_area_across_the_cut_is_drawn_in_one_piece(rings, stored_as_it_came):
    boundaries = (
        Boundaries([Area("Isles", [], [[points] for points in rings])])
        if stored_as_it_came
        else read(feature(collection(*map(polygon, rings)), name="Isles"))
    )
    frame, (shape,) = drawn(boundaries, "Isles")
    assert (width(shape), shape.area) == pytest.approx((4, 4)) and width(frame) < 5 and frame.covers(shape.envelope)


def test_neighbours_across_the_antimeridian_keep_their_sides_and_their_detail():
    bay = [[178, 0], [179, 0], [179, 1], [178.6, 1], [178.5, 0.9], [178.4, 1], [178, 1], [178, 0]]
    frame, (west, east) = drawn(
        read(feature(polygon(bay), id="A"), feature(polygon(ring(-179, -178)), id="B")), "A", "B"
    )
    assert east.bounds[0] - west.bounds[2] == pytest.approx(2) and width(frame) < 5
    assert west.area == pytest.approx(0.99)


@pytest.mark.parametrize(
    "points",
    [
        ring(-180, 180, -60, -50),
        [[-180, -90], [180, -90], [180, -70], [60, -65], [-60, -75], [-180, -70], [-180, -90]],
        ring(-100, 100),
        ring(400_000, 400_400, 4_000_000, 4_000_400),
    ],
    ids=["a band around the globe", "a polar cap", "a wide area", "metres"],
)
def test_what_does_not_wrap_is_drawn_as_given(points):
    _, (shape,) = drawn(read(feature(polygon(points), name="Wide")), "Wide")
    assert shape.equals(shapely.Polygon(points))


@pytest.mark.parametrize(
    ("names", "degrees"),
    [
        (["Russia"], 190),
        (["Fiji"], 5),
        (["New Zealand"], 20),
        (["USA"], 135),
        (["Fiji", "Samoa", "Tonga", "New Zealand"], 30),
        (["Japan", "USA"], 180),
    ],
    ids=str,
)
def test_built_in_countries_are_whole_and_fill_their_frame(names, degrees):
    frame, shapes = drawn(builtin_boundaries("countries"), *names)
    assert width(frame) < degrees
    for shape in shapes:
        assert sum(part.area for part in shape.geoms if frame.covers(part)) > 0.99 * shape.area


def test_a_world_map_keeps_greenwich_in_the_middle_and_far_lands_out_of_the_frame():
    world = builtin_boundaries("countries")
    _, shapes = drawn(world, "USA", "Spain", "Russia", "New Zealand")
    assert (np.diff([shape.centroid.x for shape in shapes]) > 0).all()
    frame, _ = drawn(world, "France", "Norway")
    assert shapely.box(-10, 38, 35, 75).covers(frame)


def test_a_far_island_is_moved_into_a_box_and_a_near_one_is_not():
    boundaries = read(
        feature(polygon(ring(0, 8, 40, 46)), name="Mainland"),
        feature(polygon(ring(9, 10, 41, 42)), name="Near"),
        feature(collection(polygon(ring(-60, -59, 14, 15)), polygon(ring(-58.5, -58, 14, 15))), name="Far"),
    )
    frame, (mainland, near, far) = drawn(boundaries, "Mainland", "Near", "Far")
    assert near.bounds == (9, 41, 10, 42) and mainland.bounds == (0, 40, 8, 46)
    assert width(frame) < 16 and frame.covers(far) and far.distance(mainland) > 0 and len(far.geoms) == 2


def test_regions_of_one_mainland_stay_in_place_however_far_apart():
    boundaries = read(*(feature(polygon(ring(west, west + 1)), id=west) for west in range(20)))
    assert [shape.bounds[0] for shape in drawn(boundaries, "0", "19")[1]] == [0, 19]


@pytest.mark.parametrize(
    ("country", "boxes"),
    [
        ("ES", ["Canarias"]),
        ("PT", ["Açores", "Madeira"]),
        ("FR", ["Guadeloupe +1", "Guyane", "Mayotte", "La Réunion"]),
        ("NO", ["Jan Mayen and Svalbard"]),
        *((country, []) for country in ("IT", "EL", "UK", "DK", "HR", "FI")),
        ("US", ["Alaska", "Hawaii"]),
    ],
)
def test_the_insets_of_published_maps(country, boxes):
    file = "cb_2018_us_state_20m.zip" if country == "US" else "NUTS_RG_60M_2021_3035_LEVL_2.geojson"
    boundaries = read_boundaries(file, shared(f"samples/open/real/{file}").read_bytes())
    painted = {n: Paint("red") for n, area in enumerate(boundaries.areas) if country in (*area.aliases, "US")}
    assert [caption["text"] for caption in choropleth(boundaries, painted, [])["layout"]["annotations"]] == boxes


def test_a_hole_runs_against_its_outline():
    figure = choropleth(read(feature(polygon(ring(0, 3, 0, 3), ring(1, 2, 1, 2)), id="A")), {0: Paint("red")}, [])
    points = list(zip(figure["data"][1]["x"], figure["data"][1]["y"], strict=True))
    assert shapely.LinearRing(points[:5]).is_ccw != shapely.LinearRing(points[6:11]).is_ccw
