"""A user's map file as layers of labelled shapes: a zipped shapefile, a GeoPackage, GeoJSON or TopoJSON.

GDAL, which reads for geopandas, knows many more formats, and follows the paths and addresses that some files hold. So
the format is told here, by content, and GDAL gets a copy under a name of ours, without anything that could point
elsewhere. geopandas is loaded only when a file is read.
"""

import gzip
import io
import json
import re
import struct
import tempfile
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import closing
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats
from mortality_core._util.errors import DataError, message_of
from mortality_core.data.readers.answers import NeedsAnswer
from mortality_core.data.readers.formats.encodings import decode
from mortality_core.data.shapes import shapes_of

MAX_MAP_BYTES = 50 * 2**20
MAX_UNPACKED_MAP_BYTES = 100 * 2**20
_MAX_LAYERS = 50
_MAX_FEATURES = 100_000
# Beyond any map, even one in millimetres.
_FARTHEST = 1e12
_FORMATS = "a zipped shapefile, a GeoPackage, GeoJSON or TopoJSON"
_SHAPEFILE_MARK = b"\x00\x00\x27\x0a"
_ENDINGS = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".gpkg", ".geojson", ".topojson", ".json")
_WKT = re.compile(r"\s*(PROJ|GEOG|GEOD|COMP|BOUND)\w*\[")
# The ways in which a projection's text can name a file.
_NAMES_A_FILE = re.compile(r"(?i)EXTENSION|FILE|PROJ-based|PROJ \w|REMARK|\+\w+=")


class Layer(NamedTuple):
    """A file's features: each one's labels by column, and a GeoSeries of their shapes."""

    labels: list[dict[str, str]]
    shapes: Any


def layers_in(name: str, content: bytes) -> list[Layer]:
    """Return the layers of a map file. Those whose projection is known are in longitude and latitude."""
    if len(content) > MAX_MAP_BYTES:
        raise DataError(f"{name} is over the limit of {MAX_MAP_BYTES // 2**20} MB for a map. Simplify it first.")
    try:
        # GDAL warns of what it mends, such as a ring that is not closed.
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            return list(_layers(content, Path(folder)))
    except DataError as error:
        raise DataError(f"{name}: " + message_of(error)) from None
    except Exception as error:
        # Each format's library fails on a damaged file in its own way.
        fault = f"it is damaged, or is not {_FORMATS} ({type(error).__name__})"
        raise DataError(f"{name} cannot be read as a map: {fault}.") from error


def _layers(content: bytes, folder: Path) -> Iterator[Layer]:
    if content.startswith(b"\x1f\x8b"):
        with gzip.open(io.BytesIO(content)) as stream:
            content = stream.read(MAX_UNPACKED_MAP_BYTES + 1)
        _check_unpacked(len(content))
    if not content.startswith(b"PK"):
        yield from _layers_of_one_file(content, folder)
        return
    members = _members(content)
    stems = {path.with_suffix("") for path in members if path.suffix in (".shp", ".shx")}
    others = [path for path in members if path.suffix in (".gpkg", ".geojson", ".topojson", ".json")]
    # A JSON file may only describe the map.
    others = [path for path in others if path.suffix != ".json" or re.search(rb'"(arcs|coordinates)"', members[path])]
    if not 0 < len(stems) + len(others) <= _MAX_LAYERS:
        raise DataError(f"the archive must hold from 1 to {_MAX_LAYERS} files that end in .shp, .gpkg or .geojson.")
    for stem in sorted(stems):
        parts = {path.suffix: part for path, part in members.items() if path.with_suffix("") == stem}
        yield _shapefile(stem.name, parts, folder)
    for path in others:
        yield from _layers_of_one_file(members[path], folder)


