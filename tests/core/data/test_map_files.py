"""Map files as people have them: every format, projection and encoding, and the column and the level that join."""

import gzip
import io
import json
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing

import geopandas
import pytest
import shapely

import mortality_core as mc
from mortality_core.data import map_files
from mortality_core.data.boundaries import Boundaries, read_boundaries
from mortality_core.data.mortality_data import Population
from tests.support.maps import drawn, feature, matched, polygon, read, ring
from tests.support.shared import shared

NAMES = ["Cataluña", "Aragón"]
BOXES = [shapely.box(1, 41, 3, 42), shapely.box(-1, 40, 1, 43)]


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def written(folder, ending, names=NAMES, crs=4326, **settings):
    """Return the files that geopandas writes, by their names."""
    frame = geopandas.GeoDataFrame({"NAME": names, "CODE": [9, None]}, geometry=BOXES, crs=4326)
    frame.to_crs(crs).to_file(folder / f"areas{ending}", **settings)
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def bounds(boundaries):
    return [pytest.approx(shapely.Polygon(area.polygons[0][0]).bounds, abs=1e-3) for area in boundaries.areas]


@pytest.mark.parametrize("crs", [4326, 3035, 3857, 25830])
@pytest.mark.parametrize("ending", [".shp", ".gpkg", ".geojson"])
def test_every_format_and_projection_gives_the_same_map(tmp_path, ending, crs):
    files = written(tmp_path, ending, crs=crs)
    contents = [zipped({f"Maps/{name.upper()}": part for name, part in files.items()} | {"about.json": b"{}"})]
    if ending != ".shp":
        contents += [files[f"areas{ending}"], gzip.compress(files[f"areas{ending}"])]
    for content in contents:
        boundaries = read_boundaries("map", content)
        assert [area.name for area in boundaries.areas] == NAMES
        assert matched(boundaries, "aragon", "9") == [1, 0]
        assert [box.bounds for box in BOXES] == bounds(boundaries)


@pytest.mark.parametrize("has_cpg", [True, False])
@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("utf-8", ["Łódzkie", "東京都"]),
        ("cp1252", NAMES),
        ("cp1250", ["Łódzkie", "Śląskie"]),
        ("cp1251", ["Москва", "Татарстан"]),
        ("cp932", ["東京都", "北海道"]),
    ],
)
def test_a_shapefiles_encoding_is_read_or_found(tmp_path, encoding, names, has_cpg):
    files = written(tmp_path, ".shp", names, encoding=encoding)
    if not has_cpg:
        del files["areas.cpg"]
    assert [area.name for area in read_boundaries("map.zip", zipped(files)).areas] == names


def test_geojson_that_is_not_unicode(tmp_path):
    content = written(tmp_path, ".geojson")["areas.geojson"].decode().encode("cp1252")
    assert [area.name for area in read_boundaries("map.json", content).areas] == NAMES


@pytest.mark.parametrize("ending", [".shp", ".shx", ".dbf"])
def test_a_shapefile_that_is_not_whole_is_refused(tmp_path, ending):
    files = written(tmp_path, ".shp")
    part = files.pop(f"areas{ending}")
    with pytest.raises(mc.DataError, match=f"map.zip: .*lacks its \\{ending}"):
        read_boundaries("map.zip", zipped(files))
    with pytest.raises(mc.DataError, match="map.zip.*damaged"):
        read_boundaries("map.zip", zipped(files | {f"areas{ending}": part[:-24]}))
    with pytest.raises(mc.DataError, match="part"):
        read_boundaries("part", part)


def test_damaged_and_oversized_files_are_refused(tmp_path, monkeypatch):
    package = written(tmp_path, ".gpkg")["areas.gpkg"]
    for content in (package[:5000], zipped({"a.gpkg": package})[:-40], zipped({"a.txt": b"a"}), b""):
        with pytest.raises(mc.DataError, match="map"):
            read_boundaries("map", content)
    monkeypatch.setattr(map_files, "MAX_UNPACKED_MAP_BYTES", len(package) - 1)
    for content in (zipped({"a.gpkg": package}), gzip.compress(package)):
        with pytest.raises(mc.DataError, match="unpacks"):
            read_boundaries("map", content)


def test_a_file_that_points_to_another_is_not_followed(tmp_path):
    files = written(tmp_path, ".shp", crs=3035)
    source = f"<SrcDataSource>{tmp_path / 'areas.shp'}</SrcDataSource>"
    pointer = f'<OGRVRTDataSource><OGRVRTLayer name="areas">{source}</OGRVRTLayer></OGRVRTDataSource>'.encode()
    assert len(geopandas.read_file(io.BytesIO(pointer))) == 2
    for content in (
        pointer,
        zipped({"a.vrt": pointer}),
        zipped({"a.gpkg": pointer}),
        zipped(files | {"areas.shp": pointer}),
    ):
        with pytest.raises(mc.DataError):
            read_boundaries("map.geojson", content)
    link = {"type": "link", "properties": {"href": (tmp_path / "areas.prj").as_uri()}}
    document = {"type": "FeatureCollection", "crs": link, "features": [feature(polygon(ring(4e6, 5e6, 2e6, 3e6)))]}
    assert bounds(read_boundaries("map", json.dumps(document).encode())) == [(4e6, 2e6, 5e6, 3e6)]


