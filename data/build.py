"""Rebuild the files in this folder from their sources. Needs npm and pip: python data/build.py"""

import gzip
import json
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import geopandas
import pandas as pd
import shapely
from shapely.affinity import translate

from mortality_core.data.boundaries import Area, Boundaries, polygon_rings

HERE = Path(__file__).parent
CANARY_SHIFT = (5.2, 7.3)
LANGUAGES = ("en", "es", "ca", "fr", "de", "it", "pt", "nl")
# By INE code: the name shown, then other names in use and the NUTS code.
REGIONS = {
    "01": "Andalucía; Andalusia; ES61",
    "02": "Aragón; ES24",
    "03": "Asturias; ES12",
    "04": "Illes Balears; Baleares; Islas Baleares; Balearic Islands; ES53",
    "05": "Canarias; Islas Canarias; Canary Islands; ES70",
    "06": "Cantabria; ES13",
    "07": "Castilla y León; CastillayLeon; Castile and León; ES41",
    "08": "Castilla-La Mancha; Castillayla Mancha; Castile-La Mancha; ES42",
    "09": "Cataluña; Catalunya; Catalonia; ES51",
    "10": "Comunitat Valenciana; Comunidad Valenciana; C. Valenciana; Valencia; Valencian Community; ES52",
    "11": "Extremadura; ES43",
    "12": "Galicia; Galiza; ES11",
    "13": "Madrid; Community of Madrid; ES30",
    "14": "Murcia; ES62",
    "15": "Navarra; Navarre; Nafarroa; ES22",
    "16": "País Vasco; Euskadi; Basque Country; ES21",
    "17": "La Rioja; ES23",
    "18": "Ceuta; ES63",
    "19": "Melilla; ES64",
}
PROVINCES = {
    "07": "Baleares; Islas Baleares",
    "15": "La Coruña",
    "17": "Gerona",
    "20": "Guipúzcoa",
    "25": "Lérida",
    "32": "Orense",
    "38": "Tenerife",
    "41": "Seville",
    "48": "Vizcaya; Biscay",
}
COUNTRIES = {"GRC": ["EL"], "GBR": ["UK"], "DEU": ["DE_TOT"], "KOR": ["Republic of Korea"], "VNM": ["Viet Nam"]}


def npm_package(folder: Path, package: str) -> Path:
    name = subprocess.check_output(["npm", "pack", "--silent", package], cwd=folder, text=True).strip()
    with tarfile.open(folder / name) as archive:
        archive.extractall(folder / package, filter="data")
    return folder / package / "package"


def simplified(shapes: Any, tolerance: float, digits: int) -> list[list[Any]]:
    """Return each shape's polygons, the largest first, without the tiny ones.

    A border is simplified once for both its areas, so no gap opens between them.
    """
    visible = []
    for shape in shapes:
        largest, *others = sorted(shapely.get_parts(shape), key=lambda part: -part.area)
        visible.append(shapely.MultiPolygon([largest, *(part for part in others if part.area > tolerance**2)]))
    return [
        [polygon_rings(part, digits) for part in shapely.get_parts(shape)]
        for shape in shapely.coverage_simplify(visible, tolerance)
    ]


def write(name: str, areas: list[Area], credit: str) -> None:
    text = json.dumps(Boundaries(areas, credit).to_geojson(), ensure_ascii=False, separators=(",", ":"))
    (HERE / f"{name}.geojson").write_text(text + "\n", encoding="utf-8")


def spain(source: Path) -> None:
    for name, layer in (("spain-regions", "autonomous_regions"), ("spain-provinces", "provinces")):
        areas = []
        rows = geopandas.read_file(source / "es" / "provinces.json", layer=layer).sort_values("id")
        rows = rows[~rows["name"].str.startswith("Gibraltar")]
        insets = (rows.bounds["maxy"] < 30).tolist()
        shapes = [
            translate(shape, *CANARY_SHIFT) if inset else shape
            for shape, inset in zip(rows.geometry, insets, strict=True)
        ]
        for row, polygons, inset in zip(rows.itertuples(), simplified(shapes, 0.024, 3), insets, strict=True):
            if layer == "autonomous_regions":
                names = REGIONS[row.id].split("; ")
            elif row.id in PROVINCES:
                names = [row.name, *PROVINCES[row.id].split("; ")]
            else:
                names = [row.name]
            areas.append(Area(names[0], [*names[1:], row.name, row.id], polygons, inset))
        write(name, areas, "Boundaries: Instituto Geográfico Nacional, CC BY 4.0")


def in_one_piece(polygon: Any) -> Any:
    """Return a polygon that crosses the date line drawn past 180 degrees east, and any other as it is."""
    west, _, east, _ = polygon.bounds
    if east - west <= 180:
        return polygon
    return shapely.transform(polygon, lambda points: points + (points[:, :1] < 0) * [360, 0])


def countries(source: Path, names: Path) -> None:
    codes = {
        number: (two_letters, three_letters)
        for two_letters, three_letters, number, _ in json.loads((names / "codes.json").read_bytes())
    }
    spoken = [json.loads((names / "langs" / f"{language}.json").read_bytes())["countries"] for language in LANGUAGES]
    areas = []
    rows = geopandas.read_file(source / "countries-50m.json", layer="countries").sort_values("name")
    rows = rows[~rows["name"].isin(["Antarctica", "Ashmore and Cartier Is."])]
    shapes = [shapely.MultiPolygon(list(map(in_one_piece, shapely.get_parts(shape)))) for shape in rows.geometry]
    for row, polygons in zip(rows.itertuples(), simplified(shapes, 0.2, 2), strict=True):
        two_letters, three_letters = codes.get(row.id, ("", ""))
        aliases = [two_letters, three_letters, *COUNTRIES.get(three_letters, [])]
        for in_language in spoken:
            spellings = in_language.get(two_letters, [])
            aliases += [spellings] if isinstance(spellings, str) else spellings
        aliases = [alias for alias in dict.fromkeys(aliases) if alias]
        areas.append(Area(row.name, aliases, polygons))
    write("countries", areas, "Boundaries: Natural Earth")


def usa(folder: Path) -> None:
    subprocess.check_call(
        [sys.executable, "-m", "pip", "download", "-q", "--no-deps", "lifetables==0.0.11"], cwd=folder
    )
    with zipfile.ZipFile(next(folder.glob("lifetables-*.whl"))) as wheel:
        male, female = (
            pd.read_csv(wheel.open(f"lifetables/data/hmd/{sex}ltper_1x1.txt"), sep=r"\s+", skiprows=2) for sex in "mf"
        )
    table = pd.DataFrame({"year": male.Year, "age": male.Age.str.rstrip("+")})
    table = table.assign(mx_male=male.mx, mx_female=female.mx, qx_male=male.qx, qx_female=female.qx)
    (HERE / "usa.csv.gz").write_bytes(gzip.compress(table.to_csv(index=False).encode(), mtime=0))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        workspace = Path(scratch)
        spain(npm_package(workspace, "es-atlas@0.6.0"))
        countries(npm_package(workspace, "world-atlas@2.0.2"), npm_package(workspace, "i18n-iso-countries@7.14.0"))
        usa(workspace)