def _members(content: bytes) -> dict[PurePosixPath, bytes]:
    """Return the files in a zip archive that can be part of a map, by their paths in lower case."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        wanted = {}
        for member in archive.infolist():
            path = PurePosixPath(member.filename.lower())
            if path.suffix in _ENDINGS and not path.name.startswith("."):
                wanted[path] = member
        _check_unpacked(sum(member.file_size for member in wanted.values()))
        members = {}
        for path, member in wanted.items():
            with archive.open(member) as stream:
                members[path] = stream.read(member.file_size)
        return members


def _check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_MAP_BYTES:
        raise DataError(f"it unpacks to over {MAX_UNPACKED_MAP_BYTES // 2**20} MB, a map's limit. Simplify it first.")


def _layers_of_one_file(content: bytes, folder: Path) -> Iterator[Layer]:
    if content.startswith(_SHAPEFILE_MARK):
        raise DataError("this is one part of a shapefile. Zip the .shp, .shx, .dbf and .prj files, and send the zip.")
    if content.startswith(b"SQLite format 3\x00"):
        yield from _geopackage(content, folder)
        return
    try:
        document = json.loads(content)
    except UnicodeDecodeError:
        document = json.loads(_decoded(content, None))
    code = re.search(r"(?i)EPSG\D+(?:[\d.]+[:/])?(\d{4,6})\b", json.dumps(document.get("crs")))
    projection = f"EPSG:{code[1]}" if code else ""
    if document["type"] == "Topology":
        yield from _topology(document, projection, folder)
    else:
        yield _geojson(document, projection)


def _shapefile(stem: str, parts: Mapping[str, bytes], folder: Path) -> Layer:
    lacking = [ending for ending in (".shp", ".shx", ".dbf") if ending not in parts]
    if lacking:
        raise DataError(f"the shapefile '{stem}' lacks its {' and '.join(lacking)}. Zip all its files together.")
    # The index has each shape's start and length, in pairs of bytes.
    starts, lengths = np.frombuffer(parts[".shx"][100:], ">u4").reshape(-1, 2).T.astype(np.int64) * 2
    count, header_size, row_size = struct.unpack_from("<IHH", parts[".dbf"], 4)
    is_whole = max((starts + lengths + 8).max(initial=0), lengths.sum()) <= len(parts[".shp"])
    has_all_rows = count == len(starts) and header_size + count * row_size <= len(parts[".dbf"])
    if not (parts[".shp"].startswith(_SHAPEFILE_MARK) and is_whole and has_all_rows):
        raise DataError(f"the shapefile '{stem}' is damaged: a part is cut short, or belongs to another shapefile.")
    for ending in (".shp", ".shx", ".dbf"):
        (folder / f"map{ending}").write_bytes(parts[ending])

    # Without a .cpg file, byte 29 may name the code page, which GDAL then knows. 0, 3 and 87 are written by default.
    names_code_page = ".cpg" not in parts and parts[".dbf"][29] not in (0, 3, 87)
    frame = _read(str(folder / "map.shp"), encoding=None if names_code_page else "ISO-8859-1")
    labels = _labels_of(frame)
    if not names_code_page:
        labels = _recoded(labels, _code_page(parts.get(".cpg", b"")))
    return Layer(labels, _in_degrees(frame.geometry, parts.get(".prj", b"").decode("utf-8-sig", "replace")))


def _code_page(content: bytes) -> str | None:
    """Return the encoding that a .cpg file names, as in '1252', 'ANSI 1251' or '88592'."""
    name = re.sub(r"^(ansi|oem) ?", "", content.decode("ascii", "ignore").strip().lower())
    name = re.sub(r"^8859-?", "iso8859-", name)
    name = f"cp{name}" if name.isdigit() else name
    try:
        b"a".decode(name)
    except (LookupError, ValueError):
        return None
    return name


def _recoded(labels: list[dict[str, str]], encoding: str | None) -> list[dict[str, str]]:
    """Return labels that were read byte for byte in their true encoding."""
    texts = sorted({text for row in labels for pair in row.items() for text in pair if not text.isascii()})
    content = "\n".join(text.replace("\n", " ") for text in texts).encode("latin-1")
    true_texts = dict(zip(texts, _decoded(content, encoding).split("\n"), strict=False))
    return [{true_texts.get(key, key): true_texts.get(text, text) for key, text in row.items()} for row in labels]


def _decoded(content: bytes, encoding: str | None) -> str:
    """Return text as Unicode, in the encoding that is given, or else in the likeliest."""
    try:
        return decode("the map", content, encoding, [])
    except NeedsAnswer as asked:
        return content.decode(asked.proposal, "replace")
    except DataError:
        # A name may be cut off in the middle of a letter.
        return content.decode(encoding or "utf-8", "replace")


def _geopackage(content: bytes, folder: Path) -> Iterator[Layer]:
    import sqlite3

    path = folder / "map.gpkg"
    path.write_bytes(content)
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        # Views and triggers are programs, and a virtual table can stand for another file.
        tables = []
        for kind, name, definition in database.execute("SELECT type, name, sql FROM sqlite_master").fetchall():
            if kind in ("view", "trigger"):
                quoted = name.replace('"', '""')
                database.execute(f'DROP {kind} IF EXISTS "{quoted}"')
            elif kind == "table" and definition.upper().startswith("CREATE TABLE"):
                tables.append(name.lower())
            elif kind == "table" and not re.fullmatch(r'(?i)[\w" .-]+ USING rtree ?\([\w, ]+\)', definition):
                raise DataError("the GeoPackage has a virtual table. Export the layer of areas to a file of its own.")
        layers = database.execute(
            "SELECT table_name, organization, organization_coordsys_id, definition "
            "FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id) LIMIT ?",
            [_MAX_LAYERS],
        ).fetchall()
        database.execute("DELETE FROM gpkg_spatial_ref_sys")
    for name, authority, code, text in layers:
        if name.lower() in tables:
            frame = _read(f"GPKG:{path}", layer=name)
            projection = f"EPSG:{int(code)}" if str(authority).upper() == "EPSG" else str(text)
            yield Layer(_labels_of(frame), _in_degrees(frame.geometry, projection))


def _geojson(document: dict[str, Any], projection: str) -> Layer:
    """Return GeoJSON's one layer. Its rings are checked here, since GDAL drops a faulty feature without a word."""
    import geopandas

    items = [document] if document["type"] == "Feature" else document["features"]
    outlines = []
    for number, item in enumerate(items, 1):
        try:
            polygons = [list(map(_ring, rings)) for rings in _polygons(item.get("geometry"), "coordinates")]
        except (KeyError, TypeError, ValueError):
            raise DataError(f"the outline of feature {number} is not made of rings of points [x, y].") from None
        outlines.append([[ring for ring in rings if len(ring) > 2] for rings in polygons if len(rings[0]) > 2])
    shapes = geopandas.GeoSeries(shapes_of(outlines))
    return Layer(list(map(_labels_of_item, items)), _in_degrees(shapes, projection))