def test_a_geopackages_views_are_not_run(tmp_path):
    written(tmp_path, ".gpkg")
    path = tmp_path / "areas.gpkg"
    with closing(sqlite3.connect(path)) as database:
        database.executescript(
            """CREATE VIEW more AS SELECT fid, geom, 'Seen' AS NAME FROM areas;
            INSERT INTO gpkg_contents (table_name, data_type, srs_id) VALUES ('more', 'features', 4326);
            INSERT INTO gpkg_geometry_columns VALUES ('more', 'geom', 'POLYGON', 4326, 0, 0);"""
        )
    assert [area.name for area in read_boundaries("map", path.read_bytes()).areas] == NAMES


def test_each_layer_is_a_level(tmp_path):
    written(tmp_path, ".gpkg", layer="regions")
    halves = [shapely.box(1, 41, 2, 42), shapely.box(2, 41, 3, 42), BOXES[1]]
    provinces = geopandas.GeoDataFrame({"NAME": ["Lleida", "Girona", "Aragón"]}, geometry=halves, crs=4326)
    provinces.to_crs(3035).to_file(tmp_path / "areas.gpkg", layer="provinces")
    boundaries = read_boundaries("map", (tmp_path / "areas.gpkg").read_bytes())
    assert matched(boundaries, "Aragón", "Girona") == [2, 1]
    assert matched(boundaries, "Aragón", "Cataluña") == [4, 3]


def coded_regions():
    codes = ["03", "01", "04", "02", "09"]
    return read(*(feature(polygon(ring(n, n + 1)), code=code) | {"id": n + 1} for n, code in enumerate(codes)))


@pytest.mark.parametrize("width", [1, 2])
def test_codes_join_though_the_features_are_numbered_too(width):
    populations = [Population(str(code).zfill(width)) for code in (1, 2, 3, 4)]
    assert coded_regions().join(populations) == ([1, 3, 0, 2], "code", "id")
    assert coded_regions().match(populations, "id") == [0, 1, 2, 3]
    assert matched(coded_regions(), "01", "02", "09", "05") == [1, 3, 4, None]
    assert coded_regions().match([Population("Norte", code="01"), Population("Sur", code="02")]) == [1, 3]
    with pytest.raises(mc.DataError, match="code"):
        coded_regions().match(populations, "kode")


@pytest.mark.parametrize("states_levels", [True, False])
def test_a_name_at_two_levels_takes_the_level_of_the_others(states_levels):
    rows = [("XX110", "Norte", 0, 2), ("XX11", "Norte", 0, 2), ("XX12", "Sur", 2, 4), ("XX121", "Costa", 2, 3)]
    features = [feature(polygon(ring(west, east)), NUTS_ID=code, NAME=name) for code, name, west, east in rows]
    for item in features if states_levels else ():
        item["properties"]["LEVL_CODE"] = len(item["properties"]["NUTS_ID"]) - 2
    boundaries = Boundaries.from_geojson(json.loads(json.dumps(read(*features).to_geojson())))
    assert matched(boundaries, "Norte", "Sur") == [1, 2]
    assert matched(boundaries, "Norte", "Costa") == [0, 3]
    assert matched(boundaries, "Norte", "Sur", "XX121") == [1, 2, 3]
    assert [shape.area for shape in drawn(boundaries, "Costa", "Sur")[1]] == [2, 1]


@pytest.mark.parametrize(
    ("file", "names", "labels"),
    [
        ("real/cb_2018_us_state_20m.zip", ["Texas", "New York", "Alaska"], ["TX", "NY", "AK"]),
        ("real/cb_2018_us_state_20m.zip", ["06", "48", "02"], ["California", "Texas", "Alaska"]),
        ("real/NUTS_RG_60M_2021_3035_LEVL_2.geojson", ["Madrid", "Cataluña", "FR10"], ["ES30", "ES51", "FR10"]),
        ("two-levels.geojson", ["Norte", "Sur"], ["XX11", "XX12"]),
    ],
)
def test_published_maps(file, names, labels):
    boundaries = read_boundaries(file, shared(f"samples/open/{file}").read_bytes())
    for area, label in zip(matched(boundaries, *names), labels, strict=True):
        assert label in boundaries.areas[area].aliases
    assert all(shape.area > 0 for shape in drawn(boundaries, *names)[1][: len(names)])


def test_built_in_and_stored_maps_are_drawn_without_geopandas():
    program = f"""
import json, sys
from mortality_core.data.boundaries import builtin_boundaries
from mortality_core.inputs.kinds import MAP
from mortality_core.reporting.maps.choropleth import Paint, choropleth
for boundaries in (builtin_boundaries("spain-regions"), MAP.from_bytes({json.dumps(coded_regions().to_geojson())!r})):
    choropleth(boundaries, {{0: Paint("red")}}, [])
assert not {{"geopandas", "pyogrio", "pyproj", "shapely"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)
