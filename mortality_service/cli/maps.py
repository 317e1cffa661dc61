"""The command that maps observed values."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import mortality_core as mc
from mortality_core._util.errors import MortalityError
from mortality_service.cli.analysis import Csv, Data, Json, Strict
from mortality_service.cli.commands import command, tell
from mortality_service.cli.flags import READING, SELECTION


@command(SELECTION, READING)
def map_data(
    data: Data,
    boundaries: Annotated[
        Path | None, Option(help="A zipped shapefile, a GeoPackage, GeoJSON or TopoJSON; by default a built-in map.")
    ] = None,
    join: Annotated[str | None, Option(help="Their column of names or codes; by default the best.")] = None,
    level: Annotated[int | None, Option(help="Their level, from 0; by default the one that joins best.")] = None,
    value: Annotated[
        str, Option(help="life-expectancy, crude-ratio, shrunk-ratio or smoothed-ratio.")
    ] = "life-expectancy",
    age: Annotated[int | None, Option(help="The age of the life expectancy; by default 65.")] = None,
    year: Annotated[int | None, Option(help="By default the last.")] = None,
    pooled_years: Annotated[int, Option(help="How many years up to that one are pooled.")] = 1,
    as_json: Json = False,
    as_csv: Csv = False,
    out: Annotated[Path | None, Option(help="Write the figures to FILE.html, or the values to FILE.csv.")] = None,
    strict: Strict = False,
    **flags: Any,
) -> None:
    """Map each area's observed life expectancy, or its ratio of deaths to those of the whole."""
    from mortality_core._util.csv_file import csv_text
    from mortality_core.reporting.exports.figure_page import figure_page
    from mortality_service.cli import inputs, outputs
    from mortality_service.findings import findings_as_json

    if [as_json, as_csv, out is not None].count(True) > 1:
        raise MortalityError("Choose one of --json, --csv and --out.")
    if out and out.suffix.lower() not in (".html", ".htm", ".csv"):
        raise MortalityError("--out writes FILE.html or FILE.csv. For a picture, open the HTML and press its camera.")
    _, selected = inputs.prepared(data, flags)
    chosen: dict[str, Any] = {"value": value, "age": age, "year": year, "pooled_years": pooled_years}
    mapped = mc.map_areas(selected, boundaries=boundaries, join=join, level=level, **chosen)
    table = mapped.to_frame()
    tell(mapped._caption)
    outputs.tell_about([warning for warning in mapped.warnings if warning not in selected.notes], [])
    if as_json:
        is_placed = table["area"].notna()
        outputs.print_json(
            {
                "title": mapped._title,
                "areas": outputs.records(table[is_placed].assign(columns=mapped._area_columns())),
                "unmatched": mapped.unmatched,
                "others": outputs.records(table[~is_placed].drop(columns="area")),
                "warnings": mapped.warnings,
                "findings": findings_as_json(mapped.warnings, []),
            }
        )
    elif out is None:
        outputs.print_frame(table if as_csv else table.dropna(axis=1, how="all"), as_csv)
    elif out.suffix.lower() == ".csv":
        out.write_bytes(csv_text(table).encode("utf-8-sig"))
    else:
        out.write_text(figure_page(mapped._title, mapped._figures(), mapped.warnings), encoding="utf-8")
    outputs.finish(mapped.warnings, strict)