def _ring(points: list[list[float]]) -> Floats:
    """Return a ring's points without their heights."""
    is_flat = set(map(len, points)) == {2}
    ring = np.array(points if is_flat else [(x, y) for x, y, *_ in points], dtype=float).reshape(len(points), 2)
    if not (np.abs(ring) < _FARTHEST).all():
        raise ValueError("not a coordinate")
    return ring


def _topology(document: dict[str, Any], projection: str, folder: Path) -> Iterator[Layer]:
    """Yield a layer for each of TopoJSON's objects. GDAL gets their arcs alone, since it knows no nested collection."""
    objects = [item.get("geometries", [item]) for item in list(document["objects"].values())[:_MAX_LAYERS]]
    arcs = [[[float(x), float(y)] for x, y, *_ in arc] for arc in document.get("arcs", [])]
    geometries: list[dict[str, Any]] = []
    for item in (item for items in objects for item in items):
        polygons = [[list(map(int, ring)) for ring in rings] for rings in _polygons(item, "arcs")]
        if any(not -len(arcs) <= arc < len(arcs) for rings in polygons for ring in rings for arc in ring):
            raise DataError(f"the outline of feature {len(geometries) + 1} has an arc that is not in the file.")
        geometries.append({"type": "MultiPolygon", "arcs": polygons})
    collection = {"type": "GeometryCollection", "geometries": geometries}
    bare = {"type": "Topology", "objects": {"map": collection}, "arcs": arcs}
    if document.get("transform"):
        bare["transform"] = {key: list(map(float, document["transform"][key])) for key in ("scale", "translate")}
    path = folder / "map.topojson"
    path.write_text(json.dumps(bare), encoding="ascii")
    shapes = _in_degrees(_read(f"TopoJSON:{path}").geometry, projection)
    start = 0
    for items in objects:
        yield Layer(list(map(_labels_of_item, items)), shapes.iloc[start : start + len(items)])
        start += len(items)


def _polygons(geometry: dict[str, Any] | None, member: str) -> Iterator[list[Any]]:
    """Yield the polygons in collections of any depth, without points and lines. `member` is 'coordinates' or 'arcs'."""
    if not geometry:
        return
    if geometry["type"] == "GeometryCollection":
        for part in geometry["geometries"]:
            yield from _polygons(part, member)
    elif geometry["type"] == "Polygon" and geometry[member]:
        yield geometry[member]
    elif geometry["type"] == "MultiPolygon" and geometry[member]:
        yield from (polygon for polygon in geometry[member] if polygon)


def _read(path: str, **settings: Any) -> Any:
    import geopandas

    frame = geopandas.read_file(
        path, engine="pyogrio", rows=_MAX_FEATURES + 1, force_2d=True, on_invalid="fix", **settings
    )
    if len(frame) > _MAX_FEATURES:
        raise DataError(f"it has over {_MAX_FEATURES:,} features. Keep only the areas that you need.")
    if not (np.abs(frame.geometry.get_coordinates().to_numpy()) < _FARTHEST).all():
        raise ValueError("not a coordinate")
    return frame


def _in_degrees(shapes: Any, projection: str) -> Any:
    """Return shapes in longitude and latitude, or as they are if their projection is unknown or does not fit them."""
    if not projection.startswith("EPSG:"):
        projection = re.sub(r",\s*EXTENSION\[[^\]]*\]", "", projection)
        if not _WKT.match(projection) or _NAMES_A_FILE.search(projection):
            return shapes
    try:
        placed = shapes.set_crs(projection, allow_override=True)
        if not placed.crs.is_projected or np.abs(shapes.total_bounds).max() <= 360:
            return shapes
        # On the projection's own datum, so that no grid of corrections is looked for.
        in_degrees = placed.to_crs(placed.crs.geodetic_crs)
    except RuntimeError:
        return shapes
    return in_degrees if np.isfinite(in_degrees.total_bounds).all() else shapes


def _labels_of(frame: Any) -> list[dict[str, str]]:
    columns = {str(name): frame[name].tolist() for name in frame.columns if name != frame.geometry.name}
    return [_as_text({name: cells[row] for name, cells in columns.items()}) for row in range(len(frame))]


def _labels_of_item(item: dict[str, Any]) -> dict[str, str]:
    return _as_text({"id": item.get("id")}) | _as_text(item.get("properties") or {})


def _as_text(properties: Mapping[str, Any]) -> dict[str, str]:
    """Return the properties that can be a name or a code. One null turns a column of whole numbers into floats."""
    labels = {}
    for key, value in properties.items():
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        if type(value) in (str, int) and str(value).strip():
            labels[key] = str(value)
    return labels
